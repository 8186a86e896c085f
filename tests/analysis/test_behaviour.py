from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from hctoolkit.analysis.behaviour import belt_run, position_cm
from hctoolkit.errors import InputError
from hctoolkit.recordings import Recording, Trial

TIMES_MS = np.arange(0, 4001, 20.0)
RAMP = 0.4 * (1 - np.exp(-TIMES_MS / 500))


def trial_with(unit):
    signal = xr.DataArray(RAMP, {"time": TIMES_MS}, attrs={"units": unit})
    return Trial(0, "runs", 0, 4000, signals={"signal": signal}, parameters={"final": 0.4})


@pytest.mark.parametrize(("speed", "tau_ms"), [("signal", 0), ("final", 500)])
def test_distance_is_the_integral_of_speed_in_cm(speed, tau_ms):
    run = belt_run(Recording({}, (), parameter_units={"final": "m/s"}), trial_with("m/s"), speed, tau_ms)
    seconds = run.times_ms / 1000
    np.testing.assert_allclose(run.distances_cm, 40 * (seconds - 0.5 * (1 - np.exp(-seconds / 0.5))), atol=0.01)


def test_a_speed_or_position_without_a_fitting_unit_is_refused():
    with pytest.raises(InputError, match="final has no unit"):
        belt_run(Recording({}, ()), trial_with(""), "final", 0)
    with pytest.raises(InputError, match="signal is in px"):
        position_cm(trial_with("px"), ["signal"])


def test_a_speed_that_is_mostly_unknown_gives_no_distance():
    with pytest.raises(InputError, match="too little to give the distance"):
        belt_run(Recording({}, ()), replace(trial_with("m/s"), duration_ms=9000), "signal", 0)
