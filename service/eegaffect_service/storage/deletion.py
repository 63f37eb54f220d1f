"""The steps of erasing and of retention. Each is short, and only the journal's thread runs them."""

from eegaffect_service.storage.append_only import TABLES, empty_some, remove_some_empty, rewrite
from eegaffect_service.storage.store import Store
from eegaffect_service.storage.tracks import Owner

_DELETING = "finish deleting from"


class Deletion:
    """A method with `some` in its name counts what it deleted. Call it until that is 0."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def drop_unsent(self, test: str, name: str) -> int:
        """Take readings out of the outbox, as `Outbox.drop` does."""
        with self._store.changing(_DELETING):
            self._store.commit_outbox()
            return self._store.outbox.drop(test, name)

    def some_readings(self, owner: Owner, up_to: int) -> int:
        """Those up to an id, but for any that are in the outbox now: they were made after the erasure."""
        test = f"{_tracks_of(owner)} AND id <= ?2 AND id NOT IN (SELECT shown_as FROM outbox WHERE {owner.test})"
        with self._store.changing(_DELETING) as database:
            return self._store.drop_unstored(owner, up_to) + empty_some(database, "readings", test, owner.name, up_to)

    def some_session_data(self, owner: Owner, *, spare_own: bool = False) -> int:
        """Events and measures. `spare_own` keeps those that this server made for the broker."""
        test = _tracks_of(owner) + (" AND NOT to_send" if spare_own else "")
        with self._store.changing(_DELETING) as database:
            return sum(empty_some(database, table, test, owner.name) for table in ("events", "measures"))

    def has_shared_session_data(self, owner: Owner) -> bool:
        """Whether this server has made events or measures of the owner's for the broker."""
        with self._store.changing("read") as database:
            chosen = (
                f"SELECT 1 FROM {table} WHERE {_tracks_of(owner)} AND to_send" for table in ("events", "measures")
            )
            return any(database.execute(f"{each} LIMIT 1", [owner.name]).fetchone() for each in chosen)

    def some_blocks(self, owner: Owner) -> int:
        """All of them, after the rows. They are made again from the rows that stay."""
        with self._store.changing(_DELETING) as database:
            if deleted := empty_some(database, "blocks", _tracks_of(owner), owner.name):
                return deleted
            self._store.blocks.start_again(owner.test, owner.name)
            database.execute(f"UPDATE tracks SET details = '{{}}' WHERE {owner.test}", [owner.name])
            return 0

    def some_before(self, moment: str) -> int:
        """Whatever is older, of every kind."""
        with self._store.changing(_DELETING) as database:
            deleted = sum(empty_some(database, table, "time < ?", moment) for table in TABLES)
            return deleted + sum(remove_some_empty(database, table) for table in TABLES)

    def finish_before(self, moment: str) -> None:
        """After `some_before`: drop unsent readings, sessions that ended earlier, and names that are left over."""
        with self._store.changing(_DELETING) as database:
            if self._store.outbox.size:
                self._store.commit_outbox()
                self._store.outbox.drop_before(moment)
            database.execute("DELETE FROM sessions WHERE ended < ?", [moment])
            self._store.tracks.drop_empty()

    def forget_names(self) -> None:
        """Drop the names that no row needs, with every copy that SQLite has left in the small tables."""
        with self._store.changing(_DELETING) as database, database:
            database.execute("BEGIN")
            self._store.tracks.drop_empty()
            self._store.tracks.erasures += 1
            for table in ("tracks", "outbox"):
                rewrite(database, table)

    def empty_log(self) -> bool:
        """Empty SQLite's write-ahead log, which holds earlier versions of pages. False while a reader needs it."""
        with self._store.changing(_DELETING, wait_s=0.05) as database:
            return not database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]


def _tracks_of(owner: Owner) -> str:
    return f"track IN (SELECT key FROM tracks WHERE {owner.test})"
