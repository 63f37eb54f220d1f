"""The quick solver against scikit-learn's."""

import numpy as np
import pytest

from eegaffect_models.classifiers.logistic import ShrunkLogistic


@pytest.mark.parametrize(("rows", "features", "classes"), [(6, 300, 2), (150, 400, 4), (400, 3, 3), (90, 1, 2)])
@pytest.mark.parametrize("freedom", [1, 30])
def test_its_probabilities_are_scikit_learns(rows, features, classes, freedom):
    random = np.random.default_rng(rows)
    codes = np.minimum(np.arange(2 * rows) % (classes + 1), classes - 1)
    people = random.normal(1, 1, (7, features))[random.integers(7, size=2 * rows)]
    table = people + random.normal(0, 0.3, (classes, features))[codes] + random.normal(0, 0.5, people.shape)
    ours, theirs = (ShrunkLogistic(freedom, quick=quick).fit(table[:rows], codes[:rows]) for quick in (True, False))
    assert ours.predict_proba(table[rows:]) == pytest.approx(theirs.predict_proba(table[rows:]), abs=0.01)


def test_constant_features_give_even_odds():
    fitted = ShrunkLogistic(quick=True).fit(np.zeros((6, 4)), [0, 0, 0, 0, 1, 1])
    assert fitted.predict_proba(np.ones((1, 4)))[0] == pytest.approx([0.5, 0.5])
