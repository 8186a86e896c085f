"""Values with one row for each group of trials, and how rows are picked, paired and pooled."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hctoolkit.analysis.grouping import Labels
from hctoolkit.spec.units import Unit

Row = tuple[float | str, ...]


@dataclass(frozen=True, eq=False)
class Groups:
    """Rows of labels, such as (4.0, "A") under the names ("g", "condition"). By default, one group of everything."""

    names: tuple[str, ...] = ()
    rows: Sequence[Row] = ((),)

    @classmethod
    def of(cls, labels: Sequence[Labels]) -> "Groups":
        return cls(tuple(labels[0]), [tuple(each.values()) for each in labels])

    def labels(self) -> list[Labels]:
        return [dict(zip(self.names, row, strict=True)) for row in self.rows]

    def under(self, names: Sequence[str]) -> list[Row]:
        columns = [self.names.index(name) for name in names]
        return [tuple(row[column] for column in columns) for row in self.rows]

    def paired(self, other: "Groups") -> "Groups":
        """Every pair of rows that agree in the labels they share.

        >>> Groups(("g",), [(4,), (5,)]).paired(Groups(("g", "c"), [(5, "A"), (5, "B"), (6, "A")])).rows
        [(5, 'A'), (5, 'B')]
        """
        common = [name for name in other.names if name in self.names]
        added = [name for name in other.names if name not in self.names]
        partners: dict[Row, list[Row]] = {}
        for key, rest in zip(other.under(common), other.under(added), strict=True):
            partners.setdefault(key, []).append(rest)
        keyed = zip(self.rows, self.under(common), strict=True)
        return Groups((*self.names, *added), [row + rest for row, key in keyed for rest in partners.get(key, ())])


@dataclass(frozen=True, eq=False)
class Table:
    groups: Groups
    values: np.ndarray
    unit: Unit
    doubts: Sequence[str]  # for each row, why its value is unknown, or ""

    def positions(self, finer: Groups) -> list[int]:
        """The row that each of some finer groups belongs to."""
        index = {row: number for number, row in enumerate(self.groups.rows)}
        return [index[row] for row in finer.under(self.groups.names)]

    def taken(self, positions: Sequence[int]) -> "Table":
        groups = replace(self.groups, rows=[self.groups.rows[each] for each in positions])
        return Table(groups, self.values[list(positions)], self.unit, [self.doubts[each] for each in positions])

    def selected(self, wanted: Mapping[str, Sequence[float | str]], dropped: Sequence[str]) -> "Table":
        """The rows with the wanted labels, and without the labels that are `dropped`."""
        labels = enumerate(self.groups.labels())
        kept = self.taken([number for number, row in labels if all(row[name] in wanted[name] for name in wanted)])
        names = tuple(name for name in self.groups.names if name not in dropped)
        return replace(kept, groups=Groups(names, kept.groups.under(names)))

    def pooled(self, function: Callable[[np.ndarray], object], over: Sequence[str]) -> "Table":
        """`function` of the rows that differ only in the labels `over`. One unknown value makes the result unknown."""
        names = tuple(name for name in self.groups.names if name not in over)
        pools: dict[Row, list[int]] = {}
        for number, row in enumerate(self.groups.under(names)):
            pools.setdefault(row, []).append(number)
        values = np.array([function(self.values[pool]) for pool in pools.values()])
        doubts = [next(filter(None, (self.doubts[each] for each in pool)), "") for pool in pools.values()]
        doubts = [doubt or doubt_of(value) for doubt, value in zip(doubts, values, strict=True)]
        return Table(Groups(names, list(pools)), values, self.unit, doubts)


def doubt_of(value: object) -> str:
    return "The value is NaN." if isinstance(value, float) and np.isnan(value) else ""
