"""The entry point of ``bci-explorer``: parse the flags, run the command's module, and give an exit status."""

import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from importlib import import_module

from explorer.checks import InputError
from explorer.commands.parser import build_parser
from explorer.notices import for_command_line
from explorer.shell import command_line

BAD_INPUT_STATUS = 2  # as argparse gives for a bad flag
SIGNAL_STATUS_BASE = 128  # shells report a program that a signal ended as 128 plus the signal's number


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Bad input gives a message on stderr and status 2.

    Without ``argv``, the flags are those of this process, and the command may change settings of the whole process.
    """
    _escape_unprintable_characters()
    _exit_cleanly_on_termination()
    arguments = build_parser().parse_args(argv)
    arguments.command_line = command_line(["bci-explorer", *(sys.argv[1:] if argv is None else argv)])  # for reports
    arguments.owns_process = argv is None
    if arguments.owns_process:  # MNE would spend a quarter of a minute compiling to model one small head
        os.environ.setdefault("MNE_USE_NUMBA", "false")
    try:
        if arguments.lessons and arguments.command not in (None, "export", "grade"):
            raise InputError("--lessons goes with the app, with export --course or with grade. Leave it out.")
        # Only the chosen command is imported, so that --help need not wait for the heavy libraries.
        import_module(f"explorer.commands.{arguments.command or 'serve'}").main(arguments)
    except InputError as error:
        print(f"bci-explorer: {for_command_line(error.notice)}", file=sys.stderr)
        return BAD_INPUT_STATUS
    except KeyboardInterrupt:
        if arguments.command is None:  # Ctrl+C is the normal way to stop the app
            return 0
        return SIGNAL_STATUS_BASE + signal.SIGINT
    except BrokenPipeError:  # as in `bci-explorer run | head`
        # Python flushes stdout as it exits, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _escape_unprintable_characters() -> None:
    """Print an escape, and do not fail, where the console cannot show a character. A Windows console often cannot."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _exit_cleanly_on_termination() -> None:
    """Turn a closed terminal or a kill into a normal exit, so that uploads and unpacked files are deleted."""
    if threading.current_thread() is not threading.main_thread():  # only that thread may set a handler
        return
    for name in ("SIGHUP", "SIGTERM"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _exit_on_signal)


def _exit_on_signal(number: int, frame: object) -> None:
    raise SystemExit(SIGNAL_STATUS_BASE + number)


if __name__ == "__main__":
    sys.exit(main())
