"""Brings a sender's timestamps onto this machine's LSL clock."""

import time
from contextlib import suppress
from typing import Any

from eegaffect_devices.sources.lsl_directory import StreamDescription, load_pylsl

# No machine has been up for 30 years: such a stamp is Unix time, as muse-lsl sends.
_UNIX_TIME_FROM = 1e9


class SenderClock:
    def __init__(self, stream: StreamDescription, inlet: Any) -> None:
        self._remote_inlet = None if stream.is_local else inlet
        self._correction = 0.0 if stream.is_local else None

    def offset(self, stamp: float) -> float | None:
        """What to add to stamps like this one; None during the first moments of a remote stream. It never waits."""
        if stamp > _UNIX_TIME_FROM:
            return float(load_pylsl().local_clock() - time.time())
        if (inlet := self._remote_inlet) is not None:
            # The first call starts liblsl's probing, and times out until that has a result.
            with suppress(RuntimeError):
                self._correction = float(inlet.time_correction(0.0))
        return self._correction

    def forget(self) -> None:
        """Let go of the inlet, and keep to the last correction."""
        self._remote_inlet = None
