"""The features of `auto`, and what every family makes of bad channels and of windows with stretches cut out."""

import numpy as np
import pytest
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.mean import mean_logeuclid
from scipy.linalg import logm
from scipy.signal import spectrogram

from eegaffect_devices import InputError
from eegaffect_models.features import FEATURES
from eegaffect_models.features.band_power import BandPower
from eegaffect_models.features.baseline_distance import BaselineDistance
from eegaffect_models.features.log_covariance import LogCovariance
from eegaffect_models.features.robust_power import RobustPower
from eegaffect_models.features.tangent_space import TangentSpace
from eegaffect_models.features.triangles import as_matrices
from eegaffect_models.preprocessing.filters import band_pass
from support.signals import RATE, WINDOW, noise, sine

CHANNELS = ("F3", "F4", "O1", "O2")
MIXING = np.eye(4) + np.random.default_rng(0).normal(0.3, 0.3, (4, 4))


def mixed(seed):
    return MIXING @ noise(4, seed=seed)


def row_of(family, signal, bad=()):
    """As the pipeline makes it: zeros in for a bad channel, and NaN out."""
    row = family.extract(np.where(np.isin(CHANNELS, bad)[:, None], 0, signal), RATE, CHANNELS)
    row[[bool({*feature.channels} & {*bad}) for feature in family.describe_extracted(CHANNELS)]] = np.nan
    return row


def test_robust_power_is_the_mean_log_of_scipys_spectrogram():
    family, signal = RobustPower(), mixed(0)
    hz, _, density = spectrogram(signal, RATE, "hann", 128, 64)
    expected = [np.log(density[:, (hz >= low) & (hz < high)].sum(axis=1)).mean(axis=1) for low, high in family.bands]
    assert family.extract(signal, RATE, CHANNELS) == pytest.approx(np.transpose(expected).ravel(), abs=0.01)
    assert RobustPower(((8, 13),)).extract(sine(10, 6)[None], RATE, ("O1",)) == pytest.approx(np.log(18), abs=0.01)


def test_a_burst_moves_robust_power_far_less_than_band_power():
    signal, burst = mixed(0), mixed(0)
    burst[:, 500:540] *= 12
    plain, robust = (
        np.mean(family.extract(burst, RATE, CHANNELS) - family.extract(signal, RATE, CHANNELS))
        for family in (BandPower(RobustPower().bands, asymmetry=False), RobustPower())
    )
    assert 0 < robust < plain / 3


def test_a_band_between_the_bins_is_refused():
    with pytest.raises(InputError, match=r"10\.2-10\.8 Hz holds none"):
        RobustPower(((4, 8), (10.2, 10.8))).extract(mixed(0), RATE, CHANNELS)


@pytest.mark.filterwarnings("ignore:logm result may be inaccurate")
def test_log_covariance_is_scipys_logarithm_and_as_long():
    covariances = as_matrices(row_of(TangentSpace(), mixed(0))[None], 5)[0]
    found = row_of(LogCovariance(), mixed(0))
    expected = np.array([logm(one) for one in covariances])
    assert as_matrices(found[None], 5)[0].diagonal(0, 1, 2) == pytest.approx(expected.diagonal(0, 1, 2))
    assert np.linalg.norm(found) == pytest.approx(np.linalg.norm(expected))


@pytest.mark.parametrize(("in_window", "in_reference"), [(["O2"], []), ([], ["O2"]), (["O2"], ["O2"])])
def test_without_a_channel_the_covariance_of_the_others_is_compared(in_window, in_reference):
    family, window, usual = LogCovariance(), mixed(1) * [[2], [1], [1], [1]], mixed(2)
    found = family.relative(row_of(family, window, in_window)[None], row_of(family, usual, in_reference))
    three = [family.extract(signal[:3], RATE, CHANNELS[:3]) for signal in (window, usual)]
    expected = as_matrices(family.relative(three[0][None], three[1]), 5)[0]
    for ours, theirs in zip(as_matrices(found, 5)[0, :, :3, :3], expected, strict=True):
        assert ours / np.linalg.norm(ours) == pytest.approx(theirs / np.linalg.norm(theirs), abs=1e-6)


@pytest.mark.parametrize("family", [LogCovariance(), TangentSpace(), RobustPower()])
@pytest.mark.parametrize("seed", range(8))
def test_channels_that_are_seldom_good_or_nearly_dead_leave_the_reference_usable(family, seed):
    random = np.random.default_rng(seed)
    bad = [
        [name for name, odds in zip(CHANNELS, (0, 0.4, 0.5, 0.9), strict=True) if random.random() < odds]
        for _ in range(9)
    ]
    gains = [[1], [1], [1e-4], [1]] * np.exp(random.normal(0, 2, (9, 1, 1)))
    rows = np.array([row_of(family, mixed(at) * gains[at], names) for at, names in enumerate(bad)])
    everything = np.vstack((rows, row_of(family, mixed(20)), np.full(rows.shape[1], np.nan)))
    assert np.isfinite(family.relative(everything, family.reference(rows))).all()


@pytest.mark.parametrize("name", sorted(FEATURES.entries.keys() - {"peaks", "intervals"}))
def test_what_is_left_of_a_window_gives_values_on_the_whole_ones_scale(name):
    family = FEATURES.build(FEATURES.part(name))
    signals = [band_pass(noise(2, seed=seed).astype(float), RATE, (2, 47), 4) for seed in range(40)]
    whole = np.array([family.extract(signal, RATE, CHANNELS[:2]) for signal in signals])
    left = np.array(
        [
            family.extract_shortened(one[:, : 691 + at].copy(), RATE, CHANNELS[:2], WINDOW)
            for at, one in enumerate(signals)
        ]
    )
    # Sample entropy has a small bias of its own on fewer samples.
    allowed = 0.05 if name == "emd-entropy" else whole.std(axis=0)
    assert (np.abs(left.mean(axis=0) - whole.mean(axis=0)) <= allowed).all()


def test_too_little_signal_for_a_familys_options_gives_missing_values():
    family = FEATURES.build(FEATURES.part({"name": "higuchi", "k_max": 60}))
    assert np.isnan(family.extract_shortened(mixed(0)[:, :100], RATE, CHANNELS, 128)).tolist() == [True] * 4


@pytest.mark.parametrize("bad", [(), ("F4",), ("F3", "O2")])
def test_the_distance_from_the_baseline_equals_pyriemanns_among_the_good_channels(bad):
    family, good = BaselineDistance(), [name not in bad for name in CHANNELS]
    resting, moved = np.array([row_of(family, mixed(seed)) for seed in range(6)]), mixed(9) * [[1], [2], [1], [0.5]]
    means = [mean_logeuclid(band) for band in as_matrices(resting, 5).swapaxes(0, 1)]
    pairs = zip(means, as_matrices(row_of(family, moved)[None], 5)[0], strict=True)
    distances = [distance_riemann(*(one[np.ix_(good, good)] for one in pair)) for pair in pairs]
    (found,) = family.relative(row_of(family, moved, bad)[None], family.reference(resting))
    assert found == pytest.approx(np.log(distances / np.sqrt(sum(good) * (sum(good) + 1))))
