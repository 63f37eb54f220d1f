import re
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from eegaffect_service.messages.message import timestamp_of
from eegaffect_service.storage import schema
from eegaffect_service.storage.deletion import Deletion
from eegaffect_service.storage.queries import Selection, read_page
from eegaffect_service.storage.tracks import Owner
from support.environment import REPOSITORY
from support.stored_session import START, Folder, calm, reading, signal

NAMES = [f"pupil-{number}-name" for number in range(6)]


def erase(folder, owner):
    deletion, count = Deletion(folder.store), 0
    while step := deletion.some_readings(owner, folder.store.last_id):
        count += step
    while deletion.some_session_data(owner) or deletion.some_blocks(owner):
        pass
    deletion.forget_names()
    assert deletion.empty_log()
    return count


def expire(folder, at_s):
    deletion, moment = Deletion(folder.store), timestamp_of(START + at_s)
    while deletion.some_before(moment):
        pass
    deletion.finish_before(moment)


def rows(folder, table="readings", **selection):
    return read_page(folder.store.path, Selection(**selection), 10**9, table=table)


@pytest.mark.parametrize("seed", range(3))
def test_each_erasure_leaves_no_byte_after_other_erasures_and_retention_and_touches_nobody_else(tmp_path, seed):
    """Rows of many sizes, since a plain DELETE then leaves copies of their neighbours behind."""
    random, left = np.random.default_rng(seed), list(NAMES)
    with closing(Folder(tmp_path, 9000)) as folder:
        for turn in range(len(NAMES)):
            for at_s in range(turn * 1000, turn * 1000 + 1000, 250):
                names = random.choice(left, 250).tolist()
                common = [{"headset": f"desk-{random.integers(3)}", "condition": f"task-of-{name}"} for name in names]
                for make, value in ((reading, calm(0.7)), (signal, 0.5)):
                    padding = ("x" * size for size in random.integers(0, 900, 250))
                    each = enumerate(zip(names, common, padding, strict=True), at_s)
                    folder.add(make(at, value, name, padding=pad, **more) for at, (name, more, pad) in each)
                folder.make_blocks()
            expire(folder, turn * 700)
            name = left.pop(random.integers(len(left)))
            own, others = (
                rows(folder, wearers=[name]),
                [rows(folder, t, wearers=left or ["-"]) for t in ("readings", "measures")],
            )
            assert name.encode() in folder.content()

            assert erase(folder, Owner("wearer", name)) == len(own) > 0

            assert name.encode() not in folder.content()
            assert [rows(folder), rows(folder, "measures")] == others
            assert folder.session().row["wearers"] == left


def test_erasing_a_headset_spares_the_wearers_who_used_it(tmp_path):
    with closing(Folder(tmp_path, 60)) as folder:
        folder.add(reading(step, calm(0.6), ("ann", None)[step % 2], headset="desk") for step in range(40))
        folder.make_blocks()
        assert erase(folder, Owner("headset", "desk")) == 20
        assert [(each["wearer"], each["readings"]) for each in folder.session().summary()["wearers"]] == [("ann", 20)]


def test_erasing_writes_only_the_pages_of_that_wearer(tmp_path):
    with closing(Folder(tmp_path, 60)) as folder:
        folder.add(reading(step, calm(0.6), "brief" if 100 <= step < 110 else "ann") for step in range(4000))
        assert Deletion(folder.store).empty_log()
        before = np.frombuffer(folder.content(), np.uint8).reshape(-1, 4096)
        erase(folder, Owner("wearer", "brief"))
        after = np.frombuffer(folder.content(), np.uint8).reshape(-1, 4096)[: len(before)]
    assert (before != after).any(axis=1).sum() < 20 < len(before) / 10


def test_retention_covers_everything_and_the_file_stops_growing(tmp_path):
    with closing(Folder(tmp_path, 1000)) as folder:
        sizes = []
        for turn in range(6):
            times = range(turn * 1500, turn * 1500 + 1500)
            folder.add(each for at_s in times for each in (reading(at_s, calm(0.6)), signal(at_s, 0.5)))
            folder.make_blocks()
            expire(folder, turn * 1500 + 1000)
            assert Deletion(folder.store).empty_log()
            sizes.append(len(folder.content()))
        assert len(rows(folder)) == 500
        expire(folder, 10**6)
        with folder.store.changing("read") as database:
            counts = [f"SELECT count(time) FROM {table}" for table in ("readings", "measures", "blocks")]
            counts += [f"SELECT count(*) FROM {table}" for table in ("sessions", "tracks")]
            assert [database.execute(sql).fetchone()[0] for sql in counts] == [0] * 5
    assert sizes[-1] < 1.1 * sizes[-2]


def test_a_migration_that_was_cut_short_goes_on_and_the_old_readings_can_be_erased(tmp_path, monkeypatch):
    path = shutil.copy(REPOSITORY / "tests/fixtures/readings-v1.sqlite", tmp_path / "readings.sqlite")
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        released = database.execute("SELECT id, CAST(json AS BLOB) FROM readings").fetchall()
        schema._migrate(database, path)
        database.execute(
            "CREATE TRIGGER full BEFORE INSERT ON readings WHEN new.id = 4 BEGIN SELECT RAISE(ABORT, 'full'); END"
        )
    monkeypatch.setattr(schema, "_MOVE_AT_ONCE", 2)
    with pytest.raises(Exception, match="Free some space"):
        Folder(tmp_path)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("SELECT count(*) FROM readings").fetchone() == (2,)
        database.execute("DROP TRIGGER full")

    with closing(Folder(tmp_path)) as folder:
        assert rows(folder) == released
        assert erase(folder, Owner("wearer", "desk-1")) == 0
        assert erase(folder, Owner("headset", "Zoë/2")) == 2
        assert not re.search("Zoë".encode(), folder.content())
