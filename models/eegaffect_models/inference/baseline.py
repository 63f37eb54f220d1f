"""A person's baseline: what their features are like in good, unlabelled signal."""

from collections.abc import Iterator, Sequence
from functools import partial

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.recording import Recording
from eegaffect_models.core.steps import Steps
from eegaffect_models.inference.window_features import Extracted, FeaturePipeline
from eegaffect_models.preprocessing.windows import RawWindow, WindowCutter

# Baseline windows overlap, so that little signal goes unused. Their hop is their own: the live one has no bearing.
HOPS_PER_WINDOW = 3
SHORTEST_S = 2.0


class BaselineCollector:
    """Gathers a live wearer's first `seconds` of good signal.

    Attributes:
        withheld: Why the latest window was of no use; None if it was good.
        stop: Once the baseline is complete, the first sample that had no part in it, counting holes.
    """

    def __init__(
        self,
        path: FeaturePipeline,
        window_s: float,
        channels: Sequence[str],
        rate: float,
        seconds: float,
        *,
        check_contact: bool,
    ) -> None:
        self._path, self._rate, self._check_contact = path, rate, check_contact
        self._cutter = WindowCutter(channels, path.channels, rate, window_s, window_s / HOPS_PER_WINDOW, path.cleaning)
        self._needed = max(round(seconds * rate) - 1, 1)
        self._first = min(round(window_s * rate), self._needed) - 1
        self._covered = 0
        self._windows: list[Extracted] = []
        self.withheld: str | None = None
        self.stop = 0

    @property
    def progress(self) -> float:
        # Until the first window is judged, it is taken to be good.
        filling = (
            0
            if self._windows or self.withheld
            else min(self._cutter.elapsed, self._first) * (not self._cutter.restarts)
        )
        return min((self._covered + filling) / self._needed, 1.0)

    def steps(self, chunk: Chunk) -> Steps[list[Extracted] | None]:
        """The features of the baseline's windows, once it is complete."""
        for window in self._cutter.push(chunk):
            found: Extracted = yield partial(_extract, self._path, window, self._rate, self._check_contact)
            self.withheld = found.withheld
            if found.withheld is None:
                self._windows.append(found)
                end = window.elapsed + window.samples.shape[1]
                self._covered += end - max(window.elapsed, self.stop)
                self.stop = end
                if self._covered >= self._needed:
                    return self._windows
        return None


def _extract(path: FeaturePipeline, window: RawWindow, rate: float, check_contact: bool) -> Extracted:
    return path.extract(window.samples, rate, window.no_contact, check_contact=check_contact)


def baseline_windows(recording: Recording, path: FeaturePipeline, window_s: float) -> Iterator[RawWindow]:
    """The windows of a baseline recording. One that is shorter than a window, as DEAP's are, is taken whole."""
    if SHORTEST_S <= recording.duration_s < window_s:
        window_s = recording.duration_s
    return windows_of(recording, path, window_s, window_s / HOPS_PER_WINDOW)


def windows_of(recording: Recording, path: FeaturePipeline, window_s: float, hop_s: float) -> Iterator[RawWindow]:
    cutter = WindowCutter(recording.channels, path.channels, recording.rate, window_s, hop_s, path.cleaning)
    for chunk in recording.chunks():
        yield from cutter.push(chunk)


def recorded_baseline(
    recording: Recording, path: FeaturePipeline, window_s: float, *, check_contact: bool
) -> list[Extracted]:
    """The features of a baseline recording's good windows."""
    check_contact &= recording.needs_contact_check
    extracted = [
        _extract(path, window, recording.rate, check_contact) for window in baseline_windows(recording, path, window_s)
    ]
    if good := [one for one in extracted if one.withheld is None]:
        return good
    cause = extracted[0].withheld if extracted else f"no unbroken {window_s:g} s"
    raise InputError(f"The baseline has no usable window ({cause}). Record a minute of rest with good contact.")
