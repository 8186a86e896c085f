"""Exact comparison of trials, for the tests of reproducibility."""

import numpy as np
import xarray as xr


def assert_same_trials(first, second):
    assert len(first) == len(second) > 0
    for a, b in zip(first, second, strict=True):
        assert (a.run, a.condition, a.index, a.duration_ms) == (b.run, b.condition, b.index, b.duration_ms)
        assert (a.phases, a.parameters) == (b.phases, b.parameters)
        assert (set(a.spikes), set(a.signals)) == (set(b.spikes), set(b.signals))
        for name in a.spikes:
            np.testing.assert_array_equal(a.spikes[name].neurons, b.spikes[name].neurons)
            np.testing.assert_array_equal(a.spikes[name].times_ms, b.spikes[name].times_ms)
        for name in a.signals:
            xr.testing.assert_identical(a.signals[name], b.signals[name])
