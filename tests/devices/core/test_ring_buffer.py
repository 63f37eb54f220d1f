import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.ring_buffer import RingBuffer


def ramp(start, stop):
    return np.arange(start, stop, dtype=np.float32) * np.array([[1], [-1]], dtype=np.float32)


@given(st.lists(st.integers(0, 90), max_size=30), st.integers(1, 40), st.floats(1, 60))
def test_windows_equal_plain_slices_however_the_stream_is_chunked(sizes, length, hop):
    buffer = RingBuffer(2, length, hop)
    edges = np.cumsum([0, *sizes])
    windows = [w for a, b in itertools.pairwise(edges) for w in buffer.push(Chunk(ramp(a, b)))]
    starts = [start for k in range(edges[-1] + 1) if (start := int(k * hop + 0.5)) + length <= edges[-1]]
    assert [window.start for window in windows] == starts
    for window in windows:
        np.testing.assert_array_equal(window.samples, ramp(window.start, window.stop))


@pytest.mark.parametrize("rate", [100, 125, 128, 250, 5000])
def test_nine_second_windows_keep_to_the_clock(rate):
    windows = RingBuffer(2, 9 * rate, 0.5 * rate).push(Chunk(ramp(0, 20 * rate)))
    np.testing.assert_allclose([window.stop / rate for window in windows], np.arange(9, 20.1, 0.5), atol=0.6 / rate)


def test_no_window_spans_a_gap():
    buffer = RingBuffer(2, 10, 5)
    windows = buffer.push(Chunk(ramp(0, 17))) + buffer.push(Chunk(ramp(17, 33), after_gap=True))
    assert [(window.start, window.stop) for window in windows] == [(0, 10), (5, 15), (17, 27), (22, 32)]


def test_bridged_samples_are_counted_in_the_windows_that_hold_them():
    windows = RingBuffer(2, 10, 5).push(Chunk(ramp(0, 25), bridged=(9, 10, 11)))
    assert [window.bridged for window in windows] == [1, 3, 2, 0]


@pytest.mark.parametrize("hop", [0, -1, float("nan"), float("inf")])
def test_an_impossible_hop_is_refused(hop):
    with pytest.raises(InputError, match="at least one sample"):
        RingBuffer(2, 10, hop)
