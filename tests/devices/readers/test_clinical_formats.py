"""The other formats that MNE reads, with the units, names and events that MNE alone would get wrong."""

from functools import partial

import numpy as np
import pytest

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import foreign_errors, read_recording
from eegaffect_devices.readers.formats import files_of
from support import clinical_recordings as files
from support.binary_recordings import write_brainvision, write_edf

SIGNAL = np.round(np.cumsum(np.random.default_rng(0).normal(0, 3, (3, 1500)), axis=1))
NAMED, NUMBERED = files.LABELS, ("E1", "E2", "E3")
EPOCHS = [(50, "face", 450), (550, "house", 450), (1050, "face", 450)]
# The writer, and the channels, gaps and markers to find.
FORMATS = {
    "a.gdf": (files.write_gdf, NAMED, (), [(500, "769", 250)]),
    "micro sign.gdf": (partial(files.write_gdf, unit=b"\xb5V"), NAMED, (), [(500, "769", 250)]),
    "a.raw": (files.write_egi, NUMBERED, (), [(500, "DIN1", 0)]),
    "steps.egi": (partial(files.write_egi, in_steps=True), NUMBERED, (), [(500, "DIN1", 0)]),
    "a.EEG": (files.write_nihon, NAMED, (1000,), [(500, "cue", 0)]),
    "a.nedf": (files.write_nedf, NAMED, (), [(500, "7", 0)]),
    "a.cnt": (files.write_neuroscan, NAMED, (), [(500, "7", 0)]),
    "16.cnt": (partial(files.write_neuroscan, stated_samples=0), NAMED, (), [(500, "7", 0)]),
    "32.cnt": (partial(files.write_neuroscan, kind="<i4", stated_samples=0), NAMED, (), [(500, "7", 0)]),
    "a.lay": (files.write_persyst, NAMED, (), [(500, "cue", 250)]),
    "a.data": (files.write_nicolet, NAMED, (), []),
    "a.dat": (files.write_bci2000, NAMED, (), [(500, "300", 0)]),
    "a.mat": (files.write_fieldtrip, NAMED, (), []),
    "trials.mat": (partial(files.write_fieldtrip, trials=2), NAMED, (750,), [(0, "1", 750), (750, "2", 750)]),
    "epochs.set": (files.write_eeglab_epochs, NAMED, (500, 1000), EPOCHS),
}


def written(name, folder):
    FORMATS[name][0](folder / name, SIGNAL)
    return folder / name


@pytest.mark.parametrize("name", FORMATS)
def test_names_microvolts_gaps_and_markers_from_any_of_its_files(name, tmp_path, capsys):
    written(name, tmp_path)
    assert sorted(files_of(tmp_path / name)) == sorted(tmp_path.iterdir())
    for part in tmp_path.iterdir():
        recording = read_recording(part)
        markers = [(marker.sample, marker.label, marker.duration) for marker in recording.markers]
        assert (recording.rate, recording.channels, recording.gaps, markers) == (250, *FORMATS[name][1:])
        np.testing.assert_allclose(recording.read(), SIGNAL, atol=0.06)
        np.testing.assert_allclose(recording.read(333, 1204), SIGNAL[:, 333:1204], atol=0.06)
    assert "irthdate" not in capsys.readouterr().out


@pytest.mark.parametrize("name", ["a.gdf", "micro sign.gdf", "a.raw", "a.cnt", "a.dat"])
def test_a_given_unit_replaces_the_declared_one(name, tmp_path):
    np.testing.assert_allclose(read_recording(written(name, tmp_path), unit="nV").read(), SIGNAL / 1000, atol=1e-4)


def test_eximia_is_in_microvolts(tmp_path):
    np.round(np.resize(SIGNAL, (64, 1500)).T * 65535 / 5000).astype("<i2").tofile(tmp_path / "a.nxe")
    recording = read_recording(tmp_path / "a.nxe")
    assert (len(recording.channels), recording.rate) == (60, 1450)
    np.testing.assert_allclose(recording.read()[2], SIGNAL[0], atol=0.06)


@pytest.mark.parametrize(
    ("name", "start", "package"),
    [
        ("a.cnt", b"RIFF\0\0\1\0CNT LIST", "antio"),
        ("a.cdt", b"\x80\x02\0\0", "curryreader"),
        ("a.mff/signal1.bin", b"\1", "mffpy"),
    ],
)
def test_an_optional_package_is_named(name, start, package, tmp_path, monkeypatch):
    monkeypatch.setattr(foreign_errors, "find_spec", lambda _: None)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(start)
    with pytest.raises(InputError, match=f"pip install {package}"):
        read_recording(tmp_path / name.partition("/")[0])


def test_markers_that_are_missing_or_doubtful_are_reported(tmp_path):
    header = write_brainvision(tmp_path / "b.vhdr", SIGNAL, NAMED, 250, [(5, "Comment,calm"), (9000, "Comment,late")])
    assert "outside the signal: 1" in read_recording(header).warnings[0]
    markers = header.with_suffix(".vmrk")
    markers.write_bytes(markers.read_bytes().replace(b"calm", "покой".encode("cp1251")))
    assert "save it as UTF-8" in read_recording(header).warnings[-1]
    markers.unlink()
    assert "b.vmrk is not beside it" in read_recording(header).warnings[0]
    written("a.EEG", tmp_path).with_suffix(".LOG").unlink()
    assert ".LOG file is not beside it" in read_recording(tmp_path / "a.EEG").warnings[0]
    edf = write_edf(tmp_path / "a.edf", SIGNAL, NAMED, 250, annotations=[(1, None, "mxde"), (60, None, "late")])
    edf.write_bytes(edf.read_bytes().replace(b"mxde", b"m\xfcde"))
    recording = read_recording(edf)
    assert (recording.markers[0].label, len(recording.warnings), "late" in recording.warnings[1]) == ("müde", 2, True)


@pytest.mark.parametrize(("name", "removed", "kept"), [("a.lay", ".lay", ".dat"), ("a.data", ".head", ".data")])
def test_a_missing_header_is_named(name, removed, kept, tmp_path):
    written(name, tmp_path).with_suffix(removed).unlink()
    with pytest.raises(InputError, match=rf"\{removed}.* not beside it"):
        read_recording((tmp_path / name).with_suffix(kept))


def test_a_variant_that_mne_lacks_is_not_called_damaged(tmp_path):
    segmented = written("a.raw", tmp_path)
    segmented.write_bytes(b"\0\0\0\5" + segmented.read_bytes()[4:])
    with pytest.raises(InputError, match="Only continuous") as refusal:
        read_recording(segmented)
    assert "damaged" not in str(refusal.value).removeprefix(str(segmented))
