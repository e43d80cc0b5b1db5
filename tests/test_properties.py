"""Invariants over random spaces, algorithms and budgets."""

import random

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import noisyea as ne
from noisyea.space import Space

SIZES = st.none() | st.integers(1, 4)
VARIABLES = st.one_of(
    st.builds(
        lambda low, width, size: ne.Real(low, low + width, size=size),
        st.integers(-9, 9),
        st.sampled_from([0, 1e-6, 1, 1e6]),
        SIZES,
    ),
    st.builds(lambda size: ne.Real(1e-3, 10, size=size, log=True), SIZES),
    st.builds(
        lambda width, size, log: ne.Integer(1, 1 + width, size=size, log=log),
        st.sampled_from([0, 1, 5, 1000]),
        SIZES,
        st.booleans(),
    ),
    st.builds(ne.Binary, st.integers(1, 12)),
    st.builds(lambda count: ne.Categorical(list("abcd"[:count])), st.integers(1, 4)),
    st.builds(ne.Permutation, st.integers(1, 6)),
)
SPACES = VARIABLES | st.dictionaries(st.sampled_from("uvw"), VARIABLES, min_size=1)
SMALL = ne.EA(population=4, sampler=ne.Fixed(1))
ALGORITHMS = st.just(ne.Auto()) | st.sampled_from(
    [
        ne.Auto(batch=16),
        SMALL,
        ne.EA(population=4),
        ne.EA(
            population=2, offspring=4, replacement=ne.Comma(), sampler=ne.OCBA(stop=ne.EOC(), n0=4)
        ),
        ne.EA(population=4, selection=ne.NATS(sampling=ne.Fixed(3))),
        ne.Islands(SMALL, islands=2, interval=1),
        ne.Annealing(),
    ]
)


@st.composite
def problems(draw):
    space, noise = draw(SPACES), draw(st.sampled_from([0, 0.1, 10]))
    layout = Space(space)
    weights = np.random.default_rng(draw(st.integers(0, 9))).normal(size=layout.dimension)

    def level(x):
        # Encoding refuses an x that lies outside the space.
        return float(
            np.sin(3 * (layout.encode(x) - layout.low) / (layout.high - layout.low + 1e-9))
            @ weights
        )

    options = {
        "budget": draw(st.integers(40, 300)),
        "rng": draw(st.integers(0, 99)),
        "algorithm": draw(ALGORITHMS),
    }
    start = layout.decode(layout.sample(np.random.default_rng(0), 1)[0])
    if draw(st.booleans()):
        options |= {"x0": start, "feasible": lambda x: level(x) <= level(start) + 0.3}
    try:
        ne.Optimizer(space, **options)
    except ne.ArgumentError as error:
        assume("too small" not in str(error))
        raise
    return (lambda x, rng: level(x) + noise * rng.normal() * (2 + np.cos(level(x)))), space, options


def traced(run, simulate, space, options, factor=1.0):
    seen = []

    def recording(x, rng):
        assert options.get("feasible", lambda x: True)(x)
        seen.append(Space(space).encode(x).tolist())
        return factor * simulate(x, rng)

    result = run(recording, space, **options)
    assert result.nfev == len(seen) <= options["budget"]
    assert Space(space).encode(result.x).tolist() in seen
    return result, seen


@settings(max_examples=60)
@given(problems(), st.sampled_from([-60, -1, 3, 60]))
def test_mirroring_and_scaling_by_a_power_of_two_change_no_decision(problem, power):
    result, seen = traced(ne.minimize, *problem)
    mirrored, seen_mirrored = traced(ne.maximize, *problem, factor=-(2.0**power))
    assert seen_mirrored == seen
    assert mirrored.fun == -(2.0**power) * result.fun


@settings(max_examples=40)
@given(problems())
def test_a_seed_repeats_in_any_order_of_tell(problem):
    simulate, space, options = problem
    optimizer, shuffler = ne.Optimizer(space, **options), random.Random(0)
    while requests := optimizer.ask():
        for request in shuffler.sample(requests, len(requests)):
            optimizer.tell(request, simulate(request.x, request.rng))
    assert optimizer.result() == traced(ne.minimize, *problem)[0]
