"""Text tables that a spec names: edge lists and time series."""

import codecs
import csv
import hashlib
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hctoolkit.errors import InputError
from hctoolkit.spec import suggest

MAX_FILE_BYTES = 500 * 2**20
_GAPS = {"", "nan", "na", "n/a"}


@dataclass(frozen=True)
class TextTable:
    path: Path
    header: tuple[str, ...] | None  # None when the first row is already data
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]  # of each row, for messages

    def index(self, name: str) -> int:
        if self.header is None:
            raise InputError(f"{self.path} has no header row, so no column {name}. Name the columns in its first line.")
        if name not in self.header:
            mend = suggest(name, self.header) or f"Its columns are {', '.join(self.header)}."
            raise InputError(f"{self.path} has no column {name}. {mend}")
        if self.header.count(name) > 1:
            raise InputError(f"{self.path} has several columns called {name}. Rename all but one.")
        return self.header.index(name)

    def numbers(self, column: int) -> np.ndarray:
        """A column's values, with NaN for its gaps."""
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            value = _number(row[column])
            if value is None:
                mend = "Write decimals with a point." if "," in row[column] else "Leave a gap empty, or write NaN."
                raise InputError(f"{self.path}:{self.lines[index]}: {row[column]!r} is not a number. {mend}")
            values[index] = value
        return values


def read_bytes(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not an ordinary file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Paths are relative to the spec's folder.") from None


def file_digest(path: Path) -> str:
    return hashlib.blake2b(read_bytes(path), digest_size=16).hexdigest()


def read_text(path: Path) -> str:
    data = read_bytes(path)
    try:
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not text in UTF-8 or UTF-16. Save it as UTF-8.") from None


def parse_table(path: Path, text: str, *, header: bool | None = None) -> TextTable:
    """Split at tabs, semicolons, commas or spaces. Unless `header` says, a first row without a number is one."""
    numbered = [(number, line) for number, line in enumerate(io.StringIO(text, newline=None), 1) if line[0] != "#"]
    while numbered and not numbered[-1][1].strip():
        numbered.pop()
    first = next((line for _, line in numbered if line.strip()), None)
    if first is None:
        raise InputError(f"{path} is empty.")
    delimiter = next((mark for mark in "\t;," if mark in first), None)
    rows: list[list[str]] = []
    lines = []
    for number, line in numbered:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, strict=True)) if delimiter else line.split()
        except csv.Error as error:
            raise InputError(f"{path}:{number}: the row cannot be split into columns: {error}.") from None
        if not line.strip():
            if not rows or len(rows[0]) > 1:
                continue
            cells = [""]  # in a single column, a blank line is a gap
        if rows and len(cells) != len(rows[0]):
            raise InputError(f"{path}:{number}: this row has {len(cells)} columns, but the first has {len(rows[0])}.")
        rows.append([cell.strip() for cell in cells])
        lines.append(number)
    if header is None:
        header = all(not cell or _number(cell) is None for cell in rows[0])
    if header and len(rows) == 1:
        raise InputError(f"{path} has a header but no rows.")
    return TextTable(path, tuple(rows[0]) if header else None, rows[header:], lines[header:])


def _number(cell: str) -> float | None:
    if cell.lower() in _GAPS:
        return np.nan
    try:
        value = float(cell.replace("−", "-"))
    except ValueError:
        return None
    return None if "_" in cell or np.isinf(value) else value
