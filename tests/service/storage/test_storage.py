import csv
import io
import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices.core.errors import InputError
from eegaffect_service.cluster.wire import unpack_reading
from eegaffect_service.messages.message import Message
from eegaffect_service.messages.schemas import Reading
from eegaffect_service.storage.deletion import Deletion
from eegaffect_service.storage.export import ReadingsCsv
from eegaffect_service.storage.folder import DataFolder, wearer_digest
from eegaffect_service.storage.queries import Selection, read_page, read_span
from eegaffect_service.storage.store import Store
from eegaffect_service.storage.tracks import Owner
from support import broker
from support.environment import REPOSITORY


def add(store, *headsets):
    fields = {"time": "2026-01-01T00:00:00.000Z", "label": "HVHA", "model": "m", "padding": "x" * 300}
    readings = [Message("reading", headset, fields) for headset in headsets]
    for reading in readings:
        reading.serialise()
        reading.number(store.next_id())
    store.add(readings)
    return readings


def test_ids_are_not_reused_after_everything_is_deleted(tmp_path):
    with closing(Store(tmp_path / "db")) as store:
        add(store, "a", "a", "a")
        assert Deletion(store).some_before("2027") == 3
    with closing(Store(tmp_path / "db")) as store:
        assert store.next_id() == 4


@given(headsets=st.lists(st.sampled_from("abc"), max_size=40), after=st.integers(0, 40), page=st.integers(1, 9))
def test_spans_account_for_every_id_once(tmp_path_factory, headsets, after, page):
    with closing(Store(tmp_path_factory.mktemp("spans") / "db")) as store:
        later = add(store, *headsets)[after:]
        Deletion(store).some_readings(Owner("headset", "b"), store.last_id)
        got, missing = [], 0
        while after < store.last_id:
            span = read_span(store.path, after, store.last_id, {"a", "b"}, page)
            got, missing, after = got + span.readings, missing + span.missing, span.until
    assert got == [reading.json for reading in later if reading.headset == "a"]
    assert missing == sum(reading.headset == "b" for reading in later)


@pytest.mark.parametrize(
    ("script", "cause"), [("PRAGMA user_version = 99", "newer eegaffect"), ("CREATE TABLE t (c)", "another program")]
)
def test_a_database_that_is_not_ours_to_change_is_left_alone(tmp_path, script, cause):
    with closing(sqlite3.connect(tmp_path / "db")) as database:
        database.executescript(script)
    before = (tmp_path / "db").read_bytes()
    with pytest.raises(InputError, match=cause):
        Store(tmp_path / "db")
    assert (tmp_path / "db").read_bytes() == before


def test_a_damaged_database_is_refused_with_the_mend(tmp_path):
    (tmp_path / "db").write_text("not a database, but long enough to be taken for one" * 9)
    with pytest.raises(InputError, match="move it away"):
        Store(tmp_path / "db")


def test_a_second_server_is_refused_a_named_folder_and_given_its_own_in_the_default_one(tmp_path):
    with closing(DataFolder.shared(tmp_path, 8000)) as first:
        with pytest.raises(InputError, match="Another eegaffect server"):
            DataFolder(tmp_path, wait_s=0)
        with closing(DataFolder.shared(tmp_path, 8001)) as second:
            assert (first.path, second.path) == (tmp_path, tmp_path / "port-8001")
    with closing(DataFolder.shared(tmp_path, 8001)) as restarted:
        assert restarted.path == second.path


@given(st.lists(st.text(min_size=1, max_size=64), min_size=2, max_size=2, unique=True))
def test_each_name_has_its_own_folder_directly_inside_the_headsets_folder(tmp_path_factory, names):
    with closing(DataFolder(tmp_path_factory.getbasetemp() / "names")) as folder:
        one, other = map(folder.of_headset, names)
    assert one.resolve().parent == folder.headsets
    assert one.name.lower() != other.name.lower()


def test_a_database_of_the_first_version_opens_whole(tmp_path):
    """The file was written by a node that had lost its broker. It must never be written again."""
    shutil.copy(REPOSITORY / "tests/fixtures/readings-v1.sqlite", tmp_path / "db")
    with closing(Store(tmp_path / "db")) as store:
        stored = [json.loads(text) for _, text in read_page(store.path, Selection(), 100)]
        assert [each["id"] for each in stored] == [1, 2, 3, 4, 5, 8, 9]
        assert [each["headset"] for each in stored] == ["desk-1"] * 3 + ["Zoë/2"] * 2 + ["desk-1"] * 2
        assert [Reading.model_validate(each).local_id for each in stored] == [False] * 5 + [True] * 2
        chosen = Selection(["Zoë/2"], "HVHA", "3f9c1a", since=stored[0]["time"])
        assert [number for number, _ in read_page(store.path, chosen, 100)] == [4, 5]
        assert ReadingsCsv(["HVHA"]).lines(stored).count(",0.5812,") == 7

        *unsent, erasure = store.outbox.after(0, 100)
        assert [(each.shown_as, unpack_reading(each.body).fields["window"]["start_s"]) for each in unsent] == [
            (8, 3),
            (9, 4),
        ]
        assert (erasure.kind, erasure.body.decode()) == ("erasure", wearer_digest("left-early"))
        assert (store.outbox.place.sequence, store.outbox.place.room_id) == (8, 7)
        assert add(store, "a")[0].id == 10
        assert not store.problem


@pytest.mark.parametrize(
    ("marker", "cell"), [("-2", "'-2"), (" =1", "' =1"), ("a;=1", "a;'=1"), ("a\t@b", "a\t'@b"), ("a-b;c", "a-b;c")]
)
def test_a_stimulus_is_exported_and_its_marker_stays_text_in_any_locale(marker, cell):
    table, fields = ReadingsCsv([]), broker.reading("a", 0).fields | {"id": 1, "headset": "a", "valence": -0.5}
    lines = table.lines([fields, fields | {"stimulus": {"marker": marker, "onset_s": 2.5}}])
    rows = csv.DictReader(io.StringIO(table.header() + lines))
    assert [(row["valence"], row["marker"], row["onset_s"]) for row in rows] == [
        ("-0.5", "", ""),
        ("-0.5", cell, "2.5"),
    ]
