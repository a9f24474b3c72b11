"""Whether a stiffness matrix holds the model, and if not, where it gives way."""

from contextlib import suppress
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from fem.assembly.dofs import Configuration
from fem.assembly.mesh import Mesh
from fem.assembly.system import System
from fem.errors import InstabilityError, MechanismError, warn
from fem.linalg import Factor, ZeroPivot
from fem.numerics.arrays import Array, Indices, kernel

_ROUND_OFF = 1e-15  # of a motion's stiffness, relative to that of its DOFs one at a time
_NEWTON_NOISE = 1e-13  # the same in a tangent, which a last residual disturbs
_ILL_CONDITIONED = 1e-13
_NEUTRAL = 1e3  # times the noise: a stiffness that is less negative counts as zero
_UNLOADED = 1e-6  # of the greatest load; less than this on a neutral motion is round-off
_DIFFERENCED = 1e7
_KRYLOV = 40


class Stability(NamedTuple):
    """A stiffness that is nowhere negative: a stable state, or a neutral one if `singular`.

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
            raise MechanismError(f"the model is a mechanism: {self.looseness}")
        self.warn_if_ill_conditioned()

    @property
    def looseness(self) -> str:
        """What moves freely in a `singular` stiffness, and the cure."""
        if self.slews:
            return (
                "nothing resists a turn about the vertical through "
                f"{self.system.mesh.nodes[min(self.system.mesh.supports) // 6]}, from which the "
                "model hangs; a soft Spring in rz can stand for its tugger lines"
            )
        has_lines = self.system.mesh.has_lines
        slides = self.system.dofs.dofs[np.abs(self.motion * np.sqrt(self.scale)).argmax()] % 6 < 3
        hint = (
            ". A slack line holds nothing: check lengths and weights"
            if has_lines and slides
            else ""
        )
        return (
            f"nothing resists {self.place}; add a support, a spring or a member there, or remove "
            f"a release{hint}"
        )

    @property
    def slews(self) -> bool:
        """Whether the softest motion turns a whole frame about the hook that it hangs from."""
        mesh, dofs = self.system.mesh, self.system.dofs
        directions, sizes = dofs.dofs[dofs.free] % 6, np.abs(self.motion)
        yaws = sizes[directions == 5]
        if len(yaws) < 2 or hook_of(mesh) is None:
            return False
        return bool(yaws.min() * mesh.extent > sizes[directions < 3].max(initial=0.0))

    def neutral_part(self, motion: Array) -> Array:
        """What nothing resists of a `motion` (size,), if the stiffness is `singular`."""
        for _ in range(4):
            motion = _NEUTRAL * self.noise * self.factor.solve(self.scale * motion)
        return motion

    def settle(self, stiffness: Array, loads: Array) -> Array:
        """The motion under `loads` (size,) or (size, m), for these values of the stiffness.

        A neutral motion, such as the spin of a can on a chain, stays as it is. Raises
        `MechanismError` if the loads drive it.
        """
        if not self.singular:
            return self.factor.solve(loads, once=True)
        matrix, motion = self.system.pattern.matrix(stiffness), np.zeros(loads.shape)
        for _ in range(8):  # takes out the slight stiffening of the factor
            motion += self.factor.solve(loads - matrix @ motion)
        if (np.abs(loads - matrix @ motion).max(axis=0) > _UNLOADED * np.abs(loads).max()).any():
            self.require_held()
        return motion - np.apply_along_axis(self.neutral_part, 0, motion)

    def warn_if_ill_conditioned(self) -> None:
        if not self.singular and self.softness < _ILL_CONDITIONED and not self.swaying:
            warn(
                f"the stiffness is ill-conditioned (about {1 / self.softness:.0e}), so results "
                f"may be off by {2e-14 / self.softness:.1g} %, most in {self.place}; use fewer "
                "divisions, and rigid links in place of very stiff members"
            )


def hook_of(mesh: Mesh) -> int | None:
    """The node from which a model hangs on lines, if that is its top and its only support."""
    supported = {dof // 6 for dof in mesh.supports}
    if len(supported) != 1 or not mesh.has_lines:
        return None
    hook, levels = supported.pop(), mesh.positions[:, 2]
    return hook if np.count_nonzero(levels >= levels[hook]) == 1 else None


def stiffness_scale(system: System, stiffness: Array) -> Array:
    """(size,) for each coordinate, the largest diagonal among its node's three directions."""
    scale = _evened(system.dofs.dofs[system.dofs.free], system.pattern.diagonal, stiffness)
    return scale if scale.all() else np.where(scale > 0, scale, scale.max() or 1.0)


def load_scale(system: System, load_stiffness: Array) -> Array:
    """(size,) the `stiffness_scale` whose round-off is that of these values of a load's derivative.

    That is found by differences, so it has half the digits of the elements' stiffness.
    """
    rows = np.maximum.reduceat(np.abs(load_stiffness), system.pattern.indptr[:-1])
    return _DIFFERENCED * _evened(system.dofs.dofs[system.dofs.free], np.arange(len(rows)), rows)


@kernel
def _evened(dofs: Indices, places: Indices, values: Array) -> Array:
    largest, scale = np.empty(dofs[-1] // 3 + 1 if len(dofs) else 0), np.empty(len(dofs))
    for i in range(len(dofs)):
        largest[dofs[i] // 3] = 0.0
    for i in range(len(dofs)):
        largest[dofs[i] // 3] = max(abs(values[places[i]]), largest[dofs[i] // 3])
    for i in range(len(dofs)):
        scale[i] = largest[dofs[i] // 3]
    return scale


def positive_factor(
    system: System, data: Array, diagonal: Array | float = 0.0, *, symmetric: bool = True
) -> Factor | None:
    """The factor of a matrix plus a `diagonal`, or None unless all its pivots are positive."""
    if np.count_nonzero(diagonal):
        data = data.copy()
        data[system.pattern.diagonal] += diagonal
    try:
        factor = system.factorise(data, symmetric=symmetric)
    except ZeroPivot:
        return None
    return None if factor.negative_pivots else factor


def examine(
    system: System,
    stiffness: Array,
    shape: Configuration,
    *,
    settled: bool,
    least_scale: Array | float = 0.0,
    symmetric: bool = True,
    nodal_loads: Array | None = None,
) -> Stability:
    """Factorise `stiffness` and find its softest motion by inverse iteration.

    `settled` says that it is the tangent of an iterated equilibrium, and `least_scale` is the
    `load_scale` of any loads in it. Raises `InstabilityError` if K x = λ D x has a solution with
    λ < 0, which is divergence. Flutter depends on mass and damping, and is not looked for.
    `nodal_loads` (6 * nodes,) are those that act.
    """
    noise = _NEWTON_NOISE if settled and (shape.u.any() or np.any(least_scale)) else _ROUND_OFF
    scale = np.maximum(stiffness_scale(system, stiffness), least_scale)
    stiffened = partial(positive_factor, system, stiffness, symmetric=symmetric)
    factor = stiffened()
    if factor is not None:
        motion, softness = _softest(factor, scale, 2)
        if symmetric and system.size and softness < _NEUTRAL * noise:  # the factor may be noise
            softness = float(motion @ (system.pattern.matrix(stiffness) @ motion))
        if softness > noise:
            return Stability(system, factor, scale, motion, softness, noise)
        if settled and softness > 0:
            least = max(_ROUND_OFF / 4, noise * _roughness(system, shape, scale, motion))
            if softness > least:
                return Stability(system, factor, scale, motion, softness, least, True)

    shift = least = _NEUTRAL * noise
    while (factor := stiffened(shift * scale)) is None:
        shift *= 4
        if shift > 1e300:
            raise InstabilityError("the stiffness is not finite; check the sizes of the input")
    if shift == least:
        # Without symmetry, a small positive stiffness can have pairs of negative pivots.
        plain = None if symmetric else _regular(system, stiffness)
        if plain and plain.negative_pivots and plain.negative_pivots % 2 == 0:
            motion, softness = _softest(plain, scale, 8)
            if softness > noise and _most_negative(factor, scale, shift) == 0:
                return Stability(system, plain, scale, motion, softness, noise)
        return Stability(system, factor, scale, _softest(factor, scale, 8)[0], 0.0, noise)
    motion = _softest(factor, scale, 30)[0]
    if not symmetric and (plain := _regular(system, stiffness)) and plain.negative_pivots % 2 == 0:
        twisted = nodal_loads is not None and _twisted(system, shape, plain, nodal_loads)
        if twisted or _most_negative(factor, scale, shift) > -least:
            return Stability(system, plain, scale, *_softest(plain, scale, 2), noise)
    nodal = system.dofs.expand(shape, motion)
    reasons = (batch.diagnose(shape.u, nodal) for batch in system.mesh.batches)
    error = InstabilityError(
        next(filter(None, reasons), None)
        or f"the model is unstable: it buckles or overturns in "
        f"{describe_motion(system, motion * np.sqrt(scale))}; stiffen it or reduce the load. "
        "If a load should keep it taut, give that load, or the state under it as about="
    )
    error.motion = nodal
    raise error


def _regular(system: System, stiffness: Array) -> Factor | None:
    with suppress(ZeroPivot):
        return system.factorise(stiffness, symmetric=False)
    return None


def _twisted(system: System, shape: Configuration, factor: Factor, nodal_loads: Array) -> bool:
    """Whether moments about fixed axes turn the model far.

    They bring pairs of λ round zero by way of flutter, as in a beam that is rolled into a ring.
    Only a change in the sign of the determinant then shows that it has buckled.
    """
    turns = np.arange(len(nodal_loads)) % 6 > 2
    turns[list(system.mesh.supports)] = False
    moments = nodal_loads * turns * np.repeat(turns.reshape(-1, 6).sum(axis=1) > 1, 6)
    motion = factor.solve((shape.basis.T @ moments)[system.dofs.free])
    return bool(np.abs(system.dofs.expand(shape, motion)[:, 3:]).max() > 0.1)


def _most_negative(factor: Factor, scale: Array, shift: float) -> float:
    """The least λ, or else zero, by Arnoldi's method on the `factor` of K + `shift` D.

    Negative pivots alone prove nothing without symmetry. A slight twist turns the two equal λ of a
    round column into a complex pair, so all within 45° of the negative axis count.
    """
    root, count = np.sqrt(scale), min(len(scale), _KRYLOV)
    basis, images = np.zeros((2, count, len(scale)))
    vector = _arbitrary(len(scale))
    for k in range(count):
        for _ in range(2):
            vector = vector - basis.T @ (basis @ vector)
        basis[k] = vector / (np.linalg.norm(vector) or 1.0)
        images[k] = vector = root * factor.solve(root * basis[k])
    inverses, mixes = np.linalg.eig(basis @ images.T)
    misfit = np.linalg.norm(images.T @ mixes - basis.T @ mixes * inverses, axis=0)
    values = 1 / inverses[misfit < 1e-2 * np.abs(inverses)] - shift
    return float(values.real[values.real < -np.abs(values.imag)].min(initial=0.0))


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


def _softest(factor: Factor, scale: Array, iterations: int) -> tuple[Array, float]:
    """The motion that inverse iteration ends on, and its |xᵀKx|; zero if that overflows."""
    motion = _arbitrary(len(scale)) / np.sqrt(scale)
    with np.errstate(all="ignore"):
        for _ in range(iterations):
            load = scale * motion
            motion = factor.solve(load, once=iterations < 4)
            size = np.sqrt(motion.dot(scale * motion))
            motion /= size
        softness = float(abs(motion @ load) / size) if len(scale) else 1.0
        return (motion, softness) if np.isfinite(softness) else (0 * scale, 0.0)


@lru_cache(maxsize=1)
def _arbitrary(count: int) -> Array:
    """Numbers from 0.5 to 1.5 that share no symmetry with a structure."""
    spread = np.square(np.arange(1.0, count + 1)) * 0.007548776662466927
    numbers = spread - np.floor(spread) + 0.5
    numbers.flags.writeable = False
    return numbers
