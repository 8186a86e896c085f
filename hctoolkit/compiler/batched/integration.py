"""Works out what `integrate_odes` does: exact moves for linear equations, and slopes for a solver."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from hctoolkit.compiler.batched.expansion import Expansion
from hctoolkit.compiler.ir.equations import System
from hctoolkit.compiler.ir.expression import FALSE, TRUE, ZERO, Expr, apply, select, variable


@dataclass(frozen=True)
class Move:
    """All of it is computed from the state before the move."""

    exact: Mapping[str, Expr]  # new values
    slopes: Mapping[str, Expr]  # of `solved`, and of the linear equations that the solver follows beside them
    solved: tuple[str, ...]


def _multiply_add(factor: Expr, value: Expr, total: Expr) -> Expr:
    return total if ZERO in (factor, value) else Expr("fma", (factor, value, total))


def _coupled_to(name: str, system: System) -> list[str]:
    """The linear equations that share one matrix with `name`: the most that depend on it, and all they need."""
    families = (system.with_dependencies([other]) for other in system.exact)
    return max((family for family in families if name in family), key=len)


def exact_value(name: str, duration: Expr, system: System, expand: Expansion) -> Expr:
    form, old = system.exact[name], variable(name)
    if form.coefficients.keys() <= {name}:
        rate, offset = expand(form.coefficients.get(name, ZERO)), expand.with_cheap_factors(expand(form.offset))
        if rate is ZERO:
            return old + duration * offset  # rounded as NESTML's code rounds it, or a refractory period could differ
        growth = apply("expm1", rate * duration)
        drive = select(apply("==", rate, ZERO), duration, growth / rate)
        return _multiply_add(growth, old, old) if offset is ZERO else old + _multiply_add(growth, old, drive * offset)

    family = _coupled_to(name, system)
    matrix = [expand(system.exact[row].coefficients.get(column, ZERO)) for row in family for column in family]
    flow, change = Expr("flow", (duration, *matrix), len(family)), ZERO
    for other in system.with_dependencies([name]):
        place = family.index(name) * len(family) + family.index(other)
        offset = expand.with_cheap_factors(expand(system.exact[other].offset))
        for part, value in ("growth", variable(other)), ("drive", offset):
            entry = Expr("entry", (flow,), f"{part}[{place}]")
            change = entry * value if change is ZERO and value is not ZERO else _multiply_add(entry, value, change)
    return old + change


def plan_move(wanted: Mapping[str, Expr], duration: Expr, system: System, expand: Expansion) -> Move:
    """`wanted` gives the condition under which each variable moves. The solver sees the others as fixed."""
    exact = {
        name: select(condition, exact_value(name, duration, system, expand), variable(name))
        for name, condition in wanted.items()
        if name in system.exact
    }
    solved = tuple(name for name in wanted if name not in system.exact)
    moving = {**dict.fromkeys(system.convolution_variables, TRUE), **wanted}
    slopes = {
        name: select(moving[name], expand.with_cheap_factors(expand(system.derivatives[name])), ZERO)
        for name in system.with_dependencies(solved)
        if name in moving
    }
    return Move(exact, slopes, solved)


def either(condition: Expr, then: Collection[str], otherwise: Collection[str]) -> dict[str, Expr]:
    """One move in place of those of two branches."""
    return {
        name: (condition if name in then else FALSE) | (~condition if name in otherwise else FALSE)
        for name in (*then, *otherwise)
    }
