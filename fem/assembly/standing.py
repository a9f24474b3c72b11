"""Which nodes belong to frames that stand in the sea, and so cannot ride the waves."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from fem.linalg.graph import components
from fem.numerics.arrays import Array, Indices
from fem.water import Sea

_SLENDER = 200.0  # length over radius of gyration, past which no member is designed as a strut
_STOUTER = 3.0  # ratio of two radii of gyration that tells a hull from the tether that holds it
_FIRM = 10 * 9.81  # m/s²: times density and area, ten times the stiffness of such a waterplane


class _Mesh(Protocol):
    """What is read of a `Mesh`, which may not have its batches yet."""

    positions: Array
    elements: list[Any]
    chains: list[Sequence[int]]
    ties: list[Any]
    supports: dict[int, float]
    sea: Sea | None


def frames_of(mesh: _Mesh, without: frozenset[int] = frozenset()) -> Indices:
    """(nodes,) a label for what ties and linear kinds of element join, `without` those places."""
    pairs = [(tie[0], tie[1]) for tie in mesh.ties]
    for place, (element, chain) in enumerate(zip(mesh.elements, mesh.chains, strict=True)):
        if not element.batch_type.nonlinear and place not in without:
            pairs += pairwise(chain)
    return components(len(mesh.positions), pairs)


def standing_nodes(mesh: _Mesh, frames: Indices, bodies: list[int], lines: list[int]) -> Array:
    """(nodes,) true on a frame that the seabed or a vertical support holds at its level.

    Firm springs to the ground count as a support, as under a jacket on buckets.
    A mooring line ends a frame. One that also rests on pontoons floats, unless it reaches the
    seabed. A hull that reaches it only through tendons or risers floats too, and they with it.
    So does a moored hull that a deck in the air joins to the shore.
    `bodies` are the nodes of floating bodies, and `lines` those of cables and bars.
    """
    standing = _held(mesh, frames, bodies)
    if mesh.sea is not None and standing.any():
        standing[_tethered(mesh, mesh.sea, bodies, lines)] = False
    return standing


def _grounded(mesh: _Mesh) -> Array:
    """(nodes,) true on the seabed or below it."""
    sea = mesh.sea or Sea()
    return sea.clearance(mesh.positions) < 1e-3 * sea.depth


def _held(mesh: _Mesh, frames: Indices, bodies: list[int]) -> Array:
    """(nodes,) true on the `frames` that reach the seabed, or have a support and no body."""
    grounded = frames[_grounded(mesh)]
    supported = frames[[dof // 6 for dof in mesh.supports if dof % 6 == 2]]
    supported = np.union1d(supported, _on_firm_springs(mesh, frames))
    return np.isin(frames, np.union1d(grounded, np.setdiff1d(supported, frames[bodies])))


def _on_firm_springs(mesh: _Mesh, frames: Indices) -> Indices:
    """The labels of the `frames` that springs to the ground hold firmly in every direction.

    No waterplane of a frame exceeds the side area of its beams, which gives the scale. Springs
    that stand for a mooring are far softer, and those for tendons are so across them.
    """
    if mesh.sea is None:
        return np.empty(0, int)
    springs: dict[int, Array] = {}
    for element, chain in zip(mesh.elements, mesh.chains, strict=True):
        if (own := element._to_ground) is not None:
            springs[frames[chain[0]]] = springs.get(frames[chain[0]], 0.0) + own
    if not springs:
        return np.empty(0, int)
    _, radii, ends, lengths = _beams(mesh)
    widths = np.sqrt(8) * radii  # the diameter of a thin tube
    areas = np.bincount(frames[ends[:, 0]], widths * np.maximum(lengths, widths), len(frames))
    firm = _FIRM * mesh.sea.density * areas
    for dof in mesh.supports:
        if dof % 6 < 3 and (frame := frames[dof // 6]) in springs:
            springs[frame][dof % 6, dof % 6] += 2 * firm[frame]
    return np.array([f for f, k in springs.items() if 0 < firm[f] < np.linalg.eigvalsh(k)[0]], int)


def _beams(mesh: _Mesh) -> tuple[Indices, Array, Indices, Array]:
    """The beams' places among the elements, radii of gyration, end nodes (n, 2) and lengths."""
    every = np.array([element._gyration for element in mesh.elements])
    places = np.flatnonzero(every)
    ends = np.array([(mesh.chains[i][0], mesh.chains[i][-1]) for i in places], int).reshape(-1, 2)
    lengths = np.linalg.norm(np.diff(mesh.positions[ends], axis=1)[:, 0], axis=1)
    return places, every[places], ends, lengths


def _tethered(mesh: _Mesh, sea: Sea, bodies: list[int], lines: list[int]) -> Indices:
    """The nodes of hulls that only slender beams or lines hold in the water, and of these beams.

    A hull is a wet frame with a body, or with a beam that is far stouter than what holds it.
    """
    places, radii, ends, lengths = _beams(mesh)
    rows = _rows(ends, radii)
    slender = np.bincount(rows, lengths / radii)[rows] > _SLENDER
    wet = mesh.positions[:, 2] <= max(sea.tide, 0.0)
    dry, fairleads = ~wet[ends].any(axis=1), [node for node in lines if wet[node]]
    if not slender.any() and not fairleads:
        return np.empty(0, int)

    def hulls(parts: Indices, tethers: Array) -> Array:
        stoutest, tether = np.zeros((2, len(parts)))
        of_hull = ~slender & ~dry
        np.maximum.at(stoutest, parts[ends[of_hull, 0]], radii[of_hull])
        stoutest[np.intersect1d(parts[bodies], parts[wet])] = np.inf
        np.maximum.at(tether, parts[ends[tethers]], radii[tethers, None])
        return (stoutest > _STOUTER * tether)[parts] & ~_held(mesh, parts, bodies)

    parts = frames_of(mesh, frozenset(places[slender].tolist()))
    afloat = hulls(parts, slender)
    # A deck that leads ashore gives the frame supports, but a moored hull under it still floats.
    below, tendons = frames_of(mesh, frozenset(places[slender | dry].tolist())), slender & ~dry
    moored = np.isin(below, below[[*fairleads, *ends[tendons].ravel()]])
    afloat |= hulls(below, tendons) & moored & ~np.isin(parts, parts[_grounded(mesh)])
    for place in places[slender & np.isin(rows, rows[afloat[ends].any(axis=1)])]:
        afloat[list(mesh.chains[place])] = True
    return np.flatnonzero(afloat)


def _rows(ends: Indices, radii: Array) -> Indices:
    """(beams,) a label for each row of like beams that follow each other without a branch."""
    order = np.argsort(ends.ravel(), kind="stable")
    nodes, beams = ends.ravel()[order], order // 2
    meet = np.flatnonzero((nodes[:-1] == nodes[1:]) & (np.bincount(nodes)[nodes[1:]] == 2))
    pairs = np.column_stack([beams[meet], beams[meet + 1]])
    alike = radii[pairs].max(axis=1) < _STOUTER * radii[pairs].min(axis=1)
    return components(len(radii), pairs[alike])
