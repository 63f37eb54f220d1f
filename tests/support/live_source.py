"""Opens and drains a source as the service does."""

import time
from contextlib import contextmanager

import numpy as np

from eegaffect_devices.sources import create_source
from eegaffect_devices.sources.base import SourceEnded, SourceUnavailable
from eegaffect_devices.sources.spec import parse_source

PATIENCE_S = 60


def source_of(text):
    return create_source(parse_source(text))


def open_patiently(source):
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            return source.open()
        except SourceUnavailable:
            if time.monotonic() > deadline:
                raise


@contextmanager
def opened(text):
    """The source and its StreamInfo."""
    source = source_of(text)
    try:
        yield source, open_patiently(source)
    finally:
        source.close()


def read_chunks(source, samples, wanted=None):
    """Chunks that hold at least `samples`, or all that there are if the source ends first."""
    chunks, deadline = [], time.monotonic() + PATIENCE_S
    while (missing := samples - sum(chunk.length for chunk in chunks)) > 0:
        assert time.monotonic() < deadline, f"{missing} of {samples} samples never came."
        try:
            chunks += source.read(min(wanted or missing, missing), 0.5)
        except SourceEnded:
            break
    return chunks


def signal_of(chunks):
    return np.hstack([chunk.samples for chunk in chunks])


def _starts(chunks):
    return zip(np.cumsum([0] + [chunk.length for chunk in chunks]).tolist(), chunks, strict=False)


def gaps_of(chunks):
    return [start for start, chunk in _starts(chunks) if chunk.after_gap]


def bridged_of(chunks):
    return [start + at for start, chunk in _starts(chunks) for at in chunk.bridged]


def markers_of(chunks):
    return [(marker.sample, marker.label) for chunk in chunks for marker in chunk.markers]


def losses_of(chunks):
    """For each loss, with a gap or without, how many samples are missing there."""
    return {start: chunk.lost for start, chunk in _starts(chunks) if chunk.after_gap or chunk.lost}


def no_contact_of(chunks):
    masks = [np.zeros(c.samples.shape, dtype=bool) if c.no_contact is None else c.no_contact for c in chunks]
    return np.hstack(masks)
