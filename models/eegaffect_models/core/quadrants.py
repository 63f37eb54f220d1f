"""The four corners of the valence/arousal plane."""

EMOTIONS = {"HVHA": "happy", "HVLA": "relaxed", "LVHA": "angry", "LVLA": "sad"}


def quadrant(*, high_valence: bool, high_arousal: bool) -> str:
    return ("HV" if high_valence else "LV") + ("HA" if high_arousal else "LA")


def axes(label: str) -> tuple[bool | None, bool | None]:
    """Whether a class is high in valence and in arousal; None on an axis that it does not speak of."""
    if label in EMOTIONS:
        return label[0] == "H", label[2] == "H"
    return {"HV": True, "LV": False}.get(label), {"HA": True, "LA": False}.get(label)
