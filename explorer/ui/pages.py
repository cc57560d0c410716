"""The views that Python lays out, Compare and Your data. Each is imported and built when it is first opened."""

import logging
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

import panel as pn

from explorer.ui import workers
from explorer.ui.workers import LatestJobRunner, Steps

# A page cannot learn of a component after it has been sent. If this import fails, Your data says so when it is opened.
with suppress(Exception):
    import_module("explorer.ui.data.dropper")

# Each view's title, module and class.
PAGES = {
    "compare": ("Compare", "explorer.ui.compare.page", "ComparePage"),
    "data": ("Your data", "explorer.ui.data.page", "DataPage"),
}
_imported: set[str] = set()


class Pages:
    """Adds each page to ``layout``. ``changed`` is called when one has been imported in the background.

    Attributes
    ----------
    failure : why the view on show could not be built, or "".
    """

    def __init__(self, host: Any, layout: pn.Column, changed: Callable[[], None], *, served: bool) -> None:
        self._host, self._layout, self._changed, self._served = host, layout, changed, served
        self._built: dict[str, Any] = {}
        self._view = self.failure = ""
        self._importing = LatestJobRunner(workers.STUDIES, lambda message: None)

    @property
    def loading(self) -> bool:
        return self._view in PAGES and self._view not in self._built and not self.failure

    def show(self, view: str) -> None:
        """Show this view's page if it has been built, and hide the others."""
        if view != self._view:
            self._view, self.failure = view, ""  # so a view that failed is tried again at its next visit
        for name, page in self._built.items():
            page.layout.visible = name == view

    def build(self, *, in_background: bool) -> None:
        """Build the page on show, if that is still to be done.

        Its first import takes seconds. In the background, that leaves the server free to answer meanwhile.
        """
        view = self._view
        if not self.loading:
            return
        if in_background and view not in _imported:
            self._importing.run(_import(view), lambda done: self._changed())
            return
        title, module, name = PAGES[view]
        try:
            page = getattr(import_module(module), name)(self._host, served=self._served)
            self._layout.append(page.layout)
        except Exception as error:  # most likely a library that is missing, or has changed
            logging.getLogger("explorer").error("%s could not be loaded", title, exc_info=error)
            self.failure = (
                f"{title} could not be loaded ({type(error).__name__}: {error!s:.200}). The other views still work. "
                "Reinstalling the app in a new environment may fix it; Python's log has the details."
            )
        else:
            self._built[view] = page

    def update(self) -> None:
        """Bring the page on show up to date with the settings."""
        if page := self._built.get(self._view):
            page.opened()

    def close(self) -> None:
        self._importing.cancel()
        for page in self._built.values():
            page.close()


def _import(view: str) -> Steps:
    with suppress(Exception):  # ``build`` meets the same error, and reports it
        import_module(PAGES[view][1])
    _imported.add(view)
    yield None
