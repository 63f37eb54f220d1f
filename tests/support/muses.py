"""Real LSL outlets that look like a class's Muses, with simulated signal in real time."""

import threading

import numpy as np
import pylsl

from eegaffect_devices.sources.simulator import SimulatedPerson
from support.lsl_outlet import Outlet

CHANNELS, RATE = ("TP9", "AF7", "AF8", "TP10"), 256
ENDINGS = ("1A2B", "3C4D", "5E6F", "7A8B", "9C0D", "E1F2")


class Muses:
    """Sends from a thread until the `with` ends.

    Attributes:
        eyes_closed: While true, a 10 Hz rhythm is added to every headset.
    """

    def __init__(self):
        people = (SimulatedPerson(seed, channels=CHANNELS, rate=RATE) for seed in range(len(ENDINGS)))
        self._signals = [person.record(60) for person in people]
        addresses = [f"Muse00:55:DA:B0:{ending[:2]}:{ending[2:]}" for ending in ENDINGS]
        self._outlets = [Outlet("Muse", CHANNELS, RATE, source_id=one, unit="microvolts") for one in addresses]
        self.eyes_closed = False
        self._ended = threading.Event()
        self._sender = threading.Thread(target=self._send)
        self._sender.start()

    def _send(self):
        started, sent = pylsl.local_clock(), 0
        while not self._ended.wait(0.2):
            numbers = np.arange(sent, sent := int((pylsl.local_clock() - started) * RATE))
            for index, (outlet, signal) in enumerate(zip(self._outlets, self._signals, strict=True)):
                samples = signal[:, numbers % signal.shape[1]]
                if self.eyes_closed:
                    phases = np.arange(len(CHANNELS))[:, None]
                    samples = samples + (14 + 2 * index) * np.sin(2 * np.pi * 10 * numbers / RATE + phases)
                outlet.push(samples, started + numbers / RATE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._ended.set()
        self._sender.join()
        for outlet in self._outlets:
            outlet.close()
