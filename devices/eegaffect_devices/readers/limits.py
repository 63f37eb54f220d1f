"""How large a recording may be. Each limit is far above real use, and is checked before the work that it bounds."""

from eegaffect_devices.core.errors import InputError

GIB = 2**30
MAX_FILE_BYTES = 64 * GIB
MAX_UNPACKED_BYTES = 16 * GIB
MAX_PACKING_RATIO = 200
MAX_JSON_BYTES = GIB // 2
MAX_EEG_CHANNELS = 512
MAX_COLUMNS = 4096
MAX_LINE_CHARACTERS = 2**18
MAX_DURATION_S = 7 * 24 * 3600
MAX_EVENTS = 1_000_000


def check_extent(channels: int, samples: int, rate: float) -> None:
    if channels > MAX_EEG_CHANNELS:
        raise InputError(
            f"It has {channels} EEG channels, and the limit is {MAX_EEG_CHANNELS}. Export fewer channels; "
            "a table needs one column for each channel and one row for each sample."
        )
    if samples > MAX_DURATION_S * rate:
        raise InputError(f"At {rate:g} Hz it lasts longer than the limit of 7 days. Check the rate, or split the file.")


def check_unpacked(unpacked: int, packed: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(MAX_PACKING_RATIO * packed, GIB // 16)):
        raise InputError(
            f"It unpacks to more than the limit ({MAX_UNPACKED_BYTES // GIB} GiB, or {MAX_PACKING_RATIO} times its "
            "size). If it is a recording, unpack it yourself."
        )
