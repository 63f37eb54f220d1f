"""Counts and stamps samples as BrainFlow's drivers do. Each entry follows the source file that it names."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eegaffect_devices.channels.boards import find_board

EPOCH = 1.8e9


def _on_arrival(taken, arrivals, rate):
    return arrivals


def _spread_since_the_last_packet(taken, arrivals, rate):
    ends = arrivals[11::12]
    starts = np.concatenate(([ends[0] - 12 / rate], ends[:-1]))
    return (starts[:, None] + (ends - starts)[:, None] * np.arange(1, 13) / 12).ravel()


def _first_block_after_the_last_packet(taken, arrivals, rate):
    """A packet's first block follows on from the packet before, and its other three have the time of arrival."""
    stamps = arrivals.reshape(-1, 16).copy()
    stamps[1:, :4] = np.minimum(stamps[:-1, -1:] + np.arange(1, 5) / rate, stamps[1:, :4])
    return stamps.ravel()


def _device_milliseconds(taken, arrivals, rate):
    return np.round(1000 * taken)


@dataclass(frozen=True)
class Driver:
    """`packet` samples are lost together, and `chunk` samples arrive together."""

    source_file: str
    counter: Callable
    stamps: Callable
    packet: int
    chunk: int


DRIVERS = {
    "muse_2": Driver("muse/muse.cpp", lambda n: (65_400 + n // 12) % 2**16, _spread_since_the_last_packet, 12, 12),
    "muse_s": Driver("muse/muse.cpp", lambda n: n // 12, _spread_since_the_last_packet, 12, 12),
    "muse_s_athena": Driver(
        "muse/muse_athena.cpp", lambda n: (n // 16) << 8 | n // 4 % 256, _first_block_after_the_last_packet, 16, 16
    ),
    "cyton": Driver("openbci/cyton.cpp", lambda n: n % 256, _on_arrival, 6, 120),
    "cyton_daisy": Driver("openbci/cyton_daisy.cpp", lambda n: 2 * n % 256, _on_arrival, 6, 60),
    "ganglion": Driver("openbci/ganglion.cpp", lambda n: 101 + n // 2 % 100, _on_arrival, 2, 4),
    "ganglion_native": Driver("openbci/ganglion_native.cpp", lambda n: n // 2 % 100, _on_arrival, 2, 4),
    "crown": Driver("neurosity/notion_osc.cpp", lambda n: n % 256, _device_milliseconds, 16, 16),
    "notion_2": Driver("neurosity/notion_osc.cpp", lambda n: n % 32, _device_milliseconds, 16, 16),
    "unicorn": Driver("gtec/unicorn_board.cpp", lambda n: n + 1, _on_arrival, 6, 10),
    "brainbit": Driver("neuromd/brainbit.cpp", lambda n: n + 1, _on_arrival, 0, 2),
}


def board_table(name, signal, kept, *, speed=1):
    """What the board gives for these samples of `signal`, shaped (rows, samples), and when each sample arrives.

    Args:
        speed: Shortens the stamps, by which the playback board paces itself.
    """
    board, driver = find_board(name), DRIVERS[name]
    rate = board.rate * speed
    sent = (kept // driver.chunk + 1) * driver.chunk - 1
    delays = np.random.default_rng(0).uniform(0, 0.02 / speed, sent[-1] + 1)
    arrivals = np.maximum.accumulate(EPOCH + sent / rate + delays[sent])
    table = np.zeros((board.rows, len(kept)))
    table[list(board.eeg_rows)] = signal[:, kept]
    table[board.counter_row or 0] = driver.counter(kept)
    table[board.timestamp_row] = driver.stamps(EPOCH + kept / rate, arrivals, rate)
    return table, arrivals
