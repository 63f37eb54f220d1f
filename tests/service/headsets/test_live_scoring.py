from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eegaffect_devices.core.chunk import Chunk
from eegaffect_devices.sources.base import StreamInfo
from eegaffect_devices.sources.simulator import SimulatedPerson
from eegaffect_models.core.steps import run_steps
from eegaffect_models.inference.scorer import Scorer
from eegaffect_models.model_file.archive import load_model
from eegaffect_service.headsets.live_scorer import LiveScorer
from eegaffect_service.headsets.monitor import RateMeter, SignalMonitor, TraceThinner
from support.server import simulated_model

RATE, CHANNELS = 250, ("F3", "C4")
INFO = StreamInfo(CHANNELS, RATE)


@pytest.fixture(scope="module")
def signal():
    return SimulatedPerson(1, channels=CHANNELS, rate=RATE).record(120)


def scorer():
    return Scorer(load_model(simulated_model()), CHANNELS, RATE)


def run_on_a_machine(signal, *, cost_s, speed):
    """Score a sender at `speed` times real time, on a pretended clock that each reading moves on by `cost_s`."""
    now, read, lateness = 0.0, 0, []
    live = LiveScorer(scorer(), RATE, 0, clock=lambda: now)

    def publish(scored):
        nonlocal now
        now += cost_s
        lateness.append(now - scored.fields["window"]["end_s"] / speed)

    while read < signal.shape[1]:
        now = max(now, (read + live.scorer.samples_until_window) / RATE / speed)
        sent = min(round(now * RATE * speed), signal.shape[1])
        run_steps(live.score(Chunk(signal[:, read:sent], arrived=sent / RATE / speed), publish))
        read = sent
    return lateness, live.scorer.skipped


@pytest.mark.parametrize(("cost_s", "speed"), [(0.001, 1), (0.4, 1), (0.001, 10_000), (0.05, 10_000)])
def test_nothing_is_skipped_while_scoring_keeps_up_with_real_time(signal, cost_s, speed):
    lateness, skipped = run_on_a_machine(signal, cost_s=cost_s, speed=speed)
    assert (len(lateness), skipped) == (223, 0)


@pytest.mark.parametrize("cost_s", [0.55, 1.0, 2.0])
def test_an_overloaded_machine_skips_and_counts_and_stays_near_the_present(signal, cost_s):
    lateness, skipped = run_on_a_machine(signal, cost_s=cost_s, speed=1)
    assert skipped > 0
    assert len(lateness) + skipped == 223
    assert max(lateness) < 4 + 3 * cost_s


def test_a_burst_loses_nothing_to_a_first_label_that_waits_for_the_compiler(signal):
    burst, readings = signal[:, :5000].copy(), []
    burst[0, :880] = np.nan
    live = LiveScorer(scorer(), RATE, 0, clock=lambda: 30.0 * min(len(readings), 2))
    run_steps(live.score(Chunk(burst, arrived=0.0), readings.append))
    assert (len(readings), readings[0].fields["label"], live.scorer.skipped) == (23, None, 0)


@settings(max_examples=8)
@given(cuts=st.sets(st.integers(1, 7499), max_size=12), gap=st.integers(0, 12), bridged=st.integers(0, 7499))
def test_going_window_by_window_gives_what_the_scorer_gives(signal, cuts, gap, bridged):
    chunks = [
        Chunk(signal[:, a:b], after_gap=number == gap, bridged=(bridged - a,) * (a <= bridged < b), lsl_time=b / RATE)
        for number, (a, b) in enumerate(pairwise([0, *sorted(cuts), 7500]))
    ]
    plain, live = scorer(), LiveScorer(scorer(), RATE, 0, clock=lambda: 0.0)
    got = []
    for chunk in chunks:
        run_steps(live.score(chunk, got.append))
    assert [scored.fields for scored in got] == [each.fields() for chunk in chunks for each in plain.push(chunk)]
    assert [scored.lsl_time for scored in got] == pytest.approx([scored.fields["window"]["end_s"] for scored in got])


@pytest.mark.parametrize("step", [10, 25, 124, 125, 126])
def test_quality_is_reported_twice_a_second_from_the_first_second_on(signal, step):
    monitor, times = SignalMonitor(INFO), []
    for start in range(0, 30 * RATE, step):
        monitor.push(Chunk(signal[:, start : start + step]))
        times += [now] if run_steps(monitor.report(now := 100 + (start + step) / RATE)) else []
    assert 101 <= times[0] < 101.5
    assert 58 <= len(times) <= 60


@pytest.mark.parametrize(("true_rate", "warned"), [(250, False), (250.33, False), (125, True), (240, True)])
def test_a_true_rate_that_differs_is_reported_despite_bursts(true_rate, warned):
    meter, counted, warnings = RateMeter(250), 0, set()
    for sent in np.arange(1, 240) / 2:
        meter.push(int(sent * true_rate) - counted, sent + np.random.default_rng(counted).uniform(0, 0.5))
        counted = int(sent * true_rate)
        warnings.add(meter.warning)
    assert meter.measured == pytest.approx(true_rate, rel=0.01)
    assert any(warnings) == bool(meter.warning) == warned


def test_one_gap_is_no_wrong_rate_but_gap_after_gap_is_reported_until_it_ends():
    meter = RateMeter(250)
    for step in range(60):
        meter.push(125, step / 2 + 1.5 * (step >= 20), after_gap=step == 20)
        assert meter.warning is meter.loss_warning is None
    for step in range(120):
        meter.push(125, 32 + step, after_gap=True)
    assert (meter.measured, "lost" in meter.loss_warning, "250 Hz" in meter.warning) == (125, True, True)
    for step in range(140):
        meter.push(125, 152 + step / 2)
    assert meter.warning is meter.loss_warning is None


def test_a_warning_about_the_unit_stands_until_the_amplitude_is_plausible(signal):
    monitor, warnings = SignalMonitor(INFO), []
    for now, scale in enumerate([1e-6, 2e-6, 1, 1e-6]):
        monitor.push(Chunk(signal[:, :500] * np.float32(scale)))
        run_steps(monitor.report(now))
        warnings.append(monitor.unit_warning)
    assert "unit=V" in warnings[0]
    assert warnings[1:] == [warnings[0], None, None]


@given(cuts=st.sets(st.integers(1, 999), max_size=20))
def test_traces_do_not_depend_on_the_chunks(signal, cuts):
    thinner = TraceThinner(INFO)
    traces = [thinner.thin(Chunk(signal[:, a:b])) for a, b in pairwise([0, *sorted(cuts), 1000])]
    drawn = [value for trace in traces if trace for value in trace["samples"]["C4"]]
    assert drawn == pytest.approx(signal[1, :1000].reshape(-1, 4).mean(axis=1), abs=0.051)
