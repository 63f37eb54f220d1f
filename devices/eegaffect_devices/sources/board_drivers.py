"""Where a BrainFlow driver needs other handling than its board's description suggests."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field

from eegaffect_devices.channels.boards import Board
from eegaffect_devices.core.errors import InputError


@dataclass(frozen=True)
class Driver:
    """One driver's habits.

    Attributes:
        counter_modulus: The package number, in row 0, counts packets only after it is taken modulo this.
        counter_makes_gaps: False where models were released without this counter: they still label across its losses.
        marker_row: A second row of markers, which the headset itself fills.
        parameters: Defaults for BrainFlow's input parameters.
        missing_on: For each `sys.platform` on which there is no driver, what to do instead.
        warning: What to say if the source has no `serial_number`.
    """

    counter_modulus: int | None = None
    counter_makes_gaps: bool = True
    marker_row: int | None = None
    parameters: Mapping[str, str] = field(default_factory=dict)
    missing_on: Mapping[str, str] = field(default_factory=dict)
    warning: str | None = None

    def check_platform(self, board: Board) -> None:
        if advice := self.missing_on.get(sys.platform):
            raise InputError(f"BrainFlow has no driver for the board {board.name} on this system. {advice}")


_NEUROSITY = Driver(
    marker_row=9,
    warning="Without serial_number=, BrainFlow mixes the signals of all Neurosity headsets on the network. If there "
    "may be another, give this one's device id.",
)
# Its packet number starts at 0 or at 100, by the compression in use. BrainFlow would assume firmware 3, and turn the
# data of firmware 2 into noise.
_GANGLION = Driver(counter_modulus=100, counter_makes_gaps=False, parameters={"other_info": "fw:auto"})
_ORDINARY = Driver()
_DRIVERS = {
    "crown": _NEUROSITY,
    "notion_1": _NEUROSITY,
    "notion_2": _NEUROSITY,
    # The package number is `packet << 8 | block`, and only the block counts EEG.
    "muse_s_athena": Driver(counter_modulus=256),
    "ganglion": _GANGLION,
    "ganglion_native": _GANGLION,
    "unicorn": Driver(missing_on={"darwin": "Run it on Windows or Linux, and send its signal over LSL."}),
    "brainbit": Driver(missing_on={"linux": "With a BLED112 dongle, use brainflow:brainbit_bled?serial_port=PORT."}),
}


def driver_of(board: Board) -> Driver:
    return _DRIVERS.get(board.name, _ORDINARY)
