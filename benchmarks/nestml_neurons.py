"""1000 cells of each neuron model that NESTML installs, on one thread: batched against stock.

Both use the default solver. The cells get currents from faint to strong, and only the simulation loop is timed.
"""

from functools import partial

import numpy as np

from benchmarks import measure
from benchmarks.conformance import cells
from hctoolkit.compiler import ModelDescription, Module

CELLS = 1000
DURATION_MS = 50.0
RESOLUTION_MS = 0.1


def seconds(model: ModelDescription, module: Module) -> float:
    nest = cells.fresh_kernel(module, RESOLUTION_MS)
    bank = cells.create(nest, model, module, CELLS)
    if "I_e" in model.parameters:
        mv_per_ms = np.random.default_rng(0).permutation(np.geomspace(0.1, 10, CELLS))
        bank.I_e = mv_per_ms * cells.capacitance_pf(model, bank)
    nest.Connect(bank, nest.Create("spike_recorder"))
    with nest.RunManager():
        return measure.cpu_seconds(lambda: nest.Run(DURATION_MS))


def main() -> None:
    models = cells.installed_models()
    cells.build_ahead([(model, "auto") for model in models])
    measure.heading(f"{len(models)} neuron models of NESTML, {CELLS} cells each: speed against stock")
    ratios = []
    for model in models:
        batched, stock = cells.both_engines(model, "auto")
        best = measure.best_of({"batched": partial(seconds, model, batched), "stock": partial(seconds, model, stock)})
        ratios.append(best["stock"] / best["batched"])
        measure.ratio(model.name + (" (not batched)" if batched.fallback_reason else ""), ratios[-1])
    measure.ratio("median", float(np.median(ratios)), at_least=3)


if __name__ == "__main__":
    main()
