"""What a wave's surface adds to the buoyancy of a hull's part, beyond its waterplane's lift."""

from functools import partial

import numpy as np

from fem.hull.parts import Solid
from fem.hull.wetting import Pose
from fem.numerics.arrays import Array
from fem.sea.exposure import Float
from fem.sea.hydrostatics.clipping import MOMENTS, add_moments


def float_of(solid: Solid, pose: Pose, surface: float, unit_weight: float) -> Float:
    """Describe a solid in water of this `unit_weight` (N/m³) that stands at z = `surface`."""
    corners = pose.place(solid.triangles())
    yaw = pose.yaw
    sides = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]])
    plan = corners[..., :2].reshape(-1, 2) @ sides.T
    centre = np.append((plan.min(axis=0) + plan.max(axis=0)) / 2 @ sides, surface)
    triangles, moments = corners - centre, np.zeros(MOMENTS)
    add_moments(triangles, np.eye(3), 0.0, unit_weight, moments)
    area, x, y, xx, xy, yy = moments[4:]
    waterplane = np.array([[area, x, y], [y, xy, yy], [-x, -xx, -xy]])
    return Float(
        centre=centre,
        half_sides=np.ptp(plan, axis=0)[:, None] / 2 * sides,
        excess=partial(_excess, triangles, waterplane, unit_weight),
    )


def _excess(
    triangles: Array, waterplane: Array, weight: float, turn: Array, height: float, surface: Array
) -> Array:
    sheared, moments = turn.copy(), np.zeros(MOMENTS)
    sheared[2] -= surface[1:] @ turn[:2]  # levels the surface, and keeps every volume, x and y
    add_moments(triangles, sheared, surface[0] - height, weight, moments)
    add_moments(triangles, turn, -height, -weight, moments)
    return np.array([moments[0], moments[2], -moments[1]]) - waterplane @ surface
