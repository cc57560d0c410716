"""What a view is handed, so that it need not know the viewer."""

from collections.abc import Iterable, Mapping
from typing import Any, Protocol

from explorer.records import Dataset
from explorer.ui.origin import Origin


class Host(Protocol):
    data: Dataset | None
    origin: Origin
    """How ``data`` was made."""
    holds_uploads: bool
    """Whether a lost connection would cost the visitor their files."""

    @property
    def on_stage(self) -> tuple[Dataset | None, Origin]:
        """``data`` and ``origin``; or, while the source is a stream, that stream's trials so far and theirs."""

    @property
    def settings(self) -> dict[str, Any]: ...

    def apply(self, changes: Mapping[str, Any], notices: Iterable[str] = ()) -> None: ...
