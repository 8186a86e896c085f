"""Times a network's first trial against the same network in Brian2's C++ standalone."""

import json
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from benchmarks.hodgkin_huxley import VECTOR_FLAGS
from benchmarks.measure import best_of, brian2_python, cpu_seconds, figure, ratio, run_process
from hctoolkit.network import Network
from hctoolkit.network.plan import TrialPlan
from hctoolkit.recordings import store
from hctoolkit.simulation.job import build_modules
from hctoolkit.simulation.trial import Player

# A network's loop has more arrays to tell apart than that of unconnected cells.
TUNED_FLAGS = (*VECTOR_FLAGS, "--param=vect-max-version-for-alias-checks=1000", "-mprefer-vector-width=512")


def neuron_numbers(plan: TrialPlan) -> dict[str, np.ndarray]:
    """The places of each population's neurons in Brian2's one group."""
    sizes = {population.name: population.size for population in plan.phases[0].populations}
    return dict(zip(sizes, np.split(np.arange(sum(sizes.values())), np.cumsum([*sizes.values()])[:-1]), strict=True))


def program_seconds(folder: Path) -> float:
    return run_process(["env", "-C", folder, "./main"]).cpu_s


def race(
    network: Network,
    folder: Path,
    peer: Sequence[str | Path],
    arrays: Mapping[str, object],
    tolerances: Mapping[str, float],
    *,
    at_least: float,
) -> None:
    """`peer` is the script, with any first arguments, that builds Brian2's program from `arrays`.

    `tolerances` gives, by population, the share by which the two counts of spikes may differ.
    """
    key, names = network.trials()[0], count()
    plan = network.plan(key)
    player = Player(folder, 1, build_modules(network, "batched"), lambda share: None)
    player.play(plan, "compared")
    trial, _ = store.read_trial(store.finished_trials(folder)["compared"], 0, key.condition, 0)
    contenders = {"ours": lambda: cpu_seconds(lambda: player.play(network.plan(key), f"timed_{next(names)}"))}
    np.savez(folder / "network.npz", **arrays)
    for name, flags in (("plain", ()), ("tuned", TUNED_FLAGS)):
        built = run_process([brian2_python(), *peer, folder / "network.npz", folder / name, *flags])
        peer_counts = np.array(json.loads(built.output))
        for population, tolerance in tolerances.items():
            here, there = len(trial.spikes[population]), peer_counts[neuron_numbers(plan)[population]].sum()
            if abs(here - there) > tolerance * here:
                sys.exit(f"The two networks differ: {population} fires {here} spikes here and {there} in Brian2.")
        contenders[name] = partial(program_seconds, folder / name)
    seconds = best_of(contenders)
    figure("hctoolkit, CPU time of a trial", seconds["ours"], "s")
    figure("Brian2", seconds["plain"], "s")
    figure("Brian2 with compiler flags that vectorise it", seconds["tuned"], "s")
    ratio("speed against Brian2", seconds["plain"] / seconds["ours"], at_least=at_least)
    ratio("speed against Brian2 with those flags", seconds["tuned"] / seconds["ours"], at_least=at_least)
