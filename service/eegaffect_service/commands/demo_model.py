"""The demo's model, which ships trained so that the demo starts at once. Run this module to train it again."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from eegaffect_models.inference.model import Model

DEMO_MODEL = Path(__file__).with_name("demo.eegmodel")
# The people who are streamed have seeds from 1 to 1000, so the model has seen none of them.
_TRAINING_SEEDS = range(2001, 2013)


def train_demo_model() -> "Model":
    from eegaffect_models.datasets.simulated import simulated_dataset
    from eegaffect_models.recipes import load_recipe
    from eegaffect_models.training import train

    recipe = load_recipe("emd-svm")
    people = simulated_dataset(_TRAINING_SEEDS, trials_per_quadrant=1, channels=recipe.channels)
    return train(people, recipe=recipe, stars=8, iterations=6)


if __name__ == "__main__":
    from eegaffect_models.model_file.archive import save_model

    save_model(train_demo_model(), DEMO_MODEL)
