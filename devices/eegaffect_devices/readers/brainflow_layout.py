"""BrainFlow's files, which have no header and do not name their board. BrainFlow itself describes the columns."""

from dataclasses import replace

from eegaffect_devices.channels.boards import SYNTHETIC, Board, all_boards, find_board
from eegaffect_devices.channels.identification import canonical_name, identify_channels
from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_devices.readers.counter import PacketCounter
from eegaffect_devices.readers.selection import NOT_EEG
from eegaffect_devices.readers.table_head import Head
from eegaffect_devices.readers.table_layout import COUNTER, MARKER, TIME, UNNAMED, Layout, is_unix_time
from eegaffect_devices.readers.timing import Clock

# Their electrodes go wherever the user puts them, so BrainFlow's names hold only if the user says so.
_WIRED_BY_HAND = ("cyton", "cyton_daisy", "pieeg", "ntl_wifi")
# Their driver passes the headset's own time on as it comes.
_STAMPING_MILLISECONDS = ("crown", "notion_1", "notion_2")
# The synthetic board's first channel is a sine of 10 uV with some noise. A Daisy has the same columns, and an offset.
_LARGEST_SYNTHETIC_UV = 200
# Older versions wrote no marker column, and people append a label or two.
_MOST_EXTRA_COLUMNS = 2
# BrainFlow writes tabs. A narrow table with commas could be anybody's.
_UNMISTAKABLE_WIDTH = 12


def brainflow(head: Head, options: ReadingOptions) -> Layout | None:
    if head.header:
        return None
    if options.board:
        board = find_board(options.board)
        is_its_layout = _fits(board, head) and _is_stamped(board, head)
        return _layout([board], head, named=True) if is_its_layout or head.width == board.rows else None
    if head.dialect.separator != "\t" and head.width < _UNMISTAKABLE_WIDTH:
        return None
    stamped = [at for at in range(max(head.width - 4, 2), head.width) if is_unix_time(head.numbers(at))]
    if not stamped or len(options.channel_names or ()) == head.width:
        return None
    fitting = [
        board
        for board in all_boards()
        if board.timestamp_row in stamped and _fits(board, head) and _is_stamped(board, head)
    ]
    if not fitting:
        return None
    rate = options.rate or _measured_rate(head, fitting)
    # 250 and 256 Hz are told apart if the timestamps are good enough; a short, bursty file leaves more doubt.
    timely = next((found for slack in (0.01, 0.12) if (found := _running_at(fitting, rate, slack))), [])
    if len({(board.eeg_rows, board.rate) for board in timely}) == 1:
        is_certain = len({board.eeg_names for board in timely}) == 1 and timely[0].name not in _WIRED_BY_HAND
        return _layout(timely, head, named=is_certain)
    raise InputError(
        f"It looks like a BrainFlow file, which does not name its board, and its {head.width} columns fit "
        f"{listed([board.name for board in timely or fitting])}. Say which with --board."
    )


def _measured_rate(head: Head, boards: list[Board]) -> float:
    """Lost packets make 256 Hz look like 250, unless those that the counter's low byte shows are allowed for."""
    clock, counter = Clock(), PacketCounter()
    clock.add(head.numbers(boards[0].timestamp_row))
    counter.add(head.numbers(0) % 256, 0)
    rate = clock.measure().rate or 0.0
    corrected = clock.measure(counter.losses).rate if 0 < sum(counter.losses.values()) < counter.rows / 3 else None
    return corrected if corrected and corrected > rate and _running_at(boards, corrected, 0.004) else rate


def _fits(board: Board, head: Head) -> bool:
    return bool(board.eeg_rows) and board.timestamp_row < head.width <= board.rows + _MOST_EXTRA_COLUMNS


def _is_stamped(board: Board, head: Head) -> bool:
    values = head.numbers(board.timestamp_row)
    return is_unix_time(values) and values.max() < (4e12 if board.name in _STAMPING_MILLISECONDS else 4e9)


def _running_at(boards: list[Board], rate: float, slack: float) -> list[Board]:
    return [board for board in boards if abs(rate / board.rate - 1) < slack]


def _layout(boards: list[Board], head: Head, *, named: bool) -> Layout:
    board = boards[0]
    assumed = f"Read with the columns of BrainFlow's board {listed([board.name for board in boards], 3)}"
    names = " and its standard channel names" if named and any(board.eeg_names) else ""
    advice = f"{assumed}{names}. If that is wrong, give --board or --channel-names."
    known = {board.counter_row: COUNTER, board.marker_row: MARKER, board.timestamp_row: TIME}
    known |= {row: name if named else UNNAMED for row, name in zip(board.eeg_rows, board.eeg_names, strict=True)}
    simulated = board.id == SYNTHETIC and bool((abs(head.numbers(board.eeg_rows[0])) < _LARGEST_SYNTHETIC_UV).all())
    # The Athena has a count of Bluetooth packets above its count of blocks.
    modulus = 256 if board.name == "muse_s_athena" else None
    labels = [known.get(at, NOT_EEG) for at in range(head.width)]
    return Layout("BrainFlow", labels, board.rate, assumed=advice, simulated=simulated, counter_modulus=modulus)


def with_board(layout: Layout, board_name: str) -> Layout:
    """Another program's table from this board: the board gives the names and the rate, where the file has none."""
    board, plan = find_board(board_name), identify_channels(layout.labels)
    labels = list(layout.labels)
    if not any(map(canonical_name, plan.names)):
        if len(plan.indices) != len(board.eeg_rows):
            raise InputError(
                f"It does not fit the board {board.name}, which has {len(board.eeg_rows)} EEG channels in "
                f"{board.rows} columns; the file has {len(labels)} columns. Check --board, or leave it out."
            )
        for at, name in zip(plan.indices, board.eeg_names, strict=False):
            labels[at] = name or labels[at]
    return replace(
        layout, labels=labels, rate=layout.rate or board.rate, simulated=layout.simulated or board.id == SYNTHETIC
    )
