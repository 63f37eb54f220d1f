"""The numbering of a room's readings, over every order of events, with a list in place of the broker."""

import json

from hypothesis import given, settings
from hypothesis import strategies as st

from eegaffect_service.cluster import wire
from eegaffect_service.cluster.id_allocator import IdAllocator
from eegaffect_service.storage import outbox
from eegaffect_service.storage.store import Store
from support.broker import reading


class Machine:
    def __init__(self, path, log):
        path.mkdir()
        self.path, self.log, self.made, self.feed = path, log, 0, []
        self.open()

    def open(self):
        self.store = Store(self.path / "db")
        self.id_allocator = IdAllocator(self.store, lambda: None)
        self.id_allocator.join("log", len(self.log))

    def restart(self):
        self.store._database.close()
        self.open()

    def make(self):
        self.made += 1
        (message := reading(self.path.name, self.made)).serialise()
        self.feed += self.id_allocator.admit([message])

    def connect(self):
        self.id_allocator.connected = True

    def disconnect(self):
        self.id_allocator.connected = False
        self.feed += self.id_allocator.show_overdue()

    def send(self):
        for entry in self.store.outbox.after(0, 10**6):
            header = f"{self.store.outbox.place.origin}-{entry.number}"
            if header not in {record.message_id for record in self.log}:
                self.log.append(wire.Record(len(self.log) + 1, wire.READING + "x", entry.body, header))

    def receive(self, most=2):
        self.feed += self.id_allocator.receive(self.log[self.store.outbox.place.sequence :][:most], replayed=False)

    def seen(self):
        return [json.loads(message.json) for message in self.feed]


def identity(each):
    return each["headset"], each["window"]["start_s"]


EVENTS = st.tuples(
    st.integers(0, 1), st.sampled_from(["make", "make", "connect", "disconnect", "send", "receive", "restart"])
)


@settings(max_examples=30)
@given(st.lists(EVENTS, min_size=10, max_size=60))
def test_every_machine_has_each_reading_once_and_an_unmarked_id_means_the_same_on_all(tmp_path_factory, events):
    folder, log = tmp_path_factory.mktemp("room"), []
    *nodes, gateway = machines = [Machine(folder / name, log) for name in ("a", "b", "gateway")]
    settling = [(index, event) for event in ("connect", "send") for index in (0, 1)]
    for index, event in events + settling:
        getattr(nodes[index], event)()
    for machine in machines:
        machine.receive(10**6)
    nodes[0].make(), nodes[0].send()
    for machine in machines:
        machine.receive()
        machine.store.close()

    truth = gateway.seen()
    room = list(map(identity, truth))
    for machine in machines:
        seen = machine.seen()
        assert [each["id"] for each in seen] == list(range(1, len(room) + 1))
        for node in nodes:
            steps = [step for name, step in map(identity, seen) if name == node.path.name]
            assert steps == list(range(1, node.made + 1))
        for each in seen:
            if "local_id" not in each:
                assert each == truth[each["id"] - 1]
                assert set(map(identity, seen[: each["id"]])) == set(room[: each["id"]])
        assert "local_id" not in seen[-1]
    assert not any("local_id" in each for each in truth)


def test_what_is_not_a_reading_is_passed_over_alike_everywhere(tmp_path):
    bodies = [(wire.READING + "x", b"{"), (wire.READING + "x", b'{"headset": 1}'), (wire.LOG + "later", b"")]
    bodies += [(wire.SKIP, b'{"skipped": 1e400}'), (wire.SKIP, b'{"skipped": 10}'), (wire.SKIP, b'{"skipped": 4}')]
    log = [wire.Record(number, subject, body) for number, (subject, body) in enumerate(bodies, 1)]
    machine = Machine(tmp_path / "a", log)
    machine.connect(), machine.make(), machine.send(), machine.receive(10)
    machine.store.close()
    assert [each["id"] for each in machine.seen()] == [2 + 10 + 1]


def test_with_neither_a_disk_nor_a_broker_the_feed_goes_on_in_bounded_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "_MAX_UNWRITTEN", 10)
    machine = Machine(tmp_path / "a", [])
    machine.make()
    machine.store._database.execute("PRAGMA query_only = ON")
    for _ in range(100):
        machine.make()
    assert machine.store.problem
    assert len(machine.feed) == 101

    machine.store._database.execute("PRAGMA query_only = OFF")
    machine.store.flush()
    machine.restart()
    waiting = [entry.shown_as for entry in machine.store.outbox.after(0, 1000)]
    machine.store.close()
    assert waiting[0] == 1
    assert waiting[-10:] == list(range(92, 102))
    assert len(waiting) <= 22
