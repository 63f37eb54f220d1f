"""The default recipe: how it weighs its candidates, and how it does on real people."""

from dataclasses import replace

import numpy as np
import pytest

from eegaffect_devices import Recording
from eegaffect_models import evaluate, load_dataset, load_model, save_model, score_recording, train
from eegaffect_models.learning import blending
from support.signals import with_trials

MUSE_LIKE = ("Fp1", "Fp2", "T7", "T8")


def shares(*strengths):
    random, codes = np.random.default_rng(0), np.arange(400) % 2
    evidences = [strength * np.eye(2)[codes] + random.normal(size=(400, 2)) for strength in strengths]
    weights = blending.average_weights(evidences, blending.Tested(codes, np.arange(400) // 5, np.arange(400) // 20))
    return weights / weights.sum()


def test_like_candidates_share_the_vote_and_one_at_chance_has_little_say():
    assert shares(1, 1) == pytest.approx([2 / 3, 1 / 3], abs=0.1)
    assert 0 < shares(0, 2)[0] < 0.2
    assert (shares(-1, -1) > 0).all()


def test_with_one_of_four_channels_dead_most_labels_stay_and_are_less_sure(real_eeg):
    dataset = load_dataset(real_eeg / "eegmat")
    learnt = with_trials(dataset, (trial for trial in dataset.trials if trial.subject < "s16"))
    model = train(learnt, channels=MUSE_LIKE, jobs=1, held_out=False)
    found = []
    others = [trial for trial in dataset.trials if trial.subject >= "s16"]
    for person in range(0, len(others), 3):
        baseline, *trials = (trial.load() for trial in others[person : person + 3])
        for trial in trials:
            samples = trial.read()[[trial.channels.index(name) for name in MUSE_LIKE]]
            versions = [
                Recording.from_array(samples * (np.arange(4) != dead)[:, None], MUSE_LIKE, 128) for dead in range(-1, 4)
            ]
            scored = [list(score_recording(model, one, hop=9, baseline=baseline)) for one in versions]
            found += [[one.probabilities["effort"] for one in window] for window in zip(*scored, strict=True)]
    clean, *dead = np.transpose(found) - 0.5
    for one in dead:
        assert np.mean((one > 0) == (clean > 0)) >= 0.75
        assert np.abs(one).mean() < np.abs(clean).mean()


def test_the_distance_from_the_baseline_votes_only_where_there_is_one_and_the_model_says_so(real_eeg):
    dataset = load_dataset(real_eeg / "eegmat")
    five = [trial for trial in dataset.trials if trial.subject < "s05"]
    for trials, votes in ((five, True), ([trial for trial in five if not trial.is_baseline], False)):
        model = train(with_trials(dataset, trials), channels=MUSE_LIKE, jobs=1, held_out=False)
        assert ("distance-linear" in model.summary()["chosen"]) == votes
        assert ("in any direction" in " ".join(model.advice())) == votes


def test_without_a_baseline_centring_helps_with_the_trials_in_either_order_and_is_saved(real_eeg, tmp_path):
    dataset = load_dataset(real_eeg / "eegmat")
    trials = [trial for trial in dataset.trials if not trial.is_baseline]
    options = {"channels": ("F3", "F4", "C3", "C4", "Fz", "Pz", "O1", "O2"), "jobs": 1}
    model = train(with_trials(dataset, trials), **options)
    backwards = evaluate(with_trials(dataset, trials[::-1]), **options)
    plain = evaluate(with_trials(dataset, trials), recipe=replace(model.recipe, centring=False), **options)
    assert min(model.score["balanced_accuracy"], backwards.balanced_accuracy) > plain.balanced_accuracy
    save_model(model, tmp_path / "centred.eegmodel")
    assert load_model(tmp_path / "centred.eegmodel").predictor.centring == model.predictor.centring > 0
