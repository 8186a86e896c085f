"""One trial of the Sync-fire/deSync study, encoding and recall, against the same network in Brian2's C++ standalone.

Both use Euler's method at 0.01 ms for the cells and 0.1 ms for the synapses. Our time includes drawing and building
the network and writing its recordings. Brian2's is that of its compiled program alone, which is given the network.
"""

import json
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.hodgkin_huxley import VECTOR_FLAGS
from benchmarks.measure import best_of, brian2_python, cpu_seconds, figure, heading, ratio, run_process
from hctoolkit import spec
from hctoolkit.network import bind
from hctoolkit.network.plan import CurrentPlan, PoissonPlan, TrialPlan
from hctoolkit.recordings import store
from hctoolkit.recordings.model import Spikes
from hctoolkit.simulation import builtin_defaults
from hctoolkit.simulation.job import build_modules
from hctoolkit.simulation.trial import Player
from hctoolkit.simulation.weights import joined

PEER = Path(__file__).parent / "peers" / "sync_fire.py"
# This loop has more arrays to tell apart than that of the other benchmark.
TUNED_FLAGS = (*VECTOR_FLAGS, "--param=vect-max-version-for-alias-checks=1000", "-mprefer-vector-width=512")


def neuron_numbers(plan: TrialPlan) -> dict[str, np.ndarray]:
    """The places of each population's neurons in Brian2's one group."""
    sizes = {population.name: population.size for population in plan.phases[0].populations}
    return dict(zip(sizes, np.split(np.arange(sum(sizes.values())), np.cumsum([*sizes.values()])[:-1]), strict=True))


def synapse_arrays(plan: TrialPlan) -> dict[str, np.ndarray]:
    numbers, columns = neuron_numbers(plan), defaultdict(list)
    for in_phases in zip(*(phase.projections for phase in plan.phases), strict=True):
        projection = in_phases[0]
        each = [joined(one.edges(np.arange(len(numbers[one.target])))) for one in in_phases]
        edges = each[0]
        values = {
            "source": numbers[projection.source][edges.sources],
            "target": numbers[projection.target][edges.targets],
            "delay_ms": edges.delay_steps * plan.resolution_ms,
            "channel": int(projection.port.name.removeprefix("syn_")) - 1,
            **(projection.synapse.initial(edges) if projection.synapse else {}),
        }
        kind = "plastic" if projection.synapse else "fixed"
        for name, value in values.items():
            columns[f"{kind}_{name}"].append(np.broadcast_to(value, len(edges.targets)))
        columns[f"{kind}_weight"].append(np.transpose([one.weights for one in each]))
    return {name: np.concatenate(parts) for name, parts in columns.items()}


def cell_arrays(plan: TrialPlan) -> dict[str, object]:
    numbers, encode = neuron_numbers(plan), plan.phases[0]
    taus = []
    for population in encode.populations:
        values = population.initial(np.arange(population.size))
        taus.append(np.transpose([np.broadcast_to(values[f"tau_{k}"], population.size) for k in range(1, 6)]))
    kick = np.zeros(plan.phases[-1].stop_step)
    event_weight = np.zeros((encode.stop_step + 1, len(numbers["NC_E"])))  # Brian2 holds the last row through recall
    for phase in plan.phases:
        steps = np.arange(phase.start_step, phase.stop_step)
        for given in phase.inputs:
            if isinstance(given, CurrentPlan):
                kick[steps] = given.mean(np.arange(1), steps)[:, 0]
            elif isinstance(given, PoissonPlan) and given.name == "events":
                event_weight[steps] = given.weight(np.arange(event_weight.shape[1]), steps)
    return {
        "tau": np.concatenate(taus),
        "cortex": numbers["NC_E"][[0, -1]] + [0, 1],
        "event_weight": event_weight,
        "kicked": numbers["L1_E"][0],
        "kick_current": kick,
        "step_ms": plan.resolution_ms,
        "substeps": encode.populations[0].options.substeps,
        "phase_ms": encode.stop_step * plan.resolution_ms,
    }


def require_same_activity(ours: Mapping[str, Spikes], peer_counts: np.ndarray, plan: TrialPlan) -> None:
    # The clock is free of noise. The other regions draw their own.
    for name, tolerance in (("L1_E", 0.05), ("L2_E", 0.05), ("NC_E", 0.3), ("BP_E", 0.7)):
        here, there = len(ours[name]), peer_counts[neuron_numbers(plan)[name]].sum()
        if abs(here - there) > tolerance * here:
            sys.exit(f"The two networks differ: {name} fires {here} spikes here and {there} in Brian2.")


def program_seconds(folder: Path) -> float:
    return run_process(["env", "-C", folder, "./main"]).cpu_s


def main() -> None:
    heading("Sync-fire/deSync: 185 Hodgkin-Huxley cells, 3444 plastic synapses, 13.3 s, one thread")
    network = bind(spec.load("sync_fire_recall", overrides={"traced": "false"}, trials=1), builtin_defaults)
    key = network.trials()[0]
    plan = network.plan(key)
    with tempfile.TemporaryDirectory() as temporary:
        folder, names = Path(temporary), count()
        player = Player(folder, 1, build_modules(network, "batched"), lambda share: None)
        player.play(plan, "compared")
        trial, _ = store.read_trial(store.finished_trials(folder)["compared"], 0, key.condition, 0)
        contenders = {"ours": lambda: cpu_seconds(lambda: player.play(network.plan(key), f"timed_{next(names)}"))}
        np.savez(folder / "network.npz", **cell_arrays(plan), **synapse_arrays(plan))
        for name, flags in (("plain", ()), ("tuned", TUNED_FLAGS)):
            built = run_process([brian2_python(), PEER, folder / "network.npz", folder / name, *flags])
            require_same_activity(trial.spikes, np.array(json.loads(built.output)), plan)
            contenders[name] = partial(program_seconds, folder / name)
        seconds = best_of(contenders)
    figure("hctoolkit, CPU time of a trial", seconds["ours"], "s")
    figure("Brian2", seconds["plain"], "s")
    figure("Brian2 with compiler flags that vectorise it", seconds["tuned"], "s")
    ratio("speed against Brian2", seconds["plain"] / seconds["ours"], at_least=1.5)
    ratio("speed against Brian2 with those flags", seconds["tuned"] / seconds["ours"], at_least=1.5)


if __name__ == "__main__":
    main()
