"""How a result shows itself in a notebook."""

from collections.abc import Iterable
from html import escape


def facts_html(title: str, facts: Iterable[tuple[str, str]], cautions: Iterable[str] = ()) -> str:
    """A table of named facts, with the cautions below it. All of the text is escaped."""
    left = 'style="text-align: left"'
    rows = "".join(f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>" for name, text in facts)
    notes = "".join(f"<li>{escape(caution)}</li>" for caution in cautions)
    body = f"<b>{escape(title)}</b><table>{rows}</table><ul>{notes}</ul>"
    # The classes keep Jupyter from typesetting text between dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
