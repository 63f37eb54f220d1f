"""Trains in a process of its own, at low priority and on one core, so that no headset waits for it.

The child reports in JSON lines. However the server ends, the child ends with it, or on Windows at its next report.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eegaffect_models.datasets.trials import Dataset

_NICENESS = 10
# A calibration has about a hundred windows, which a longer search would only overfit.
_STARS, _ITERATIONS = 10, 10
# A check's trials are new, although their wearer is the one that the model was trained on.
_SAME_SUBJECT_WARNINGS = ("The model was trained on subjects", "This may be the data")
# A class finishes together; its models are then trained in turn.
_ONE_AT_A_TIME = threading.Semaphore()


class Training:
    """Starts when its turn comes. `on_end` gets `model`, a summary, or `failure`, unless it is cancelled.

    Without a recipe, the model in `out` is scored on the table instead, and `on_end` also gets `check`, that score.
    """

    def __init__(self, table: Path, out: Path, recipe: str | None, on_end: Callable[[dict[str, Any]], None]) -> None:
        self.stage, self.progress = "Waiting for its turn", 0.0
        self._command = [sys.executable, "-P", "-m", __name__, str(table), str(out), recipe or ""]
        self._on_end = on_end
        self._process: subprocess.Popen[bytes] | None = None
        self._cancelled = False
        self._lock = threading.Lock()
        threading.Thread(target=self._run, name="calibration training", daemon=True).start()

    def cancel(self) -> None:
        """Nothing is written after this returns."""
        with self._lock:
            self._cancelled = True
            if self._process:
                self._process.kill()
                self._process.wait()

    def _run(self) -> None:
        with _ONE_AT_A_TIME:
            try:
                outcome = self._follow_child()
            except OSError as error:
                outcome = {"failure": f"Training could not start: {error}. Train again."}
        if not self._cancelled:
            self._on_end(outcome)

    def _follow_child(self) -> dict[str, Any]:
        outcome = {"failure": "Training stopped before its end; the server's log may say why. Train again."}
        with self._lock:
            if self._cancelled:
                return outcome
            # Its own group, so that Ctrl-C reaches the server alone, and training is taken up at the next start.
            flags = ("BELOW_NORMAL_PRIORITY_CLASS", "CREATE_NEW_PROCESS_GROUP")
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                process_group=0 if os.name == "posix" else None,
                creationflags=sum(getattr(subprocess, flag, 0) for flag in flags),
            )
        self.stage = "Starting"
        with self._process as child:
            for line in child.stdout or ():
                with suppress(ValueError):
                    if "stage" in (report := json.loads(line)):
                        self.stage, self.progress = report["stage"], report["progress"]
                    else:
                        outcome = report
        return outcome


def _report(**fields: object) -> None:
    print(json.dumps(fields), flush=True)


def _end_with_the_server() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _train(table: Path, out: Path, recipe: str) -> dict[str, Any]:
    from eegaffect_devices.core.errors import InputError
    from eegaffect_models.datasets import load_dataset
    from eegaffect_models.model_file.archive import save_model
    from eegaffect_models.training import train
    from eegaffect_service.storage.folder import in_plain_words

    def progress(stage: str, done: int, total: int) -> None:
        _report(stage=stage, progress=done / max(total, 1))

    try:
        dataset = load_dataset(table)
        # Without fingerprints no features are cached outside the wearer's folder, where erasing would miss them.
        dataset = replace(dataset, trials=tuple(replace(trial, fingerprint=None) for trial in dataset.trials))
        if not recipe:
            return _check(dataset, out)
        model = train(dataset, recipe=recipe, stars=_STARS, iterations=_ITERATIONS, jobs=1, progress=progress)
        save_model(model, out)
    except InputError as error:
        return {"failure": str(error)}
    except OSError as error:
        return {"failure": in_plain_words(error)}
    return {"model": model.summary(), "notes": list(model.notes)}


def _check(dataset: "Dataset", model_file: Path) -> dict[str, Any]:
    from eegaffect_models import evaluate, load_model
    from eegaffect_service.messages.schemas import Score

    model = load_model(model_file)
    result = evaluate(dataset, model=model, jobs=1).as_dict()
    score = {key: result[key] for key in Score.model_fields if key in result}
    notes = [warning for warning in result["warnings"] if not warning.startswith(_SAME_SUBJECT_WARNINGS)]
    return {"model": model.summary(), "check": score, "notes": notes}


if __name__ == "__main__":
    if sys.platform != "win32":
        os.nice(_NICENESS)
        # On Windows, a read that waits on standard input holds up the loading of native libraries.
        threading.Thread(target=_end_with_the_server, daemon=True).start()
    _report(**_train(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]))
