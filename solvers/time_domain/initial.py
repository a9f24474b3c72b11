"""Where a time history starts, and with which acceleration."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.basis import Configuration
from fem.assembly.linearisation import Linearisation
from fem.assembly.stability import positive_factor, stiffness_scale
from fem.assembly.system import System
from fem.errors import MechanismError, ModelError
from fem.loading import Loading
from fem.loads.applied import Combination, Loads
from fem.loads.winch import check_lengths
from fem.numerics.arrays import Array, Indices
from fem.results.history import History
from fem.results.state import State
from fem.sea.mean_drift import repeated_drift
from fem.structure.node import Node
from solvers.diagnostics import warn_if_overstretched
from solvers.statics.configuration import About, flows_in, steady_flows_of
from solvers.statics.dead_load import DeadLoad
from solvers.statics.equilibrium import find_equilibrium
from solvers.statics.holding import Held, holding
from solvers.statics.static import shape_of
from solvers.time_domain.scheme import Stepper

_INSTANT = 1e-4  # of a time step


class Start:
    """The user's initial conditions.

    With water, lines or a support that `replays` a record, an offset of some nodes or supports
    takes the rest along, as if they were pulled there slowly. In a plain frame nothing else moves.

    Attributes
    ----------
    displacement, velocity : (coordinates,) to add to the state at rest.
    balanced : whether that state is an equilibrium.
    checkpoint : that of the history which the run goes on from, if any.
    """

    def __init__(
        self,
        system: System,
        state: State | History | str | None,
        displacement: Mapping[Node, ArrayLike] | None,
        velocity: Mapping[Node, ArrayLike] | None,
        replays: bool,
    ):
        if not (isinstance(state, State | History) or state in (None, "drawn")):
            raise ModelError(
                f"start is {state!r}; give a state from solvers.static, a history, or 'drawn'"
            )
        self.system, self.state, mesh = system, state, system.mesh
        self.checkpoint = state.checkpoint if isinstance(state, History) else None
        rest = (self.checkpoint or {}).get("rest", {})
        self.balanced = rest.get("balanced", state != "drawn")
        if isinstance(state, State | History):
            check_lengths(state.mesh, mesh)
        self.displacement = self._coordinates("displacement", displacement or {})
        self.velocity = self._coordinates("velocity", velocity or {})
        self._displaced = np.array([mesh.number(node) for node in displacement or {}], dtype=int)
        self._settles = state != "drawn" and (mesh.sea is not None or mesh.has_lines or replays)

    def finite(self, loading: Loading) -> tuple[Configuration, Linearisation]:
        """The first shape of a nonlinear run, and the matrices of the state at rest."""
        system, dofs = self.system, self.system.dofs
        if self.checkpoint is not None:  # damping goes on referring to the first state at rest
            shape = dofs.shape(self.checkpoint["rest"]["u"])
            return shape, State.finite(system, shape, self.checkpoint["rest"]["net"]).linearised()
        places = dofs.imposed + self._support_offsets(loading)
        supports = Held(np.arange(len(places))[dofs.held], places[dofs.held])
        loads: Loads = Combination(weight_factor=loading.weight_factor)
        if self.state is None:
            rest = find_equilibrium(Loading(system, loads, nonlinear=True))
            shape = system.dofs.shape(rest.displacement())
        else:
            shape = shape_of(system, self.state) if isinstance(self.state, State) else dofs.drawn
            unbalanced = dofs.reduce(shape, system.force(shape))[dofs.free]
            loads = DeadLoad(dofs.dofs[dofs.free], unbalanced)
            if not self._settles:
                shape = dofs.advance(shape, supports.gap(dofs, shape))
            rest = State.finite(system, shape, system.force(shape))

        def settled(held: Held, shape: Configuration) -> State:
            return find_equilibrium(Loading(system, loads, nonlinear=True), shape, held=held)

        if self._settles and supports.gap(dofs, shape).any():
            rest = settled(supports, shape)
        base = rest.linearised()
        shape = dofs.advance(base.shape, self.displacement)
        if self._settles and self.displacement.any():
            nodes = holding(dofs, base.shape, self._displaced, shape.u[self._displaced])
            held = Held(*map(np.concatenate, zip(supports, nodes, strict=True)))
            shape = dofs.shape(settled(held, base.shape).displacement())
        return shape, base

    def small(self, base: Linearisation, loads: Array, loading: Loading) -> Array:
        """(size,) the first displacement from `base`, on which `loads` (size,) are unbalanced."""
        dofs = self.system.dofs
        supports = base.imposed + self._support_offsets(loading)
        if self.state is None:
            lasting = Combination((1.0, loading.temperatures), weight_factor=loading.weight_factor)
            weight = Loading(self.system, lasting)
            extra = weight.reduced(base.shape) @ weight.forces.static(base.shape.u)
            rest, moved = _settle(base, loads + extra[dofs.free]), supports - base.imposed
        else:
            u = shape_of(self.system, self.state).u if isinstance(self.state, State) else 0.0
            whole = (u - base.displacement).ravel()[dofs.dofs]
            rest, moved = whole[dofs.free], np.zeros(len(whole))
            moved[dofs.held] = (supports - whole)[dofs.held]
            warn_if_overstretched(self.state, base)
        if not self._settles:
            return rest + self.displacement[dofs.free]
        rows = (6 * self._displaced[:, None] + np.arange(6)).ravel()
        given = base.shape.basis[rows][:, dofs.free]
        held = np.unique(given.indices[np.abs(given.data) > 1e-9])
        return rest + _follow(base, moved, held[:0]) + _follow(base, self.displacement, held)

    def _support_offsets(self, loading: Loading) -> Array:
        """(coordinates,) where the moving supports are at t = 0, if the model is to follow them."""
        offsets = loading.support_shapes @ loading.supports.history(np.zeros(1))[0]
        return offsets if self._settles else np.zeros_like(offsets)

    def _coordinates(self, name: str, given: Mapping[Node, ArrayLike]) -> Array:
        """The coordinates that give these nodes their values, and move the rest the least."""
        mesh, dofs = self.system.mesh, self.system.dofs
        values = np.zeros(len(dofs.dofs))
        if not isinstance(given, Mapping):
            raise ModelError(f"give the initial {name} as a dict of six values by node")
        if not given:
            return values
        rows = np.concatenate([6 * mesh.number(node) + np.arange(6) for node in given])
        wanted = np.concatenate(
            [checks.array(f"the initial {name} of {n}", v, (6,)) for n, v in given.items()]
        )
        basis = dofs.drawn.basis[rows][:, dofs.free]
        if np.all(dofs.coordinate[rows] >= 0):
            values[dofs.free] = basis.T @ wanted
        else:
            used = np.unique(basis.indices)
            values[used] = np.linalg.lstsq(basis[:, used].toarray(), wanted)[0]
        misfit = np.abs(basis @ values[dofs.free] - wanted)
        if misfit.max() > 1e-9 * np.abs(wanted).max():
            raise ModelError(
                f"{mesh.describe(rows[misfit.argmax()])} cannot take that initial {name}, as it is "
                "fixed, tied or without stiffness and mass; give values that the model allows"
            )
        return values


def with_flows_of(about: About, base: Linearisation, loads: Loads) -> Loads:
    """`loads`, and what the currents and winds of the state `about` add to their drag at rest.

    The state's mean drift fades as the same sea sets in among the `loads`, and brings its own.
    """
    for drift, waves in repeated_drift(getattr(about, "flows", ()), flows_in(loads)):
        loads = [loads, Combination((-1.0, replace(drift, ramp=waves.ramp)))]
    given = {type(flow) for flow in flows_in(loads)}
    flows = [replace(flow, ramp=0.0) for flow in steady_flows_of(about) if type(flow) not in given]
    if not flows:
        return loads
    still = Loading(base.system, flows).forces
    forces = still.pattern @ still.static(base.shape.u)
    return [loads, *flows, DeadLoad(np.flatnonzero(forces), -forces[forces != 0])]


def _follow(base: Linearisation, given: Array, held: Indices) -> Array:
    """(size,) the linear equilibrium with the supports and the `held` coordinates as `given`."""
    system, free = base.system, base.system.dofs.free
    if not given.any() or not system.size:
        return given[free]
    pattern, motion = system.pattern, given.copy()
    loose = np.isin(np.arange(system.size), held, invert=True)
    kept = np.repeat(loose, np.diff(pattern.indptr)) & loose[pattern.indices]
    # A slight spring everywhere leaves free rigid motions as they are; iterating takes it out.
    springs = stiffness_scale(system, base.stiffness) * np.where(loose, 1e-13, 1.0)
    factor = positive_factor(
        system, base.tangent * kept, springs, symmetric=base.load_blocks is None
    )
    factor, blocks = factor or base.stability().factor, base.tangent_blocks
    for _ in range(8):
        forces = base.times(blocks, motion[:, None])[free, 0]
        motion[free] -= loose * factor.solve(loose * forces)
    return motion[free]


def _settle(base: Linearisation, loads: Array) -> Array:
    """The linear equilibrium, in which free rigid motions are left as they are."""
    if not loads.any():
        return np.zeros(len(loads))
    stability = base.stability()
    try:
        return stability.settle(base.tangent, loads)
    except MechanismError:
        raise MechanismError(
            f"there is no equilibrium to start from: nothing resists {stability.place}; "
            "support the model, or let it move off with start='drawn'"
        ) from None


class InitialAcceleration:
    """Finds the initial acceleration by an implicit step that is vanishingly short.

    M a = r has no answer for DOFs without mass. In the short step they jump to equilibrium, and
    then follow the others as their stiffness or damping dictates.
    """

    def __init__(self, stepper: Stepper, stiffness: Array, damping: Array, mass: Array):
        self._time = _INSTANT * stepper.scheme.dt
        data = mass + self._time * damping + self._time**2 * stiffness
        self._factor = stepper.factorise(data, self._time)
        self._mass = stepper.system.pattern.matrix(mass)

    def follow(self, motion: Array) -> Array:
        """`motion` (size,), with the part of the massless DOFs made to fit the rest."""
        once = self._project(motion)
        return 2 * once - self._project(once)  # extrapolated to a step of no length

    def accelerate(self, residual: Array) -> tuple[Array, Array]:
        """The jump of the massless DOFs and the acceleration under `residual`, each (size,)."""
        raw = self._factor.solve(residual)
        once = self._project(raw)
        acceleration = 3 * once - 2 * self._project(once)
        return self._time**2 * (raw - acceleration), acceleration

    def _project(self, motion: Array) -> Array:
        return self._factor.solve(self._mass @ motion)
