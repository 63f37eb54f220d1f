"""The model that comes with the package: `calm` or `effort` on any headset, after a resting baseline.

`scripts/fit_starter.py` writes `parameters.json`.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any

import numpy as np

from eegaffect_devices.core.errors import InputError
from eegaffect_devices.core.quoting import listed
from eegaffect_models.classifiers.logistic import ShrunkLogistic
from eegaffect_models.inference.model import Model
from eegaffect_models.inference.predictor import Member, Predictor, Scaling
from eegaffect_models.inference.window_features import FeaturePipeline
from eegaffect_models.starter.features import INPUTS, RECIPE, StarterExtractor
from eegaffect_models.starter.sites import is_site, montage_distance, nearest

CLASSES = ("calm", "effort")
FORMAT_VERSION = 1
PARAMETERS = Path(__file__).with_name("parameters.json")
_FEWEST_CHANNELS, _LEAST_GOOD_SHARE = 2, 1 / 3


@dataclass(frozen=True)
class StarterModel(Model):
    """Without `channels` it stands for every headset, and `for_channels` gives the one that scores.

    Attributes:
        montage: The headset whose sites its scores were measured with.
    """

    montage: str = ""
    parameters: Mapping[str, Any] = field(default_factory=dict, repr=False, compare=False)

    @property
    def needs_baseline(self) -> bool:
        return True

    @cached_property
    def path(self) -> FeaturePipeline:
        return starter_pipeline(self.channels)

    def for_channels(self, channels: Sequence[str]) -> Model:
        if self.channels and set(self.channels) <= set(channels):
            return self
        if not (sites := tuple(filter(is_site, dict.fromkeys(channels)))):
            raise InputError(
                f"The starter needs to know where the electrodes are, and none of {listed(list(channels), 4)} is a "
                "10-20 site. Name them, as in --channel-names Fp1,Fp2,O1,O2 (for a source: channel_names=)."
            )
        # It was fitted and scored on no more than a 10-20 cap.
        cap = self.parameters["montages"][next(iter(self.parameters["montages"]))]["sites"]
        kept = nearest(cap, sites) if len(sites) > len(cap) else sites
        return _for_sites(tuple(site for site in sites if site in kept))

    def cautions(self) -> list[str]:
        card = self.parameters["montages"][self.montage]
        low, high = sorted(one["balanced_accuracy"] for one in card["transfer"])
        return [
            "The starter tells calm from mental effort, which is not an emotion. It gives no valence or arousal.",
            "It compares the wearer with their resting baseline, so drowsiness, tension or a moved headset can also "
            "read as effort. Take a new baseline when the wearer rests and it still says effort.",
            f"With the sites of {self.montage}, it was right in {card['score']['balanced_accuracy']:.0%} of windows of "
            f"people that it had not seen, and in {low:.0%} to {high:.0%} of a whole data set that it had not seen. "
            "Guessing gives 50%. Both sets were recorded with laboratory caps; a calibration fits your own headset.",
            *super().cautions(),
        ]

    def summary(self) -> dict[str, Any]:
        transfer = self.parameters["montages"][self.montage]["transfer"]
        return super().summary() | {"montage": self.montage, "transfer": transfer, "credit": self.parameters["credit"]}


def starter_pipeline(sites: tuple[str, ...]) -> FeaturePipeline:
    """It labels while a third of the electrodes work, and at least two."""
    needed = min(max(_FEWEST_CHANNELS, int(np.ceil(_LEAST_GOOD_SHARE * len(sites)))), len(sites))
    return FeaturePipeline(sites, [StarterExtractor(sites)] if sites else [], spare=len(sites) - needed)


@cache
def starter_model() -> StarterModel:
    """The built-in starter, before it has met a headset."""
    content = PARAMETERS.read_text(encoding="utf-8")
    parameters = json.loads(content)
    montage = next(iter(parameters["montages"]))
    return StarterModel(
        _digest(content),
        RECIPE,
        (),
        CLASSES,
        False,
        parameters["montages"][montage]["score"],
        parameters["trained_on"],
        tuple(parameters["credit"]),
        Predictor(()),
        montage=montage,
        parameters=parameters,
    )


@lru_cache(maxsize=256)
def _for_sites(sites: tuple[str, ...]) -> StarterModel:
    general = starter_model()
    cards = general.parameters["montages"]
    montage = min(cards, key=lambda name: montage_distance(sites, cards[name]["sites"]))
    classifier = ShrunkLogistic()
    classifier.classes_ = np.arange(len(CLASSES))
    classifier.weights_, classifier.offsets_ = (np.array(general.parameters[key]) for key in ("weights", "offsets"))
    extractor = StarterExtractor(sites)
    return replace(
        general,
        id=_digest(f"{general.id} {' '.join(sites)}"),
        recipe=extractor.recipe,
        channels=sites,
        score=cards[montage]["score"],
        predictor=Predictor((Member(extractor, None, Scaling(np.zeros(INPUTS), np.ones(INPUTS)), None, classifier),)),
        montage=montage,
    )


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:6]
