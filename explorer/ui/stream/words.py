"""A session's messages, for someone who has no command line."""

import re


def without_flags(message: str) -> str:
    """
    >>> without_flags("calibration_trials (calibration trials) must be 4 or more. Name a folder (--out).")
    'Calibration trials must be 4 or more. Name a folder.'
    """
    message = re.sub(r"^\w+_\w+ \(([^)]+)\)", lambda knob: knob[1].capitalize(), message)
    return re.sub(r" \(--[a-z][^)]*\)", "", message)
