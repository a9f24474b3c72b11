"""Warnings for loads and starts that an analysis accepts, but cannot treat rightly."""

import numpy as np

from fem.assembly.element import LineBatch
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.errors import ConvergenceError, InstabilityError, MechanismError, warn
from fem.loading import Loading
from fem.loads.applied import Combination, Loads, factors_weight, flatten
from fem.numerics.arrays import Array
from fem.results.solution import FiniteSolution, LinearSolution
from fem.results.state import State
from fem.sea.steady import Current, Wind
from fem.sea.waves import Waves
from solvers.statics.configuration import About, flows_in
from solvers.statics.equilibrium import find_equilibrium

_SMALL_TURN = 2e-3  # rad; linear theory stretches a turned member by half its square
_SMALL_LEVER = 1.0  # m, at which a moment is weighed against a force
_FALSE_SHARE = 0.2  # of the largest force in members of a kind


def warn_if_jolted(start: object, loads: Loads) -> None:
    """Warn if a time history would apply the extra weight of a combination as a blow."""
    if start is None and factors_weight(loads):
        warn(
            "the run starts in equilibrium under the plain weight, so the rest of weight_factor "
            "strikes at t = 0; give start=solvers.static(model, Combination(weight_factor=...))"
        )


def warn_if_off_draught(state: object, loads: Loads) -> None:
    """Warn if the buoyancy as drawn, which a `weight_factor` scales, is not that of `state`."""
    if not (isinstance(state, State) and state.mesh.sea is not None and factors_weight(loads)):
        return
    mesh, u = state.mesh, state.displacement()
    if not (mesh.nonlinear or isinstance(state.solution, FiniteSolution)):
        return
    lift = moment = 0.0
    for batch in mesh.batches:
        if batch.dofs_per_node == 6 and batch.weight() is not None:
            change = batch.force(u) - batch.drawn_force()
            lift += change[:, 2::6].sum()
            if batch.nodes_per_cell == 1:  # a member's moments are mostly those of its bending
                moment += np.linalg.norm(change[:, 3:5], axis=1).sum()
    if max(abs(lift), moment / _SMALL_LEVER) > 0.02 * mesh.gravity * mesh.mass_and_centre()[0] > 0:
        warn(
            f"weight_factor scales the buoyancy as drawn, which differs by {abs(lift):.3g} N and "
            f"{moment:.3g} N·m from that in equilibrium; draw the model at its draught and trim, "
            "or scale its gravity instead"
        )


def warn_if_other_theory(start: object, about: About, nonlinear: bool) -> None:
    """Warn if a run starts from a bent state whose members would not fit in its own theory."""
    if not isinstance(start, State) or about is not None:
        return
    if isinstance(start.solution, FiniteSolution) == nonlinear or (
        start.mesh.nonlinear and not nonlinear
    ):
        return
    turn = np.abs(start.displacement()[:, 3:]).max()
    if turn > _SMALL_TURN:
        warn(
            f"start= is a {'linear' if nonlinear else 'nonlinear'} state that turns by {turn:.2g} "
            "rad, so this run sets out with false axial forces; solve it with "
            f"nonlinear={nonlinear} too"
        )


def warn_if_overstretched(start: object, base: Linearisation) -> None:
    """Warn if a nonlinear `start` is so far from `base` that linear theory stretches members."""
    if not (
        isinstance(start, State) and isinstance(start.solution, FiniteSolution) and base.balanced
    ):
        return
    mesh = base.system.mesh
    if start.mesh.signature != mesh.signature:  # the forces of a scenario do differ
        return
    motion = (start.displacement() - base.displacement).ravel()[base.system.dofs.dofs]
    linear = LinearSolution(base, [motion[None]], total=True)
    for batch, own in zip(mesh.batches, start.mesh.batches, strict=True):
        if isinstance(batch, LineBatch):
            cells = np.arange(len(batch))
            true = start.solution.forces(own, cells).reshape(len(batch), 2, -1)
            excess = linear.forces(batch, cells).reshape(true.shape) - true
            false = np.abs(excess[:, 1, 0] - excess[:, 0, 0]) / 2
            if false.max() > _FALSE_SHARE * np.abs(true[..., :3]).max() + 1.0:
                warn(
                    "start= is a nonlinear state, so this linear run sets out with a false axial "
                    f"force of {false.max():.3g} N in {batch.elements[batch.owner[false.argmax()]]}"
                    "; solve it with the nonlinear= and about= of the run"
                )
                return


def warn_if_repeated(about: About, loads: Loads) -> None:
    """Warn of a flow that acts twice: in the state that stays loaded, and in `loads`."""
    for flow in flows_in(loads):
        if any(type(flow) is type(other) for other in getattr(about, "flows", ())):
            warn(
                f"the state in about= is under a {type(flow).__name__} already, which stays "
                "on; to count it once, give about= a state without it, and this one as start="
            )


def warn_if_stilled(about: About, loads: Loads) -> None:
    """Warn of a current or wind that holds the state `about`, but is missing from `loads`."""
    given = {type(load) for _, load in flatten(loads)}
    for flow in getattr(about, "flows", ()):
        if isinstance(flow, Current | Wind) and np.any(flow.speed) and type(flow) not in given:
            warn(
                f"the state in about= is under a {type(flow).__name__}, whose drag would damp the "
                "motion but is left out; give it again, in flows= or among the loads"
            )
            return


def warn_if_outgrown(loading: Loading, loads: Loads) -> bool:
    """Warn, and return true, if a static wave would move a float to another waterplane."""
    terms, system, mesh = flatten(loads), loading.system, loading.system.mesh
    rise = sum(abs(factor) * load.reach for factor, load in terms if isinstance(load, Waves))
    if not rise:
        return False
    calm = Combination()
    calm.terms = [term for term in terms if not isinstance(term[1], Waves)]
    try:
        without = Loading(system, calm)
        base = find_equilibrium(without).linearised()
        factor = base.stability().factor
    except (ConvergenceError, InstabilityError, MechanismError):  # the solver will say so
        return False
    shape = base.shape
    total, rest = (each.reduced(shape) @ each.forces.static(shape.u) for each in (loading, without))
    lifted = shape.u.copy()
    lifted[:, 2] += system.dofs.expand(shape, factor.solve((total - rest)[system.dofs.free]))[:, 2]
    change = abs(_waterplane_stiffness(mesh, lifted) - _waterplane_stiffness(mesh, shape.u))
    outgrown = bool(change * rise > 0.05 * mesh.gravity * mesh.mass_and_centre()[0] > 0)
    if outgrown:
        warn(
            f"a static wave of {rise:.3g} m moves the floating parts so far that their waterplane "
            f"in still water changes by {change:.3g} N/m, but its lift is linear; use newmark"
        )
    return outgrown


def _waterplane_stiffness(mesh: Mesh, u: Array) -> float:
    """N/m against a rise of all beams and bodies. Lines are left out for their seabed."""
    tangents = (batch.tangent(u) for batch in mesh.batches if batch.dofs_per_node == 6)
    return sum(cells[:, 2::6, 2::6].sum() for cells in tangents if cells is not None)
