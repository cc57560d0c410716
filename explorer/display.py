"""Build the HTML that a notebook shows for a result.

Every function here takes plain text and escapes it, so a file's or a class's name cannot become markup. No colour is
set: the text takes the notebook's own, and so is legible in light and dark themes.

>>> "&lt;b&gt;" in card("Dataset <b>", facts({"Trials": "200"}))
True
"""

from collections.abc import Iterable, Mapping, Sequence
from html import escape

_CELL_STYLE = "text-align: left; padding: 2px 14px 2px 0; vertical-align: top; background: none"


def literal(text: object) -> str:
    """Return text as HTML that a notebook shows as it is."""
    return escape(str(text))


def card(title: str, *parts: str) -> str:
    """Return a whole display: a title in plain text, above parts that the other functions here have made."""
    # Notebooks typeset whatever stands between dollar signs, except inside these classes.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" style="max-width: 60em; overflow-wrap: anywhere">'
        f"<strong>{literal(title)}</strong>{''.join(parts)}</div>"
    )


def paragraph(text: str) -> str:
    return f'<p style="margin: 4px 0">{literal(text)}</p>'


def facts(values: Mapping[str, object]) -> str:
    """Return a table with a row for each name and its value."""
    return table((), values.items())


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table whose first column names its rows. Without ``headings`` it has no header."""
    lines = []
    if headings:
        cells = "".join(f'<th scope="col" style="{_CELL_STYLE}">{literal(heading)}</th>' for heading in headings)
        lines.append(f"<tr>{cells}</tr>")
    for name, *values in rows:
        cells = "".join(f'<td style="{_CELL_STYLE}">{literal(value)}</td>' for value in values)
        row_name = f'<th scope="row" style="{_CELL_STYLE}">{literal(name)}</th>'
        lines.append(f'<tr style="background: none">{row_name}{cells}</tr>')
    return f'<table style="margin: 4px 0; table-layout: auto; border-collapse: collapse">{"".join(lines)}</table>'


def side_by_side(*parts: str) -> str:
    """Return parts that the other functions here have made in a row, which wraps where there is no room."""
    cells = "".join(f'<div style="max-width: 100%">{part}</div>' for part in parts)
    return f'<div style="display: flex; flex-wrap: wrap; gap: 4px 16px; align-items: flex-start">{cells}</div>'


def bullets(texts: Iterable[str]) -> str:
    """Return a list, or nothing if there are no texts."""
    items = "".join(f"<li>{literal(text)}</li>" for text in texts)
    return f'<ul style="margin: 4px 0">{items}</ul>' if items else ""


def folded(title: str, *parts: str) -> str:
    """Return parts that the other functions here have made, hidden until their title is clicked."""
    return f'<details><summary style="cursor: pointer">{literal(title)}</summary>{"".join(parts)}</details>'
