"""Time histories by Newmark's method."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.assembly.element import Element
from fem.assessment.demand import Demand
from fem.errors import ModelError
from fem.loading import Loading
from fem.loads.applied import Loads
from fem.model import Model
from fem.progress import Progress
from fem.results.history import History, Recording
from fem.results.span_loads import keep_span_loads
from fem.results.state import State
from fem.sea.drift.scattering import warn_of_scattering_in
from fem.sea.panels.munk import warn_of_munk_moment
from fem.sea.wave_base import design_crests
from fem.sea.wind.aeroelastic import in_wind
from fem.structure.damping import Damping
from fem.structure.node import Node
from solvers.diagnostics import (
    warn_if_other_theory,
    warn_if_periodic,
    warn_if_repeated,
)
from solvers.modal.matrices import viscous
from solvers.statics.configuration import (
    About,
    currents_in,
    flows_in,
    is_nonlinear,
    linearise_whole,
    span_loads_of,
    system_of,
    winds_in,
    with_strains,
)
from solvers.statics.first_order import warn_if_tension_left_out
from solvers.statics.restating import restated
from solvers.time_domain.continuation import checkpoint_of, continued, resume
from solvers.time_domain.initial import Start, with_flows_of
from solvers.time_domain.linear import LinearStepper
from solvers.time_domain.nonlinear import NonlinearStepper
from solvers.time_domain.scheme import Scheme, Stepper
from solvers.time_domain.short_waves import warn_of_short_waves
from solvers.time_domain.spread_seas import warn_of_few_components


def newmark(
    model: Model,
    loads: Loads = (),
    *,
    dt: float,
    duration: float,
    damping: Damping = None,
    record: Iterable[Node | Element] | None = None,
    record_every: int = 1,
    observer: Callable[[History], object] | None = None,
    start: State | History | str | None = None,
    displacement: Mapping[Node, ArrayLike] | None = None,
    velocity: Mapping[Node, ArrayLike] | None = None,
    nonlinear: bool | None = None,
    about: About = None,
    hht_alpha: float = 0.0,
    tolerance: float = 1e-6,
    progress: bool | None = None,
) -> History:
    """Integrate the motion from t = 0 to `duration` in steps of `dt`, both in s.

    The scheme is average acceleration (β = ¼, γ = ½): unconditionally stable, and free of
    numerical damping unless `hht_alpha` is set. A nonlinear run cuts a step that fails, and changes
    to the generalised-α method if stiff members start to ring. While a cable is slack it takes
    backward differences (BDF2), which gain no energy in a snap. All are of second order.

    Parameters
    ----------
    damping : `Rayleigh`, `ModalDamping` or a list of them; dashpots and the water always act.
    record : the nodes and elements to keep; by default all. A node keeps its motion and its
        reaction, an element its forces.
    record_every : keep every n-th step.
    observer : called with a `History` of each block of steps in turn, which answers for every
        node and element. It reduces a long run (to damage, say) without storing it.
    start : a state to set out from at rest, or "drawn". By default the equilibrium under weight,
        buoyancy, pretension and temperature. A state's loads are gone unless they are in `loads`.
        Or a history, saved or not, to go on from for a further `duration`: the time runs on, and
        the first row is the step after its last. Give the same `dt`, loads, damping and `about`.
    displacement, velocity : (6,) by node, added to the start. In a model with a sea or a cable the
        other nodes follow a displacement statically, and likewise supports that start off zero.
    nonlinear, about : as in `static`. Linearised about a state, its loads stay on.
    hht_alpha : Hilber, Hughes and Taylor's α, from −1/3 to 0; −0.05 damps what dt cannot resolve.
    tolerance : of the iteration in a step, relative to the motion in the energy norm.
        Forces balance to 100 times that share of the largest.
    progress : show a bar on stderr; by default only for a long run in a terminal.
    """
    scheme = Scheme.checked(dt, duration, hht_alpha, tolerance)
    if observer is not None and not callable(observer):
        raise ModelError(f"the observer is {observer!r}; give a function that takes a History")
    every = checks.whole("record_every", record_every)
    checkpoint, first = None, 0
    if isinstance(start, History):
        given = {"displacement": displacement, "velocity": velocity, "nonlinear": nonlinear}
        checkpoint = continued(start, model, scheme, **given)
        first, nonlinear = checkpoint["step"] + 1, checkpoint["nonlinear"]
        scheme = scheme._replace(steps=checkpoint["step"] + scheme.steps)
    limits.check_size("the number of steps", scheme.steps, limits.STEPS, "raise dt")
    system = system_of(model, about, start)
    nonlinear = is_nonlinear(system, nonlinear, about)
    if not isinstance(about, State):
        system = with_strains(system, loads if nonlinear else (), scheme.dt, scheme.steps)
    kept = np.arange(first + -first % every, scheme.steps + 1, every)
    if not len(kept):
        raise ModelError(f"record_every={every} keeps none of the steps of this run; lower it")
    recording = Recording(system, record, len(kept))
    warn_if_repeated(about, loads)
    discarded = observer._discard if isinstance(observer, Demand) else 0.0
    warn_if_periodic(loads, scheme.steps * scheme.dt, discarded)
    base = None if nonlinear else linearise_whole(system, about)
    base = base and in_wind(base, winds_in(loads), damped=False)
    loads = loads if base is None else with_flows_of(about, base, loads)
    loading, total = Loading(system, loads, in_time=True, nonlinear=nonlinear), viscous(damping)
    warn_if_tension_left_out(start, base)
    start = restated(start, system, base) if isinstance(start, State) else start
    warn_if_other_theory(start, about, nonlinear)
    begin = Start(system, start, displacement, velocity, loading.replays)
    stepper: Stepper
    if base is None:
        stepper = NonlinearStepper(scheme, loading, total, begin)
    elif loading.breakages:
        raise ModelError("a Breakage changes the stiffness; solve with nonlinear=True")
    else:
        stepper = LinearStepper(scheme, loading, total, begin, base)
    if checkpoint is not None:
        resume(stepper, checkpoint)
    else:
        warn_of_short_waves(stepper.base, loads, total, scheme.dt)
        warn_of_few_components(system.mesh, loads)
        known = [*getattr(about, "flows", ()), *getattr(start, "flows", ())]  # statics has warned
        warn_of_munk_moment(stepper.base, [own for own in currents_in(loads) if own not in known])
        if nonlinear:
            warn_of_scattering_in(stepper.base, flows_in(loads))
    crests = design_crests(flows_in(loads))
    with Progress(scheme.steps + 1 - first, "time steps", show=progress) as bar:
        while first <= scheme.steps:
            steps = stepper.block_from(first)
            first += len(steps)
            solution = stepper.run(steps)
            own = loading.span_loads(scheme.dt * steps)
            keep_span_loads(solution, own, span_loads_of(about, len(steps)))
            recording.keep(solution, np.flatnonzero(steps % every == 0))
            if observer is not None:
                observer(History(scheme.dt * steps, solution, crests=crests))
            del solution  # the next block takes its memory
            bar.advance(len(steps))
    return History(scheme.dt * kept, recording, checkpoint_of(stepper), crests)
