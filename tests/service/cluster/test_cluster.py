"""Services in one process, around a real NATS server."""

import shutil
import signal
import sys

import pytest

from eegaffect_service.cluster import broker as broker_module
from eegaffect_service.cluster import id_allocator, replication, wire
from eegaffect_service.headsets.room import Conflict
from eegaffect_service.storage.folder import wearer_digest
from support.broker import holds
from support.server import wait_for

WEARER = "wearer-to-forget"


def state(member, name):
    return {each["headset"]: each["state"] for each in member.room.describe()}.get(name)


def test_a_node_that_starts_without_the_broker_sends_a_long_backlog_whole(broker, member):
    broker.kill()
    node = member("node")
    node.make("a", range(3000))
    assert all(each["local_id"] for each in node.readings())
    node.close()
    node = member("node")
    node.make("a", range(3000, 3010))

    broker.start()
    gateway = member("gateway")
    gateway.wait_for_steps("a", range(3010))
    wait_for(lambda: node.store.outbox.size == 0)
    node.make("a", [3010])
    gateway.wait_for_steps("a", range(3011))
    node.wait_for_steps("a", range(3011))
    assert node.readings()[-1] == gateway.readings()[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_frozen_broker_holds_no_reading_back_and_repeats_none(broker, member, monkeypatch):
    node, gateway = member("node"), member("gateway")
    monkeypatch.setattr(id_allocator, "PATIENCE_S", 0.2)
    with monkeypatch.context() as hurried:
        hurried.setattr(broker_module, "_ANSWER_S", 1)
        broker.process.send_signal(signal.SIGSTOP)
        node.make("a", range(20))
        node.wait_for_steps("a", range(20))
        node.wait_for_link(up=False)
    broker.process.send_signal(signal.SIGCONT)
    node.make("a", range(20, 30))
    gateway.wait_for_steps("a", range(30))
    wait_for(lambda: node.store.outbox.size == 0)
    assert node.steps("a") == list(range(30))


def test_a_folder_with_a_past_keeps_it_to_itself_and_the_room_skips_its_ids(member):
    alone = member("node", url=None)
    alone.make("earlier", range(50))
    alone.close()
    gateway, node = member("gateway"), member("node")
    wait_for(lambda: node.store.outbox.place.skipped == 50)
    node.make("a", [0])
    gateway.wait_for_steps("a", [0])
    node.wait_for_steps("a", [0])
    assert gateway.readings() == node.readings()[50:]
    assert gateway.readings()[0]["id"] == 51


def test_ids_go_on_after_the_broker_has_lost_its_data(broker, member):
    node, gateway = member("node"), member("gateway")
    node.make("a", range(10))
    gateway.wait_for_steps("a", range(10))
    wait_for(lambda: node.store.outbox.size == 0)
    broker.kill()
    shutil.rmtree(broker.store)
    node.make("a", range(10, 20))
    broker.start()
    gateway.wait_for_steps("a", range(20))
    newcomer = member("newcomer")
    newcomer.wait_for_steps("a", range(10, 20))
    assert [each["id"] for each in gateway.readings()] == list(range(1, 21))
    assert newcomer.readings() == gateway.readings()[10:]


def test_erasing_reaches_the_node_the_broker_and_a_gateway_that_was_down(broker, member):
    node, asked, absent = member("node"), member("asked"), member("absent")
    for name in (WEARER, "stays", "only-recorded"):
        node.folder.of_headset(name).mkdir(parents=True)
    node.make(WEARER, range(30)), node.make("stays", range(30))
    for each in (asked, absent):
        each.wait_for_steps("stays", range(30))
    absent.close()

    assert asked.erase(WEARER) == {"headset": WEARER, "readings": 30, "files": 0, "pending": False}
    asked.erase("only-recorded")

    assert broker.subjects() == {wire.READING + wearer_digest("stays"): 30, wire.ERASURE: 2}
    node.make("stays", [30])
    returned, newcomer = member("absent"), member("newcomer")
    for each in (node, asked, returned, newcomer):
        each.wait_for_steps("stays", range(31))
        assert each.readings() == node.readings()
        assert not holds(each.folder.path, WEARER)
    assert [each["id"] for each in node.readings()] == list(range(31, 62))
    assert list(node.folder.headsets.iterdir()) == [node.folder.of_headset("stays")]


def test_an_erasure_from_before_a_node_joined_spares_its_wearer_of_that_name(member):
    member("gateway").erase("desk")
    alone = member("node", url=None)
    alone.folder.of_headset("desk").mkdir(parents=True)
    alone.close()
    node = member("node")
    node.make("desk", [0])
    node.wait_for_steps("desk", [0])
    assert node.folder.of_headset("desk").exists()


def test_a_backlog_is_not_sent_if_its_wearer_was_erased_meanwhile(broker, member):
    member("node").close()
    gateway = member("gateway")
    broker.kill()
    node = member("node")
    node.make(WEARER, range(10)), node.make("stays", range(10))
    node.close()
    broker.start()
    gateway.wait_for_link()
    wait_for(lambda: not gateway.erase(WEARER)["pending"])

    node = member("node")
    gateway.wait_for_steps("stays", range(10))
    wait_for(lambda: node.store.outbox.size == 0)
    node.make("stays", [10])
    for each in (node, gateway):
        each.wait_for_steps("stays", range(11))
        assert not each.readings(WEARER)
    assert node.readings()[-1] == gateway.readings()[-1]


def test_a_backlog_that_is_on_its_way_is_erased_too(broker, member, monkeypatch):
    monkeypatch.setattr(replication, "_SEND_AT_ONCE", 50)
    broker.kill()
    node = member("node")
    node.make(WEARER, range(4000))
    node.close()
    broker.start()
    gateway, node = member("gateway"), member("node")
    wait_for(lambda: gateway.store.last_id)
    gateway.erase(WEARER)
    wait_for(lambda: node.store.outbox.size == 0)
    node.make("stays", [0])
    for each in (node, gateway):
        each.wait_for_steps("stays", [0])
        each.wait_for_steps(WEARER, [])
    assert wire.READING + wearer_digest(WEARER) not in broker.subjects()


def test_an_erasure_during_an_outage_follows_later_and_spares_the_next_wearer(broker, member):
    node, gateway = member("node"), member("gateway")
    node.make("desk", range(10))
    for each in (node, gateway):
        each.wait_for_steps("desk", range(10))
    broker.kill()
    node.wait_for_link(up=False)
    assert node.erase("desk")["pending"]
    node.make("desk", range(100, 110))
    broker.start()
    gateway.wait_for_steps("desk", range(100, 110))
    wait_for(lambda: node.store.outbox.size == 0)
    assert node.steps("desk") == list(range(100, 110))


def test_retention_applies_to_the_broker_and_keeps_what_is_young_and_the_erasures(broker, member):
    node = member("node", retention_days=1)
    node.make("a", range(10))
    node.erase("b")
    patient = member("patient", retention_days=1)
    patient.wait_for_steps("a", range(10))
    node.make("a", [10])
    patient.wait_for_steps("a", range(11))
    assert broker.subjects()[wire.READING + wearer_digest("a")] == 11
    member("hasty", retention_days=0.5 / 86_400)
    wait_for(lambda: broker.subjects() == {wire.ERASURE: 1})


def test_a_name_that_a_living_node_holds_is_refused_and_a_stopped_nodes_can_be_taken(member):
    first, gateway = member("first", "desk=sim:1", port=1), member("gateway", port=2)
    wait_for(lambda: state(gateway, "desk") == "streaming")
    with pytest.raises(Conflict, match=f"node {first.room.node} has a headset 'desk' already"):
        member("second", "desk=sim:2", port=3)

    first.close()
    wait_for(lambda: state(gateway, "desk") == "stalled")
    assert state(member("newcomer"), "desk") == "stalled"
    second = member("second", "desk=sim:2", port=3)
    wait_for(lambda: state(gateway, "desk") == "streaming")
    assert [each["node"] for each in gateway.room.describe()] == [second.room.node]
    second.room.remove("desk")
    wait_for(lambda: not gateway.room.describe())


def test_of_two_nodes_that_took_one_name_apart_the_later_gives_way_and_sends_nothing(broker, member, monkeypatch):
    async def refuse(*_):
        raise ConnectionError

    holder = member("holder", "desk=sim:1", port=1)
    with monkeypatch.context() as cut_off:
        cut_off.setattr(broker_module.Broker, "connect", refuse)
        late = member("late", "desk=sim:2", port=2, linked=False)
        late.make("desk", range(100, 110)), late.make("other", range(3))
    holder.make("desk", range(5))

    wait_for(lambda: state(late, "desk") == "error")
    assert f"node {holder.room.node} has a headset 'desk' already" in late.room.describe_named("desk")["detail"]
    holder.wait_for_steps("other", range(3))
    holder.wait_for_steps("desk", range(5))
    assert state(holder, "desk") != "error"
    late.room.remove("desk")
    wait_for(lambda: [each["remote"] for each in late.room.describe()] == [True])


def test_a_broken_report_harms_nobody(broker, member):
    async def babble(client):
        for subject in (wire.ROSTER, wire.SIGNAL):
            for body in (b"", b"[1]", b'{"headsets": [{}]}', b'[{"headset": []}]'):
                await client.publish(subject + "stranger", body)
        await client.flush(30)

    gateway = member("gateway")
    broker.use(babble)
    member("node", "desk=sim:1")
    wait_for(lambda: state(gateway, "desk") == "streaming")
    assert len(gateway.room.describe()) == 1
