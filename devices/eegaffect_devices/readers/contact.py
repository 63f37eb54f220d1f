"""A headset's own contact quality, from the channels or columns that its software saves beside the EEG."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.labels import canonical_name
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.readers.events import Events, RunFinder

Values = NDArray[np.float64]

# A label, which may name a site, and the values that mean no contact. Poor or medium contact is still contact.
INDICATORS: tuple[tuple[str, Callable[[Values], NDArray[np.bool_]]], ...] = (
    (r"(?:eeg\.)?cq[._ ](\w+)", lambda values: np.abs(values) < 0.25),  # Emotiv: 0 (none) to 4 (good)
    (r"(?:hsi|horseshoe)[._ ](\w+)", lambda values: values > 3.5),  # Muse: 1 (good), 2 (medium) or 4 (none)
    (r"(?:headband_?on|touching_?forehead)()", lambda values: values == 0),
)
# Shorter reports are flicker, or zeros between the values of an indicator that is seldom updated.
_SHORTEST_S = 1.0
# An open input gives 1 to 2 uV, and a worn electrode several times that.
_OPEN_INPUT_UV = 3.0


@dataclass
class _Indicator:
    channel: int | None
    is_off: Callable[[Values], NDArray[np.bool_]]
    off: RunFinder = field(default_factory=RunFinder)
    last: float = np.nan


class ContactScan:
    """Follows the contact indicators among a file's labels. `columns` are their positions."""

    def __init__(self, labels: Sequence[str]) -> None:
        sites = {canonical_name(label): at for at, label in reversed(list(enumerate(labels)))}
        self._indicators: dict[int, _Indicator] = {}
        self._is_used = False
        for at, label in enumerate(labels):
            for pattern, is_off in INDICATORS:
                if found := re.fullmatch(pattern, label.strip(), re.IGNORECASE):
                    if not found[1]:
                        self._indicators[at] = _Indicator(None, is_off)
                    elif (site := canonical_name(found[1])) and site in sites:
                        self._indicators[at] = _Indicator(sites[site], is_off)
        self.columns = list(self._indicators)

    def add(self, column: int, values: Values, first: int) -> None:
        """The next values of an indicator, one for each EEG sample from `first` on. NaN keeps the value before it."""
        indicator = self._indicators[column]
        known = np.concatenate(([indicator.last], values))
        known = known[np.maximum.accumulate(np.where(np.isnan(known), 0, np.arange(len(known))))]
        indicator.last = known[-1]
        indicator.off.add(indicator.is_off(known[1:]), first, shortest=32)
        self._is_used |= bool((np.abs(values) >= 0.25).any())

    def report(self, events: Events, recording: Recording, sources: Sequence[int]) -> None:
        """Add the losses of contact to `events`. `sources` says where in the file each of the channels is."""
        shortest = min(_SHORTEST_S * recording.rate, recording.samples)
        losses = [
            (channel, start, stop)
            for indicator in self._indicators.values()
            for start, stop in indicator.off.runs
            for channel in (sources if indicator.channel is None else [indicator.channel])
            if stop - start >= shortest
        ]
        # Some programs write these columns and never fill them in.
        if losses and not self._is_used and _typical_spread(recording) > _OPEN_INPUT_UV:
            events.warnings.append("Its contact quality is 0 throughout although there is signal, so it is not used.")
            return
        for loss in losses:
            events.no_contact(*loss)


def _typical_spread(recording: Recording) -> float:
    """In microvolts, over single seconds at five places."""
    length = int(np.clip(recording.rate, 2, 5000))
    starts = np.linspace(0, max(recording.samples - length, 0), 5).astype(int).tolist()
    seconds = (
        np.nan_to_num(recording.read(start, start + length).astype(np.float64), posinf=0, neginf=0) for start in starts
    )
    return float(np.median([second.std(axis=1) for second in seconds]))
