"""Muses on real LSL outlets, as muse-lsl sends them, which pupils with real EEG put on and hand on."""

import threading
import time
from contextlib import contextmanager

import numpy as np
import pylsl

from eegaffect_devices import read_recording
from support.lsl_outlet import Outlet, marker_outlet

CHANNELS = ("TP9", "AF7", "AF8", "TP10")
RATE, SPEED = 256, 10
# Each pupil's signal has an offset of its own, which no model sees, and which shows whose any stored sample is.
OFFSET_UV = 5000


class Classroom:
    """Signal flows at `SPEED` times real time, and each sample is stamped with the moment at which it was due.

    Attributes:
        pupils: Each one's name, and their EEG.
        markers: The label, and the number of the sample, of each marker that was sent.
    """

    def __init__(self, real_eeg, names):
        files = sorted((real_eeg / "muse-erp").glob("*.csv"))
        signals = (np.hstack([chunk.samples for chunk in read_recording(file).chunks(100_000)]) for file in files)
        self.pupils = {
            name: signal[:4] + OFFSET_UV * number
            for number, (name, signal) in enumerate(zip(names, signals, strict=False), start=1)
        }
        self.markers = []
        self._stimuli = marker_outlet()
        self._muses = {}
        self._sent, self._started = 0, pylsl.local_clock()
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def switch_on(self, muse, pupil):
        """Returns the name that the server should give it."""
        address = f"Muse00:55:DA:B0:4F:{muse:02X}"
        outlet = Outlet("Muse", (*CHANNELS, "Right AUX"), RATE, source_id=address, unit="microvolts")
        with self._lock:
            self._muses[muse] = outlet, pupil
        return f"Muse-4F{muse:02X}"

    def switch_all_off(self):
        with self._lock:
            self._muses = {}

    @contextmanager
    def handing_over(self, muse, pupil):
        """The last samples of the pupil before are held up, and arrive after whatever is done in this block."""
        with self._lock:
            time.sleep(0.2)
            last = self._due()
            yield
            self._send(last)
            self._muses[muse] = self._muses[muse][0], pupil

    def mark(self, label):
        with self._lock:
            self.markers.append((label, self._sent))
            self._stimuli.lsl.push_sample([label], self._stamps(self._sent))

    def whose(self, samples):
        """The pupils to whom these samples, in microvolts, belong."""
        names = list(self.pupils)
        return {names[int(number) - 1] for number in np.unique(np.round(samples[np.isfinite(samples)] / OFFSET_UV))}

    def signal(self, pupil, start, stop):
        eeg = self.pupils[pupil]
        return eeg[:, np.arange(start, stop) % eeg.shape[1]]

    def _due(self):
        return int((pylsl.local_clock() - self._started) * RATE * SPEED)

    def _stamps(self, numbers):
        return self._started + numbers / RATE / SPEED

    def _send(self, due):
        for outlet, pupil in self._muses.values() if due > self._sent else ():
            eeg = self.signal(pupil, self._sent, due)
            outlet.push(np.vstack([eeg, eeg[:1]]), self._stamps(np.arange(self._sent, due)))
        self._sent = due

    def _run(self):
        while not self._closing.wait(0.05):
            with self._lock:
                self._send(self._due())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self.switch_all_off()
        self._stimuli.close()
