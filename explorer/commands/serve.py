"""``bci-explorer`` with no command: serve the app, and open it in a browser."""

import atexit
import gc
import os
import sys
from argparse import Namespace

SHUTDOWN_WAIT_SECONDS = 2.0  # for background jobs that are under way


def main(arguments: Namespace) -> None:
    if arguments.lessons:
        from explorer.commands.console import notify
        from explorer.ui.lesson_files import read_lessons

        read_lessons(arguments.lessons, notify)  # only to report mistakes now. Each visit reads the file again
    gc.disable()  # while the libraries load, collecting garbage would take time and free nothing
    try:
        from explorer.ui import server

        server.serve(arguments.port, browser=not arguments.no_browser, lessons=arguments.lessons)
    except (KeyboardInterrupt, SystemExit) as stop:
        _stop_background_jobs(arguments, exit_status=getattr(stop, "code", 0))
        raise
    finally:
        gc.enable()
    _stop_background_jobs(arguments, exit_status=0)


def _stop_background_jobs(arguments: Namespace, exit_status: int) -> None:
    """Wait briefly for the background jobs, and end the process at once if any is still running.

    A normal exit would wait for every job, and one that is compiling or reading a file cannot be interrupted.
    """
    from explorer.ui import workers

    if not arguments.owns_process:
        return
    all_jobs_ended = workers.wind_down(SHUTDOWN_WAIT_SECONDS)
    run_exit_handlers = getattr(atexit, "_run_exitfuncs", None)  # private to Python. Without it, the exit is normal
    if not all_jobs_ended and run_exit_handlers:
        run_exit_handlers()  # deletes the uploads, which os._exit would leave behind
        sys.stdout.flush()
        os._exit(exit_status)
