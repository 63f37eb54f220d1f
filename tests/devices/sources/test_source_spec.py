from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.spec import SourceSpec, parse_source
from support.live_source import source_of


@pytest.mark.parametrize(
    ("text", "headset", "kind", "what", "options"),
    [
        ("sim:7", "sim-7", "sim", "7", {}),
        ("a=brainflow:cyton?serial_port=/dev/ttyUSB0", "a", "brainflow", "cyton", {"serial_port": "/dev/ttyUSB0"}),
        ("lsl:obci_eeg1?channel_map=F3:AF3,C4:FC6", "obci_eeg1", "lsl", "obci_eeg1", {"channel_map": "F3:AF3,C4:FC6"}),
        ("lsl:x?channel-names=F3%2CC4&unit=V", "x", "lsl", "x", {"channel_names": "F3,C4", "unit": "V"}),
        (r"file:C:\Users\Zoë\my eeg.edf?loop=true", "my eeg", "file", r"C:\Users\Zoë\my eeg.edf", {"loop": "true"}),
        (r"file:\\?\C:\a=b:c\100%25.edf", "100%25", "file", r"\\?\C:\a=b:c\100%25.edf", {}),
        (r"brainflow:-3?file=C:\R&D\5%data+1.csv", "-3", "brainflow", "-3", {"file": r"C:\R&D\5%data+1.csv"}),
        ("Desk 1=lsl:Ann's EEG (why?)", "Desk 1", "lsl", "Ann's EEG (why?)", {}),
        ("row:1=sim:2", "row:1", "sim", "2", {}),
        ("lsl:Muse-00:55:DA", "Muse-00:55:DA", "lsl", "Muse-00:55:DA", {}),
        ("file:subject=sim:1.edf", "subject=sim:1", "file", "subject=sim:1.edf", {}),
    ],
)
def test_parts(text, headset, kind, what, options):
    assert parse_source(text) == SourceSpec(headset, kind, what, options)


@given(st.text(st.characters(exclude_characters="\0", exclude_categories=["Cs"])))
def test_any_option_value_survives_its_text(value):
    spec = SourceSpec("x", "lsl", "x", {"source_id": value, "host": value})
    assert parse_source(spec.text) == spec


def test_paths_are_all_that_would_be_opened():
    assert parse_source("file:a/b.edf?speed=2").paths == (Path("a/b.edf"),)
    playback = parse_source("brainflow:playback?file=%2Fa&file-aux=b&file_anc=c&serial_port=d")
    assert playback.paths == tuple(map(Path, ("/a", "b", "c", "d")))
    assert parse_source("lsl:a/b").paths == ()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("session.edf", "KIND:WHAT"),
        (r"C:\session.edf", "KIND:WHAT"),
        ("muse:2", "brainflow, lsl, file, sim"),
        ("=sim:1", "cannot name a headset"),
        ("a\x1b[2J=sim:1", "cannot name a headset"),
        ("sim:" + "1" * 9000, "up to 8192"),
        ("file:a\0b", "NUL"),
        ("sim:1?sped=2", "no option 'sped'.*speed"),
        ("sim:1?speed=1&speed=2", "twice"),
        ("sim:1?speed=nan", "number from"),
        ("sim:1?rate=50", "100 to 5000"),
        ("sim:-1", "whole number"),
        ("sim:1?channels=F3,nose", "10-20"),
        ("file:a.edf?loop=maybe", "true or false"),
        ("file:", "needs a path"),
        ("lsl:", "needs a stream's name"),
        ("lsl:x?unit=amps", "uV, mV or V"),
        ("brainflow:cytn", "Did you mean cyton"),
        ("brainflow:cyton?port=COM3", "serial_port"),
        ("brainflow:cyton?master_board=muse_2", "Only playback"),
        ("brainflow:cyton_wifi?ip_port=70000", "65535"),
        ("brainflow:cyton_wifi?ip_protocol=http", "udp or tcp"),
        ("brainflow:gforce_pro", "no EEG"),
        ("brainflow:ant_neuro_ee_221", "16000 Hz"),
        ("brainflow:playback?file=a.csv", "master_board"),
        ("brainflow:playback?master_board=cyton", "needs a file"),
    ],
)
def test_mistakes_are_named_before_anything_is_opened(text, said):
    with pytest.raises(InputError, match=said):
        source_of(text)
