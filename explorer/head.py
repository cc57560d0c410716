"""Electrode positions, and a spherical head model that says how a source appears on them."""

from collections.abc import Sequence
from functools import cache, lru_cache

import mne
import numpy as np

from explorer.checks import Floats

HEAD_RADIUS = 0.09  # metres
CORTEX = 0.8  # a source's distance from the centre, as a share of the head's radius
HAND_AREA_RADIUS = 0.005  # metres


@cache
def montage() -> mne.channels.DigMontage:
    """Return the 10-05 system, which MNE 1.13 renamed."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if renamed else "standard_1005")


@cache
def directions() -> dict[str, Floats]:
    """Return each 10-05 electrode as a unit vector from the centre of the sphere that fits them best."""
    positions = montage().get_positions()["ch_pos"]
    points = np.array(list(positions.values()))
    # On a sphere about c, |p|² = 2 p·c + constant, which is linear in c.
    centre = np.linalg.lstsq(np.c_[2 * points, np.ones(len(points))], np.sum(points**2, axis=1))[0][:3]
    return {name: (point - centre) / np.linalg.norm(point - centre) for name, point in positions.items()}


@cache
def _sphere() -> mne.bem.ConductorModel:
    return mne.make_sphere_model(r0=(0.0, 0.0, 0.0), head_radius=HEAD_RADIUS, verbose="error")


def lead_field(ch_names: Sequence[str], sources: Floats) -> Floats:
    """Return the potential at each electrode of a radial dipole at each of ``sources``: (n_channels, n_sources)."""
    electrodes = {name: HEAD_RADIUS * directions()[name] for name in ch_names}
    info = mne.create_info(list(ch_names), 100.0, "eeg")
    info.set_montage(mne.channels.make_dig_montage(electrodes, coord_frame="head"), verbose="error")
    radial = sources / np.linalg.norm(sources, axis=1, keepdims=True)
    space = mne.setup_volume_source_space(pos={"rr": sources, "nn": radial}, verbose="error")
    forward = mne.make_forward_solution(info, None, space, _sphere(), meg=False, verbose="error")
    return np.einsum("csk,sk->cs", forward["sol"]["data"].reshape(len(ch_names), -1, 3), radial)


@lru_cache(maxsize=16)
def hand_area_fields(ch_names: tuple[str, ...], offset: float = 0, bearings: tuple[float, ...] = (0, 0)) -> Floats:
    """Return the lead fields of seven dipoles in a small ball under C3, and under C4: (2, n_channels, 7).

    Each ball is moved ``offset`` metres along the cortex, at its own bearing in radians from the front.
    """
    ball = HAND_AREA_RADIUS * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    radius = CORTEX * HEAD_RADIUS
    sources = []
    for name, bearing in zip(("C3", "C4"), bearings, strict=True):
        outward = directions()[name]
        across = np.cross([0, 1, 0], outward)
        heading = np.cos(bearing) * np.cross(outward, across) + np.sin(bearing) * across
        # Along a great circle, so that the ball stays at the depth of the cortex.
        moved = np.cos(offset / radius) * outward + np.sin(offset / radius) * heading / np.linalg.norm(heading)
        sources.append(radius * moved + ball)
    return np.stack(np.split(lead_field(ch_names, np.vstack(sources)), 2, axis=1))
