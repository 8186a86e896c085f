import numpy as np
import pytest
import xarray as xr

from hctoolkit.analysis import NoResult
from hctoolkit.analysis.binning import bin_edges, bin_means, mean_rates, spike_counts, trial_rates
from hctoolkit.errors import InputError
from hctoolkit.recordings import Population, Recording, Spikes, Trial


def signal(times_ms, values):
    return xr.DataArray(np.array(values, dtype=float), {"time": np.array(times_ms, dtype=float)}, ("time",))


def recording_of(*trials):
    return Recording({"cells": Population("cells", 2)}, trials)


@pytest.mark.parametrize("step_ms", [0.1, 0.025, 1 / 30])
def test_a_spike_on_every_edge_gives_one_spike_in_every_bin(step_ms):
    times_ms = np.round(np.arange(30_000) * step_ms, 9)
    counts = spike_counts(Spikes(np.zeros(30_000, int), times_ms, 1), bin_edges(30_000 * step_ms, step_ms))
    assert counts.shape == (30_000, 1)
    assert (counts == 1).all()


def test_counts_match_numpy_and_the_last_bin_holds_the_end():
    random = np.random.default_rng(0)
    spikes = Spikes.from_unsorted(random.integers(5, size=501), [*random.uniform(-5, 110, 500), 100], 6)
    expected, *_ = np.histogram2d(spikes.times_ms, spikes.neurons, [np.arange(0, 101, 10), np.arange(7) - 0.5])
    assert (spike_counts(spikes, bin_edges(105, 10)) == expected).all()


def test_samples_from_time_zero_open_their_bins():
    assert bin_means(signal([0, 1, 2, 3], [1, 3, 5, 7]), bin_edges(4, 2)).tolist() == [2, 6]


def test_samples_at_the_ends_of_steps_close_their_bins():
    sampled = signal([1, 2, 3, 4], [1, 3, 5, 7])
    assert bin_means(sampled, bin_edges(4, 2)).tolist() == [2, 6]
    assert bin_means(sampled, bin_edges(4, 1)).tolist() == [1, 3, 5, 7]


def test_missing_samples_are_skipped_and_an_empty_bin_is_nan():
    means = bin_means(signal([0, 1, 4, 5], [1, np.nan, 5, 7]), bin_edges(6, 2))
    np.testing.assert_array_equal(means, [1, np.nan, 6])
    assert np.isnan(bin_means(signal([], []), bin_edges(6, 2))).all()


def test_rates_are_in_hertz_over_the_shortest_trial():
    first = Trial(0, "a", 0, 200, {"cells": Spikes.from_unsorted([0, 0, 1], [10, 20, 150], 2)})
    second = Trial(0, "a", 1, 350, {"cells": Spikes.from_unsorted([1, 1], [50, 300], 2)})
    both = recording_of(first, second)
    assert trial_rates(both, "cells", 100).values.tolist() == [[[20, 0], [0, 10]], [[0, 10], [0, 0]]]
    assert mean_rates(both, "cells", 100).values.tolist() == [[10, 5], [0, 5]]


def test_time_that_was_not_recorded_is_not_taken_for_silence():
    trial = Trial(0, "a", 0, 200, {"cells": Spikes.from_unsorted([0], [150], 2)}, phases={"test": (100, 200)})
    with pytest.raises(NoResult, match="not recorded"):
        mean_rates(recording_of(trial), "cells", 50)


def test_bins_that_do_not_fit_are_refused_with_the_reason():
    with pytest.raises(NoResult, match="longer than the 20 ms"):
        bin_edges(20, 30)
    with pytest.raises(InputError, match="Use longer bins"):
        bin_edges(1e6, 1e-6)
