"""Projections whose synapses have variables of their own: NESTML's, which we run, and NEST's built-in ones."""

import ctypes
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hctoolkit.compiler.description import Module
from hctoolkit.errors import HctoolkitError
from hctoolkit.network.plan import Edges, ProjectionPlan, SynapsePlan
from hctoolkit.simulation import native
from hctoolkit.simulation.inboxes import Inboxes
from hctoolkit.simulation.kernel import Kernel
from hctoolkit.simulation.populations import LivePopulation, streams
from hctoolkit.simulation.projections import connect_in_nest
from hctoolkit.simulation.weights import joined, lists_by


def edge_keys(edges: Edges) -> np.ndarray:
    """A number for each edge that does not depend on how the targets are split."""
    place_in_target = np.arange(len(edges.targets)) - np.searchsorted(edges.targets, edges.targets)
    return (edges.targets.astype(np.int64) << 32) + place_in_target


@dataclass(frozen=True)
class SynapseShare:
    thread: int
    targets: np.ndarray
    edges: Edges
    action: native.Part
    variables: native.Part


class NestmlSynapses:
    def __init__(
        self,
        kernel: Kernel,
        plan: ProjectionPlan,
        module: Module,
        populations: Mapping[str, LivePopulation],
        inboxes: Inboxes,
        start_step: int,
    ):
        self.plan, self._resolution_ms = plan, kernel.resolution_ms
        synapse, target = _synapse_of(plan), populations[plan.target]
        target.require_input(plan.port, f"projections.{plan.name}", continuous=False)
        heard = {port.name: inboxes.for_spikes(populations[port.population]) for port in synapse.ports}
        self.shares = []
        for share, cells in zip(target.shares, target.cells, strict=True):
            edges = joined(plan.edges(share.indices))
            count = len(edges.targets)
            if not count:
                continue
            action = native.Part(
                "synapses",
                native.model_address(module.path),
                kernel.resolution_ms,
                cells,
                plan.port.receptor,
                np.searchsorted(share.indices, edges.targets).astype(np.uint32),
                count,
                streams(synapse.stream, edge_keys(edges), start_step),
            )
            # As in NEST, a postsynaptic spike acts before a presynaptic one that arrives with it.
            for port in sorted(synapse.ports, key=lambda port: port.side == "pre"):
                owners = {"pre": edges.sources, "post": edges.targets, "all": np.zeros(count, int)}[port.side]
                lists = lists_by(owners, populations[port.population].size)
                lag_steps = plan.delay_steps[0] + port.latency_steps
                inbox = heard[port.name][share.thread]
                action.lend("synapses_listen", port.name, inbox, lag_steps, *lists, port.side == "all")
            variables = native.Part("synapses_variables", action)
            self.shares.append(SynapseShare(share.thread, share.indices, edges, action, variables))
        self.assign(plan)

    def assign(self, plan: ProjectionPlan, only: Iterable[str] | None = None) -> None:
        for share in self.shares:
            edges = share.edges if plan.identity == self.plan.identity else joined(plan.edges(share.targets))
            values = _synapse_of(plan).initial(edges)
            for name in values if only is None else only:
                native.write(share.variables, name, len(edges.targets), values[name])
            native.call("synapses_prepare", share.action)

    def actions(self, thread: int) -> list[native.Part]:
        return [share.action for share in self.shares if share.thread == thread]

    def edges(self) -> list[Edges]:
        return [share.edges for share in self.shares]

    def keys(self) -> np.ndarray:
        return np.concatenate([np.empty(0, np.int64), *map(edge_keys, self.edges())])

    def read(self, variable: str) -> np.ndarray:
        columns = (native.read(share.variables, variable, len(share.edges.targets)) for share in self.shares)
        return np.concatenate([np.empty(0), *columns])

    def write(self, variable: str, values: np.ndarray) -> None:
        for share in self.shares:
            count = len(share.edges.targets)
            native.write(share.variables, variable, count, values[:count])
            values = values[count:]

    def require_finite(self, step: int) -> None:
        for share in self.shares:
            if variable := native.call("synapses_blow_up", share.action, returns=ctypes.c_char_p):
                raise HctoolkitError(
                    f"Projection {self.plan.name}: {variable.decode()} became NaN or infinite by "
                    f"{step * self._resolution_ms:g} ms. Check the synapse's parameters, or use a smaller `resolution`."
                )


class BuiltinSynapses:
    def __init__(self, kernel: Kernel, plan: ProjectionPlan, populations: Mapping[str, LivePopulation]):
        self.plan, self._nest, self._target = plan, kernel.nest, populations[plan.target]
        self._nest_name = f"synapse_{len(kernel.nest.synapse_models)}"  # a type of its own finds them again
        kernel.nest.CopyModel(_synapse_of(plan).model, self._nest_name, {"receptor_type": plan.port.receptor})
        connect_in_nest(kernel, plan, populations[plan.source], self._target, self._nest_name)
        self._edges: Edges | None = None

    def assign(self, plan: ProjectionPlan, only: Iterable[str]) -> None:
        edges = joined(plan.edges(self._target.local))
        values = {"weight": edges.weights, **_synapse_of(plan).initial(edges)}
        for name in only:
            self.write(name, np.broadcast_to(values[name], len(edges.targets)))

    def edges(self) -> list[Edges]:
        self._edges = self._edges or joined(self.plan.edges(self._target.local))
        return [self._edges]

    def keys(self) -> np.ndarray:
        return edge_keys(self.edges()[0])

    def read(self, variable: str) -> np.ndarray:
        connections, places = self._connections()
        values = np.empty(len(places))
        if len(places):
            values[places] = connections.get(variable)
        return values

    def write(self, variable: str, values: np.ndarray) -> None:
        connections, places = self._connections()
        if len(places):
            connections.set([{variable: value} for value in values[places].tolist()])

    def _connections(self) -> tuple[Any, np.ndarray]:
        """NEST's connections, and the place of each among our edges."""
        connections, edges = self._nest.GetConnections(synapse_model=self._nest_name), self.edges()[0]
        places = np.empty(len(edges.targets), int)
        if len(places):
            found = connections.get(["delay", "source", "target"])
            theirs = np.lexsort([np.atleast_1d(found[key]) for key in ("delay", "source", "target")])
            places[theirs] = np.lexsort([edges.delay_steps, edges.sources, edges.targets])
        return connections, places


def _synapse_of(plan: ProjectionPlan) -> SynapsePlan:
    assert plan.synapse is not None
    return plan.synapse
