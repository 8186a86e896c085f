"""What an analysis returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import xarray as xr

from hctoolkit.errors import HctoolkitError


@dataclass(frozen=True)
class Number:
    """Declares a headline number. The unit is "" for a pure number, and None if the data decide it."""

    unit: str | None
    meaning: str
    text: bool = False  # a verdict in words rather than a number


@dataclass(frozen=True, eq=False)
class Result:
    """Headline numbers, the arrays that a figure needs, and remarks for the reader.

    Every result of a study stays in memory until the report is written, so `data` should be small.
    Its arrays name their unit in `attrs["units"]`. `units` gives those of the numbers declared without one.
    """

    numbers: Mapping[str, float | str] = field(default_factory=dict)
    data: xr.Dataset = field(default_factory=xr.Dataset)
    notes: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)


class NoResult(HctoolkitError):
    """The data cannot answer: no spikes, say, or too few trials. A study reports NaN with this reason."""
