"""Brings a sender's timestamps onto this machine's LSL clock, and that clock onto Unix time."""

import time
from contextlib import suppress
from typing import Any

from eegaffect_devices.sources.lsl_directory import StreamDescription, load_pylsl

# No machine has been up for 30 years: such a stamp is Unix time, as muse-lsl sends.
_UNIX_TIME_FROM = 1e9
# Stamps further than this from the present come from a recording, not from a clock.
PLAUSIBLE_S = 3600.0
_MEASURE_EVERY_S = 1.0
_PRECISION_S = 2e-4


class _Clocks:
    def __init__(self) -> None:
        self._difference, self._measured = 0.0, -float("inf")

    def unix_minus_lsl(self) -> float:
        """What to add to a time on this machine's LSL clock to get Unix time."""
        if abs(time.time() - self._measured) > _MEASURE_EVERY_S:
            # Another thread can run between the readings of the two clocks, so the tightest of a few tries counts.
            tries: list[tuple[float, float]] = []
            while len(tries) < 5 and not (tries and tries[-1][0] < _PRECISION_S):
                before, lsl, after = time.time(), float(load_pylsl().local_clock()), time.time()
                tries.append((after - before, (before + after) / 2 - lsl))
            error, difference = min(tries)
            if abs(difference - self._difference) > error / 2:
                self._difference = difference
            self._measured = after
        return self._difference


unix_minus_lsl = _Clocks().unix_minus_lsl


def lsl_now() -> float:
    """This machine's LSL clock, without a call into liblsl, which would hand the GIL to another thread."""
    return time.time() - unix_minus_lsl()


class SenderClock:
    """The clock that one stream is stamped with."""

    def __init__(self, stream: StreamDescription, inlet: Any) -> None:
        self._remote_inlet = None if stream.is_local else inlet
        self._correction = 0.0 if stream.is_local else None

    def offset(self, stamp: float, wait_s: float = 0.0) -> float | None:
        """What to add to stamps like this one; None during the first moments of a remote stream."""
        if stamp > _UNIX_TIME_FROM:
            return -unix_minus_lsl()
        if (inlet := self._remote_inlet) is not None:
            # The first call starts liblsl's probing, and times out until that has a result.
            with suppress(RuntimeError):
                self._correction = float(inlet.time_correction(wait_s))
        return self._correction

    def forget(self) -> None:
        """Let go of the inlet, and keep to the last correction."""
        self._remote_inlet = None
