import asyncio
import re
import socket
from unittest.mock import Mock

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.frames import Frame, Opcode

from eegaffect_service.client import Client
from eegaffect_service.feed.hub import Hub
from eegaffect_service.feed.subscriber import Interest, Subscriber, frame
from eegaffect_service.messages import schemas
from support import broker
from support.server import Server, headset_path, simulated_model, wait_for

FAST = "?speed=20"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    sources = ("--source", f"a=sim:1{FAST}", "--source", f"b=sim:2{FAST}")
    flags = ("--model", simulated_model(), "--max-clients", 6)
    with Server(*sources, *flags, data_dir=tmp_path_factory.mktemp("data")) as running:
        yield running


def ids(readings):
    return [reading["id"] for reading in readings]


def test_every_message_fits_its_published_schema(server):
    with server.feed(headset="a", types="status,reading,signal,trace", after=10**15) as feed:
        for kind in ("gap", "status", "reading", "signal", "trace"):
            feed.until(type=kind)
    shapes = {shape.__name__.lower(): shape for shape in schemas.FEED_MESSAGES}
    for message in (feed.hello, *feed.seen):
        assert not shapes[message["type"]].model_validate(message).model_extra
    assert {shape.__name__ for shape in shapes.values()} <= server.get("/openapi.json")["components"]["schemas"].keys()


def test_hello_says_that_the_model_is_simulated_and_so_does_the_log(server):
    with server.feed() as feed:
        (model,) = feed.hello["models"]
        assert feed.until(type="reading")["model"] == model["id"]
    assert {"a", "b"} <= {headset["headset"] for headset in feed.hello["headsets"]}
    assert model["simulated"]
    assert model["cautions"]
    assert all(caution in server.log for caution in model["cautions"])


def test_a_client_gets_only_the_headsets_and_types_that_it_asks_for(server):
    with server.feed(headset="b", types="signal") as narrow, server.feed() as usual:
        for _ in range(3):
            narrow.next()
            usual.until(type="signal", headset="a")
    assert {(message["type"], message["headset"]) for message in narrow.seen} == {("signal", "b")}
    assert {message["type"] for message in usual.seen} == {"status", "reading", "signal"}


def test_traces_are_thinned(server):
    with server.feed(headset="a", types="trace") as feed:
        trace = feed.next()
    assert trace["rate"] <= 64
    assert list(trace["samples"]) == server.headsets()["a"]["channels"]


def test_resuming_gives_each_missed_reading_once_and_in_order(server):
    with server.feed() as feed:
        before = feed.readings(5)
    wait_for(lambda: server.get("/v1/readings", after=before[-1]["id"] + 30))
    with server.feed(after=before[-1]["id"]) as feed:
        feed.until(lambda reading: reading["id"] > feed.hello["last_id"] + 30, type="reading")
    got = before + feed.of_type("reading")
    assert ids(got) == list(range(got[0]["id"], got[-1]["id"] + 1))
    assert got == server.readings(after=got[0]["id"] - 1, before=got[-1]["id"] + 1)
    assert not feed.of_type("gap")


def test_an_id_from_another_server_gives_a_gap_and_then_the_live_feed(server):
    with server.feed(after=10**12, types="reading") as feed:
        gap, reading = feed.next(), feed.next()
    assert (gap["type"], gap["reason"], reading["id"]) == ("gap", "unknown_id", gap["until"] + 1)


def test_a_live_client_is_told_of_readings_that_the_broker_no_longer_had():
    hub, connection = Hub(0, print), Mock(**{"is_closing.return_value": False, "get_write_buffer_size.return_value": 0})
    batch = [broker.reading("a", step) for step in range(3)]
    for reading, number in zip(batch, (1, 5, 6), strict=True):
        reading.serialise()
        reading.number(number)

    async def deliver():
        hub.attach(asyncio.get_running_loop())
        hub.join(Subscriber(connection, Interest(), 0))
        hub.deliver(batch)
        await asyncio.sleep(0)

    asyncio.run(deliver())
    sent = b"".join(call.args[0] for call in connection.write.call_args_list)
    gap = b'"not_stored","after":1,"until":4,"missed":3'
    assert re.findall(rb'"id":\d|"not_stored".*?"missed":\d', sent) == [b'"id":1', gap, b'"id":5', b'"id":6']
    assert [reading.id for reading in hub.recent] == [5, 6]


def test_a_client_that_never_reads_gets_a_gap_and_delays_nobody(server):
    frozen = socket.socket()
    frozen.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    frozen.connect(("127.0.0.1", server.port))
    pausing = Client(server.url, headsets=["flood", "a"]).messages(["reading", "trace"])
    start = next(pausing)["last_id"]
    with server.feed({"sock": frozen, "max_queue": 1}, headset=["flood", "a"], types="reading,trace") as slow:
        flood = server.add("flood=sim:3?speed=300", model=None)
        with server.feed(headset="a") as healthy:
            wait_for(lambda: healthy.readings(5) and server.metric("eegaffect_slow_clients_total") >= 2)
            last = healthy.readings(5)[-1]["id"]
        server.http.delete(headset_path(flood))
        gap = slow.until(type="gap")
        after_gap = slow.until(type="reading")
    steps = [reading["window"]["end_s"] for reading in healthy.of_type("reading")]
    assert steps == [steps[0] + 0.5 * step for step in range(len(steps))]
    assert not healthy.of_type("gap")
    assert gap["reason"] == "slow"
    assert gap["missed"] == len(server.readings(headset="a", after=gap["after"], before=gap["until"] + 1)) > 0
    assert all(reading["id"] <= gap["after"] for reading in slow.of_type("reading")[:-1])
    assert after_gap["id"] > gap["until"]

    # The Python client fell behind too, and fetches what it missed by itself.
    got = []
    while last not in ids(got):
        got += [message for message in [next(pausing)] if message["type"] in ("reading", "gap")]
    pausing.close()
    assert got == server.readings(headset="a", after=start, before=last + 1)


@pytest.mark.parametrize("query", [{"after": "x"}, {"after": "-1"}, {"types": "all"}, {"types": "trace"}])
def test_a_bad_query_is_refused_with_its_cause(server, query):
    with pytest.raises(InvalidStatus) as refusal:
        server.feed(**query)
    assert refusal.value.response.status_code == 400
    assert b"detail" in refusal.value.response.body


def test_clients_past_the_limit_are_refused_until_one_leaves(server):
    wait_for(lambda: server.metric("eegaffect_clients") == 0)
    feeds = [server.feed(types="status") for _ in range(6)]
    with pytest.raises(InvalidStatus) as refusal:
        server.feed()
    assert refusal.value.response.status_code == 503
    for feed in feeds:
        feed.connection.close()
    wait_for(lambda: server.metric("eegaffect_clients") == 0)


def test_an_oversized_message_closes_only_its_own_connection(server):
    with server.feed(types="status") as rude, server.feed() as other:
        rude.connection.send("x" * 70_000)
        with pytest.raises(ConnectionClosed):
            rude.until(type="never")
        assert other.readings(3)


def test_quality_and_band_power_come_without_a_model(server):
    with server.feed(headset="plain") as feed:
        server.add("plain=sim:4", model=None)
        first = feed.until(type="signal")
        server.http.delete(headset_path("plain"))
        feed.until(type="status", removed=True)
    assert set(first["quality"].values()) == {"good"}
    assert all(power["alpha"] > 0 for power in first["band_power"].values())
    assert [status["state"] for status in feed.of_type("status")] == ["connecting", "warming_up", "streaming", "ended"]
    assert not feed.of_type("reading")


@pytest.mark.parametrize("size", [0, 125, 126, 65_535, 65_536])
def test_frames_are_those_of_the_websockets_library(size):
    assert frame(b"x" * size) == Frame(Opcode.TEXT, b"x" * size).serialize(mask=False)
