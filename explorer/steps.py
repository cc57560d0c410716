"""Step, the working of one update as ``explain`` returns it, and its stages."""

import textwrap
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from explorer.checks import Floats


@dataclass(frozen=True)
class StepStage:
    """One stage of an update. Its words are plain text, and may hold the names of the classes."""

    name: Literal["arrive", "classify", "share", "move", "boundary"]
    text: str
    """What the method does at this stage, and why."""
    _: KW_ONLY
    headline: str = ""
    """The outcome in one short sentence, where the trial, the means and the boundary do not show it."""
    equations: tuple[str, ...] = ()
    """LaTeX, with this step's numbers in it."""
    symbols: tuple[tuple[str, str], ...] = ()
    """The LaTeX and the meaning of each symbol in the equations."""
    skipped: bool = False
    """Whether the method has nothing to do at this stage."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Step:
    """The working of one update, as ``explain`` returns it."""

    summary: str
    """What happened, in a sentence or two of plain text."""
    equations: tuple[str, ...] = ()
    """LaTeX, with this step's numbers in it."""
    start_means: Floats
    """(2, n_features): where the update started from."""
    means: Floats
    """(2, n_features): where it ended."""
    memberships: Floats
    """(n_window, 2): each class's share of each trial that the update used, the newest trial last."""
    accepted: bool = True
    """False if the method left its model as it was."""
    stages: tuple[StepStage, ...] = ()
    """The five stages of the update, in order. A Step that an older release pickled has none."""
    distances: tuple[float, float] | None = None
    """From the trial to each of ``start_means``, if its memberships were worked out from those."""

    def _mean_rows(self) -> list[tuple[str, str, str]]:
        """Return, for each class, the name of its mean, where the update started, and where it ended."""
        return [(f"Mean of class {c + 1}", _brief(self.start_means[c]), _brief(self.means[c])) for c in range(2)]

    def _repr_html_(self) -> str:
        from explorer.plotting.record_displays import step_html

        return step_html(self)

    def __repr__(self) -> str:
        moves = [f"  {name}: {start} -> {end}" for name, start, end in self._mean_rows()]
        return "\n".join([*textwrap.wrap(f"Step: {self.summary}", 100, subsequent_indent="  "), *moves])


def _brief(vector: Floats, n_shown: int = 4) -> str:
    """Return the first few entries of a vector.

    >>> import numpy as np
    >>> _brief(np.array([1.2345, 20, 3]), 2)
    '(1.23, 20, ...)'
    """
    entries = [f"{value:.3g}" for value in vector[:n_shown]]
    if len(vector) > n_shown:
        entries.append("...")
    return f"({', '.join(entries)})"
