"""The HHT-α form of Newmark's method, and what all time loops share.

M a₁ + (1 + α) r₁ − α r₀ = 0,  r = damping and internal forces less the loads
u₁ = u₀ + dt v₀ + dt² ((½ − β) a₀ + β a₁),  β = (1 − α)²/4
v₁ = v₀ + dt ((1 − γ) a₀ + γ a₁),  γ = ½ − α
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem import checks
from fem.assembly.linearisation import Linearisation
from fem.errors import MechanismError, ModelError
from fem.linalg import Factor, Factoriser, Multiplier, ZeroPivot
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices, at, kernel
from fem.results.solution import Solution
from fem.structure.damping import TotalDamping
from solvers.modal.eigenproblem import require_resisted
from solvers.modal.matrices import check_mass_damping, modal_matrix
from solvers.time_domain.iteration import Newton

_BLOCK_VALUES = 500_000  # numbers in one array of a block: bounds memory and the wait for Ctrl-C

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
    block : the number of steps to ask for at once.
    """

    def __init__(
        self, scheme: Scheme, loading: Loading, damping: TotalDamping, base: Linearisation
    ):
        self.scheme, self.loading, self.damping = scheme, loading, damping
        self.system = system = loading.system
        width = max(len(system.mesh.slot_dofs) // 3, loading.forces.channels)
        self.block = int(np.clip(_BLOCK_VALUES // width, 1, 1024))
        self.modal = modal_matrix(base, damping) if damping.modal else None
        check_mass_damping(base, damping)
        self.pattern = loading.reduced(base.shape)
        self._loads_idle_dofs = self.pattern[system.dofs.idle].count_nonzero() > 0
        for actions in (loading.forces, loading.supports):
            actions.start(scheme.dt, scheme.steps, base.shape.u)
        self.newton = Newton(system, scheme.tolerance)
        self._moves = self._sample_supports()

    @abstractmethod
    def run(self, steps: Indices) -> Solution:
        """The frames of these consecutive `steps`; step 0 is the start."""

    def loads(self, steps: Indices) -> Array:
        """(steps, channels) the part of the loads that ignores the motion."""
        values = self.loading.forces.history(self.scheme.dt * steps)
        if self._loads_idle_dofs:
            self.system.dofs.check_carried((self.pattern @ values.T).T)
        return values

    def support_moves(self, steps: Indices | int) -> Array:
        """(3, steps, channels) displacement, velocity and acceleration of the support channels."""
        return self._moves[:, steps]

    def factorise(self, data: Array, damping_weight: float) -> Factor:
        """Factorise values on the pattern, plus `damping_weight` times any modal damping."""
        try:
            if self.modal is None:
                return self.system.factorise(data)
            return self._dense_factoriser.factorise(self._dense(data, damping_weight))
        except ZeroPivot as error:
            place = self.system.dofs.describe(error.index or 0)
            raise MechanismError(
                f"neither stiffness nor mass resists {place}; "
                "fix that DOF, give it mass, or use a smaller dt"
            ) from None

    def multiplier(self, data: Array, damping_weight: float = 0.0) -> Multiplier:
        """The same matrix as in `factorise`, for products."""
        if self.modal is None or not damping_weight:
            return self.system.multiplier(data)
        return Multiplier(*self._dense_pattern, self._dense(data, damping_weight))

    def _dense(self, data: Array, damping_weight: float) -> Array:
        assert self.modal is not None
        return (self.system.pattern.matrix(data).toarray() + damping_weight * self.modal).ravel()

    @cached_property
    def _dense_pattern(self) -> tuple[Indices, Indices]:
        size = self.system.size
        rows = np.arange(size + 1, dtype=np.int32)
        return size * rows, np.tile(rows[:-1], size)

    @cached_property
    def _dense_factoriser(self) -> Factoriser:
        return Factoriser(*self._dense_pattern)

    def _sample_supports(self) -> Array:
        dt, count = self.scheme.dt, max(self.scheme.steps + 1, 3)
        if not self.loading.supports.channels:
            return np.zeros((3, count, 0))
        shift = self.loading.supports.history(dt * np.arange(count))
        curvature = np.pad(np.diff(shift, 2, axis=0), [(1, 1), (0, 0)], mode="edge") / dt**2
        return np.array([shift, np.gradient(shift, dt, axis=0, edge_order=2), curvature])


def columns(pattern: sparse.sparray) -> Columns:
    """A load pattern as kernels take it."""
    csc = sparse.csc_array(pattern)
    return csc.indptr.astype(np.int64), csc.indices.astype(np.uint32), csc.data.astype(float)


@kernel
def add_loads(pattern: Columns, channels: Array, force: Array) -> None:
    """Add `pattern` times `channels` to `force`."""
    starts, rows, entries = pattern
    for channel in range(len(starts) - 1):
        value = channels[channel]
        if value != 0.0:
            for p in range(starts[channel], starts[channel + 1]):
                force[rows[at(p)]] += entries[at(p)] * value


def check_supported(base: Linearisation) -> None:
    """Refuse an unstable start, and motions that nothing at all resists."""
    stability = base.stability()
    stability.warn_if_ill_conditioned()
    if stability.singular:
        require_resisted(stability, base.stiffness, base.mass + base.damping)
