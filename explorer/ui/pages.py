"""Manages the two views that Python lays out, Compare and Your data. Each is imported and built on its first visit.

Live and Lessons are not here, because the browser lays them out, inside the AppShell.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple, Protocol

import panel as pn

from explorer.ui import workers
from explorer.ui.host import Host
from explorer.ui.stage.app_shell import AppShell
from explorer.ui.workers import LatestJobRunner, Steps


class ViewPage(Protocol):
    """What ComparePage and DataPage have in common."""

    layout: pn.Row

    def update(self) -> None:
        """Catch up with the settings. This is called when the view is opened, and when its settings change."""

    def close(self) -> None:
        """Stop all work, and delete any files."""


class PageLocation(NamedTuple):
    title: str
    module: str
    class_name: str


PAGES = {
    "compare": PageLocation("Compare", "explorer.ui.compare.page", "ComparePage"),
    "data": PageLocation("Your data", "explorer.ui.data.page", "DataPage"),
}
_imported_views: set[str] = set()


class Pages:
    """Adds each page to ``layout``, below ``shell``. ``on_import`` is called when a background import has ended.

    Attributes
    ----------
    failure : str
        Why the view on show could not be built, or "".
    """

    def __init__(
        self, host: Host, layout: pn.Column, shell: AppShell, on_import: Callable[[], None], *, served: bool
    ) -> None:
        self.failure = ""
        self._host = host
        self._layout = layout
        self._shell = shell
        self._on_import = on_import
        self._served = served
        self._built: dict[str, ViewPage] = {}
        self._view = ""
        self._full_height = "100dvh"
        self._importing = LatestJobRunner(workers.STUDIES, lambda message: None)

    @property
    def loading(self) -> bool:
        """Whether the view on show has a page that is still to be built."""
        return self._view in PAGES and self._view not in self._built and not self.failure

    def resize(self, size: dict[str, Any], *, scrolls: bool) -> None:
        """Take Panel's ``height``, ``width`` and so on. Unless it ``scrolls``, the layout grows to hold a long page."""
        if self._served:
            return
        self._full_height = "100%" if size["height"] is None else f"{size['height']}px"
        if not scrolls:
            size = size | {"height": None, "sizing_mode": None if size["width"] else "stretch_width"}
        self._layout.param.update(size)
        self._layout.styles = self._layout.styles | {"overflow": "hidden auto" if scrolls else "visible"}
        self.show(self._view)

    def show(self, view: str) -> None:
        """Show this view's page if it has been built, and hide the others."""
        if view != self._view:
            self._view = view
            self.failure = ""  # so a view that failed is tried again at its next visit
        for name, page in self._built.items():
            page.layout.visible = name == view

        # Above a page, the shell shrinks to its header, which stays at the top. Otherwise it fills the height.
        shell_height = "auto" if view in PAGES else self._full_height
        self._shell.styles = {"height": shell_height, "flex": "none", "position": "sticky", "top": "0"}
        self._layout.styles = self._layout.styles | {"min-height": self._full_height, "--height": self._full_height}

    def build(self, *, in_background: bool) -> None:
        """Build the page on show, if that is still to be done.

        Its first import takes seconds. In the background, that leaves the server free to answer meanwhile.
        """
        view = self._view
        if not self.loading:
            return
        if in_background and view not in _imported_views:
            self._importing.run(_import_page(view), lambda _: self._on_import())
            return
        title, module, class_name = PAGES[view]
        try:
            page_class = getattr(import_module(module), class_name)
            page = page_class(self._host, served=self._served)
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
            page.update()

    def close(self) -> None:
        self._importing.cancel()
        for page in self._built.values():
            page.close()


def _import_page(view: str) -> Steps:
    with suppress(Exception):  # ``build`` meets the same error, and reports it
        import_module(PAGES[view].module)
    _imported_views.add(view)
    yield None
