"""How sure a held-out score is. Windows of a trial are not independent, so only whole trials are ever resampled."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import binomtest

from eegaffect_models.core.arrays import Flags, Floats, Integers
from eegaffect_models.evaluation.metrics import balanced_accuracy, confusion_matrix
from eegaffect_models.evaluation.shuffling import Shuffler

SIGNIFICANCE = 0.01
RESAMPLES = 2000
# Resampling fewer subjects than this gives an interval that is far too narrow.
_SUBJECTS_TO_RESAMPLE = 5
# In cross-validation two trials each help to predict the other, so a chance likeness between them counts twice. That
# can double the variance of the score, which shuffling labels against fixed predictions does not see.
_CROSS_VALIDATION_SPREAD = np.sqrt(2)
# An exact test would use up all of the false alarms that are allowed. The rest is left for the widened test.
_REFIT_SHARE = 0.8


@dataclass(frozen=True)
class Run:
    """A tested trial whose epochs are of several classes. `truth` and `predicted` are in the order of time."""

    subject: int
    truth: Integers
    predicted: Integers

    def hits(self, classes: int) -> Floats:
        """Right answers per class, with the labels shifted round by 0, 1, 2, ... epochs; shaped (shifts, classes)."""
        truth, predicted = (np.fft.rfft(np.eye(classes)[codes], axis=0) for codes in (self.truth, self.predicted))
        return np.asarray(np.fft.irfft(truth.conj() * predicted, len(self.truth), axis=0).round())


@dataclass(frozen=True)
class Tallies:
    """For each tested trial of one class: that, its subject, and how many of its windows were given each class.

    Attributes:
        session: Each trial's session, if a session with only one class is to count as one trial does.
    """

    codes: Integers
    subject: Integers
    votes: Integers
    runs: tuple[Run, ...] = ()
    session: Integers | None = None

    @cached_property
    def shuffler(self) -> Shuffler:
        return Shuffler(self.codes, self.subject, self.subject if self.session is None else self.session)

    @property
    def many_subjects(self) -> bool:
        return len(np.unique(self.subjects())) >= _SUBJECTS_TO_RESAMPLE

    def subjects(self) -> Integers:
        """Each trial's subject, and then each run's."""
        return np.array([*self.subject, *(run.subject for run in self.runs)])

    def confusions(self) -> Integers:
        """Each trial's own confusion matrix, and then each run's."""
        classes = self.votes.shape[1]
        plain = (np.arange(classes) == self.codes[:, None])[:, :, None] * self.votes[:, None, :]
        return np.array([*plain, *(confusion_matrix(run.truth, run.predicted, classes) for run in self.runs)])


def interval(tallies: Tallies, *, over_subjects: bool, random: np.random.Generator) -> tuple[float, float]:
    """A 95% bootstrap interval of balanced accuracy, over subjects, or over the trials of each class and the runs."""
    confusions, subjects = tallies.confusions(), tallies.subjects()
    if over_subjects:
        strata = [np.array([confusions[subjects == one].sum(axis=0) for one in np.unique(subjects)])]
    else:
        kinds = np.array([*tallies.codes, *[-1] * len(tallies.runs)])
        strata = [confusions[kinds == kind] for kind in np.unique(kinds)]
    draws = [random.multinomial(len(units), np.full(len(units), 1 / len(units)), RESAMPLES) for units in strata]
    resampled = np.sum([np.tensordot(drawn, units, 1) for drawn, units in zip(draws, strata, strict=True)], axis=0)
    if tallies.runs and not over_subjects:
        # There are often only two or three runs, which may agree by luck, so their epochs are drawn again too.
        totals = resampled.sum(axis=-1)
        resampled = random.multinomial(totals, resampled / np.maximum(totals, 1)[..., None])
    score = float(balanced_accuracy(confusions.sum(axis=0)))
    low, high = np.quantile(balanced_accuracy(resampled), [0.025, 0.975])
    if high - low < 1e-9:
        # When every trial did equally well, resampling sees no doubt at all, however few they were.
        low, high = binomtest(round(score * len(confusions)), len(confusions)).proportion_ci(method="wilson")
    return min(float(low), score), max(float(high), score)


def p_value(
    tallies: Tallies,
    random: np.random.Generator,
    *,
    cross_validated: bool = True,
    refit: Callable[[Integers, Sequence[Integers]], float] | None = None,
) -> float:
    """How often trials with shuffled labels score as well, against the same predictions.

    That is exact for a model that never saw these labels. After cross-validation it is too hopeful, so it stands only
    as far as `refit` bears it out, or else the spread of the shuffled scores is widened. A run's labels are shifted
    round within it, which keeps its share of each class, any blocks of one class, and any drift in its predictions.

    Args:
        refit: Gives the p-value of an exact test that learns anew from each labelling, as `refit_p_value` does.
    """
    labellings = tallies.shuffler.labellings(random, exhaustive=not tallies.runs)
    hits = [run.hits(tallies.votes.shape[1]) for run in tallies.runs]
    scores = _scores(
        tallies, labellings, [np.vstack((own[0], random.choice(own, len(labellings) - 1))) for own in hits]
    )
    reached = scores[0] - 1e-12
    plain = float(np.mean(scores >= reached))
    if not cross_validated:
        return plain
    widened = scores.mean() + _CROSS_VALIDATION_SPREAD * (scores - scores.mean())
    cautious = float(np.mean(np.maximum(widened, scores) >= reached))
    if refit is None or tallies.runs or cautious == plain:
        return cautious
    return min(cautious, max(plain, refit(labellings, tallies.shuffler.blocks) / _REFIT_SHARE))


def _scores(tallies: Tallies, codes: Integers, run_hits: list[Floats]) -> Floats:
    """The balanced accuracy that the fixed predictions have under each row of labels, and of the runs' hits."""
    sizes, classes = tallies.votes.sum(axis=1), tallies.votes.shape[1]
    hits = sum(run_hits, np.zeros((len(codes), classes)))
    epochs = sum((np.bincount(run.truth, minlength=classes) for run in tallies.runs), np.zeros(classes))
    masks = ((code, codes == code) for code in np.union1d(tallies.codes, np.flatnonzero(epochs)))
    shares = [(_sums(mask, tallies.votes[:, c]) + hits[:, c]) / (_sums(mask, sizes) + epochs[c]) for c, mask in masks]
    return np.asarray(np.mean(shares, axis=0))


def _sums(chosen: Flags, counts: Integers) -> Integers:
    """`chosen @ counts`, without the copy of `chosen` in wide integers that that would make."""
    return np.asarray(np.einsum("lt,t->l", chosen, counts))
