"""Warn if the score rests on a channel that does not behave like EEG.

``channel_signs`` says which channels are odd. The score *rests* on those of them that beat chance on their own, if
together they separate the calibration's classes as well as all the other channels do, or nearly perfectly. So a hand's
speed beside four electrodes that are at chance gets a warning. A noisy electrode that says nothing about the class gets
none, and nor does a C3 that says everything.
"""

import numpy as np

from explorer.checks import Floats, Ints
from explorer.eeg.epoching.assembly import TrialSet
from explorer.eeg.epoching.trials import lead_samples
from explorer.notices import Notice, format_list
from explorer.result_checks import channel_signs
from explorer.result_checks.channel_signs import Signs
from explorer.result_checks.separation import (
    MAX_TRIALS,
    MIN_TRIALS_PER_CLASS,
    NEAR_PERFECT,
    chance_probability,
    held_out_scores,
    relative_to_mean,
    separation,
    whitener,
)
from explorer.result_warnings import OddChannels
from explorer.spatial import TRIALS_PER_BLOCK, band_covariances

LEVEL = 0.01  # the chance, at most, that any odd channel beats chance by luck
MIN_SEPARATION = 1.0  # an error of 31%. A channel that does worse carries no score worth the name
TRIALS_INSPECTED = 5  # of each class, for the signs
_POWER_FLOOR = 1e-9  # of a channel's mean power. It keeps the logarithm finite where a trigger is silent


def check_channels(trials: TrialSet, band: tuple[float, float]) -> OddChannels | None:
    """Return a warning if the calibration's classes are told apart by odd channels, or by odd columns of a table."""
    labels = trials.y[: trials.n_calibration]
    by_class = [np.flatnonzero(labels == c)[: MAX_TRIALS // 2] for c in range(2)]
    if min(map(len, by_class)) < MIN_TRIALS_PER_CLASS:
        return None
    signs = _signs(trials, by_class)
    if not signs:
        return None

    used = np.concatenate(by_class)
    y = labels[used]
    candidates = sorted(signs)
    features = _own_features(_moments(trials, used, candidates, band))
    odd = [
        channel
        for channel, alone, apart in zip(candidates, features, _separation_of(features, y), strict=True)
        if apart >= MIN_SEPARATION and chance_probability(alone, y) < LEVEL / len(candidates)
    ]
    if not odd:
        return None

    every_channel = list(range(len(trials.columns)))
    others = [channel for channel in every_channel if channel not in odd]
    moments = _moments(trials, used, every_channel, band)
    features = _own_features(moments)
    separations = _separation_of(features, y)
    with_odd = max(float(_separation_of(np.hstack(list(features[odd])), y)), separations[odd].max())
    with_others = float(_separation_of(_joint_features(moments, others), y)) if others else 0.0
    if with_odd < min(with_others, NEAR_PERFECT):
        return None

    odd.sort(key=lambda channel: -separations[channel])
    others.sort(key=lambda channel: -separations[channel])
    times = None
    examples = None
    if trials.sfreq and trials.window and others:
        first_of_each_class = [of_class[0] for of_class in by_class]
        windows = trials.values[first_of_each_class][:, [odd[0], others[0]], lead_samples(trials.sfreq) :]
        examples = windows.swapaxes(0, 1).astype(np.float64)
        times = trials.window[0] + np.arange(windows.shape[2]) / trials.sfreq
    return OddChannels(
        notice=_notice(trials, {channel: signs[channel] for channel in odd}),
        names=tuple(trials.columns[channel] for channel in odd + others),
        n_odd=len(odd),
        separations=separations[odd + others],
        are_features=trials.are_features,
        times=times,
        examples=examples,
        example_classes=trials.class_names,
    )


def _signs(trials: TrialSet, by_class: list[Ints]) -> Signs:
    """Return the odd channels. Each class is inspected apart, since a trigger or a muscle may be silent in one."""
    if trials.are_features:
        return channel_signs.odd_features(trials.values[np.concatenate(by_class)])
    signs: Signs = {}
    for of_class in by_class:
        spread_out = np.linspace(0, len(of_class) - 1, min(TRIALS_INSPECTED, len(of_class))).astype(int)
        inspected = trials.values[of_class[spread_out]]
        if trials.sfreq is None:
            signs |= channel_signs.odd_variances(np.diagonal(inspected, axis1=1, axis2=2))
        else:
            signs |= channel_signs.odd_signals(inspected[..., lead_samples(trials.sfreq) :], trials.sfreq)
    first_recording, _ = trials.files[0]
    return channel_signs.odd_names(trials.columns, first_recording.surely_eeg) | signs


def _moments(trials: TrialSet, used: Ints, channels: list[int], band: tuple[float, float]) -> Floats:
    """Return the covariances of these trials and channels in the band, or a table's standardised columns."""
    if trials.are_features:
        columns = trials.values[np.ix_(used, channels)].astype(np.float64)
        return np.nan_to_num((columns - columns.mean(axis=0)) / columns.std(axis=0), posinf=0, neginf=0)
    if trials.sfreq is None:
        return trials.values[np.ix_(used, channels, channels)].astype(np.float64)
    n_lead = lead_samples(trials.sfreq)
    parts = np.split(used, range(TRIALS_PER_BLOCK, len(used), TRIALS_PER_BLOCK))
    return np.concatenate(
        [band_covariances(trials.values[np.ix_(part, channels)], trials.sfreq, [band], n_lead)[:, 0] for part in parts]
    )


def _own_features(moments: Floats) -> Floats:
    """Return each channel's log power, or a table's column, as a set of one feature: (n_channels, n_trials, 1)."""
    values = moments if moments.ndim == 2 else _log(np.diagonal(moments, axis1=1, axis2=2))
    return values.T[..., None]


def _joint_features(moments: Floats, channels: list[int]) -> Floats:
    """Return the features of these channels taken together, (n_trials, n_features)."""
    if moments.ndim == 2:
        return moments[:, channels]
    covariances = moments[:, channels][:, :, channels]
    filters = whitener(covariances.mean(axis=0))
    return relative_to_mean(_log(np.sum(filters @ covariances * filters, axis=2)))


def _log(powers: Floats) -> Floats:
    return np.log(powers + _POWER_FLOOR * powers.mean(axis=0) + np.finfo(float).tiny)


def _separation_of(features: Floats, y: Ints) -> Floats:
    return separation(held_out_scores(features, y), y)


def _notice(trials: TrialSet, signs: Signs) -> Notice:
    names_by_sign: dict[str, list[str]] = {}
    for channel, sign in signs.items():
        names_by_sign.setdefault(sign, []).append(trials.columns[channel])
    reasons = [f"{format_list(names, 6)} ({sign})" for sign, names in names_by_sign.items()]
    noun = "column" if trials.are_features else "channel"
    subject, pronoun = (f"a {noun}", "it") if len(signs) == 1 else (f"{len(signs)} {noun}s", "them")
    source = "come from the EEG" if trials.are_features else "be EEG"
    text = (
        f"The score rests on {subject} that may not {source}: {'; '.join(reasons)}. "
        f"To score the brain's activity alone, leave {pronoun} out by naming the {noun}s to use."
    )
    return Notice(text, "warning", option="channels")
