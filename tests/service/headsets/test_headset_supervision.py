"""A headset's thread, with sources that misbehave on a pretended clock."""

from queue import SimpleQueue
from types import SimpleNamespace

import numpy as np
import pytest

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.readers import read_recording
from eegaffect_devices.sources.base import Source, SourceEnded, SourceUnavailable, StreamInfo
from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_devices.sources.spec import parse_source
from eegaffect_models import load_model, score_recording
from eegaffect_service.headsets import headset as supervision
from eegaffect_service.headsets import source_reader
from eegaffect_service.headsets.headset import Headset, release
from eegaffect_service.headsets.pipeline import Pipeline, RoomContext
from eegaffect_service.headsets.raw_recorder import RawRecorder
from support.server import DEADLINE_S, simulated_model

CHANNELS = ("F3", "C4")
SIGNAL = SimulatedPerson(3, channels=CHANNELS).record(45)


class Scripted(Source):
    """Each connection is a failure to open, or a list of chunks and failures. After them it is silent."""

    def __init__(self, *connections):
        self.now, self.opened, self.closed = 0.0, 0, 0
        self._connections = list(connections)

    def open(self):
        self.opened += 1
        self._script = self._connections.pop(0) if self._connections else SourceEnded("Over.")
        if isinstance(self._script, Exception):
            raise self._script
        return StreamInfo(CHANNELS, 250)

    def read(self, wanted, timeout):
        if not self._script:
            self.now += timeout
            return []
        if isinstance(step := self._script.pop(0), Exception):
            raise step
        return [step]

    def close(self):
        self.closed += 1


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a source to its end, and gives each message with the pretended time at which it went out."""
    monkeypatch.setattr(supervision, "_FIRST_RETRY_S", 0.001)

    def run(source, model=None, folder=None):
        for module in (supervision, source_reader):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: source.now))
        published, seen = SimpleQueue(), []
        context = RoomContext(lambda message: published.put((source.now, message)), lambda _: False, list, 0.5, 60)
        pipeline = Pipeline("desk", model, RawRecorder(folder or tmp_path, wanted=folder is not None), context)
        headset = Headset(parse_source("desk=lsl:desk"), source, pipeline, context)
        headset.start()
        while not seen or seen[-1].get("state") != "ended":
            now, message = published.get(timeout=DEADLINE_S)
            seen.append({"type": message.type, "now": now, **message.fields})
        assert headset.has_stopped(source.now + DEADLINE_S)
        release([headset])
        return seen

    return run


def test_silence_is_a_stall_within_three_seconds_and_later_a_reconnect(run):
    source = Scripted([Chunk(SIGNAL[:, :500])], [Chunk(SIGNAL[:, :500]), SourceEnded("Over.")])
    statuses = [each for each in run(source) if each["type"] == "status"]
    assert [each["state"] for each in statuses] == [
        *("connecting", "warming_up", "streaming", "stalled", "streaming", "ended")
    ]
    assert 1 < statuses[3]["now"] < 2.5
    assert (statuses[4]["reconnects"], 8 < statuses[4]["now"] < 9) == (1, True)


def test_every_kind_of_failure_is_tried_again_and_the_source_is_always_closed(run):
    source = Scripted(SourceUnavailable("Not yet."), ZeroDivisionError("a driver's bug"), [SourceUnavailable("Lost.")])
    said = [(each["state"], each["detail"]) for each in run(source)]
    assert said[1:3] == [("connecting", "Not yet."), ("error", "Unexpected ZeroDivisionError: a driver's bug")]
    assert said[-2:] == [("stalled", "Lost."), ("ended", "Over.")]
    assert source.closed == source.opened == 4


def test_a_recording_with_a_gap_and_nan_replays_to_the_same_labels(run, tmp_path):
    signal, model = SIGNAL.copy(), load_model(simulated_model())
    signal[1, 3001:3033] = np.nan
    script = [Chunk(signal[:, :7777]), Chunk(signal[:, 7777:], after_gap=True), SourceEnded("Over.")]
    live = [each for each in run(Scripted(script), model, tmp_path) if each["type"] == "reading"]
    (path,) = tmp_path.glob("recordings/*.bdf")
    replayed = [each.fields() for each in score_recording(model, read_recording(path))]
    assert 0 < sum(each["usable"] < 1 for each in live) < len(live) / 2
    for key in ("window", "label", "withheld", "usable"):
        assert [each[key] for each in replayed] == [each[key] for each in live]


def test_a_recording_that_cannot_be_written_stops_and_the_headset_goes_on(run, tmp_path):
    (tmp_path / "file").touch()
    seen = run(Scripted([Chunk(SIGNAL[:, :500]), SourceEnded("Over.")]), folder=tmp_path / "file")
    assert "signal" in [each["type"] for each in seen]
    assert (seen[-1]["recording"], "The recording has stopped" in seen[-1]["warnings"][0]) == (False, True)
