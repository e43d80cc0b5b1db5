import copy
import pickle

import numpy as np
import pytest
from scipy import stats

import noisyea as ne
from noisyea.running.streams import Recycler, Seeds


def test_streams_have_distinct_seeds_that_fit_31_bits():
    seeds = Seeds(7)([*range(100_000), *range(2**30, 2**30 + 1000)])
    assert len(set(seeds)) == len(seeds)
    assert 0 <= min(seeds) <= max(seeds) < 2**31


def test_neighbouring_streams_look_independent():
    recycler = Recycler()
    draws = np.array([recycler.generator(seed).random() for seed in Seeds(1)(range(5000))])
    assert stats.kstest(draws, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / np.sqrt(len(draws))


def test_a_rekeyed_generator_equals_a_new_one():
    recycler = Recycler()
    recycler.generator(1).integers(10, size=3, dtype=np.uint32)  # Leaves half a word buffered.
    expected = np.random.Generator(np.random.Philox(key=5)).integers(99, size=9, dtype=np.uint32)
    assert np.array_equal(recycler.generator(5).integers(99, size=9, dtype=np.uint32), expected)


@pytest.mark.parametrize(
    "keep",
    [
        lambda rng: rng.random,
        lambda rng: np.random.Generator(rng.bit_generator).random,
        lambda rng: rng.spawn(2)[1].random,
        lambda rng: copy.deepcopy(rng).spawn(1)[0].random,
        lambda rng: pickle.loads(pickle.dumps(rng)).random,
    ],
)
def test_a_generator_that_is_kept_or_spawned_from_stays_right(keep):
    recycler = Recycler()
    kept = [keep(recycler.generator(seed)) for seed in (1, 2, 1)]
    first, second, third = (draw() for draw in kept)
    assert first == third == keep(ne.generator(1))()
    assert second == keep(ne.generator(2))() != first
