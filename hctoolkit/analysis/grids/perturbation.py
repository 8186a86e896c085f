"""Grid cells before and after perturbations: shifts of relative phase, and the architecture that they point to."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import xarray as xr

from hctoolkit.analysis.arguments import Count, Fraction, Limits, PopulationName, SignalName, SweptName
from hctoolkit.analysis.grids import decision_tree as tree
from hctoolkit.analysis.grids.maps import Length, RateMaps, rate_maps, shared_lattice
from hctoolkit.analysis.grids.phases import relative_phases
from hctoolkit.analysis.grids.shift_summary import SHIFT_NUMBERS, summarise_shifts
from hctoolkit.analysis.grids.shifts import SHIFTS, magnitude_shifts, scrambling, shift_histogram
from hctoolkit.analysis.grouping import format_label, groups
from hctoolkit.analysis.registry import analysis
from hctoolkit.analysis.result import NoResult, Number, Result
from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Recording, Trial

_SAMPLE_SHARES = {
    f"sample_{name.replace(' ', '_')}": name
    for name in (tree.APERIODIC, tree.PARTIALLY_PERIODIC, tree.FULLY_PERIODIC, tree.FEEDFORWARD)
}


def _strengths(recording: Recording, over: str | None) -> dict[str, Sequence[Trial]]:
    """The trials at each strength of perturbation, by its name: each condition, or each value of `over`."""
    found = groups(recording, ("run", "condition"))
    ordering = over or "condition"
    if any(ordering not in labels for labels, _ in found):
        raise InputError(f"`over` must name a swept parameter, and {over} is not one.")
    if mixed := [name for name in found[0][0] if name != ordering and len({labels[name] for labels, _ in found}) > 1]:
        raise InputError(f"These trials differ in more than {ordering}. Add `per: [{', '.join(mixed)}]`.")
    if len(found) < 2:
        raise InputError(
            f"A recording before the perturbation and one after it are needed, but there is only one {ordering} here. "
            "Give several conditions, or name a swept parameter in `over` and leave it out of `per`."
        )
    return {format_label(ordering, labels[ordering], recording.parameter_units): part.trials for labels, part in found}


def _tuned_throughout(series: Sequence[RateMaps], min_stability: float) -> list[RateMaps]:
    tuned = np.all([maps.stability() >= min_stability for maps in series], axis=0)
    return [maps.of(tuned) for maps in series]


def _lattices_and_phases(series: Sequence[RateMaps]) -> tuple[list[np.ndarray], list[np.ndarray]]:
    lattices: list[np.ndarray] = []
    for maps in series:
        lattices.append(shared_lattice(maps.rates(), like=lattices[0] if lattices else None))
    return lattices, [relative_phases(maps.rates(), lattice) for maps, lattice in zip(series, lattices, strict=True)]


def _known(before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(before + after).all(axis=1)
    if known.mean() < 0.5:
        raise NoResult("Most pairs of cells have no relative phase.")
    return before[known], after[known]


def _measure(series: Sequence[RateMaps]) -> tuple[tree.Evidence, xr.Dataset]:
    lattices, phases = _lattices_and_phases(series)
    periods_cm = np.linalg.norm(lattices, axis=2).mean(axis=1) * series[0].bin_cm
    rates_hz = np.array([maps.mean_rates_hz() for maps in series])
    pairs = [_known(phases[0], later) for later in phases[1:]]
    halves = _known(*(relative_phases(series[0].rates(half), lattices[0]) for half in (0, 1)))
    evidence = tree.Evidence(
        period_change=periods_cm[1:] / periods_cm[0] - 1,
        rate_change=np.abs(rates_hz[1:] - rates_hz[0]).sum(axis=1) / rates_hz[0].sum(),
        scrambling=np.array([scrambling(*pair) for pair in pairs]),
        noise_floor=scrambling(*halves) / np.sqrt(2),  # each half has twice the variance of the whole
    )
    shifts = [magnitude_shifts(*halves) / np.sqrt(2), *(magnitude_shifts(*pair) for pair in pairs)]
    data = {
        "period": ("strength", periods_cm, {"units": "cm"}),
        "rate": ("strength", rates_hz.mean(axis=1), {"units": "Hz"}),
        "width": ("strength", [np.sqrt(values.var(axis=0).mean()) for values in shifts]),
        "scrambling": ("strength", [evidence.noise_floor, *evidence.scrambling]),
        "density": (("strength", "shift"), [shift_histogram(values[:, 0]) for values in shifts]),
    }
    return evidence, xr.Dataset(data, {"shift": SHIFTS})


def _judge(series: Sequence[RateMaps]) -> tuple[tree.Verdict, xr.Dataset]:
    cells = len(series[0].cells)
    if cells < tree.FEWEST_CELLS:
        reason = f"Only {cells} cells have stable tuning in every recording; {tree.FEWEST_CELLS} are needed."
        return tree.Verdict(tree.UNDECIDED, reason), xr.Dataset()
    try:
        evidence, data = _measure(series)
    except NoResult as failure:
        return tree.Verdict(tree.UNDECIDED, str(failure)), xr.Dataset()
    return tree.decide(evidence), data


@analysis(numbers=SHIFT_NUMBERS, per=("run",))
def phase_shifts(
    recording: Recording,
    *,
    population: PopulationName,
    position: Sequence[SignalName] = ("position",),
    over: SweptName | None = None,
    bin: Length | None = None,
    smoothing: Length | None = None,
    cells: tuple[int, int] | None = None,
    min_stability: Fraction = 0.5,
    seed: int = 0,
) -> Result:
    """The distribution of relative phase shifts (DRPS) between two recordings of one module's cells.

    The two are conditions, or values of the swept parameter `over`; the first is the unperturbed one. A pair's
    relative phase is the offset of the nearest peak in their maps' correlogram, over the period; its shift is the
    magnitude before less the magnitude after. `position` is one signal for a track and two for an arena, which has
    a distribution for each principal axis. The other arguments are those of `spatial_tuning` or `grid_geometry`.
    Widloski and Fiete (2015).
    """
    strengths = _strengths(recording, over)
    if len(strengths) != 2:
        raise InputError(f"Pick two of {', '.join(strengths)}, with `only` or `conditions`.")
    series = [
        rate_maps(trials, population, position, bin_cm=bin, smoothing_cm=smoothing, cells=cells)
        for trials in strengths.values()
    ]
    series = _tuned_throughout(series, min_stability)
    if len(series[0].cells) < 3:
        raise NoResult(f"Only {len(series[0].cells)} cells of {population} have stable tuning in both recordings.")
    _, (before, after) = _lattices_and_phases(series)
    return summarise_shifts(before, after, len(series[0].cells), np.random.default_rng(seed))


@analysis(
    numbers={
        "verdict": Number("", "the architecture, or undecided", text=True),
        "cells": Number("", "the number of cells with stable tuning in every recording"),
        "period_change": Number("", "the relative change of the tuning period under the strongest perturbation"),
        "first_width": Number("", "the DRPS's width under the weakest perturbation"),
        "last_width": Number("", "the DRPS's width under the strongest"),
        "noise_floor": Number("", "its width from measurement error alone"),
        **{key: Number("", f"the share of samples of cells called {name}") for key, name in _SAMPLE_SHARES.items()},
    },
    per=("run",),
)
def circuit_architecture(
    recording: Recording,
    *,
    population: PopulationName,
    position: Sequence[SignalName] = ("position",),
    over: SweptName | None = None,
    bin: Length | None = None,
    smoothing: Length | None = None,
    cells: tuple[int, int] | None = None,
    min_stability: Fraction = 0.5,
    sample: Annotated[int, Limits(at_least=tree.FEWEST_CELLS)] | None = None,
    samples: Count = 20,
    seed: int = 0,
) -> Result:
    """Names the circuit behind a module of grid cells, from their spikes and positions under growing perturbations.

    The recordings are the conditions, or the values of the swept parameter `over`, in order from the unperturbed
    to the strongest. If rates change and the tuning period does not, the circuit is feedforward. Otherwise the
    relative phases decide: they shift gradually in an aperiodic network, in a step in a partially periodic one,
    and not at all in a fully periodic one. The verdict is undecided when the data cannot tell. With `sample`,
    random samples of that many cells are judged too. The other arguments are those of `phase_shifts`.
    Widloski and Fiete (2015), Figure 5.
    """
    strengths = _strengths(recording, over)
    series = [
        rate_maps(trials, population, position, bin_cm=bin, smoothing_cm=smoothing, cells=cells)
        for trials in strengths.values()
    ]
    series = _tuned_throughout(series, min_stability)
    verdict, data = _judge(series)
    tuned = len(series[0].cells)
    numbers: dict[str, float | str] = {"verdict": verdict.architecture, "cells": tuned}
    if data:
        data = data.assign_coords(strength=list(strengths))
        periods, widths = data["period"].values, data["width"].values
        numbers |= {"period_change": periods[-1] / periods[0] - 1, "noise_floor": widths[0]}
        numbers |= {"first_width": widths[1], "last_width": widths[-1]}
    if sample is not None and sample <= tuned:
        random = np.random.default_rng(seed)
        draws = (random.choice(tuned, sample, replace=False) for _ in range(samples))
        called = [_judge([maps.of(chosen) for maps in series])[0].architecture for chosen in draws]
        numbers |= {key: called.count(name) / samples for key, name in _SAMPLE_SHARES.items()}
    return Result(numbers, data, [verdict.reason])
