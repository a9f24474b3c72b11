"""The waves that a moving body sends out, as forces on it in the frequency and time domains."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fem import limits
from fem.assembly.action import Action, Motion, unit_pattern
from fem.errors import warn
from fem.numerics.arrays import Array, Indices
from fem.numerics.rotations import rotation_matrices
from fem.sea.panels.coefficients import Coefficients, outside
from fem.sea.panels.retardation import TAIL

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh

_POOR_FIT = 0.1


class Radiation:
    """One body's `coefficients` on the DOFs of its node.

    `to_table` (6, 6) gives the motion of the table's origin, in its axes, from the node's.
    A panel method's matrices are only nearly symmetric, and are kept as they are.

    Attributes
    ----------
    added_mass : (6, 6) the symmetric part of that at infinite frequency, for the mass matrix.
    skew_mass : (6, 6) its other part.
    """

    def __init__(self, coefficients: Coefficients, to_table: Array, name: str) -> None:
        self.coefficients, self.name, self._to_table = coefficients, name, to_table
        self.retardation = coefficients._retardation
        limit = self.on_node(self.retardation.added_mass)
        self.added_mass, self.skew_mass = (limit + limit.T) / 2, (limit - limit.T) / 2

    def on_node(self, matrices: Array) -> Array:
        """Return the table's `matrices` (..., 6, 6) on the node's DOFs."""
        return self._to_table.T @ matrices @ self._to_table

    def at(self, omega: float) -> tuple[Array, Array]:
        """Return the mass beyond `added_mass`, and the damping. In a `gap` they are estimates."""
        table = self.coefficients
        low, high = table.omega_range
        mass, damping = table.at(min(max(omega, low), high))
        if omega < low:
            damping = damping * omega / low
        elif omega > high:
            limit = table.added_mass_infinite
            limit = self.retardation.added_mass if limit is None else limit
            mass = limit + (mass - limit) * (high / omega) ** 2
            damping = damping * np.interp(omega / high, (1, TAIL), (1, 0))
        return self.on_node(mass) - self.added_mass, self.on_node(damping)

    def gap(self, omega: float, *, mass_only: bool = False) -> str | None:
        """Say so if the table does not reach `omega` in rad/s."""
        low, high = self.coefficients.omega_range
        if mass_only and self.coefficients.added_mass_infinite is not None:
            high = np.inf
        gap = outside(omega, low, high)
        return gap and f"{gap} of {self.name}"


class RadiationMemory(Action):
    """The force −∫ K(τ) v(t − τ) dτ on a body, in the axes it has when the history starts."""

    follows_motion = True

    def __init__(self, radiation: Radiation, node: int, mesh: Mesh, slots: Indices) -> None:
        super().__init__(unit_pattern(mesh, slots))
        self._radiation, self._node = radiation, node

    def start(self, dt: float, steps: int, u: Array) -> None:
        self._warn_if_poor()
        retardation = self._radiation.retardation
        count = min(steps, int(np.ceil(retardation.duration / dt)))
        size = 1e3 * count
        limits.check_size("the radiation memory, in bytes,", size, limits.OUTPUT_BYTES, "raise dt")
        turn = np.kron(np.eye(2), rotation_matrices(u[self._node, 3:]))
        weights = -turn @ self._radiation.on_node(retardation.weights(dt, count)) @ turn.T
        self._instant, self._skew = weights[0], turn @ self._radiation.skew_mass @ turn.T
        self._oldest_first = weights[:0:-1].transpose(1, 0, 2).reshape(6, -1)
        # Each velocity is kept twice, so that the latest ones always lie in one piece.
        self._velocities, self._next = np.zeros((2, count, 6)), 0
        self._remembered = np.zeros(6)

    def feedback(self, time: float, motion: Motion) -> Array:
        v, a = motion.v[self._node], motion.a[self._node]
        return self._remembered + self._instant @ v - self._skew @ a

    def commit(self, time: float, motion: Motion) -> None:
        count = self._velocities.shape[1]
        self._velocities[:, self._next] = motion.v[self._node]
        self._next = (self._next + 1) % count
        latest = self._velocities.ravel()[6 * self._next : 6 * (self._next + count)]
        self._remembered = self._oldest_first @ latest

    def _warn_if_poor(self) -> None:
        omega, misfit = self._radiation.coefficients.omega, self._radiation.retardation.misfit
        poor = omega[misfit > _POOR_FIT]
        if len(omega) < 5:
            reason = f"rests on only {len(omega)} frequencies"
        elif len(poor):
            reason = (
                f"misses its table by up to {misfit.max():.0%} between {poor[0]:.3g} and "
                f"{poor[-1]:.3g} rad/s"
            )
        else:
            return
        warn(
            f"the radiation memory of {self._radiation.name} {reason}; compute coefficients at "
            "closer frequencies, up to where the damping dies out, and without irregular ones"
        )
