"""A harmonic response from the lowest modes, with a static correction for all others."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from fem.assembly.linearisation import Linearisation
from fem.errors import warn
from fem.numerics.arrays import Array
from solvers.modal.eigenproblem import shifted_factor

_CORRECTIONS = 30
_SETTLED, _TOLERABLE = 1e-8, 1e-4  # of the energy in the modes left out


class Superposition:
    """Solves with the mass-normalised `modes` (size, n) of a linearisation."""

    def __init__(self, base: Linearisation, modes: Array):
        self._modes, self._momenta = modes, base.system.pattern.matrix(base.mass) @ modes
        self._flexibility = shifted_factor(base.stability(), base.stiffness, base.mass)[1]
        self._warned = False

    def solve(
        self, matrix: sparse.csr_array, modal: Array, forces: Array, k: complex, coupled: bool
    ) -> Array:
        """Amplitudes (size, m) under `forces` (size, m).

        `matrix` is the dynamic stiffness, in which K has the factor `k`; `modal` (n, n) adds to
        it. If `coupled`, it holds dashpots or the like, which load the modes left out as well.
        """
        modes = self._modes
        reduced = modes.T @ (matrix @ modes) + modal

        def completed(rest: Array, loads: Array | float) -> Array:
            return rest + modes @ np.linalg.solve(reduced, modes.T @ (loads - matrix @ rest))

        static = self._left_out(forces)
        motions = completed(static / k, forces)
        if coupled:
            energy = _inner(static, forces).real + 1e-6 * np.abs(_inner(motions, forces))
            motions += self._correction(matrix, completed, forces - matrix @ motions, energy)
        return motions

    def _left_out(self, forces: Array) -> Array:
        """The static response of the modes left out."""
        rest = self._flexibility.solve(forces - self._momenta @ (self._modes.T @ forces))
        return rest - self._modes @ (self._momenta.T @ rest)

    def _correction(
        self,
        matrix: sparse.csr_array,
        completed: Callable[[Array, float], Array],
        residual: Array,
        energy: Array,
    ) -> Array:
        """The motion that carries `residual`, by conjugate residuals: about a step a dashpot."""
        static, correction = self._left_out(residual), np.zeros_like(residual)
        energy = np.abs(energy) + np.abs(_inner(static, residual))
        steps: list[Array] = []  # each holds a motion, its force, and the static response to that
        while len(steps) < _CORRECTIONS:
            if np.all(_inner(static, residual).real <= _SETTLED * energy):
                return correction
            motion = completed(static, 0.0)
            force = matrix @ motion
            step = np.array([motion, force, self._left_out(force)])
            for earlier in steps:
                step -= _inner(earlier[2], step[1]) * earlier
            size = _inner(step[2], step[1]).real
            steps.append(step / np.sqrt(np.where(size > 0, size, np.inf)))
            motion, force, response = _inner(steps[-1][2], residual) * steps[-1]
            correction, residual, static = correction + motion, residual - force, static - response
        if not self._warned and np.any(_inner(static, residual).real > _TOLERABLE * energy):
            self._warned = True
            warn(
                "dashpots or drag load the modes left out too heavily for superposition; "
                "keep more modes, or solve directly"
            )
        return correction


def _inner(a: Array, b: Array) -> Array:
    """(m,) the inner products of the columns."""
    return (a.conj() * b).sum(axis=0)
