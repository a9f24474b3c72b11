"""Static analysis."""

from collections.abc import Mapping
from typing import Any, overload

import numpy as np
from scipy import sparse

from fem import checks
from fem.assembly.dofs import Configuration
from fem.assembly.embedded import overload_of
from fem.assembly.linearisation import Linearisation
from fem.assembly.stability import Stability
from fem.assembly.system import System
from fem.errors import MechanismError, ModelError, warn
from fem.loading import Loading
from fem.loads.applied import Loads
from fem.model import Model
from fem.results.range_checks import STATIC, review
from fem.results.ranges import FrameRanges
from fem.results.solution import LinearSolution
from fem.results.span_loads import keep_span_loads
from fem.results.state import State
from fem.sea.panels.munk import warn_of_munk_moment
from fem.sea.wind.aeroelastic import in_wind
from solvers.diagnostics import warn_if_repeated
from solvers.statics.configuration import (
    About,
    currents_in,
    flows_in,
    is_nonlinear,
    linearise,
    span_loads_of,
    system_of,
    winds_in,
    with_strains,
)
from solvers.statics.equilibrium import ITERATIONS, TOLERANCE, find_equilibrium
from solvers.statics.first_order import review_first_order


@overload
def static(model: Model, loads: Mapping[Any, Loads], **options: Any) -> dict[Any, State]: ...
@overload
def static(model: Model, loads: Loads = (), **options: Any) -> State: ...
def static(  # type: ignore[misc]
    model: Model,
    loads: Loads | Mapping[Any, Loads] = (),
    *,
    nonlinear: bool | None = None,
    about: About = None,
    start: State | None = None,
    tolerance: float = TOLERANCE,
    max_iterations: int = ITERATIONS,
) -> State | dict[Any, State]:
    """The equilibrium under `loads` together with weight, buoyancy and pretension.

    Parameters
    ----------
    loads : loads that act together. A dict of named load cases gives a dict of states; linear
        cases share one factorisation.
    nonlinear : follow large displacements; by default if the model has cables, bars, pontoons or
        soil. False linearises such a model about its equilibrium without the loads.
    about : solve linearly, about the "drawn" shape or about a state. The loads then come on top
        of that state's, and the result holds the sum.
    start : a state from which the nonlinear iteration sets out.
    tolerance, max_iterations : of the nonlinear iteration; the tolerance is on the residual,
        relative to the largest force.

    Raises
    ------
    MechanismError, InstabilityError, ConvergenceError : each names the nodes and directions. In a
        nonlinear analysis, a mechanism that no load drives is held and gets a warning.
    CapacityError : if the soil cannot carry the loads. It names the pile.
    """
    system = system_of(model, about, start)
    cases = loads if isinstance(loads, Mapping) else {None: loads}
    nonlinear = is_nonlinear(system, nonlinear, about)
    if not (nonlinear or isinstance(about, State)):
        system = with_strains(system, ())
    loadings = {
        name: Loading(
            with_strains(system, case) if nonlinear else system, case, nonlinear=nonlinear
        )
        for name, case in cases.items()
    }
    states = {}
    if nonlinear:
        for name, loading in loadings.items():
            states[name] = find_equilibrium(
                loading,
                None if start is None else shape_of(loading.system, start),
                tolerance=checks.positive("tolerance", tolerance),
                max_iterations=checks.whole("max_iterations", max_iterations),
            )
            warn_of_munk_moment(states[name].linearised(symmetric=False), currents_in(cases[name]))
        review_soil(states)
        review_neutral([state.linearised(symmetric=False).stability() for state in states.values()])
    else:
        still = held_base(system, about)
        for name, loading in loadings.items():
            base = in_wind(still, winds_in(cases[name]), damped=False)
            if (stability := base.stability()) is not still.stability():
                stability.require_held()
            states[name] = solve_linear(base, stability, loading)
            review_first_order(states[name], base, stability)
            solution = states[name].solution
            review([FrameRanges(solution, "in this linear solution", loading.water)], STATIC)
            warn_of_munk_moment(base, currents_in(cases[name]))
    for name, case in cases.items():
        warn_if_repeated(about, case)
        own = loadings[name].span_loads("static")
        keep_span_loads(states[name].solution, own, span_loads_of(about, 1))
        states[name].flows = (*getattr(about, "flows", ()), *flows_in(case))
    return states if isinstance(loads, Mapping) else states[None]


def held_base(system: System, about: About) -> Linearisation:
    """The matrices of a linear static analysis, in which no mechanism may be left."""
    base = linearise(system, about, symmetric=False)
    stability = base.stability()
    if stability.singular and not base.balanced:
        raise MechanismError(
            f"the model is a mechanism: {stability.looseness}; or, if it hangs or tension "
            "holds it, solve with nonlinear=True"
        )
    stability.require_held()
    return base


def shape_of(system: System, state: State) -> Configuration:
    """The displacements of `state`, which may be that of a scenario with the same nodes."""
    if not isinstance(state, State):
        raise ModelError(f"start is {state!r}; give a state from solvers.static")
    theirs, ours = state.mesh.nodes, system.mesh.nodes
    if theirs is not ours and [n.model_id for n in theirs] != [n.model_id for n in ours]:
        raise ModelError("start= is a state of a model with other nodes; solve this one first")
    return system.dofs.shape(state.displacement())


def solve_linear(base: Linearisation, stability: Stability, loading: Loading) -> State:
    """The state in which K u balances the `loading`, and what `base` has left unbalanced."""
    system, u = base.system, base.shape.u
    dofs, values = system.dofs, loading.forces.static(u)
    loads = loading.reduced(base.shape) @ values
    dofs.check_carried(loads)
    motion = base.imposed + loading.support_shapes @ loading.supports.static(u)
    loads = loads - base.net - base.times(base.tangent_blocks, motion[:, None])[:, 0]
    motion[dofs.free] = stability.settle(base.tangent, loads[dofs.free])
    if not np.isfinite(motion).all():
        raise ModelError("the displacements overflow; check the sizes of loads and stiffnesses")
    pattern = loading.forces.pattern
    if base.load_blocks is not None:  # what the state's own loads gain is one more load
        gain = sparse.csc_array(base.load_change(motion)[:, None])
        pattern, values = sparse.hstack([pattern, gain], format="csc"), np.append(values, 1.0)
    solution = LinearSolution(base, [motion[None]], pattern, values[None], total=True)
    nodal = base.nodal_loads + (pattern @ values)[: u.size]
    return State(solution, base.shape, nodal, load_blocks=base.load_blocks)


def review_soil(states: Mapping[Any, State]) -> None:
    """Warn, once for all load cases, of a pile that has reached its capacity."""
    for name, state in states.items():
        if overload := overload_of(state.mesh, state.solution.geometry):
            return overload.report("" if name is None else f" in case {name!r}")


def review_neutral(stabilities: list[Stability]) -> None:
    """Name, once for all load cases, a motion that nothing resists and no load drives."""
    for stability in stabilities:
        stability.warn_if_ill_conditioned()
    if neutral := next((stability for stability in stabilities if stability.singular), None):
        outcome = "or nearly so" if neutral.slews else "and was held where it was"
        warn(f"an unloaded motion is neutral, {outcome}: {neutral.looseness}")
