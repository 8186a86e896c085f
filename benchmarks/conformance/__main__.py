"""Compares the engines on the named models, or on all, which also rewrites the table in docs/conformance.md.

Nearly all of the time goes into compiling, and the cache keeps that: after an interruption, run it again.
"""

import sys
from pathlib import Path

from benchmarks.conformance import cells
from benchmarks.conformance.comparison import Comparison, compare

PAGE = Path(__file__).parents[2] / "docs" / "conformance.md"
TABLE_MARK = "<!-- `make conformance` writes everything below this line. -->"
LEAST_BATCHED = 27

# One of each family of non-linear model, and one that is too sensitive for the limits of rk45.
ALSO_WITH_EULER = (
    "aeif_psc_exp_neuron",
    "hh_cond_exp_traub_neuron",
    "iaf_cond_exp_neuron",
    "izhikevich_neuron",
    "terub_stn_neuron",
)

_HEADER = """\
| Model | Solver | Spikes: current | Spikes: spike input | Spike shift (ms) | Error below threshold | Error | Result |
| --- | --- | ---: | ---: | ---: | ---: | ---: | --- |"""


def row(result: Comparison) -> str:
    if result.fallback_reason:
        verdict = f"runs as stock: {result.fallback_reason}"
    elif result.cells_with_other_count:
        verdict = f"**differs** in the spike count of {result.cells_with_other_count} cells"
    elif result.agrees and result.error_ratio is not None:
        verdict = f"past the limits, with {result.error_ratio:.1f} times stock's own error"
    else:
        verdict = "agrees" if result.agrees else f"**differs** in {result.worst_variable}"
    columns = (
        f"`{result.model}`{' †' * result.rewritten}",
        result.method,
        result.spikes_by_current,
        result.spikes_by_spikes,
        f"{result.largest_spike_shift_ms:.2g}",
        *(f"{error:.0e}" if error else 0 for error in (result.subthreshold_error, result.trace_error)),
        verdict,
    )
    return f"| {' | '.join(map(str, columns))} |"


def main() -> None:
    wanted = sys.argv[1:]
    models = [model for model in cells.installed_models() if not wanted or model.name in wanted]
    if not models or set(wanted) - {model.name for model in models}:
        sys.exit(f"Name models that are in {cells.MODELS_FOLDER}.")
    cases = [(model, solver) for model in models for solver in ("auto", "euler")[: 1 + (model.name in ALSO_WITH_EULER)]]
    cells.build_ahead(cases)
    print(_HEADER)
    results = []
    for case in cases:
        results.append(compare(*case))
        print(row(results[-1]), flush=True)

    batched = len({result.model for result in results if not result.fallback_reason})
    agreeing = sum(result.agrees for result in results)
    past = sum(result.agrees and result.error_ratio is not None for result in results)
    outcome = (
        f"All {len(models)} models run, {batched} of them batched. Of {len(results)} comparisons, "
        f"{agreeing - past} agree within the limits,\n{past} within the solvers' own error, "
        f"and {len(results) - agreeing} differ."
    )
    print(outcome)
    if not wanted:
        table = [_HEADER, *map(row, results)]
        method = PAGE.read_text(encoding="utf-8").partition(TABLE_MARK)[0]
        PAGE.write_text("\n".join([method + TABLE_MARK, "", outcome, "", *table, ""]), encoding="utf-8")
    sys.exit(agreeing < len(results) or (not wanted and batched < LEAST_BATCHED))


if __name__ == "__main__":
    main()
