"""`trials.csv`, as people and spreadsheets write it."""

import csv
import io
import re
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets import load_dataset
from support.binary_recordings import damaged, write_edf
from support.environment import REPOSITORY
from support.published_sets import made
from support.vendor_tables import microvolts, rows, saved

CLEAN = """file,subject,session,label,valence,arousal,start_s,duration_s,rate
eeg/a.csv,José,1,baseline,,,0,2.5,128
eeg/a.csv,José,1,,7.5,5,2.5,4,128
eeg/Zoë.csv,Zoë,2,happy,,,1.25,,100
eeg/Zoë.csv,Zoë,2,LVLA,2,3.5,0,1.25,100
"""
EXPECTED = [
    ("josé", "1", "baseline", None, None, 320),
    ("josé", "1", None, True, False, 512),
    ("zoë", "2", "HVHA", True, True, 1375),
    ("zoë", "2", "LVLA", False, False, 125),
]
SEMICOLONS = CLEAN.replace(",", ";").replace(".5", ",5").replace(".25", ",25")
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows code page": CLEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "dos code page": CLEAN.encode("cp850"),
    "one stray byte": b"# \xff\n" + CLEAN.encode(),
    "decomposed accents": CLEAN.replace("ë", "e\u0308").encode(),
    "decimal commas": SEMICOLONS.encode(),
    "separator hint": f"sep=;\n{SEMICOLONS}".encode(),
    "quoted decimal commas": CLEAN.replace("7.5", '"7,5"').encode(),
    "upper case": CLEAN.upper().encode(),
    "stray spaces": CLEAN.replace(",", " ,\xa0").encode(),
    "empty rows": CLEAN.replace("\n", ",,\n,,,,\n\n").encode(),
    "title": f"Study 4, spring\n\n{CLEAN}".encode(),
    "backslashes": CLEAN.replace("eeg/", ".\\eeg\\").encode(),
    "another machine's paths": CLEAN.replace("eeg/", "C:\\Users\\Ann\\study\\eeg\\").encode(),
    "units and clock times": CLEAN.replace(",128", ",128 Hz")
    .replace(",4,", ",4 s,")
    .replace(",1.25,,", ",0:01.25,,")
    .encode(),
    "other headings": CLEAN.replace("file,subject", "File Name,Participant").replace("start_s", "Start (s)").encode(),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name in ("a.csv", "Zoë.csv"):
        saved(made(folder / "eeg" / name).parent, ["F3,C4", *rows(*microvolts(2))], name)
    return folder


def loaded(folder, content, options=None):
    (folder / "trials.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_dataset(folder, options)


def outline(dataset):
    return [
        (t.subject.lower(), t.session, t.label, t.high_valence, t.high_arousal, t.load().samples)
        for t in dataset.trials
    ]


@pytest.mark.parametrize("way", SAVED)
def test_however_it_was_saved(folder, way):
    dataset = loaded(folder, SAVED[way])
    assert outline(dataset) == EXPECTED
    assert np.array_equal(dataset.trials[1].load().read(), microvolts(2)[:, 320:832])


def test_a_workbook(folder):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the study"])
    sheet = book.create_sheet()
    for row in (["Study 4"], [], *csv.reader(io.StringIO(CLEAN))):
        sheet.append([None, *(float(cell) if cell[:1].isdigit() else cell or None for cell in row)])
    book.save(folder / "trials.xlsx")
    assert outline(load_dataset(folder / "trials.xlsx")) == EXPECTED


def test_the_example_in_the_manual(tmp_path):
    page = (REPOSITORY / "docs" / "datasets.md").read_text(encoding="utf-8")
    write_edf(tmp_path / "ann.edf", microvolts(2, 18_000), ["F3", "C4"], 100)
    trials = loaded(tmp_path, re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1]).trials
    assert [(trial.label, trial.load().duration_s) for trial in trials] == [
        ("baseline", 60),
        ("HVHA", 45),
        ("LVLA", 45),
    ]


def test_emotion_words_stay_as_typed_beside_a_class_that_is_no_quadrant(folder):
    words = ["Relaxed", "neutral", "concentrating", "relaxed", "Baseline", "hv-la"]
    trials = loaded(folder, "file,subject,label\n" + "".join(f"eeg/a.csv,s,{word}\n" for word in words)).trials
    assert [trial.label for trial in trials] == ["Relaxed", "neutral", "concentrating", "Relaxed", "baseline", "HVLA"]
    assert (trials[0].high_valence, trials[0].high_arousal) == (None, None)
    rated = loaded(folder, "file,subject,label,arousal\neeg/a.csv,s,relaxed,high\neeg/a.csv,s,neutral,low\n").trials
    assert [trial.high_arousal for trial in rated] == [True, False]


def test_the_contact_check_is_set_row_by_row(folder):
    trials = loaded(folder, "file,subject,label,rate,contact_check\neeg/a.csv,s,a,128,off\neeg/a.csv,s,b,128,\n").trials
    assert [trial.load().check_contact for trial in trials] == [False, True]


def test_emotion_words_are_quadrants_if_every_class_is(folder):
    words = ["Happy", "RELAXED", " angry", "sad", "hv-la", "Baseline", "markers"]
    dataset = loaded(folder, "file,subject,label\n" + "".join(f"eeg/a.csv,s,{word}\n" for word in words))
    labels = [trial.label for trial in dataset.trials]
    assert labels == ["HVHA", "HVLA", "LVHA", "LVLA", "HVLA", "baseline", None]
    assert "repeat the same signal" in dataset.notes[0]


@pytest.mark.parametrize("typed", ["\uff2c\uff36\uff28\uff21", "LVHA.", "angry."])
def test_full_width_letters_or_a_full_stop_make_no_new_class(folder, typed):
    (trial,) = loaded(folder, f"file,subject,label\neeg/a.csv,s,{typed}\n").trials
    assert trial.label == "LVHA"


def test_a_subject_typed_in_full_width_is_the_same_person(folder):
    dataset = loaded(folder, "file,subject,label\neeg/a.csv,S05,sad\neeg/a.csv,\uff33\uff10\uff15,happy\n")
    assert [trial.subject for trial in dataset.trials] == ["S05", "S05"]


@pytest.mark.parametrize("header", ["file,subject", "file,subject,label"])
def test_a_table_without_labels_leaves_the_classes_to_the_markers(folder, header):
    (run,) = loaded(folder, f"{header}\neeg/a.csv,s\n").trials
    assert (run.label, run.high_valence, run.high_arousal) == (None, None, None)


@pytest.mark.parametrize(
    ("low", "middle", "high"), [(1, 5, 9), (1, 3, 5), (0, 0.5, 1), (-1, 0, 1), (0, 5, 10), (0, 50, 100)]
)
def test_a_scale_that_is_not_stated_is_announced(folder, low, middle, high):
    dataset = loaded(folder, f"file,subject,valence,arousal\neeg/a.csv,s,{middle},{high}\neeg/Zoë.csv,s,{high},{low}")
    assert [(trial.high_valence, trial.high_arousal) for trial in dataset.trials] == [(False, True), (True, False)]
    assert f"taken as {low} to {high}" in dataset.notes[0]


def test_a_stated_scale_decides(folder):
    dataset = loaded(folder, "file,subject,valence,arousal,scale\neeg/a.csv,s,4,5,1 to 9\neeg/Zoë.csv,s,4,5,1-7")
    assert [(trial.high_valence, trial.high_arousal) for trial in dataset.trials] == [(False, False), (False, True)]
    assert dataset.notes == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("eeg/Zoë.csv,Zoë,2,h", "eeg/b.csv,Zoë,2,h", r"row 5, column file: there is no file 'eeg/b\.csv'"),
        ("Zoë,2,happy", ",2,happy", "row 5, column subject: it is empty"),
        ("happy", "", "row 5, column label: .*neither a label nor ratings.*markers"),
        ("7.5", "good", "row 4, column valence: 'good'"),
        ("7.5", "75", "row 4, column valence: with 75 among them"),
        ("7.5", "7,5", "row 4, column rate: the row has more cells"),
        (",2.5,4,", ",-2,4,", "row 4, column start_s: it is negative"),
        (",2.5,4,", ",2.5,0,", "row 4, column duration_s"),
        ("4,128", "4,fast", "row 4, column rate"),
        ("4,128", "4,0", "row 4, column rate"),
        ("subject", "who", "no column subject.*found are file, who"),
        ("session", "Label", "more than one column label"),
    ],
)
def test_an_error_names_the_row_and_the_column(folder, old, new, message):
    with pytest.raises(InputError, match=message):
        loaded(folder, "Study 4\n" + CLEAN.replace(old, new))


def test_a_misspelt_column_is_pointed_out(folder):
    assert "If it is meant as session" in " ".join(loaded(folder, CLEAN.replace("session", "sesion")).notes)


def test_a_stretch_outside_the_recording(folder):
    late, long = loaded(
        folder, "file,subject,start_s,duration_s,rate\neeg/a.csv,s,99,,100\neeg/a.csv,s,5,60,100"
    ).trials
    with pytest.raises(InputError, match="start_s is 99 s, but the recording lasts 15 s"):
        late.load()
    assert "ends after 10 s" in long.load().warnings[0]


def test_a_column_comes_before_a_flag(folder):
    dataset = loaded(folder, "file,subject,rate\neeg/a.csv,s,200\neeg/Zoë.csv,s,", ReadingOptions(rate=500))
    assert [trial.load().rate for trial in dataset.trials] == [200, 500]


def test_a_fingerprint_follows_the_content_and_not_the_name(tmp_path):
    for name, seed in (("a", 0), ("copy", 0), ("other", 1)):
        saved(tmp_path, rows(*microvolts(2, seed=seed)), name)
    trials = loaded(
        tmp_path, "file,subject,start_s,rate\na,s,0,128\na,s,1,128\na,s,0,256\ncopy,s,0,128\nother,s,0,128"
    ).trials
    prints = [trial.fingerprint() for trial in trials]
    assert [prints.index(digest) for digest in prints] == [0, 1, 2, 0, 4]


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="limit of 32 MiB"):
        loaded(tmp_path, bytes(2**25 + 1))
    monkeypatch.setattr("eegaffect_models.datasets.sheet.MAX_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 rows"):
        loaded(tmp_path, CLEAN)


@given(content=damaged(CLEAN.encode()) | damaged(SEMICOLONS.encode("utf-16")))
def test_damaged_tables(folder, content):
    with suppress(InputError):
        for trial in loaded(folder, content).trials:
            assert trial.subject.isprintable()
            assert trial.load().channels == ("F3", "C4")
