"""How long a review takes, and how long an erasure holds the live feed, with many readings in the database.

python benchmarks/stored_readings.py [--readings 10000000] [--wearers 30]

The readings are made up. Ten million need about 9 GB of temporary space.
"""

import argparse
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import harness

from eegaffect_service.messages.message import timestamp_of
from support.server import Server, simulated_model
from support.stored_session import START, Folder, reading, signal

HOP_S, HOUR_S, TARGET_S = 0.5, 3600, 1.0
CLASSES = ("HVHA", "HVLA", "LVHA", "LVLA")


def write_hour(folder, session, hour, seconds, wearers):
    """Through the store itself, with blocks as often as a server makes them. A tenth of the time is withheld."""
    chance = random.Random(hour)
    for first in range(0, round(seconds / HOP_S), 256):
        messages = []
        for step in range(first, min(first + 256, round(seconds / HOP_S))):
            at_s = step * HOP_S
            condition = ("rest", "reading", "sums", "talk")[int(at_s // 300) % 4] if at_s % 300 > 4 else None
            common = {"session": session, "condition": condition, "start": START + hour * HOUR_S}
            for number in range(wearers):
                share, name = chance.random(), f"pupil-{number:03}"
                chances = dict(zip(CLASSES, (share / 2, share / 2, (1 - share) / 2, (1 - share) / 2), strict=True))
                good, common["headset"] = (at_s + 7 * number) % 100 >= 10, f"desk-{number}"
                axes = {"valence": 2 * share - 1, "arousal": 0.0} if good else {}
                messages.append(reading(at_s, chances if good else None, name, **common, **axes))
                if step % 4 == 0:
                    messages.append(signal(at_s, share if good else None, name, **common))
        folder.add(messages)
        folder.make_blocks()
    for track in range(1, 2 * wearers + 1):
        folder.store.blocks.merge(track, least=1)


def copy_first_hour(folder, hours):
    """With SQL, which is many times faster than making each row."""
    with folder.store.changing("write to") as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA secure_delete = OFF;")
        tables = ("readings", "measures", "blocks")
        last = {table: database.execute(f"SELECT max(id) FROM {table}").fetchone()[0] for table in tables}
        for hour in range(1, hours):
            old, new = (timestamp_of(START + each * HOUR_S)[:13] for each in (0, hour))
            moment, json = (f"replace({column}, '{old}', '{new}')" for column in ("time", "json"))
            rows = f"iif(header LIKE '[\"readings%', {last['readings']}, {last['measures']})"
            shift = f"{hour} * iif(merged, {last['blocks']}, {rows})"
            later = f"start_s + {hour * HOUR_S}, end_s + {hour * HOUR_S}"
            columns = {
                "readings": f"label, model, {json}",
                "measures": f"to_send, {json}",
                "blocks": f"merged, first_id + {shift}, last_id + {shift}, {later}, header, bins",
            }
            for table, rest in columns.items():
                database.execute(
                    f"INSERT INTO {table} SELECT NULL, track, {moment}, {rest} FROM {table} WHERE id <= {last[table]}"
                )
        database.execute(
            "UPDATE tracks SET readings_binned = ?, measures_binned = ?", [last[t] * hours for t in tables[:2]]
        )
        database.execute("PRAGMA journal_mode = WAL")
    folder.store.last_id = last["readings"] * hours


def build(path, readings, wearers):
    """One session with nearly all the readings, and then a lesson of up to an hour. Returns their number."""
    hours = max(-(-readings // round(wearers * HOUR_S / HOP_S)), 2)
    seconds = -(-readings * HOP_S // (hours * wearers))
    with closing(Folder(path)) as folder:
        write_hour(folder, "large", 0, seconds, wearers)
        copy_first_hour(folder, hours - 1)
        write_hour(folder, "lesson", hours - 1, seconds, wearers)
        folder.add_session("large", 0, (hours - 2) * HOUR_S + seconds)
        folder.add_session("lesson", (hours - 1) * HOUR_S, (hours - 1) * HOUR_S + seconds)
        return folder.store.last_id


def slowest_of_three(server, path, **query):
    seconds = []
    for _ in range(3):
        began = time.perf_counter()
        server.http.get(path, params=query).raise_for_status()
        seconds.append(time.perf_counter() - began)
    return max(seconds)


def erase_beside_the_feed(server, name):
    """The readings erased, the seconds that took, and the longest wait for a live reading meanwhile."""
    server.http.post("/v1/wearers", json={"name": name}).raise_for_status()
    with server.feed(types="reading") as feed, ThreadPoolExecutor() as pool:
        feed.readings(10)
        arrivals = [time.perf_counter()]
        erasing = pool.submit(server.http.delete, f"/v1/wearers/{name}", timeout=1200)
        while not erasing.done():
            feed.readings(1)
            arrivals.append(time.perf_counter())
    waits = [later - earlier for earlier, later in pairwise(arrivals)]
    return erasing.result().raise_for_status().json()["readings"], sum(waits), max(waits)


def occurrences(path, text):
    count, tail = 0, b""
    with path.open("rb") as file:
        while piece := file.read(1 << 24):
            count, tail = count + (tail + piece).count(text), piece[1 - len(text) :]
    return count


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--readings", type=int, default=10_000_000)
    parser.add_argument("--wearers", type=int, default=30)
    given, path = parser.parse_args(), Path(harness.SCRATCH.name) / "stored"
    total, rows = build(path, given.readings, given.wearers), []
    with Server("--source", "live=sim:1", "--model", simulated_model(), "--hop", 0.1, data_dir=path) as server:
        server.wait_for_state("live", "streaming")
        for session in ("lesson", "large"):
            route = f"/v1/sessions/{session}"
            summary = server.get(f"{route}/summary")
            size = f"{sum(each['readings'] for each in summary['wearers']):,} readings"
            rows += [
                (f"{part.title()} of {size}", slowest_of_three(server, f"{route}/{part}"))
                for part in ("summary", "timeline")
            ]
        zoom = {"since": timestamp_of(START), "until": timestamp_of(START + 120)}
        rows.append(("Two minutes of that timeline", slowest_of_three(server, f"{route}/timeline", **zoom)))
        erased, seconds, wait = erase_beside_the_feed(server, "pupil-001")
        rows.append(("Longest wait for a live reading during an erasure; 0.1 s is usual", wait))
        left = sum(occurrences(file, b"pupil-001") for file in path.glob("readings.sqlite*"))
        size = (path / "readings.sqlite").stat().st_size
    print(f"{harness.hardware()}. {total:,} made-up readings of {given.wearers} wearers, in {size / 1e9:.1f} GB.\n")
    harness.print_table(
        ("What", "Seconds", ""), [(what, f"{s:.2f}", "ok" if s < TARGET_S else "SLOW") for what, s in rows]
    )
    print(f"\nErasing {erased:,} readings took {seconds:.1f} s in all. The name is left {left} times in the database.")
    sys.exit(bool(left) or not erased)


if __name__ == "__main__":
    main()
