"""Where a population's neurons lie, and how far apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

AXES = ("x", "y")


@dataclass(frozen=True)
class Layout:
    """Neurons on a regular grid that starts at 0. The last axis runs fastest, as in networkx and NumPy."""

    size: int
    shape: tuple[int, ...] = ()  # empty for a population without positions
    extent: tuple[float, ...] = ()  # the length of each axis: its number of neurons times their spacing
    wraps: bool = False
    unit: str = ""  # of the extent and the positions

    @cached_property
    def positions(self) -> np.ndarray | None:
        """(neuron, axis)"""
        if not self.shape:
            return None
        cells = np.indices(self.shape).reshape(len(self.shape), -1)
        return (cells * (np.array(self.extent) / self.shape)[:, None]).T

    @property
    def periods(self) -> tuple[float, ...] | None:
        return self.extent if self.wraps else None

    def coordinate(self, axis: int, neurons: np.ndarray) -> np.ndarray:
        assert self.positions is not None
        return self.positions[:, axis][neurons]


def why_no_distance(source: Layout, target: Layout) -> str | None:
    """The reason that two layouts do not share a space, if there is one."""
    if not source.shape or not target.shape:
        return "both populations need a layout (line, ring, sheet or torus)"
    if len(source.shape) != len(target.shape):
        return "one population lies on a line and the other on a sheet"
    if source.unit != target.unit:
        return "the extents of the two layouts have different units"
    if source.wraps != target.wraps:
        return "one layout wraps around and the other does not"
    if source.wraps and not np.allclose(source.extent, target.extent, rtol=1e-9, atol=0):
        return "the two layouts wrap around at different lengths; give both the same extent"
    return None


def distance(source: Layout, target: Layout, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The distance of each pair, by the shorter way round where the layouts wrap. The indices broadcast."""
    gaps = []
    for axis, length in enumerate(target.extent):
        gap = np.abs(target.coordinate(axis, targets) - source.coordinate(axis, sources))
        if target.wraps:
            np.minimum(gap, length - gap, out=gap)
        gaps.append(gap)
    lengths = gaps[0] if len(gaps) == 1 else np.sqrt(gaps[0] ** 2 + gaps[1] ** 2)
    # Without this, only some of a neuron's equally distant neighbours would pass `distance <= 0.3`.
    return np.round(lengths, 12 - int(np.ceil(np.log10(max(target.extent)))))
