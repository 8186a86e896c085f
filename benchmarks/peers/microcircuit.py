"""The microcircuit of Potjans and Diesmann (2014) in plain PyNEST, with NEST's own rules and generators.

Usage: microcircuit.py SCALE DURATION_MS SEED. Prints the number of synapses and the eight rates in Hz, as JSON.
"""

import json
import sys

import nest
import numpy as np

NAMES = ("L23E", "L23I", "L4E", "L4I", "L5E", "L5I", "L6E", "L6I")
SIZES = np.array([20683, 5834, 21915, 5479, 4850, 1065, 14395, 2948])
EXTERNAL = np.array([1600, 1500, 2100, 1900, 2000, 1900, 2900, 2100])
FULL_RATES_HZ = np.array([0.971, 2.868, 4.746, 5.396, 8.142, 9.078, 0.991, 7.523])
PROBABILITY = np.array(  # (target, source)
    [
        [0.101, 0.169, 0.044, 0.082, 0.032, 0, 0.008, 0],
        [0.135, 0.137, 0.032, 0.052, 0.075, 0, 0.004, 0],
        [0.008, 0.006, 0.050, 0.135, 0.007, 0.0003, 0.045, 0],
        [0.069, 0.003, 0.079, 0.160, 0.003, 0, 0.106, 0],
        [0.100, 0.062, 0.051, 0.006, 0.083, 0.373, 0.020, 0],
        [0.055, 0.027, 0.026, 0.002, 0.060, 0.316, 0.009, 0],
        [0.016, 0.007, 0.021, 0.017, 0.057, 0.020, 0.040, 0.225],
        [0.036, 0.001, 0.003, 0.001, 0.028, 0.008, 0.066, 0.144],
    ]
)
WEIGHT_PA, BACKGROUND_HZ, TAU_SYN_MS, SETTLE_MS = 87.8, 8.0, 0.5, 200.0
CELL = {"tau_m": 10.0, "t_ref": 2.0, "C_m": 250.0, "E_L": -65.0, "V_reset": -65.0, "V_th": -50.0}


def simulate(scale: float, duration_ms: float, seed: int) -> dict[str, object]:
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(resolution=0.1, rng_seed=seed)
    synapses = np.log1p(-PROBABILITY) / np.log1p(-1 / np.outer(SIZES, SIZES))
    weights_pa = np.tile([WEIGHT_PA, -4 * WEIGHT_PA], (8, 4))
    weights_pa[0, 2] *= 2
    drive = (synapses * weights_pa) @ FULL_RATES_HZ / SIZES + EXTERNAL * WEIGHT_PA * BACKGROUND_HZ
    currents_pa = (1 - scale**0.5) * drive * TAU_SYN_MS / 1000

    populations, recorders = [], []
    for size, current_pa, external in zip(SIZES, currents_pa, EXTERNAL, strict=True):
        values = {**CELL, "tau_syn_ex": TAU_SYN_MS, "tau_syn_in": TAU_SYN_MS, "I_e": float(current_pa)}
        cells = nest.Create("iaf_psc_exp", round(scale * size), values)
        cells.V_m = nest.random.normal(-58.0, 10.0)
        background = nest.Create("poisson_generator", params={"rate": scale * external * BACKGROUND_HZ})
        nest.Connect(background, cells, syn_spec={"weight": WEIGHT_PA / scale**0.5, "delay": 0.1})
        recorders.append(nest.Create("spike_recorder", params={"start": SETTLE_MS}))
        nest.Connect(cells, recorders[-1])
        populations.append(cells)

    counts = np.rint(scale**2 * synapses).astype(int)
    for target, source in np.argwhere(counts):
        weight_pa, delay_ms = weights_pa[target, source] / scale**0.5, (1.5, 0.8)[source % 2]
        values = {
            "weight": nest.random.normal(weight_pa, 0.1 * abs(weight_pa)),
            "delay": nest.math.redraw(nest.random.normal(delay_ms, delay_ms / 2), min=0.05, max=np.inf),
        }
        rule = {"rule": "fixed_total_number", "N": int(counts[target, source])}
        nest.Connect(populations[source], populations[target], rule, values)

    nest.Simulate(SETTLE_MS + duration_ms)
    rates = (
        each.n_events / len(cells) / duration_ms * 1000 for each, cells in zip(recorders, populations, strict=True)
    )
    return {"synapses": int(counts.sum()), "rates_hz": dict(zip(NAMES, rates, strict=True))}


if __name__ == "__main__":
    print(json.dumps(simulate(float(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))))
