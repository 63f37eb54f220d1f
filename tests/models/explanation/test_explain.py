"""Effects are planted in real resting EEG, whose trials are given the classes `a` and `b` at random."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfilt, welch

from eegaffect_devices import Recording, read_recording
from eegaffect_models import evaluate, train
from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.explanation import sites
from eegaffect_models.explanation.measures import BANDS, Meter
from support.erp import erp_dataset
from support.signals import RATE, alpha_dataset, noise, sine, trial_of, with_trials

CHANNELS = ("Fp1", "Fp2", "T7", "T8", "Cz", "Pz", "O1", "O2")
SECONDS, TRIALS = 18, 8
SAMPLES = round(SECONDS * RATE)
EXPLAINED = {"recipe": "bandpower-linear", "explain": True, "jobs": 1}
WORDS = {"eyes": "Eye activity alone", "muscle": "Muscle activity alone", "time": "Time in the session alone"}


def on(**gains):
    return np.array([gains.get(name, 0) for name in CHANNELS])[:, None]


def blinks(label, place, random):
    onsets = random.uniform(0, SECONDS, 24 if label == "b" else 1)
    wave = np.exp(-(((np.arange(SAMPLES) / RATE - onsets[:, None]) / 0.1) ** 2)).max(axis=0)
    return on(Fp1=110, Fp2=110, Cz=15, T7=10, T8=10) * wave


def tension(label, place, random):
    emg = sosfilt(butter(4, 22, "highpass", fs=RATE, output="sos"), random.normal(size=(len(CHANNELS), SAMPLES)))
    return on(T7=7, T8=7) * emg * (label == "b")


def drowsiness(label, place, random):
    return on(Pz=12, Cz=12) * sine(6, place, seconds=SECONDS)


def alpha(label, place, random):
    return on(O1=25, O2=25) * sine(10, label == "b", seconds=SECONDS)


@pytest.fixture(scope="module")
def planted(real_eeg):
    recordings = [read_recording(real_eeg / "eegmat" / f"s0{number}_rest.edf") for number in range(4)]
    signals = [one.read()[[one.channels.index(name) for name in CHANNELS]] for one in recordings]

    def dataset(effect, *, in_blocks=False, names=CHANNELS):
        random, trials = np.random.default_rng(0), []
        for subject, signal in enumerate(signals):
            labels = np.repeat(["a", "b"], TRIALS // 2)
            for at, label in enumerate((labels if in_blocks else random.permutation(labels)).tolist()):
                samples = signal[:, at * SAMPLES : (at + 1) * SAMPLES] + effect(label, at / TRIALS, random)
                trial = trial_of(samples, f"s{subject}", label, channels=names)
                trials.append(replace(trial, file=f"s{subject}.edf", start_s=at * SECONDS))
        # The order of the table says nothing of the order in time.
        return Dataset("planted", tuple(trials[at] for at in random.permutation(len(trials))))

    return dataset


@pytest.fixture(scope="module")
def clean(planted):
    return evaluate(planted(alpha), **EXPLAINED)


def named(result):
    flagged = [name for name, score in result.explanation["controls"].items() if score["nearly_as_good"]]
    assert flagged == [name for name, words in WORDS.items() if any(words in one for one in result.warnings)]
    return flagged


def best(scores):
    return max((name for name in scores if name != "all bands"), key=lambda name: scores[name]["balanced_accuracy"])


@pytest.mark.parametrize(("effect", "control"), [(blinks, "eyes"), (tension, "muscle"), (drowsiness, "time")])
def test_each_confound_is_named(planted, effect, control):
    result = evaluate(planted(effect, in_blocks=control == "time"), **EXPLAINED)
    assert (result.above_chance, named(result)) == (True, [control])


def test_a_clean_alpha_effect_names_no_confound_and_is_found_where_it_is(clean):
    explanation = json.loads(json.dumps(clean.as_dict(), allow_nan=False))["explanation"]
    assert (clean.above_chance, named(clean)) == (True, [])
    assert (best(explanation["bands"]), best(explanation["regions"])) == ("alpha (8-13 Hz)", "occipital")
    pattern = clean.tables()["patterns"].loc["b"].stack()
    assert set(pattern.nlargest(2).index) == {("alpha (8-13 Hz)", "O1"), ("alpha (8-13 Hz)", "O2")}


def test_unnamed_channels_are_explained_one_by_one_and_it_says_so(planted):
    result = evaluate(planted(blinks, names=[f"ch{number}" for number in range(1, 9)]), **EXPLAINED)
    assert (named(result), best(result.explanation["regions"]) in ("ch1", "ch2")) == (["eyes"], True)
    assert any("none is known to be frontal" in limit for limit in result.explanation["limits"])
    assert "ch8" in result.figures()["pattern of b"]._repr_svg_()


def test_a_saved_model_is_explained_on_new_people(planted):
    dataset = planted(tension)
    old, new = ([trial for trial in dataset.trials if (trial.subject < "s2") == side] for side in (True, False))
    model = train(with_trials(dataset, old), recipe="bandpower-linear", held_out=False, jobs=1)
    result = evaluate(with_trials(dataset, new), model=model, explain=True, jobs=1)
    assert (result.split, named(result)) == ("external", ["muscle"])
    two = [next(trial for trial in new if trial.label == label) for label in "ab"]
    brief = evaluate(with_trials(dataset, two), model=model, explain=True, jobs=1)
    assert (brief.explanation["controls"], "too few trials" in brief.explanation["limits"][0]) == ({}, True)
    assert "pattern of b" in brief.figures()


def test_drift_that_goes_another_way_for_each_person_is_named_for_personal_models():
    dataset = alpha_dataset(2, 5, seconds=9)
    trials = sorted(
        dataset.trials, key=lambda trial: (trial.subject, (trial.label == "open") ^ (trial.subject == "s1"))
    )
    assert named(evaluate(with_trials(dataset, trials), split="personal", **EXPLAINED)) == ["time"]


def test_an_erp_is_explained_by_its_wave():
    result = evaluate(erp_dataset(2, stimuli=32), **EXPLAINED | {"recipe": "erp-intervals"})
    assert result.explanation["bands"]["all bands"]["balanced_accuracy"] > 0.8
    assert (result.explanation["patterns"]["unit"], "muscle" in named(result)) == ("µV", False)
    assert "0.3-0.4 s" in result.tables()["patterns"].index.get_level_values("part")


def test_band_power_equals_scipys_and_a_hole_costs_only_its_segments():
    samples = noise(seconds=9).astype(float)
    hertz, density = welch(samples, RATE, nperseg=256, detrend="linear")
    whole, holed = (
        Meter(("F3", "C4"), (0,)).measure(Recording.from_array(one, ("F3", "C4"), RATE), [(0, 1152)])
        for one in (samples, np.where(np.arange(1152) == 500, np.nan, samples))
    )
    for name, (low, high) in BANDS.items():
        expected = 10 * np.log10(density[:, (low <= hertz) & (hertz < high)].sum(axis=1) / 2)
        np.testing.assert_allclose(whole[name].ravel(), expected, atol=1e-3)
        np.testing.assert_allclose(holed[name].ravel(), expected, atol=1.5)


@pytest.mark.parametrize(
    ("channels", "regions", "eyes"),
    [
        ("TP9 AF7 AF8 TP10", {"frontal": [1, 2], "temporal": [0, 3]}, [0, 1, 2, 3]),
        ("F3 Fz FCz POz own", {"frontal": [0, 1], "central": [2], "occipital": [3], "own": [4]}, [0, 1]),
        ("C3 C4", {"central": [0, 1]}, []),
    ],
)
def test_sites_of_any_montage(channels, regions, eyes):
    assert (sites.regions(channels.split()), sites.near_the_eyes(channels.split())) == (regions, eyes)


def test_an_evaluation_gives_frames_figures_and_a_page(clean, tmp_path):
    both = pd.concat([clean.to_frame(), clean.to_frame()])
    assert both["balanced_accuracy"].tolist() == [clean.balanced_accuracy] * 2
    tables = clean.tables()
    assert tables["confusion"].to_numpy().tolist() == clean.confusion
    assert tables["classes"]["coverage"].to_dict() == clean.coverage
    assert list(clean.figures()) == ["score", "confusion", "subjects", "explanation", "pattern of b"]
    clean.save_report(tmp_path / "report.html")
    for page in (clean._repr_html_(), (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "above chance (p = " in page
        assert "What this cannot tell" in page
