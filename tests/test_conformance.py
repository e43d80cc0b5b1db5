"""What the driver promises, for every algorithm and every selection procedure."""

import dataclasses
import inspect
import math
import random
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import noisyea as ne
from noisyea.ranking.contest import Procedure
from noisyea.requests import Algorithm

SPACE = {"a": ne.Real(-2, 2), "bits": ne.Binary(3), "order": ne.Permutation(3)}
SMALL = ne.EA(population=4, sampler=ne.Fixed(2))
ALGORITHMS = [
    ne.Auto(),
    ne.Auto(batch=32),
    SMALL,
    ne.EA(population=4, sampler=ne.OCBA(stop=ne.PGG(0.7), n0=4, batch=3), crn=True),
    ne.EA(population=4, selection=ne.NATS(sampling=ne.Fixed(3))),
    ne.Islands(SMALL, islands=2, interval=2),
    ne.Annealing(),
]
NEEDED = {"delta": 0.3, "p_star": 0.8, "sigma": 0.5, "theta": 2, "standard": 0.3}
NEEDED |= {"means": [0.2, 0.7, 0.3], "deviations": 0.5}


def public(base, module):
    classes = {getattr(module, name) for name in module.__all__}
    subclasses = [c for c in classes if inspect.isclass(c) and issubclass(c, base)]
    return sorted(subclasses, key=lambda c: c.__name__)


def with_needed_settings(kind):
    fields = [f.name for f in dataclasses.fields(kind) if f.default is dataclasses.MISSING]
    extra = ["p_star"] if kind is ne.ranking.IntervalElimination else []
    return kind(**{name: NEEDED[name] for name in fields + extra})


PROCEDURES = [None, *map(with_needed_settings, public(Procedure, ne.ranking))]


class Case:
    def __init__(self, method):
        self.method, self.calls = method, 0

    def run(self, trouble=lambda calls, rng: None, **options):
        def simulate(x, rng):
            self.calls += 1
            if (value := trouble(self.calls, rng)) is not None:
                return value
            if isinstance(x, dict):
                return (
                    x["bits"].sum() + x["order"][0] - x["a"] ** 2 + rng.normal() * (1 + x["a"] ** 2)
                )
            return rng.random() < x if self.is_bernoulli else x + 0.5 * rng.normal()

        self.calls, options = 0, {"budget": 150, "rng": 3, **options}
        if isinstance(self.method, Algorithm):
            return ne.maximize(simulate, SPACE, algorithm=self.method, **options)
        return ne.select_best(
            simulate,
            NEEDED["means"],
            direction="maximize",
            procedure=self.method,
            **options,
        )

    @property
    def is_bernoulli(self):
        return isinstance(self.method, ne.ranking.SobelHuyett | ne.ranking.BechhoferKieferSobel)


@pytest.fixture(params=ALGORITHMS + PROCEDURES, ids=lambda method: type(method).__name__)
def case(request):
    return Case(request.param)


def test_every_algorithm_is_covered():
    assert {type(algorithm) for algorithm in ALGORITHMS} == set(public(Algorithm, ne))


def test_the_result_is_the_same_in_any_order_of_completion(case):
    reference = case.run()
    assert reference.nfev == case.calls <= 150
    with ThreadPoolExecutor(3) as executor:
        jitter = random.Random(0)
        assert (
            case.run(lambda *_: time.sleep(jitter.random() / 5000), workers=executor) == reference
        )


def test_a_broken_run_resumes_without_simulating_twice(case, tmp_path):
    reference, store = case.run(), tmp_path / "run.db"
    stop = reference.nfev * 2 // 3
    with pytest.raises(ne.SimulatorError):
        case.run(lambda calls, rng: math.nan if calls == stop else None, store=store)
    assert not ne.load(store).finished
    assert case.run(store=store) == reference == ne.load(store)
    assert case.calls == reference.nfev - (stop - 1)


def test_skipped_failures_count_against_the_budget(case):
    result = case.run(lambda calls, rng: math.inf if calls % 5 == 2 else None, on_error="skip")
    assert result.nfev == case.calls <= 150
    assert result.failures == (case.calls + 3) // 5
