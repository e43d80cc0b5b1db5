import math
import pickle

import pytest

import noisyea as ne

SPACE = {"a": ne.Real(-5, 5), "n": ne.Integer(0, 9)}


def simulate(x, rng):
    return x["a"] ** 2 + x["n"] + rng.normal()


def answer(optimizer, most=math.inf):
    told = 0
    while not optimizer.done and told < most:
        request = optimizer.ask()[-1]
        optimizer.tell(pickle.loads(pickle.dumps(request)), simulate(request.x, request.rng))
        told += 1
    return told


def test_it_is_the_run_of_minimize():
    optimizer = ne.Optimizer(SPACE, budget=200, rng=4)
    answer(optimizer)
    assert optimizer.ask() == []
    assert optimizer.result() == ne.minimize(simulate, SPACE, budget=200, rng=4)


def test_a_request_is_answered_once_and_a_bad_value_leaves_it_open():
    optimizer = ne.Optimizer(SPACE, budget=200, rng=4)
    request = optimizer.ask()[0]
    with pytest.raises(ne.SimulatorError, match="not finite"):
        optimizer.tell(request, math.nan)
    optimizer.tell(request, 1.0)
    for stranger in (request, ne.Optimizer(SPACE, budget=200, rng=5).ask()[1], "text"):
        with pytest.raises(ne.ArgumentError, match="not an open request"):
            optimizer.tell(stranger, 1.0)


def test_failures_are_counted_and_avoided():
    optimizer, failed = ne.Optimizer(SPACE, budget=600, rng=4), 0
    while not optimizer.done:
        for request in optimizer.ask():
            if request.x["n"] < 3:
                optimizer.fail(request, "no licence")
                failed += 1
            else:
                optimizer.tell(request, simulate(request.x, request.rng))
    result = optimizer.result()
    assert result.x["n"] >= 3
    assert result.failures == failed > 0
    assert "no licence" in result.first_failure


def test_result_ends_a_run_early():
    optimizer = ne.Optimizer(SPACE, budget=2000, rng=4)
    answer(optimizer, most=155)
    result = optimizer.result()
    assert optimizer.done
    assert (result.nfev, result.finished) == (155, False)


@pytest.mark.parametrize("ended", [True, False])
def test_it_resumes_in_the_middle_of_a_batch(tmp_path, ended):
    first = ne.Optimizer(SPACE, budget=200, rng=4, store=tmp_path / "run.db")
    answer(first, most=77)
    if ended:
        first.result()
    del first
    second = ne.Optimizer(SPACE, budget=200, store=tmp_path / "run.db")
    told = answer(second)
    assert second.result() == ne.minimize(simulate, SPACE, budget=200, rng=4)
    assert told == second.result().nfev - 77
