"""The HHT-α form of Newmark's method, and what all time loops share.

M a₁ + (1 + α) r₁ − α r₀ = 0,  r = damping and internal forces less the loads
u₁ = u₀ + dt v₀ + dt² ((½ − β) a₀ + β a₁),  β = (1 − α)²/4
v₁ = v₀ + dt ((1 − γ) a₀ + γ a₁),  γ = ½ − α

With α < 0 this a is auxiliary. Results hold the acceleration that balances the forces, −M⁻¹ r₁.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem import checks
from fem.assembly.force_model import ForceModel, Past
from fem.assembly.linearisation import Linearisation
from fem.errors import MechanismError, ModelError
from fem.linalg import Factor, Factoriser, Multiplier, ZeroPivot
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices, at, inner
from fem.results.solution import Solution
from fem.structure.damping import TotalDamping
from solvers.modal.eigenproblem import require_resisted
from solvers.modal.matrices import check_mass_damping, modal_terms

_BLOCK_VALUES = 500_000  # numbers in one array of a block: bounds memory and the wait for Ctrl-C
_TOGETHER = 32  # steps that a vectorised loop takes at once; any left over go slowly, one by one

Packed = tuple[Array, ...]
"""A factor or a matrix as kernels take it."""

Columns = tuple[Indices, Indices, Array]
"""Where each column of a sparse matrix starts, and the rows and values of its entries."""


class Scheme(NamedTuple):
    dt: float
    steps: int
    alpha: float
    beta: float
    gamma: float
    tolerance: float

    @classmethod
    def checked(cls, dt: float, duration: float, alpha: float, tolerance: float) -> "Scheme":
        """The scheme whose last step reaches or just passes `duration`."""
        dt, duration = checks.positive("dt", dt), checks.positive("duration", duration)
        if dt > duration * (1 + 1e-9):
            raise ModelError(
                f"dt = {dt:g} s is longer than the duration of {duration:g} s; lower it"
            )
        if not -1 / 3 <= checks.finite("hht_alpha", alpha) <= 0:
            raise ModelError(f"hht_alpha is {alpha:g}; give a value from -1/3 to 0, such as -0.05")
        steps = math.ceil(min(duration / dt, 1e300) - 1e-6)
        tolerance = checks.positive("tolerance", tolerance)
        return cls(dt, steps, float(alpha), (1 - alpha) ** 2 / 4, 0.5 - alpha, tolerance)

    @property
    def weights(self) -> tuple[float, float, float]:
        """The derivatives of the step's equation by a₁, as factors on K, C and M."""
        return (
            (1 + self.alpha) * self.beta * self.dt**2,
            (1 + self.alpha) * self.gamma * self.dt,
            1.0,
        )


class Stepper(ABC):
    """Advances the motion block by block.

    Attributes
    ----------
    models : the forces of the loads that follow the motion.
    remembering : all force models of the run, among them those that learn from its steps.
    imposed : (held,) the steady displacement of the held coordinates.
    """

    remembering: list[ForceModel]
    imposed: Array

    def __init__(
        self, scheme: Scheme, loading: Loading, damping: TotalDamping, base: Linearisation
    ):
        self.scheme, self.loading, self.damping = scheme, loading, damping
        self.system = system = loading.system
        self.base = base
        width = max(
            len(system.mesh.slot_dofs) // (1 if loading.nonlinear else 3), loading.forces.channels
        )
        most = int(np.clip(_BLOCK_VALUES // width, 1, 1024))
        self._block = most - most % _TOGETHER or most
        self.modal_terms = modal_terms(base, damping) if damping.modal else None
        self.modal = None if self.modal_terms is None else self.modal_terms.matrix
        check_mass_damping(base, damping)
        self.pattern = loading.reduced(base.shape)
        self._loads_idle_dofs = self.pattern[system.dofs.idle].count_nonzero() > 0
        self.models = loading.force_models(base.shape.u, scheme.dt, scheme.steps)
        loading.supports.start(scheme.dt, scheme.steps, base.shape.u)
        self._moves = loading.support_motion(scheme.dt, max(scheme.steps + 1, 3))

    def block_from(self, first: int) -> Indices:
        """The steps to ask `run` for next."""
        return np.arange(first, min(first + self._block, self.scheme.steps + 1))

    @abstractmethod
    def run(self, steps: Indices) -> Solution:
        """The frames of these consecutive `steps`; step 0 is the start."""

    @abstractmethod
    def past(self) -> Past:
        """The motion after the last step, and whatever else of the steps so far the next needs."""

    @abstractmethod
    def resume(self, past: Past, step: int) -> None:
        """Take over the `past` of a run that ended with this `step`, in place of a start."""

    @abstractmethod
    def probe(self) -> tuple[Array, float]:
        """(size,) forces at the end of the last step that show its loads, and their scale."""

    def support_places(self, step: int) -> Array:
        """(held,) how far the support motions have moved the supports at this `step`."""
        return self.loading.support_shapes[self.system.dofs.held] @ self._moves[0, step]

    def loads(self, steps: Indices) -> Array:
        """(steps, channels) the part of the loads that ignores the motion."""
        values = self.loading.forces.history(self.scheme.dt * steps)
        if self._loads_idle_dofs:
            self.system.dofs.check_carried((self.pattern @ values.T).T)
        return values

    def support_moves(self, steps: Indices | int) -> Array:
        """(3, steps, channels) displacement, velocity and acceleration of the support channels."""
        return self._moves[:, steps]

    def held_motion(self, steps: Indices | int) -> Array:
        """(3, steps, held) the same of the held coordinates."""
        motion = self.support_moves(steps) @ self.loading.support_shapes[self.system.dofs.held].T
        motion[0] += self.imposed
        return motion

    def factorise(self, data: Array, damping_weight: float) -> Factor:
        """Factorise values on the pattern, plus `damping_weight` times any modal damping."""
        try:
            return self.factoriser.factorise(self.values(data, damping_weight))
        except ZeroPivot as error:
            raise self.unresisted(error.index or 0) from None

    def unresisted(self, coordinate: int) -> MechanismError:
        """The error for a zero pivot."""
        return MechanismError(
            f"neither stiffness nor mass resists {self.system.dofs.describe(coordinate)}; "
            "fix that DOF, or give it mass"
        )

    def multiplier(self, data: Array, damping_weight: float = 0.0) -> Multiplier:
        """The same matrix as in `factorise`, for products."""
        if self.modal is None or not damping_weight:
            return self.system.multiplier(data)
        return Multiplier(*self.factoriser.pattern, self.values(data, damping_weight))

    def values(self, data: Array, damping_weight: float) -> Array:
        """The same matrix, as values on the pattern of `factoriser`."""
        if self.modal is None:
            return data
        return (self.system.pattern.matrix(data).toarray() + damping_weight * self.modal).ravel()

    @cached_property
    def factoriser(self) -> Factoriser:
        """That of the system, or a dense one if there is modal damping."""
        if self.modal is None:
            return self.system.factoriser
        rows = np.arange(self.system.size + 1, dtype=np.int32)
        return Factoriser(self.system.size * rows, np.tile(rows[:-1], self.system.size))


def columns(pattern: sparse.sparray | Array) -> Columns:
    """A load pattern as kernels take it."""
    csc = sparse.csc_array(pattern)
    return csc.indptr.astype(np.int64), csc.indices.astype(np.uint32), csc.data.astype(float)


@inner
def add_loads(pattern: Columns, channels: Array, factor: float, force: Array) -> None:
    """Add `factor` times `pattern` times `channels` to `force`."""
    starts, rows, entries = pattern
    for channel in range(len(starts) - 1):
        value = factor * channels[channel]
        if value != 0.0:
            for p in range(starts[channel], starts[channel + 1]):
                force[rows[at(p)]] += entries[at(p)] * value


def check_supported(base: Linearisation) -> None:
    """Refuse an unstable start, and motions that nothing at all resists."""
    stability = base.stability()
    stability.warn_if_ill_conditioned()
    if stability.singular:
        require_resisted(stability, base.stiffness, base.mass + base.damping)
