"""Puts text from a user's file into a message, where it must stay short and must not steer the terminal."""

from collections.abc import Sequence


def shown(text: str, longest: int = 60) -> str:
    cut = text if len(text) <= longest else text[: longest - 3] + "..."
    return "".join(character if character.isprintable() else "?" for character in cut)


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(shown, names[:most])) + more
