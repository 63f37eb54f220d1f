import os
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pylsl
import pytest

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from eegaffect_devices.sources import lsl_selection
from eegaffect_devices.sources.base import SourceUnavailable
from eegaffect_devices.sources.lsl_clock import SenderClock
from eegaffect_devices.sources.lsl_directory import configuration_file, load_pylsl, streams_in_sight
from eegaffect_devices.sources.signal_time import utc_time
from support.live_source import (
    PATIENCE_S,
    bridged_of,
    gaps_of,
    markers_of,
    no_contact_of,
    open_patiently,
    opened,
    read_chunks,
    signal_of,
    source_of,
)
from support.lsl_outlet import Outlet, OutletProcess, in_sight, unique_name

NOISE = np.random.default_rng(0).normal(0, 20, (20, 3000)).astype(np.float32)
EMOTIV = ["Timestamp", "Counter", "Interpolate", "AF3", "T7", "Pz", "T8", "AF4", "HardwareMarker", "Markers"]
MUSE = ["TP9", "AF7", "AF8", "TP10", "Right AUX"]


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(lsl_selection, "_SEARCH_S", 0.2)


@pytest.fixture(scope="module")
def outlets():
    """Created together, since each round of discovery takes about a second."""
    muse = unique_name("Muse")
    made = {
        "odd name": Outlet(unique_name("Zoë's <EEG> & co"), ["EEG F3-REF", "t4", "EOG"]),
        "unlabelled": Outlet(channels=8),
        "volts": Outlet(unit="0", dtype="double64"),
        "half described": Outlet(unlabelled=2),
        "integers": Outlet(dtype="int16", unit="mV"),
        "irregular": Outlet(rate=0),
        "emotiv": Outlet(channels=EMOTIV, rate=128),
        "unicorn": Outlet(channels=17, kind="Data"),
        "muse": Outlet(muse, MUSE, 256),
        "muse pulse": Outlet(muse, ["PPG1", "PPG2", "PPG3"], 64, kind="PPG"),
        "plain": Outlet(),
        "float32": Outlet(channels=14, rate=128),
        "double64": Outlet(channels=14, rate=128, dtype="double64"),
        "with contact": Outlet(channels=["AF3", "T7", "CQ_AF3", "CQ_T7"], rate=128),
    }
    in_sight(*made.values())
    yield made
    made.clear()


def through(outlet, samples, options="", timestamps=0.0):
    with opened(f"lsl:{outlet.name}{options}") as (source, info):
        outlet.push(samples, timestamps)
        return info, read_chunks(source, samples.shape[1])


def read_until_lost(source):
    deadline = time.monotonic() + PATIENCE_S
    with pytest.raises(SourceUnavailable, match="lost"):
        while time.monotonic() < deadline:
            source.read(10, 0.1)
    source.close()


@pytest.mark.parametrize("dtype", ["float32", "double64"])
def test_a_real_recording_sent_fast_and_unevenly_arrives_bit_for_bit(real_eeg, outlets, dtype):
    recording = read_recording(real_eeg / "gameemo" / "S05G2AllRawChannels.csv", rate=128)
    outlet = outlets[dtype]
    sender = threading.Thread(target=lambda: (outlet.wait_for_consumer(), outlet.push_unevenly(recording.read())))
    sender.start()
    with opened(f"lsl:{outlet.name}?channel_names={','.join(recording.channels)}") as (source, info):
        sender.join()
        chunks = read_chunks(source, recording.samples, 64)
    assert (info.channels, info.rate, info.warnings) == (recording.channels, 128, ())
    assert gaps_of(chunks) == []
    np.testing.assert_array_equal(signal_of(chunks), recording.read())


def test_labels_are_respelled_and_nan_passes_through(outlets):
    samples = NOISE[:3, :100].copy()
    samples[0, 5:7] = np.nan, np.inf
    info, chunks = through(outlets["odd name"], samples)
    assert info.channels == ("F3", "T8")
    np.testing.assert_array_equal(signal_of(chunks), samples[:2])
    assert 0 <= pylsl.local_clock() - chunks[-1].lsl_time < PATIENCE_S


def test_unlabelled_channels_are_never_guessed(outlets):
    name = outlets["unlabelled"].name
    with opened(f"lsl:{name}") as (_, info):
        assert info.channels[:2] == ("ch1", "ch2")
        assert "10-20" in info.warnings[0]
    with opened(f"lsl:{name}?board=cyton&channel_map=F3:Fp1") as (_, info):
        assert info.channels[:4] == ("F3", "Fp2", "C3", "C4")
    with pytest.raises(InputError, match="2 names"):
        open_patiently(source_of(f"lsl:{name}?channel_names=F3,C4"))


def test_declared_units_become_microvolts(outlets):
    _, chunks = through(outlets["volts"], NOISE[:2, :50].astype(float) / 1e6)
    np.testing.assert_array_equal(signal_of(chunks), NOISE[:2, :50])
    _, chunks = through(outlets["integers"], np.array([[1, 2], [300, -4]]))
    np.testing.assert_array_equal(signal_of(chunks), [[1000, 2000], [300_000, -4000]])


def test_a_description_of_too_few_channels_names_the_first_ones(outlets):
    info, chunks = through(outlets["half described"], NOISE[:4, :50])
    assert (info.channels, info.warnings[0]) == (("F3", "C4"), "The stream describes 2 channels but sends 4.")
    np.testing.assert_array_equal(signal_of(chunks), NOISE[:2, :50])


def test_a_marker_column_gives_markers_as_it_does_in_a_file(outlets):
    samples = NOISE[:10, :100].copy()
    samples[1], samples[8:] = np.arange(100), 0
    samples[8, 20:25], samples[9, 60] = 3, 7
    assert markers_of(through(outlets["emotiv"], samples)[1]) == [(20, "3"), (60, "7")]


def test_a_missing_configuration_is_refused_rather_than_searching_the_network(monkeypatch, tmp_path):
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    with pytest.raises(InputError, match="LSLAPICFG"):
        load_pylsl.__wrapped__()


def test_an_irregular_stream_needs_a_rate(outlets):
    with pytest.raises(InputError, match="rate="):
        open_patiently(source_of(f"lsl:{outlets['irregular'].name}"))
    info, chunks = through(outlets["irregular"], NOISE[:2], "?rate=200")
    assert info.rate == 200
    np.testing.assert_array_equal(signal_of(chunks), NOISE[:2])


def test_emotiv_columns_are_sorted_out_and_its_counter_shows_a_loss(outlets):
    samples = NOISE[:10, :600].copy()
    samples[1] = np.delete(np.arange(620), range(400, 420)) % 128
    info, chunks = through(outlets["emotiv"], samples)
    assert (info.channels, gaps_of(chunks)) == (tuple(EMOTIV[3:8]), [400])
    np.testing.assert_array_equal(signal_of(chunks), samples[3:8])


def test_contact_columns_mark_an_electrode_that_stays_off_for_a_second(outlets):
    samples = np.vstack([NOISE[:2, :700], np.full((2, 700), 4.0)])
    samples[2, :50] = samples[2, 100:200] = samples[3, 300:600] = 0
    samples[3, 450:500] = np.nan
    with opened(f"lsl:{outlets['with contact'].name}?contact_check=off") as (source, info):
        chunks = []
        for start in range(0, 700, 70):
            outlets["with contact"].push(samples[:, start : start + 70], 1000 + np.arange(start, start + 70) / 128)
            chunks += read_chunks(source, 70)
    assert (info.channels, info.check_contact) == (("AF3", "T7"), False)
    assert [np.flatnonzero(row).tolist() for row in no_contact_of(chunks)] == [[*range(50)], [*range(427, 600)]]


def test_emotivs_contact_stream_speaks_for_its_own_headset_only():
    columns, headset = ["Timestamp", "BatteryPercent", "Overall", "Signal", *EMOTIV[3:8]], unique_name("INSIGHT")
    eeg = Outlet(unique_name("EmotivDataStream-EEG"), EMOTIV, 128, source_id=headset)
    own = Outlet("EmotivDataStream-Contact-Quality", columns, 2, kind="Contact-Quality", source_id=headset)
    other = Outlet("EmotivDataStream-Contact-Quality", columns, 2, kind="Contact-Quality")
    in_sight(eeg, own, other)
    with eeg, own, other, opened(f"lsl:{eeg.name}") as (source, _):

        def report_until(quality, expected):
            deadline, seen = time.monotonic() + PATIENCE_S, None
            while seen != expected:
                assert time.monotonic() < deadline, seen
                own.lsl.push_sample([0, 80, 0, 1, *quality])
                eeg.push(NOISE[:10, :4])
                seen = no_contact_of(read_chunks(source, 4))[:, -1].tolist()

        report_until([4, 0, 1, 0, 2], [False, True, False, True, False])
        report_until([4] * 5, [False] * 5)
        assert not other.lsl.have_consumers()


def test_a_sender_of_long_chunks_is_known_to_pause(outlets):
    with opened(f"lsl:{outlets['plain'].name}") as (source, _):
        assert source.usual_pause_s == 0
        outlets["plain"].push(NOISE[:2, :500])
        time.sleep(0.3)
        read_chunks(source, 500)
        assert source.usual_pause_s == pytest.approx(2, abs=0.5)


def test_samples_that_the_sender_made_up_are_listed_as_filled_in(outlets):
    emotiv, unicorn = NOISE[:10, :80].copy(), NOISE[:17, :80].copy()
    emotiv[2], unicorn[16] = 0, 0
    assert bridged_of(through(outlets["unicorn"], unicorn)[1]) == []
    emotiv[2, 40:50] = unicorn[16, :40] = unicorn[16, 50:] = 1
    for name, samples in (("emotiv", emotiv), ("unicorn", unicorn)):
        assert bridged_of(through(outlets[name], samples)[1]) == [*range(40, 50)]


def test_the_unicorn_is_known_by_its_shape(outlets):
    info, chunks = through(outlets["unicorn"], NOISE[:17, :50])
    assert info.channels == ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    np.testing.assert_array_equal(signal_of(chunks), NOISE[:8, :50])


def test_muse_lsl_with_its_namesakes_unix_time_and_zeros(outlets):
    samples = NOISE[:5, :256].copy()
    samples[2, 120:132] = 0
    info, chunks = through(outlets["muse"], samples, timestamps=time.time() - 100 + np.arange(256) / 256)
    assert (info.channels, gaps_of(chunks)) == (tuple(MUSE[:4]), [120, 132])
    assert 99 < time.time() - utc_time(chunks[-1]) < 99 + PATIENCE_S
    assert 99 < pylsl.local_clock() - chunks[-1].lsl_time < 99 + PATIENCE_S


def test_a_remote_clock_is_corrected_without_waiting(outlets):
    (stream,) = in_sight(outlets["plain"])
    clock = SenderClock(replace(stream, is_local=False), stream.inlet())
    deadline = time.monotonic() + PATIENCE_S
    while (offset := clock.offset(100.0)) is None and time.monotonic() < deadline:
        time.sleep(0.05)
    assert 0 < abs(offset) < 0.5


def test_an_absent_stream_is_waited_for_and_the_others_are_named(outlets):
    with pytest.raises(SourceUnavailable, match=r"named 'nobody' is in sight\. Other streams"):
        source_of("lsl:nobody").open()


def test_a_frozen_sender_keeps_its_place_and_a_killed_one_comes_back_reordered():
    offsets = {"F3": 1000, "C4": 2000}
    with OutletProcess(offsets=offsets) as first, opened(f"lsl:{first.name}") as (source, info):
        assert info.channels == ("F3", "C4")
        first.freeze()
        while source.read(1, 0.3):
            pass
        with pytest.raises(SourceUnavailable, match="does not answer"):
            source.open()
        first.thaw()
        open_patiently(source)
        first.kill()
        read_until_lost(source)
        with OutletProcess(first.name, ["C4", "F3"], offsets=offsets):
            assert open_patiently(source).channels == ("C4", "F3")
            np.testing.assert_allclose(signal_of(read_chunks(source, 25)).mean(axis=1), [2000, 1000], atol=100)


def test_a_look_alike_is_never_taken_for_the_wearer_but_a_restart_is():
    name = unique_name("obci_eeg1")
    with Outlet(name, source_id="openbcigui") as own, opened(f"lsl:{name}") as (source, _):
        twin = Outlet(name, ["O1", "O2"], source_id="openbcigui")
        time.sleep(0.2)
        own.push(NOISE[:2, :10])
        read_chunks(source, 10)
        (seen, _) = in_sight(twin, own)
        with pytest.raises(SourceUnavailable, match=f"ambiguous.*uid={seen.uid}"):
            source_of(f"lsl:{name}").open()
        own.close()
        read_until_lost(source)
        stranger = Outlet(name, ["P3", "P4"], source_id="another")
        in_sight(stranger)
        with pytest.raises(SourceUnavailable, match="another person"):
            source.open()
        with Outlet(name, ["F3", "F4", "C4"], source_id="openbcigui"):
            assert open_patiently(source).channels == ("F3", "F4", "C4")
            source.close()
        twin.close()
        with Outlet(name, source_id="openbcigui") as either, pytest.raises(SourceUnavailable, match="either person"):
            in_sight(either)
            source.open()


def test_the_id_that_pylsl_makes_up_does_not_tell_senders_apart():
    with Outlet(source_id=str(-(2**62) - 12345)) as outlet:
        in_sight(outlet)
        assert [stream.source_id for stream in streams_in_sight() if stream.name == outlet.name] == [""]


def test_a_lost_stream_does_not_flood_the_log():
    script = """
import time, pylsl
from eegaffect_devices.sources import create_source, spec
from eegaffect_devices.sources.base import SourceUnavailable
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("flood", "EEG", 2, 250, "float32", "flood"))
source = create_source(spec.parse_source("lsl:flood"))
source.open()
del outlet
end = time.monotonic() + 3
while time.monotonic() < end:
    try:
        source.open()
    except SourceUnavailable:
        pass
"""
    log = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stderr
    assert len(log.splitlines()) <= 4, log


def test_the_users_configuration_is_found_where_liblsl_looks(monkeypatch, tmp_path):
    assert configuration_file() == Path(os.environ["LSLAPICFG"])
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "lsl_api").mkdir()
    for path in (tmp_path / "lsl_api" / "lsl_api.cfg", Path("lsl_api.cfg")):
        path.touch()
        assert configuration_file() == path
