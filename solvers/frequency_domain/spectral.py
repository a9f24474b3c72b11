"""The statistics of the response to irregular seas and gusts, in the frequency domain."""

import math
import operator
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import reduce
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.stability import describe_motion
from fem.errors import ModelError, muted, warn
from fem.loads.applied import Loads, flatten
from fem.loads.winch import Winch
from fem.model import Model
from fem.numerics.arrays import Array
from fem.progress import track
from fem.results.range_checks import review_spectra
from fem.results.spectra import Spectra
from fem.results.spectrum import WAVES
from fem.results.state import State
from fem.sea.drift.placed import check_tables
from fem.sea.drift.scattering import warn_of_scattering
from fem.sea.environment.airy import wavenumber
from fem.sea.environment.sea_state import SeaState, checked_state, headings
from fem.sea.mean_drift import MeanDrift
from fem.sea.steady import Current, Wind
from fem.sea.waves import check_sea_states
from fem.structure.damping import Damping
from solvers.diagnostics import warn_if_repeated, warn_if_stilled
from solvers.frequency_domain.bands import Band
from solvers.frequency_domain.buffeting import buffet
from solvers.frequency_domain.drag_iteration import fluids_about
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness
from solvers.frequency_domain.flutter import check_flutter
from solvers.frequency_domain.mean_position import Mean, Position
from solvers.frequency_domain.rao import Fluids, steady_flows, wet_system
from solvers.frequency_domain.resolution import SHARP, UNRESOLVED, Review
from solvers.frequency_domain.sea_states import SeaResponse
from solvers.frequency_domain.wave_grid import WaveGrid, given_grid, resolved_by
from solvers.statics.configuration import (
    About,
    flows_in,
    linearise_whole,
    steady_flows_of,
    system_of,
)

_REFINEMENTS = 8
_SCOUTS = 15  # directions that find the range of frequencies, and the directions that it needs


def spectral(
    model: Model,
    sea_state: SeaState | Iterable[SeaState] | None,
    *,
    heading_deg: float = 0.0,
    flows: Loads = (),
    mean_loads: Loads = (),
    damping: Damping = None,
    frequencies: ArrayLike | None = None,
    directions: int | None = None,
    about: About = None,
    modes: int | None = None,
) -> Spectra:
    """Return the spectra of all motions and forces, |RAO|² times the spectrum of the waves.

    The slow response to second-order tables, and to the drag of wave groups in a current and in the
    splash zone, is added to them. So is that to the gusts of a turbulent wind among the `flows`.
    Drag and the seabed's friction are replaced by the linear damping that fits them best in the
    mean square, for all together. That depends on the motion, so it is iterated for each sea state;
    so is the mean position, where the waves shift it. A wind past flutter or divergence is refused.

    Parameters
    ----------
    sea_state : a `Jonswap`, `TabulatedSpectrum`, `MixedSea` or `VaryingSea`; or a list of them,
        such as the cells of a scatter diagram. Those of the same headings and spreading share RAOs.
        None gives the response to gusts alone, and needs no sea.
    heading_deg : the mean direction of travel, from +x towards +y.
    mean_loads : static loads that shift the mean position too, such as a rotor's thrust or the
        tension of a riser. Any model is then linearised there. They add to those of `about`.
    frequencies : (n,) Hz, ascending, of the waves. By default they cover the spectrum's
        `omega_range`, as far as any panel coefficients do. They are refined around sharp
        resonances, and extended until motions, accelerations and forces have died away.
    directions : how many stand for a short-crested sea; by default more for a longer structure,
        and for one that responds to shorter waves. Too few give a warning.
    about : as in `steady_state`. By default a model with cables, bars or pontoons is linearised
        about its mean position in each sea state.
    flows, damping, modes : as in `rao`.
    """
    if sea_state is None:
        if frequencies is not None or directions is not None or heading_deg:
            raise ModelError(
                "heading_deg, frequencies and directions are those of the waves; give the Wind its "
                "heading_deg, and its Turbulence a band"
            )
        return _gusts_alone(model, steady_flows(flows), mean_loads, damping, about, modes)
    states = _sea_states(sea_state)
    heading = headings(checks.finite("heading_deg", heading_deg))[0]
    steady = steady_flows(flows)
    system, loads = wet_system(model, steady, about), [*steady, *_mean_loads(mean_loads)]
    harmonic = DynamicStiffness(linearise_whole(system, about, loads), damping, modes)
    exposed = fluids_about(harmonic.base, [])[0]
    check_sea_states(states, *exposed.field.water)
    if (given := None if frequencies is None else given_grid(frequencies, states)) is None:
        exposed.known_range(states)

    mean = _mean(harmonic, about, loads)
    solved: list[tuple[list[SeaResponse], list[WaveGrid]]] = []
    entries: dict[int, SeaResponse] = {}
    for numbers in _by_kind(states):
        alike = [states[number] for number in numbers]
        grids = [
            WaveGrid.of(exposed, [s._systems[n][0] for s in alike], own.heading, given, directions)
            for n, own in enumerate(alike[0]._directions(heading, 1))
        ]
        with muted() if solved else nullcontext():
            position = Position(harmonic, steady, resolved_by(grids))
        if position.fluids.drag or exposed.second_order:
            seas = [_in_sea(position, mean, s, heading, grids) for s in track(alike, "sea states")]
        else:
            seas = [SeaResponse(position, mean, alike, grids)]
        solved.append((seas, _solve(seas, grids)))
        entries |= dict(zip(numbers, cycle(seas)))

    seas = [entries[number] for number in range(len(states))]
    if isinstance(about, State):
        _check_offset(seas, about)
    _check_resolution(solved)
    _check(seas, states, heading, steady or steady_flows_of(about))
    result = _spectra(seas, states, many=not isinstance(sea_state, SeaState))
    return review_spectra(result)


def _by_kind(states: list[SeaState]) -> list[list[int]]:
    """The numbers of the `states` that share their RAOs in a linear model."""
    groups: dict[Any, list[int]] = {}
    for number, state in enumerate(states):
        kind = tuple((system._kind, turn) for system, turn in state._systems)
        groups.setdefault(kind, []).append(number)
    return list(groups.values())


def _spectra(seas: list[SeaResponse], states: list[SeaState], *, many: bool) -> Spectra:
    """The result of the `seas`, one for each of the `states`."""
    sources = {sea: sea.solved() for sea in dict.fromkeys(seas)}
    seas = seas[:1] if len(sources) == 1 else seas
    waves, others = [sources[sea][0] for sea in seas], [sources[sea][1:] for sea in seas]
    omega = np.unique(np.concatenate([band.omega for sea in sources for band in sea.waves]))
    exposed, means = seas[0].position.fluids.exposed, [sea.mean for sea in seas]
    slender = math.sqrt(exposed.field.water[1] * exposed.greatest_wavenumber())
    return Spectra(waves, omega, states, waves[0].shares, many, others, means, slender)


def _gusts_alone(
    model: Model,
    steady: list[Current | Wind],
    mean_loads: Loads,
    damping: Damping,
    about: About,
    modes: int | None,
) -> Spectra:
    if not any(isinstance(flow, Wind) and flow.turbulence and flow.speed for flow in steady):
        raise ModelError(
            "without a sea state only gusts load the structure; give flows=[Wind(speed, "
            "turbulence=Turbulence(...))]"
        )
    system, loads = system_of(model, about), [*steady, *_mean_loads(mean_loads)]
    warn_if_stilled(about, steady)
    harmonic = DynamicStiffness(linearise_whole(system, about, loads), damping, modes)
    check_flutter(harmonic, steady)
    if (gusts := (fluids := Fluids(harmonic, steady, None)).gusts) is None:
        raise ModelError(
            "the gusts load nothing in this model; check that it reaches above the surface, and "
            "that its members have aero= or a diameter, and its pontoons a drag area"
        )
    band, drag = buffet(harmonic, fluids, gusts)
    harmonic.check_range(band.omega)
    _check_peak(band, band.review().excess)
    others, means = [[band.solved(drag)]], [_mean(harmonic, about, loads)]
    return review_spectra(Spectra([], band.omega, [], np.empty(0), False, others, means))


def _reviews(seas: list[SeaResponse]) -> list[Review]:
    """For each wave system, the worst of the `seas`."""
    each = [[sea.review(band) for band in sea.waves] for sea in seas]
    return [reduce(Review.worse, reviews) for reviews in zip(*each, strict=True)]


def _solve(seas: list[SeaResponse], grids: list[WaveGrid]) -> list[WaveGrid]:
    """Solve the `seas` on ever more frequencies and directions, and return the last of those."""

    def improved(slack: float, *, refine: bool) -> list[WaveGrid]:
        pairs = zip(grids, _reviews(seas), strict=True)
        return [grid.improved(review, slack, refine=refine) for grid, review in pairs]

    def sample(own: list[WaveGrid], scouting: bool = False) -> None:
        for sea in track(seas, "sea states"):
            if not scouting:
                sea.resolve(resolved_by(own))
            sea.sample(own, scouting=scouting)
        for band in seas[0].waves:
            if band.sweep.keeps_raos:
                band.sweep.check_size(len(seas))

    def ends(own: list[WaveGrid]) -> list[float]:
        return [grid.omega[-1] for grid in own]

    # The range decides where the load points lie, so it is found first, on few directions.
    scouts = [min(grid.directions, _SCOUTS) for grid in grids]
    while grids[0].highest is not None:
        few = [grid._replace(directions=n) for grid, n in zip(grids, scouts, strict=True)]
        sample(few, scouting=True)
        earlier, grids = grids, improved(1, refine=False)
        if ends(grids) == ends(earlier):
            break
    sample(grids)
    remaining, settled = _REFINEMENTS, False
    while True:
        # Fitting the drag again changes the spectra a little, which is no reason to start over.
        slack = 2 if settled else 1
        earlier, grids = grids, improved(slack, refine=remaining > 0)
        others = [remaining > 0 and sea.refine_others(slack * SHARP) for sea in seas]
        if any(map(operator.is_not, grids, earlier)) or any(others):
            sample(grids)
            settled = False
            if ends(grids) == ends(earlier):  # extending the range counts as no refinement
                remaining -= 1
        elif settled:
            return grids
        elif not sum(sea.fit_roughly() for sea in track(seas, "sea states")):
            for sea in track(seas, "sea states"):
                sea.settle()
            settled = True


def _mean_loads(given: Loads) -> list[Any]:
    if flows := flows_in(given):
        raise ModelError(
            f"mean_loads holds {flows[0]!r}; put currents and winds in flows=, and leave the "
            "waves' mean drift to spectral"
        )
    if any(isinstance(load, Winch) for _, load in flatten(given)):
        raise ModelError(
            "mean_loads holds a Winch; solve static with the winches and the currents, and give "
            "that state as about="
        )
    return [given] if flatten(given) else []


def _mean(harmonic: DynamicStiffness, about: About, loads: list[Any]) -> Mean:
    """The mean `loads` without those of the waves. A state `about` has its own flows already."""
    base = harmonic.base
    if not isinstance(about, State):
        return Mean(base, about is None and base.balanced, loads)
    carried = {type(flow) for flow in steady_flows_of(about)}
    warn_if_repeated(about, loads := [load for load in loads if type(load) not in carried])
    return Mean(base, False, loads, about.flows)


def _in_sea(
    position: Position, mean: Mean, state: SeaState, heading: float, grids: list[WaveGrid]
) -> SeaResponse:
    """The response to one sea state, about the offset that its mean drift gives."""
    if any(each.table.kind != "sum" for each in position.fluids.exposed.second_order):
        mean = mean.under(MeanDrift(state, heading_deg=math.degrees(heading)))
        position = position.moved(mean)
        mean = replace(mean, about=position.harmonic.base)
    return SeaResponse(position, mean, [state], grids)


def _check(
    seas: list[SeaResponse], states: list[SeaState], heading: float, steady: list[Current | Wind]
) -> None:
    """Give the warnings, once for all `states`; each has its entry of the `seas`."""
    heights = [state.hs for state in states]
    entry = int(np.argmax(heights))
    roughest, calmest = seas[entry], seas[int(np.argmin(heights))]
    for position in dict.fromkeys([roughest.position, calmest.position]):
        check_flutter(position.harmonic, steady)
    harmonic, fluids = roughest.position.harmonic, roughest.position.fluids
    harmonic.check_range(np.array([band.omega[-1] for sea in seas for band in sea.bands]))
    peaks = [2 * np.pi / system.tp for state in states for system, _ in state._systems]
    sea, gravity = fluids.exposed.field.water
    water = sea.depth + sea.tide, gravity

    def felt() -> float:
        return float(wavenumber([max(own.reach_on_bodies() for own in set(seas))], *water)[0])

    fluids.exposed.check_waves(wavenumber(peaks, *water), felt)
    fluids.exposed.check_zones(states)
    angles = np.concatenate([states[first]._headings(heading) for first, *_ in _by_kind(states)])
    check_tables(fluids.exposed.second_order, angles, states)
    warn_of_scattering(harmonic.base, states[entry], heading)
    highest = [pair for pair in zip(seas, states, strict=True) if pair[1].hs == heights[entry]]
    wetting = [sea.wetting(sea.states.index(state)) for sea, state in highest]
    fluids.warn_if_swamped(2 * np.max(wetting, axis=0), "a significant relative motion")


def _check_resolution(solved: list[tuple[list[SeaResponse], list[WaveGrid]]]) -> None:
    """Warn of too few frequencies or directions, for any kind of sea state that was `solved`."""
    _check_peaks([sea for seas, _ in solved for sea in seas], solved[0][1][0])
    needs = [
        (*grid.needs(review), grid)
        for seas, grids in solved
        for grid, review in zip(grids, _reviews(seas), strict=True)
    ]
    needed, reach, grid = max(needs, key=lambda own: own[0] - own[2].directions)
    if needed > grid.directions:
        warn(
            f"{grid.directions} direction(s) are too few for this short-crested sea on a structure "
            f"that is {grid.span:.4g} m across and responds up to {reach / (2 * np.pi):.3g} Hz, so "
            f"its statistics cannot be trusted; give directions={needed} or more, or leave it out"
        )


def _check_offset(seas: list[SeaResponse], about: State) -> None:
    """Warn if a mooring is linearised in a state that is under no mean drift."""
    lacked = any(isinstance(load, MeanDrift) for load in seas[0].mean.loads)
    if lacked and about.mesh.has_lines and MeanDrift not in map(type, about.flows):
        warn(
            "the state in about= lacks the mean drift of the waves, which changes the stiffness of "
            "the lines; solve it with MeanDrift(sea_state), or leave about= out and give other "
            "steady loads as mean_loads="
        )


def _check_peaks(seas: list[SeaResponse], grid: WaveGrid) -> None:
    """Warn of the sharpest peak that is not resolved, or of a motion that drifts away."""
    pairs = [(sea, band) for sea in seas for band in sea.bands]
    sea, band = max(pairs, key=lambda pair: pair[0].review(pair[1]).excess.max())
    _check_peak(band, sea.review(band).excess, given=band in sea.waves and grid.highest is None)


def _check_peak(band: Band, excess: Array, *, given: bool = False) -> None:
    """`given` says that the frequencies of the `band` are the user's."""
    if band.part != WAVES and excess[:3].max() > SHARP and band.drifts():
        place = describe_motion(band.sweep.base.system, band.sweep.base.stability().motion)
        warn(
            f"nothing holds {place} against the slow loads, so the slow part of the motions has no "
            'bound; moor the structure, or take part("waves") of each spectrum'
        )
    elif excess.max() > UNRESOLVED:
        row = int(excess.argmax())
        warn(
            f"the response peaks at {band.omega[row] / (2 * np.pi):.4g} Hz more sharply than the "
            f"frequencies resolve{band.describe_peak(row)}, so the statistics of that motion and "
            "of its forces cannot be trusted; "
            + ("give closer frequencies, or none" if given else "add damping")
        )


def _sea_states(given: Any) -> list[SeaState]:
    states = list(given) if isinstance(given, Iterable) else [given]
    return [checked_state(state) for state in states or [given]]
