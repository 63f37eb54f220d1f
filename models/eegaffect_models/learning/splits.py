"""The ways to split trials: by subject, session, trial or window, or within each person."""

from collections.abc import Sequence

import numpy as np

from eegaffect_models.core.arrays import Integers
from eegaffect_models.datasets.trials import Trial

# From the strictest down. Splitting by window leaks: neighbouring windows of a trial are nearly the same.
SPLITS = ("subject", "session", "trial", "window")
HONEST_SPLITS = SPLITS[:3]
# A model for each person, tested on their other sessions or trials.
PERSONAL = "personal"
# A saved model, tested on data of which nothing is fitted.
EXTERNAL = "external"


def groups_of(split: str, trials: Sequence[Trial], trial: Integers) -> Integers:
    """A number per window, shared by the windows that the split keeps together."""
    if split == "window":
        return np.arange(len(trial))
    if split == "trial":
        return trial
    owners = [(t.family or t.subject, "") if split == "subject" else (t.subject, t.session or "") for t in trials]
    # Numbered as they first appear, so that folds do not depend on how names happen to sort.
    numbers = {owner: number for number, owner in enumerate(dict.fromkeys(owners))}
    return np.array([numbers[owner] for owner in owners])[trial]


def subject_names(trials: Sequence[Trial], trial: Integers) -> list[str]:
    """Each window's subject."""
    return [trials[index].subject for index in trial.tolist()]
