import math

import pytest

import noisyea as ne

LINE = ne.Real(-5, 5)


def test_an_exception_keeps_its_cause_and_shows_only_the_users_lines():
    def simulate(x, rng):
        return 1 / 0

    with pytest.raises(ne.SimulatorError, match="return 1 / 0") as caught:
        ne.minimize(simulate, LINE, budget=100)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert "simulator.py" not in str(caught.value)


def test_retries_use_the_same_seed_and_count_against_the_budget():
    calls, broken = [], set()

    def flaky(x, rng):
        calls.append((x, noise := rng.normal()))
        if len(calls) % 10 == 0 and calls.count(calls[-1]) == 1:
            broken.add(calls[-1])
            raise OSError("lost the network")
        return x * x + noise

    result = ne.minimize(flaky, LINE, budget=500, rng=1, retries=1)
    assert result.nfev == len(calls) <= 500
    assert result.failures == len(broken) > 30
    assert sum(calls.count(call) == 2 for call in broken) > 0.7 * len(broken)


def test_a_failure_that_outlasts_its_retries_raises():
    with pytest.raises(ne.SimulatorError, match="not finite"):
        ne.minimize(lambda x, rng: math.nan if x > 0 else x, LINE, budget=500, rng=1, retries=2)


@pytest.mark.parametrize("rate", [0.7, 0.95])
@pytest.mark.parametrize("algorithm", [None, ne.EA(), ne.Annealing()])
def test_a_design_that_mostly_fails_cannot_win_on_its_good_runs(algorithm, rate):
    def simulate(x, rng):
        if x["mode"] == "reckless":
            return math.nan if rng.random() < rate else -100 + rng.normal()
        return x["a"] ** 2 + rng.normal()

    space = {"mode": ne.Categorical(["reckless", "safe"]), "a": LINE}
    for seed in range(3):
        result = ne.minimize(
            simulate, space, budget=1500, rng=seed, on_error="skip", algorithm=algorithm
        )
        assert (result.x["mode"], result.failure_rate) == ("safe", 0)
        assert result.failures > 0


def test_nor_can_such_an_alternative():
    def simulate(name, rng):
        return math.nan if name == "reckless" and rng.random() < 0.7 else len(name) + rng.normal()

    for seed in range(10):
        result = ne.select_best(
            simulate,
            ["reckless", "safe", "ok"],
            direction="maximize",
            budget=200,
            rng=seed,
            on_error="skip",
        )
        assert result.best == "safe"
        assert result.alternatives[0].failures == result.failures > 0


def test_random_failures_do_little_harm_and_their_rate_is_reported():
    def simulate(x, rng):
        return math.inf if rng.random() < 0.2 else 100 * x * x + rng.normal()

    result = ne.minimize(simulate, LINE, budget=3000, rng=1, on_error="skip")
    attempts = result.spent["estimate"]
    assert result.failure_rate == pytest.approx(0.2, abs=4 * math.sqrt(0.16 / attempts))
    assert 100 * result.x**2 < 0.5
    assert abs(result.fun) < 1


@pytest.mark.parametrize(
    "options", [{"on_error": "skip"}, {"on_error": "skip", "retries": 2}, {"retries": 1}]
)
@pytest.mark.parametrize("algorithm", [None, ne.EA(), ne.Annealing()])
def test_a_simulator_that_always_fails_stops_early_with_its_first_traceback(algorithm, options):
    calls = []

    def simulate(x, rng):
        calls.append(x)
        raise KeyError(f"call {len(calls)}")

    with pytest.raises(ne.SimulatorError, match="KeyError: 'call ") as caught:
        ne.minimize(simulate, LINE, budget=100_000, rng=1, algorithm=algorithm, **options)
    assert len(calls) <= 100
    assert "'call 1'" in caught.value.result.first_failure
