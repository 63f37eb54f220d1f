"""A transformer for each feature family. `FeatureTransformer` has the arguments that they share."""

from eegaffect_models.estimators.feature_transformer import FeatureTransformer


class BandPower(FeatureTransformer, family="band-power"):
    """Log power in `bands`, and with `asymmetry` its difference between mirrored channels.

    Example:
        >>> BandPower(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 15)
    """


class BandDensity(FeatureTransformer, family="psd"):
    """The mean power spectral density in `bands`, in square microvolts per hertz.

    Example:
        >>> BandDensity(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 8)
    """


class Coherence(FeatureTransformer, family="coherence"):
    """The coherence of each pair of channels, averaged over `band`.

    Example:
        >>> Coherence(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 1)
    """


class DifferentialAsymmetry(FeatureTransformer, family="differential-asymmetry"):
    """Each left channel's density in `bands`, less that of its mirror on the right.

    Example:
        >>> DifferentialAsymmetry(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 4)
    """


class RationalAsymmetry(FeatureTransformer, family="rational-asymmetry"):
    """Each left channel's density in `bands`, divided by that of its mirror on the right.

    Example:
        >>> RationalAsymmetry(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 4)
    """


class TangentSpace(FeatureTransformer, family="tangent-space"):
    """Covariances in `bands`, in the tangent space at the mean of the fitted epochs.

    Example:
        >>> TangentSpace(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 15)
    """


class BaselineDistance(FeatureTransformer, family="baseline-distance"):
    """For each of `bands`, the log Riemannian distance from the mean of the fitted epochs. Fit it on rest.

    Example:
        >>> BaselineDistance(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 5)
    """


class EmdEntropy(FeatureTransformer, family="emd-entropy"):
    """Sample entropy of each channel's first `imfs` intrinsic mode functions.

    Example:
        >>> EmdEntropy(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 8)
    """


class HigherOrderCrossings(FeatureTransformer, family="crossings"):
    """Zero crossings of the signal in `band` and of its differences, up to `orders`.

    Example:
        >>> HigherOrderCrossings(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 20)
    """


class HiguchiDimension(FeatureTransformer, family="higuchi"):
    """Higuchi's fractal dimension of each channel, from steps of up to `k_max` samples.

    Example:
        >>> HiguchiDimension(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 2)
    """


class Hjorth(FeatureTransformer, family="hjorth"):
    """Hjorth's mobility and complexity of each channel.

    Example:
        >>> Hjorth(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 4)
    """


class NonStationarity(FeatureTransformer, family="non-stationarity"):
    """How far the means of each channel's `segments` differ.

    Example:
        >>> NonStationarity(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 2)
    """


class Statistics(FeatureTransformer, family="statistics", keeps_mean=True):
    """Each channel's power, mean, deviation, and first and second differences.

    Example:
        >>> Statistics(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 14)
    """


class WaveletEnergy(FeatureTransformer, family="wavelet-energy"):
    """The share of each `wavelet` band in the energy, and its logarithm.

    Example:
        >>> WaveletEnergy(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 18)
    """


class WaveletEntropy(FeatureTransformer, family="wavelet-entropy"):
    """The entropy of each `wavelet` band's energy over time.

    Example:
        >>> WaveletEntropy(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 8)
    """


class WaveletMean(FeatureTransformer, family="wavelet-mean"):
    """The mean size of each `wavelet` band's coefficients.

    Example:
        >>> WaveletMean(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 8)
    """


class WaveletRms(FeatureTransformer, family="wavelet-rms"):
    """The root mean square of the `wavelet` coefficients, down to each band.

    Example:
        >>> WaveletRms(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 8)
    """


class Intervals(FeatureTransformer, family="intervals", keeps_mean=True):
    """For ERPs: the mean, deviation and trend of intervals that start at each of `steps`.

    Example:
        >>> Intervals(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 324)
    """


class Moments(FeatureTransformer, family="moments", keeps_mean=True):
    """For ERPs: each channel's moments and Hjorth parameters.

    Example:
        >>> Moments(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 16)
    """


class Peaks(FeatureTransformer, family="peaks", keeps_mean=True):
    """For ERPs: the amplitude and latency of each channel's first `count` minima and maxima.

    Example:
        >>> Peaks(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 24)
    """


class RobustPower(FeatureTransformer, family="robust-power"):
    """Log power in `bands`, averaged over one-second segments, so that an artefact in one of them weighs little.

    Example:
        >>> RobustPower(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 16)
    """


class LogCovariance(FeatureTransformer, family="log-covariance"):
    """The logarithms of the covariances in `bands`, as departures from those of the fitted epochs.

    Example:
        >>> LogCovariance(rate=128, channels=["F3", "F4"]).fit_transform(np.random.randn(8, 2, 512)).shape
        (8, 15)
    """
