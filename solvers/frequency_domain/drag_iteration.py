"""Drag and friction in the frequency domain: the linear damping that fits the motion it allows."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fem.assembly.action import DragPoints
from fem.assembly.linearisation import Linearisation
from fem.errors import ConvergenceError
from fem.numerics.arrays import Array
from fem.sea.environment.field import FlowField, SteadyFlow
from fem.sea.exposed import Exposed, sites_in
from fem.sea.steady import Current, Wind
from fem.sea.strips.drag import block_diagonal, orbit_covariance, site_damping
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness, Fitted
from solvers.frequency_domain.sliding import Sliding, SpeedIteration, speed_misfits

TOLERANCE = 1e-4
_ITERATIONS = 200
_MEMORY, _NEAR = 4, 0.5  # earlier steps that are mixed, and the misfit under which they are
_FIRST_SPEED = 0.01  # m/s; some damping from the start keeps a resonance finite
_FIRST_SLIDING = 1.0  # m/s

Answer = TypeVar("Answer")


class _Step(NamedTuple):
    """A `damping`, the `change` from it to the fitted one, and the size of that as an `error`."""

    damping: Array
    change: Array
    error: float


class Fit(NamedTuple, Generic[Answer]):
    """The `answer` under a `damping`, its misfit as an `error`, and a `better` damping. The last
    `steps` led there, each going this `share` of the way to the fitted damping."""

    damping: Array
    answer: Answer
    error: float
    better: Array
    share: float
    steps: list[_Step]


class Drag:
    """The drag at s sites of a linearisation. `damping` and `covariance` are (s, 3, 3).

    With `sliding`, the last sites are its points of friction.
    """

    def __init__(
        self, base: Linearisation, parts: Sequence[DragPoints], sliding: Sliding | None = None
    ) -> None:
        self._sliding, self._pattern = sliding, base.system.pattern
        self._free, mesh = base.system.dofs.free, base.system.mesh
        self.points = points = DragPoints.joined(parts)
        self._motion = points.pattern @ base.shape.basis[mesh.slot_dofs]
        self._loading = self._motion[:, self._free]
        dragged = np.unique(points.sites)
        moving = dragged[points.relative[dragged]]
        self.follows_motion = sliding is not None or bool(
            self._loading[(3 * moving[:, None] + np.arange(3)).ravel()].count_nonzero()
        )

    def __len__(self) -> int:
        return len(self.points.sites) + (len(self._sliding.points) if self._sliding else 0)

    def steady_damping(self) -> Array:
        """The damping of small motions, which only a current or a wind gives."""
        return site_damping(
            self.points, np.zeros((len(self.points.relative), 3, 3)), gaussian=False
        )

    def matrix(self, damping: Array) -> sparse.csr_array:
        """(size, size) the `damping` on the free coordinates."""
        moving = block_diagonal(damping * self.points.relative[:, None, None])
        return sparse.csr_array(self._loading.T @ (moving @ self._loading))

    def share_of(self, part: Array, rest: Array) -> float:
        """The greatest share that a `part` of the covariance has in a site's squared speed."""
        own, others = (np.einsum("pii->p", x[self.points.sites]) for x in (part, rest))
        speeds = own + others + (self.points.mean**2).sum(axis=1)
        share = float((own / (speeds + 1e-100)).max(initial=0.0))
        if self._sliding is not None:
            own, others = (
                np.einsum("pii->p", x[-len(self._sliding.points) :]) for x in (part, rest)
            )
            share = max(share, own.max() / ((own + others).max() + 1e-100))
        return share

    def first_guess(self, covariance: Array, *, gaussian: bool) -> Array:
        """The damping to start from, given the `covariance` of the flow past the still sites."""
        damping = site_damping(self.points, covariance, gaussian=gaussian)
        if damping.any() or not self.follows_motion:
            return self._all_sliding(damping)
        return self.slow_guess()

    def slow_guess(self) -> Array:
        """The damping of a slow motion, to start from where only the motion gives any."""
        slow = orbit_covariance(np.full((len(self.points.relative), 3), _FIRST_SPEED))
        return self._all_sliding(site_damping(self.points, slow, gaussian=False))

    def _all_sliding(self, damping: Array) -> Array:
        """From stuck points, the iteration would free only one after another along a line."""
        if self._sliding is not None:
            self._sliding.speeds(damping)[:] = _FIRST_SLIDING
        return damping

    def settle(
        self,
        respond: Callable[[Array], tuple[Array, Answer]],
        start: "Array | Fit",
        *,
        gaussian: bool,
        tolerance: float = TOLERANCE,
        resume: bool = False,
    ) -> Fit[Answer]:
        """Improve a damping, or an earlier fit, until it suits the relative velocity it causes.

        `respond(damping)` gives that velocity's covariance, and any answer that goes with it.
        `resume` says that it is what the earlier fit was made with.

        A plain iteration swings for ever where drag alone limits a resonance, so each step is
        relaxed by Aitken's rule. Near the solution it starts from Anderson's mixture of the last.
        """
        damping, share = (start.better, start.share) if isinstance(start, Fit) else (start, 0.7)
        steps = start.steps if resume and isinstance(start, Fit) else []
        sliding, iteration = self._sliding, SpeedIteration()
        for _ in range(_ITERATIONS):
            covariance, answer = respond(damping)
            fitted = site_damping(self.points, covariance, gaussian=gaussian)
            if sliding is not None:  # its speeds have a rule of their own
                sliding.speeds(fitted)[:] = sliding.speeds(damping)
            errors, sizes = misfits(damping, fitted), _sizes(fitted)[:, None, None]
            step = _Step(damping, fitted - damping, errors.max())
            if steps:
                share = _relaxed(share, steps[-1].change / sizes, step.change / sizes)
            near = [own for own in steps if step.error < own.error < _NEAR and sliding is None]
            better = _mixed([*near, step], share, sizes)
            steps = [*steps, step][-_MEMORY:]
            if sliding is not None:
                speeds = (
                    sliding.speeds(damping),
                    sliding.fitted_speeds(covariance, gaussian=gaussian),
                )
                errors[-len(sliding.points) :] = np.abs(speed_misfits(*speeds))
                sliding.speeds(better)[:] = iteration.next(*speeds)
            if errors.max() <= tolerance:
                return Fit(damping, answer, errors.max(), better, share, steps)
            damping = better
        raise ConvergenceError(
            f"the linearised {self._describe(int(errors.argmax()))} did not settle in "
            f"{_ITERATIONS} iterations; add structural damping, or use solvers.newmark"
        )

    def _describe(self, site: int) -> str:
        from_end = site - len(self.points.relative)
        if self._sliding is not None and from_end >= -len(self._sliding.points):
            return f"friction on {self._sliding.points.owner[from_end]}"
        return f"drag on {self.points.owner[self.points.sites.searchsorted(site)]}"

    def sinusoid(
        self, harmonic: DynamicStiffness, omega: float, forces: Array, water: Array, held: Array
    ) -> tuple[Array, Array, Array]:
        """The motion (coordinates,) in one regular wave, its drag loads (slots,), and the forces
        (2p,) that sliding takes off the stuck points.

        The other `forces` and the motion `held` by the supports are (coordinates,), and the
        `water` has the velocity (s, 3).
        """
        relative, sliding = partial(self._relative, omega, water), self._sliding
        stream, frequency = relative(held), np.array([omega])

        def released(damping: Array, motion: Array) -> Array:
            if sliding is None:
                return np.zeros(0)
            lost = sliding.lost_stiffness(harmonic.all_factors(frequency), sliding.speeds(damping))
            return lost[0].repeat(2) * (sliding.slides @ motion)

        def respond(damping: Array) -> tuple[Array, Array]:
            loads = forces[self._free] + self._loading.T @ (damping @ stream[..., None]).ravel()
            extra = Fitted(
                self._pattern.values(self.matrix(damping)) if self.follows_motion else None
            )
            if sliding is not None:
                loads = loads + (released(damping, held) @ sliding.slides)[self._free]
                extra = extra._replace(speeds=sliding.speeds(damping))
            motion = held.copy()
            motion[self._free] += harmonic.sweep(frequency, loads[:, None, None], extra)[:, 0, 0]
            return orbit_covariance(relative(motion)), motion

        start = self.first_guess(orbit_covariance(stream), gaussian=False)
        damping, motion, *_ = self.settle(respond, start, gaussian=False)
        drag = self.points.pattern.T @ (damping @ relative(motion)[..., None]).ravel()
        return motion, drag, released(damping, motion)

    def _relative(self, omega: float, water: Array, motion: Array) -> Array:
        own = 1j * omega * (self._motion @ motion).reshape(-1, 3)
        return water - self.points.relative[:, None] * own


def fluids_about(
    base: Linearisation, steady: Sequence[SteadyFlow], wavenumbers: ArrayLike = ()
) -> list[Exposed]:
    """The structure in the water with its currents, if there is a sea, and in any winds."""
    mesh, fluids = base.system.mesh, []
    currents = [flow for flow in steady if isinstance(flow, Current)]
    if mesh.sea is not None or currents:
        field = FlowField.of(currents, mesh.sea, mesh.gravity)
        fluids.append(Exposed(mesh, base.shape.u, field, wavenumbers))
    if winds := [flow for flow in steady if isinstance(flow, Wind)]:
        fluids.append(Exposed(mesh, base.shape.u, FlowField.of(winds, mesh.sea, mesh.gravity)))
    return fluids


def steady_drag(base: Linearisation, steady: Sequence[SteadyFlow]) -> sparse.csr_array:
    """(size, size) the damping that currents and winds give small motions."""
    drag = Drag(base, [sites_in(fluids_about(base, steady))[1]])
    return drag.matrix(drag.steady_damping())


def misfits(damping: Array, fitted: Array) -> Array:
    """(s,) the relative change from `damping` to `fitted`; sites with little of it count less."""
    return np.abs(fitted - damping).max(axis=(1, 2)) / _sizes(fitted)


def _relaxed(share: float, before: Array, change: Array) -> float:
    """Aitken's share of a `change`, after this `share` of the one `before`."""
    if not (turn := change - before).any():
        return share
    return float(np.clip(-share * np.vdot(before, turn) / np.vdot(turn, turn), 0.1, 1))


def _mixed(steps: list[_Step], share: float, sizes: Array) -> Array:
    """The damping a `share` of the way on from the mixture of the `steps` that changes least."""
    ahead = np.array([step.damping + share * step.change for step in steps])
    if len(steps) == 1:
        return ahead[0]
    changes = np.column_stack([(step.change / sizes).ravel() for step in steps])
    weights = np.linalg.lstsq(np.diff(changes), changes[:, -1], rcond=1e-6)[0]
    return ahead[-1] - np.tensordot(weights, np.diff(ahead, axis=0), 1)


def _sizes(damping: Array) -> Array:
    """(s,) what the changes at each site are measured by, lest a few hulls outweigh all lines."""
    size = np.abs(damping).max(axis=(1, 2))
    return size + 1e-2 * size.max(initial=0.0) + 1e-100
