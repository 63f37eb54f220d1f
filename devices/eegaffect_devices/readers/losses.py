"""Weighs a file's packet counter against its timestamps, and reports the losses that hold up."""

from collections.abc import Sequence

from eegaffect_devices.readers.counter import PacketCounter
from eegaffect_devices.readers.events import Events
from eegaffect_devices.readers.rates import USUAL_RATES, nominal_rate
from eegaffect_devices.readers.timing import Clock, Timing

# A counter or a clock is distrusted only if it claims, as a share of the samples, at least this much.
_LARGE_CLAIM = 0.1
_FASTEST_HZ = 20_000


def find_losses(
    clock: Clock,
    events: Events,
    stated: float | None,
    *,
    counter: PacketCounter | None = None,
    packet: int = 0,
    offered: Sequence[float] = (),
    epoch_starts: Sequence[int] = (),
) -> float | None:
    """Add the losses to `events`, and return the rate that the timestamps give, if any.

    Args:
        stated: The rate that the user gives or the file declares.
        packet: The device loses this many samples at a time, and has one of the `offered` rates.
        epoch_starts: The rows at which a column of epoch or trial numbers changes.
    """
    known = clock.epoch_edges(epoch_starts)
    for at, lost in known.items():
        events.loss(at, lost if lost > 0 else None)
    timing, reach = clock.measure(known), 0.0
    nominal = stated or (timing.rate and nominal_rate(timing.rate))
    if counter and counter.counts and _is_believed(counter, clock, nominal, events):
        reach = counter.reach
        for at, lost in counter.losses.items():
            events.loss(at, lost, is_gap=counter.is_regular or at in timing.losses)
        # A real clock would show the pause between two trials; without one, the counter has only wrapped.
        has_wrapped = clock.is_unix_time and timing.rate and len(counter.restarts) > 2
        for at in counter.restarts if counter.is_regular and not has_wrapped else ():
            events.gap(at)
        if counter.losses and _is_confirmed(counter, clock, nominal):
            known = counter.losses | known
            timing = clock.measure(known)
    elif packet and timing.rate and (rate := stated or _offered_rate(clock, timing.rate, offered)):
        for at, lost in (packets := clock.lost_packets(rate, packet)).items():
            events.loss(at, lost, is_gap=at in timing.losses)
        if packets:
            known = packets | known
            timing = clock.measure(known)
    if steady := _rate_despite(timing, clock, stated, sum(known.values())):
        events.warnings.append(
            "The timestamps claim losses, but there are as many samples as their span has room for. They are taken "
            "for the times at which samples arrived, and not as gaps."
        )
        return steady
    for at, more in timing.losses.items():
        # A counter cannot take a delay for a loss, so those within its reach are left to it.
        if more is None or more >= reach:
            events.loss(at, None if more is None else more + max(known.get(at, 0), 0))
    return timing.rate


def _is_confirmed(counter: PacketCounter, clock: Clock, rate: float | None) -> bool:
    """Whether the timestamps span enough time for the losses that the counter claims, or cannot tell."""
    elapsed_s = clock.elapsed_s()
    return not (rate and elapsed_s) or elapsed_s * rate - clock.rows > sum(counter.losses.values()) / 2


def _is_believed(counter: PacketCounter, clock: Clock, rate: float | None, events: Events) -> bool:
    claimed = sum(counter.losses.values())
    if rate and clock.elapsed_s() > clock.rows / rate / 2:
        is_believed = claimed <= _LARGE_CLAIM * clock.rows or _is_confirmed(counter, clock, rate)
        reason = "for which the timestamps leave no room"
        is_believed |= counter.is_regular and len(counter.losses) <= 2
    else:
        is_believed = counter.is_regular or claimed <= counter.rows
        reason = "more than the file holds"
    if not is_believed:
        events.warnings.append(f"The packet counter is not used: it claims {claimed:,} lost samples, {reason}.")
    return is_believed


def _offered_rate(clock: Clock, measured: float, offered: Sequence[float]) -> float | None:
    """The stamps within a packet give the rate however many packets are lost, unless they are all the same."""
    found = (nominal_rate(rate, offered) for rate in (clock.steady_rate(), measured) if rate)
    return next((rate for rate in found if rate in offered), None)


def _rate_despite(timing: Timing, clock: Clock, stated: float | None, known: int) -> float | None:
    """The rate over the whole span, if the clock's losses cannot be true because nothing is missing from that span."""
    claims = list(timing.losses.values())
    if len(claims) < 3 or None in claims or sum(filter(None, claims)) <= _LARGE_CLAIM * clock.rows:
        return None
    # If samples come in bursts, those of the first or the last lie outside the span.
    overall = (clock.rows + known) * len(claims) / (len(claims) + 1) / max(clock.elapsed_s(), 1e-9)
    is_absurd = (timing.rate or 0) > _FASTEST_HZ
    rate = stated or (min(USUAL_RATES, key=lambda usual: abs(usual - overall)) if is_absurd else None)
    return (
        rate if rate and abs(overall / rate - 1) < 0.02 + 1 / len(claims) and (timing.rate or 0) > 1.5 * rate else None
    )
