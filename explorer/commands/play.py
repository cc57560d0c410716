"""``bci-explorer play``: send recordings as Lab Streaming Layer (LSL) streams."""

from argparse import Namespace

from explorer.commands.console import given_options, notify
from explorer.commands.flags import READING_FLAGS
from explorer.stream import lsl, play


def main(arguments: Namespace) -> None:
    if _should_stay_on_this_machine(arguments):
        lsl.stay_on_this_machine()
    options = given_options(arguments, [*READING_FLAGS, "labels", "speed", "name"])
    play(arguments.files or None, notify=notify, **options)
    notify("That was the end of the recording.")


def _should_stay_on_this_machine(arguments: Namespace) -> bool:
    # LSL is configured once for a whole process, so a program that calls ``cli.main`` keeps its own settings.
    if arguments.network or not arguments.owns_process:
        return False
    # The user's own recordings follow the user's own LSL configuration, if there is one.
    return not (arguments.files and lsl.has_own_configuration())
