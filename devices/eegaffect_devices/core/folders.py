"""Where eegaffect keeps things on this user's machine."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Holds only what can be computed again."""
    return Path(os.environ.get("EEGAFFECT_CACHE_DIR") or platformdirs.user_cache_dir("eegaffect", appauthor=False))


def data_folder() -> Path:
    """The default home of the database, recordings and calibrated models."""
    return Path(os.environ.get("EEGAFFECT_DATA_DIR") or platformdirs.user_data_dir("eegaffect", appauthor=False))
