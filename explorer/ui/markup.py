"""Makes the HTML for the app's pages and for reports. All text is escaped here."""

import re
from base64 import b64encode
from collections.abc import Iterable
from html import escape

import pandas as pd

from explorer.notices import without_hints


def tag(name: str, text: str, css_class: str = "") -> str:
    """Return an element that holds ``text``, with the papers' symbols subscripted.

    A Notice loses its hints, such as "(sfreq=)", which mean nothing outside Python.

    >>> tag("p", "r_cls < 1", "quiet")
    '<p class="quiet">r<sub>cls</sub> &lt; 1</p>'
    """
    content = re.sub(r"\b(r|N)_(cls|chg|ut|hi)\b", r"\1<sub>\2</sub>", escape(without_hints(text)))
    return f'<{name} class="{css_class}">{content}</{name}>'


def table_html(table: pd.DataFrame) -> str:
    """Return a table whose cells are text already, since only the caller knows which numbers are errors."""
    return table.to_html(index=False, border=0, na_rep="", escape=True)


def list_html(items: Iterable[str]) -> str:
    return f"<ul>{''.join(tag('li', item) for item in items)}</ul>"


def code_html(code: str) -> str:
    return f"<pre>{escape(code)}</pre>"


def figure_html(title: str, svg: bytes, caption: str) -> str:
    image = f'<img alt="{escape(title)}" src="data:image/svg+xml;base64,{b64encode(svg).decode()}">'
    return f"<figure>{tag('h3', title)}{image}{tag('figcaption', caption, 'quiet')}</figure>"
