"""1000 Hodgkin-Huxley cells on one thread: batched, against stock NESTML and Brian2's C++ standalone.

Each cell has its own constant current, and its spikes are recorded. Only the simulation loop is timed.
"""

import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import measure
from benchmarks.conformance.cells import both_engines, fresh_kernel
from hctoolkit import bundled
from hctoolkit.compiler import Module, describe

CURRENTS_PA = np.random.default_rng(0).uniform(1, 5, 1000)
DURATION_MS = 200.0
EULER_STEP_MS = 0.025
# Under Brian2's own flags (-O3 -ffast-math -march=native) GCC leaves its loop scalar. These two make it vectorise.
VECTOR_FLAGS = ("-ffinite-math-only", "--param=vect-max-version-for-alias-checks=100")

Run = Callable[[], tuple[float, int]]  # CPU seconds, and spikes


def run_in_nest(module: Module, step_ms: float) -> tuple[float, int]:
    nest = fresh_kernel(module, step_ms)
    cells, recorder = nest.Create(module.nest_name, len(CURRENTS_PA)), nest.Create("spike_recorder")
    cells.I_e = CURRENTS_PA
    nest.Connect(cells, recorder)
    with nest.RunManager():
        seconds = measure.cpu_seconds(lambda: nest.Run(DURATION_MS))
    return seconds, recorder.n_events


@contextmanager
def brian2(flags: Sequence[str]) -> Iterator[Run]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/currents.npy", CURRENTS_PA)
        script = Path(__file__).parent / "peers" / "hodgkin_huxley.py"
        arguments = [f"{folder}/code", str(EULER_STEP_MS), str(DURATION_MS), f"{folder}/currents.npy", *flags]
        command = [measure.brian2_python(), script, *arguments]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

            def run() -> tuple[float, int]:
                print(file=process.stdin, flush=True)
                seconds, spikes = process.stdout.readline().split()
                return float(seconds), int(spikes)

            yield run


def race(runs: dict[str, Run], step_ms: float) -> dict[str, float]:
    """How many times as long as the batched engine each contender takes."""
    spikes = {}

    def seconds(name: str) -> float:
        taken, spikes[name] = runs[name]()
        return taken

    best = measure.best_of({name: partial(seconds, name) for name in runs})
    for name, taken in best.items():
        per_step_ns = taken * 1e9 / (len(CURRENTS_PA) * DURATION_MS / step_ms)
        measure.figure(f"{name} ({spikes[name]} spikes)", per_step_ns, "ns per cell and step")
        assert abs(spikes[name] / spikes["batched"] - 1) < 0.01, f"{name} does not simulate the same cells"
    return {name: taken / best["batched"] for name, taken in best.items()}


def main() -> None:
    model = describe(bundled.models()["hh_regular_spiking"])

    def in_nest(solver: str, step_ms: float) -> dict[str, Run]:
        return {module.engine: partial(run_in_nest, module, step_ms) for module in both_engines(model, solver)}

    measure.heading(f"1000 Hodgkin-Huxley cells, Euler steps of {EULER_STEP_MS} ms")
    with brian2(()) as plain, brian2(VECTOR_FLAGS) as tuned:
        ratios = race({**in_nest("euler", EULER_STEP_MS), "Brian2": plain, "Brian2, tuned": tuned}, EULER_STEP_MS)
    measure.ratio("speed against stock NESTML", ratios["stock"], at_least=4)
    measure.ratio("speed against Brian2", ratios["Brian2"], at_least=2)
    measure.ratio("speed against Brian2, with the compiler tuned to vectorise it", ratios["Brian2, tuned"], at_least=2)

    for step_ms in EULER_STEP_MS, 0.1:
        measure.heading(f"1000 Hodgkin-Huxley cells, rk45 within steps of {step_ms} ms")
        measure.ratio("speed against stock NESTML", race(in_nest("auto", step_ms), step_ms)["stock"], at_least=3)


if __name__ == "__main__":
    main()
