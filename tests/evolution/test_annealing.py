import math
from functools import partial

import numpy as np
import pytest
from deap import tools

import noisyea as ne
from noisyea.evolution.chain import Chain
from noisyea.evolution.moves import Moves
from noisyea.requests import Problem, Reply, Run
from noisyea.space import Space

CIRCLE = np.exp(2j * np.pi * np.arange(12) / 12)


def bowl(x):
    return np.sum((x - 1) ** 2)


def tour(x):
    return abs(CIRCLE[x] - CIRCLE[np.roll(x, 1)]).sum() - 12 * abs(CIRCLE[1] - CIRCLE[0])


def mixed(x):
    return (x["n"] - 7) ** 2 / 4 + math.log10(x["rate"] / 0.01) ** 2 + 2 * (x["kind"] != "b")


MIXED = {
    "n": ne.Integer(0, 30),
    "rate": ne.Real(1e-5, 1, log=True),
    "kind": ne.Categorical(["a", "b", "c"]),
}


def anneal(regret, space, sigma=1.0, budget=3000, settings=None, **options):
    """Minimise with noise that common random numbers cannot cancel."""
    noise = np.random.default_rng(5)

    def simulate(x, rng, size):
        return regret(x) + sigma * noise.standard_normal(size)

    algorithm = ne.Annealing(**settings or {})
    return ne.minimize(
        simulate, space, budget=budget, algorithm=algorithm, vectorized=True, rng=1, **options
    )


@pytest.mark.parametrize(
    ("regret", "space", "sigma", "good"),
    [
        (bowl, ne.Real(-5, 5, size=5), 1, 1),
        (bowl, ne.Real(-5, 5, size=5), 0, 0.001),
        (bowl, ne.Binary(30), 0.7, 1),
        (bowl, ne.Integer(-20, 20, size=4), 0, 0),
        (tour, ne.Permutation(12), 0.3, 1e-9),
        (mixed, MIXED, 0.5, 0.3),
    ],
)
def test_it_optimises(regret, space, sigma, good):
    result = anneal(regret, space, sigma)
    assert regret(result.x) <= good
    assert result.nfev <= 3000


def test_it_climbs_out_of_a_trap_that_holds_a_cold_chain():
    def ridge(x):
        return [0, 1, 2, 1, -1, -3][x]

    def step(genes):
        return [genes[0] + np.random.choice([-1, 1])]  # noqa: NPY002

    for temperature, answer in [(2, 5), (0.01, 0)]:
        settings = {"start_temperature": temperature, "mutate": step}
        assert anneal(ridge, ne.Integer(0, 5), 0.05, 600, settings, x0=0).x == answer


@pytest.mark.parametrize(("sigma", "crn"), [(0, False), (0.7, False), (0.7, True)])
def test_a_chain_visits_two_states_by_the_boltzmann_law(sigma, crn):
    run, noise = Run(np.random.default_rng(1), 10**6), np.random.default_rng(2)
    chain = Chain(run, Moves(Problem(Space(ne.Binary(1))), run.rng, None), np.zeros(1), 1, crn)
    for allowance in (400, 16_000 if sigma else 2000):
        steps, reply = chain.walk(1.0, 4 if sigma else 1, allowance), None
        try:
            while True:
                batch = steps.send(reply)
                reply = Reply(noise.normal(-1.5 * np.repeat(batch.candidates, batch.counts), sigma))
                run.spent += len(reply.values)
        except StopIteration as end:
            walk = end.value
    assert walk.centre[0] == pytest.approx(1 / (1 + math.exp(1.5)), abs=0.03)


def test_the_schedule_fits_the_budget():
    result = anneal(bowl, ne.Real(-5, 5, size=2), budget=6000)
    temperatures, samples = (
        [entry[name] for entry in result.history] for name in ("temperature", "samples")
    )
    assert temperatures == sorted(temperatures, reverse=True)
    assert temperatures[-1] < temperatures[0] / 2
    assert samples[0] < samples[-1]
    assert result.nit <= 50
    assert result.history[-1]["nfev"] > 0.85 * 6000


def test_given_temperatures_are_kept():
    settings = {"start_temperature": 8, "end_temperature": 0.5}
    history = anneal(bowl, ne.Binary(5), 0, 200, settings).history
    assert [history[0]["temperature"], history[-1]["temperature"]] == pytest.approx([8, 0.5])


def test_it_starts_at_x0_and_stays_feasible():
    seen = []

    def regret(x):
        seen.append(x)
        return bowl(x)

    def feasible(x):
        return x.sum() <= 1

    result = anneal(regret, ne.Real(-4, 4, size=2), 0.1, 600, x0=[-4, 3], feasible=feasible)
    assert seen[0].tolist() == [-4, 3]
    assert all(map(feasible, seen))
    assert bowl(result.x) < 1  # The best that is feasible has 0.5.


def test_a_batch_is_asked_for_at_once():
    optimizer = ne.Optimizer(
        ne.Real(0, 1, size=9), budget=2000, algorithm=ne.Annealing(batch=32), rng=1
    )
    assert len(optimizer.ask()) >= 64


@pytest.mark.parametrize("scale", [2.0**-60, 2.0**60])
def test_the_scale_changes_no_decision(scale):
    plain = anneal(bowl, ne.Real(-5, 5, size=2), budget=400)
    scaled = anneal(lambda x: scale * bowl(x), ne.Real(-5, 5, size=2), scale, 400)
    assert scaled.x.tolist() == plain.x.tolist()


@pytest.mark.parametrize("budget", [20, 300])
@pytest.mark.parametrize("space", [ne.Integer(3, 3), ne.Binary(1), ne.Binary(4), ne.Real(0, 1)])
@pytest.mark.parametrize("simulate", [lambda x, rng: 1.0, lambda x, rng: rng.random() < 0.1])
def test_degenerate_problems_end_normally(simulate, space, budget):
    assert ne.minimize(simulate, space, budget=budget, algorithm=ne.Annealing(), rng=1).success


@pytest.mark.parametrize(
    ("settings", "options", "reason"),
    [
        ({"start_temperature": 0}, {}, "above 0"),
        ({"start_temperature": 1, "end_temperature": 2}, {}, "annealing cools"),
        ({"batch": 0}, {}, "at least 1"),
        ({"mutate": partial(tools.mutGaussian, mu=0)}, {}, "mutate failed"),
        ({"batch": 100}, {"budget": 100}, "too small"),
        ({}, {"constraints": {"late": ne.AtMost(0.1)}}, "stochastic constraints"),
    ],
)
def test_bad_input(settings, options, reason):
    with pytest.raises(ne.ArgumentError, match=reason):
        anneal(None, ne.Real(0, 1), settings=settings, **options)
