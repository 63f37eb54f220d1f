from contextlib import closing

import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_service.messages.sessions import Timeline
from eegaffect_service.review import series
from eegaffect_service.review.pooling import rounded_together
from support.stored_session import START, Folder, calm, reading, signal


@pytest.fixture
def folder(tmp_path):
    with closing(Folder(tmp_path, 120)) as made:
        yield made


def add_person(folder, name, chances, seconds=range(120), **more):
    folder.add(each for at_s in seconds for each in (reading(at_s, chances, name, **more), signal(at_s, 0.25, name)))


def test_zooming_gives_finer_steps_and_the_withheld_stretch(folder, monkeypatch):
    folder.add(reading(step / 2, None if 80 <= step < 100 else calm(step / 240)) for step in range(240))
    folder.make_blocks()
    whole, near = folder.session().timeline(points=12), folder.session().timeline(START + 38, START + 52)
    Timeline.model_validate(whole)
    assert (whole["step_s"], near["step_s"], near["times"]) == (10, 1, list(range(START + 38, START + 52)))
    assert whole["wearers"][0]["probabilities"]["calm"][3:6] == [round(69.5 / 240, 4), None, round(109.5 / 240, 4)]
    assert near["wearers"][0]["probabilities"]["calm"][:3] == pytest.approx([76.5 / 240, 78.5 / 240, None], abs=1e-4)
    for each in (whole, near):
        assert each["wearers"][0]["withheld_stretches"] == [
            {"start": START + 40, "end": START + 50, "reason": "bad signal"}
        ]
    monkeypatch.setattr(series, "MAX_ROWS_READ", 10)
    assert folder.session().timeline(START + 38, START + 52)["wearers"][0]["readings"] == [20, 20, 20]


def test_with_no_model_there_are_measures_without_holes_and_the_bad_stretch(folder):
    folder.add(signal(step / 2, None if 100 < step <= 140 else 0.3) for step in range(241))
    (person,) = folder.session().timeline()["wearers"]
    assert person["measures"]["relative_alpha"][:51] == [0.3] * 51
    assert person["withheld_stretches"] == [{"start": START + 51, "end": START + 71, "reason": "bad signal"}]
    assert (person["classes"], sum(person["readings"])) == ([], 0)


def test_the_group_is_rounded_coarse_nameless_and_blank_under_five(folder):
    for number in range(4):
        add_person(folder, f"pupil-{number}", calm(0.61))
    add_person(folder, "pupil-4", calm(0.72), range(60), model="their-own")
    timeline = folder.session().timeline(START + 53, START + 65, group_only=True)
    group = timeline["group"]
    assert (group["times"], group["people"]) == ([START + 50, START + 60], [5, 4])
    assert group["probabilities"] == {"calm": [0.65, None], "effort": [0.35, None]}
    assert group["measures"]["relative_alpha"] == [0.25, None]
    assert b"pupil" not in orjson.dumps(timeline)
    assert folder.session().timeline(START + 53, START + 65, wearers=["pupil-4"])["group"] == group


def test_a_personal_model_with_other_classes_neither_blanks_the_group_nor_shows_in_it(folder):
    for number in range(5):
        add_person(folder, f"pupil-{number}", calm(0.6), range(120 if number else 60))
    add_person(folder, "calibrated", {"calm": 0.1, "sums": 0.9}, model="their-own")
    group = folder.session().timeline()["group"]
    assert group["probabilities"] == {"calm": [0.6] * 6 + [None] * 6, "effort": [0.4] * 6 + [None] * 6}
    assert group["measures"]["relative_alpha"] == [0.25] * 12


@given(st.lists(st.floats(0.001, 1), min_size=2, max_size=6))
def test_rounded_shares_add_up_and_move_by_less_than_a_step(weights):
    shares = np.array(weights)[:, None] / sum(weights)
    rounded = rounded_together(shares)
    assert rounded.sum() == pytest.approx(1)
    assert np.abs(rounded - shares).max() < 0.05 + 1e-9
    assert np.allclose(rounded * 20, np.round(rounded * 20))
