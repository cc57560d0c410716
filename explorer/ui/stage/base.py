"""Define what Explorer and Stage share: the scores, the paused trial, a size, references and snapshots."""

from collections.abc import Mapping
from functools import cache, partial
from numbers import Integral
from typing import Any, ClassVar, cast

import pandas as pd
import panel as pn
import param
from panel.io.notebook import load_notebook
from param.parameterized import batch_call_watchers, edit_constant, resolve_value

from explorer.checks import InputError
from explorer.notebook_scripts import ensure_scripts
from explorer.notices import without_hints
from explorer.ui.references import References
from explorer.ui.stage.runs import Run
from explorer.ui.stage.shell import Shell
from explorer.ui.stage.snapshot import Playback, Snapshot
from explorer.ui.stage.updater import StageUpdater

SIZE_PARAMETERS = ("height", "width", "sizing_mode")
SIZING_MODES = ("fixed", "stretch_width", "stretch_height", "stretch_both")
MIN_PIXELS = 250
HIDDEN = -1  # the precedence of a parameter that ``pn.Param`` makes no widget for
_SCORE_COLUMNS = ("method", "error", "low", "high", "label", "note")


class CurrentScores(param.DataFrame):
    """A table that is never out of date when read.

    Methods are replayed in the background, so that sliders stay quick. Reading this waits for them.
    """

    def __get__(self, obj: Any, objtype: Any = None) -> Any:
        if obj is not None and obj._updater is not None:
            obj._updater.finish()
        return super().__get__(obj, objtype)


def score_table(run: Run | None) -> pd.DataFrame:
    """Return the scoreboard of a run whose methods have all been replayed."""
    rows = []
    for panel in cast(list[dict[str, Any]], run.scene["methods"] if run else []):
        low, high = panel.get("interval", (None, None))
        note = panel.get("message") or panel.get("flag", "")
        rows.append((panel["key"], panel.get("error"), low, high, panel["label"], note))
    return pd.DataFrame(rows, columns=_SCORE_COLUMNS).astype(dict.fromkeys(("error", "low", "high"), float))


@cache
def _load_panel_extension() -> None:
    pn.extension(inline=True)


class StageViewer(pn.viewable.Viewer):
    """A Viewer that holds a stage.

    A subclass adds the parameters ``layout``, ``focus``, ``trial`` and ``speed``, calls ``_connect`` once its shell
    exists, and defines ``_send_state``. Every value that is assigned to a parameter goes through ``_checked``.
    """

    scores = CurrentScores(default=None, constant=True, precedence=HIDDEN, doc="Each method's error on the whole run.")
    notice = param.String("", precedence=HIDDEN, doc="The message on show, if any.")
    height = param.Integer(None, bounds=(MIN_PIXELS, None), precedence=HIDDEN, doc="In pixels.")
    width = param.Integer(None, bounds=(MIN_PIXELS, None), precedence=HIDDEN, doc="In pixels.")
    sizing_mode: Any = param.Selector(objects=[None, *SIZING_MODES], precedence=HIDDEN, doc="As in Panel.")

    layout: Any
    focus: Any
    trial: Any
    speed: Any

    _default_height: ClassVar[int]
    _default_width: ClassVar[int]  # for a sizing mode that needs a width, if none is given
    _has_headline: ClassVar[bool]
    # A user's method may give a knob the name of a parameter above. The knob then takes its place.
    _knob_names: ClassVar[frozenset[str]] = frozenset()
    _updater: Any = None
    _references: References | None = None

    def _connect(self, shell: Shell, arguments: Mapping[str, object]) -> None:
        """Start serving the shell, and following any references among the constructor's arguments."""
        ensure_scripts(_load_panel_extension, partial(load_notebook, inline=True))
        self._n_seeks = 0  # the page moves its playhead to ``trial`` whenever this changes
        self._trial_is_from_page = False
        self._updater = StageUpdater(shell, self._report, self._send_state, self._publish_scores)
        self._publish_scores(None)
        shell.take_snapshot = self._take_snapshot
        self._references = References(self._store, self._report)
        for name, value in arguments.items():
            self._references.follow(name, value)

    def snapshot(self) -> Snapshot:
        """Return the stage as it is now, in a form that is saved with a notebook.

        An output keeps the picture from when its cell ran. To keep a later one, make this the last line of a cell.

        Returns
        -------
        Snapshot
            It plays and scrubs without Python or a network. Its ``png`` and ``html`` can be written to files.

        Examples
        --------
        >>> import explorer
        >>> explorer.Stage(explorer.simulate(n_test=50), ["static"]).snapshot().png[1:4]
        b'PNG'
        """
        snapshot = self._take_snapshot()
        if snapshot is None:
            raise InputError(f"The stage is empty, so there is nothing to store. {self.notice}".strip())
        return snapshot

    def close(self) -> None:
        """Stop all work, and stop following widgets."""
        assert self._references is not None
        self._references.close()
        self._updater.close()

    def __setattr__(self, name: str, value: object) -> None:
        if name not in self.param:
            super().__setattr__(name, value)
            return
        self._store(name, resolve_value(value))
        if self._references:
            self._references.follow(name, value)

    def _checked(self, name: str, value: Any) -> object:
        """Return the value to store in a parameter, or raise an InputError."""
        if name in ("height", "width") and value is not None:
            if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < MIN_PIXELS:
                raise InputError(f"{name} must be a whole number of pixels, at least {MIN_PIXELS}, but is {value!r}.")
            return int(value)
        if name == "sizing_mode" and value not in (None, *SIZING_MODES):
            raise InputError(f"sizing_mode is {value!r:.40}. Choose from {', '.join(SIZING_MODES)}.")
        return value

    def _store(self, name: str, value: object) -> None:
        """Check a plain value and set the parameter. Unlike an assignment, this goes on following its reference."""
        super().__setattr__(name, self._checked(name, value))

    def _update(self, values: Mapping[str, object]) -> bool:
        """Set the parameters that differ from these values, all at once, and return whether any did."""
        changed = {name: value for name, value in values.items() if value != self._value(name, value)}
        with batch_call_watchers(self):  # ``param.update`` would read ``scores``, and so wait for the methods
            for name, value in changed.items():
                self._store(name, value)
        return bool(changed)

    def _value(self, name: str, default: object) -> Any:
        return getattr(self, name, default)

    def _size(self) -> dict[str, Any]:
        """Return ``height``, ``width`` and ``sizing_mode`` for a Panel component. What is not given is stretched."""
        height, width, sizing_mode = map(self._size_setting, SIZE_PARAMETERS)
        if sizing_mode is None:
            sizing_mode = "fixed" if width else "stretch_width"
        stretches_height = sizing_mode in ("stretch_height", "stretch_both")
        stretches_width = sizing_mode in ("stretch_width", "stretch_both")
        return {
            "height": None if stretches_height else height or self._default_height,
            "width": None if stretches_width else width or self._default_width,
            "min_height": (height or MIN_PIXELS) if stretches_height else None,
            "sizing_mode": sizing_mode,
        }

    def _size_setting(self, name: str) -> Any:
        return None if name in self._knob_names else getattr(self, name)

    def _note_trial(self, trial: int, seeks: int) -> None:
        """Take the trial that the page has paused on, unless Python has sent it elsewhere meanwhile."""
        if seeks != self._n_seeks or trial == self.trial:
            return
        self._trial_is_from_page = True
        try:
            self._store("trial", trial)
        finally:
            self._trial_is_from_page = False

    def _follow_trial(self) -> None:
        """Move the page's playhead to ``trial``, unless that is where the value came from."""
        if not self._trial_is_from_page:
            self._n_seeks += 1
        self._trial_is_from_page = False  # a user's watcher may set ``trial`` again

    def _publish_scores(self, run: Run | None) -> None:
        if "scores" not in self._knob_names:
            with edit_constant(self):
                self._store("scores", score_table(run))

    def _take_snapshot(self) -> Snapshot | None:
        self._updater.finish()
        if self._updater.run is None:
            return None
        return Snapshot(
            self._updater.run.scene,
            self._playback(),
            title=self._describe(self._updater.run),
            height=self._size()["height"] or self._default_height,
            has_headline=self._has_headline,
        )

    def _describe(self, run: Run) -> str:
        """Return the line that says what a snapshot of this run shows."""
        return repr(self)

    def _playback(self) -> Playback:
        return {"layout": self.layout, "focus": self.focus, "trial": self.trial, "speed": self.speed}

    def _report(self, message: str) -> None:
        self._store("notice", without_hints(message))
        self._send_state()

    def _send_state(self) -> None:
        raise NotImplementedError
