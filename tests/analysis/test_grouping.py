import numpy as np
import pytest
import xarray as xr

from hctoolkit.analysis import NoResult
from hctoolkit.analysis.grouping import cut_trial, groups, windowed
from hctoolkit.recordings import Recording, Spikes, Trial


def trial_sampled_from(first_ms):
    times_ms = first_ms + np.arange(10.0)
    spikes = Spikes(np.zeros(11, int), np.arange(11.0), 1)
    phases = {"cue": (0, 4), "delay": (4, 10)}
    return Trial(0, "a", 0, 10, {"cells": spikes}, {"v": xr.DataArray(times_ms, {"time": times_ms})}, phases)


@pytest.mark.parametrize(
    ("per", "sizes"),
    [(["run", "condition"], [1] * 8), (["run"], [2] * 4), (["g"], [4, 4]), (["g", "condition"], [2] * 4), ([], [8])],
)
def test_groups_share_the_values_they_are_divided_by(per, sizes):
    runs = tuple({"g": g, "seed": seed} for g in (4, 5) for seed in (1, 2))
    recording = Recording({}, tuple(Trial(run, name, 0, 1) for run in range(4) for name in "AB"), runs)
    found = groups(recording, per)
    assert [len(group.trials) for _, group in found] == sizes
    for labels, group in found:
        for trial in group.trials:
            assert labels.items() <= {**runs[trial.run], "condition": trial.condition}.items()


@pytest.mark.parametrize("first_ms", [0, 1])
def test_adjoining_phases_share_nothing_and_lose_nothing(first_ms):
    whole = Recording({}, (trial_sampled_from(first_ms),))
    cue, delay = (windowed(whole, phase=name).trials[0] for name in ("cue", "delay"))
    assert cue.spikes["cells"].times_ms.tolist() == [0, 1, 2, 3]
    assert delay.spikes["cells"].times_ms.tolist() == [0, 1, 2, 3, 4, 5, 6]
    assert (cue.signals["v"].values - first_ms).tolist() == [0, 1, 2, 3]
    assert (delay.signals["v"].values - first_ms).tolist() == [4, 5, 6, 7, 8, 9]
    assert delay.signals["v"]["time"][0] == first_ms


def test_a_window_counts_from_the_start_of_its_phase():
    (cut,) = windowed(Recording({}, (trial_sampled_from(0),)), phase="delay", between_ms=(1, 3)).trials
    assert (cut.duration_ms, cut.signals["v"].values.tolist(), cut.phases) == (2, [5, 6], {"delay": (0, 2)})


def test_a_window_with_no_recording_in_it_gives_no_result():
    with pytest.raises(NoResult, match="before the window starts"):
        cut_trial(trial_sampled_from(0), 10, 20)
    with pytest.raises(NoResult, match="Nothing was recorded"):
        cut_trial(Trial(0, "a", 0, 10, phases={"late": (5, 10)}), 0, 5)
