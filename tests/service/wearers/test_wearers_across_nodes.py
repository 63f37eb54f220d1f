"""Two servers of one room, with a real broker."""

from support.broker import Broker
from support.local_room import LocalRoom
from support.server import wait_for

NAME = "otter-to-forget"


def test_a_wearer_moves_to_another_node_and_is_erased_on_both(tmp_path):
    options = {"hop": 9.0, "baseline_s": 9.0, "model": "starter", "record": True}
    with (
        Broker(tmp_path / "broker") as broker,
        LocalRoom(tmp_path / "one", "a=sim:1?speed=30", nats=broker.url, port=1, **options) as one,
        LocalRoom(tmp_path / "two", "b=sim:2?speed=30", nats=broker.url, port=2, **options) as two,
    ):
        one.add_wearers(NAME)
        one.change("a", wearer=NAME, display_name="Window")
        wait_for(lambda: two.readings(wearer=NAME) and [each for each in two.get("/v1/wearers") if each["headset"]])
        assert two.get("/v1/wearers") == [one.get(f"/v1/wearers/{NAME}") | {"remote": True}]
        assert two.headsets()["a"]["label"] == "Window"
        assert two.http.post("/v1/wearers", json={"name": NAME}).status_code == 409

        two.change("b", wearer=NAME)
        wait_for(lambda: one.readings(wearer=NAME, headset="b") and one.headsets()["a"]["wearer"] is None)
        assert all(list(room.data.glob("wearers/*/recordings/*.bdf")) for room in (one, two))

        assert one.http.delete(f"/v1/wearers/{NAME}").json()["pending"] is False
        for room in (one, two):
            wait_for(lambda room=room: not (room.get("/v1/wearers") or room.readings(wearer=NAME)))
            assert not list(room.data.glob("wearers/*"))
            assert NAME not in (room.data / "room.json").read_text()
