"""Plays senders on a made-up clock, so that their habits can be tried by the hundred."""

import numpy as np

from eegaffect_devices.sources.losses.assembler import Assembler
from eegaffect_devices.sources.losses.batch import COUNTER, Batch

START = 5000.0


def receive(pushes, *, rate=250, counts=None, samples=None, warnings=None, **options):
    """The chunks from pushes of (time, timestamps). Unless given, each sample's value is its number.

    Args:
        warnings: A list that gets the warnings which hold at the end. Without one, there must be none.
    """
    assembler, sent, chunks = Assembler(rate, counted=counts is not None, since=START, **options), 0, []
    for now, stamps in pushes:
        assembler.add(None, now - 1e-3)
        span = slice(sent, sent := sent + len(stamps))
        batch = Batch.of(np.arange(span.start, sent)[None] if samples is None else samples[:, span], np.array(stamps))
        batch.notes[COUNTER] = 0 if counts is None else counts[span]
        assembler.add(batch, now)
        chunks += [chunk for chunk, _ in assembler.take()]
    assembler.flush(now)
    if warnings is None:
        assert assembler.warnings == ()
    else:
        warnings += assembler.warnings
    return chunks + [chunk for chunk, _ in assembler.take()]


def lose_packets(samples, share, *, packet=12, seed=0, spared=24):
    """The numbers of the samples that are kept, and the losses by their place among those.

    The first `spared` packets and the last one always arrive.
    """
    arrives = np.random.default_rng(seed).random(samples // packet) >= share
    arrives[:spared] = arrives[-1] = True
    kept = np.flatnonzero(np.repeat(arrives, packet))
    missing = np.diff(kept) - 1
    return kept, {int(at) + 1: int(missing[at]) for at in np.flatnonzero(missing)}


def in_real_time(stamps, kept, rate, size):
    """Pushes of `size` samples, each at the time when its last sample was taken."""
    return [(START + kept[at : at + size][-1] / rate, stamps[at : at + size]) for at in range(0, len(kept), size)]
