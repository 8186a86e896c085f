"""A signal's samples from a file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hctoolkit.errors import InputError
from hctoolkit.spec.problems import ExpressionError
from hctoolkit.spec.units import Quantity, conversion_factor, parse_unit


@dataclass(frozen=True)
class Samples:
    times_ms: np.ndarray  # increasing
    values: Quantity


def read_samples(
    path: Path, column: str | None, unit: str | None, *, time: str | None, time_unit: str | None, every_ms: float | None
) -> Samples:
    """The rows are at the times in the column `time`, or else `every_ms` apart from 0."""
    from hctoolkit.recordings.tables import read_table  # its package is slow to import

    table = read_table(path, columns=[name for name in (column, time) if name])
    others = [index for index in range(table.cells.shape[1]) if time is None or index != table.index(time)]
    if column is None and len(others) != 1:
        raise InputError(f"{path} has {len(others)} columns of values. Say which to use with `column`.")
    chosen = column or others[0]
    values = table.numbers(chosen) if time else table.samples(chosen)
    if not len(values):
        raise InputError(f"{path} has no rows of data.")
    if time:
        time_unit = _unit(path, time_unit, table.unit(time), "time_unit")
        times_ms = Quantity(table.numbers(time), time_unit).to("ms")
        if np.isnan(times_ms).any():
            raise InputError(
                f"{path}:{table.line(int(np.argmax(np.isnan(times_ms))))}: this row has no time. Delete it."
            )
        order = np.argsort(times_ms, kind="stable")
        times_ms, values = times_ms[order], values[order]
        if len(repeats := np.flatnonzero(np.diff(times_ms) == 0)):
            first, second = (table.line(order[repeats[0] + offset]) for offset in (0, 1))
            raise InputError(f"{path}:{second}: line {first} has the same time. Keep one row for each time.")
    else:
        assert every_ms is not None
        times_ms = np.arange(len(values)) * every_ms
    if len(gaps := np.flatnonzero(np.isnan(values))):
        raise InputError(
            f"{path} has no value at {times_ms[gaps[0]]:g} ms, but a simulation needs one at every time. Fill the gap"
            + (", or delete the row to have it bridged." if time else ".")
        )
    return Samples(times_ms, Quantity(values, _unit(path, unit, table.unit(chosen), "unit")))


def _unit(path: Path, stated: str | None, in_file: str, key: str) -> str:
    """The spec's word, or else the file's. They must not disagree."""
    try:
        found = parse_unit(in_file)
    except ExpressionError:
        return stated or ""
    if stated and in_file and conversion_factor(parse_unit(stated), found) != 1:
        raise InputError(f"`{key}` is {stated}, but {path} gives the column in {in_file}. Make the two agree.")
    return stated or in_file
