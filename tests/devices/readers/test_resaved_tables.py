"""A table gives the same recording however it was saved, and damage is reported where it is."""

import re

import numpy as np
import openpyxl
import pytest

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.readers import read_recording
from support.vendor_tables import INDEX, ROWS, catalogue, microvolts, rows, saved

TABLES = catalogue()
KINDS = ("muse-lsl with listed markers", "gui 4", "brainflow cyton commas", "emotivpro insight", "mind monitor")
PLAIN = ["time,F3,C4", *rows(INDEX / 250, *microvolts(2))]


def each_line(change):
    return lambda lines: [change(line) for line in lines]


def separated_by(separator):
    return each_line(lambda line: re.sub(", ?", separator, line))


def with_decimal_commas(line):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", re.sub(", ?", ";", line))


def padded(lines):
    widest = max(line.count(",") for line in lines)
    return [line + "," * (widest - line.count(",")) for line in lines] + ["," * widest] * 9


CHANGES = {
    "tabs": separated_by("\t"),
    "semicolons": separated_by(";"),
    "stray spaces": separated_by(" , "),
    "decimal commas": each_line(with_decimal_commas),
    "quoted": each_line(lambda line: ",".join(f'"{cell.strip()}"' for cell in line.split(","))),
    "lower case": each_line(str.lower),
    "upper case": each_line(str.upper),
    "a title": lambda lines: ["Müller, session 2", "", *lines],
    "a separator hint": lambda lines: ["sep=,", *lines],
    "empty lines": each_line(lambda line: line + "\n"),
    "padded by a spreadsheet": padded,
}


def assert_same(path, table):
    recording = read_recording(path)
    assert (recording.channels, recording.rate, recording.gaps) == (table.channels, table.rate, ())
    assert np.array_equal(recording.read(), microvolts(len(table.channels)))
    assert [marker.label.lower() for marker in recording.markers] == (table.marker or "").lower().split()


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("kind", KINDS)
def test_another_dialect(kind, change, tmp_path):
    assert_same(saved(tmp_path, CHANGES[change](TABLES[kind].lines)), TABLES[kind])


@pytest.mark.parametrize(
    ("encoding", "ending"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-16", "\r\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
        ("cp1252", "\r\r\n"),
        ("mac_roman", "\r"),
    ],
)
def test_another_encoding(encoding, ending, tmp_path):
    lines = ["Zoë", "time,F3 (µV),C4 (µV)", *PLAIN[1:]]
    recording = read_recording(saved(tmp_path, lines, encoding=encoding, ending=ending))
    assert (recording.channels, recording.rate) == (("F3", "C4"), 250)
    assert np.array_equal(recording.read(), microvolts(2))


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["time", "F3", "C4"], *np.vstack([INDEX / 250, microvolts(2)]).T.tolist()):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert np.array_equal(read_recording(tmp_path / "a.xlsx").read(), microvolts(2))


@pytest.mark.parametrize(
    "cell", ['"-4,329.5"', "(4329.5)", "4329.5-", "\u22124329.5", "-4.3295E+03", "'-4329.5", "-4329\uff0e5"]
)
def test_numbers_as_spreadsheets_format_them(cell, tmp_path):
    recording = read_recording(saved(tmp_path, [*PLAIN[:101], f"0.4,{cell},1", *PLAIN[102:]]))
    assert (recording.read(100, 101)[0, 0], recording.warnings) == (-4329.5, ())


def test_a_value_that_cannot_be_read_is_missing_and_its_line_is_named(tmp_path):
    recording = read_recording(saved(tmp_path, [*PLAIN[:101], "0.4,#VALUE!,1", *PLAIN[102:]]))
    assert np.argwhere(np.isnan(recording.read())).tolist() == [[0, 100]]
    assert "line 102" in recording.warnings[0]


@pytest.mark.parametrize("time", ["", "n/a", "about 0.4"])
def test_no_sample_is_dropped_for_its_timestamp(time, tmp_path):
    lines = [*PLAIN[:101], f"{time},{PLAIN[101].partition(',')[2]}", *PLAIN[102:]]
    assert np.array_equal(read_recording(saved(tmp_path, lines)).read(), microvolts(2))


@pytest.mark.parametrize("kind", ["muse-lsl", "gui 2014", "names only", "mne data frame"])
def test_a_row_of_totals_is_no_sample(kind, tmp_path):
    lines = TABLES[kind].lines
    path = saved(tmp_path, [*lines, "Total" + ",60000" * lines[-1].count(",")])
    assert read_recording(path, rate=TABLES[kind].rate).samples == ROWS


def test_a_file_that_a_crash_cut_short(tmp_path):
    (tmp_path / "a.csv").write_text("\n".join(PLAIN) + "\n6.0,12" + "\0" * 300)
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.samples, "truncated" in recording.warnings[0]) == (ROWS, True)


def test_two_files_that_were_joined_have_a_gap_between_them(tmp_path):
    lines = TABLES["names only"].lines
    assert read_recording(saved(tmp_path, lines + lines), rate=128).gaps == (ROWS,)


def test_trials_that_were_joined_have_gaps_where_their_count_starts_again(tmp_path):
    path = saved(tmp_path, ["sample,F3,C4", *rows(INDEX % 500, *microvolts(2))])
    assert read_recording(path, rate=128).gaps == (500, 1000)


def test_decimal_commas_between_commas_are_refused(tmp_path):
    with pytest.raises(InputError, match="semicolons"):
        read_recording(saved(tmp_path, [line.replace(".", ",") for line in PLAIN]))


@pytest.mark.parametrize("time", [INDEX, "1.7E+09"])
def test_times_that_give_no_rate_ask_for_it(time, tmp_path):
    with pytest.raises(InputError, match="--rate"):
        read_recording(saved(tmp_path, ["time,F3,C4", *rows(time, *microvolts(2))]))


def test_times_that_a_spreadsheet_rounded_make_no_gaps(tmp_path):
    seconds = saved(tmp_path, ["time,F3,C4", *rows(np.floor(1.7e9 + 0.1 + INDEX / 250), *microvolts(2))])
    assert read_recording(seconds, rate=250).gaps == ()
    digits = saved(tmp_path, ["time,F3,C4", *rows(np.where(INDEX < 900, "1.59488E+09", "1.59489E+09"), *microvolts(2))])
    assert read_recording(digits, rate=250).gaps == ()


def test_mind_monitors_snapshots_are_refused_even_without_their_seconds(real_eeg, tmp_path):
    lines = (real_eeg / "formats/mind_monitor/testmusemonitor.csv").read_text().splitlines()
    with pytest.raises(InputError, match="Constant"):
        read_recording(saved(tmp_path, [re.sub(r":\d\d\.\d+", "", line) for line in lines]), rate=256)


def test_channels_that_run_down_the_table_are_refused(tmp_path):
    across = [",".join([name, *map(str, row)]) for name, row in zip(("F3", "C4"), microvolts(2, 300), strict=True)]
    long = ["time,channel,value", *rows(INDEX // 2 / 250, np.where(INDEX % 2, "F3", "C4"), *microvolts(1))]
    for lines in (across, long):
        with pytest.raises(InputError, match="one column for each channel"):
            read_recording(saved(tmp_path, lines), rate=250)


def test_a_rate_that_the_timestamps_contradict_is_reported(tmp_path):
    declared = read_recording(saved(tmp_path, ["# Sample rate: 500", *PLAIN]))
    assert (declared.rate, "declares 500 Hz" in declared.warnings[0]) == (250, True)
    given = read_recording(saved(tmp_path, PLAIN), rate=128)
    assert (given.rate, "timestamps give 250 Hz" in given.warnings[0]) == (128, True)


@pytest.mark.parametrize(("factor", "unit"), [(1e-6, "V"), (1e-3, "mV")])
def test_an_undeclared_unit_is_reported_with_its_flag(factor, unit, tmp_path):
    path = saved(tmp_path, ["time,F3,C4", *rows(INDEX / 250, *microvolts(2) * factor)])
    assert f"--unit {unit} " in read_recording(path).warnings[0]
    assert np.array_equal(read_recording(path, unit=unit).read(), microvolts(2))


@pytest.mark.parametrize("kind", ["gui 4", "mind monitor", "unicorn", "neurosity crown"])
def test_the_size_of_a_block_changes_nothing(kind, tmp_path, monkeypatch):
    lines = TABLES[kind].lines
    path = saved(tmp_path, lines[:-540] + lines[-420:])
    whole = read_recording(path)
    monkeypatch.setattr("eegaffect_devices.readers.table_blocks._BLOCK_CHARACTERS", 3000)
    pieces = read_recording(path)
    assert (pieces, pieces.read().tobytes()) == (whole, whole.read().tobytes())
