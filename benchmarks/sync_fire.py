"""One trial of the Sync-fire/deSync study, encoding and recall, against the same network in Brian2's C++ standalone.

Both use Euler's method at 0.01 ms for the cells and 0.1 ms for the synapses. Our time includes drawing and building
the network and writing its recordings. Brian2's is that of its compiled program alone, which is given the network.
"""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from benchmarks.brian2_race import neuron_numbers, race
from benchmarks.measure import heading
from hctoolkit import spec
from hctoolkit.network import bind
from hctoolkit.network.plan import CurrentPlan, PoissonPlan, TrialPlan
from hctoolkit.simulation import builtin_defaults
from hctoolkit.simulation.weights import joined

PEER = Path(__file__).parent / "peers" / "sync_fire.py"
# The clock is free of noise. The other regions draw their own.
TOLERANCES = {"L1_E": 0.05, "L2_E": 0.05, "NC_E": 0.3, "BP_E": 0.7}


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


def main() -> None:
    heading("Sync-fire/deSync: 185 Hodgkin-Huxley cells, 3444 plastic synapses, 13.3 s, one thread")
    network = bind(spec.load("sync_fire_recall", overrides={"traced": "false"}, trials=1), builtin_defaults)
    plan = network.plan(network.trials()[0])
    with tempfile.TemporaryDirectory() as folder:
        race(network, Path(folder), [PEER], cell_arrays(plan) | synapse_arrays(plan), TOLERANCES, at_least=1.5)


if __name__ == "__main__":
    main()
