import random
from functools import partial

import numpy as np
import pytest
from deap import tools
from hypothesis import given, settings
from hypothesis import strategies as st

import noisyea as ne
from noisyea.evolution.variation import Variation
from noisyea.requests import Problem
from noisyea.space import Space

VARIABLES = [
    ne.Real(-1, 1),
    ne.Real(1e-9, 1e9, log=True, size=2),
    ne.Real(-8e307, 8e307),
    ne.Real(2, 2),
    ne.Integer(-1, 1, size=3),
    ne.Integer(1, 10**6, log=True),
    ne.Integer(-(2**53), 2**53),
    ne.Binary(1),
    ne.Binary(9),
    ne.Categorical(["only"]),
    ne.Categorical(["a", "b", None]),
    ne.Permutation(1),
    ne.Permutation(2),
    ne.Permutation(7),
]


def breed(space, generations=4, feasible=None, seed=0, **options):
    """Return the last parents and their children, all of which must lie in the space."""
    problem, rng = Problem(Space(space), feasible), np.random.default_rng(seed)
    variation, children = Variation(problem, rng, **options), list(problem.sample(rng, 12))
    for _ in range(generations):
        parents, before = children, np.array(children)
        children = variation.offspring(parents)
        assert (np.array(parents) == before).all()
        for child in children:
            assert problem.space.encode(problem.space.decode(child)).tobytes() == child.tobytes()
    return np.array(parents), np.array(children)


@settings(max_examples=40)
@given(st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=4), st.integers(0, 99))
def test_default_children_lie_in_any_space(variables, seed):
    space = {f"v{index}": variable for index, variable in enumerate(variables)}
    assert len(breed(space, seed=seed, crossover_rate=0.9)[1]) == 12


@pytest.mark.parametrize("variable", VARIABLES, ids=repr)
def test_the_default_mutation_changes_whatever_can_change(variable):
    parents, children = breed(variable)
    changed = (parents != children).any(axis=1).mean()
    assert changed == 0 if variable.count == 1 else changed > 0.6


def test_a_single_variable_is_not_starved_by_a_long_array():
    problem = Problem(Space({"rate": ne.Real(0, 1), "bits": ne.Binary(400)}))
    children = Variation(problem, np.random.default_rng(0)).offspring([np.zeros(401) + 0.5] * 500)
    assert sum(child[0] != 0.5 for child in children) > 15


MATES = [
    tools.cxOnePoint,
    tools.cxTwoPoint,
    partial(tools.cxUniform, indpb=0.5),
    partial(tools.cxBlend, alpha=2),
    partial(tools.cxSimulatedBinary, eta=1),
    partial(tools.cxESBlend, alpha=0.5),
    tools.cxESTwoPoint,
]
MUTATIONS = [
    partial(tools.mutGaussian, mu=0, sigma=5, indpb=0.5),
    partial(tools.mutFlipBit, indpb=0.5),
    partial(tools.mutUniformInt, low=-9, up=9, indpb=0.5),
    partial(tools.mutShuffleIndexes, indpb=0.5),
    partial(tools.mutPolynomialBounded, eta=2.5, low=-1, up=6, indpb=0.5),
    partial(tools.mutESLogNormal, c=1, indpb=0.5),
    tools.mutInversion,
]


@pytest.mark.parametrize(("mate", "mutate"), list(zip(MATES, MUTATIONS, strict=True)))
def test_any_deap_operator_gives_children_of_the_space(mate, mutate):
    mixed = {"r": ne.Real(0, 1), "i": ne.Integer(-1, 5, size=2), "p": ne.Permutation(4)}
    for space in (ne.Binary(6), ne.Permutation(6), mixed | {"c": ne.Categorical([3, 4])}):
        parents, children = breed(space, 2, mate=mate, mutate=mutate, crossover_rate=1)
        assert (parents != children).any()


def test_slices_are_swapped_and_not_copied():
    options = {"mate": tools.cxTwoPoint, "crossover_rate": 1, "mutation_rate": 0}
    parents, children = breed(ne.Real(0, 1, size=8), 1, **options)
    assert (parents != children).any(axis=1).all()
    assert (parents[::2] + parents[1::2] == children[::2] + children[1::2]).all()


def test_a_named_operator_gets_its_variable_in_the_users_units_and_leaves_the_rest():
    seen = []

    def mutate(genes):
        seen.extend(genes)
        return ([7.6, 99],)

    space = {"r": ne.Real(0, 1), "i": ne.Integer(5, 9, size=2), "p": ne.Permutation(5)}
    options = {"mate": {"p": tools.cxOrdered}, "mutate": {"i": mutate}, "crossover_rate": 1}
    parents, children = breed(space, **options)
    assert all(type(gene) is int and 5 <= gene <= 9 for gene in seen)
    assert (children[:, 1:3] == [8, 9]).all()
    assert (parents[:, 0] != children[:, 0]).any()


def test_step_sizes_are_inherited():
    seen = []

    def mutate(genes):
        seen.append(genes.strategy[0])
        genes.strategy[0] *= 2

    breed(ne.Real(0, 10), 3, mutate=mutate)
    assert seen == [1] * 12 + [2] * 12 + [4] * 12


def test_children_are_feasible_and_mostly_new():
    parents, children = breed(ne.Binary(8), feasible=lambda g: g.sum() == 2, crossover_rate=0.9)
    assert (children.sum(axis=1) == 2).all()
    assert (parents != children).any(axis=1).mean() > 0.5


def test_operators_that_draw_globally_repeat_and_leave_no_trace():
    def mutate(genes):
        return ([random.random() * np.random.rand()],)  # noqa: NPY002

    before = random.getstate(), np.random.get_state()[1:3]  # noqa: NPY002
    first, second = (breed(ne.Real(0, 1), mutate=mutate)[1] for _ in range(2))
    assert (first == second).all()
    np.testing.assert_equal((random.getstate(), np.random.get_state()[1:3]), before)  # noqa: NPY002
