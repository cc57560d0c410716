"""The ``bci-explorer`` command."""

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


def _leave(number: int, frame: object) -> None:
    """Exit in good order when the terminal closes, so that uploads and unpacked files are deleted."""
    raise SystemExit(128 + number)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input gives a message on stderr and exit status 2."""
    for stream in (sys.stdout, sys.stderr):  # a Windows console cannot show every name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for name in ("SIGHUP", "SIGTERM"):
        number = getattr(signal, name, None)
        if (
            number
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(number) == signal.SIG_DFL
        ):
            signal.signal(number, _leave)
    arguments = build_parser().parse_args(argv)
    arguments.line = command_line(["bci-explorer", *(sys.argv[1:] if argv is None else argv)])
    arguments.owns_process = argv is None
    if arguments.owns_process:  # MNE would spend a quarter of a minute compiling to model one small head
        os.environ.setdefault("MNE_USE_NUMBA", "false")
    try:
        if arguments.lessons and arguments.command not in (None, "export"):
            raise InputError("--lessons goes with the app, or with export --course. Leave it out.")
        import_module(f"explorer.commands.{arguments.command or 'serve'}").main(arguments)
    except InputError as error:
        print(f"bci-explorer: {for_command_line(error.notice)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130 if arguments.command else 0
    except BrokenPipeError:  # as in `bci-explorer run | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


if __name__ == "__main__":
    sys.exit(main())
