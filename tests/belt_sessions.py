"""Treadmill sessions drawn from rates that a test states, with no simulator."""

from types import SimpleNamespace

import numpy as np
import xarray as xr

from hctoolkit.recordings import Population, Recording, Spikes, Trial


def bell(value, centre, width, peak_hz=25):
    return 0.5 + peak_hz * np.exp(-0.5 * ((value - centre) / width) ** 2)


def belt_session(rates_hz, *, runs=20, run_ms=4000, speeds=(30, 50), seed=0, refractory_ms=0):
    """`rates_hz(run)` gives each cell's rate from the run's t (ms), distance, x and y (cm) and theta, at each ms."""
    random, trials = np.random.default_rng(seed), []
    t = np.arange(run_ms) + 0.5
    for index, speed in enumerate(random.permutation(np.linspace(*speeds, runs))):
        knots = np.arange(0, run_ms + 500, 500)
        x, y = (np.interp(t, knots, random.uniform(-5, 5, len(knots))) for _ in "xy")
        theta = 2 * np.pi * (8 * t / 1000 + random.uniform(0, 2))
        trains = []
        for rate_hz in rates_hz(SimpleNamespace(t=t, distance=speed * t / 1000, x=x, y=y, theta=theta)):
            train = t[random.random(run_ms) < rate_hz / 1000]
            trains.append(train[np.diff(train, prepend=-np.inf) > refractory_ms])
        neurons = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        spikes = {"cells": Spikes.from_unsorted(neurons, np.concatenate(trains), len(trains))}
        signals = {
            name: xr.DataArray(values[2::5], {"time": t[2::5]}, attrs={"units": unit})
            for name, values, unit in (("x", x, "cm"), ("y", y, "cm"), ("lfp", np.cos(theta), "mV"))
        }
        trials.append(Trial(0, "runs", index, float(run_ms), spikes, signals, parameters={"speed": speed}))
    return Recording({"cells": Population("cells", len(trains))}, tuple(trials), parameter_units={"speed": "cm/s"})
