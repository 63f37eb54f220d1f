"""Chooses the stream that belongs to one wearer, and keeps to it. A look-alike carries another person's EEG."""

import time
from collections.abc import Mapping

from eegaffect_devices.core.quoting import listed, shown
from eegaffect_devices.sources.base import SourceUnavailable
from eegaffect_devices.sources.lsl_directory import StreamDescription, load_pylsl, streams_in_sight

SELECTORS = ("type", "source_id", "host", "uid")
_SEARCH_S = 2.0
# Outlets that start together can be found a round of queries apart.
_SETTLE_S = 0.6
_CLOCK_PROBE_S = 3.0
# A sender that restarts may create its new outlet just before it drops the old one.
_OVERLAP_S = 0.1
_OTHER_SIGNALS = {"ppg", "acc", "accelerometer", "gyro", "gyroscope", "markers", "motion", "quality", "fft", "aux"}


class StreamSelector:
    """After the first connection, a stream is this wearer's only if it is the same outlet or that outlet's successor.

    A successor has the same name, type, source id and host, and did not exist while the old outlet did.
    """

    def __init__(self, name: str, options: Mapping[str, str]) -> None:
        self._name = name
        self._selectors = {key: options[key] for key in SELECTORS if key in options}
        self._own: StreamDescription | None = None
        self._twins: set[str] = set()
        self._heard_at = 0.0

    def heard(self, lsl_now: float) -> None:
        """The wearer's outlet existed at this time on this machine's LSL clock."""
        self._heard_at = lsl_now

    def pin(self, stream: StreamDescription) -> None:
        self._own = stream
        self._twins |= {other.uid for other in _same_sender(stream) if other.answers() is not False}
        self.heard(load_pylsl().local_clock())

    def find(self) -> StreamDescription:
        deadline = time.monotonic() + _SEARCH_S
        waited = False
        while (stream := self._find_again(self._own) if self._own else self._find_first()) is None:
            if time.monotonic() > deadline:
                raise SourceUnavailable(self._absence())
            time.sleep(0.1)
            waited = True
        if waited and self._own is None:
            time.sleep(_SETTLE_S)
            return self._find_first() or stream
        return stream

    def _find_first(self) -> StreamDescription | None:
        named = [
            stream
            for stream in streams_in_sight()
            if stream.name == self._name
            and stream.is_numeric
            and all(getattr(stream, key) == value for key, value in self._selectors.items())
        ]
        if "type" not in self._selectors:
            # muse-lsl's pulse and motion streams share its EEG stream's name and id.
            named = [s for s in named if s.is_eeg] or [s for s in named if s.type.casefold() not in _OTHER_SIGNALS]
        return self._only([stream for stream in named if stream.answers() is not False])

    def _find_again(self, own: StreamDescription) -> StreamDescription | None:
        if answer := own.answers():
            return own
        if answer is None and own.is_local:
            raise SourceUnavailable(f"The program that sends the LSL stream '{shown(own.name)}' does not answer.")
        others = [stream for stream in _same_sender(own) if stream.answers() is not False]
        self._twins |= {stream.uid for stream in others if stream.uid not in self._twins and self._overlapped(stream)}
        newcomers = [stream for stream in others if stream.uid not in self._twins]
        if newcomers and not self._twins <= {stream.uid for stream in others}:
            raise SourceUnavailable(
                f"Two senders of '{shown(own.name)}' looked alike and both stopped, so the one that is back may be "
                "either person. Add the headset again, or give each sender a name of its own."
            )
        return self._only(newcomers)

    def _overlapped(self, stream: StreamDescription) -> bool:
        try:
            correction = 0.0 if stream.is_local else stream.inlet().time_correction(_CLOCK_PROBE_S)
        except RuntimeError as error:
            raise SourceUnavailable(f"The clock of '{shown(stream.host)}' cannot be read over LSL.") from error
        return bool(stream.created_at + correction < self._heard_at - _OVERLAP_S)

    def _only(self, streams: list[StreamDescription]) -> StreamDescription | None:
        if len(streams) < 2:
            return streams[0] if streams else None
        key = next(key for key in SELECTORS if key == "uid" or len({getattr(s, key) for s in streams}) == len(streams))
        raise SourceUnavailable(
            f"'{shown(self._name)}' is ambiguous: {len(streams)} LSL streams look alike, and may be different people. "
            f"Rename them, or choose with one of the options {listed([f'{key}={getattr(s, key)}' for s in streams])}."
        )

    def _absence(self) -> str:
        names = sorted({stream.name for stream in streams_in_sight() if stream.name != self._name})
        others = f" Other streams in sight: {listed(names)}." if names else ""
        if self._own is None:
            chosen = "".join(f", {key}={shown(value)}" for key, value in self._selectors.items())
            return f"No LSL stream of EEG named '{shown(self._name)}'{chosen} is in sight.{others}"
        alike = any(s.name == self._name and s.uid != self._own.uid and s.is_eeg for s in streams_in_sight())
        caution = " A look-alike is in sight, but is not taken: it may be another person." if alike else ""
        return f"The LSL stream '{shown(self._name)}' from {shown(self._own.host)} is gone.{caution}"


def _same_sender(stream: StreamDescription) -> list[StreamDescription]:
    return [other for other in streams_in_sight() if other.sender == stream.sender and other.uid != stream.uid]
