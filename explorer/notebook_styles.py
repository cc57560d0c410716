"""Keep a notebook's outputs from fetching Panel's style sheets from its CDN.

Panel puts the sheets of an output's first components into the output itself. But HoloViews links them, and so does
Panel 1.9, the last for Python 3.11, for components that are added later, as those of Compare and Your data are.
"""

import base64
import re
from functools import cache
from typing import Any

from bokeh.models import ImportedStyleSheet, InlineStyleSheet
from panel.io.notebook import replace_inline_css
from panel.io.resources import CDN_DIST
from pyviz_comms import Comm

_LINK = re.compile(re.escape(CDN_DIST) + r"[\w/.@-]+\.css(\?v=[\w.-]+)?")


def embed_stylesheets(text: str) -> str:
    """Return the text with each link to one of Panel's sheets replaced by a data URL that holds the sheet."""
    return _LINK.sub(lambda link: _as_data_url(link[0]), text)


@cache
def _as_data_url(link: str) -> str:
    sheet = replace_inline_css(ImportedStyleSheet(url=link))
    if not isinstance(sheet, InlineStyleSheet):
        return link
    return "data:text/css;base64," + base64.b64encode(sheet.css.encode()).decode()


def embed_later_stylesheets(comm: Comm) -> None:
    """Embed the sheets in all that an output is sent from now on."""
    send = comm.send

    def send_embedded(data: object = None, *arguments: Any, **keywords: Any) -> None:
        send(embed_stylesheets(data) if isinstance(data, str) else data, *arguments, **keywords)

    comm.send = send_embedded
