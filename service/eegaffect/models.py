"""Trained models, and their files."""

from eegaffect_models.inference.model import Model
from eegaffect_models.inference.scorer import Prediction, Scorer, score_recording
from eegaffect_models.model_file.archive import load_model, save_model

__all__ = ["Model", "Prediction", "Scorer", "load", "load_model", "save", "save_model", "score_recording"]

load, save = load_model, save_model
