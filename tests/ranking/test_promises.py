"""What all the classical procedures have in common, through the front door."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import noisyea as ne
from noisyea import ranking as r

P_STAR = 0.8


def normal(mean, rng, size):
    return mean + rng.standard_normal(size)


def uneven(mean, rng, size):
    return mean + (1.2 if mean else 0.7) * rng.standard_normal(size)


def correlated(alternative, rng, size):
    """With common random numbers, a correlation of ½ between any two."""
    mean, own = alternative
    noise = rng.standard_normal((size, 4))
    return mean + (noise[:, own] + noise[:, 3]) / math.sqrt(2)


def coin(chance, rng, size):
    return rng.random(size) < chance


def gumbel(location, rng, size):
    # The chance to be the largest is in proportion to exp(location).
    return rng.gumbel(location, size=size)


SLIPPAGE = normal, [0, 0.8, 0]
PAIRED = correlated, [(0, 0), (0.5, 1), (0, 2)]
WINNERS = gumbel, [0, math.log(3), 0]
EQUAL = normal, [0, 0, 0]
# In each the second alternative is the best, and by no more than the promise needs.
LEAST_FAVOURABLE = {
    r.Bechhofer(0.8, P_STAR, sigma=1): SLIPPAGE,
    r.Rinott(0.8, P_STAR, n0=4): (uneven, [0, 0.8, 0]),
    r.NelsonMatejcik(0.5, P_STAR, n0=4): PAIRED,
    r.Bonferroni(0.5, P_STAR, n0=4): PAIRED,
    r.BechhoferTurnbull(0.8, P_STAR, n0=4, standard=0): SLIPPAGE,
    r.KNPlusPlus(0.8, P_STAR, n0=3): (uneven, [0, 0.8, 0]),
    r.KNPlusPlus(0.5, P_STAR, crn=True, batch=2): PAIRED,
    r.SobelHuyett(0.3, P_STAR): (coin, [0.37, 0.67, 0.37]),
    r.SobelHuyett(0.3, P_STAR, curtail=False): (coin, [0.37, 0.67, 0.37]),
    r.BechhoferKieferSobel(4, P_STAR): (coin, [1 / 3, 2 / 3, 1 / 3]),
    **{
        kind(3, P_STAR): WINNERS
        for kind in (r.BEM, r.BK, r.BKS, r.BechhoferGoldsman, r.RameyAlam, r.A1, r.A2)
    },
    r.SMCB(P_STAR, sigma=1, keep=1, batch=4): EQUAL,
    r.SMCB(P_STAR, keep=1, batch=8): EQUAL,
    r.IntervalElimination(P_STAR, sigma=1, keep=1, batch=8): EQUAL,
    r.SignElimination(P_STAR, keep=1, batch=8): EQUAL,
    r.MultinomialElimination(P_STAR, keep=1, batch=8): EQUAL,
    r.MannWhitneyElimination(P_STAR, keep=1, batch=12): EQUAL,
}
HEURISTICS = {
    r.Wald(0.8, P_STAR): SLIPPAGE,
    r.PS(3, P_STAR, n0=2): WINNERS,
    r.IntervalElimination(z=1.5): SLIPPAGE,
    r.IntervalElimination(P_STAR): SLIPPAGE,
    r.BayesElimination(0.9): SLIPPAGE,
}
EVERY = LEAST_FAVOURABLE | HEURISTICS


def select(procedure, direction="maximize", transform=lambda y: y, **options):
    """Run the procedure on its problem, mirrored if the direction is to minimize."""
    simulator, alternatives = EVERY[procedure]

    def simulate(alternative, rng, size):
        values = simulator(alternative, rng, size)
        if direction == "minimize":
            values = ~values if simulator is coin else -values
        return transform(values)

    options.setdefault("budget", 72 if hasattr(procedure, "keep") else None)
    procedure = options.pop("instead", procedure)
    return ne.select_best(
        simulate, alternatives, direction=direction, procedure=procedure, vectorized=True, **options
    )


@pytest.mark.parametrize("procedure", LEAST_FAVOURABLE, ids=repr)
def test_the_promise_is_kept_in_both_directions(procedure):
    runs, kept = 150, []
    for first, direction in [(0, "maximize"), (runs, "minimize")]:
        results = [select(procedure, direction, rng=first + seed) for seed in range(runs)]
        assert all(x.guaranteed and x.success and x.probability == P_STAR for x in results)
        # An elimination rule promises only that the best survives.
        kept.append(sum(1 in (x.selected or [x.index]) for x in results))
        assert kept[-1] >= stats.binom.ppf(0.001, runs, P_STAR)
    assert sum(kept) >= stats.binom.ppf(0.001, 2 * runs, P_STAR)


@pytest.mark.parametrize("procedure", HEURISTICS, ids=repr)
def test_a_heuristic_beats_chance_and_claims_nothing(procedure):
    results = [select(procedure, "minimize", rng=seed) for seed in range(30)]
    assert sum(x.index == 1 for x in results) > stats.binom.isf(0.01, 30, 1 / 3)
    assert not any(x.guaranteed for x in results)
    assert "nothing is guaranteed" in results[0].statement.lower()


def decisions(result):
    return result.index, result.selected, [each.n for each in result.alternatives]


@pytest.mark.parametrize("procedure", [p for p in EVERY if EVERY[p][0] is not coin], ids=repr)
def test_units_change_no_decision(procedure):
    plain = select(procedure, rng=5)
    for scale, shift in [(2.0**-60, 0), (2.0**60, 0), (1, 1e6)]:
        changes = {
            name: scale * value + shift * (name == "standard")
            for name in ("delta", "sigma", "standard")
            if (value := getattr(procedure, name, None)) is not None
        }
        moved = dataclasses.replace(procedure, **changes)
        result = select(procedure, transform=lambda y: scale * y + shift, instead=moved, rng=5)  # noqa: B023
        assert decisions(result) == decisions(plain)


@pytest.mark.parametrize("procedure", EVERY, ids=repr)
@pytest.mark.parametrize("outputs", [(0, 1, 0), (1, 1, 1)], ids=["apart", "tied"])
def test_noise_free_outputs(procedure, outputs):
    result = ne.select_best(
        lambda value, rng: value,
        outputs,
        direction="maximize",
        procedure=procedure,
        budget=90,
        rng=1,
    )
    assert result.best == 1
    assert "nan" not in result.statement


@pytest.mark.parametrize("procedure", [p for p in EVERY if not hasattr(p, "keep")], ids=repr)
def test_a_short_budget_is_kept_and_earns_no_guarantee(procedure):
    name = "delta" if hasattr(procedure, "delta") else "theta"
    strict = dataclasses.replace(procedure, **{name: 0.05 if name == "delta" else 1.5}, p_star=0.99)
    result = select(procedure, instead=strict, budget=25, rng=1)
    assert 22 <= result.nfev <= 25
    assert (result.guaranteed, result.success, result.probability) == (False, False, None)
    assert "budget" in result.statement


@pytest.mark.parametrize("procedure", EVERY, ids=repr)
def test_failures_are_survived(procedure):
    simulator, alternatives = EVERY[procedure]

    def brittle(place, rng):
        if rng.random() < (0.7 if place == 0 else 0.1):
            raise RuntimeError
        return simulator(alternatives[place], rng, 1)[0]

    result = ne.select_best(
        brittle,
        range(3),
        direction="maximize",
        procedure=procedure,
        budget=150,
        rng=2,
        on_error="skip",
    )
    assert result.failures > 0
    assert result.nfev <= 150


@pytest.mark.parametrize(
    ("build", "reason"),
    [
        (lambda: r.Rinott(1, 1 / 3), r"above 1/k = 0.3333"),
        (lambda: r.SMCB(0.2), "blind pick"),
        (lambda: r.A1(2, 0.3), "blind pick"),
        (lambda: r.Rinott(1, 1), "p_star must be above 0 and below 1"),
        (lambda: r.Rinott(1, 95), "p_star must be above 0 and below 1"),
        (lambda: r.Rinott(0, 0.9), "delta must be above 0"),
        (lambda: r.Rinott(None, 0.9), "delta must be a finite number"),
        (lambda: r.KNPlusPlus(-1, 0.9), "delta must be above 0"),
        (lambda: r.SobelHuyett(2, 0.9), "difference of probabilities"),
        (lambda: r.BEM(1, 0.9), "theta must be above 1"),
        (lambda: r.BechhoferKieferSobel(0.5, 0.9), "theta must be above 1"),
        (lambda: r.Rinott(1, 0.9, n0=1), "estimates a variance, must be at least 2"),
        (lambda: r.KNPlusPlus(1, 0.9, n0=2), "at least 3"),
        (lambda: r.KNPlusPlus(1, 0.9, batch=0), "batch must be at least 1"),
        (lambda: r.KNPlusPlus(1, 0.9, crn="no"), "True or False"),
        (lambda: r.KNPlusPlus(1, pstar=0.9), "Did you mean 'p_star'"),
        (lambda: r.Wald(1, 0.9, max_rounds=3), "max_rounds must be at least 6"),
        (lambda: r.Bechhofer(1, 0.9, sigma=0), "sigma must be above 0"),
        (lambda: r.Bechhofer(1e-4, 0.9, sigma=1), "give a budget"),
        (lambda: r.SobelHuyett(1e-4, 0.9), "give a budget"),
        (lambda: r.BEM(1.0001, 0.9), "give a budget"),
        (lambda: r.BechhoferTurnbull(1, 0.9), "standard"),
        (lambda: r.BechhoferTurnbull(1, 0.9, standard=0, p0=0.1), "p0 must be above"),
        (lambda: r.A2(2, 0.9, batch=4), "no argument 'batch'"),
        (lambda: r.PS(2, 0.9, stop="A3"), "stop must be"),
        (lambda: r.SMCB(0.9), "Give select_best a budget"),
        (lambda: r.SMCB(0.9, sigma=1, crn=True), "independent"),
        (lambda: r.IntervalElimination(0.9, z=2), "either p_star or z"),
        (lambda: r.BayesElimination(0.5), "p must be above 0.5"),
    ],
)
def test_refusals_come_before_any_simulation(build, reason):
    def simulate(alternative, rng):
        pytest.fail("A replication was spent.")

    with pytest.raises(ne.ArgumentError, match=reason):
        ne.select_best(simulate, range(3), direction="maximize", procedure=build())


@pytest.mark.parametrize(
    ("procedure", "k", "reason"),
    [
        (r.Rinott(1, 0.9), 1, "at least two"),
        (r.Wald(1, 0.9), 501, "Use KNPlusPlus"),
        (r.SignElimination(0.9), 2001, "every pair"),
    ],
)
def test_unfit_numbers_of_alternatives(procedure, k, reason):
    with pytest.raises(ne.ArgumentError, match=reason):
        ne.select_best(abs, range(k), direction="maximize", procedure=procedure, budget=10**5)


@pytest.mark.parametrize(
    "procedure",
    [
        r.BechhoferKieferSobel(2, 0.9, max_rounds=40),
        r.BKS(1.01, 0.9, max_rounds=40),
        r.Wald(1, 0.9, max_rounds=40, batch=7),
    ],
    ids=repr,
)
def test_an_endless_tie_ends_at_the_cap(procedure):
    result = ne.select_best(
        lambda x, rng: 1, range(2), direction="maximize", procedure=procedure, rng=0
    )
    assert (result.nfev, result.success, result.guaranteed) == (80, False, False)
    assert "cap of max_rounds=40 was hit" in result.statement


def test_settings_are_written_the_same_however_they_were_typed():
    assert repr(r.Rinott(np.float32(1), 0.9, n0=10.0)) == "Rinott(delta=1.0, p_star=0.9, n0=10)"
