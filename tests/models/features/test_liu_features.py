from dataclasses import replace
from itertools import combinations

import antropy
import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal as dsp
from scipy import stats

from eegaffect_devices import InputError
from eegaffect_models.features import FEATURES
from eegaffect_models.inference.window_features import Extractor
from eegaffect_models.recipes import load_recipe
from support.signals import RATE, noise, recordings, sine, windows_of

LEFT = ("Fp1", "AF3", "F3", "F7", "FC5", "FC1", "C3", "T7", "CP5", "CP1", "P3", "P7", "PO3", "O1")
RIGHT = ("Fp2", "AF4", "F4", "F8", "FC6", "FC2", "C4", "T8", "CP6", "CP2", "P4", "P8", "PO4", "O2")
DEAP = (*LEFT, "Oz", "Pz", "Fz", "Cz", *RIGHT)
TABLE_I = {
    "statistics": 224,
    "crossings": 320,
    "higuchi": 32,
    "hjorth": 64,
    "non-stationarity": 32,
    "psd": 128,
    "wavelet-energy": 288,
    "wavelet-rms": 128,
    "wavelet-entropy": 128,
    "differential-asymmetry": 56,
    "rational-asymmetry": 56,
    "coherence": 496,
}
FAMILIES = [*TABLE_I, "wavelet-mean"]
PAPER_BANDS = {"3-8 Hz": (3, 7), "8-14 Hz": (8, 13), "14-30 Hz": (14, 29), "30-48 Hz": (30, 47)}
CHANNELS = ("F4", "Cz", "F3", "O1", "O2")


def measured(name, signal, channels=CHANNELS, rate=RATE, **options):
    """Each value under its name, so that every test also checks that the two are in step."""
    family = FEATURES.build(FEATURES.part({"name": name, **options}))
    signal = np.array(signal, dtype=float, ndmin=2)
    signal.flags.writeable = False
    channels = channels[: len(signal)]
    names = [feature.name for feature in family.describe(channels)]
    return dict(zip(names, family.extract(signal, rate, channels), strict=True))


def liu(channels):
    return Extractor(replace(load_recipe("mrmr-knn"), channels=channels))


@pytest.fixture(scope="module")
def eeg(real_eeg):
    return windows_of(recordings(real_eeg / "sam40")[2], CHANNELS)[0].astype(float)


def test_deaps_channels_give_table_one():
    extractor = liu(DEAP)
    assert {part.name: len(FEATURES.build(part).describe(DEAP)) for part in extractor.recipe.features} == TABLE_I
    assert len({feature.name for feature in extractor.features}) == 1952
    assert extractor.extract(noise(32).astype(float), None).shape == (1952,)


@pytest.mark.parametrize(
    ("channels", "count"), [(("Cz",), 42), (("F3", "C4"), 85), (("F3", "F4"), 93), (("1", "left ear", "EEG 3"), 129)]
)
def test_other_montages_give_what_they_can(channels, count):
    extractor = liu(channels)
    row = extractor.extract(noise(len(channels)).astype(float), None)
    assert len(row) == len(extractor.features) == count
    assert np.isfinite(row).all()


def test_a_feature_depends_on_just_the_channels_that_it_names():
    extractor, signal = liu(CHANNELS), noise(5).astype(float)
    changed = signal.copy()
    changed[2] = 3 * noise(1, seed=1) + sine(11, 40)
    moved = extractor.extract(signal, None) != extractor.extract(changed, None)
    assert moved.tolist() == ["F3" in feature.channels for feature in extractor.features]


@pytest.mark.parametrize("name", ["psd", "wavelet-rms"])
def test_a_buffer_that_is_filled_again_gives_new_values(name):
    family, buffer = FEATURES.build(FEATURES.part(name)), noise(1).astype(float)
    before = family.extract(buffer, RATE, ("F3",))
    buffer *= 2
    assert (family.extract(buffer, RATE, ("F3",)) > 1.9 * before).all()


def test_statistics_of_a_ramp_and_of_a_zigzag():
    deviation = np.sqrt((100**2 - 1) / 12) * 2
    assert list(measured("statistics", 2 * np.arange(100)).values()) == pytest.approx(
        [99**2 + deviation**2, 99, deviation, 2, 2 / deviation, 4, 4 / deviation]
    )
    assert measured("statistics", np.resize([4, -2], 100)) == pytest.approx(
        {
            "F4 power": 10,
            "F4 mean": 1,
            "F4 standard deviation": 3,
            "F4 first difference": 6,
            "F4 normalised first difference": 2,
            "F4 second difference": 0,
            "F4 normalised second difference": 0,
        }
    )


def test_crossings_equal_antropys_after_scipys_filter(eeg):
    sections = dsp.butter(5, (8, 30), "bandpass", fs=RATE, output="sos")
    assert len(dsp.sos2zpk(sections)[1]) == 10
    filtered = dsp.detrend(dsp.sosfiltfilt(sections, eeg), type="constant")
    expected = [antropy.num_zerocross(np.diff(row, order)[-1143:]) for row in filtered for order in range(10)]
    assert list(measured("crossings", eeg).values()) == expected


def test_a_sine_crosses_twice_a_cycle_and_differences_bring_out_the_faster_one():
    counts = measured("crossings", sine(10, 50) + sine(25, 2) + sine(2, 500))
    assert counts["F4 crossings of order 1"] == pytest.approx(2 * 10 * 9, abs=4)
    assert counts["F4 crossings of order 10"] == pytest.approx(2 * 25 * 9, abs=8)


@pytest.mark.parametrize("k_max", [2, 10, 37])
def test_higuchis_dimension_equals_antropys(eeg, k_max):
    expected = [antropy.higuchi_fd(row, k_max) for row in eeg]
    assert list(measured("higuchi", eeg, k_max=k_max).values()) == pytest.approx(expected, rel=1e-6)


def test_a_line_has_dimension_one_and_white_noise_two():
    white = np.random.default_rng(0).normal(0, 10, 1152)
    assert list(measured("higuchi", [np.arange(1152), white]).values()) == pytest.approx([1, 2], abs=0.02)


def test_hjorths_parameters_equal_antropys(eeg):
    assert list(measured("hjorth", eeg).values()) == pytest.approx(np.column_stack(antropy.hjorth_params(eeg)).ravel())


def test_non_stationarity_of_a_step_a_ramp_and_a_steady_sine():
    signals = [np.repeat([5, 45], 640), np.arange(1280), sine(10, seconds=10)]
    ramp = np.sqrt((10**2 - 1) * 128**2 / (1280**2 - 1))
    assert list(measured("non-stationarity", signals).values()) == pytest.approx([1, ramp, 0], abs=1e-9)


@pytest.mark.parametrize("rate", [128, 125])
def test_densities_and_asymmetries_follow_from_scipys_welch(eeg, rate):
    spectra = dict(zip(CHANNELS, dsp.welch(eeg, rate, nperseg=rate)[1], strict=True))
    mean = {(c, band): spectra[c][low : high + 1].mean() for c in CHANNELS for band, (low, high) in PAPER_BANDS.items()}
    assert measured("psd", eeg, rate=rate) == pytest.approx({f"{c} {band} PSD": mean[c, band] for c, band in mean})
    for kind, compare in (("differential", np.subtract), ("rational", np.divide)):
        assert measured(f"{kind}-asymmetry", eeg, rate=rate) == pytest.approx(
            {
                f"{left}-{right} {band} {kind} asymmetry": compare(mean[left, band], mean[right, band])
                for left, right in (("F3", "F4"), ("O1", "O2"))
                for band in PAPER_BANDS
            }
        )


def test_coherence_equals_scipys(eeg):
    expected = {
        f"{a}-{b} 3-48 Hz coherence": dsp.coherence(x, y, RATE, nperseg=128)[1][3:48].mean()
        for (a, x), (b, y) in combinations(zip(CHANNELS, eeg, strict=True), 2)
    }
    assert measured("coherence", eeg) == pytest.approx(expected)


@pytest.mark.parametrize("seconds", [1, 9])
def test_only_a_copy_is_fully_coherent_even_in_a_short_window(seconds):
    one, other = noise(2, seconds=seconds)
    copy, unrelated, _ = measured("coherence", [one, -3 * one, other]).values()
    assert copy == pytest.approx(1)
    assert unrelated < 0.3


@pytest.mark.parametrize("wavelet", ["db4", "sym8"])
def test_wavelet_measures_follow_from_pywavelets(eeg, wavelet):
    _, theta, alpha, beta, gamma = pywt.wavedec(eeg[0], wavelet, level=4)
    bands = {"gamma": gamma, "beta": beta, "alpha": alpha, "theta": theta}
    expected = {}
    for depth, (band, detail) in enumerate(bands.items(), start=1):
        expected[f"F4 wavelet RMS down to {band}"] = np.sqrt(np.mean(np.concatenate([*bands.values()][:depth]) ** 2))
        expected[f"F4 {band} wavelet entropy"] = stats.entropy(detail**2)
        expected[f"F4 {band} mean wavelet coefficient"] = np.abs(detail).mean()
        if band != "theta":
            share = expected[f"F4 {band} REE"] = np.sum(detail**2) / np.sum(np.concatenate((alpha, beta, gamma)) ** 2)
            expected |= {f"F4 {band} log REE": np.log10(share), f"F4 {band} absolute log REE": abs(np.log10(share))}
    found = {}
    for measure in ("energy", "rms", "entropy", "mean"):
        found |= measured(f"wavelet-{measure}", eeg, wavelet=wavelet)
    assert {name: value for name, value in found.items() if name.startswith("F4 ")} == pytest.approx(expected)


@pytest.mark.parametrize("rate", [128, 250, 512])
@pytest.mark.parametrize(("hz", "band"), [(11, "alpha"), (22, "beta"), (44, "gamma")])
def test_a_sines_energy_is_in_its_own_band_at_any_rate(rate, hz, band):
    assert measured("wavelet-energy", sine(hz, rate=rate), rate=rate)[f"F4 {band} REE"] > 0.8


@pytest.mark.parametrize("name", FAMILIES)
@settings(max_examples=15)
@given(seed=st.integers(0, 99), length=st.integers(128, 700), size=st.sampled_from([0, 1e-9, 1, 1e6]))
def test_values_are_finite_at_any_size_and_beside_a_dead_channel(name, seed, length, size):
    signal = np.random.default_rng(seed).normal(0, size, (3, length)) * [[1], [1], [0]]
    values = list(measured(name, signal).values())
    assert values
    assert np.isfinite(values).all()


@pytest.mark.parametrize(
    ("name", "options", "mend"),
    [
        ("crossings", {"rate": 50}, "rate above 60 Hz"),
        ("psd", {"rate": 50}, "30-48 Hz holds none"),
        ("coherence", {"band": [10.2, 10.4]}, "Widen the band"),
        ("wavelet-rms", {"rate": 64}, "rate to 128"),
        ("wavelet-rms", {"wavelet": "morl"}, "such as db4"),
        ("higuchi", {"k_max": 200}, "needs 400 samples"),
        ("non-stationarity", {"segments": 300}, "needs 300 samples"),
    ],
)
def test_impossible_options_say_how_to_mend_them(name, options, mend):
    with pytest.raises(InputError, match=mend):
        measured(name, noise(2, seconds=2), **options)
