"""Set how much data is accepted. Each limit is checked before the memory is taken."""

from explorer.checks import InputError

FILE_BYTES = 1_000_000_000  # one file, as it is stored
UNPACKED_BYTES = 2_000_000_000  # one file once unpacked, and all trials once cut
TRIALS = 20_000
FEATURES = 256
CHANNELS = 512
SPARE_COLUMNS = 64  # allowed on top of the channels, for labels, clocks, counters and triggers
LINES = 10_000_000  # in a text file
EVENTS = 500_000
FILES = 20_000  # in a folder or a zip

UNPACKS = "It would unpack to"  # how ``check_bytes`` starts its message about a compressed file


def check_bytes(n_bytes: float, what: str, limit: int | None = None) -> None:
    """Raise if a size is over ``limit``, by default ``UNPACKED_BYTES``. ``what`` starts the message: "The file is"."""
    limit = limit or UNPACKED_BYTES
    if n_bytes > limit:
        raise InputError(
            f"{what} {n_bytes / 1e6:,.0f} MB, over the limit of {limit / 1e6:,.0f} MB. "
            "Split the recording, drop channels or lower its sampling rate.",
            kind="too_large",
        )


def check_count(count: int, what: str, limit: int) -> None:
    """Raise if there are more than ``limit`` of something. ``what`` is its name in the plural, such as "trials"."""
    if count > limit:
        raise InputError(f"There are {count:,} {what}, over the limit of {limit:,}. Use fewer.", kind="too_large")


def check_columns(count: int, what: str) -> None:
    """Raise if there are too many columns or channels, before it is known which of them are EEG."""
    if count > CHANNELS + SPARE_COLUMNS:
        raise InputError(
            f"There are {count:,} {what}, and the limit is {CHANNELS:,} channels. Use fewer.", kind="too_large"
        )
