"""One channel of a signal, as a file holds it."""

from dataclasses import dataclass

import numpy as np

from hctoolkit.errors import InputError


@dataclass(frozen=True, eq=False)
class Samples:
    times_ms: np.ndarray
    values: np.ndarray
    unit: str = ""  # if the file states one

    @classmethod
    def evenly(cls, values: np.ndarray, rate_hz: float, unit: str = "", start_ms: float = 0) -> "Samples":
        return cls(start_ms + np.arange(len(values)) * 1000 / rate_hz, values, unit)


def pick_channel(data: np.ndarray, channel: int | None, source: object) -> np.ndarray:
    """One column of (time, channel), which may lie on disk."""
    channels = data.shape[1] if data.ndim > 1 else 1
    if data.ndim > 2:
        raise InputError(f"{source} has the shape {data.shape}, and is not a set of channels.")
    if channel not in range(channels) and not (channel is None and channels == 1):
        raise InputError(f"{source} has {channels} channels. Pick one, from channel: 0 to channel: {channels - 1}.")
    return np.array(data[:, channel or 0] if data.ndim > 1 else data[:], dtype=float)
