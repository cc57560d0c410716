"""Find, without labels, a spatial filter for the hand area of each hemisphere.

A spatial filter is a weight for each channel. The hand areas lie under C3 (left hemisphere) and C4 (right), and the
channels that were recorded decide which of three filters is possible:

- An *adaptive* filter passes what a head model expects from the hand area, and as little else of the data as it can.
- A *Laplacian* is C3 or C4 minus the mean of its neighbours, which cancels what they have in common.
- Failing those, the filter is the *plain* channel.

>>> names = ("C3", "FC3", "CP3", "C5", "C4", "FC4", "CP4", "C6")
>>> filters, description = hand_area_filters(np.zeros((10, 8, 100)), 128, names, prefer_adaptive=False)
>>> description, filters[0].round(2).tolist()
('Laplacians at C3 and C4', [1.0, -0.33, -0.33, -0.33, 0.0, 0.0, 0.0, 0.0])
"""

import numpy as np

from explorer import head
from explorer.checks import Floats, InputError
from explorer.spatial import Trials, band_pass, covariances, signal_subspace

HAND_CHANNELS = ("C3", "C4")
MIN_CHANNELS_FOR_ADAPTIVE = 10  # with known positions
ADAPTIVE_BAND = (4, 40)  # Hz. An adaptive filter is fitted to the covariance in this band
MAX_SHARE_OF_SFREQ = 0.45  # the band must end below the Nyquist frequency
MIN_NEIGHBOUR_COSINE = 0.65  # a Laplacian's neighbours lie within about 49° of its centre, seen from the head's middle
MIN_NEIGHBOURS = 3


def hand_area_filters(
    trials: Trials, sfreq: float, ch_names: tuple[str, ...], *, prefer_adaptive: bool = True
) -> tuple[Floats, str]:
    """Return the filters of the left and the right hemisphere, (2, n_channels), and a phrase that says what they are.

    Without ``prefer_adaptive``, adaptive filters are used only if C3 or C4 is missing.
    """
    located = [i for i, name in enumerate(ch_names) if name in head.directions()]
    has_hand_channels = set(HAND_CHANNELS) <= set(ch_names)
    if len(located) >= MIN_CHANNELS_FOR_ADAPTIVE and (prefer_adaptive or not has_hand_channels):
        return _adaptive_filters(trials, sfreq, ch_names, located), "adaptive spatial filters"
    if not has_hand_channels:
        raise InputError(
            f"Finding the hand areas needs C3 and C4, or {MIN_CHANNELS_FOR_ADAPTIVE} channels with 10-05 names. "
            "Name the channels by their positions, or choose another method."
        )

    centres = [ch_names.index(name) for name in HAND_CHANNELS]
    filters = np.zeros((2, len(ch_names)))
    filters[[0, 1], centres] = 1
    neighbourhoods = [_neighbours(centre, ch_names, located) for centre in centres]
    if min(map(len, neighbourhoods)) < MIN_NEIGHBOURS:
        return filters, "plain C3 and C4, as there are too few channels for a spatial filter"

    for weights, neighbours in zip(filters, neighbourhoods, strict=True):
        weights[neighbours] = -1 / len(neighbours)
    description = "Laplacians at C3 and C4"
    if prefer_adaptive:
        description += ", as there are too few channels for an adaptive filter"
    return filters, description


def _neighbours(centre: int, ch_names: tuple[str, ...], located: list[int]) -> list[int]:
    """Return the indices of those ``located`` channels that lie near the channel of index ``centre``."""
    directions = head.directions()
    centre_direction = directions[ch_names[centre]]
    return [i for i in located if i != centre and directions[ch_names[i]] @ centre_direction > MIN_NEIGHBOUR_COSINE]


def _adaptive_filters(trials: Trials, sfreq: float, ch_names: tuple[str, ...], located: list[int]) -> Floats:
    """Return the adaptive filter of each hand area, (2, n_channels). Channels of unknown position get no weight."""
    low, high = ADAPTIVE_BAND
    signals = band_pass(trials[:, located], sfreq, (low, min(high, MAX_SHARE_OF_SFREQ * sfreq)))
    lead_fields = head.hand_area_fields(tuple(ch_names[i] for i in located))
    covariance = covariances(signals).mean(axis=0)
    filters = np.zeros((2, len(ch_names)))
    filters[:, located] = [adaptive_filter(lead_field, covariance) for lead_field in lead_fields]
    return filters


def adaptive_filter(lead_field: Floats, covariance: Floats) -> Floats:
    """Return the filter w that maximises w'LL'w / w'Cw: power from the modelled sources, over power in the data.

    L is the lead field, (n_channels, n_sources), and C is the data's covariance (Grosse-Wentrup et al.).
    """
    # The model and the data both get an average reference, so the recording's own reference does not matter.
    average_reference = np.eye(len(lead_field)) - 1 / len(lead_field)
    whitener = signal_subspace(average_reference @ covariance @ average_reference) @ average_reference
    # Once whitened, the denominator is |w|², and the best w is the first left singular vector of the lead field.
    left_vectors, _, _ = np.linalg.svd(whitener @ lead_field)
    return left_vectors[:, 0] @ whitener
