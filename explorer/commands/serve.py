"""``bci-explorer`` alone: open the app."""

import gc
from argparse import Namespace


def main(arguments: Namespace) -> None:
    gc.disable()  # while the libraries load, it would find nothing
    try:
        from explorer.ui import server

        server.serve(arguments.port, browser=not arguments.no_browser)
    finally:
        gc.enable()
