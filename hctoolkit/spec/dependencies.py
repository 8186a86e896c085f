"""The names and calls that an expression reaches, through functions and parameters."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from hctoolkit.spec import syntax
from hctoolkit.spec.maths import CONSTANTS
from hctoolkit.spec.scope import Definition, Scope
from hctoolkit.spec.units import Quantity

if TYPE_CHECKING:
    from hctoolkit.spec.expression import Expression


def reach(expression: Expression, scope: Scope, *, through_parameters: bool = True) -> tuple[set[str], set[str]]:
    """The names of values, and those of functions."""
    names: set[str] = set()
    calls: set[str] = set()
    pending: list[tuple[syntax.Node, tuple[str, ...]]] = [(expression.tree, ())]
    while pending:
        tree, arguments = pending.pop()
        for node in syntax.walk(tree):
            if isinstance(node, syntax.Call) and isinstance(node.function, syntax.Name):
                name = node.function.name
                if name not in calls and (function := scope.user_functions.get(name)):
                    pending.append((function.body.tree, function.arguments))
                calls.add(name)
            elif isinstance(node, syntax.Name) and node.name not in arguments and node.name not in names:
                definition: Definition | None = scope.definitions.get(node.name)
                if definition or node.name in scope.variables or not (node.may_be_unit or node.name in CONSTANTS):
                    names.add(node.name)
                while definition and through_parameters and not isinstance(definition.value, Quantity):
                    pending.append((definition.value.tree, ()))
                    own_names, _ = reach(definition.value, scope, through_parameters=False)
                    definition = definition.replaces if node.name in own_names else None
    return names, calls


def mentions(tree: syntax.Node) -> set[str]:
    """The names of values and functions that stand in `tree` itself."""
    nodes = (node.function if isinstance(node, syntax.Call) else node for node in syntax.walk(tree))
    return {node.name for node in nodes if isinstance(node, syntax.Name)}


class Dependants:
    """Finds the parameters and functions whose values follow from some names."""

    def __init__(self, scope: Scope) -> None:
        self.users: dict[str, list[str]] = {}
        needs = [(name, mentions(each.body.tree) - set(each.arguments)) for name, each in scope.user_functions.items()]
        for name, definition in scope.definitions.items():
            if not isinstance(definition.value, Quantity):
                needs.append((name, mentions(definition.value.tree)))
        for user, names in needs:
            for name in names:
                self.users.setdefault(name, []).append(user)

    def of(self, names: Iterable[str]) -> dict[str, str]:
        """`names` and their dependants, each with one of `names` that it follows."""
        causes = {name: name for name in names}
        pending = list(causes)
        while pending:
            name = pending.pop()
            for user in self.users.get(name, ()):
                if user not in causes:
                    causes[user] = causes[name]
                    pending.append(user)
        return causes
