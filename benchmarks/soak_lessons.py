"""The parts of soak.py that stand for a room in use: wearers, handovers, sessions, events and lossy links."""

import math
import random
import threading
import time
from collections import Counter

import numpy as np
import pylsl

from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_service.messages.message import unix_seconds
from support.broker import holds
from support.lsl_outlet import Outlet
from support.server import headset_path

LOSSY, SHARED = 2, 2
RATE, PACKET, LOST_SHARE, CHANNELS = 250, 12, 0.02, ("F3", "C4", "Pz")


class LossyLinks:
    """LSL outlets that lose one packet in fifty, as a poor Bluetooth link does. Use it in a `with`."""

    def __enter__(self):
        self._stopping = threading.Event()
        self._threads = [threading.Thread(target=self._send, args=[number], daemon=True) for number in range(LOSSY)]
        for thread in self._threads:
            thread.start()

    def __exit__(self, *_):
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def _send(self, seed):
        signal, chance = SimulatedPerson(seed, channels=CHANNELS, rate=RATE).record(60), random.Random(seed)
        with Outlet(f"lossy-{seed}", CHANNELS, RATE, unit="microvolts") as outlet:
            started, numbers = pylsl.local_clock(), np.arange(PACKET)
            while not self._stopping.wait(max(started + numbers[-1] / RATE - pylsl.local_clock(), 0)):
                if chance.random() > LOST_SHARE:
                    outlet.push(signal[:, numbers % signal.shape[1]], started + numbers / RATE)
                numbers = numbers + PACKET


class Lessons:
    """Does what a teacher does, and remembers it for the checks."""

    def __init__(self, server, folder, markers, seed):
        self.server, self.folder, self.markers, self.random = server, folder, markers, random.Random(seed)
        self.people = [f"passing-pupil-{number}" for number in range(3 * SHARED)]
        # For each headset: the wearer, the earliest that their turn began, and the latest that it ended.
        self.turns = {}
        self.events, self.steps = [], 0

    def begin(self):
        steady = [name for name in self.server.headsets() if name.startswith(("steady", "lossy"))]
        for name in (*self.people, *(f"pupil-on-{headset}" for headset in steady)):
            self._post("/v1/wearers", name=name)
        for headset in steady:
            self._hand_over(headset, f"pupil-on-{headset}")
        for number in range(SHARED):
            self._hand_over(f"shared-{number}", self.people[number])
        self._post("/v1/sessions", name="first")

    def step(self):
        self.steps += 1
        if self.steps % 3 == 0:
            self.events.append(self._post("/v1/events", label=self.random.choice(["rest", "talk", "sums"]))["event"])
        if self.steps % 7 == 0:
            self.markers.lsl.push_sample(["bell"], pylsl.local_clock())
        if self.steps % 10 == 0:
            self._post("/v1/sessions", name=f"lesson {self.steps}")
        if self.steps % 15 == 0:
            worn = {turns[-1][0] for turns in self.turns.values()}
            self._hand_over(f"shared-{self.steps // 15 % SHARED}", self.random.choice(sorted(set(self.people) - worn)))

    def verdicts(self, stored):
        """Rows as in soak.py. The last of them erases a wearer."""
        self._post("/v1/sessions/last/end")
        named = [each for each in stored if each["wearer"]]
        misplaced = sum(not self._is_within_turn(each) for each in named)
        handovers = sum(len(turns) - 1 for turns in self.turns.values())
        listed = self.server.get("/v1/events", headset="nobody")
        sessions = [each["session"] for each in self.server.get("/v1/sessions")]
        time.sleep(1)
        wrong = sum(not self._has_right_summary(session) for session in sessions)
        lossy = [each["label"] is not None for each in stored if each["headset"].startswith("lossy")]
        share = sum(lossy) / max(len(lossy), 1)
        self.server.http.delete(f"/v1/wearers/{self.people[0]}").raise_for_status()
        left = len(holds(self.folder, self.people[0]))
        return [
            (
                f"Readings with the wrong wearer, over {handovers} handovers",
                f"{misplaced} of {len(named)}",
                named and not misplaced,
            ),
            (
                "Events stored, of those posted",
                f"{len(listed)} of {len(self.events)}",
                [each["event"] for each in listed] == self.events,
            ),
            ("Sessions whose summary differs from their readings", f"{wrong} of {len(sessions)}", wrong == 0),
            (
                f"Windows labelled on links that lose {LOST_SHARE:.0%} of packets",
                f"{share:.0%} of {len(lossy)}",
                share > 0.8,
            ),
            ("Files that name a wearer after their erasure", left, left == 0),
        ]

    def _post(self, path, **body):
        return self.server.http.post(path, json=body).raise_for_status().json()

    def _hand_over(self, headset, wearer):
        asked, turns = time.time(), self.turns.setdefault(headset, [])
        self.server.http.patch(headset_path(headset), json={"wearer": wearer}).raise_for_status()
        if turns:
            turns[-1][2] = time.time()
        turns.append([wearer, asked, math.inf])

    def _is_within_turn(self, reading):
        end = unix_seconds(reading["signal_time"])
        start = end - (reading["window"]["end_s"] - reading["window"]["start_s"])
        turns = self.turns.get(reading["headset"], ())
        return any(
            wearer == reading["wearer"] and since - 0.05 <= start and end <= until for wearer, since, until in turns
        )

    def _has_right_summary(self, session):
        summed = Counter()
        for person in self.server.get(f"/v1/sessions/{session}/summary")["wearers"]:
            summed.update({(person["wearer"], row["condition"]): row["readings"] for row in person["conditions"]})
        stored = self.server.readings(session=session, limit=10_000)
        return +summed == Counter((each["wearer"], each["condition"]) for each in stored)
