"""Warnings for loads and starts that an analysis accepts, but cannot treat rightly."""

import numpy as np

from fem.assembly.line_batch import LineBatch
from fem.assembly.linearisation import Linearisation
from fem.errors import warn
from fem.loading import Loading
from fem.loads.applied import DistributedLoad, Loads, NodalLoad, flatten
from fem.loads.temperature import repeated_temperature
from fem.results.finite_solution import FiniteSolution
from fem.results.solution import LinearSolution
from fem.results.state import State
from fem.sea.mean_drift import repeated_drift
from fem.sea.steady import Wind
from fem.sea.waves import IrregularWaves
from solvers.statics.configuration import About, flows_in, steady_flows_of

_SMALL_TURN = 2e-3  # rad; linear theory stretches a turned member by half its square
_FALSE_SHARE = 0.2  # of the largest force in members of a kind
_LEAD_IN = 1.1  # a run may outlast its sea or gusts by this factor, to let the start die away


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
    mesh = base.system.mesh
    if not isinstance(start, State) or start.mesh.signature != mesh.signature:
        return  # the forces of a scenario do differ
    if not (isinstance(start.solution, FiniteSolution) and base.balanced):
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
    """Warn of any of the `loads` that would count twice: one that the state `about` is under, and
    that so stays on, or a mean drift beside its own waves."""
    if repeated_drift(flows_in(loads), flows_in(loads)):
        warn("the waves bring their own mean drift, which MeanDrift adds again; leave that out")
    if isinstance(about, State) and (load := _carried(about, loads)):
        warn(
            f"the state in about= is under {load} already, which stays on, and these loads add it "
            "again; to count it once, leave it out of one of them"
        )


def _carried(state: State, loads: Loads) -> str | None:
    """The first of the `loads` that `state` is under. Any flow of the same kind counts, since drag
    does not add up."""
    if warming := repeated_temperature(state.mesh, loads):
        return str(warming)
    for factor, load in flatten(loads):
        if flows_in([load]):
            if any(type(load) is type(flow) for flow in state.flows):
                return f"a {type(load).__name__}"
        elif getattr(load, "history", None) is None and _bears(state, factor, load):
            return str(load)
    return None


def _bears(state: State, factor: float, load: object) -> bool:
    """Whether `state` has just this `load`, times `factor`, where that acts. A state keeps no list
    of its loads, so this reads its forces."""
    if not isinstance(load, NodalLoad | DistributedLoad):
        return False
    base = state.linearised(symmetric=False)
    mesh, u = base.system.mesh, base.shape.u
    given = factor * Loading(base.system, load).forces.on_slots(u)
    if isinstance(load, NodalLoad):
        given, found = given[: u.size], base.nodal_loads
    else:  # what a cell's end forces leave over, beyond its own weight
        batch, cells = mesh.locate(load.element)
        ends = [mesh.part(own, batch) for own in (given, base.slot_forces)]
        ends[1] = batch.force(u) - ends[1]
        given, found = (own[cells].reshape(len(cells), 2, -1)[..., :3].sum(axis=1) for own in ends)
    loaded = np.abs(given) > 1e-9 * np.abs(given).max()
    return bool(loaded.any() and np.allclose(found[loaded], given[loaded], rtol=1e-3, atol=0))


def warn_if_periodic(loads: Loads, length: float, discarded: float) -> None:
    """Warn if a sea or gusts repeat in a run of this `length`, less the start that is `discarded`.

    Both are in s.
    """
    lasts = f"the run lasts {length:g} s"
    if discarded:
        lasts += f", of which {length - discarded:g} s count"
    period: float | None
    for flow in flows_in(loads):
        if isinstance(flow, IrregularWaves):
            period, subject, cure = flow.duration, "sea repeats", "IrregularWaves that duration"
        elif isinstance(flow, Wind) and flow.turbulence is not None:
            period, subject = flow.turbulence.duration, "gusts repeat"
            cure = "Turbulence that duration, or none"
        else:
            continue
        if period is not None and length - discarded > _LEAD_IN * period:
            warn(f"the {subject} after {period:g} s, and {lasts}; give {cure}")


def warn_if_stilled(about: About, loads: Loads) -> None:
    """Warn of a current or wind that holds the state `about`, but is missing from `loads`."""
    given = {type(load) for _, load in flatten(loads)}
    for flow in steady_flows_of(about):
        if np.any(flow.speed) and type(flow) not in given:
            gusts = ", and so are its gusts" if getattr(flow, "turbulence", None) else ""
            warn(
                f"the state in about= is under a {type(flow).__name__}, whose drag would damp the "
                f"motion but is left out{gusts}; give it again, in flows= or among the loads"
            )
            return
