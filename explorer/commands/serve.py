"""``bci-explorer`` alone: open the app."""

import atexit
import gc
import os
import sys
from argparse import Namespace

PATIENCE = 2.0  # seconds for which stopping waits for work that is under way


def main(arguments: Namespace) -> None:
    if arguments.lessons:
        from explorer.commands.console import notify
        from explorer.ui.lesson_files import read_lessons

        read_lessons(arguments.lessons, notify)  # a mistake is told here. Each visit reads the file again
    gc.disable()  # while the libraries load, it would find nothing
    try:
        from explorer.ui import server

        server.serve(arguments.port, browser=not arguments.no_browser, lessons=arguments.lessons)
    except (KeyboardInterrupt, SystemExit) as stop:
        _end_work(arguments, getattr(stop, "code", 0))
        raise
    finally:
        gc.enable()
    _end_work(arguments, 0)


def _end_work(arguments: Namespace, status: int) -> None:
    """On its way out Python would wait for every job, and one that is compiling or reading cannot be interrupted."""
    from explorer.ui import workers

    run_exit_handlers = getattr(atexit, "_run_exitfuncs", None)  # private. Without it, we leave by the slow way
    if arguments.owns_process and not workers.wind_down(PATIENCE) and run_exit_handlers:
        run_exit_handlers()  # deletes the uploads
        sys.stdout.flush()
        os._exit(status)
