"""Drag in the frequency domain: the linear damping that fits the motion it allows."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fem.assembly.linearisation import Linearisation
from fem.errors import ConvergenceError
from fem.numerics.arrays import Array
from fem.progress import track
from fem.sea.environment.field import FlowField, SteadyFlow
from fem.sea.exposed import Exposed
from fem.sea.steady import Current, Wind
from fem.sea.strips.drag import added_mean_drag, equivalent_damping
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness

_ITERATIONS = 200
_TOLERANCE = 1e-4
_FIRST_SPEED = 0.01  # m/s; some damping from the start keeps a resonance finite


class Drag:
    """The p points of a linearisation that take drag, in water or in air.

    In the shapes below there are f frequencies, and m waves at each. `damping` is (p, 3, 3),
    `water` the waves' velocity (f, m, p, 3), and `motions` (f, m, coordinates).
    """

    def __init__(self, base: Linearisation, fluids: Sequence[Exposed]) -> None:
        self._free, mesh = base.system.dofs.free, base.system.mesh
        self._to_coordinates = base.shape.basis[mesh.slot_dofs]
        self.chosen = [np.flatnonzero(f.points.shares * f.points.drag.any(1)) for f in fluids]
        patterns, columns = [], []
        for exposed, chosen in zip(fluids, self.chosen, strict=True):
            points = exposed.points
            patterns.append(points.pattern[(3 * chosen[:, None] + np.arange(3)).ravel()])
            coefficients = exposed.points.shares[chosen, None] * points.drag[chosen]
            mean = exposed.field.stream(points.points[chosen, 2])
            moves = np.full(3 * len(chosen), float(exposed.field.relative_drag))
            columns.append((points.axis[chosen], coefficients, mean, moves, points.owner[chosen]))
        self._axis, self._coefficients, self._mean, moves, self._owner = map(
            np.concatenate, zip(*columns, strict=True)
        )
        self._pattern = sparse.vstack(patterns, format="csr")
        self._loading = self._pattern @ self._to_coordinates
        self._moving = sparse.diags_array(moves) @ self._loading
        self.follows_motion = bool(self._moving[:, self._free].count_nonzero())

    def __len__(self) -> int:
        return len(self._axis)

    def damping(self, velocity: Array, weights: Array | None = None) -> Array:
        """The damping at a relative `velocity` (f, m, p, 3).

        With `weights` (f, m), the variances of the waves, that is in a Gaussian sea. Without,
        the velocity is that of one sinusoid.
        """
        covariance = _covariance(velocity, weights)
        return equivalent_damping(
            self._axis, self._coefficients, self._mean, covariance, gaussian=weights is not None
        )

    def added_mean(self, velocity: Array, weights: Array) -> Array:
        """(size,) the mean forces that a Gaussian sea adds to those of the steady flows."""
        covariance = _covariance(velocity, weights)
        added = added_mean_drag(self._axis, self._coefficients, self._mean, covariance)
        return added.ravel() @ self._loading[:, self._free]

    def steady_damping(self) -> Array:
        """The damping of small motions, which only a current or a wind gives."""
        return self.damping(np.zeros((1, 1, len(self), 3), complex))

    def steady_matrix(self) -> sparse.csr_array:
        """(size, size) the same on the free coordinates."""
        return sparse.csr_array(self._pull(self.steady_damping()).T @ self._moving[:, self._free])

    def relative(self, omega: Array, water: Array, motions: Array) -> Array:
        """The velocity (f, m, p, 3) of the waves relative to the points."""
        velocity = (1j * omega[:, None, None] * motions).reshape(-1, motions.shape[2])
        return water - (self._moving @ velocity.T).T.reshape(water.shape)

    def reduce(self, loads: Array) -> Array:
        """The forces (f, m, coordinates) of `loads` (f, m, slots)."""
        return _times(loads, self._to_coordinates)

    def loads(self, damping: Array, velocity: Array) -> Array:
        """The loads (f, m, slots) of a relative `velocity`."""
        return _times(velocity, _blocks(damping) @ self._pattern)

    def respond(
        self,
        harmonic: DynamicStiffness,
        omega: Array,
        forces: Array,
        water: Array,
        held: Array,
        damping: Array,
    ) -> Array:
        """The motions under `forces` (f, m, coordinates) and drag, on top of those in `held`."""
        free, pull = self._free, self._pull(damping)
        stream = self.relative(omega, water, held) if held.any() else water
        forces = forces[:, :, free] + _times(stream, pull)
        extra = sparse.csr_array(pull.T @ self._moving[:, free]) if damping.any() else None
        motions = held.copy()
        motions[:, :, free] += harmonic.sweep(omega, forces.swapaxes(1, 2), extra).swapaxes(1, 2)
        return motions

    def settle(
        self,
        respond: Callable[[Array], Array],
        omega: Array,
        water: Array,
        held: Array,
        weights: Array | None = None,
    ) -> tuple[Array, Array]:
        """Return the damping that fits the motions `respond(damping)`, and those motions.

        A plain iteration swings for ever where drag alone limits a resonance, so each step is
        relaxed by Aitken's rule.
        """
        damping = self.damping(self.relative(omega, water, held), weights)
        if not self.follows_motion:
            return damping, respond(damping)
        if not damping.any():
            damping = self.damping(np.full((1, 1, len(self), 3), _FIRST_SPEED, complex))
        share, before = 0.7, None
        for _ in range(_ITERATIONS):
            motions = respond(damping)
            fitted = self.damping(self.relative(omega, water, motions), weights)
            change, errors = fitted - damping, _misfits(damping, fitted)
            if errors.max() <= _TOLERANCE:
                return damping, motions
            if before is not None:
                turn = change - before
                share = float(np.clip(-share * np.vdot(before, turn) / np.vdot(turn, turn), 0.1, 1))
            damping, before = damping + share * change, change
        raise ConvergenceError(
            f"the linearised drag on {self._owner[errors.argmax()]} did not settle in "
            f"{_ITERATIONS} iterations; add structural damping, or use solvers.newmark"
        )

    def settle_together(
        self,
        harmonic: DynamicStiffness,
        omega: Array,
        forces: Array,
        water: Array,
        weights: list[Array],
    ) -> dict[int, tuple[Array, Array]]:
        """As `settle` for the seas with these `weights`, by number, on shared factorisations.

        The matrix holds the drag of the roughest sea, and each sea's difference from it lags
        behind as a load. That settles fast unless drag governs a resonance; seas that are slow
        to settle are left out of the answer.
        """
        dampings = [self.damping(water, variances) for variances in weights]
        shared, free = max(dampings, key=np.sum), self._free
        extra = sparse.csr_array(self._pull(shared).T @ self._moving[:, free])
        pending = {sea: (np.zeros_like(forces), np.inf) for sea in range(len(weights))}
        settled = {}
        while len(pending) > 1:
            loads = []
            for sea, (motions, _) in pending.items():
                drag = _times(self.relative(omega, water, motions), self._pull(dampings[sea]))
                held_back = 1j * omega[:, None, None] * _times(motions[:, :, free], extra)
                loads.append(forces[:, :, free] + drag + held_back)
            answers = harmonic.sweep(omega, np.hstack(loads).swapaxes(1, 2), extra).swapaxes(1, 2)
            for sea, answer in zip(list(pending), np.hsplit(answers, len(pending)), strict=True):
                motions, before = pending.pop(sea)
                step = np.abs(answer - motions[:, :, free]).max(axis=2, initial=0.0)
                motions[:, :, free] = answer
                fitted = self.damping(self.relative(omega, water, motions), weights[sea])
                moved = (step / np.abs(answer).max(axis=2, initial=1e-300)).max()
                error = max(moved / 10, _misfits(dampings[sea], fitted).max())
                if error <= _TOLERANCE or not self.follows_motion:
                    settled[sea] = dampings[sea], motions
                elif error < before / 2:
                    pending[sea], dampings[sea] = (motions, error), fitted
        return settled

    def sinusoids(
        self, harmonic: DynamicStiffness, omega: Array, forces: Array, water: Array, held: Array
    ) -> tuple[Array, Array]:
        """Return the motions and the drag loads (f, m, slots), fitting each wave on its own."""
        motions = np.empty_like(held)
        loads = np.empty((*held.shape[:2], self._pattern.shape[1]), complex)
        for row, case in track(list(np.ndindex(held.shape[:2])), "frequencies"):
            one, w = np.s_[row : row + 1, case : case + 1], omega[row : row + 1]
            respond = partial(self.respond, harmonic, w, forces[one], water[one], held[one])
            damping, motions[one] = self.settle(respond, w, water[one], held[one])
            loads[one] = self.loads(damping, self.relative(w, water[one], motions[one]))
        return motions, loads

    def _pull(self, damping: Array) -> sparse.csr_array:
        """(3p, size) the forces on the free coordinates per relative velocity."""
        return _blocks(damping) @ self._loading[:, self._free]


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


def _covariance(velocity: Array, weights: Array | None) -> Array:
    """(p, 3, 3) of a `velocity` (f, m, p, 3), with `weights` as in `Drag.damping`."""
    scaled = np.sqrt(0.5 if weights is None else weights[:, :, None, None]) * velocity
    rows = scaled.reshape(np.prod(velocity.shape[:2]), *velocity.shape[2:]).transpose(1, 2, 0)
    parts = np.ascontiguousarray(rows).view(float)
    return parts @ parts.transpose(0, 2, 1)


def _misfits(damping: Array, fitted: Array) -> Array:
    """(p,) the relative change from `damping` to `fitted`; points with little of it count less."""
    size = np.abs(fitted).max(axis=(1, 2))
    return np.abs(fitted - damping).max(axis=(1, 2)) / (size + 1e-2 * size.max() + 1e-100)


def _blocks(damping: Array) -> sparse.csr_array:
    """The block-diagonal (3p, 3p) matrix of `damping`."""
    count = len(damping)
    columns = np.repeat(np.arange(3 * count).reshape(count, 3), 3, axis=0).ravel()
    layout = damping.ravel(), columns, np.arange(0, 9 * count + 1, 3)
    return sparse.csr_array(layout, shape=(3 * count, 3 * count))


def _times(values: Array, matrix: sparse.sparray) -> Array:
    """(f, m, n): `values` (f, m, ...) times a `matrix` with n columns."""
    rows = values.reshape(values.shape[0] * values.shape[1], -1)
    return (matrix.T @ rows.T).T.reshape(*values.shape[:2], -1)
