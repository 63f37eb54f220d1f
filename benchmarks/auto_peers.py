"""`auto` beside two plain pipelines, on the same held-out people of real data sets, whole and cut down.

A row with several tables gives their mean. Without a baseline `auto` centres on the wearer's past, so it is also scored
with each person's trials in reverse order, with each trial as a new wearer's first, and with no centring.
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from functools import cache
from importlib import import_module
from itertools import groupby

import numpy as np
import peers
from harness import hardware, print_table, real_eeg
from joblib import Parallel, delayed
from sklearn.metrics import balanced_accuracy_score
from threadpoolctl import threadpool_limits

from eegaffect_models import load_dataset
from eegaffect_models.classifiers.centring import centred_probabilities
from eegaffect_models.evaluation.protocol import plan
from eegaffect_models.learning.examples import gather
from eegaffect_models.learning.fitting import TrainingSet, fit_predictor
from eegaffect_models.learning.options import TrainingOptions
from eegaffect_models.learning.splits import groups_of
from eegaffect_models.recipes import load_recipe

TABLES = {"eegmat": "eegmat", "sam40": "sam40/trials-rest-baseline.csv", "fusion": "fusion", "gameemo": "gameemo"}
# The nearest sites that both eegmat and sam40 have.
HEADSETS = {
    "Muse": ("Fp1", "Fp2", "T7", "T8"),
    "BrainBit": ("T7", "T8", "O1", "O2"),
    "half a Unicorn": ("Fz", "C3", "C4", "Pz"),
    "half a Cyton": ("Fp1", "Fp2", "O1", "O2"),
}
PEERS = (peers.BandPower, peers.Tangent)
VARIANTS = ("Reversed", "Trials alone", "Not centred")
OPTIONS = TrainingOptions(jobs=1)
# Five people of sam40 have 40 windows, so a single draw says little.
DRAWS = 20


@cache
def whole(name):
    dataset = load_dataset(real_eeg(TABLES[name]))
    return replace(dataset, trials=tuple(replace(trial, load=cache(trial.load)) for trial in dataset.trials))


def cut(name, people=None, baseline=True):
    kept = (
        t for t in whole(name).trials if (people is None or t.subject in people) and (baseline or not t.is_baseline)
    )
    return replace(whole(name), trials=tuple(kept))


def tables(draws):
    """The row's title, the data set, its people, its channels, and whether it keeps its baselines."""
    random, headsets = np.random.default_rng(0), list(HEADSETS.values())
    for name in ("eegmat", "sam40"):
        everyone = sorted({trial.subject for trial in whole(name).trials})
        fives = [set(random.choice(everyone, 5, replace=False)) for _ in range(draws)]
        yield name, name, None, None, True
        yield from ((f"{name}, 5 people", name, five, None, True) for five in fives)
        yield from ((f"{name}, 4 channels", name, None, sites, True) for sites in headsets[:draws])
        yield f"{name}, no baseline", name, None, None, False
        for draw, five in enumerate(fives):
            yield f"{name}, all three cuts", name, five, headsets[draw % len(headsets)], False
    yield from ((name, name, None, None, False) for name in ("fusion", "gameemo"))


def our_scores(dataset, recipe, channels):
    """The scores by column, and each fold's people."""
    examples = gather(dataset, load_recipe(recipe), channels, None, OPTIONS)
    folds, wearers = plan([examples], "subject", 0)[0].folds, groups_of("session", examples.trials, examples.trial)
    found = defaultdict(lambda: np.zeros((len(examples.codes), len(examples.classes))))
    for train, test in folds:
        predictor = fit_predictor(TrainingSet.of(examples, train, "subject"), OPTIONS)
        plain = predictor.probabilities({key: rows[test] for key, rows in examples.features.items()})
        forward, backward = np.arange(len(test)), np.argsort(-examples.trial[test], kind="stable")
        ways = {recipe: (forward, wearers, predictor.centring)}
        if examples.recipe.centring and not any(one.baseline for one in examples.candidates):
            others = (backward, wearers, predictor.centring), (forward, examples.trial, predictor.centring)
            ways |= zip(VARIANTS, (*others, (forward, wearers, 0)), strict=True)
        for column, (order, streams, share) in ways.items():
            cells = np.ix_(test[order], np.unique(examples.codes[train]))
            found[column][cells] = centred_probabilities(plain[order], streams[test[order]], share)
    tested = np.concatenate([test for _, test in folds])
    truth = examples.codes[tested]
    scores = {column: balanced_accuracy_score(truth, one[tested].argmax(axis=1)) for column, one in found.items()}
    scores["Mean confidence"] = found[recipe][tested].max(axis=1).mean()
    return scores, [sorted({examples.trials[trial].subject for trial in examples.trial[test]}) for _, test in folds]


def peer_scores(dataset, channels, held_out):
    windows, owners = [], []
    for trial in dataset.trials:
        recording = trial.load()
        picks = [recording.channels.index(name) for name in channels or recording.channels]
        windows.append(peers.windows_of(recording.read()[picks]))
        owners += [(trial.subject, trial.label)] * len(windows[-1])
    windows, (subjects, labels) = np.concatenate(windows), np.array(owners).T
    return {peer.name: peers.held_out_score(peer, peer.measure(windows), subjects, labels, held_out) for peer in PEERS}


def compare(name, people, channels, baseline, others=(), with_peers=True):
    dataset = cut(name, people, baseline)
    with threadpool_limits(1):
        scores, held_out = our_scores(dataset, "auto", channels)
        scores |= {recipe: our_scores(dataset, recipe, channels)[0][recipe] for recipe in others}
        if with_peers:
            scores |= peer_scores(dataset, channels, held_out)
            scores["Better peer"] = max(scores[peer.name] for peer in PEERS)
    return scores


def score_rows(draws, others, with_peers, jobs):
    listed, means = list(tables(draws)), []
    results = Parallel(jobs, return_as="generator")(delayed(compare)(*one[1:], others, with_peers) for one in listed)
    for title, row in groupby(zip(listed, results, strict=True), lambda pair: pair[0][0]):
        scores = [one for _, one in row]
        means.append({column: np.mean([one[column] for one in scores]) for column in scores[0]})
        yield title, means[-1]
    yield "Mean of the rows", {column: np.mean([one[column] for one in means]) for column in means[0]}


def print_comparison(draws=DRAWS, others=(), with_peers=True, jobs=-1):
    rivals = (*(peer.name for peer in PEERS), "Better peer") * with_peers
    columns = (*rivals, *others, "auto", "Mean confidence", *VARIANTS)
    rows = (
        [title, *(f"{scores[column]:.3f}" if column in scores else "" for column in columns)]
        for title, scores in score_rows(draws, others, with_peers, jobs)
    )
    print_table(["Held-out people", *columns], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=DRAWS, help="draws of five people")
    parser.add_argument("--also", nargs="*", default=(), metavar="RECIPE", help="other recipes to score")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    print(hardware(), end="\n\n")
    # By its own name, so that worker processes can import its functions.
    import_module("auto_peers").print_comparison(given.draws, given.also, not given.no_peers, given.jobs)
