"""A long run under random faults, which has to end with flat memory and no reading lost, repeated or misplaced.

python benchmarks/soak.py [--minutes 20] [--headsets 30] [--subscribers 100] [--seed 0]
"""

import argparse
import asyncio
import random
import statistics
import sys
import threading
import time
from collections import Counter
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path

import harness
import orjson
import psutil
from soak_lessons import LOSSY, SHARED, Lessons, LossyLinks
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

from support.lsl_outlet import OutletProcess, marker_outlet
from support.server import Server, headset_path, simulated_model, wait_for

OUTLETS, BOARDS, VISITORS = 4, 2, 2
SPECIAL = OUTLETS + BOARDS + VISITORS + LOSSY + SHARED
ALLOWED_GROWTH_MB = 8


class Subscriber:
    """Follows the whole room, whose ids have to come as 1, 2, 3 and so on, through every reconnect."""

    def __init__(self, server):
        self.server = server
        self.last_id = self.lost = self.repeated = 0
        self.fault = None

    async def run(self):
        while True:
            with suppress(OSError, WebSocketException):
                url = self.server.feed_url(after=self.last_id)
                async with connect(url, proxy=None, ping_interval=None, close_timeout=0) as feed:
                    await self.read(feed)
            await asyncio.sleep(0.5)

    async def read(self, feed):
        while True:
            text = await feed.recv(decode=False)
            if text.startswith(b'{"type":"reading"'):
                self.note(orjson.loads(text)["id"])
            elif text.startswith(b'{"type":"gap","reason":"slow"'):
                return None
            fault, self.fault = self.fault, None
            if fault == "drop":
                return feed.transport.abort()
            if fault == "freeze":
                await asyncio.sleep(40)

    def note(self, reading_id):
        self.repeated += reading_id <= self.last_id
        self.lost += max(reading_id - self.last_id - 1, 0)
        self.last_id = max(self.last_id, reading_id)


class Faults:
    """Each method is one fault, and returns once it has been mended as a person would."""

    def __init__(self, server, outlets, subscribers, lessons, seed):
        self.server, self.outlets, self.subscribers = server, outlets, subscribers
        self.lessons = lessons
        self.random = random.Random(seed)
        self.done = Counter()

    def one(self):
        faults = (
            self.outlet_killed,
            self.outlet_frozen,
            self.board_killed,
            self.headset_replaced,
            self.recording_switched,
        )
        fault = self.random.choice([*faults, self.subscribers_dropped, self.subscriber_frozen])
        fault()
        self.lessons.step()
        self.done[fault.__name__.replace("_", " ")] += 1

    def outlet_killed(self):
        self.outlets[number := self.random.randrange(OUTLETS)].kill()
        time.sleep(self.random.uniform(0, 3))
        self.outlets[number] = outlet(number, self.random.sample(["F3", "C4", "Pz"], 3))

    def outlet_frozen(self):
        (chosen := self.random.choice(self.outlets)).freeze()
        time.sleep(self.random.uniform(1, 10))
        chosen.thaw()

    def board_killed(self):
        with suppress(psutil.Error, IndexError):
            boards = [child for child in self.server.children() if "resource_tracker" not in str(child.cmdline())]
            self.random.choice(boards).kill()

    def headset_replaced(self):
        name = f"visitor-{self.random.randrange(VISITORS)}"
        self.server.http.delete(headset_path(name)).raise_for_status()
        self.server.add(f"{name}=sim:{self.random.randrange(1000)}")

    def recording_switched(self):
        path = headset_path(f"visitor-{self.random.randrange(VISITORS)}", "/recording")
        self.server.http.request(self.random.choice(["PUT", "DELETE"]), path).raise_for_status()

    def subscribers_dropped(self):
        for subscriber in self.random.choices(self.subscribers, k=5):
            subscriber.fault = "drop"

    def subscriber_frozen(self):
        self.random.choice(self.subscribers).fault = "freeze"


def outlet(number, channels=("F3", "C4", "Pz")):
    return OutletProcess(f"soak-{number}", channels, seed=number, nan_every_s=45)


def room(headsets):
    sources = [f"lsl:soak-{number}" for number in range(OUTLETS)]
    sources += [f"board-{number}=brainflow:synthetic?process=true" for number in range(BOARDS)]
    sources += [f"visitor-{number}=sim:{number}" for number in range(VISITORS)]
    sources += [f"lsl:lossy-{number}" for number in range(LOSSY)]
    sources += [f"shared-{number}=sim:{number}?markers=soak-markers" for number in range(SHARED)]
    sources += [f"steady-{number}=sim:{number}" for number in range(headsets - len(sources))]
    return [part for source in sources for part in ("--source", source)]


def soak(server, faults, seconds):
    """Returns the last id from before the server was killed, and its memory in megabytes from then on."""
    wait_for(lambda: all(subscriber.last_id for subscriber in faults.subscribers), "the first readings")
    faults.lessons.begin()
    server.kill()
    server.start()
    restarted_at = server.get("/v1/readings", order="desc", limit=1)[0]["id"]
    process, memory, end = psutil.Process(server.process.pid), [], time.monotonic() + seconds
    while time.monotonic() < end:
        faults.one()
        time.sleep(1)
        memory.append((1 - (end - time.monotonic()) / seconds, process.memory_info().rss / 1e6))
    return restarted_at, memory


def holes_in_steady_headsets(readings):
    """Windows that are missing or doubled in headsets that had no fault."""
    starts = {}
    for reading in readings:
        if reading["headset"].startswith("steady"):
            starts.setdefault(reading["headset"], []).append(reading["window"]["start_s"])
    return sum(later - earlier != 0.5 for each in starts.values() for earlier, later in pairwise(each))


def verdicts(server, subscribers, lessons, restarted_at, memory):
    """Rows of what was measured, its value, and whether that passes."""
    wait_for(lambda: {each["state"] for each in server.headsets().values()} == {"streaming"}, "every headset's return")
    skipped = sum(each["skipped"] for each in server.headsets().values())
    stored = server.readings(limit=10_000)
    with suppress(AssertionError):
        wait_for(lambda: all(subscriber.last_id >= stored[-1]["id"] for subscriber in subscribers))
    lost = sum(each.lost + max(stored[-1]["id"] - each.last_id, 0) for each in subscribers)
    repeated = sum(each.repeated for each in subscribers)
    holes = holes_in_steady_headsets(reading for reading in stored if reading["id"] > restarted_at)
    # The first part is left out: bounded buffers are still filling then.
    early, late = (statistics.median(mb for at, mb in memory if a <= at < b) for a, b in ((0.25, 0.5), (0.8, 2)))
    return [
        ("Readings stored, of those numbered", f"{len(stored)} of {stored[-1]['id']}", len(stored) == stored[-1]["id"]),
        ("Readings lost, over all subscribers", lost, lost == 0),
        ("Readings repeated", repeated, repeated == 0),
        ("Windows skipped, or missing from headsets without faults", skipped + holes, skipped + holes == 0),
        *lessons.verdicts(stored),
        ("Memory, second quarter and last fifth", f"{early:.0f} MB, {late:.0f} MB", late - early < ALLOWED_GROWTH_MB),
        ("Tracebacks in the log", server.log.count("Traceback"), "Traceback" not in server.log),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for flag, default in (("--minutes", 20.0), ("--headsets", 30), ("--subscribers", 100), ("--seed", 0)):
        parser.add_argument(flag, type=type(default), default=default)
    given = parser.parse_args()
    if given.minutes < 1 or given.headsets <= SPECIAL or given.subscribers < 1:
        parser.error(f"needs a minute, a subscriber, and more than {SPECIAL} headsets")

    with ExitStack() as running:
        outlets = [outlet(number) for number in range(OUTLETS)]
        running.callback(lambda: [each.kill() for each in outlets])
        running.enter_context(LossyLinks())
        markers, folder = running.enter_context(marker_outlet("soak-markers")), Path(harness.SCRATCH.name) / "soak"
        flags = ("--model", simulated_model("emd-svm"), *room(given.headsets))
        server = running.enter_context(Server(*flags, data_dir=folder))
        subscribers = [Subscriber(server) for _ in range(given.subscribers)]
        loop = asyncio.new_event_loop()
        threading.Thread(target=loop.run_forever, daemon=True).start()
        following = [asyncio.run_coroutine_threadsafe(subscriber.run(), loop) for subscriber in subscribers]
        running.callback(lambda: [each.cancel() for each in following])
        lessons = Lessons(server, folder, markers, given.seed)
        faults = Faults(server, outlets, subscribers, lessons, given.seed)
        restarted_at, memory = soak(server, faults, given.minutes * 60)
        rows = verdicts(server, subscribers, lessons, restarted_at, memory)
        slow = server.metric("eegaffect_slow_clients_total")

    print(f"{given.minutes:g} minutes, {given.headsets} simulated headsets, {given.subscribers} subscribers.")
    print(f"{harness.hardware()}. Subscribers fell behind {slow:.0f} times.")
    print("Megabytes over the run:", *(f"{megabytes:.0f}" for _, megabytes in memory[:: len(memory) // 20 + 1]))
    print(f"Faults: server killed 1, {', '.join(f'{fault} {count}' for fault, count in faults.done.items())}.\n")
    harness.print_table(("Check", "Result", ""), [(*row, "ok" if passed else "FAILED") for *row, passed in rows])
    sys.exit(not all(passed for *_, passed in rows))


if __name__ == "__main__":
    main()
