"""A tree back to YAML."""

import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml

from hctoolkit.spec.problems import Location
from hctoolkit.spec.tree import Text, Tree

_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
_NEEDS_QUOTES = ("", "null", "Null", "NULL", "~", "<<")


def to_yaml(tree: Tree, paths: Collection[Location], relocate: Mapping[Path, str]) -> str:
    """The texts at `paths` are made absolute, unless `relocate` has a new place for them."""
    moved = {os.path.realpath(path): place for path, place in relocate.items()}
    events: list[Any] = []

    def add(node: Tree, is_key: bool = False) -> None:
        if isinstance(node, dict):
            events.append(yaml.MappingStartEvent(None, None, True, flow_style=False))
            for name, value in node.items():
                add(name, is_key=True)
                add(value)
            events.append(yaml.MappingEndEvent())
        elif isinstance(node, list):
            events.append(yaml.SequenceStartEvent(None, None, True, flow_style=True))
            for item in node:
                add(item)
            events.append(yaml.SequenceEndEvent())
        else:
            text = str(node)
            if not is_key and node.location in paths:
                text = moved.get(os.path.realpath(node.path())) or _absolute(node)
            quoted = text in _NEEDS_QUOTES or not text.isprintable()
            events.append(yaml.ScalarEvent(None, None, (not quoted, True), text, style='"' if quoted else None))

    add(tree)
    start, end = [yaml.StreamStartEvent(), yaml.DocumentStartEvent()], [yaml.DocumentEndEvent(), yaml.StreamEndEvent()]
    # The reader makes an unusual space a plain one, unless it is escaped.
    readable = all(getattr(event, "value", "").replace("\n", "").isprintable() for event in events)
    return yaml.emit([*start, *events, *end], Dumper=_DUMPER, allow_unicode=readable, width=120)


def _absolute(path: Text) -> str:
    folder, whole = str(path.changed("").path()), str(path.path())
    if path.key[:1] == ("recordings",) or not whole.startswith(folder):
        return whole
    return folder.replace("{", "{{").replace("}", "}}") + whole.removeprefix(folder)  # or it would be a template
