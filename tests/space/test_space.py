import json
import math

import numpy as np
import pytest
from scipy import stats

import noisyea as ne
from noisyea.space import Space

MIXED = {
    "rate": ne.Real(1e-3, 10, log=True),
    "counts": ne.Integer(-3, 3, size=2),
    "bits": ne.Binary(11),
    "kind": ne.Categorical(["a", (1, 2), None, 2.5]),
    "order": ne.Permutation(4),
}


def test_x_has_python_scalars_and_arrays_where_there_is_a_size():
    space = Space(MIXED)
    x = space.decode(space.sample(np.random.default_rng(0), 1)[0])
    assert type(x["rate"]) is float
    assert x["counts"].dtype == x["bits"].dtype == x["order"].dtype == np.int64
    assert sorted(x["order"]) == [0, 1, 2, 3]
    assert type(Space(ne.Integer(0, 5)).decode(np.array([2.0]))) is int


def test_genomes_survive_decoding_packing_and_a_stored_space():
    space = Space(MIXED)
    stored = Space.from_json(json.loads(json.dumps(space.to_json())))
    for genome in space.sample(np.random.default_rng(1), 50):
        assert np.array_equal(
            space.encode(stored.decode(stored.unpack(space.pack(genome)))), genome
        )


def test_samples_are_uniform_on_their_scale():
    rng = np.random.default_rng(2)
    logs = np.log10(Space(ne.Real(1e-3, 10, log=True)).sample(rng, 2000)[:, 0])
    assert stats.kstest(logs, stats.uniform(-3, 4).cdf).pvalue > 0.001
    counts = np.bincount(Space(ne.Integer(0, 4)).sample(rng, 2000)[:, 0].astype(int))
    assert len(counts) == 5
    assert stats.chisquare(counts).pvalue > 0.001


def test_a_small_space_lists_each_point_once():
    space = Space({"a": ne.Binary(2), "p": ne.Permutation(3), "r": ne.Real(0.5, 0.5)})
    assert space.count == len(np.unique(space.points(), axis=0)) == 24


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ne.Real(2, 1), "reversed"),
        (lambda: ne.Integer(2, 1), r"Write Integer\(1, 2\)"),
        (lambda: ne.Real(0, math.inf), "finite"),
        (lambda: ne.Real(-1e308, 1e308), "too wide"),
        (lambda: ne.Real(math.nan, 1), "finite"),
        (lambda: ne.Integer(0, math.inf), "whole number"),
        (lambda: ne.Integer(0, 2.5), "whole number"),
        (lambda: ne.Real(0, 1, log=True), "positive lower bound"),
        (lambda: ne.Real(0, 1, sise=3), "Did you mean 'size'"),
        (lambda: ne.Categorical([]), "at least one"),
        (lambda: ne.Categorical("abc"), "list or a tuple"),
        (lambda: ne.Categorical(range(10**12)), "at most"),
        (lambda: ne.Binary(0), "at least 1"),
        (lambda: ne.Binary(10**12), "at most"),
        (lambda: Space({}), "dict of them"),
        (lambda: Space({"a": (0, 1)}), r"space\['a'\] must be a variable"),
        (lambda: Space(ne.Integer(0, 5)).encode(6), "between 0 and 5"),
        (lambda: Space(ne.Integer(0, 5)).encode(1.5), "whole"),
        (lambda: Space(ne.Permutation(3)).encode([0, 1, 1]), "once"),
        (lambda: Space(ne.Real(0, 1, size=2)).encode([0]), "list of 2"),
        (lambda: Space(ne.Categorical(["a"])).encode("b"), "one of"),
        (lambda: Space(MIXED).encode({"rat": 1}), "Did you mean 'rate'"),
        (lambda: Space(MIXED).encode({"rate": 1}), "lacks"),
    ],
)
def test_bad_spaces_and_points_are_refused(make, words):
    with pytest.raises(ValueError, match=words) as caught:
        make()
    assert isinstance(caught.value, ne.NoisyEAError)
