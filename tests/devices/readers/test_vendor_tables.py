"""Each vendor's text files, generated in the layouts that real files and the vendors' manuals show."""

import numpy as np
import pytest

from eegaffect_devices.core.chunk import Marker
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from support.vendor_tables import MARKED, ROWS, catalogue, microvolts, rows, saved

TABLES = catalogue()


@pytest.mark.parametrize("kind", TABLES)
def test_channels_rate_values_and_markers(kind, tmp_path):
    table = TABLES[kind]
    recording = read_recording(table.saved(tmp_path), **table.options)
    assert (recording.format, recording.channels, recording.rate) == (table.format, table.channels, table.rate)
    assert np.array_equal(recording.read(), microvolts(len(table.channels)))
    assert recording.markers == (Marker(MARKED, table.marker),) * bool(table.marker)
    assert (recording.gaps, recording.bridged) == ((), ())
    assert kind == "labelled rows" or "Left out" not in " ".join(recording.warnings)


@pytest.mark.parametrize(
    "kind",
    [
        *("gui 2014", "gui 3", "gui 5 ganglion", "gui 6 daisy", "brainflow cyton", "brainflow muse", "muse-lsl"),
        *("mind monitor", "emotivpro epoc", "emotiv testbench", "unicorn", "neurosity crown", "iso times"),
    ],
)
def test_rows_that_were_lost_leave_one_gap(kind, tmp_path):
    lines = TABLES[kind].lines
    recording = read_recording(saved(tmp_path, lines[:-540] + lines[-420:]))
    assert (recording.rate, recording.gaps) == (TABLES[kind].rate, (ROWS - 540,))


@pytest.mark.parametrize("kind", ["gui 4", "brainflow cyton", "unicorn", "emotivpro insight"])
def test_two_lost_rows_are_bridged_and_reported(kind, tmp_path):
    lines = TABLES[kind].lines
    recording = read_recording(saved(tmp_path, lines[:-402] + lines[-400:]))
    assert (recording.gaps, recording.bridged) == ((), (ROWS - 402,))
    assert "bridged" in " ".join(recording.warnings)


@pytest.mark.parametrize("kind", ["unicorn", "neurosity crown", "brainflow muse"])
def test_names_that_are_not_in_the_file_are_never_used_silently(kind, tmp_path):
    assert "--channel-names" in " ".join(read_recording(TABLES[kind].saved(tmp_path)).warnings)


def test_samples_that_emotiv_made_up_are_cut_off(tmp_path):
    lines = list(TABLES["emotivpro insight"].lines)
    for row in range(300, 340):
        cells = lines[row + 2].split(",")
        lines[row + 2] = ",".join([*cells[:3], str(row - 299), *cells[4:]])
    recording = read_recording(saved(tmp_path, lines))
    assert (recording.lost, recording.gaps, recording.bridged) == ({300: 0, 340: 0}, (300, 340), tuple(range(300, 340)))


def test_a_muse_packet_of_zeros_is_a_gap_wherever_it_falls(tmp_path, monkeypatch):
    monkeypatch.setattr("eegaffect_devices.readers.table_blocks._BLOCK_CHARACTERS", 200)
    signal = microvolts(4)
    signal[1, 600:612] = 0
    path = saved(tmp_path, ["timestamps,TP9,AF7,AF8,TP10", *rows(np.arange(ROWS) / 256, *signal)])
    assert read_recording(path).gaps == (600, 612)


def test_a_brainflow_file_that_fits_several_boards_asks_which(tmp_path):
    with pytest.raises(InputError, match=r"brainbit.*notion_1.*--board"):
        read_recording(TABLES["brainflow brainbit"].saved(tmp_path))


def test_a_board_that_does_not_fit_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not fit the board ganglion"):
        read_recording(TABLES["gui 4"].saved(tmp_path), board="ganglion")


def test_a_board_names_the_channels_of_the_openbci_gui(tmp_path):
    assert read_recording(TABLES["gui 6 daisy"].saved(tmp_path), board="cyton_daisy").channels[10] == "F3"


def test_a_file_that_brainflow_itself_wrote(tmp_path):
    from brainflow.board_shim import BoardIds, BoardShim
    from brainflow.data_filter import DataFilter

    board = BoardShim.get_board_descr(BoardIds.UNICORN_BOARD)
    data = np.zeros((board["num_rows"], ROWS))
    data[board["eeg_channels"]] = microvolts(8)
    data[board["package_num_channel"]] = np.arange(ROWS)
    data[board["timestamp_channel"]] = 1.7e9 + np.arange(ROWS) / 250
    DataFilter.write_file(data, str(tmp_path / "raw.csv"), "w")
    recording = read_recording(tmp_path / "raw.csv")
    assert (",".join(recording.channels), recording.rate) == (board["eeg_names"], 250)
    assert np.array_equal(recording.read(), microvolts(8))
