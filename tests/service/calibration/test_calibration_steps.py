"""A calibration's plan, its recording of one step, and its files, without a server."""

import json
import os
from collections import Counter
from itertools import pairwise

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_models.evaluation.uncertainty import SIGNIFICANCE, Tallies, p_value
from eegaffect_service.calibration.advice import advice_for
from eegaffect_service.calibration.plan import CLASSES, CalibrationOptions, make_plan, step_of
from eegaffect_service.calibration.record import Rating, Record, Recorded, load_record, save_record
from eegaffect_service.calibration.registry import Calibrations
from eegaffect_service.calibration.step_recording import StepFailed, StepRecording
from eegaffect_service.storage.folder import DataFolder

INFO = StreamInfo(("F3", "C4", "O1"), 250.0)
SIGNAL = SimulatedPerson(3, channels=INFO.channels).record(25)


def plan_of(**requested):
    return make_plan(CalibrationOptions(consent=True, **requested), INFO)


def recorded(prompt, good_windows=3, **rating):
    return Recorded(prompt=prompt, file="x.bdf", time="", windows=3, good_windows=good_windows, **rating)


def trial_step(path, **requested):
    plan = plan_of(trial_s=18.0, **requested)
    return StepRecording(plan, step_of(plan, 2), INFO, path)


@settings(max_examples=15)
@given(st.sampled_from(list(CLASSES)), st.integers(2, 50), st.integers(0, 2**32 - 1))
def test_every_round_has_each_class_once(kind, trials, seed):
    order, size = plan_of(kind=kind, trials_per_class=trials, seed=seed).order, len(CLASSES[kind])
    assert len(order) == size * trials
    assert all(set(order[start : start + size]) == set(CLASSES[kind]) for start in range(0, len(order), size))


def test_the_order_is_new_each_time_unless_a_seed_is_given():
    assert plan_of().order != plan_of().order
    assert plan_of(seed=4).order == plan_of(seed=4).order


def p_of(plan, wrong_per_class):
    """The hardest case: a trial's windows are all right or all wrong, so they count as one."""
    classes = CLASSES[plan.kind]
    codes = np.repeat(np.arange(len(classes)), plan.trials_per_class)
    wrong = np.tile(np.arange(plan.trials_per_class) < wrong_per_class, len(classes))
    votes = np.eye(len(classes), dtype=int)[(codes + wrong) % len(classes)]
    return p_value(Tallies(codes, np.zeros_like(codes), votes), np.random.default_rng(0))


def test_the_full_plans_can_show_an_effect_that_is_not_perfect():
    assert p_of(plan_of(kind="two_state"), wrong_per_class=1) < SIGNIFICANCE
    assert p_of(plan_of(kind="quadrants"), wrong_per_class=3) < SIGNIFICANCE
    assert p_of(plan_of(kind="two_state", trials_per_class=4), wrong_per_class=0) > SIGNIFICANCE


@pytest.mark.parametrize(
    ("valence", "arousal", "label"), [(8, 8, "HVHA"), (6, 4, "HVLA"), (5, 5, "LVHA"), (5, 1, "LVLA"), (9, 5, "HVHA")]
)
def test_ratings_name_the_class_and_a_midpoint_leaves_it_to_the_prompt(valence, arousal, label):
    trial = recorded("LVHA", valence=valence, arousal=arousal)
    assert (trial.label("ratings"), trial.label("prompts")) == (label, "LVHA")


@settings(max_examples=8)
@given(cuts=st.lists(st.integers(1, SIGNAL.shape[1] - 1), unique=True, max_size=30))
def test_a_step_stores_the_same_signal_however_it_is_chunked(tmp_path_factory, cuts):
    path = tmp_path_factory.mktemp("take") / "trial.bdf"
    step_recording, edges = trial_step(path, channels=["o1", "F3"]), [0, *sorted(cuts), SIGNAL.shape[1]]
    pushes = (step_recording.push(INFO, Chunk(SIGNAL[:, a:b]), 700 + a) for a, b in pairwise(edges))
    done = next(filter(None, pushes))
    raw = mne.io.read_raw_bdf(path, verbose="error")
    assert (raw.ch_names, done.windows, done.good_windows) == (["F3", "O1"], 2, 2)
    np.testing.assert_allclose(raw.get_data(units="uV"), SIGNAL[[0, 2], : 21 * 250], atol=0.01)


def test_a_step_survives_one_bad_window_and_not_two(tmp_path):
    signal = SIGNAL.copy()
    signal[:, 1000:2500] = 0
    assert trial_step(tmp_path / "a.bdf").push(INFO, Chunk(signal), 0).good_windows == 1
    signal[:, 3500:5000] = 0
    with pytest.raises(StepFailed, match="F3"):
        trial_step(tmp_path / "b.bdf").push(INFO, Chunk(signal), 0)


def test_lost_samples_cost_windows_and_a_reconnect_costs_the_step(tmp_path):
    lossy, reconnected = trial_step(tmp_path / "a.bdf"), trial_step(tmp_path / "b.bdf")
    for step_recording in (lossy, reconnected):
        assert step_recording.push(INFO, Chunk(SIGNAL[:, :1000]), 0) is None
    assert lossy.push(INFO, Chunk(SIGNAL[:, 1000:], after_gap=True), 1000).good_windows == 1
    with pytest.raises(StepFailed, match="dropped out"):
        reconnected.push(INFO, Chunk(SIGNAL[:, 1000:]), 0)
    reconnected.discard()
    assert [path.name for path in tmp_path.iterdir()] == ["a.bdf"]


def test_signal_from_before_the_prompt_is_not_taken(tmp_path):
    step_recording = trial_step(tmp_path / "a.bdf")
    assert step_recording.push(INFO, Chunk(SIGNAL, arrived=1e-9), 0) is None
    assert step_recording.progress == 0
    step_recording.discard()


def test_advice_names_the_causes_that_the_trials_show():
    plan = plan_of()
    poor = {"consented": "", "plan": plan, "model": {"above_chance": False}}
    start = [recorded("contact"), recorded("baseline")]
    unmoved = Record(**poor, done=start + [recorded(name, 1, valence=7, arousal=3) for name in plan.order])
    assert Counter(trial.label("ratings") for trial in unmoved.trials) == {"HVLA": 32}
    for cause in ("Only 32 of 96 windows", "few trials of happy and angry and sad", "did not bring the feeling"):
        assert cause in " ".join(advice_for(unmoved))
    faithful = Record(**poor, done=start + [recorded(name, valence=5, arousal=5) for name in plan.order])
    assert advice_for(faithful)[0].startswith("Try the two-state")
    assert advice_for(faithful.model_copy(update={"model": {"above_chance": True}})) == []


@pytest.mark.parametrize(
    ("content", "cause"),
    [("", "damaged"), ("[1]", "damaged"), ('{"version": 1}', "damaged"), ('{"version": 2}', "later")],
)
def test_a_state_file_that_cannot_be_read_is_named(tmp_path, content, cause):
    (tmp_path / "calibration.json").write_text(content)
    with pytest.raises(InputError, match=cause):
        load_record(tmp_path)


def test_a_trial_that_waits_for_its_rating_is_still_there_after_a_restart(tmp_path):
    data = DataFolder(tmp_path)
    done = [recorded("contact"), recorded("baseline"), recorded("HVHA", valence=8, arousal=8)]
    save_record(
        data.of_headset("desk") / "calibrations" / "1",
        Record(consented="", plan=plan_of(), done=done, unrated=recorded("LVLA")),
    )
    assert Calibrations(data).find("desk").state == "rating"
    Calibrations(data).find("desk").rate(Rating(valence=2, arousal=2))
    resumed = Calibrations(data).find("desk")
    data.close()
    assert (resumed.state, [trial.label("ratings") for trial in resumed.record.trials]) == ("ready", ["HVHA", "LVLA"])


def test_retention_deletes_old_recordings_and_ratings_and_keeps_the_model(tmp_path):
    data = DataFolder(tmp_path)
    folders = {name: data.of_headset(name) / "calibrations" / "1" for name in ("old", "new")}
    for folder in folders.values():
        save_record(folder, Record(consented="", plan=plan_of(), done=[recorded("baseline")]))
        for name in ("x.bdf", "personal.eegmodel"):
            (folder / name).touch()
    for path in folders["old"].iterdir():
        os.utime(path, (1000, 1000))
    calibrations = Calibrations(data)
    assert calibrations.find("old")
    calibrations.expire(before=2000)
    data.close()
    assert calibrations.find("old") is None
    assert [path.name for path in folders["old"].iterdir()] == ["personal.eegmodel"]
    assert len(list(folders["new"].iterdir())) == 4
    assert json.loads((folders["new"] / "calibration.json").read_text())["version"] == 1
