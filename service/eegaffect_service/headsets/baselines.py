"""One person's resting baselines: one for each model, and one for the measures."""

import hashlib
import json
import logging
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegaffect_devices.core import files
from eegaffect_models.core.atomic import replacing
from eegaffect_models.inference.window_features import Rows

VERSION = 1
# After this long, a person's resting signal has changed enough to need a new baseline.
LASTS_S = 2 * 3600.0
log = logging.getLogger(__name__)


class Baselines:
    """With a wearer's `folder`, they are also stored, and so outlast a restart and follow to another headset."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder / "baselines" if folder else None
        self._held: dict[str, Rows] = {}

    def find(self, key: str) -> Rows | None:
        if key not in self._held and self._folder and (stored := _load(self._folder / f"{key}.json")):
            self._held[key] = stored
        return self._held.get(key)

    def keep(self, key: str, rows: Rows | None) -> None:
        if rows is None or self._held.get(key) is rows:
            return
        self._held[key] = rows
        if self._folder:
            content = {"version": VERSION, "taken": time.time(), "rows": {k: row.tolist() for k, row in rows.items()}}
            try:
                with replacing(self._folder / f"{key}.json", durable=False) as file:
                    file.write(json.dumps(content).encode())
            except OSError as error:
                log.warning("A baseline could not be stored, so a restart will take a new one: %s", error.strerror)

    def forget(self) -> None:
        self._held = {}
        if self._folder:
            files.discard(self._folder)


def baseline_key(purpose: str, channels: Sequence[str], *, simulated: bool) -> str:
    """`purpose` is a model's id, or "measures"."""
    return f"{purpose}-{hashlib.sha256(json.dumps([sorted(channels), simulated]).encode()).hexdigest()[:8]}"


def _load(path: Path) -> Rows | None:
    """None if it is absent, old or unreadable: a new one is then taken."""
    try:
        content = json.loads(path.read_bytes())
        if content["version"] == VERSION and 0 <= time.time() - content["taken"] < LASTS_S:
            return {key: np.array(row, dtype=np.float64) for key, row in content["rows"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        pass
    return None
