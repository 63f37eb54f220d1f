import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks

from eegaffect_models.features.intervals import Intervals
from eegaffect_models.features.peaks import Peaks


def named(family, signal, rate=128):
    channels = tuple(f"E{number}" for number in range(len(signal)))
    names = [feature.name for feature in family.describe(channels)]
    return dict(zip(names, family.extract(np.asarray(signal, dtype=float), rate, channels), strict=True))


@pytest.mark.parametrize("rate", [128, 250, 1000])
def test_peaks_of_a_sine_are_found_between_samples(rate):
    wave = np.sin(2 * np.pi * 7 * np.arange(rate) / rate)
    found = named(Peaks(), [10 * wave + 1, -4 * wave], rate)
    assert len(found) == 24
    for number in (1, 2, 3):
        early, late = (number - 0.75) / 7, (number - 0.25) / 7
        for peak, amplitude, latency in (
            ("E0 maximum", 11, early),
            ("E0 minimum", -9, late),
            ("E1 minimum", -4, early),
            ("E1 maximum", 4, late),
        ):
            assert found[f"{peak} {number} amplitude"] == pytest.approx(amplitude, abs=0.005)
            assert found[f"{peak} {number} latency"] == pytest.approx(latency, abs=1e-4)


def test_a_missing_peak_takes_the_last_sample():
    time = np.arange(101) / 100
    found = named(Peaks(), [5 - 20 * (time - 0.3) ** 2, np.zeros(101)], 100)
    assert (found["E0 maximum 1 amplitude"], found["E0 maximum 1 latency"]) == pytest.approx((5, 0.3))
    for peak in ("maximum 2", "minimum 1"):
        assert (found[f"E0 {peak} amplitude"], found[f"E0 {peak} latency"]) == pytest.approx((-4.8, 1))
    assert (found["E1 maximum 1 amplitude"], found["E1 maximum 1 latency"]) == (0, 1)


@given(st.integers(0, 1000), st.integers(3, 60))
def test_peaks_are_scipys_first_ones(seed, length):
    signal = np.random.default_rng(seed).normal(size=length)
    found = named(Peaks(), [signal], 1)
    for side, sign in (("minimum", -1), ("maximum", 1)):
        expected = [*find_peaks(sign * signal)[0], *[length - 1] * 3][:3]
        assert [found[f"E0 {side} {number} latency"] for number in (1, 2, 3)] == pytest.approx(expected, abs=0.5)


def test_interval_features_follow_the_papers_formulas():
    signal = np.random.default_rng(0).normal(4000, 10, (2, 96))
    found = named(Intervals(steps=8), signal)
    assert len(found) == 2 * 3 * (8 + 7 + 5 + 1)
    for first, last in ((1, 1), (8, 8), (2, 3), (4, 7), (1, 8)):
        time = np.arange(12 * (first - 1), 12 * last)
        piece, name = signal[1, time], f"E1 steps {first}-{last} of 8"
        assert found[f"{name} mean"] == pytest.approx(piece.mean())
        assert found[f"{name} deviation"] == pytest.approx(piece.std())
        assert found[f"{name} covariance with time"] == pytest.approx(np.cov(time, piece, bias=True)[0, 1])


@given(st.integers(1, 40), st.integers(3, 50))
def test_intervals_are_finite_even_with_more_steps_than_samples(steps, length):
    assert np.isfinite(list(named(Intervals(steps), [np.arange(length)]).values())).all()
