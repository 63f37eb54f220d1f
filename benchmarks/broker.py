"""CPU time per message on a node, the broker and a gateway, and what 10,000 headsets would need by those figures.

python benchmarks/broker.py [--seconds 8]
"""

import argparse
import asyncio
import json
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import harness
import psutil

from eegaffect_service.cluster import wire
from eegaffect_service.messages.message import to_json
from eegaffect_service.storage.folder import wearer_digest
from support.broker import Broker, Member, reading
from support.server import Server, simulated_model, wait_for

FOLDER = Path(harness.SCRATCH.name)
HEADSETS, PER_NODE, TICK_S = 500, 4, 0.01
# Messages per headset and second.
RATES = {"reading": 2, "signal": 2, "status": 1}
WHOLE = 10_000


def real_messages(broker):
    """A report and a signal message of a real node with one 8-channel headset, to copy."""

    async def overhear(client):
        signals, reports = await client.subscribe(f"{wire.SIGNAL}*"), await client.subscribe(f"{wire.ROSTER}*")
        signal = await signals.next_msg(60)
        return json_of(await reports.next_msg(60)), json_of(signal)[0]

    source = "sim:1?channels=Fp1,Fp2,F3,F4,C3,C4,O1,O2"
    with closing(Member(FOLDER / "real", broker.url, source, model=simulated_model("emd-svm"))):
        return broker.use(overhear)


def json_of(message):
    return json.loads(message.data)


def letters(report, signal):
    """By kind: one round of subjects and bodies for the whole room, and how many messages each of them holds."""
    found = {"reading": ([], 1), "signal": ([], 1), "status": ([], PER_NODE)}
    for node in range(HEADSETS // PER_NODE):
        names = [f"desk-{node}-{seat}" for seat in range(PER_NODE)]
        headsets = [report["headsets"][0] | {"headset": name} for name in names]
        body = to_json(report | {"headsets": headsets, "since": dict.fromkeys(names, 1.0)})
        found["status"][0].append((f"{wire.ROSTER}{node}", body))
        for name in names:
            (message := reading(name, 0)).serialise()
            found["reading"][0].append((wire.READING + wearer_digest(name), message.json))
            found["signal"][0].append((f"{wire.SIGNAL}{node}", to_json([signal | {"headset": name}])))
    return found


async def load(kind, rounds, seconds, client):
    """Send one kind at the room's own pace, and return how many messages that was."""
    (chosen, each), sent, start = rounds[kind], 0, time.monotonic()
    receipts = client.new_inbox()
    await client.subscribe(receipts, cb=ignore)
    while (elapsed := time.monotonic() - start) < seconds:
        while sent < elapsed * RATES[kind] * len(chosen):
            stored = {"reply": receipts, "headers": {wire.MESSAGE_ID_HEADER: f"{start}-{sent}"}}
            await client.publish(*chosen[sent % len(chosen)], **stored if kind == "reading" else {})
            sent += 1
        await asyncio.sleep(TICK_S)
    await client.flush(60)
    await asyncio.sleep(1)
    return sent * each


async def ignore(_):
    pass


def microseconds(processes, work):
    """Each process's CPU time per message, where `work` returns how many there were."""
    before = [sum(process.cpu_times()[:2]) for process in processes]
    count = work()
    return [(sum(each.cpu_times()[:2]) - start) / count * 1e6 for each, start in zip(processes, before, strict=True)]


def on_a_node(url, seconds):
    """From publishing a reading to its being stored with its id, at a small node's pace, where nothing is batched."""

    def work():
        for step in range(count := round(seconds * 50)):
            node.journal.publish(reading("desk", step))
            time.sleep(1 / 50)
        wait_for(lambda: not node.store.outbox.size)
        return count

    with closing(Member(FOLDER / f"node-{bool(url)}", url)) as node:
        return microseconds([psutil.Process()], work)[0]


def size_of(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def measure(seconds):
    with Broker(FOLDER / "small") as broker:
        node = [on_a_node(url, seconds) for url in (None, broker.url)]
        rounds = letters(*real_messages(broker))
    with Broker(FOLDER / "large") as broker:

        def costs(kind, *servers):
            processes = [psutil.Process(each.process.pid) for each in (broker, *servers)]
            return microseconds(processes, lambda: broker.use(partial(load, kind, rounds, seconds)))

        Member(FOLDER / "opener", broker.url).close()
        alone = {kind: costs(kind)[0] for kind in RATES}
        with Server("--nats", broker.url, data_dir=FOLDER / "gateway") as gateway:

            def wait_until_level():
                total = sum(broker.subjects().values())
                return wait_for(lambda: gateway.get("/v1/readings", after=total - 1)) and total

            wait_until_level()
            served = {kind: costs(kind, gateway) for kind in reversed(RATES)}
            total = wait_until_level()
            assert len(gateway.headsets()) == HEADSETS
        stored = [size_of(folder) / total for folder in (broker.store, FOLDER / "gateway")]
    sizes = {kind: len(chosen[0][1]) / each for kind, (chosen, each) in rounds.items()}
    rows = {kind: (sizes[kind], alone[kind], max(served[kind][0] - alone[kind], 0), served[kind][1]) for kind in RATES}
    return node, rows, stored


def sizing(rows, per_room, per_node):
    size, taking, passing, following = (sum(RATES[kind] * row[at] for kind, row in rows.items()) for at in range(4))
    rooms, servers = -(-WHOLE // per_room), -(-per_room // per_node) + 1
    return (
        f"{rooms} of {per_room:,}, {per_node} per node",
        servers,
        f"{per_room * following / 1e6:.2f}",
        f"{per_room * size * 8 / 1e6:.1f}",
        f"{WHOLE * (taking + servers * passing) / 1e6:.1f}",
        f"{WHOLE * servers * size * 8 / 1e6:,.0f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=8.0, help="of each of the eight measurements")
    node, rows, stored = measure(parser.parse_args().seconds)
    print(f"{harness.hardware()}. CPU time in microseconds, at the pace of {HEADSETS} simulated headsets.\n")
    header = ("Message", "Per headset and second", "Bytes", "Broker, to take it", "Broker, per server", "Each server")
    harness.print_table(header, [(kind, RATES[kind], *map(round, row)) for kind, row in rows.items()])
    print(f"\nA node's own reading, unbatched: {node[0]:.0f} without a broker, {node[1]:.0f} through one.")
    print(f"Stored bytes per reading: {stored[0]:.0f} on the broker, {stored[1]:.0f} on each server.\n")
    header = ("Rooms", "Servers per room", "Cores per server", "Mbit/s per server", "Broker's cores", "Broker's Mbit/s")
    harness.print_table(header, [sizing(rows, *plan) for plan in ((32, 4), (500, 100), (WHOLE, 200), (WHOLE, 4))])


if __name__ == "__main__":
    main()
