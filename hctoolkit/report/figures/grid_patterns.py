"""Figures of periodic activity: over a population, along a track and in an arena."""

import numpy as np
from matplotlib.figure import SubFigure

from hctoolkit.analysis.result import Result
from hctoolkit.report.registry import figure
from hctoolkit.report.style import DIVERGING, GREY, heatmap, label, time_axis


@figure("population_pattern", size=(2.4, 1.5))
def draw_population_pattern(result: Result, panel: SubFigure) -> None:
    """The mean activity of each cell at the end of the first trial."""
    axes = panel.subplots()
    profile = result.data["profile"]
    axes.fill_between(np.arange(profile.size), profile, linewidth=0)
    axes.set(xlabel="Cell", ylabel=label("Rate", profile), ylim=(0, None))


@figure("velocity_response", size=(2.6, 1.9))
def draw_flow(result: Result, panel: SubFigure) -> None:
    """The pattern flowing over the cells in the first trial."""
    axes = panel.subplots()
    activity = result.data["activity"]
    heatmap(axes, activity.T, time_axis(axes, activity["time"]), activity["cell"].values, label("Rate", activity))
    axes.set_ylabel("Cell")


@figure("spatial_tuning", size=(2.6, 1.9))
def draw_tuning_curves(result: Result, panel: SubFigure) -> None:
    """The tuning curve of each tuned cell."""
    axes = panel.subplots()
    rates = result.data["rates"]
    rates = rates.reindex(neuron=np.arange(rates["neuron"][0], rates["neuron"][-1] + 1))
    heatmap(axes, rates, rates["position"].values, rates["neuron"].values, label("Rate", rates))
    axes.set(xlabel=label("Position", rates["position"]), ylabel="Cell")


@figure("grid_geometry", size=(7.2, 4.2))
def draw_grids(result: Result, panel: SubFigure) -> None:
    """The rate maps of the first cells with their peak rates, and below each its autocorrelogram."""
    data, shown = result.data, result.data.sizes["shown"]
    columns = min(shown, 7)
    grid = panel.subplots(2 * -(-shown // columns), columns, squeeze=False)
    for axes in grid.flat:
        axes.set_axis_off()
    for cell in range(shown):
        above, below = grid[2 * (cell // columns) :, cell % columns][:2]
        rates = data["rates"][cell]
        heatmap(above, rates.T, data["x"].values, data["y"].values, aspect="equal", vmin=0)
        above.set_title(f"Cell {cell}, {float(rates.max()):.0f} Hz", fontsize="small")
        shifts = data["dx"].values
        heatmap(below, data["autocorrelogram"][cell].T, shifts, shifts, aspect="equal", cmap=DIVERGING, vmin=-1, vmax=1)
        spacing, score = float(data["spacing"][cell]), float(data["score"][cell])
        below.set_title("No lattice" if np.isnan(spacing) else f"{spacing:.0f} cm, score {score:.2f}", fontsize="small")


@figure("phase_uncertainty")
def draw_phase_uncertainty(result: Result, panel: SubFigure) -> None:
    """The uncertainty of relative phase against the length of the recording."""
    uncertainty = result.data["uncertainty"]
    if not (uncertainty > 0).any():
        return
    axes = panel.subplots()
    lengths = uncertainty["length"]
    axes.loglog(lengths, uncertainty[-1] * np.sqrt(lengths[-1] / lengths), color=GREY, label="1 / √length")
    axes.loglog(lengths, uncertainty, "o", label="Bootstrap")
    axes.set(xlabel=label("Length", lengths), ylabel=label("Phase uncertainty", "periods"))
    axes.legend()
