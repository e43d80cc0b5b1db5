import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import noisyea as ne
from noisyea.ranking import screening


def shaped(mean, deviation, n):
    """Return n values with exactly this mean and standard deviation."""
    return mean + deviation * stats.zscore(np.arange(float(n)), ddof=1)


def margin(a, b, k, paired):
    """Return the published margin, one pair at a time."""
    if paired:
        return stats.t.isf(0.05 / (k - 1), len(a) - 1) * stats.sem(a - b)
    return math.hypot(
        *(stats.t.ppf(0.95 ** (1 / (k - 1)), len(v) - 1) * stats.sem(v) for v in (a, b))
    )


@pytest.mark.parametrize("paired", [False, True])
def test_contenders_and_bounds_match_the_formulas(paired, monkeypatch):
    monkeypatch.setattr(screening, "_PAIRS_AT_ONCE", 20)
    rng, k = np.random.default_rng(2), 12
    counts = [8] * k if paired else rng.integers(4, 30, k)
    values = [rng.normal(-0.4 * i, rng.uniform(0.2, 3), n) for i, n in enumerate(counts)]
    lead = np.subtract.outer(*[[v.mean() for v in values]] * 2)
    margins = np.array([[margin(a, b, k, paired) for b in values] for a in values])
    kept = (lead >= -margins).all(axis=1)
    assert 1 < kept.sum() < k

    result = ne.compare(dict(enumerate(values)), direction="maximize", paired=paired)
    assert sorted(result.contenders) == np.flatnonzero(kept).tolist()
    for row in result.alternatives:
        i, sample = row.name, values[row.name]
        bounds = [margins[i, j] - lead[i, j] for j in np.flatnonzero(kept) if j != i]
        assert row.loss_bound == pytest.approx(max(0, *bounds))
        interval = stats.t.interval(0.95, len(sample) - 1, sample.mean(), stats.sem(sample))
        assert row.confidence_interval == pytest.approx(interval)


@pytest.mark.parametrize("paired", [False, True])
def test_the_guarantee_holds_where_it_is_hardest(paired):
    """All means are equal, and the nominal best is the noisiest, with the fewest values."""
    rng, runs, level = np.random.default_rng(3), 500, 0.8
    counts, deviations = [5] * 3 if paired else [4, 30, 12], [5, 0.5, 1]
    held = 0
    for _ in range(runs):
        shared = 10 * rng.normal(size=5) if paired else 0
        samples = {i: shared + rng.normal(0, deviations[i], counts[i]) for i in range(3)}
        result = ne.compare(samples, direction="minimize", paired=paired, confidence_level=level)
        held += 0 in result.contenders
    assert level - 3 * math.sqrt(level * (1 - level) / runs) < held / runs < 0.97


@pytest.mark.parametrize("delta", [0, 0.2])
def test_the_estimate_is_the_least_that_settles_unchanged_statistics(delta):
    truth = {"a": (10, 2, 10), "b": (10.6, 1, 6), "c": (11, 2.5, 12), "d": (30, 1, 5)}

    def after(more):
        samples = {x: shaped(mean, sd, n + more.get(x, 0)) for x, (mean, sd, n) in truth.items()}
        return ne.compare(samples, direction="minimize", delta=delta)

    first = after({})
    more = {row.name: row.more_replications for row in first.alternatives}
    assert (first.best, first.settled, more["d"]) == ("a", False, 0)
    assert first.more_replications == sum(more.values())
    assert (after(more).settled, after(more).more_replications) == (True, 0)
    assert not after(more | {"b": more["b"] - 1}).settled


def test_the_paired_estimate_is_the_least_that_settles():
    def after(n):
        shared = 50 * np.cos(np.arange(n))
        samples = {"a": shared, "b": shared + shaped(0.5, 2, n)}
        return ne.compare(samples, direction="minimize", paired=True)

    more = after(6).more_replications // 2
    assert after(6 + more).settled
    assert not after(5 + more).settled


def test_shared_noise_is_pointed_out_and_pairing_removes_it():
    rng = np.random.default_rng(4)
    shared = rng.normal(0, 10, 20)
    samples = {"a": shared + rng.normal(0, 1, 20), "b": shared + rng.normal(2, 1, 20)}
    assert "paired=True" in ne.compare(samples, direction="minimize").notes[0]
    assert ne.compare(samples, direction="minimize", paired=True).contenders == ("a",)
    assert not ne.compare(samples | {"b": rng.normal(2, 10, 20)}, direction="minimize").notes


@pytest.mark.parametrize("paired", [False, True])
def test_ties_and_constants(paired):
    tie = ne.compare({"a": [1, 2, 4], "b": [1, 2, 4]}, direction="maximize", paired=paired)
    assert (tie.contenders, tie.settled, tie.more_replications) == (("a", "b"), False, None)
    assert "too close" in str(tie)
    flat = ne.compare({"a": [0.1] * 3, "b": [0] * 3}, direction="maximize", paired=paired)
    assert (flat.contenders, flat.alternatives[0].confidence_interval) == (("a",), (0.1, 0.1))
    assert "never vary" in flat.notes[0]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.lists(st.lists(st.integers(-9, 9), min_size=4, max_size=4), min_size=2, max_size=5),
    st.sampled_from([2.0**-600, 2.0**-60, 2.0**300]),
    st.booleans(),
)
def test_scale_and_direction_change_no_decision(rows, scale, paired):
    plain = ne.compare(dict(enumerate(rows)), direction="minimize", paired=paired)
    mirrored = dict(enumerate(-scale * np.array(rows)))
    other = ne.compare(mirrored, direction="maximize", paired=paired)
    assert plain.best == plain.contenders[0] == np.argmin(np.sum(rows, axis=1))
    assert (other.contenders, other.more_replications) == (
        plain.contenders,
        plain.more_replications,
    )
    assert json.loads(json.dumps(other.to_dict(), allow_nan=False))["best"] == plain.best


def test_a_data_frame_an_iterator_and_booleans_are_accepted():
    samples = {"a": [True, False, True], "b": [0, 0, 1]}
    expected = ne.compare(samples, direction="maximize")
    assert ne.compare(pd.DataFrame(samples), direction="maximize") == expected
    assert ne.compare({x: iter(v) for x, v in samples.items()}, direction="maximize") == expected


def test_names_stay_text_and_long_lists_are_cut():
    samples = {f"<b>{i}\x1b": [i, i + 0.5] for i in range(100)}
    result = ne.compare(samples, direction="minimize")
    assert "<b>" not in result._repr_html_()
    assert "&lt;b&gt;0" in result._repr_html_()
    assert "\x1b" not in str(result)
    assert "70 further down" in str(result)
    assert len(result.to_dict()["alternatives"]) == 100


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([[1, 2], [3, 4]], {}, "must be a dict"),
        ({"a": [1, 2]}, {}, "at least two alternatives"),
        (dict.fromkeys(range(50_001)), {}, "at most 50,000"),
        ({"a": [1, 2], "b": [3]}, {}, "'b' has 1"),
        ({"a": [1, 2], "b": 3}, {}, "flat list"),
        ({"a": [1, 2], "b": [[1], [2, 3]]}, {}, "flat list"),
        ({"a": [1, 2], "b": [3, math.nan]}, {}, "index 1 of 'b' is nan"),
        ({"a": [1, 2], "b": [3, "4"]}, {}, "index 1 of 'b' is '4'"),
        ({"a": [1, 2], "b": [3, None]}, {}, "index 1 of 'b' is None"),
        ({"a": [1, 2], "b": [3, 10**400]}, {}, "index 1 of 'b'"),
        ({"a": [1, 2], "b": np.ma.array([3, 4], mask=[0, 1])}, {}, "index 1 of 'b'"),
        ({"a": [1, 2], "b": [3, 4, 5]}, {"paired": True}, "'b' has 3 and 'a' has 2"),
        ({"a": [1, 2], "b": [3, 4]}, {"paired": "no"}, "True or False"),
        ({"a": [1, 2], "b": [3, 4]}, {"direction": "best"}, "'minimize' or 'maximize'"),
        ({"a": [1, 2], "b": [3, 4]}, {"confidence_level": 95}, "below 1"),
        ({"a": [1, 2], "b": [3, 4]}, {"delta": -1}, "at least 0"),
        ({"a": [1, 2], "b": [3, 4]}, {"confidence": 0.9}, "Did you mean 'confidence_level'"),
    ],
)
def test_bad_input_is_refused_with_the_cause(samples, options, message):
    with pytest.raises(ne.ArgumentError, match=message):
        ne.compare(samples, **{"direction": "minimize"} | options)


def test_the_direction_is_never_guessed():
    with pytest.raises(ne.ArgumentError, match="direction"):
        ne.compare({"a": [1, 2], "b": [3, 4]})
