import itertools
import sqlite3
from contextlib import closing

from hypothesis import given
from hypothesis import strategies as st

from eegaffect_service.sessions.conditions import Conditions
from eegaffect_service.storage.schema import MIGRATIONS
from eegaffect_service.storage.sessions import Session, save_session

EVENTS = st.tuples(st.integers(0, 30), st.sampled_from(["", "a", "b"]), st.none() | st.integers(1, 9))


@given(st.lists(EVENTS, max_size=8, unique_by=lambda event: event[0]), st.integers(0, 30), st.integers(1, 9))
def test_a_window_has_the_condition_that_each_of_its_moments_has(events, start, length):
    conditions = Conditions()
    for time, headset, duration_s in events:
        conditions.add(headset, f"at {time}", time, duration_s)

    def at(moment):
        time, _, duration_s = max((e for e in events if e[0] <= moment and e[1] != "b"), default=(None, "", None))
        return None if time is None or (duration_s and moment > time + duration_s) else f"at {time}"

    held = {at(start + half / 2) for half in range(2 * length + 1)}
    assert conditions.during("a", start, start + length) == (held.pop() if len(held) == 1 else None)


def test_starts_and_ends_give_the_same_sessions_in_any_order():
    changes = [Session("a", "", "1"), Session("a", "", "1", "4"), Session("b", "", "3"), Session("c", "", "6")]
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript("".join(MIGRATIONS))
        for order in itertools.permutations([*changes, Session("b", "", "3", "5")]):
            database.execute("DELETE FROM sessions")
            for change in order:
                save_session(database, change)
            ends = database.execute("SELECT ended FROM sessions ORDER BY session").fetchall()
            assert ends == [("3",), ("5",), (None,)]
