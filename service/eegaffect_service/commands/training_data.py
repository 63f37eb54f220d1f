"""What DATA stands for in `train` and `evaluate`: files, or a session that a server has stored."""

from os import PathLike
from pathlib import Path

from eegaffect_devices.channels.reading_options import ReadingOptions
from eegaffect_models.datasets import load_dataset
from eegaffect_models.datasets.trials import Dataset


def open_dataset(
    data: str | PathLike[str], options: ReadingOptions | None = None, data_dir: Path | None = None
) -> Dataset:
    """The trials at a path, or else those of the stored session with this id or name."""
    return load_dataset(data, options)
