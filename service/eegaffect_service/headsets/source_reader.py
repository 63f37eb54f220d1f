"""Reads one connection's chunks and hands them to the workers, one job at a time."""

import time
from collections.abc import Callable, Sequence

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.sources.base import Source
from eegaffect_service.headsets.pipeline import Pipeline
from eegaffect_service.headsets.shared_timer import shared_timer
from eegaffect_service.headsets.worker_pool import Job, worker_pool

READ_TIMEOUT_S = 0.6
# The shared timer looks this often at a job that is late, and after so long leaves the waiting to the headset's thread.
_LOOK_AGAIN_S, _LATEST_JOB_S = 0.05, 2.0


class SourceReader:
    """In a small room, the headset's thread waits for the samples and then for their job. In a large one it waits for
    the samples alone, and not even for those if the source knows when they are due.

    Args:
        submit: Starts the job for some chunks.

    Attributes:
        heard: When samples last came, on the monotonic clock.
    """

    def __init__(
        self,
        source: Source,
        pipeline: Pipeline,
        rate: float,
        submit: Callable[[Sequence[Chunk]], Job],
        is_stopping: Callable[[], bool],
    ) -> None:
        self.heard = time.monotonic()
        self._source, self._pipeline, self._rate = source, pipeline, rate
        self._submit, self._is_stopping = submit, is_stopping
        self._job: Job | None = None
        self._wanted = pipeline.samples_wanted(rate)

    def read_until_silent(self) -> None:
        """Or until the headset is stopped. No job is under way when it returns or raises."""
        try:
            while self._read(READ_TIMEOUT_S):
                if (due := self._next_due()) is not None:
                    shared_timer.repeat(self._read_if_free, due)
        finally:
            self._finish_job()

    def _read(self, timeout: float) -> bool:
        """Returns whether samples came."""
        self._source.needs_markers = self._pipeline.needs_markers
        chunks = [] if self._is_stopping() else self._source.read(self._wanted, timeout)
        self._finish_job()
        if self._is_stopping():
            return False
        pending = sum(chunk.length + (chunk.lost or 0) for chunk in chunks)
        self._wanted = self._pipeline.samples_wanted(self._rate, pending)
        if chunks:
            self.heard, self._job = time.monotonic(), self._submit(chunks)
            # An epoch's end is known only once its marker has been pushed.
            if not worker_pool.is_large or self._source.needs_markers:
                self._finish_job()
                self._wanted = self._pipeline.samples_wanted(self._rate)
        return bool(chunks)

    def _read_if_free(self) -> float | None:
        if self._job and not self._job.is_done:
            now = time.monotonic()
            return now + _LOOK_AGAIN_S if now < self.heard + _LATEST_JOB_S else None
        return self._next_due() if self._read(0.0) else None

    def _next_due(self) -> float | None:
        """None if the headset's own thread is to wait for the next samples."""
        due = self._source.due_at(self._wanted) if self._job else None
        return due and min(due, self.heard + READ_TIMEOUT_S)

    def _finish_job(self) -> None:
        job, self._job = self._job, None
        if job:
            worker_pool.wait(job)
