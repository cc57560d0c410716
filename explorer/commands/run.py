"""``bci-explorer run``: load a Dataset while the methods compile, and then score them. Or score a saved Decoder.

The heavy libraries take seconds to import. They are imported late, so that the first run ever compiles meanwhile.
"""

import gc
from argparse import Namespace

from explorer.methods import USUAL_METHODS, precompile

USUAL_LOADING_SECONDS = 4  # to import the libraries, read a few recordings and extract their features


def main(arguments: Namespace) -> None:
    if arguments.decoder is not None:
        from explorer.commands import run_decoder

        run_decoder.main(arguments)
        return

    # A comparison replays each method many times, and always includes STATIC.
    with precompile.meanwhile(["static", *(arguments.method or USUAL_METHODS)], USUAL_LOADING_SECONDS):
        from explorer.commands import run_methods

        data, analysis = run_methods.load(arguments)
    run_methods.main(arguments, data, analysis)
    if arguments.owns_process:
        gc.freeze()  # or Python, as it exits, would search all of the compiler's objects for garbage
