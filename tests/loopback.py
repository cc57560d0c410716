"""Keep LSL on this machine: by its configuration, and where that is permitted by a network that has only loopback.

Usage: python tests/loopback.py COMMAND...
"""

import ctypes
import os
import socket
import struct
import sys
from pathlib import Path

NEW_NETWORK, SET_FLAGS, UP = 0x40000000, 0x8914, 0x49  # Linux's CLONE_NEWNET, SIOCSIFFLAGS and a loopback's flags


def confine():
    """For this thread, and the threads and programs that it starts."""
    os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_loopback.cfg").resolve())
    if sys.platform == "linux" and ctypes.CDLL(None).unshare(NEW_NETWORK) == 0:
        import fcntl

        with socket.socket() as handle:
            fcntl.ioctl(handle, SET_FLAGS, struct.pack("16sH22x", b"lo", UP))


if __name__ == "__main__":
    confine()
    os.execvp(sys.argv[1], sys.argv[1:])
