import numpy as np
import pytest

from hctoolkit.analysis import NoResult
from hctoolkit.analysis.sequences.chains import Slot, Visit, chain_order, slots, visits
from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Population, Recording, Spikes, Trial


def chain(*bouts):
    """Three groups of two cells, which fire every 10 ms in each (group, start, stop)."""
    pairs = [
        (2 * group + cell, time)
        for group, start, stop in bouts
        for cell in (0, 1)
        for time in range(start, stop + 1, 10)
    ]
    return Spikes.from_unsorted(*np.reshape(pairs, (-1, 2)).T, 6)


def recording(**chains):
    return Recording({name: Population(name, 6) for name in chains}, (Trial(0, "a", 0, 5000, chains),))


def test_a_visit_needs_most_of_the_group_and_ends_at_a_pause():
    spikes = Spikes.from_unsorted([0, 1, 2, 2, 0, 1], [10, 60, 70, 80, 300, 310], 4)
    assert visits(spikes, 2, 100) == [Visit(0, 10, 60), Visit(0, 300, 310)]


def test_the_pace_of_a_chain_is_measured_within_and_between_passes():
    bouts = [(group, start + 250 * group, start + 250 * group + 200) for start in (100, 1300) for group in range(3)]
    numbers = chain_order(recording(E=chain(*bouts)), population="E", group_size=2).numbers
    assert numbers == {"in_order": 1, "passes": 2, "tick": 250, "active": 200, "start": 100, "handover": 500}


@pytest.mark.parametrize("order", [(0, 2, 1), (0, 1), (1, 0, 1, 2), (0, 1, 0, 1, 2)])
def test_a_first_pass_that_skips_stalls_or_restarts_is_not_in_order(order):
    spikes = chain(*[(group, 300 * n, 300 * n + 200) for n, group in enumerate(order)])
    assert chain_order(recording(E=spikes), population="E", group_size=2).numbers["in_order"] == 0


def test_a_clock_shows_a_time_while_every_chain_has_an_active_group():
    slow, fast = [Visit(0, 0, 500), Visit(1, 550, 900)], [Visit(0, 100, 300), Visit(1, 300, 600)]
    assert slots([slow, fast]) == [Slot((0, 0), 100, 300), Slot((0, 1), 300, 500), Slot((1, 1), 550, 600)]


def test_a_silent_chain_gives_no_result():
    with pytest.raises(NoResult, match="No group of E"):
        chain_order(recording(E=chain()), population="E", group_size=2)


def test_a_group_size_that_does_not_divide_the_chain_is_refused():
    with pytest.raises(InputError, match="6 neurons do not divide into groups of 4"):
        chain_order(recording(E=chain()), population="E", group_size=4)
