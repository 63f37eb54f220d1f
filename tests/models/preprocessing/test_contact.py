from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from eegaffect_devices import Recording, read_recording
from eegaffect_devices.core.recording import ContactLoss
from eegaffect_models import load_model, score_recording, train
from eegaffect_models.preprocessing.cleaning import clean
from support.environment import REPOSITORY
from support.signals import RATE, alpha_dataset, noise, recordings, sine
from support.spoiling import NOT_EEG

RELEASED = REPOSITORY / "tests" / "fixtures" / "models-v1"


@pytest.mark.parametrize("kind", NOT_EEG)
def test_what_is_not_eeg_gets_no_label(kind):
    random = np.random.default_rng(0)
    cases = [(channels, rate) for channels in (2, 4, 14) for rate in (128, 250) for _ in range(7)]
    cleaned = [clean(NOT_EEG[kind](random, channels, rate), rate) for channels, rate in cases]
    assert np.mean([one.usable > 0 for one in cleaned]) <= 0.05
    assert all("no_contact" in one.states for one in cleaned if not one.usable)


def test_noise_behind_a_headsets_filter_gets_no_label():
    signal = sosfiltfilt(butter(5, 43, fs=RATE, output="sos"), np.random.default_rng(0).normal(0, 15, (4, 1152)))
    assert clean(signal, RATE).states == ("no_contact",) * 4


@pytest.mark.parametrize("name", ["eegmat", "sam40", "gameemo", "muse-erp"])
def test_under_one_in_a_hundred_worn_channels_is_called_no_contact(real_eeg, name):
    folder = real_eeg / name
    worn = list(map(read_recording, sorted(folder.glob("*.csv")))) if name == "muse-erp" else recordings(folder)[::3]
    states = [
        state
        for one in worn
        for start in range(0, min(one.samples - round(9 * one.rate), 12_000), round(9 * one.rate))
        for state in clean(one.read(start, start + round(9 * one.rate)), one.rate).states
    ]
    assert len(states) > 200
    assert states.count("no_contact") < len(states) / 100


@pytest.mark.parametrize("size", [1.5, 10])
@pytest.mark.parametrize(("seconds", "labelled"), [(2, True), (5, False)])
def test_the_seconds_after_a_headset_comes_off_are_left_out(real_eeg, size, seconds, labelled):
    signal = read_recording(real_eeg / "muse-erp" / "p300-subject1-run3.csv").read(2560, 2560 + 2304).copy()
    signal[:, -256 * seconds :] = signal.mean(axis=1, keepdims=True) + np.random.default_rng(0).normal(
        0, size, (4, 256 * seconds)
    )
    cleaned = clean(signal, 256)
    assert 0.5 < cleaned.usable < 0.85 if labelled else (cleaned.usable, "no_contact" in cleaned.states) == (0, True)


def models():
    return [
        train(alpha_dataset(channels=("F3", "F4")), recipe="bandpower-linear", held_out=False),
        load_model(RELEASED / "emd-svm.eegmodel"),
    ]


def test_new_and_released_models_withhold_noise_unless_the_check_is_off():
    recording = Recording.from_array(np.random.default_rng(1).normal(0, 10, (2, 2304)), ("F3", "F4"), RATE)
    for model in models():
        readings = list(score_recording(model, recording, hop=3))
        assert {(one.label, one.withheld, one.usable) for one in readings} == {
            (None, "bad signal: F3 no contact, F4 no contact", 0)
        }
        for unchecked in (replace(recording, check_contact=False), replace(recording, simulated=True)):
            assert all(one.label for one in score_recording(model, unchecked, hop=3))


def test_the_headsets_own_word_on_contact_is_believed():
    worn = Recording.from_array(noise(seconds=27) + sine(10, 5, seconds=27), ("F3", "F4"), RATE)
    off = replace(worn, no_contact=tuple(ContactLoss(name, 1152, 2304) for name in worn.channels))
    for model in models():
        readings = list(score_recording(model, off, hop=9))
        assert [one.quality["F3"] for one in readings] == ["good", "no_contact", "good"]
        assert [one.label is None for one in readings] == [False, True, False]


def test_emotiv_electrodes_that_touch_nobody_get_no_label_with_or_without_their_contact_quality(real_eeg):
    recording = read_recording(real_eeg / "hard-cases" / "emotiv_no_contact.edf")
    assert recording.no_contact
    for model in models():
        for one in (recording, replace(recording, no_contact=())):
            assert {reading.quality["F3"] for reading in score_recording(model, one)} == {"no_contact"}
