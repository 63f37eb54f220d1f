from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import make_lsq_spline
from scipy.signal import welch

from eegaffect_devices import Chunk, read_recording
from eegaffect_models.preprocessing.cleaning import clean
from eegaffect_models.preprocessing.cleaning.interpolation import autoregression, interpolate
from eegaffect_models.preprocessing.cleaning.numerics import ranked
from eegaffect_models.preprocessing.cleaning.repair import repair
from eegaffect_models.preprocessing.windows import WindowCutter
from support import spoiling
from support.signals import noise, sine

RATE = 250


def eeg(channels=4, rate=RATE, seconds=9, seed=0):
    return noise(channels, rate=rate, seconds=seconds, seed=seed).astype(float)


def power_ratio(spoilt, original, rate=RATE):
    return clean(spoilt, rate).band_power / clean(original, rate).band_power


def test_the_drift_is_scipys_least_squares_spline_of_the_samples_that_are_there():
    signal = (eeg(1) + sine(0.2, 900, rate=RATE)).astype(np.float32)
    signal[0, 700:790] = np.nan
    repaired, places, kept = repair(signal, RATE, 4.0), np.arange(9 * RATE) + 0.5, ~np.isnan(signal[0])
    spline = make_lsq_spline(places[kept], signal[0, kept], 150 * np.arange(-3.0, 19))
    np.testing.assert_allclose(repaired.signal[0, kept], (signal[0] - spline(places))[kept], atol=0.5)
    assert np.ptp((signal - repaired.signal - repaired.drift(RATE))[0, kept]) < 1e-6


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40), st.integers(0, 39))
def test_a_ranked_value_is_the_sorted_one(values, rank):
    assert ranked.py_func(np.array(values), rank % len(values)) == sorted(values)[rank % len(values)]


def test_a_hole_in_two_tones_is_filled_with_them():
    signal = (sine(10, 20, rate=RATE) + sine(23, 5, rate=RATE))[None]
    holes = np.zeros(signal.shape[1], dtype=bool)
    holes[1000:1012] = True
    values = interpolate(signal, np.flatnonzero(holes), autoregression(signal, holes))
    np.testing.assert_allclose(values, signal[:, holes], atol=0.2)


@given(st.sampled_from([50, 60]), st.floats(-0.4, 0.4), st.sampled_from([125, 128, 200, 250, 256, 500, 1000]))
@settings(max_examples=25)
def test_hum_is_measured_and_removed_with_its_harmonics_and_their_aliases(nominal, off, rate):
    original, hz = eeg(2, rate), nominal + off
    spoilt = original + sine(hz, 400, rate=rate) + sine(2 * hz, 40, rate=rate) + sine(3 * hz, 40, rate=rate)
    assert repair(spoilt.astype(np.float32), rate, 1.0).hum_hz == pytest.approx(hz, abs=0.03)
    assert np.abs(np.log(power_ratio(spoilt, original, rate))).max() < 0.25


@pytest.mark.parametrize("hz", [49.98, 50, 50.03, 50.06])
def test_harmonics_whose_aliases_meet_cost_no_signal(hz):
    original = eeg()
    spoilt = original + sum(sine(k * hz, size, rate=RATE) for k, size in ((1, 500), (2, 50), (3, 50), (4, 10), (5, 10)))
    assert clean(spoilt, RATE).usable == 1
    assert np.abs(np.log(power_ratio(spoilt, original))).max() < 0.1


def test_a_signal_without_hum_has_none_measured():
    assert repair(noise(4, rate=RATE), RATE, 1.0).hum_hz == 0


@pytest.mark.parametrize("name", ["hum_150uV_at_59.88Hz", "hum_300uV_one_channel", "slow_drift", "one_sample_glitch"])
def test_the_hard_cases_keep_the_spectrum_of_the_clean_file(real_eeg, name):
    original, spoilt = (read_recording(real_eeg / "hard-cases" / f"{one}.csv") for one in ("clean", name))
    length = round(9 * original.rate)
    cleaned, reference = (clean(one.read(0, length), one.rate) for one in (spoilt, original))
    assert set(cleaned.states) == {"good"}
    assert cleaned.usable > 0.99
    hz, (found, expected) = welch(
        np.array([cleaned.signal, reference.signal]), original.rate, nperseg=round(original.rate)
    )
    # Only the first holds the very signal of the clean file. The others hold another of its kind.
    tolerance, more = (0.05, [(8, 13), (13, 30)]) if "150uV" in name else (0.6, [])
    for low, high in ((2, 8), (30, 45), *more):
        band = (hz >= low) & (hz < high)
        np.testing.assert_allclose(found[:, band].sum(axis=1), expected[:, band].sum(axis=1), rtol=tolerance)


def test_the_real_glitches_are_repaired(real_eeg):
    samples = read_recording(real_eeg / "eye-state" / "eeg-eye-state.csv", rate=128).read()
    for glitch in (898, 10386, 11509, 13179):
        cleaned = clean(samples[:, glitch - 600 : glitch + 552], 128)
        assert cleaned.usable > 0.7
        assert np.abs(cleaned.signal).max() < 300


@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 900.0, "movement"])
@pytest.mark.parametrize(("seconds", "usable"), [(1, 0.86), (2.5, 0.69), (4, 0)])
def test_a_bad_stretch_is_left_out_while_two_thirds_are_good(filler, seconds, usable):
    original, stretch = eeg(), slice(600, 600 + round(seconds * RATE))
    spoilt = original.copy()
    spoilt[:, stretch] = sine(3, 900, rate=RATE, seconds=seconds) if filler == "movement" else filler
    cleaned = clean(spoilt, RATE)
    assert cleaned.usable == pytest.approx(usable, abs=0.05)
    if usable:
        assert np.abs(np.log(power_ratio(spoilt, original)).mean(axis=0)).max() < 0.25
    else:
        assert cleaned.withheld("ABCD").startswith("bad signal: A ")


def test_many_lost_packets_do_not_lower_the_fast_rhythms():
    ratios = [
        power_ratio(spoiling.losing(0.2)(eeg(seed=seed), np.random.default_rng(seed)), eeg(seed=seed))
        for seed in range(8)
    ]
    assert np.abs(np.log(ratios).mean(axis=(0, 1))[2:]).max() < 0.1


FAULTS = {
    "non_finite": lambda x: x * np.nan,
    "flat": lambda x: x * 0,
    "railed": lambda x: x * 0 - 187_500,
    "too_large": lambda x: x + sine(3, 2000, rate=RATE),
    "muscle": lambda x: x + np.diff(np.random.default_rng(0).normal(0, 80, len(x) + 1)),
    "no_contact": lambda x: np.random.default_rng(0).normal(0, 2, len(x)),
}


@pytest.mark.parametrize("state", FAULTS)
@pytest.mark.parametrize("offset", [0, -6000])
def test_one_bad_channel_of_four_is_named_and_spared_but_not_two(state, offset):
    signal = eeg() + offset
    signal[1] = FAULTS[state](signal[1])
    cleaned = clean(signal, RATE)
    assert (cleaned.states, cleaned.usable) == (("good", state, "good", "good"), 0.75)
    assert not cleaned.signal[1].any()
    signal[3] = 0
    assert clean(signal, RATE).withheld("ABCD") == f"bad signal: B {state.replace('_', ' ')}, D flat"


@given(
    st.lists(st.floats(width=32), min_size=1, max_size=20),
    st.sampled_from([100.0, 128.0, 250.0, 5000.0]),
    st.sampled_from([1, 2.3]),
    st.booleans(),
    st.booleans(),
)
@pytest.mark.filterwarnings("error")
def test_any_numbers_give_a_verdict_and_a_finite_signal(values, rate, seconds, everywhere, cut):
    samples = eeg(2, rate, seconds).astype(np.float32)
    samples[0, : None if everywhere else len(values)] = np.resize(
        values, samples.shape[1] if everywhere else len(values)
    )
    cleaned = clean(samples, rate, cut=cut)
    assert np.isfinite(cleaned.signal).all()
    assert np.isfinite(cleaned.band_power).all()
    assert 0 <= cleaned.usable <= 1


def cut_windows(recording, size, cleaning=2):
    cutter = WindowCutter(recording.channels, recording.channels, recording.rate, 9, 0.5, cleaning)
    return [window for chunk in recording.chunks(size) for window in cutter.push(chunk)]


@given(st.integers(1, 3000), st.integers(0, 5))
@settings(max_examples=10)
def test_a_loss_is_a_hole_in_its_true_place_however_the_signal_is_chunked(size, seed):
    signal = spoiling.losing(0.05)(eeg(seconds=13), np.random.default_rng(seed)).astype(np.float32)
    signal[:, :12] = signal[:, -12:] = 1
    recording = spoiling.received(signal)
    windows = cut_windows(recording, size)
    assert [window.elapsed for window in windows] == list(range(0, 1001, 125))
    for window in windows:
        np.testing.assert_array_equal(window.samples, signal[:, window.elapsed :][:, : 9 * RATE])
        kept = ~np.isnan(window.samples[0])
        np.testing.assert_array_equal(window.samples[:, kept], recording.read(window.start, window.stop))
        assert window.bridged == np.count_nonzero(~kept)


@pytest.mark.parametrize(("lost", "cleaning"), [({}, 2), ({1000: 4 * RATE}, 2), ({1000: 12}, 1)])
def test_a_long_or_unmeasured_gap_and_any_gap_under_cleaning_1_restart_the_window(lost, cleaning):
    recording = replace(spoiling.received(eeg(seconds=14)), gaps=(1000,), lost=lost)
    assert [window.start for window in cut_windows(recording, 500, cleaning)] == [1000, 1125, 1250]


def test_a_loss_without_a_gap_is_a_hole_only_from_cleaning_2_on():
    first, second = np.split(eeg().astype(np.float32), 2, axis=1)
    for cleaning, missing in ((1, 0), (2, 12)):
        cutter = WindowCutter("ABCD", "ABCD", RATE, 9, 9, cleaning)
        (window,) = cutter.push(Chunk(first)) + cutter.push(Chunk(second, lost=12))
        assert np.isnan(window.samples[0]).sum() == missing
