"""Moves handlers onto the server's event loop, where all of the app's state is changed.

Bokeh 3.10 and later build a session, and deliver clicks and messages, in worker threads. Our jobs report on the event
loop, so a handler that stayed in its thread would race with them.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from weakref import WeakKeyDictionary

import panel as pn
from bokeh.document import Document

# The calls that are waiting for the event loop, for each visitor's document.
_waiting: WeakKeyDictionary[Document, deque[Callable[[], object]]] = WeakKeyDictionary()


def is_in_session() -> bool:
    """Return whether this code is running for a visitor of a server, and not in a notebook or a script."""
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def is_running() -> bool:
    """Return whether this thread runs an event loop."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def on_event_loop(handler: Callable[..., object]) -> Callable[..., None]:
    """Wrap a handler so that, on a server, it runs on the event loop. A visitor's calls keep their order."""

    def wrapped(*arguments: object) -> None:
        if not is_in_session():
            handler(*arguments)
            return
        document = pn.state.curdoc
        assert document is not None
        waiting = _waiting.setdefault(document, deque())
        waiting.append(partial(handler, *arguments))

        def run_waiting() -> None:
            while waiting:
                waiting.popleft()()

        async def run_on_loop() -> None:
            run_waiting()

        if is_running():
            run_waiting()
        else:
            pn.state.execute(run_on_loop)  # Panel runs a coroutine on the event loop

    return wrapped
