import os
import socket
import sys

import pytest
from typer.testing import CliRunner

from eegaffect_devices.sources import diagnosis
from eegaffect_service.cli import build_app
from support.command_line import run
from support.lsl_outlet import Outlet, in_sight, unique_name


def doctor(*arguments):
    result = CliRunner().invoke(build_app(), ["doctor", "--wait", "0", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_report_names_what_is_there_and_gives_nobody_away(tmp_path):
    home = tmp_path / "zoe.miller"
    home.mkdir()
    private = {"HOME": str(home), "USERPROFILE": str(home), "LOGNAME": "zoe.miller", "EEGAFFECT_TOKEN": "s3cret-t0ken"}
    private |= {"EEGAFFECT_NATS": "nats://zoe:hunter2@broker", "EEGAFFECT_DATA_DIR": str(home / "data")}
    muse = Outlet("Muse", rate=256, source_id="Muse00:55:DA:B0:1A:2B")
    own = Outlet(f"Zoe.Miller's cap on {socket.gethostname()} \u03b1")
    with muse, own:
        done = run("doctor", "--port", 0, "--wait", 2, env=os.environ | private)
        assert not muse.lsl.have_consumers()
    for expected in ("brainflow 5.", "boards loads", "liblsl 1.", "'Muse 1A2B' from this computer", "EEGAFFECT_TOKEN"):
        assert expected in done.stdout
    assert f"~{os.sep}data can be created" in done.stdout
    assert "'<user>'s cap on <host>" in done.stdout
    for secret in ("zoe", "s3cret", "hunter2", "00:55"):
        assert secret not in (done.stdout + done.stderr).lower()
    assert done.stdout.isascii()
    assert list(home.iterdir()) == []


def test_each_problem_comes_with_its_fix(tmp_path):
    (tmp_path / "file").touch()
    name = unique_name()
    twins, slow = [Outlet(name), Outlet(name)], Outlet(rate=10)
    in_sight(*twins, slow)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        report = doctor("--port", taken.getsockname()[1], "--data-dir", tmp_path / "file" / "data")
    problems = "\n".join(line for line in report.splitlines() if "PROBLEM" in line)
    for fix in ("--port", "--data-dir", "a stream name of its own", "rate="):
        assert fix in problems
    assert report.endswith(f"{len(problems.splitlines())} problems found.\n")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no permissions on its ports.")
def test_a_port_that_may_not_be_opened_names_the_group_to_join(tmp_path, monkeypatch):
    for name in ("ttyUSB0", "ttyACM0", "cu.Zoes-AirPods"):
        (tmp_path / name).touch()
    monkeypatch.setattr(diagnosis, "_DEVICES", tmp_path)
    monkeypatch.setattr(os, "access", lambda path, _: path.name != "ttyUSB0")
    refused, usable = diagnosis.check_serial_ports()
    assert f"usermod -aG {(tmp_path / 'ttyUSB0').group()}" in refused.fix
    assert usable == (f"{tmp_path / 'ttyACM0'} can be opened.", "")


def test_a_library_that_does_not_load_is_a_finding_and_the_report_goes_on(monkeypatch):
    def refuse(*_):
        raise OSError("libdbus-1.so.3: cannot open shared object file")

    diagnosis.load_brainflow()
    monkeypatch.setattr(diagnosis.ctypes, "CDLL", refuse)
    monkeypatch.setattr(diagnosis, "load_pylsl", refuse)
    report = doctor("--port", 0)
    assert "Install libdbus-1" in report
    assert "The check failed: OSError" in report
    assert "0 is free" in report
