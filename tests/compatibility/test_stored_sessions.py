"""One session, as a node stored it and as it put it on the broker. The fixtures must never be written again."""

import json
import shutil
from contextlib import closing

import pytest

from eegaffect_service.review import series
from eegaffect_service.review.stored_session import StoredSession, list_sessions
from eegaffect_service.storage.store import Store
from support.broker import Broker, Member
from support.environment import REPOSITORY
from support.server import wait_for

FIXTURES = REPOSITORY / "tests/fixtures"


def check_session(folder):
    session = StoredSession(folder, "Monday")
    (wearer,) = session.summary()["wearers"]
    assert (wearer["wearer"], wearer["readings"], wearer["withheld"], wearer["measured"]) == (
        "Zoë",
        6,
        {"bad signal": 1},
        6,
    )
    assert wearer["probabilities"]["calm"]["mean"] == pytest.approx(0.69)
    assert wearer["conditions"][0]["measures"]["relative_alpha"]["mean"] == pytest.approx(0.35)
    assert [(each["label"], each["duration_s"]) for each in session.events()] == [("rest", None), ("beep", 0.5)]


@pytest.mark.parametrize("read_from", ["rows", "small blocks", "merged blocks"])
def test_a_database_of_the_second_version_opens_whole(tmp_path, monkeypatch, read_from):
    monkeypatch.setattr(series, "MAX_ROWS_READ", 100 * (read_from == "rows"))
    monkeypatch.setattr(series, "_MAX_MERGED_OPENED", 100 * (read_from != "merged blocks"))
    shutil.copy(FIXTURES / "readings-v2.sqlite", tmp_path / "readings.sqlite")
    with closing(Store(tmp_path / "readings.sqlite")) as store:
        assert store.next_id() == 8
    check_session(tmp_path)


def test_reading_sessions_leaves_a_database_of_the_first_version_as_it_is(tmp_path):
    path = shutil.copy(FIXTURES / "readings-v1.sqlite", tmp_path / "readings.sqlite")
    assert list_sessions(tmp_path) == []
    assert path.read_bytes() == (FIXTURES / "readings-v1.sqlite").read_bytes()


def test_the_brokers_messages_give_the_same_session(tmp_path):
    async def publish(client):
        for messages in json.loads((FIXTURES / "broker-messages-v2.json").read_text(encoding="utf-8")).values():
            for each in messages:
                await client.jetstream(timeout=30).publish(
                    each["subject"], each["body"].encode(), headers=each["headers"]
                )

    with Broker(tmp_path / "broker") as broker, closing(Member(tmp_path / "gateway", broker.url)) as gateway:
        wait_for(lambda: gateway.store.session_outbox.place.log and gateway.store.outbox.place.log)
        broker.use(publish)
        wait_for(lambda: [each["consent_note"] for each in gateway.room.remote.wearers()] == ["form 7"])
        wait_for(
            lambda: len(gateway.readings()) == 6 and any(each["ended"] for each in list_sessions(gateway.folder.path))
        )
        check_session(gateway.folder.path)
