"""Samples as a device hands them over, before anything is known about losses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Samples

# The rows of `Batch.notes`. FILL and BRIDGED are 1 for samples that were made up, by the sender and by us.
# LOST and HOLE count the samples that are missing just before, with and without a gap (see `Chunk.lost`).
# From NO_CONTACT on, there is a row for each channel, or none.
STAMP, COUNTER, MARKER, FILL, BRIDGED, LOST, HOLE, NO_CONTACT = range(8)
# Unix time passes this in the year 5138, so a larger stamp counts fractions of a second.
_LARGEST_UNIX_S = 1e11


@dataclass(frozen=True, slots=True)
class Batch:
    """Microvolts shaped (channels, samples), and what else is known about each sample, shaped (rows, samples)."""

    samples: Samples
    notes: NDArray[np.float64]

    @classmethod
    def of(cls, values: NDArray[np.number], stamps: NDArray[np.float64], *, with_contact: bool = False) -> "Batch":
        """`stamps` are in seconds, or are Unix time in milli-, micro- or nanoseconds."""
        notes = np.zeros((NO_CONTACT + len(values) * with_contact, len(stamps)))
        notes[STAMP] = stamps
        if (unit := stamps_per_second(stamps[-1])) > 1:
            notes[STAMP] /= unit
        with np.errstate(over="ignore"):
            return cls(np.array(values, dtype=np.float32, order="C"), notes)

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    def __getitem__(self, span: slice) -> "Batch":
        return Batch(self.samples[:, span], self.notes[:, span])


def stamps_per_second(stamp: float) -> float:
    """1000 for a stamp that can only be Unix time in milliseconds, as the Crown's are, and so on; otherwise 1."""
    if stamp > _LARGEST_UNIX_S:
        return next((unit for unit in (1e3, 1e6, 1e9) if stamp / unit <= _LARGEST_UNIX_S), 1.0)
    return 1.0


def joined(*batches: Batch | None) -> Batch | None:
    """None stands for no samples."""
    present = [batch for batch in batches if batch]
    if len(present) < 2:
        return present[0] if present else None
    return Batch(np.hstack([batch.samples for batch in present]), np.hstack([batch.notes for batch in present]))
