"""A module behaves as any NEST model does. The reference is NEST's own iaf_psc_exp, whose equations it shares."""

import numpy as np
import pytest

from hctoolkit.compiler import BuildOptions, build, describe

SHARED = {"C_m": 200.0, "tau_m": 12.0, "E_L": -70.0, "V_th": -55.0, "V_reset": -70.0, "V_m": -70.0}


@pytest.fixture(scope="module", params=["batched", "stock"])
def module(request, nestml_neurons_folder):
    module = build(describe(nestml_neurons_folder / "iaf_psc_exp_neuron.nestml"), BuildOptions(request.param))
    assert module.engine == request.param
    return module


@pytest.fixture
def nest(module):
    import nest

    reset(nest, module)
    yield nest
    nest.ResetKernel()


def reset(nest, module, **settings):
    nest.ResetKernel()
    nest.verbosity = nest.VerbosityLevel.ERROR
    nest.set(**settings)
    nest.Install(str(module.path))


def watch(nest, cells, **settings):
    """A function that gives the sample times, and V_m as (time, cell)."""
    meter = nest.Create("multimeter", params={"record_from": ["V_m"], **settings})
    nest.Connect(meter, cells)

    def read():
        events = meter.events
        order = np.lexsort((events["senders"], events["times"]))
        return np.unique(events["times"]), events["V_m"][order].reshape(-1, len(cells))

    return read


def twins(nest, module, size):
    return nest.Create(module.nest_name, size, SHARED), nest.Create("iaf_psc_exp", size, SHARED)


def test_create_get_and_set_take_single_values_lists_and_parameters(nest, module):
    cells = nest.Create(module.nest_name, 3, {"I_e": [1.0, 2.0, 3.0], "tau_m": 7.0})
    cells[1].set(V_m=-60.0)
    cells.set([{"C_m": value} for value in (10.0, 20.0, 30.0)])
    cells.V_th = nest.random.uniform(-50, -40)

    assert list(cells.I_e) == [1, 2, 3]
    assert list(cells.get("tau_m")) == [7, 7, 7]
    assert list(cells.V_m) == [-70, -60, -70]
    assert list(cells.C_m) == [10, 20, 30]
    assert len(set(cells.V_th)) == 3 and all(-50 <= value < -40 for value in cells.V_th)
    assert "V_m" in cells[0].recordables


def test_defaults_can_be_read_changed_and_copied(nest, module):
    assert nest.GetDefaults(module.nest_name)["C_m"] == 250
    nest.CopyModel(module.nest_name, "small", {"C_m": 50.0})
    nest.SetDefaults(module.nest_name, {"tau_m": 5.0})
    assert nest.Create("small").get(["C_m", "tau_m"]) == {"C_m": 50, "tau_m": 10}
    assert nest.Create(module.nest_name).get(["C_m", "tau_m"]) == {"C_m": 250, "tau_m": 5}


def test_unknown_names_and_receptors_raise_nests_errors(nest, module):
    cell = nest.Create(module.nest_name)
    with pytest.raises(nest.NESTError):
        cell.set(tau_typo=1.0)
    with pytest.raises(nest.NESTError):
        nest.Connect(nest.Create("multimeter", params={"record_from": ["V_typo"]}), cell)
    with pytest.raises(nest.NESTError):
        nest.Connect(nest.Create("spike_generator"), cell, syn_spec={"receptor_type": 7})


@pytest.mark.parametrize("threads", [1, 2])
def test_spikes_and_currents_from_devices_act_as_on_nests_own_model(nest, module, threads):
    reset(nest, module, local_num_threads=threads)
    spikes = nest.Create("spike_generator", params={"spike_times": [2.0, 2.0, 7.3, 20.0]})
    current = nest.Create("ac_generator", params={"amplitude": 100.0, "frequency": 80.0, "start": 5.0})
    readers = []
    for cells in twins(nest, module, 3):
        nest.Connect(spikes, cells, syn_spec={"weight": [[300.0], [-200.0], [50.0]], "delay": [[0.5], [1.0], [3.2]]})
        nest.Connect(current, cells)
        readers.append(watch(nest, cells, interval=0.1))
    nest.Simulate(40)

    (times, ours), (their_times, theirs) = (read() for read in readers)
    np.testing.assert_array_equal(times, their_times)
    np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    assert np.ptp(theirs, axis=0).min() > 1


def test_a_multimeter_keeps_its_interval_offset_and_window(nest, module):
    readers = [watch(nest, cells, interval=2.0, offset=0.5, start=3.0, stop=15.0) for cells in twins(nest, module, 2)]
    nest.Simulate(20)
    np.testing.assert_array_equal(readers[0]()[0], readers[1]()[0])
    np.testing.assert_allclose(readers[0]()[0], np.arange(4.5, 15, 2))


def test_parameters_set_and_cells_created_between_runs_take_effect(nest, module):
    early = twins(nest, module, 2)
    readers = [watch(nest, cells) for cells in early]
    nest.Simulate(10.3)
    late = twins(nest, module, 20)
    for cells in *early, *late:
        cells.set(I_e=120.0, tau_m=20.0)
    nest.Simulate(10.4)

    np.testing.assert_allclose(readers[0]()[1], readers[1]()[1], rtol=1e-12)
    np.testing.assert_allclose(late[0].V_m, -70 + 120 * 20 / 200 * (1 - np.exp(-10.4 / 20)), rtol=1e-12)


def test_its_spikes_reach_recorders_and_other_cells_and_drive_stdp(nest, module):
    ours = nest.Create(module.nest_name, params={**SHARED, "I_e": 400.0})
    parrot, recorder = nest.Create("parrot_neuron"), nest.Create("spike_recorder")
    nest.Connect(ours, parrot, syn_spec={"delay": 2.0})
    nest.Connect(parrot, ours, syn_spec={"synapse_model": "stdp_synapse", "weight": 1.0})
    nest.Connect(ours + parrot, recorder)
    nest.Simulate(100)

    times, senders = recorder.events["times"], recorder.events["senders"]
    reaches_threshold_ms = -12 * np.log(1 - 15 / (400 * 12 / 200))
    assert times[senders == 1][0] == pytest.approx(np.ceil(reaches_threshold_ms * 10) / 10)
    np.testing.assert_allclose(times[senders == 2][:3], times[senders == 1][:3] + 2)
    assert nest.GetConnections(parrot, ours).weight != 1


def test_a_frozen_cell_stands_still_beside_one_that_runs(nest, module):
    cells = nest.Create(module.nest_name, 2, {"I_e": 100.0})
    cells[0].frozen = True
    nest.Simulate(5)
    assert cells[0].V_m == -70 < cells[1].V_m


def test_after_reset_kernel_the_module_installs_again_with_nothing_left_over(nest, module):
    for resolution in 0.1, 0.25:
        reset(nest, module, resolution=resolution)
        cell = nest.Create(module.nest_name, params={"I_e": 100.0})
        nest.Connect(nest.Create("spike_generator", params={"spike_times": [3.0]}), cell, syn_spec={"delay": 5.0})
        nest.Simulate(5)  # ends with the spike still on its way
        assert cell.V_m == pytest.approx(-70 + 100 * 10 / 250 * (1 - np.exp(-0.5)), rel=1e-12)
        nest.SetDefaults(module.nest_name, {"C_m": 1.0})


def test_a_parameter_that_breaks_the_models_guard_stops_a_batched_run(nestml_neurons_folder, tmp_path):
    import nest

    source = (nestml_neurons_folder / "iaf_psc_exp_neuron.nestml").read_text()
    (tmp_path / "guarded.nestml").write_text(source.replace("tau_m ms = 10 ms", "tau_m ms = 10 ms [[tau_m > 1 ms]]"))
    module = build(describe(tmp_path / "guarded.nestml"), BuildOptions())
    reset(nest, module)
    nest.Create(module.nest_name, 2, {"tau_m": [5.0, 0.5]})
    with pytest.raises(Exception, match="requires tau_m > 1 ms"):
        nest.Simulate(1)
    nest.ResetKernel()
