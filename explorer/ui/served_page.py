"""Builds the app for one visitor of a server, from the settings in their URL."""

import panel as pn

from explorer.checks import InputError
from explorer.ui import settings
from explorer.ui.lesson_files import read_lessons
from explorer.ui.viewer import Explorer


class ServedExplorer(Explorer):
    """The app as a whole page, whose settings live in the URL."""

    _served = True


def build_page(layout: pn.Column | None = None, lessons_file: str | None = None, *, local: bool = False) -> Explorer:
    """Return the current visitor's app. A bad link or lessons file gives a notice, and never an error.

    ``layout`` is a ``frame`` that the visitor may have been sent already. ``local`` says that the server listens on
    loopback alone, so the visitor is whoever started it.
    """
    lessons = settings.LESSONS
    lesson_notices: list[str] = []
    if lessons_file:
        try:
            lessons = read_lessons(lessons_file, lesson_notices.append)
        except InputError as error:
            lesson_notices.append(error.notice + " The built-in lessons are shown instead.")

    url_arguments = pn.state.session_args or {}
    query = [(key, repeats[-1].decode(errors="replace")) for key, repeats in url_arguments.items()]
    values, link_notices = settings.from_link(query, lessons)

    # A link holds no recordings. One that asks for them starts on simulated features, and ``apply`` says why.
    source = values["source"]
    if source == "data":
        values["source"] = "features"
    viewer = ServedExplorer(_frame=layout, _lessons=lessons, _local=local, **values)
    viewer.apply({"source": source}, [*lesson_notices, *link_notices])
    return viewer
