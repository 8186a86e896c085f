"""One look for every figure: colours that the colour-blind can tell apart, and units on the axes."""

from typing import Any

import numpy as np
import xarray as xr
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.image import AxesImage

# The palette of Okabe and Ito, with its faint yellow last.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
GREY = "#8A8F98"
SEQUENTIAL = "viridis"
DIVERGING = "RdBu_r"

STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "figure.titlesize": 9,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3.5,
    "image.cmap": SEQUENTIAL,
    "text.parse_math": False,  # a dollar sign in a user's name is a dollar sign
    "pdf.fonttype": 42,  # text that a journal can edit
}


def label(name: str, unit: str | xr.DataArray | None = None) -> str:
    """An axis label, with the unit given or that of an array.

    >>> label("Rate", "Hz")
    'Rate (Hz)'
    """
    text = unit.attrs.get("units") if isinstance(unit, xr.DataArray) else unit
    return f"{name} ({text})" if text else name


def time_axis(axes: Axes, times_ms: np.ndarray | xr.DataArray, name: str = "Time") -> np.ndarray:
    """Label the x axis in ms or s, whichever suits, and return the times in that unit."""
    times = np.asarray(times_ms, dtype=float)
    unit, scale = ("s", 1000) if times.size and np.abs(times).max() > 2500 else ("ms", 1)
    axes.set_xlabel(label(name, unit))
    return times / scale


def heatmap(
    axes: Axes, values: Any, x: np.ndarray, y: np.ndarray, colour_label: str | None = None, **options: Any
) -> AxesImage:
    """Show `values[y, x]` at evenly spaced centres `x` and `y`. NaN stays blank."""

    def span(centres: np.ndarray) -> tuple[float, float]:
        half = (centres[-1] - centres[0]) / (len(centres) - 1) / 2 if len(centres) > 1 else 0.5
        return centres[0] - half, centres[-1] + half

    extent = (*span(np.asarray(x, dtype=float)), *span(np.asarray(y, dtype=float)))
    image = axes.imshow(np.asarray(values), **{"origin": "lower", "aspect": "auto", "extent": extent, **options})
    if colour_label is not None:
        axes.figure.colorbar(image, ax=axes, label=colour_label)
    return image


def panel_grid(panel: SubFigure, count: int, columns: int = 4, **options: Any) -> list[Axes]:
    """`count` axes in rows. The figure's registered size is that of one full row; it grows and shrinks to fit."""
    rows, used = -(-count // columns), min(count, columns)
    width, height = panel.figure.get_size_inches()
    panel.figure.set_size_inches(width * (used + 0.5) / (columns + 0.5), height * rows)
    grid = list(panel.subplots(rows, used, squeeze=False, **options).flat)
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]
