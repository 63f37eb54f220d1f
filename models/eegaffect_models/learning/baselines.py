"""The baselines of a data set: each subject's and session's, and what they are like together."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from eegaffect_models.core.arrays import Floats, Integers
from eegaffect_models.datasets.trials import Trial
from eegaffect_models.features.base import mean_of_known
from eegaffect_models.inference.baseline_profile import BaselineProfile
from eegaffect_models.inference.window_features import FeaturePipeline, Rows
from eegaffect_models.learning.trial_features import TrialFeatures

# A subject, and a session or None for all of theirs.
Owner: TypeAlias = tuple[str, str | None]

_FEWEST_SUBJECTS = 5
_CONSISTENT_T = 3.0


class Baselines:
    """`resting` holds each baseline row with its features, in the table's order."""

    def __init__(self, resting: Sequence[tuple[Trial, TrialFeatures]], path: FeaturePipeline) -> None:
        self._path = path
        self._parts: dict[Owner, list[TrialFeatures]] = defaultdict(list)
        for trial, features in resting:
            if len(features.landmarks):
                for owner in dict.fromkeys([(trial.subject, None), (trial.subject, trial.session)]):
                    self._parts[owner].append(features)
        self._references = {
            owner: path.references(
                {key: np.concatenate([one.matrices[key] for one in parts]) for key in path.extractors}
            )
            for owner, parts in self._parts.items()
        }

    def of(self, trial: Trial) -> Rows:
        """That of the trial's session, or else of its subject; empty if there is none."""
        return self._references.get((trial.subject, trial.session)) or self._references.get((trial.subject, None), {})

    def profile(self, features: Rows, codes: Integers) -> BaselineProfile | None:
        """`features` are the labelled windows, measured from their baselines."""
        if not self._parts:
            return None
        powers = [np.concatenate([one.log_power for one in parts]) for parts in self._parts.values()]
        mixed = any(self._are_mixed(key, features[key], codes) for key in self._path.extractors)
        return BaselineProfile.of(powers, mixed=mixed)

    def _are_mixed(self, key: str, rows: Floats, codes: Integers) -> bool:
        """Whether, in subject after subject, the first and last baseline rows differ as two of the classes do."""
        extractor, changes = self._path.extractors[key], []
        for (subject, session), parts in self._parts.items():
            if session is None and len(parts) > 1:
                reference = self._references[subject, None][key]
                first, last = (mean_of_known(extractor.relative(parts[at].matrices[key], reference)) for at in (0, -1))
                changes.append(np.nan_to_num(last - first))
        if len(changes) < _FEWEST_SUBJECTS:
            return False
        rows = np.nan_to_num(rows)
        scales = np.maximum(rows.std(axis=0), 1e-9)
        means = np.array([rows[codes == code].mean(axis=0) for code in np.unique(codes)]) / scales
        # Without what all features share, which follows the electrodes' contact more than the task.
        directions, differences = (
            _unit(one - one.mean(axis=1, keepdims=True)) for one in (np.array(changes) / scales, means[1:] - means[0])
        )
        cosines = directions @ differences.T
        return bool(
            (np.abs(cosines.mean(axis=0)) * np.sqrt(len(cosines)) > _CONSISTENT_T * cosines.std(axis=0, ddof=1)).any()
        )


def _unit(rows: Floats) -> Floats:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-12))
