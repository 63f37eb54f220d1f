"""Evaluates one recipe or several, on the same folds."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from eegaffect_models.datasets.trials import Dataset
from eegaffect_models.evaluation.held_out import HeldOut
from eegaffect_models.evaluation.protocol import NothingToHoldOut, Protocol, check_split, plan, run_fold
from eegaffect_models.evaluation.result import Result, held_out_of, summarise
from eegaffect_models.inference.predictor import Member
from eegaffect_models.learning.examples import Examples, gather
from eegaffect_models.learning.fitting import TrainingSet, fit_predictor
from eegaffect_models.learning.options import STEPS_PER_FIT, TrainingOptions
from eegaffect_models.learning.splits import PERSONAL
from eegaffect_models.recipes.recipe import Recipe


@dataclass(frozen=True)
class Illustration:
    """A candidate fitted to all of the data, once per run. It shows how the method behaves, and is never scored."""

    classes: tuple[str, ...]
    runs: tuple[Member, ...]


class Comparison:
    """Extracts each recipe's features and deals the folds. `split` of None is the strictest that the data allows."""

    def __init__(
        self,
        dataset: Dataset,
        recipes: Sequence[Recipe],
        channels: Sequence[str] | None,
        target: str | None,
        split: str | None,
        options: TrainingOptions,
    ) -> None:
        check_split(split)
        self._options = options
        self._examples = [gather(dataset, recipe, channels, target, options) for recipe in recipes]
        self._protocols = plan(self._examples, split, options.seed)

    def evaluations(self) -> list[Result]:
        return [result for result, _ in self.tested()]

    def tested(self) -> list[tuple[Result, HeldOut]]:
        """Each recipe's result and its held-out windows. Those of a leaky split give way to the honest split's."""
        results = self._cross_validate(self._protocols)
        if results[0][0].leaky:
            with suppress(NothingToHoldOut):
                honest = self._cross_validate(plan(self._examples, None, self._options.seed))
                pairs = zip(results, honest, strict=True)
                return [(replace(leaky, honest=beside), windows) for (leaky, _), (beside, windows) in pairs]
        return results

    def illustrations(self, runs: int) -> list[list[Illustration]]:
        """For each recipe, one per candidate. Only a candidate with a search is run more than once."""
        return [[self._illustrate(one, candidate, runs) for candidate in one.candidates] for one in self._examples]

    def _cross_validate(self, protocols: Sequence[Protocol]) -> list[tuple[Result, HeldOut]]:
        tested = []
        for examples, protocol in zip(self._examples, protocols, strict=True):
            tasks = [(examples, protocol.split, fold, self._options.for_one_task()) for fold in protocol.folds]
            results = self._options.run(
                f"Testing {examples.recipe.name} by {protocol.split}", run_fold, tasks, STEPS_PER_FIT
            )
            result = summarise(examples, protocol, results, self._options.seed)
            tested.append((result, held_out_of(examples, protocol, results)))
        return tested

    def _illustrate(self, examples: Examples, candidate: Recipe, runs: int) -> Illustration:
        split = "session" if self._protocols[0].split == PERSONAL else self._protocols[0].split
        everything = TrainingSet.of(examples, np.arange(len(examples.codes)), split)
        training, options = replace(everything, candidates=(candidate,)), self._options.for_one_task()
        seeds = [(options.seed + run) % 2**32 for run in range(runs if candidate.search else 1)]
        tasks = [(training, replace(options, seed=seed)) for seed in seeds]
        fitted = self._options.run(f"Plotting {candidate.name}", fit_predictor, tasks)
        return Illustration(examples.classes, tuple(predictor.members[0] for predictor in fitted))
