"""Single lost packets are found under real timestamps, and false claims of losses are not believed."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.live_source import gaps_of, losses_of, signal_of
from support.senders import START, in_real_time, lose_packets, receive

RATE = 256
MINUTE = 60 * RATE
seeds = st.integers(0, 10**6)


def muse(stamps, kept, size=60, **options):
    return receive(in_real_time(stamps, kept, RATE, size), rate=RATE, packet=12, **options)


def dated_back(arrivals):
    """Stamps for packets of 12, of which the last sample has the time of arrival."""
    return (START + arrivals[:, None] + np.arange(-11, 1) / RATE).ravel()


def as_muse_lsl_fits_them(kept, seed):
    """It fits a line to the arrivals, and after a loss of n packets skips n + 2 in its count."""
    packets = kept[::12] // 12
    counted = 12 * (packets + 2 * np.cumsum(np.diff(packets, prepend=-1) > 1))[:, None] + np.arange(12)
    arrivals = (12 * packets + 11) / RATE + np.random.default_rng(seed).uniform(0, 0.03, len(packets))
    last = counted[:, -1].astype(float)
    periods = (np.cumsum(last * arrivals) + 1e4 / RATE) / (np.cumsum(last * last) + 1e4)
    return (START + periods[:, None] * counted).ravel()


@pytest.mark.parametrize("share", [0, 0.02, 0.05])
@pytest.mark.parametrize("name", ["n170-run1.csv", "n170-run4.csv", "p300-subject1-run1.csv"])
def test_lost_packets_are_found_in_real_stamps_that_jitter_or_are_rounded(real_eeg, name, share):
    stamps = np.loadtxt(real_eeg / "muse-erp" / name, delimiter=",", skiprows=1, usecols=0, max_rows=MINUTE)
    kept, lost = lose_packets(MINUTE, share)
    chunks = muse(stamps[kept], kept)
    found = losses_of(chunks)
    assert len(found.items() & lost.items()) >= 0.95 * len(lost)
    assert sum(found.values()) <= sum(lost.values())
    assert gaps_of(chunks) == [], "Released models label across these losses, and go on doing so."
    np.testing.assert_array_equal(signal_of(chunks)[0], np.arange(len(kept)))
    assert losses_of(muse(stamps[kept], kept, size=1000)) == found


@settings(max_examples=25)
@given(seeds, st.sampled_from([1, 12]))
def test_on_a_grid_every_packet_is_found_from_the_first_second_on(seed, packet):
    kept, lost = lose_packets(10 * RATE, 0.05, seed=seed, spared=2)
    found = losses_of(receive(in_real_time(START + kept / RATE, kept, RATE, 60), rate=RATE, packet=packet))
    assert found == lost


@pytest.mark.parametrize("late_samples", [10, 23, 40])
def test_a_late_chunk_of_a_sender_that_stamps_as_it_sends_is_no_loss(late_samples):
    kept = np.arange(2400)
    delays = 0.4 * (np.arange(20) % 2) + late_samples * (np.arange(20) == 12)
    stamps = START + (kept + np.repeat(delays, 120)) / RATE
    assert losses_of(receive(in_real_time(stamps, kept, RATE, 120), rate=RATE)) == {}


def test_rounded_stamps_show_losses_of_any_sender():
    kept, lost = lose_packets(MINUTE, 0.05, packet=7, spared=40)
    assert losses_of(receive(in_real_time(np.round(START + kept / RATE, 3), kept, RATE, 60), rate=RATE)) == lost


@pytest.mark.parametrize("share", [0, 0.02])
def test_most_losses_show_in_the_stamps_that_muse_lsl_fits(share):
    kept, lost = lose_packets(MINUTE, share)
    found = losses_of(muse(as_muse_lsl_fits_them(kept, 0), kept))
    assert found.keys() <= lost.keys()
    assert len(found) >= 0.8 * len(lost)


@settings(max_examples=25)
@given(seeds, st.sampled_from([0.001, 0.01, 0.03, 0.06]), st.sampled_from([255.7, 256, 256.3]))
def test_delays_that_are_made_up_are_never_losses(seed, delay_s, true_rate):
    random, packets = np.random.default_rng(seed), 500
    delays = random.exponential(delay_s, packets) + 0.2 * (random.random(packets) < 0.01)
    arrivals = np.maximum.accumulate(12 * np.arange(1, packets + 1) / true_rate + delays)
    assert losses_of(muse(dated_back(arrivals), np.arange(12 * packets))) == {}


@settings(max_examples=25)
@given(seeds, st.sampled_from([12 / RATE, 0.045, 0.05]))
def test_the_pauses_of_a_program_that_sleeps_between_packets_are_no_losses(seed, sleep_s):
    random, packets = np.random.default_rng(seed), 500
    pauses = random.uniform(0.03, 0.1, packets) * (random.random(packets) < 0.01) * (np.arange(packets) > 60)
    arrivals = np.cumsum(sleep_s + random.exponential(2e-4, packets) + pauses)
    assert losses_of(muse(dated_back(arrivals), np.arange(12 * packets))) == {}


NUMBERS = np.arange(MINUTE)
FALSE_CLAIMS = {
    "a counter of packet and block": ("counter", None, (NUMBERS // 16) << 8 | NUMBERS // 4 % 256),
    "a counter that skips one in twenty": ("counter", None, NUMBERS + 12 * (NUMBERS // 240)),
    "milliseconds of uptime": ("timestamps", 1000 * NUMBERS / RATE, None),
    "a clock that skips 0.3 s each second": ("timestamps", START + NUMBERS / RATE + 0.3 * (NUMBERS // RATE), None),
}


@pytest.mark.parametrize("fault", FALSE_CLAIMS)
def test_claims_that_the_rate_of_arrival_contradicts_are_distrusted_with_a_warning(fault):
    culprit, stamps, counts = FALSE_CLAIMS[fault]
    pushes, warnings = in_real_time(START + NUMBERS / RATE if stamps is None else stamps, NUMBERS, RATE, 32), []
    chunks = receive(pushes, rate=RATE, counts=counts, warnings=warnings)
    assert len(warnings) == 1
    assert culprit in warnings[0]
    assert max(losses_of(chunks), default=0) < (25 if "twenty" in fault else 10) * RATE


def test_a_real_drop_out_still_shows_when_the_clock_is_distrusted():
    kept = np.delete(NUMBERS, range(30 * RATE, 32 * RATE))
    chunks = receive(in_real_time(1000 * kept / RATE, kept, RATE, 32), rate=RATE, warnings=[])
    assert losses_of(chunks) == {30 * RATE: pytest.approx(2 * RATE, abs=2)}


@pytest.mark.parametrize(("speed", "burst"), [(1, 12), (1, 120), (2, 12), (20, 60), (10**6, 5000)])
@pytest.mark.parametrize("share", [0.05, 0.3, 0.7])
def test_true_claims_are_believed_at_any_share_and_from_a_fast_replay(speed, burst, share):
    kept, lost = lose_packets(MINUTE, min(share, 0.3) if speed > 1 else share, spared=100)
    pushes = [(START + (now - START) / speed, s) for now, s in in_real_time(START + kept / RATE, kept, RATE, burst)]
    assert losses_of(receive(pushes, rate=RATE, counts=kept // 12)) == lost
