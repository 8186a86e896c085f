"""Reading elapsed time from the state of a population, after Itskov et al. (2011)."""

from typing import Annotated

import numpy as np
import xarray as xr

from hctoolkit.analysis.arguments import Duration, Hertz, Limits, Milliseconds, PopulationName
from hctoolkit.analysis.binning import each_trial_rates, trial_rates
from hctoolkit.analysis.registry import analysis
from hctoolkit.analysis.result import NoResult, Number, Result
from hctoolkit.recordings.model import Recording

DECODER_NUMBERS = {
    "error": Number("s", "mean absolute error of the decoded time"),
    "shuffled_error": Number("s", "the same, after each trial is rotated in time by a random amount"),
    "p": Number("", "chance that such a shuffle decodes as well"),
    "cells": Number("", "cells used"),
}
PSEUDO_COUNT = 0.5  # so that a state which training never saw is unlikely, not impossible
RATE_STATE_EDGES = (0.05, 0.25)
_SMOOTHING_STEPS = 10  # per bin
_SUBSET_REPEATS = 5


def leave_one_out(states: np.ndarray, n_states: int) -> np.ndarray:
    """The most likely bin of each (trial, time), by naive Bayes trained on the other trials.

    `states` holds whole numbers below `n_states`, with the dimensions (trial, time, cell).

    >>> leave_one_out(np.array([[[0], [1]], [[0], [1]], [[0], [0]]]), 2)[2]
    array([0, 0])
    """
    trials, bins, _ = states.shape
    seen = (states[:, :, None, :] == np.arange(n_states, dtype=states.dtype)[:, None]).reshape(trials, bins, -1)
    counts = seen.sum(axis=0, dtype=np.float32)
    # Every bin has the same number of training trials, so the probabilities need no denominator.
    log_counts = np.log(counts + PSEUDO_COUNT)
    without_own = np.log(np.maximum(counts - 1, 0) + PSEUDO_COUNT) - log_counts
    decoded = np.empty((trials, bins), dtype=int)
    for trial in range(trials):
        own = seen[trial].astype(np.float32)
        decoded[trial] = (own @ (log_counts + own * without_own).T).argmax(axis=1)
    return decoded


def decoding_result(
    states: np.ndarray, n_states: int, times_ms: np.ndarray, *, shuffles: int = 100, seed: int = 0
) -> Result:
    """Decode `states` (trial, time, cell), and compare with shuffles and with random subsets of the cells."""
    trials, bins, cells = states.shape
    if trials < 2 or bins < 2:
        raise NoResult(f"Decoding needs two trials and two bins or more; there are {trials} and {bins}.")
    if not (states != states[:1, :1]).any():
        raise NoResult("No cell ever changes its state, so there is nothing to decode.")
    states, times_s = states.astype(np.int8), np.asarray(times_ms) / 1000
    random = np.random.default_rng(seed)

    def error_s(some: np.ndarray) -> float:
        return float(np.abs(times_s[leave_one_out(some, n_states)] - times_s).mean())

    decoded_s = times_s[leave_one_out(states, n_states)]
    error = float(np.abs(decoded_s - times_s).mean())
    shuffled = np.array(
        [error_s(np.stack([np.roll(one, random.integers(bins), axis=0) for one in states])) for _ in range(shuffles)]
    )
    sizes = np.unique(np.geomspace(1, cells, 7).round().astype(int))
    by_size = [
        np.mean([error_s(states[:, :, random.choice(cells, size, replace=False)]) for _ in range(_SUBSET_REPEATS)])
        for size in sizes[:-1]
    ]
    seconds = {"units": "s"}
    data = xr.Dataset(
        {
            "decoded": (("trial", "time"), decoded_s, seconds),
            "shuffled_error": ("shuffle", shuffled, seconds),
            "error_by_cells": ("cells", [*by_size, error], seconds),
        },
        {"time": ("time", np.asarray(times_ms), {"units": "ms"}), "cells": sizes},
    )
    numbers = {"error": error, "cells": cells}
    if shuffles:
        numbers |= {"shuffled_error": shuffled.mean(), "p": (1 + np.sum(shuffled <= error + 1e-12)) / (1 + shuffles)}
    return Result(numbers, data)


def rate_states(rates: np.ndarray) -> np.ndarray:
    """Low (0), medium (1) or high (2), against each cell's peak averaged over trials.

    `rates` has the dimensions (trial, time, cell).

    >>> rate_states(np.array([[[0.5], [2.0], [10.0]]])).ravel().tolist()
    [0, 1, 2]
    """
    peaks = rates.max(axis=1).mean(axis=0)
    low, high = RATE_STATE_EDGES
    return (rates > low * peaks).astype(np.int8) + (rates > high * peaks)


def smoothed_rates(recording: Recording, population: str, bin_ms: float, sigma_ms: float) -> xr.DataArray:
    """Spike rates (trial, time, neuron), smoothed with a Gaussian before they are binned."""
    from scipy.ndimage import gaussian_filter1d

    rates = trial_rates(recording, population, bin_ms)
    if sigma_ms > 0:
        step_ms, (_, bins, neurons) = bin_ms / _SMOOTHING_STEPS, rates.shape
        for trial, fine in enumerate(each_trial_rates(recording, population, step_ms)):
            smooth = gaussian_filter1d(fine.values, sigma_ms / step_ms, axis=0, mode="reflect")
            rates.values[trial] = smooth[: bins * _SMOOTHING_STEPS].reshape(bins, -1, neurons).mean(axis=1)
    return rates


@analysis(numbers=DECODER_NUMBERS)
def rate_decoder(
    recording: Recording,
    *,
    population: PopulationName,
    variable: str | None = None,
    bin: Duration = 500,
    smoothing: Annotated[Milliseconds, Limits(at_least=0)] = 250,
    rate_range: tuple[Hertz, Hertz] = (0.1, 15),
    shuffles: Annotated[int, Limits(at_least=0, at_most=100_000)] = 100,
    seed: Annotated[int, Limits(at_least=0)] = 0,
) -> Result:
    """Elapsed time decoded from the rates in one bin, by a model that never saw the trial.

    In each bin a cell is low, medium or high: up to 5%, up to 25% or over 25% of its peak. Cells count
    as independent, and the most likely time wins (Itskov et al. 2011). Spikes are smoothed with a
    Gaussian whose sigma is `smoothing`, and only cells with a mean rate within `rate_range` are used.
    A recorded `variable` takes the place of spikes, with no smoothing and every cell that is ever active.
    """
    if variable is None:
        rates = smoothed_rates(recording, population, bin, smoothing)
        mean_hz = rates.values.mean(axis=(0, 1))
        used = (mean_hz >= rate_range[0]) & (mean_hz <= rate_range[1])
        if not used.any():
            raise NoResult(f"No cell of {population} fires between {rate_range[0]:g} and {rate_range[1]:g} Hz.")
    else:
        rates = trial_rates(recording, population, bin, variable)
        used = rates.values.max(axis=(0, 1)) > 0
    return decoding_result(rate_states(rates.values[:, :, used]), 3, rates["time"].values, shuffles=shuffles, seed=seed)
