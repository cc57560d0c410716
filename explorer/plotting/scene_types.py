"""Define the fields of a scene: everything that is needed to draw, or to play, one run of several methods.

The stage's JavaScript and ``stage_images`` both draw from a scene. Its keys are in camelCase because JavaScript
reads them. In the browser every array is flat, so the scripts rely on the shapes that are given here.

    Scene
    ├── backdrop: Backdrop       the trials and the axes, and a simulation's TrueDistribution
    ├── methods: [MethodPanel]   for each method, a ReplayedPanel, or an EmptyPanel if there is nothing to draw
    ├── path: DrawnPath          only if the drift was drawn
    └── walk: SignalSteps        only in the Signal layout

These conventions hold throughout:

- Positions are (u, v), across and up, in the scene's ``Plane``.
- A class is 0 or 1, its place in ``Dataset.classes``. An axis of length 2 before the last one is the class.
- A polynomial is six coefficients, of u², uv, v², u, v and 1.
- An ellipse is three numbers: var(u), cov(u, v) and var(v).
- An axis of length n_test + 1 holds the model before each test trial, and then the final model.
"""

from collections.abc import Mapping
from typing import NotRequired, TypedDict, final

import numpy as np
from numpy.typing import NDArray

from explorer.checks import Floats
from explorer.plotting.palette import Dashes
from explorer.plotting.plane import Axis

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


class OptimumTerm(TypedDict):
    """One Gaussian's part in the optimal boundary, which is where the sum of sign * exp(polynomial) is zero."""

    sign: int
    """1 if the Gaussian favours class 1, and -1 if it favours class 0."""
    boundary: Floats
    """(n_test, 6): the polynomial at each test trial."""


class TrueDistribution(TypedDict):
    """What only a simulation knows."""

    means: Floats
    """(n_test, 2, 2): the true class means at each test trial."""
    terms: list[OptimumTerm]
    """The optimal boundary."""


class Backdrop(TypedDict):
    """What all methods that work on the same features share: the axes, the trials, and the truth if it is known."""

    bounds: list[float]
    """[left, bottom, right, top]: the part of the plane that must be in view."""
    caption: str
    """Tells the reader what the axes are."""
    axes: list[Axis]
    """How to label the axis across, and then the axis up unless there is only one feature."""
    nFeatures: int
    """The number of features. With more than two, the plane shows only a part of what a method sees."""
    calibration: Floats
    """(n_calibration, 2): the position of each calibration trial."""
    calibrationClasses: Bytes
    """(n_calibration,): the class of each."""
    test: Floats
    """(n_test, 2): the position of each test trial."""
    testClasses: Bytes | None
    """(n_test,): the class of each, or None without test labels."""
    truth: TrueDistribution | None
    """None unless the features were simulated."""


class MethodDescription(TypedDict):
    """How a method is named and drawn, whatever the data."""

    key: str
    """The method's key in the registry, or "Decoder" for the default Decoder."""
    label: str
    """Its name on screen."""
    summary: str
    """A few words on how it adapts."""
    usesLabels: bool
    """Whether it is told the true label after each test trial."""
    colour: str
    """A CSS colour."""
    dashes: Dashes
    """The dash pattern of its lines."""
    pin: NotRequired[str]
    """Only for a pinned copy: its entry in ``pinned_methods``, which is its method's key, a colon and its knobs."""


@final
class EmptyPanel(MethodDescription):
    """The panel of a method that has nothing to draw: its replay is still to come, or it cannot run."""

    working: bool
    """Whether the replay is still to come."""
    message: str | None
    """Why the method cannot run, or None while it is working."""
    firstUse: NotRequired[bool]
    """Whether the wait may include compiling the method. The page then holds playback at the first trial."""


class OwnAxes(TypedDict):
    """The part of a panel that is there only if the method makes its own features from the EEG."""

    backdrop: NotRequired[Backdrop]
    """Replaces the scene's backdrop. All of the panel's positions are then in this backdrop's plane."""


@final
class ReplayedPanel(MethodDescription, OwnAxes):
    """The panel of a method that has been replayed: its ``Trace``, in the plane."""

    notices: tuple[str, ...]
    """What the method has to tell the user about this run."""
    means: Floats
    """(n_test + 1, 2, 2): the estimated class means."""
    ellipses: Floats
    """(n_test + 1, 2, 3): the estimated class covariances."""
    boundary: Floats
    """(n_test + 1, 6): a polynomial that is positive on class 1's side. Its largest coefficient has the size 1."""
    predictions: Bools
    """(n_test,): True where class 1 was predicted."""
    mistakes: Bools | None
    """(n_test,): True where the prediction was wrong, or None without test labels."""
    doubts: Floats | None
    """(n_test + 1, 2, 3): the uncertainty of each estimated mean as an ellipse, if the method has one."""
    outliers: Bools | None
    """(n_test,): True where the trial was judged more likely an outlier than not, if the method judges that."""
    trimmed: Bools | None
    """(n_test + 1, n_ut): [t, j] is True if model t left out the trial j before its newest, if the method trims."""
    beliefs: Mapping[str, Floats] | None
    """The probability, (n_test + 1,), of each named explanation of the drift, if the method weighs several."""
    error: NotRequired[float]
    """The share of test trials that were misclassified. It and the next two fields need test labels."""
    interval: NotRequired[tuple[float, float]]
    """The error's 95% interval."""
    flag: NotRequired[str]
    """A warning if the error is not clearly better than chance, and otherwise empty."""


# Tell the two apart with ``"means" in panel``. Both are final so that mypy follows that test.
MethodPanel = EmptyPanel | ReplayedPanel


class DrawnPath(TypedDict):
    """The path along which the user made the classes drift."""

    text: str
    """The ``drift_path`` setting: the name of a shape, or the handles as text."""
    handles: list[list[float]]
    """(n_handles, 5): the time, as a share of the test, and then how far each class has moved across and up."""
    start: list[list[float]]
    """(2, 2): the class means during calibration, from which the handles are measured."""
    rChg: float
    """The amount of drift, r_chg, that was measured on this sample."""


class Waveforms(TypedDict):
    """One channel, or one spatial filter's output, in every test trial. Amplitudes are relative to a usual one."""

    typical: float
    """The median over trials of the standard deviation. The page shrinks a row for which this is large."""
    step: float
    """The amplitude of one quantisation step."""
    samples: Bytes
    """(n_test, n_samples): the byte 128 + k stands for the amplitude k * step."""


class SignalSteps(TypedDict):
    """What the Signal layout draws: each test trial at every step from the electrodes to its two features."""

    electrodes: list[list[float] | None]
    """For each channel, its [x, y] from above with the nose up and the ears at radius 1, or None if unknown."""
    shown: list[int]
    """The indices of the two or three channels whose signals are drawn."""
    names: list[str]
    """The names of those channels."""
    levels: NDArray[np.float32]
    """(n_test, n_channels): the power in the band, in dB from the channel's mean in the calibration."""
    band: tuple[float, float]
    """The edges of the band-pass filter, in Hz."""
    seconds: float
    """The length of a trial."""
    cue: float | None
    """The time of the cue, as a share of the trial, or None if the trials do not reach back to it."""
    window: list[float]
    """[start, end] of the part whose power is measured, as shares of the trial."""
    raw: list[Waveforms]
    """Each shown channel before filtering."""
    filtered: list[Waveforms]
    """Each shown channel after the band-pass."""
    outputs: list[Waveforms]
    """The output of each of the two spatial filters."""


class Scene(TypedDict):
    """One run of several methods on one data set. Playing and scrubbing it need nothing more."""

    headline: str
    """A sentence that says what is on screen."""
    nTest: int
    """The number of test trials."""
    sessionStarts: list[int]
    """The index of the first test trial of each file or session but the first."""
    averaged: bool
    """Whether mean errors over fresh samples will follow, so that the scoreboard keeps a column for them."""
    live: bool
    """Whether the trials come from a live stream, so that the playhead follows the newest."""
    hasSignals: bool
    """Whether there is EEG for the Signal layout to show."""
    classNames: tuple[str, ...]
    """The names of the two classes."""
    classColours: tuple[str, str]
    """Their CSS colours."""
    bayesError: float | None
    """The expected error of the optimal classifier, or None unless the features were simulated."""
    backdrop: Backdrop
    """The backdrop of every panel that has none of its own."""
    methods: list[MethodPanel]
    """The panels, in the order in which they are shown."""
    run: NotRequired[int]
    """The app's number for this run. Later messages quote it, so that the page can ignore those of older runs."""
    path: NotRequired[DrawnPath]
    """Only if the drift was drawn."""
    walk: NotRequired[SignalSteps]
    """Only in the Signal layout."""
