"""Wearers to calibrate, and what is known about them."""

import time

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.sources.simulator import DEFAULT_CHANNELS, SimulatedPerson
from eegaffect_devices.writers.bdf_writer import BdfWriter
from support.server import headset_path, wait_for

QUICK = {"consent": True, "trials_per_class": 2, "trial_s": 9, "baseline_s": 9, "recipe": "bandpower-linear"}


def recording_with_flat_f3(folder):
    """A file to replay, of a wearer who ignores all prompts."""
    signal = SimulatedPerson(9).record(120)
    signal[DEFAULT_CHANNELS.index("F3")] = 0
    with BdfWriter(folder / "flat-f3.bdf", DEFAULT_CHANNELS, 250, overwrite=True) as writer:
        writer.write(Chunk(signal))
    return writer.path


def agreement(seed, readings):
    """The share of readings whose label is the simulated wearer's own state, where that held all through the window."""
    states, seconds = [], SimulatedPerson(seed, channels=["F3"], rate=100).seconds()
    while len(states) <= max(reading["window"]["end_s"] for reading in readings):
        markers = next(seconds).markers
        states.append(markers[0].label if markers else states[-1])
    spans = [set(states[int(one["window"]["start_s"]) : int(one["window"]["end_s"]) + 1]) for one in readings]
    hits = [{one["label"]} == span for one, span in zip(readings, spans, strict=True) if len(span) == 1]
    return sum(hits) / len(hits)


class Wearer:
    """A headset, and requests to its calibration."""

    def __init__(self, server, name, source=None):
        self.server, self.name = server, name
        if source:
            server.add(source, name=name)
            server.wait_for_state(name, "streaming")

    def ask(self, method, rest="", body=None):
        return self.server.http.request(method, headset_path(self.name, f"/calibration{rest}"), json=body)

    def do(self, method, rest="", body=None):
        answer = self.ask(method, rest, body)
        assert answer.is_success, answer.text
        return answer.json()

    def until(self, *states):
        def reached():
            now = self.do("GET")
            time.sleep(0.5 if now["state"] == "training" else 0)
            return now["state"] in states and now

        return wait_for(reached, lambda: self.do("GET"), 200)

    def step(self):
        self.do("POST", "/step")
        return self.until("ready", "rating")

    def record_trials(self, count, rating=None):
        """A step can be spoilt on a busy machine, and is then done again."""
        while (now := self.do("GET"))["trials_done"] < count:
            self.do("POST", "/rating", rating) if now["state"] == "rating" else self.step()
        return now
