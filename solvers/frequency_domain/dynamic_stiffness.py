"""Solutions of (K + iωC − ω²M) x = f at one frequency after another."""

from functools import partial

import numpy as np
from scipy import sparse

from fem import checks
from fem.assembly.linearisation import Linearisation
from fem.assembly.stability import describe_motion
from fem.errors import FemError, MechanismError, ModelError, warn
from fem.linalg import solve_complex
from fem.numerics.arrays import Array
from fem.numerics.interruption import interruptible
from fem.structure.damping import Damping, TotalDamping
from solvers.frequency_domain.superposition import Superposition
from solvers.modal.eigenproblem import lowest_modes, require_resisted
from solvers.modal.matrices import check_mass_damping, modal_matrix

_SMALL = 64  # DOFs up to which dense matrices, solved for all frequencies at once, are quickest
_LARGE = 2000  # DOFs from which one solution can take seconds


class DynamicStiffness:
    """The dynamic stiffness of a linearisation, on all DOFs or on its lowest `modes`.

    Attributes
    ----------
    small : whether it has so few DOFs that a factorisation costs next to nothing.
    """

    def __init__(self, base: Linearisation, damping: Damping, modes: int | None = None):
        self.base, self.damping = base, TotalDamping.of(damping)
        self._stability = stability = base.stability()
        stability.warn_if_ill_conditioned()
        check_mass_damping(base, self.damping)
        self._kept: Superposition | None = None
        self._modal: Array | None = None
        self._highest = np.inf
        self.small = modes is None and 0 < base.system.size <= _SMALL
        self._known: dict[float, Array] = {}
        if modes is not None:
            count = checks.whole("modes", modes)
            values, shapes = lowest_modes(stability, base.stiffness, base.mass, count)
            self._modal = np.diag(2 * self.damping.modal_ratios(len(values)) * np.sqrt(values))
            self._kept = Superposition(base, shapes)
            if len(values) == count < np.count_nonzero(base.mass[base.system.pattern.diagonal]):
                self._highest = np.sqrt(values[-1])
        elif self.damping.modal:
            self._modal = modal_matrix(base, self.damping)
        elif stability.singular:
            require_resisted(stability, base.stiffness, base.mass + base.damping)

    def factors(self, omega: float) -> tuple[complex, complex, complex]:
        """What multiplies K, the elements' C, and M at `omega` in rad/s."""
        rate, damping = 1j * omega, self.damping
        loss = 1j * damping.loss * (omega > 0)
        return 1 + loss + rate * damping.stiffness, rate, rate * (rate + damping.mass)

    def solve(self, omega: float, forces: Array, extra: sparse.sparray | None = None) -> Array:
        """Amplitudes (size, m) under `forces` (size, m). `extra` is a further damping matrix."""
        return self.sweep(np.array([omega]), forces[None], extra)[0]

    def sweep(self, omega: Array, forces: Array, extra: sparse.sparray | None = None) -> Array:
        """`solve` at each of `omega` (f,), for `forces` (f, size, m)."""
        motions = np.empty(forces.shape, dtype=complex)
        try:
            if self.small and omega.all():
                matrices = np.array([self._dense(w) for w in omega.tolist()])
                if extra is not None:
                    matrices += 1j * omega[:, None, None] * extra.toarray()
                motions[:] = np.linalg.solve(matrices, forces)
                self._check_bounded(omega, forces, motions)
                return motions
        except np.linalg.LinAlgError:
            pass  # one frequency is singular; the loop finds out which
        for row, w in enumerate(omega.tolist()):
            if w == 0:
                self._stability.require_held()
                motions[row] = self._stability.factor.solve(forces[row].astype(complex))
                continue
            matrix = self._matrix(w) if extra is None else self._matrix(w) + 1j * w * extra
            try:
                motions[row] = self._solve(matrix, forces[row], w, extra is not None)
            except (FemError, np.linalg.LinAlgError):
                motions[row] = np.nan
            self._check_bounded(omega[row, None], forces[row, None], motions[row, None])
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
        for row in np.flatnonzero(omega):
            mass, damping = (base.times(b, shapes) for b in base.radiation_blocks(omega[row]))
            forces[row] += (1j * omega[row] * damping - omega[row] ** 2 * mass) @ moves[row]
        return forces

    def _matrix(self, omega: float) -> sparse.csr_array:
        """The dynamic stiffness, without modal damping."""
        base, system, (k, c, m) = self.base, self.base.system, self.factors(omega)
        data = k * base.stiffness + c * base.damping + m * base.mass
        for factor, blocks in zip((c * c, c), base.radiation_blocks(omega), strict=True):
            if any(block is not None for block in blocks):
                data += factor * system.assemble(base.shape, blocks)
        return system.pattern.matrix(data)

    def _dense(self, omega: float) -> Array:
        if omega not in self._known:
            if len(self._known) * self.base.system.size**2 > 10_000_000:
                self._known.clear()
            modal = 0.0 if self._modal is None else 1j * omega * self._modal
            self._known[omega] = self._matrix(omega).toarray() + modal
        return self._known[omega]

    def _check_bounded(self, omega: Array, forces: Array, motions: Array) -> None:
        """Refuse `motions` (f, size, m) that are round-off: terms 1e15 times the load cancel."""
        terms = self._stability.scale[:, None] * np.abs(motions) ** 2
        balance = np.abs(motions * forces).sum(axis=1)
        bounded = terms.sum(axis=1) <= 1e15 * balance + np.where(balance > 0, 0.0, np.inf)
        for row in np.flatnonzero(~bounded.all(axis=1))[:1]:
            energy, where = terms[row].sum(axis=1), ""
            if np.isfinite(energy).all():
                where = f" in {describe_motion(self.base.system, energy)}"
            raise MechanismError(
                f"the response at {omega[row] / (2 * np.pi):.6g} Hz is unbounded{where}: it is an "
                "undamped natural frequency; add damping, or leave that frequency out"
            )

    def _solve(self, matrix: sparse.csr_array, forces: Array, omega: float, dragged: bool) -> Array:
        k, c, _ = self.factors(omega)
        if self._kept is not None:
            coupled = dragged or self.base.radiates or bool(self.base.damping.any())
            return self._kept.solve(matrix, c * np.asarray(self._modal), forces, k, coupled)
        if self._modal is None:
            direct = partial(solve_complex, matrix, forces)
        else:
            direct = partial(np.linalg.solve, matrix.toarray() + c * self._modal, forces)
        return interruptible(direct) if len(forces) > _LARGE else direct()


def circular(frequencies: object) -> Array:
    """Users' `frequencies` in Hz as (n,) in rad/s."""
    values = checks.array(
        "frequencies", frequencies if np.iterable(frequencies) else [frequencies], (-1,)
    )
    if not len(values) or values.min() < 0:
        raise ModelError("give at least one frequency, in Hz, and none below zero")
    return 2 * np.pi * values
