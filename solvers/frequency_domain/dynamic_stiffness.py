"""Solutions of (K + iωC − ω²M) x = f at one frequency after another."""

import copy
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fem import checks
from fem.assembly.linearisation import Linearisation
from fem.assembly.stability import describe_motion
from fem.errors import FemError, MechanismError, ModelError, warn
from fem.linalg.complex_lu import Combinations, ComplexSolver
from fem.numerics.arrays import Array, Indices
from fem.numerics.interruption import interruptible
from fem.structure.damping import Damping, TotalDamping
from solvers.frequency_domain.sliding import Sliding
from solvers.frequency_domain.superposition import Superposition
from solvers.modal.eigenproblem import lowest_modes, require_resisted
from solvers.modal.matrices import check_mass_damping, modal_terms

_AT_ONCE = 700_000  # values of matrices
_SMALL = 64  # DOFs up to which dense matrices, solved for all frequencies at once, are quickest
_ITERATED = 200  # DOFs from which modal damping is quicker by iteration
_LIGHT, _PASSES, _SETTLED = 0.05, 10, 1e-7  # the most damping for that; and its last relative step
_LARGE = 2000  # DOFs from which one solution can take seconds


class Fitted(NamedTuple):
    """What stands in for drag and friction: a `damping` on the system's pattern, and the sliding
    `speeds` (p,) of `Sliding`."""

    damping: Array | None = None
    speeds: Array | None = None


_NOTHING = Fitted()


class DynamicStiffness:
    """The dynamic stiffness of a linearisation, on all DOFs or on its lowest `modes`.

    Z(ω) = (1 + 2iζ) K + L + iω (C + B(ω)) − ω² (M + A(ω)), with A and B from radiation, and the
    unsymmetric stiffness L of loads that follow the structure. Viscoelastic cells add their
    `Relaxation`.
    """

    def __init__(
        self, base: Linearisation, damping: Damping | TotalDamping, modes: int | None = None
    ):
        self.base = base
        self.damping = damping if isinstance(damping, TotalDamping) else TotalDamping.of(damping)
        self._stability, real = base.stability(), base.still_air.symmetric
        self._stability.warn_if_ill_conditioned()
        loads = base.load_blocks
        self._loads = None if loads is None else base.system.assemble(base.shape, loads)
        check_mass_damping(base, self.damping)
        self.sliding = None if base.friction is None else Sliding(base, base.friction)
        self._kept: Superposition | None = None
        self._modal: Array | None = None
        self._terms: tuple[Array | None, Array] | None = None  # the last fitted damping; K, C, M, L
        self._highest = np.inf
        self.modes, self._strict = modes, True
        self._radiated: dict[float, list[Array | None]] = {}
        if modes is not None:
            count, real = checks.whole("modes", modes), real.unrelaxed()
            values, shapes = lowest_modes(real.stability(), real.stiffness, base.mass, count)
            self._modal = np.diag(2 * self.damping.modal_ratios(len(values)) * np.sqrt(values))
            self._kept = Superposition(real, shapes)
            if len(values) == count < np.count_nonzero(base.mass[base.system.pattern.diagonal]):
                self._highest = np.sqrt(values[-1])
        elif self.damping.modal:
            self._modal = modal_terms(base, self.damping).matrix
        elif self._stability.singular:
            require_resisted(real.stability(), real.stiffness, base.mass + base.damping)

    def beyond_tables(self) -> "DynamicStiffness":
        """A copy that estimates the radiation outside the frequencies of panel coefficients."""
        twin = copy.copy(self)
        twin._strict = False
        return twin

    def factors(self, omega: float) -> tuple[complex, complex, complex]:
        """What multiplies K, the elements' C, and M at `omega` in rad/s."""
        rate, damping = 1j * omega, self.damping
        loss = 1j * damping.loss * (omega > 0)
        return 1 + loss + rate * damping.stiffness, rate, rate * (rate + damping.mass)

    def all_factors(self, omega: Array) -> Array:
        """(f, 3) the `factors` at each of `omega` (f,)."""
        return np.column_stack(self.factors(omega))  # type: ignore[arg-type]

    def radiation(self, omega: Array) -> list[Array | None]:
        """For each batch (f, n, d, d), iωB − ω²A, the stiffness that relaxes and that of flutter
        derivatives, at each of `omega` (f,) above zero; or None."""
        blocks = self._radiated_at(omega)
        for group, arms in self.base.relaxations.items():
            own = arms.shares(1j * omega)[:, :, None, None] * arms.stiffness
            blocks[group] = own if blocks[group] is None else own + blocks[group]
        for term in (term for term in self.base.aeroelastic if term.unsteady):
            own, known = np.array([term.at(w) for w in omega.tolist()]), blocks[term.group]
            blocks[term.group] = own if known is None else own + known
        return blocks

    def _radiated_at(self, omega: Array) -> list[Array | None]:
        if not self.base.radiates:
            return [None] * len(self.base.system.mesh.batches)
        for w in omega.tolist():
            if w not in self._radiated:
                pairs: Any = zip(*self.base.radiation_blocks(w, strict=self._strict), strict=True)
                self._radiated[w] = [
                    None if a is None else 1j * w * b - w * w * a for a, b in pairs
                ]
        batches = zip(*(self._radiated[w] for w in omega.tolist()), strict=True)
        return [None if blocks[0] is None else np.array(blocks) for blocks in batches]

    def solve(self, omega: float, forces: Array, extra: sparse.sparray | None = None) -> Array:
        """Amplitudes (size, m) under `forces` (size, m). `extra` is a further damping matrix."""
        further = None if extra is None else self.base.system.pattern.values(extra)
        return self.sweep(np.array([omega]), forces[:, None], Fitted(further))[:, 0]

    def sweep(self, omega: Array, forces: Array, extra: Fitted = _NOTHING) -> Array:
        """`solve` at each of `omega` (f,), for `forces` (size, f, m)."""
        step = self._step(forces.shape, extra)
        if omega.all() and len(omega) <= step:
            return self._oscillate(omega, forces, extra)
        motions, moving = np.empty(forces.shape, complex), np.flatnonzero(omega)
        for row in np.flatnonzero(omega == 0):
            self._stability.require_held()
            motions[:, row] = self._stability.factor.solve(forces[:, row].astype(complex))
        for start in range(0, len(moving), step):
            rows = np.s_[start : start + step] if omega.all() else moving[start : start + step]
            motions[:, rows] = self._oscillate(omega[rows], forces[:, rows], extra)
        return motions

    def check_range(self, omega: Array) -> None:
        """Warn if the modes that are kept end too near the frequencies asked for."""
        if 1.5 * omega.max() > self._highest:
            warn(
                f"the kept modes end at {self._highest / (2 * np.pi):.3g} Hz, too low for loads up "
                f"to {omega.max() / (2 * np.pi):.3g} Hz; keep more modes, or solve directly"
            )

    def support_forces(self, shapes: Array, omega: Array, moves: Array) -> Array:
        """(frequencies, coordinates) forces that make the `moves` of `shapes` (coordinates, m)."""
        base = self.base
        blocks = base.stiffness_blocks, base.damping_blocks, base.mass_blocks
        unit = np.array([base.times(matrices, shapes) for matrices in blocks])
        forces = np.einsum("fk,kcm,fm->fc", [self.factors(w) for w in omega], unit, moves)
        if base.load_blocks is not None:
            forces += moves @ base.times(base.load_blocks, shapes).T
        for row in np.flatnonzero(omega):
            further = self.radiation(omega[[row]])
            for part, take in ((1 + 0j, np.real), (1j, np.imag)):
                own = [None if cells is None else take(cells[0]) for cells in further]
                forces[row] += part * base.times(own, shapes) @ moves[row]
        return forces

    @cached_property
    def _solver(self) -> ComplexSolver:
        return ComplexSolver(self.base.system.factoriser)

    @property
    def _is_sparse(self) -> bool:
        return self._kept is None and self._modal is None and self.base.system.size > _SMALL

    def _step(self, shape: tuple[int, ...], extra: Fitted) -> int:
        """How many frequencies to take at a time, for forces of this `shape`."""
        base, size = self.base, shape[0]
        varies = base.radiates or base.relaxations or base.aeroelastic or extra.speeds is not None
        if self._is_sparse and not varies and self._solver.takes_fours(shape):
            step = max(2 * _AT_ONCE // size, 4)
        else:
            step = max(_AT_ONCE // (len(base.stiffness) + min(size, _SMALL) ** 2 + 1), 1)
        return step - step % 4 if step > 4 else step  # the solver takes four at once

    def _matrices(self, omega: Array, extra: Fitted) -> Combinations:
        """The dynamic stiffness, without modal damping."""
        base, factors, rest = self.base, self.all_factors(omega), None
        if self._terms is None or self._terms[0] is not extra.damping:
            viscous = base.damping if extra.damping is None else base.damping + extra.damping
            loads = [] if self._loads is None else [self._loads]
            self._terms = extra.damping, np.array([base.stiffness, viscous, base.mass, *loads])
        radiation = self.radiation(omega)
        if any(own is not None for own in radiation):
            rest = np.empty((len(omega), len(base.stiffness)), complex)
            for row, values in enumerate(rest):
                for part, take in ((values.real, np.real), (values.imag, np.imag)):
                    blocks = [None if own is None else take(own[row]) for own in radiation]
                    part[:] = base.system.assemble(base.shape, blocks)
        if self.sliding is not None and extra.speeds is not None:
            slid = self.sliding.matrices(-self.sliding.lost_stiffness(factors, extra.speeds))
            rest = slid if rest is None else rest + slid
        if self._loads is not None:
            factors = np.column_stack([factors, np.ones(len(omega))])
        return Combinations(factors, self._terms[1], rest)

    def _sizes(self, matrices: Combinations) -> Array:
        """(size, f) those of the diagonal before its terms cancel."""
        diagonal = self.base.system.pattern.diagonal
        terms = np.vstack([self._stability.scale, np.abs(matrices.terms[1:3, diagonal])])
        sizes = terms.T @ np.abs(matrices.factors[:, :3]).T
        if matrices.rest is not None:
            sizes += np.abs(matrices.rest[:, diagonal].imag).T
        return sizes

    def _oscillate(self, omega: Array, forces: Array, extra: Fitted) -> Array:
        size, matrices = self.base.system.size, self._matrices(omega, extra)
        if not size:
            return np.empty(forces.shape, complex)
        if self._is_sparse:
            forces = np.ascontiguousarray(forces)
            motions = self._solver.solve(matrices, self._sizes(matrices), forces)
        else:
            motions = np.empty(forces.shape, complex)
            together = self._kept is None and size <= _SMALL
            left = self._iterate(omega, matrices, forces, motions)
            data = matrices.values() if len(left) else np.empty(0)
            for rows in [np.s_[:]] if together else left[:, None]:
                motions[:, rows] = self._solve(omega[rows], data[rows], forces[:, rows], extra)
        self._check_bounded(omega, forces, motions)
        return motions

    def _iterate(self, omega: Array, matrices: Combinations, forces: Array, out: Array) -> Indices:
        """Solve into `out` with sparse matrices, if that is quicker under modal damping, and return
        the numbers of the frequencies that are left for dense ones.

        Hysteretic damping of the same ratio ζ is sparse, and differs in no mode's response by over
        2ζ. Taking the difference as a load therefore gains a factor of 2ζ in each pass.
        """
        size, left = len(forces), np.arange(len(omega))
        if self._kept is not None or size < max(_ITERATED, 8 * forces.shape[2]):
            return left
        ratios = self.damping.modal_ratios(size)
        if np.ptp(ratios) or not 0 < ratios[0] <= _LIGHT:
            return left
        loss, factors, scale = 2j * ratios[0], matrices.factors.copy(), self._stability.scale
        factors[:, 0] += loss
        near = Combinations(factors, matrices.terms, matrices.rest)
        sizes, stiffness = self._sizes(near), self.base.system.pattern.matrix(self.base.stiffness)
        out[:] = self._solver.solve(near, sizes, np.ascontiguousarray(forces))
        change = out
        for _ in range(_PASSES):
            parts = _parts(change)
            elastic, viscous = (
                np.ascontiguousarray(own @ parts).view(complex).reshape(out.shape)
                for own in (stiffness, self._modal)
            )
            change = self._solver.solve(near, sizes, loss * elastic - 1j * omega[:, None] * viscous)
            out += change
            step, whole = (
                np.einsum("i,ij,ij->j", scale, x, x).reshape(len(omega), -1).sum(axis=1)
                for x in (_parts(change), _parts(out))
            )
            # The few frequencies that are slow to settle are quicker by themselves.
            if len(left := np.flatnonzero(~(step <= _SETTLED**2 * whole))) <= len(omega) / 20:
                break
        return left

    def _solve(self, omega: Array, data: Array, forces: Array, extra: Fitted) -> Array:
        """By superposition at one frequency, or with dense matrices; NaN where one is singular."""
        size, base = len(forces), self.base
        try:
            if self._kept is not None:
                k, c, _ = self.factors(omega[0])
                coupled = extra.damping is not None or base.radiates or bool(base.damping.any())
                coupled |= self._loads is not None or bool(base.relaxations)
                matrix, modal = base.system.pattern.matrix(data[0]), c * np.asarray(self._modal)
                return self._kept.solve(matrix, modal, forces[:, 0], k, coupled)[:, None]
            dense = np.zeros((len(omega), size, size), complex)
            dense.reshape(len(omega), -1)[:, base.system.pattern.dense_places] = data
            if self._modal is not None:
                dense.imag += omega[:, None, None] * self._modal
            direct = partial(np.linalg.solve, dense, forces.swapaxes(0, 1))
            return (interruptible(direct) if size > _LARGE else direct()).swapaxes(0, 1)
        except (FemError, np.linalg.LinAlgError):
            if len(omega) == 1:
                return np.full(forces.shape, np.nan)
            each = np.arange(len(omega))[:, None]
            return np.hstack([self._solve(omega[r], data[r], forces[:, r], extra) for r in each])

    def _check_bounded(self, omega: Array, forces: Array, motions: Array) -> None:
        """Refuse `motions` (size, f, m) that are round-off: terms 1e15 times the load cancel."""
        if motions.shape[2] > 8:  # a mixture of many cases is unbounded if any of them is
            mix = np.exp(1j * np.arange(motions.shape[2]) ** 2)
            shape = *motions.shape[:2], 1
            forces, motions = (
                (x.reshape(-1, len(mix)) @ mix).reshape(shape) for x in (forces, motions)
            )
        parts, scale = _parts(motions), self._stability.scale
        energy = np.einsum("i,ij,ij->j", scale, parts, parts).reshape(-1, 2).sum(axis=1)
        # The work of the loads is quickly summed, and nearly always settles the matter.
        work = np.einsum("ij,ij->j", parts, _parts(forces)).reshape(-1, 2).sum(axis=1)
        if (energy <= 1e15 * np.abs(work)).all():
            return
        balance = (np.abs(motions) * np.abs(forces)).sum(axis=0).ravel()
        bounded = energy <= 1e15 * balance + np.where(balance > 0, 0.0, np.inf)
        if not bounded.all():
            row = bounded.reshape(len(omega), -1).all(axis=1).argmin()
            energy, where = scale * (np.abs(motions[:, row]) ** 2).sum(axis=1), ""
            if np.isfinite(energy).all():
                where = f" in {describe_motion(self.base.system, energy)}"
            raise MechanismError(
                f"the response at {omega[row] / (2 * np.pi):.6g} Hz is unbounded{where}: it is an "
                "undamped natural frequency; add damping, or leave that frequency out"
            )


def _parts(values: Array) -> Array:
    """(size, 2 f m) the real and the imaginary parts of `values` (size, f, m)."""
    return np.ascontiguousarray(values, complex).reshape(len(values), -1).view(float)


def circular(frequencies: object) -> Array:
    """Users' `frequencies` in Hz as (n,) in rad/s."""
    values = checks.array(
        "frequencies", frequencies if np.iterable(frequencies) else [frequencies], (-1,)
    )
    if not len(values) or values.min() < 0:
        raise ModelError("give at least one frequency, in Hz, and none below zero")
    return 2 * np.pi * values
