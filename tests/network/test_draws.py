import numpy as np
from scipy import stats

from hctoolkit.network import draws


def test_the_bits_are_splitmix64():
    def splitmix(state):
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return state, z ^ z >> 31

    state = key = 2**64 - 12345
    for bits in draws.random_bits(key, np.arange(50)).tolist():
        state, expected = splitmix(state)
        assert bits == expected


def test_draws_are_uniform_and_unrelated_between_neighbouring_targets_and_streams():
    counters = (np.arange(400)[:, None] << 32) + np.arange(500)
    first, second = (draws.uniform(draws.stream_key("stream", k), counters) for k in range(2))
    assert 0 < first.min() < first.max() < 1
    assert stats.kstest(first.ravel(), "uniform").pvalue > 1e-3
    for a, b in (first[1:], first[:-1]), (first[:, 1:], first[:, :-1]), (first, second):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / np.sqrt(a.size)
