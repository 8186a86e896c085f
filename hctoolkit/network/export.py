"""A built network as a networkx graph."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hctoolkit.errors import InputError
from hctoolkit.network.graphs import MAX_EDGES
from hctoolkit.network.layouts import AXES
from hctoolkit.network.plan import TrialPlan
from hctoolkit.network.populations import Cells

if TYPE_CHECKING:
    import networkx as nx


def as_graph(plan: TrialPlan, cells: Mapping[str, Cells]) -> "nx.MultiDiGraph":
    import networkx as nx

    projections = plan.phases[0].projections
    count = sum(each.density * cells[each.source].size * cells[each.target].size for each in projections)
    if count > MAX_EDGES:
        raise InputError(
            f"The network has {count:,.0f} synapses, over a graph's limit of {MAX_EDGES:,}. Scale it down."
        )
    graph = nx.MultiDiGraph()
    nodes = {name: [(name, index) for index in range(each.size)] for name, each in cells.items()}
    for name, each in cells.items():
        columns = {label: values.value for label, values in each.labels.items()}
        if each.layout.positions is not None:
            columns |= dict(zip(AXES, each.layout.positions.T, strict=False))
        graph.add_nodes_from(
            (
                node,
                {key: values[index].item() for key, values in columns.items()} | {"population": name, "index": index},
            )
            for index, node in enumerate(nodes[name])
        )
    for projection in projections:
        sources, targets = nodes[projection.source], nodes[projection.target]
        common = {"projection": projection.name, "unit": projection.weight_unit}
        for edges in projection.edges(np.arange(len(targets))):
            delays_ms = np.broadcast_to(np.round(edges.delay_steps * plan.resolution_ms, 9), edges.sources.shape)
            rows = zip(
                *(column.tolist() for column in (edges.sources, edges.targets, edges.weights, delays_ms)), strict=True
            )
            for source, target, weight, delay_ms in rows:
                graph.add_edge(sources[source], targets[target], weight=weight, delay_ms=delay_ms, **common)
    return graph
