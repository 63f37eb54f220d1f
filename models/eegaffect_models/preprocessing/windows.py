"""Cuts a model's windows out of a source's chunks."""

from collections.abc import Sequence

from eegaffect_devices.channels.identification import pick_channels
from eegaffect_devices.core.chunk import MAX_RATE_HZ, MIN_RATE_HZ, Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.ring_buffer import RingBuffer, Window

MAX_HOP_S = 3600.0
# A measured rate may lie a little outside the nominal limits.
_RATE_SLACK = 1.02


class WindowCutter:
    """Windows of the wanted channels, out of chunks that carry the available ones."""

    def __init__(
        self, available: Sequence[str], wanted: Sequence[str], rate: float, window_s: float, hop_s: float
    ) -> None:
        check_rate(rate)
        if not 1 / rate <= hop_s <= MAX_HOP_S:
            raise InputError(f"The hop is {hop_s:g} s. Give one from a sample ({1 / rate:.4f} s) to {MAX_HOP_S:g} s.")
        self.picks = pick_channels(available, wanted)
        self.buffer = RingBuffer(len(wanted), round(window_s * rate), hop_s * rate)

    def push(self, chunk: Chunk) -> list[Window]:
        return self.buffer.push(Chunk(chunk.samples[self.picks], chunk.after_gap, chunk.bridged))


def check_rate(rate: float) -> None:
    if not MIN_RATE_HZ / _RATE_SLACK <= rate <= MAX_RATE_HZ * _RATE_SLACK:
        raise InputError(
            f"The signal has {rate:g} samples a second, and models take {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}. "
            "Record at such a rate, or give the true one with --rate (rate=)."
        )
