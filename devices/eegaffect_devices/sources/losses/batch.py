"""Samples as a device hands them over, before anything is known about losses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.core.chunk import Samples

# The rows of `Batch.notes`. The last two are 1 for samples that were made up, by the sender and by us.
STAMP, COUNTER, MARKER, FILL, BRIDGED = range(5)


@dataclass(frozen=True, slots=True)
class Batch:
    """Microvolts shaped (channels, samples), and what else is known about each sample, shaped (5, samples)."""

    samples: Samples
    notes: NDArray[np.float64]

    @classmethod
    def of(cls, values: NDArray[np.number], stamps: NDArray[np.float64]) -> "Batch":
        notes = np.zeros((5, len(stamps)))
        notes[STAMP] = stamps
        with np.errstate(over="ignore"):
            return cls(np.array(values, dtype=np.float32, order="C"), notes)

    def __len__(self) -> int:
        return int(self.samples.shape[1])

    def __getitem__(self, span: slice) -> "Batch":
        return Batch(self.samples[:, span], self.notes[:, span])


def joined(*batches: Batch | None) -> Batch | None:
    """None stands for no samples."""
    present = [batch for batch in batches if batch]
    if len(present) < 2:
        return present[0] if present else None
    return Batch(np.hstack([batch.samples for batch in present]), np.hstack([batch.notes for batch in present]))
