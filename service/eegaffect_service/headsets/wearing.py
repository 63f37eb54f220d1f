"""Who wears a headset, and when that can no longer be taken for granted."""

import time
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from eegaffect_models.inference.model import Model
from eegaffect_models.preprocessing.quality import GOOD, NO_CONTACT
from eegaffect_service.messages.message import timestamp

OFF_HEAD_S = 30.0
AWAY_S = 300.0
_OFF_HEAD_STATES = (NO_CONTACT, "flat", "railed")

WAS_OFF_HEAD = "This headset has been off the head. Who is wearing it now?"
WAS_AWAY = "This headset has been away for a while. Who is wearing it now?"
IS_ANOTHER = "Another device is connected under this name. Who is wearing it?"


@dataclass
class Wearing:
    """One person's turn with a headset, or a stretch with nobody named.

    Attributes:
        folder: The wearer's own.
        model: The wearer's personal model.
        problem: Why that model could not be loaded.
        since: When they were given the headset.
        last_worn: Unix seconds. None until it has been worn, since a headset may be given out while it lies on a desk.
        device: The identity of the device that they wore, where a source has one.
        question: Why nobody is named any more; `previous` is who was.
    """

    wearer: str | None = None
    folder: Path | None = None
    model: Model | None = None
    problem: str | None = None
    since: str = field(default_factory=timestamp)
    last_worn: float | None = None
    device: str | None = None
    question: str | None = None
    previous: str | None = None
    _off_head_s: float = 0.0

    def in_doubt(self, question: str) -> "Wearing":
        return Wearing(question=question, previous=self.wearer)

    def doubt_on_connecting(self, device: str | None) -> str | None:
        was, self.device = self.device, device
        return IS_ANOTHER if self.wearer and self.last_worn and was and device != was else None

    def doubt_on_signal(self) -> str | None:
        return WAS_AWAY if self.last_worn and time.time() - self.last_worn > AWAY_S else None

    def doubt_on_quality(self, states: Collection[str], seconds: float) -> str | None:
        """`states` are those of the channels, for the last `seconds` of signal."""
        if self.wearer is None:
            return None
        if GOOD in states or 2 * sum(state in _OFF_HEAD_STATES for state in states) <= len(states):
            self.last_worn, self._off_head_s = time.time(), 0.0
        elif self.last_worn:
            self._off_head_s += seconds
        return WAS_OFF_HEAD if self._off_head_s >= OFF_HEAD_S else None
