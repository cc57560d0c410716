"""Keep Panel 1.9 from fetching style sheets from its CDN in a notebook.

Panel puts the sheets of an output's first components into the output itself. Version 1.9, the last for Python 3.11,
links those of components that are added later, as Compare's and Your data's are. It can go when Python 3.11 does.
"""

import base64
import re
from functools import cache
from typing import Any

from bokeh.models import ImportedStyleSheet, InlineStyleSheet
from panel.io import notebook
from panel.io.resources import CDN_DIST
from pyviz_comms import Comm

_LINK = re.compile(re.escape(CDN_DIST) + r"[\w/.@-]+\.css(\?v=[\w.-]+)?")


@cache
def _as_data_url(link: str) -> str:
    sheet = notebook.replace_inline_css(ImportedStyleSheet(url=link))
    if not isinstance(sheet, InlineStyleSheet):
        return link
    return "data:text/css;base64," + base64.b64encode(sheet.css.encode()).decode()


def embed_later_stylesheets(comm: Comm) -> None:
    """Replace each link to one of Panel's sheets with the sheet itself, in all that an output is sent from now on."""
    send = comm.send

    def send_embedded(data: object = None, *arguments: Any, **keywords: Any) -> None:
        if isinstance(data, str) and CDN_DIST in data:
            data = _LINK.sub(lambda link: _as_data_url(link[0]), data)
        send(data, *arguments, **keywords)

    comm.send = send_embedded
