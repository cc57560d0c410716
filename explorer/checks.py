"""The error that bad input raises, and the checks on features and labels that every entry point shares.

Some messages hold a phrase that scikit-learn's ``check_estimator`` looks for.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from explorer.notices import ErrorKind, Notice, OptionValue, as_notice, format_list

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Labels = NDArray[Any]

_Parameters = ParamSpec("_Parameters")
_Result = TypeVar("_Result")

LARGEST_FEATURE = 1e100  # sums of squares must stay finite


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy, and is fit to show a user.

    Parameters
    ----------
    message : str or Notice
        The cause and the remedy.
    *details : object
        Kept in ``args``, as by any exception.
    kind : str, optional
        What is wrong. By default, the kind of an error's ``notice`` that is being passed on, or else "invalid".

        - "invalid": the data or a setting cannot be used as given.
        - "ambiguous": the input leaves something open that only the user can settle.
        - "too_large": the input is over a limit.
        - "unavailable": a file, library, stream, port or download cannot be reached.
    option : str, optional
        The keyword argument that resolves it, such as "sfreq".
    value : str, float or tuple of str, optional
        A value to suggest for that option.

    Attributes
    ----------
    kind : str
    option : str or None
    notice : Notice
        The message. Use it in place of ``str(error)`` to keep the kind and the options.

    Examples
    --------
    >>> error = InputError("The sampling rate is missing. Give it in Hz.", kind="ambiguous", option="sfreq")
    >>> str(error), error.kind, error.option
    ('The sampling rate is missing. Give it in Hz (sfreq=).', 'ambiguous', 'sfreq')
    """

    def __init__(
        self,
        message: object = "",
        *details: object,
        kind: ErrorKind | None = None,
        option: str | None = None,
        value: OptionValue = None,
    ) -> None:
        text = as_notice(message if isinstance(message, str) else str(message))
        inherited_kind = text.kind if text.kind in get_args(ErrorKind) else "invalid"
        self.notice = Notice(text, kind or inherited_kind, option=option, value=value)
        super().__init__(self.notice, *details)

    @property
    def kind(self) -> str:
        return self.notice.kind

    @property
    def option(self) -> str | None:
        return self.notice.option


class InputTypeError(InputError, TypeError):
    """Bad input for which Python or scikit-learn would raise a TypeError, such as text in place of numbers."""


def refuse_unknown_keywords(function: Callable[_Parameters, _Result]) -> Callable[_Parameters, _Result]:
    """Make a misspelt keyword raise an InputError that lists the real ones, in place of Python's bare TypeError."""
    known = [name for name in inspect.signature(function).parameters if name != "self"]
    owner = function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Result:
        if unknown := sorted(keywords.keys() - known):
            raise InputTypeError(
                f"Unknown option {format_list(unknown)}. {owner} takes {format_list(known, len(known))}."
            )
        return function(*arguments, **keywords)

    return checked


def as_features(X: ArrayLike, name: str = "X", n_features: int | None = None, owner: str = "") -> Floats:
    """Return a finite float64 copy of ``X``, shaped (n_trials, n_features)."""
    if hasattr(X, "toarray"):
        raise InputTypeError(f"{name} is sparse, which is not supported. Give {name}.toarray().")
    try:
        values = np.asarray(X)
        if values.dtype.kind == "c":
            raise TypeError("Complex data not supported")
        values = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"{name} must be a table of real numbers, one row a trial: {error}.") from None
    if values.ndim == 2 and len(values) and not values.size:
        raise InputError(f"{name} has 0 feature(s) (shape={values.shape}) while a minimum of 1 is required.")
    if values.ndim != 2 or values.size == 0:
        raise InputError(
            f"{name} has shape {values.shape}, but needs one row a trial and one column a feature, "
            "and at least one of each. Reshape your data: a single trial is x.reshape(1, -1)."
        )
    if n_features is not None and values.shape[1] != n_features:
        expected = f"the calibration has {n_features}"
        if owner:
            expected = f"{owner} is expecting {n_features} features as input"
        raise InputError(f"{name} has {values.shape[1]} features, but {expected}. Extract the same features from both.")
    usable = np.abs(values) < LARGEST_FEATURE
    if not usable.all():
        row, column = np.argwhere(~usable)[0]
        value = "NaN" if np.isnan(values[row, column]) else f"{values[row, column]:g}"
        raise InputError(
            f"{name} holds {value} at trial {row + 1}, feature {column + 1}. Features must be finite and "
            f"below {LARGEST_FEATURE:g}: drop or repair such trials."
        )
    return values


def as_labels(y: ArrayLike | None, n_trials: int, name: str = "y") -> Labels:
    """Return a copy of ``y`` with one label for each of ``n_trials``."""
    labels = np.asarray(y).copy()
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.shape != (n_trials,):
        found = "no labels" if y is None else f"shape {labels.shape}"
        raise InputError(f"{name} has {found}, but there are {n_trials} trials. Give one label a trial.")
    if labels.dtype.kind in "fO" and any(_is_missing(label) for label in labels.tolist()):
        raise InputError(f"{name} has missing (NaN) labels. Label those trials or drop them.")
    return labels


def _is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA has no truth value
        return True


def two_classes(labels: Labels, name: str = "y") -> Labels:
    """Return the two label values in sorted order. Each needs two trials, to have a covariance."""
    try:
        classes, counts = np.unique(labels, return_counts=True)
    except TypeError:
        raise InputError(f"{name} mixes text and numbers. Use one kind of label.") from None
    if len(classes) == 2 and counts.min() >= 2:
        return classes
    found = ", ".join(f"{label} ({count})" for label, count in zip(classes[:10], counts, strict=False))
    if len(classes) == 1:
        raise InputError(f"{name} holds only one class: {found}. Calibrate on trials of two classes.")
    if len(classes) > 2:
        continuous = labels.dtype.kind == "f" and bool(np.any(classes % 1))
        raise InputError(
            f"{name} holds {len(classes)} {'continuous values' if continuous else 'classes'}: {found}. "
            "Only binary classification is supported. Keep the trials of two classes."
        )
    raise InputError(f"{name} has too few trials: {found}. Calibrate on at least 2 trials of each class.")


def class_indices(labels: Labels, classes: Labels, name: str = "y") -> Ints:
    """Return 0 or 1 for each label: its place in ``classes``."""
    second = labels == classes[1]
    known = second | (labels == classes[0])
    if not known.all():
        raise InputError(
            f"{name} holds the label {labels[~known].tolist()[0]!r}, but the calibration classes are "
            f"{classes.tolist()}. Use the same two labels throughout."
        )
    return second.astype(np.int64)


def column_names(X: object) -> list[str]:
    """Return a DataFrame's column names, if they are text. An array has none."""
    return [name for name in getattr(X, "columns", ()) if isinstance(name, str)]
