"""The p-values of evaluation when each subject's labels are shuffled by trial, so that nothing can be learnt."""

from dataclasses import replace

import numpy as np

from eegaffect_models.evaluation import protocol
from eegaffect_models.evaluation.result import summarise


def shuffled_p_values(examples, count, options):
    random, subjects = np.random.default_rng(0), np.array([trial.subject for trial in examples.trials])
    labels = examples.codes[np.unique(examples.trial, return_index=True)[1]]
    for seed in range(count):
        for subject in np.unique(subjects):
            labels[subjects == subject] = random.permutation(labels[subjects == subject])
        dealt = replace(examples, codes=labels[examples.trial])
        folds = protocol.plan([dealt], None, seed)[0]
        results = [protocol.run_fold(dealt, folds.split, fold, options) for fold in folds.folds]
        yield summarise(dealt, folds, results, seed).p_value
