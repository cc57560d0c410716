"""What a view is handed, so that it need not know the viewer."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from explorer.records import Dataset
from explorer.ui.provenance import Provenance


class Host(Protocol):
    data: Dataset | None
    holds_uploads: bool
    """Whether a lost connection would cost the visitor their files."""

    @property
    def on_stage(self) -> tuple[Dataset | None, Provenance]:
        """``data`` and how it was made; or, while the source is a stream, that stream's trials so far and theirs."""

    @property
    def settings(self) -> dict[str, Any]:
        """Those of the view on show."""

    def settings_of(self, owner: str) -> dict[str, Any]:
        """Those of "live", "lessons" or "data", whichever view is on show."""

    def apply(self, changes: Mapping[str, Any], notices: Iterable[str] = ()) -> None:
        """Change the settings of the view on show; or, if ``view`` is among the changes, open that and change its."""

    def apply_in(self, owner: str, changes: Mapping[str, Any], notices: Iterable[str] = ()) -> None:
        """Change the methods or knobs of "live", "lessons" or "data", whichever view is on show."""

    def offer_data(self, data: Dataset, provenance: Provenance, decoder_data: Dataset | None) -> None:
        """Make these the loaded data, without putting them on any view's stage."""
