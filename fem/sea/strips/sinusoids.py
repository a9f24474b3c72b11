"""Linear waves from many headings at the load points of a structure, as complex amplitudes.

Waves are numbered by frequency and by heading. Phases are measured from the centre of each cell,
so that what is found here varies slowly with the heading.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.action import DragPoints
from fem.linalg.lanes import add_product, load, product, repeat, store
from fem.numerics.arrays import Array, Indices, at, inlined, kernel, scratch
from fem.sea.strips.drag import projectors
from fem.sea.strips.points import LoadPoints

WIDEST = 12
"""Slots of a cell."""

# Taylor's series of sin(πt)/t and of cos(πt) in t², exact to rounding for |t| up to a half.
_SINE = tuple((-1) ** n * math.pi ** (2 * n + 1) / math.factorial(2 * n + 1) for n in range(11))
_COSINE = tuple((-1) ** n * math.pi ** (2 * n) / math.factorial(2 * n) for n in range(11))
_WHOLE = 1.5 * 2.0**52  # adding this rounds to a whole number


@dataclass(frozen=True, eq=False)
class Sites:
    """The s places at which Morison's equation acts, in the order of their cells' slots.

    Load points that coincide, such as those along the three axes of a block, share a site. The
    sites of quadratic damping, which the waves do not reach, may follow out of order.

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

    def __getitem__(self, chosen: Indices) -> "Sites":
        return replace(self, **{name: getattr(self, name)[chosen] for name in _BY_SITE})

    @staticmethod
    def joined(parts: Sequence["Sites"]) -> "Sites":
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts]) for name in _BY_SITE
        }
        return replace(parts[0], **columns)

    @property
    def slots(self) -> Indices:
        """All slots of their cells, ascending."""
        places = np.arange(WIDEST)
        return np.unique((self.first_slots[:, None] + places)[places < self.widths[:, None]])

    @cached_property
    def pattern(self) -> sparse.csr_array:
        """(3s, slots): the load on the slots from a unit force at each site."""
        site, axis, slot = np.nonzero(self.shapes)
        places = 3 * site + axis, self.first_slots[site] + slot
        size = 3 * len(self), self.slot_count
        return sparse.csr_array((self.shapes[site, axis, slot], places), size)


_BY_SITE = [field.name for field in fields(Sites) if field.name != "slot_count"]


def sites_of(fluids: list[tuple[LoadPoints, Array, Array, bool]]) -> tuple[Sites, DragPoints]:
    """Gather the load points of water and air.

    Each fluid gives its points, their (p,) lift and (p, 3) stream, and whether drag is relative.
    """
    parts = []
    for points, lift, stream, relative in fluids:
        first, widths, shapes = points.first_slots, points.widths, points.shapes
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
    dragged: Any = (column[drag.any(axis=1)] for column in (site, axis, drag, stream, owner, axis))
    return sites, DragPoints(sites.pattern, sites.relative, *dragged)


@inlined
def _series(c: tuple[float, ...], x: Any) -> Any:
    square = product(x, x)
    total = add_product(add_product(repeat(c[8]), repeat(c[9]), x), repeat(c[10]), square)
    total = add_product(add_product(repeat(c[6]), repeat(c[7]), x), total, square)
    total = add_product(add_product(repeat(c[4]), repeat(c[5]), x), total, square)
    total = add_product(add_product(repeat(c[2]), repeat(c[3]), x), total, square)
    return add_product(add_product(repeat(c[0]), repeat(c[1]), x), total, square)


@inlined
def _phases(x: float, y: float, angles: Array, phases: Array) -> None:
    """Write the real and then the imaginary parts of exp(−i (x cos θ + y sin θ)), given the
    cosines and then the sines of the `angles` θ, whose number is a multiple of four."""
    count, one, scale = len(angles) // 2, repeat(1.0), -0.5 / math.pi
    for n in range(0, count, 4):
        turns = product(repeat(scale * x), load(angles, n))
        turns = add_product(turns, repeat(scale * y), load(angles, count + n))
        whole = add_product(repeat(-_WHOLE), one, add_product(repeat(_WHOLE), one, turns))
        turns = add_product(turns, repeat(-1.0), whole)
        square = product(turns, turns)
        sine, cosine = product(turns, _series(_SINE, square)), _series(_COSINE, square)
        store(phases, n, add_product(one, product(repeat(-2.0), sine), sine))
        store(phases, count + n, product(product(repeat(2.0), sine), cosine))


@inlined
def _decay(k: float, under: float, depth: float) -> tuple[float, float]:
    """As `Components.decay`, but for its factor 1/(1 + exp(−2kh))."""
    down = math.exp(k * under)
    up = math.exp(-k * (under + 2 * depth)) if k * (under + depth) < 20 else 0.0
    return down + up, down - up


@inlined
def _force(terms: Array, i: int, cos: Any, sin: Any, p: Any, q: Any) -> tuple[Any, Any]:
    """(x cos θ + y sin θ + z)(p + iq), for the complex x, y and z from `terms[i]` on."""
    re = add_product(repeat(terms[i + 4]), cos, repeat(terms[i]))
    im = add_product(repeat(terms[i + 5]), cos, repeat(terms[i + 1]))
    re, im = add_product(re, sin, repeat(terms[i + 2])), add_product(im, sin, repeat(terms[i + 3]))
    real = add_product(product(re, p), product(im, repeat(-1.0)), q)
    return real, add_product(product(re, q), im, p)


@kernel
def add_site_loads(
    sites: tuple[Array, Indices, Array, Indices],
    forces: tuple[Array, Array, Array, Array, Indices],
    waves: tuple[Array, Array, Array, Array, float],
    angles: Array,
    phases: Array,
    loads: Array,
) -> None:
    """Add to `loads` (f, rows, 2, n) the real and imaginary parts of B w + M ẇ + lift η.

    `sites` are the offsets from the cells' centres and the surface (s, 3), the cells' first rows,
    the shapes and the widths. `forces` are B, M, the lifts, the factors (kinds, f) of diffraction
    and each site's kind. `waves` are ω, k, the speed and the elevation (f,), and the depth.
    `angles` (2n,) are as in `_phases`.
    """
    offsets, rows, shapes, widths = sites
    damping, masses, lifts, diffraction, kinds = forces
    omega, wavenumber, speed, elevation, depth = waves
    count, out, terms = len(angles) // 2, loads.reshape(-1), scratch(18)
    for s in range(len(offsets)):
        width = widths[s]
        for f in range(len(omega)):
            k, first = wavenumber[f], 2 * count * (f * loads.shape[1] + rows[s])
            cosh, sinh = _decay(k, offsets[s, 2], depth)
            _phases(k * offsets[s, 0], k * offsets[s, 1], angles, phases)
            level, upward = speed[f] * cosh, speed[f] * complex(0.0, sinh)
            rate = complex(0.0, omega[f])
            for b in range(3):
                velocity = level if b < 2 else upward
                acceleration = rate * velocity * (diffraction[at(kinds[s]), f] if b < 2 else 1.0)
                for a in range(3):
                    drag, mass, i = damping[s, a, b], masses[s, a, b], 6 * a + 2 * b
                    terms[i] = drag * velocity.real + mass * acceleration.real
                    terms[i + 1] = drag * velocity.imag + mass * acceleration.imag
            terms[16] += lifts[s] * elevation[f].real
            terms[17] += lifts[s] * elevation[f].imag
            for n in range(0, count, 4):
                cos, sin = load(angles, n), load(angles, count + n)
                p, q = load(phases, n), load(phases, count + n)
                x, ix = _force(terms, 0, cos, sin, p, q)
                y, iy = _force(terms, 6, cos, sin, p, q)
                z, iz = _force(terms, 12, cos, sin, p, q)
                for j in range(width):
                    i = first + 2 * count * j + n
                    u, v, w = (
                        repeat(shapes[s, 0, j]),
                        repeat(shapes[s, 1, j]),
                        repeat(shapes[s, 2, j]),
                    )
                    re = add_product(add_product(add_product(load(out, i), u, x), v, y), w, z)
                    im = add_product(add_product(load(out, i + count), u, ix), v, iy)
                    store(out, i, re)
                    store(out, i + count, add_product(im, w, iz))


@inlined
def _correlate(
    sums: Array, i: int, orbit: tuple[Any, Any, Any], p: Any, q: Any, re: Any, im: Any
) -> None:
    """Add Re((a, b, ic)(p + iq) v̄) to `sums`, for the `orbit` (a, b, c) and v = `re` + i `im`."""
    cos, sin, rise = orbit
    along = add_product(product(p, re), q, im)
    store(sums, i, add_product(load(sums, i), cos, along))
    store(sums, i + 4, add_product(load(sums, i + 4), sin, along))
    upward = add_product(product(p, im), product(q, repeat(-1.0)), re)
    store(sums, i + 8, add_product(load(sums, i + 8), rise, upward))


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
    cos θ sin θ, sin²θ and 1, and the depth. `rates` (f, rows, 2, n) are the slots' velocities
    times the variance of each wave. All else is as in `add_site_loads`.
    """
    offsets, rows, shapes, widths = sites
    wavenumber, speed, variances, depth = waves
    count, flat, sums = len(angles) // 2, rates.reshape(-1), scratch(36)
    for s in range(len(offsets)):
        width = widths[s]
        for f in range(len(wavenumber)):
            k, first = wavenumber[f], 2 * count * (f * rates.shape[1] + rows[s])
            cosh, sinh = _decay(k, offsets[s, 2], depth)
            level, upward = speed[f] * cosh, speed[f] * sinh
            for a in range(4):
                own[s, a // 2, a % 2] += level * level * variances[f, a // 2 + a % 2]
            own[s, 2, 2] += upward * upward * variances[f, 3]
            _phases(k * offsets[s, 0], k * offsets[s, 1], angles, phases)
            for n in range(0, count, 4):
                x = y = z = ix = iy = iz = repeat(0.0)
                for j in range(width):
                    i = first + 2 * count * j + n
                    u, v, w = (
                        repeat(shapes[s, 0, j]),
                        repeat(shapes[s, 1, j]),
                        repeat(shapes[s, 2, j]),
                    )
                    re, im = load(flat, i), load(flat, i + count)
                    x, y, z = add_product(x, u, re), add_product(y, v, re), add_product(z, w, re)
                    ix, iy, iz = (
                        add_product(ix, u, im),
                        add_product(iy, v, im),
                        add_product(iz, w, im),
                    )
                cos = product(repeat(level), load(angles, n))
                sin = product(repeat(level), load(angles, count + n))
                p, q, rise = load(phases, n), load(phases, count + n), repeat(upward)
                _correlate(sums, 0, (cos, sin, rise), p, q, x, ix)
                _correlate(sums, 12, (cos, sin, rise), p, q, y, iy)
                _correlate(sums, 24, (cos, sin, rise), p, q, z, iz)
        for i in range(36):
            cross[s, i // 4 % 3, i // 12] += sums[i]
            sums[i] = 0.0


@kernel
def to_origin(
    starts: Indices,
    centres: Array,
    wavenumbers: Array,
    phases: Array,
    tables: tuple[Indices, Array, Array],
    values: Array,
) -> None:
    """Add tabulated loads to `values` (rows, f m), and shift their phases from the cells'
    `centres` (c, 2) to the origin. Cell c has the rows `starts[c]:starts[c + 1]`.

    `tables` are their first rows (b,), their loads (b, 6, f, nodes + 1), and the places (b, m)
    of the headings among those nodes. `wavenumbers` are k cos θ and k sin θ of all f m waves, laid
    out as the `angles` of `_phases`.
    """
    firsts, samples, places = tables
    count, waves = places.shape[1], values.shape[1]
    for body in range(len(firsts)):
        for j in range(6):
            for f in range(samples.shape[2]):
                known, row = samples[body, j, f], values[firsts[body] + j, f * count :]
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
    real, imag = phases[:waves], phases[len(phases) // 2 :]
    for cell in range(len(centres)):
        _phases(centres[cell, 0], centres[cell, 1], wavenumbers, phases)
        for j in range(starts[cell], starts[cell + 1]):
            row = values[j]
            for n in range(waves):
                row[n] *= complex(real[n], imag[n])
