"""Hulls whose deck or keel the waves pass, which a linear analysis takes as wall-sided."""

from typing import NamedTuple

import numpy as np

from fem.assembly.mesh import Mesh
from fem.errors import warn
from fem.numerics.arrays import Array, Indices
from fem.sea.environment.exposure import Volume, element_of, pose_of
from fem.sea.exposed import bodies_of
from fem.sea.hydrostatics.freeboard import misses_buoyancy

# A box passes these shares when the water moves by twice its freeboard, or twice its draught.
_OF_CHANGE, _OF_VOLUME = 0.5, 0.05
_UP = 0.0, 0.0, 1.0


class _Hull(NamedTuple):
    """A body's name, and the surfaces of its parts in global axes from the still surface."""

    name: str
    solids: list[Array]


class Hulls:
    """The p buoyant parts of the hulls of a `mesh` at the displacement `u`.

    Attributes
    ----------
    slots, nodes : (p,) the first slot and the node of each part's body.
    centres, arms : (p, 3) m, of each part from the origin and from its body's node.
    """

    def __init__(self, mesh: Mesh, u: Array) -> None:
        self._hulls: list[_Hull] = []
        slots, places, arms = [], [], []
        surface = np.array([0.0, 0.0, mesh.sea.tide if mesh.sea else 0.0])
        for batch, body in bodies_of(mesh) if mesh.sea is not None and mesh.gravity else ():
            slot, position, axes = pose_of(mesh, u, batch, body)
            place = position - surface
            parts = [part for part in body.parts if isinstance(part, Volume) and part.buoyant]
            solids = [part.triangles @ axes.T + (0, 0, place[2]) for part in parts]
            self._hulls.append(_Hull(repr(element_of(batch, body.cell)), solids))
            slots += [slot] * len(parts)
            places += [place] * len(parts)
            arms += [axes @ part.centre for part in parts]
        self.slots: Indices = np.array(slots, int)
        self.nodes: Indices = mesh.slot_dofs[self.slots] // 6
        self.arms = np.reshape(arms, (-1, 3))
        self.centres = np.reshape(places, (-1, 3)) + self.arms

    @property
    def levers(self) -> Array:
        """(p, 6) how far the parts rise with each motion of their nodes."""
        return np.hstack([np.tile(_UP, (len(self.arms), 1)), np.cross(self.arms, _UP)])

    @property
    def clearance(self) -> float:
        """m from the surface to the nearest corner of a hull."""
        return min(np.abs(solid[..., 2]).min() for hull in self._hulls for solid in hull.solids)

    def rises(self, motions: Array) -> Array:
        """(p, ...) how far the parts rise, from the `motions` (p, 6, ...) of their nodes."""
        return np.einsum("pi,pi...->p...", self.levers, motions)

    def swamped(self, rises: Array | float) -> tuple[str, float] | None:
        """The first hull that the surface passes too far, and by how many m it moves there.

        `rises` are the surface's least and greatest (2, p), or its amplitudes (p,).
        """
        if np.ndim(rises) < 2:
            rises = np.outer([-1, 1], np.broadcast_to(rises, self.slots.shape))
        ends = np.cumsum([len(hull.solids) for hull in self._hulls], dtype=int)
        for (name, solids), own in zip(self._hulls, np.split(rises, ends, 1), strict=False):
            if any(misses_buoyancy(solids, 0.0, d, _OF_CHANGE, _OF_VOLUME) for d in own):
                return name, np.abs(own).max()
        return None

    def warn_if_swamped(self, rises: Array, cause: str) -> bool:
        """Warn, and say so, if a hull is `swamped`; `cause` says what the `rises` are of."""
        if found := self.swamped(rises):
            warn(
                f"{cause} of {found[1]:.2g} m takes the surface far past the deck or the keel of "
                f"{found[0]}; its buoyancy here is linear, and holds for less; use static or "
                "newmark with nonlinear=True"
            )
        return found is not None
