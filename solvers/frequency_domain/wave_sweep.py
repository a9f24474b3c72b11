"""The response to a source of load, such as waves of unit amplitude, a few frequencies at a time.

At one frequency the loads have the cross-spectrum S = Σ f fᴴ over independent cases f, such as the
headings, and the response has Z⁻¹ S Z⁻ᴴ. Where there are more cases than loaded slots, the columns
of a root of S take their place.
"""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, Generic, NamedTuple, Protocol, TypeVar, cast

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from fem import limits
from fem.numerics.arrays import Array, Indices
from fem.progress import Progress
from fem.results.gains import Gains, cell_matrices
from fem.results.response import Response
from fem.results.wave_responses import wave_response
from fem.sea.strips.drag import block_diagonal
from fem.sea.strips.sinusoids import Sites
from fem.sea.strips.velocities import Part, SiteVelocity
from fem.sea.wave_loads import WaveLoads
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness, Fitted
from solvers.frequency_domain.interpolated_waves import InterpolatedWaves, WaveNodes
from solvers.frequency_domain.resolution import Gauges

_BLOCK = 500_000  # complex numbers in the work arrays of several frequencies
_LEAST = 64  # cases at a time, over which the work for each load point is shared
_WIDEST = 4_000_000  # and in those of one; beyond that, the headings are taken in parts
_KEPT = 8_000_000  # complex numbers in RAOs that are kept whole
_MANY = 100  # frequencies, between which it can pay to interpolate the loads
_FEW = 4  # headings, whose RAOs take less room than `Gains`


class LoadSource(Protocol):
    """m independent load cases at each of f frequencies, such as `WaveLoads`.

    Attributes
    ----------
    omega, headings : (f,) rad/s, and (m,) rad.
    slots : (r,) ascending; all slots of the cells that are loaded or have `sites`.
    """

    @property
    def omega(self) -> Array: ...
    @property
    def headings(self) -> Array: ...
    @property
    def slots(self) -> Indices: ...
    @property
    def sites(self) -> Sites: ...

    def loads(self, damping: Array, rows: Part = ..., columns: Part = ...) -> Array:
        """(r, f, m) on the still structure, with the linear drag `damping` (s, 3, 3)."""

    def velocities(self) -> SiteVelocity:
        """An empty sum of the covariance of the flow past the sites."""


Source = TypeVar("Source", bound=LoadSource, covariant=True)


class Block(NamedTuple):
    """The motions (size, g, m) at the frequencies `rows` and the cases `columns`."""

    rows: Indices
    columns: slice
    motions: Array


class Statistics(NamedTuple):
    """The `covariance` (s, 3, 3) of the relative velocity at the sites, the mean `squares` (g, n)
    of the gauges per unit of spectrum, and the `motions` (size, g, m), at g frequencies."""

    covariance: Array
    squares: Array
    motions: Array | None


class Sweep(Generic[Source]):
    """A structure under a `source`. Its drag is linear, with a `damping` (s, 3, 3) at the sites."""

    def __init__(self, harmonic: DynamicStiffness, source: Source) -> None:
        self.harmonic, self.source, self.base = harmonic, source, harmonic.base
        system, self.shape = self.base.system, (len(source.omega), len(source.headings))
        self._to_coordinates = self.base.shape.basis[system.mesh.slot_dofs[source.slots]]
        self._spread = self._to_coordinates[:, system.dofs.free]
        self._gather = sparse.csr_array(self._spread.T)
        self._to_supports = sparse.csr_array(self._to_coordinates[:, system.dofs.held].T)
        self._sites = source.sites.pattern[:, source.slots]
        self._numbers = system.size + len(source.slots)
        self._last: tuple[Array, sparse.csr_array, Fitted] | None = None

    def take_over(self, earlier: "Sweep[Any]") -> None:
        """Use what an `earlier` sweep of the same cases, at other frequencies, has prepared."""
        ours, theirs = (sweep.source.omega[[0, -1]] for sweep in (self, earlier))
        if np.array_equal(ours, theirs) and (nodes := vars(earlier).get("_nodes")):
            self._nodes = nodes
        self._last = earlier._last

    @property
    def keeps_raos(self) -> bool:
        """Whether the RAOs of a sea take little enough room to be kept."""
        return self._within(_KEPT)

    @property
    def reads_raos(self) -> bool:
        """Whether they are so few that forces are as quickly read from them as from `Gains`."""
        return self._within(_KEPT / 32)

    def _within(self, most: float) -> bool:
        count = self.shape[0] * self.shape[1] * (self._numbers + 2 * self.base.system.size)
        return self.shape[1] <= _FEW or count <= most

    def check_carried(self) -> None:
        """Refuse waves that load a DOF which nothing resists."""
        dofs, none = self.base.system.dofs, np.zeros((len(self.source.sites), 3, 3))
        if self._to_coordinates[:, dofs.idle].count_nonzero():
            sizes = np.zeros(len(dofs.dofs))
            for rows, columns in self._parts():
                forces = times(self._to_coordinates.T, self.source.loads(none, rows, columns))
                sizes = np.maximum(sizes, np.abs(forces).max(axis=(1, 2)))
            dofs.check_carried(sizes)

    def blocks(self, damping: Array) -> Iterator[Block]:
        """Solve at all frequencies."""
        return (block for block, _ in self._solutions(damping))

    def motions(self, damping: Array) -> Array:
        """(size, f, m) all of them."""
        motions = np.empty((self.base.system.size, *self.shape), complex)
        for rows, columns, own in self.blocks(damping):
            motions[:, rows, columns] = own
        return motions

    def statistics(
        self,
        damping: Array,
        shares: Array,
        *,
        variances: Array | None = None,
        gauges: Gauges | None = None,
        chosen: Indices | None = None,
        keep: bool = False,
    ) -> Statistics:
        """Solve at all frequencies or at the `chosen` ones, for cases with these `shares` (m,).

        The covariance needs the `variances` (f,), the squares need the `gauges`, and the motions
        are kept if asked.
        """
        relative = None if variances is None else self._source_for(chosen).velocities()
        chosen = np.arange(self.shape[0]) if chosen is None else chosen
        squares = np.zeros((len(chosen), len(gauges or ())))
        kept = np.empty((self.base.system.size, len(chosen) * keep, self.shape[1]), complex)
        for block, loads in self._solutions(damping, chosen):
            first = chosen.searchsorted(block.rows[0])
            places = np.s_[first : first + len(block.rows)]
            if relative is not None and variances is not None:
                self._add_velocity(relative, block, variances, shares)
            if gauges is not None:
                own = self._readings(gauges, block.motions, loads, shares[block.columns])
                squares[places] += own
            if keep:
                kept[:, places, block.columns] = block.motions
        covariance = np.empty(0) if relative is None else relative.covariance()
        return Statistics(covariance, squares, kept if keep else None)

    def covariance(self, blocks: Iterable[Block], variances: Array, shares: Array) -> Array:
        """That of `statistics`, from the `blocks` of all frequencies that are solved already."""
        relative, step = self._source_for(None).velocities(), self._step(self.shape[1])
        for rows, columns, motions in blocks:
            for start in range(0, len(rows), step):
                part = np.s_[start : start + step]
                block = Block(rows[part], columns, motions[:, part])
                self._add_velocity(relative, block, variances, shares)
        return relative.covariance()

    def still_covariance(self, variances: Array, shares: Array) -> Array:
        """The covariance of `statistics` for a structure at rest."""
        relative = self.source.velocities()
        relative.add(np.s_[:], np.s_[:], np.outer(variances, shares))
        return relative.covariance()

    def on_coordinates(self, pattern: sparse.csr_array) -> sparse.csr_array:
        """(n, size) from a `pattern` (n, slots) on the slots of the source."""
        return pattern[:, self.source.slots] @ self._spread

    def gains(
        self,
        damping: Array,
        shares: Array,
        gauges: Gauges | None = None,
        chosen: Indices | None = None,
    ) -> tuple[Gains, Array]:
        """The `Gains`, and the squares of any `gauges`; the arguments are as for `statistics`."""
        base, harmonic, (drag, extra) = self.base, self.harmonic, self._drag(damping)
        chosen = np.arange(self.shape[0]) if chosen is None else chosen
        gains, squares = Gains.zeros(base, len(chosen)), np.zeros((len(chosen), len(gauges or ())))
        basis, matrices = base.shape.basis[:, base.system.dofs.free], cell_matrices(base)
        for rows, columns in self._parts(chosen):
            loads, omega = self.source.loads(damping, rows, columns), self.source.omega[rows]
            loads *= np.sqrt(shares[columns])
            loads, places = _fewest_cases(loads), chosen.searchsorted(rows)
            motions = self._solve(rows, loads, extra)
            if gauges is not None:
                squares[places] += self._readings(gauges, motions, loads, np.ones(loads.shape[2]))
            if extra.damping is not None:
                loads -= 1j * omega[:, None] * times(drag, motions)
            if (sliding := harmonic.sliding) is not None:
                on_slots = sliding.points.pattern[:, self.source.slots].T
                loads += times(on_slots, self._released(damping, omega, motions))
            terms = matrices, harmonic.all_factors(omega), harmonic.radiation(omega)
            gains.add(base, places, *terms, times(basis, motions), self.source.slots, loads)
        return gains, squares

    def response(
        self, damping: Array, rows: Any, columns: slice, motions: Array | None = None
    ) -> Response:
        """The result of some waves, whose `motions` (size, g, m) may be known, with a row for each
        frequency and heading."""
        rows, (drag, extra) = np.arange(self.shape[0])[rows], self._drag(damping)
        omega, count = self.source.omega[rows], len(self.source.headings[columns])
        loads = np.empty((len(rows), count, len(self.source.slots)), complex).transpose(2, 0, 1)
        solved = (
            np.empty((self._spread.shape[1], *loads.shape[1:]), complex)
            if motions is None
            else motions
        )
        source = self._source_for(rows, damping)
        for start in range(0, len(rows), step := self._step(count)):
            part = np.s_[:, start : start + step]
            own = source.loads(damping, rows[part[1]], columns)
            if motions is None:
                solved[part] = self._solve(rows[part[1]], own, extra)
            if extra.damping is not None:
                own -= 1j * omega[part[1], None] * times(drag, solved[part])
            loads[part] = own
        if self.harmonic.sliding is not None:
            loads = np.concatenate([loads, self._released(damping, omega, solved)])
        return self.packed(omega, solved, loads)

    def drag_loads(
        self, damping: Array, part: Array, rows: Any, columns: slice, motions: Array | None = None
    ) -> Array:
        """(r, g, m) what a `part` of the `damping` makes of the relative velocity in some waves,
        whose `motions` (size, g, m) may be known."""
        loads = self.source.loads(damping, rows, columns)
        if motions is None:
            motions = self._solve(rows, loads, self._drag(damping)[1])
        loads -= self.source.loads(damping - part, rows, columns)
        return loads - 1j * self.source.omega[rows, None] * times(self._drag_matrix(part), motions)

    def responses(self, damping: Array) -> Iterator[tuple[Indices, slice, Response]]:
        """The `response` of all waves, part by part."""
        for rows, columns in self._parts():
            yield rows, columns, self.response(damping, rows, columns)

    def packed(self, omega: Array, motions: Array, loads: Array) -> Response:
        """The result of `motions` (size, g, m) under `loads` (r, g, m), and any of sliding."""
        whole = np.zeros((*motions.shape[1:], len(self.base.system.dofs.dofs)), complex)
        whole[..., : len(motions)] = np.moveaxis(motions, 0, -1)
        own = np.moveaxis(loads, 0, -1), self.source.slots
        return wave_response(self.base, self.harmonic.damping, omega, whole, *own)

    def check_size(self, count: int = 1) -> None:
        """Refuse to keep `count` sets of RAOs if they are too large."""
        size = 16.0 * np.prod(self.shape) * (self._numbers + (count + 2) * self.base.system.size)
        cure = "use fewer frequencies, headings or sea states"
        limits.check_size("the RAOs, in bytes,", size, limits.OUTPUT_BYTES, cure)

    def _solutions(
        self, damping: Array, chosen: Indices | None = None
    ) -> Iterator[tuple[Block, Array]]:
        """Each block, and its loads (r, g, m)."""
        source, extra = self._source_for(chosen, damping), self._drag(damping)[1]
        for rows, columns in self._parts(chosen):
            loads = source.loads(damping, rows, columns)
            yield Block(rows, columns, self._solve(rows, loads, extra)), loads

    def _source_for(
        self, chosen: Indices | None, damping: Array | None = None
    ) -> LoadSource | InterpolatedWaves:
        """The source, or what gives the same for less work at so many frequencies, or for the
        loads under this `damping`."""
        count = self.shape[0] if chosen is None else len(chosen)
        nodes: Any = vars(self).get("_nodes")
        at_hand = nodes and damping is not None and nodes.has_loads(damping)
        if at_hand or (count > _MANY and (nodes := self._nodes) and count > len(nodes)):
            return InterpolatedWaves(cast(WaveLoads, self.source), nodes)
        return self.source

    @cached_property
    def _nodes(self) -> WaveNodes | None:
        return WaveNodes.of(self.source) if isinstance(self.source, WaveLoads) else None

    def _add_velocity(
        self, relative: SiteVelocity, block: Block, variances: Array, shares: Array
    ) -> None:
        rows, columns, motions = block
        own, rates = np.outer(variances[rows], shares[columns]), times(self._spread, motions)
        rates *= 1j * self.source.omega[rows, None] * np.sqrt(own)
        relative.add(rows, columns, own, rates)

    def _readings(self, gauges: Gauges, motions: Array, loads: Array, shares: Array) -> Array:
        values = motions, times(gauges.forces, motions), times(self._to_supports, loads)
        return np.hstack([mean_squares(own, shares) for own in values])

    def _parts(self, chosen: Indices | None = None) -> Iterator[tuple[Indices, slice]]:
        rows, count = np.arange(self.shape[0]) if chosen is None else chosen, self.shape[1]
        width = math.ceil(count / math.ceil(count * (self._numbers + 1) / _WIDEST))
        step = self._step(width)
        with Progress(len(rows), "frequencies") as progress:
            for start in range(0, len(rows), step):
                for first in range(0, count, width):
                    yield rows[start : start + step], slice(first, first + width)
                progress.advance(len(rows[start : start + step]))

    def _step(self, headings: int) -> int:
        """How many frequencies to take at a time."""
        step = _BLOCK // (max(headings, 2) * self._numbers + len(self.base.stiffness) + 1)
        return max(step, _LEAST // headings, 1)

    def _solve(self, rows: Any, loads: Array, extra: Fitted) -> Array:
        return self.harmonic.sweep(self.source.omega[rows], times(self._gather, loads), extra)

    def _released(self, damping: Array, omega: Array, motions: Array) -> Array:
        """(2p, g, m) the forces that sliding takes off the stuck points in these `motions`."""
        sliding = self.harmonic.sliding
        assert sliding is not None
        lost = sliding.lost_stiffness(self.harmonic.all_factors(omega), sliding.speeds(damping))
        slides = times(sliding.slides[:, self.base.system.dofs.free], motions)
        return lost.T.repeat(2, axis=0)[..., None] * slides

    def _drag_matrix(self, damping: Array) -> sparse.csr_array:
        moving = block_diagonal(damping * self.source.sites.relative[:, None, None])
        return sparse.csr_array(self._sites.T @ (moving @ self._sites) @ self._spread)

    def _drag(self, damping: Array) -> tuple[sparse.csr_array, Fitted]:
        """The drag (r, size) per velocity of the coordinates, and what the matrices gain."""
        if self._last is None or self._last[0] is not damping:
            drag = self._drag_matrix(damping)
            extra = (
                self.base.system.pattern.values(self._gather @ drag)
                if drag.count_nonzero()
                else None
            )
            sliding = self.harmonic.sliding
            speeds = None if sliding is None else sliding.speeds(damping)
            self._last = damping, drag, Fitted(extra, speeds)
        return self._last[1:]


def mean_squares(motions: Array, shares: Array) -> Array:
    """(f, size) the sum of |`motions`|² (size, f, m) times the `shares` (m,)."""
    parts = motions.view(float)
    sums = np.square(parts).reshape(-1, parts.shape[2]) @ np.repeat(shares, 2)
    return sums.reshape(parts.shape[:2]).T


def _fewest_cases(loads: Array) -> Array:
    """`loads` (r, g, m) as at most r cases a frequency that have the same cross-spectrum.

    They are its Cholesky factor with pivoting, taken at a unit diagonal so that units drop out.
    """
    if loads.shape[2] < 1.5 * len(loads):
        return loads
    roots, most = np.zeros((len(loads), loads.shape[1], len(loads)), complex), 1
    for row in range(loads.shape[1]):
        spectrum = blas.zherk(1.0, loads[:, row].T, trans=2, lower=1)  # the conjugate of S
        sizes = np.sqrt(spectrum.diagonal().real)
        inverse = 1 / np.where(sizes > 0, sizes, np.inf)
        spectrum *= np.outer(inverse, inverse)
        root, order, rank, _ = lapack.zpstrf(spectrum, tol=1e-14, lower=1, overwrite_a=1)
        roots[order - 1, row, :rank] = np.tril(root[:, :rank]).conj() * sizes[order - 1, None]
        most = max(most, rank)
    return np.ascontiguousarray(roots[:, :, :most])


def times(matrix: sparse.sparray, values: Array) -> Array:
    """A real `matrix` times complex `values` (n, g, m)."""
    flat = np.ascontiguousarray(values).reshape(len(values), values.shape[1] * values.shape[2])
    product = np.ascontiguousarray(matrix @ flat.view(float))
    return product.view(complex).reshape(len(product), *values.shape[1:])
