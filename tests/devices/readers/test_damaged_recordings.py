"""Whatever a file holds, the reader gives a usable recording or an InputError, and does so quickly."""

import gzip
import os
import pickle
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.readers.channel_check import channel_warnings
from eegaffect_devices.readers.opening import open_recording
from support.binary_recordings import XDF_START, damaged, write_edf, xdf_markers, xdf_stream
from support.vendor_tables import catalogue, microvolts, saved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TEXTS = ["\n".join(table.lines[:30]).encode() for table in catalogue().values()]
OPTIONS = st.builds(
    ReadingOptions,
    rate=st.sampled_from([None, None, 128, 1e-3]),
    channel_names=st.sampled_from([None, None, None, "F3,C4", "-,-", "time,F3,marker"]),
    board=st.sampled_from([None, None, None, "cyton", "playback"]),
    unit=st.sampled_from([None, "V"]),
)
SIGNAL = microvolts(2, 300)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


@pytest.fixture(scope="module")
def binaries(folder):
    status = [("Status", [0, 0, 3] * 100)]
    options = {"annotations": [(1.0, 0.5, "BAD_ACQ_SKIP"), (2.0, None, "cue")], "extra": status}
    files = {kind: write_edf(folder / f"a.{kind}", SIGNAL, ["F3", "C4"], 100, **options) for kind in ("edf", "bdf")}
    xdf = XDF_START + xdf_markers(2, [(5000.1, "cue")]) + xdf_stream(1, "amp", SIGNAL[:, :40], ["F3", "C4"], 100)
    return {kind: path.read_bytes() for kind, path in files.items()} | {"xdf": xdf, "gzip": gzip.compress(TEXTS[0])}


def assert_usable_or_refused(folder, content, options):
    (folder / "file").write_bytes(content)
    with suppress(InputError):
        recording = open_recording(folder / "file", options)
        assert recording.read().shape == (len(set(recording.channels)), recording.samples)
        assert sum(chunk.length for chunk in recording.chunks()) == recording.samples > 0
        assert all(0 <= marker.sample < recording.samples for marker in recording.markers)
        assert all(text.isprintable() for text in (*recording.warnings, *channel_warnings(recording)))


@given(content=st.sampled_from(TEXTS).flatmap(damaged), options=OPTIONS)
def test_damaged_tables(folder, content, options):
    assert_usable_or_refused(folder, content, options)


@given(text=st.text('0123456789.,;\t\n\n\n"-e :FC%#', max_size=200), options=OPTIONS)
def test_any_text(folder, text, options):
    assert_usable_or_refused(folder, text.encode(), options)


@pytest.mark.parametrize("kind", ["edf", "bdf", "xdf", "gzip"])
@given(data=st.data(), options=OPTIONS)
def test_damaged_binary_files(folder, binaries, kind, data, options):
    assert_usable_or_refused(folder, data.draw(damaged(binaries[kind])), options)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"timestamps,TP9,AF7\n", "header, but no rows"),
        (b"Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2\n", "header, but no rows"),
        (b"Dear reader,\nthis is a letter.\n", "known format"),
        (bytes(range(256)), "known format"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:ab12\nsize 74341261\n", "git lfs pull"),
        (b"../../.git/annex/objects/Xk/9p/MD5E-s1--ab.edf\n", "datalad get"),
        (b"\n<!DOCTYPE html><html>1,2,3", "web page"),
        (b'{\n "data": [\n  1.5,\n  2.5,\n  3.5\n ]\n}', "JSON"),
        (pickle.dumps({"data": [1.0]}, 2), "DEAP"),
        (b"%STOP AT\n0000A1B2\n1A" + b",FFF1B2,00A1C3" * 4 + b"\n", "SD card"),
        (b"MATLAB 5.0 MAT-file", "give its folder"),
    ],
)
def test_what_is_no_recording_is_named(content, cause, tmp_path):
    (tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.txt: .*{cause}"):
        read_recording(tmp_path / "a.txt")


def test_a_path_that_is_no_file(tmp_path):
    for path, cause in ((tmp_path, "folder"), (tmp_path / "absent.edf", "No such file"), (os.devnull, "ordinary file")):
        with pytest.raises(InputError, match=cause):
            read_recording(path)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(64 * 2**30 + 1)  # It is sparse.
    with pytest.raises(InputError, match="limit of 64 GiB"):
        read_recording(tmp_path / "huge.csv")
    (tmp_path / "huge.csv").unlink()


@pytest.mark.parametrize(
    ("lines", "limit"),
    [
        (
            [",".join(f"ch{n}" for n in range(513)), *[",".join(["1.5"] * 513)] * 2],
            "513 EEG channels, and the limit is 512",
        ),
        ([",".join(["1.5"] * 5000)] * 3, "4096 columns"),
        (["F3,C4", "1" * 2**19], "262144 characters"),
    ],
)
def test_a_table_that_is_too_wide(lines, limit, tmp_path):
    with pytest.raises(InputError, match=limit):
        read_recording(saved(tmp_path, lines), rate=128)


def test_a_recording_of_more_than_a_week_is_refused_by_its_header(binaries, tmp_path):
    with (tmp_path / "a.edf").open("wb") as file:
        file.write(binaries["edf"])
        file.truncate(2**31)
    with pytest.raises(InputError, match="7 days"):
        read_recording(tmp_path / "a.edf")
    (tmp_path / "a.edf").unlink()


def test_a_file_that_unpacks_out_of_all_proportion(tmp_path):
    (tmp_path / "a.gz").write_bytes(gzip.compress(bytes(2**22)) * 100)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_recording(tmp_path / "a.gz")
