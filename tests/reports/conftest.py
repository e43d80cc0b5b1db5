import numpy as np
import pytest
from matplotlib import pyplot

import noisyea as ne

SPACE = {
    "$a_b$": ne.Real(1e-5, 1, log=True),
    "<b>x": ne.Categorical(["<i>one", r"$\frac$", ("a", 1)]),
    "bits": ne.Binary(6),
    "order": ne.Permutation(4),
    "長さ": ne.Integer(0, 9, size=2),
}
START = {"$a_b$": 0.5, "<b>x": ("a", 1), "bits": [1] * 6, "order": [3, 2, 1, 0], "長さ": [9, 9]}


def simulate(x, rng):
    if rng.random() < 0.03:
        raise ValueError("<b>out of stock</b>")
    cost = (np.log10(x["$a_b$"]) + 2) ** 2 + (x["<b>x"] != r"$\frac$") + 0.3 * x["bits"].sum()
    cost += 0.1 * np.abs(x["order"] - np.arange(4)).sum() + 0.1 * np.abs(x["長さ"] - 4).sum()
    return {"objective": cost * rng.gamma(16, 1 / 16), "$late_$": rng.random(), "<u>wait": 2.0}


@pytest.fixture(scope="session")
def search():
    """Run with every kind of variable, awkward names, a start, a constraint and failures."""
    return ne.minimize(
        simulate,
        SPACE,
        budget=800,
        rng=1,
        algorithm=ne.EA(sampler=ne.Fixed(1)),
        x0=START,
        constraints={"$late_$": ne.AtMost(0.9)},
        on_error="skip",
    )


@pytest.fixture(scope="session")
def selection():
    means = {"far": 30.0, "$a_b$": 10.0, "<b>twin": 10.0}
    return ne.select_best(
        lambda mean, rng: rng.normal(mean, 2),
        means,
        direction="minimize",
        procedure=ne.ranking.Rinott(1.0, 0.95),
        rng=1,
    )


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
