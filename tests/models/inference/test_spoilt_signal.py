"""Models on signal as cheap headsets give it. `benchmarks/spoilt_signal.py` prints the whole table."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from eegaffect_devices import Chunk, Recording
from eegaffect_models import Scorer, evaluate, load_dataset, load_model, score_recording, train
from eegaffect_models.recipes import load_recipe
from support import spoiling
from support.environment import REPOSITORY
from support.signals import RATE, SMALL_SEARCH, alpha_dataset, noise, sine, trial_of, with_trials

FOUR = spoiling.CHANNELS
RELEASED = REPOSITORY / "tests" / "fixtures" / "models-v1" / "emd-svm.eegmodel"


@cache
def held_out(folder):
    model, people = spoiling.held_out(folder, "auto", [f"s{number:02}" for number in range(0, 24, 3)], jobs=1)
    return model, people, spoiling.labels(model, people, hop=3)


@pytest.mark.parametrize("fault", list(spoiling.FAULTS)[:-1])
def test_the_default_model_keeps_its_labels_on_people_it_never_saw(real_eeg, fault):
    model, people, clean = held_out(real_eeg)
    labelled, same = spoiling.survival(clean, spoiling.labels(model, people, spoiling.FAULTS[fault], hop=3))
    assert labelled >= 0.9
    assert same >= (0.75 if fault == "One channel dead" else 0.9)


@pytest.mark.parametrize("name", ["emd-svm-plain", "kohonen", "mrmr-knn", "weave", "tangent-linear"])
def test_every_family_labels_across_lost_packets_and_a_long_hole(name):
    recipe = replace(load_recipe(name), channels=FOUR)
    model = train(alpha_dataset(2, 2, channels=FOUR), recipe=recipe, held_out=False, jobs=1, **SMALL_SEARCH)
    signal = spoiling.losing(0.03)(noise(4, rate=250, seconds=10), np.random.default_rng(0))
    signal[:, 1000:1250] = np.nan
    readings = list(score_recording(model, spoiling.received(signal)))
    assert readings
    assert all(one.label and 0.64 < one.usable < 0.92 and one.bridged >= 250 for one in readings[:2])


def test_a_model_is_less_sure_without_a_channel():
    model = train(alpha_dataset(channels=FOUR, effect=5), recipe="bandpower-linear", held_out=False)
    signal = noise(4, seed=99) + sine(10, 5)
    (whole,) = score_recording(model, Recording.from_array(signal, FOUR, RATE))
    signal[2] = 0
    (short,) = score_recording(model, Recording.from_array(signal, FOUR, RATE))
    assert (whole.label, whole.usable, short.label, short.usable) == ("closed", 1, "closed", 0.75)
    assert short.probabilities["closed"] < whole.probabilities["closed"]


def test_a_channel_that_is_bad_throughout_is_named_and_left_out(real_eeg):
    fusion = load_dataset(real_eeg / "fusion")
    two_people = with_trials(fusion, [trial for trial in fusion.trials if trial.subject in ("s01", "s02")])
    result = evaluate(two_people, recipe="tangent-linear", split="session", jobs=1)
    assert len(result.channels) == 13
    assert "Left out, for bad signal nearly throughout: P8." in result.warnings
    assert min(result.coverage.values()) > 0.9


def with_baselines(dataset):
    subjects = dict.fromkeys(trial.subject for trial in dataset.trials)
    resting = [
        trial_of(noise(4, seconds=18, seed=500 + at), name, "baseline", channels=FOUR)
        for at, name in enumerate(subjects)
    ]
    return with_trials(dataset, [*dataset.trials, *resting])


@cache
def baseline_model():
    return train(with_baselines(alpha_dataset(channels=FOUR)), recipe="bandpower-linear", held_out=False)


def test_a_baseline_that_cannot_start_says_why():
    scorer = Scorer(baseline_model(), FOUR, RATE, baseline_s=9)
    scorer.push(Chunk(np.zeros((4, 1280), dtype=np.float32)))
    assert scorer.state == "baseline"
    assert "waiting for good signal (bad signal: F3 flat" in scorer.warnings[0]
    scorer.push(Chunk(noise(4, seconds=30)))
    assert (scorer.state, scorer.warnings) == ("streaming", ())


def test_a_channel_without_a_baseline_is_named_and_does_not_count():
    resting = noise(4, seconds=12)
    resting[0] = 0
    scorer = Scorer(baseline_model(), FOUR, RATE, baseline=Recording.from_array(resting, FOUR, RATE))
    assert [one.usable for one in scorer.push(Chunk(noise(4)))] == [0.75]
    assert "all through the baseline: F3" in scorer.warnings[0]


def test_a_baseline_unlike_the_training_ones_is_pointed_out(tmp_path):
    def warnings(alpha):
        resting = Recording.from_array(noise(4, seconds=18) + sine(10, alpha, seconds=18), FOUR, RATE)
        return Scorer(baseline_model(), FOUR, RATE, baseline=resting).warnings

    assert warnings(0) == ()
    assert "far more alpha, as with closed eyes" in warnings(25)[0]


@pytest.mark.parametrize(("table", "mixed"), [("trials.csv", True), ("trials-rest-baseline.csv", False)])
def test_training_baselines_that_hold_both_tasks_are_pointed_out(real_eeg, table, mixed):
    model = train(real_eeg / "sam40" / table, channels=FOUR, held_out=False, jobs=1)
    resting = load_dataset(real_eeg / "sam40" / "trials-rest-baseline.csv").trials[0].load()
    said = (*model.cautions(), *Scorer(model, FOUR, RATE, baseline=resting).warnings)
    assert sum("more than one state" in sentence for sentence in said) == 2 * mixed


def test_a_released_model_on_a_lossy_link_says_that_retraining_would_help():
    model = load_model(RELEASED)
    scorer = Scorer(model, model.channels, RATE)
    for _ in range(4):
        assert scorer.push(Chunk(noise(seconds=3), after_gap=True, lost=12)) == []
    assert scorer.warnings[1:] == tuple(model.advice())
    assert "Train it again" in model.advice()[0]
    assert baseline_model().advice() == []
