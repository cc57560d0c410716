"""``bci-explorer play``: recordings as LSL streams."""

from argparse import Namespace

from explorer.commands.console import given, notify
from explorer.commands.parser import READING_FLAGS
from explorer.stream import lsl, play


def main(arguments: Namespace) -> None:
    if not arguments.network and arguments.owns_process and not (arguments.files and lsl.has_own_configuration()):
        lsl.stay_on_this_machine()
    play(arguments.files or None, notify=notify, **given(arguments, [*READING_FLAGS, "labels", "speed", "name"]))
    notify("That was the end of the recording.")
