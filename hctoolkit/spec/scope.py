"""What the names in an expression stand for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from hctoolkit.spec.distributions import Kind
from hctoolkit.spec.problems import ExpressionError, Problem
from hctoolkit.spec.units import Quantity

if TYPE_CHECKING:
    from hctoolkit.spec.expression import Expression

# (kind, label) -> standard draws in the caller's shape. The label names the spec's key and the call, through
# every function on the way to it; it does not change when a spec is edited elsewhere.
Draw = Callable[[Kind, str], np.ndarray]


class Selectable:
    """A variable with parts, such as an analysis in `rate.mean(g=6)`. Its methods raise ExpressionError."""

    def attribute(self, name: str) -> Quantity | Selectable:
        raise ExpressionError(f"there is no .{name} here")

    def call(self, args: list[Any], keywords: dict[str, Any]) -> Quantity | Selectable:
        raise ExpressionError("this takes no arguments")

    def quantity(self) -> Quantity:
        raise ExpressionError("this is not a number")


@dataclass(frozen=True)
class Function:
    """One of a spec's own functions."""

    arguments: tuple[str, ...]
    body: Expression


@dataclass(frozen=True, eq=False)
class Definition:
    """A parameter's value, with the draws and variables that were given with it."""

    value: Expression | Quantity
    draw: Draw | None = None
    variables: Mapping[str, Any] = field(default_factory=dict)
    replaces: Definition | None = None  # what its own name means inside it, as in `set: {g: 2 * g}`


@dataclass(frozen=True, eq=False)
class Scope:
    """Parameters and functions, and what one place adds to them. Values are worked out when first needed."""

    definitions: Mapping[str, Definition] = field(default_factory=dict)
    user_functions: Mapping[str, Function] = field(default_factory=dict)
    faulty: Mapping[str, Problem] = field(default_factory=dict)  # names whose definitions could not be read
    variables: Mapping[str, Any] = field(default_factory=dict)
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    draw: Draw | None = None
    parameter_values: dict[Definition, Quantity] = field(default_factory=dict, repr=False)
    variable_values: dict[str, Quantity | Selectable] = field(default_factory=dict, repr=False)

    def with_parameters(
        self,
        values: Mapping[str, Expression | Quantity],
        *,
        draw: Draw | None = None,
        variables: Mapping[str, Any] | None = None,
    ) -> Scope:
        """Gives parameters new values, which their dependants follow. Only these see `draw` and `variables`."""
        added = {
            name: Definition(value, draw, variables or {}, self.definitions.get(name)) for name, value in values.items()
        }
        return replace(self, definitions={**self.definitions, **added}, parameter_values={}, variable_values={})

    def child(
        self,
        variables: Mapping[str, Any] | None = None,
        *,
        draw: Draw | None = None,
        functions: Mapping[str, Callable[..., Any]] | None = None,
    ) -> Scope:
        """Adds what one place knows. Parameters do not see it; a spec's functions do.

        A variable is an array, a Quantity, a Selectable, or a callable that gives one when it is first used.
        A function is called with an unevaluated `Argument` for each argument, and hides a built-in of its name.
        """
        return replace(
            self,
            variables={**self.variables, **(variables or {})},
            functions={**self.functions, **(functions or {})},
            draw=draw or self.draw,
            variable_values={},
        )

    @property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(self.definitions)

    def parameter(self, name: str) -> Quantity:
        from hctoolkit.spec.evaluation import parameter_value  # which needs this module

        return parameter_value(name, self)

    def variable(self, name: str) -> Quantity | Selectable:
        if name not in self.variable_values:
            value = self.variables[name]
            if callable(value) and not isinstance(value, Selectable):
                value = value()
            self.variable_values[name] = value if isinstance(value, Quantity | Selectable) else Quantity(value)
        return self.variable_values[name]
