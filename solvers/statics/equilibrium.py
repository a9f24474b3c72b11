"""Static equilibrium at large displacements, from any start.

Plain Newton steps settle most models in a few iterations. Slack cables and contact can defeat
them, and then the kinks are rounded off and sharpened again in stages, as in an interior-point
method. What is left, such as a beam that rolls up, takes its load in automatic steps.
"""

import numpy as np

from fem.assembly.dofs import Configuration
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices
from fem.results.state import State
from solvers.statics.holding import Held
from solvers.statics.newton import Newton, Point

TOLERANCE = 1e-10
ITERATIONS = 2000

_STRIDES = 20
_AMOUNTS = 0.1 ** np.arange(1, 17)
_LEAST_LOAD_STEP = 1e-3


def find_equilibrium(
    loading: Loading,
    start: Configuration | None = None,
    *,
    held: tuple[Indices, Array] | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = ITERATIONS,
) -> State:
    """Balance weight, buoyancy, pretension and the loads. Neutral motions are left in place.

    Parameters
    ----------
    start : a first guess; with `held`, the known equilibrium to set out from.
    held : coordinates (m,) and their values (m,), as in `Held`; `holding` finds them for given
        nodes. A free coordinate among them is held as a support would be, and a support takes the
        value given here. They go there from `start` in as many steps as it takes, while all else
        stays in balance. The force that holds a free one is left unbalanced in the state.

    Raises
    ------
    ConvergenceError, or MechanismError if a load runs away with part of the model. Stability is
    for the caller to check.
    """
    dofs = loading.system.dofs
    shape = start or dofs.drawn
    dofs.check_carried(dofs.reduce(shape, loading.forces.pattern @ loading.forces.static(shape.u)))
    imposed = dofs.imposed + loading.support_shapes @ loading.supports.static(shape.u)
    fixed = np.zeros(len(imposed), dtype=bool)
    fixed[dofs.held] = True
    if held is not None:
        fixed[held[0]], imposed[held[0]] = True, held[1]
    newton = Newton(loading, Held(np.flatnonzero(fixed), imposed[fixed]), tolerance, max_iterations)
    with np.errstate(all="ignore"):  # a trial that overflows is rejected
        point = (
            (None if held is None else _by_load_steps(newton, shape, stable=True))
            or _directly(newton, shape)
            or _by_easing(newton, shape)
            or _by_load_steps(newton, shape)
            or newton.descend(shape, max_iterations)
        )
    if point is None:
        raise newton.failure()
    turning = newton.forces.load_stiffness(point.shape, point.loads)
    return State.finite(loading.system, point.shape, point.net, turning)


def _directly(newton: Newton, shape: Configuration) -> Point | None:
    """Full steps. If they lead from a stable start to an unstable end, look for a stable one."""
    point = newton.stride(shape, _STRIDES)
    if point and newton.tangent and newton.tangent.factor.negative_pivots and newton.holds(shape):
        return newton.stride(shape, 3 * _STRIDES, downhill=True) or point
    return point


def _by_easing(newton: Newton, shape: Configuration) -> Point | None:
    """Follow the equilibria of ever less eased cells, until the true ones settle from there."""
    mesh, force = newton.mesh, _typical_force(newton, shape)
    if all(batch.eased(1.0, force) is batch for batch in mesh.batches):
        return None
    tangent = None
    for amount in _AMOUNTS:
        newton.forces.use([batch.eased(amount, force) for batch in mesh.batches])
        if tangent is not None:  # the last stage's tangent points along the path; a new one not
            ahead = newton.at(shape)
            shape = newton.search(ahead, tangent.factor.solve(ahead.residual)).shape
        point = newton.descend(shape, 200, energy=1e-3 * amount * force * mesh.extent)
        newton.forces.use(mesh.batches)
        tangent = newton.tangent
        if point is None:
            return None
        shape = point.shape
        if amount < 2e-4 and (point := newton.descend(shape, 6)):
            return point
    return None


def _typical_force(newton: Newton, shape: Configuration) -> float:
    """The resultant of weights and loads in N, and those that act on cells with kinks."""
    mesh = newton.mesh
    loads = newton.forces.loads(shape.u) + mesh.join([batch.weight() for batch in mesh.batches])
    nodal = mesh.nodal(loads).reshape(-1, 6)[:, :3]
    kinked = np.zeros(len(nodal), dtype=bool)
    for batch in mesh.batches:
        kinked[batch.nodes] |= batch.eased(1.0, 1.0) is not batch
    force = max(np.abs(nodal[kinked]).sum(), np.abs(nodal.sum(axis=0)).max())
    return float(force or np.abs(newton.at(shape).net).max() or 1.0)


def _by_load_steps(newton: Newton, shape: Configuration, *, stable: bool = False) -> Point | None:
    """Let what is unbalanced in `shape`, and the supports' motion, act in growing shares."""
    dofs, (held, last) = newton.dofs, newton.held
    first, unbalanced = shape.u.ravel()[dofs.dofs[held]], newton.at(shape).residual
    left, step, point = 1.0, 0.25, None
    while left > 0 and step >= _LEAST_LOAD_STEP:
        rest = max(left - step, 0.0)
        newton.relief, newton.held = rest * unbalanced, Held(held, last + rest * (first - last))
        point = newton.stride(shape, _STRIDES)
        if stable and point and not newton.holds(point.shape):
            point = None
        if point is None:
            step /= 4
        else:
            shape, left, step = point.shape, rest, 2 * step
    newton.relief, newton.held = 0.0, Held(held, last)
    return point
