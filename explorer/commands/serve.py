"""``bci-explorer`` alone: open the app."""

from argparse import Namespace

from explorer.ui import server


def main(arguments: Namespace) -> None:
    server.serve(arguments.port, browser=not arguments.no_browser)
