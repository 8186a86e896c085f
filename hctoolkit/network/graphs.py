"""Edges from networkx generators and from graph files."""

import ast
import inspect
import io
import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hctoolkit.errors import InputError
from hctoolkit.network.tables import parse_table, read_bytes, read_text
from hctoolkit.spec import suggest

if TYPE_CHECKING:
    import networkx as nx

MAX_NODES = 2_000_000
MAX_EDGES = 10_000_000

_SOURCE_COLUMNS, _TARGET_COLUMNS = ("source", "pre", "from"), ("target", "post", "to")
_NOT_FROM_A_SPEC = {"create_using", "default", "backend", "backend_kwargs"}

# The generators whose `n` is not their number of nodes, and the base 2 logarithm of roughly that number.
_LOG_NODES: Mapping[str, Callable[[Mapping[str, Any]], float]] = {
    "balanced_tree": lambda a: a["h"] * math.log2(max(a["r"], 1)),
    "binomial_tree": lambda a: a["n"],
    "dorogovtsev_goltsev_mendes_graph": lambda a: a["n"] * math.log2(3),
    "grid_graph": lambda a: sum(math.log2(side) for side in a["dim"]),
    "hypercube_graph": lambda a: a["n"],
    "kneser_graph": lambda a: 2 * min(a["k"] * math.log2(a["n"]), a["n"]),
    "mycielski_graph": lambda a: a["n"] * math.log2(3),
    "navigable_small_world_graph": lambda a: 2 * a.get("dim", 2) * math.log2(a["n"]),
    "sudoku_graph": lambda a: 6 * math.log2(a.get("n", 3)),
    **dict.fromkeys(
        ("grid_2d_graph", "hexagonal_lattice_graph", "triangular_lattice_graph"),
        lambda a: math.log2(a["m"] * a["n"]),
    ),
    **dict.fromkeys(("margulis_gabber_galil_graph",), lambda a: 2 * math.log2(a["n"])),
}


@dataclass(frozen=True)
class EdgeList:
    sources: np.ndarray
    targets: np.ndarray
    attributes: Mapping[str, np.ndarray]  # the numeric ones; NaN where an edge lacks one


@cache
def generators() -> Mapping[str, Callable[..., Any]]:
    """networkx's graph generators, and nothing else of it: nothing that takes a graph, reads or writes."""
    import networkx as nx

    found = {}
    for prefix, package in (("", nx.generators), ("bipartite.", nx.bipartite.generators)):
        for name, function in vars(package).items():
            is_generator = inspect.isfunction(function) and ".generators" in function.__module__
            if is_generator and not name.startswith("_") and not {"G", "paths"} & {*_parameters(function)}:
                found[prefix + name] = function
    return {name: function for name, function in found.items() if name != "graph_atlas_g"}


def generate(name: str, arguments: Mapping[str, Any], seed: int, source_size: int, target_size: int) -> EdgeList:
    """Call a generator, with `n` and `seed` filled in where it takes them."""
    import networkx as nx

    if name not in generators():
        raise InputError(f"networkx has no graph generator {name}. {suggest(name, generators())}")
    function = generators()[name]
    accepted = [argument for argument in _parameters(function) if argument not in _NOT_FROM_A_SPEC]
    for argument in arguments:
        if argument not in accepted:
            raise InputError(f"{name} has no argument {argument}. It takes: {', '.join(accepted) or 'none'}.")
    filled: dict[str, Any] = {"seed": seed}
    if name.startswith("bipartite."):
        filled |= {"n": source_size, "m": target_size, "n1": source_size, "n2": target_size}
    elif name not in _LOG_NODES:
        filled["n"] = source_size if source_size == target_size else source_size + target_size
    given = {key: value for key, value in filled.items() if key in accepted} | dict(arguments)
    try:
        inspect.signature(function).bind(**given)
        _refuse_huge(name, given, source_size + target_size)
        graph = function(**given)
    except InputError:
        raise
    except Exception as error:  # generators raise all kinds for bad arguments
        raise InputError(f"{name} refused its arguments: {error}. It takes: {', '.join(accepted)}.") from None
    if not isinstance(graph, nx.Graph):
        raise InputError(f"{name} does not return a graph.")
    return _edges_of(graph, source_size, target_size)


def read_graph(path: Path, source_size: int, target_size: int) -> EdgeList:
    """GraphML, or a table with a row for each directed edge: source, target and perhaps more."""
    if path.suffix.lower() in (".graphml", ".xml"):
        return _edges_of(_read_graphml(path), source_size, target_size)
    text = read_text(path)
    lines = text.splitlines()
    # networkx's write_edgelist ends each row with a dictionary of attributes.
    tails = {number: line[line.index("{") :] for number, line in enumerate(lines, 1) if line.rstrip().endswith("}") and "{" in line}
    text = "\n".join(line.partition("{")[0].rstrip(" \t,;") if n in tails else line for n, line in enumerate(lines, 1))
    table = parse_table(path, text, header=False)
    first = [cell.lower() for cell in table.rows[0]]
    if len(first) < 2:
        raise InputError(f"{path}:{table.lines[0]}: an edge needs a source and a target.")
    ends = [next((first.index(n) for n in names if n in first), None) for names in (_SOURCE_COLUMNS, _TARGET_COLUMNS)]
    if ends[0] is not None and ends[1] is not None:
        table = parse_table(path, text, header=True)
        source, target, names = ends[0], ends[1], table.header or ()
    elif len(first) > 3:
        raise InputError(f"{path} has {len(first)} columns. Name them in its first line: source, target, ...")
    else:
        source, target, names = 0, 1, ("source", "target", "weight")[: len(first)]
    attributes = {}
    for column, name in enumerate(names):
        holds_text = name != "weight" and not any(c.isdigit() for row in table.rows[:1] for c in row[column][:2])
        if column not in (source, target) and not holds_text:
            attributes[name] = table.numbers(column)
    if tails:
        attributes |= _numeric([_attributes(path, line, tails.get(line, "{}")) for line in table.lines])
    cells = [(row[source], row[target]) for row in table.rows]
    return EdgeList(*_number_nodes(path, cells, table.lines, source_size, target_size), attributes)


def _parameters(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)


def _refuse_huge(name: str, given: Mapping[str, Any], neurons: int) -> None:
    counts = [value for key, value in given.items() if key != "seed" and isinstance(value, int)]
    if name in _LOG_NODES and _LOG_NODES[name](given) > math.log2(MAX_NODES):
        raise InputError(f"With these arguments {name} is too large: the limit is about {MAX_NODES:,} nodes.")
    n = given.get("n")
    if name not in _LOG_NODES and isinstance(n, int):
        if n > min(neurons, MAX_NODES):
            raise InputError(f"n is {n:,}, more than the {min(neurons, MAX_NODES):,} nodes that can be used.")
        if "gnp" in name or name in ("erdos_renyi_graph", "binomial_graph", "complete_graph"):
            counts.append(int(n * n * given.get("p", 1) / 2))
        counts.append(n * given.get("k", given.get("d", 0)) // 2 if "bipartite" not in name else 0)
    if max(counts, default=0) > MAX_EDGES:
        raise InputError(
            f"With these arguments {name} is too large: the limit is {MAX_EDGES:,} edges. "
            "The rules all, probability, indegree and total have no such limit."
        )


def _read_graphml(path: Path) -> "nx.Graph":
    import networkx as nx

    data = read_bytes(path)
    try:
        graph = nx.read_graphml(io.BytesIO(data))
    except Exception as error:  # the reader passes on whatever its parser raises
        raise InputError(f"{path} is not valid GraphML: {error}.") from None
    defaults = graph.graph.get("edge_default", {})
    for _, _, attributes in graph.edges(data=True):
        attributes.update(defaults | attributes)
    return graph


def _edges_of(graph: "nx.Graph", source_size: int, target_size: int) -> EdgeList:
    numbers_of = {node: number for number, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    if not graph.is_directed():
        edges += [(v, u, data) for u, v, data in edges if u != v]
    sources, targets = (np.array([numbers_of[edge[end]] for edge in edges], dtype=np.int64) for end in (0, 1))
    attributes = _numeric([edge[2] for edge in edges])
    if len(graph) == source_size == target_size:
        return EdgeList(sources, targets, attributes)
    if len(graph) != source_size + target_size:
        wanted = f"{source_size}, one for each neuron" if source_size == target_size else source_size + target_size
        raise InputError(f"The graph has {len(graph)} nodes, but {source_size} sources and {target_size} targets need {wanted}.")
    if ((sources < source_size) == (targets < source_size)).any():
        raise InputError(
            f"The graph's first {source_size} nodes stand for the sources and the other {target_size} for the "
            "targets, but it has edges within one of these sets. Use a bipartite graph."
        )
    forward = sources < source_size
    if graph.is_directed() and not forward.all():
        raise InputError(f"The graph has edges from the targets back to the sources, its first {source_size} nodes.")
    return EdgeList(sources[forward], targets[forward] - source_size, {k: v[forward] for k, v in attributes.items()})


def _numeric(records: Sequence[Mapping[Any, Any]]) -> dict[str, np.ndarray]:
    names = dict.fromkeys(name for record in records for name in record)
    columns = {str(name): [record.get(name, np.nan) for record in records] for name in names}
    return {
        name: np.array(values, dtype=float)
        for name, values in columns.items()
        if all(isinstance(value, numbers.Real) for value in values)
    }


def _attributes(path: Path, line: int, text: str) -> dict[Any, Any]:
    try:
        return dict(ast.literal_eval(text[:10_000]))
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        raise InputError(f"{path}:{line}: cannot read the edge's attributes. Write them as {{'weight': 2}}.") from None


def _number_nodes(
    path: Path, cells: Sequence[tuple[str, str]], lines: Sequence[int], source_size: int, target_size: int
) -> tuple[np.ndarray, np.ndarray]:
    """An edge list's nodes are neuron numbers: names would leave open which neuron is which."""
    ends = np.empty((2, len(cells)), dtype=np.int64)
    for row, (pair, line) in enumerate(zip(cells, lines, strict=True)):
        for end, (cell, role, size) in enumerate(zip(pair, ("source", "target"), (source_size, target_size), strict=True)):
            digits = cell.removesuffix(".0")
            if not (digits.isascii() and digits.isdigit() and len(digits) < 19 and int(digits) < size):
                raise InputError(
                    f"{path}:{line}: the {role} {cell!r} is not a neuron number from 0 to {size - 1}. "
                    "A header row calls the columns source and target; for named nodes use GraphML."
                )
            ends[end, row] = int(digits)
    return ends[0], ends[1]
