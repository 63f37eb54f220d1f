"""Checks the losses that a counter or a clock claims against the number of samples that arrive."""

_LEAST_CLAIMED_S = 0.5
_LEAST_CLAIMS = 3
_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 1.0, 60.0
# muse-lsl's stamps count three packets for each one that is really lost.
_LEAST_CONFIRMED_SHARE = 0.2
_FASTEST_DEVICE = 1.03
_LONGEST_BURST_S = 2.0
_MANY_CLAIMS = 8


class ArrivalCheck:
    """Samples that were lost cannot arrive. A recording that is sent faster than real time may have lost some, though.

    Attributes:
        is_contradicted: The claims are false. It stays so for the rest of the connection.
    """

    def __init__(self, rate: float) -> None:
        self.is_contradicted = False
        self._rate = rate
        self._start: float | None = None
        self._now = self._first_s = self._received_s = self._claimed_s = 0.0
        self._claims = 0
        self._was_doubtful = False

    def arrived(self, samples: int, now: float) -> None:
        """This many samples have come by `now`, in seconds."""
        self._now = now
        if self._start is None or now - self._start > _LONGEST_PERIOD_S:
            self._begin_period(samples / self._rate, was_doubtful=False)
        else:
            self._received_s += samples / self._rate

    def believes(self, claims: int, samples: float) -> bool:
        """Take note that `samples` are said to be lost, in `claims` places."""
        self._claims += claims
        self._claimed_s += samples / self._rate
        passed_s = self._now - (self._start or 0.0)
        if self._is_impossible(passed_s):
            self.is_contradicted = True
        elif self._claimed_s >= _LEAST_CLAIMED_S and self._claims >= _LEAST_CLAIMS and passed_s >= _SHORTEST_PERIOD_S:
            is_live = self._received_s <= passed_s * _FASTEST_DEVICE + _LEAST_CLAIMED_S / 2
            is_doubtful = is_live and passed_s - self._received_s < self._claimed_s * _LEAST_CONFIRMED_SHARE
            # A burst can fill one period with the samples of another, but not two in a row.
            self.is_contradicted |= is_doubtful and self._was_doubtful
            self._begin_period(0.0, was_doubtful=is_doubtful)
        return not self.is_contradicted

    def _is_impossible(self, passed_s: float) -> bool:
        """Most of the signal is said to be lost, again and again, while it arrives at the full rate or faster."""
        received_s = self._first_s + self._received_s
        return (
            self._claims >= max(_MANY_CLAIMS, received_s)
            and self._claimed_s > max(received_s, passed_s) + _LONGEST_BURST_S
            and received_s >= 0.9 * passed_s
        )

    def _begin_period(self, first_s: float, *, was_doubtful: bool) -> None:
        self._start, self._first_s, self._was_doubtful = self._now, first_s, was_doubtful
        self._received_s, self._claimed_s, self._claims = 0.0, 0.0, 0
