"""Settles a recording's rate from what the user says, what the file declares and what its timestamps give."""

from collections.abc import Sequence

USUAL_RATES = (
    *(100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 1600, 2000, 2048),
    *(2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16000, 16384),
)


def nominal_rate(measured: float, offered: Sequence[float] = ()) -> float | None:
    """The rate that a clock with this measured rate was set to, of those that the device offers or the usual ones."""
    # Lost packets only ever lower the measure, so the next rate up is meant.
    if fitting := [rate for rate in offered if 0.8 * rate < measured < 1.04 * rate]:
        return float(min(fitting))
    if abs(measured - round(measured)) < 0.003 and measured > 1:
        return float(round(measured))
    nearest = min(USUAL_RATES, key=lambda rate: abs(rate - measured))
    return float(nearest) if abs(measured / nearest - 1) < 0.01 else None


def settle_rate(
    given: float | None, declared: float | None, measured: float | None, offered: Sequence[float] = ()
) -> tuple[float | None, list[str]]:
    """The rate to use, and what to tell the user if the sources of it disagree."""
    if measured is None:
        return given or declared, []
    nominal = nominal_rate(measured, offered)
    stated = given or declared
    if stated and not given and nominal in USUAL_RATES and abs(measured / stated - 1) > 0.25:
        return nominal, [
            f"The file declares {stated:g} Hz, but its timestamps give {nominal:g} Hz, which is used. "
            "If that is wrong, give --rate."
        ]
    rate = stated or nominal
    if rate is None:
        return float(f"{measured:.5g}"), [f"The timestamps give an unusual rate, {measured:.5g} Hz. Check it (--rate)."]
    if abs(measured / rate - 1) > 0.02:
        return rate, [f"Read at {rate:g} Hz, though the timestamps give {measured:.5g} Hz. Check the rate (--rate)."]
    return rate, []
