"""Feature families. To add one, write a `FeatureFamily` and name it here."""

from eegaffect_models.core.parts import Registry

FEATURES = Registry(
    "feature family",
    __name__,
    {
        "band-power": "band_power:BandPower",
        "baseline-distance": "baseline_distance:BaselineDistance",
        "coherence": "welch:Coherence",
        "crossings": "time_domain:HigherOrderCrossings",
        "differential-asymmetry": "welch:DifferentialAsymmetry",
        "emd-entropy": "emd_entropy:EmdEntropy",
        "higuchi": "time_domain:HiguchiDimension",
        "hjorth": "time_domain:Hjorth",
        "intervals": "intervals:Intervals",
        "log-covariance": "log_covariance:LogCovariance",
        "moments": "moments:Moments",
        "non-stationarity": "time_domain:NonStationarity",
        "peaks": "peaks:Peaks",
        "psd": "welch:BandDensity",
        "rational-asymmetry": "welch:RationalAsymmetry",
        "robust-power": "robust_power:RobustPower",
        "statistics": "time_domain:Statistics",
        "tangent-space": "tangent_space:TangentSpace",
        "wavelet-energy": "wavelets:WaveletEnergy",
        "wavelet-entropy": "wavelets:WaveletEntropy",
        "wavelet-mean": "wavelets:WaveletMean",
        "wavelet-rms": "wavelets:WaveletRms",
    },
)
