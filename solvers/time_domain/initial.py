"""Where a time history starts, and with which acceleration."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.basis import Configuration
from fem.assembly.linearisation import Linearisation
from fem.assembly.system import System
from fem.errors import MechanismError, ModelError
from fem.loading import Loading
from fem.loads.applied import Combination
from fem.numerics.arrays import Array
from fem.results.state import State
from fem.structure.node import Node
from solvers.diagnostics import warn_if_overstretched
from solvers.statics.equilibrium import find_equilibrium
from solvers.statics.static import shape_of
from solvers.time_domain.scheme import Stepper

_INSTANT = 1e-4  # of a time step


class Start:
    """The user's initial conditions.

    Attributes
    ----------
    displacement, velocity : (coordinates,) to add to the state at rest.
    """

    def __init__(
        self,
        system: System,
        state: State | str | None,
        displacement: Mapping[Node, ArrayLike] | None,
        velocity: Mapping[Node, ArrayLike] | None,
    ):
        if not (isinstance(state, State) or state in (None, "drawn")):
            raise ModelError(f"start is {state!r}; give a state from solvers.static, or 'drawn'")
        self.system, self.state = system, state
        self.displacement = self._coordinates("displacement", displacement or {})
        self.velocity = self._coordinates("velocity", velocity or {})

    def finite(self, weight_factor: float) -> tuple[Configuration, Linearisation]:
        """The first shape of a nonlinear run, and the matrices of the state at rest."""
        system, dofs = self.system, self.system.dofs
        if self.state is None:
            weight = Combination(weight_factor=weight_factor)
            base = find_equilibrium(Loading(system, weight, nonlinear=True)).linearised()
            shape = base.shape
        else:
            shape = shape_of(system, self.state) if isinstance(self.state, State) else dofs.drawn
            move = np.zeros(len(dofs.dofs))
            move[dofs.held] = dofs.imposed[dofs.held] - shape.u.ravel()[dofs.dofs[dofs.held]]
            shape = dofs.advance(shape, move)
            base = State.finite(system, shape, system.force(shape)).linearised()
        return dofs.advance(shape, self.displacement), base

    def small(self, base: Linearisation, loads: Array, weight_factor: float) -> Array:
        """(size,) the first displacement from `base`, on which `loads` (size,) are unbalanced."""
        dofs = self.system.dofs
        if self.state is None:
            weight = Loading(self.system, Combination(weight_factor=weight_factor))
            extra = weight.reduced(base.shape) @ weight.forces.static(base.shape.u)
            rest = _settle(base, loads + extra[dofs.free])
        else:
            u = shape_of(self.system, self.state).u if isinstance(self.state, State) else 0.0
            rest = (u - base.displacement).ravel()[dofs.dofs[dofs.free]]
            warn_if_overstretched(self.state, base)
        return rest + self.displacement[dofs.free]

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


def _settle(base: Linearisation, loads: Array) -> Array:
    """The linear equilibrium, in which free rigid motions are left as they are."""
    motion = np.zeros(len(loads))
    if not loads.any():
        return motion
    stability, stiffness = base.stability(), base.system.pattern.matrix(base.stiffness)
    for _ in range(8 if stability.singular else 1):
        motion += stability.factor.solve(loads - stiffness @ motion)
    if stability.singular and np.abs(loads - stiffness @ motion).max() > 1e-6 * np.abs(loads).max():
        raise MechanismError(
            f"there is no equilibrium to start from: nothing resists {stability.place}; "
            "support the model, or let it move off with start='drawn'"
        )
    return motion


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
