"""Clean the codes of a trigger port, whose value is the sum of its lines: 1, 2, 4 and so on.

Two faults of the hardware would make false cues. Lines may switch a sample apart, so that code 3 shows as 1 at first:

>>> without_glitches(np.array([0, 1, 1, 1, 0, 1, 3, 3, 3, 0])).tolist()
[0, 1, 1, 1, 0, 3, 3, 3, 3, 0]

And a line that is not in use may stick on, which adds its value to every later code:

>>> stuck_lines(np.array([0, 1, 0, 2, 0, 256, 257, 256, 258, 256, 257, 256]))
256
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Ints

MAX_CODE_IN_VOLTS = 0.1  # a channel whose values all stay below this was scaled from microvolts to volts
MIN_SAMPLES_PER_CHANGE = 10  # on average. A channel that changes more often is an analogue signal
CHANGES_ALWAYS_ALLOWED = 10  # however short the channel is
UPPER_LINES = 0xFF00  # the bits of a 16-line trigger port that are often left unwired, and then read as on
N_LOWER_LINES = 8
MAX_DISTANCE_OF_SPIKE = 0.6  # of the usual time between pulses. A spike between two is within half that of one
LONGEST_GLITCH = 2  # samples
MIN_PULSE_BESIDE_SPIKES = 8  # samples. Where a code usually lasts so long, a single sample of it is noise
MIN_CHANGES_WHILE_STUCK = 6  # of the other lines, each time that the stuck one is on: three pulses
MIN_RESTS = 3  # a column rests at 0 if it goes there at least so many times
N_RECENT_CODES = 9  # that a step down is compared with


def whole_codes(values: NDArray[np.number]) -> Ints | None:
    """Return a channel's values as whole codes, or None if it is an analogue signal, whatever its name."""
    levels = np.nan_to_num(values.astype(np.float64))
    if 0 < np.abs(levels).max() < MAX_CODE_IN_VOLTS:  # the file types it as EEG, so the reader converted it to volts
        levels = levels * 1e6
    codes = np.round(levels).astype(np.int64)
    n_changes = np.count_nonzero(np.diff(codes))
    if n_changes > max(len(codes) // MIN_SAMPLES_PER_CHANGE, CHANGES_ALWAYS_ALLOWED):
        return None
    return codes


def runs_of(codes: Ints) -> tuple[Ints, Ints]:
    """Return the code and the length of each run of equal codes."""
    starts = np.r_[0, np.flatnonzero(np.diff(codes)) + 1]
    return codes[starts], np.diff(np.r_[starts, len(codes)])


def unwired_lines(codes: Ints) -> int:
    """Return the sum of the upper lines that are on throughout."""
    return int(np.bitwise_and.reduce(codes)) & UPPER_LINES if codes.min() > 0 else 0


def stuck_lines(codes: Ints) -> int:
    """Return the sum of the upper lines that stay on through many cues, where the same cues also occur without them.

    The lower eight lines carry what the software sends, so one that stays on there may well mark a block on purpose.
    """
    runs, _ = runs_of(codes)
    stuck = 0
    for line in (1 << bit for bit in range(N_LOWER_LINES, int(runs.max()).bit_length())):
        is_on = (runs & line) > 0
        states, n_runs = runs_of(is_on.astype(np.int64))
        cues_with_and_without = (set(runs[is_on] - line) & set(runs[~is_on])) - {0}
        if len(cues_with_and_without) > 1 and n_runs[states == 1].min() >= MIN_CHANGES_WHILE_STUCK:
            stuck += line
    return stuck


def without_glitches(codes: Ints) -> Ints:
    """Return the codes without those that show only while the lines of another rise or fall, or as a spike."""
    runs, lengths = runs_of(codes)
    before = np.r_[0, runs[:-1]]
    after = np.r_[runs[1:], 0]
    is_brief = (lengths <= LONGEST_GLITCH) & (runs > 0)
    rest = runs[lengths.argmax()]  # on a port that rests at 255, every pulse has only lines of the next code
    is_rising = is_brief & (runs & after == runs) & (after != rest) & (np.r_[lengths[1:], 0] > lengths)
    is_falling = is_brief & (runs & before == runs) & (before != rest) & (np.r_[0, lengths[:-1]] > lengths)
    # A brief code may be sent on purpose before a longer one. Then neither of them is ever seen without the other.
    seen_alone = runs[~(is_rising | is_falling) & ~np.r_[False, is_rising[:-1]]]
    is_rising &= np.isin(runs, seen_alone) | np.isin(after, seen_alone)
    is_falling &= np.isin(runs, seen_alone)

    is_spike = (lengths == 1) & (runs > 0) & (runs != rest) & (before == after)
    is_spike[[0, -1]] = False  # a pulse may be cut short by the end of the file
    for code in np.unique(runs[is_spike]):
        if np.median(lengths[runs == code]) < MIN_PULSE_BESIDE_SPIKES:
            is_spike[runs == code] = False
    starts = np.cumsum(lengths) - lengths
    for i in np.flatnonzero(is_spike):  # one that comes where a trial is due may be a cue that was sent too briefly
        pulse_starts = starts[(runs != after[i]) & ~is_brief]
        is_spike[i] = len(pulse_starts) > 1 and _is_out_of_turn(starts[i], pulse_starts)
    return np.repeat(np.where(is_rising | is_falling | is_spike, after, runs), lengths)


def _is_out_of_turn(sample: int, pulse_starts: Ints) -> bool:
    return bool(np.abs(pulse_starts - sample).min() < MAX_DISTANCE_OF_SPIKE * np.median(np.diff(pulse_starts)))


def is_release(codes: list[int]) -> NDArray[np.bool_]:
    """Return which of a trigger column's successive codes only show a line being released.

    A button on line 4 that is pressed during cue 1 gives 1, 5, 1. The second 1 is no new cue:

    >>> is_release([0, 1, 5, 1, 0, 2, 0]).tolist()
    [False, False, False, True, False, False, False]

    Unlike a trigger channel, a column may hold states, such as fixation and then the cue. So a step down is a release
    only if the code that remains, or the code that went, has occurred since the last 0. And in a column that does not
    rest at 0, every step is a cue.
    """
    released = np.zeros(len(codes), bool)
    if codes.count(0) < MIN_RESTS:
        return released
    recent = deque([0], maxlen=N_RECENT_CODES)
    for i, code in enumerate(codes):
        previous = recent[-1]
        only_clears_bits = 0 < code < previous and (code & previous) == code
        released[i] = only_clears_bits and (code in recent or previous - code in recent)
        if code == 0:
            recent.clear()
        recent.append(code)
    return released
