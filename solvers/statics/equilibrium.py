"""Static equilibrium at large displacements, from any start.

Plain Newton steps settle most models in a few iterations. Slack cables and contact can defeat
them, and then the kinks are rounded off and sharpened again in stages, as in an interior-point
method. What is left, such as a beam that rolls up, takes its load in automatic steps.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from fem.assembly.dofs import Configuration
from fem.assembly.embedded import embedded_in, overload_of
from fem.assembly.stability import Stability
from fem.errors import CapacityError, ConvergenceError, InstabilityError, MechanismError
from fem.linalg.graph import components
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices
from fem.numerics.rotations import rotation_matrices
from fem.results.state import State
from solvers.statics.holding import Held
from solvers.statics.newton import StaticNewton
from solvers.statics.slewing import by_slewing
from solvers.statics.smoothing import by_smoothing, free_ends, kinked_nodes
from solvers.statics.tangent import Iterate
from solvers.statics.upright import from_upright

TOLERANCE = 1e-10
ITERATIONS = 2000

_FULL_STEPS = 20
_LEAST_LOAD_STEP = 1e-3
_LARGEST_TILT = 0.01  # rad, and of the model's size; a structure that tips further has buckled
_NUDGE, _UPRIGHT = 0.3, 0.1  # rad that set a body swinging round, and that it may heel meanwhile
_LEAST_DRIFT, _MOST_DRIFT = 1e-5, 100.0  # neutral drifts, times the model's size
_LEAST_SPIN = 1e-3  # rad
_WEAK_SPRING = 1e-11  # of the largest stiffness: far above its round-off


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
    if loading.forces.channels:
        dofs.check_carried(dofs.reduce(shape, loading.forces.on_slots(shape.u)))
    imposed = dofs.imposed + loading.support_shapes @ loading.supports.static(shape.u)
    fixed = np.zeros(len(imposed), dtype=bool)
    fixed[dofs.held] = True
    if held is not None:
        fixed[held[0]], imposed[held[0]] = True, held[1]
    supports = Held(fixed.nonzero()[0], imposed[fixed])
    newton = StaticNewton(loading, supports, tolerance, max_iterations)
    with np.errstate(all="ignore"):  # a trial that overflows is rejected
        if held is not None:
            return _state(
                newton, _by_load_continuation(newton, shape, stable=True) or _solve(newton, shape)
            )
        if slewed := by_slewing(newton, shape, _solve):
            with suppress(InstabilityError):
                (state := _state(newton, slewed)).linearised(symmetric=False).stability()
                return state
        try:
            point = (_on_soil if embedded_in(newton.mesh) else _solve)(newton, shape)
        except ConvergenceError as error:
            raise _unsupported(newton, shape) or error from None
        if not embedded_in(newton.mesh):
            point = from_upright(newton, shape, point, _solve) or point
        return _stable_state(newton, shape, point)


def next_equilibrium(loading: Loading, start: Configuration) -> State | None:
    """The equilibrium that plain Newton steps reach from one under a similar load, if any.

    It stays on the branch of `start` even where that is unstable, which `find_equilibrium` leaves.
    """
    dofs = loading.system.dofs
    supports = Held(np.arange(len(dofs.dofs))[dofs.held], start.u.ravel()[dofs.dofs[dofs.held]])
    newton = StaticNewton(loading, supports, TOLERANCE, ITERATIONS)
    with np.errstate(all="ignore"), suppress(ConvergenceError, MechanismError):
        if point := newton.full_steps(start, _FULL_STEPS):
            return _state(newton, point)
    return None


def _solve(newton: StaticNewton, shape: Configuration) -> Iterate:
    """Any equilibrium, but a stable one if the load or the slope leads to one from `shape`."""
    guess = _predicted(newton, shape)
    found = guess and newton.full_steps(guess, _FULL_STEPS)
    found = found or newton.full_steps(shape, _FULL_STEPS)
    if found and not (newton.iterations and newton.tangent.factor.negative_pivots):
        return found
    if found and newton.is_stable(found.shape):  # those pivots were of predicted forces
        return found
    if found and newton.loading.forces.follows_motion:  # the pivots lack these loads' stiffness
        with suppress(InstabilityError):
            _state(newton, found).linearised(symmetric=False).stability()
            return found
    # Either Newton has failed, or it has `found` an unstable equilibrium. That is kept only if none
    # of the searches that go downhill finds another.
    point = None if found else _supports_last(newton, shape) or by_smoothing(newton, shape, [])
    if point is None and newton.is_stable(shape):
        point = _by_load_continuation(newton, shape, stable=True)
    if point is None and found:
        point = newton.line_search_steps(shape, 3 * _FULL_STEPS, strictly=True) or found
    point = point or _by_load_continuation(newton, shape)
    point = point or newton.line_search_steps(shape, newton.budget)
    if point is None:
        raise newton.failure()
    return point


def _supports_last(newton: StaticNewton, shape: Configuration) -> Iterate | None:
    """Settle with the supports where they are, then move them in steps.

    The other searches move them at once, which folds the cells beside them. A cable unfolds again,
    but a line that resists bending is left in a knot.
    """
    mesh, dofs, target = newton.mesh, newton.dofs, newton.held
    here = Held(target[0], shape.u.ravel()[dofs.dofs[target[0]]])
    bending = (batch.nodes_per_cell == 2 and batch.dofs_per_node == 6 for batch in mesh.batches)
    if not (mesh.has_lines and any(bending)) or np.array_equal(here[1], target[1]):
        return None
    newton.held = here
    try:
        settled = newton.full_steps(shape, _FULL_STEPS) or by_smoothing(newton, shape, [])
    finally:
        newton.held = target
    return settled and _by_load_continuation(newton, settled.shape, stable=True)


def _on_soil(newton: StaticNewton, shape: Configuration) -> Iterate:
    """As `_solve`, for piles. Past their capacity an equilibrium, if there is one, is false."""
    mesh = newton.mesh

    def sound(point: Iterate) -> bool:
        overload = overload_of(mesh, point.shape.u[None])
        return not (overload and overload.collapsed)

    found = newton.full_steps(shape, _FULL_STEPS)
    if found and sound(found) and not (newton.iterations and newton.tangent.factor.negative_pivots):
        return found
    carried, last = 0.0, newton.dofs.drawn
    for share, point in _load_steps(newton, last, stable=True, accept=sound):
        carried, last = share, point.shape
    if carried == 1:
        return point
    for cause in filter(None, (batch.exhausted(last.u) for batch in embedded_in(mesh))):
        raise CapacityError(
            f"the loads are past the soil's capacity, which ends at {carried:.1%} of them and of "
            f"the weight: {cause}"
        )
    point = _solve(newton, shape)  # slack lines, say, were what stopped the steps
    if (overload := overload_of(mesh, point.shape.u[None])) and overload.collapsed:
        overload.report()
    if not newton.is_stable(point.shape):
        _state(newton, point).linearised(symmetric=False).stability()  # raises if members buckle
        raise CapacityError(
            f"the loads are past the soil's capacity: from {carried:.1%} of them and of the weight "
            "it is too soft to keep the structure upright; make the piles longer or wider"
        )
    return point


def _predicted(newton: StaticNewton, shape: Configuration) -> Configuration | None:
    """The shape after the supports have moved, if nothing but unloaded lines hangs between them.

    Each line then has one equilibrium, which its batch may find by itself.
    """
    mesh, dofs, loading = newton.mesh, newton.dofs, newton.loading
    if newton.forces.following or loading.forces.channels:
        return None
    if dofs.size != 3 * np.count_nonzero(mesh.inner) or not dofs.size:
        return None
    gap = newton.held.gap(dofs, shape)
    if not (gap.any() and mesh.inner[dofs.dofs[dofs.free] // 6].all()):
        return None
    try:
        u = dofs.advance(shape, gap).u
    except ConvergenceError:  # a linkage cannot follow in one step
        return None
    if all(batch.place_inner_nodes(shape.u, u, loading.weight_factor) for batch in mesh.batches):
        return dofs.shape(u)
    return None


def _stable_state(newton: StaticNewton, start: Configuration, point: Iterate) -> State:
    """The state at `point`, unless that is unstable or has drifted, and a better one is found."""
    state = _state(newton, point)
    try:
        stability = state.linearised(symmetric=False).stability()
        drifts = _neutral_drifts(newton, point, stability)
        if drifts.any() and (better := _by_weak_springs(newton, start, point, drifts)):
            point, state = better, _state(newton, better)
            stability = state.linearised(symmetric=False).stability()
        for _ in range(2):
            if stability.singular and (
                better := _without_neutral_spin(newton, start, point, stability)
            ):
                point, state = better, _state(newton, better)
                stability = state.linearised(symmetric=False).stability()
    except InstabilityError as error:
        if tilted := _by_perturbation(newton, point, error.motion):
            return _state(newton, tilted)
        if newton.forces.following and (swung := _by_weathervaning(newton, point, error.motion)):
            return swung
    return state


def _unsupported(newton: StaticNewton, shape: Configuration) -> MechanismError | None:
    """The error for a whole part of the model that carries the same net force wherever it is."""
    mesh, dofs = newton.mesh, newton.dofs
    pairs = [group[:, [0, -1]] // 6 for group in newton.system.groups]
    part, unknowns = components(len(mesh.nodes), np.vstack(pairs)), dofs.dofs[dofs.free]
    newton.forces.use(mesh.batches)
    for direction in range(2):
        supported = part[[dof // 6 for dof in mesh.supports if dof % 6 == direction]]
        motion = 1.0 * ((unknowns % 6 == direction) & ~np.isin(part[unknowns // 6], supported))
        here, there = (newton.at(dofs.advance(shape, d * motion)) for d in (0.0, mesh.extent))
        net, later = (np.bincount(part[unknowns // 6], p.residual * motion) for p in (here, there))
        loaded = np.abs(net) > 1e-6 * np.abs(here.loads).max()
        if (adrift := loaded & (np.abs(later - net) < 1e-6 * np.abs(net))).any():
            return newton.mechanism(motion * adrift[part[unknowns // 6]])
    return None


def _state(newton: StaticNewton, point: Iterate) -> State:
    load_blocks = newton.forces.load_stiffness(point.shape, point.loads, whole=True)
    for batch, blocks in zip(newton.mesh.batches, load_blocks or (), strict=False):
        if blocks is not None and (limp := batch.limp(point.shape.u)) is not None:
            blocks[limp] = 0.0
    return State.finite(newton.system, point.shape, point.net, load_blocks)


def _by_perturbation(newton: StaticNewton, point: Iterate, motion: Array | None) -> Iterate | None:
    """Let an unstable equilibrium tip over in its `motion`, if a slack member soon stops that."""
    mesh = newton.mesh
    if motion is None or not mesh.has_lines:
        return None
    sizes = np.repeat([mesh.extent, 1.0], 3)
    step = (1e-2 * _LARGEST_TILT * motion / np.abs(motion / sizes).max()).ravel()[newton.dofs.dofs]
    for sign in (1, -1):
        shape = newton.dofs.advance(point.shape, sign * step[newton.dofs.free])
        with suppress(ConvergenceError, MechanismError):
            tilted = newton.line_search_steps(shape, 3 * _FULL_STEPS, strictly=True)
            near = tilted and np.abs((tilted.shape.u - point.shape.u) / sizes).max() < _LARGEST_TILT
            if tilted and near and newton.is_stable(tilted.shape):
                return tilted
    return None


def _by_weathervaning(newton: StaticNewton, point: Iterate, motion: Array | None) -> State | None:
    """Let a body that a flow holds dead against its lines swing round, if nothing tips over."""
    if motion is None or not newton.mesh.has_lines:
        return None
    sizes = np.repeat([newton.mesh.extent, 1.0], 3)
    direction = (motion / np.abs(motion / sizes).max()).ravel()[newton.dofs.dofs][newton.dofs.free]
    upright = rotation_matrices(point.shape.u[:, 3:])[:, 2]
    with suppress(ConvergenceError, InstabilityError, MechanismError):
        nudged = newton.dofs.advance(point.shape, _NUDGE * direction)
        swung = by_smoothing(newton, nudged, [], strictly=True) or point
        if np.abs(rotation_matrices(swung.shape.u[:, 3:])[:, 2] - upright).max() < _UPRIGHT:
            (state := _state(newton, swung)).linearised(symmetric=False).stability()
            return state
    return None


def _neutral_drifts(newton: StaticNewton, point: Iterate, stability: Stability) -> Array:
    """(nodes, 6) the horizontal DOFs of a neutral motion, and of bodies that only slack moors."""
    mesh, pairs, bodies = newton.mesh, [newton.dofs.tie_dofs[:, ::6] // 6], []
    drifts = np.zeros(mesh.rest.shape, bool)
    has_bodies = any(batch.nodes_per_cell == 1 for batch in mesh.batches)
    limps = [batch.limp(point.shape.u) for batch in mesh.batches if has_bodies]
    if stability.singular:
        neutral = np.abs(newton.dofs.expand(point.shape, stability.motion))
        neutral[:, :3] /= mesh.extent
        drifts = neutral > 1e-3 * neutral.max()
    elif any(limp is not None and limp.any() for limp in limps):
        for batch, limp in zip(mesh.batches, limps, strict=True):
            pairs.append(batch.nodes[slice(None) if limp is None else ~limp][:, [0, -1]])
            if batch.nodes_per_cell == 1:
                bodies += batch.nodes[:, 0].tolist()
        part = components(len(mesh.nodes), np.vstack(pairs))
        drifts[bodies] = ~np.isin(part[bodies], part[[dof // 6 for dof in mesh.supports]])[:, None]
    drifts[:, 2:] = False
    if newton.forces.following and drifts.any():  # a line that a flow has drawn out stays so
        drifts[kinked_nodes(mesh) & (mesh.inner | free_ends(newton.system))] = False
    return drifts


def _by_weak_springs(
    newton: StaticNewton, start: Configuration, point: Iterate, drifts: Array
) -> Iterate | None:
    """Of the equilibria that differ by a neutral drift, the one nearest to the `start`.

    Easing and round-off both move what nothing holds. So the search is made again with faint
    horizontal springs on all nodes, which are then taken away.
    """
    dofs, sizes = newton.dofs, np.repeat([newton.mesh.extent, 1.0], 3)

    def drift(point: Iterate) -> float:
        return float((np.abs(point.shape.u - start.u) / sizes)[drifts].max(initial=0.0))

    if drift(point) < _LEAST_DRIFT:
        return None
    unknowns, nearest = dofs.dofs[dofs.free], None
    stiffest = newton.tangent.scale[unknowns % 6 < 3].max(initial=0.0)
    with suppress(ConvergenceError, MechanismError):
        newton.weak_springs = _WEAK_SPRING * stiffest * (unknowns % 6 < 2), start
        stages: list[Configuration] = []
        restrained = newton.full_steps(start, _FULL_STEPS) or by_smoothing(newton, start, stages)
        restrained = restrained or newton.line_search_steps(point.shape, 3 * _FULL_STEPS)
        newton.weak_springs = None
        # A slack line that the springs draw out straight does not settle; an earlier stage does.
        guesses = [restrained.shape] if restrained else stages[::-1]
        nearest = next(
            filter(None, (newton.line_search_steps(shape, _FULL_STEPS) for shape in guesses)), None
        )
    newton.weak_springs = None
    if drift(nearest or point) > _MOST_DRIFT:  # a load took it there, and only then came to nothing
        raise newton.mechanism((point.shape.u - start.u).ravel()[unknowns] * (unknowns % 6 < 3))
    return nearest


def _without_neutral_spin(
    newton: StaticNewton, start: Configuration, point: Iterate, stability: Stability
) -> Iterate | None:
    """Undo a neutral spin, such as that of a round buoy, which unbalanced moments have caused."""
    dofs = newton.dofs
    back = stability.neutral_part((start.u - point.shape.u).ravel()[dofs.dofs[dofs.free]])
    if np.abs(dofs.expand(point.shape, back)[:, 3:]).max() > _LEAST_SPIN:
        with suppress(ConvergenceError):
            return newton.full_steps(dofs.advance(point.shape, back), _FULL_STEPS)
    return None


def _by_load_continuation(
    newton: StaticNewton, shape: Configuration, *, stable: bool = False
) -> Iterate | None:
    """The equilibrium at the end of `_load_steps`, if they get there."""
    ends = [point for share, point in _load_steps(newton, shape, stable=stable) if share == 1]
    return ends[0] if ends else None


def _load_steps(
    newton: StaticNewton,
    shape: Configuration,
    *,
    stable: bool,
    accept: Callable[[Iterate], bool] = bool,
) -> Iterator[tuple[float, Iterate]]:
    """Let what is unbalanced in `shape`, and the supports' motion, act in growing shares.

    Yields each share that was reached, with its equilibrium.
    """
    dofs, (held, last) = newton.dofs, newton.held
    first, unbalanced = shape.u.ravel()[dofs.dofs[held]], newton.at(shape).residual
    left, step = 1.0, 0.25
    while left > 0 and step >= _LEAST_LOAD_STEP:
        rest = max(left - step, 0.0)
        newton.deferred_load = rest * unbalanced
        newton.held = Held(held, last + rest * (first - last))
        point = newton.full_steps(shape, _FULL_STEPS, descent=stable)
        if point and accept(point) and (not stable or newton.is_stable(point.shape)):
            shape, left, step = point.shape, rest, 2 * step
            yield 1 - left, point
        else:
            step /= 4
    newton.deferred_load, newton.held = 0.0, Held(held, last)
