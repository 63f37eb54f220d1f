"""Cuts a model's windows out of a source's chunks."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.chunk import MAX_RATE_HZ, MIN_RATE_HZ, Chunk, Samples
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.ring_buffer import RingBuffer
from eegaffect_models.core.arrays import Flags

MAX_HOP_S = 3600.0
# A measured rate may lie a little outside the nominal limits.
_RATE_SLACK = 1.02
# A longer loss leaves too little of any window that holds it.
_LONGEST_HOLE_SHARE = 1 / 3


@dataclass(frozen=True, slots=True)
class RawWindow:
    """Raw microvolts shaped (channels, samples), with NaN for samples that were lost.

    Attributes:
        elapsed: The samples before it, counting those that were lost inside windows.
        start: The samples that were received before it, as markers count; likewise `stop`, to its end.
        bridged: How many of its samples were lost or filled in.
        no_contact: Where the headset said that an electrode was off the skin, shaped like `samples`; or None.
    """

    samples: Samples
    elapsed: int
    start: int
    stop: int
    bridged: int
    no_contact: Flags | None


class WindowCutter:
    """Windows of the wanted channels, out of chunks that carry the available ones.

    Args:
        cleaning: From version 2 on, a short loss of known length is a hole in the window, and does not restart it.

    Attributes:
        elapsed: The samples so far, counting holes.
        restarts: How often a gap has started the window again since the last window.
    """

    def __init__(
        self, available: Sequence[str], wanted: Sequence[str], rate: float, window_s: float, hop_s: float, cleaning: int
    ) -> None:
        check_rate(rate)
        if not 1 / rate <= hop_s <= MAX_HOP_S:
            raise InputError(f"The hop is {hop_s:g} s. Give one from a sample ({1 / rate:.4f} s) to {MAX_HOP_S:g} s.")
        self.picks = pick_channels(available, wanted)
        self._length = round(window_s * rate)
        self.buffer = RingBuffer(len(wanted), self._length, hop_s * rate)
        self._longest_hole = _LONGEST_HOLE_SHARE * self._length if cleaning > 1 else 0
        self._holes: deque[tuple[int, int]] = deque()
        self._off_skin: deque[tuple[int, Flags]] = deque()
        self.elapsed = self.restarts = self._received = 0

    def push(self, chunk: Chunk) -> list[RawWindow]:
        while self._holes and sum(self._holes[0]) < self.elapsed - self._length:
            self._holes.popleft()
        while self._off_skin and self._off_skin[0][0] + self._off_skin[0][1].shape[1] < self.elapsed - self._length:
            self._off_skin.popleft()
        samples, windows = chunk.samples[self.picks], []
        restarts = is_break(chunk, self._longest_hole)
        if chunk.lost and self._longest_hole and not restarts:
            hole = np.full((len(samples), chunk.lost), np.nan, dtype=np.float32)
            windows = self.buffer.push(Chunk(hole, bridged=tuple(range(chunk.lost))))
            self._holes.append((self.elapsed, chunk.lost))
            self.elapsed += chunk.lost
        if chunk.bridged and self._longest_hole:
            # A straight line is a poor guess under hum, and cleaning makes a better one.
            samples = samples.astype(np.float32)
            samples[:, [at for at in chunk.bridged if 0 <= at < chunk.length]] = np.nan
        if chunk.no_contact is not None and (off_skin := chunk.no_contact[self.picks]).any():
            self._off_skin.append((self.elapsed, off_skin))
        windows += self.buffer.push(Chunk(samples, restarts, chunk.bridged))
        self.elapsed, self._received = self.elapsed + chunk.length, self._received + chunk.length
        self.restarts = 0 if windows else self.restarts + restarts
        return [
            RawWindow(
                one.samples,
                one.start,
                self._received_before(one.start),
                self._received_before(one.stop),
                one.bridged,
                self._contact_mask(one.start),
            )
            for one in windows
        ]

    def _received_before(self, place: int) -> int:
        lost_since = sum(min(max(at + count - place, 0), count) for at, count in self._holes)
        return self._received - (self.elapsed - place - lost_since)

    def _contact_mask(self, start: int) -> Flags | None:
        if not self._off_skin:
            return None
        mask = np.zeros((len(self.picks), self._length), dtype=np.bool_)
        for at, flags in self._off_skin:
            if start - flags.shape[1] < at < start + self._length:
                inside = flags[:, max(start - at, 0) : start + self._length - at]
                mask[:, max(at - start, 0) :][:, : inside.shape[1]] = inside
        return mask


def is_break(chunk: Chunk, longest_hole: float) -> bool:
    """Whether nothing may span the chunk's start. Cleaning 1 has a `longest_hole` of 0, and goes by gaps alone."""
    if chunk.lost is None or not longest_hole:
        return chunk.after_gap
    return not 0 <= chunk.lost <= longest_hole


def check_rate(rate: float) -> None:
    if not MIN_RATE_HZ / _RATE_SLACK <= rate <= MAX_RATE_HZ * _RATE_SLACK:
        raise InputError(
            f"The signal has {rate:g} samples a second, and models take {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}. "
            "Record at such a rate, or give the true one with --rate (rate=)."
        )
