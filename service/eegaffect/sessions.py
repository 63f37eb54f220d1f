"""Sessions that a server has stored. It may still be running."""

from pathlib import Path
from typing import Literal

import pandas as pd

from eegaffect.scoring import readings_table
from eegaffect_service.review.export.lookup import find_session
from eegaffect_service.review.export.saving import save_export


def read_session(session: str = "last", *, data_dir: str | Path | None = None) -> pd.DataFrame:
    """A session's readings, with the same columns as `score` gives.

    Args:
        session: Its id or its name.
        data_dir: The server's data folder, if that is not the default one.

    Example:
        >>> eegaffect.summarise(eegaffect.read_session("lesson 1"), by=["wearer", "condition"])
    """
    readings = list(find_session(session, None if data_dir is None else Path(data_dir)).readings())
    return readings_table(readings, {name for reading in readings for name in reading["probabilities"] or ()})


def export(
    session: str,
    out: str | Path,
    format: Literal["csv", "bids", "html"] | None = None,
    *,
    data_dir: str | Path | None = None,
) -> list[Path]:
    """Save a session as `eegaffect export` does, and return the files that were written.

    Args:
        session: Its id, its name, or "last".
        out: A folder, or the name of a .csv or .html file.
        format: By default "html" for a .html, and else "csv". "bids" needs a session that was recorded.
        data_dir: The server's data folder, if that is not the default one.

    Example:
        >>> eegaffect.export("last", "report.html")
        [PosixPath('report.html')]
    """
    return save_export(find_session(session, None if data_dir is None else Path(data_dir)), Path(out), format)
