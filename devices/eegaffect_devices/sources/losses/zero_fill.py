"""muse-lsl sends 12 zeros on a channel for each packet of it that was lost."""

import numpy as np

from eegaffect_devices.core.runs import runs
from eegaffect_devices.sources.losses.batch import FILL, Batch

MUSE_PACKET = 12
# Zeros that go on for longer are a channel that is off, which is for the quality check to report.
_LONGEST_LOSS = 16 * MUSE_PACKET


class ZeroFillWatch:
    """Finds runs of zeros that stand for lost packets, in a stream of this many channels."""

    def __init__(self, channels: int) -> None:
        self._was_zero = np.ones(channels, dtype=bool)

    def review(self, batch: Batch, overdue: bool) -> int:
        """Note the fill in the batch, and return how many samples come before any run that may yet grow into fill."""
        settled = len(batch)
        if np.count_nonzero(batch.samples) == batch.samples.size:
            self._was_zero[:] = False
            return settled
        for channel in np.flatnonzero(~batch.samples.all(axis=1)).tolist():
            for start, stop in runs(batch.samples[channel] == 0):
                if stop - start > _LONGEST_LOSS or (start == 0 and self._was_zero[channel]):
                    continue
                if stop == len(batch) and not overdue:
                    settled = min(settled, start)
                elif stop - start >= MUSE_PACKET:
                    batch.notes[FILL, start:stop] = 1
        if settled:
            self._was_zero = batch.samples[:, settled - 1] == 0
        return settled
