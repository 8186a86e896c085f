import numpy as np
import pytest
import yaml

from hctoolkit import spec
from hctoolkit.network import bind
from hctoolkit.simulation import builtin_defaults, builtin_names

ONE_PHASE = "protocol: {phases: {run: {duration: 10 ms}}}\n"


@pytest.fixture
def bound(tmp_path):
    """The network of a spec's text. Without a protocol it gets one short phase."""

    def bound(text, *, trials=None, **overrides):
        lines = text.strip("\n").splitlines()
        indent = len(lines[0]) - len(lines[0].lstrip())
        text = "\n".join(line[indent:] if not line[:indent].strip() else line for line in lines) + "\n"
        path = tmp_path / "study.yaml"
        path.write_text(text + ("" if "protocol:" in text else ONE_PHASE) + "format: 1\n", encoding="utf-8")
        study = spec.load(path, overrides={name: str(value) for name, value in overrides.items()}, trials=trials)
        return bind(study, builtin_defaults, builtin_names)

    return bound


@pytest.fixture
def planned(bound):
    """The plan of the first trial."""

    def planned(text, **overrides):
        network = bound(text, **overrides)
        return network.plan(network.trials()[0])

    return planned


@pytest.fixture
def refused(bound):
    """The message with which a spec is refused."""

    def refused(text):
        with pytest.raises(spec.SpecError) as caught:
            bound(text)
        return str(caught.value)

    return refused


@pytest.fixture
def projection_spec():
    """A spec with one projection, from a to b, or from a to itself."""

    def projection_spec(connect="all", *, a=20, b=None, weight="1 pA", model="iaf_psc_exp", **keys):
        shapes = {"a": a} if b is None else {"a": a, "b": b}
        populations = {
            name: {"model": model, **({"size": shape} if isinstance(shape, int) else shape)}
            for name, shape in shapes.items()
        }
        projection = {"from": "a", "to": [*shapes][-1], "connect": connect, "weight": weight, **keys}
        return yaml.safe_dump({"populations": populations, "projections": {"p": projection}}, sort_keys=False)

    return projection_spec


@pytest.fixture
def edge_rows():
    """A projection's edges onto some targets, as rows of source, target, weight and delay in steps."""

    def edge_rows(projection, targets):
        blocks = [
            np.column_stack(np.broadcast_arrays(each.sources, each.targets, each.weights, each.delay_steps))
            for each in projection.edges(np.asarray(targets))
        ]
        return np.concatenate([np.empty((0, 4)), *blocks])

    return edge_rows


@pytest.fixture
def connected(planned, projection_spec, edge_rows):
    """All the edges of `projection_spec`, as four columns."""

    def connected(*arguments, **keys):
        phase = planned(projection_spec(*arguments, **keys)).phases[0]
        sources, targets, weights, delays = edge_rows(phase.projections[0], range(phase.populations[-1].size)).T
        return sources.astype(int), targets.astype(int), weights, delays.astype(int)

    return connected
