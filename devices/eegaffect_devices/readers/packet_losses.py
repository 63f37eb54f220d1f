"""Finds single lost packets in timestamps that jitter by almost as much as a packet lasts.

A packet can arrive late but never early. So the least lag of the packets that are still to come rises only at a loss,
and then by a whole number of packets.
"""

import numpy as np
from numpy.typing import NDArray

AHEAD_S, BEHIND_S = 6.0, 2.0
# In packets. The delays of a Muse reach 0.8, and are under 0.4 for 99 packets in 100.
_LEAST_RISE, _ROUNDED_UP_FROM, _FEWEST_AFTER = 0.15, 0.6, 3
# A longer pause may be followed by a backlog that takes longer to clear than we look ahead.
_LONGEST_S = 1.0


def lost_packets(stamps: NDArray[np.float64], rate: float, packet: int) -> dict[int, int]:
    """By the sample that follows each loss, how many samples are missing. `stamps` are in seconds."""
    lag = ((stamps - stamps[0]) * rate - np.arange(len(stamps))) / packet
    ahead, behind = round(AHEAD_S * rate), round(BEHIND_S * rate)
    losses: dict[int, int] = {}
    since, counted = 0, np.zeros(len(lag))
    for start in range(0, len(lag) - _FEWEST_AFTER * packet, ahead):
        least = np.minimum.accumulate(lag[start : start + 2 * ahead][::-1])[::-1][: ahead + 1]
        for at in (start + 1 + np.flatnonzero(np.diff(least) > _LEAST_RISE)).tolist():
            if lag[at] - lag[at - 1] > _LONGEST_S * rate / packet:
                since = at
            elif at <= len(lag) - _FEWEST_AFTER * packet:
                before = slice(max(at - behind, since), at)
                usual = np.percentile(lag[before] - counted[before], 5) + counted[at]
                if (count := int(least[at - start] - usual + 1 - _ROUNDED_UP_FROM)) > 0:
                    losses[at] = count * packet
                    counted[at:] += count
    # Stamps that wander up and down would show losses that the time they span has no room for.
    shortfall = (lag[-behind:] - counted[-behind:]).min() + counted[-1] - lag[:behind].min()
    return losses if counted[-1] <= 1.5 * shortfall + 0.5 + 5e-4 * len(lag) / packet else {}
