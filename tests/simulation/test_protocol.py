import numpy as np
import pytest

from hctoolkit import HctoolkitError

ENGINES = pytest.mark.parametrize("engine", ["batched", "stock"])


@pytest.mark.parametrize(
    "model, engine", [("cell.nestml", "batched"), ("cell.nestml", "stock"), ("iaf_psc_exp", "stock")]
)
def test_a_phase_changes_a_time_constant_and_an_unrecorded_one_leaves_a_gap(simulate, model, engine):
    spec = f"""
parameters: {{tau: 10 ms}}
populations:
  cells: {{size: 2, model: {model}, params: {{tau_m: tau}}, initial: {{V_m: -60 mV}}}}
protocol:
  phases:
    slow: {{duration: 3.3 ms}}
    hidden: {{duration: 2 ms, record: false}}
    fast: {{duration: 4.7 ms, set: {{tau: 4 ms}}}}
record: {{states: {{cells: {{variables: [V_m], every: 0.5 ms, where: i == 1}}}}}}
"""
    trial = simulate(spec, engine=engine)[0]
    times = np.r_[0.5:3.3:0.5, 5.5:10.1:0.5]
    decay = np.minimum(times, 5.3) / 10 + np.maximum(times - 5.3, 0) / 4
    assert trial.phases == {"slow": (0, 3.3), "fast": (5.3, 10)}
    assert trial.signals["cells.V_m"].time.values.tolist() == times.tolist()
    np.testing.assert_allclose(trial.signals["cells.V_m"].sel(neuron=1), -70 + 10 * np.exp(-decay))


@ENGINES
def test_a_restart_forgets_all_but_what_is_kept_even_spikes_on_their_way(simulate, engine):
    spec = """
populations:
  cells: {size: 2, model: cell.nestml, params: {I_e: 1500 pA}, initial: {trace: 1 pA}}
projections:
  loop: {from: cells, to: cells, connect: one_to_one, weight: 100 pA, delay: 4 ms}
protocol:
  phases: {first: {duration: 10.3 ms}, again: {duration: 10.3 ms, restart: true}}
  keep: {on_restart: [cells.excited]}
record: {spikes: [cells], states: {cells: {variables: [V_m, excited], every: 0.1 ms}}}
"""
    trial = simulate(spec, engine=engine)[0]
    first, again = trial.signals["cells.V_m"].values.reshape(2, 103, 2)
    np.testing.assert_array_equal(first, again)
    early, late = trial.spikes["cells"].times_ms.reshape(2, -1)
    assert early[-1] > 10.3 - 4 and late == pytest.approx(early + 10.3)
    excited = trial.signals["cells.excited"].values
    assert excited[-1] == pytest.approx(2 * excited[102]) and excited[102].all()


def test_independent_trials_carry_nothing_over_and_have_their_own_noise(simulate):
    spec = """
populations:
  quiet: {size: 3, model: cell.nestml, params: {I_e: 700 pA}}
  noisy: {size: 3, model: cell.nestml}
inputs: {noise: {to: noisy, noise: 1 pA}}
protocol: {trials: 2, phases: {run: {duration: 20 ms}}}
record: {states: {quiet: {variables: [V_m]}, noisy: {variables: [seen]}}}
"""
    first, second = (trial.signals for trial in simulate(spec))
    np.testing.assert_array_equal(first["quiet.V_m"], second["quiet.V_m"])
    assert (first["noisy.seen"] != second["noisy.seen"]).all()


@ENGINES
def test_a_state_that_overflows_stops_the_run_and_is_named(simulate, engine):
    spec = """
populations:
  calm: {size: 4, model: cell.nestml}
  wild: {size: 4, model: cell.nestml, params: {growth: "where(i == 2, 1e100, 1)"}, initial: {trace: 1 pA}}
protocol: {phases: {run: {duration: 8 ms}}}
"""
    with pytest.raises(HctoolkitError, match=r"wild: trace of neuron 2 became NaN or infinite by [\d.]+ ms.*rk45"):
        simulate(spec, engine=engine)


def test_a_signal_is_stored_with_its_unit(simulate):
    spec = """
populations: {cells: {size: 1, model: cell.nestml}}
signals: {position: t * 2 cm / (1 ms)}
protocol: {phases: {warm: {duration: 1.5 ms, record: false}, run: {duration: 3 ms}}}
record: {signals: {position: {every: 1 ms}}}
"""
    position = simulate(spec)[0].signals["position"]
    assert position.attrs["units"] == "cm"
    assert position.time.values.tolist() == [2, 3, 4] and position.values == pytest.approx([4, 6, 8])


@pytest.mark.parametrize("model", ["cell.nestml", "iaf_psc_exp"])
def test_spikes_are_stored_to_the_last_step_of_a_recorded_phase_and_no_further(simulate, model):
    spec = f"""
populations:
  cells: {{size: 90, model: {model}, params: {{{"tau_syn" if "." in model else "tau_syn_ex"}: 0.005 ms}}}}
inputs:
  kick: {{to: cells, spike_times: (i + 1) * 0.1 ms, weight: 2000 nA}}
protocol:
  phases: {{first: {{duration: 2.5 ms}}, hidden: {{duration: 1 ms, record: false}}, last: {{duration: 4.1 ms}}}}
record: {{spikes: [cells]}}
"""
    spikes = simulate(spec, threads=2)[0].spikes["cells"]
    steps = np.r_[2:26, 36:77]
    assert spikes.times_ms.tolist() == (steps / 10).tolist() and spikes.neurons.tolist() == (steps - 2).tolist()
