"""The model that the front end returns: a ModelDescription, and all that the generators need."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from hctoolkit.compiler.description import BuildOptions, ContinuousPort, SpikePort, UniformDraws, Variable
from hctoolkit.compiler.ir import equations, evaluation, printing
from hctoolkit.compiler.ir.expression import Expr
from hctoolkit.compiler.ir.statements import Body, Function, If


@dataclass(frozen=True)
class ResponseKernel:
    """A function of time, or else equations with the values that their variables take at a spike."""

    shape: Expr | None
    derivatives: Mapping[str, Expr]
    initial: Mapping[str, Expr]


@dataclass(frozen=True)
class Delay:
    variable: str
    duration: Expr  # in ms


@dataclass(frozen=True)
class Handler:
    port: str
    priority: int
    body: Body


@dataclass(frozen=True)
class Guard:
    condition: Expr
    text: str
    line: int


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    kind: Literal["neuron", "synapse"]
    path: Path
    source: str
    summary: str
    parameters: Mapping[str, Variable]
    state: Mapping[str, Variable]
    internals: Mapping[str, Variable]
    inlines: Mapping[str, Variable]
    spike_ports: Mapping[str, SpikePort]
    continuous_ports: Mapping[str, ContinuousPort]
    emits_spikes: bool
    definitions: Mapping[str, Expr]  # initialisers and inline expressions
    guards: tuple[Guard, ...]
    derivatives: Mapping[str, Expr]  # first order, per ms
    kernels: Mapping[str, ResponseKernel]
    delays: Mapping[str, Delay]  # by the name that stands for the delayed value
    functions: Mapping[str, Function]
    update: Body
    handlers: tuple[Handler, ...]
    conditions: tuple[If, ...]
    stock_misreads: bool  # NESTML's own generator would get the source wrong, or fail on it
    omitted: str | None  # something in the source that this form does not hold

    @property
    def recordables(self) -> Mapping[str, Variable]:
        return {**self.state, **self.inlines}

    @property
    def stock_source(self) -> str:
        return printing.as_nestml(self) if self.stock_misreads and not self.omitted else self.source

    def complete(
        self, given: Mapping[str, np.ndarray], size: int, resolution_ms: float, draws: UniformDraws
    ) -> dict[str, np.ndarray]:
        return evaluation.complete(self, given, size, resolution_ms, draws)

    def decay_per_step(
        self, variable: str, values: Mapping[str, np.ndarray], resolution_ms: float, options: BuildOptions
    ) -> float:
        return equations.decay_per_step(self, variable, values, resolution_ms, options)
