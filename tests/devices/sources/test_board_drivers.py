"""Each board of docs/headsets.md, with its driver's counter, stamps and chunk size. No real board is opened."""

import re
import sys
import tempfile

import numpy as np
import pytest

from eegaffect_devices.channels.boards import find_board
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.board import board_assembler, board_batch
from eegaffect_devices.sources.board_drivers import driver_of
from support.drivers import DRIVERS, board_table
from support.environment import REPOSITORY
from support.live_source import bridged_of, gaps_of, losses_of, markers_of, opened, read_chunks, signal_of, source_of
from support.senders import lose_packets

SIGNAL = np.tile(np.arange(9600.0), (16, 1))


def received(name, kept):
    board = find_board(name)
    table, arrivals = board_table(name, SIGNAL[: len(board.eeg_rows)], kept)
    assembler = board_assembler(board, board.rate)
    ends = np.flatnonzero(np.diff(arrivals, append=np.inf)) + 1
    for start, stop in zip([0, *ends], ends, strict=False):
        assembler.add(board_batch(table[:, start:stop], board, board.eeg_rows, 1.0), arrivals[start])
    assembler.flush(arrivals[-1])
    assert assembler.warnings == ()
    return [chunk for chunk, _ in assembler.take()]


def test_the_table_has_every_board_of_the_manual():
    page = (REPOSITORY / "docs" / "headsets.md").read_text(encoding="utf-8")
    assert set(re.findall(r"brainflow:(\w+)", page)) - {"synthetic", "playback", "brainbit_bled"} <= set(DRIVERS)


@pytest.mark.parametrize("name", DRIVERS)
def test_a_clean_link_loses_nothing(name):
    chunks = received(name, np.arange(4800))
    assert (losses_of(chunks), bridged_of(chunks)) == ({}, [])
    np.testing.assert_array_equal(signal_of(chunks)[0], np.arange(4800))


# The BrainBit's driver numbers the samples itself, so its short losses cannot show.
@pytest.mark.parametrize("name", [name for name, driver in DRIVERS.items() if driver.packet])
def test_each_lost_packet_is_counted(name):
    packet = DRIVERS[name].packet
    kept, lost = lose_packets(4800, 0.02, packet=packet, spared=288 // packet, seed=1)
    chunks = received(name, kept)
    assert losses_of(chunks) == lost != {}
    assert gaps_of(chunks) == ([] if "ganglion" in name else list(lost))


@pytest.mark.parametrize("name", [name for name in DRIVERS if name not in ("muse_2", "muse_s")])
def test_a_drop_out_that_is_longer_than_the_counter_is_measured_by_the_stamps(name):
    kept = np.delete(np.arange(4800), range(2400, 2880))
    assert sum(losses_of(received(name, kept)).values()) == pytest.approx(480, abs=DRIVERS[name].chunk + 8)


def test_a_packet_that_is_overtaken_is_no_loss_of_a_whole_round():
    board = find_board("crown")
    table, _ = board_table("crown", SIGNAL[:8], np.arange(1024))
    table[:, [600, 601]] = table[:, [601, 600]]
    assembler = board_assembler(board, board.rate)
    assembler.add(board_batch(table, board, board.eeg_rows, 1.0), 0.0)
    assert gaps_of([chunk for chunk, _ in assembler.take()]) == []


def test_a_crowns_file_plays_with_its_milliseconds_and_its_own_markers(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    table, _ = board_table("crown", SIGNAL[:8], np.arange(128))
    table[9, 40:], table[11, 20] = 3, 8
    np.savetxt(tmp_path / "crown.csv", table.T, delimiter="\t", fmt="%.3f")
    with opened(f"brainflow:playback?file={tmp_path / 'crown.csv'}&master_board=crown&contact_check=off") as (s, info):
        chunks = read_chunks(s, 128)
    assert (losses_of(chunks), markers_of(chunks)) == ({}, [(20, "8"), (40, "3")])
    assert (info.warnings, info.check_contact) == ((), False)
    assert [path.name for path in tmp_path.iterdir()] == ["crown.csv"]


def test_a_crown_without_its_id_is_warned_of():
    assert "serial_number" in source_of("brainflow:crown")._info.warnings[0]
    assert source_of("brainflow:crown?serial_number=a1b2")._info.warnings == ()


def test_a_ganglions_firmware_is_detected_unless_it_is_given():
    assert source_of("brainflow:ganglion")._settings.parameters["other_info"] == "fw:auto"
    assert source_of("brainflow:ganglion_native?other_info=fw:2")._settings.parameters["other_info"] == "fw:2"


@pytest.mark.parametrize(("name", "platform", "advice"), [("unicorn", "darwin", "LSL"), ("brainbit", "linux", "bled")])
def test_a_board_without_a_driver_on_this_system_says_what_to_do(monkeypatch, name, platform, advice):
    board = find_board(name)
    monkeypatch.setattr(sys, "platform", "win32")
    driver_of(board).check_platform(board)
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(InputError, match=advice):
        driver_of(board).check_platform(board)
