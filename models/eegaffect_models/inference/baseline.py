"""A person's baseline: what their features are like in good, unlabelled signal."""

from collections.abc import Iterator, Sequence

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.recording import Recording
from eegaffect_devices.core.ring_buffer import Window
from eegaffect_models.inference.window_features import FeaturePipeline, Rows
from eegaffect_models.preprocessing.windows import WindowCutter

# Baseline windows overlap, so that little signal goes unused. Their hop is their own: the live one has no bearing.
_HOPS_PER_WINDOW = 3
SHORTEST_S = 2.0


class BaselineCollector:
    """Gathers a live wearer's first `seconds` of good signal."""

    def __init__(self, path: FeaturePipeline, window_s: float, channels: Sequence[str], rate: float, seconds: float):
        self._path, self._rate = path, rate
        self._cutter = WindowCutter(channels, path.channels, rate, window_s, window_s / _HOPS_PER_WINDOW)
        self._needed = max(round(seconds * rate) - 1, 1)
        self._covered = 0
        self._windows: list[Rows] = []
        self.stop = 0

    @property
    def progress(self) -> float:
        return min(self._covered / self._needed, 1.0)

    def push(self, chunk: Chunk) -> Rows | None:
        """The baseline, once it is complete. `stop` is then the first sample that had no part in it."""
        for window in self._cutter.push(chunk):
            extracted = self._path.extract(window.samples, self._rate)
            if extracted.withheld is None:
                self._windows.append(extracted.rows)
                self._covered += window.stop - max(window.start, self.stop)
                self.stop = window.stop
                if self._covered >= self._needed:
                    return self._path.references(self._path.stack(self._windows))
        return None


def baseline_windows(recording: Recording, channels: Sequence[str], window_s: float) -> Iterator[Window]:
    """The windows of a baseline recording. One that is shorter than a window, as DEAP's are, is taken whole."""
    if SHORTEST_S <= recording.duration_s < window_s:
        window_s = recording.duration_s
    cutter = WindowCutter(recording.channels, channels, recording.rate, window_s, window_s / _HOPS_PER_WINDOW)
    for chunk in recording.chunks():
        yield from cutter.push(chunk)
