"""Real LSL outlets that send simulated EEG in real time, and a model that labels it after a second."""

import threading
from contextlib import contextmanager
from functools import cache

import numpy as np
import pylsl

import eegaffect
from support.lsl_outlet import Outlet
from support.signals import noise, sine

RATE, CHANNELS = 128, ["F3", "C4"]
_CHUNK = 16


@cache
def one_second_model():
    """Tells `open` eyes from `closed` ones, which add alpha."""
    epochs = np.array([noise(seconds=1, seed=seed) + sine(10, 20 * (seed % 2), seconds=1) for seed in range(24)])
    labels = ["open", "closed"] * 12
    return eegaffect.train(epochs, labels, recipe="bandpower-linear", rate=RATE, channel_names=CHANNELS, jobs=1)


@contextmanager
def streaming(signal):
    """An outlet whose sample n has the LSL time `outlet.began + n / RATE`."""
    done = threading.Event()

    def send():
        for start in range(0, signal.shape[1] - _CHUNK, _CHUNK):
            stamps = outlet.began + np.arange(start, start + _CHUNK) / RATE
            if done.wait(max(stamps[-1] - pylsl.local_clock(), 0)):
                return
            outlet.push(signal[:, start : start + _CHUNK], stamps)

    with Outlet(channels=CHANNELS, rate=RATE) as outlet:
        outlet.began = pylsl.local_clock()
        sender = threading.Thread(target=send, daemon=True)
        sender.start()
        try:
            yield outlet
        finally:
            done.set()
            sender.join()
