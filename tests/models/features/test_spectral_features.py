import antropy
import numpy as np
import pytest
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy.signal import periodogram
from scipy.stats import kurtosis, skew

from eegaffect_models.features.band_power import BandPower
from eegaffect_models.features.hemispheres import mirrored_pairs
from eegaffect_models.features.moments import Moments
from eegaffect_models.features.tangent_space import TangentSpace
from eegaffect_models.preprocessing.spectrum import CLASSIC_BANDS
from support.signals import RATE, recordings, sine, windows_of

CHANNELS = ("F3", "F4", "C3", "Cz", "O1")


@pytest.fixture(scope="module")
def windows(real_eeg):
    return [w.astype(float) for one in recordings(real_eeg / "sam40")[:4] for w in windows_of(one, CHANNELS)]


def named(family, signal, channels):
    names = [feature.name for feature in family.describe(channels)]
    return dict(zip(names, family.extract(signal, RATE, channels), strict=True))


def matrices(rows):
    upper = np.zeros((len(rows), len(CHANNELS), len(CHANNELS)))
    upper[:, *np.triu_indices(len(CHANNELS))] = rows
    return upper + np.triu(upper, 1).mT


def test_moments_equal_scipys_and_antropys(windows):
    x = windows[0][0]
    expected = [x.mean(), x.var(), x.std(), np.median(x), skew(x), kurtosis(x, fisher=False), *antropy.hjorth_params(x)]
    np.testing.assert_allclose(Moments().extract(x[None], RATE, ("F3",)), expected, rtol=1e-8)


def test_a_sine_has_its_known_power_and_asymmetry():
    found = named(BandPower(), np.array([sine(10, 4), sine(10, 2)]), ("F4", "F3"))
    assert found["F4 8-13 Hz log power"] == pytest.approx(np.log(8), abs=1e-3)
    assert found["F3-F4 8-13 Hz asymmetry"] == pytest.approx(np.log(1 / 4))
    assert found["F4 13-30 Hz log power"] < -8


def test_band_power_of_real_eeg_agrees_with_scipys_periodogram(windows):
    hz, density = periodogram(windows[0], RATE, ("tukey", 0.25), detrend=False)
    expected = np.log([density[:, (hz >= low) & (hz < high)].sum(axis=1) * hz[1] for low, high in CLASSIC_BANDS]).T
    found = BandPower(asymmetry=False).extract(windows[0], RATE, CHANNELS)
    np.testing.assert_allclose(found, expected.ravel(), atol=0.02)


def test_only_channels_with_a_mirror_image_are_paired():
    channels = ("FT10", "Cz", "F4", "FT9", "C3", "F3", "EEG 1", "EEG 2")
    pairs = {(channels[left], channels[right]) for left, right in zip(*mirrored_pairs(channels), strict=True)}
    assert pairs == {("FT9", "FT10"), ("F3", "F4")}


def test_tangent_vectors_equal_pyriemanns(windows):
    plain = TangentSpace(bands=((8.0, 13.0),), saturate=False)
    rows = np.array([plain.extract(window, RATE, CHANNELS) for window in windows])
    reference = plain.reference(rows)
    np.testing.assert_allclose(matrices([reference])[0], mean_riemann(matrices(rows)), rtol=0.02, atol=0.02)
    expected = tangent_space(matrices(rows), matrices([reference])[0])
    np.testing.assert_allclose(plain.relative(rows, reference), expected, atol=1e-9)
    saturated = expected / np.sqrt(1 + np.sum(expected**2, axis=1, keepdims=True))
    np.testing.assert_allclose(TangentSpace(bands=plain.bands).relative(rows, reference), saturated, atol=1e-9)


def test_a_baseline_cancels_each_electrodes_gain(windows):
    family, gains = TangentSpace(), np.array([[1], [3], [0.5], [2], [1]])
    lengths = []
    for gain in (1, gains):
        rows = np.array([family.extract(window * gain, RATE, CHANNELS) for window in windows])
        lengths.append(np.linalg.norm(family.relative(rows, family.reference(rows)), axis=1))
    np.testing.assert_allclose(*lengths, rtol=0.01)
