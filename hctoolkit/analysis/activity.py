"""What any recording is asked first: rates, regularity, rasters and traces."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

import numpy as np
import xarray as xr

from hctoolkit.analysis.arguments import Count, Duration, Limits, PopulationName, SignalName
from hctoolkit.analysis.binning import bin_edges, bin_index, signal_of, spikes_of
from hctoolkit.analysis.registry import analysis
from hctoolkit.analysis.result import NoResult, Number, Result
from hctoolkit.recordings.model import Recording, Trial

TrialNumber = Annotated[int, Limits(at_least=0)]

_MOST_RASTER_SPIKES = 60_000
_MOST_TRACE_SAMPLES = 4000


def nth_trial(recording: Recording, number: int) -> Trial:
    if number >= len(recording.trials):
        raise NoResult(f"There is no trial {number}: there are {len(recording.trials)}, counted from 0.")
    return recording.trials[number]


def evenly_chosen(count: int, most: int) -> np.ndarray:
    """At most `most` indices spread over `range(count)`.

    >>> evenly_chosen(10, 4).tolist()
    [0, 3, 6, 9]
    """
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


@analysis(
    numbers={
        "mean": Number("Hz", "mean over neurons and trials"),
        "median": Number("Hz", "rate of the median neuron"),
        "max": Number("Hz", "rate of the most active neuron"),
        "active": Number("", "fraction of neurons that fire at all"),
    }
)
def firing_rate(recording: Recording, *, population: PopulationName, bin: Duration | None = None) -> Result:
    """Spikes per neuron and second, silent neurons included.

    `bin` affects only the figure of the rate over time; by default it is a hundredth of the trial.
    Time in phases that were not recorded does not count.
    """
    if not recording.trials:
        raise NoResult("There are no trials.")
    shortest_ms = min(trial.duration_ms for trial in recording.trials)
    edges = bin_edges(shortest_ms, bin or shortest_ms / 100)
    size = recording.populations[population].size
    per_neuron, recorded_ms = np.zeros(size), 0.0
    per_bin, exposure_ms = np.zeros((2, len(edges) - 1))
    for trial in recording.trials:
        spikes = spikes_of(trial, population)
        per_neuron += np.bincount(spikes.neurons, minlength=size)
        per_bin += np.bincount(bin_index(spikes.times_ms, edges) + 1, minlength=len(edges))[1:]
        for start_ms, stop_ms in trial.phases.values() or [(0.0, trial.duration_ms)]:
            recorded_ms += stop_ms - start_ms
            exposure_ms += np.diff(edges.clip(start_ms, stop_ms))
    exposure_ms[exposure_ms < np.diff(edges) / 2] = np.nan
    rates_hz = per_neuron * 1000 / recorded_ms
    data = xr.Dataset(
        {
            "by_neuron": ("neuron", rates_hz, {"units": "Hz", "one_spike": 1000 / recorded_ms}),
            "by_time": ("time", per_bin * 1000 / (exposure_ms * size), {"units": "Hz"}),
        },
        {"time": ("time", (edges[:-1] + edges[1:]) / 2, {"units": "ms"})},
    )
    numbers = {
        "mean": rates_hz.mean(),
        "median": np.median(rates_hz),
        "max": rates_hz.max(),
        "active": np.mean(rates_hz > 0),
    }
    return Result(numbers, data, [] if rates_hz.any() else [f"{population} never fires."])


def _intervals(trial: Trial, population: str) -> tuple[np.ndarray, np.ndarray]:
    """The neuron and the length in ms of every interval between two successive spikes of one neuron."""
    spikes = spikes_of(trial, population)
    order = np.argsort(spikes.neurons, kind="stable")
    neurons, times_ms = spikes.neurons[order], spikes.times_ms[order]
    gaps_ms = [(stop + start) / 2 for (_, stop), (start, _) in pairwise(sorted(trial.phases.values())) if start > stop]
    same = (np.diff(neurons) == 0) & (np.diff(np.searchsorted(gaps_ms, times_ms)) == 0)
    return neurons[1:][same], np.diff(times_ms)[same]


@analysis(
    numbers={
        "mean": Number("", "mean coefficient of variation over neurons"),
        "neurons": Number("", "neurons with enough intervals"),
    }
)
def interval_cv(
    recording: Recording, *, population: PopulationName, min_intervals: Annotated[int, Limits(at_least=2)] = 5
) -> Result:
    """The standard deviation of each neuron's interspike intervals over their mean: 0 for a clock, 1 for Poisson.

    A neuron's intervals are pooled over trials, and none spans two trials or a phase that was not recorded.
    """
    size = recording.populations[population].size
    moments = np.zeros((3, size))
    for trial in recording.trials:
        neurons, lengths_ms = _intervals(trial, population)
        moments += [np.bincount(neurons, lengths_ms**power, size) for power in range(3)]
    count, total, squares = moments[:, (moments[0] >= min_intervals) & (moments[1] > 0)]
    if not count.size:
        raise NoResult(f"No neuron of {population} has {min_intervals} intervals between spikes.")
    cv = np.sqrt(np.maximum(squares * count / total**2 - 1, 0))
    return Result({"mean": cv.mean(), "neurons": cv.size}, xr.Dataset({"cv": ("neuron", cv)}))


@analysis()
def raster(
    recording: Recording,
    *,
    populations: Sequence[PopulationName] | None = None,
    trial: TrialNumber = 0,
    neurons: Count = 200,
) -> Result:
    """The spikes of one trial, with the populations stacked.

    By default it shows all the recorded populations.
    Of a population with more than `neurons` cells, or with very many spikes, an evenly spread sample is shown.
    """
    shown = nth_trial(recording, trial)
    names = list(shown.spikes if populations is None else populations)
    times, rows, heights, notes = [], [], [], []
    for name in names:
        spikes = spikes_of(shown, name)
        affordable = max(1, spikes.size * _MOST_RASTER_SPIKES // (len(names) * max(len(spikes), 1)))
        chosen = evenly_chosen(spikes.size, min(neurons, affordable))
        kept = np.isin(spikes.neurons, chosen)
        times.append(spikes.times_ms[kept])
        rows.append(np.searchsorted(chosen, spikes.neurons[kept]))
        heights.append(len(chosen))
        if len(chosen) < spikes.size:
            notes.append(f"{len(chosen)} of the {spikes.size} neurons of {name} are shown.")
    if not any(map(len, times)):
        raise NoResult(f"There are no spikes to show in trial {trial}.")
    data = xr.Dataset(
        {
            "time": ("spike", np.concatenate(times), {"units": "ms"}),
            "row": ("spike", np.concatenate(rows)),
            "member": ("spike", np.repeat(np.arange(len(names)), [len(part) for part in times])),
            "rows": ("population", heights),
        },
        {"population": names},
        attrs={"duration_ms": shown.duration_ms},
    )
    return Result(data=data, notes=notes)


def _envelope(times_ms: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A long trace as the lowest and highest value of each short stretch, so that no spike is lost from view."""
    if len(times_ms) <= _MOST_TRACE_SAMPLES:
        return times_ms, values
    starts = evenly_chosen(len(times_ms), _MOST_TRACE_SAMPLES // 2)
    extremes = np.stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)], axis=1)
    return np.repeat(times_ms[starts], 2), extremes.reshape(-1, values.shape[1])


@analysis(
    numbers={
        "mean": Number(None, "mean of all samples"),
        "min": Number(None, "lowest sample"),
        "max": Number(None, "highest sample"),
        "final": Number(None, "mean of the last sample of each trial"),
    }
)
def traces(recording: Recording, *, signal: SignalName, trial: TrialNumber = 0, lines: Count = 5) -> Result:
    """A recorded signal over time.

    `signal` is a name like `E.V_m` for a variable of a population or a projection.
    The figure shows up to `lines` neurons or synapses in one trial. The numbers cover all that was recorded.
    """
    shown = signal_of(nth_trial(recording, trial), signal).transpose("time", ...)
    if not shown.size:
        raise NoResult(f"Trial {trial} has no samples of {signal}.")
    summaries, finals = [], []
    for each in recording.trials:
        values = signal_of(each, signal).transpose("time", ...).values if signal in each.signals else np.empty(0)
        known = values[np.isfinite(values)]
        if known.size:
            summaries.append((known.size, known.sum(dtype=float), known.min(), known.max()))
            finals.append(values[-1].mean())
    if not summaries:
        raise NoResult(f"Every sample of {signal} is NaN.")
    counts, sums, lowest, highest = np.transpose(summaries)
    numbers = {"mean": sums.sum() / counts.sum(), "min": lowest.min(), "max": highest.max(), "final": np.mean(finals)}

    columns = shown.values.reshape(shown.sizes["time"], -1)
    chosen = evenly_chosen(columns.shape[1], lines)
    names = [f"{shown.dims[1]} {shown[shown.dims[1]].values[i]}" if shown.ndim == 2 else signal for i in chosen]
    times_ms, values = _envelope(shown["time"].values, columns[:, chosen])
    unit = shown.attrs.get("units", "")
    data = xr.Dataset(
        {"trace": (("time", "line"), values, {"units": unit, "long_name": signal})},
        {"time": ("time", times_ms, {"units": "ms"}), "line": names},
    )
    return Result(numbers, data, units=dict.fromkeys(numbers, unit))
