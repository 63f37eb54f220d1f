"""A recipe: everything between a raw window and a label, as data."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Annotated, Any, Literal

from pydantic import Field

from eegaffect_devices.core.errors import InputError
from eegaffect_models.classifiers import CLASSIFIERS
from eegaffect_models.core.parts import Part, checked
from eegaffect_models.features import FEATURES
from eegaffect_models.preprocessing.epoch_settings import EpochSettings
from eegaffect_models.preprocessing.spectrum import Band
from eegaffect_models.search import SEARCHES
from eegaffect_models.selectors import SELECTORS

MAX_WINDOW_SAMPLES = 60_000
_SHORTEST_WINDOW_S = 1.0
_SHORTEST_RESPONSE_S = 0.1


@dataclass(frozen=True)
class Recipe:
    """Either `features` and a `classifier`, or `candidates` to choose among and blend.

    Attributes:
        kind: "window" labels a window every hop; "erp" labels the epoch around each stimulus marker.
        window_s: The length of a window, or of an epoch.
        rate: Windows are resampled to this.
        band: The edges in Hz of a zero-phase Butterworth filter of `filter_order`; None leaves the window unfiltered.
        channels: None takes every channel of the training data.
        baseline: Measure features from the person's own baseline, where the training data has baselines.
        epochs: Set for an ERP recipe, and only for that.
        cleaning: The version of the cleaning before the features. Candidates have that of the recipe that lists them.
        blend: How candidates are combined.
        centring: Without a baseline, centre the evidence on the wearer's own past.
    """

    name: Annotated[str, Field(min_length=1, max_length=100)]
    description: Annotated[str, Field(max_length=1000)] = ""
    kind: Literal["window", "erp"] = "window"
    window_s: Annotated[float, Field(gt=0, le=60)] = 9.0
    rate: Annotated[float, Field(ge=32, le=5000)] = 128.0
    band: Band | None = None
    filter_order: Annotated[int, Field(ge=1, le=8)] = 4
    channels: Annotated[tuple[str, ...], Field(min_length=1, max_length=512)] | None = None
    baseline: bool = False
    epochs: EpochSettings | None = None
    features: tuple[Part, ...] = ()
    selector: Part | None = None
    classifier: Part | None = None
    search: Part | None = None
    candidates: tuple["Recipe", ...] = ()
    cleaning: Literal[1, 2] = 2
    blend: Literal["choose", "average"] = "choose"
    centring: bool = False

    @classmethod
    def from_table(cls, table: Mapping[str, Any], *, fitted: bool = False) -> "Recipe":
        """Check a table. The search of a `fitted` one is only a record, and checking it would import scikit-learn."""
        kinds = {field.name: field.type for field in fields(cls)}
        values: dict[str, Any] = {"window_s": 1.0, "epochs": EpochSettings()} if table.get("kind") == "erp" else {}
        if fitted:
            values["cleaning"] = 1  # Models of format 1 do not name theirs.
        for key, value in table.items():
            if key not in kinds:
                raise InputError(f"A recipe has no key {key!r}. Its keys: {', '.join(kinds)}, extends, version.")
            if value is None:
                continue
            if key == "search" and fitted:
                values[key] = Part(value["name"], {name: option for name, option in value.items() if name != "name"})
            elif key in _PARTS:
                values[key] = None if value == "none" else _PARTS[key].part(value)
            elif key == "features":
                values[key] = tuple(map(FEATURES.part, value if isinstance(value, list | tuple) else [value]))
            elif key == "epochs":
                values[key] = None if value == "none" else EpochSettings.from_table(value)
            elif key == "candidates":
                values[key] = tuple(cls.from_table(candidate, fitted=fitted) for candidate in value)
            else:
                values[key] = None if (key, value) in _UNSET else checked(kinds[key], value, key)
        recipe = cls(**values)
        recipe = replace(recipe, candidates=tuple(replace(one, cleaning=recipe.cleaning) for one in recipe.candidates))
        recipe._check()
        return recipe

    @property
    def epoch_settings(self) -> EpochSettings:
        assert self.epochs is not None, "Only an ERP recipe has epochs."
        return self.epochs

    @property
    def needs_baseline(self) -> bool:
        """Whether all its features say little without a personal baseline."""
        return bool(self.features) and all(FEATURES.find(part.name).needs_baseline for part in self.features)

    def as_table(self) -> dict[str, Any]:
        table = {field.name: getattr(self, field.name) for field in fields(self)}
        table |= {key: table[key].as_table() for key in _PARTS if table[key] is not None}
        table["epochs"] = self.epochs and asdict(self.epochs)
        return table | {key: [item.as_table() for item in table[key]] for key in ("features", "candidates")}

    def _check(self) -> None:
        self._check_kind()
        if self.candidates:
            self._check_candidates()
        elif not self.features or self.classifier is None:
            raise InputError("A recipe needs features and a classifier, or candidates, or another recipe to extend.")
        if self.band is not None and self.band[1] >= self.rate / 2:
            raise InputError(f"The band ends at {self.band[1]:g} Hz, so the rate has to be above twice that.")
        if self.window_s * self.rate > MAX_WINDOW_SAMPLES:
            raise InputError(f"A window may have {MAX_WINDOW_SAMPLES:,} samples. Lower window_s or rate.")
        if self.search is not None and self.classifier is not None:
            classifier = CLASSIFIERS.build(self.classifier)
            if not classifier.search_space(1):
                raise InputError(f"The classifier {self.classifier.name!r} has nothing to tune. Remove the search.")
            if self.search.options.get("feature_weights") and not hasattr(classifier, "feature_weights"):
                raise InputError(f"The classifier {self.classifier.name!r} takes no feature weights; svm does.")

    def _check_kind(self) -> None:
        if (self.kind == "erp") != (self.epochs is not None):
            raise InputError('A recipe has epochs if it has kind = "erp", and only then. Set both, or epochs = "none".')
        if self.epochs is None:
            if self.window_s < _SHORTEST_WINDOW_S:
                raise InputError(f"window_s is {self.window_s:g}. Give {_SHORTEST_WINDOW_S:g} or more.")
        elif self.baseline:
            raise InputError("An epoch is measured from the signal just before its stimulus. Set baseline = false.")
        elif round(self.window_s - self.epochs.before_s, 6) < _SHORTEST_RESPONSE_S:
            raise InputError(
                f"An epoch of {self.window_s:g} s that starts {self.epochs.before_s:g} s before its stimulus leaves "
                f"under {_SHORTEST_RESPONSE_S:g} s after it. Raise window_s, or lower epochs.before_s."
            )

    def _check_candidates(self) -> None:
        if self.features or self.selector or self.classifier or self.search:
            raise InputError("A recipe with candidates has no features, selector, classifier or search of its own.")
        for candidate in self.candidates:
            if candidate.candidates or (candidate.kind, candidate.window_s) != (self.kind, self.window_s):
                raise InputError(
                    f"The candidate {candidate.name!r} has to be a plain {self.kind} recipe "
                    f"with window_s = {self.window_s:g}, like the recipe that lists it."
                )
            if candidate.epochs != self.epochs:
                raise InputError(f"The candidate {candidate.name!r} has other epochs than the recipe that lists it.")


_PARTS = {"selector": SELECTORS, "classifier": CLASSIFIERS, "search": SEARCHES}
# TOML has no null, so these words undo what an extended recipe sets.
_UNSET = (("band", "none"), ("channels", "all"))
