"""Chooses a file's EEG channels and the factors that turn their numbers into microvolts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.identification import ChannelPlan, identify_channels
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.channels.units import microvolts_per
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.readers.limits import check_extent

# Stands in for the label of a channel that the format itself marks as something else.
NOT_EEG = "other"


def select_eeg(
    labels: Sequence[str], units: Sequence[str], options: ReadingOptions
) -> tuple[ChannelPlan, NDArray[np.float64]]:
    """The plan, which is never empty, and a factor for each of its channels. An empty unit is an undeclared one."""
    if any(microvolts_per(unit) for unit in units):
        usable = [
            label if microvolts_per(unit) or not unit else NOT_EEG for label, unit in zip(labels, units, strict=True)
        ]
    else:
        usable = list(labels)
    plan = identify_channels(usable, options)
    if not plan.indices:
        raise InputError(
            f"None of its channels is known to be EEG: {listed(labels)}. If some are, name all {len(labels)} in "
            "order with --channel-names, with - for the others."
        )
    check_extent(len(plan.indices), 0, 1.0)
    unknown = sorted({units[at] for at in plan.indices if units[at] and not microvolts_per(units[at])})
    if unknown and not options.unit:
        warning = f"The unit {listed(unknown)} is taken as microvolts. If it is not, give --unit."
        plan = replace(plan, warnings=(*plan.warnings, warning))
    return plan, np.array([options.scale(units[at]) for at in plan.indices])
