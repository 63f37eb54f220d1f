import json
import shutil
from dataclasses import replace

import mne
import numpy as np
import pytest

from eegaffect_devices import InputError, Recording, read_recording
from eegaffect_models import evaluate, load_model, save_model, score_recording
from eegaffect_models.starter import PARAMETERS
from eegaffect_models.starter.sites import is_site, nearest, positions
from support.environment import REPOSITORY
from support.signals import RATE, noise

HEADSETS = {
    "a Muse": "TP9 AF7 AF8 TP10",
    "an Emotiv EPOC": "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4",
    "a Cyton": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
    "a Crown": "CP3 C3 F5 PO3 PO4 F6 C4 CP4",
    "a Unicorn": "Fz C3 Cz C4 Pz PO7 Oz PO8",
}


def as_headset(recording, sites):
    rows = [recording.channels.index(nearest([site], recording.channels)[0]) for site in sites]
    return Recording.from_array(recording.read()[rows], sites, recording.rate)


@pytest.mark.parametrize("headset", HEADSETS)
def test_each_headset_gets_a_label_within_75_seconds_and_a_card_of_its_own(real_eeg, headset):
    sites = HEADSETS[headset].split()
    recording = as_headset(read_recording(real_eeg / "eegmat" / "s03_rest.edf"), sites)
    first = next(one for one in score_recording(load_model("starter"), recording) if one.label)
    assert first.end_s <= 75
    assert (set(first.probabilities), first.valence, first.arousal) == ({"calm", "effort"}, None, None)
    card = load_model("starter").for_channels(sites).summary()
    assert (card["montage"], card["channels"], card["id"]) == (headset, sites, first.model)
    assert card["score"]["split"] == "subject"
    assert {one["tested_on"] for one in card["transfer"]} == {"eegmat", "sam40"}
    assert "not an emotion" in card["cautions"][0]


def test_a_real_muse_at_work_gets_labels(real_eeg):
    readings = list(score_recording(load_model("starter"), real_eeg / "muse-erp" / "p300-subject1-run1.csv", hop=3))
    assert readings[0].end_s <= 75
    assert all(one.label for one in readings)


def test_the_stored_parameters_fit_todays_features(real_eeg):
    """Not a held-out score: the starter was fitted on these people."""
    result = evaluate(real_eeg / "eegmat", model="starter", channels=["Fp1", "Fp2", "T7", "T8"], jobs=1)
    assert result.balanced_accuracy > 0.75


def test_closing_the_eyes_is_mostly_not_effort_on_a_headset_that_it_never_saw(real_eeg):
    labels = []
    for path in sorted((real_eeg / "fusion").glob("*_1.edf")):
        whole = read_recording(path)
        resting, closed = whole.crop(3 * 128, 57 * 128), whole.crop(123 * 128, 177 * 128)
        labels += [one.label for one in score_recording(load_model("starter"), closed, baseline=resting, hop=9)]
    assert labels.count("calm") > 0.6 * len(labels)


def test_it_goes_on_with_the_electrodes_that_work():
    sites = HEADSETS["a Muse"].split()
    resting, signal = Recording.from_array(noise(4, seconds=30), sites, RATE), noise(4, seed=1)
    for dead, usable in (([0, 3], 0.5), ([1], 0)):
        signal[dead] = 0
        (reading,) = score_recording(load_model("starter"), Recording.from_array(signal, sites, RATE), baseline=resting)
        assert (reading.usable, reading.label is not None) == (usable, usable > 0)


def test_channels_without_a_site_are_left_out_or_refused():
    assert load_model("starter").for_channels(["ch1", "Fz", "Fpz-Cz"]).channels == ("Fz",)
    with pytest.raises(InputError, match="--channel-names"):
        load_model("starter").for_channels(["ch1", "ch2"])


def test_of_a_dense_cap_it_uses_the_sites_of_the_10_20_system(real_eeg):
    dense, plain = (read_recording(real_eeg / name).channels for name in ("sam40/s01_rest1.edf", "eegmat/s00_rest.edf"))
    assert sorted(load_model("starter").for_channels(dense).channels) == sorted(plain)


@pytest.mark.parametrize("seconds", [9, 12, 15, 60])
def test_a_baseline_of_any_length_leaves_the_same_signal_calm(seconds):
    sites = HEADSETS["a Cyton"].split()
    resting, later = (Recording.from_array(noise(8, seconds=s, seed=s), sites, RATE) for s in (seconds, 90))
    labels = [one.label for one in score_recording(load_model("starter"), later, baseline=resting, hop=9)]
    assert labels.count("calm") >= 9


def test_positions_agree_with_mnes_montage():
    standard = mne.channels.make_standard_montage("colin27_1005").get_positions()["ch_pos"]
    sites = list(filter(is_site, standard))
    assert len(sites) > 250
    forward, right = positions(sites).T
    expected = np.array([standard[name] for name in sites])
    assert np.corrcoef(forward, expected[:, 1])[0, 1] > 0.95
    assert np.corrcoef(right, expected[:, 0])[0, 1] > 0.95


def test_a_file_named_starter_comes_first(tmp_path, monkeypatch):
    shutil.copy(REPOSITORY / "tests" / "fixtures" / "models-v1" / "weave.eegmodel", tmp_path / "starter")
    monkeypatch.chdir(tmp_path)
    assert load_model("starter").recipe.name == "weave"


def test_it_is_small_credited_and_has_no_file_to_save(tmp_path):
    assert PARAMETERS.stat().st_size < 100_000
    assert [name in " ".join(json.loads(PARAMETERS.read_text())["credit"]) for name in ("Zyma", "Ghosh")] == [True] * 2
    with pytest.raises(InputError, match="comes with the package"):
        save_model(replace(load_model("starter")), tmp_path / "copy.eegmodel")
