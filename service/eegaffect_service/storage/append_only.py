"""Deleting that leaves no byte behind, without rewriting the database.

With `secure_delete`, SQLite overwrites a deleted row with zeros. But a deletion can also move neighbouring rows to
other pages, and a moved row may leave a copy in a page's unused space, which nothing overwrites later. So in the large
tables a row that holds data never moves: rows are added only at the end, are erased by emptying them where they are,
and are removed only far from any row that is in use. The small tables are rewritten whole.
"""

import sqlite3

# Every column but the id.
TABLES = {
    "readings": ("track", "time", "label", "model", "json"),
    "measures": ("track", "time", "to_send", "json"),
    "events": ("track", "time", "to_send", "json"),
    "blocks": ("track", "time", "merged", "first_id", "last_id", "start_s", "end_s", "header", "bins"),
}
# Small steps let live readings pass in between.
ROWS_AT_ONCE = 500
# A deletion rearranges up to three neighbouring pages, and a page holds about 400 empty rows at most.
_MARGIN_ROWS = 2000


def empty_some(database: sqlite3.Connection, table: str, test: str, *values: object) -> int:
    """Erase a few of the rows that pass an SQL test, and count them."""
    nulls = ", ".join(f"{column} = NULL" for column in TABLES[table])
    chosen = f"SELECT id FROM {table} WHERE {test} LIMIT {ROWS_AT_ONCE}"
    return database.execute(f"UPDATE {table} SET {nulls} WHERE id IN ({chosen})", values).rowcount


def remove_some_empty(database: sqlite3.Connection, table: str) -> int:
    """Free the space of a few empty rows at the table's start, and count them."""
    start = f"SELECT id, time IS NULL FROM {table} ORDER BY id LIMIT {ROWS_AT_ONCE + _MARGIN_ROWS}"
    rows = database.execute(start).fetchall()
    empty = next((index for index, (_, is_empty) in enumerate(rows) if not is_empty), len(rows))
    if empty <= _MARGIN_ROWS:
        return 0
    return database.execute(f"DELETE FROM {table} WHERE id < ?", [rows[empty - _MARGIN_ROWS][0]]).rowcount


def rewrite(database: sqlite3.Connection, table: str) -> None:
    """Inside a transaction: move a small table to fresh pages, which overwrites all the old ones."""
    database.execute(f"CREATE TABLE spare AS SELECT * FROM {table}")
    database.execute(f"DELETE FROM {table}")
    database.execute(f"INSERT INTO {table} SELECT * FROM spare")
    database.execute("DROP TABLE spare")
