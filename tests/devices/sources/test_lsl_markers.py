"""Markers from real LSL outlets land on the right samples of every kind of source."""

import threading
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pylsl
import pytest

from eegaffect_devices.sources import lsl_marker_choice, lsl_markers
from eegaffect_devices.sources.lsl_marker_choice import MarkerWish
from eegaffect_devices.sources.signal_time import utc_time
from support.live_source import PATIENCE_S, gaps_of, markers_of, open_patiently, opened, read_chunks, source_of
from support.lsl_outlet import Outlet, in_sight, marker_outlet, unique_name

RATE = 250


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(lsl_markers, "_SEARCH_S", 0.1)


@pytest.fixture(scope="module")
def outlets():
    made = {
        "eeg": Outlet(),
        "emotiv": Outlet(channels=["AF3", "AF4", "HardwareMarker", "Markers"]),
        "words": marker_outlet(),
        "numbers": marker_outlet(dtype="float32"),
        "regular": Outlet(channels=1, kind="Markers"),
        "three columns": Outlet(channels=["MarkerTime", "MarkerValue", "CurrentTime"], rate=0, kind="Markers"),
    }
    in_sight(*made.values())
    yield made
    made.clear()


def play(source, eeg, stamps, markers, sent=0):
    """Send the stamps from `sent` on, the last thousand one by one, until there are this many markers."""
    chunks, channels = [], eeg.lsl.get_info().channel_count()
    for start, stop in [(sent, len(stamps) - 1000), *((at, at + 1) for at in range(len(stamps) - 1000, len(stamps)))]:
        if stop > start:
            eeg.push(np.zeros((channels, stop - start)), stamps[start:stop])
            chunks += read_chunks(source, stop - start)
        if len(markers_of(chunks)) >= markers:
            break
        time.sleep(0.02)
    return chunks


def from_now(samples=3000):
    return pylsl.local_clock() + np.arange(samples) / RATE


@pytest.mark.parametrize("are_stimuli", [False, True])
@pytest.mark.parametrize(("kind", "sent", "labels"), [("words", "öx", "öx"), ("numbers", [1, 2.5], ["1", "2.5"])])
def test_markers_land_on_their_samples_whether_early_or_late_and_past_a_gap(outlets, kind, sent, labels, are_stimuli):
    eeg, markers, stamps = outlets["eeg"], outlets[kind], from_now()
    stamps[1500:] += 2
    with opened(f"lsl:{eeg.name}?markers={markers.name}") as (source, _):
        source.needs_markers = are_stimuli
        markers.lsl.push_sample([sent[0]], stamps[1700] + 0.001)
        markers.lsl.push_sample([sent[0]], stamps[1499] + 1)
        eeg.push(np.zeros((2, 2000)), stamps[:2000])
        chunks = read_chunks(source, 2000)
        markers.lsl.push_sample([sent[1]], stamps[1900] - 0.001)
        expected = [(1500, labels[0])] * (not are_stimuli) + [(1700, labels[0]), (1900, labels[1])]
        chunks += play(source, eeg, stamps, len(expected) - len(markers_of(chunks)), sent=2000)
    assert gaps_of(chunks) == [1500]
    assert sorted(markers_of(chunks)) == expected


def test_by_default_all_marker_streams_are_read_beside_the_marker_columns(outlets):
    stamps, to_unix = from_now(1200), time.time() - pylsl.local_clock()
    with opened(f"lsl:{outlets['emotiv'].name}") as (source, _):
        outlets["words"].lsl.push_sample(["go"], stamps[10])
        outlets["three columns"].lsl.push_sample([1.8e9, 5, 1.8e9], stamps[20])
        outlets["regular"].push([[0, 7, 7, 7, 0, 7]], stamps[29:35])
        chunks = play(source, outlets["emotiv"], stamps, 4)
        assert source.warnings == ()
    assert sorted(markers_of(chunks)) == [(10, "go"), (20, "5"), (30, "7"), (34, "7")]
    go = next(marker for chunk in chunks for marker in chunk.markers if marker.label == "go")
    assert (go.stream, go.time) == (outlets["words"].name, pytest.approx(stamps[10] + to_unix, abs=0.05))
    assert utc_time(chunks[0]) - go.time == pytest.approx((chunks[0].length - 11) / RATE, abs=0.5 / RATE)


def test_stimuli_are_never_taken_from_one_of_several_streams_unasked(outlets):
    source = source_of(f"lsl:{outlets['eeg'].name}")
    source.needs_markers = True
    open_patiently(source)
    assert "markers=NAME" in source.warnings[0]
    source.close()
    with opened(f"lsl:{outlets['eeg'].name}?markers=off") as (source, _):
        outlets["words"].lsl.push_sample(["go"])
        time.sleep(0.1)
        assert markers_of(play(source, outlets["eeg"], from_now(1100), 0)) == []


def test_a_stream_may_start_late_and_end_at_once_and_its_warning_goes(outlets):
    name, eeg = unique_name(), outlets["eeg"]
    with opened(f"lsl:{eeg.name}?markers={name},{outlets['words'].name}") as (source, info):
        assert (info.warnings, len(source.warnings)) == ((), 1)
        assert name in source.warnings[0]
        with marker_outlet(name) as markers:
            deadline = time.monotonic() + PATIENCE_S
            while source.warnings or not markers.lsl.have_consumers():
                assert time.monotonic() < deadline
                eeg.push(np.zeros((2, 5)))
                source.read(50, 0.02)
            markers.lsl.push_sample(["the end"])
            time.sleep(0.5)
        time.sleep(0.3)
        assert [label for _, label in markers_of(play(source, eeg, from_now(1010), 1))] == ["the end"]


def test_a_marker_from_while_the_source_was_away_comes_with_its_first_sample(outlets):
    with opened(f"lsl:{outlets['eeg'].name}") as (source, _):
        source.close()
        outlets["words"].lsl.push_sample(["quiz"], pylsl.local_clock() - 1)
        open_patiently(source)
        assert markers_of(play(source, outlets["eeg"], from_now(1010), 1)) == [(0, "quiz")]


def test_markers_on_another_clock_are_placed_by_arrival_with_a_warning(outlets):
    with opened(f"lsl:{outlets['eeg'].name}") as (source, _):
        outlets["words"].lsl.push_sample(["go"])
        assert len(markers_of(play(source, outlets["eeg"], from_now(1010) + 1e6, 1))) == 1
        assert "unrelated clocks" in source.warnings[0]


def test_a_room_of_sources_of_any_kind_shares_one_subscription(outlets, monkeypatch):
    monkeypatch.setattr("eegaffect_devices.sources.paced.wait_for_start_offset", lambda: None)
    words = outlets["words"]
    with ExitStack() as stack:
        texts = [f"sim:{seed}?channels=F3&markers={words.name}" for seed in range(100)]
        sources = [stack.enter_context(opened(t))[0] for t in (*texts, f"brainflow:synthetic?markers={words.name}")]
        assert sum(thread.name == "lsl markers" for thread in threading.enumerate()) < 10
        time.sleep(0.1)
        words.lsl.push_sample(["go"])
        time.sleep(0.5)
        times = set()
        for source in sources:
            chunks = read_chunks(source, 1)
            while not (found := [m for chunk in chunks for m in chunk.markers if m.stream]):
                chunks += read_chunks(source, 1)
            after = sum(chunk.length for chunk in chunks) - 1 - found[0].sample
            allowed_s = 0.5 if source.is_device else 1 / RATE
            assert utc_time(chunks[-1]) - after / RATE == pytest.approx(found[0].time, abs=allowed_s)
            times.add(found[0].time)
    assert len(times) == 1


def test_another_wearers_marker_stream_is_not_taken_but_the_teachers_is(outlets, monkeypatch):
    eeg, *markers = in_sight(*(outlets[key] for key in ("eeg", "words", "numbers", "regular")))
    hosts = ["desk-1", "desk-2", "teacher"]
    room = [replace(eeg, host=f"desk-{number}") for number in (1, 2, 3)]
    room += [replace(stream, host=host) for stream, host in zip(markers, hosts, strict=True)]
    monkeypatch.setattr(lsl_marker_choice, "streams_in_sight", lambda _: room)
    host_of = {stream.uid: host for stream, host in zip(markers, hosts, strict=True)}

    def taken(host, are_stimuli=False):
        return [host_of[reader.stream.uid] for reader in MarkerWish(None, host, are_stimuli).choose().readers]

    assert (taken("desk-1"), taken("desk-3")) == (["desk-1", "teacher"], ["teacher"])
    assert (taken("desk-1", are_stimuli=True), taken("desk-3", are_stimuli=True)) == (["desk-1"], [])
