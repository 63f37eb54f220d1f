from contextlib import closing

import pytest

from eegaffect_devices.sources.spec import parse_source
from eegaffect_service.config.settings import Settings
from eegaffect_service.headsets.room import HeadsetPlan
from eegaffect_service.headsets.stream_watcher import FORGET_AFTER_S, StreamWatcher
from eegaffect_service.service import Service


@pytest.fixture
def service(tmp_path):
    with closing(Service(Settings(data_dir=tmp_path))) as opened:
        yield opened


def watcher_of(service):
    pattern = HeadsetPlan(parse_source("lsl:*"), None, record=False)
    return StreamWatcher(pattern, service.room, service.changes, service.device_names)


def test_streams_get_one_headset_each_until_they_have_long_been_gone(service):
    room, watcher = service.room, watcher_of(service)
    room.add(HeadsetPlan(parse_source("desk=lsl:named"), None, record=False))
    named, leaves, unwanted = (parse_source(f"lsl:{name}?host=pc") for name in ("named", "leaves", "unwanted"))

    def sources_after(now, *in_sight):
        watcher.update(list(in_sight), now)
        return {headset.name: headset.spec.text for headset in room.headsets}

    assert list(sources_after(0, named, leaves, unwanted)) == ["desk", "leaves", "unwanted"]
    room.remove("unwanted")
    assert list(sources_after(60, unwanted, parse_source("lsl:twin?uid=1"))) == ["desk", "leaves", "twin"]
    later = sources_after(FORGET_AFTER_S + 1, unwanted, parse_source("lsl:twin?uid=2"))
    assert later == {"desk": "lsl:named", "twin": "lsl:twin?uid=2"}
