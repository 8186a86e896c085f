"""The aperiodic grid-cell network in Brian2's C++ standalone mode. It runs in Brian2's own environment.

Usage: grid_cells.py lnp|hh NETWORK.npz FOLDER [COMPILER_FLAG ...]
Builds the program FOLDER/main, runs it once and prints each cell's number of spikes.
"""

import json
import sys

import brian2 as b2
import numpy as np
from hodgkin_huxley import EQUATIONS as ISOLATED_CELL

LNP = """
dg/dt = -g / (30 * ms) : 1
dbudget/dt = -clip(gain * (g + 50) + offset, 0, inf) / second : 1
gain : 1 (constant)
offset : 1 (constant)
"""
INPUT = "I + g_exc * (0 - v) + g_inh * (-80 - v)"
HODGKIN_HUXLEY = ISOLATED_CELL.replace(INPUT, f"gain * ({INPUT})") + "gain : 1 (constant)"
# Dropping the Gaussians' tails spares Brian2 five sixths of the synapses, and leaves the dynamics as they are.
NEGLIGIBLE = 1e-6


def synapses(cells: b2.NeuronGroup, weights: np.ndarray, variable: str) -> b2.Synapses:
    sources, targets = np.nonzero(np.abs(weights.T) > NEGLIGIBLE * np.abs(weights).max())
    group = b2.Synapses(cells, cells, "w : 1 (constant)", on_pre=f"{variable}_post += w")
    group.connect(i=sources, j=targets)
    group.w = weights[targets, sources]
    return group


def lnp(given: dict[str, np.ndarray]) -> list[b2.Group]:
    # A gamma interval of shape 4 is the sum of four exponential ones.
    reset = "budget -= 0.25 * log(rand() * rand() * rand() * rand())"
    cells = b2.NeuronGroup(len(given["weights"]), LNP, threshold="budget < 0", reset=reset, method="euler")
    cells.gain = given["envelope"] * (1 + given["modulation"])
    cells.offset = given["envelope"] * given["fixed_bias"]
    cells.budget = given["budget"]
    return [cells, synapses(cells, given["weights"], "g")]


def hodgkin_huxley(given: dict[str, np.ndarray]) -> list[b2.Group]:
    weights = given["weights"]
    cells = b2.NeuronGroup(len(weights), HODGKIN_HUXLEY, threshold="v >= 0 and v_old < 0", reset="", method="euler")
    cells.run_regularly("v_old = v")
    cells.gain, cells.I, cells.v = given["input_gain"], given["I_e"], given["V_m"]
    cells.m, cells.h, cells.n, cells.q = given["Act_m"], given["Inact_h"], given["Act_n"], given["Act_q"]
    return [cells, synapses(cells, weights.clip(0), "g_exc"), synapses(cells, (-weights).clip(0), "g_inh")]


def build(kind: str, network_file: str, folder: str, *flags: str) -> None:
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.codegen.cpp.extra_compile_args_gcc += list(flags)
    given = dict(np.load(network_file))
    b2.defaultclock.dt = float(given["step_ms"]) * b2.ms
    b2.seed(1)
    parts = {"lnp": lnp, "hh": hodgkin_huxley}[kind](given)
    spikes = b2.SpikeMonitor(parts[0])
    b2.Network(*parts, spikes).run(float(given["duration_ms"]) * b2.ms, namespace={})
    b2.device.build(directory=folder, with_output=False)
    print(json.dumps(spikes.count[:].tolist()))


if __name__ == "__main__":
    build(*sys.argv[1:])
