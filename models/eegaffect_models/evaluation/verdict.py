"""Whether a score is above chance, no better than guessing, or from too little data to say."""

from collections.abc import Sequence

from eegaffect_models.evaluation.uncertainty import SIGNIFICANCE, Tallies

ABOVE_CHANCE, TOO_LITTLE_DATA, AT_CHANCE, LEAKY = "above_chance", "too_little_data", "at_chance", "leaky"
# A model that is this far above chance is of some use: 70% for two classes, as is customary for brain interfaces.
USEFUL_MARGIN = 0.2
_SUGGESTIVE = 0.05


def decide(score: float, interval: Sequence[float], chance: float, p_value: float, tallies: Tallies) -> str:
    """A score is called no better than guessing only if the data could have shown a useful model, and rule one out."""
    if p_value < SIGNIFICANCE and score > chance:
        return ABOVE_CHANCE
    could_show = bool(tallies.runs) or tallies.shuffler.arrangements > 1 / SIGNIFICANCE
    suggestive = p_value < _SUGGESTIVE and score > chance
    return AT_CHANCE if could_show and not suggestive and interval[1] < chance + USEFUL_MARGIN else TOO_LITTLE_DATA
