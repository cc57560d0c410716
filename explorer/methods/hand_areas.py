"""Spatial filters that listen to the two hand areas, found without labels."""

import numpy as np

from explorer import head
from explorer.checks import Floats, InputError
from explorer.spatial import Trials, band_pass, covariances, signal_subspace

FEWEST_FOR_ADAPTIVE = 10


def hand_area_filters(
    trials: Trials, sfreq: float, ch_names: tuple[str, ...], *, adaptive: bool = True
) -> tuple[Floats, str]:
    """Filters for the left and the right hemisphere, (2, n_channels), and which kind they are.

    Unless ``adaptive`` ones are wanted, they are the last resort.
    """
    placed = [i for i, name in enumerate(ch_names) if name in head.directions()]
    filters = np.zeros((2, len(ch_names)))
    centred = {"C3", "C4"} <= set(ch_names)
    if len(placed) >= FEWEST_FOR_ADAPTIVE and (adaptive or not centred):
        signals = band_pass(trials[:, placed], sfreq, (4, min(40, 0.45 * sfreq)))
        fields = head.hand_area_fields(tuple(ch_names[i] for i in placed))
        filters[:, placed] = [adaptive_filter(field, covariances(signals).mean(axis=0)) for field in fields]
        return filters, "adaptive spatial filters"
    if not centred:
        raise InputError(
            f"Finding the hand areas needs C3 and C4, or {FEWEST_FOR_ADAPTIVE} channels with 10-05 names. "
            "Name the channels by their positions, or choose another method."
        )
    centres = [ch_names.index(name) for name in ("C3", "C4")]
    filters[[0, 1], centres] = 1
    rings = [
        [
            i
            for i in placed
            if i != centre and head.directions()[ch_names[i]] @ head.directions()[ch_names[centre]] > 0.65
        ]
        for centre in centres
    ]
    if min(map(len, rings)) < 3:
        return filters, "plain C3 and C4, as there are too few channels for a spatial filter"
    for row, ring in zip(filters, rings, strict=True):
        row[ring] = -1 / len(ring)
    return filters, "Laplacians at C3 and C4" + ", as there are too few channels for an adaptive filter" * adaptive


def adaptive_filter(field: Floats, covariance: Floats) -> Floats:
    """The w that maximises w'LL'w / w'Cw (Grosse-Wentrup et al.), whatever the recording's reference."""
    average = np.eye(len(field)) - 1 / len(field)
    whitener = signal_subspace(average @ covariance @ average) @ average
    return np.linalg.svd(whitener @ field)[0][:, 0] @ whitener
