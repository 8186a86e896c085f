import numpy as np
import pytest

from hctoolkit.analysis import NoResult
from hctoolkit.analysis.sequences.chains import Visit, chain_order, conjunction_errors, recalled_in, slots, visits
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


def clock(gap_ms):
    """Two slow groups, with three fast ones of 200 ms in each."""
    starts = (0, 600 + gap_ms)
    slow = chain((0, 0, 600), (1, 600, starts[1] + 600))
    fast = chain(*[(group, start + 200 * group, start + 200 * group + 200) for start in starts for group in range(3)])
    return recording(slow=slow, fast=fast)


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


def test_an_item_across_a_change_in_both_chains_comes_back_at_times_that_it_never_met():
    chains = [visits(spikes, 2, 100) for spikes in clock(0).trials[0].spikes.values()]

    def recalled(start_ms):
        return [slot.groups for slot in recalled_in(chains, slots(chains), start_ms, start_ms + 100, 20)]

    assert recalled(250) == [(0, 1)]
    assert recalled(350) == [(0, 1), (0, 2)]
    assert recalled(550) == [(0, 0), (0, 2), (1, 0), (1, 2)]


def test_a_gap_trades_conjunction_errors_for_missed_items():
    arguments = {"populations": ["slow", "fast"], "group_size": 2, "item": 100, "contact": 20}
    tight, loose = (conjunction_errors(clock(gap_ms), **arguments).numbers for gap_ms in (0, 400))
    # Onsets from 520 to 580 ms touch both sides of the hand-over, and those from 581 to 919 ms no fast group.
    assert tight == {"errors": 61 / 1100, "missed": 0, "wrong_slots": 2, "slots": 6}
    assert loose == {"errors": 61 / 1500, "missed": 339 / 1500, "wrong_slots": 1, "slots": 6}


def test_silent_chains_give_no_result():
    silent = recording(slow=chain((0, 0, 500)), fast=chain())
    with pytest.raises(NoResult, match="No group of fast"):
        chain_order(silent, population="fast", group_size=2)
    with pytest.raises(NoResult, match="never all active"):
        conjunction_errors(silent, populations=["slow", "fast"], group_size=2)


def test_a_group_size_that_does_not_divide_the_chain_is_refused():
    with pytest.raises(InputError, match="6 neurons do not divide into groups of 4"):
        chain_order(clock(0), population="fast", group_size=4)
