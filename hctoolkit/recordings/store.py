"""Trials on disk: one HDF5 file for each trial and rank, complete or absent. docs/results.md has the layout."""

import io
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import unquote

import h5py
import numpy as np
from numpy.typing import DTypeLike

from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Population, Spikes, Trial

if TYPE_CHECKING:
    import xarray as xr

FORMAT = 1
UNFINISHED = ".unfinished"
_PART_NAME = re.compile(r"(?P<trial>\w+)\.[0-9]+-of-(?P<ranks>[0-9]+)\.h5")
_BUFFER_BYTES = 8 << 20
_CHUNK_VALUES = 1 << 16

Item = TypeVar("Item")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write to. It becomes `path` at the end, once it is safely on disk."""
    unfinished = path.with_name(f".{path.name}.{os.urandom(4).hex()}{UNFINISHED}")
    try:
        yield unfinished
        with unfinished.open("rb") as file:
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


class _PatientFile(io.FileIO):
    """Holds back a failed write until `check`. HDF5 cannot close a file once it has seen one, and crashes."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return 0

    def check(self) -> None:
        if self.failure:
            raise self.failure


@contextmanager
def _writing(path: Path) -> Iterator[tuple[h5py.File, Callable[[], None]]]:
    with replacing(path) as unfinished, _PatientFile(unfinished, "w+") as raw:
        try:
            with h5py.File(raw, "w", track_order=True) as file:
                file.attrs["format"] = FORMAT
                yield file, raw.check
        finally:
            raw.check()


@contextmanager
def _reading(path: Path) -> Iterator[h5py.File]:
    try:
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs["format"] > FORMAT:
                raise InputError(f"{path} was written by a newer hctoolkit. Upgrade hctoolkit to read it.")
            yield file
    except (OSError, KeyError) as error:
        raise InputError(f"{path} is damaged ({error}). Delete it, and run the study again to replace it.") from None


class _Column:
    """A dataset that grows along its first axis."""

    def __init__(
        self, group: h5py.Group, name: str, dtype: DTypeLike, row: tuple[int, ...] = (), *, pack: bool = False
    ):
        self._group, self._name, self._row, self._pack = group, name, row, pack
        self._waiting = [np.empty((0, *row), dtype)]
        self._waiting_bytes = 0
        self._dtype = dtype

    def append(self, values: np.ndarray) -> None:
        self._waiting.append(values.astype(self._dtype))
        self._waiting_bytes += self._waiting[-1].nbytes
        if self._waiting_bytes > _BUFFER_BYTES:
            self.flush()

    def flush(self) -> None:
        values = np.concatenate(self._waiting)
        self._waiting, self._waiting_bytes = [values[:0].copy()], 0
        if self._name not in self._group:
            rows = max(1, min(len(values), _CHUNK_VALUES // max(1, int(np.prod(self._row)))))
            self._group.create_dataset(
                self._name,
                data=values,
                maxshape=(None,) * values.ndim,
                chunks=(rows, *(max(1, length) for length in self._row)),
                fletcher32=True,
                **({"compression": 1, "shuffle": True} if self._pack else {}),
            )
        elif len(values):
            dataset = self._group[self._name]
            dataset.resize(len(dataset) + len(values), axis=0)
            dataset[-len(values) :] = values


class TrialWriter:
    """Streams one rank's part of one trial to disk. Each `add_` method returns a function that appends."""

    def __init__(self, file: h5py.File, check_writes: Callable[[], None]):
        self._check_writes = check_writes
        self._spikes = file.create_group("spikes", track_order=True)
        self._signals = file.create_group("signals", track_order=True)
        self._kept = file.create_group("kept")
        self._columns: list[_Column] = []

    def add_spikes(self, population: str, size: int) -> Callable[[np.ndarray, np.ndarray], None]:
        """The function takes neurons and times in ms, sorted by time and neuron."""
        group = self._spikes.create_group(_escaped(population))
        group.attrs["size"] = size
        return self._appender(
            _Column(group, "neuron", np.int32, pack=True), _Column(group, "time_ms", float, pack=True)
        )

    def add_signal(
        self,
        name: str,
        unit: str,
        dtype: DTypeLike = float,
        dimension: str | None = None,
        coordinates: Mapping[str, np.ndarray] | None = None,
    ) -> Callable[[np.ndarray, np.ndarray], None]:
        """One piece of a signal. Pieces are joined along `dimension`, sorted by its coordinates in turn.

        The function takes times in ms, and values as (time,) or (time, dimension).
        """
        signal = self._signals.require_group(_escaped(name))
        signal.attrs.update(units=unit, dimension=dimension or "")
        piece = signal.create_group(str(len(signal)))
        stored = piece.create_group("coordinates", track_order=True)
        for key, values in (coordinates or {}).items():
            stored[key] = _storable(values)
        row = tuple(len(values) for values in (coordinates or {}).values())[:1]
        return self._appender(_Column(piece, "time_ms", float), _Column(piece, "values", dtype, row))

    def keep(self, label: str, keys: np.ndarray, values: np.ndarray) -> None:
        """State for the next trial to start from."""
        group = self._kept.create_group(label)
        group["keys"], group["values"] = keys, values

    def _appender(self, first: _Column, second: _Column) -> Callable[[np.ndarray, np.ndarray], None]:
        self._columns += [first, second]

        def append(first_values: np.ndarray, second_values: np.ndarray) -> None:
            first.append(first_values)
            second.append(second_values)
            self._check_writes()

        return append

    def flush(self) -> None:
        for column in self._columns:
            column.flush()


def part_path(folder: Path, name: str, rank: int, ranks: int) -> Path:
    return folder / f"{name}.{rank}-of-{ranks}.h5"


@contextmanager
def writing_trial(folder: Path, name: str, rank: int, ranks: int, facts: Mapping[str, Any]) -> Iterator[TrialWriter]:
    """`facts` holds duration_ms, phases and parameters, and anything else worth keeping as JSON."""
    with _writing(part_path(folder, name, rank, ranks)) as (file, check):
        file.attrs["facts"] = json.dumps(facts, default=lambda number: number.item())
        writer = TrialWriter(file, check)
        yield writer
        writer.flush()


def write_trial(folder: Path, name: str, trial: Trial) -> None:
    """Stores a trial that is already in memory."""
    facts = {key: getattr(trial, key) for key in ("duration_ms", "session_start_ms")}
    facts |= {"phases": dict(trial.phases), "parameters": dict(trial.parameters)}
    with writing_trial(folder, name, 0, 1, facts) as writer:
        for population, spikes in trial.spikes.items():
            writer.add_spikes(population, spikes.size)(spikes.neurons, spikes.times_ms)
        for label, signal in trial.signals.items():
            dimension = str(signal.dims[1]) if signal.ndim > 1 else None
            coordinates = {dimension: signal[dimension].values} if dimension else {}
            coordinates |= {str(key): at.values for key, at in signal.coords.items() if at.dims == (dimension,)}
            append = writer.add_signal(label, signal.attrs.get("units", ""), signal.dtype, dimension, coordinates)
            append(signal["time"].values, signal.values)


def trial_files(folder: Path) -> Iterator[tuple[Path, str, int]]:
    """Each part of a trial in the folder, with the trial's name and its number of parts."""
    for path in sorted(folder.glob("*.h5")):
        if match := _PART_NAME.fullmatch(path.name):
            yield path, match["trial"], int(match["ranks"])


def finished_trials(folder: Path) -> dict[str, list[Path]]:
    """By name, the parts of each trial that has them all."""
    parts: dict[tuple[str, int], list[Path]] = {}
    for path, name, ranks in trial_files(folder):
        parts.setdefault((name, ranks), []).append(path)
    return {name: paths for (name, ranks), paths in parts.items() if len(paths) == ranks}


def read_trial(parts: Sequence[Path], run: int, condition: str, index: int) -> tuple[Trial, dict[str, Any]]:
    """The trial, whose spikes and signals stay on disk until they are asked for, and its facts."""
    spike_names: dict[str, None] = {}
    signal_names: dict[str, None] = {}
    for path in parts:
        with _reading(path) as file:
            facts = json.loads(file.attrs["facts"])
            spike_names |= dict.fromkeys(map(unquote, file["spikes"]))
            signal_names |= dict.fromkeys(map(unquote, file["signals"]))
    trial = Trial(
        run,
        condition,
        index,
        facts["duration_ms"],
        _OnDisk(_read_spikes, parts, tuple(spike_names)),
        _OnDisk(_read_signal, parts, tuple(signal_names)),
        {name: (start, stop) for name, (start, stop) in facts["phases"].items()},
        facts["parameters"],
        facts.get("session_start_ms"),
    )
    return trial, facts


def read_kept(parts: Sequence[Path], label: str, keys: np.ndarray) -> np.ndarray:
    """The values that a trial kept for these keys, whichever ranks held them."""
    values = np.full(len(keys), np.nan)
    for path in parts:
        with _reading(path) as file:
            group = file["kept"][label]
            _, wanted, stored = np.intersect1d(keys, group["keys"][()], assume_unique=True, return_indices=True)
            values[wanted] = group["values"][()][stored]
    return values


class _OnDisk(Mapping[str, Item]):
    def __init__(self, read: Callable[[Sequence[Path], str], Item], parts: Sequence[Path], names: tuple[str, ...]):
        self._read, self._parts, self._names = read, parts, names

    def __getitem__(self, name: str) -> Item:
        if name not in self._names:
            raise KeyError(name)
        return self._read(self._parts, name)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<stored: {', '.join(self._names)}>"


def _read_spikes(parts: Sequence[Path], population: str) -> Spikes:
    neurons, times_ms = [], []
    for path in parts:
        with _reading(path) as file:
            group = file["spikes"][_escaped(population)]
            size = int(group.attrs["size"])
            neurons.append(group["neuron"][()].astype(np.int64))
            times_ms.append(group["time_ms"][()])
    if len(parts) == 1:
        return Spikes(neurons[0], times_ms[0], size)
    return Spikes.from_unsorted(np.concatenate(neurons), np.concatenate(times_ms), size)


def _read_signal(parts: Sequence[Path], name: str) -> "xr.DataArray":
    import xarray as xr  # slow to import, and a process that only simulates never needs it

    blocks, labels = [], []
    for path in parts:
        with _reading(path) as file:
            if _escaped(name) not in file["signals"]:
                continue
            signal = file["signals"][_escaped(name)]
            attributes, dimension = {"units": signal.attrs["units"]}, signal.attrs["dimension"]
            for piece in signal.values():
                time = ("time", piece["time_ms"][()], {"units": "ms"})
                blocks.append(piece["values"][()])
                labels.append({key: _loaded(dataset) for key, dataset in piece["coordinates"].items()})
    if not dimension:
        return xr.DataArray(blocks[0], {"time": time}, ("time",), name, attributes)
    joined = {key: np.concatenate([piece[key] for piece in labels]) for key in labels[0]}
    values = blocks[0]
    if len(blocks) > 1:
        order = np.lexsort(list(joined.values())[::-1])
        values = np.concatenate(blocks, axis=1).take(order, axis=1)
        joined = {key: column[order] for key, column in joined.items()}
    coordinates = {"time": time} | {key: (dimension, column) for key, column in joined.items()}
    return xr.DataArray(values, coordinates, ("time", dimension), name, attributes)


def write_populations(path: Path, by_run: Sequence[Mapping[str, Population]]) -> None:
    """Runs that share one mapping share one group, which is named after the first of them."""
    with _writing(path) as (file, _):
        first_runs: dict[int, int] = {}
        file["group_of_run"] = [first_runs.setdefault(id(each), run) for run, each in enumerate(by_run)]
        for run in first_runs.values():
            populations = file.create_group(str(run), track_order=True)
            for name, population in by_run[run].items():
                _write_population(populations.create_group(_escaped(name)), population)


def _write_population(group: h5py.Group, population: Population) -> None:
    group.attrs["size"] = population.size
    if population.positions is not None:
        group["positions"] = population.positions
    if population.periods is not None:
        group.attrs["periods"] = population.periods
    labels = group.create_group("labels", track_order=True)
    for key, values in population.labels.items():
        labels[_escaped(key)] = _storable(values)


def read_populations(path: Path) -> list[dict[str, Population]]:
    with _reading(path) as file:
        group_of_run = file["group_of_run"][()].tolist()
        read = {
            run: {unquote(name): _read_population(unquote(name), group) for name, group in file[str(run)].items()}
            for run in set(group_of_run)
        }
        return [read[run] for run in group_of_run]


def _read_population(name: str, group: h5py.Group) -> Population:
    return Population(
        name,
        int(group.attrs["size"]),
        group["positions"][()] if "positions" in group else None,
        tuple(group.attrs["periods"].tolist()) if "periods" in group.attrs else None,
        {unquote(key): _loaded(dataset) for key, dataset in group["labels"].items()},
    )


def _escaped(name: str) -> str:
    """HDF5 would take a slash for a path."""
    return name.replace("%", "%25").replace("/", "%2F")


def _storable(values: np.ndarray) -> np.ndarray:
    values = np.asarray(values)
    return np.char.encode(values.astype(str), "utf-8") if values.dtype.kind in "UO" else values


def _loaded(dataset: h5py.Dataset) -> np.ndarray:
    values = dataset[()]
    return np.char.decode(values, "utf-8").astype(str) if values.dtype.kind == "S" else values
