"""Newton's method for one static equilibrium, with full steps or with a line search."""

from typing import NamedTuple

import numpy as np

from fem.assembly.dofs import Configuration
from fem.assembly.linearisation import turn
from fem.assembly.stability import describe_motion, stiffness_scale
from fem.assembly.system import Blocks
from fem.errors import ConvergenceError, MechanismError
from fem.linalg import Factor, ZeroPivot
from fem.loading import Loading
from fem.numerics.arrays import Array
from solvers.statics.forces import Forces
from solvers.statics.holding import Held

_LARGEST_TURN = 0.7  # rad an iteration
_LEAST_SHIFT = 1e-15  # of the diagonal: leaves neutral motions in place and all others alone
_RUNAWAY = 1e6  # times the size of the model


class Point(NamedTuple):
    """A trial shape, with the forces on the slots, and what is left of them on the unknowns."""

    shape: Configuration
    forces: Array
    loads: Array
    net: Array
    residual: Array


class Tangent(NamedTuple):
    """The cells' matrices, the factor of their sum, and its `stiffness_scale`."""

    blocks: list[Array]
    factor: Factor
    scale: Array


class Newton:
    """Iterates on one loading. A strategy may change the attributes between runs.

    Attributes
    ----------
    forces : those of the loading, whose elements may be eased.
    relief : (size,) the part of the residual that is not to be balanced yet.
    held : the supports and any further held coordinates, with where they are to be.
    tangent : the last one factorised.
    """

    def __init__(self, loading: Loading, held: Held, tolerance: float, budget: int):
        self.loading, self.system, self.held = loading, loading.system, held
        self.mesh, self.dofs = loading.system.mesh, loading.system.dofs
        self.tolerance, self.budget, self.iterations = tolerance, budget, 0
        self.forces = Forces(loading)
        self.relief: Array | float = 0.0
        self.tangent: Tangent | None = None
        self._slides = self.dofs.dofs[self.dofs.free] % 6 < 3
        self._lever = np.where(self._slides, 1.0, self.mesh.extent)
        self._misfit = np.zeros(self.system.size)
        self._pinned = held.coordinates[held.coordinates < self.system.size]

    def at(self, shape: Configuration) -> Point:
        forces, loads = self.forces.elements(shape.u), self.forces.loads(shape.u)
        net = forces - loads
        return Point(shape, forces, loads, net, -self._on_unknowns(shape, net) - self.relief)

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
                pulls = self._changes(point.shape, tangent, move)
                residual = residual - self._on_unknowns(point.shape, pulls)
            move[self.dofs.free] += self._direction(point, tangent, residual)
            share = self._allowed_share(point.shape, move)
            move *= share
            predicted = point.forces + self._changes(point.shape, tangent, move)
            prestress = [
                turn(batch.axes(point.shape.u), self.mesh.part(predicted, batch))
                for batch in self.mesh.batches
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
        allowed = self.tolerance * max(np.abs(point.net).max(), np.abs(point.loads).max())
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
        blocks = self.forces.stiffness(shape.u, prestress)
        data = system.assemble(shape, [*blocks, self.dofs.tie_stiffness(shape, point.net)])
        turning = self.forces.load_stiffness(shape, point.loads)
        if turning is not None:
            data += system.assemble(shape, turning)
        scale = stiffness_scale(system, data)
        if len(self._pinned):
            pinned, pattern = np.isin(np.arange(system.size), self._pinned), system.pattern
            data[np.repeat(pinned, np.diff(pattern.indptr)) | pinned[pattern.indices]] = 0.0
            data[pattern.diagonal[pinned]] = scale[pinned]
        diagonal = data[system.pattern.diagonal]
        for shift in _LEAST_SHIFT * 10.0 ** np.arange(30):
            data[system.pattern.diagonal] = diagonal + shift * scale
            try:
                factor = system.factorise(data, symmetric=turning is None)
            except ZeroPivot:
                continue
            if not (positive and factor.negative_pivots):
                self.tangent = Tangent(blocks, factor, scale)
                return self.tangent
        raise ConvergenceError("the stiffness is not finite; check the sizes of the input")

    def _direction(self, point: Point, tangent: Tangent, residual: Array) -> Array:
        """The Newton step. A load written in Python has no matrix, so GMRES adds its effect."""
        plain, shape = tangent.factor.solve(residual, once=True), point.shape
        if not (self.loading.forces.follows_motion and plain.any()):
            return plain
        from scipy.sparse.linalg import LinearOperator, gmres

        loads = self.forces.patterned(shape.u)

        def corrected(step: Array) -> Array:
            nudge = 1e-7 * self.mesh.extent / (np.abs(step * self._lever).max() or 1.0)
            change = self.forces.patterned(self.dofs.advance(shape, nudge * step).u) - loads
            return step - tangent.factor.solve(self._on_unknowns(shape, change / nudge))

        operator = LinearOperator((len(plain),) * 2, corrected, dtype=float)
        return gmres(operator, plain, rtol=1e-3, restart=20, maxiter=1)[0]

    def _changes(self, shape: Configuration, tangent: Tangent, move: Array) -> Array:
        """(slots,) the elements' forces of a `move` of the coordinates, to first order."""
        motion = self.dofs.expand(shape, move).ravel()
        pairs = zip(self.mesh.batches, tangent.blocks, strict=True)
        return self.mesh.join([np.einsum("nij,nj->ni", k, motion[b.dofs]) for b, k in pairs])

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
