"""Types for the arguments of analyses. They carry the units and limits that a spec is checked against."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, get_args


@dataclass(frozen=True)
class Unit:
    """A spec gives a quantity of this dimension, and the function receives a number in this unit."""

    name: str


@dataclass(frozen=True)
class Limits:
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None


@dataclass(frozen=True)
class NameOf:
    """The text must name something in the study."""

    kind: Literal["population", "condition", "phase", "signal", "swept parameter"]


def unit_of(kind: Any) -> str:
    """The unit that a type, or the type of its items, asks for.

    >>> unit_of(tuple[Hertz, Hertz] | None)
    'Hz'
    """
    return kind.name if isinstance(kind, Unit) else next(filter(None, map(unit_of, get_args(kind))), "")


Milliseconds = Annotated[float, Unit("ms")]
Duration = Annotated[float, Unit("ms"), Limits(above=0)]
Hertz = Annotated[float, Unit("Hz"), Limits(at_least=0)]
Centimetres = Annotated[float, Unit("cm")]
Count = Annotated[int, Limits(at_least=1)]
Fraction = Annotated[float, Limits(at_least=0, at_most=1)]
PopulationName = Annotated[str, NameOf("population")]
ConditionName = Annotated[str, NameOf("condition")]
PhaseName = Annotated[str, NameOf("phase")]
SignalName = Annotated[str, NameOf("signal")]
SweptName = Annotated[str, NameOf("swept parameter")]
