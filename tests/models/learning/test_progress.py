"""Progress within a fit, and what an interruption does to the tasks that are still running."""

import threading
from concurrent.futures import CancelledError
from itertools import pairwise

import pytest

from eegaffect_models import train
from eegaffect_models.core.task_progress import reached
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_service.commands.progress_bar import progress_bar
from support.signals import alpha_dataset


@pytest.mark.parametrize(("recipe", "jobs"), [("auto", 2), ("bandpower-svm", 1)])
def test_progress_rises_within_each_fold(recipe, jobs):
    calls = []
    train(alpha_dataset(), recipe=recipe, stars=3, iterations=6, jobs=jobs, progress=lambda *call: calls.append(call))
    done = [count / total for stage, count, total in calls if stage == "Training and testing"]
    assert (done[0], done[-1]) == (0, 1)
    assert all(0 < later - earlier < 0.1 for earlier, later in pairwise(done))


def test_an_interruption_returns_at_once_and_stops_the_other_tasks():
    started, returned, stopped = threading.Event(), threading.Event(), threading.Event()

    def task(interrupts):
        if interrupts:
            started.wait(30)
            raise KeyboardInterrupt
        started.set()
        if returned.wait(30):
            with pytest.raises(CancelledError):
                reached(0.5)
            stopped.set()

    with pytest.raises(KeyboardInterrupt):
        TrainingOptions(jobs=2).run("Training", task, [(True,), (False,)])
    returned.set()
    assert stopped.wait(30)


def test_a_log_gets_the_time_left_every_few_seconds(capsys):
    now = 0
    with progress_bar(lambda: now) as progress:
        for done in range(11):
            now = 100 + done
            progress("Features", done, 10)
    lines = capsys.readouterr().err.splitlines()
    assert lines[:3] == ["Features: 0/10", "Features: 2/10, about 8 s left", "Features: 4/10, about 6 s left"]
    assert lines[-1] == "Features: 10/10"
