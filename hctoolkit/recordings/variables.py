"""Arrays by name, in a MATLAB, HDF5 or NumPy file or in memory. They answer as the columns of a table do."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hctoolkit.errors import InputError
from hctoolkit.recordings.cells import name_of, natural_order
from hctoolkit.recordings.tables import Column
from hctoolkit.suggestions import suggest

_STEP = re.compile(r"(?P<field>[^./()\[\]{}]+)|(?P<open>[(\[{])(?P<indices>[\d:,\s]+)[)\]}]|[./]")


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that cannot be read, so that it matters only if it is asked for."""

    reason: str


@dataclass(frozen=True, eq=False)
class Variables:
    """`root` is a tree of mappings (structs, groups) and arrays; an array of objects is a cell or struct array.

    A name is a way through the tree: `session.spikes`, with `*` for any text in a field. `pos[:, 0]` counts
    from 0, as NumPy does; `pos(:, 1)` and `trains{1}` count from 1, as MATLAB does. "" is the root itself.
    """

    path: object  # for messages
    root: Any

    def place(self, row: int) -> str:
        return f"{self.path}, entry {row} (counting from 0)"

    def has(self, name: str) -> bool:
        return isinstance(self.root, Mapping) and name in self.root

    def unit(self, column: Column) -> str:
        return ""

    def holds_numbers(self, column: Column) -> bool:
        return all(np.asarray(leaf).dtype.kind in "biuf" for _, value in self._find(column) for leaf in _leaves(value))

    def numbers(self, column: Column) -> np.ndarray:
        """All the vectors that the name matches, end to end."""
        vectors = [self._vector(leaf, column) for _, value in self._find(column) for leaf in _leaves(value)]
        return np.concatenate([np.empty(0), *vectors])

    def samples(self, column: Column) -> np.ndarray:
        return self.numbers(column)

    def texts(self, column: Column) -> np.ndarray:
        texts: list[str] = []
        for _, value in self._find(column):
            for leaf in _leaves(value):
                is_text = np.asarray(leaf).dtype.kind in "UST"
                items = np.ravel(leaf).tolist() if is_text else self._vector(leaf, column).tolist()
                texts += [name_of(item).strip() for item in items]
        return np.array(texts, dtype=object)

    def trains(self, column: Column) -> list[tuple[str, np.ndarray]]:
        """A name and the values of each cell.

        A vector is one cell, called by what `*` matched. A cell array has one in each entry, called by its place;
        when several match, they are taken for successive blocks of the same cells.
        """
        found = self._find(column)
        arrays = [value for _, value in found if _holds_objects(value)]
        if not arrays:
            return [(name or str(column or 0), self._vector(value, column)) for name, value in found]
        if len(arrays) < len(found) or len({array.shape for array in arrays}) > 1:
            raise InputError(f"{self.path}: the variables that {column} matches do not hold the same number of cells.")
        if sum(length > 1 for length in arrays[0].shape) > 1:
            raise self._not_a_vector(column, arrays[0].shape)
        entries = zip(*(array.flat for array in arrays), strict=True)
        return [
            (str(place), np.concatenate([self._vector(block, column) for block in blocks]))
            for place, blocks in enumerate(entries)
        ]

    def _find(self, column: Column) -> list[tuple[str, Any]]:
        """What `*` matched, and the value, for each match."""
        name = f"[:, {column}]" if isinstance(column, int) else column
        if self.has(name):
            return [("", self._readable(self.root[name], name))]
        found, position = [("", self.root)], 0
        while position < len(name):
            step = _STEP.match(name, position)
            if not step:
                raise InputError(f"{self.path}: cannot follow {name}. Write it like session.spikes or pos(:, 2).")
            if step["field"]:
                found = self._fields(found, step["field"], name[:position].rstrip("./"))
            elif step["open"]:
                found = [(matched, self._indexed(value, step, name)) for matched, value in found]
            found, position = [(matched, self._readable(value, name)) for matched, value in found], step.end()
        return found

    def _readable(self, value: Any, name: str) -> Any:
        if isinstance(value, Unreadable):
            raise InputError(f"{self.path}: {name} {value.reason}")
        return value

    def _fields(self, found: list[tuple[str, Any]], field: str, owner: str) -> list[tuple[str, Any]]:
        """After a `*`, a match that lacks the field is passed over."""
        pattern = re.compile("(.*?)".join(map(re.escape, re.split(r"\*+", field, maxsplit=3))))
        deeper, known = [], []
        for matched, value in found:
            structs = list(value.flat) if _holds_objects(value) else [value]
            if not structs or not all(isinstance(struct, Mapping) for struct in structs):
                continue
            keys = sorted(map(str, structs[0]), key=natural_order)
            known += keys
            for key in keys:
                if (match := pattern.fullmatch(key)) and all(key in struct for struct in structs):
                    inner = structs[0][key] if isinstance(value, Mapping) else cell_array([s[key] for s in structs])
                    deeper.append((" ".join(filter(None, [matched, *match.groups()])), inner))
        if not deeper:
            where = f"{owner} in {self.path}" if owner else self.path
            raise InputError(f"{where} has nothing called {field}. {suggest(field, dict.fromkeys(known))}".strip())
        return deeper

    def _indexed(self, value: Any, step: re.Match[str], name: str) -> Any:
        first = 0 if step["open"] == "[" else 1
        parts = [part.strip() for part in step["indices"].split(",")]
        array = cell_array([value]) if isinstance(value, Mapping) else np.asarray(value)
        if len(parts) == 1 and sum(length > 1 for length in array.shape) <= 1:
            array = array.ravel()
        if len(parts) != array.ndim or not all(
            part == ":" or (part.isdecimal() and first <= int(part) < length + first)
            for part, length in zip(parts, array.shape, strict=True)
        ):
            raise InputError(
                f"{self.path}: {name} does not fit an array of the shape {array.shape}. Give a number or a colon "
                "for each axis. Square brackets count from 0; round and curly ones count from 1."
            )
        return array[tuple(slice(None) if part == ":" else int(part) - first for part in parts)]

    def _vector(self, value: Any, column: Column) -> np.ndarray:
        if isinstance(value := self._readable(value, str(column)), Mapping):
            raise InputError(f"{self.path}: {column or 'it'} has the parts {', '.join(value)}. Name one of them.")
        array = np.asarray(value)
        if array.dtype.kind not in "biuf" and array.size:
            raise InputError(f"{self.path}: {column or 'it'} does not hold real numbers.")
        if array.size and sum(length > 1 for length in array.shape) > 1:
            raise self._not_a_vector(column, array.shape)
        vector = array.astype(float).ravel()
        if np.isinf(vector).any():
            raise InputError(f"{self.place(int(np.isinf(vector).argmax()))}: {column} is infinite. Write a gap as NaN.")
        return vector

    def _not_a_vector(self, column: Column, shape: tuple[int, ...]) -> InputError:
        return InputError(
            f"{self.path}: {column or 'it'} has the shape {shape}, not a vector. Pick one, as in {column}[:, 0]."
        )


def cell_array(items: list[Any], shape: tuple[int, ...] | None = None) -> np.ndarray:
    array = np.empty(len(items), dtype=object)
    for place, item in enumerate(items):
        array[place] = item
    return array.reshape(shape or len(items))


def in_memory(arrays: Any) -> Variables:
    """A mapping of arrays, a data frame, an array, or a list with the spike times of each cell."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping) or hasattr(value, "columns"):
            return {str(key): plain(value[key]) for key in value}
        if isinstance(value, list | tuple) and value and not np.isscalar(value[0]):
            return cell_array([plain(item) for item in value])
        array = np.asarray(value)
        return {name: array[name] for name in array.dtype.names} if array.dtype.names else array

    return Variables("The data given", plain(arrays))


def _holds_objects(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _leaves(value: Any) -> Iterator[Any]:
    if _holds_objects(value):
        for item in value.flat:
            yield from _leaves(item)
    else:
        yield value
