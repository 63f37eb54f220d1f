import json
import re
import shlex

import numpy as np
import pytest
from typer.testing import CliRunner

from eegaffect_devices.core.errors import InputError
from eegaffect_service.cli import build_app
from support.binary_recordings import write_edf
from support.command_line import refusal, run
from support.environment import REPOSITORY
from support.server import simulated_model
from support.vendor_tables import INDEX, catalogue, microvolts, rows, saved

PAGE = REPOSITORY / "docs" / "recordings.md"


def inspect(*arguments):
    return CliRunner().invoke(build_app(), ["inspect", *map(str, arguments)], catch_exceptions=False).stdout


def test_as_a_process(real_eeg):
    facts = json.loads(
        run("inspect", real_eeg / "formats/openbci_v5/OpenBCI-RAW-2021-08-13_18-03-39.txt", "--json").stdout
    )
    assert (facts["format"], len(facts["channels"]), facts["rate"], facts["samples"]) == ("OpenBCI GUI", 16, 125, 1265)
    assert re.search(r"--channel-names.*implausible.*Railed.*ch1 \(100%\)", " ".join(facts["warnings"]))
    assert "--rate" in refusal("inspect", real_eeg / "eye-state/eeg-eye-state.csv")


def test_railed_flat_and_missing_channels_are_named(tmp_path):
    signal = microvolts(4)
    signal[0, :300], signal[1], signal[2, 7] = -187_500.02, 0, np.nan
    path = saved(tmp_path, ["t,F3,F4,C3,C4", *rows(INDEX / 250, *signal)])
    warnings = json.loads(inspect(path, "--json"))["warnings"]
    assert [re.match(r"(\w+).*: (.*?)\. ", warning).groups() for warning in warnings] == [
        ("Railed", "F3 (20%)"),
        ("Flat", "F4 (100%)"),
        ("Missing", "C3 (under 1%)"),
    ]


def test_the_flags(tmp_path):
    path = saved(tmp_path, rows(*microvolts(3) / 1e3))
    flags = ("--rate", 200, "--channel-names", "af3,-,FC6", "--channel-map", "C4:FC6", "--unit", "mV")
    facts = json.loads(inspect(path, "--json", *flags))
    assert (facts["channels"], facts["rate"], facts["duration_s"], facts["warnings"]) == (["AF3", "C4"], 200, 7.5, [])


def test_text_from_the_file_cannot_steer_the_terminal(tmp_path):
    path = write_edf(tmp_path / "a.edf", microvolts(1), ["F3"], 250, annotations=[(1, None, "\x1b]0;title\x07")])
    assert "Markers:  ?]0;title? (1)" in inspect(path)


def test_a_model_under_any_name(tmp_path):
    content = simulated_model("bandpower-linear").read_bytes()
    (tmp_path / "model.bin").write_bytes(content)
    assert re.search(r"Recipe: +bandpower-linear\n.*F3, C4.*simulated", inspect(tmp_path / "model.bin"), re.DOTALL)
    assert json.loads(inspect(tmp_path / "model.bin", "--json"))["channels"] == ["F3", "C4"]
    (tmp_path / "cut.eegmodel").write_bytes(content[:200])
    with pytest.raises(InputError, match=r"(?i)cut\.eegmodel.*model"):
        inspect(tmp_path / "cut.eegmodel")


def test_a_marker_that_the_outputs_encoding_lacks(tmp_path):
    path = write_edf(tmp_path / "a.edf", microvolts(1), ["F3"], 250, annotations=[(1, None, "müde 安静")])
    result = CliRunner(charset="cp1252").invoke(build_app(), ["inspect", str(path)], catch_exceptions=False)
    assert "Markers:  müde \\u5b89\\u9759 (1)" in result.stdout


def test_a_released_model_is_advised_to_be_trained_again():
    released = REPOSITORY / "tests/fixtures/models-v1/bandpower-svm.eegmodel"
    assert inspect("--model", released).count("Train it again") == 1
    assert "Train it again" in json.loads(inspect(released, "--json"))["advice"][0]


def test_the_starter_for_a_montage_or_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert inspect("starter") == inspect("--model", "starter")
    muse = saved(tmp_path, catalogue()["muse-lsl"].lines, "muse.csv")
    named = json.loads(inspect("starter", "--channels", "TP9,AF7,AF8,TP10", "--json"))
    assert named == json.loads(inspect(muse, "--model", "starter", "--json"))
    assert sorted(named["channels"]) == ["AF7", "AF8", "TP10", "TP9"]
    muse.rename("starter")
    assert "muse-lsl" in inspect("starter")


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    tables = catalogue()
    saved(tmp_path, tables["gui 4"].lines, "OpenBCI-RAW.txt")
    monkeypatch.chdir(tmp_path)
    page = PAGE.read_text(encoding="utf-8")
    command, output = re.search(r"```console\n\$ eegaffect inspect (.*?)\n(.*?)```", page, re.DOTALL).groups()
    assert inspect(*shlex.split(command)) == output
    write_edf(tmp_path / "session.edf", microvolts(2, 3000), ["F3", "C4"], 250)
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    assert names["window"].shape == (2, 2250)
