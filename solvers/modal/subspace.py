"""Solutions of (K + λC + λ²M) x = 0 where M and C may depend on the frequency |λ|.

The problem is projected on the undamped modes of the constant matrices. The residuals of its
solutions then join that basis, until they solve the whole model.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy import linalg, sparse

from fem.assembly.linearisation import Linearisation
from fem.errors import ConvergenceError, warn
from fem.numerics.arrays import Array
from solvers.modal.eigenproblem import lowest_modes

_SPARE_MODES = 8
_TOLERANCE = 1e-11  # of a residual's energy, so about that of the eigenvalue
_ROUNDS = 30

Roots = tuple[Array, Array]
"""Eigenvalues λ (m,) in 1/s by rising modulus, and their vectors as columns."""


class Subspace:
    """Finds the lowest `count` modes of `base`. With `damping` None they are undamped."""

    def __init__(self, base: Linearisation, count: int, damping: sparse.csr_array | None = None):
        stability = base.stability()
        stability.warn_if_ill_conditioned()
        self.base, self._damping, self._rigid = base, damping, 0
        while True:  # modes without stiffness come on top of those asked for
            wanted = count + self._rigid + _SPARE_MODES
            values, vectors = lowest_modes(stability, base.stiffness, base.mass, wanted)
            self._rigid = int(np.count_nonzero(values == 0))
            if len(values) < wanted or len(values) > count + self._rigid:
                break
        self._count = min(count, len(values) - (0 if damping is None else self._rigid))
        self._shift = 0.01 * (values[self._rigid] if self._rigid < len(values) else 1.0)
        shifted = base.stiffness + self._shift * base.mass
        self._factor, self._metric = (
            base.system.factorise(shifted),
            base.system.pattern.matrix(shifted),
        )
        self._stiffness = base.system.pattern.matrix(base.stiffness)
        self._basis = vectors / np.sqrt(values + self._shift)

    def solve(self) -> Roots:
        """Return the roots, and vectors (size, m) of unit modal mass at their own frequency."""
        for _ in range(_ROUNDS):
            stiffness = self._project(self._stiffness)
            stiffness[: self._rigid] = stiffness[:, : self._rigid] = 0.0
            roots, mixes = self._own_frequencies(lru_cache(4)(partial(self._roots, stiffness)))
            shapes = self._basis @ mixes
            residuals = self._stiffness @ shapes * (roots != 0)
            masses = np.ones(len(roots))
            for mode, (root, shape) in enumerate(zip(roots, shapes.T, strict=True)):
                mass, damping = self._matrices(abs(root))
                masses[mode] = np.vdot(shape, mass @ shape).real
                if damping is None:
                    residuals[:, mode] -= abs(root) ** 2 * (mass @ shape)
                else:
                    residuals[:, mode] += root * (damping @ shape + root * (mass @ shape))
            residuals /= np.linalg.norm(mixes, axis=0)
            if not self._extend(np.hstack([residuals.real, residuals.imag])):
                self._warn_of_gaps(abs(roots))
                return roots, shapes / np.sqrt(masses)
        raise ConvergenceError(
            f"the lowest {self._count} modes did not settle in {_ROUNDS} rounds; ask for fewer, "
            "or check for very strong dashpots"
        )

    def _matrices(self, omega: float) -> tuple[sparse.csr_array, sparse.csr_array | None]:
        at, matrix = self.base.at(omega), self.base.system.pattern.matrix
        if self._damping is None:
            return matrix(at.mass), None
        return matrix(at.mass), self._damping + matrix(at.damping - self.base.damping)

    def _project(self, matrix: sparse.csr_array) -> Array:
        return self._basis.T @ (matrix @ self._basis)

    def _extend(self, residuals: Array) -> bool:
        """Add the motions that `residuals` cause to the basis; say whether any was of size."""
        motions = self._factor.solve(residuals)
        for _ in range(2):
            motions -= self._basis @ (self._basis.T @ (self._metric @ motions))
        energies, mixes = linalg.eigh(motions.T @ (self._metric @ motions))
        kept = energies > max(_TOLERANCE, 1e-10 * energies.max(initial=0))
        self._basis = np.hstack([self._basis, motions @ (mixes[:, kept] / np.sqrt(energies[kept]))])
        return bool(kept.any())

    def _roots(self, stiffness: Array, omega: float) -> Roots:
        """Solve the projected problem with the matrices of the frequency `omega`."""
        full_mass, damping = self._matrices(omega)
        mass = self._project(full_mass)
        try:
            if damping is None:
                inverse, mixes = linalg.eigh(mass, stiffness + self._shift * mass)
                inverse, mixes = inverse[inverse > 0][::-1], mixes[:, inverse > 0][:, ::-1]
                squares = np.maximum(1 / inverse - self._shift, 0.0)
                squares[: self._rigid] = 0.0
                return 1j * np.sqrt(squares), mixes
            slowest = np.sqrt(100 * self._shift)
            return _quadratic_roots(stiffness, self._project(damping), mass, slowest)
        except linalg.LinAlgError:
            raise ConvergenceError(
                f"the added mass at {omega:.4g} rad/s makes the total mass negative; check the "
                "coefficients for irregular frequencies"
            ) from None

    def _own_frequencies(self, roots_at: Callable[[float], Roots]) -> Roots:
        """For each root in turn, find the frequency whose matrices give it that modulus.

        Real and conjugate roots are followed too, and dropped afterwards: the damping of a wave
        frequency may overdamp a slow mode, which must not renumber the others.
        """
        from scipy.optimize import brentq

        def excess(omega: float, place: int) -> float:
            roots = roots_at(omega)[0]
            return omega / max(abs(roots[place]), 1e-300) - 1 if place < len(roots) else -1.0

        omega, (roots, mixes) = 0.0, roots_at(0.0)
        found: list[complex] = []
        shapes, place = [], 0
        while len(found) < self._count and place < len(roots):
            size = abs(roots[place])
            if self.base.radiates and size > omega * (1 + 1e-7):  # else it repeats the last one
                above = min(size, 2 * omega or np.inf)
                while excess(above, place) < 0 and above < 1e6 * size:
                    omega, above = above, 1.1 * above
                if above >= 1e6 * size:
                    break
                omega = brentq(excess, omega, above, args=(place,), xtol=1e-300, rtol=1e-11)
                roots, mixes = roots_at(omega)
            if self._damping is None or roots[place].imag > 1e-6 * abs(roots[place]):
                found.append(roots[place])
                shapes.append(mixes[:, place])
            place += 1
        return np.array(found, complex), np.reshape(shapes, (len(found), len(mixes))).T

    def _warn_of_gaps(self, frequencies: Array) -> None:
        for mode, omega in enumerate(frequencies, 1):
            if omega and (gap := self.base.radiation_gap(omega, mass_only=self._damping is None)):
                warn(
                    f"mode {mode} rests on estimated coefficients: {gap}; compute more "
                    "frequencies, zero and infinity among them"
                )
                return


def _quadratic_roots(stiffness: Array, damping: Array, mass: Array, shift: float) -> Roots:
    """Return all finite roots. Solving for 1/(λ − shift) allows a singular M or K."""
    size = len(mass)
    shifted = linalg.cho_factor(stiffness + shift * damping + shift**2 * mass)
    top = -linalg.cho_solve(shifted, np.hstack([damping + 2 * shift * mass, shift * mass]) * shift)
    inverse, mixes = linalg.eig(np.vstack([top, np.eye(size, 2 * size)]))
    finite = abs(inverse) > 1e-6
    roots, mixes = shift * (1 + 1 / inverse[finite]), mixes[size:, finite]
    roots[abs(roots) < 1e-6 * shift] = 0.0
    order = np.argsort(abs(roots))
    return roots[order], mixes[:, order].astype(complex)
