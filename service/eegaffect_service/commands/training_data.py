"""What DATA stands for in `train` and `evaluate`: files, or a session that a server has stored."""

from os import PathLike, fspath
from os.path import lexists
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_devices.core.errors import InputError
from eegaffect_models.datasets import load_dataset
from eegaffect_models.datasets.trials import Dataset


def open_dataset(
    data: str | PathLike[str], options: ReadingOptions | None = None, data_dir: Path | None = None
) -> Dataset:
    """The trials of the stored session with this id or name, if `data_dir` is given or no such file exists."""
    if data_dir is None and lexists(data):
        return load_dataset(data, options)
    from eegaffect_service.review.export.dataset import session_dataset
    from eegaffect_service.review.export.lookup import find_session

    try:
        session = find_session(fspath(data), data_dir)
    except InputError as error:
        if data_dir is not None and not lexists(data):
            raise InputError(f"There is no file or folder {data}. {error}") from None
        return load_dataset(data, options)
    return session_dataset(session, options or ReadingOptions())
