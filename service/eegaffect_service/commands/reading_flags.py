"""The flags for what a file leaves unsaid, shared by every command that reads one."""

from dataclasses import replace
from typing import Annotated

import typer

from eegaffect_devices.channels.reading_options import ReadingOptions

Rate = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="Samples a second, for a file that does not say.")
]
ChannelNames = Annotated[
    str | None,
    typer.Option("--channel-names", metavar="A,B,...", help="The channels' names in order; - leaves one out."),
]
Board = Annotated[
    str | None,
    typer.Option("--board", metavar="NAME", help="The BrainFlow board that made the file, or an XDF file's stream."),
]
Unit = Annotated[str | None, typer.Option("--unit", metavar="nV|uV|mV|V", help="The unit of the stored numbers.")]
ChannelMap = Annotated[
    str | None,
    typer.Option("--channel-map", metavar="F3:AF3,...", help="Let a channel stand in for another, as WANTED:PRESENT."),
]
NoContactCheck = Annotated[
    bool,
    typer.Option("--no-contact-check", help="Label the signal even if it does not look like EEG, as on a test bench."),
]


def reading_options(
    rate: float | None,
    channel_names: str | None,
    board: str | None,
    unit: str | None,
    channel_map: str | None,
    no_contact_check: bool = False,
) -> ReadingOptions:
    """The flags' values as options. Raises InputError if one cannot be understood."""
    texts = {"channel_names": channel_names, "board": board, "unit": unit, "channel_map": channel_map}
    options = ReadingOptions.from_text({name: text or "" for name, text in texts.items()})
    return replace(options, rate=rate, contact_check=not no_contact_check)
