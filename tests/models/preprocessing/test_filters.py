from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, resample_poly, sosfiltfilt

from eegaffect_models.preprocessing.filters import band_pass, remove_offset_and_mains, resample
from support.signals import noise, sine


@pytest.mark.parametrize("rate", [100, 125, 200, 250, 256, 500, 1000, 2048, 5000])
def test_resampling_equals_scipys(rate):
    signal, ratio = noise(rate=rate).astype(float), Fraction(128, rate)
    expected = resample_poly(signal, ratio.numerator, ratio.denominator, axis=1, padtype="reflect")
    np.testing.assert_allclose(resample(signal, rate, 128), expected, atol=1e-9)


@given(st.floats(100, 5000))
def test_any_rate_keeps_a_tones_frequency_and_size(rate):
    resampled = resample(sine(11, rate=rate, seconds=2)[None], rate, 128)[0]
    np.testing.assert_allclose(resampled[20:236], sine(11, seconds=2)[20:236], atol=0.05)


@pytest.mark.parametrize(("band", "order"), [((12.5, 30), 3), ((4, 45), 4), ((0.5, 15), 4), ((8, 13), 1)])
def test_the_band_pass_equals_scipys(band, order):
    signal = noise().astype(float)
    expected = sosfiltfilt(butter(order, band, "bandpass", fs=128, output="sos"), signal)
    np.testing.assert_allclose(band_pass(signal, 128, band, order), expected, atol=1e-9)


@pytest.mark.parametrize("mains", [50, 60])
def test_offset_and_hum_go_and_the_rhythm_stays(mains):
    alpha = sine(10, 20, rate=250)
    cleaned = remove_offset_and_mains((alpha + sine(mains, 150, rate=250) + 4300)[None], 250)
    np.testing.assert_allclose(cleaned[0], alpha, atol=0.01)
