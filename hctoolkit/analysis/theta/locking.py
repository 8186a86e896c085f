"""How strongly spikes, and the amplitude of a faster rhythm, follow the phase of a field potential."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
import xarray as xr

from hctoolkit.analysis.arguments import Count, Fraction, Hertz, Limits, PopulationName, SignalName
from hctoolkit.analysis.behaviour import plain_signal
from hctoolkit.analysis.binning import spikes_of
from hctoolkit.analysis.cells import CellNumber, cell_coordinates, shown_cells, spike_totals
from hctoolkit.analysis.oscillation import analytic_signal, sampling_rate_hz
from hctoolkit.analysis.registry import analysis
from hctoolkit.analysis.result import NoResult, Number, Result
from hctoolkit.analysis.theta.phase import SURROGATE_BIN_MS, THETA_BAND_HZ, phase_bins, theta_of_trials
from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Recording

_HISTOGRAM_BINS = 18


def rayleigh_p(spikes: np.ndarray, length: np.ndarray) -> np.ndarray:
    """The chance of so long a mean vector from uniform phases, in Zar's approximation."""
    return np.exp(np.sqrt(1 + 4 * spikes + 4 * spikes**2 * (1 - length**2)) - (1 + 2 * spikes))


@analysis(
    numbers={
        "locked": Number("", "share of the cells tested that pass Rayleigh's test"),
        "median_length": Number("", "median length of the cells' mean vectors"),
        "mean_phase": Number("deg", "circular mean of the locked cells' phases; 0 is the signal's peak"),
    }
)
def phase_locking(
    recording: Recording,
    *,
    population: PopulationName,
    lfp: SignalName,
    band: tuple[Hertz, Hertz] = THETA_BAND_HZ,
    min_spikes: Count = 20,
    alpha: Fraction = 0.05,
    show: Sequence[CellNumber] = (),
) -> Result:
    """Each cell's preferred phase of a rhythm in the field potential, and the length of its mean vector.

    Phase is the angle of the Hilbert transform, after a zero-phase third-order Butterworth filter. Rayleigh's
    test takes spikes as independent, so it is too ready to call a bursting cell locked.
    """
    size = len(spike_totals(recording, population))
    sums, counts = np.zeros(size, dtype=complex), np.zeros((size, _HISTOGRAM_BINS), dtype=int)
    thetas = theta_of_trials(recording, population, lfp, band, SURROGATE_BIN_MS)
    for trial, theta in zip(recording.trials, thetas, strict=True):
        spikes = spikes_of(trial, population)
        phases = theta.phase_at(spikes.times_ms)
        neurons, phases = spikes.neurons[np.isfinite(phases)], phases[np.isfinite(phases)]
        np.add.at(sums, neurons, np.exp(1j * phases))
        np.add.at(counts, (neurons, phase_bins(phases, _HISTOGRAM_BINS)), 1)
    totals = counts.sum(axis=1)
    tested = totals >= min_spikes
    if not tested.any():
        raise NoResult(f"No cell of {population} fired {min_spikes} spikes (min_spikes) while the phase was known.")
    vectors = np.where(tested, sums / totals.clip(1), np.nan)
    p = rayleigh_p(totals, np.abs(vectors))
    degrees = {"units": "deg"}
    data = xr.Dataset(
        {
            "spikes": ("neuron", totals),
            "length": ("neuron", np.abs(vectors)),
            "preferred_phase": ("neuron", np.angle(vectors, deg=True) % 360, degrees),
            "p": ("neuron", p),
            "counts": (("neuron", "phase"), counts),
            "shown": ("example", shown_cells(show, totals * np.abs(vectors) ** 2)),
        },
        {
            "phase": ("phase", (np.arange(_HISTOGRAM_BINS) + 0.5) * 360 / _HISTOGRAM_BINS, degrees),
            **cell_coordinates(recording, population),
        },
        {"alpha": alpha},
    )
    numbers = {"locked": np.mean(p[tested] <= alpha), "median_length": np.nanmedian(np.abs(vectors))}
    if len(locked := vectors[p <= alpha]):
        numbers["mean_phase"] = np.angle(np.sum(locked / np.abs(locked)), deg=True) % 360
    return Result(numbers, data)


@analysis(
    numbers={
        "range": Number(None, "largest less smallest mean amplitude over the bins of phase"),
        "preferred_phase": Number("rad", "phase of the largest mean amplitude; 0 is the slow rhythm's peak"),
        "p": Number("", "chance of such a range with the amplitude rotated in time against the phase"),
    }
)
def phase_amplitude_coupling(
    recording: Recording,
    *,
    signal: SignalName,
    phase_band: tuple[Hertz, Hertz] = THETA_BAND_HZ,
    amplitude_band: tuple[Hertz, Hertz] = (80, 120),
    phase_bin: Annotated[float, Limits(at_least=0.01, at_most=3)] = 0.1,
    filter: Literal["butterworth", "fir"] = "butterworth",
    order: Annotated[int, Limits(at_least=1, at_most=100_000)] | None = None,
    shuffles: Annotated[int, Limits(at_least=1, at_most=100_000)] = 200,
    seed: Annotated[int, Limits(at_least=0)] = 0,
) -> Result:
    """The mean amplitude of a fast rhythm at each phase of a slow one.

    Both bands are filtered without shifting their phase, by a Butterworth filter (of order 3 unless `order` is
    given) or a FIR filter (100 taps). Bins of `phase_bin` radians start at minus pi, and a last partial bin is
    left out. A rotation in time leaves the coupling to a perfectly regular rhythm intact, so p needs one that wanders.
    """
    order = order or (100 if filter == "fir" else 3)
    if filter == "butterworth" and order > 20:
        raise InputError(f"A Butterworth filter of order {order} is unstable. Lower it, or say filter: fir.")
    if not recording.trials:
        raise NoResult("There are no trials.")
    slow, fast, unit = [], [], ""
    for trial in recording.trials:
        samples = plain_signal(trial, signal)
        rate_hz, unit = sampling_rate_hz(samples["time"].values), samples.attrs.get("units", "")
        slow.append(np.angle(analytic_signal(samples.values, rate_hz, phase_band, design=filter, order=order)))
        fast.append(np.abs(analytic_signal(samples.values, rate_hz, amplitude_band, design=filter, order=order)))
    phases, amplitudes = np.concatenate(slow), np.concatenate(fast)
    known = np.isfinite(phases) & np.isfinite(amplitudes)
    count = int(2 * np.pi / phase_bin + 1e-9)
    bins, amplitudes = ((phases[known] + np.pi) / phase_bin).astype(int), amplitudes[known]
    samples_in = np.bincount(bins, minlength=count)[:count]
    if not samples_in.all():
        raise NoResult(f"{signal} is flat, missing or too short to fill every bin of phase.")

    def mean_amplitudes(shift: int) -> np.ndarray:
        return np.bincount(bins, np.roll(amplitudes, shift), count)[:count] / samples_in

    means = mean_amplitudes(0)
    shifts = np.random.default_rng(seed).integers(len(bins), size=shuffles)
    as_large = sum(np.ptp(mean_amplitudes(shift)) >= np.ptp(means) for shift in shifts)
    centres = (np.arange(count) + 0.5) * phase_bin - np.pi
    data = xr.Dataset({"amplitude": ("phase", means, {"units": unit})}, {"phase": ("phase", centres, {"units": "rad"})})
    numbers = {"range": np.ptp(means), "preferred_phase": centres[means.argmax()], "p": (1 + as_large) / (1 + shuffles)}
    return Result(numbers, data, units={"range": unit})
