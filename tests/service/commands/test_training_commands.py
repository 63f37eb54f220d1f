import csv
import io
import json
import re
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from eegaffect_devices import InputError
from eegaffect_service.cli import build_app
from support.command_line import refusal
from support.environment import REPOSITORY
from support.signals import alpha_dataset, write_dataset

SMALL = ("--stars", 4, "--iterations", 2)
EVALUATION = {"recipe", "split", "windows", "withheld", "balanced_accuracy", "interval", "chance", "p_value"}
READING = {"type", "id", "headset", "time", "window", "label", "emotion", "valence", "arousal", "probabilities"}


def call(*arguments):
    done = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return write_dataset(alpha_dataset(), tmp_path_factory.mktemp("commands") / "data")


@pytest.fixture(scope="module")
def trained(data):
    path = data.with_name("alpha.eegmodel")
    return path, call("train", data, "--out", path, *SMALL)


def test_train_shows_progress_and_says_what_auto_chose_and_how_well_it_does(trained):
    path, done = trained
    assert "Features: 18/18" in done.stderr
    assert re.search(r"Recipe: +auto\nChose: +\w+", done.stdout)
    assert re.search(r"Held out: .* by subject; chance is 50%; above chance", done.stdout)
    assert call("inspect", path).stdout == done.stdout


def test_a_model_at_chance_says_so_in_train_inspect_and_score(tmp_path):
    data, path = write_dataset(alpha_dataset(effect=0), tmp_path / "noise"), tmp_path / "noise.eegmodel"
    assert "not above chance" in call("train", data, "--out", path, "--recipe", "bandpower-linear", *SMALL).stdout
    assert "not above chance" in call("inspect", path).stdout
    assert json.loads(call("inspect", path, "--json").stdout)["above_chance"] is False
    assert "not above chance" in call("score", data / "0.csv", "--model", path, "--rate", 128).stderr


def test_score_prints_the_same_readings_as_json_lines_or_csv(data, trained):
    command = ("score", data / "1.csv", "--model", trained[0], "--rate", 128, "--hop", 3)
    readings = [json.loads(line) for line in call(*command).stdout.splitlines()]
    assert [reading["window"] for reading in readings] == [{"start_s": at, "end_s": at + 9} for at in (0, 3, 6, 9)]
    assert readings[0].keys() >= READING | {"withheld", "quality", "model"}
    assert {reading["label"] for reading in readings} == {"closed"}
    rows = list(csv.DictReader(io.StringIO(call(*command, "--format", "csv").stdout)))
    assert [float(row["p_closed"]) for row in rows] == pytest.approx([r["probabilities"]["closed"] for r in readings])


def test_a_recording_shorter_than_a_window_is_refused(tmp_path, data, trained):
    (tmp_path / "short.csv").write_text("".join((data / "0.csv").read_text().splitlines(keepends=True)[:500]))
    with pytest.raises(InputError, match=r"3\.9 s.*needs 9 s"):
        call("score", tmp_path / "short.csv", "--model", trained[0], "--rate", 128)


def test_evaluate_gives_the_contracts_json_and_the_score_that_train_stored(data, trained):
    result = json.loads(call("evaluate", data, "--json", *SMALL).stdout)
    assert result.keys() >= EVALUATION | {"above_chance", "confusion", "macro_f1", "per_subject", "calibration_error"}
    stored = json.loads(call("inspect", trained[0], "--json").stdout)["score"]
    assert stored == {key: result[key] for key in stored}


def test_a_saved_model_is_scored_and_explained_in_text_json_and_a_report(data, trained, tmp_path):
    command = ("evaluate", data, "--model", trained[0], "--explain", "--jobs", 1)
    result = json.loads(call(*command, "--json", "--report", tmp_path / "report.html").stdout)
    assert (result["split"], result["coverage"]) == ("external", {"closed": 1, "open": 1})
    assert (result["verdict"], result["threshold"]) == ("above_chance", 0.01)
    assert list(result["explanation"]["controls"]) == ["eyes", "muscle", "time"]
    assert "What the score rests on" in (tmp_path / "report.html").read_text(encoding="utf-8")
    text = call(*command).stdout
    assert re.search(r"Coverage: +closed 100%, open 100%.*\nScore: .* with nothing fitted", text)
    assert re.search(r"band +alpha \(8-13 Hz\) +100.0%", text)
    assert "may be the data that the model was trained on" in text
    with pytest.raises(InputError, match="Leave out --recipe"):
        call(*command, "--recipe", "auto")


def test_the_card_of_a_released_model_still_prints():
    text = call("inspect", REPOSITORY / "tests/fixtures/models-v1/tangent-linear.eegmodel").stdout
    assert re.search(r"Held out: .*above chance \(p = [\d.]+; the threshold is 0.01\)", text)
    assert re.search(r"Advice: .*Train it again", text)


def test_recipes_are_compared_and_a_leaky_score_stands_beside_the_honest_one(data):
    text = call("evaluate", data, "--recipe", "bandpower-linear,tangent-linear", "--split", "window").stdout
    for recipe in ("bandpower-linear", "tangent-linear"):
        assert re.search(rf"{recipe} +window .*LEAKY.*\n{recipe} +subject .*above chance", text)


def test_each_family_of_a_recipe_can_be_compared(tmp_path, data):
    (tmp_path / "two.toml").write_text('features = ["band-power", "moments"]\nclassifier = "logistic"')
    text = call("evaluate", data, "--recipe", tmp_path / "two.toml", "--compare", "features").stdout
    assert re.search(r"Family.*\nband-power +\d.*\nmoments +\d.*\nall families +\d", text)


def test_recipes_lists_every_papers_method():
    kinds = {recipe["name"]: recipe["kind"] for recipe in json.loads(call("recipes", "--json").stdout)}
    named = "auto emd-svm emd-svm-plain emd-svm-perturbed weave kohonen kohonen-1 kohonen-2 mrmr-knn mrmr-forest"
    assert kinds.items() >= (dict.fromkeys(named.split(), "window") | {"erp-fa": "erp"}).items()
    assert [line.split()[0] for line in call("recipes").stdout.splitlines()] == list(kinds)


@pytest.mark.parametrize(("command", "flag"), [("train", "--out"), ("evaluate", "--report")])
def test_a_users_other_file_is_never_overwritten(data, command, flag):
    before = (data / "trials.csv").read_bytes()
    with pytest.raises(InputError, match="left as it is"):
        call(command, data, flag, data / "trials.csv")
    assert (data / "trials.csv").read_bytes() == before


def test_a_mistake_ends_with_a_message_and_no_traceback(tmp_path):
    assert "There is no model file" in refusal("score", tmp_path / "a.edf", "--model", tmp_path / "absent.eegmodel")


def test_help_imports_nothing_heavy():
    program = "import sys; from eegaffect_service.cli import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded
    assert not {"numpy", "scipy", "sklearn", "numba", "fastapi", "pylsl", "brainflow", "pydantic"} & set(loaded)
