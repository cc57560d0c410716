"""Work that runs off the event loop, and whose results never arrive out of order."""

import asyncio
import logging
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from explorer.checks import InputError
from explorer.ui import event_loop

Steps = Generator[Any, None, None]

# Shared by all visitors. Each kind of work has its own threads, so none can hold up a quicker kind.
LIVE = ThreadPoolExecutor(2, "live")
SLOW_METHODS = ThreadPoolExecutor(2, "slow")
AVERAGES = ThreadPoolExecutor(1, "averages")
PLOTS = ThreadPoolExecutor(1, "plots")  # one, since HoloViews keeps its options in a global store
STUDIES = ThreadPoolExecutor(4, "studies")
MOST_STREAMS = 12
STREAMS = ThreadPoolExecutor(MOST_STREAMS, "streams")  # each live session keeps one waiting for samples

_DONE = object()


def wind_down(seconds: float) -> bool:
    """Drop every job that waits, and take no more. True if those that were running ended within this time."""
    pools = (LIVE, SLOW_METHODS, AVERAGES, PLOTS, STUDIES, STREAMS)
    for pool in pools:
        pool.shutdown(wait=False, cancel_futures=True)

    def wait() -> None:
        for pool in pools:
            pool.shutdown()

    waiter = threading.Thread(target=wait, daemon=True)
    waiter.start()
    waiter.join(seconds)
    return not waiter.is_alive()


class LatestJobRunner:
    """Runs one job at a time, for one visitor. A job is a generator: each step runs in a thread, and what it
    yields is applied on the event loop. A new job ends the current one after its step, and replaces any that waits.

    Parameters
    ----------
    report : takes the message of a job that fails.
    keep_stale : apply the step that was running when a newer job came. A dragged slider then shows every result
        that there was time for, in order.
    delay : seconds that a job waits to be replaced before it starts.
    """

    def __init__(
        self,
        pool: ThreadPoolExecutor,
        report: Callable[[str], None],
        *,
        keep_stale: bool = False,
        delay: float = 0,
    ) -> None:
        self._pool, self._report, self._keep_stale, self._delay = pool, report, keep_stale, delay
        self._latest: tuple[Steps, Callable[[Any], None]] | None = None
        self._task: asyncio.Task[None] | None = None

    def run(self, steps: Steps, apply: Callable[[Any], None]) -> None:
        """Start a job. In a script, which has no event loop, it runs to its end here."""
        if event_loop.is_running():
            self._latest = steps, apply
            self._start()
        elif event_loop.is_in_session():  # but in one of the server's worker threads
            self._latest = steps, apply
            event_loop.on_event_loop(self._start)()
        else:
            try:
                for result in steps:
                    apply(result)
            except InputError as error:
                self._report(error.notice)

    def _start(self) -> None:
        if self._task is None:
            self._task = asyncio.create_task(self._drive())

    @property
    def idle(self) -> bool:
        return self._latest is None

    def cancel(self) -> None:
        self._latest = None

    async def _drive(self) -> None:
        loop = asyncio.get_running_loop()
        try:
            while job := self._latest:
                steps, apply = job
                await asyncio.sleep(self._delay)
                try:
                    while job is self._latest:
                        result = await loop.run_in_executor(self._pool, next, steps, _DONE)
                        if result is _DONE:
                            break
                        if job is self._latest or (self._keep_stale and self._latest):
                            apply(result)
                except Exception as error:
                    if job is self._latest:
                        self._report(_message(error))
                steps.close()
                if job is self._latest:
                    self._latest = None
        finally:
            self._task = None


def _message(error: Exception) -> str:
    if isinstance(error, InputError):
        return error.notice
    logging.getLogger("explorer").error("A job failed", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}), and the picture is unchanged. The log has the details."
