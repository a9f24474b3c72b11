"""What the water does to a moving hull: its added mass, and what it shows to waves and current.

Positions are in the body's own axes, from its node. A `Pose` says where that is now.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fem.hull.cells import MorisonCells, point_masses, under
from fem.hull.parts import Cylinder, Solid
from fem.hull.pressure import pressure_load
from fem.hull.sums import skin
from fem.numerics.arrays import Array
from fem.numerics.quadrature import gauss
from fem.numerics.rotations import rigid_motions
from fem.sea import exposure
from fem.sea.hydrostatics import profile as strips
from fem.sea.hydrostatics.clipping import area_vectors, wet_triangles
from fem.sea.morison import Morison
from fem.sea.panels.coefficients import Coefficients
from fem.water import Sea


@dataclass(frozen=True, eq=False)
class Pose:
    """Where a body's node is (3,), and the body's axes as columns (3, 3)."""

    position: Array
    axes: Array

    @property
    def yaw(self) -> float:
        """From the global x axis to the body's, rad."""
        return math.atan2(self.axes[1, 0] - self.axes[0, 1], self.axes[0, 0] + self.axes[1, 1])

    def place(self, points: Array) -> Array:
        """Return the global positions of the body's `points` (..., 3)."""
        return self.position + points @ self.axes.T


def _ends(cylinder: Cylinder) -> Array:
    return cylinder.centre + np.outer([-0.5, 0.5], cylinder.length * cylinder.axis)


def column_added_mass(cylinder: Cylinder, hydro: Morison, density: float, level: float) -> Array:
    """Return the strip-theory added mass (6, 6) of a cylinder that is wet up to z = `level`."""
    ends = _ends(cylinder)[None]
    radius = (cylinder.diameter if hydro.diameter is None else hydro.diameter) / 2
    tilt = strips.chords(ends)[2]
    band = strips.crossings(ends[:, :, 2], level + radius * tilt * np.array([-1.0, 1.0]))
    cell, fraction, share = strips.cut(band).quadrature(*gauss(6))
    points = strips.along(ends, cell, fraction)
    area = strips.segment(np.array(radius), (level - points[:, 2]) / tilt)[0]
    lengthwise = np.outer(cylinder.axis, cylinder.axis)
    directions = hydro.added_mass * (np.eye(3) - lengthwise) + hydro.axial_added_mass * lengthwise
    displaced = density * area * share * cylinder.length
    return point_masses(points, displaced[:, None, None] * directions)


def column(cylinder: Cylinder, hydro: Morison, pose: Pose) -> exposure.Column:
    """Expose a cylinder strip by strip."""
    if hydro.diameter is None:
        hydro = replace(hydro, diameter=cylinder.diameter)
    return exposure.Column(ends=pose.place(_ends(cylinder)), hydro=hydro)


def dragged(solid: Solid, drag: float, pose: Pose, surface: float) -> list[Any]:
    """Expose a solid to drag alone, with the water up to z = `surface`.

    An upright cylinder takes it in strips, since drag by axes would vary with the heading.
    """
    level = surface - pose.position[2]
    if isinstance(solid, Cylinder) and abs(solid.axis[2]) > 0.999:
        sides = Morison(drag=drag, wind_drag=drag, inertia=0.0, axial_inertia=0.0)
        ends = _drag_cells(solid, drag * np.array([0, 0, 1]), level)
        return [column(solid, sides, pose), *cells(ends, pose, surface, level)]
    return cells(_drag_cells(solid, np.full(3, drag), level), pose, surface, level)


def _drag_cells(solid: Solid, drag: Array, level: float) -> list[MorisonCells]:
    """Return blocks with the drag of a solid's bounding box, below and above z = `level`."""
    corners = solid.triangles()
    low, high = corners.min(axis=(0, 1)), corners.max(axis=(0, 1))
    silhouette = abs(area_vectors(corners)).sum(axis=0) / 2
    waterline = min(max(level, low[2]), high[2])
    blocks = []
    for bottom, top, plan in ((low[2], waterline, 1.0), (waterline, high[2], 0.0)):
        if top > bottom:
            share = (top - bottom) / (high[2] - low[2])
            start, end = np.append(low[:2], bottom), np.append(high[:2], top)
            area = drag * silhouette * (share, share, plan)
            blocks.append(MorisonCells(end - start, (start + end) / 2, drag_area=area))
    return blocks


def waterline(block: MorisonCells, pose: Pose, surface: float, drawn: float) -> float:
    """Return the height (m) above the node up to which the water at z = `surface` wets a block.

    A sheet that was wet under the `drawn` level keeps its added mass, so a slight rise or trim
    must not take its wave load away.
    """
    level = surface - pose.position[2]
    if block.size[2] == 0 and block.centre[2] <= drawn + 1e-9:
        level += 0.1 + 0.02 * block.size.max()
    return float(level)


def cells(blocks: Sequence[MorisonCells], pose: Pose, surface: float, drawn: float) -> list[Any]:
    """Expose the cells under their `waterline` to the water, and the others to the wind."""
    parts: list[Any] = []
    for block in blocks:
        level = waterline(block, pose, surface, drawn)
        points, shares = under(block, pose.axes[2], level)
        points, wet = pose.place(points), shares > 0
        if wet.any():
            amounts = {
                name: np.outer(shares[wet], getattr(block, name))
                for name in ("displaced_mass", "added_mass", "drag_area")
            }
            parts.append(
                exposure.Cells(
                    points=points[wet], axes=pose.axes, load_only=block.load_only, **amounts
                )
            )
        rest = block.points()[1] - shares
        if block.drag_area.any() and (dry := rest > 0).any():
            points = pose.place(under(block, -pose.axes[2], -level)[0][dry])
            area = np.outer(rest[dry], block.drag_area)
            parts.append(exposure.WindAreas(points=points, drag_area=area, axes=pose.axes))
    return parts


def froude_krylov(
    solids: Sequence[Solid], pose: Pose, sea: Sea, gravity: float
) -> exposure.Transfer:
    """Expose the wet surface of `solids` to the pressure of the undisturbed wave."""
    surface = np.array([0.0, 0.0, sea.tide])
    wet = wet_triangles(pose.place(skin(solids)) - surface, 0.0)
    return exposure.Transfer(partial(_pressure, wet, pose.position - surface, sea, gravity))


def _pressure(
    wet: Array, about: Array, sea: Sea, gravity: float, omega: Array, k: Array, heading: Array
) -> Array:
    return sea.density * gravity * pressure_load(wet, about, k, heading, sea.depth + sea.tide)


def to_node(coefficients: Coefficients, level: float) -> Array:
    """Return the motion (6, 6) of the coefficients' origin from that of a node at z = −`level`."""
    return rigid_motions(np.array([0.0, 0.0, coefficients.origin_z + level]))


def panel_excitation(coefficients: Coefficients, level: float, pose: Pose) -> exposure.Transfer:
    """Expose a body, drawn with still water at its z = `level`, to tabulated wave forces."""
    loads = to_node(coefficients, level) @ np.kron(np.eye(2), pose.axes.T)
    known = coefficients.omega[0], coefficients.omega[-1]
    return exposure.Transfer(
        partial(_tabulated, coefficients, loads, pose.yaw), known, coefficients.depth
    )


def _tabulated(
    coefficients: Coefficients, loads: Array, yaw: float, omega: Array, k: Array, heading: Array
) -> Array:
    return coefficients.wave_force(omega, np.degrees(heading - yaw)) @ loads
