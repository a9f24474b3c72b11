"""The load cases that a design must survive, and their analysis."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fem import checks
from fem.assembly.element import Element
from fem.assessment.criteria import Criteria
from fem.assessment.demand import Demand
from fem.assessment.fatigue import life_shares
from fem.assessment.frame import SpectralDemand, TubularFrame
from fem.assessment.tubes import is_tube
from fem.assessment.verdict import Assessment
from fem.errors import MechanismError, ModelError, muted
from fem.loads import signals
from fem.loads.applied import Combination, DistributedLoad, NodalLoad, flatten, weight_factor
from fem.loads.histories import LoadHistory
from fem.loads.temperature import Temperature
from fem.loads.winch import Winch
from fem.model import Model
from fem.results.state import State
from fem.sea.environment.sea_state import SeaState
from fem.sea.steady import Current, Wind
from fem.structure.damping import Damping
from solvers.frequency_domain.spectral import spectral
from solvers.parallel.sweep import SKIPPED, SweepError, run_cases
from solvers.statics.static import static
from solvers.time_domain.newmark import newmark

_FIRST = 1  # messages number the cases as the tables of an assessment do


@dataclass(frozen=True, eq=False, repr=False)
class DesignCase:
    """Loads that act together: statically, or in a time history if `duration` is given.

    Parameters
    ----------
    loads : or a sea state, alone or in a list with currents and winds. That is a case for fatigue
        alone, solved by `spectral` and Dirlik's method. `MixedSea((state, heading_deg))` turns it.
    dt, duration, damping : as in `newmark`. A sea state takes only the damping.
    discard : s at the start of the history that are left out of the checks. The history starts
        in equilibrium under each `LoadHistory` at t = 0, and with a `discard` or a `probability`
        also under the nodal and distributed loads, currents and winds. Waves need their `ramp`.
    probability : the share of the design life spent in this case, for fatigue.
    strength : False leaves a fatigue case out of the checks of strength, which under a code
        belong to factored loads. It then runs up to three times faster.
    add, remove : elements that only this case has or lacks, such as a turning rotor's dashpot
        or a broken brace. Buckling lengths follow them.
    nonlinear : as in `newmark`. False linearises soil and lines, which speeds up a fatigue case.
    """

    loads: Any
    _: KW_ONLY
    name: str | None = None
    dt: float | None = None
    duration: float | None = None
    damping: Damping = None
    discard: float = 0.0
    probability: float = 0.0
    add: Sequence[Element] = ()
    remove: Sequence[Element] = ()
    nonlinear: bool | None = None
    strength: bool = True

    def __post_init__(self) -> None:
        checks.non_negative(f"the probability of {self}", self.probability)
        if not (self.strength or self.probability):
            raise ModelError(f"{self} checks nothing; give it a probability, or strength=True")
        if tube := next(filter(is_tube, self.add), None):
            raise ModelError(
                f"{self} adds {tube}, which would go unchecked; put it in the model, and remove "
                "it from the other cases"
            )
        if self.probability and (tube := next(filter(is_tube, self.remove), None)):
            raise ModelError(
                f"{self} removes {tube}, which changes the SCFs of its joints; for fatigue, "
                "assess model.without(...) on its own"
            )
        if seas := _seas_and_flows(self)[0]:
            self._check_spectral(seas)
            return
        if self.duration is None:
            timed = self.dt or self.damping or self.discard or self.probability
            if timed or self.nonlinear is not None:
                raise ModelError(f"{self} is static; give it a duration to make it a time history")
            return
        step = checks.positive(f"dt of {self}", self.dt)
        end = checks.positive(f"the duration of {self}", self.duration)
        if checks.non_negative(f"discard of {self}", self.discard) + 2 * step > end:
            raise ModelError(f"{self} discards all of its {end:g} s; lengthen its duration")

    def _check_spectral(self, seas: Sequence[SeaState]) -> None:
        if len(seas) > 1:
            raise ModelError(
                f"{self} has {len(seas)} sea states; give each a case of its own, or join those "
                "that act at once in a MixedSea"
            )
        if self.dt or self.duration or self.discard or self.nonlinear:
            raise ModelError(
                f"{self} has a sea state, which is solved by linear spectra; for a time history, "
                "give IrregularWaves(sea_state, duration=...)"
            )
        if not self.probability:
            raise ModelError(
                f"{self} has a sea state, which gives fatigue alone; give it a probability above 0"
            )

    def __repr__(self) -> str:
        return "a design case" if self.name is None else f"design case {self.name!r}"


def _seas_and_flows(case: DesignCase) -> tuple[list[SeaState], list[Any]]:
    """The sea states among the loads of a case, and all the rest."""
    loads = case.loads if isinstance(case.loads, list | tuple) else [case.loads]
    seas = [load for load in loads if isinstance(load, SeaState)]
    return seas, [load for load in loads if not isinstance(load, SeaState)]


def assess(
    model: Model,
    cases: Sequence[DesignCase] | Mapping[Any, State],
    criteria: Criteria,
    *,
    workers: int | None = 1,
    client: Any = None,
    progress: bool | None = None,
) -> Assessment:
    """Run the design `cases`, and check every round member and joint by the `criteria`.

    No history is stored, so the cases may be long. `workers`, `client` and `progress` are those
    of `sweep`. The cases may also be the dict of states that `static` has returned.
    """
    frame = TubularFrame(model, criteria)
    if isinstance(cases, Mapping):
        return frame.assess(cases)
    demands = analyse(frame, cases, workers=workers, client=client, progress=progress)
    return verdict(frame, cases, demands)


def checked(cases: Any) -> Sequence[DesignCase]:
    """Return `cases` if they are a list of design cases whose probabilities fit in one life."""
    if not (isinstance(cases, Sequence) and cases and all(type(c) is DesignCase for c in cases)):
        raise ModelError("give the cases as a list such as [DesignCase(loads)]")
    life_shares([case.probability for case in cases])
    return cases


def analyse(
    frame: TubularFrame, cases: Sequence[DesignCase], *, keep_forces: bool = False, **options: Any
) -> list[Demand | SpectralDemand]:
    """Return what each case asks of the frame. `options` go to `sweep`."""
    checked(cases)
    shared = {
        n: c for n, c in enumerate(cases) if not (c.duration or c.probability or c.add or c.remove)
    }
    in_parallel = options.get("workers") != 1 or options.get("client") is not None
    done: dict[int, Demand] = {}
    if len(shared) > 1 and not (in_parallel and frame.model.mesh().nonlinear):
        # These share one factorisation, which is more than workers would gain.
        with suppress(Exception):  # the sweep then finds which cases fail, and finishes the others
            done = _together(frame, shared)
    if len(done) == len(cases):
        return list(done.values())
    rest: list[Any] = [SKIPPED if n in done else case for n, case in enumerate(cases)]
    try:
        found = run_cases(partial(_run, frame, keep_forces), rest, first=_FIRST, **options)
    except SweepError as error:
        results = [done.get(n, result) for n, result in enumerate(error.results)]
        raise SweepError(results, error.failures, _FIRST) from None
    return [done.get(n, result) for n, result in enumerate(found)]


def _together(frame: TubularFrame, cases: dict[int, DesignCase]) -> dict[int, Demand]:
    states = static(frame.model, {_FIRST + n: case.loads for n, case in cases.items()})
    named = [(case.name, states[_FIRST + n]) for n, case in cases.items()]
    return dict(zip(cases, frame.static_demands(named), strict=True))


def verdict(
    frame: TubularFrame, cases: Sequence[DesignCase], demands: Sequence[Demand | SpectralDemand]
) -> Assessment:
    """Return the assessment of the analysed cases."""
    pairs = zip(cases, demands, strict=True)
    return frame.assess(*((case.probability, d) if case.probability else d for case, d in pairs))


def _run(frame: TubularFrame, keep_forces: bool, case: DesignCase) -> Demand | SpectralDemand:
    model = frame.model.without(*case.remove)
    for element in case.add:
        model.add(replace(element))
    seas, flows = _seas_and_flows(case)
    if seas:
        (found,) = frame.spectral_demands(
            spectral(model, seas[0], flows=flows, damping=case.damping)
        )
        return replace(found, name=case.name or found.name)
    demand = frame.demand(
        fatigue=bool(case.probability),
        lost=case.remove,
        discard=case.discard,
        keep_forces=keep_forces,
        name=case.name,
        strength=case.strength,
    )
    if case.dt is None or case.duration is None:
        demand(static(model, case.loads))
    else:
        newmark(
            model,
            case.loads,
            dt=case.dt,
            duration=case.duration,
            damping=case.damping,
            start=_start(model, case),
            nonlinear=case.nonlinear,
            record=[],
            observer=demand,
            progress=False,
        )
    return demand


def _start(model: Model, case: DesignCase) -> State | None:
    """The equilibrium under the loads that have acted since before t = 0, if there are any.

    Applied as a step, a rotor's mean thrust would ring for minutes, and count as fatigue.
    """
    stationary = bool(case.discard or case.probability)  # otherwise the step may be the event
    acting: list[tuple[float, Any]] = []
    strains = []
    for factor, load in flatten(case.loads):
        if isinstance(load, LoadHistory):
            first = np.array([np.interp(0.0, load.time, column) for column in load.values.T])
            acting.append((factor * first.any(), NodalLoad(load.node, first[:3], first[3:])))
        elif stationary and isinstance(load, NodalLoad | DistributedLoad):
            acting.append((factor * signals.sample(load.history, np.zeros(1), load)[0], load))
        elif stationary and isinstance(load, Current | Wind) and not load.ramp:
            acting.append((factor, load))
        elif isinstance(load, Temperature | Winch):
            strains.append((factor, load))
    if not any(factor for factor, _ in acting):
        return None
    loads = Combination(*acting, *strains, weight_factor=weight_factor(case.loads))
    # The run judges its own range, and a model that is free to drift has no equilibrium.
    with muted(), suppress(MechanismError):
        return static(model, loads, nonlinear=case.nonlinear)
    return None
