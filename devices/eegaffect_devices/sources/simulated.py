"""`sim:SEED` streams a simulated person."""

from collections.abc import Iterator

from eegaffect_devices.channels.identification import canonical_name, identify_channels
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.chunk import MAX_RATE_HZ, MIN_RATE_HZ, Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.options import SourceOptions
from eegaffect_devices.sources.paced import PACING, PacedSource
from eegaffect_devices.sources.simulator import DEFAULT_CHANNELS, DEFAULT_RATE_HZ, SimulatedPerson
from eegaffect_devices.sources.spec import SourceSpec

_MAX_SEED_DIGITS = 18


class SimulatedSource(PacedSource):
    """A simulated person, whose state a calibration can set."""

    def __init__(self, spec: SourceSpec) -> None:
        options = SourceOptions(spec, (*PACING, "rate", "channels", "channel_names", "channel_map", "contact_check"))
        super().__init__(options)
        seed = spec.what or "0"
        if not seed.isdecimal() or len(seed) > _MAX_SEED_DIGITS:
            raise InputError(f"The simulator's seed is a whole number from 0 up, as in sim:7, not {spec.what!r}.")
        rate = options.number("rate", DEFAULT_RATE_HZ, MIN_RATE_HZ, MAX_RATE_HZ)
        sites = _sites(spec.options.get("channels") or spec.options.get("channel_names"))
        plan = identify_channels(sites, ReadingOptions(channel_map=options.reading().channel_map))
        self._info = StreamInfo(plan.names, rate, simulated=True, check_contact=options.reading().contact_check)
        self._person = SimulatedPerson(int(seed), channels=[sites[at] for at in plan.indices], rate=rate)

    def evoke(self, state: str | None) -> None:
        """Prompt the wearer, from any thread: a quadrant, "neutral", or None for their own schedule."""
        self._person.evoke(state)

    def _signal(self) -> tuple[StreamInfo, Iterator[Chunk]]:
        return self._info, self._person.seconds()


def _sites(text: str | None) -> tuple[str, ...]:
    sites: list[str] = []
    for label in text.split(",") if text else DEFAULT_CHANNELS:
        if (site := canonical_name(label)) is None or site in sites:
            raise InputError(f"The simulator cannot add {label!r}. List 10-20 names once each, as in channels=F3,C4.")
        sites.append(site)
    return tuple(sites)
