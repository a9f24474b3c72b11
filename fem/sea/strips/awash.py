"""Members that lie along the surface, whose buoyancy is linear over less than their radius."""

from __future__ import annotations

import numpy as np

from fem.assembly.mesh import Mesh
from fem.errors import warn
from fem.numerics.arrays import Array, Indices
from fem.sea.environment.exposure import Lines
from fem.sea.hydrostatics.profile import Profile
from fem.sea.hydrostatics.sections import wet_disc
from fem.sea.strips.points import LEVEL_SLOPE, LoadPoints

_NEAR = 5.0  # m, by which a tide or a rough drawing may miss a float's waterline
_MISFIT = 0.1  # of a section's whole buoyancy


def awash(points: LoadPoints) -> Indices:
    """Return the points of members that lie in the surface and take a linear lift."""
    level = (np.abs(points.axis[:, 2]) < LEVEL_SLOPE) & points.axis.any(axis=1)
    return np.flatnonzero(level & (points.waterplane > 0))


def warn_if_swamped(
    points: LoadPoints, chosen: Indices, amplitude: Array | float, cause: str
) -> None:
    """Warn if the surface moves past one of (m,) `chosen` points by more than its radius.

    `amplitude` is that motion, m, and `cause` says what it is of.
    """
    amplitudes = np.broadcast_to(amplitude, chosen.shape)
    warn_if_past_radius(points.owner[chosen], points.radius[chosen], amplitudes, cause)


def warn_if_past_radius(owners: Array, radii: Array, amplitudes: Array, cause: str) -> bool:
    """As `warn_if_swamped` for any (m,) places on these `owners`, and say whether it warned."""
    if passed := bool(len(radii) and (ratios := amplitudes / radii).max() > 1):
        warn(
            f"{owners[ratios.argmax()]} lies in the surface, and {cause} of "
            f"{amplitudes[ratios.argmax()]:.2g} m passes its radius; its lift here is linear, and "
            "holds for lower waves; use newmark with nonlinear=True"
        )
    return passed


def nodes_awash(mesh: Mesh, u: Array) -> tuple[Array, Indices, Array]:
    """(m,) each: the elements, nodes and radii at the ends of cells that lie in the surface."""
    found = [(np.empty(0, object), np.empty(0, int), np.empty(0))]
    for owners, nodes, z, radii in _level(mesh, u):
        cut = (np.abs(z) < radii).all(axis=1)
        found.append((owners[cut].repeat(2), nodes[cut].ravel(), radii[cut].ravel()))
    owners, nodes, radii = map(np.concatenate, zip(*found, strict=True))
    return owners, nodes, radii


def may_float(mesh: Mesh) -> bool:
    """Whether a level member is drawn in or near the surface."""
    return any((np.abs(z) < radii + _NEAR).any() for _, _, z, radii in _level(mesh, mesh.rest))


def warn_if_other_draught(mesh: Mesh, before: Array, after: Array) -> None:
    """Warn if buoyancy is far from linear between two displacements (nodes, 6)."""
    for owners, nodes, z, radii in _level(mesh, before):
        rise = (after - before)[nodes, 2]
        area, _, width = wet_disc(radii, -z)
        misfit = np.abs(wet_disc(radii, -z - rise)[0] - area + width * rise)
        far = (misfit > _MISFIT * np.pi * radii**2).any(axis=1)
        if far.any():
            owner = owners[far.argmax()]
            warn(
                f"{owner} rises or sinks through the surface by more than its linear buoyancy "
                "holds for; solve the statics with nonlinear=True, and give that state as about="
            )
            return


def _level(mesh: Mesh, u: Array) -> list[tuple[Array, Indices, Array, Array]]:
    """For each batch, its m level cells' elements, and (m, 2) nodes, heights and radii."""
    if mesh.sea is None or not mesh.gravity:
        return []
    found = []
    for batch in mesh.batches:
        for lines in batch.exposure(u):
            if isinstance(lines, Lines) and lines.bodies is None:
                ends, profile = lines.drawn + u[batch.nodes, :3], Profile(lines)
                level = np.abs(np.diff(ends[:, :, 2])[:, 0]) < LEVEL_SLOPE * profile.length
                cells = np.flatnonzero(level & profile.radii.all(axis=1))
                radii = [profile.outside(cells, np.full(len(cells), end))[0] for end in (0, 1)]
                owners = np.fromiter(batch.elements, object)[batch.owner[cells]]
                z = ends[cells, :, 2] - mesh.sea.tide
                found.append((owners, batch.nodes[cells], z, np.column_stack(radii)))
    return found
