"""A small body on a node: a buoy, a clump weight or a connector."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from elements import seabed
from fem import checks
from fem.assembly.element import Batch, Element
from fem.assembly.mesh import Mesh
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices, kernel
from fem.sea.exposure import Ball, Body, Float
from fem.structure.node import Node
from fem.water import Sea

_SINKAGE = 1e-5  # m into the seabed under its own weight: far less than a line, which it relieves


@dataclass(frozen=True, eq=False, repr=False)
class PointBody(Element):
    """A buoy or a clump weight: a `mass` in kg that displaces a `volume` in m³, and never turns.

    At the surface it floats as a sphere around `node`, and rides the waves. The seabed stops the
    node itself.

    Parameters
    ----------
    drag_area : m², the drag coefficient times the projected area, from any side. The dry share
        of it takes wind.
    added_mass_coefficient : Ca, the added mass over the displaced mass.
    force : (3,) N, constant; like weight, it acts in every analysis.
    """

    node: Node
    mass: float = 0.0
    _: KW_ONLY
    volume: float = 0.0
    drag_area: float = 0.0
    added_mass_coefficient: float = 0.0
    force: ArrayLike = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        if not isinstance(self.node, Node):
            raise ModelError(f"a point body was given {self.node!r}; give a node from model.node")
        for name in ("mass", "volume", "drag_area", "added_mass_coefficient"):
            checks.non_negative(f"the {name} of {self}", getattr(self, name))
        checks.keep(self, force=checks.array(f"the force on {self}", self.force, (3,)))

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.node,)

    @property
    def batch_type(self) -> type[Batch]:
        return PointBodyBatch


class PointBodyBatch(Batch):
    """All point bodies of a model."""

    nodes_per_cell = 1

    def __init__(self, elements: Sequence[PointBody], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        self._mass, volume, self._drag_area, self._added = np.array(
            [(e.mass, e.volume, e.drag_area, e.added_mass_coefficient) for e in elements],
            dtype=float,
        ).T
        if self.sea is None and volume.any():
            raise ModelError(
                f"{elements[volume.argmax()]} has a volume but no water; use Model(sea=Sea(...))"
            )
        sea, self._node = self.sea or Sea(), self.nodes[:, 0].copy()
        height = self.positions[self._node, 2]
        self._displaced, self._pull = sea.density * volume, np.array([e.force for e in elements])
        pressure = self.gravity * self._mass + np.abs(self._pull[:, 2])
        borne = np.isfinite(sea.depth) & ~np.isin(6 * self._node + 2, list(mesh.supports))
        self._table = np.column_stack(
            [
                sea.tide - height,
                np.cbrt(3 * volume / (4 * np.pi)),
                np.where(borne, height + sea.depth, 0.0),
                borne * pressure / _SINKAGE,
            ]
        )
        self._volume, self._easing = volume, 0.0
        self.nonlinear = bool(borne.any() or volume.any())
        self.constant_mass = not self.nonlinear

    def stiffness(self) -> Array:
        return self.tangent(self.rest)

    def mass(self, u: Array) -> Array:
        added = self._added * self._displaced * self._contact(u)[0]
        return _diagonal(self._mass + added, (1, 1, 1))

    def own_mass(self) -> Array:
        return _diagonal(self._mass, (1, 1, 1))

    def damping(self, u: Array) -> Array | None:
        """Critical damping on the seabed, so that the body does not bounce."""
        if not self._table[:, 3].any():
            return None
        return _diagonal(2 * np.sqrt(self._contact(u)[3] * self._mass), (0, 0, 1))

    def weight(self) -> Array:
        lift = self.gravity * (self._displaced * self._contact(self.rest)[0] - self._mass)
        return np.outer(lift, (0, 0, 1, 0, 0, 0))

    def force(self, u: Array) -> Array:
        wet, _, push, _ = self._contact(u)
        forces = np.zeros(self.dofs.shape)
        forces[:, :3] = -self._pull
        forces[:, 2] += self.gravity * (self._mass - self._displaced * wet) - push
        return forces

    def tangent(self, u: Array, prestress: Array | None = None) -> Array:
        _, slope, _, bed = self._contact(u)
        return _diagonal(self.gravity * self._displaced * slope + bed, (0, 0, 1))

    def eased(self, amount: float, force: float) -> PointBodyBatch:
        if not self.nonlinear:
            return self
        twin = copy.copy(self)
        size = float(np.ptp(self.positions, axis=0).max())
        twin._table = self._table + np.array([0, amount * size, 0, 0])
        twin._easing = amount * force * size / 100
        return twin

    def exposure(self, u: Array) -> list[Body]:
        places = self.positions[self._node] + u[self._node, :3]
        wet, slope = self._contact(u)[:2] * (self.sea is not None)
        bodies = []
        for cell in np.flatnonzero(self._volume + self._drag_area).tolist():
            part = Ball(
                centre=places[cell],
                inertia=(1 + self._added[cell]) * wet[cell] * self._displaced[cell],
                drag_area=wet[cell] * self._drag_area[cell],
                wind_area=(1 - wet[cell]) * self._drag_area[cell],
                waterplane=slope[cell] * self._volume[cell],
            )
            name, floats = repr(self.elements[cell]), partial(self._floats, cell, part)
            bodies.append(
                Body(cell=cell, name=name, position=part.centre, parts=[part], floats=floats)
            )
        return bodies

    def _floats(self, cell: int, ball: Ball) -> list[Float]:
        if not self._volume[cell]:
            return []
        buoyancy, radius = self.gravity * self._displaced[cell], self._table[cell, 1]
        linear = buoyancy * ball.waterplane / self._volume[cell]
        excess = partial(_excess, buoyancy, radius, linear)
        return [Float(centre=ball.centre, half_sides=np.zeros((2, 2)), excess=excess)]

    def touched(self) -> Array:
        return np.tile(np.arange(6) < 3, (len(self), 1))

    def _contact(self, u: Array) -> Array:
        return _contact(self._node, self._table, self._easing, u)


def _diagonal(values: Array, directions: tuple[int, int, int]) -> Array:
    return values[:, None, None] * np.diag([*directions, 0, 0, 0])


def _excess(
    buoyancy: float, radius: float, linear: float, turn: Array, height: float, surface: Array
) -> Array:
    still, wave = (min(max((level - height) / radius, -1.0), 1.0) for level in (0.0, surface[0]))
    gain = (3 * (wave - still) - wave**3 + still**3) / 4
    return np.array([buoyancy * gain - linear * surface[0], 0.0, 0.0])


@kernel
def _contact(nodes: Indices, table: Array, easing: float, u: Array) -> Array:
    """(4, n) the wet share and its slope by depth, and the seabed's force and stiffness.

    A row of `table` holds the drawn depth, the radius, the drawn clearance and the seabed's spring.
    """
    result = np.zeros((4, len(nodes)))
    for cell in range(len(nodes)):
        rise, radius = u[nodes[cell], 2], table[cell, 1]
        depth = table[cell, 0] - rise
        if abs(depth) >= radius:
            result[0, cell] = depth >= 0
        else:
            level = depth / radius
            result[0, cell] = (2 + 3 * level - level**3) / 4
            result[1, cell] = 3 * (1 - level**2) / (4 * radius)
        overlap = -table[cell, 2] - rise
        result[2, cell], result[3, cell] = seabed.one_sided(overlap, table[cell, 3], easing)
    return result
