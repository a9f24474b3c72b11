"""Strength and fatigue checks of any model of tubes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assessment.code_checks import CodeChecks, JointChecks, MemberChecks, worst_by_case
from fem.assessment.criteria import Criteria
from fem.assessment.demand import Demand, station_forces
from fem.assessment.fatigue import MOMENTS, YEAR, damage_rate, life_shares, stress_moments
from fem.assessment.joints import JointFinder
from fem.assessment.members import euler_load
from fem.assessment.scf import SPOTS
from fem.assessment.tubes import POINTS, Sizes, Tubes
from fem.assessment.verdict import Assessment, Outcome, review
from fem.assessment.welds import Welds
from fem.errors import ModelError
from fem.model import Model
from fem.numerics.arrays import Array, Indices
from fem.numerics.quadrature import trapezoid_weights
from fem.output.table import Table, Tabular
from fem.results.base import Result
from fem.results.drag_peaks import fatigue_share, owed_to_drag, warn_of_fatigue
from fem.results.gains import Gains
from fem.results.response import Response
from fem.results.sources import SourceResponse
from fem.results.spectra import Spectra, Term
from fem.results.spectrum import WAVES, ResponseSpectrum
from fem.results.state import State
from fem.results.touchdown import warn_of_touchdown_in_seas, warn_of_touchdown_under
from fem.structure.section import tube_properties


@dataclass(frozen=True, eq=False)
class SpectralDemand:
    """The damage a second, (spots,), that a stationary Gaussian load does to `tubes`.

    `force_moments`, (4, stations, 3, 3), are the spectral `MOMENTS` of N, My and Mz with one
    another at the welds. They keep the phases, so sizing can find the stresses of other tubes.
    `drag`, (spots,), is the share of each stress's variance that drag drives.
    """

    tubes: Tubes
    rate: Array
    name: Any = None
    force_moments: Array | None = None
    drag: Array | None = None


_Case = tuple[float | None, Demand | SpectralDemand]
"""The probability of a load case, if it counts for fatigue, and what it asks of the frame."""


class TubularFrame(Tabular):
    """The round beams and bars of a model, with the joints that their geometry shows.

    Its tables list every brace end with what was found, which `Criteria.joints` can overrule.
    Cables, and members that are not round, are not checked. Unless `check_validity` is false, it
    warns of a brace that just misses a chord, and an assessment warns of tubes and joints outside
    the range of the equations, of sway, and of too few divisions.
    """

    code: Sequence[CodeChecks] = ()
    """The checks of the members and, if there are any, of the joints; none without a code."""

    _offsets: Sequence[tuple[int, int]] = ()

    def __init__(self, model: Model, criteria: Criteria, *, check_validity: bool = True):
        if not (isinstance(model, Model) and isinstance(criteria, Criteria)):
            raise ModelError("give a Model and then Criteria(yield_strength=...)")
        self.criteria, self._check_validity = criteria, check_validity
        self._survey(model)

    def resized(self, model: Model) -> "TubularFrame":
        """The frame of this `model` with other sizes, which does not warn.

        A brace on an offset stays on its chord, however far that has shrunk.
        """
        frame = TubularFrame.__new__(TubularFrame)
        frame.criteria, frame._check_validity = self.criteria, False
        frame._survey(model, self._offsets)
        return frame

    def _survey(self, model: Model, offsets: Sequence[tuple[int, int]] = ()) -> None:
        """Find the tubes and joints of the `model`."""
        mesh, criteria = model.mesh(), self.criteria
        self.model = model.without()  # a copy, safe from later changes
        self.tubes = tubes = Tubes(mesh, criteria.unchecked_groups)
        for given in (criteria.buckling_lengths, criteria.length_factors, criteria.yield_strengths):
            tubes.by_point(0.0, given)  # refuses a foreign member before any analysis is run
        found = JointFinder(mesh, tubes, criteria.joints, offsets)
        self._offsets = found.meetings.pairs
        self.welds = Welds(mesh, tubes, criteria, found.connections)
        if criteria.code is not None:
            self.code = [MemberChecks(tubes, criteria, found.meetings.straight_lengths())]
            if found.connections:
                self.code = [*self.code, JointChecks(tubes, found.connections, criteria)]
        if self._check_validity:
            found.warn_of_near_misses()

    def observer(self, *, discard: float = 0.0, fatigue: bool = True) -> Demand:
        """Return an `observer=` for one run of `solvers.newmark`, which then serves as its result.

        It ignores the first `discard` seconds, and counts cycles unless `fatigue` is false.
        """
        return self.demand(fatigue=fatigue, discard=discard)

    def demand(self, *, fatigue: bool, **options: Any) -> Demand:
        """A `Demand` on this frame that has seen nothing yet."""
        welds = self.welds if fatigue else None
        return Demand(self.tubes, welds, self.criteria, code=self.code, **options)

    def static_demands(self, cases: Sequence[tuple[Any, State]]) -> list[Demand]:
        """What each of these pairs of a name and a state asks of the frame."""
        demands = [self.demand(fatigue=False, name=name) for name, _ in cases]
        if demands:
            Demand.take_states(demands, [state for _, state in cases])
        return demands

    def spectral_demands(self, spectra: Spectra, method: str = "dirlik") -> list[SpectralDemand]:
        """What each sea state of the `spectra` asks of the frame."""
        demands = [self._sea_state(spectra, index, method) for index in range(spectra._count)]
        for member in self.tubes.members:
            if warn_of_touchdown_in_seas(spectra, member):
                break
        return demands

    def spectral(
        self, response: Response, density: ArrayLike, *, method: str = "dirlik"
    ) -> SpectralDemand:
        """Return a fatigue case for `assess`, from a harmonic response and the load's spectrum.

        For waves, give `assess` the result of `solvers.spectral` instead.

        Parameters
        ----------
        response : from `solvers.steady_state`, to a unit load at ascending frequencies.
        density : (frequencies,) the one-sided spectrum of the factor on that load, per rad/s.
        method : "dirlik" or "narrow-band", as in `spectral_damage`.
        """
        if not isinstance(response, Response):
            raise ModelError(f"the response is {response!r}; give a result of steady_state")
        moments = self._moments(response, response.omega, density, np.ones(1))
        power = np.asarray(density) * trapezoid_weights(response.omega)
        for member in self.tubes.members:
            if warn_of_touchdown_under(response, power, member):
                break
        return self._spectral(moments, method)

    def assess(self, *cases: Any, discard: float = 0.0, method: str = "dirlik") -> Assessment:
        """Check the members in all `cases`, and sum the fatigue of those with a probability.

        A case is a static state, a time history that recorded the members, an `observer`, or a
        result of `solvers.spectral` or of `spectral`. Write `(probability, case)` for one that
        takes that share of the design life, with a list of probabilities for a list of sea
        states. Spectral cases give fatigue alone. A dict, such as `solvers.static` returns,
        holds cases by name.

        Parameters
        ----------
        discard : s at the start of each recorded history that are left out.
        method : "dirlik" or "narrow-band", for results of `solvers.spectral`.
        """
        named = [
            pair
            for case in cases
            for pair in (case.items() if isinstance(case, Mapping) else [(None, case)])
        ]
        if not named:
            raise ModelError("there is nothing to assess; give at least one result")
        states = iter(self.static_demands([pair for pair in named if isinstance(pair[1], State)]))
        pairs: list[_Case] = []
        names = []
        for name, case in named:
            if isinstance(case, State):
                found: list[_Case] = [(None, next(states))]
            else:
                found = self._demands(case, discard, method)
            pairs += found
            if name is None:
                names += [demand.name for _, demand in found]
            else:  # a list of sea states gives several cases
                names += [name] if len(found) == 1 else [f"{name}, {d.name}" for _, d in found]
        life_shares([probability for probability, _ in pairs if probability is not None])
        checked = [d for _, d in pairs if isinstance(d, Demand) and d.strength]
        strengths = dict(zip(checked, self._strengths(checked), strict=True))
        outcomes = []
        for name, (probability, demand) in zip(names, pairs, strict=True):
            values, at_joints = strengths.get(cast(Demand, demand), ({}, None))
            if probability is not None:
                values = values | {"fatigue": demand.rate * self.exposure(probability)}
            outcomes.append(Outcome(name, values, at_joints, getattr(demand, "sways", False)))
        assessment = Assessment(self.model, self.tubes, self.welds, outcomes, self.code)
        if self._check_validity:
            review(assessment)
            self._review_drag(pairs)
        return assessment

    def table(self, what: str = "scfs") -> Table:
        """Every brace end, with its `"scfs"` on both sides of the weld, or its `"geometry"`."""
        checks.one_of("the table", what, ("scfs", "geometry"))
        welds, joints = self.welds, self.welds.geometry
        columns: dict[str, Iterable[Any]] = welds.names(np.arange(len(joints.kind))) | {
            "Joint": joints.kind.tolist(),
            "Angle [deg]": np.degrees(joints.angle),
        }
        if what == "geometry":
            return Table(columns | self._geometry(), title="Tubular joints as found", digits=3)
        for side, name in enumerate(("Chord", "Brace")):
            rows = np.flatnonzero(welds.side == side)
            first = np.unique(welds.connection[rows], return_index=True)[1]
            factors = welds.factors(self.tubes.sizes, rows[first])
            loads = "crown", "saddle", "in plane", "out of plane"
            columns |= {f"{name} {load}": factors[:, k] for k, load in enumerate(loads)}
        return Table(columns, title="Tubular joints and their SCFs", digits=3)

    def yielding(self, peaks: Array, sizes: Sizes, points: Indices) -> Array:
        """The yield utilisation at `points` of tubes with these `sizes`; for sizing."""
        area, _, modulus = (size[..., None] for size in tube_properties(*sizes(points)))
        stress = peaks[points, :, 0] / area + peaks[points, :, 1] / modulus
        return stress.max(axis=-1) / self._yield_strengths[points]

    def buckling(self, thrust: Array, sizes: Sizes, points: Indices) -> Array:
        """The buckling utilisation at `points` of tubes with these `sizes`; for sizing."""
        inertia, modulus = tube_properties(*sizes(points))[1], self.tubes.E[points // POINTS]
        return thrust[points] / euler_load(modulus, inertia, 1.0, 1)

    def exposure(self, probability: float) -> float:
        """The seconds of the design life spent in a case, times the design fatigue factor."""
        life = self.criteria.design_life_years * YEAR
        return probability * life * self.criteria.design_fatigue_factor

    @cached_property
    def _yield_strengths(self) -> Array:
        return self.tubes.by_point(self.criteria.yield_strength, self.criteria.yield_strengths)

    def _geometry(self) -> dict[str, Any]:
        tubes, joints, found = self.tubes, self.welds.geometry, self.welds.connections
        rows = np.arange(len(found))
        shape = joints.shape(tubes.sizes, rows)
        gaps = joints.nearest_gap(joints.gaps(tubes.sizes, rows), rows)
        has_gap = joints.present[0] | (joints.kind == "K")
        return {
            "Beta": shape.beta,
            "Tau": shape.tau,
            "Gamma": shape.gamma,
            "Chord length [m]": joints.length,
            "Work point [m]": joints.work_point,
            "Gap [m]": [gap if shown else None for gap, shown in zip(gaps, has_gap, strict=True)],
            "Beside": ["; ".join(tubes.names([n.point for n in j.neighbours])) for j in found],
            "Opposite": ["; ".join(tubes.names([p for p, _ in j.opposite])) for j in found],
            "Given": [", ".join(joint.given) for joint in found],
        }

    def _strengths(self, demands: list[Demand]) -> list[tuple[dict[str, Array], Array | None]]:
        """For each demand, its utilisations by check, and the worst actions at the joints."""
        points, sizes = np.arange(len(self.tubes.wall)), self.tubes.sizes
        if self.code:
            return worst_by_case(self.code, [demand.actions for demand in demands], sizes)

        def utilisations(demand: Demand) -> dict[str, Array]:
            return {
                "yield": self.yielding(demand.peaks, sizes, points),
                "buckling": self.buckling(demand.thrust, sizes, points),
            }

        return [(utilisations(demand), None) for demand in demands]

    def _demands(self, case: Any, discard: float, method: str) -> list[_Case]:
        """The load cases in one argument of `assess`: one, or one for each sea state."""
        is_pair = isinstance(case, tuple) and len(case) == 2
        probability, result = case if is_pair else (None, case)
        if isinstance(result, Spectra | SpectralDemand) and probability is None:
            raise ModelError("a spectral case gives fatigue alone; write (probability, case)")
        if isinstance(result, Spectra):
            shares = checks.array("the probabilities", np.ravel([probability]), (result._count,))
            return [*zip(shares.tolist(), self.spectral_demands(result, method), strict=True)]
        demand = result
        if not isinstance(result, Demand | SpectralDemand):
            demand = self.observer(discard=discard, fatigue=probability is not None)
            demand(result)
        elif discard and isinstance(result, Demand):
            raise ModelError("an observer has reduced its run already; give discard= to observer()")
        if demand.tubes.token != self.tubes.token:
            raise ModelError("this case was made by another frame; let that frame assess it")
        if isinstance(demand, Demand) and not demand.instants:
            raise ModelError(
                "a case holds no time step; pass its observer= to newmark, and discard less "
                "than the run's duration"
            )
        return [(probability, demand)]

    def _sea_state(self, spectra: Spectra, index: int, method: str) -> SpectralDemand:
        names = [f"Hs {state.hs:g} m, Tp {state.tp:g} s" for state in spectra.sea_states]
        moments = [self._moments_of(spectra, term) for term in spectra._terms(index)]
        demand = self._spectral(np.sum(moments, axis=0), method)
        drag = self._drag(spectra, index, moments) if names and self._check_validity else None
        return replace(demand, name=names[index] if names else "gusts", drag=drag)

    def _drag(self, spectra: Spectra, index: int, moments: list[Array]) -> Array | None:
        """The `SpectralDemand.drag` of a sea state whose terms have these force `moments`."""
        weights = self.welds.weights(self.tubes.sizes)

        def variance(term: Term, source: SourceResponse) -> Array:
            own = self._moments_of(spectra, term._replace(source=source))
            return stress_moments(own[0, self.welds.station], weights)

        waves = [term for term in spectra._terms(index) if term.part == WAVES]
        found = [owed_to_drag(term.source, partial(variance, term)) for term in waves]
        if not (owed := [own for own in found if own is not None]):
            return None
        whole = stress_moments(np.sum(moments, axis=0)[0, self.welds.station], weights)
        return fatigue_share(np.sum(owed, axis=0), whole)

    def _review_drag(self, cases: list[_Case]) -> None:
        """Warn if the worst weld owes its damage to spectra in which drag is notable."""
        damages = [(p * demand.rate, demand) for p, demand in cases if p]
        if not damages:
            return
        total = np.sum([damage for damage, _ in damages], axis=0)
        spot = int(total.argmax())
        shares = ((damage, getattr(demand, "drag", None)) for damage, demand in damages)
        weighted = sum(damage[spot] * drag[spot] for damage, drag in shares if drag is not None)
        if weighted:
            (node,) = self.welds.node_names(self.welds.cracked[[spot // SPOTS]])
            cure = 'count the worst seas of table("cases") in time histories'
            warn_of_fatigue(weighted / total[spot], f"at the worst weld, at {node}", cure)

    def _moments_of(self, spectra: Spectra, term: Term) -> Array:
        """The `_moments` of one `term` of the `spectra`."""
        source, _, shares, density = term
        if isinstance(source, SourceResponse) and not source.is_small:
            return self._moments_of_many(source, density)
        return self._moments(spectra._raos_of(source), source.omega, density, shares)

    def _spectral(self, force_moments: Array, method: str) -> SpectralDemand:
        welds = self.welds
        moments = stress_moments(force_moments[:, welds.station], welds.weights(self.tubes.sizes))
        rate = damage_rate(moments, welds.laws.T, method)
        return SpectralDemand(self.tubes, rate, force_moments=force_moments)

    def _moments_of_many(self, source: SourceResponse, density: Array) -> Array:
        """The `_moments` of a `source` whose RAOs are too many to hold, from its cross-spectra."""
        read = self.tubes.reader(source.about.system.mesh, slopes=False)

        def sums(result: Result) -> Array:  # the squares of sums of two give their products
            forces = station_forces(read(result), self.welds.stations).transpose(2, 0, 1)
            return (forces[..., None] + forces[..., None, :]).reshape(len(forces), -1)

        power = density * trapezoid_weights(source.omega)
        gains = cast(Gains, source.gains(keep=False))  # a climate's would fill the memory
        weights = np.array([power * source.omega**order for order in MOMENTS])
        squares = (weights @ gains.of(source.about, sums)).reshape(len(MOMENTS), -1, 3, 3)
        own = squares.diagonal(axis1=2, axis2=3) / 4
        return (squares - own[..., None] - own[..., None, :]) / 2

    def _moments(self, response: Result, omega: Array, density: ArrayLike, shares: Array) -> Array:
        """The `SpectralDemand.force_moments` of a `response`.

        `response` has a row for each frequency and each of the independent `shares`.
        """
        if len(omega) < 2 or np.any(np.diff(omega) <= 0):
            raise ModelError("spectral fatigue needs a response at many ascending frequencies")
        spectrum = ResponseSpectrum(omega, checks.array("the spectrum", density, omega.shape))
        power = spectrum.density * trapezoid_weights(omega)
        forces = station_forces(self.tubes.reader(response.mesh)(response), self.welds.stations)
        moments = []
        for order in MOMENTS:
            weighted = forces * np.outer(power * omega**order, shares).ravel()
            moments.append((weighted @ forces.conj().swapaxes(1, 2)).real)
        return np.array(moments)
