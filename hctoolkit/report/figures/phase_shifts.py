"""Figures of the distribution of relative phase shifts (DRPS), and of the evidence for a circuit's architecture."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import SubFigure

from hctoolkit.analysis.grids import decision_tree as tree
from hctoolkit.analysis.grids.shifts import SHIFTS, peak_shifts, smoothed
from hctoolkit.analysis.result import Result
from hctoolkit.report.registry import figure
from hctoolkit.report.style import COLOURS, GREY, SEQUENTIAL, label

_SHIFT = label("Phase shift", "periods")
_NOISE = label("Added phase noise", "periods")


@figure("ideal_phase_shifts", size=(7.2, 1.8))
def draw_ideal_pattern(result: Result, panel: SubFigure) -> None:
    """The ideal pattern before (blue) and after (orange) the stretch."""
    axes = panel.subplots()
    for activity, colour in zip(result.data["activity"].values, COLOURS, strict=False):
        if activity.ndim == 1:
            axes.plot(activity, color=colour)
            axes.set(xlabel="Cell", ylabel="Activity")
        elif min(activity.shape) > 1:
            axes.contourf(activity.T, [0.5, 1], colors=colour, alpha=0.6)
            axes.set(xlabel="Cell", ylabel="Cell", aspect="equal")


@figure("phase_shifts", size=(7.2, 2.0))
@figure("ideal_phase_shifts", size=(7.2, 2.0))
def draw_distribution(result: Result, panel: SubFigure) -> None:
    """The DRPS along each principal axis: raw (grey), smoothed (black) with its peaks, and from 10 cells (orange)."""
    densities = result.data["density"].values
    row = panel.subplots(1, len(densities), squeeze=False)[0]
    for axes, density in zip(row, densities, strict=True):
        curve, peaks = smoothed(density), peak_shifts(density)
        axes.fill_between(SHIFTS, density, step="mid", color=GREY, alpha=0.4, linewidth=0)
        axes.plot(SHIFTS, curve, color="black")
        axes.plot(peaks, np.interp(peaks, SHIFTS, curve), "o", color=COLOURS[0])
        axes.set(xlabel=_SHIFT, ylabel="Density", xlim=(-0.5, 0.5), ylim=(0, 1.7 * curve.max()))
    if 10 in result.data["cells"]:
        row[0].plot(SHIFTS, result.data["sample"].sel(cells=10), color=COLOURS[1], linewidth=0.7)


@figure("phase_shifts", size=(7.2, 2.0))
@figure("ideal_phase_shifts", size=(7.2, 2.0))
def draw_tolerance(result: Result, panel: SubFigure) -> None:
    """What recording fewer cells, or knowing their phases less well, does to the DRPS along the first axis."""
    data = result.data
    sampling, peaks, score = panel.subplots(1, 3)
    sampling.plot(data["cells"], data["sample_error"], "o-")
    sampling.set(xlabel="Cells sampled", ylabel="Relative L2 error", ylim=(0, None))
    peaks.plot(data["noise"], data["noisy_peaks"], drawstyle="steps-mid")
    peaks.set(xlabel=_NOISE, ylabel="Peaks", ylim=(0, None))
    score.plot(data["noise"], data["noisy_score"], label="As paired")
    score.plot(data["noise"], data["shuffled_score"], "--", color=GREY, label="Shuffled")
    score.set(xlabel=_NOISE, ylabel="Periodicity score", ylim=(0, 1.05))
    score.legend()


@figure("circuit_architecture", size=(7.2, 2.1))
def draw_evidence(result: Result, panel: SubFigure) -> None:
    """The evidence for the verdict: the tuning period, the DRPS and its width at each strength of perturbation.

    In the grey bands the period counts as unchanged, and the relative phases as kept (below) or scrambled (above).
    The unperturbed recording's DRPS is the measurement error, from its two halves.
    """
    data = result.data
    period, shifts, width = panel.subplots(1, 3)
    names = [str(name) for name in data["strength"].values]
    places, colours = np.arange(len(names)), colormaps[SEQUENTIAL](np.linspace(0, 0.85, len(names)))
    band = {"color": GREY, "alpha": 0.2, "linewidth": 0}
    period.axhspan(*(float(data["period"][0]) * (1 + tree.PERIOD_FIXED * np.array([-1, 1]))), **band)
    width.axhspan(0, tree.PHASES_KEPT, **band)
    width.axhspan(tree.PHASES_LOST, 1.2, **band)
    swept, _, _ = names[0].rpartition(" = ")
    for axes, values in ((period, data["period"]), (width, data["scrambling"])):
        axes.plot(places, values, color=GREY, zorder=1)
        axes.scatter(places, values, c=colours, s=18, zorder=2)
        axes.set_xticks(places, [name.removeprefix(f"{swept} = ") for name in names], rotation=0 if swept else 30)
        axes.set_xlabel(swept)
    period.set(ylabel=label("Tuning period", data["period"]), ylim=(0, 1.15 * float(data["period"].max())))
    width.set(ylabel="Width / unrelated width", ylim=(0, 1.2), title=f"Verdict: {result.numbers['verdict']}")
    for place, density in enumerate(data["density"].values):
        curve = smoothed(density)
        shifts.fill_between(SHIFTS, place, place + 0.9 * curve / curve.max(), color=colours[place], linewidth=0)
    shifts.set(xlabel=_SHIFT, ylabel="DRPS, scaled", yticks=[], xlim=(-0.5, 0.5))
