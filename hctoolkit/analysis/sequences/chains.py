"""Chains of groups that fire in turn, and the errors of using several of them as a clock."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from hctoolkit.analysis.arguments import Count, Duration, PopulationName
from hctoolkit.analysis.binning import spikes_of
from hctoolkit.analysis.registry import analysis
from hctoolkit.analysis.result import NoResult, Number, Result
from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Recording, Spikes


@dataclass(frozen=True)
class Visit:
    """A stretch in which one group of a chain is active."""

    group: int
    start_ms: float
    stop_ms: float


@dataclass(frozen=True)
class Slot:
    """A stretch in which a clock shows one time: an active group in each chain."""

    groups: tuple[int, ...]
    start_ms: float
    stop_ms: float


def visits(spikes: Spikes, group_size: int, pause_ms: float) -> list[Visit]:
    """Each group's bouts of firing, by their start. A longer pause ends a bout, and most of the group must join it."""
    if spikes.size % group_size:
        raise InputError(f"{spikes.size} neurons do not divide into groups of {group_size}. Set `group_size`.")
    found = []
    for group in range(spikes.size // group_size):
        own = spikes.neurons // group_size == group
        breaks = np.flatnonzero(np.diff(spikes.times_ms[own]) > pause_ms) + 1
        for times_ms, neurons in zip(
            *(np.split(a[own], breaks) for a in (spikes.times_ms, spikes.neurons)), strict=True
        ):
            if len(np.unique(neurons)) > group_size / 2:
                found.append(Visit(group, float(times_ms[0]), float(times_ms[-1])))
    return sorted(found, key=lambda visit: visit.start_ms)


def slots(chains: Sequence[Sequence[Visit]]) -> list[Slot]:
    """The stretches in which every chain has an active group, by their start."""
    found = [Slot((), -np.inf, np.inf)]
    for chain in chains:
        found = [
            Slot((*slot.groups, visit.group), max(slot.start_ms, visit.start_ms), min(slot.stop_ms, visit.stop_ms))
            for slot in found
            for visit in chain
            if visit.start_ms < slot.stop_ms and slot.start_ms < visit.stop_ms
        ]
    return sorted(found, key=lambda slot: slot.start_ms)


def recalled_in(
    chains: Sequence[Sequence[Visit]], clock: Sequence[Slot], start_ms: float, stop_ms: float, contact_ms: float
) -> list[Slot]:
    """The slots that bring back an item: those whose every group was active with it for `contact_ms`."""
    bound = [
        {visit.group for visit in chain if min(visit.stop_ms, stop_ms) - max(visit.start_ms, start_ms) >= contact_ms}
        for chain in chains
    ]
    return [slot for slot in clock if all(group in groups for group, groups in zip(slot.groups, bound, strict=True))]


def _mean(values: Sequence[float]) -> float:
    return float(np.mean(values)) if len(values) else np.nan


@analysis(
    numbers={
        "in_order": Number("", "fraction of trials whose first pass visits every group in order"),
        "passes": Number("", "complete passes in order in a trial"),
        "tick": Number("ms", "from the start of one group to the start of the next, within a pass"),
        "active": Number("ms", "how long a group fires, within a pass"),
        "start": Number("ms", "when the first group starts"),
        "handover": Number("ms", "from the last spike of a pass to the first of the next"),
    }
)
def chain_order(
    recording: Recording, *, population: PopulationName, group_size: Count, pause: Duration = 100
) -> Result:
    """Whether the groups of a chain fire in turn, and at what pace.

    A group is `group_size` consecutive neurons. It is active from when it starts to fire until it is silent for
    `pause`, if more than half of its neurons take part. A pass visits each group once, from first to last.
    """
    chains = [visits(spikes_of(trial, population), group_size, pause) for trial in recording.trials]
    if not any(chains):
        raise NoResult(f"No group of {population} becomes active.")
    order = list(range(recording.populations[population].size // group_size))
    passes, handovers_ms, first_in_order = [], [], []
    for chain in chains:
        groups = [visit.group for visit in chain]
        starts = [at for at in range(len(chain)) if groups[at : at + len(order)] == order]
        ends = [at + len(order) for at in starts]
        passes += [chain[start:end] for start, end in zip(starts, ends, strict=True)]
        handovers_ms += [chain[at].start_ms - chain[at - 1].stop_ms for at in ends if groups[at : at + 1] == [0]]
        first_in_order.append(0 in starts)
    numbers = {
        "in_order": _mean(first_in_order),
        "passes": len(passes) / len(chains),
        "tick": _mean([after.start_ms - before.start_ms for one in passes for before, after in pairwise(one)]),
        "active": _mean([visit.stop_ms - visit.start_ms for one in passes for visit in one]),
        "start": _mean([chain[0].start_ms for chain in chains if chain]),
        "handover": _mean(handovers_ms),
    }
    return Result(numbers, _visit_table([next(chain for chain in chains if chain)], [population]))


def _visit_table(chains: Sequence[Sequence[Visit]], names: Sequence[str]) -> xr.Dataset:
    every = [visit for chain in chains for visit in chain]
    return xr.Dataset(
        {
            "chain": ("visit", np.repeat(names, [len(chain) for chain in chains])),
            "group": ("visit", [visit.group for visit in every]),
            "start": ("visit", [visit.start_ms for visit in every], {"units": "ms"}),
            "stop": ("visit", [visit.stop_ms for visit in every], {"units": "ms"}),
        }
    )


@analysis(
    numbers={
        "errors": Number("", "fraction of item times that are also recalled at a wrong time"),
        "missed": Number("", "fraction of item times that are never recalled"),
        "wrong_slots": Number("", "wrong times at which such an item is recalled"),
        "slots": Number("", "different times that the clock shows"),
    }
)
def conjunction_errors(
    recording: Recording,
    *,
    populations: Sequence[PopulationName],
    group_size: Count,
    item: Duration = 90,
    contact: Duration = 20,
    pause: Duration = 100,
) -> Result:
    """The items that a clock of several chains would recall at a wrong time, or not at all (Parish et al., Figure 2).

    It is a prediction from the chains' spikes alone. An item that lasts `item` is tried at every millisecond
    while the clock runs. In each chain it is bound to the groups that are active with it for `contact`, and it
    comes back whenever every chain has a bound group active. An item that spans a change in two chains thus comes
    back at combinations that it never met: a temporal conjunction error. Groups are as in `chain_order`.
    """
    if contact > item:
        raise InputError(
            f"A contact of {contact:g} ms is longer than the item, {item:g} ms, so nothing could be bound."
        )
    data, wrong, missed, shown = None, [], [], []
    for trial in recording.trials:
        chains = [visits(spikes_of(trial, name), group_size, pause) for name in populations]
        clock = slots(chains)
        shown.append(len({slot.groups for slot in clock}))
        onsets_ms = np.arange(clock[0].start_ms, clock[-1].stop_ms - item) if clock and chains else np.empty(0)
        recalls = [recalled_in(chains, clock, at_ms, at_ms + item, contact) for at_ms in onsets_ms]
        wrong_slots = [
            [slot for slot in recalled if slot.stop_ms < at_ms or slot.start_ms > at_ms + item]
            for at_ms, recalled in zip(onsets_ms, recalls, strict=True)
        ]
        wrong += [len(each) for each in wrong_slots]
        missed += [not recalled for recalled in recalls]
        if data is None and recalls:
            table = [
                (at_ms, slot.start_ms, slot.stop_ms, slot in errors)
                for at_ms, recalled, errors in zip(onsets_ms, recalls, wrong_slots, strict=True)
                for slot in recalled
            ]
            columns = np.reshape(table, (-1, 4)).T
            data = _visit_table(chains, populations).assign(
                onset=("recall", columns[0], {"units": "ms"}),
                recalled_from=("recall", columns[1], {"units": "ms"}),
                recalled_until=("recall", columns[2], {"units": "ms"}),
                wrong=("recall", columns[3].astype(bool)),
                missed=("missed_onset", onsets_ms[[not recalled for recalled in recalls]], {"units": "ms"}),
            )
    if data is None:
        raise NoResult("The chains are never all active at once for as long as an item.")
    numbers = {
        "errors": _mean([count > 0 for count in wrong]),
        "missed": _mean(missed),
        "wrong_slots": _mean([count for count in wrong if count]),
        "slots": _mean(shown),
    }
    return Result(numbers, data)
