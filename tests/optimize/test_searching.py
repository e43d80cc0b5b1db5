import dataclasses
import json
import math
import random
import time

import numpy as np
import pandas as pd
import pytest

import noisyea as ne

LINE = ne.Real(-5, 5)


def bowl(x, rng):
    return (x - 1) ** 2 + rng.normal()


def unreachable(x, rng):
    raise AssertionError("Budget was spent.")


@pytest.mark.parametrize("algorithm", [None, ne.EA(population=6, sampler=ne.Fixed(3))])
def test_the_interval_covers_under_skewed_noise_and_every_call_is_counted(algorithm):
    covered, calls = 0, []

    def skewed(x, rng):
        calls.append(x)
        return (x - 1) ** 2 + rng.lognormal()

    for seed in range(200):
        calls.clear()
        result = ne.minimize(skewed, LINE, budget=300, rng=seed, algorithm=algorithm)
        assert result.nfev == len(calls) == sum(result.spent.values()) <= 300
        low, high = result.confidence_interval
        covered += low <= (result.x - 1) ** 2 + math.exp(0.5) <= high
    assert covered >= 180


def test_the_interval_allows_for_a_disaster_that_only_the_search_met():
    def simulate(x, rng):
        return (x - 1) ** 2 + rng.normal() + 50 * (rng.random() < 0.02)

    results = [ne.minimize(simulate, LINE, budget=1000, rng=seed) for seed in range(60)]
    missed = [result for result in results if result.values.max() < 25]
    assert len(missed) >= 10
    covered = np.mean([r.confidence_interval[1] > (r.x - 1) ** 2 + 1 for r in missed])
    # The stretch covers nine in ten of these runs, and the fresh values alone cover none.
    assert covered > 0.9 - 4 * math.sqrt(0.9 * 0.1 / len(missed))
    assert all(r.confidence_interval[0] > r.fun - 3 * r.standard_error for r in missed)


def test_the_estimate_uses_streams_that_played_no_part_in_the_choice():
    noises = []

    def flat(x, rng):
        noises.append(rng.normal())
        return noises[-1] * (1 + x * x)

    result = ne.minimize(flat, LINE, budget=400, rng=0)
    fresh = result.spent["estimate"]
    assert len(set(noises[-fresh:]) - set(noises[:-fresh])) == fresh
    assert result.fun == pytest.approx(np.mean(noises[-fresh:]) * (1 + result.x**2))


def test_a_drawn_seed_is_reported_and_a_generator_is_taken():
    first = ne.minimize(bowl, LINE, budget=60)
    assert ne.minimize(bowl, LINE, budget=60, rng=first.seed) == first
    assert ne.minimize(bowl, LINE, budget=60) != first
    runs = [ne.minimize(bowl, LINE, budget=60, rng=np.random.default_rng(3)) for _ in range(2)]
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    "simulate",
    [
        lambda x: x * x + random.random() + np.random.normal(),  # noqa: NPY002
        lambda x, rng: x * x + random.random() + np.random.normal(),  # noqa: NPY002
        lambda x, scale=2.0: x * x + scale * random.random(),
        lambda x, *, rng: x * x + rng.normal(),
    ],
)
def test_every_calling_style_repeats_and_leaves_the_global_state_alone(simulate):
    def run(state):
        random.seed(state)
        np.random.seed(state)  # noqa: NPY002
        np.random.normal()  # noqa: NPY002 (leaves a second value cached)
        result = ne.minimize(simulate, LINE, budget=200, rng=1) if state != -1 else None
        return result, random.random(), np.random.normal()  # noqa: NPY002

    (first, *draws), (second, *_) = run(5), run(6)
    assert first == second
    assert first.standard_error > 0
    assert draws == [random.Random(5).random(), np.random.RandomState(5).normal(size=2)[1]]


def test_a_vectorized_simulator_is_asked_for_many_at_once():
    sizes = []

    def simulate(x, rng, size):
        sizes.append(size)
        return (x - 1) ** 2 + rng.normal(size=size)

    result = ne.minimize(simulate, LINE, budget=1000, rng=1, vectorized=True)
    assert result.nfev == sum(sizes)
    assert max(sizes) > 10
    assert abs(result.x - 1) < 0.5


def test_the_gain_over_x0_is_measured_on_paired_streams():
    result = ne.minimize(bowl, LINE, budget=500, rng=1, x0=4)
    assert result.x0 == 4
    assert result.gain.mean == pytest.approx(9 - (result.x - 1) ** 2)  # The noise cancels.


def test_other_outputs_are_reported():
    def simulate(x, rng):
        return {"objective": bowl(x, rng), "twice": 2 * x, "remark": "text"}

    result = ne.minimize(simulate, LINE, budget=100, rng=1)
    assert list(result.outputs) == ["twice"]
    assert result.outputs["twice"].mean == 2 * result.x


def test_an_impossible_constraint_is_said_plainly():
    def simulate(x, rng):
        return {"objective": bowl(x, rng), "late": rng.random() < 0.6}

    result = ne.minimize(simulate, LINE, budget=500, rng=1, constraints={"late": ne.AtMost(0.05)})
    assert not result.success
    assert result.constraints["late"].status == "violated"
    assert "violated" in str(result)


def test_a_few_clean_runs_do_not_establish_a_rare_limit():
    def simulate(x, rng):
        return {"objective": bowl(x, rng), "late": False}

    result = ne.minimize(simulate, LINE, budget=60, rng=1, constraints={"late": ne.AtMost(0.01)})
    assert "not established" in result.message


@pytest.mark.parametrize("stop", [lambda: True, lambda: next(iter(()))])
def test_a_callback_stops_the_search_and_the_answer_is_still_estimated(stop):
    seen = []

    def callback(state):
        seen.append(state)
        return state.nit == 3 and stop()

    result = ne.minimize(bowl, LINE, budget=20_000, rng=1, callback=callback)
    assert [state.nit for state in seen] == [1, 2, 3]
    assert result.nfev < 2 * seen[-1].nfev + 20
    assert result.standard_error > 0
    assert not result.finished


def test_max_time_cuts_even_the_first_batch_short():
    def slow(x, rng):
        time.sleep(0.01)
        return bowl(x, rng)

    algorithm = ne.EA(population=20, sampler=ne.Fixed(1000))
    result = ne.minimize(slow, LINE, budget=10**6, rng=1, max_time=0.2, algorithm=algorithm)
    assert result.nfev < 40  # Sleeping never returns early, so this does not depend on speed.
    assert "max_time" in result.message
    assert result.standard_error > 0


def test_an_interrupt_returns_the_best_so_far_and_a_second_one_raises():
    calls = []

    def simulate(x, rng):
        if len(calls) >= 600:
            raise KeyboardInterrupt
        calls.append(x)
        return bowl(x, rng)

    result = ne.minimize(simulate, LINE, budget=2000, rng=1)
    assert (result.nfev, result.finished, result.success) == (600, False, False)
    assert abs(result.x - 1) < 1
    assert math.isnan(result.standard_error)
    assert "Unfinished" in str(result)
    with pytest.raises(KeyboardInterrupt):
        for _ in range(100):
            ne.minimize(simulate, LINE, budget=2000, rng=1)


def test_a_simulator_may_change_its_x():
    space = {"v": ne.Real(-1, 1, size=3), "c": ne.Categorical([[1], [2]])}

    def gentle(x, rng):
        return x["v"] @ x["v"] + x["c"][0] + rng.normal()

    def rough(x, rng):
        value = gentle(x, rng)
        x["v"][:], x["c"][0] = 99, 99
        x.clear()
        return value

    assert ne.minimize(rough, space, budget=200, rng=1) == ne.minimize(
        gentle, space, budget=200, rng=1
    )


@pytest.mark.parametrize("wrap", [np.float32, np.int8, bool, lambda v: (v,), np.array])
def test_these_are_numbers(wrap):
    assert ne.maximize(lambda x, rng: wrap(x), ne.Integer(0, 1), budget=40, rng=1).fun == 1


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (None, "return statement"),
        ("3.5", "must return a number"),
        ((1, 2), "one number"),
        (math.nan, "not finite"),
        (-math.inf, "not finite"),
        (10**400, "not finite"),
        (1j, "must return a number"),
        ({"cost": 1}, "without the key 'objective'"),
    ],
)
def test_these_are_not_and_the_error_repeats_the_replication(value, words):
    seen = []

    def simulate(x, rng):
        seen.append((x, rng.random()))
        return value if len(seen) == 7 else 1.0

    with pytest.raises(ne.SimulatorError, match=words) as caught:
        ne.minimize(simulate, LINE, budget=100, rng=1)
    error = caught.value
    assert (error.x, ne.generator(error.seed).random()) == seen[-1]
    assert repr(error.x) in str(error)
    assert f"ne.generator({error.seed})" in str(error)
    assert error.result.nfev == 7


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"budget": 2}, "at least"),
        ({"budget": 10.5}, "whole number"),
        ({"budget": 10**15}, "at most"),
        ({"buget": 100}, "Did you mean 'budget'"),
        ({"x0": 9}, "outside the space"),
        ({"x0": 1, "feasible": lambda x: x < 0}, "rejects x0"),
        ({"feasible": lambda x: False}, "rejected all"),
        ({"feasible": lambda x: None}, "True or False"),
        ({"algorithm": ne.EA}, r"Call it: EA"),
        ({"rng": "seed"}, "rng"),
        ({"on_error": "ignore"}, "'raise' or 'skip'"),
        ({"workers": 0}, "workers"),
        ({"workers": "all"}, "workers"),
        ({"timeout": 0}, "timeout"),
        ({"confidence_level": 95}, "below 1"),
        ({"constraints": {"late": 0.05}}, "AtMost"),
        ({"vectorized": True}, r"\(x, rng, size\)"),
        ({"store": "no/such/folder/run.db"}, "no folder"),
    ],
)
def test_bad_arguments_are_refused_before_any_simulation(options, words):
    with pytest.raises(ne.ArgumentError, match=words):
        ne.minimize(unreachable, LINE, **{"budget": 100, **options})


@pytest.mark.parametrize("algorithm", [None, ne.EA(), ne.Annealing()])
def test_the_least_budget_that_is_named_is_the_least_that_works(algorithm):
    with pytest.raises(ne.ArgumentError) as caught:
        ne.minimize(unreachable, LINE, budget=1, algorithm=algorithm)
    least = int(str(caught.value).split()[-1].rstrip("."))
    assert ne.minimize(bowl, LINE, budget=least, rng=1, algorithm=algorithm).standard_error > 0
    with pytest.raises(ne.ArgumentError):
        ne.minimize(unreachable, LINE, budget=least - 1, algorithm=algorithm)


@pytest.mark.parametrize(
    ("simulate", "words"),
    [
        (lambda x, rng: x * x + np.random.default_rng().normal(), "cannot be repeated"),
        (lambda x, rng: x * x + random.random(), "global generators"),
        (lambda x, rng: x * x + np.random.default_rng(1).normal(), "fixes its own seed"),
        (lambda x: x * x + (random.seed(1) or random.random()), "fixes its own seed"),
        (lambda x, rng: 10 * x + rng.normal(), "on a bound"),
        (lambda x, rng: ne.generator(abs(hash((x, rng.random()))) % 2**31).normal(), "too small"),
    ],
)
def test_advice_is_given_once(simulate, words):
    assert str(ne.minimize(simulate, LINE, budget=600, rng=1)).count(words) == 1


def test_a_sound_model_gets_no_advice_on_its_randomness():
    assert not any("rng" in text for text in ne.minimize(bowl, LINE, budget=300, rng=1).advice)


def test_a_result_is_frozen_and_converts():
    result = ne.minimize(lambda x, rng: bowl(x["<b>"], rng), {"<b>": LINE}, budget=300, rng=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.fun = 0
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["x"] == result.x
    assert len(pd.DataFrame(result.history)) == result.nit > 0
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_progress_shows_only_when_asked_for_off_a_terminal(capsys):
    ne.minimize(bowl, LINE, budget=100, rng=1)
    assert capsys.readouterr() == ("", "")
    result = ne.minimize(bowl, LINE, budget=100, rng=1, progress=True)
    assert f"{result.nfev} of 100" in capsys.readouterr().err
