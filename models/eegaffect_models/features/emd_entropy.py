"""Sample entropy of the first intrinsic mode functions (Zhang et al. 2016; Munoz et al. 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.arrays import Floats
from eegaffect_models.features.base import TINY, Feature, FeatureFamily, per_channel
from eegaffect_models.features.sample_entropy import sample_entropy
from eegaffect_models.features.sifting import decompose


@dataclass(frozen=True)
class EmdEntropy(FeatureFamily):
    """A mode that a window lacks has entropy 0.

    Attributes:
        tolerance: r, as a share of the mode's standard deviation.
        block: Average the entropy over blocks of this many samples instead of taking it over the whole window.
    """

    imfs: Annotated[int, Field(ge=1, le=12)] = 4
    order: Annotated[int, Field(ge=1, le=8)] = 2
    tolerance: Annotated[float, Field(gt=0, le=2)] = 0.15
    block: Annotated[int, Field(ge=16)] | None = None
    engine: Literal["compiled", "pyemd"] = "compiled"

    def describe(self, channels: Sequence[str]) -> list[Feature]:
        return per_channel(channels, [f"IMF {number} entropy" for number in range(1, self.imfs + 1)])

    def extract(self, signal: Floats, rate: float, channels: tuple[str, ...]) -> Floats:
        # Sifting stops at absolute thresholds, so without this the unit would decide how many modes there are.
        scaled = signal / np.sqrt(np.vecdot(signal, signal) / signal.shape[1] + TINY**2)[:, None]
        modes = decompose(scaled, self.imfs) if self.engine == "compiled" else _decompose_with_pyemd(scaled, self.imfs)
        if self.block is None or self.block >= signal.shape[1]:
            return sample_entropy(modes.reshape(-1, signal.shape[1]), self.order, self.tolerance)
        count = signal.shape[1] // self.block
        blocks = modes[:, :, : count * self.block].reshape(-1, self.block)
        return np.asarray(sample_entropy(blocks, self.order, self.tolerance).reshape(-1, count).mean(axis=1))


def _decompose_with_pyemd(signals: Floats, count: int) -> Floats:
    try:
        from PyEMD import EMD
    except ImportError:
        raise InputError('The engine "pyemd" needs PyEMD. Install it with: pip install EMD-signal') from None
    modes = np.zeros((len(signals), count, signals.shape[1]))
    for row, signal in zip(modes, signals, strict=True):
        sifter = EMD()
        sifter.emd(signal, max_imf=count)
        found, _residue = sifter.get_imfs_and_residue()
        row[: len(found)] = found
    return modes
