"""What can be said of a signal without a model: contact quality, band power, its true rate, and its traces."""

import math
from collections import deque
from functools import partial
from typing import Any

import numpy as np

from eegaffect_devices.channels.units import amplitude_warning
from eegaffect_devices.core.chunk import Chunk, Samples
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_models.core.steps import Steps
from eegaffect_models.preprocessing import quality
from eegaffect_models.preprocessing.cleaning import clean
from eegaffect_models.preprocessing.quality import NO_CONTACT
from eegaffect_models.preprocessing.windows import is_break

REPORT_EVERY_S = 0.5
_LEAST_S, _MOST_S, _CONTACT_S = 1.0, 2.0, 8.0
_MAX_TRACE_HZ = 64


class SignalMonitor:
    """Reports on the last two seconds, twice a second of wall time.

    Attributes:
        unit_warning: Stands until the amplitude has been plausible once, as when the headset has been put on.
    """

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._check_contact = info.needs_contact_check
        self._pieces: deque[Samples] = deque()
        self._held = 0
        self._off_skin: list[int] = []
        self._had_contact = True
        self._due = 0.0
        self._unit_is_plausible = False
        self.unit_warning: str | None = None

    def push(self, chunk: Chunk) -> None:
        rate = self._info.rate
        if is_break(chunk, _MOST_S * rate):
            self._pieces.clear()
            self._held = 0
        elif chunk.lost:
            self._keep(np.full((len(chunk.samples), chunk.lost), np.nan, dtype=np.float32))
        if chunk.no_contact is not None and self._check_contact and chunk.length:
            self._off_skin = np.flatnonzero(chunk.no_contact[:, -1]).tolist()
        elif chunk.length:
            self._off_skin = []
        self._keep(chunk.samples[:, -round(_CONTACT_S * rate) :])

    def report(self, now: float) -> Steps[dict[str, Any] | None]:
        if now < self._due or self._held < _LEAST_S * self._info.rate:
            return None
        # A fixed grid with a half step of slack, so that a wake-up which comes a little early still counts.
        self._due = max(self._due + REPORT_EVERY_S, now + REPORT_EVERY_S / 2)
        latest = self._last(_MOST_S)
        if not self._unit_is_plausible:
            warning = amplitude_warning(latest)
            self._unit_is_plausible = warning is None
            # The first wording stays, or its figure would make a new status twice a second.
            self.unit_warning = warning and (self.unit_warning or warning)
        states, powers = yield partial(_assess, latest, self._info.rate, self._check_contact)
        confirmed = yield from self._confirmed(states)
        return {
            "quality": dict(zip(self._info.channels, confirmed, strict=True)),
            "band_power": {
                channel: dict(zip(quality.BANDS, row, strict=True))
                for channel, row in zip(self._info.channels, powers, strict=True)
            },
        }

    def _confirmed(self, states: tuple[str, ...]) -> Steps[list[str]]:
        """Two seconds are too few to be sure that a signal is noise, so any doubt is settled on more."""
        confirmed = list(states)
        if NO_CONTACT in states or not self._had_contact:
            longer, _ = yield partial(_assess, self._last(_CONTACT_S), self._info.rate, True)
            self._had_contact = NO_CONTACT not in longer
            confirmed = [
                NO_CONTACT if long == NO_CONTACT else quality.GOOD if short == NO_CONTACT else short
                for short, long in zip(states, longer, strict=True)
            ]
        for row in self._off_skin:
            confirmed[row] = NO_CONTACT
        # With most electrodes off the skin, one that passes does so by chance.
        is_off_head = 2 * confirmed.count(NO_CONTACT) > len(confirmed)
        return [NO_CONTACT if is_off_head and state == quality.GOOD else state for state in confirmed]

    def _keep(self, samples: Samples) -> None:
        self._pieces.append(samples)
        self._held += samples.shape[1]
        while self._held - self._pieces[0].shape[1] >= _CONTACT_S * self._info.rate:
            self._held -= self._pieces.popleft().shape[1]

    def _last(self, seconds: float) -> Samples:
        wanted, pieces = math.ceil(seconds * self._info.rate), []
        for piece in reversed(self._pieces):
            pieces.append(piece[:, -wanted:])
            if (wanted := wanted - piece.shape[1]) <= 0:
                break
        return np.concatenate(pieces[::-1], axis=1)


def _assess(samples: Samples, rate: float, check_contact: bool) -> tuple[tuple[str, ...], list[list[float]]]:
    """Each channel's state and band power."""
    found = clean(samples, rate, check_contact=check_contact)
    return found.states, found.band_power.round(3).tolist()


class RateMeter:
    """Counts samples against this machine's clock, over the last minute of unbroken signal."""

    _LEAST_S = 8.0
    _GAPS_REMEMBERED_S = 20.0

    def __init__(self, declared: float) -> None:
        self.measured: float | None = None
        self.warning: str | None = None
        self.loss_warning: str | None = None
        self._gaps: deque[float] = deque([-math.inf] * 3, maxlen=3)
        self._declared = declared
        self._samples = 0
        self._counts: deque[tuple[float, int]] = deque(maxlen=60)

    def restart(self) -> None:
        self._counts.clear()

    def push(self, samples: int, arrived: float, *, after_gap: bool = False) -> None:
        self._mind_gaps(arrived, after_gap)
        self._samples += samples
        if self._counts and arrived < self._counts[-1][0] + 1:
            return
        self._counts.append((arrived, self._samples))
        since, before = self._counts[0]
        if (span := arrived - since) >= self._LEAST_S:
            self.measured = round((self._samples - before) / span, 2)
            self._judge(self.measured, span)

    def _mind_gaps(self, now: float, after_gap: bool) -> None:
        """One gap would spoil the count. Gap after gap is how a sender that is too slow can look, so those count."""
        if after_gap:
            self._gaps.append(now)
        if now - self._gaps[0] < self._GAPS_REMEMBERED_S:
            self.loss_warning = "Samples keep being lost. Check the link, and bring the receiver closer."
        elif after_gap:
            self.restart()
        elif now - self._gaps[-1] > self._GAPS_REMEMBERED_S:
            self.loss_warning = None

    def _judge(self, measured: float, span: float) -> None:
        # Bursts come up to half a second apart, which blurs the count at both ends.
        error, tolerance = abs(measured / self._declared - 1), 0.01 + 1 / span
        if error < tolerance / 2:
            self.warning = None
        elif error > tolerance and not self.warning:
            self.warning = (
                f"Samples arrive at about {measured:.0f} Hz, but the source declares {self._declared:g} Hz. "
                "Check the link, or give the true rate with the source option rate."
            )


class TraceThinner:
    """Averages neighbouring samples down to a rate that is enough to draw."""

    def __init__(self, info: StreamInfo) -> None:
        self._info = info
        self._step = math.ceil(info.rate / _MAX_TRACE_HZ)
        self._rest: Samples = np.empty((len(info.channels), 0), dtype=np.float32)

    def thin(self, chunk: Chunk) -> dict[str, Any] | None:
        earlier = self._rest[:, :0] if chunk.after_gap else self._rest
        samples = np.concatenate((earlier, chunk.samples[:, -int(10 * self._info.rate) :]), axis=1)
        whole = samples.shape[1] - samples.shape[1] % self._step
        self._rest = samples[:, whole:]
        if not whole:
            return None
        with np.errstate(invalid="ignore"):
            means = samples[:, :whole].reshape(len(samples), -1, self._step).mean(axis=2, dtype=np.float64)
        return {
            "rate": self._info.rate / self._step,
            "after_gap": chunk.after_gap,
            "samples": dict(zip(self._info.channels, means.round(1).tolist(), strict=True)),
        }
