"""Drive the optimizer yourself, as when replications come from a queue or a laboratory."""

import noisyea as ne


def experiment(x, rng):
    if rng.random() < 0.02:
        raise TimeoutError("the rig did not answer")
    return 90 - ((x["temperature"] - 180) / 15) ** 2 + 4 * (x["catalyst"] == "B") + rng.normal(0, 2)


space = {"temperature": ne.Real(120, 240), "catalyst": ne.Categorical(["A", "B", "C"])}
optimizer = ne.Optimizer(space, budget=600, direction="maximize", rng=1)
while not optimizer.done:
    for request in optimizer.ask():  # These may run in any order, or all at once.
        try:
            value = experiment(request.x, request.rng)
        except TimeoutError as error:
            optimizer.fail(request, error)
        else:
            optimizer.tell(request, value)
print(optimizer.result())
