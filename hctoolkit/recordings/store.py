"""Trials on disk: one HDF5 file for each trial and rank, complete or absent. docs/results.md has the layout."""

import io
import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import h5py
import numpy as np
import xarray as xr

from hctoolkit.errors import InputError
from hctoolkit.recordings.model import Population, Spikes, Trial

FORMAT = 1
UNFINISHED = ".unfinished"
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

    def __init__(self, group: h5py.Group, name: str, dtype: type, row: tuple[int, ...] = (), *, pack: bool = False):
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
        group = self._spikes.create_group(population)
        group.attrs["size"] = size
        return self._appender(_Column(group, "neuron", np.int32, pack=True), _Column(group, "time_ms", float, pack=True))

    def add_signal(
        self,
        name: str,
        unit: str,
        dtype: type = float,
        dimension: str | None = None,
        coordinates: Mapping[str, np.ndarray] | None = None,
    ) -> Callable[[np.ndarray, np.ndarray], None]:
        """One piece of a signal. Pieces are joined along `dimension`, sorted by its coordinates in turn.

        The function takes times in ms, and values as (time,) or (time, dimension).
        """
        signal = self._signals.require_group(name)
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


@contextmanager
def writing_trial(folder: Path, fingerprint: str, rank: int, ranks: int, facts: Mapping[str, Any]) -> Iterator[TrialWriter]:
    """`facts` holds duration_ms, phases and parameters, and anything else worth keeping as JSON."""
    with _writing(folder / f"{fingerprint}.{rank}-of-{ranks}.h5") as (file, check):
        file.attrs["facts"] = json.dumps(facts)
        writer = TrialWriter(file, check)
        yield writer
        writer.flush()


def finished_trials(folder: Path) -> dict[str, list[Path]]:
    """By fingerprint, the parts of each trial that has them all."""
    parts: dict[tuple[str, int], list[Path]] = {}
    for path in sorted(folder.glob("*.*-of-*.h5")):
        with suppress(ValueError):
            fingerprint, part, _ = path.name.split(".")
            parts.setdefault((fingerprint, int(part.rpartition("-")[2])), []).append(path)
    return {fingerprint: paths for (fingerprint, ranks), paths in parts.items() if len(paths) == ranks}


def read_trial(parts: Sequence[Path], run: int, condition: str, index: int) -> tuple[Trial, dict[str, Any]]:
    """The trial, whose spikes and signals stay on disk until they are asked for, and its facts."""
    spike_names: dict[str, None] = {}
    signal_names: dict[str, None] = {}
    for path in parts:
        with _reading(path) as file:
            facts = json.loads(file.attrs["facts"])
            spike_names |= dict.fromkeys(file["spikes"])
            signal_names |= dict.fromkeys(file["signals"])
    trial = Trial(
        run,
        condition,
        index,
        facts["duration_ms"],
        _OnDisk(_read_spikes, parts, tuple(spike_names)),
        _OnDisk(_read_signal, parts, tuple(signal_names)),
        {name: (start, stop) for name, (start, stop) in facts["phases"].items()},
        facts["parameters"],
    )
    return trial, facts


def read_kept(parts: Sequence[Path], label: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    for path in parts:
        with _reading(path) as file:
            yield file["kept"][label]["keys"][()], file["kept"][label]["values"][()]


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
            group = file["spikes"][population]
            size = int(group.attrs["size"])
            neurons.append(group["neuron"][()].astype(np.int64))
            times_ms.append(group["time_ms"][()])
    if len(parts) == 1:
        return Spikes(neurons[0], times_ms[0], size)
    return Spikes.from_unsorted(np.concatenate(neurons), np.concatenate(times_ms), size)


def _read_signal(parts: Sequence[Path], name: str) -> xr.DataArray:
    blocks, labels = [], []
    for path in parts:
        with _reading(path) as file:
            if name not in file["signals"]:
                continue
            signal = file["signals"][name]
            attributes, dimension = {"units": signal.attrs["units"]}, signal.attrs["dimension"]
            for piece in signal.values():
                time = ("time", piece["time_ms"][()], {"units": "ms"})
                blocks.append(piece["values"][()])
                labels.append({key: _loaded(dataset) for key, dataset in piece["coordinates"].items()})
    if not dimension:
        return xr.DataArray(blocks[0], {"time": time}, ("time",), name, attributes)
    joined = {key: np.concatenate([piece[key] for piece in labels]) for key in labels[0]}
    order = np.lexsort(list(joined.values())[::-1])
    values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
    if np.any(np.diff(order) != 1):
        values = values[:, order]
    coordinates = {"time": time} | {key: (dimension, column[order]) for key, column in joined.items()}
    return xr.DataArray(values, coordinates, ("time", dimension), name, attributes)


def write_populations(path: Path, populations: Mapping[str, Population]) -> None:
    with _writing(path) as (file, _):
        for name, population in populations.items():
            group = file.create_group(name)
            group.attrs["size"] = population.size
            if population.positions is not None:
                group["positions"] = population.positions
            if population.periods is not None:
                group.attrs["periods"] = population.periods
            labels = group.create_group("labels", track_order=True)
            for key, values in population.labels.items():
                labels[key] = _storable(values)


def read_populations(path: Path) -> dict[str, Population]:
    with _reading(path) as file:
        return {
            name: Population(
                name,
                int(group.attrs["size"]),
                group["positions"][()] if "positions" in group else None,
                tuple(group.attrs["periods"].tolist()) if "periods" in group.attrs else None,
                {key: _loaded(dataset) for key, dataset in group["labels"].items()},
            )
            for name, group in file.items()
        }


def _storable(values: np.ndarray) -> np.ndarray:
    values = np.asarray(values)
    return np.char.encode(values.astype(str), "utf-8") if values.dtype.kind in "UO" else values


def _loaded(dataset: h5py.Dataset) -> np.ndarray:
    values = dataset[()]
    return np.char.decode(values, "utf-8").astype(str) if values.dtype.kind == "S" else values
