"""Write a report: one HTML file with a result, its notices, the library versions, and how to reproduce it."""

import platform
from collections.abc import Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING

import explorer
from explorer.notices import for_command_line
from explorer.ui.export.document import document
from explorer.ui.markup import code_html, list_html, tag

if TYPE_CHECKING:
    from bokeh.models import LayoutDOM

LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "mne", "pyriemann")


def versions() -> str:
    """Return a sentence with the versions of this package, of Python, and of the libraries that results depend on."""
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return f"BCI Drift Explorer {explorer.__version__}, on Python {platform.python_version()} with {libraries}."


def report_page(title: str, items: "Sequence[str | LayoutDOM]", notices: Sequence[str], command: str) -> bytes:
    """Return a report that needs no network.

    ``items`` are pieces of HTML, or Bokeh figures that no other page is showing. ``command`` is the command line, or
    the Python, that reproduces the result.
    """
    figures = [item for item in items if not isinstance(item, str)]
    script, figure_divs = _embed(figures)
    unused_divs = iter(figure_divs)
    distinct_notices = dict.fromkeys(for_command_line(notice) for notice in notices)
    sections = [
        tag("h1", title),
        *(item if isinstance(item, str) else f"<figure>{next(unused_divs)}</figure>" for item in items),
        tag("h2", "Notices"),
        list_html(distinct_notices) if notices else tag("p", "None."),
        tag("h2", "To reproduce it"),
        code_html(command),
        tag("p", versions(), "quiet"),
    ]
    body = "<main>{}</main>\n{}".format("\n".join(sections), script)
    return document("BCI Drift Explorer report", ("page.css", "report.css"), body, scripts=bool(figures))


def _embed(figures: "list[LayoutDOM]") -> tuple[str, Sequence[str]]:
    """Return the scripts that draw these figures, with BokehJS inline, and a <div> for each figure."""
    if not figures:
        return "", []
    from bokeh.embed import components
    from bokeh.resources import Resources

    script, divs = components(figures)
    # ``render_js`` would also link to Panel's scripts, which a report neither needs nor may fetch.
    bokeh_js = "".join(f"<script>{code}</script>" for code in Resources("inline", components=["bokeh"]).js_raw)
    return bokeh_js + script, divs
