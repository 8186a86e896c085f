"""Compiles one trial of the Sync-fire/deSync network for Brian2's C++ standalone mode.

`sync_fire.py NETWORK.npz FOLDER [COMPILER FLAG ...]` runs the program once and prints each neuron's spike count.
The layout is the fastest that we found: all cells in one group, one group of fixed and one of plastic synapses,
everything at the network's step, and the Euler substeps unrolled into one loop.
"""

import json
import sys

import brian2 as b2
import numpy as np

CHANNELS = range(5)
# x / (1 - exp(-x)) goes without a guard for x = 0, which is faster than the guarded form that we run.
SUBSTEP = """
u = clip(v, -120, 1000)
dv = current - 100 * m * m * m * h * (v - 50) - 80 * (n * n) * (n * n) * (v + 100) - 0.1 * (v + 67)
m += step * (0.32 * (u + 54) / (1 - exp(-(u + 54) / 4)) * (1 - m) - 0.28 * (u + 27) / (exp((u + 27) / 5) - 1) * m)
n += step * (0.032 * (u + 52) / (1 - exp(-(u + 52) / 5)) * (1 - n) - 0.5 * exp(-(u + 57) / 40) * n)
h += step * (0.128 * exp(-(u + 50) / 18) * (1 - h) - 4 / (1 + exp(-(u + 27) / 5)) * h)
v += step * dv
current += slope
"""
LEARNING = """
potentiation = gamma_p * int(calcium > theta_p)
depression = gamma_d * int(calcium > theta_d) * int(calcium <= theta_p)
rho += dt / (50 * ms) * (-rho * (1 - rho) * (0.5 - rho) + potentiation * (1 - rho) - depression * rho)
calcium *= calcium_decay
"""


def variables(names: str) -> str:
    return "".join(f"{name} : 1\n" for name in names.split())


def each_channel(code: str, separator: str = "\n") -> str:
    return separator.join(code.format(k=k) for k in CHANNELS)


def make_cells(network, step_ms: float, substeps: int) -> b2.NeuronGroup:
    model = variables("v v_old m h n kick " + each_channel("x{k} y{k} decay{k}", " "))
    constants = {"step": step_ms / substeps, "step_ms": step_ms, "substeps": substeps}
    cells = b2.NeuronGroup(
        len(network["tau"]), model, threshold="v >= -10 and v_old < -10", reset="", namespace=constants
    )
    total = each_channel("y{k}", " + ")
    update = [
        f"v_old = v\ncurrent = kick + {total}",
        each_channel("y{k} = decay{k} * (y{k} + step_ms * x{k})\nx{k} *= decay{k}"),
        f"slope = (kick + {total} - current) / substeps",
        SUBSTEP * substeps,
    ]
    cells.run_regularly("\n".join(update), when="groups")
    for k in CHANNELS:
        setattr(cells, f"decay{k}", np.exp(-step_ms / network["tau"][:, k]))
    return cells


def make_synapses(network, cells: b2.NeuronGroup, step_ms: float) -> tuple[b2.Synapses, b2.Synapses]:
    weights = variables(each_channel("w{k}", " "))
    fixed = b2.Synapses(cells, cells, weights, on_pre=each_channel("x{k}_post += w{k}"))
    # Brian2 reserves names that end in _pre and _post.
    given = {"C_in": "C_pre", "C_out": "C_post"} | {
        name: name for name in ("theta_p", "theta_d", "gamma_p", "gamma_d", "rho")
    }
    influx = "calcium += C_{side} * (1 - exp((last_{side}_ms - t / ms) / 10))\nlast_{side}_ms = t / ms"
    plastic = b2.Synapses(
        cells,
        cells,
        weights + variables("calcium last_in_ms last_out_ms " + " ".join(given)),
        on_pre={"pre": each_channel("x{k}_post += w{k} * rho"), "influx": influx.format(side="in")},
        on_post=influx.format(side="out"),
        namespace={"calcium_decay": 1 - step_ms / 20},
    )
    plastic.run_regularly(LEARNING, when="groups")
    for group, kind in ((fixed, "fixed"), (plastic, "plastic")):
        group.connect(i=network[f"{kind}_source"], j=network[f"{kind}_target"])
        group.pre.delay = network[f"{kind}_delay_ms"] * b2.ms
    plastic.influx.delay = 13 * b2.ms
    plastic.set_states({name: network[f"plastic_{ours}"] for name, ours in given.items()})
    return fixed, plastic


def add_inputs(network, cells: b2.NeuronGroup, step_ms: float) -> None:
    cells.namespace["event_weight"] = b2.TimedArray(network["event_weight"], dt=step_ms * b2.ms)
    cells.namespace["kick_current"] = b2.TimedArray(network["kick_current"], dt=step_ms * b2.ms)
    first, stop = network["cortex"]
    cells[first:stop].run_regularly(
        f"x0 += {np.e / network['tau'][first, 0]} * "
        f"(0.05 * poisson({1.5 * step_ms}) + event_weight(t, i) * poisson({step_ms}))"
    )
    kicked = int(network["kicked"])
    cells[kicked : kicked + 1].run_regularly("kick = kick_current(t)")


def main(network_file: str, folder: str, *flags: str) -> None:
    network = dict(np.load(network_file))
    step_ms, phase_ms = float(network["step_ms"]), float(network["phase_ms"])
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.codegen.cpp.extra_compile_args_gcc += flags
    b2.prefs.codegen.cpp.extra_link_args += ["-ffast-math"] if flags else []  # flushes denormal numbers to zero
    b2.defaultclock.dt = step_ms * b2.ms
    b2.seed(1)
    cells = make_cells(network, step_ms, int(network["substeps"]))
    fixed, plastic = make_synapses(network, cells, step_ms)
    add_inputs(network, cells, step_ms)
    spikes = b2.SpikeMonitor(cells)
    simulation = b2.Network(cells, fixed, plastic, spikes)
    for phase in range(2):
        cells.set_states({"v": -66, "m": 0.02, "h": 0.99, "n": 0.04})
        cells.set_states({f"{name}{k}": 0 for name in "xy" for k in CHANNELS})
        plastic.set_states({"calcium": 0, "last_in_ms": -1e3, "last_out_ms": -1e3})
        for group, kind in ((fixed, "fixed"), (plastic, "plastic")):
            peaks = network[f"{kind}_weight"][:, phase] * np.e / network["tau"][network[f"{kind}_target"]].T
            group.set_states({f"w{k}": peaks[k] * (network[f"{kind}_channel"] == k) for k in CHANNELS})
        simulation.run(phase_ms * b2.ms, namespace={})
    b2.device.build(directory=folder, with_output=False)
    print(json.dumps(spikes.count[:].tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
