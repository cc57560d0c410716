"""One HTML file that holds a result, its notices, the versions behind it and how to get it again."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import explorer
from explorer.notices import for_command_line
from explorer.ui.export.document import document
from explorer.ui.markup import code_html, list_html, tag

LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "mne", "pyriemann")


def versions() -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return f"BCI Drift Explorer {explorer.__version__}, on Python {platform.python_version()} with {libraries}."


def report_page(title: str, items: Sequence[Any], notices: Sequence[str], command: str) -> bytes:
    """``items`` are HTML, or Bokeh figures that no page is showing. The file needs no network."""
    figures, script = [item for item in items if not isinstance(item, str)], ""
    places: Any = []
    if figures:
        from bokeh.embed import components
        from bokeh.resources import Resources

        drawing, places = components(figures)
        script = Resources("inline", components=["bokeh"]).render_js() + drawing
    places = iter(places)
    body = [
        tag("h1", title),
        *(item if isinstance(item, str) else f"<figure>{next(places)}</figure>" for item in items),
        tag("h2", "Notices"),
        list_html(dict.fromkeys(map(for_command_line, notices))) if notices else tag("p", "None."),
        tag("h2", "To reproduce it"),
        code_html(command),
        tag("p", versions(), "quiet"),
    ]
    page = "<main>{}</main>\n{}".format("\n".join(body), script)
    return document("BCI Drift Explorer report", ("page.css", "report.css"), page, scripts=bool(figures))
