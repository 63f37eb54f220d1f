"""Chooses a file's EEG channels and the factors that turn their numbers into microvolts."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eegaffect_devices.channels.identification import ChannelPlan, identify_channels
from eegaffect_devices.channels.labels import canonical_name, is_other_signal, site_pair
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.channels.units import microvolts_per
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.readers.limits import check_extent

# Stands in for the label of a channel that the format itself marks as something else.
NOT_EEG = "other"
_OTHER_UNIT = re.compile(r"[km]?(ohms?|ω)|%|m?g|hz|bpm|db|bool\w*|deg\w*|°c?|[mu]?s|.*(\^2|²).*", re.IGNORECASE)


def select_eeg(
    labels: Sequence[str], units: Sequence[str], options: ReadingOptions, *, shown_labels: Sequence[str] = ()
) -> tuple[ChannelPlan, NDArray[np.float64]]:
    """The plan, which is never empty, and a factor for each of its channels. An empty unit is an undeclared one.

    `shown_labels` are the file's own, where some of `labels` were replaced by NOT_EEG.
    """
    usable, warnings = list(labels), []
    if any(microvolts_per(unit) for unit in units):
        for at, (label, unit) in enumerate(zip(labels, units, strict=True)):
            # A scalp site with a garbled unit is still EEG. One in g or ohms is not.
            is_site = bool(canonical_name(label) or site_pair(label))
            if unit and not microvolts_per(unit) and not (is_site and not _OTHER_UNIT.fullmatch(unit)):
                usable[at] = NOT_EEG
    plan = identify_channels(usable, options)
    if not plan.indices:
        raise InputError(
            f"None of its channels is known to be EEG: {listed(shown_labels or labels)}. If some are, name all "
            f"{len(labels)} in order with --channel-names, with - for the others."
        )
    check_extent(len(plan.indices), 0, 1.0)
    dropped = [at for at, label in enumerate(labels) if usable[at] != label and at not in plan.indices]
    if named := [f"{labels[at]} ({units[at]})" for at in dropped if labels[at] and not is_other_signal(labels[at])]:
        warnings.append(f"Left out, as their unit is no voltage: {listed(named)}.")
    odd = [
        (name, units[at])
        for at, name in zip(plan.indices, plan.names, strict=True)
        if units[at] and not microvolts_per(units[at])
    ]
    if odd and not options.unit:
        which = f" of {listed([name for name, _ in odd])}" if len(odd) < len(plan.indices) else ""
        unknown = listed(sorted({unit for _, unit in odd}))
        warnings.append(f"The unit {unknown}{which} is taken as microvolts. If it is not, give --unit.")
    plan = replace(plan, warnings=(*plan.warnings, *warnings))
    return plan, np.array([options.scale(units[at]) for at in plan.indices])
