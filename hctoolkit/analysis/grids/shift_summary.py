"""All that is reported about a distribution of relative phase shifts, whether measured or ideal."""

import numpy as np
import xarray as xr

from hctoolkit.analysis.grids.phases import wrapped
from hctoolkit.analysis.grids.shifts import (
    SHIFTS,
    BumpCount,
    magnitude_shifts,
    peak_shifts,
    periodicity_score,
    scrambling,
    shift_histogram,
    smoothed,
)
from hctoolkit.analysis.result import NoResult, Number, Result

SHIFT_NUMBERS = {
    "width": Number("", "the standard deviation of the shifts, in periods"),
    "scrambling": Number("", "the width over that of unrelated phases"),
    "peaks": Number("", "the number of peaks; in 2D the product over both axes"),
    "periodicity": Number("", "the periodicity score along the first axis"),
    "bumps": Number("", "the bumps in the population pattern: half the peaks of each axis, multiplied"),
    "bump_limit": Number("", "the most bumps along the first axis that this stretch can reveal"),
    "stretch": Number("", "the stretch of the pattern along the first axis, from the distance between peaks"),
    "sample_error": Number("", "the relative L2 distance from the full distribution to one from 10 cells"),
    "noise_limit": Number("", "the added phase noise, in periods, at which half of the peaks have merged"),
}
_SAMPLE_SIZES = (5, 10, 20, 40, 80, 160)
_SAMPLES = 20
_NOISES = np.arange(21) * 0.005
_MOST_NOISY_PAIRS = 50_000


def _histogram(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    shifts = magnitude_shifts(before, after)
    return shift_histogram(shifts[np.isfinite(shifts)])


def with_noise(phases: np.ndarray, sigma: float, random: np.random.Generator) -> np.ndarray:
    return wrapped(phases + sigma * random.standard_normal(phases.shape)) if sigma else phases


def pairs_among(chosen: np.ndarray, cells: int) -> np.ndarray:
    """The places of the chosen cells' pairs in the list of all pairs i < j."""
    first, second = (np.sort(chosen)[places] for places in np.triu_indices(len(chosen), 1))
    return first * cells - first * (first + 1) // 2 + second - first - 1


def _subsampling(before: np.ndarray, after: np.ndarray, cells: int, random: np.random.Generator) -> xr.Dataset:
    full = smoothed(_histogram(before, after))
    sizes = [size for size in _SAMPLE_SIZES if size < cells]
    curves = np.zeros((len(sizes), _SAMPLES, len(full)))
    for row, sample in np.ndindex(curves.shape[:2]):
        pairs = pairs_among(random.choice(cells, sizes[row], replace=False), cells)
        curves[row, sample] = smoothed(_histogram(before[pairs], after[pairs]))
    errors = np.linalg.norm(curves - full, axis=-1).mean(axis=1) / np.linalg.norm(full)
    arrays = {"sample": (("cells", "shift"), curves[:, 0]), "sample_error": ("cells", errors)}
    return xr.Dataset(arrays, {"cells": sizes})


def _noise_tolerance(before: np.ndarray, after: np.ndarray, random: np.random.Generator) -> xr.Dataset:
    """The peaks and the periodicity score under added noise, and the score with the pairs shuffled.

    Pairs are repeated or thinned to a fixed number, so that the curves do not carry the draws' own scatter.
    """
    pairs = np.resize(random.permutation(len(before)), _MOST_NOISY_PAIRS)
    kept, shuffled = (
        [_histogram(with_noise(before[pairs], noise, random), with_noise(partner, noise, random)) for noise in _NOISES]
        for partner in (after[pairs], after[random.permutation(pairs)])
    )
    curves = {
        "noisy_peaks": [len(peak_shifts(histogram)) for histogram in kept],
        "noisy_score": [periodicity_score(histogram) for histogram in kept],
        "shuffled_score": [periodicity_score(histogram) for histogram in shuffled],
    }
    return xr.Dataset({name: ("noise", curve) for name, curve in curves.items()}, {"noise": _NOISES})


def summarise_shifts(before: np.ndarray, after: np.ndarray, cells: int, random: np.random.Generator) -> Result:
    """From the relative phases (pair, axis) of all pairs i < j of `cells` cells; NaN where unknown."""
    known = np.isfinite(before + after).all(axis=1)
    if not known.any():
        raise NoResult("No pair of cells has a relative phase both before and after.")
    histograms = np.array([_histogram(*axis) for axis in zip(before.T, after.T, strict=True)])
    counts = [BumpCount.of(histogram) for histogram in histograms]
    data = xr.Dataset({"density": (("axis", "shift"), histograms)}, {"shift": SHIFTS})
    data.update(_subsampling(before[:, 0], after[:, 0], cells, random))
    data.update(_noise_tolerance(before[known, 0], after[known, 0], random))
    merged = _NOISES[data["noisy_peaks"].values <= counts[0].peaks / 2]
    numbers = {
        "width": np.sqrt(magnitude_shifts(before[known], after[known]).var(axis=0).mean()),
        "scrambling": scrambling(before[known], after[known]),
        "peaks": np.prod([count.peaks for count in counts]),
        "periodicity": periodicity_score(histograms[0]),
        "bumps": np.prod([count.bumps for count in counts]),
        "bump_limit": counts[0].limit,
        "stretch": counts[0].stretch,
        "sample_error": data["sample_error"].reindex(cells=[10]).item(),
        "noise_limit": merged[0] if len(merged) else np.nan,
    }
    near_limit = any(count.bumps >= count.limit - 1 for count in counts)
    notes = ["The stretch is too large to reveal more bumps than these: their number is a lower bound."]
    return Result(numbers, data, notes if near_limit else [])
