"""Cleaning 1, which released models have."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices import Recording, read_recording
from eegaffect_models import score_recording, train
from eegaffect_models.preprocessing.cleaning import clean
from eegaffect_models.preprocessing.filters import band_pass
from eegaffect_models.preprocessing.quality import assess
from eegaffect_models.recipes import load_recipe
from support.signals import RATE, WINDOW, alpha_dataset, noise, recordings, sine, windows_of

GLITCHES = (898, 10386, 11509, 13179)
CAP = ("Fp1", "Fp2", "F3", "F4", "C3", "C4", "O1", "O2")


def with_value(signal, where, value):
    changed = signal.copy()
    changed[where] = value
    return changed


FAULTS = {
    "good": ("good", lambda x: x + sine(50, 60)),
    "blink": ("good", lambda x: x + 150 * np.exp(-(((np.arange(WINDOW) - 500) / 15) ** 2))),
    "drift": ("good", lambda x: x + np.linspace(0, 3000, WINDOW)),
    "nan": ("non_finite", lambda x: with_value(x, 7, np.nan)),
    "infinity": ("non_finite", lambda x: with_value(x, 7, np.inf)),
    "dead": ("flat", lambda x: x * 0),
    "stuck": ("flat", lambda x: with_value(x, slice(100, 300), 1.0)),
    "clipped": ("railed", lambda x: np.minimum(x + sine(0.5, 100), 40)),
    "pop": ("too_large", lambda x: with_value(x, 600, 500)),
    "swing": ("too_large", lambda x: x + sine(1, 900)),
    "hum": ("mains", lambda x: x + sine(60, 500)),
    "jaw": (
        "muscle",
        lambda x: x + 8 * band_pass(np.random.default_rng(5).normal(0, 10, (1, WINDOW)), RATE, (30, 45), 4)[0],
    ),
}


def is_withheld(channels, window):
    return clean(window, RATE, 1).withheld(channels) is not None


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("offset", [0, 4300, -60_000])
def test_each_fault_is_named_whatever_the_offset(fault, offset):
    state, spoil = FAULTS[fault]
    first, second = noise()
    assert assess(np.array([spoil(first), second]) + offset, RATE).states == (state, "good")


def test_a_cyton_at_its_rail_is_railed():
    assert assess(np.full((1, WINDOW), -187_500.0), RATE).states == ("railed",)


@given(st.lists(st.floats(width=32), min_size=1, max_size=20), st.sampled_from([100.0, 128.0, 250.0, 5000.0]))
def test_any_numbers_give_a_verdict_and_finite_power(values, rate):
    assessment = assess(np.resize(np.array(values, dtype=np.float32), (1, round(rate))), rate)
    assert np.isfinite(assessment.band_power).all()
    assert np.isfinite(values).all() or assessment.states == ("non_finite",)


@pytest.mark.parametrize("channels", [("F3", "F4"), ("O1", "O2"), None])
def test_the_real_glitches_are_withheld_and_little_else(real_eeg, channels):
    recording = read_recording(real_eeg / "eye-state" / "eeg-eye-state.csv", rate=RATE)
    channels = channels or recording.channels
    samples = recording.read()[[recording.channels.index(name) for name in channels]]
    verdicts = {True: [], False: []}
    for at in range(0, samples.shape[1] - WINDOW, 64):
        glitched = any(at <= glitch < at + WINDOW for glitch in GLITCHES)
        verdicts[glitched].append(is_withheld(channels, samples[:, at : at + WINDOW]))
    assert len(verdicts[True]) > 50
    assert all(verdicts[True])
    assert np.mean(verdicts[False]) < 0.1


@pytest.mark.parametrize("name", ["gameemo", "sam40"])
@pytest.mark.parametrize("channels", [("F3", "F4"), None])
def test_under_a_tenth_of_real_eeg_is_withheld(real_eeg, name, channels):
    every = [(channels or one.channels, w) for one in recordings(real_eeg / name) for w in windows_of(one, channels)]
    assert np.mean([is_withheld(*pair) for pair in every]) < 0.1


@pytest.mark.parametrize("recipe", ["bandpower-linear", "tangent-linear"])
def test_a_cap_does_without_one_electrode_but_not_two(recipe):
    model = train(alpha_dataset(channels=CAP), recipe=replace(load_recipe(recipe), cleaning=1), held_out=False)
    signal = noise(8, seed=99) + sine(10, 8)
    signal[2] = np.nan
    (one_bad,) = score_recording(model, Recording.from_array(signal, CAP, RATE))
    assert (one_bad.label, one_bad.quality["F3"]) == ("closed", "non_finite")
    signal[5] = 0
    (two_bad,) = score_recording(model, Recording.from_array(signal, CAP, RATE))
    assert (two_bad.label, two_bad.probabilities) == (None, None)
    assert two_bad.withheld == "bad signal: F3 non finite, C4 flat"
