"""The cortical microcircuit on one thread: hctoolkit against plain PyNEST, and the cost of ten times the synapses.

Whole processes are measured, from start-up to the last spike. Ours include checking the spec and writing the
recordings, but not the analyses and the report, which the peer does not have.
"""

import json
import resource
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from benchmarks import measure

SCALE, DURATION_MS = 0.2, 1000
ONE_STEP = {"scale": 0.1, "duration": "0.1 ms", "protocol.phases.settle.duration": "0.1 ms"}
# Of 0, 2 and 20 million synapses. The first gives the cost of everything else, which is taken off the others.
INDEGREE_SCALES = (1e-9, 1 / 15, 10 / 15)


@dataclass(frozen=True)
class Outcome:
    cpu_s: float
    peak_mb: float
    rates_hz: dict[str, float]


def simulate_here(folder: str, overrides: dict[str, object]) -> None:
    """Prints the peak memory of this process plus that of its worker."""
    from hctoolkit import study_runner

    study_runner.run("microcircuit", out=folder, set=overrides, jobs=1, threads=1, share=(0, 1))
    print(sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)) / 1024)


def ours(overrides: dict[str, object]) -> Outcome:
    from hctoolkit import load

    with tempfile.TemporaryDirectory() as folder:
        usage = measure.run_process([sys.executable, "-m", "benchmarks.microcircuit", folder, json.dumps(overrides)])
        (trial,) = load(folder).recording.trials
        start_ms, stop_ms = trial.phases["spontaneous"]
        rates = {name: len(each) / each.size / (stop_ms - start_ms) * 1000 for name, each in trial.spikes.items()}
    return Outcome(usage.cpu_s, float(usage.output), rates)


def plain_pynest(seed: int) -> Outcome:
    script = Path(__file__).parent / "peers" / "microcircuit.py"
    usage = measure.run_process([sys.executable, script, str(SCALE), str(DURATION_MS), str(seed)])
    return Outcome(usage.cpu_s, usage.peak_mb, json.loads(usage.output)["rates_hz"])


def against_pynest(seeds: range) -> None:
    measure.heading(f"The microcircuit at {SCALE:.0%} of its neurons and indegrees, built and run for 0.2 + 1 s")
    rounds = [(ours({"scale": SCALE, "duration": f"{DURATION_MS} ms", "seed": s}), plain_pynest(s)) for s in seeds]
    sides = dict(zip(("hctoolkit", "PyNEST"), zip(*rounds, strict=True), strict=True))
    for name in rounds[0][1].rates_hz:
        mine, theirs = (sum(each.rates_hz[name] for each in side) / len(seeds) for side in sides.values())
        label = f"rate of {name}: {mine:.2f} Hz against {theirs:.2f} Hz"
        measure.ratio(label, mine / theirs, at_least=0.85, at_most=1.15)
    for what, field, unit, target in ("time", "cpu_s", "s", 1.15), ("memory", "peak_mb", "MB", 1.3):
        least = {name: min(getattr(each, field) for each in side) for name, side in sides.items()}
        for name, value in least.items():
            measure.figure(f"{what} of {name}", value, unit)
        measure.ratio(f"{what} against plain PyNEST", least["hctoolkit"] / least["PyNEST"], at_most=target)


def ten_times_the_synapses(rounds: int) -> None:
    measure.heading("Building 2 and 20 million synapses among the same neurons, less the cost of building none")
    builds = [partial(ours, {**ONE_STEP, "indegree_scale": scale}) for scale in INDEGREE_SCALES]
    outcomes = list(zip(*([build() for build in builds] for _ in range(rounds)), strict=True))
    for what, field, unit in ("time", "cpu_s", "s"), ("memory", "peak_mb", "MB"):
        none, few, many = (min(getattr(each, field) for each in repeats) for repeats in outcomes)
        for count, value in ("no", none), ("2 million", few), ("20 million", many):
            measure.figure(f"{what} in all with {count} synapses", value, unit)
        measure.ratio(f"{what} for ten times the synapses", (many - none) / (few - none), at_most=12)


def main() -> None:
    against_pynest(range(1, 4))
    ten_times_the_synapses(3)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        simulate_here(sys.argv[1], json.loads(sys.argv[2]))
    else:
        main()
