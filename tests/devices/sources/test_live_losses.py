"""Late samples are told from lost ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.live_source import bridged_of, gaps_of, losses_of, signal_of
from support.senders import START, receive

RATE = 250
seeds = st.integers(0, 10**6)


def stamped_by_lsl(times, sizes):
    """LSL's default: the last sample of a chunk has the time of the push."""
    return [(now, now - np.arange(size)[::-1] / RATE) for now, size in zip(START + times, sizes, strict=True)]


def in_pieces(stamps, size):
    return [(START + at / RATE, stamps[at : at + size]) for at in range(0, len(stamps), size)]


def assert_untouched(chunks, pushes):
    assert gaps_of(chunks) == bridged_of(chunks) == []
    np.testing.assert_array_equal(signal_of(chunks)[0], np.arange(sum(len(stamps) for _, stamps in pushes)))


@given(seeds, st.sampled_from([5, 40, 250, 900]), st.sampled_from([1, 2, 10, 1000]), st.booleans())
def test_uneven_chunks_at_any_speed_lose_nothing(seed, largest, speed, sleeps_first):
    random = np.random.default_rng(seed)
    sizes = random.integers(1, largest + 1, 60)
    slept = np.cumsum(sizes) - (0 if sleeps_first else sizes)
    pushes = stamped_by_lsl(slept / RATE / speed + np.cumsum(random.exponential(0.002, 60)), sizes)
    assert_untouched(receive(pushes), pushes)


@given(seeds)
def test_a_sender_that_is_ahead_may_pause(seed):
    random = np.random.default_rng(seed)
    sizes = [9 * RATE, *random.integers(1, 200, 60)]
    pushes = stamped_by_lsl(np.cumsum([1.3 * (at % 10 == 1) + random.uniform(0, 0.01) for at in range(61)]), sizes)
    assert_untouched(receive(pushes), pushes)


@given(seeds, st.sampled_from([10, 100, 500]))
def test_chunks_dated_by_their_first_sample_lose_nothing(seed, largest):
    sizes = np.random.default_rng(seed).integers(1, largest, 40)
    dated = stamped_by_lsl((np.cumsum(sizes) - sizes) / RATE, sizes)
    pushes = [(START + at / 100, stamps) for at, (_, stamps) in enumerate(dated)]
    assert_untouched(receive(pushes), pushes)


@settings(max_examples=15)
@given(seeds, st.floats(0.3, 2.5))
def test_a_pause_that_is_made_up_is_no_gap_and_hides_no_later_one(seed, pause_s):
    times = np.arange(1, 401) * 0.04 + np.random.default_rng(seed).uniform(0, 0.005, 400)
    times[100:] = np.maximum(times[100:], times[99] + pause_s + np.arange(300) * 1e-4)
    times[250:] += 1
    chunks = receive(stamped_by_lsl(times, [10] * 400))
    assert (gaps_of(chunks), bridged_of(chunks)) == ([2500], [])


@pytest.mark.parametrize("true_rate", [125, 250.33, 256])
def test_bursts_of_equal_stamps_and_a_wrong_rate_are_no_gaps_but_a_drop_out_is(true_rate):
    random = np.random.default_rng(0)
    burst = round(true_rate * 0.45) if true_rate > 200 else 10
    arrivals = START + np.arange(1, 201) * burst / true_rate + random.uniform(0, 0.03, 200)
    arrivals[150:] += 2
    chunks = receive([(now, np.full(burst, now)) for now in arrivals])
    assert gaps_of(chunks) == [150 * burst]


def test_stamps_that_step_back_or_are_nonsense_drop_nothing():
    stamps = START + np.arange(5000) / RATE + np.random.default_rng(0).normal(0, 0.02, 5000)
    stamps[2000:] -= 3600
    stamps[3000] = np.nan
    pushes = in_pieces(stamps, 31)
    assert_untouched(receive(pushes), pushes)


@given(st.integers(1, 3000), st.sampled_from([START, 1.8e9]), st.sampled_from([250, 250.33]))
def test_on_an_exact_grid_a_few_samples_are_bridged_and_more_are_a_gap(size, origin, true_rate):
    kept = np.delete(np.arange(6000), [*range(500, 503), *range(2000, 2005), *range(4000, 4500)])
    chunks = receive(in_pieces(origin + kept / true_rate, size), samples=kept[None, :])
    assert (bridged_of(chunks), losses_of(chunks)) == ([500, 501, 502], {2000: 5, 3995: pytest.approx(500, abs=1)})
    np.testing.assert_array_equal(signal_of(chunks)[0, :2000], np.arange(2000))


def test_stamps_on_the_grid_of_half_the_declared_rate_are_not_bridged_up_to_it():
    pushes = in_pieces(START + np.arange(1000) / 125, 7)
    assert_untouched(receive(pushes), pushes)


def test_an_odd_first_step_does_not_hide_a_later_drop_out():
    stamps = START + np.arange(9000) / RATE + np.random.default_rng(0).uniform(0, 1e-4, 9000)
    stamps[0] -= 0.3 / RATE
    stamps[8000:] += 1
    assert gaps_of(receive(in_pieces(stamps, 50))) == [8000]


def test_a_jump_off_the_grid_is_a_gap_even_from_a_fast_sender():
    stamps = START + np.arange(6000) / RATE
    stamps[3000:] += 1.2345
    assert gaps_of(receive([(START, stamps[at : at + 100]) for at in range(0, 6000, 100)])) == [3000]


@pytest.mark.parametrize("size", [1, 50, 5000])
@pytest.mark.parametrize(
    "count",
    [lambda n: n % 256, lambda n: (2 * n + 1) % 256, lambda n: n // 12, lambda n: n % 128, lambda n: n + 1],
    ids=["cyton", "daisy", "muse", "insight", "unicorn"],
)
def test_counters_show_losses_that_stamps_hide(count, size):
    kept = np.delete(np.arange(1500), [*range(504, 528)])
    chunks = receive(in_pieces(np.full(len(kept), START), size), counts=count(kept))
    assert (losses_of(chunks), bridged_of(chunks)) == ({504: 24}, [])


def test_a_loss_that_counter_and_stamps_both_show_is_bridged_once():
    kept = np.delete(np.arange(2000), [1279, 1280])
    chunks = receive(in_pieces(START + kept / RATE, 64), counts=kept % 256, samples=kept[None, :])
    assert bridged_of(chunks) == [1279, 1280]
    np.testing.assert_array_equal(signal_of(chunks)[0], np.arange(2000))


@pytest.mark.parametrize(
    "counts", [np.zeros(999), np.random.default_rng(0).integers(0, 256, 999), np.full(999, np.nan)]
)
def test_a_column_that_does_not_count_is_not_believed(counts):
    pushes = in_pieces(START + np.arange(999) / RATE, 40)
    assert_untouched(receive(pushes, counts=counts), pushes)


@given(st.integers(1, 400))
def test_muse_zeros_are_fenced_by_gaps_but_a_dead_channel_and_a_true_zero_are_not(size):
    samples = np.ones((3, 1500), dtype=np.float32)
    samples[0, 120:132] = samples[1, 240:276] = samples[1, 400:403] = samples[2, 600:] = samples[0, -1] = 0
    pushes = [(START, stamps) for _, stamps in in_pieces(START + np.arange(1500) / RATE, size)]
    chunks = receive(pushes, samples=samples, zero_filled=3)
    assert losses_of(chunks) == {120: 0, 132: 0, 240: 0, 276: 0}
    np.testing.assert_array_equal(signal_of(chunks), samples)


@pytest.mark.parametrize(
    ("name", "stamp_column", "rate"),
    [("brainflow_csv/brainflow_test_data.csv", 30, 250), ("muse_lsl/data_2017-09-13-15.35.26.csv", 0, 256)],
)
def test_real_timestamps_raise_no_false_alarm(real_eeg, name, stamp_column, rate):
    path = real_eeg / "formats" / name
    stamps = np.loadtxt(path, delimiter="," if "muse" in name else None, skiprows=1, usecols=stamp_column)
    pushes = in_pieces(stamps, 12)
    assert_untouched(receive(pushes, rate=rate), pushes)
