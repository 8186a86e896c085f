"""Figures of tuning to time and distance, of the nested models and of the belt."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from hctoolkit.analysis import Result
from hctoolkit.analysis.running.nested_models import CLASSES
from hctoolkit.report.figures.examples import example_cells
from hctoolkit.report.registry import figure
from hctoolkit.report.style import COLOURS, GREY, heatmap, label

_MOST_NAMES = 15
_TERTILE_COLOURS = (COLOURS[0], COLOURS[4], COLOURS[2])
_CLASS_COLOURS = dict(zip(CLASSES, (*COLOURS[:2], COLOURS[4], COLOURS[2], COLOURS[3], GREY), strict=True))


@figure("time_cells", size=(4.6, 2.3))
def draw_time_cells(result: Result, panel: SubFigure) -> None:
    """Left: the mean rate of each time cell over its peak, sorted by the time of that peak. Right: their fields."""
    cells = result.data.isel(neuron=result.data["time_cell"].values).sortby("peak_time")
    if not cells.sizes["neuron"]:
        return
    sequence, widths = panel.subplots(1, 2, width_ratios=(3, 2))
    rows = np.arange(1, cells.sizes["neuron"] + 1)
    relative = cells["rate"] / cells["peak_rate"]
    heatmap(sequence, relative, cells["time"].values / 1000, rows, "Rate / peak", vmin=0)
    sequence.set(xlabel="Time (s)", ylabel="Time cell")
    if len(rows) <= _MOST_NAMES:
        sequence.set_yticks(rows, cells["name"].values)
    else:
        sequence.locator_params(axis="y", integer=True)
    widths.plot(cells["peak_time"] / 1000, cells["field_width"] / 1000, "o")
    widths.set(xlabel="Peak (s)", ylabel="Width (s)", ylim=(0, 1.15 * float(cells["field_width"].max()) / 1000))


@figure("time_distance_tuning", size=(7.2, 6.2))
def draw_speed_tertiles(result: Result, panel: SubFigure) -> None:
    """Each cell's spikes and tuning curves against time (left) and distance (right), with the slowest run on top.
    Blue, orange and green are the slowest, middle and fastest thirds of the runs.
    """
    data, cells = result.data, example_cells(result)
    if not cells:
        return
    columns = min(len(cells), 2)
    rows = -(-len(cells) // columns)
    panel.figure.set_size_inches(3.6 * columns, 2.05 * rows)
    grid = panel.subplots(2 * rows, 2 * columns, squeeze=False, height_ratios=(3, 2) * rows)
    for axes in grid.flat:
        axes.set_visible(False)
    for number, (name, cell) in enumerate(cells):
        own = data.isel(spike=(data["spike_neuron"] == cell["neuron"]).values)
        runs = own["spike_run"].values
        colours = np.array(_TERTILE_COLOURS)[data["third"].values[runs]]
        row, column = (2 * index for index in divmod(number, columns))
        grid[row + 1, column + 1].sharey(grid[row + 1, column])
        for side, (axis, unit, scale) in enumerate((("time", "s", 1000), ("distance", "cm", 1))):
            raster, curves = grid[row : row + 2, column + side]
            raster.scatter(own[f"spike_{axis}"] / scale, runs, 4, colours, marker="|", linewidths=0.4, rasterized=True)
            raster.set(visible=True, ylim=(data.sizes["run"], -1), yticks=[])
            raster.sharex(curves)
            raster.tick_params(labelbottom=False)
            for curve, colour in zip(cell[f"tertile_rate_by_{axis}"], _TERTILE_COLOURS, strict=True):
                curves.plot(data[axis] / scale, curve, color=colour, linewidth=0.9)
            curves.set(visible=True, xlabel=label(axis.capitalize(), unit))
        grid[row, column].set(title=name, ylabel="Run")
        grid[row + 1, column].set(ylabel="Rate (Hz)", ylim=(0, None))


@figure("nested_glms", size=(7.2, 4.8))
def draw_nested_models(result: Result, panel: SubFigure) -> None:
    """The deviance that is added when a part is taken from a model: the larger, the more that part matters. Each dot is
    a cell, coloured by its class, and dashed lines mark significance. The score is positive where time fits better.
    """
    from scipy.special import chdtri

    data = result.data.isel(neuron=np.isfinite(result.data["deviance"].values[:, 0]))
    colours = [_CLASS_COLOURS[name] for name in data["tuning"].values]

    def added(model: str, left: str) -> tuple[xr.DataArray, float]:
        deviance, rank = (data[name].sel(model=left) - data[name].sel(model=model) for name in ("deviance", "rank"))
        return deviance.clip(0), chdtri(-float(rank.median()), data.attrs["alpha"])

    def compare(axes: Axes, model: str, x_left: str, y_left: str, x_name: str, y_name: str) -> None:
        (x, x_threshold), (y, y_threshold) = added(model, x_left), added(model, y_left)
        axes.scatter(x, y, 9, colours, linewidths=0, clip_on=False)
        for line, threshold in ((axes.axvline, x_threshold), (axes.axhline, y_threshold)):
            if np.isfinite(threshold):
                line(threshold, color=GREY, linestyle="--", linewidth=0.7)
        limits = (0, 1.5 * max(float(x.max()), float(y.max()), 20))
        axes.set_xscale("symlog", linthresh=10)
        axes.set_yscale("symlog", linthresh=10)
        axes.set(xlim=limits, ylim=limits, xlabel=f"Without {x_name}", ylabel=f"Without {y_name}")
        axes.set_title(f"From {'+'.join(model)}")

    (both, scores, classes), (full, with_time, with_distance) = panel.subplots(2, 3)
    if np.isfinite(data["score"]).any():
        compare(both, "STD", "ST", "SD", "distance", "time")
        reach = np.arcsinh(max(float(np.abs(data["score"]).max()), 10) / 5) * 1.01
        by_class = [data["score"].values[data["tuning"].values == name] for name in CLASSES]
        edges = 5 * np.sinh(np.linspace(-reach, reach, 25))
        scores.hist(by_class, edges, stacked=True, color=list(_CLASS_COLOURS.values()))
        scores.set_xscale("symlog", linthresh=10)
        scores.set(xlabel="Time-versus-distance score", ylabel="Cells")
        scores.tick_params(axis="x", labelrotation=90)
        scores.locator_params(axis="y", integer=True)
    else:
        both.set_visible(False)
        scores.set_visible(False)
    classes.barh(CLASSES, [np.sum(data["tuning"].values == name) for name in CLASSES], color=_CLASS_COLOURS.values())
    classes.set(xlabel="Cells", ylim=(len(CLASSES) - 0.5, -0.5))
    classes.locator_params(axis="x", integer=True)
    if np.isfinite(data["p_space"]).any():
        compare(full, "STD", "TD", "S", "space", "time and distance")
        compare(with_time, "ST", "T", "S", "space", "time")
        compare(with_distance, "SD", "D", "S", "space", "distance")
    else:
        for axes in (full, with_time, with_distance):
            axes.set_visible(False)


@figure("nested_glms", size=(7.2, 0.5))
def list_classes(result: Result, panel: SubFigure) -> None:
    """The cells of each class, and their time-versus-distance scores."""
    data, lines = result.data, []
    for name, colour in _CLASS_COLOURS.items():
        members = data.isel(neuron=data["tuning"].values == name)
        pairs = zip(members["name"].values, members["score"].values, strict=True)
        entries = [f"{cell} ({round(score)})" if np.isfinite(score) else cell for cell, score in pairs]
        text = ", ".join(entry.replace(" ", "\xa0") for entry in entries)  # so that no entry is broken
        for row, line in enumerate(textwrap.wrap(text, 105, max_lines=12, placeholder=" and more")):
            lines.append(("" if row else name, line, colour))
    panel.figure.set_size_inches(7.2, 0.1 + 0.16 * len(lines))
    axes = panel.subplots()
    axes.set(ylim=(len(lines) - 0.5, -0.5))
    axes.set_axis_off()
    for row, (name, line, colour) in enumerate(lines):
        axes.text(0.13, row, name, color=colour, ha="right", va="center", fontweight="bold")
        axes.text(0.15, row, line, va="center", fontsize=7)


@figure("belt_calibration", size=(4.8, 2.2))
def draw_belt(result: Result, panel: SubFigure) -> None:
    """Left: the speed between pulses in the slowest and the fastest run, and its fit. Right: each run's final speed."""
    data = result.data
    ramps, line = panel.subplots(1, 2)
    speeds = data["final_speed"].values
    for trial, colour in zip((speeds.argmin(), speeds.argmax()), COLOURS, strict=False):
        tau_ms = data["tau"].values[trial]
        pulses = data.isel(pulse=data["pulse_trial"].values == trial)
        pulses = pulses.isel(pulse=slice(max(30, int((pulses["pulse_time"] < 8 * tau_ms).sum()))))
        times_ms = np.linspace(0, float(pulses["pulse_time"].max()), 200)
        ramps.plot(pulses["pulse_time"] / 1000, pulses["pulse_speed"], ".", color=colour)
        ramps.plot(times_ms / 1000, -speeds[trial] * np.expm1(-times_ms / tau_ms), color=colour, linewidth=0.7)
    ramps.set(xlabel="Time (s)", ylabel="Speed (cm/s)")
    if "command" in data:
        commands = np.sort(data["command"].values)
        gain, offset = (float(result.numbers.get(name, np.nan)) for name in ("gain", "offset"))
        line.plot(commands, gain * commands + offset, color=GREY)
        line.plot(data["command"], speeds, "o")
        line.set_xlabel(label("Command", data["command"]))
    else:
        line.plot(speeds, "o")
        line.set_xlabel("Run")
    line.set_ylabel("Final speed (cm/s)")
