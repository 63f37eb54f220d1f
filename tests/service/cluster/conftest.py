from contextlib import ExitStack, closing

import pytest

from eegaffect_service.cluster import id_allocator
from support.broker import Broker, Member
from support.server import wait_for


@pytest.fixture
def broker(tmp_path, monkeypatch):
    # A loaded machine must not pass for an outage.
    monkeypatch.setattr(id_allocator, "PATIENCE_S", 60)
    with Broker(tmp_path / "broker") as running:
        yield running


@pytest.fixture
def member(broker, tmp_path, caplog):
    def start(name, *sources, url=broker.url, linked=True, **settings):
        started = members.enter_context(closing(Member(tmp_path / name, url, *sources, **settings)))
        if url and linked and broker.process.poll() is None:
            started.wait_for_link()
            wait_for(lambda: started.store.outbox.place.log and started.store.session_outbox.place.log)
        return started

    with ExitStack() as members:
        yield start
    assert not [record for record in caplog.get_records("call") if record.exc_info]
