"""Histories of the water's motion at the load points of a structure, with Wheeler stretching.

Stretching makes the level at which a point reads the waves depend on the elevation η above it.
The kinematics are therefore expanded in Chebyshev polynomials of η. Each coefficient is a linear
wave quantity, which `ReducedSeries` synthesises; a deep point needs one or two of them.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from fem.numerics.arrays import Array, Indices, kernel
from fem.sea.environment.airy import Components
from fem.sea.environment.local_gains import Variation
from fem.sea.environment.patches import can_interpolate, interpolated
from fem.sea.environment.synthesis import TOLERANCE, FrequencySet, ReducedSeries
from fem.sea.strips.points import LoadPoints

_TERMS = 10
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_TO_TERMS = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _TERMS - 1))
_CHUNK = 24  # points whose rows are held at once
_WORTH = 1000  # interpolation on m frequencies pays for more than m² / _WORTH points


class Kinematics:
    """Velocity, acceleration and elevation at load points.

    Parameters
    ----------
    parts : the components of each of the `trains`.
    stretched : (p,) the share of the elevation by which each point's level is stretched.
    lifted : (p,) which points need the elevation even if they are not.
    reach : m, a bound on the elevation.
    wavelength : m, that of the waves that matter most. Points that close share one basis.
    variation : of the components, if the sea varies in plan.
    """

    def __init__(
        self,
        located: LoadPoints,
        parts: Sequence[Components],
        trains: Sequence[FrequencySet],
        stretched: Array,
        lifted: Array,
        reach: float,
        wavelength: float,
        variation: Variation | None,
    ) -> None:
        self._located, self._lifted, self._variation = located, lifted, variation
        waves, count, self._shares = Components.join(parts), len(located), stretched
        level = located.wave_points[:, 2] - waves.sea.tide
        # Under the lower bound a point is dry, and keeps the values at the surface.
        lowest = np.clip(level, -min(reach, 0.9 * waves.depth), reach)
        self._lowest = np.where(stretched, lowest, 0.0)
        self._range = np.where(stretched, reach - lowest, 0.0)

        # Long crests need one horizontal component, not two.
        cos, sin = np.cos(waves.heading[0]), np.sin(waves.heading[0])
        planar = np.ptp(waves.heading) == 0
        self._plane = np.array([[cos, sin]]) if planar else np.eye(2)

        top = waves.decay(located.wave_points[:, 2].max(initial=-1e9, keepdims=True))[0]
        sizes = (waves.speed * top, waves.intrinsic * waves.speed * top, waves.elevation)
        self._scales = np.array([max(np.linalg.norm(size), 1e-30) for size in sizes])

        self._terms, self._has_elevation = np.zeros(count, np.int64), np.zeros(count, bool)
        # A block has up to three points in one place. The first is synthesised, and copied.
        keys = np.column_stack(
            [located.wave_points, located.radius * located.diffracts, stretched, lifted]
        )
        distinct = np.flatnonzero(np.diff(keys, axis=0, prepend=np.nan).any(axis=1))
        self._copies = np.zeros(count, np.int64)
        self._copies[distinct] = np.diff(distinct, append=count)
        tiles = _tiles(located.wave_points[distinct], wavelength)
        self._groups = [self._group(distinct[tile], parts, trains) for tile in tiles]

    def __call__(self, times: Array) -> Iterator[tuple[Indices, Array]]:
        """Yield m points at a time, and (m, 7, t) their velocity (m/s), acceleration (m/s²) and
        elevation (m). So few stay in the processor's cache while their loads are found."""
        layout = self._terms, self._has_elevation, self._lowest, self._range, self._plane
        for series, chunks in self._groups:
            basis = series.basis(times)
            for points, mix in chunks:
                water = _sum_terms(mix @ basis, points, *layout, self._scales)
                copies = self._copies[points]
                if copies.max() == 1:
                    yield points, water
                else:
                    rows, later = np.nonzero(np.arange(copies.max()) < copies[:, None])
                    yield points[rows] + later, water[rows]

    def _group(
        self, points: Indices, parts: Sequence[Components], trains: Sequence[FrequencySet]
    ) -> tuple[ReducedSeries, list[tuple[Indices, Array]]]:
        """The series of some neighbouring `points`; and chunks of them, with their rows' mix."""
        waves, plan = Components.join(parts), self._located.wave_points[points, :2]
        rate = np.maximum(1 / self._scales[0], waves.intrinsic / self._scales[1])
        weight, centre, shares = np.abs(waves.speed * rate) ** 2, np.zeros(2), None
        middle = (plan.min(axis=0) + plan.max(axis=0)) / 2
        radius = (np.linalg.norm(plan - middle, axis=1) + self._located.radius[points]).max()
        fewer, weights, amplitudes = _stand_ins(parts, radius)
        size = len(fewer.omega)
        if 2 * size < len(weight) and size**2 < _WORTH * len(points) and not self._variation:
            shares = weights.toarray() * (amplitudes * waves.phase(middle[None]))
            waves, weight, centre = fewer, weights @ weight, middle
        series = ReducedSeries(trains, self._rows(points, waves, weight, centre), shares)
        counts = self._has_elevation[points] + self._terms[points] * (2 * len(self._plane) + 2)
        rows = np.split(series.mix, np.cumsum(counts)[:-1])
        order = np.argsort(points)  # as the loads lie in memory
        chunks = np.split(order, range(_CHUNK, len(order), _CHUNK))
        return series, [(points[chunk], np.vstack([rows[i] for i in chunk])) for chunk in chunks]

    def _rows(
        self, points: Indices, waves: Components, weight: Array, centre: Array
    ) -> Iterator[Array]:
        """Yield the scaled amplitudes of `points`, with phases from the `centre` of the plan.

        A point has its elevation, if that is needed, and then for each term the horizontal and
        vertical velocities and accelerations. Terms are dropped by their squares times `weight`.
        """
        located, speed = self._located, waves.speed / self._scales[0]
        rate = 1j * waves.intrinsic * self._scales[0] / self._scales[1]
        horizontal = self._plane @ np.array([np.cos(waves.heading), np.sin(waves.heading)])
        horizontal *= waves.horizontal
        for start in range(0, len(points), _CHUNK):
            chunk, rows = points[start : start + _CHUNK], []
            phases = waves.phase(located.wave_points[chunk, :2] - centre)
            if self._variation:
                phases *= self._variation.gains(located.wave_points[chunk, :2])
            for point, phase in zip(chunk, phases, strict=True):
                cosh, sinh = self._expansion(point, waves)
                needed = (cosh**2 + sinh**2) @ weight > (10 * TOLERANCE) ** 2
                needed[0] = (cosh[0] ** 2) @ weight > 1e-16
                terms = int(np.flatnonzero(needed).max(initial=-1)) + 1
                has_elevation = bool(terms * self._range[point] or self._lifted[point])
                self._terms[point], self._has_elevation[point] = terms, has_elevation
                if has_elevation:
                    rows.append(waves.elevation * phase[None] / self._scales[2])
                across = cosh[:terms, None] * (horizontal * speed * phase)
                upward = sinh[:terms, None] * (1j * speed * phase)
                scattered = rate * located.diffraction([point], waves.wavenumber)
                block = np.hstack([across, upward, across * scattered, upward * rate])
                rows.append(block.reshape(-1, len(phase)))
            yield np.vstack(rows)

    def _expansion(self, point: int, waves: Components) -> tuple[Array, Array]:
        """Return the (terms, n) Chebyshev coefficients of the two depth profiles."""
        z = self._located.wave_points[point, 2:]
        if self._range[point] == 0:
            return waves.decay(z)
        elevation = self._lowest[point] + self._range[point] * (_NODES + 1) / 2
        elevation *= self._shares[point]
        stretched = (z - waves.sea.tide - elevation) / (1 + elevation / waves.depth)
        cosh, sinh = waves.decay(stretched + waves.sea.tide)
        return _TO_TERMS @ cosh, _TO_TERMS @ sinh


def _stand_ins(
    parts: Sequence[Components], radius: float
) -> tuple[Components, sparse.csr_array, Array]:
    """m components that stand for the n of `parts` within a `radius` (m), as in `patches`; the
    (m, n) weights of the interpolation; and the (n,) amplitudes that they leave out."""
    triples = [
        (*interpolated(part, 2 * radius, 0.0), part.elevation)  # twice as dense: it errs by 1e-6
        if can_interpolate(part)
        else (part, sparse.eye_array(len(part.omega)), np.ones(len(part.omega)))
        for part in parts
    ]
    fewer, weights, amplitudes = zip(*triples, strict=True)
    return Components.join(fewer), sparse.block_diag(weights, "csr"), np.concatenate(amplitudes)


def _tiles(positions: Array, size: float) -> list[Indices]:
    """Group points by squares of the plan, each group from the top down."""
    if not len(positions):
        return []
    plan = positions[:, :2]
    tile = np.unique((plan - plan.min(axis=0)) // size, axis=0, return_inverse=True)[1].ravel()
    order = np.lexsort((-positions[:, 2], tile))
    return np.split(order, np.flatnonzero(np.diff(tile[order])) + 1)


@kernel
def _sum_terms(
    values: Array,
    points: Indices,
    terms: Indices,
    has_elevation: Array,
    lowest: Array,
    span: Array,
    plane: Array,
    scales: Array,
) -> Array:
    """Time is the innermost loop throughout, so that the processor takes many steps at once."""
    steps, width = values.shape[1], 2 * len(plane) + 2
    work = np.zeros((3, steps), values.dtype)
    x, term, previous = work[0], work[1], work[2]
    sums = np.empty((width, steps), values.dtype)
    water, at = np.zeros((len(points), 7, steps)), 0
    for place, point in enumerate(points):
        out = water[place]
        if has_elevation[point]:
            gain = 2 / span[point] if span[point] > 0 else 0.0
            for t in range(steps):
                out[6, t] = values[at, t] * scales[2]
                x[t] = min(max(gain * (out[6, t] - lowest[point]) - 1, -1.0), 1.0)
            at += 1
        for t in range(steps):
            term[t], previous[t] = 1.0, x[t]
        sums.fill(0.0)
        for _ in range(terms[point]):
            for q in range(width):
                total, row = sums[q], values[at + q]
                for t in range(steps):
                    total[t] += term[t] * row[t]
            at += width
            for t in range(steps):
                term[t], previous[t] = (x[t] + x[t]) * term[t] - previous[t], term[t]
        for kind in range(2):  # velocity, then acceleration
            for q in range(len(plane) + 1):
                total, upward = sums[kind * (len(plane) + 1) + q], q == len(plane)
                for axis in range(2 * upward, 2 + upward):
                    gain = scales[kind] * (1.0 if upward else plane[q, axis])
                    for t in range(steps):
                        out[3 * kind + axis, t] += gain * total[t]
    return water
