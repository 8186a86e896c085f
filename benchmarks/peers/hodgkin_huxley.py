"""The regular-spiking cell in Brian2's C++ standalone mode. It runs in Brian2's own environment.

Usage: hodgkin_huxley.py FOLDER STEP_MS DURATION_MS CURRENTS_PA.npy [COMPILER_FLAG ...]
Builds once; then each line on standard input runs it, and prints the run loop's CPU seconds and the spike count.
"""

import sys

import brian2 as b2
import numpy as np

# In mV, ms, pA, nS and pF. Constants are literals, and divisions by them are products: Brian2's quickest form.
EQUATIONS = """
dv/dt = (I + g_exc * (0 - v) + g_inh * (-80 - v) - 50 * m*m*m * h * (v - 50)
         - (5 * n*n*n*n + 0.07 * q) * (v + 90) - 0.1 * (v + 70)) / ms : 1
dm/dt = (m_opening * (1 - m) - m_closing * m) / ms : 1
dh/dt = (h_opening * (1 - h) - h_closing * h) / ms : 1
dn/dt = (n_opening * (1 - n) - n_closing * n) / ms : 1
dq/dt = 0.001 * (3.3 * odds + 1 / odds) * (odds * odds / (1 + odds * odds) - q) / ms : 1
dg_exc/dt = -g_exc / (15 * ms) : 1
dg_inh/dt = -g_inh / (15 * ms) : 1
u = v + 55 : 1
m_opening = 0.32 * (13 - u) / (exp((13 - u) * 0.25) - 1) : 1
m_closing = 0.28 * (u - 40) / (exp((u - 40) * 0.2) - 1) : 1
h_opening = 0.128 * exp((17 - u) * (1.0 / 18)) : 1
h_closing = 4 / (1 + exp((40 - u) * 0.2)) : 1
n_opening = 0.032 * (15 - u) / (exp((15 - u) * 0.2) - 1) : 1
n_closing = 0.5 * exp((10 - u) * 0.025) : 1
odds = exp((v + 35) * 0.05) : 1
v_old : 1
I : 1 (constant)
"""


def serve(folder: str, step_ms: str, duration_ms: str, currents_file: str, *flags: str) -> None:
    b2.set_device("cpp_standalone", build_on_run=False)
    b2.prefs.codegen.cpp.extra_compile_args_gcc += list(flags)
    b2.defaultclock.dt = float(step_ms) * b2.ms
    currents = np.load(currents_file)
    cells = b2.NeuronGroup(len(currents), EQUATIONS, threshold="v >= 0 and v_old < 0", reset="", method="euler")
    cells.run_regularly("v_old = v")  # a refractory flag instead would keep the equations' loop from vectorising
    cells.I, cells.v = currents, -70
    for gate in "mhn":
        setattr(cells, gate, f"{gate}_opening / ({gate}_opening + {gate}_closing)")
    cells.q = "odds * odds / (1 + odds * odds)"
    spikes = b2.SpikeMonitor(cells)
    b2.Network(cells, spikes).run(float(duration_ms) * b2.ms, namespace={})
    b2.device.build(directory=folder, run=False)
    for _ in sys.stdin:
        b2.device.run(with_output=False)
        print(b2.device._last_run_time, spikes.num_spikes, flush=True)


if __name__ == "__main__":
    serve(*sys.argv[1:])
