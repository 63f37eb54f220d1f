import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegaffect_devices.channels.boards import find_board
from eegaffect_devices.sources.discovery import expand_wildcard, list_boards, list_streams
from eegaffect_devices.sources.identity import identify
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


def test_muses_are_named_by_their_addresses_in_any_order_and_on_any_computer():
    name = unique_name("Muse")
    outlets = []
    for ending in ("1A:2B", "9F:03"):
        outlets.append(Outlet(name, source_id=f"Muse00:55:DA:B0:{ending}"))
        in_sight(outlets[-1])
        assert f"{name}-{ending.replace(':', '')}" in following(name)
    listed = [stream for stream in list_streams() if stream.name == name]
    assert [stream.label for stream in listed] == [f"{name} 1A2B", f"{name} 9F03"]
    for stream in listed:
        spec = following(name)[stream.headset]
        with opened(stream.source) as (_, info):
            assert info.device == spec.device == identify(name, "EEG", stream.source_id, "another computer")


@pytest.mark.parametrize(
    ("name", "source_id", "headset", "label", "is_hardware"),
    [
        ("Muse", "Muse00:55:DA:B0:1A:2B", "Muse-1A2B", "Muse 1A2B", True),
        ("Muse", "Muse7C1D52E0-93AB-4F6E-8C21-5B0E44D7A9F3", "Muse-A9F3", "Muse A9F3", True),
        ("Muse", "desk-4", "Muse-desk-4", "Muse desk-4", False),
        ("Muse-1A2B (00:55:da:b0:1a:2b) EEG", "LSLBridge", "Muse-1A2B (00:55:da:b0:1a:2b) EEG", "Muse-1A2B", True),
        ("obci_eeg1", "openbcigui", "obci_eeg1-lab-3", "obci_eeg1 on lab-3", False),
        ("UN-2019.05.51", "UN-2019.05.51", "UN-2019.05.51", "UN-2019.05.51", True),
        ("Ada's cap", "myuid34234", "Ada's cap", "Ada's cap", False),
    ],
)
def test_real_senders_get_names_and_labels(name, source_id, headset, label, is_hardware):
    here, there = (identify(name, "EEG", source_id, host) for host in ("lab-3.local", "lab-4.local"))
    assert (here.names[0], here.label, here.is_hardware) == (headset, label, is_hardware)
    assert (here.key == there.key) == is_hardware


@given(st.text(min_size=1), st.text(), st.text())
def test_any_stream_has_a_valid_name_of_its_own(name, source_id, host):
    identity = identify(name, "EEG", source_id, host)
    assert all(0 < len(each) <= 64 and each.isprintable() and "/" not in each for each in identity.names)
    assert identity.names[-1] not in identify(name, "EEG", source_id + "x", host).names
