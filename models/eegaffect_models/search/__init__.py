"""Searches for a classifier's parameters. To add one, write a scikit-learn search and name it here."""

from eegaffect_models.core.parts import Registry

SEARCHES = Registry(
    "search",
    __name__,
    {
        "black-hole": "estimators:BlackHoleSearchCV",
        "perturbed": "perturbed:PerturbedSearchCV",
        "random": "estimators:RandomSearchCV",
    },
)
