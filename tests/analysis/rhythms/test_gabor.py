import numpy as np
import pytest

from hctoolkit.analysis.rhythms.field import Field
from hctoolkit.analysis.rhythms.gabor import band_centres, broadband_phase, gabor_bands, peak_frequency_hz
from hctoolkit.errors import InputError

SECONDS = np.arange(4000) / 500
MIDDLE = slice(1000, 3000)


def test_a_band_is_a_convolution_with_a_morlet_wavelet():
    noise = np.random.default_rng(0).normal(size=len(SECONDS))
    lags = np.arange(-500, 501) / 500
    envelope = np.exp(-((2 * np.pi * 1.5 * lags) ** 2) / 2)
    expected = np.convolve(noise, 2 * envelope / envelope.sum() * np.exp(2j * np.pi * 12 * lags), "same")
    assert gabor_bands(noise, 500, np.array([12.0]), 1.5)[0] == pytest.approx(expected, abs=1e-6)


def test_a_sinusoid_keeps_its_amplitude_at_the_centre_and_falls_as_a_gaussian_beside_it():
    bands = gabor_bands(3 * np.cos(2 * np.pi * 8 * SECONDS), 500, np.array([8.0, 9.0, 6.0]), 1)
    assert np.abs(bands[:, 2000]) == pytest.approx(3 * np.exp([0, -0.5, -2]))


def test_the_phase_is_zero_at_the_peaks_whatever_lies_outside_the_band():
    phase = 2 * np.pi * 7 * SECONDS + 1
    field = Field(1000 * SECONDS, 40 + np.cos(phase) + 30 * np.sin(2 * np.pi * 50 * SECONDS), 500, "")
    assert np.abs(np.angle(np.exp(1j * (broadband_phase(field, (3, 13), 1) - phase))))[MIDDLE].max() < 0.01


def test_a_flat_field_has_no_phase():
    assert np.isnan(broadband_phase(Field(1000 * SECONDS, np.full(4000, 5.0), 500, ""), (3, 13), 1)).all()


def test_a_peak_is_found_between_the_centres():
    centres = band_centres((3, 13), 1)
    assert peak_frequency_hz(centres, np.exp(-((centres - 7.3) ** 2))) == pytest.approx(7.3)
    assert peak_frequency_hz(centres, 1 / centres) == 3


@pytest.mark.parametrize(("band", "step"), [((13, 3), 1), ((3, 13), 20), ((3, 13), 1e-6)])
def test_too_few_or_too_many_bands_are_refused(band, step):
    with pytest.raises(InputError, match="2 to 1000 bands"):
        band_centres(band, step)
