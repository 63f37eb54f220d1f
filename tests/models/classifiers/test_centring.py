"""Centring evidence on a wearer's past."""

import numpy as np
import pytest

from eegaffect_models.classifiers.base import softmax
from eegaffect_models.classifiers.centring import PastCentring, centred_probabilities, centring_share

WEARERS = np.arange(20).repeat(12)
CODES = np.tile(np.arange(2).repeat(6), 20)


def evidence(codes, lean, seed=0):
    random = np.random.default_rng(seed)
    odds = 2.0 * codes - 1 + random.normal(0, lean, 20)[WEARERS] + random.normal(0, 0.5, len(codes))
    return np.column_stack((-odds, odds))


@pytest.mark.parametrize("hops", [1, 3, 18])
def test_live_windows_at_any_hop_agree_with_evaluation(hops):
    probabilities = np.random.default_rng(0).dirichlet([1, 1, 1], 10 * hops)
    live, hop = PastCentring(0.7), 1152 // hops
    found = np.array([live.apply(row, at * hop, at * hop + 1152) for at, row in enumerate(probabilities)])
    assert found[::hops] == pytest.approx(centred_probabilities(probabilities[::hops], np.zeros(10, int), 0.7))


def test_a_window_depends_on_its_own_wearers_past_alone():
    probabilities = softmax(evidence(CODES, 1))
    changed = np.where((np.arange(240) < 12) | (np.arange(240) > 17), probabilities.T[::-1], probabilities.T).T
    first, second = (centred_probabilities(one, WEARERS, 0.8)[12:18] for one in (probabilities, changed))
    assert np.array_equal(first, second)


def test_a_steady_state_keeps_its_label():
    steady = centred_probabilities(np.tile([0.1, 0.9], (1000, 1)), np.zeros(1000, int), 0.8)
    assert steady[:, 1].min() > 0.6


@pytest.mark.parametrize("codes", [CODES, 1 - CODES, CODES ^ WEARERS % 2])
def test_it_helps_in_any_order_where_wearers_lean(codes):
    leaning = evidence(codes, 3)
    centred = centred_probabilities(softmax(leaning), WEARERS, centring_share(leaning, codes, WEARERS))
    assert np.mean(centred.argmax(axis=1) == codes) > np.mean(leaning.argmax(axis=1) == codes) + 0.03


def test_there_is_none_without_a_lean_or_where_each_wearer_has_one_state():
    assert centring_share(evidence(CODES, 0), CODES, WEARERS) == 0
    assert centring_share(evidence(WEARERS % 2, 3), WEARERS % 2, WEARERS) == 0
