"""Messages that a released node put on the broker. The fixture must never be written again."""

import json
from contextlib import closing

import pytest

from eegaffect_service.messages.schemas import Reading
from support.broker import Broker, Member
from support.environment import REPOSITORY
from support.server import wait_for

FIXTURE = json.loads((REPOSITORY / "tests/fixtures/broker-messages-v1.json").read_text(encoding="utf-8"))


async def fill_log(client, *, after=0, until=None, placeholder_headset=None):
    """Put each message at its own sequence number. Where one was erased, a stand-in is published."""
    stream, by_sequence = client.jetstream(timeout=30), {each["sequence"]: each for each in FIXTURE["log"]}
    template = next(each for each in FIXTURE["log"] if ".reading." in each["subject"])
    for sequence in range(after + 1, (until or max(by_sequence)) + 1):
        if each := by_sequence.get(sequence):
            await stream.publish(each["subject"], each["body"].encode(), headers=each["headers"] or None)
        else:
            body = json.loads(template["body"]) | {"headset": placeholder_headset}
            await stream.publish("eegaffect.v1.log.reading.d1dc2854413569872ea021a6af762fab", json.dumps(body).encode())


@pytest.fixture
def room(tmp_path):
    with Broker(tmp_path / "broker") as broker, closing(Member(tmp_path / "gateway", broker.url)) as gateway:
        wait_for(lambda: gateway.store.outbox.place.log)
        yield broker, gateway


def test_a_released_log_gives_the_same_readings_and_ids_and_its_erasure_is_obeyed(room):
    broker, gateway = room
    broker.use(lambda client: fill_log(client, until=5, placeholder_headset="left-early"))
    wait_for(lambda: len(gateway.readings("left-early")) == 2)
    broker.use(lambda client: fill_log(client, after=5))
    wait_for(lambda: gateway.readings() == FIXTURE["readings"], gateway.readings)
    assert [Reading.model_validate(each).id for each in gateway.readings()] == [6, 7, 8, 9]


def test_a_released_nodes_report_and_signals_are_understood(room):
    broker, gateway = room
    report, signals = (json.loads(each["body"]) for each in FIXTURE["broadcast"])
    heard = []
    gateway.journal._sinks.append(heard.extend)

    async def broadcast(client):
        for each in FIXTURE["broadcast"]:
            await client.publish(each["subject"], each["body"].encode())
        await client.flush(30)

    wait_for(lambda: broker.use(broadcast) or any(message.type == "signal" for message in heard))
    assert json.loads(next(m.json for m in heard if m.type == "signal")) == {"type": "signal", **signals[0]}
    (headset,) = gateway.room.describe()
    assert (headset["headset"], headset["node"], headset["remote"]) == ("Zoë/2", report["node"], True)
    assert gateway.models() == report["models"]
