import pytest

from eegaffect_devices.channels.boards import find_board
from eegaffect_devices.sources.discovery import expand_wildcard, list_boards, list_streams
from eegaffect_devices.sources.spec import parse_source
from support.live_source import opened
from support.lsl_outlet import Outlet, in_sight, marker_outlet, unique_name


def following(name, wildcard="lsl:*"):
    return {spec.headset: spec for spec in expand_wildcard(parse_source(wildcard)) if name in spec.headset}


def test_boards_are_listed_with_sources_that_name_them():
    boards = {board.name: board for board in list_boards()}
    assert (boards["muse_2"].rate, boards["muse_2"].channel_names) == (256, ("TP9", "AF7", "AF8", "TP10"))
    assert (boards["ganglion"].channels, boards["ganglion"].channel_names) == (4, ())
    assert "gforce_pro" not in boards
    assert all(find_board(parse_source(board.source).what).id == board.id for board in boards.values())


@pytest.mark.parametrize("spelling", ["playback", "playback_file", "PLAYBACK_FILE_BOARD", "playback-file", "-3"])
def test_a_board_has_several_spellings(spelling):
    assert find_board(spelling).id == -3


def test_each_listed_source_opens_its_own_stream_and_listing_subscribes_to_none():
    name = unique_name("a?b=c&d")
    outlets = [Outlet(name, ["F3"], source_id="x&y"), Outlet(name, ["C4"], source_id="x&y"), Outlet(name, ["O1"])]
    outlets.append(marker_outlet(name))
    in_sight(*outlets)
    streams = [stream for stream in list_streams() if stream.name == name]
    assert sorted(stream.is_eeg for stream in streams) == [False, True, True, True]
    assert len(following(name)) == 3
    assert not any(outlet.lsl.have_consumers() for outlet in outlets)
    channels = set()
    for stream in streams:
        if stream.is_eeg:
            with opened(stream.source) as (_, info):
                channels |= set(info.channels)
    assert channels == {"F3", "C4", "O1"}


def test_the_wildcard_keeps_names_through_a_restart_and_gives_a_look_alike_its_own():
    name = unique_name()
    first, pulse = Outlet(name), Outlet(name, kind="PPG")
    in_sight(first, pulse)
    (spec,) = following(name, "lsl:*?unit=mV").values()
    assert (spec.headset, spec.options["unit"], spec.is_wildcard) == (name, "mV", False)
    assert list(following(name, "lab=lsl:*")) == [f"lab-{name}"]
    assert following(name, "lsl:*?host=elsewhere") == {}
    twin = Outlet(name)
    (seen,) = in_sight(twin)
    both = following(name)
    assert [spec.options.get("uid") for spec in both.values()] == [None, seen.uid]
    first.close()
    with Outlet(name) as restarted:
        in_sight(restarted)
        assert following(name) == both
