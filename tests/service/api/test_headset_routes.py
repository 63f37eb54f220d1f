import csv
import io
import shutil

import mne
import pytest

from support.server import Server, headset_path, simulated_model, wait_for

FAST = "speed=30"


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return {name: tmp_path_factory.mktemp(name) for name in ("data", "allowed", "private")}


@pytest.fixture(scope="module")
def server(folders):
    flags = ("--model", simulated_model(), "--allow-dir", folders["allowed"], "--max-headsets", 3, "--baseline-s", 20)
    with Server("--source", "steady=sim:1?speed=5", *flags, data_dir=folders["data"]) as running:
        yield running


@pytest.fixture(autouse=True)
def the_other_headset_keeps_streaming(server):
    yield
    for name in server.headsets().keys() - {"steady"}:
        assert server.http.delete(headset_path(name)).status_code == 204
    with server.feed(headset="steady") as feed:
        assert feed.readings(1)
    assert server.headsets()["steady"]["reconnects"] == 0
    assert "Traceback" not in server.log


def test_a_missing_channel_is_an_error_until_it_is_mapped(server):
    with server.feed(headset="muse") as feed:
        server.add(f"muse=sim:2?channels=AF7,AF8&{FAST}")
        detail = feed.until(type="status", state="error")["detail"]
        assert all(channel in detail for channel in ("F3", "AF7", "AF8"))
        assert list(feed.until(type="signal")["quality"]) == ["AF7", "AF8"]
        server.http.patch(headset_path("muse"), json={"channel_map": {"F3": "AF7", "C4": "AF8"}}).raise_for_status()
        assert feed.until(type="reading")["window"]["start_s"] > 0


def test_a_model_can_be_switched_and_taken_away(server, folders):
    other = shutil.copy(simulated_model(channels=("F3", "F4")), folders["allowed"])
    with server.feed(headset="desk") as feed:
        server.add(f"sim:2?{FAST}", name="desk")
        before = feed.until(type="reading")
        chosen = server.http.patch(headset_path("desk"), json={"model": other}).json()["model"]
        after = feed.until(type="reading", model=chosen)
        assert server.http.patch(headset_path("desk"), json={"model": None}).json()["model"] is None
        assert server.http.patch(headset_path("desk"), json={"model": before["model"]}).json()["model"]
    assert list(after["quality"]) == ["F3", "F4"]
    assert after["window"]["start_s"] >= before["window"]["end_s"]
    assert {before["model"], chosen} <= {model["id"] for model in server.get("/v1/models")}


def test_a_baseline_is_taken_first_and_again_on_request(server, folders):
    model = shutil.copy(simulated_model("bandpower-linear"), folders["allowed"])
    with server.feed(headset="resting") as feed:
        server.add(f"resting=sim:2?{FAST}", model=model)
        for _ in range(2):
            feed.until(type="status", state="baseline")
            feed.until(type="reading")
            server.http.post(headset_path("resting", "/baseline")).raise_for_status()
    assert server.http.post(headset_path("steady", "/baseline")).status_code == 409


@pytest.mark.parametrize(
    ("body", "status", "cause"),
    [
        ({"source": "steady=sim:2"}, 409, "already"),
        ({"source": "nonsense"}, 400, "KIND:WHAT"),
        ({"source": "sim:2?sped=2"}, 400, "sped"),
        ({"source": "lsl:*"}, 400, "lsl:*"),
        ({"source": "sim:2", "name": "a\nb"}, 400, "printable"),
        ({"source": "sim:2", "name": ".."}, 400, "cannot name"),
        ({"source": "sim:2", "model": "abc123"}, 400, "/v1/models"),
        ({"source": "sim:2", "colour": "red"}, 422, "colour"),
        ({"source": "x" * 70_000}, 413, "65536"),
    ],
)
def test_a_bad_headset_is_refused_with_its_cause(server, body, status, cause):
    answer = server.http.post("/v1/headsets", json=body)
    assert (answer.status_code, list(server.headsets())) == (status, ["steady"])
    assert cause in answer.json()["detail"]


def test_a_full_room_and_an_unknown_headset_are_refused(server):
    server.add("sim:2"), server.add("sim:3")
    assert server.http.post("/v1/headsets", json={"source": "sim:4"}).status_code == 409
    assert server.http.delete(headset_path("sim-4")).status_code == 404


def test_the_api_opens_no_file_outside_the_allowed_folders(server, folders):
    secret = shutil.copy(simulated_model(), folders["private"] / "secret.csv")
    (folders["allowed"] / "link.csv").symlink_to(secret)
    climbing = folders["allowed"] / ".." / folders["private"].name / "secret.csv"
    for path in (secret, climbing, folders["allowed"] / "link.csv", folders["data"] / "readings.sqlite"):
        for body in (
            {"source": f"file:{path}"},
            {"source": f"brainflow:playback_file?file={path}&master_board=synthetic"},
            {"source": f"brainflow:synthetic?serial_port={path}"},
            {"source": "sim:2", "model": str(path)},
        ):
            assert server.http.post("/v1/headsets", json=body).status_code == 403, body
        assert server.http.patch(headset_path("steady"), json={"model": str(path)}).status_code == 403


def test_a_name_stays_text_in_paths_files_spreadsheets_and_metrics(server, folders):
    name = '=1+1/../"é",<b>%2F/data'
    server.add(f"sim:2?{FAST}", name=name, record=True)
    wait_for(lambda: server.get("/v1/readings", headset=name))
    assert server.get(headset_path(name))["headset"] == name
    assert server.metric('eegaffect_readings_total{headset="' + name.replace('"', '\\"') + '"}') > 0
    exported = server.http.get("/v1/readings", params={"headset": name, "format": "csv"}).text
    assert {row["headset"] for row in csv.DictReader(io.StringIO(exported))} == {f"'{name}"}
    assert len(list(folders["data"].glob("headsets/_1_1*/recordings/*.bdf"))) == 1


def test_raw_eeg_is_stored_only_between_start_and_stop(server, folders):
    with server.feed(headset="taped") as feed:
        server.add(f"taped=sim:2?{FAST}")
        feed.readings(1)
        assert not list(folders["data"].glob("headsets/taped*"))
        assert server.http.put(headset_path("taped", "/recording")).json()["recording"]
        feed.until(type="status", recording=True)
        feed.readings(70)
        assert not server.http.delete(headset_path("taped", "/recording")).json()["recording"]
        (path,) = folders["data"].glob("headsets/taped*/recordings/*.bdf")
        stored = path.read_bytes()
        feed.until(type="status", recording=False)
        feed.readings(10)
    assert path.read_bytes() == stored
    raw = mne.io.read_raw_bdf(path, verbose="error")
    assert raw.ch_names == server.headsets()["taped"]["channels"]
    assert raw.times[-1] > 30


def test_readings_are_paged_and_filtered(server):
    server.add(f"paged=sim:2?{FAST}")
    wait_for(lambda: len(server.readings(headset="paged")) >= 25)
    server.http.delete(headset_path("paged"))
    everything = server.readings(headset="paged")
    middle = everything[12]

    assert server.readings(headset="paged", limit=7) == everything
    assert server.readings(headset="paged", limit=7, order="desc") == everything[::-1]
    assert server.readings(headset="paged", after=middle["id"]) == everything[13:]
    earlier = server.readings(headset="paged", until=middle["time"])
    assert earlier + server.readings(headset="paged", since=middle["time"]) == everything
    assert all(reading["time"] < middle["time"] for reading in earlier)
    label = next(reading["label"] for reading in everything if reading["label"])
    assert server.readings(headset="paged", label=label) == [each for each in everything if each["label"] == label]
    assert server.readings(headset="paged' OR '1'='1") == []
    for query in ({"limit": 0}, {"limit": 10**6}, {"after": 10**30}, {"since": "noon"}, {"format": "xml"}):
        assert server.http.get("/v1/readings", params=query).status_code == 422

    exported = server.http.get("/v1/readings", params={"headset": "paged", "format": "csv"}).text
    rows = list(csv.DictReader(io.StringIO(exported)))
    assert [int(row["id"]) for row in rows] == [reading["id"] for reading in everything]
    for row, reading in zip(rows, everything, strict=True):
        if reading["label"]:
            assert float(row["valence"]) == reading["valence"]
            assert float(row["p_HVHA"]) == reading["probabilities"]["HVHA"]


def test_erasing_leaves_no_byte_of_the_wearer_and_all_of_the_others(server, folders):
    name = "wearer-to-forget"
    server.add(f"{name}=sim:2?speed=200", record=True)
    wait_for(lambda: server.headsets()[name]["readings"] > 200)
    server.http.delete(headset_path(name))
    (home,) = folders["data"].glob(f"headsets/{name}*")
    (home / "trials.csv").write_text("file,subject,label\n")
    theirs, others = server.readings(headset=name), server.readings(headset="steady")

    erased = server.http.delete(headset_path(name, "/data")).json()

    assert erased == {"headset": name, "readings": len(theirs), "files": 2}
    assert not home.exists()
    assert not [path for path in folders["data"].rglob("*") if path.is_file() and name.encode() in path.read_bytes()]
    assert server.readings(headset="steady")[: len(others)] == others
    with server.feed(after=theirs[0]["id"] - 1, types="reading") as feed:
        feed.until(lambda reading: reading["id"] > feed.hello["last_id"], type="reading")
    assert sum(gap["missed"] for gap in feed.of_type("gap", reason="not_stored")) == len(theirs)
    assert {reading["headset"] for reading in feed.of_type("reading")} == {"steady"}


def test_erasing_a_running_headset_drops_its_recording_and_personal_model(server, folders):
    server.add(f"worn=sim:2?{FAST}", record=True)
    (home,) = wait_for(lambda: list(folders["data"].glob("headsets/worn*")))
    model = shutil.copy(simulated_model(channels=("F4", "C4")), home)
    personal = server.http.patch(headset_path("worn"), json={"model": model}).json()["model"]
    wait_for(lambda: server.readings(model=personal))

    server.http.delete(headset_path("worn", "/data")).raise_for_status()

    wait_for(lambda: server.readings(headset="worn"))
    assert server.headsets()["worn"]["model"] == server.headsets()["steady"]["model"]
    assert not home.exists()
    assert not server.readings(model=personal)
    assert personal not in {model["id"] for model in server.get("/v1/models")}


def test_boards_and_streams_are_listed_with_a_source_to_add(server):
    from support.lsl_outlet import Outlet

    assert "brainflow:synthetic" in {board["source"] for board in server.get("/v1/boards")}
    with Outlet() as outlet:
        (stream,) = wait_for(lambda: [each for each in server.get("/v1/streams") if each["name"] == outlet.name])
        name = server.add(stream["source"])
        assert wait_for(lambda: server.headsets()[name]["channels"]) == ["F3", "C4"]
        (again,) = [each for each in server.get("/v1/streams") if each["name"] == outlet.name]
        assert (stream["added"], again["added"], again["headset"]) == (False, True, name)
