"""Put the JavaScript of Bokeh and Panel into a notebook, once, so that widgets and plots need no network.

The libraries are stored in the output of the first cell that needs them. Running that cell again clears its output, so
they are then sent again. Panel and HoloViews would store over 3 MB twice; we store one compressed copy.
"""

import base64
import gzip
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

LIBRARY_CHARACTERS = 1_000_000  # a script this long holds the libraries. Any other that Panel sends is far shorter
_SCRIPT_TYPE = "application/javascript"

# Panel's widgets take their labels' colour from a variable that only ipywidgets defines, and are otherwise black,
# even in a dark theme.
_UNPACKER = """(async () => {
  const style = document.head.appendChild(document.createElement("style"));
  style.textContent = "[data-root-id] { --jp-widgets-label-color: var(--jp-ui-font-color1) }";
  const bytes = Uint8Array.from(atob("%s"), (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = document.createElement("script");
  script.textContent = await new Response(stream).text();
  document.head.append(script);
})();"""


class _CellRun(NamedTuple):
    """One execution of a cell."""

    cell_id: str | None
    """None if the front end does not say."""
    request_id: str | None


_sender: _CellRun | None = None  # the execution whose output holds the libraries


def notebook_kernel() -> Any:
    """Return the Jupyter kernel that this code runs in, or None."""
    ipython = sys.modules.get("IPython")
    return getattr(ipython.get_ipython(), "kernel", None) if ipython else None


def were_sent() -> bool:
    """Return whether ``ensure_scripts`` has sent the libraries from this kernel."""
    return _sender is not None


def ensure_scripts(set_up: Callable[[], object], send: Callable[[], object]) -> None:
    """In a notebook, call ``set_up``, and then ``send`` if the notebook still lacks the libraries.

    ``set_up`` loads an extension if that has not been done. Whether it sends the libraries too depends on what the user
    has loaded before, so we watch what it displays.
    """
    kernel = notebook_kernel()
    if kernel is None:
        return
    request = kernel.get_parent()
    this_run = _CellRun(request.get("metadata", {}).get("cellId"), request.get("header", {}).get("msg_id"))

    def compress_libraries(message: dict[str, Any]) -> dict[str, Any]:
        global _sender
        script = message["content"].get("data", {}).get(_SCRIPT_TYPE, "")
        if len(script) >= LIBRARY_CHARACTERS:
            _sender = this_run
            if sys.modules["panel"].config.comms == "default":  # VS Code and Colab need them at once
                packed = base64.b64encode(gzip.compress(script.encode(), mtime=0)).decode()
                message["content"]["data"] = {_SCRIPT_TYPE: _UNPACKER % packed}
        return message

    publisher = kernel.shell.display_pub
    if not hasattr(publisher, "register_hook"):  # the output is being captured, or the kernel is not ipykernel
        set_up()
        return
    publisher.register_hook(compress_libraries)
    try:
        set_up()
        if _sender is None or (this_run.cell_id and this_run.cell_id == _sender.cell_id and this_run != _sender):
            send()
    finally:
        publisher.unregister_hook(compress_libraries)
