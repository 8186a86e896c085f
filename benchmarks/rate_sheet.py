"""A 20 s trial of the time-cell sheet against NumPy, and the study's memory against its number of trials.

Our time is that of a whole trial: making the network in NEST, noise, and writing the recording. On both sides the
weight matrix is made beforehand. NumPy runs fewer steps, as each of its steps costs the same.
"""

import sys
import tempfile
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.measure import best_of, cpu_seconds, figure, heading, ratio, run_process
from hctoolkit import spec
from hctoolkit.network import bind
from hctoolkit.network.plan import TrialPlan
from hctoolkit.simulation import builtin_defaults
from hctoolkit.simulation.job import build_modules
from hctoolkit.simulation.trial import Player

SPEC = Path(__file__).with_suffix(".yaml")
TRIALS_AT_ONCE = 25


def numpy_seconds(plan: TrialPlan, weights: np.ndarray, trials: int, steps: int) -> float:
    """For each trial of the plan's length, when `trials` of them advance together."""
    start = plan.phases[0].populations[0].initial(np.arange(len(weights)))
    x, h = (np.tile(start[name].astype(np.float32), (trials, 1)).squeeze() for name in ("x", "h"))
    noise = np.random.Generator(np.random.SFC64(1))
    by_source = np.ascontiguousarray(weights.T)

    def loop() -> None:
        for _ in range(steps):
            drive = weights @ x if trials == 1 else x @ by_source
            drive += noise.standard_normal(x.shape, np.float32) + 1 - h
            h[...] += (0.5 * x - h) / 2000
            x[...] += (np.maximum(drive, 0) - x) / 30

    return cpu_seconds(loop) * plan.phases[-1].stop_step / steps / trials


def speed(folder: Path) -> None:
    network = bind(spec.load(SPEC), builtin_defaults)
    plans, names = map(network.plan, network.trials()), map(str, count())
    player = Player(folder, 1, build_modules(network, "batched"), lambda share: None)
    first = next(plans)
    player.play(first, next(names))
    weights = np.asarray(first.phases[0].projections[0].matrix(np.arange(2500)), np.float32)
    seconds = best_of(
        {
            "ours": lambda: cpu_seconds(lambda: player.play(next(plans), next(names))),
            "one": lambda: numpy_seconds(first, weights, 1, 1000),
            "many": lambda: numpy_seconds(first, weights, TRIALS_AT_ONCE, 200),
        }
    )
    figure("hctoolkit, CPU time of a trial", seconds["ours"], "s")
    figure("NumPy, float32 matrix times vector", seconds["one"], "s")
    figure(f"NumPy, {TRIALS_AT_ONCE} trials at once, for each", seconds["many"], "s")
    ratio("speed against NumPy", seconds["one"] / seconds["ours"], at_least=8)
    ratio(f"speed against NumPy with {TRIALS_AT_ONCE} trials at once", seconds["many"] / seconds["ours"], at_least=2)


def memory(folder: Path) -> None:
    peaks = {}
    for trials in (2, 6):
        command = [sys.executable, "-m", "hctoolkit", "run", "time_cells", "--set", "matrix=1", "--jobs", "1"]
        peaks[trials] = run_process([*command, "--trials", str(trials), "--out", folder / "study"]).peak_mb
        figure(f"peak memory of a process of the study, with analyses, {5 * trials} trials", peaks[trials], "MB")
    ratio("that peak against 1 GB", peaks[6] / 1000, at_most=1)
    ratio("peak with three times the trials", peaks[6] / peaks[2], at_most=1.1)


def main() -> None:
    heading("Time-cell sheet: 2500 rate units, 6.25 million weights, 20 000 steps, one thread")
    with tempfile.TemporaryDirectory() as temporary:
        memory(Path(temporary))  # first, because a child's peak starts at that of this process
        speed(Path(temporary))


if __name__ == "__main__":
    main()
