"""One headset fails in each way that it can, and another must not notice."""

import numpy as np
import psutil
import pylsl
import pytest

from eegaffect_devices.sources.simulator import SimulatedPerson
from support.lsl_outlet import Outlet, OutletProcess, unique_name
from support.server import Server, headset_path, simulated_model, wait_for

SPEED = 10
FLAT_C4 = {"C4": 1e12}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    sources = ("--source", "steady=sim:1?speed=4", "--source", "lsl:*?source_id=followed")
    with Server(*sources, "--model", simulated_model(), data_dir=tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture(autouse=True)
def the_other_headset_keeps_streaming(server):
    with server.feed({"max_queue": None}, headset="steady", types="reading,status") as feed:
        feed.readings(1)
        yield
        produced = server.headsets()["steady"]["readings"]
        feed.until(lambda reading: reading["window"]["start_s"] >= produced / 2, type="reading")
    starts = [reading["window"]["start_s"] for reading in feed.of_type("reading")]
    assert starts == [starts[0] + step / 2 for step in range(len(starts))]
    assert not feed.of_type("status", state="stalled")
    for name in server.headsets().keys() - {"steady"}:
        server.http.delete(headset_path(name)).raise_for_status()
    assert "Traceback" not in server.log


def test_an_outlet_that_is_absent_then_killed_then_restarted_with_its_channels_reordered(server):
    name = unique_name()
    with server.feed(headset="desk") as feed:
        server.add(f"desk=lsl:{name}")
        feed.until(type="status", state="connecting")
        with OutletProcess(name, ("F3", "C4"), speed=SPEED, offsets=FLAT_C4):
            first = feed.until(type="reading")
        feed.until(type="status", state="stalled")
        last = feed.of_type("reading")[-1]
        with OutletProcess(name, ("C4", "Pz", "F3"), speed=SPEED, offsets=FLAT_C4):
            status = feed.until(type="status", state="streaming")
            again = feed.until(type="reading")
    assert (status["channels"], status["reconnects"]) == (["C4", "Pz", "F3"], 1)
    assert first["quality"] == again["quality"] == {"F3": "good", "C4": "railed"}
    assert again["window"]["start_s"] >= last["window"]["end_s"]


def test_a_frozen_outlet_is_reported_and_no_window_spans_what_it_lost(server):
    with OutletProcess(speed=SPEED) as outlet, server.feed(headset="desk") as feed:
        server.add(f"desk=lsl:{outlet.name}")
        feed.until(type="reading")
        outlet.freeze()
        assert "No samples" in feed.until(type="status", state="stalled")["detail"]
        last = feed.of_type("reading")[-1]
        outlet.thaw()
        assert feed.until(type="reading")["window"]["start_s"] >= last["window"]["end_s"]


def test_samples_that_were_only_held_up_do_not_restart_the_window(server):
    signal = SimulatedPerson(2, channels=("F3", "C4"), rate=250).record(12)
    with Outlet() as outlet, server.feed(headset="desk") as feed:
        server.add(f"desk=lsl:{outlet.name}")
        outlet.wait_for_consumer()
        stamps = pylsl.local_clock() + np.arange(signal.shape[1]) / 250
        outlet.push(signal[:, :2500], stamps[:2500])
        feed.readings(3)
        feed.until(type="status", state="stalled")
        outlet.push(signal[:, 2500:], stamps[2500:])
        feed.readings(4)
    assert [reading["window"]["start_s"] for reading in feed.of_type("reading")] == [0, 0.5, 1, 1.5, 2, 2.5, 3]


def test_a_look_alike_is_never_taken_for_the_wearer(server):
    name = unique_name()
    with server.feed(headset="desk") as feed, OutletProcess(name, speed=SPEED) as own:
        server.add(f"desk=lsl:{name}")
        feed.until(type="reading")
        with OutletProcess(name, speed=SPEED, offsets=FLAT_C4):
            so_far = server.headsets()["desk"]["readings"]
            wait_for(lambda: server.headsets()["desk"]["readings"] > so_far + 3 * SPEED)
            own.kill()
            feed.until(lambda status: "look-alike" in status["detail"], type="status", state="stalled")
    assert {reading["quality"]["C4"] for reading in feed.of_type("reading")} == {"good"}


def test_long_bursts_of_nan_withhold_labels_and_never_reach_the_feed(server):
    with OutletProcess(speed=2 * SPEED, nan_every_s=20, nan_s=5) as outlet, server.feed(headset="desk") as feed:
        server.add(f"desk=lsl:{outlet.name}")
        withheld = feed.until(lambda reading: reading["withheld"], type="reading")
        assert feed.until(lambda reading: reading["label"], type="reading")["withheld"] is None
    assert "non_finite" in withheld["quality"].values()
    assert (withheld["label"], withheld["probabilities"]) == (None, None)


def test_a_board_whose_process_is_killed_comes_back(server):
    def boards():
        return [child for child in server.children() if "resource_tracker" not in " ".join(child.cmdline())]

    with server.feed(headset="board") as feed:
        server.add("board=brainflow:synthetic?process=true")
        feed.until(type="signal")
        (process,) = boards()
        process.kill()
        feed.until(type="status", state="stalled")
        feed.until(type="signal")
        assert server.headsets()["board"]["reconnects"] == 1
    server.http.delete(headset_path("board"))
    wait_for(lambda: not [child for child in boards() if child.status() != psutil.STATUS_ZOMBIE])


def test_the_wildcard_follows_streams_as_they_come_and_go(server):
    with server.feed(types="status,signal") as feed, OutletProcess(source_id="followed") as outlet:
        feed.until(type="signal", headset=outlet.name)
        outlet.kill()
        feed.until(type="status", headset=outlet.name, state="stalled")
        with OutletProcess(outlet.name, source_id="followed"):
            feed.until(type="signal", headset=outlet.name)
            assert list(server.headsets()) == ["steady", outlet.name]
