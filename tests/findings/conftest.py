"""A small study, and recordings made up for it in which every rate is known."""

import numpy as np
import pytest

from hctoolkit import spec
from hctoolkit.recordings import Population, Recording, Spikes, Trial

NETWORK = """\
format: 1
parameters: {g: 4, J: 0.1 mV, twice_g: 2 * g, drive: 1, width: 50 ms}
populations:
  E: {size: 2, model: iaf_psc_delta, params: {I_e: g * drive * jitter}}
  quiet: {size: 3, model: iaf_psc_delta}
  unseen: {size: 1, model: iaf_psc_delta}
protocol:
  trials: 2
  each_trial: {jitter: "uniform(0, 1)"}
  conditions: {low: {set: {drive: 1}}, high: {set: {drive: 3}}}
  phases: {first: {duration: 500 ms}, second: {duration: 500 ms}}
sweep: {g: [4, 5, 6]}
record:
  spikes: [E, quiet]
  states: {E: {variables: [V_m], every: 100 ms}}
"""


@pytest.fixture
def study_with(tmp_path):
    """The text follows the 15 lines of NETWORK."""

    def load(text, **overrides):
        path = tmp_path / "study.yaml"
        path.write_text(NETWORK + text, encoding="utf-8")
        return spec.load(path, overrides=overrides)

    return load


@pytest.fixture
def recording_for():
    """Both cells of E fire at g * drive Hz, all in the first phase."""

    def make(study):
        runs = tuple({name: float(value.value) for name, value in point.items()} for point in study.sweep_points())
        trials = []
        for run, values in enumerate(runs):
            for condition, drive in {"low": 1, "high": 3}.items():
                times_ms = np.linspace(10, 490, int(values.get("g", 4) * drive))
                firing = Spikes.from_unsorted(np.repeat([0, 1], len(times_ms)), np.tile(times_ms, 2), 2)
                spikes = {"E": firing, "quiet": Spikes.from_unsorted([], [], 3)}
                phases = {"first": (0, 500), "second": (500, 1000)}
                trials += [Trial(run, condition, index, 1000, spikes, {}, phases) for index in range(2)]
        return Recording({"E": Population("E", 2), "quiet": Population("quiet", 3)}, tuple(trials), runs)

    return make
