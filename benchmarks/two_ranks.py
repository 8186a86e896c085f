"""One network on one rank and on two, both under mpirun with the same NEST. It needs two idle cores.

The time is wall time, from making the network to the stored trial. A rank's network memory is the growth of its peak
over that span.
"""

import json
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import figure, heading, ratio, run_process
from hctoolkit import spec
from hctoolkit.compiler.nest_install import mpi_environment
from hctoolkit.errors import HctoolkitError
from hctoolkit.network import bind
from hctoolkit.simulation import builtin_defaults, native
from hctoolkit.simulation.job import build_modules
from hctoolkit.simulation.trial import Player

SPEC = Path(__file__).with_suffix(".yaml")
AS_ROOT = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
ROUNDS = 3


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def as_rank(folder: Path) -> None:
    nest = native.load_nest()
    network = bind(spec.load(SPEC), builtin_defaults)
    player = Player(folder, 1, build_modules(network, "batched"), lambda share: None)
    nest.SyncProcesses()
    start, before_mb = time.perf_counter(), peak_mb()
    player.play(network.plan(network.trials()[0]), "trial")
    nest.SyncProcesses()
    os.write(1, f"{json.dumps([time.perf_counter() - start, peak_mb() - before_mb])}\n".encode())


def launch(ranks: int, environment: dict[str, str]) -> tuple[float, float]:
    """The time and the memory of the worst rank."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["mpirun", "--use-hwthread-cpus", "-n", str(ranks), sys.executable, "-m", "benchmarks.two_ranks"]
        lines = run_process([*command, folder], environment).output.splitlines()
    seconds, megabytes = zip(*map(json.loads, lines), strict=True)
    return max(seconds), max(megabytes)


def main() -> None:
    heading("MPI: 40 000 Hodgkin-Huxley cells, 20 million synapses, built and run for 1 s")
    try:
        environment = AS_ROOT | mpi_environment()
    except HctoolkitError as error:
        sys.exit(str(error))
    rounds = [{ranks: launch(ranks, environment) for ranks in (1, 2)} for _ in range(ROUNDS)]
    seconds = {ranks: min(each[ranks][0] for each in rounds) for ranks in (1, 2)}
    megabytes = {ranks: max(each[ranks][1] for each in rounds) for ranks in (1, 2)}
    for ranks in (1, 2):
        figure(f"wall time with {ranks}", seconds[ranks], "s")
        figure(f"network memory of a rank with {ranks}", megabytes[ranks], "MB")
    ratio("speed of 2 ranks against 1", seconds[1] / seconds[2], at_least=1.6)
    ratio("network memory of each of 2 ranks against that of 1", megabytes[2] / megabytes[1], at_most=0.6)


if __name__ == "__main__":
    as_rank(Path(sys.argv[1])) if len(sys.argv) > 1 else main()
