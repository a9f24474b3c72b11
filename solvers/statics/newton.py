"""Newton's method for one static equilibrium, with full steps or with a line search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from fem.assembly.batch import Batch
from fem.assembly.dofs import Configuration
from fem.assembly.force_model import Request
from fem.assembly.linearisation import turn
from fem.assembly.stability import describe_motion, stiffness_scale
from fem.assembly.system import Blocks
from fem.errors import ConvergenceError, MechanismError
from fem.linalg import Factor, ZeroPivot
from fem.loading import Loading
from fem.numerics.arrays import Array
from solvers.statics.holding import Held

_LARGEST_TURN = 0.7  # rad an iteration
_LEAST_SHIFT = 1e-15  # of the diagonal: leaves neutral motions in place and all others alone
_PLAIN_STEPS = 8  # most drag settles within these, without the cost of its derivative
_RUNAWAY = 1e6  # times the size of the model


class Point(NamedTuple):
    """A trial shape, with the cells' `forces`, and those less the loads on slots and unknowns."""

    shape: Configuration
    forces: list[Array]
    net: Array
    residual: Array


class Tangent(NamedTuple):
    """The cells' matrices, the factor of their sum, and its `stiffness_scale`."""

    blocks: Blocks
    factor: Factor
    scale: Array


class Newton:
    """Iterates on one loading. A strategy may change the attributes between runs.

    Attributes
    ----------
    batches : those of the mesh, or eased ones.
    relief : (size,) the part of the residual that is not to be balanced yet.
    held : the supports and any further held coordinates, with where they are to be.
    tangent : the last one factorised.
    """

    def __init__(self, loading: Loading, held: Held, tolerance: float, budget: int):
        self.loading, self.system, self.held = loading, loading.system, held
        self.mesh, self.dofs = loading.system.mesh, loading.system.dofs
        self.tolerance, self.budget, self.iterations = tolerance, budget, 0
        self._loads = loading.force_models(self.dofs.drawn.u)
        self._request = Request(weight_factor=loading.weight_factor)
        self.use(self.mesh.batches)
        self.relief: Array | float = 0.0
        self.tangent: Tangent | None = None
        self._slides = self.dofs.dofs[self.dofs.free] % 6 < 3
        self._lever = np.where(self._slides, 1.0, self.mesh.extent)
        self._misfit = np.zeros(self.system.size)
        self._pinned = held.coordinates[held.coordinates < self.system.size]

    def use(self, batches: Sequence[Batch]) -> None:
        """Take the elements' forces from these `batches`: those of the mesh, or eased ones."""
        pairs = zip(self.mesh.batches, batches, strict=True)
        self._models = [(own, model) for own, batch in pairs for model in batch.force_models()]

    def loads(self, shape: Configuration) -> Array:
        """(slots,) the loads in `shape`."""
        loads = self.loading.forces.pattern @ self.loading.forces.static(shape.u)
        for model in self._loads:
            self.mesh.part(loads, model.cells)[:] -= model.evaluate(shape.u, self._request).force
        return loads

    def at(self, shape: Configuration) -> Point:
        forces = [model.evaluate(shape.u, self._request).force for _, model in self._models]
        net = self._join(forces) - self.loads(shape)
        return Point(shape, forces, net, -self._on_unknowns(shape, net) - self.relief)

    def _join(self, forces: Sequence[Array]) -> Array:
        joined = np.zeros(len(self.mesh.slot_dofs))
        for (batch, _), force in zip(self._models, forces, strict=True):
            self.mesh.part(joined, batch)[:] += force
        return joined

    def stride(self, shape: Configuration, limit: int, *, downhill: bool = False) -> Point | None:
        """Take up to `limit` full steps from `shape`; None unless they reach equilibrium.

        The geometric stiffness is that of the forces that the last step predicted, not of those
        it caused by stretching a member that should only have turned. Unless it is kept
        `downhill`, the iteration finds unstable equilibria too.
        """
        point, prestress, noisy = self.at(shape), None, False
        for _ in range(limit + 1):
            move = self._support_move(point.shape)
            if not move.any():
                balanced, noisy = self._balanced(point, noisy)
                if balanced:
                    return point
            tangent = self._factorise(point, prestress, downhill)
            residual = point.residual
            if move.any():
                pulls = self._join(self._changes(point.shape, tangent, move))
                residual = residual - self._on_unknowns(point.shape, pulls)
            move[self.dofs.free] += self._direction(point, tangent, residual)
            share = self._allowed_share(point.shape, move)
            move *= share
            changes = self._changes(point.shape, tangent, move)
            prestress = [
                turn(batch.axes(point.shape.u), force if change is None else force + change)
                for (batch, _), force, change in zip(
                    self._models, point.forces, changes, strict=True
                )
            ]
            if not all(np.isfinite(forces).all() for forces in prestress):
                return None  # the last step folded a slack segment to a point, which has no axes
            try:
                point = self.at(self.dofs.advance(point.shape, move))
            except ConvergenceError:  # a linkage cannot follow so long a step
                return None
            if not np.isfinite(point.residual).all() or self._far(point.shape):
                return None
        return None

    def descend(self, shape: Configuration, limit: int, energy: float = 0.0) -> Point | None:
        """Go downhill with a line search, which cannot fail where the energy is convex.

        With an `energy` in J it stops once a further step would release less than that.
        """
        point, noisy = self.at(self.dofs.advance(shape, self._support_move(shape))), False
        for _ in range(limit + 1):
            balanced, noisy = self._balanced(point, noisy)
            if balanced:
                return point
            tangent = self._factorise(point, None, True)
            step = self._direction(point, tangent, point.residual)
            if not step @ point.residual > 0:
                step = tangent.factor.solve(point.residual)
            if abs(step @ point.residual) < energy:
                return point
            point = self.search(point, step)
            if self._far(point.shape):
                raise MechanismError(
                    f"the model has no equilibrium: nothing resists the load on "
                    f"{describe_motion(self.system, step * self._lever)}; add a support, or a "
                    "line that the load pulls taut"
                )
        return None

    def search(self, point: Point, step: Array) -> Point:
        """The point along `step` near which the residual does no more work on it."""
        slope = step @ point.residual
        length = longest = self._allowed_share(point.shape, step)
        short, long = 0.0, longest
        for _ in range(40):
            trial = self.at(self.dofs.advance(point.shape, length * step))
            ratio = step @ trial.residual / slope
            if not ratio > -0.5:
                long = length
            elif ratio > 0.8 and length < longest:
                short = length
            else:
                break
            length = (short + long) / 2 if short else long / 4
        return trial

    def holds(self, shape: Configuration) -> bool:
        """Whether the stiffness in `shape` is nowhere negative."""
        return not self._factorise(self.at(shape), None, False).factor.negative_pivots

    def failure(self) -> ConvergenceError:
        """The error that names where the last iteration was furthest from balance."""
        worst = int(np.argmax(np.abs(self._misfit) / self._lever))
        return ConvergenceError(
            f"no equilibrium after {self.iterations} iterations: {self._misfit[worst]:.3g} "
            f"{'N' if self._slides[worst] else 'N·m'} is left on {self.dofs.describe(worst)}; "
            "check that the supports can carry the loads there, or give a nearby state as start="
        )

    def _balanced(self, point: Point, was_noisy: bool) -> tuple[bool, bool]:
        """Whether to stop, and whether the residual could be round-off in stiff members.

        Such a residual may hide a real one in a soft direction, so it has to outlast a step.
        """
        self._misfit = point.residual
        sizes = np.abs(point.residual)
        allowed = self.tolerance * np.abs(point.net).max()
        if np.all(sizes <= allowed):
            return True, True
        if self.tangent is None:
            return False, False
        span = self.mesh.extent + np.abs(point.shape.u).max()
        noisy = bool(np.all(sizes <= allowed + 1e-15 * self.tangent.scale * span / self._lever))
        return noisy and was_noisy, noisy

    def _factorise(self, point: Point, prestress: Blocks | None, positive: bool) -> Tangent:
        """The tangent, stiffened until it is regular and, if wanted, positive definite."""
        if self.iterations >= self.budget:
            raise self.failure()
        self.iterations += 1
        system, shape = self.system, point.shape
        pairs = zip(self._models, prestress or [None] * len(self._models), strict=True)
        blocks = [model.tangent(shape.u, self._request, stress) for (_, model), stress in pairs]
        sums = dict.fromkeys(self.mesh.batches, 0.0)
        for (batch, _), block in zip(self._models, blocks, strict=True):
            sums[batch] = sums[batch] + block
        data = system.assemble(shape, [*sums.values(), self.dofs.tie_stiffness(shape, point.net)])
        scale = stiffness_scale(system, data)
        if len(self._pinned):
            pinned, pattern = np.isin(np.arange(system.size), self._pinned), system.pattern
            data[np.repeat(pinned, np.diff(pattern.indptr)) | pinned[pattern.indices]] = 0.0
            data[pattern.diagonal[pinned]] = scale[pinned]
        diagonal = data[system.pattern.diagonal]
        for shift in _LEAST_SHIFT * 10.0 ** np.arange(30):
            data[system.pattern.diagonal] = diagonal + shift * scale
            try:
                factor = system.factorise(data)
            except ZeroPivot:
                continue
            if not (positive and factor.negative_pivots):
                self.tangent = Tangent(blocks, factor, scale)
                return self.tangent
        raise ConvergenceError("the stiffness is not finite; check the sizes of the input")

    def _direction(self, point: Point, tangent: Tangent, residual: Array) -> Array:
        """The Newton step. How the loads turn is unsymmetric, so GMRES adds it to the factor."""
        plain, shape, dofs = tangent.factor.solve(residual), point.shape, self.dofs
        moments = -point.net[: shape.u.size].reshape(-1, 6)[:, 3:]
        following = (
            self._loads or self.loading.forces.follows_motion
        ) and self.iterations > _PLAIN_STEPS
        if not (plain.any() and (following or moments.any())):
            return plain
        loads = self._join(point.forces) - point.net

        def corrected(step: Array) -> Array:
            change = np.zeros(len(loads))
            spins = dofs.expand(shape, step)[:, 3:]
            change[: shape.u.size].reshape(-1, 6)[:, 3:] = np.cross(moments, spins) / 2
            if following and step.any():
                nudge = 1e-7 * self.mesh.extent / np.abs(step * self._lever).max()
                change += (self.loads(dofs.advance(shape, nudge * step)) - loads) / nudge
            return step - tangent.factor.solve(self._on_unknowns(shape, change))

        operator = LinearOperator((len(plain),) * 2, corrected, dtype=float)
        return gmres(operator, plain, rtol=1e-3, restart=20, maxiter=1)[0]

    def _changes(self, shape: Configuration, tangent: Tangent, move: Array) -> list[Array | None]:
        """How the cells' forces change, to first order, in a `move` of the coordinates."""
        motion = self.dofs.expand(shape, move).ravel()
        return [
            None if block is None else np.einsum("nij,nj->ni", block, motion[batch.dofs])
            for (batch, _), block in zip(self._models, tangent.blocks, strict=True)
        ]

    def _allowed_share(self, shape: Configuration, step: Array) -> float:
        """The share of `step` that neither turns a node far nor throws it out of the model."""
        motion = np.abs(self.dofs.expand(shape, step))
        reach = self.mesh.extent + np.abs(shape.u[:, :3]).max()
        return 1 / max(1.0, motion[:, :3].max() / reach, motion[:, 3:].max() / _LARGEST_TURN)

    def _support_move(self, shape: Configuration) -> Array:
        """(coordinates,) how far the supports have still to go."""
        return self.held.gap(self.dofs, shape)

    def _on_unknowns(self, shape: Configuration, forces: Array) -> Array:
        reduced = self.dofs.reduce(shape, forces)[self.dofs.free]
        reduced[self._pinned] = 0.0
        return reduced

    def _far(self, shape: Configuration) -> bool:
        return bool(np.abs(shape.u).max() > _RUNAWAY * self.mesh.extent)
