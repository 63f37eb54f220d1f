"""Keeps the latest good epochs of each kind of stimulus, for one run or one connection."""

from collections import deque
from collections.abc import Sequence

from eegaffect_models.inference.epoch_features import Epoch
from eegaffect_models.preprocessing.epoch_settings import EpochSettings

# Markers may all differ, as with a trial's number in each. The kind that has gone unseen the longest is forgotten.
MAX_KINDS = 256


class Averager:
    def __init__(self, settings: EpochSettings) -> None:
        self._settings = settings
        self._latest: dict[str, deque[Epoch]] = {}

    def add(self, kind: str, epoch: Epoch) -> Sequence[Epoch]:
        """The epochs to average with this one: up to `average`, the newest last."""
        group = self._group(kind)
        latest = self._latest[group] = self._latest.pop(group, deque(maxlen=self._settings.average))
        if len(self._latest) > MAX_KINDS:
            del self._latest[next(iter(self._latest))]
        latest.append(epoch)
        return latest

    def restart(self, kind: str) -> None:
        """The next average of this kind shares no epoch with the last."""
        del self._latest[self._group(kind)]

    def _group(self, kind: str) -> str:
        return kind if self._settings.by_marker and self._settings.average > 1 else ""
