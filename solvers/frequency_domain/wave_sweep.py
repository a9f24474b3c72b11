"""The response to waves of unit amplitude, solved for a few frequencies at a time.

At one frequency the loads have the cross-spectrum S = Σ f fᴴ over independent sources f, here the
headings, and the response has Z⁻¹ S Z⁻ᴴ. Where there are more sources than loaded slots, the
columns of a root of S take their place.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack

from fem import limits
from fem.assembly.linearisation import Linearisation
from fem.errors import muted
from fem.numerics.arrays import Array, Indices
from fem.progress import Progress
from fem.results.gains import Gains
from fem.results.raos import Raos, SeaResponses
from fem.results.response import Response
from fem.results.wave_responses import SweptRaos, wave_response
from fem.sea.strips.drag import block_diagonal
from fem.sea.wave_loads import RelativeVelocity, WaveLoads
from fem.storage.results import register_about
from fem.structure.damping import TotalDamping
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness

_BLOCK = 500_000  # complex numbers in the work arrays of several frequencies
_WIDEST = 4_000_000  # and in those of one; beyond that, the headings are taken in parts
_KEPT = 8_000_000  # complex numbers in RAOs that are kept whole
_FEW = 4  # headings, whose RAOs take less room than `Gains`


class Block(NamedTuple):
    """The motions (size, g, m) at the frequencies `rows` and the headings `columns`."""

    rows: Indices
    columns: slice
    motions: Array


class Sweep:
    """A structure in `waves`. Its drag is linear, with a `damping` (s, 3, 3) at the sites."""

    def __init__(self, harmonic: DynamicStiffness, waves: WaveLoads) -> None:
        self.harmonic, self.waves, self.base = harmonic, waves, harmonic.base
        system, self.shape = self.base.system, (len(waves.omega), len(waves.headings))
        self._to_coordinates = self.base.shape.basis[system.mesh.slot_dofs[waves.slots]]
        self._spread = self._to_coordinates[:, system.dofs.free]
        self._gather = sparse.csr_array(self._spread.T)
        self._sites = waves.sites.pattern[:, waves.slots]
        self._numbers = system.size + len(waves.slots)
        self._last: tuple[Array, sparse.csr_array, Array | None] | None = None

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
        dofs, none = self.base.system.dofs, np.zeros((len(self.waves.sites), 3, 3))
        if self._to_coordinates[:, dofs.idle].count_nonzero():
            sizes = np.zeros(len(dofs.dofs))
            for rows, columns in self._parts():
                forces = times(self._to_coordinates.T, self.waves.loads(none, rows, columns))
                sizes = np.maximum(sizes, np.abs(forces).max(axis=(1, 2)))
            dofs.check_carried(sizes)

    def blocks(self, damping: Array, chosen: Indices | None = None) -> Iterator[Block]:
        """Solve at all frequencies, or at the `chosen` ones."""
        extra = self._drag(damping)[1]
        for rows, columns in self._parts(chosen):
            loads = self.waves.loads(damping, rows, columns)
            yield Block(rows, columns, self._solve(rows, loads, extra))

    def motions(self, damping: Array) -> Array:
        """(size, f, m) all of them."""
        motions = np.empty((self.base.system.size, *self.shape), complex)
        for rows, columns, own in self.blocks(damping):
            motions[:, rows, columns] = own
        return motions

    def statistics(
        self, damping: Array, variances: Array, shares: Array, *, whole: bool
    ) -> tuple[Array, Array, Array | None]:
        """The covariance (s, 3, 3) of the relative velocity; then E|x|² (f, size) per unit of
        wave spectrum, and the `motions` if it `keeps_raos`.

        The waves have the `variances` (f,) times the `shares` (m,). Unless the `whole` is wanted,
        frequencies without variance are passed over.
        """
        size, omega = self.base.system.size, self.waves.omega
        relative, squares = RelativeVelocity(self.waves), np.zeros((len(omega), size))
        kept = np.empty((size, *self.shape), complex) if whole and self.keeps_raos else None
        for rows, columns, motions in self.blocks(
            damping, None if whole else variances.nonzero()[0]
        ):
            rates = times(self._spread, motions)
            rates *= 1j * omega[rows, None]
            relative.add(rows, columns, np.outer(variances[rows], shares[columns]), rates)
            squares[rows] += mean_squares(motions, shares[columns])
            if kept is not None:
                kept[:, rows, columns] = motions
        return relative.covariance(), squares, kept

    def still_covariance(self, variances: Array, shares: Array) -> Array:
        """The covariance of `statistics` for a structure at rest."""
        relative = RelativeVelocity(self.waves)
        relative.add(np.s_[:], np.s_[:], np.outer(variances, shares))
        return relative.covariance()

    def gains(self, damping: Array, shares: Array, chosen: Indices | None = None) -> Gains:
        """Those of headings with these `shares` (m,), at all or at the `chosen` frequencies."""
        base, harmonic, (drag, extra) = self.base, self.harmonic, self._drag(damping)
        chosen = np.arange(self.shape[0]) if chosen is None else chosen
        gains = Gains.zeros(base, len(chosen))
        basis = base.shape.basis[:, base.system.dofs.free]
        for rows, columns in self._parts(chosen):
            loads, omega = self.waves.loads(damping, rows, columns), self.waves.omega[rows]
            loads *= np.sqrt(shares[columns])
            loads = _fewest_sources(loads)
            motions = self._solve(rows, loads, extra)
            if extra is not None:
                loads -= 1j * omega[:, None] * times(drag, motions)
            terms = harmonic.all_factors(omega), harmonic.radiation(omega)
            gains.add(
                base,
                chosen.searchsorted(rows),
                *terms,
                times(basis, motions),
                self.waves.slots,
                loads,
            )
        return gains

    def response(
        self, damping: Array, rows: Any, columns: slice, motions: Array | None = None
    ) -> Response:
        """The result of some waves, whose `motions` (size, g, m) may be known, with a row for each
        frequency and heading."""
        rows, (drag, extra) = np.arange(self.shape[0])[rows], self._drag(damping)
        omega, count = self.waves.omega[rows], len(self.waves.headings[columns])
        loads = np.empty((len(rows), count, len(self.waves.slots)), complex).transpose(2, 0, 1)
        solved = (
            np.empty((self._spread.shape[1], *loads.shape[1:]), complex)
            if motions is None
            else motions
        )
        for start in range(0, len(rows), step := self._step(count)):
            part = np.s_[:, start : start + step]
            own = self.waves.loads(damping, rows[part[1]], columns)
            if motions is None:
                solved[part] = self._solve(rows[part[1]], own, extra)
            if extra is not None:
                own -= 1j * omega[part[1], None] * times(drag, solved[part])
            loads[part] = own
        return self.packed(omega, solved, loads)

    def responses(self, damping: Array) -> Iterator[tuple[Indices, slice, Response]]:
        """The `response` of all waves, part by part."""
        for rows, columns in self._parts():
            yield rows, columns, self.response(damping, rows, columns)

    def packed(self, omega: Array, motions: Array, loads: Array) -> Response:
        """The result of `motions` (size, g, m) under `loads` (r, g, m)."""
        whole = np.zeros((*motions.shape[1:], len(self.base.system.dofs.dofs)), complex)
        whole[..., : len(motions)] = np.moveaxis(motions, 0, -1)
        own = np.moveaxis(loads, 0, -1), self.waves.slots
        return wave_response(self.base, self.harmonic.damping, omega, whole, *own)

    def check_size(self, count: int = 1) -> None:
        """Refuse to keep `count` sets of RAOs if they are too large."""
        size = 16.0 * np.prod(self.shape) * (self._numbers + (count + 2) * self.base.system.size)
        cure = "use fewer frequencies, headings or sea states"
        limits.check_size("the RAOs, in bytes,", size, limits.OUTPUT_BYTES, cure)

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
        return max(_BLOCK // (max(headings, 2) * self._numbers + len(self.base.stiffness) + 1), 1)

    def _solve(self, rows: Any, loads: Array, extra: Array | None) -> Array:
        return self.harmonic.sweep(self.waves.omega[rows], times(self._gather, loads), extra)

    def _drag(self, damping: Array) -> tuple[sparse.csr_array, Array | None]:
        """The drag (r, size) per velocity of the coordinates, and its values on their pattern."""
        if self._last is None or self._last[0] is not damping:
            moving = block_diagonal(damping * self.waves.sites.relative[:, None, None])
            drag = sparse.csr_array(self._sites.T @ (moving @ self._sites) @ self._spread)
            extra = (
                self.base.system.pattern.values(self._gather @ drag)
                if drag.count_nonzero()
                else None
            )
            self._last = damping, drag, extra
        return self._last[1:]


@dataclass(eq=False)
class SolvedSeas(SeaResponses):
    """The response to each sea state; one entry stands for all if there is no drag.

    Attributes
    ----------
    modes : how many are superposed, or None.
    shares : (m,) of the headings.
    dampings : (s, 3, 3) the linearised drag of each.
    motions : (size, f, m) of each, where forces are read from the RAOs.
    summaries : otherwise the `Gains` of each, which are found when they are first asked for.
    """

    about: Linearisation
    damping: TotalDamping
    modes: int | None
    waves: WaveLoads
    shares: Array
    dampings: list[Array]
    motions: list[Array] | None
    summaries: list[Gains | None]
    _latest: tuple[int, Raos] | None = field(default=None, init=False)

    @cached_property
    def sweep(self) -> Sweep:
        with muted():  # whoever solved it has had the warnings
            return Sweep(DynamicStiffness(self.about, self.damping, self.modes), self.waves)

    def __len__(self) -> int:
        return len(self.dampings)

    def __getitem__(self, index: Any) -> Any:
        index, headings = range(len(self))[index], np.degrees(self.waves.headings)
        if self.motions is None and not self.sweep.keeps_raos:
            return SweptRaos(self, index, self.waves.omega, headings)
        if self._latest is None or self._latest[0] != index:
            self._latest = index, Raos(self.response(index, np.s_[:]), headings)
        return self._latest[1]

    def response(self, index: int, columns: slice) -> Response:
        if len(self.waves.headings[columns]) > _FEW:
            self.sweep.check_size()
        known = None if self.motions is None else self.motions[index][:, :, columns]
        return self.sweep.response(self.dampings[index], np.s_[:], columns, known)

    def responses(self, index: int) -> Iterator[tuple[Indices, slice, Response]]:
        return self.sweep.responses(self.dampings[index])

    def mean_squares(self, index: int, dofs: Indices) -> Array:
        if self.motions is None:
            return cast(Gains, self.gains(index)).nodal[:, dofs]
        rows = self.about.shape.basis[dofs][:, self.about.system.dofs.free]
        return mean_squares(times(rows, self.motions[index]), self.shares)

    def gains(self, index: int) -> Gains | None:
        if self.motions is None and self.summaries[index] is None:
            if (first := next(filter(None, self.summaries), None)) is not None:
                size = len(self) * sum(cells.nbytes for cells in first.cells)
                cure = "use fewer sea states"
                limits.check_size("the spectra, in bytes,", size, limits.OUTPUT_BYTES, cure)
            self.summaries[index] = self.sweep.gains(self.dampings[index], self.shares)
        return self.summaries[index]


def mean_squares(motions: Array, shares: Array) -> Array:
    """(f, size) the sum of |`motions`|² (size, f, m) times the `shares` (m,)."""
    parts = motions.view(float)
    return np.einsum("ifm,ifm,m->fi", parts, parts, np.repeat(shares, 2))


def _fewest_sources(loads: Array) -> Array:
    """`loads` (r, g, m) as at most r sources a frequency that have the same cross-spectrum.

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


_FIELDS = ("damping", "modes", "waves", "shares", "dampings", "motions", "summaries")
register_about("solvers:solved seas", SolvedSeas, _FIELDS)
