"""The Froude-Krylov load: the pressure of the undisturbed wave on a hull.

The pressure is a sum of two exponentials of position, whose integrals over a flat face follow in
closed form from its edges. A coarse surface is therefore exact at every wavelength.
"""

import math

import numpy as np

from fem.numerics.arrays import Array
from fem.sea.hydrostatics.clipping import area_vectors

_TERMS_AT_ONCE = 10_000  # waves × triangles; keeps the work arrays in the cache
_DEEP = 20.0  # k times the clearance under the keel, beyond which the seabed is not felt

# Three by three Gauss points on a square, collapsed onto a triangle: area coordinates and weights.
_S, _T = (grid.ravel() for grid in np.meshgrid(*[0.5 + math.sqrt(0.15) * np.arange(-1, 2)] * 2))
_POINTS = np.column_stack([1 - _S, _S * _T, _S * (1 - _T)])
_WEIGHTS = 2 * _S * np.outer([5, 8, 5], [5, 8, 5]).ravel() / 18**2


def pressure_load(
    triangles: Array, about: Array, wavenumber: Array, heading: Array, depth: float
) -> Array:
    """Return the force and moment of −p n over `triangles`, divided by ρ g, (waves, 6), complex.

    p = ρ g cosh k(z + h) / cosh kh × exp(−ik s) is the pressure under a wave of unit amplitude,
    with s measured from the point `about` along the heading.

    Parameters
    ----------
    triangles : (n, 3, 3) m, the wet surface, facing outwards, with z from the still surface.
    about : (3,) m, the point that moments are taken about.
    wavenumber, heading : (waves,), rad/m and rad.
    depth : m of water, or infinity.
    """
    areas = area_vectors(triangles)
    sizes = np.linalg.norm(areas, axis=1)
    kept = sizes > 1e-12 * sizes.max(initial=0)
    arms, normals, sizes = triangles[kept] - about, areas[kept] / sizes[kept, None], sizes[kept]
    load = np.zeros((len(wavenumber), 6), complex)
    lowest = triangles[..., 2].min(initial=0.0)
    block = max(1, _TERMS_AT_ONCE // max(1, len(arms)))
    for start in range(0, len(wavenumber), block):
        waves = slice(start, start + block)
        k, angle = wavenumber[waves], heading[waves]
        terms = [(1.0, k * about[2])]
        if k.min() * (lowest + depth) < _DEEP:
            terms.append((-1.0, -k * (about[2] + 2 * depth)))  # the image in the seabed
        for sign, offset in terms:
            slope = np.stack([-1j * k * np.cos(angle), -1j * k * np.sin(angle), sign * k], 1)
            load[waves] -= _exponential_load(arms, normals, sizes, slope, offset)
    if math.isfinite(depth):
        load /= 1 + np.exp(-2 * wavenumber * depth)[:, None]
    return load


def _exponential_load(
    corners: Array, normals: Array, areas: Array, slope: Array, offset: Array
) -> Array:
    """Return Σ ∫e n dA and Σ ∫e x × n dA (waves, 6) over all faces, of e = exp(slope · x + offset).

    With v in a face's plane and v · slope = 1, e = div(v e) and x e = div(v x e) − v e. Such a v is
    the conjugate of the slope's part in that plane, over the square of its norm.
    """
    count, edges, across = len(slope), np.roll(corners, -1, axis=1) - corners, normals[:, None]
    points, numbers = np.unique(corners.reshape(-1, 3), axis=0, return_inverse=True)
    power, numbers = slope @ points.T + offset[:, None], numbers.reshape(-1, 3)
    values, rise = np.exp(power), slope @ edges.reshape(-1, 3).T
    at_start, at_end = (values[:, own.ravel()] for own in (numbers, np.roll(numbers, -1, axis=1)))

    # Means of e and of t e along each edge, t from 0 to 1; a series where they would cancel.
    level = rise.real**2 + rise.imag**2 < 1e-4
    inverse = 1 / np.where(level, 1.0, rise)
    mean = (at_end - at_start) * inverse
    late = (at_end - mean) * inverse
    r, first = rise[level], at_start[level]
    mean[level] = first * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r / 120))))
    late[level] = first * (1 / 2 + r * (1 / 3 + r * (1 / 8 + r * (1 / 30 + r / 144))))

    small = level.reshape(count, -1, 3).all(axis=2)
    squares = (abs(slope) ** 2).sum(axis=1, keepdims=True) - abs(slope @ normals.T) ** 2
    scale = ~small / np.where(small, 1.0, squares)
    flux = (slope.conj() @ np.cross(edges, across).reshape(-1, 3).T) * scale.repeat(3, axis=1)
    mean, late, pushes = flux * mean, flux * late, normals.repeat(3, axis=0)
    moment = mean @ np.cross(corners, across).reshape(-1, 3)
    moment += late @ np.cross(edges, across).reshape(-1, 3)
    moment -= np.cross(slope.conj(), (mean * scale.repeat(3, axis=1)) @ pushes)
    load = np.hstack([mean @ pushes, moment])

    # On a face far smaller than the wave the edges cancel, and a Gauss rule is exact instead.
    waves, faces = np.nonzero(small)
    shares = np.exp(power[waves[:, None], numbers[faces]] @ _POINTS.T) * _WEIGHTS
    arms = np.einsum("mc,mck->mk", shares @ _POINTS, corners[faces])
    pushes = areas[faces, None] * normals[faces]
    np.add.at(
        load, waves, np.hstack([shares.sum(axis=1)[:, None] * pushes, np.cross(arms, pushes)])
    )
    return load
