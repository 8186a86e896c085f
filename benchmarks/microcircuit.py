"""The cortical microcircuit on one thread: hctoolkit against plain PyNEST, and the cost of ten times the synapses.

Against PyNEST, whole processes are measured, from start-up to the last spike. Ours include checking the spec and
writing the recordings, but not the analyses and the report, which the peer does not have.
"""

import json
import resource
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from benchmarks import measure

SCALE, DURATION_MS = 0.2, 1000
TWO_STEPS = {"scale": "0.1", "duration": "0.1 ms", "protocol.phases.settle.duration": "0.1 ms"}
NO_SYNAPSES, INDEGREE_SCALES = 1e-9, (1 / 15, 10 / 15)  # 2 and 20 million


@dataclass(frozen=True)
class Outcome:
    cpu_s: float
    peak_mb: float
    rates_hz: dict[str, float]


def in_own_process(function: Callable[..., None], *arguments: object) -> measure.Usage:
    return measure.run_process(
        [sys.executable, "-m", "benchmarks.microcircuit", function.__name__, json.dumps(arguments)]
    )


def simulate_here(folder: str, overrides: dict[str, object]) -> None:
    """Prints the peak memory of this process plus that of its worker."""
    from hctoolkit import study_runner

    study_runner.run("microcircuit", out=folder, set=overrides, jobs=1, threads=1, share=(0, 1))
    print(sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)) / 1024)


def ours(overrides: dict[str, object]) -> Outcome:
    from hctoolkit import load

    with tempfile.TemporaryDirectory() as folder:
        usage = in_own_process(simulate_here, folder, overrides)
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


def build_here(folder: str, indegree_scale: float) -> None:
    """Prints the CPU time and the peak memory that the synapses add to a trial of two steps."""
    from hctoolkit import spec
    from hctoolkit.network import bind
    from hctoolkit.progress import Silence
    from hctoolkit.simulation import builtin_defaults
    from hctoolkit.simulation.job import Job, work_through
    from hctoolkit.simulation.scheduling import all_chains

    def build(scale: float) -> tuple[float, float]:
        study = spec.load("microcircuit", overrides={**TWO_STEPS, "indegree_scale": str(scale)})
        network = bind(study, builtin_defaults)
        job = Job(study, Path(tempfile.mkdtemp(dir=folder)), "batched", 1, tuple(all_chains(network, "batched")))
        seconds = measure.cpu_seconds(lambda: work_through(job, network, job.chains, Silence()))
        return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    build(NO_SYNAPSES)  # loads NEST
    bare, full = build(NO_SYNAPSES), build(indegree_scale)
    print(json.dumps([with_them - without for with_them, without in zip(full, bare, strict=True)]))


def ten_times_the_synapses(rounds: int) -> None:
    measure.heading("Building 2 and 20 million synapses among the same neurons, less the cost of building none")

    def costs(indegree_scale: float) -> list[float]:
        with tempfile.TemporaryDirectory() as folder:
            return json.loads(in_own_process(build_here, folder, indegree_scale).output)

    results = [[costs(scale) for scale in INDEGREE_SCALES] for _ in range(rounds)]
    for column, (what, unit) in enumerate([("time", "s"), ("memory", "MB")]):
        few, many = (min(result[size][column] for result in results) for size in range(2))
        assert few > 0, "the machine is too busy to measure this"
        measure.figure(f"{what} for 2 million synapses", few, unit)
        measure.figure(f"{what} for 20 million synapses", many, unit)
        measure.ratio(f"{what} for ten times the synapses", many / few, at_most=12)


def main() -> None:
    against_pynest(range(1, 4))
    ten_times_the_synapses(3)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        {each.__name__: each for each in (simulate_here, build_here)}[sys.argv[1]](*json.loads(sys.argv[2]))
    else:
        main()
