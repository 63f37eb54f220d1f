"""Sessions, events, measures and wearers in a room of several services, around a real NATS server."""

import time

from eegaffect_service.cluster import session_replication, wire
from eegaffect_service.review.stored_session import StoredSession, list_sessions
from eegaffect_service.storage.folder import wearer_digest
from eegaffect_service.storage.queries import Selection, read_page
from support.broker import holds
from support.server import wait_for
from support.stored_session import calm, reading, signal

FORGOTTEN = "wearer-to-forget"


def take_part(node, wearer, count, headset="desk"):
    """Publishes so many readings and measures of the wearer, and one marker."""
    common = {"headset": headset, "session": node.timeline.session, "start": time.time() - 2 * count}
    for step in range(count):
        node.journal.publish(reading(2 * step, calm(0.7), wearer, **common))
        node.journal.publish(signal(2 * step, 0.25, wearer, **common))
    node.timeline.add_marker(headset, wearer, "beep", time.time(), None)
    node.journal.call(lambda: None)


def counts(member, wearer):
    tables = ("readings", "measures", "events")
    return [len(read_page(member.store.path, Selection(wearers=[wearer]), 10**9, table=table)) for table in tables]


def wait_for_counts(members, wearer, expected):
    wait_for(lambda: all(counts(m, wearer) == expected for m in members), lambda: [counts(m, wearer) for m in members])


def test_a_session_and_its_events_hold_on_every_server_and_each_has_the_same_review(member):
    node, gateway = member("node"), member("gateway")
    session = gateway.timeline.start("lesson").session
    event = gateway.timeline.post("rest", None, None, None)
    wait_for(lambda: node.timeline.condition("desk", event["unix_s"], event["unix_s"] + 0.001) == "rest")
    assert node.timeline.session == session
    take_part(node, "ann", 40)
    node.timeline.end(session)
    late = member("late")
    wait_for(lambda: gateway.timeline.session is None)
    wait_for_counts([node, gateway, late], "ann", [40, 40, 1])
    assert gateway.timeline.condition("desk", time.time(), time.time()) is None
    stored = [StoredSession(each.folder.path, "lesson") for each in (node, gateway, late)]
    assert stored[0].summary() == stored[1].summary() == stored[2].summary()
    assert stored[0].events() == stored[1].events() == stored[2].events()
    assert [each["label"] for each in stored[2].events()] == ["rest", "beep"]


def test_what_was_stored_during_an_outage_arrives_once_and_the_later_session_wins(broker, member):
    node, gateway = member("node"), member("gateway")
    broker.kill()
    gateway.timeline.start("earlier")
    time.sleep(0.01)
    later = node.timeline.start("later").session
    take_part(node, "ann", 300)
    node.close()
    broker.start()
    node = member("node")
    wait_for_counts([node, gateway], "ann", [300, 300, 1])
    wait_for(lambda: len(list_sessions(node.folder.path)) == 2)
    assert list_sessions(node.folder.path) == list_sessions(gateway.folder.path)
    assert node.timeline.session == gateway.timeline.session == later

    outbox = gateway.store.session_outbox
    gateway.journal.call(lambda: outbox.move_to(outbox.place._replace(sequence=0)))
    gateway.close()
    gateway = member("gateway")
    take_part(node, "ann", 1)
    wait_for_counts([gateway], "ann", [301, 301, 2])


def test_erasing_a_wearer_reaches_every_server_and_the_broker_and_spares_the_headsets_other_users(broker, member):
    node, asked, absent, gone = (member(name) for name in ("node", "asked", "absent", "gone"))
    for each in (node, gone):
        each.wearers.add(FORGOTTEN, "form 7")
    wait_for(lambda: [each["consent_note"] for each in asked.room.remote.wearers()] == ["form 7"] * 2)
    node.timeline.start("lesson")
    for wearer in (FORGOTTEN, "stays", None):
        take_part(node, wearer, 20)
        node.timeline.start("next")
    wait_for_counts([asked, absent], "stays", [20, 20, 1])
    absent.close(), gone.close()

    assert asked.erase_wearer(FORGOTTEN) == {"wearer": FORGOTTEN, "readings": 20, "files": 0, "pending": False}

    wait_for(lambda: len(broker.subjects(wire.ROSTER_STREAM)) == 3)
    everyone = [node, asked, member("absent"), member("gone"), member("newcomer")]
    wait_for_counts(everyone, FORGOTTEN, [0, 0, 0])
    wait_for_counts(everyone, "stays", [20, 20, 1])
    for each in everyone:
        wait_for(lambda each=each: len(each.readings()) == 40 and not holds(each.folder.path, FORGOTTEN))
    streams = (wire.LOG_STREAM, wire.SESSION_STREAM)
    assert not [subject for each in streams for subject in broker.subjects(each) if wearer_digest(FORGOTTEN) in subject]
    assert [each["id"] for each in everyone[-1].readings()] == [each["id"] for each in node.readings()]

    asked.erase("desk")
    wait_for(lambda: all(len(each.readings()) == 20 for each in everyone))
    wait_for(lambda: len(broker.subjects(wire.SESSION_STREAM)) == 3)
    wait_for_counts(everyone, "stays", [20, 20, 1])


def test_a_wearers_backlog_that_is_on_its_way_is_erased_too(broker, member, monkeypatch):
    monkeypatch.setattr(session_replication, "_SEND_AT_ONCE", 5)
    broker.kill()
    node = member("node")
    node.timeline.start("lesson")
    take_part(node, FORGOTTEN, 1000)
    node.close()
    broker.start()
    gateway, node = member("gateway"), member("node")
    wait_for(lambda: counts(gateway, FORGOTTEN)[1])
    gateway.erase_wearer(FORGOTTEN)
    wait_for_counts([node], FORGOTTEN, [0, 0, 0])
    take_part(node, "stays", 1, "other")
    wait_for_counts([gateway], "stays", [1, 1, 1])
    wait_for_counts([gateway], FORGOTTEN, [0, 0, 0])
    wait_for(lambda: not any(wearer_digest(FORGOTTEN) in subject for subject in broker.subjects(wire.SESSION_STREAM)))


def test_retention_clears_the_broker_but_a_newcomer_still_learns_the_running_session(broker, member):
    node = member("node")
    session = node.timeline.start("lesson").session
    take_part(node, "ann", 3)
    wait_for(lambda: node.store.session_outbox.place.measures_sent == 3)
    hasty = member("hasty", retention_days=0.5 / 86_400)
    wait_for(lambda: broker.subjects(wire.SESSION_STREAM).keys() == {wire.SESSION})
    wait_for_counts([hasty], "ann", [0, 0, 0])
    assert counts(node, "ann") == [3, 3, 1]
    newcomer = member("newcomer")
    wait_for(lambda: newcomer.timeline.session == session)


def test_unreadable_messages_about_sessions_harm_nobody(broker, member):
    async def babble(client):
        for subject in (wire.SESSION, wire.SESSION_DATA + "x", wire.SESSION_ERASURE, wire.SESSIONS + "later"):
            for body in (b"", b"[1]", b'{"session": "s", "name": "n", "started": "soon", "ended": null}'):
                await client.jetstream(timeout=30).publish(subject, body)

    gateway = member("gateway")
    broker.use(babble)
    session = member("node").timeline.start("lesson").session
    wait_for(lambda: gateway.timeline.session == session)
    assert len(list_sessions(gateway.folder.path)) == 1
