"""Whether a stiffness matrix holds the model, and if not, where it gives way."""

from typing import NamedTuple

import numpy as np

from fem.assembly.dofs import Configuration
from fem.assembly.system import System
from fem.errors import InstabilityError, MechanismError, warn
from fem.linalg import Factor, ZeroPivot
from fem.numerics.arrays import Array

_ROUND_OFF = 1e-15  # of a motion's stiffness, relative to that of its DOFs one at a time
_NEWTON_NOISE = 1e-13  # the same in a tangent, which a last residual disturbs
_ILL_CONDITIONED = 1e-13


class Stability(NamedTuple):
    """A stiffness that is nowhere negative.

    Attributes
    ----------
    factor : of K, slightly stiffened if it is singular.
    scale : (size,) the diagonal D of K, evened out over each node's three directions.
    motion : (size,) the softest motion x, with xᵀDx = 1.
    softness : xᵀKx, about the inverse of the condition number.
    noise : the `softness` that cannot be told from zero.
    swaying : the softest motion is that of a stiff line under little tension, which is harmless.
    """

    system: System
    factor: Factor
    scale: Array
    motion: Array
    softness: float
    noise: float
    swaying: bool = False

    @property
    def singular(self) -> bool:
        return self.softness <= self.noise

    @property
    def place(self) -> str:
        """The DOFs that move most in the softest motion."""
        return describe_motion(self.system, self.motion * np.sqrt(self.scale))

    def require_held(self) -> None:
        """Raise `MechanismError` if part of the model moves freely; warn if it nearly does."""
        if self.singular:
            has_lines = any(b.eased(1.0, 1.0) is not b for b in self.system.mesh.batches)
            hint = ". A slack line holds nothing: check lengths and weights" if has_lines else ""
            raise MechanismError(
                f"the model is a mechanism: nothing resists {self.place}; "
                f"add a support, a spring or a member there, or remove a release{hint}"
            )
        self.warn_if_ill_conditioned()

    def warn_if_ill_conditioned(self) -> None:
        if not self.singular and self.softness < _ILL_CONDITIONED and not self.swaying:
            warn(
                f"the stiffness is ill-conditioned (about {1 / self.softness:.0e}), so results "
                f"may be off by {2e-14 / self.softness:.1g} %, most in {self.place}; use fewer "
                "divisions, and rigid links in place of very stiff members"
            )


def stiffness_scale(system: System, stiffness: Array) -> Array:
    """(size,) for each coordinate, the largest diagonal among its node's three directions."""
    triple = system.dofs.dofs[system.dofs.free] // 3
    largest = np.zeros(2 * len(system.mesh.nodes))
    np.maximum.at(largest, triple, np.abs(stiffness[system.pattern.diagonal]))
    return np.where(largest[triple] > 0, largest[triple], largest.max() or 1.0)


def positive_factor(system: System, data: Array, diagonal: Array | float = 0.0) -> Factor | None:
    """The factor of a matrix plus a `diagonal`, or None unless that is positive definite."""
    if np.any(diagonal):
        data = data.copy()
        data[system.pattern.diagonal] += diagonal
    try:
        factor = system.factorise(data)
    except ZeroPivot:
        return None
    return None if factor.negative_pivots else factor


def examine(system: System, stiffness: Array, shape: Configuration, *, settled: bool) -> Stability:
    """Factorise `stiffness` and find its softest motion by inverse iteration.

    `settled` says that it is the tangent of an iterated equilibrium. Raises `InstabilityError`.
    """
    noise = _NEWTON_NOISE if settled and shape.u.any() else _ROUND_OFF
    scale = stiffness_scale(system, stiffness)
    factor = positive_factor(system, stiffness)
    if factor is not None:
        motion = _softest(factor, scale, 2)
        if np.isfinite(motion).all():
            softness = motion @ (system.pattern.matrix(stiffness) @ motion) if system.size else 1.0
            if softness > noise:
                return Stability(system, factor, scale, motion, float(softness), noise)
            least = max(_ROUND_OFF / 4, noise * _roughness(system, shape, scale, motion))
            if settled and softness > least:
                return Stability(system, factor, scale, motion, float(softness), least, True)

    shift = 1e3 * noise
    factor = positive_factor(system, stiffness, shift * scale)
    if factor is not None:
        return Stability(system, factor, scale, _softest(factor, scale, 8), 0.0, noise)
    while factor is None and shift < 1e300:
        shift *= 4
        factor = positive_factor(system, stiffness, shift * scale)
    if factor is None:
        raise InstabilityError("the stiffness is not finite; check the sizes of the input")
    motion = _softest(factor, scale, 30)
    nodal = system.dofs.expand(shape, motion)
    reasons = (batch.diagnose(shape.u, nodal) for batch in system.mesh.batches)
    raise InstabilityError(
        next(filter(None, reasons), None)
        or f"the model is unstable: it buckles or overturns in "
        f"{describe_motion(system, motion * np.sqrt(scale))}; stiffen it or reduce the load"
    )


def describe_motion(system: System, sizes: Array) -> str:
    """Name the few coordinates with the largest `sizes` (size,)."""
    sizes = np.abs(sizes)
    moving = np.count_nonzero(sizes >= 0.05 * sizes.max())
    names = [system.dofs.describe(c) for c in np.argsort(-sizes, kind="stable")[: min(moving, 4)]]
    return ", ".join(names) + (f" and {moving - 4} more DOFs" if moving > 4 else "")


def _roughness(system: System, shape: Configuration, scale: Array, motion: Array) -> float:
    """How much of a tangent's noise reaches `motion`: little, if it is the sway of a fine line.

    A stray tension resists only the difference between the motions of a segment's two ends.
    """
    nodal, dofs = system.dofs.expand(shape, motion)[:, :3], system.dofs.dofs[system.dofs.free]
    stiffness, elsewhere = np.zeros(len(nodal)), np.zeros(len(nodal), dtype=bool)
    stiffness[dofs // 6] = scale
    elsewhere[dofs[dofs % 6 > 2] // 6] = True
    roughness = (scale * motion**2)[elsewhere[dofs // 6]].sum()
    for batch in system.mesh.batches:
        if batch.nodes_per_cell == 2:
            gaps = (np.diff(nodal[batch.nodes], axis=1) ** 2).sum(axis=(1, 2))
            roughness += stiffness[batch.nodes].max(axis=1) @ gaps
    return min(float(roughness), 1.0)


def _softest(factor: Factor, scale: Array, iterations: int) -> Array:
    motion = np.random.default_rng(0).uniform(0.5, 1.5, len(scale)) / np.sqrt(scale)
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            motion = factor.solve(scale * motion)
            motion /= np.sqrt(motion @ (scale * motion))
    return motion
