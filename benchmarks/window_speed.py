"""From a raw window to a label on one core, beside the same method built from the usual libraries."""

import time
import warnings
from statistics import median

import antropy
import emd
import numpy as np
from harness import hardware, print_table, real_eeg
from PyEMD import EMD
from scipy.signal import butter, sosfiltfilt
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits
from windows import RATE, real_windows

from eegaffect_devices import Chunk, Recording
from eegaffect_models import Scorer, train
from eegaffect_models.inference.window_features import Extractor, FeaturePipeline
from eegaffect_models.recipes import load_recipe
from eegaffect_models.recipes.recipe import Recipe

CHANNELS = ("F3", "F4")
BETA = butter(3, (12.5, 30), btype="bandpass", fs=RATE, output="sos")
ROUNDS = 5
PEER_WINDOWS = 12

# The emd package warns of this at every sift, which would bury the table.
warnings.filterwarnings("ignore", "'where' used without 'out'", module="emd")


def pyemd_modes(signal):
    return EMD().emd(signal, max_imf=4)[:4]


def emd_modes(signal):
    return emd.sift.sift(signal, max_imfs=4).T[:4]


def peer_features(window, modes_of):
    features = np.zeros((len(window), 4))
    for row, signal in zip(features, sosfiltfilt(BETA, window.astype(float)), strict=True):
        for index, mode in enumerate(modes_of(signal / signal.std())):
            row[index] = antropy.sample_entropy(np.ascontiguousarray(mode), 2, 0.15 * mode.std())
    return features.reshape(1, -1)


def peer_classifier(model):
    """scikit-learn's SVM, on the same windows and with the setting that the search found."""
    extracted = [(model.path.extract(w, RATE).rows, trial.label) for _, trial, w in real_windows("gameemo", CHANNELS)]
    rows, labels = zip(*((*rows.values(), label) for rows, label in extracted if rows), strict=True)
    svm = SVC(class_weight="balanced", **model.predictor.members[0].search["best"])
    return make_pipeline(StandardScaler(), svm).fit(rows, labels)


def milliseconds_each(function, windows):
    function(windows[0])
    start = time.thread_time()
    for window in windows:
        function(window)
    return 1000 * (time.thread_time() - start) / len(windows)


def labeller(model, windows):
    """The live path: ring buffer, quality check, features, classifier and probabilities."""
    baseline = Recording.from_array(np.hstack(windows[:2]), model.channels, RATE)
    scorer = Scorer(model, model.channels, RATE, hop=9, baseline=baseline)
    return lambda window: scorer.push(Chunk(window))[0]


def good_windows(model, name):
    """A withheld window costs next to nothing, and would flatter the mean."""
    return [w for *_, w in real_windows(name, model.channels) if model.path.extract(w, RATE).withheld is None]


def against_peers():
    """Milliseconds a window: ours, PyEMD's and emd's. They take turns, so that all meet the same machine."""
    model = train(real_eeg("gameemo"), recipe="emd-svm", channels=CHANNELS, held_out=False)
    windows, svm = good_windows(model, "gameemo"), peer_classifier(model)
    ours, rounds = labeller(model, windows), []
    with threadpool_limits(1):
        for turn in range(ROUNDS):
            some = windows[turn :: len(windows) // PEER_WINDOWS]
            peers = [
                milliseconds_each(lambda w, sift=sift: svm.predict(peer_features(w, sift)), some)
                for sift in (pyemd_modes, emd_modes)
            ]
            rounds.append((milliseconds_each(ours, windows), *peers))
    return [median(column) for column in zip(*rounds, strict=True)]


def agreement():
    """Of all gameemo's windows, the share whose eight features are within 0.01 of the PyEMD engine's."""
    table = load_recipe("emd-svm").as_table() | {"channels": CHANNELS}
    engines = [{**table, "features": [{"name": "emd-entropy", "engine": engine}]} for engine in ("compiled", "pyemd")]
    path = FeaturePipeline(CHANNELS, [Extractor(Recipe.from_table(one)) for one in engines])
    pairs = [list(path.extract(w, RATE).rows.values()) for *_, w in real_windows("gameemo", CHANNELS)]
    return float(np.mean([np.abs(pair[0] - pair[1]).max() <= 0.01 for pair in pairs if pair]))


def candidate_costs():
    """Milliseconds a window for each recipe that `auto` chooses among, at 14 and at 32 channels."""
    costs = {}
    for candidate in load_recipe("auto").candidates:
        for name, stand_in in (("gameemo", CHANNELS), ("sam40", None)):
            channels = stand_in if candidate.channels else None
            model = train(real_eeg(name), recipe=candidate, channels=channels, stars=4, iterations=2, held_out=False)
            windows = good_windows(model, name)[:100]
            with threadpool_limits(1):
                costs.setdefault(candidate.name, []).append(milliseconds_each(labeller(model, windows), windows))
    return costs


if __name__ == "__main__":
    ours, pyemd, emd_package = against_peers()
    print(hardware())
    rows = {"eegaffect": ours, "PyEMD + antropy + scikit-learn": pyemd, "emd + antropy + scikit-learn": emd_package}
    print_table(["emd-svm", "ms a window", "Ratio"], [[k, f"{v:.2f}", f"{v / ours:.0f}x"] for k, v in rows.items()])
    print(f"\nFeatures within 0.01 of the PyEMD engine's: {agreement():.1%} of windows")
