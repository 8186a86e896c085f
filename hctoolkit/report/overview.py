"""The chart of an analysis' headline numbers across a sweep or across conditions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import SubFigure

from hctoolkit.analysis.grouping import Outcome, format_label
from hctoolkit.report.style import COLOURS, label, panel_grid

ROWS_SHOWN = 8  # of a table of numbers; a longer one is folded away
_MARKERS = "osD^v<>P"


def draw_overview(
    outcomes: Sequence[Outcome], panel: SubFigure, *, units: Mapping[str, str], replicates: frozenset[str]
) -> None:
    """The headline numbers of every group."""
    levels = {name: list(dict.fromkeys(one.labels[name] for one in outcomes)) for name in outcomes[0].labels}
    varied = [name for name in levels if len(levels[name]) > 1]
    numbers = [
        name
        for name in outcomes[0].result.numbers
        if len({value for one in outcomes if _is_number(value := one.result.numbers[name])}) > 1
    ][:4]
    if len(outcomes) < 3 or not varied or not numbers:
        return
    along = max(varied, key=lambda name: (name not in replicates, name != "condition", len(levels[name])))
    ordered = along not in replicates and all(map(_is_number, levels[along]))
    if not ordered and len(outcomes) <= ROWS_SHOWN:
        return  # the table says it all
    # Replicates share a colour, unless nothing else needs one.
    coloured = [name for name in varied if name != along and name not in replicates] or [
        name for name in varied if name != along
    ]
    series: dict[str, dict[tuple[float | str, ...], list[Outcome]]] = {}
    for one in outcomes:
        legend = ", ".join(format_label(name, one.labels[name], units) for name in coloured)
        line = tuple(one.labels[name] for name in varied if name != along)
        series.setdefault(legend, {}).setdefault(line, []).append(one)

    handles = {}
    for number, axes in zip(numbers, panel_grid(panel, len(numbers)), strict=True):
        for index, (legend, lines) in enumerate(series.items()):
            style: dict[str, Any] = {
                "color": COLOURS[index % len(COLOURS)],
                "marker": _MARKERS[(index + index // 8) % 8],
            }
            dodge = 0.5 * ((index + 0.5) / len(series) - 0.5)
            for members in lines.values():
                xs = [
                    one.labels[along] if ordered else levels[along].index(one.labels[along]) + dodge for one in members
                ]
                points = sorted(zip(xs, (one.result.numbers[number] for one in members), strict=True))
                (handles[legend],) = axes.plot(*zip(*points, strict=True), linestyle="-" if ordered else "", **style)
        if not ordered:
            names = [level if isinstance(level, str) else f"{level:g}" for level in levels[along]]
            crowded = max(map(len, names)) * len(names) > 24
            slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
            axes.set_xticks(range(len(names)), names, **slant)
        if all(_is_number(one.result.numbers[number]) and float(one.result.numbers[number]) >= 0 for one in outcomes):
            axes.set_ylim(0, 1.08 * max(float(one.result.numbers[number]) for one in outcomes))
        unit = max(one.result.units[number] for one in outcomes)
        axes.set(xlabel=label(along, units.get(along)), ylabel=label(number, unit))
    if 1 < len(handles) <= 12:
        panel.legend(list(handles.values()), list(handles), loc="outside right upper")


def _is_number(value: float | str) -> bool:
    return not isinstance(value, str) and math.isfinite(value)
