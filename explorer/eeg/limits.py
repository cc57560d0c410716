"""How much data is accepted. Each limit is checked before the memory is taken."""

from explorer.checks import InputError

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 2_000_000_000
TRIALS = 20_000
FEATURES = 256
CHANNELS = 512
SPARE_COLUMNS = 64  # beside the channels: labels, clocks, counters, triggers
LINES = 10_000_000
EVENTS = 500_000
FILES = 20_000

UNPACKS = "It would unpack to"  # what ``check_bytes`` is told of a compressed file


def check_bytes(n_bytes: float, what: str, limit: int | None = None) -> None:
    limit = limit or UNPACKED_BYTES
    if n_bytes > limit:
        raise InputError(
            f"{what} {n_bytes / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB. "
            "Split the recording, drop channels or lower its sampling rate."
        )


def check_count(count: int, what: str, limit: int) -> None:
    if count > limit:
        raise InputError(f"There are {count:,} {what}, over the limit of {limit:,}. Use fewer.")


def check_columns(count: int, what: str) -> None:
    """Before it is known which of them are EEG."""
    if count > CHANNELS + SPARE_COLUMNS:
        raise InputError(f"There are {count:,} {what}, and the limit is {CHANNELS:,} channels. Use fewer.")
