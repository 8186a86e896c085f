import h5py
import numpy as np
import pytest
import xarray as xr

from hctoolkit import InputError
from hctoolkit.recordings import Population, Spikes, Trial, store
from tests.comparing import assert_same_trials


def stored(folder, name="ab"):
    return store.read_trial(store.finished_trials(folder)[name], 0, "c", 0)[0]


def test_a_trial_comes_back_as_it_went_in_whatever_its_names(tmp_path):
    time = ("time", [0.0, 1.5, 7.0], {"units": "ms"})
    signals = {
        "x/y 100%": xr.DataArray([1, np.nan, 3], {"time": time}, name="x/y 100%", attrs={"units": "cm"}),
        "lfp": xr.DataArray(
            np.eye(3)[:, :2], {"time": time, "channel": ["µ2", "a"]}, name="lfp", attrs={"units": "mV"}
        ),
    }
    spikes = {"CA1/left": Spikes.from_unsorted([2, 0], [5.0, 9.0], 4), "silent": Spikes.from_unsorted([], [], 2)}
    trial = Trial(0, "c", 0, 10.0, spikes, signals, {"run": (1.0, 9.0)}, {"speed": np.float32(2), "side": "left"}, 55.0)
    store.write_trial(tmp_path, "ab", trial)
    assert_same_trials([trial], [stored(tmp_path)])
    assert stored(tmp_path).session_start_ms == 55


def test_populations_come_back_with_their_positions_and_labels(tmp_path):
    given = Population("a/b", 2, np.array([[0.0], [1.0]]), (2.0,), {"unit/name": np.array(["é1", "t2"])})
    store.write_populations(tmp_path / "p.h5", [{"a/b": given}])
    read = store.read_populations(tmp_path / "p.h5")[0]["a/b"]
    assert (read.name, read.size, read.periods, read.positions.tolist()) == ("a/b", 2, (2.0,), [[0], [1]])
    assert read.labels["unit/name"].tolist() == ["é1", "t2"]


def test_a_trial_is_finished_only_when_every_rank_has_written_its_part(tmp_path):
    facts = {"duration_ms": 1, "phases": {}, "parameters": {}}
    with store.writing_trial(tmp_path, "ab", 0, 2, facts):
        pass
    with pytest.raises(KeyboardInterrupt), store.writing_trial(tmp_path, "ab", 1, 2, facts):
        raise KeyboardInterrupt
    assert not store.finished_trials(tmp_path) and len(list(tmp_path.iterdir())) == 1
    with store.writing_trial(tmp_path, "ab", 1, 2, facts):
        pass
    assert len(store.finished_trials(tmp_path)["ab"]) == 2


def test_a_signal_longer_than_the_write_buffer_is_whole(tmp_path):
    values = np.random.default_rng(0).random((3000, 500))
    with store.writing_trial(tmp_path, "ab", 0, 1, {"duration_ms": 1, "phases": {}, "parameters": {}}) as writer:
        append = writer.add_signal("v", "mV", float, "neuron", {"neuron": np.arange(500)})
        for rows in np.array_split(np.arange(3000), 7):
            append(rows, values[rows])
    np.testing.assert_array_equal(stored(tmp_path).signals["v"], values)


def test_a_newer_format_is_refused(tmp_path):
    store.write_trial(tmp_path, "ab", Trial(0, "c", 0, 1.0))
    with h5py.File(tmp_path / "ab.0-of-1.h5", "r+") as file:
        file.attrs["format"] = store.FORMAT + 1
    with pytest.raises(InputError, match="newer hctoolkit"):
        stored(tmp_path)
