import numpy as np
import pytest
import xarray as xr

from hctoolkit.analysis import NoResult
from hctoolkit.analysis.rhythms.field import field_around, field_from_spikes
from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Spikes, Trial


def trial_with(values, step_ms=2.0):
    times_ms = step_ms * np.arange(len(values))
    dimensions = ("time", "neuron")[: np.ndim(values)]
    signal = xr.DataArray(values, {"time": times_ms}, dimensions, attrs={"units": "mV"})
    return Trial(0, "a", 0, times_ms[-1], signals={"lfp": signal})


def test_the_field_of_spikes_is_an_alpha_current_smoothed_forwards_and_backwards():
    from scipy.signal import filtfilt

    times_ms = np.random.default_rng(0).uniform(200, 800, 300)
    since = np.maximum(np.arange(1000)[:, None] - np.floor(times_ms), 0) / 1.5
    expected = filtfilt(np.hanning(30), 1, (since * np.exp(1 - since)).sum(axis=1))
    assert field_from_spikes(times_ms, 1000) == pytest.approx(expected * 300 / expected.sum(), abs=1e-6)


def test_a_window_counts_from_the_event_and_pools_the_populations():
    spikes = {name: Spikes(np.array([0, 0]), np.array([50.0, 700.2]), 1) for name in "EI"}
    field = field_around(Trial(0, "a", 0, 1000, spikes), 600, (-200, 300), populations=["E", "I"], signal=None)
    assert field.values.sum() == pytest.approx(2)
    assert field.times_ms[field.values.argmax()] == pytest.approx(103, abs=1)


def test_a_variable_of_many_neurons_is_averaged():
    field = field_around(trial_with(np.tile([1.0, 3.0], (100, 1))), 0, None, populations=None, signal="lfp")
    assert (set(field.values), field.rate_hz, field.unit) == ({2}, 500, "mV")


def test_missing_samples_give_no_result():
    with pytest.raises(NoResult, match="missing samples"):
        field_around(trial_with([0, np.nan, 0, 0]), 0, None, populations=None, signal="lfp")


@pytest.mark.parametrize(
    ("window", "sources", "message"),
    [
        ((-60, 50), (None, "lfp"), "does not fit"),
        ((0, 160), (None, "lfp"), "does not fit"),
        ((50, 0), (None, "lfp"), "must end after"),
        (None, (None, None), "Give either"),
        (None, (["E"], "lfp"), "Give either"),
        (None, (None, "eeg"), "eeg was not recorded"),
    ],
)
def test_a_field_that_cannot_be_made_is_refused(window, sources, message):
    with pytest.raises(InputError, match=message):
        field_around(trial_with(np.zeros(101)), 50, window, populations=sources[0], signal=sources[1])
