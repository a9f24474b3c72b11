"""Buoyancy up to the moving surface, in a nonlinear time history.

A body's own buoyancy is that of its volume under still water, and the waves add a lift that is
linear in the elevation. Alone, the two would let a barge that rides a high wave leave the still
water and be thrown by a lift without bounds. So the lift of the waterplane is exchanged for the
weight of the water that the body displaces between the still surface and the wave's.
Members are in `splash`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fem.assembly.action import Action, Load, Motion, unit_pattern
from fem.loads.applied import Combination, Loads, flatten
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices
from fem.sea.environment.airy import Components
from fem.sea.environment.synthesis import Series
from fem.sea.exposed import sea_of
from fem.sea.exposure import Body, Float, Lines
from fem.sea.splash import MovingSurface
from fem.sea.waves import Waves

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh


def with_riding(loads: Loads, mesh: Mesh) -> Loads:
    """Return `loads` and, if they hold waves, what makes bodies and members ride them."""
    waves = tuple((factor, load) for factor, load in flatten(loads) if isinstance(load, Waves))
    if waves and _floaters(mesh, mesh.rest):
        loads = [loads, _Riding(waves)]
    if moves_surface(loads, mesh):
        loads = [loads, Combination((waves[0][0], MovingSurface(waves[0][0])))]
    return loads


def moves_surface(loads: Loads, mesh: Mesh) -> bool:
    """Whether a nonlinear run would move the surface of the batches of `mesh`."""
    exposed = (part for batch in mesh.batches for part in batch.exposure(mesh.rest))
    has_waves = any(isinstance(load, Waves) for _, load in flatten(loads))
    return has_waves and any(isinstance(part, Lines) for part in exposed)


@dataclass(frozen=True)
class _Riding(Load):
    """Each of the `waves` has its load factor, which scales the surface as it does the motion."""

    waves: tuple[tuple[float, Waves], ...]

    @classmethod
    def bind(cls, loads: Sequence[_Riding], mesh: Mesh) -> Action:
        return _RidingAction(loads[0].waves, mesh)


class _RidingAction(Action):
    """Its channels are the vertical force and the two level moments on each floating body."""

    follows_motion = True

    def __init__(self, waves: Sequence[tuple[float, Waves]], mesh: Mesh) -> None:
        slots = np.array([slot for slot, _ in _floaters(mesh, mesh.rest)])
        super().__init__(unit_pattern(mesh, slots[:, None] + np.arange(2, 5)))
        self._waves, self._mesh, self._nodes = waves, mesh, mesh.slot_dofs[slots] // 6

    def start(self, dt: float, steps: int, u: Array) -> None:
        sea, gravity = sea_of(self._mesh)
        bodies = [body for _, body in _floaters(self._mesh, u)]
        self._parts = [
            (number, part, part.centre - body.position)
            for number, body in enumerate(bodies)
            for part in body.floats()
        ]
        self._series = []
        for factor, waves in self._waves:
            components = waves.components(sea, gravity)
            rows = np.vstack([_planes(part, components) for _, part, _ in self._parts])
            self._series.append(Series(waves.train(components), factor * rows))
        self._heights = self._mesh.positions[self._nodes, 2] - sea.tide
        self._unturn = rotation_matrices(-u[self._nodes, 3:])
        self._times, self._surfaces = np.empty(0), np.empty(0)

    def history(self, times: Array) -> Array:
        self._times, self._surfaces = times, self._surfaces_at(times)
        return super().history(times)

    def feedback(self, time: float, motion: Motion) -> Array:
        step = int(self._times.searchsorted(time - 1e-9))
        known = step < len(self._times) and self._times[step] < time + 1e-9
        surfaces = self._surfaces[step] if known else self._surfaces_at(np.array([time]))[0]
        u, loads = motion.u[self._nodes], np.zeros((len(self._nodes), 3))
        turns = np.array([_matrix(*rotation) for rotation in u[:, 3:].tolist()]) @ self._unturn
        heights = (self._heights + u[:, 2]).tolist()
        for (body, part, offset), surface in zip(self._parts, surfaces, strict=True):
            x, y, z = (turns[body] @ offset).tolist()
            lift, roll, pitch = part.excess(turns[body], heights[body] + z, surface).tolist()
            loads[body] += lift, roll + y * lift, pitch - x * lift
        return loads.ravel()

    def _surfaces_at(self, times: Array) -> Array:
        """Return (t, parts, 3)."""
        total = np.sum([series(times) for series in self._series], axis=0)
        return total.reshape(len(times), -1, 3)


def _matrix(x: float, y: float, z: float) -> list[list[float]]:
    """As `rotation_matrices` for one vector, in a small part of its time: each iteration asks."""
    angle = math.hypot(x, y, z) + 1e-30
    if not math.isfinite(angle):  # the solver rejects such a trial by its force
        return [[math.nan] * 3] * 3
    c, s, v = math.cos(angle), math.sin(angle) / angle, 2 * (math.sin(angle / 2) / angle) ** 2
    return [
        [c + v * x * x, v * x * y - s * z, v * x * z + s * y],
        [v * x * y + s * z, c + v * y * y, v * y * z - s * x],
        [v * x * z - s * y, v * y * z + s * x, c + v * z * z],
    ]


def _floaters(mesh: Mesh, u: Array) -> list[tuple[int, Body]]:
    """Return the bodies that have floats, each with its first slot."""
    return [
        (int(mesh.slots(batch, np.array([body.cell]))[0, 0]), body)
        for batch in mesh.batches
        for body in batch.exposure(u)
        if isinstance(body, Body) and body.floats()
    ]


def _planes(part: Float, waves: Components) -> Array:
    """Return (3, n): the height and the x and y slopes of the plane that fits each wave best."""
    from scipy.special import spherical_jn

    k = waves.wavenumber * np.array([np.cos(waves.heading), np.sin(waves.heading)])
    phases = part.half_sides @ k
    means = spherical_jn(0, abs(phases))
    rises = -3j * np.sign(phases) * spherical_jn(1, abs(phases)) * means[::-1]
    slopes = np.linalg.pinv(part.half_sides) @ rises
    return (
        np.vstack([means.prod(axis=0), slopes]) * waves.elevation * waves.phase(part.centre[None])
    )
