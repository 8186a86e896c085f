"""What NEST's own models take. Another process asks NEST, once for each build of it."""

import functools
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

from hctoolkit.compiler.cache import cached, digest
from hctoolkit.compiler.nest_install import find_nest
from hctoolkit.errors import HctoolkitError
from hctoolkit.simulation.launcher import solitary_environment

_QUERY = """
import json, sys, nest
defaults = {name: nest.GetDefaults(name) for name in (*nest.node_models, *nest.synapse_models)}
with open(sys.argv[1], "w") as file:
    json.dump(defaults, file, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
"""


def builtin_defaults(name: str) -> dict[str, Any] | None:
    """NEST's GetDefaults for a neuron, device or synapse model; None if it has no such model."""
    return _catalogue(find_nest().identity).get(name)


def builtin_names() -> list[str]:
    return list(_catalogue(find_nest().identity))


@functools.cache
def _catalogue(nest_identity: str) -> dict[str, dict[str, Any]]:
    def make(product: Path) -> None:
        command = [sys.executable, "-P", "-c", _QUERY, str(product)]
        done = subprocess.run(command, env=solitary_environment(), capture_output=True, text=True, errors="replace")
        if done.returncode:
            cause = done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}"
            raise HctoolkitError(f"NEST does not start: {cause}. `hctoolkit doctor` checks the install.")

    return json.loads(cached("builtins", digest(nest_identity, _QUERY), "defaults.json", make).path.read_bytes())
