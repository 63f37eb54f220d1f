"""Makes a scikit-learn transformer of a feature family."""

import inspect
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_models.core.arrays import Array, Floats
from eegaffect_models.estimators.epoch_input import epoch_array, site_names
from eegaffect_models.features import FEATURES
from eegaffect_models.features.base import FeatureFamily

_OWN_PARAMETERS = ("rate", "channels", "unit")


class FeatureTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """From MNE Epochs, or an array shaped (epochs, channels, samples), to a row of features for each epoch.

    It neither filters nor checks the signal's quality. A subclass also takes its family's options as keywords.

    Args:
        rate: Samples a second. An array needs it; Epochs have their own.
        channels: The names of an array's channels, which asymmetries need; or the channels to take from Epochs.
        unit: Of an array: "uV", "mV" or "V". By default, numbers too small to be microvolts are taken as volts.

    Attributes:
        rate_, channels_: Those of the epochs that it was fitted on. Later epochs must have them too.

    Example:
        >>> BandPower(rate=128, channels=["F3", "F4"]).fit_transform(np.ones((40, 2, 256))).shape
        (40, 15)
    """

    _family_name: ClassVar[str]
    _keeps_mean: ClassVar[bool]

    def __init__(
        self, rate: float | None = None, *, channels: Any = None, unit: str | None = None, **options: Any
    ) -> None:
        self.rate, self.channels, self.unit = rate, channels, unit
        for name, value in options.items():
            setattr(self, name, value)

    def __init_subclass__(cls, family: str | None = None, keeps_mean: bool = False, **more: Any) -> None:
        """scikit-learn finds parameters in the constructor's signature, so each family gets one with its options."""
        super().__init_subclass__(**more)
        if family is None:
            return
        cls._family_name, cls._keeps_mean = family, keeps_mean
        *own, _ = inspect.signature(FeatureTransformer.__init__).parameters.values()
        options = inspect.signature(FEATURES.find(family)).parameters.values()
        added = [inspect.Parameter(one.name, one.KEYWORD_ONLY, default=one.default) for one in options]
        signature = inspect.Signature([*own, *added])

        def construct(*arguments: Any, **keywords: Any) -> None:
            bound = signature.bind(*arguments, **keywords)
            bound.apply_defaults()
            FeatureTransformer.__init__(*bound.args, **bound.kwargs)

        construct.__signature__ = signature  # type: ignore[attr-defined]
        cls.__init__ = construct  # type: ignore[method-assign]

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the rate and the channels. The tangent space also finds its reference here. `y` is not used."""
        self._fit(X)
        return self

    def transform(self, X: Any) -> Floats:
        """Features shaped (epochs, features), in the order of `get_feature_names_out`."""
        check_is_fitted(self)
        microvolts, rate, _ = epoch_array(X, self.unit, self.channels_ if self._is_named else None)
        if rate not in (None, self.rate_) or microvolts.shape[1] != len(self.channels_):
            raise InputError(
                f"These epochs have {microvolts.shape[1]} channels at {rate or self.rate_:g} Hz, and the fitted ones "
                f"had {len(self.channels_)} at {self.rate_:g} Hz. Give epochs like those, or fit again."
            )
        return self._relative(self._extract(microvolts))

    def fit_transform(self, X: Any, y: Any = None) -> Floats:
        """`fit` and then `transform`, with each epoch's features computed once."""
        microvolts, rows = self._fit(X)
        return self._relative(self._extract(microvolts) if rows is None else rows)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """A readable name for each column, such as "F3 8-13 Hz log power"."""
        check_is_fitted(self)
        return np.array([feature.name for feature in self.family_.describe(self.channels_)], dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags

    def _fit(self, epochs: Any) -> tuple[Floats, Floats | None]:
        options = {name: value for name, value in self.get_params().items() if name not in _OWN_PARAMETERS}
        family: FeatureFamily = FEATURES.build(FEATURES.part({"name": self._family_name, **options}))
        given = None if self.channels is None else site_names(self.channels)
        microvolts, rate, names = epoch_array(epochs, self.unit, given)
        rate, names = rate or self.rate, names or given
        if rate is None or not 0 < rate < np.inf:
            raise InputError(f"An array does not say its rate. Give it, as in {type(self).__name__}(rate=256).")
        if self.rate not in (None, rate):
            raise InputError(f"rate is {self.rate:g} Hz, and the Epochs have {rate:g} Hz. Leave it out.")
        channels = names or tuple(f"channel {at}" for at in range(microvolts.shape[1]))
        if len(channels) != microvolts.shape[1]:
            raise InputError(f"channels has {len(channels)} names, and the array {microvolts.shape[1]} channels.")
        if not family.describe(channels):
            raise InputError(f"These features need pairs such as F3 and F4, not {listed(channels)}. Set channels.")
        self.family_, self.rate_, self.channels_, self._is_named = family, float(rate), channels, names is not None
        rows = self._extract(microvolts) if family.shares_scale or family.needs_baseline else None
        self.reference_ = None if rows is None else family.reference(rows)
        return microvolts, rows

    def _extract(self, microvolts: Floats) -> Floats:
        # An amplifier's offset would leak into the lowest bands.
        signals = (epoch if self._keeps_mean else epoch - epoch.mean(axis=1, keepdims=True) for epoch in microvolts)
        return np.array(
            [self.family_.extract(np.ascontiguousarray(one), self.rate_, self.channels_) for one in signals]
        )

    def _relative(self, rows: Floats) -> Floats:
        return rows if self.reference_ is None else self.family_.relative(rows, self.reference_)
