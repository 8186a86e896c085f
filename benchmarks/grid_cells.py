"""The aperiodic grid-cell network at a constant velocity, against the same network in Brian2's C++ standalone.

Both record all spikes. Our time is that of a whole trial, with building the network in NEST and writing the
recordings. Brian2's is that of its compiled program alone, which is given the weights.
"""

import json
import sys
import tempfile
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.measure import best_of, brian2_python, cpu_seconds, figure, heading, ratio, run_process
from benchmarks.sync_fire import TUNED_FLAGS, neuron_numbers, program_seconds
from hctoolkit import spec
from hctoolkit.network import Network, bind
from hctoolkit.network.plan import CurrentPlan, TrialPlan
from hctoolkit.recordings import store
from hctoolkit.simulation import builtin_defaults
from hctoolkit.simulation.job import build_modules
from hctoolkit.simulation.trial import Player

PEER = Path(__file__).parent / "peers" / "grid_cells.py"
NETWORKS = {
    "lnp": ("960 LNP cells for 60 s", "grid_cells_network", "{form: null, flow: {duration: 60 s}, rest: null}"),
    "hh": ("960 Hodgkin-Huxley cells for 3 s", "grid_cells_hh", "{flow: {duration: 3 s}, rest: null}"),
}


def flowing_network(base: str, phases: str, folder: Path) -> Network:
    path = folder / "flow.yaml"
    no_cue = "inputs: {first_bump: null}" if "form" in phases else ""
    path.write_text(
        f"format: 1\nextends: {base}\nprotocol: {{phases: {phases}}}\nanalyses: null\nexpect: null\n{no_cue}"
    )
    return bind(spec.load(path), builtin_defaults)


def network_arrays(plan: TrialPlan) -> dict[str, object]:
    (phase,), numbers = plan.phases, neuron_numbers(plan)
    size = sum(map(len, numbers.values()))
    arrays = {"weights": np.zeros((size, size)), "modulation": np.zeros(size)}
    for population in phase.populations:
        for name, values in population.initial(np.arange(population.size)).items():
            arrays.setdefault(name, np.zeros(size))[numbers[population.name]] = values
    for projection in phase.projections:
        targets, sources = numbers[projection.target], numbers[projection.source]
        arrays["weights"][np.ix_(targets, sources)] = projection.matrix(np.arange(len(targets)))
    for given in phase.inputs:
        assert isinstance(given, CurrentPlan)
        arrays["modulation"][numbers[given.target]] = given.mean(np.arange(1), np.arange(1)).item()
    return {**arrays, "step_ms": plan.resolution_ms, "duration_ms": phase.stop_step * plan.resolution_ms}


def race(kind: str, network: Network, folder: Path) -> None:
    key, names = network.trials()[0], (f"{number:032x}" for number in count())
    plan = network.plan(key)
    player = Player(folder, 1, build_modules(network, "batched"), lambda share: None)
    player.play(plan, next(names))
    (parts,) = store.finished_trials(folder).values()
    trial, _ = store.read_trial(parts, 0, key.condition, 0)
    contenders = {"ours": lambda: cpu_seconds(lambda: player.play(network.plan(key), next(names)))}
    np.savez(folder / "network.npz", **network_arrays(plan))
    for name, flags in (("plain", ()), ("tuned", TUNED_FLAGS)):
        built = run_process([brian2_python(), PEER, kind, folder / "network.npz", folder / name, *flags])
        peer_counts = np.array(json.loads(built.output))
        for population, cells in neuron_numbers(plan).items():
            here, there = len(trial.spikes[population]), peer_counts[cells].sum()
            if abs(here - there) > 0.05 * here:
                sys.exit(f"The two networks differ: {population} fires {here} spikes here and {there} in Brian2.")
        contenders[name] = partial(program_seconds, folder / name)
    seconds = best_of(contenders)
    figure("hctoolkit, CPU time of a trial", seconds["ours"], "s")
    figure("Brian2", seconds["plain"], "s")
    figure("Brian2 with compiler flags that vectorise it", seconds["tuned"], "s")
    ratio("speed against Brian2", seconds["plain"] / seconds["ours"], at_least=2)
    ratio("speed against Brian2 with those flags", seconds["tuned"] / seconds["ours"], at_least=2)


def main() -> None:
    for kind, (title, base, phases) in NETWORKS.items():
        heading(f"Grid cells: {title}, one thread")
        with tempfile.TemporaryDirectory() as folder:
            race(kind, flowing_network(base, phases, Path(folder)), Path(folder))


if __name__ == "__main__":
    main()
