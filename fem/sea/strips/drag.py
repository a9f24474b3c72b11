"""Morison's equation at load points, and the linear damping that stands in for its drag."""

import math

import numpy as np

from fem.numerics.arrays import Array, inner, kernel
from fem.numerics.quadrature import gauss

_ANGLES = 2 * np.pi * (np.arange(64) + 0.5) / 64
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


@inner
def _wet_share(depth: float, upright: float, half_length: float, radius: float) -> float:
    """The share of a strip that is wet, when its centre is `depth` under the surface."""
    rise = half_length * abs(upright)
    if abs(depth) >= max(rise, radius):
        return 1.0 if depth >= 0 else 0.0
    band = radius * math.sqrt(max(1 - upright * upright, 0.0))
    x = min(max(depth / max(rise, band), -1.0), 1.0)
    if rise >= band:
        return 0.5 + 0.5 * x
    return 0.5 + (math.asin(x) + x * math.sqrt(1 - x * x)) / math.pi


@kernel
def exposed_shares(axis: Array, height: Array, size: Array, in_air: bool) -> Array:
    """Return the (p,) shares of strips that stand in their own fluid, in still water."""
    shares = np.empty(len(axis))
    for p in range(len(axis)):
        wet = _wet_share(-height[p], axis[p, 2], size[p, 0], size[p, 1])
        shares[p] = 1 - wet if in_air else wet
    return shares


@kernel
def morison_forces(
    water: Array,
    stream: Array,
    axis: Array,
    height: Array,
    size: Array,
    in_air: bool,
    stretched: Array,
    inertia: Array,
    drag: Array,
    lift: Array,
) -> Array:
    """Return (p, 3, t) forces from `water` (p, 7, t), as `Kinematics` gives it.

    `stream` (p, 3) is the steady flow less the point's own velocity. The other arguments are
    fields of `LoadPoints`, and `lift` is its waterplane times ρg.
    """
    steps = water.shape[2]
    forces, shares = np.empty((len(axis), 3, steps)), np.empty(steps)
    for p in range(len(axis)):
        x, y, z = axis[p, 0], axis[p, 1], axis[p, 2]
        rides, level, clear = 1.0 * stretched[p], height[p], max(size[p, 0] * abs(z), size[p, 1])
        for t in range(steps):
            depth = water[p, 6, t] * rides - level
            if abs(depth) >= clear:  # by far the usual case, and worth keeping free of a call
                shares[t] = (depth >= 0) != in_air
            else:
                shares[t] = abs(in_air - _wet_share(depth, z, size[p, 0], size[p, 1]))
        u0, v0, w0, rise = stream[p, 0], stream[p, 1], stream[p, 2], lift[p]
        drag_n, drag_t, mass_n, mass_t = drag[p, 0], drag[p, 1], inertia[p, 0], inertia[p, 1]
        for t in range(steps):
            u, v, w = water[p, 0, t] + u0, water[p, 1, t] + v0, water[p, 2, t] + w0
            du, dv, dw, share = water[p, 3, t], water[p, 4, t], water[p, 5, t], shares[t]
            speed, rate = u * x + v * y + w * z, du * x + dv * y + dw * z
            u, v, w = u - speed * x, v - speed * y, w - speed * z
            across = drag_n * math.sqrt(u * u + v * v + w * w)
            axial = drag_t * abs(speed) * speed + (mass_t - mass_n) * rate
            forces[p, 0, t] = share * (across * u + mass_n * du + axial * x)
            forces[p, 1, t] = share * (across * v + mass_n * dv + axial * y)
            forces[p, 2, t] = share * (across * w + mass_n * dw + axial * z) + rise * water[p, 6, t]
    return forces


def projectors(axis: Array) -> tuple[Array, Array]:
    """Return the (p, 3, 3) projections across and along the (p, 3) unit vectors `axis`."""
    along = axis[:, :, None] * axis[:, None, :]
    return np.eye(3) - along, along


def equivalent_damping(
    axis: Array, drag: Array, mean: Array, covariance: Array, *, gaussian: bool
) -> Array:
    """Return the (p, 3, 3) damping whose force is closest to the drag, in the mean square.

    It is the slope of c |v| v averaged over the relative velocities v: for a Gaussian sea over
    their distribution, and for a sinusoid over the ellipse that their orbit encloses. Along one
    line and without current, that is √(8/π) c σ and 8/(3π) c times the amplitude.

    Parameters
    ----------
    axis, drag : (p, 3) unit vectors or zeros, and (p, 2) c across and along them, kg/m.
    mean, covariance : (p, 3) and (p, 3, 3), of the relative velocity.
    """
    radii, weights = gauss(10 if gaussian else 5)
    radii = radii * (5.0 if gaussian else math.sqrt(2))
    weights = weights * radii * (np.exp(-(radii**2) / 2) if gaussian else 1.0)
    weights = weights / weights.sum()
    rule = radii, weights, _CIRCLE
    # Without a mean the slope is even, and proportional to the radius.
    even = np.array([radii @ weights]), np.ones(1), _CIRCLE[:32]
    damping = np.zeros((len(axis), 3, 3))
    for coefficient, projector in zip(drag.T, projectors(axis), strict=True):
        acts = np.flatnonzero(coefficient)
        if not len(acts):
            continue
        onto = projector[acts]
        squares, directions = np.linalg.eigh(onto @ covariance[acts] @ onto)
        half_axes = directions[:, :, 1:] * np.sqrt(np.maximum(squares[:, None, 1:], 0.0))
        centre = np.einsum("pij,pj->pi", onto, mean[acts])
        slope = _mean_slope(centre, half_axes, *(rule if mean.any() else even))
        # Only a ball in a short-crested sea has a third axis, and it is the shortest.
        solid = np.flatnonzero(squares[:, 0] > 1e-6 * np.abs(squares[:, 2]))
        if len(solid):
            third = directions[solid, :, 0] * np.sqrt(squares[solid, :1])
            places, shares = gauss(6)
            places = 4.5 * np.append(places, -places)  # the slope has a kink in the middle
            shares = np.tile(shares, 2) * np.exp(-(places**2) / 2)
            slope[solid] = sum(
                share * _mean_slope(centre[solid] + place * third, half_axes[solid], *rule)
                for place, share in zip(places, shares / shares.sum(), strict=True)
            )
        damping[acts] += coefficient[acts, None, None] * (onto @ slope @ onto)
    return damping


def added_mean_drag(axis: Array, drag: Array, mean: Array, covariance: Array) -> Array:
    """Return (p, 3), what a Gaussian velocity adds to the mean drag, to about a tenth.

    The arguments are those of `equivalent_damping`.
    """
    places, shares = np.polynomial.hermite_e.hermegauss(6)
    shares, added = shares / shares.sum(), np.zeros((len(axis), 3))
    for coefficient, onto in zip(drag.T, projectors(axis), strict=True):
        squares, directions = np.linalg.eigh(onto @ covariance @ onto)
        half_axes = directions * np.sqrt(np.maximum(squares[:, None], 0.0))
        centre = np.einsum("pij,pj->pi", onto, mean)
        steady = np.linalg.norm(centre, axis=1, keepdims=True) * centre
        for node in map(list, np.ndindex(6, 6, 6)):
            v = centre + half_axes @ places[node]
            square = np.linalg.norm(v, axis=1, keepdims=True) * v
            added += shares[node].prod() * coefficient[:, None] * (square - steady)
    return added


@kernel
def _mean_slope(
    centre: Array, half_axes: Array, radii: Array, weights: Array, circle: Array
) -> Array:
    """Average |v| I + v vᵀ/|v| over v = centre + radius × half_axes × a point of the circle."""
    slope, v = np.zeros((len(centre), 3, 3)), np.empty(3)
    for p in range(len(centre)):
        for r in range(len(radii)):
            weight = weights[r] / len(circle)
            for c in range(len(circle)):
                for i in range(3):
                    swing = half_axes[p, i, 0] * circle[c, 0] + half_axes[p, i, 1] * circle[c, 1]
                    v[i] = centre[p, i] + radii[r] * swing
                speed = math.sqrt(v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
                if speed == 0:
                    continue
                for i in range(3):
                    slope[p, i, i] += weight * speed
                    scaled = weight * v[i] / speed
                    for j in range(3):
                        slope[p, i, j] += scaled * v[j]
    return slope
