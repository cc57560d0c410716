"""Serving the app on this machine, for ``bci-explorer`` with no command."""

import errno
import gc
import threading
import webbrowser
from typing import Any

import panel as pn

from explorer.checks import InputError
from explorer.ui import settings
from explorer.ui.live import Live
from explorer.ui.viewer import page

USUAL_PORT = 5006


def _warm_up() -> None:
    """Load or compile the opening view's kernels while the browser starts."""
    Live(lambda channel, content: None, print).refresh(settings.defaults(), None)
    gc.freeze()  # or each collection, which Bokeh runs when a page closes, would walk all the libraries' objects


def _listen(port: int) -> Any:
    def visit() -> Any:
        return page().__panel__()

    return pn.serve(
        visit,
        port=port,
        address="127.0.0.1",
        title="BCI Drift Explorer",
        location=False,
        show=False,
        start=False,
        verbose=False,
        check_unused_sessions_milliseconds=2000,  # so that uploads go soon after their page
        websocket_origin=[f"localhost:{port}", f"127.0.0.1:{port}"],
    )


def serve(port: int | None, *, browser: bool) -> None:
    """Serve on loopback until interrupted. Without a port, take the first free one from 5006."""
    pn.extension("filedropper")
    for candidate in [port] if port else range(USUAL_PORT, USUAL_PORT + 50):
        try:
            server = _listen(candidate)
            break
        except OSError as error:
            reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
    else:
        raise InputError(f"Port {candidate} {reason}. Choose another with --port.")
    threading.Thread(target=_warm_up, daemon=True).start()
    address = f"http://localhost:{candidate}/"
    print(f"BCI Drift Explorer is at {address} (Ctrl+C stops it).")
    print("The first start ever compiles the methods, which takes about half a minute.", flush=True)
    server.start()
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    try:
        server.io_loop.start()
    finally:
        server.stop()
