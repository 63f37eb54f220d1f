import antropy
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PyEMD import EMD
from scipy.signal import butter, sosfiltfilt

from eegaffect_models.features.emd_entropy import EmdEntropy
from eegaffect_models.features.sample_entropy import sample_entropy
from eegaffect_models.features.sifting import decompose
from support.signals import RATE, noise, recordings, sine, windows_of

PAIR = ("F3", "F4")


@pytest.fixture(scope="module")
def beta(real_eeg):
    """Real windows of both data sets, filtered by SciPy."""
    windows = [w for recording in recordings(real_eeg / "gameemo") for w in windows_of(recording, PAIR)[3::6]]
    windows += [windows_of(recording, PAIR)[0] for recording in recordings(real_eeg / "sam40")[::3]]
    return sosfiltfilt(butter(3, (12.5, 30), "bandpass", fs=RATE, output="sos"), np.array(windows, dtype=float))


def entropy_by_definition(signal, order, tolerance):
    templates = np.lib.stride_tricks.sliding_window_view(signal, order + 1)
    close = np.abs(templates[:, None] - templates) < tolerance * signal.std()
    shorter, longer = (np.triu(close[..., :length].all(axis=2), 1).sum() for length in (order, order + 1))
    return np.log(shorter / longer) if longer else np.log(len(templates) * (len(templates) - 1) / 2)


def test_sample_entropy_equals_antropys_on_real_modes(beta):
    modes = decompose(beta[:, 0] / beta[:, 0].std(axis=1, keepdims=True), 4).reshape(-1, beta.shape[2])
    expected = [antropy.sample_entropy(mode, 2, 0.15 * mode.std()) for mode in modes]
    np.testing.assert_allclose(sample_entropy(modes), expected, rtol=0, atol=1e-9)


@given(
    seed=st.integers(0, 2**32 - 1),
    length=st.integers(8, 300),
    order=st.integers(1, 4),
    tolerance=st.floats(0.01, 2),
    shape=st.sampled_from([lambda x: x, np.cumsum, np.round, lambda x: x**7, lambda x: x + 1e6]),
)
def test_sample_entropy_follows_its_definition(seed, length, order, tolerance, shape):
    signal = shape(np.random.default_rng(seed).normal(0, 3, length))
    expected = entropy_by_definition(signal, order, tolerance)
    assert sample_entropy(signal[None], order, tolerance)[0] == pytest.approx(expected, abs=1e-12)


def test_sample_entropy_is_defined_for_a_constant_and_without_matches():
    assert sample_entropy(np.ones((1, 100)))[0] == 0
    assert sample_entropy(np.arange(6.0)[None], tolerance=0.01)[0] == pytest.approx(np.log(4 * 3 / 2))


def test_features_of_real_windows_match_the_pyemd_engine(beta):
    compiled, oracle = (EmdEntropy(engine=engine) for engine in ("compiled", "pyemd"))
    worst = [np.abs(compiled.extract(w, RATE, PAIR) - oracle.extract(w, RATE, PAIR)).max() for w in beta]
    assert len(worst) >= 100
    assert np.mean(np.array(worst) <= 0.01) >= 0.99


@pytest.mark.parametrize("seed", range(6))
def test_modes_of_short_noise_equal_pyemds(seed):
    signal = np.random.default_rng(seed).normal(size=40 + 30 * seed)
    sifter = EMD()
    sifter.emd(signal, max_imf=3)
    expected = sifter.get_imfs_and_residue()[0]
    np.testing.assert_allclose(decompose(signal[None], 3)[0, : len(expected)], expected, atol=1e-9)


def test_two_tones_are_told_apart_fastest_first():
    fast, slow = sine(20), sine(2, 2.0)
    first, second = decompose((fast + slow)[None], 2)[0]
    assert np.corrcoef(first, fast)[0, 1] > 0.98
    assert np.corrcoef(second, slow)[0, 1] > 0.95


def test_the_unit_does_not_change_the_features():
    signal = noise().astype(float)
    in_microvolts, in_volts = (EmdEntropy().extract(signal * unit, RATE, PAIR) for unit in (1, 1e-6))
    np.testing.assert_allclose(in_volts, in_microvolts, atol=1e-6)


def test_a_mode_that_the_window_lacks_has_entropy_zero():
    assert EmdEntropy().extract(np.linspace(-1, 1, 1152)[None], RATE, ("F3",)).tolist() == [0, 0, 0, 0]
