import numpy as np
import pytest
from scipy import stats

ENGINES = pytest.mark.parametrize("engine", ["batched", "stock"])


def observed(inputs, variables, *, size=3, duration="5 ms", precision="double"):
    return f"""
populations:
  cells: {{size: {size}, model: cell.nestml, precision: {precision}, params: {{V_th: 1e30 mV}}}}
inputs: {inputs}
protocol: {{phases: {{first: {{duration: {duration}}}, second: {{duration: {duration}}}}}}}
record: {{states: {{cells: {{variables: {variables}}}}}}}
"""


@ENGINES
def test_a_current_acts_in_its_own_step_on_the_chosen_neurons_and_phases(simulate, engine):
    inputs = "{ramp: {to: cells, current: (i + 1) * t * 1 pA / (1 ms), where: i != 1, during: second}}"
    seen = simulate(observed(inputs, "[seen]"), engine=engine)[0].signals["cells.seen"]
    starts = np.arange(100) * 0.1
    np.testing.assert_allclose(seen.time, starts + 0.1)
    np.testing.assert_allclose(seen, np.outer(np.where(starts > 4.99, starts, 0), [1, 0, 3]))


@ENGINES
def test_given_spikes_arrive_at_their_times_and_inhibition_reaches_its_own_port(simulate, engine):
    inputs = """
  up: {to: cells, spike_times: "[0.1 ms, 5 ms, 5 ms, 10 ms]", weight: 2 pA, where: i == 0}
  down: {to: cells, spike_times: "[5 ms]", weight: -3 pA}"""
    signals = simulate(observed(inputs, "[excited, inhibited, V_m]"), engine=engine)[0].signals
    at = [0.1, 4.9, 5.0, 9.9, 10.0]
    assert signals["cells.excited"].sel(neuron=0, time=at).values == pytest.approx([2, 2, 6, 6, 8])
    assert signals["cells.inhibited"].sel(neuron=0, time=at).values == pytest.approx([0, 0, 3, 3, 3])
    assert signals["cells.V_m"].sel(neuron=1, time=7.0) < -70


@pytest.mark.parametrize("precision", ["double", "single"])
def test_noise_is_gaussian_held_and_independent(simulate, precision):
    inputs = "{noise: {to: cells, noise: 3 pA, hold: 0.4 ms}}"
    spec = observed(inputs, "[seen]", size=37, duration="200 ms", precision=precision)
    held = simulate(spec)[0].signals["cells.seen"].values.reshape(-1, 4, 37)
    assert (held == held[:, :1]).all()
    draws = held[:, 0] / 3
    assert stats.kstest(draws.ravel(), "norm").pvalue > 0.001
    assert np.abs(np.corrcoef(draws.T) - np.eye(37)).max() < 0.15
    assert abs(np.mean(draws[1:] * draws[:-1])) < 0.02


@pytest.mark.parametrize("mean", [0.05, 2, 70])
def test_poisson_input_has_poisson_counts(simulate, mean):
    inputs = f"{{drive: {{to: cells, poisson: {mean * 10} kHz, weight: 1 pA}}}}"
    totals = simulate(observed(inputs, "[excited]", size=21, duration="100 ms"))[0].signals["cells.excited"].values
    counts = np.rint(np.diff(totals, axis=0)).ravel()
    values = np.arange(counts.max() + 1)
    shares = np.searchsorted(np.sort(counts), values, "right") / len(counts)
    assert np.abs(shares - stats.poisson.cdf(values, mean)).max() < 0.01
    assert counts.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / len(counts)))


def test_a_built_in_model_gets_the_same_input_spikes_as_a_nestml_model(simulate):
    spec = """
populations:
  cells: {size: 5, model: %s}
inputs:
  drive: {to: cells, poisson: 3 kHz, weight: 20 pA}
protocol: {phases: {run: {duration: 50 ms}}}
record: {states: {cells: {variables: [V_m]}}}
"""
    ours = simulate(spec % "cell.nestml")[0].signals["cells.V_m"]
    nests = simulate(spec % "iaf_psc_exp")[0].signals["cells.V_m"]
    assert ours.max() > -67
    np.testing.assert_allclose(ours, nests, rtol=1e-10)


@ENGINES
def test_a_snapshot_puts_back_the_first_state_that_it_captured(simulate, engine):
    spec = """
populations:
  cells: {size: 3, model: cell.nestml, initial: {trace: (i + 1) * 1 pA}}
protocol:
  phases: {run: {duration: 10 ms}}
  snapshots:
    mark:
      population: cells
      variables: [trace]
      capture: where(t > 1.95 ms, 7, -1)
      impose: where(abs(t - 1 ms) < 0.01 ms or abs(t - 6 ms) < 0.01 ms, 7, -1)
record: {states: {cells: {variables: [trace]}}}
"""
    trace = simulate(spec, engine=engine)[0].signals["cells.trace"]
    age = np.where(trace.time > 6.05, trace.time - 4, trace.time)
    np.testing.assert_allclose(trace, np.outer(np.exp(-age / 5), [1, 2, 3]))
