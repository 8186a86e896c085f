"""The seven nested Poisson models of 100 cells over 40 runs of 16 s in bins of 1 ms, against statsmodels."""

import resource
import time

import numpy as np
import xarray as xr

from hctoolkit.analysis.running.design import treadmill_design
from hctoolkit.analysis.running.nested_models import MODELS, nested_glms
from hctoolkit.recordings.model import Population, Recording, Spikes, Trial

CELLS, RUNS, RUN_MS = 100, 40, 16_000
PEER_CELLS = (30, 51, 72)  # one each of time, distance and place


def session() -> Recording:
    """Cells that are in turn tuned to time, distance, place and nothing, with a refractory period of 2 ms."""
    random = np.random.default_rng(0)
    times_ms, trials = np.arange(RUN_MS) + 0.5, []
    for index in range(RUNS):
        speed = random.uniform(35, 49)
        x, y = (np.interp(times_ms, np.linspace(0, RUN_MS, 17), random.uniform(-8, 8, 17)) for _ in range(2))
        trains = []
        for cell in range(CELLS):
            share = 0.1 + 0.8 * cell / CELLS
            from_centre = (
                np.hypot(x - 10 * share + 5, y) / 3,
                np.inf,
                (times_ms - share * RUN_MS) / 1200,
                (speed * times_ms / 1000 - share * 600) / 50,
            )[cell % 4]
            train = times_ms[random.random(RUN_MS) < (0.5 + 12 * np.exp(-0.5 * from_centre**2)) / 1000]
            trains.append(train[np.diff(train, prepend=-10) > 2])
        neurons = np.repeat(np.arange(CELLS), [len(train) for train in trains])
        spikes = {"cells": Spikes.from_unsorted(neurons, np.concatenate(trains), CELLS)}
        signals = {
            name: xr.DataArray(values[16::33], {"time": times_ms[16::33]}, attrs={"units": "cm"})
            for name, values in (("x", x), ("y", y))
        }
        trials.append(Trial(0, "runs", index, RUN_MS, spikes, signals, parameters={"speed": speed}))
    return Recording({"cells": Population("cells", CELLS)}, tuple(trials), parameter_units={"speed": "cm/s"})
