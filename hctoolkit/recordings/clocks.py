"""The unit of the times in a file: stated by the user, checked against the file, and never guessed."""

import re

import numpy as np

from hctoolkit.errors import InputError
from hctoolkit.recordings.tables import Column, Table
from hctoolkit.recordings.variables import Variables

TIME_UNITS = ("s", "ms", "us", "min", "samples")

_MS_IN = {"s": 1000.0, "ms": 1.0, "us": 1e-3, "min": 60_000.0}
_SPELLINGS = {
    "s": ("sec", "secs", "second", "seconds"),
    "ms": ("msec", "millisecond", "milliseconds"),
    "us": ("µs", "μs", "usec", "microsecond", "microseconds"),
    "m": ("meter", "meters", "metre", "metres"),
    "cm": ("centimeter", "centimeters", "centimetre", "centimetres"),
    "mm": ("millimeter", "millimeters", "millimetre", "millimetres"),
    "V": ("volt", "volts"),
    "mV": ("millivolt", "millivolts"),
    "uV": ("µv", "μv", "microvolt", "microvolts"),
    "m/s": ("meters/second", "m/sec"),
    "cm/s": ("cm/sec",),
    "": ("n/a", "n.a.", "a.u.", "none", "unknown", "dimensionless", "-"),
}


def unit_symbol(unit: str) -> str:
    """A unit's symbol, however a file spells it.

    >>> unit_symbol("Meters"), unit_symbol("CM"), unit_symbol("nS")
    ('m', 'cm', 'nS')
    """
    lower = unit.strip().lower()
    return next((symbol for symbol, words in _SPELLINGS.items() if lower in (symbol.lower(), *words)), unit.strip())


def times_ms(source: Table | Variables, column: Column, time_unit: str | None, rate_hz: float | None) -> np.ndarray:
    return source.numbers(column) * ms_per_unit(source, column, time_unit, rate_hz)


def ms_per_unit(source: Table | Variables, column: Column, time_unit: str | None, rate_hz: float | None) -> float:
    if time_unit not in TIME_UNITS:
        fault = "is not stated" if time_unit is None else f"cannot be {time_unit}"
        raise InputError(f"The time unit of {source.path} {fault}. Set time_unit to one of {', '.join(TIME_UNITS)}.")
    ending = re.search(r"_(s|sec|ms|us)$", str(column).lower())
    own = unit_symbol(source.unit(column) or (ending[1] if ending else ""))
    if own in TIME_UNITS and own != time_unit:
        raise InputError(
            f"{source.path} says that {column} is in {own}, but time_unit is {time_unit}. Mend one of them."
        )
    if time_unit == "samples":
        if not rate_hz:
            raise InputError(f"The times of {source.path} are in samples. State their rate, as in rate: 30 kHz.")
        return 1000 / rate_hz
    if rate_hz:
        raise InputError(f"{source.path} has times in {time_unit}, so rate has no use. Remove it, or say samples.")
    return _MS_IN[time_unit]
