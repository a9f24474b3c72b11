"""The forces and matrices of all pontoons of a model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from elements.bodies.point_mass import rigid_mass, spinning_force, turned_matrices
from elements.bodies.pontoon_body import PontoonBody
from fem.assembly.element import Batch
from fem.errors import InstabilityError, warn
from fem.hull import wetting
from fem.hull.restoring import RestoringBatch, least_righting
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices
from fem.sea import exposure
from fem.sea.panels.radiation import Radiation, RadiationMemory
from fem.water import Sea

if TYPE_CHECKING:
    from elements.bodies.pontoon import Pontoon
    from fem.assembly.action import Action
    from fem.assembly.mesh import Mesh

_LOLL_DEG, _ON_ITS_SIDE_DEG, _UPSIDE_DOWN_DEG = 10, 60, 120


class PontoonBatch(Batch):
    """All pontoons of a model."""

    nodes_per_cell = 1
    nonlinear = True
    constant_mass = False

    def __init__(self, elements: Sequence[Pontoon], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        self._bodies = [PontoonBody(pontoon) for pontoon in elements]
        for body in self._bodies:
            body.check_against(mesh)
        self._water, self._node = self.sea or Sea(), self.nodes[:, 0]
        self._headings = np.array([body.axes for body in self._bodies])
        self._statics = [body.restoring(self._water, self.gravity) for body in self._bodies]
        heights = self.positions[self._node, 2]
        self._restoring = RestoringBatch(self._statics, self._node, heights, self._headings)

        motions = np.kron(np.eye(2), self._headings)  # in own axes, from those in global ones

        def in_global_axes(matrices: Any) -> Array:
            return motions.swapaxes(1, 2) @ np.array(matrices) @ motions

        lumps = [(body.lump.mass, body.lump.centre, body.lump.inertia) for body in self._bodies]
        self._own_mass = in_global_axes(rigid_mass(*map(np.array, zip(*lumps, strict=True))))
        added = [body.constant_added_mass(self._water) for body in self._bodies]
        self._mass = self._own_mass + in_global_axes(added)
        dampers = [np.zeros((6, 6)) if p.damping is None else p.damping for p in elements]
        self._damping = in_global_axes(dampers) if np.any(dampers) else None
        self._radiations: dict[int, Radiation] = {}
        for cell, pontoon in enumerate(elements):
            if (table := pontoon.coefficients) is not None:
                to_table = wetting.to_node(table, -heights[cell]) @ motions[cell]
                self._radiations[cell] = Radiation(table, to_table, repr(pontoon))
                self._mass[cell] += self._radiations[cell].added_mass

    def stiffness(self) -> Array:
        return self.tangent(self.rest)

    def weight(self) -> Array:
        return -self.force(self.rest)

    def force(self, u: Array) -> Array:
        return self._restoring.at(u, self._water.tide)[0]

    def tangent(self, u: Array, prestress: Array | None = None) -> Array:
        return self._restoring.at(u, self._water.tide)[1]

    def mass(self, u: Array) -> Array:
        return turned_matrices(self.nodes, self._mass, u)

    def own_mass(self) -> Array:
        return self._own_mass

    def damping(self, u: Array) -> Array | None:
        return None if self._damping is None else turned_matrices(self.nodes, self._damping, u)

    def velocity_force(self, u: Array, v: Array) -> Array:
        return spinning_force(self.nodes, self._mass, u, v)

    def axes(self, u: Array) -> Array:
        return self._headings @ rotation_matrices(-u[self._node, 3:])

    def radiation(self, u: Array, omega: float) -> tuple[Array, Array] | None:
        if not self._radiations:
            return None
        mass, damping = np.zeros((2, len(self), 6, 6))
        for cell, radiation in self._radiations.items():
            mass[cell], damping[cell] = radiation.at(omega)
        return turned_matrices(self.nodes, mass, u), turned_matrices(self.nodes, damping, u)

    def radiation_gap(self, omega: float, *, mass_only: bool = False) -> str | None:
        gaps = (body.gap(omega, mass_only=mass_only) for body in self._radiations.values())
        return next(filter(None, gaps), None)

    def actions(self, mesh: Mesh) -> list[Action]:
        return [
            RadiationMemory(radiation, self._node[cell], mesh, mesh.slots(self, np.array([cell])))
            for cell, radiation in self._radiations.items()
        ]

    def exposure(self, u: Array) -> list[exposure.Body]:
        bodies = []
        for cell, (body, pose) in enumerate(zip(self._bodies, self._poses(u), strict=True)):
            parts = body.exposed(pose, self._water, self.gravity)
            bodies.append(
                exposure.Body(
                    cell=cell,
                    name=repr(body.pontoon),
                    position=pose.position,
                    parts=parts,
                    floats=partial(body.floats, pose, self._water, self.gravity),
                    span=body.span,
                    omission=body.omission,
                )
            )
        return bodies

    def linearised(self, u: Array, prestress: Array | None = None) -> Array:
        for cell, (pontoon, axes) in enumerate(zip(self.elements, self.axes(u), strict=True)):
            tilt = np.degrees(np.arccos(np.clip(axes[2, 2], -1, 1)))
            lolls = tilt > _LOLL_DEG and self._floats_alone(cell, self.rest)
            reason = self._unstable(cell, self.rest) if lolls else None
            if tilt > (_ON_ITS_SIDE_DEG if reason else _UPSIDE_DOWN_DEG):
                reason = reason or f"{pontoon} cannot resist its loads; reduce them, or widen it"
                raise InstabilityError(f"{reason}. It capsizes to {tilt:.0f}°")
            if reason:
                warn(f"{reason}. It comes to rest at {tilt:.0f}°")
            height = pontoon.node.z + u[self._node[cell], 2] + self._water.depth
            if (self._statics[cell].skin @ axes[:, 2] + height).min(initial=0) < -1e-6:
                warn(f"{pontoon} reaches into the seabed, which does not carry it; check the tide")
        for body, pose in zip(self._bodies, self._poses(u), strict=True):
            body.check_waterline(pose, self._water)
        return self.tangent(u)

    def diagnose(self, u: Array, motion: Array) -> str | None:
        tangents, moves = self.tangent(u), motion[self._node]
        energy = np.einsum("ni,nij,nj->n", moves, tangents, moves)
        noise = 1e-6 * np.einsum("ni,nii,ni->", moves, abs(tangents), moves)
        return self._unstable(int(energy.argmin()), u) if energy.min() < -noise else None

    def _poses(self, u: Array) -> list[wetting.Pose]:
        places = self.positions[self._node] + u[self._node, :3]
        return [wetting.Pose(p, axes.T) for p, axes in zip(places, self.axes(u), strict=True)]

    def _floats_alone(self, cell: int, u: Array) -> bool:
        """Whether buoyancy carries the weight; if not, GM depends on where the rest acts."""
        return bool(abs(self.force(u)[cell, 2]) < 0.05 * self._statics[cell].weight)

    def _unstable(self, cell: int, u: Array) -> str | None:
        """Describe a pontoon that would overturn at `u` if it floated alone."""
        stiffness, axis = least_righting(self.tangent(u)[cell])
        if stiffness >= 0:
            return None
        size = f"its righting stiffness about its node is {stiffness:.4g} N·m/rad"
        if self._floats_alone(cell, u):
            size = f"its metacentric height GM is {stiffness / self._statics[cell].weight:.3f} m"
        along, across = abs(self.axes(u)[cell, :2, :2] @ axis)
        return (
            f"{self.elements[cell]} is unstable in {'roll' if along >= across else 'pitch'}: "
            f"{size}; lower its centre of mass, widen its waterplane, or hold it upright"
        )
