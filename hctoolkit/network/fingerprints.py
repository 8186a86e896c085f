"""What decides a trial's recordings, as a hash, so that finished trials are reused exactly when they may be."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from hctoolkit import bundled
from hctoolkit.network import draws
from hctoolkit.network.protocol import Point, Protocol, point_content
from hctoolkit.spec import Expression


class Fingerprints:
    def __init__(self, protocol: Protocol) -> None:
        self._protocol, self._file_digest = protocol, cache(_file_digest)
        self._bundled = bundled.models()
        self._by_condition: dict[str, tuple[str, tuple[str, ...]]] = {}

    def of_series(self, point: Point, condition: str) -> str:
        """What the trials of one run and condition share."""
        return draws.digest(self._condition(condition)[0], point_content(point))

    def parameters(self, condition: str) -> tuple[str, ...]:
        """Those that a trial depends on or that vary. They are stored with it, so the fingerprint covers them."""
        return self._condition(condition)[1]

    def _condition(self, name: str) -> tuple[str, tuple[str, ...]]:
        if name not in self._by_condition:
            study, protocol = self._protocol.study, self._protocol.study.protocol
            phases = [(phase, protocol.phases[phase]) for phase in self._protocol.phase_names(name)]
            changes = protocol.conditions[name].set
            parts = [name, study.seed, study.resolution, protocol.network, protocol.keep, protocol.each_trial, changes]
            parts += [phases, study.signals, study.record]
            # The order of these decides the order of sums, and so their rounding.
            parts += [
                list(each.items()) for each in (study.populations, study.projections, study.inputs, protocol.snapshots)
            ]
            scope = study.scope()
            varying = {*study.sweep, *protocol.each_trial, *changes}
            own = {key: value for key, value in study.parameters.items() if key not in study.sweep}
            names = varying | {key for key, value in own.items() if value.names(scope) & varying}
            calls: set[str] = set()
            for expression in {
                each.text: each for each in _expressions([parts, [own.get(key) for key in names]])
            }.values():
                names |= expression.names(scope) & own.keys()
                calls |= expression.calls(scope)
            functions = {key: (each.arguments, each.body) for key, each in scope.user_functions.items() if key in calls}
            digest = draws.digest(self._content([parts, {key: own.get(key) for key in names}, functions]))
            order = dict.fromkeys([*study.parameters, *study.sweep, *protocol.each_trial, *changes])
            self._by_condition[name] = digest, tuple(key for key in order if key in names)
        return self._by_condition[name]

    def _content(self, value: object) -> object:
        """Leaves out where things were written, and the keys that are at their defaults."""
        if isinstance(value, Expression):
            return value.text
        if isinstance(value, BaseModel):
            fields = type(value).model_fields
            given = {key: each for key, each in value if each != fields[key].get_default(call_default_factory=True)}
            if "model" in given:
                given["model"] = self._bundled.get(given["model"], given["model"])
            return self._content(given)
        if isinstance(value, Mapping):
            return [(key, self._content(value[key])) for key in sorted(value)]
        if isinstance(value, list | tuple):
            return [self._content(each) for each in value]
        return self._file_digest(value) if isinstance(value, Path) else value


def _file_digest(path: Path) -> str:
    """Of its content, not its place. Empty for a file that cannot be read, which its reader reports."""
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return ""


def _expressions(value: object) -> Iterator[Expression]:
    if isinstance(value, Expression):
        yield value
    elif isinstance(value, BaseModel | Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _expressions(each)
