from collections import Counter
from functools import partial

import numpy as np
import pytest
from deap import tools

import noisyea as ne
from noisyea.evolution import loop
from noisyea.evolution.deme import Scheme
from noisyea.requests import Problem, Reply, Run
from noisyea.space import Space

THESIS = ne.OCBA(stop=ne.PGG(0.9, delta=0.2))
ALGORITHMS = [
    ne.EA(),
    ne.EA(10, crn=True),
    ne.EA(10, selection=ne.LatinTournament(2), replacement=ne.Elitism(), sampler=ne.Fixed(2)),
    ne.EA(5, 10, selection=ne.RandomSelection(), replacement=ne.Comma()),
    ne.EA(9, 1, selection=ne.Tournament(2), sampler=ne.OCBA(ne.EOC(0.2), n0=3)),
    ne.EA(1, sampler=ne.Equal(ne.PGG(0.8, delta=0.5), n0=3)),
    ne.EA(10, selection=ne.Truncation(), replacement=ne.Generational()),
    ne.Islands(ne.EA(6), 3, interval=2),
]


def search(algorithm, simulate, space, budget, seed=0, **problem):
    """Run the search alone, on genomes. Return the finalists, the run and the batches."""
    run, noise = Run(np.random.default_rng(seed), budget), np.random.default_rng(seed + 1)
    steps, reply, batches = algorithm._search(run, Problem(Space(space), **problem)), None, []
    while True:
        try:
            batch = steps.send(reply)
        except StopIteration as end:
            return end.value, run, batches
        batches.append(np.repeat(batch.candidates, batch.counts or 1, axis=0))
        assert 0 < len(batches[-1]) <= run.remaining
        run.spent += len(batches[-1])
        rows = np.array([simulate(genome, noise) for genome in batches[-1]], float)
        reply = Reply(rows) if rows.ndim == 1 else Reply(rows[:, 0], rows[:, 1:])


def onemax(bits, rng):
    return bits.sum() + rng.normal(0, 0.5)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_each_kind_of_ea_climbs_noisy_onemax(algorithm):
    finalists, run, _ = search(algorithm, onemax, ne.Binary(24), 1000)
    assert finalists[0].sum() >= 22  # The best of 1,000 random points has about 19.
    assert sum(entry["replications"] for entry in run.history) == run.spent


def test_a_mixed_space_is_solved_through_the_front_door():
    space = {
        "rate": ne.Real(1e-3, 10, log=True),
        "count": ne.Integer(0, 30),
        "kind": ne.Categorical(["a", "b", "c"]),
        "order": ne.Permutation(4),
    }

    def cost(x, rng):
        misplaced = (x["order"] != [2, 0, 3, 1]).sum() + (x["kind"] != "b")
        return np.log(x["rate"]) ** 2 + abs(x["count"] - 7) + misplaced + rng.normal(0, 0.3)

    x = ne.minimize(cost, space, budget=2000, algorithm=ne.EA(), rng=1).x
    assert (x["count"], x["kind"], x["order"].tolist()) == (7, "b", [2, 0, 3, 1])
    assert 0.6 < x["rate"] < 1.6


def test_the_history_tells_how_sure_each_generation_was():
    algorithm = ne.EA(10, sampler=ne.OCBA(ne.PGG(0.99, delta=0.1)))
    *whole, last = search(algorithm, onemax, ne.Binary(24), 3000)[1].history
    assert whole
    for entry in whole:
        assert entry["pgg"] >= 0.99
        assert 0 < entry["eoc"] < 0.1
        assert 1 <= entry["pairs"] <= 19
        assert not entry["cut_short"]
    assert last["cut_short"]
    assert last["pgg"] < 0.99


def test_the_default_sampler_grows_stricter():
    history = search(ne.EA(), lambda x, rng: rng.normal(), ne.Real(0, 1, size=3), 1500)[1].history
    assert history[-2]["replications"] > 3 * history[1]["replications"]


def test_equal_genomes_are_one_candidate_that_keeps_its_samples():
    _, run, batches = search(ne.EA(sampler=ne.Fixed(5)), onemax, ne.Binary(3), 10_000)
    assert list(Counter(map(tuple, np.concatenate(batches))).values()) == [5] * 8
    assert max(entry["pairs"] for entry in run.history) <= 8 * 7 / 2


def test_old_genomes_are_forgotten_but_never_the_living(monkeypatch):
    monkeypatch.setattr(loop, "_REMEMBERED", 3)
    run = Run(np.random.default_rng(0), 100)
    evolution = loop.Evolution(run, Scheme(1, 2, ne.RandomSelection(), ne.Plus()), int, ne.Fixed(1))
    for child in range(30):
        steps = evolution.generation([[child]])
        next(steps)
        with pytest.raises(StopIteration):
            steps.send(Reply(np.array([-float(child)])))
    assert [evolution.member(child).tally.n for child in (0, 1, 29)] == [1, 0, 1]


@pytest.mark.parametrize("algorithm", [ne.EA(), ne.EA(sampler=THESIS), ne.EA(1), ALGORITHMS[-1]])
def test_a_space_of_one_point_ends_at_once(algorithm):
    finalists, run, _ = search(algorithm, onemax, ne.Integer(4, 4), 10**6)
    assert [genome.tolist() for genome in finalists] == [[4]]
    assert run.spent <= 6
    assert all(entry["pairs"] == 0 for entry in run.history)


@pytest.mark.parametrize("sampler", [None, ne.OCBA()])
@pytest.mark.parametrize(
    "simulate",
    [
        lambda x, rng: 3.0,
        lambda x, rng: x.sum(),
        lambda x, rng: rng.random() < x.mean() / 4,
    ],
    ids=["constant", "noise-free", "zero or one"],
)
def test_outputs_without_variance_end_normally(simulate, sampler):
    history = search(ne.EA(8, sampler=sampler), simulate, ne.Binary(5), 300)[1].history
    assert np.isfinite([[entry[name] for name in ("pgg", "eoc")] for entry in history]).all()


@pytest.mark.parametrize("sampler", [None, ne.OCBA(ne.PGG(0.5))])
def test_the_scale_of_the_objective_changes_no_decision(sampler):
    def trace(scale):
        simulate = lambda x, rng: scale * onemax(x, rng)  # noqa: E731
        return np.concatenate(search(ne.EA(8, sampler=sampler), simulate, ne.Binary(9), 300)[2])

    expected = trace(1)
    assert all(np.array_equal(trace(scale), expected) for scale in (2.0**-70, 1e-18, 1e18))


def test_the_search_begins_at_the_starts_and_stays_feasible():
    start = np.array([1.0, 1, 1] + [0] * 27)
    finalists, _, batches = search(
        ne.EA(), onemax, ne.Binary(30), 300, feasible=lambda g: g.sum() <= 12, starts=[start]
    )
    assert (batches[0][0] == start).all()
    assert np.concatenate([*batches, finalists]).sum(axis=1).max() == 12


@pytest.mark.parametrize("crn", [False, True])
def test_streams_are_independent_unless_they_are_asked_to_be_common(crn):
    draws = []

    def simulate(x, rng):
        draws.append(rng.random())
        return x + draws[-1]

    algorithm = ne.EA(sampler=ne.Fixed(3), crn=crn)
    result = ne.maximize(simulate, ne.Real(0, 1), budget=300, algorithm=algorithm, rng=1)
    searched = result.history[-1]["nfev"]
    assert len(set(draws[:searched])) == (3 if crn else searched)
    assert not set(draws[:searched]) & set(draws[searched:])


def test_without_elitism_the_best_of_the_run_is_still_a_finalist():
    algorithm = ne.EA(selection=ne.RandomSelection(), replacement=ne.Generational())
    finalists, _, batches = search(algorithm, lambda x, rng: x.sum(), ne.Binary(40), 600)
    assert max(map(sum, finalists[:2])) == np.concatenate(batches).sum(axis=1).max()


@pytest.mark.parametrize("sampler", [None, ne.OCBA(ne.PGG(0.7, delta=1e-9)), ne.Fixed(4)])
def test_noisy_constraints_give_finalists_on_both_sides_of_the_limit(sampler):
    def simulate(x, rng):
        """The objective is certain. The second limit, in other units, binds at 4."""
        return -x[0], 9 - x[0], 1e6 * (x[0] - 4 + rng.normal(0, 0.5))

    algorithm = ne.EA(10, sampler=sampler)
    finalists = np.ravel(search(algorithm, simulate, ne.Real(0, 10), 1500, constraints=2)[0])
    assert ((finalists >= 4) & (finalists < 4.7)).any()
    assert (finalists < 4).any()


def test_the_search_finds_its_way_into_a_small_feasible_region():
    def simulate(x, rng):
        return -x.sum(), x.sum() - 19 + rng.normal(0, 0.2)

    assert search(ne.EA(), simulate, ne.Binary(20), 1000, constraints=1)[0][0].sum() >= 19


class Faulty(ne.Selection):
    def draw(self, population, count, rng):
        return np.full(count, population)

    def choose(self, lots, judge):
        return lots


class KeepsTwice(ne.Replacement):
    def keep(self, judge):
        return [0, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ne.EA(10, 5, replacement=ne.Comma()), "at least 10"),
        (lambda: ne.EA(10, 10, replacement=ne.Elitism()), "exactly 9"),
        (lambda: ne.EA(10, 4, replacement=ne.Generational()), "exactly 10"),
        (lambda: ne.EA(1, replacement=ne.Elitism()), "no room"),
        (lambda: ne.EA(4, selection=ne.Tournament(5)), "at least 5"),
        (lambda: ne.EA(4, selection=ne.Truncation(5)), "at least 5"),
        (lambda: ne.EA(0), "at least 1"),
        (lambda: ne.EA(10**9), "at most"),
        (lambda: ne.EA(5000, selection=ne.ExponentialRanking()), "pairs"),
        (lambda: ne.EA(populaton=5), "Did you mean 'population'"),
        (lambda: ne.EA(selection=ne.Tournament), "Call it"),
        (lambda: ne.EA(sampler=ne.PGG(0.9)), "ne.OCBA"),
        (lambda: ne.EA(sampler=ne.Fixed(100)), r"at least 2\d\d\d"),
        (lambda: ne.EA(selection=ne.NATS(), sampler=THESIS), "contradicts"),
        (lambda: ne.EA(selection=ne.NATS(), crn=True), "independent"),
        (lambda: ne.EA(crossover_rate=0, mutation_rate=0), "no child is new"),
        (lambda: ne.EA(selection=Faulty()), "Faulty.choose must return"),
        (lambda: ne.EA(replacement=KeepsTwice()), "distinct"),
        (lambda: ne.EA(mate="cxTwoPoint"), "DEAP operator"),
        (lambda: ne.EA(mutate=tools.mutFlipBit), "functools.partial"),
        (lambda: ne.EA(mutate=lambda genes: (genes[1:],)), "lists of 6 numbers"),
        (lambda: ne.EA(mate=lambda first, second: first), "tuple of 2"),
        (lambda: ne.EA(mutate={"bit": partial(tools.mutFlipBit, indpb=1)}), "'bits'"),
        (lambda: ne.Islands(ne.EA(4), migrants=4), "whole population"),
        (lambda: ne.Islands(4), "ne.EA"),
        (lambda: ne.StochasticTournament(0.6), "at most 0.5"),
        (lambda: ne.LinearRanking(3), "at most 2"),
    ],
)
def test_bad_settings_are_refused_before_any_simulation(make, message):
    calls = []
    with pytest.raises(ne.ArgumentError, match=message):
        ne.maximize(calls.append, {"bits": ne.Binary(6)}, budget=1000, algorithm=make())
    assert not calls
