"""Run the battery on a method, and report what it found."""

import copy
import textwrap
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer import display
from explorer.checks import InputError
from explorer.method_checks.battery import CHECKS
from explorer.method_checks.diagnosis import describe_error
from explorer.method_checks.runs import Fault, Runs
from explorer.methods import OnlineClassifier, first_use
from explorer.methods.base import Method, TwoClasses
from explorer.methods.borrowed import Borrowed, borrow
from explorer.methods.compiled import interpreted
from explorer.registry import method_class

LINE_WIDTH = 100  # a notebook does not always wrap an error's lines


class MethodCheckError(InputError):
    """A method failed ``check_method``. ``faults`` maps the title of each failed check to its cause and remedy."""

    faults: Mapping[str, str]


@dataclass(frozen=True, repr=False)
class CheckReport:
    """What ``check_method`` returns for a method that passes."""

    name: str
    passed: tuple[str, ...]
    """The title of each check."""
    notes: tuple[str, ...]
    """What is allowed, but may not be meant."""

    @property
    def _headline(self) -> str:
        return f"{self.name} passed all {len(self.passed)} checks."

    def __repr__(self) -> str:
        return "\n".join([self._headline, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        notes = (display.paragraph(f"Note: {note}") for note in self.notes)
        return display.card(self._headline, *notes, display.paragraph(" · ".join(self.passed)))


def check_method(method: Any, *, adapts: str | None = None) -> CheckReport:
    """Check that a method is a sound online classifier, and raise an error that explains each fault if it is not.

    The method must not leak test labels, look ahead, or change when it predicts. It must give the same outputs each
    time, forget an earlier fit, leave its input and its settings alone, and never turn to NaN. The checks run copies
    of it on a few hundred simulated trials. They find honest mistakes, and cannot tell whether its equations are the
    ones that you meant: for that, compare its ``replay`` with a known answer.

    Parameters
    ----------
    method : estimator, type or str
        An ``OnlineClassifier`` or its class, a key of ``METHODS``, or any linear classifier that ``register`` takes.
        It is neither changed nor registered.
    adapts : {"labels", "predictions", "unlabelled", "never"}, optional
        How such a linear classifier adapts, as for ``register``.

    Returns
    -------
    CheckReport
        It displays itself. ``passed`` has the title of each check, and ``notes`` what is allowed but may not be meant.

    Raises
    ------
    InputError
        If a check fails. Its ``faults`` maps the title of each failed check to the likely cause and the remedy.

    Examples
    --------
    >>> class Follower(OnlineClassifier):
    ...     def update(self, x, y):
    ...         self.means_ += 0.05 * (x - self.means_.mean(axis=0))
    >>> check_method(Follower())
    Follower passed all 18 checks.
    """
    model, notes = _as_online_classifier(method, adapts)
    name = type(model).__name__
    runs = Runs(model)
    checks = [check for check in CHECKS if check.applies(model)]
    passed = []
    faults = {}
    # A method in plain NumPy calls only a few small kernels, which are not worth a wait for the compiler.
    is_plain = type(model)._advance in (OnlineClassifier._advance, Borrowed._advance)
    with (
        interpreted() if is_plain else first_use.always_compile(),
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="ignore"),
    ):
        for check in checks:
            if not all(needed in passed for needed in check.needs):
                continue
            try:
                note = check.run(runs)
            except Fault as fault:
                faults[check.title] = str(fault)
            except Exception as error:  # a student's code can raise anything
                faults[check.title] = describe_error(error, model)
            else:
                passed.append(check.run)
                notes += [note] if note else []
    if faults:
        failure = MethodCheckError(_failure_text(name, faults, n_waiting=len(checks) - len(passed) - len(faults)))
        failure.faults = faults
        raise failure
    return CheckReport(name, tuple(check.title for check in checks), tuple(notes))


def _failure_text(name: str, faults: Mapping[str, str], n_waiting: int) -> str:
    paragraphs = [f"{name} failed {len(faults)} {'check' if len(faults) == 1 else 'checks'}."]
    for title, text in faults.items():
        lines = textwrap.wrap(text, LINE_WIDTH, break_long_words=False, break_on_hyphens=False)
        paragraphs.append("\n  ".join([f'Failed "{title}":', *lines]))
    if n_waiting:
        paragraphs.append(f"Mend that and check again: {n_waiting} of the checks could not run yet.")
    return "\n\n".join(paragraphs)


def _as_online_classifier(method: Any, adapts: str | None) -> tuple[OnlineClassifier, list[str]]:
    """Return the instance to check, and a note on anything that had to be changed in it."""
    if isinstance(method, str):
        method = method_class(method)
    if isinstance(method, type):
        try:
            method = method()
        except TypeError as error:
            raise InputError(
                f"{method.__name__}() cannot be made: {error}. Give each argument a default, or check an instance."
            ) from error
    if isinstance(method, Method) and method.needs_signals:
        raise InputError(f"{type(method).__name__} works on EEG signals. Check a method that adapts to features.")
    if isinstance(method, OnlineClassifier):
        if adapts is not None:
            raise InputError("An OnlineClassifier says for itself how it adapts. Leave out adapts.")
        if not isinstance(method, Borrowed):
            return _seeded(method)
        method, adapts = method.classifier, method.adapts
    elif isinstance(method, TwoClasses):
        raise InputError(f"This {type(method).__name__} only holds a method. Check that method itself.")
    elif not (hasattr(method, "fit") and hasattr(method, "decision_function")):
        raise InputError(
            f"A {type(method).__name__} cannot be checked. Give a subclass of explorer.OnlineClassifier, or a linear "
            "classifier with fit and decision_function."
        )
    classifier, notes = _seeded(method)
    return borrow(classifier, type(classifier).__name__, adapts)(), notes


def _seeded(estimator: Any) -> tuple[Any, list[str]]:
    """Return the estimator with a seed wherever ``random_state`` is None, as scikit-learn's own checks give it one."""
    try:
        settings = estimator.get_params()
    except AttributeError:  # it has no get_params, or has not stored an argument, which a check reports
        return estimator, []
    unseeded = [name for name, value in settings.items() if name.endswith("random_state") and value is None]
    if not unseeded:
        return estimator, []
    seeded = copy.deepcopy(estimator).set_params(**dict.fromkeys(unseeded, 0))
    return seeded, [f"It was checked with {unseeded[0]}=0. Set that too, if results should repeat."]
