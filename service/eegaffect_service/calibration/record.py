"""What a calibration keeps on disk, beside its recordings: its state file and its table of trials."""

import csv
import io
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import BaseModel, Field

from eegaffect_devices.core.errors import InputError
from eegaffect_models.core.atomic import replacing
from eegaffect_models.core.quadrants import axes, quadrant
from eegaffect_models.datasets.labels import NINE_POINTS
from eegaffect_service.calibration.plan import LEAD_IN_S, Labels, Plan, Step, step_of
from eegaffect_service.config.settings import Strict

VERSION = 1
STATE_FILE, TABLE_FILE, MODEL_FILE = "calibration.json", "trials.csv", "personal.eegmodel"
ALL_TRIALS_FILE = "all-trials.csv"
_COLUMNS = ("file", "subject", "session", "label", "start_s", "prompt", "valence", "arousal", "scale", "simulated")


class Rating(Strict):
    """What the wearer felt, from 1 to 9. A two-state trial can be kept without."""

    valence: int | None = Field(default=None, ge=1, le=9, description="1 is very unpleasant, 9 very pleasant.")
    arousal: int | None = Field(default=None, ge=1, le=9, description="1 is very calm, 9 very excited.")


class Recorded(BaseModel):
    """A step that was recorded to its end. The contact check has no file."""

    prompt: str
    file: str | None
    time: str
    windows: int
    good_windows: int
    valence: int | None = None
    arousal: int | None = None

    def label(self, labels: Labels) -> str:
        """By ratings, an axis that was rated at the midpoint goes to the prompt."""
        asked = axes(self.prompt)
        if labels == "prompts" or None in asked:
            return self.prompt
        valence, arousal = (
            bool(side) if rating in (None, NINE_POINTS.midpoint) else NINE_POINTS.is_high(rating or 0)
            for rating, side in zip((self.valence, self.arousal), asked, strict=True)
        )
        return quadrant(high_valence=valence, high_arousal=arousal)


class Record(BaseModel):
    """The state file.

    Attributes:
        unrated: A trial that waits for its rating. It is not in the table yet.
        training: Was asked for and has not ended, so a server that restarts takes it up again.
        model: The summary of the trained model, or of the one that was checked.
        earlier: The folders of the calibrations that it also trains on, with how many trials each has.
        checked: In a check, the model's file, from the data folder.
        check: That model's score on these trials.
        notes: What training or the check had to say about the data.
    """

    version: int = VERSION
    consented: str
    plan: Plan
    done: list[Recorded] = []
    unrated: Recorded | None = None
    training: bool = False
    model: dict[str, Any] | None = None
    failure: str | None = None
    earlier: dict[str, int] = {}
    checked: str | None = None
    check: dict[str, Any] | None = None
    notes: list[str] = []

    @property
    def step(self) -> Step | None:
        return step_of(self.plan, len(self.done))

    @property
    def trials(self) -> list[Recorded]:
        return self.done[2:]


def load_record(folder: Path) -> Record:
    path = folder / STATE_FILE
    try:
        table = json.loads(path.read_bytes())
        if table["version"] <= VERSION:
            return Record.model_validate(table)
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Its {TABLE_FILE} still trains; start a new calibration.") from None
    raise InputError(f"{path} is from a later eegaffect. Upgrade this one, or start a new calibration.")


def earlier_records(home: Path, plan: Plan) -> dict[str, Record]:
    """By their folders' names, the calibrations and checks in `home` whose trials can join this plan's."""
    found = {}
    for path in sorted(home.glob(f"*/{STATE_FILE}")):
        with suppress(InputError, OSError):
            record = load_record(path.parent)
            theirs = record.plan
            fits = (theirs.kind, theirs.simulated) == (plan.kind, plan.simulated) and theirs.trial_s >= plan.window_s
            whole = all((path.parent / step.file).exists() for step in record.done if step.file)
            if fits and whole and record.trials and set(theirs.channels) >= set(plan.channels):
                found[path.parent.name] = record
    return found


def save_record(folder: Path, record: Record) -> None:
    """The table goes first: if the state file is then lost, the next save brings the two into line."""
    if any(step.file for step in record.done):
        _save_table(folder / TABLE_FILE, {folder.name: record}, record.plan)
    if record.training and record.earlier:
        usable = earlier_records(folder.parent, record.plan)
        earlier = {name: usable[name] for name in record.earlier if name in usable}
        # Today's rows come first, since training takes its channels from the first.
        _save_table(folder / ALL_TRIALS_FILE, {folder.name: record, **earlier}, record.plan)
    with replacing(folder / STATE_FILE) as file:
        file.write(record.model_dump_json(indent=1).encode())


def _save_table(path: Path, sessions: dict[str, Record], plan: Plan) -> None:
    # From the owner's folder and not their name, which a spreadsheet might run as a formula.
    subject = f"wearer-{path.parents[2].name}"
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(_COLUMNS)
    for session, record in sessions.items():
        prefix = "" if session == path.parent.name else f"../{session}/"
        for row in (step for step in record.done if step.file):
            where = (f"{prefix}{row.file}", subject, session, row.label(plan.labels), f"{LEAD_IN_S:g}")
            writer.writerow((*where, row.prompt, row.valence, row.arousal, NINE_POINTS, str(plan.simulated).lower()))
    with replacing(path) as file:
        file.write(text.getvalue().encode())
