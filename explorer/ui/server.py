"""Serving the app on this machine, for ``bci-explorer`` with no command."""

import asyncio
import errno
import gc
import signal
import threading
import webbrowser
from concurrent.futures import Future
from importlib import import_module
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from explorer.checks import InputError
from explorer.ui import (
    workers,
)
from explorer.ui.stage.app_shell import frame

USUAL_PORT = 5006

_loaded: Future[Any] = Future()


def _load() -> None:
    """Import the methods while the browser starts and fetches its scripts."""
    try:
        _loaded.set_result(import_module("explorer.ui.viewer"))
    except BaseException as error:
        _loaded.set_exception(error)
    finally:
        gc.freeze()  # or each collection, which Bokeh runs when a page closes, would walk all the libraries' objects
        gc.enable()


def visit(lessons: str | None) -> pn.Column:
    layout, document = frame(), pn.state.curdoc

    async def fill() -> None:
        viewer = await asyncio.wrap_future(_loaded)
        with set_curdoc(document):
            viewer.page(layout, lessons, local=True)

    if _loaded.done():
        _loaded.result().page(layout, lessons, local=True)
    else:
        pn.state.onload(fill)
    return layout


def _listen(port: int, lessons: str | None) -> Any:
    return pn.serve(
        lambda: visit(lessons),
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


def serve(port: int | None, *, browser: bool, lessons: str | None = None) -> None:
    """Serve on loopback until interrupted. Without a port, take the first free one from 5006."""
    pn.extension()
    for candidate in [port] if port else range(USUAL_PORT, USUAL_PORT + 50):
        try:
            server = _listen(candidate, lessons)
            break
        except OSError as error:
            reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
    else:
        raise InputError(f"Port {candidate} {reason}. Choose another with --port.")
    workers.STUDIES.submit(_load)
    address = f"http://localhost:{candidate}/"
    print(f"BCI Drift Explorer is at {address} (Ctrl+C stops it).", flush=True)
    server.start()
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    _run(server)


def _run(server: Any) -> None:
    """Until a signal comes. It takes effect between two tasks, since one that it broke into would log a traceback."""
    loop, handlers, received = server.io_loop.asyncio_loop, dict[int, Any](), []

    def stop(number: int, frame: Any) -> None:
        received.append(number)
        signal.signal(number, handlers[number])
        loop.call_soon_threadsafe(loop.stop)

    for name in ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ():
        if (number := getattr(signal, name, None)) and callable(signal.getsignal(number)):
            handlers[number] = signal.signal(number, stop)
    try:
        server.io_loop.start()
    finally:
        server.stop()
    for number in received:
        signal.raise_signal(number)
