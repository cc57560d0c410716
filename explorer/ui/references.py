"""Keep a parameter equal to a reference: a widget, another parameter, or the result of ``pn.bind`` or ``pn.rx``.

Param can do this itself, with ``allow_refs``. But it drops the reference when the page sets the same parameter, and
only logs an error in a bound function, which would leave a moved slider beside an old picture with no explanation.
"""

from collections.abc import Callable

import param
from param.parameterized import Watcher, resolve_ref, resolve_value

from explorer.checks import InputError
from explorer.notices import join_notices
from explorer.ui.event_loop import on_event_loop


class References:
    """The references of one object.

    Parameters
    ----------
    assign : callable
        Takes a parameter's name and its new value. It may raise an InputError.
    report : callable
        Takes the message when a reference fails or gives a value that is refused, and "" once all work again.
    """

    def __init__(self, assign: Callable[[str, object], None], report: Callable[[str], None]) -> None:
        self._assign = assign
        self._report = report
        self._watchers: dict[str, list[Watcher]] = {}
        self._failures: dict[str, str] = {}

    def follow(self, name: str, reference: object) -> None:
        """Follow this reference in place of the parameter's earlier one. A plain value only ends the earlier one."""
        for watcher in self._watchers.pop(name, []):
            watcher.inst.param.unwatch(watcher)
        if name != "notice":  # which is how failures are reported, and dismissed
            self._note_failure(name, "")

        def update(*events: param.parameterized.Event) -> None:
            try:
                self._assign(name, resolve_value(reference))
            except param.Skip:
                return
            except InputError as error:
                self._note_failure(name, error.notice)
            except Exception as error:
                self._note_failure(name, f"{name} failed with {type(error).__name__}: {error!s:.200}.")
                raise
            else:
                self._note_failure(name, "")

        sources = {(id(source.owner), source.name): source for source in resolve_ref(reference, recursive=True)}
        self._watchers[name] = [
            source.owner.param.watch(on_event_loop(update), source.name) for source in sources.values()
        ]

    def close(self) -> None:
        for name in list(self._watchers):
            self.follow(name, None)

    def _note_failure(self, name: str, message: str) -> None:
        """Record why a reference failed, or with "" that it works. A failure is reported until it is mended."""
        was_failing = self._failures.pop(name, "")
        if message:
            self._failures[name] = message
        if self._failures:
            self._report(join_notices([*self._failures.values(), "The picture shows the last value that worked."]))
        elif was_failing:
            self._report("")
