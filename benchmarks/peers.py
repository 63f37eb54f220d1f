"""The two plain pipelines that `auto` is compared with. They are made of SciPy, pyRiemann and scikit-learn alone."""

import numpy as np
from pyriemann.geometry.covariance import covariances
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy.signal import butter, sosfiltfilt, welch
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

RATE = 128
LENGTH = 9 * RATE
BANDS = ((1, 4), (4, 8), (8, 13), (13, 30), (30, 45))
_FILTERS = [butter(4, band, "bandpass", fs=RATE, output="sos") for band in BANDS]


def windows_of(samples):
    """Shaped (windows, channels, samples), without overlap."""
    count = samples.shape[1] // LENGTH
    return samples[:, : count * LENGTH].reshape(len(samples), count, LENGTH).swapaxes(0, 1).astype(float)


class Features:
    """Measures that are features as they stand."""

    @staticmethod
    def rows(measured, learnt):
        return measured.reshape(len(measured), -1).copy()


class BandPower(Features):
    name = "Band power"

    @staticmethod
    def measure(windows):
        hz, density = welch(windows, RATE, nperseg=2 * RATE)
        power = np.stack([density[..., (hz >= low) & (hz < high)].mean(axis=2) for low, high in BANDS], axis=1)
        # A dead channel has none.
        return np.log(power + 1e-6)


class Tangent:
    name = "Tangent space"

    @staticmethod
    def measure(windows):
        return np.stack([covariances(sosfiltfilt(sections, windows), "oas") for sections in _FILTERS], axis=1)

    @staticmethod
    def rows(measured, learnt):
        """The reference is a rough mean of about 60 training windows. An exact one of all takes minutes."""
        some = measured[learnt][:: len(measured) // 60 + 1]
        means = [mean_riemann(bank, tol=1e-2) for bank in some.swapaxes(0, 1)]
        return np.hstack([tangent_space(bank, mean) for bank, mean in zip(measured.swapaxes(0, 1), means, strict=True)])


def fit(peer, measured, subjects, labels, learnt, iterations=1000):
    """The classifier fitted to the windows that `learnt` flags, and every window's row, less its person's baseline."""
    rows, resting = peer.rows(measured, learnt), labels == "baseline"
    for subject in np.unique(subjects[resting]):
        rows[subjects == subject] -= rows[resting & (subjects == subject)].mean(axis=0)
    classifier = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=iterations))
    return classifier.fit(rows[learnt & ~resting], labels[learnt & ~resting]), rows


def held_out_score(peer, measured, subjects, labels, held_out, iterations=1000):
    """Balanced accuracy, pooled over the folds. `held_out` lists each fold's subjects."""
    predicted = np.full(len(labels), "", dtype=labels.dtype)
    for people in held_out:
        tested = np.isin(subjects, people)
        classifier, rows = fit(peer, measured, subjects, labels, ~tested, iterations)
        predicted[tested] = classifier.predict(rows[tested])
    return np.mean([np.mean(predicted[labels == label] == label) for label in set(labels) - {"baseline"}])
