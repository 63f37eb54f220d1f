"""A real NATS server, two nodes and two gateways, each in its own process."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import pairwise
from types import SimpleNamespace

import pytest

from eegaffect_service.client import Client
from eegaffect_service.messages.schemas import FEED_MESSAGES
from support.broker import Broker
from support.command_line import refusal
from support.server import Server, headset_path, simulated_model, wait_for


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    folder, model = tmp_path_factory.mktemp("room"), simulated_model()
    with ExitStack() as running:

        def server(name, *flags):
            return running.enter_context(Server("--nats", broker.url, *flags, data_dir=folder / name))

        broker = running.enter_context(Broker(folder / "broker"))
        nodes = [(name, "--model", model, "--source", f"{name}=sim:1?speed=5") for name in "ab"]
        with ThreadPoolExecutor() as starting:
            a, b, left, right = starting.map(lambda given: server(*given), [*nodes, ["left"], ["right"]])
        yield SimpleNamespace(broker=broker, a=a, b=b, left=left, right=right, servers=(a, b, left, right))


def identity(reading):
    return reading["headset"], reading["time"], reading["window"]["start_s"]


def newest(server, **query):
    return next((each["id"] for each in server.get("/v1/readings", order="desc", limit=1, **query)), 0)


def wait_for_more(server, name, count=5):
    start = newest(server)
    wait_for(lambda: len(server.get("/v1/readings", headset=name, after=start)) >= count, lambda: server.log)


def test_every_server_shows_the_whole_room(room):
    shapes = {shape.__name__.lower(): shape for shape in FEED_MESSAGES}
    for server in room.servers:
        wait_for(lambda: server.headsets().keys() == {"a", "b"})  # noqa: B023
        with server.feed() as feed:
            for name in "ab":
                feed.until(type="reading", headset=name), feed.until(type="signal", headset=name)
        assert {status["headset"] for status in feed.of_type("status")} == {"a", "b"}
        assert feed.hello["models"] == server.get("/v1/models") == room.a.get("/v1/models")
        for message in (feed.hello, *feed.seen):
            assert not shapes[message["type"]].model_validate(message).model_extra
    assert {name: each["remote"] for name, each in room.a.headsets().items()} == {"a": False, "b": True}
    assert room.left.get(headset_path("a"))["node"].endswith(f":{room.a.port}")
    assert room.left.get("/healthz") == {"status": "ok", "storage": "ok", "broker": "ok"}


def test_raw_eeg_stays_on_its_node(room):
    async def overhear(client):
        everything = await client.subscribe("eegaffect.>")
        return [await everything.next_msg(60) for _ in range(60)]

    asked = {"headset": "a", "types": "trace,signal"}
    with room.a.feed(**asked) as local, room.left.feed(**asked) as remote:
        local.until(type="trace")
        heard = room.broker.use(overhear)
        remote.next(), remote.next()
    assert {message.subject.split(".")[2] for message in heard} >= {"log", "roster", "signal"}
    assert not [message for message in heard if b'samples":' in message.data]
    assert not remote.of_type("trace")


def test_another_nodes_headset_is_neither_changed_nor_doubled(room, tmp_path):
    node = room.a.headsets()["a"]["node"]
    room.left.wait_for_state("a", "streaming")
    for answer in (
        room.left.http.patch(headset_path("a"), json={"model": None}),
        room.left.http.put(headset_path("a", "/recording")),
        room.left.http.delete(headset_path("a")),
        room.left.http.post("/v1/headsets", json={"source": "a=sim:9"}),
    ):
        assert (answer.status_code, node in answer.json()["detail"]) == (409, True)
    flags = ("--nats", room.broker.url, "--port", 0, "--data-dir", tmp_path)
    assert f"The node {node} has a headset 'a' already" in refusal("serve", "--source", "a=sim:9", *flags)


def test_nothing_is_lost_or_repeated_while_the_broker_a_node_and_a_gateway_are_killed(room):
    followed = {server: [] for server in room.servers}

    def follow(server):
        for message in Client(server.url, after=0).messages(["reading"]):
            followed[server] += [message] if message["type"] != "hello" else []
            if last and message.get("id", 0) >= last:
                return

    last = 0
    followers = [threading.Thread(target=follow, args=[server], daemon=True) for server in room.servers]
    for watcher in followers:
        watcher.start()

    room.broker.kill()
    room.left.wait_for_state("a", "stalled")
    wait_for(lambda: room.a.get("/healthz")["status"] == "degraded" and room.a.headsets()["a"]["warnings"])
    wait_for_more(room.a, "a"), wait_for_more(room.b, "b")
    assert room.a.metric("eegaffect_unsent") >= 5
    assert room.a.metric("eegaffect_broker_ok") == 0
    # With a backlog that nobody else has.
    room.a.kill()
    room.broker.start()
    wait_for_more(room.left, "b")
    room.a.start()
    wait_for_more(room.left, "a")

    room.left.wait_for_state("b", "streaming")
    room.b.kill()
    assert "silent" in room.left.wait_for_state("b", "stalled")["detail"]
    room.b.start()
    room.left.wait_for_state("b", "streaming")

    with room.left.feed(after=0, types="reading") as feed:
        feed.until(type="reading", id=newest(room.left))
        room.left.kill()
    moved = feed.seen
    wait_for_more(room.right, "a")
    with room.right.feed(after=moved[-1]["id"], types="reading") as feed:
        feed.until(type="reading", id=newest(room.right) + 1)
    moved += feed.seen
    # Back to a gateway that is behind this client, and cannot catch up yet.
    room.broker.kill()
    room.left.start()
    with room.left.feed(after=moved[-1]["id"], types="reading") as feed:
        assert feed.hello["last_id"] < moved[-1]["id"]
        room.broker.start()
        feed.readings(5, headset="a"), feed.readings(5, headset="b")
    moved += feed.seen

    def agreed():
        latest = min(map(newest, room.servers))
        first, *others = (server.get("/v1/readings", after=latest - 1, limit=1) for server in room.servers)
        return latest >= moved[-1]["id"] and others == [first] * 3 and latest

    last = wait_for(agreed, "the ids to agree")
    for watcher in followers:
        watcher.join(90)
    truth = room.right.readings(before=last + 1)
    assert [each["id"] for each in truth] == list(range(1, last + 1))
    assert len(set(map(identity, truth))) == last
    assert moved == truth[: len(moved)]
    assert room.left.readings(before=last + 1) == truth
    for server in room.servers:
        assert followed[server][:last] == server.readings(before=last + 1)
        assert sorted(map(identity, followed[server][:last])) == sorted(map(identity, truth))
        assert "Traceback" not in server.log
    for name in "ab":
        starts = [each["window"]["start_s"] for each in truth if each["headset"] == name]
        assert sum(later < earlier for earlier, later in pairwise(starts)) == 1, "Each node started again once."
        assert [each for each in followed[getattr(room, name)] if "local_id" in each]


def test_an_id_that_the_room_never_gave_is_answered_with_a_gap(room):
    with room.left.feed(after=10**12, types="reading") as feed:
        assert feed.next()["reason"] == "unknown_id"


def test_erasing_at_a_gateway_reaches_the_node(room):
    room.b.http.put(headset_path("b", "/recording")).raise_for_status()
    wait_for(lambda: room.b.http.get(headset_path("b", "/files")).status_code == 200)
    wait_for(lambda: room.left.get("/healthz")["status"] == "ok")
    room.b.http.delete(headset_path("b")).raise_for_status()
    wait_for(lambda: "b" not in room.left.headsets())

    erased = room.left.http.delete(headset_path("b", "/data")).json()

    assert erased["readings"] > 0
    assert not erased["pending"]
    wait_for(lambda: not any(server.get("/v1/readings", headset="b") for server in room.servers))
    assert room.b.http.get(headset_path("b", "/files")).status_code == 404
    assert [server.stop() for server in room.servers] == [0] * 4
    assert not [server.log for server in room.servers if "Traceback" in server.log]
