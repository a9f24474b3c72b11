"""Histories of the water's motion at the load points of a structure, with Wheeler stretching.

Stretching makes the level at which a point reads the waves depend on the elevation η above it.
The kinematics are therefore expanded in Chebyshev polynomials of η. Each coefficient is a linear
wave quantity, which `ReducedSeries` synthesises; a deep point needs one or two of them.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fem.numerics.arrays import Array, Indices, kernel
from fem.sea.environment.airy import Components
from fem.sea.environment.synthesis import TOLERANCE, FrequencySet, ReducedSeries
from fem.sea.strips.points import LoadPoints

_TERMS = 10
_NODES = np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS)
_TO_TERMS = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _TERMS - 1))
_CHUNK = 24  # points whose rows are held at once


class Kinematics:
    """Velocity, acceleration and elevation at load points.

    Parameters
    ----------
    waves : the components of all `trains`, side by side.
    stretched, lifted : (p,) which points read the waves at a stretched level, and which else need
        the elevation.
    reach : m, a bound on the elevation.
    wavelength : m, that of the waves that matter most. Points that close share one basis.
    """

    def __init__(
        self,
        located: LoadPoints,
        waves: Components,
        trains: Sequence[FrequencySet],
        stretched: Array,
        lifted: Array,
        reach: float,
        wavelength: float,
    ) -> None:
        self._located, self._waves, self._lifted = located, waves, lifted
        count = len(located)
        level = located.wave_points[:, 2] - waves.sea.tide
        # Under the lower bound a point is dry, and keeps the values at the surface.
        lowest = np.clip(level, -min(reach, 0.9 * waves.depth), reach)
        self._lowest = np.where(stretched, lowest, 0.0)
        self._range = np.where(stretched, reach - lowest, 0.0)

        # Long crests need one horizontal component, not two.
        cos, sin = np.cos(waves.heading), np.sin(waves.heading)
        planar = np.ptp(waves.heading) == 0
        self._plane = np.array([[cos[0], sin[0]]]) if planar else np.eye(2)
        self._horizontal = self._plane @ np.array([cos, sin])

        top = waves.decay(located.wave_points[:, 2].max(initial=-1e9, keepdims=True))[0]
        sizes = (waves.speed * top, waves.omega * waves.speed * top, waves.elevation)
        self._scales = np.array([max(np.linalg.norm(size), 1e-30) for size in sizes])

        self._terms, self._first = np.zeros(count, np.int64), np.zeros(count, np.int64)
        self._has_elevation = np.zeros(count, bool)
        self._groups = [
            (points, ReducedSeries(trains, self._rows(points)))
            for points in _tiles(located.wave_points, wavelength)
        ]

    def __call__(self, times: Array) -> Array:
        """Return (p, 7, t): velocity (m/s), acceleration (m/s²) and elevation (m)."""
        water = np.zeros((len(self._located), 7, len(times)))
        layout = (self._first, self._terms, self._has_elevation, self._lowest, self._range)
        for points, signals in self._groups:
            if signals.count:
                _sum_terms(signals(times), points, *layout, self._plane, self._scales, water)
        return water

    def _rows(self, points: Indices) -> Iterator[Array]:
        """Yield the scaled amplitudes of `points`, and note where each point's rows start.

        A point has its elevation, if that is needed, and then for each term the horizontal and
        vertical velocities and accelerations.
        """
        waves, located, total = self._waves, self._located, 0
        speed = waves.speed / self._scales[0]
        rate = 1j * waves.omega * self._scales[0] / self._scales[1]
        weight = np.abs(speed) ** 2 * np.maximum(1, np.abs(rate) ** 2)
        for start in range(0, len(points), _CHUNK):
            chunk, rows = points[start : start + _CHUNK], []
            phases = waves.phase(located.wave_points[chunk])
            for point, phase in zip(chunk, phases, strict=True):
                cosh, sinh = self._expansion(point)
                needed = np.sqrt((cosh**2 + sinh**2) @ weight) > 10 * TOLERANCE
                needed[0] = (cosh[0] ** 2) @ weight > 1e-16
                terms = int(np.flatnonzero(needed).max(initial=-1)) + 1
                has_elevation = bool(terms * self._range[point] or self._lifted[point])
                self._first[point], self._terms[point] = total, terms
                self._has_elevation[point] = has_elevation
                if has_elevation:
                    rows.append(waves.elevation * phase[None] / self._scales[2])
                across = cosh[:terms, None] * (self._horizontal * speed * phase)
                upward = sinh[:terms, None] * (1j * speed * phase)
                scattered = rate * located.diffraction([point], waves.wavenumber)
                block = np.hstack([across, upward, across * scattered, upward * rate])
                rows.append(block.reshape(-1, len(phase)))
                total += has_elevation + len(rows[-1])
            yield np.vstack(rows)

    def _expansion(self, point: int) -> tuple[Array, Array]:
        """Return the (terms, n) Chebyshev coefficients of the two depth profiles."""
        waves, z = self._waves, self._located.wave_points[point, 2:]
        if self._range[point] == 0:
            return waves.decay(z)
        elevation = self._lowest[point] + self._range[point] * (_NODES + 1) / 2
        stretched = (z - waves.sea.tide - elevation) / (1 + elevation / waves.depth)
        cosh, sinh = waves.decay(stretched + waves.sea.tide)
        return _TO_TERMS @ cosh, _TO_TERMS @ sinh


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
    first: Indices,
    terms: Indices,
    has_elevation: Array,
    lowest: Array,
    span: Array,
    plane: Array,
    scales: Array,
    water: Array,
) -> None:
    """Time is the innermost loop throughout, so that the processor takes many steps at once."""
    steps, width = values.shape[1], 2 * len(plane) + 2
    work = np.zeros((3, steps), values.dtype)
    x, term, previous = work[0], work[1], work[2]
    sums = np.empty((width, steps), values.dtype)
    for point in points:
        at, out = first[point], water[point]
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
