"""The distribution of relative phase shifts (DRPS) of Widloski and Fiete (2015), along one principal axis."""

from dataclasses import dataclass

import numpy as np

BINS = 200
SHIFTS = (np.arange(BINS) + 0.5) / BINS - 0.5  # the bins' centres
_SMOOTHING_BINS = 2
# A peak counts if it rises by this share of its own height above the valleys beside it, and is this share as high as
# the highest. Few pairs span the whole network, so the outer peaks are low.
_PROMINENCE, _LOWEST_PEAK = 0.2, 0.005


def magnitude_shifts(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """By how much each pair's relative phase, given in [-0.5, 0.5], has come closer to 0."""
    return np.abs(before) - np.abs(after)


def scrambling(before: np.ndarray, after: np.ndarray) -> float:
    """The DRPS's width over its width if the phases were unrelated: 0 if they are kept, about 1 if they are lost."""
    unrelated = np.abs(before).var(axis=0).sum() + np.abs(after).var(axis=0).sum()
    return float(np.sqrt(magnitude_shifts(before, after).var(axis=0).sum() / unrelated)) if unrelated else np.nan


def shift_histogram(shifts: np.ndarray) -> np.ndarray:
    """The probability density of the shifts in 200 bins from -0.5 to 0.5."""
    return np.histogram(shifts, BINS, (-0.5, 0.5))[0] * BINS / max(len(shifts), 1)


def smoothed(histogram: np.ndarray) -> np.ndarray:
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(histogram.astype(float), _SMOOTHING_BINS, mode="wrap")


def periodicity_score(histogram: np.ndarray) -> float:
    """The share of the smoothed histogram's variance at its strongest frequency: 1 for a sinusoid, 0 if flat.

    >>> round(periodicity_score(1 + np.sin(2 * np.pi * 5 * SHIFTS)), 6), periodicity_score(np.ones(200))
    (1.0, 0.0)
    """
    curve = smoothed(histogram)
    if curve.std() <= 1e-12 * np.abs(curve).max():
        return 0.0
    power = np.abs(np.fft.rfft((curve - curve.mean()) / curve.std())) ** 2
    return float(2 * power[1:].max() / len(curve) ** 2)


def peak_shifts(histogram: np.ndarray) -> np.ndarray:
    """Where the smoothed histogram peaks."""
    from scipy.signal import find_peaks

    curve = np.pad(smoothed(histogram), 1)
    places, peaks = find_peaks(curve, height=_LOWEST_PEAK * curve.max(), prominence=0)
    return SHIFTS[places[peaks["prominences"] >= _PROMINENCE * peaks["peak_heights"]] - 1]


@dataclass(frozen=True)
class BumpCount:
    """What the peaks of a DRPS say about the population pattern along that axis."""

    peaks: int
    stretch: float  # of the pattern, from the distance between peaks; NaN with fewer than two

    @classmethod
    def of(cls, histogram: np.ndarray) -> "BumpCount":
        places = peak_shifts(histogram)
        quantum = float(np.median(np.diff(places))) if len(places) > 1 else np.nan
        return cls(len(places), quantum / (1 - quantum))

    @property
    def bumps(self) -> float:
        """Half the peaks, rounded up as the outermost is faint. A lone peak says nothing about the bumps."""
        return (self.peaks + 1) // 2 if self.peaks > 1 else np.nan

    @property
    def limit(self) -> float:
        """The most bumps that this stretch can reveal. Near it, `bumps` is only a lower bound."""
        return 1 / (2 * self.stretch)
