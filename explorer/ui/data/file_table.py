"""Defines the component that draws Your data's files. Like the Dropper, it must exist before a page is first sent."""

from collections.abc import Callable
from typing import ClassVar, Literal, TypedDict

import param
from panel.custom import JSComponent

from explorer.ui import assets
from explorer.ui.event_loop import on_event_loop


class Action(TypedDict):
    """What the visitor did. A part that does not apply is ""."""

    do: Literal["use", "move up", "open", "close", "role", "code", "detect all"]
    file: str
    name: str
    """The item or the code."""
    value: str
    """The use of the file, or the role of the item. For an item, "" leaves its role to be detected."""


class FileTable(JSComponent):
    """Draws the files and their tables of roles. It is one component, since a widget for each row would be slow."""

    state = param.String("null", doc="All that is on show, as JSON. FileCard writes it, and file-list.js reads it.")

    _esm = assets.bundle("file-list.js")
    _stylesheets: ClassVar[list[str]] = [assets.read("file-list.css")]

    def __init__(self, on_action: Callable[[Action], None]) -> None:
        super().__init__(sizing_mode="stretch_width", margin=0)
        self.on_msg(on_event_loop(lambda event: on_action(event.data)))
