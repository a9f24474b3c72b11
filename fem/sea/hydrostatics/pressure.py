"""The Froude-Krylov load: the pressure of the undisturbed wave on a hull.

The pressure is a sum of two exponentials of position, whose integrals over a flat face follow in
closed form from its edges. A coarse surface is therefore exact at every wavelength.
"""

import math

import numpy as np

from fem.numerics.arrays import Array
from fem.sea.hydrostatics.clipping import area_vectors

_TERMS_AT_ONCE = 20_000  # waves × triangles; keeps the work arrays in the cache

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
    block = max(1, _TERMS_AT_ONCE // max(1, len(arms)))
    for start in range(0, len(wavenumber), block):
        waves = slice(start, start + block)
        k, angle = wavenumber[waves], heading[waves]
        terms = [(1.0, k * about[2])]
        if math.isfinite(depth):
            terms.append((-1.0, -k * (about[2] + 2 * depth)))  # the image in the seabed
        for sign, offset in terms:
            slope = np.stack([-1j * k * np.cos(angle), -1j * k * np.sin(angle), sign * k], 1)
            total, moment = _exponential_integrals(arms, normals, sizes, slope, offset)
            load[waves, :3] -= total @ normals
            load[waves, 3:] -= np.cross(moment, normals).sum(axis=1)
    if math.isfinite(depth):
        load /= 1 + np.exp(-2 * wavenumber * depth)[:, None]
    return load


def _exponential_integrals(
    corners: Array, normals: Array, areas: Array, slope: Array, offset: Array
) -> tuple[Array, Array]:
    """Return ∫e dA (waves, n) and ∫x e dA (waves, n, 3) of e = exp(slope · x + offset).

    With v in a face's plane and v · slope = 1, e = div(v e) and x e = div(v x e) − v e.
    """
    edges = np.roll(corners, -1, axis=1) - corners
    power = np.einsum("wk,nck->wnc", slope, corners) + offset[:, None, None]
    rise = np.roll(power, -1, axis=2) - power
    at_start = np.exp(power)
    at_end = np.roll(at_start, -1, axis=2)

    # Means of e and of t e along each edge, t from 0 to 1; a series where they would cancel.
    level = abs(rise) < 1e-2
    safe = np.where(level, 1.0, rise)
    series = 1 + rise * (1 / 2 + rise * (1 / 6 + rise * (1 / 24 + rise / 120)))
    mean = np.where(level, at_start * series, (at_end - at_start) / safe)
    series = 1 / 2 + rise * (1 / 3 + rise * (1 / 8 + rise * (1 / 30 + rise / 144)))
    late = np.where(level, at_start * series, (at_end - mean) / safe)

    in_plane = slope[:, None] - (slope @ normals.T)[..., None] * normals
    v = in_plane.conj() / (abs(in_plane) ** 2).sum(axis=2, keepdims=True)
    flux = np.einsum("wnk,nck->wnc", v, np.cross(edges, normals[:, None]))
    total = (flux * mean).sum(axis=2)
    moment = np.einsum("wnc,nck->wnk", flux * mean, corners) - v * total[..., None]
    moment += np.einsum("wnc,nck->wnk", flux * late, edges)

    # On a face far smaller than the wave the edges cancel, and a Gauss rule is exact instead.
    small = level.all(axis=2)
    faces = np.nonzero(small)[1]
    shares = np.exp(power[small] @ _POINTS.T) * _WEIGHTS * areas[faces, None]
    total[small] = shares.sum(axis=1)
    moment[small] = np.einsum("mc,mck->mk", shares @ _POINTS, corners[faces])
    return total, moment
