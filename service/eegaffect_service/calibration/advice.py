"""What to try when a calibration gives no model, or one that is not above chance."""

from collections import Counter

from eegaffect_models.core.quadrants import EMOTIONS
from eegaffect_service.calibration.plan import CLASSES, USUAL
from eegaffect_service.calibration.record import Record

_MOSTLY = 0.75
_FEW_TRIALS = 5


def advice_for(record: Record) -> list[str]:
    """The likeliest causes come first. It is empty unless training has ended badly."""
    result = record.check or record.model
    if not (record.failure or (result and not result["above_chance"])):
        return []
    plan, trials = record.plan, record.trials
    usual_trials, usual_s = USUAL[plan.kind]
    good, windows = sum(trial.good_windows for trial in trials), sum(trial.windows for trial in trials)
    counts = Counter(trial.label(plan.labels) for trial in trials)
    advice = []
    if good < _MOSTLY * windows:
        advice.append(f"Only {good} of {windows} windows had a good signal. Refit the electrodes, and keep still.")
    if len(trials) < len(plan.order):
        advice.append(f"Do the remaining {len(plan.order) - len(trials)} trials.")
    elif not plan.check and (plan.trials_per_class < usual_trials or plan.trial_s < usual_s):
        advice.append(f"A short plan can miss a real effect. Use {usual_trials} trials of {usual_s:g} s per state.")
    if plan.check:
        return [*advice, "Nothing shows that the model works today. Calibrate again, so that it learns from today too."]
    rare = [EMOTIONS.get(name) for name in CLASSES[plan.kind] if counts[name] < min(_FEW_TRIALS, len(trials) // 4)]
    if plan.labels == "ratings" and rare:
        advice.append(f"The ratings left few trials of {' and '.join(map(str, rare))}. Train on the prompts instead.")
    if plan.kind == "two_state":
        advice.append("Make the two states differ more: count faster, and let go fully when resting.")
    else:
        if sum(trial.label("ratings") == trial.prompt for trial in trials) < _MOSTLY * len(trials):
            advice.append("The prompts often did not bring the feeling. Choose stronger memories, or your own media.")
        advice.append("Try the two-state version. If that fails too, look to the headset and its fit.")
    advice.append("Try again when rested, in a quiet room, with electrodes over both the front and the back.")
    return advice
