"""An experiment from a script: a real server, LSL signal and markers, numeric outputs, and every export."""

import asyncio
import io
import re
import socket
import zipfile
from types import SimpleNamespace

import httpx
import mne_bids
import numpy as np
import pandas as pd
import pylsl
import pytest
from pythonosc.osc_message import OscMessage

import eegaffect
from support.command_line import refusal, run
from support.live_eeg import RATE, one_second_model, streaming
from support.lsl_outlet import marker_outlet
from support.server import DEADLINE_S, wait_for
from support.signals import noise

SIGNAL = noise(seconds=240, seed=99)
HOSTILE = '=1+<img src=x onerror="alert(1)">'
# Seconds after the first, and labels.
MARKERS = [(0, "rest"), (2.5, "tâche 1"), (5, HOSTILE), (5.25, "rest")]
OPERATOR, VIEWER = "operator-token", "viewer-token"


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A session that is still running, in which the markers have been sent."""
    folder = tmp_path_factory.mktemp("lab")
    with socket.socket(type=socket.SOCK_DGRAM) as osc, marker_outlet() as markers:
        osc.bind(("127.0.0.1", 0))
        outputs = {"lsl_out": True, "osc_out": [f"127.0.0.1:{osc.getsockname()[1]}"]}
        settings = {"port": 0, "data_dir": folder, "record": True, "token": OPERATOR, "viewer_token": VIEWER}
        with eegaffect.serve(model=one_second_model(), **settings, **outputs) as room, streaming(SIGNAL) as eeg:
            room.request("POST", "/v1/wearers", {"name": "Zoë <b>"})
            room.request("POST", "/v1/headsets", {"source": f"desk=lsl:{eeg.name}", "wearer": "Zoë <b>"})
            session, readings = room.start_session("day 1 <i>"), room.readings()
            markers.wait_for_consumer()
            next(readings)
            first = round((pylsl.local_clock() - eeg.began + 1) * RATE)
            sent = [(first + round(at * RATE), label) for at, label in MARKERS]
            for sample, label in sent:
                wait_for(lambda sample=sample: pylsl.local_clock() >= eeg.began + sample / RATE)
                markers.lsl.push_sample([label], eeg.began + sample / RATE)
            last = pylsl.local_clock()
            wait_for(lambda: next(readings)["condition"] == "rest" and pylsl.local_clock() > last + 3)
            yield SimpleNamespace(room=room, folder=folder, session=session, sent=sent, osc=osc)


def download(lab, form, token=OPERATOR):
    url = f"{lab.room.url}/v1/sessions/{lab.session}/export?format={form}"
    return httpx.get(url, headers={"Authorization": f"Bearer {token}"}, trust_env=False, timeout=DEADLINE_S)


def test_mne_bids_reads_the_export_and_finds_each_marker_at_its_sample(lab, tmp_path):
    run("export", "day 1 <i>", "--out", tmp_path, "--format", "bids", "--data-dir", lab.folder)
    (path,) = mne_bids.find_matching_paths(tmp_path, suffixes="eeg", extensions=".bdf")
    raw = mne_bids.read_raw_bids(path, verbose="error")
    assert (raw.ch_names, raw.info["sfreq"]) == (["F3", "C4"], RATE)
    microvolts = raw.get_data() * 1e6
    windows = np.lib.stride_tricks.sliding_window_view(SIGNAL[0], 32)
    offset = np.abs(windows - microvolts[0, :32]).max(axis=1).argmin()
    assert microvolts[:, :640] == pytest.approx(SIGNAL[:, offset : offset + 640], abs=0.01)
    assert list(raw.annotations.description) == [label for _, label in lab.sent]
    assert raw.annotations.onset * RATE + offset == pytest.approx([sample for sample, _ in lab.sent], abs=1)

    participants = tmp_path / "participants.tsv"
    participants.write_text("participant_id\tage\nsub-other\t30\n")
    eegaffect.export(lab.session, tmp_path, "bids", data_dir=lab.folder)
    assert participants.read_text() == f"participant_id\tage\nsub-other\t30\nsub-{path.subject}\tn/a\n"


def test_the_tables_have_the_sessions_readings_and_keep_text_as_text(lab, tmp_path):
    written = eegaffect.export("last", tmp_path / "day.csv", data_dir=lab.folder)
    assert [path.name for path in written] == ["day.csv", "day-measures.csv", "day-events.csv", "day-summary.csv"]
    readings, measures, events, summary = map(pd.read_csv, written)
    table = eegaffect.read_session(lab.session, data_dir=lab.folder)
    assert list(readings.columns) == list(table.columns)
    assert readings["id"].tolist() == table["id"].tolist()[: len(readings)]
    assert set(readings["wearer"]) == set(measures["wearer"]) == {"Zoë <b>"}
    assert events["label"].tolist() == ["rest", "tâche 1", f"'{HOSTILE}", "rest"]
    task = summary.set_index(["condition", "value"]).loc[("tâche 1", "p_open"), "mean"]
    assert task == pytest.approx(table.loc[table["condition"] == "tâche 1", "p_open"].mean(), abs=1e-4)
    assert eegaffect.plot(table).axes[0].get_title("left") == "desk"


def test_the_report_is_one_file_that_fetches_nothing(lab, tmp_path):
    (report,) = eegaffect.export(lab.session, tmp_path / "report.html", data_dir=lab.folder)
    page = report.read_text(encoding="utf-8")
    assert all(text in page for text in ("day 1 &lt;i&gt;", "Zoë &lt;b&gt;", "tâche 1", "probability of open", "<svg"))
    assert not re.search(r"<(script|img|link|b>|i>)|https?:", page)


def test_an_export_replaces_only_an_export(lab, tmp_path):
    (table := tmp_path / "trials.csv").write_text("file,subject")
    for out, form in ((table, "csv"), (table, "html"), (tmp_path, "bids")):
        with pytest.raises(eegaffect.InputError, match="Give --out"):
            eegaffect.export("last", out, form, data_dir=lab.folder)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("trials.csv", "file,subject")]
    first, second = (eegaffect.export("last", tmp_path / "out", data_dir=lab.folder) for _ in range(2))
    assert first == second
    assert lab.session in refusal("export", "day 2", "--out", tmp_path / "out", "--data-dir", lab.folder)


def test_downloads_follow_the_roles(lab):
    assert "summary.csv" in zipfile.ZipFile(io.BytesIO(download(lab, "csv", VIEWER).content)).namelist()
    assert "attachment" in download(lab, "html", VIEWER).headers["Content-Disposition"]
    assert download(lab, "bids", VIEWER).status_code == 403
    assert any(
        name.endswith("_eeg.bdf") for name in zipfile.ZipFile(io.BytesIO(download(lab, "bids").content)).namelist()
    )


def test_a_stored_session_trains_with_no_table(lab):
    model = eegaffect.train("day 1 <i>", data_dir=lab.folder, recipe="bandpower-linear", window_s=1, jobs=1)
    assert (model.classes, model.trained_on["trials"]) == (("rest", "tâche 1"), 3)
    with pytest.raises(eegaffect.InputError, match="no session day 2"):
        eegaffect.train("day 2", data_dir=lab.folder)


def test_osc_and_lsl_carry_each_class_as_a_number(lab):
    lab.osc.settimeout(DEADLINE_S)
    heard = {}
    while len(heard) < 2:
        message = OscMessage(lab.osc.recv(4096))
        if "/probabilities/" in message.address:
            heard[message.address] = message.params[0]
    stored = eegaffect.Client(lab.room.url, token=VIEWER, after=0).readings()
    first = next(reading["probabilities"] for reading in stored if reading["label"])
    assert heard == pytest.approx({f"/eegaffect/desk/probabilities/{name}": p for name, p in first.items()}, abs=1e-6)

    inlet = pylsl.StreamInlet(*pylsl.resolve_byprop("name", "eegaffect-desk", timeout=DEADLINE_S))
    assert inlet.info(DEADLINE_S).get_channel_labels() == ["p_closed", "p_open"]
    sample = wait_for(lambda: (one := inlet.pull_sample(DEADLINE_S)[0]) and not np.isnan(one[0]) and one)
    assert wait_for(lambda: list((next(stored)["probabilities"] or {}).values()) == pytest.approx(sample, rel=1e-5))


def test_the_asyncio_client_posts_an_event_and_sees_its_condition(lab):
    async def experiment():
        client = eegaffect.AsyncClient(lab.room.url, token=OPERATOR)
        assert (await client.post_event(7, headset="desk", duration_s=200))["duration_s"] == 200
        async for reading in client.readings():
            if reading["condition"] == "7":
                break
        return reading["id"] == client.after, await client.summary(lab.session)

    is_at_last, summary = asyncio.run(asyncio.wait_for(experiment(), DEADLINE_S))
    assert is_at_last
    assert "7" in [row["condition"] for row in summary["conditions"]]
    with pytest.raises(eegaffect.InputError, match=r"403.*operator"):
        eegaffect.Client(lab.room.url, token=VIEWER).post_event("rest")
    with pytest.raises(eegaffect.InputError, match="401"):
        asyncio.run(anext(eegaffect.AsyncClient(lab.room.url).readings()))


def test_a_closed_room_is_gone_and_its_session_is_kept(lab):
    with pytest.raises(eegaffect.InputError, match="in use"):
        eegaffect.serve(port=int(lab.room.url.rpartition(":")[2]))
    assert lab.room.end_session(lab.session)["ended"]
    lab.room.close()
    with pytest.raises(ConnectionError, match="eegaffect serve"):
        lab.room.post_event("late")
    assert len(eegaffect.read_session(data_dir=lab.folder)) > 10
