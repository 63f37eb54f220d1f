"""Real LSL outlets: one that a test feeds itself, and one in a process that can be killed or frozen."""

import json
import os
import subprocess
import sys
import time
import uuid

import numpy as np
import psutil
import pylsl


def unique_name(prefix="eeg"):
    return f"{prefix}-{uuid.uuid4().hex[:8]}"


class Outlet:
    """An outlet in this process. `channels` is a list of labels, or a count for a stream without labels."""

    def __init__(
        self,
        name=None,
        channels=("F3", "C4"),
        rate=250,
        *,
        kind="EEG",
        source_id=None,
        unit=None,
        dtype="float32",
        unlabelled=0,
    ):
        self.name, self.rate = name or unique_name(), rate
        labels = [] if isinstance(channels, int) else channels
        source_id = self.name if source_id is None else source_id
        info = pylsl.StreamInfo(self.name, kind, (len(labels) or channels) + unlabelled, rate, dtype, source_id)
        described = info.desc().append_child("channels")
        for label in labels:
            channel = described.append_child("channel").append_child_value("label", label)
            if unit:
                channel.append_child_value("unit", unit)
        self.lsl = pylsl.StreamOutlet(info)

    def wait_for_consumer(self, timeout=60):
        assert self.lsl.wait_for_consumers(timeout), f"Nobody subscribed to {self.name}."

    def push(self, samples, timestamps=0.0):
        """Send an array shaped (channels, samples), with a timestamp for each sample, for the last, or for none."""
        self.lsl.push_chunk(np.asarray(samples).T.tolist(), np.asarray(timestamps).tolist())

    def push_unevenly(self, samples, *, seed=0, largest=200, speed=np.inf):
        """Send it all in chunks of random sizes, with LSL's default timestamps, at `speed` times real time."""
        random, start, began = np.random.default_rng(seed), 0, time.monotonic()
        while start < samples.shape[1]:
            stop = start + int(random.integers(1, largest + 1))
            time.sleep(max(began + stop / self.rate / speed - time.monotonic(), 0))
            self.push(samples[:, start:stop])
            start = stop

    def close(self):
        self.lsl = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


def marker_outlet(name=None, dtype="string"):
    """Send with `outlet.lsl.push_sample([label], timestamp)`."""
    return Outlet(name or unique_name("markers"), 1, 0, kind="Markers", dtype=dtype)


def in_sight(*outlets):
    """Wait until this process has discovered these outlets, and return how it sees them."""
    from eegaffect_devices.sources.lsl_directory import streams_in_sight

    uids, deadline = [outlet.lsl.get_info().uid() for outlet in outlets], time.monotonic() + 60
    while not set(uids) <= set(seen := {stream.uid: stream for stream in streams_in_sight()}):
        assert time.monotonic() < deadline, "An outlet was never discovered."
        time.sleep(0.05)
    return [seen[uid] for uid in uids]


class OutletProcess:
    """A child process that streams a simulated person, and ends by itself if this process does.

    A channel's signal follows from its name and `seed` alone, whatever the order of `channels`.

    Args:
        labelled: False leaves the channel labels out.
        offsets: Microvolts to add to the named channels, which tells channels and senders apart.
        nan_every_s: Makes the last `nan_s` of each such period NaN.
    """

    def __init__(self, name=None, channels=("F3", "C4"), rate=250, *, source_id=None, seed=0, speed=1.0, **signal):
        self.name = name or unique_name()
        settings = {"name": self.name, "channels": channels, "rate": rate, "source_id": source_id}
        settings |= {"seed": seed, "speed": speed, **signal}
        command = [sys.executable, __file__, json.dumps(settings), str(os.getpid())]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE)
        with self.process.stdout as announcements:
            assert announcements.readline(), "The outlet's process ended before it was ready."

    def freeze(self):
        psutil.Process(self.process.pid).suspend()

    def thaw(self):
        """The sender goes on from the present, as a headset does: the signal of the pause is lost."""
        psutil.Process(self.process.pid).resume()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()


def _stream(
    parent, name, channels, rate, source_id, seed, speed, labelled=True, offsets=None, nan_every_s=None, nan_s=0.2
):
    from eegaffect_devices.sources.simulator import SimulatedPerson

    in_order = sorted(channels)
    signal = SimulatedPerson(seed, channels=in_order, rate=rate).record(60)[[in_order.index(c) for c in channels]]
    signal += np.array([(offsets or {}).get(channel, 0) for channel in channels], dtype=np.float32)[:, None]
    outlet = Outlet(name, channels if labelled else len(channels), rate, source_id=source_id, unit="microvolts")
    print("ready", flush=True)
    started, sent = pylsl.local_clock(), 0
    while psutil.pid_exists(parent):
        time.sleep(0.04)
        due = int((pylsl.local_clock() - started) * rate * speed)
        numbers = np.arange(due if due - sent > 1.2 * rate * speed else sent, due)
        samples = signal[:, numbers % signal.shape[1]]
        if nan_every_s:
            samples[:, numbers / rate % nan_every_s >= nan_every_s - nan_s] = np.nan
        if len(numbers):
            outlet.push(samples, started + numbers / rate)
        sent = due


if __name__ == "__main__":
    _stream(int(sys.argv[2]), **json.loads(sys.argv[1]))
