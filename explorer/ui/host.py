"""Defines the part of Explorer that a view may use, so that no view has to import the viewer."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from explorer.records import Dataset
from explorer.ui.provenance import Provenance
from explorer.ui.settings import Values


class Host(Protocol):
    """The Explorer, as a view sees it. An ``owner`` is "live", "lessons" or "data": see ``view_states``."""

    data: Dataset | None
    """The loaded data, from Your data or from Python."""
    holds_uploads: bool
    """Whether a lost connection would cost the visitor their files."""

    @property
    def on_stage(self) -> tuple[Dataset | None, Provenance]:
        """``data`` and how it was made. While the source is a stream, its trials so far take the place of ``data``."""

    @property
    def settings(self) -> Values:
        """The settings of the view on show."""

    def settings_of(self, owner: str) -> Values:
        """Return the settings of ``owner``, whichever view is on show."""

    def apply(self, changes: Mapping[str, object], notices: Iterable[str] = ()) -> None:
        """Change the settings of the view on show. If ``view`` is among the changes, open that view first."""

    def apply_in(self, owner: str, changes: Mapping[str, object], notices: Iterable[str] = ()) -> None:
        """Change the methods or knobs of ``owner``, whichever view is on show."""

    def offer_data(self, data: Dataset, provenance: Provenance) -> None:
        """Make ``data`` the loaded data, without putting it on any view's stage."""
