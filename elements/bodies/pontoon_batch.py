"""The forces and matrices of all pontoons of a model."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from elements.bodies.pontoon_body import PontoonBody
from elements.seabed.bodies import has_seabed, hull_contact
from fem.assembly.compiled_batch import CompiledBatch
from fem.assembly.force_model import CompiledModel, ForceModel, Request
from fem.assembly.rigid import rigid_bodies, rigid_mass
from fem.errors import InstabilityError, warn
from fem.hull import Cylinder, wetting
from fem.hull.restoring import least_righting, restoring_model
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices
from fem.sea.environment.exposure import Block, Body, Lines, Munk
from fem.sea.environment.morison import Morison
from fem.sea.hydrostatics.immersion import Immersion
from fem.sea.panels.arrangement import Placed
from fem.sea.panels.radiation import RadiationMemory, slow_period
from fem.sea.panels.radiators import Radiators
from fem.sea.strips.on_bodies import block_mass
from fem.water import Sea

if TYPE_CHECKING:
    from elements.bodies.pontoon import Pontoon
    from fem.assembly.action import Action
    from fem.assembly.mesh import Mesh

_LOLL_DEG, _ON_ITS_SIDE_DEG, _UPSIDE_DOWN_DEG = 10, 60, 120


class PontoonBatch(CompiledBatch):
    """All pontoons of a model."""

    nodes_per_cell = 1
    nonlinear = True
    capsizes = True

    def __init__(self, elements: Sequence[Pontoon], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        self._bodies = [PontoonBody(pontoon) for pontoon in elements]
        for body in self._bodies:
            body.check_against(mesh)
        self._water, self._node = self.sea or Sea(), self.nodes[:, 0]
        self._headings = np.array([body.axes for body in self._bodies])
        self._statics = [body.restoring(self._water, self.gravity) for body in self._bodies]

        motions = np.kron(np.eye(2), self._headings)  # in own axes, from those in global ones

        def in_global_axes(matrices: Any) -> Array:
            return motions.swapaxes(1, 2) @ np.array(matrices) @ motions

        lumps = [(body.lump.mass, body.lump.centre, body.lump.inertia) for body in self._bodies]
        self._own_mass = in_global_axes(rigid_mass(*map(np.array, zip(*lumps, strict=True))))
        added = [np.zeros((6, 6)) if p.added_mass is None else p.added_mass for p in elements]
        self._mass = self._own_mass + in_global_axes(added)
        dampers = [np.zeros((6, 6)) if p.damping is None else p.damping for p in elements]
        self._damping = in_global_axes(dampers) if np.any(dampers) else None
        self._radiators = self._find_radiators(motions)
        if self._radiators is not None:
            self._mass += self._radiators.own_mass
            self.coupling = self._radiators if len(self._radiators.pairs) else None

        self._restoring = restoring_model(self, self._statics, self._headings)
        if has_seabed(mesh):
            corners = [body.corners() for body in self._bodies]
            self._contact = hull_contact(self, corners, [body.lump.mass for body in self._bodies])
            self._hoists = [mesh.hoists(node) for node in self._node]

    def _find_radiators(self, motions: Array) -> Radiators | None:
        placed = [
            Placed(
                cell=cell,
                table=table,
                to_table=wetting.to_node(table, -pontoon.node.z) @ motions[cell],
                place=complex(*self.positions[self._node[cell], :2]),
                heading=np.radians(pontoon.heading_deg),
                span=0.0 if table.part_of is None else self._bodies[cell].span,
                name=repr(pontoon),
                off_draught=partial(self._bodies[cell].off_draught, self._water),
            )
            for cell, pontoon in enumerate(self.elements)
            if (table := pontoon.coefficients) is not None
        ]
        return Radiators(self, placed) if placed else None

    def models(self) -> list[ForceModel]:
        own = rigid_bodies(self, self._mass, damping=self._damping)
        return [own, self._restoring, *self._wetted(), *filter(None, [self._contact])]

    def _wetted(self) -> list[ForceModel]:
        """The added mass that follows the surface. The work array belongs to one analysis."""
        blocks = [self._blocks.changed(masses=np.zeros((len(self), 6, 6)))] if self._blocks else []
        return [*self._columns, *blocks]

    def stiffness(self) -> Array:
        return self.tangent(self.rest)

    def weight(self) -> Array:
        return self.weight_at(self.rest)

    def weight_at(self, u: Array) -> Array:
        return -self._restoring.evaluate(u, Request()).force

    def own_mass(self) -> Array:
        return self._own_mass

    def axes(self, u: Array) -> Array:
        return self._headings @ rotation_matrices(-u[..., self._node, 3:])

    def radiation(self, u: Array, omega: float) -> tuple[Array, Array] | None:
        return self._radiators.own_radiation(u, omega) if self._radiators else None

    def radiation_gap(self, omega: float, *, mass_only: bool = False) -> str | None:
        return self._radiators.gap(omega, mass_only=mass_only) if self._radiators else None

    def actions(self, mesh: Mesh) -> list[Action]:
        return [RadiationMemory(self._radiators.sets, self, mesh)] if self._radiators else []

    def exposure(self, u: Array) -> list[Body | Lines]:
        return self._exposure

    @cached_property
    def _exposure(self) -> list[Body | Lines]:
        bodies, columns = [], []
        more, _ = self.radiation(self.rest, 0.0) or np.zeros((2, len(self), 6, 6))
        period = slow_period(self._radiators.sets if self._radiators else ())
        for cell, body in enumerate(self._bodies):
            munk = Munk(
                share=body.pontoon.munk,
                centre=body.lump.centre @ self._headings[cell],
                heights=body.heights,
                constant=self._mass[cell] - self._own_mass[cell],
                remembered=(more[cell] + more[cell].T) / 2,
                wetted=self._wetted,
                slow_period=period,
            )
            exposed, own = body.exposed(cell, self._water, self.gravity, munk)
            bodies.append(exposed)
            columns += [(cell, cylinder, hydro) for cylinder, hydro in own]
        return [*bodies, self._lines(columns)] if columns else [*bodies]

    def _lines(self, columns: list[tuple[int, Cylinder, Morison]]) -> Lines:
        cells, cylinders, hydro = zip(*columns, strict=True)
        ends = np.array([c.centre + np.outer([-0.5, 0.5], c.length * c.axis) for c in cylinders])
        bodies, diameters = np.array(cells), np.array([[c.diameter] * 2 for c in cylinders])
        return Lines(
            drawn=self.positions[self._node[bodies], None] + ends @ self._headings[bodies],
            diameters=diameters,
            bores=0 * diameters,
            hydro=hydro,
            kind=np.arange(len(bodies)),
            bending=False,
            bodies=bodies,
            pressed=np.array([part in self._bodies[cell].discs for cell, part, _ in columns]),
        )

    @cached_property
    def _columns(self) -> list[Immersion]:
        """The added mass of the hulls' cylinders in still water."""
        return [Immersion(self, lines) for lines in self._exposure if isinstance(lines, Lines)]

    @cached_property
    def _blocks(self) -> CompiledModel | None:
        """The added mass of the cells in still water."""
        bodies = [body for body in self._exposure if isinstance(body, Body)]
        bodies = [body for body in bodies if any(map(_adds_mass, body.parts))]
        return block_mass(self, bodies) if bodies else None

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
        if self._contact is not None:
            self._check_afloat(u)
        self._check_draughts(u)
        if self._radiators and (reason := self._radiators.strayed(u)):
            warn(reason)
        return self.tangent(u)

    def diagnose(self, u: Array, motion: Array) -> str | None:
        tangents, moves = self.tangent(u), motion[self._node]
        energy = np.einsum("ni,nij,nj->n", moves, tangents, moves)
        noise = 1e-6 * np.einsum("ni,nii,ni->", moves, abs(tangents), moves)
        return self._unstable(int(energy.argmin()), u) if energy.min() < -noise else None

    def _check_draughts(self, u: Array) -> None:
        """Warn of the first pontoon that has left the draught of its figures or its table."""
        heights = self.positions[self._node, 2] + u[self._node, 2]
        for body, z in zip(self._bodies, heights, strict=True):
            if reason := body.off_draught(self._water, z):
                return warn(reason)

    def _check_afloat(self, u: Array) -> None:
        """Warn of a hull that is drawn through the surface, but lies under it on the seabed.

        One that a winch has lowered from above the water is meant to be there.
        """
        for cell in self._contact.cells_down(u):
            hoists = self._hoists[cell]
            if (self.positions[hoists, 2] + u[hoists, 2] > self._water.tide).any():
                continue
            pontoon, corners = self.elements[cell], self._bodies[cell].corners()
            rise = u[self._node[cell], 2] + corners @ rotation_matrices(u[self._node[cell], 3:])[2]
            if corners[:, 2].max() > self._water.tide - pontoon.node.z > rise.max():
                warn(f"{pontoon} is drawn afloat, but has sunk to the seabed; check its mass")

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


def _adds_mass(part: object) -> bool:
    return isinstance(part, Block) and not part.load_only and bool(part.added_mass.any())
