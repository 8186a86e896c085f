"""Functions from recordings to labelled results, and the means to register your own."""

from hctoolkit.analysis.arguments import (
    Centimetres,
    ConditionName,
    Count,
    Duration,
    Fraction,
    Hertz,
    Limits,
    Milliseconds,
    PhaseName,
    PopulationName,
    SignalName,
    SweptName,
    Unit,
)
from hctoolkit.analysis.registry import analysis, method
from hctoolkit.analysis.result import NoResult, Number, Result

__all__ = [
    "Centimetres",
    "ConditionName",
    "Count",
    "Duration",
    "Fraction",
    "Hertz",
    "Limits",
    "Milliseconds",
    "NoResult",
    "Number",
    "PhaseName",
    "PopulationName",
    "Result",
    "SignalName",
    "SweptName",
    "Unit",
    "analysis",
    "method",
]
