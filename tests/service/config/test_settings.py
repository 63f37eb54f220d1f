import socket

import pytest

from eegaffect_devices.core.errors import InputError
from eegaffect_service.config.listener import listen
from eegaffect_service.config.settings import load_settings
from eegaffect_service.service import Service
from support.command_line import refusal


def room(tmp_path, text, encoding="utf-8", **flags):
    (tmp_path / "room.toml").write_text(text, encoding=encoding)
    return load_settings(tmp_path / "room.toml", flags.pop("sources", []), flags)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_flags_override_the_file_and_its_paths_count_from_its_folder(tmp_path, encoding):
    text = 'hop = 1\nport = 1\nrecord = true\nmodel = "é.eegmodel"\n[[headsets]]\nsource = "a=file:x.edf?loop=true"'
    settings = room(tmp_path, text, encoding, port=0, record=False, hop=None, sources=["file:y.edf"])
    assert (settings.hop, settings.port, settings.record, settings.model) == (1, 0, False, tmp_path / "é.eegmodel")
    written, given = (entry.spec() for entry in settings.headsets)
    assert (written.headset, written.paths, written.options) == ("a", (tmp_path / "x.edf",), {"loop": "true"})
    assert given.what == "y.edf"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hop = ", "not valid TOML"),
        ("version = 2", "Upgrade"),
        ('version = "1"', "bad version"),
        ("hopp = 1", "unknown key 'hopp'.*hop"),
        ("hop = nan", "bad hop"),
        ("hop = 0", "bad hop"),
        ('port = "80"', "bad port"),
        ('token = "two words"', "bad token: use 1 to 512"),
        ('viewer_token = "a"', "needs another token"),
        ('allow_origins = ["*"]', "not an origin"),
        ('tls_cert = "absent.pem"', "absent.pem"),
        ('osc_out = ["9000"]', "HOST:PORT"),
        ('model = "room.toml"', "room.toml"),
        ('[[headsets]]\nname = "a"', "headsets.1.source"),
        ('[[headsets]]\nsource = "sim:1"\nmap = 1', "unknown key.*channel_map"),
        ('[[headsets]]\nsource = "usb:1"', "no kind of source"),
        ('[[headsets]]\nsource = "file:absent.edf"', "absent.edf"),
        ('[[headsets]]\nsource = "sim:1"\n[[headsets]]\nsource = "sim:1"', "Two headsets are named 'sim-1'"),
        ("#" * 2_000_000, "larger"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_room_is_refused_before_anything_is_stored(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause) as refused:
        settings, listener = listen(
            room(tmp_path, text, data_dir=tmp_path / "data", **{} if "port" in text else {"port": 0})
        )
        with listener:
            Service(settings)
    assert "two words" not in str(refused.value)
    assert not (tmp_path / "data").exists()


def test_a_file_in_a_code_page_is_refused_with_its_line(tmp_path):
    with pytest.raises(InputError, match=r"Line 2 of .* Save the file as UTF-8"):
        room(tmp_path, 'hop = 1\nmodel = "é"', "cp1252")


def test_a_port_in_use_ends_the_command_with_advice():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for command in ("serve", "demo"):
            assert "is in use" in refusal(command, "--port", taken.getsockname()[1])
