"""Linear waves from many headings at the load points of a structure, as complex amplitudes.

Waves are numbered by frequency and by heading. Phases are measured from the centre of each cell,
so that what is found here varies slowly with the heading.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.action import DragPoints
from fem.linalg.lanes import add_product, load, repeat, store
from fem.numerics.arrays import Array, Indices, inner, kernel, scratch, vectorised
from fem.sea.strips.drag import projectors
from fem.sea.strips.points import LoadPoints

WIDEST = 12
"""Slots of a cell."""

_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(10, -1, -1))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(10, -1, -1))


@dataclass(frozen=True, eq=False)
class Sites:
    """The s places at which Morison's equation acts, in the order of their cells' slots.

    Load points that coincide, such as those along the three axes of a block, share a site.

    Attributes
    ----------
    places : (s, 3) m, where the waves are taken.
    first_slots, widths : (s,) the slots of each site's cell.
    shapes : (s, 3, 12) the motion of each site from that of its cell's slots.
    masses, lifts : (s, 3, 3) kg on the water's acceleration, and (s,) N per metre of elevation.
    radii : (s,) m for MacCamy and Fuchs's diffraction; zero for none.
    wet, relative : (s,) whether waves reach it, and whether its drag sees its own motion.
    """

    places: Array
    first_slots: Indices
    widths: Indices
    shapes: Array
    masses: Array
    lifts: Array
    radii: Array
    wet: Array
    relative: Array
    slot_count: int

    def __len__(self) -> int:
        return len(self.places)

    @cached_property
    def pattern(self) -> sparse.csr_array:
        """(3s, slots): the load on the slots from a unit force at each site."""
        site, axis, slot = np.nonzero(self.shapes)
        places = 3 * site + axis, self.first_slots[site] + slot
        size = 3 * len(self), self.slot_count
        return sparse.csr_array((self.shapes[site, axis, slot], places), size)


def sites_of(fluids: list[tuple[LoadPoints, Array, Array, bool]]) -> tuple[Sites, DragPoints]:
    """Gather the load points of water and air.

    Each fluid gives its points, their (p,) lift and (p, 3) stream, and whether drag is relative.
    """
    parts = []
    for points, lift, stream, relative in fluids:
        first, widths = np.zeros((2, len(points)), int)
        shapes = np.zeros((len(points), 3, WIDEST))
        for batch, group, rows, _ in points.groups:
            first[rows] = points.mesh.slots(batch, group.cells)[:, 0]
            widths[rows] = width = group.shapes.shape[2]
            shapes[rows, :, :width] = group.shapes
        flags = np.tile((not points.in_air, relative), (len(points), 1))
        keys = np.column_stack([first, points.wave_points, points.radius * points.diffracts, flags])
        inertia, drag = (points.shares[:, None] * c for c in (points.inertia, points.drag))
        columns = keys, widths, shapes, inertia, drag, lift, points.axis, stream, points.owner
        loaded = inertia.any(axis=1) | drag.any(axis=1) | (lift != 0)
        parts.append([column[loaded] for column in columns])
    joined = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(joined[0][:, 0], kind="stable")
    keys, widths, shapes, inertia, drag, lift, axis, stream, owner = (c[order] for c in joined)

    new = np.ones(len(keys), bool)
    new[1:] = (keys[1:] != keys[:-1]).any(axis=1) | (shapes[1:] != shapes[:-1]).any(axis=(1, 2))
    site, starts = np.cumsum(new) - 1, np.flatnonzero(new)
    across, along = projectors(axis)
    masses = inertia[:, 0, None, None] * across + inertia[:, 1, None, None] * along
    sites = Sites(
        places=keys[new, 1:4],
        first_slots=keys[new, 0].astype(int),
        widths=widths[new],
        shapes=shapes[new],
        masses=np.add.reduceat(masses, starts),
        lifts=np.add.reduceat(lift, starts),
        radii=keys[new, 4],
        wet=keys[new, 5] > 0,
        relative=keys[new, 6] > 0,
        slot_count=len(fluids[0][0].mesh.slot_dofs),
    )
    dragged: Any = (column[drag.any(axis=1)] for column in (site, axis, drag, stream, owner))
    return sites, DragPoints(sites.pattern, sites.relative, *dragged)


@vectorised
def _phases(x: float, y: float, angles: Array, phases: Array) -> None:
    """Write the real and then the imaginary parts of exp(−i (x cos θ + y sin θ)), given the
    cosines and then the sines of the `angles` θ."""
    count = len(angles) // 2
    cosines, sines, real, imag = angles[:count], angles[count:], phases[:count], phases[count:]
    for n in range(count):
        turns = (x * cosines[n] + y * sines[n]) / (-2 * math.pi)
        half = math.pi * (turns - np.floor(turns + 0.5))
        square, sine, cosine = half * half, 0.0, 0.0
        for term in range(11):  # Taylor's series is exact to rounding within a quarter turn
            sine, cosine = sine * square + _SINE[term], cosine * square + _COSINE[term]
        real[n], imag[n] = 1 - 2 * square * sine * sine, 2 * half * sine * cosine


@inner
def _decay(k: float, under: float, depth: float) -> tuple[float, float]:
    """As `Components.decay`, but for its factor 1/(1 + exp(−2kh))."""
    down, up = math.exp(k * under), math.exp(-k * (under + 2 * depth)) if k * depth < 40 else 0.0
    return down + up, down - up


@kernel
def add_site_loads(
    sites: tuple[Array, Indices, Array, Indices],
    forces: tuple[Array, Array, Array, Array, Indices],
    waves: tuple[Array, Array, Array, Array, float],
    angles: Array,
    phases: Array,
    loads: Array,
) -> None:
    """Add to `loads` (rows, f, 2, n) the real and imaginary parts of B w + M ẇ + lift η.

    `sites` are the offsets from the cells' centres and the surface (s, 3), the cells' first rows,
    the shapes and the widths. `forces` are B, M, the lifts, the factors (kinds, f) of diffraction
    and each site's kind. `waves` are ω, k, the speed and the elevation (f,), and the depth.
    `angles` (2n,) are as in `_phases`, with n a multiple of four.
    """
    offsets, rows, shapes, widths = sites
    damping, masses, lifts, diffraction, kinds = forces
    omega, wavenumber, speed, elevation, depth = waves
    count, out, zero = len(angles) // 2, loads.reshape(-1), repeat(0.0)
    for s in range(len(offsets)):
        for f in range(len(omega)):
            k = wavenumber[f]
            cosh, sinh = _decay(k, offsets[s, 2], depth)
            _phases(k * offsets[s, 0], k * offsets[s, 1], angles, phases)
            rate = 1j * omega[f]
            scattered = rate * diffraction[kinds[s], f]
            for a in range(3):
                x = (damping[s, a, 0] + scattered * masses[s, a, 0]) * speed[f] * cosh
                y = (damping[s, a, 1] + scattered * masses[s, a, 1]) * speed[f] * cosh
                z = (damping[s, a, 2] + rate * masses[s, a, 2]) * speed[f] * 1j * sinh
                z += lifts[s] * elevation[f] * (a == 2)
                for n in range(0, count, 4):
                    cos, sin = load(angles, n), load(angles, count + n)
                    re = add_product(repeat(z.real), cos, repeat(x.real))
                    im = add_product(repeat(z.imag), cos, repeat(x.imag))
                    re, im = (
                        add_product(re, sin, repeat(y.real)),
                        add_product(im, sin, repeat(y.imag)),
                    )
                    p, q = load(phases, n), load(phases, count + n)
                    minus = add_product(zero, im, repeat(-1.0))
                    real = add_product(add_product(zero, re, p), minus, q)
                    imag = add_product(add_product(zero, re, q), im, p)
                    for j in range(widths[s]):
                        if shapes[s, a, j] != 0:
                            share = repeat(shapes[s, a, j])
                            i = 2 * count * ((rows[s] + j) * len(omega) + f) + n
                            store(out, i, add_product(load(out, i), share, real))
                            store(out, i + count, add_product(load(out, i + count), share, imag))


@kernel
def add_site_covariances(
    sites: tuple[Array, Indices, Array, Indices],
    waves: tuple[Array, Array, Array, float],
    angles: Array,
    phases: Array,
    rates: Array,
    own: Array,
    cross: Array,
) -> None:
    """Add the covariance (s, 3, 3) of the water's velocity w to `own`, and that of w with the
    sites' velocity to `cross`.

    `waves` are k and the real speed (f,), the variances (f, 4) of the elevation times cos²θ,
    cos θ sin θ, sin²θ and 1, and the depth. `rates` (rows, f, 2, n) are the slots' velocities
    times the variance of each wave. All else is as in `add_site_loads`.
    """
    offsets, rows, shapes, widths = sites
    wavenumber, speed, variances, depth = waves
    count, flat, zero, sums = len(angles) // 2, rates.reshape(-1), repeat(0.0), scratch(12)
    for s in range(len(offsets)):
        for f in range(len(wavenumber)):
            k = wavenumber[f]
            cosh, sinh = _decay(k, offsets[s, 2], depth)
            level, upward = speed[f] * cosh, speed[f] * sinh
            for a in range(4):
                own[s, a // 2, a % 2] += level * level * variances[f, a // 2 + a % 2]
            own[s, 2, 2] += upward * upward * variances[f, 3]
            if not count:
                continue
            _phases(k * offsets[s, 0], k * offsets[s, 1], angles, phases)
            for b in range(3):
                x = y = z = zero
                for n in range(0, count, 4):
                    re = im = zero
                    for j in range(widths[s]):
                        if shapes[s, b, j] != 0:
                            share = repeat(shapes[s, b, j])
                            i = 2 * count * ((rows[s] + j) * len(wavenumber) + f) + n
                            re = add_product(re, share, load(flat, i))
                            im = add_product(im, share, load(flat, i + count))
                    p, q = load(phases, n), load(phases, count + n)
                    along = add_product(add_product(zero, p, re), q, im)
                    x = add_product(x, load(angles, n), along)
                    y = add_product(y, load(angles, count + n), along)
                    z = add_product(add_product(z, p, im), add_product(zero, q, repeat(-1.0)), re)
                store(sums, 0, x)
                store(sums, 4, y)
                store(sums, 8, z)
                for i in range(12):
                    cross[s, i // 4, b] += sums[i] * (level if i < 8 else upward)


@kernel
def to_origin(
    starts: Indices,
    centres: Array,
    wavenumber: Array,
    angles: Array,
    phases: Array,
    tables: tuple[Indices, Array, Array],
    values: Array,
) -> None:
    """Add tabulated loads to `values` (rows, f, m), and shift their phases from the cells'
    `centres` (c, 2) to the origin. Cell c has the rows `starts[c]:starts[c + 1]`.

    `tables` are their first rows (b,), their loads (b, 6, f, nodes + 1), and the places (b, m)
    of the headings among those nodes. `angles` (2m,) are as in `_phases`.
    """
    firsts, samples, places = tables
    count = values.shape[2]
    for body in range(len(firsts)):
        for j in range(6):
            for f in range(len(wavenumber)):
                known, row = samples[body, j, f], values[firsts[body] + j, f]
                for n in range(count):
                    node = np.uint64(places[body, n])
                    share, low, high = (
                        places[body, n] - node,
                        known[node],
                        known[node + np.uint64(1)],
                    )
                    row[n] += complex(
                        low.real + share * (high.real - low.real),
                        low.imag + share * (high.imag - low.imag),
                    )
    for cell in range(len(centres)):
        for f in range(len(wavenumber)):
            k = wavenumber[f]
            _phases(k * centres[cell, 0], k * centres[cell, 1], angles, phases)
            real, imag = phases[:count], phases[count:]
            for j in range(starts[cell], starts[cell + 1]):
                row = values[j, f]
                for n in range(count):
                    row[n] *= complex(real[n], imag[n])
