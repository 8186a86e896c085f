import xarray as xr

from hctoolkit.analysis.silence import silence_warnings
from hctoolkit.recordings import Population, Recording, Spikes, Trial


def spikes(count):
    return Spikes.from_unsorted([0] * count, range(count), 1)


def test_a_population_is_silent_in_a_run_only_if_it_is_in_all_its_trials():
    counts = [(0, 0), (0, 0), (1, 0), (1, 2)]
    trials = tuple(Trial(run, "a", 0, 10, {"E": spikes(count), "I": spikes(0)}) for run, count in counts)
    populations = {name: Population(name, 1) for name in ("E", "I", "unrecorded")}
    recording = Recording(populations, trials, ({"drive": 0.0}, {"drive": 5.0}), {"drive": "pA"})
    assert silence_warnings(recording) == ["E never fires in 1 of 2 runs (drive = 0 pA).", "I never fires."]


def test_rate_units_are_silent_if_all_that_is_recorded_of_them_is_zero():
    signals = {"off.x": xr.DataArray([0.0, 0.0]), "on.h": xr.DataArray([0.0, 0.0]), "on.x": xr.DataArray([0.0, 0.1])}
    recording = Recording({name: Population(name, 1) for name in ("off", "on")}, (Trial(0, "a", 0, 10, {}, signals),))
    assert silence_warnings(recording) == ["Every recorded variable of off stays at zero."]
