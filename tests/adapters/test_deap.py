import array
import functools
import inspect
import math
import operator
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import algorithms as plain
from deap import base, creator, gp, tools
from hypothesis import given, settings
from hypothesis import strategies as st

import noisyea as ne
from noisyea.adapters import deap as noisy
from noisyea.adapters.deap.decisions import Foreign, recognise
from noisyea.adapters.deap.individuals import fingerprint
from noisyea.ranking.comparisons import Judge, count_distinct

for name, weights in {"Up": (1.0,), "Down": (-2.0,), "Both": (1.0, -1.0), "Flat": (0.0,)}.items():
    creator.create(f"Fitness{name}", base.Fitness, weights=weights)
    creator.create(name, list, fitness=getattr(creator, f"Fitness{name}"))
creator.create("Packed", array.array, typecode="b", fitness=creator.FitnessUp)
creator.create("Numpy", np.ndarray, fitness=creator.FitnessUp)
creator.create("Formula", gp.PrimitiveTree, fitness=creator.FitnessDown)

LOOPS = {
    "eaSimple": {},
    "eaMuPlusLambda": {"mu": 10, "lambda_": 20},
    "eaMuCommaLambda": {"mu": 10, "lambda_": 20},
}


@pytest.fixture(autouse=True)
def seeded():
    state = random.getstate()
    random.seed(1)
    yield
    random.setstate(state)


class Toolbox(base.Toolbox):
    """Counts the ones among some bits, and its own evaluations."""

    def __init__(self, noise=1.0, value=sum):
        super().__init__()
        self.calls = []

        def evaluate(bits):
            self.calls.append((tuple(bits), value(bits) + random.gauss(0, noise)))
            return (self.calls[-1][1],)

        self.register("evaluate", evaluate)
        self.register("mate", tools.cxUniform, indpb=0.5)
        self.register("mutate", tools.mutFlipBit, indpb=0.15)
        self.register("select", tools.selTournament, tournsize=3)


def bits(kind=creator.Up, count=20, length=8):
    return [kind(random.choices((0, 1), k=length)) for _ in range(count)]


def run(population, toolbox, loop="eaSimple", module=noisy, **options):
    usual = {"cxpb": 0.5, "mutpb": 0.4, "ngen": 15, "verbose": False, **LOOPS[loop]}
    return getattr(module, loop)(population, toolbox, **{**usual, **options})


@pytest.mark.parametrize("loop", LOOPS)
def test_the_arguments_are_those_of_deap(loop):
    theirs, ours = (inspect.signature(getattr(m, loop)).parameters.values() for m in (plain, noisy))
    assert [(p.name, p.default) for p in ours][:-2] == [(p.name, p.default) for p in theirs]


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize(("kind", "best"), [(creator.Up, 8), (creator.Down, 0)])
def test_each_loop_follows_the_weight_and_keeps_honest_books(loop, kind, best, capsys):
    toolbox, population, hall = Toolbox(noise=0.5), bits(kind), tools.HallOfFame(3)
    stats = tools.Statistics(lambda individual: individual.fitness.values[0])
    stats.register("mean", np.mean)
    final, logbook = run(population, toolbox, loop, stats=stats, halloffame=hall, verbose=True)
    assert final is population
    assert len(final) == LOOPS[loop].get("mu", 20)
    assert sum(hall[0]) == best
    assert len({tuple(famous) for famous in hall}) == 3
    assert logbook.select("gen") == list(range(16))
    assert sum(logbook.select("nevals")) == len(toolbox.calls)
    assert logbook[-1]["mean"] == np.mean([individual.fitness.values for individual in final])
    assert capsys.readouterr().out.split()[:3] == ["gen", "nevals", "mean"]
    for individual in [*final, *hall]:
        own = [value for genes, value in toolbox.calls if genes == tuple(individual)]
        assert individual.fitness.values[0] == pytest.approx(np.mean(own))


@pytest.mark.parametrize("kind", [creator.Packed, creator.Numpy])
def test_arrays_evolve_as_lists_do(kind):
    def genes(kind):
        random.seed(2)
        hall = tools.HallOfFame(2, similar=np.array_equal)
        population, _ = run(bits(kind), Toolbox(), halloffame=hall, ngen=5)
        assert all(type(individual) is kind for individual in [*population, *hall])
        return [list(individual) for individual in [*population, *hall]]

    assert genes(kind) == genes(creator.Up)


@pytest.mark.filterwarnings("ignore:Ephemeral")
def test_trees_with_lambdas_evolve_under_their_decorators():
    primitives = gp.PrimitiveSet("main", 1)
    primitives.addPrimitive(operator.add, 2)
    primitives.addEphemeralConstant("digit", lambda: random.randint(0, 9))
    toolbox = Toolbox(0.3, lambda tree: abs(gp.compile(tree, primitives)(1) - 21))
    toolbox.register("mate", gp.cxOnePoint)
    toolbox.register("mutate", gp.mutEphemeral, mode="one")
    toolbox.decorate("mate", gp.staticLimit(len, 7))
    trees = [creator.Formula(gp.genFull(primitives, 1, 2)) for _ in range(30)]
    run(trees, toolbox, halloffame=(hall := tools.HallOfFame(1)), ngen=10)
    assert gp.compile(hall[0], primitives)(1) == 21
    assert max(map(len, trees)) <= 7
    pairs = [(a, b) for a in trees for b in trees]
    assert all((fingerprint(a) == fingerprint(b)) == (str(a) == str(b)) for a, b in pairs)


def test_individuals_share_samples_only_if_all_but_their_fitness_is_equal():
    first, second, third = (creator.Up([1, [2.0]]) for _ in range(3))
    first.fitness.values, third.depth = (1.0,), 3
    assert fingerprint(first) == fingerprint(second) != fingerprint(third)
    assert fingerprint(creator.Up([lambda: 1])) != fingerprint(creator.Up([lambda: 2]))
    first.stream = second.stream = (step for step in ())  # This cannot be looked into.
    assert fingerprint(first) != fingerprint(second)


def test_the_global_seed_repeats_a_script():
    def calls(seed):
        random.seed(seed)
        run(bits(), toolbox := Toolbox(), ngen=4)
        return toolbox.calls

    assert calls(5) == calls(5) != calls(6)


def test_every_replication_goes_through_the_map_in_few_batches():
    toolbox, batches = Toolbox(), []
    with ThreadPoolExecutor(2) as pool:
        toolbox.register("map", lambda f, items: batches.append(len(items)) or pool.map(f, items))
        run(bits(count=100, length=30), toolbox, ngen=5)
    assert sum(batches) == len(toolbox.calls) > 3 * len(batches)


@settings(max_examples=25)
@given(
    st.sampled_from(list(LOOPS)),
    st.integers(20, 300),
    st.sampled_from([0, 1, 5, 1000]),
    st.sampled_from([None, ne.Fixed(7), ne.OCBA(stop=ne.PGG(0.99, delta=0))]),
)
def test_the_budget_is_never_passed(loop, budget, ngen, sampler):
    random.seed(budget)
    toolbox, hall = Toolbox(), tools.HallOfFame(2)
    options = {"budget": budget, "ngen": ngen, "sampler": sampler, "halloffame": hall}
    population, logbook = run(bits(length=20), toolbox, loop, **options)
    assert sum(logbook.select("nevals")) == len(toolbox.calls) <= budget
    assert all(individual.fitness.valid for individual in [*population, hall[0]])


def test_a_generous_budget_is_spread_over_all_generations():
    _, logbook = run(bits(length=30), Toolbox(noise=10), ngen=8, budget=2000)
    spent = logbook.select("nevals")
    assert len(spent) == 9
    assert 1500 < sum(spent) <= 2000
    assert spent[1] < spent[7]


def test_a_given_sampler_decides_the_replications():
    toolbox = Toolbox()
    run(bits(), toolbox, sampler=ne.Fixed(4), halloffame=tools.HallOfFame(1))
    genomes = [genes for genes, _ in toolbox.calls]
    assert {genomes.count(genes) for genes in genomes} == {4}


def test_without_noise_the_hall_has_the_best_ever_seen_at_little_extra_cost():
    toolbox, hall = Toolbox(noise=0), tools.HallOfFame(5)
    run(bits(count=50, length=40), toolbox, "eaMuCommaLambda", halloffame=hall, lambda_=50)
    seen = dict(toolbox.calls)
    assert [sum(famous) for famous in hall] == sorted(seen.values(), reverse=True)[:5]
    assert len(toolbox.calls) < 1.15 * len(seen)


@pytest.mark.parametrize("loop", LOOPS)
def test_a_wild_but_poor_individual_does_not_enter_the_hall(loop):
    def value(genes):  # With a first bit it is worse by 5, but often looks far better.
        return sum(genes[1:]) + genes[0] * random.gauss(-5, 10)

    fooled = {plain: 0, noisy: 0}
    for module in [*fooled] * 8:
        run(bits(), Toolbox(0.5, value), loop, module, halloffame=(hall := tools.HallOfFame(1)))
        fooled[module] += hall[0][0]
    assert fooled[plain] >= 7
    assert fooled[noisy] <= 2


def test_the_swap_is_a_gain_at_equal_replications():
    gains = []  # They spread by about 3, so that 40 runs show a mean gain of 2 clearly.
    for _ in range(40):
        halls, toolbox = [tools.HallOfFame(1) for _ in range(2)], Toolbox(noise=4)
        run(bits(length=30), toolbox, halloffame=halls[0], ngen=30)
        spent, population = len(toolbox.calls), bits(length=30)
        while len(toolbox.calls) < 2 * spent:
            run(population, toolbox, module=plain, halloffame=halls[1], ngen=1)
        gains.append(sum(halls[0][0]) - sum(halls[1][0]))
    assert np.mean(gains) > 2 * np.std(gains, ddof=1) / math.sqrt(len(gains))


def test_an_individual_that_lives_on_gathers_replications():
    toolbox = Toolbox()
    toolbox.register("select", tools.selBest)
    toolbox.register("mutate", lambda individual: (creator.Up([-99]),))
    parents = [creator.Up([100 * place]) for place in range(10)]
    run(parents, toolbox, "eaMuPlusLambda", cxpb=0, mutpb=1, ngen=60)
    # No decision is in doubt, yet n² should grow by about one in each generation.
    counts = [[genes for genes, _ in toolbox.calls].count(tuple(parent)) for parent in parents]
    assert 4 <= min(counts) <= max(counts) <= 16


def test_a_second_call_keeps_the_deserving_in_the_hall_and_drops_the_lucky():
    deserving, lucky, hall = creator.Up([1] * 30), creator.Up([0] * 30), tools.HallOfFame(2)
    deserving.fitness.values, lucky.fitness.values = (30.0,), (33.0,)
    hall.update([deserving, lucky])
    run(bits(length=30), Toolbox(), halloffame=hall, ngen=2)
    assert hall[0] == deserving
    assert lucky not in hall


@pytest.mark.parametrize("penalty", [math.inf, math.nan, 1e300])
def test_a_hopeless_fitness_is_worst_and_stays_infinite(penalty):
    toolbox = Toolbox(0.5, lambda genes: penalty if genes[0] else sum(genes))
    population, _ = run(bits(creator.Down), toolbox, ngen=0)
    assert all((one.fitness.values[0] == math.inf) == one[0] for one in population)
    run(population, toolbox, halloffame=(hall := tools.HallOfFame(1)))
    assert sum(hall[0]) == 0


def test_scaling_the_fitness_changes_no_decision():
    def genomes(scale):
        random.seed(3)
        run(bits(), toolbox := Toolbox(scale, lambda genes: scale * sum(genes)), ngen=6)
        return [genes for genes, _ in toolbox.calls]

    assert genomes(2.0**-60) == genomes(1.0) == genomes(2.0**60)


@pytest.mark.parametrize(
    ("select", "keywords", "pairs"),
    [
        (tools.selRandom, {}, {0}),
        (tools.selBest, {}, {4 * 16}),
        (tools.selTournament, {"tournsize": 3}, range(4, 4 * 2 + 1)),
        (tools.selWorst, {}, {190}),
        (tools.selBest, {"fit_attr": "other"}, {190}),
    ],
)
def test_each_selector_gets_its_comparison_set(select, keywords, pairs):
    selection, judge = recognise(functools.partial(select, **keywords)), Judge.of(np.arange(20))
    selection.choose(selection.draw(20, 4, np.random.default_rng(0)), judge)
    assert count_distinct(judge.pairs) in pairs


def test_a_decorated_or_unknown_selector_is_called_as_it_is():
    def contrary(select):
        return functools.wraps(select)(lambda some, k, tournsize: tools.selWorst(some, k))

    toolbox = Toolbox(noise=0.1)
    toolbox.decorate("select", contrary)
    assert isinstance(recognise(toolbox.select), Foreign)
    population, _ = run(bits(), toolbox, "eaMuPlusLambda")
    assert max(map(sum, population)) <= 1


def test_a_selector_in_a_hand_written_loop_picks_as_deap_would_without_noise():
    toolbox = Toolbox(noise=0)
    toolbox.register("select", noisy.Selector(toolbox, tools.selTournament), tournsize=2)
    population = [creator.Up([value]) for value in range(4)]
    chosen = toolbox.select(population, 4000)
    assert all(one is population[one[0]] for one in chosen)
    shares = np.bincount([one[0] for one in chosen]) / 4000
    # The best of two draws with replacement is at most i with probability ((i + 1) / 4)².
    assert shares == pytest.approx([1 / 16, 3 / 16, 5 / 16, 7 / 16], abs=4 * 0.5 / math.sqrt(4000))


def test_a_selector_keeps_samples_between_calls_and_spends_them_on_the_close_call():
    toolbox = Toolbox()
    selector = noisy.Selector(toolbox, tools.selBest, sampler=ne.OCBA(ne.PGG(0.999, delta=0.05)))
    population = [creator.Up([value]) for value in (-30, 10, 10.5, 50)]
    for individual in population:
        individual.fitness.values = toolbox.evaluate(individual)
    assert selector(population, 2) == [[50], [10.5]]
    genomes = [genes for genes, _ in toolbox.calls]
    assert genomes.count((-30,)) == genomes.count((50,)) == 6 < genomes.count((10,))
    selector([toolbox.clone(individual) for individual in population], 2)
    assert selector.nevals == len(toolbox.calls) - 4 == len(genomes) - 4


def test_the_selectors_race_finds_the_best_within_its_budget():
    selector = noisy.Selector(Toolbox(), tools.selBest)
    population = [creator.Up([value]) for value in [*range(10), 9]]
    assert selector.best(population, 2, budget=150) == [[9], [8]]
    assert selector.nevals <= 150 + 10


def test_mistakes_are_refused_before_any_evaluation():
    toolbox, bare, nested, ranking = Toolbox(), base.Toolbox(), Toolbox(), Toolbox()
    nested.register("select", noisy.Selector(nested, tools.selBest))
    ranking.register("select", tools.selRoulette)
    for call, message in [
        (lambda: run(bits(creator.Both), toolbox), "only one objective"),
        (lambda: noisy.Selector(toolbox, tools.selBest)(bits(creator.Both), 2), "one objective"),
        (lambda: run(bits(creator.Flat), toolbox), "weight is 0"),
        (lambda: run(bits(list), toolbox), "needs a DEAP fitness"),
        (lambda: run([], toolbox), "empty"),
        (lambda: run(bits(), bare), "no 'evaluate'"),
        (lambda: run(bits(), nested), "hand-written"),
        (lambda: run(bits(count=4000, length=1), ranking), "pairs"),
        (lambda: run(bits(), toolbox, halloffame=[]), "like tools.HallOfFame"),
        (lambda: run(bits(), toolbox, budget=19), "at least 20"),
        (lambda: run(bits(), toolbox, budgte=99), "Did you mean 'budget'"),
        (lambda: run(bits(), toolbox, sampler=ne.OCBA), "Call it"),
        (lambda: run(bits(), toolbox, "eaMuCommaLambda", lambda_=5), "cannot fill"),
        (lambda: run(bits(), toolbox, "eaMuPlusLambda", cxpb=0.9), "at most 1"),
    ]:
        with pytest.raises(ne.ArgumentError, match=message):
            call()
    assert not toolbox.calls + nested.calls + ranking.calls


@pytest.mark.parametrize("returned", [1.0, (1.0, 2.0), None])
def test_an_evaluation_must_be_a_tuple_of_one_number(returned):
    toolbox = Toolbox()
    toolbox.register("evaluate", lambda genes: returned)
    with pytest.raises(ne.SimulatorError, match="tuple of one number"):
        run(bits(), toolbox)


def test_the_benchmark_runs_each_of_its_scripts(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "benchmarks")
    import deap_swap

    def shortened(make):
        return lambda noise: make(noise)._replace(generations=1)

    for make, noise, after in deap_swap.CASES.values():
        _, *cells = deap_swap.row(shortened(make), noise, after, seeds=[0, 1])
        assert [float(cell.split()[0]) > 0 for cell in cells] == [True] * 3
