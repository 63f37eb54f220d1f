"""What every live source promises."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.sources.identity import DeviceIdentity


class SourceUnavailable(Exception):
    """The source is absent or was lost, and opening it again later may work. The message says what was seen."""


class SourceEnded(Exception):
    """The source has delivered all that it ever will."""


@dataclass(frozen=True, slots=True)
class StreamInfo:
    """What one connection carries: EEG channels only, under 10-20 names where they have them.

    Attributes:
        channels: The channels' names.
        rate: Samples a second.
        simulated: The signal is generated.
        warnings: What was noticed on connecting, in sentences for the user. See also `Source.warnings`.
        check_contact: False turns off the check that the signal is EEG. A simulated stream is never checked.
        device: The identity of the LSL stream that was connected to; None for other sources.
    """

    channels: tuple[str, ...]
    rate: float
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    check_contact: bool = True
    device: DeviceIdentity | None = None

    @property
    def needs_contact_check(self) -> bool:
        """Whether signal that is not EEG is withheld."""
        return self.check_contact and not self.simulated


class Source(ABC):
    """A headset's signal. Creating one touches no device; one thread then opens, reads and closes it, repeatedly.

    Attributes:
        is_device: Its unit and its pace are a device's, so they are worth checking. Those of a replay are known.
        needs_markers: Set by the reader when markers are stimuli, which must come from one stream and be exact.
    """

    is_device = False
    needs_markers = False

    @property
    def usual_pause_s(self) -> float:
        """The seconds of signal that the sender has lately sent at a time, and so the silence that is no fault."""
        return 0.0

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is wrong at present, besides `StreamInfo.warnings`. Any thread may ask."""
        return ()

    def due_at(self, wanted: int) -> float | None:
        """When `read` will have that many samples, on the monotonic clock, if known. Any thread may then read."""
        return None

    @abstractmethod
    def open(self) -> StreamInfo:
        """Connect and read the metadata afresh, within a bounded time.

        Raises:
            SourceUnavailable: Try again later.
            InputError: The user has to change something.
        """

    @abstractmethod
    def read(self, wanted: int, timeout: float) -> list[Chunk]:
        """Return what has arrived as soon as there are `wanted` samples, or after `timeout` seconds.

        Waiting for a count lets a reader sleep until its next window is complete and then wake at once. The list is
        empty if nothing came, and holds several chunks if samples were lost in between.

        Raises:
            SourceUnavailable: The connection is gone; close, and open again.
            SourceEnded: There is no more.
        """

    @abstractmethod
    def close(self) -> None:
        """Release the device. Safe to call at any time, and twice."""
