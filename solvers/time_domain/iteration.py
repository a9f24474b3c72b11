"""The iteration that settles one time step."""

import math
from collections.abc import Callable

import numpy as np

from fem.assembly.system import System
from fem.errors import ConvergenceError
from fem.linalg import Factor, multiply_packed, solve_packed
from fem.numerics.arrays import Array, kernel

_ITERATIONS = 300  # the snap of a stiff line can take over a hundred
_SLOW = 0.2  # corrections that shrink less than this ask for a new tangent
_BEST = 0.1  # the least share of a correction that is taken to remain after it
_ASSEMBLY = 2  # corrections that take as long as putting a tangent together


class Wear:
    """Whether a kept tangent has become dearer than a new one.

    That is so once a step takes more corrections than the steps on this tangent have cost on
    average, with the tangent's own price shared among them.
    """

    def __init__(self, price: float = math.inf):
        self._spent, self._steps, self.worn = price + _ASSEMBLY, 0, False

    def add(self, corrections: int) -> None:
        """Count a step."""
        self._spent += corrections
        self._steps += 1
        self.worn = corrections * self._steps > self._spent


class Newton:
    """Newton's method on the acceleration, with a tangent that is kept while it serves.

    Attributes
    ----------
    wear : of the present tangent. Whoever renews the tangent replaces it.
    """

    def __init__(self, system: System, tolerance: float):
        self._system, self._tolerance, self.wear = system, tolerance, Wear()

    def glide(self, correct: Callable[[bool], float], reference: float) -> bool:
        """Take whole corrections while they shrink fast; true if they end as `settle` would.

        `correct` makes one, on a new tangent if it is told to, and returns its energy.
        """
        stale, previous, count = not self.wear.worn, math.inf, 1
        energy = correct(not stale)
        allowed = self._tolerance**2 * (reference + energy)
        while energy < previous:
            if _remaining(energy, previous) <= allowed:
                self.wear.add(count)
                return True
            if energy < _SLOW**2 * previous:
                energy, previous, count = correct(False), energy, count + 1
            elif stale:
                energy, previous, count, stale = correct(True), math.inf, 1, False
            else:
                break
        return False

    def settle(
        self,
        time: float,
        residual: Callable[[Array], Array],
        factor: Factor,
        renew: Callable[[], Factor] | None,
        guess: Array,
        reference: float,
    ) -> Array:
        """The acceleration that makes `residual` zero: its last argument, corrected once more.

        `factor` is that of minus the residual's derivative, and `renew` gives a better one.
        The iteration ends when the error has an energy below the tolerance squared times the sum
        of `reference` and the energy of the first correction.
        """
        force, previous, stale = residual(guess), math.inf, True
        if self.wear.worn and renew is not None:
            factor, stale = renew(), False
        step, slope = _correction(factor, force)
        allowed, before = self._tolerance**2 * (reference + abs(slope)), guess
        whole = False  # whether a full step on this factor led here, so that the rate is known
        count = 0  # corrections on this factor
        for _ in range(_ITERATIONS):
            energy, count = abs(slope), count + 1
            if not math.isfinite(energy):
                break
            if (_remaining(energy, previous) if whole else energy) <= allowed:
                self.wear.add(count)
                return guess + step
            ratio = math.sqrt(energy / previous)
            if ratio > _SLOW and renew is not None:
                if stale and ratio > 1:  # the old tangent did harm: take its step back
                    guess = before
                    force = residual(guess)
                factor, stale, count = renew(), False, 1
                step, slope = _correction(factor, force)
                if slope == 0:
                    return guess
            previous, before = abs(slope), guess
            guess, force, whole = _search(residual, guess, step, slope)
            step, slope = _correction(factor, force)
        worst = int(np.argmax(np.nan_to_num(np.abs(step * force), nan=np.inf)))
        raise ConvergenceError(
            f"the step to t = {time:g} s did not converge: {force[worst]:.3g} is left on "
            f"{self._system.dofs.describe(worst)}; use a smaller dt, or ramp the loads up"
        )


@kernel
def energy_of_motion(mass: tuple[Array, ...], v: Array, dt: float) -> float:
    """aᵀ M a for the acceleration 4 v/dt, which would undo a step's motion at the velocity `v`."""
    momentum, energy = np.zeros(len(v)), 0.0
    multiply_packed(mass, 1.0, v, momentum)
    for i in range(len(v)):
        energy += v[i] * momentum[i]
    return 16 * abs(energy) / dt**2


def _remaining(energy: float, previous: float) -> float:
    """The energy of the error after a correction, from its own and that of the one before.

    Corrections that shrink by the ratio r leave an error of r/(1 − r) times the last.
    """
    if previous == math.inf or energy >= previous / 4:
        return energy
    ratio = math.sqrt(energy / previous)
    return max(ratio / (1 - ratio), _BEST) ** 2 * energy


def _correction(factor: Factor, force: Array) -> tuple[Array, float]:
    """The step that `force` asks for, and its work on it."""
    step = np.empty(len(force))
    solve_packed(factor.packed, force, step)
    return step, float(step.dot(force))


def _search(
    residual: Callable[[Array], Array], guess: Array, step: Array, slope: float
) -> tuple[Array, Array, bool]:
    """Go along `step`, and less far if the force along it turns back strongly.

    Returns the new guess, its residual, and whether the whole step was taken.
    """
    short, long, length = 0.0, 1.0, 1.0
    for attempt in range(30):
        trial = guess + (length * step if attempt else step)
        force = residual(trial)
        ratio = float(step.dot(force)) / slope
        if not ratio > -0.5:
            long = length
        elif ratio > 0.5 and attempt:
            short = length
        else:
            break
        length = (short + long) / 2 if short else long / 4  # bisection is not misled by kinks
    return trial, force, attempt == 0
