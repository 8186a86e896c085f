"""Numbers as spreadsheets write them: with a decimal point or a decimal comma, and perhaps with thousands apart."""

import math
import re
import unicodedata
from collections.abc import Iterable

_GAPS = frozenset({"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none"})

_EXPONENT = r"(?:[eE][+-]?\d+)?"
_NUMBER = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<mark>[ '’{other}])\d{{3}}(?:(?P=mark)\d{{3}})*)(?:[{point}]\d*)?"
        rf"|[{point}]\d+){_EXPONENT}"
    )
    for point, other in (".,", ",.")
}


def parse_number(cell: str, point: str) -> float | None:
    """The value of a cell whose decimal mark is `point`: NaN for a gap, and None if it is not a finite number.

    >>> parse_number("1.234,5", ","), parse_number("1.234,5", "."), parse_number("n/a", ".")
    (1234.5, None, nan)
    """
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell) if not set(cell) & set("⁰¹²³⁴⁵⁶⁷⁸⁹") else cell
        cell = cell.replace("−", "-")
    if cell.lower() in _GAPS:
        return math.nan
    match = _NUMBER[point].fullmatch(cell)
    if not match:
        return None
    value = float((cell.replace(match["mark"], "") if match["mark"] else cell).replace(",", "."))
    return value if math.isfinite(value) else None


def is_number(cell: str) -> bool:
    """Under either decimal mark. An empty cell is not one, and NaN is."""
    return bool(cell) and any(parse_number(cell, point) is not None for point in ".,")


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in just one way.

    >>> proven_mark(["7", "1,234", "0,125"]), proven_mark(["7", "1,234"])
    (',', None)
    """
    for cell in cells:
        if "," in cell or "." in cell:
            possible = [point for point in ".," if parse_number(cell, point) is not None]
            if len(possible) == 1:
                return possible[0]
    return None
