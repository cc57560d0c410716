"""Serves the app on this machine, for ``bci-explorer`` with no command.

The methods take seconds to import. So the server starts first, and imports them while the browser is starting.
"""

import asyncio
import errno
import gc
import signal
import threading
import webbrowser
from concurrent.futures import Future
from importlib import import_module
from types import FrameType, ModuleType
from typing import TYPE_CHECKING, Any, cast

import panel as pn
from panel.io.state import set_curdoc

from explorer.checks import InputError
from explorer.ui import workers
from explorer.ui.stage.app_shell import frame

if TYPE_CHECKING:
    from panel.io.server import Server
    from tornado.platform.asyncio import BaseAsyncIOLoop

DEFAULT_PORT = 5006
N_PORTS_TO_TRY = 50

_page_module: Future[ModuleType] = Future()


def _import_app() -> None:
    try:
        _page_module.set_result(import_module("explorer.ui.served_page"))
    except BaseException as error:
        _page_module.set_exception(error)
    finally:
        gc.freeze()  # or each collection, which Bokeh runs when a page closes, would scan all the libraries' objects
        gc.enable()


def _visitor_layout(lessons: str | None) -> pn.Column:
    """Return a new visitor's layout at once. If the app is still being imported, the layout is filled in later."""
    layout = frame()
    document = pn.state.curdoc

    async def fill_when_imported() -> None:
        module = await asyncio.wrap_future(_page_module)
        with set_curdoc(document):
            module.build_page(layout, lessons, local=True)

    if _page_module.done():
        _page_module.result().build_page(layout, lessons, local=True)
    else:
        pn.state.onload(fill_when_imported)
    return layout


def _listen(port: int, lessons: str | None) -> "Server":
    server = pn.serve(
        lambda: _visitor_layout(lessons),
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
    return cast("Server", server)


def serve(port: int | None, *, browser: bool, lessons: str | None = None) -> None:
    """Serve on loopback until interrupted. Without a port, take the first free one from 5006."""
    pn.extension()
    candidates = [port] if port else range(DEFAULT_PORT, DEFAULT_PORT + N_PORTS_TO_TRY)
    for candidate in candidates:
        try:
            server = _listen(candidate, lessons)
            break
        except OSError as error:
            reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
    else:
        raise InputError(f"Port {candidate} {reason}. Choose another.", kind="unavailable", option="port")
    workers.STUDIES.submit(_import_app)
    address = f"http://localhost:{candidate}/"
    print(f"BCI Drift Explorer is at {address} (Ctrl+C stops it).", flush=True)
    server.start()
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    _run_until_signal(server)


def _run_until_signal(server: "Server") -> None:
    """Run the event loop until a signal comes, then stop the server and pass the signal to its earlier handler.

    The signal takes effect between two tasks, because a task that it broke into would log a traceback.
    """
    loop = cast("BaseAsyncIOLoop", server.io_loop).asyncio_loop
    earlier_handlers: dict[int, Any] = {}
    received = []

    def stop(number: int, stack_frame: FrameType | None) -> None:
        received.append(number)
        signal.signal(number, earlier_handlers[number])
        loop.call_soon_threadsafe(loop.stop)

    if threading.current_thread() is threading.main_thread():  # no other thread may set handlers
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)  # Windows has no SIGHUP
            if number and callable(signal.getsignal(number)):
                earlier_handlers[number] = signal.signal(number, stop)
    try:
        server.io_loop.start()
    finally:
        server.stop()
    for number in received:
        signal.raise_signal(number)
