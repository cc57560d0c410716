"""Runs work off the event loop, so that its results never arrive out of order.

A job is a generator. The code up to each ``yield`` is a step, which runs in a thread. What the step yields is handed to
a callback on the event loop, where it is safe to change the page. A job can be replaced between two steps, so long
work yields None now and then. In a script, which has no event loop, the job simply runs to its end:

>>> def job():
...     yield "coarse result"
...     yield "fine result"
>>> LatestJobRunner(STUDIES, report=print).run(job(), print)
coarse result
fine result
"""

import asyncio
import logging
import threading
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from explorer.checks import InputError
from explorer.ui import event_loop

Steps = Generator[Any, None, None]

# Shared by all visitors. Each kind of work has its own threads, so none can hold up a quicker kind.
LIVE = ThreadPoolExecutor(2, "live")
SLOW_METHODS = ThreadPoolExecutor(2, "slow")
AVERAGES = ThreadPoolExecutor(1, "averages")
PLOTS = ThreadPoolExecutor(1, "plots")  # one, since HoloViews keeps its options in a global store
STUDIES = ThreadPoolExecutor(4, "studies")
MAX_STREAMS = 12
STREAMS = ThreadPoolExecutor(MAX_STREAMS, "streams")  # each live session keeps one waiting for samples

_DONE = object()  # what ``next`` returns for a job that has ended


class _QueuedJob(NamedTuple):
    steps: Steps
    apply: Callable[[Any], None]


def wind_down(seconds: float) -> bool:
    """Drop every waiting job, and take no more. Return whether the running ones ended within this time."""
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
    """Runs one job at a time, for one visitor.

    A new job ends the current one after its step, and replaces any that waits.

    Parameters
    ----------
    pool : ThreadPoolExecutor
        The threads that the steps run in.
    report : callable
        Takes the message of a job that fails.
    keep_stale : bool, default False
        Whether to apply the step that was running when a newer job came. A dragged slider then shows every result
        that there was time for, in order.
    delay : float, default 0
        Seconds for which a job waits to be replaced before it starts.
    """

    def __init__(
        self,
        pool: ThreadPoolExecutor,
        report: Callable[[str], None],
        *,
        keep_stale: bool = False,
        delay: float = 0,
    ) -> None:
        self._pool = pool
        self._report = report
        self._keep_stale = keep_stale
        self._delay = delay
        self._latest: _QueuedJob | None = None
        self._task: asyncio.Task[None] | None = None

    def run(self, steps: Steps, apply: Callable[[Any], None]) -> None:
        """Start a job, and call ``apply`` with each thing that it yields."""
        if event_loop.is_running():
            self._latest = _QueuedJob(steps, apply)
            self._start()
        elif event_loop.is_in_session():  # but in one of the server's worker threads
            self._latest = _QueuedJob(steps, apply)
            event_loop.on_event_loop(self._start)()
        else:  # a script
            try:
                for result in steps:
                    apply(result)
            except InputError as error:
                self._report(error.notice)

    def _start(self) -> None:
        if self._task is None:
            self._task = asyncio.create_task(self._run_jobs())

    @property
    def idle(self) -> bool:
        """Whether no job is wanted. The last step of a cancelled one may still be running."""
        return self._latest is None

    def cancel(self) -> None:
        self._latest = None

    async def _run_jobs(self) -> None:
        try:
            while job := self._latest:
                await asyncio.sleep(self._delay)
                try:
                    await self._run_steps(job)
                except Exception as error:
                    if job is self._latest:
                        self._report(_failure_message(error))
                job.steps.close()
                if job is self._latest:
                    self._latest = None
        finally:
            self._task = None

    async def _run_steps(self, job: _QueuedJob) -> None:
        """Run the job until it ends, is replaced or is cancelled."""
        loop = asyncio.get_running_loop()
        while job is self._latest:
            result = await loop.run_in_executor(self._pool, next, job.steps, _DONE)
            if result is _DONE:
                return
            is_cancelled = self._latest is None
            if job is self._latest or (self._keep_stale and not is_cancelled):
                job.apply(result)


def _failure_message(error: Exception) -> str:
    if isinstance(error, InputError):
        return error.notice
    logging.getLogger("explorer").error("A job failed", exc_info=error)
    return f"That failed unexpectedly ({type(error).__name__}), and the picture is unchanged. The log has the details."
