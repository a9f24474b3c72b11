"""The spectra of all motions and forces in one or more sea states."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property, partial
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fem import limits
from fem.assembly.element import Element
from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.output.table import Table, Tabular
from fem.results.base import Nodes, OfModel, Result
from fem.results.drag_peaks import drag_share, fatigue_share, owed_to_drag, rise_in_high_wave
from fem.results.ground_statistics import GroundStatistics
from fem.results.items import Items, listed, position, reusable
from fem.results.labelled import spectra_dataset
from fem.results.range_checks import SlackHolds, review_reading
from fem.results.raos import Raos
from fem.results.readings import noting_lines
from fem.results.short_waves import warn_of_short_waves
from fem.results.solution import LinearSolution
from fem.results.sources import SourceResponse
from fem.results.spectrum import WAVES, ResponseSpectrum, joint_grid
from fem.results.state import State
from fem.results.touchdown import warn_of_touchdown_in_seas
from fem.results.views.statistics import spectra_table
from fem.results.wave_responses import at_rest, raos_of
from fem.sea.environment.sea_state import SeaState
from fem.structure.node import Node


class Term(NamedTuple):
    """One `source` in one sea state. Its spectrum is `density` (f,) times the sum of its |RAO|²
    over `shares` (m,). The first release stored `Raos` in place of a `SourceResponse`."""

    source: SourceResponse | Raos
    part: str
    shares: Array
    density: Array


class Spectra(OfModel, Tabular):
    """The result of `solvers.spectral`. Each question gives a `ResponseSpectrum`, whose `std`,
    `significant` and `maximum()` have the shape that a static state's answer has. A list of sea
    states puts an axis over them in front.

    They describe the motion about the mean, slow drift included: add that of `mean()` for a total.

    Attributes
    ----------
    omega : (frequencies,) rad/s, of the waves. A spectrum with a slow part has more.
    sea_states : those that were asked for, always as a list. It is empty for gusts alone, and
        `omega` is then theirs.
    """

    def __init__(
        self,
        raos: Sequence[SourceResponse | Raos],
        omega: Array,
        sea_states: list[SeaState],
        shares: Array,
        many: bool,
        others: Sequence[Sequence[SourceResponse]] = ((),),
        means: Sequence[Callable[[], State]] = (),
        slender: float = np.inf,
    ):
        """`raos` is the response to the first wave system, `others` that to the rest and to all
        further sources, and `means` give the mean states. Each has an entry for each sea state, or
        one that holds for all. Morison's equation holds up to `slender`, in rad/s."""
        self._raos, self._shares, self._many = raos, shares, many
        self._others, self._means, self._slender = others, means, slender
        self.omega, self.sea_states = omega, sea_states
        self._latest: dict[tuple[str, bool], tuple[SourceResponse, Raos]] = {}

    def __repr__(self) -> str:
        if not self.sea_states:
            return f"Spectra(gusts, {len(self.omega)} frequencies)"
        counts = len(self.sea_states), len(self.omega), len(self._shares)
        return "Spectra({} sea states, {} frequencies, {} directions)".format(*counts)

    @property
    def mesh(self) -> Any:
        """The model as it was analysed."""
        return next(own for own in (*self._raos, *self._others[0]) if own).about.system.mesh

    def to_xarray(self, items: Any = None) -> Any:
        """As for other results, with two variables for each quantity: such as `displacement_std`,
        and `displacement_density` per rad/s along `omega`. Several sea states add an axis.
        """
        return spectra_dataset(self, items)

    def raos(self, sea_state: int = 0, part: int = 0) -> Raos:
        """Return the RAOs with the drag as it was linearised for that entry of `sea_states`.

        They are at the frequencies and the headings of one `part` of a `MixedSea`.
        """
        if not self.sea_states:
            raise ModelError("these are the spectra of gusts alone; for waves use solvers.rao")
        sources = [term.source for term in self._terms(sea_state) if term.part == WAVES]
        if not -len(sources) <= part < len(sources):
            raise ModelError(f"part is {part}, and that sea state has {len(sources)}; count from 0")
        if self.sea_states[sea_state]._systems[part][0]._varies:
            raise ModelError("a VaryingSea has no one wave that RAOs refer to; use solvers.rao")
        return self._raos_of(sources[part])

    def mean(self, sea_state: int | None = None) -> State:
        """Return the static state that the motions in that entry of `sea_states` swing about.

        It is under the steady loads, the mean wave drift, and the mean drag that waves add.
        Friction on lines has relaxed as far as three hours of the sea slide them.
        The number may be left out where all sea states share it.
        """
        if not self._means:
            raise ModelError("the first release stored no mean state; solve these spectra again")
        differ = any(own is not self._means[0] for own in self._means) or any(self._ground.chains)
        if sea_state is None and self._count > 1 and differ:
            raise ModelError("each sea state has its own mean; give its number, as in mean(0)")
        sea = position(sea_state or 0, self._count, "sea states")
        return self._ground.mean(self._entry(self._means, sea)(), sea)

    def of(self, quantity: Callable[[Raos], ArrayLike]) -> ResponseSpectrum:
        """Return the spectrum of anything that is linear in the response, such as a gap:

        `result.of(lambda r: r.displacement(a)[..., 0] - r.displacement(b)[..., 0])`

        `quantity` is also asked of the slow response, so take frequencies from `r.omega`. What it
        adds to the response, such as the elevation in an air gap, counts for the waves alone.
        It warns of slack cables and of uplift at an anchor, as the methods that it calls do.
        """
        read: dict[Element, None] = {}
        anchors: dict[Node, None] = {}
        moved: dict[Node, None] = {}
        quantity = noting_lines(quantity, read, anchors, moved)
        varying = [
            term.source
            for number, state in enumerate(self.sea_states)
            if any(system._varies for system, _ in state._systems)
            for term, (system, _) in zip(self._terms(number), state._systems, strict=False)
            if system._varies
        ]

        def gain(source: Any) -> Array:
            if isinstance(source, Raos) or source.part == WAVES:
                if source in varying and np.any(quantity(at_rest(source))):
                    raise ModelError(
                        "the quantity adds something to the response, such as an elevation, which "
                        "in a VaryingSea differs from place to place; take it from a time history"
                    )
                return self._gain(source, quantity)
            return self._gain(source, lambda r: np.subtract(quantity(r), quantity(at_rest(source))))

        spectrum = self._spectrum(gain)
        for own in spectrum, spectrum.part(WAVES):
            own._drag_share()  # now, since the caller's function may give something else later
        spectrum._with_margins(review_reading(self, list(read), list(anchors), list(moved)))
        self._ground.warn_if_read(read, anchors)
        return spectrum

    def displacement(self, node: Nodes = None) -> ResponseSpectrum:
        """(6,) ux uy uz in m and rx ry rz in rad, global; of all nodes if none is given."""
        return self._reviewed_motion(node, 0)

    def velocity(self, node: Nodes = None) -> ResponseSpectrum:
        """(6,) in m/s and rad/s, global."""
        return self._reviewed_motion(node, 1)

    def acceleration(self, node: Nodes = None) -> ResponseSpectrum:
        """(6,) in m/s² and rad/s², global."""
        return self._reviewed_motion(node, 2)

    def reaction(self, node: Node | Iterable[Node]) -> ResponseSpectrum:
        """(6,) force (N) and moment (N·m) of the ground on the structure at a node, global.

        A warning says if the sea lifts a line off the seabed up to that node.
        """
        nodes = reusable(node)
        question = methodcaller("reaction", nodes)
        spectrum = self._ground.corrected(self._linear(question), question)
        review_reading(self, anchors=listed(nodes))
        return spectrum

    def total_reaction(self, point: ArrayLike = (0, 0, 0)) -> ResponseSpectrum:
        """(6,) of all supports and the seabed together: N, and N·m about `point` (3,) in m."""
        return self._linear(lambda raos: raos.total_reaction(point))

    def joint_force(self, a: Node, b: Node) -> ResponseSpectrum:
        """(6,) force (N), and moment (N·m) about `b`, that `a` applies to `b`, global."""
        return self._linear(lambda raos: raos.joint_force(a, b))

    def end_forces(self, element: Element | Iterable[Element]) -> ResponseSpectrum:
        """(2, 6) N Vy Vz Mx My Mz, in N and N·m and in member axes, at both ends."""
        elements = reusable(element)
        spectrum = self._in_cells(lambda result: result.end_forces(elements), axial=True)
        return spectrum._with_margins(review_reading(self, lines=listed(elements)))

    def tension(self, element: Element) -> ResponseSpectrum:
        """(segments,) in N. A warning says if the sea slackens a cable, as for `end_forces`."""
        spectrum = self._in_cells(lambda result: result.tension(element), axial=True)
        self._ground.warn_if_unanchored(element, spectrum)
        return spectrum._with_margins(review_reading(self, lines=[element]))

    def member_forces(
        self, element: Element, stations: ArrayLike | None = None
    ) -> ResponseSpectrum:
        """(stations, 6) as `end_forces`, at the `stations` of `State.member_forces`."""
        return self._in_member(element, lambda own: own.member_forces(element, stations), True)

    def curvature(self, element: Element, stations: ArrayLike | None = None) -> ResponseSpectrum:
        """(stations, 2) in 1/m, about a beam's y and z axes."""
        warn_of_touchdown_in_seas(self, element)
        return self._in_cells(lambda result: result.curvature(element, stations))

    def stress(
        self, element: Element, stations: ArrayLike | None = None, points: int = 8
    ) -> ResponseSpectrum:
        """(stations, points) the normal stress in Pa, at the points of `Raos.stress`."""
        axial = getattr(element, "tension_only", False)
        found = self._in_member(element, lambda own: own.stress(element, stations, points), axial)
        found._is_stress = True
        return found

    def table(self, items: Items = None, *, quantity: str = "displacement") -> Table:
        """Statistics about the mean, a row for each sea state and component.

        The arguments are as for a `Response`; by default it is the node that moves most.
        """
        return spectra_table(self, items, quantity)

    def __str__(self) -> str:
        return repr(self.table())

    @property
    def _count(self) -> int:
        return len(self.sea_states) or 1

    @cached_property
    def _ground(self) -> GroundStatistics:
        return GroundStatistics(self)

    @cached_property
    def _slack_holds(self) -> SlackHolds:
        return SlackHolds(self)

    def _about(self, sea: int) -> Any:
        sources = self._entry(self._raos, sea) if self.sea_states else self._others[0][0]
        return sources.about

    def _where(self, sea: int) -> str:
        if not (seas := self.sea_states):
            return "in these gusts"
        return f"in the sea of Hs = {seas[sea].hs:.3g} m and Tp = {seas[sea].tp:.3g} s"

    def _terms(self, sea_state: int) -> list[Term]:
        """Those of the wave systems, in their order, and then the rest."""
        terms, sources = [], self._entry(self._others, sea_state)
        if self.sea_states:
            sources = [self._entry(self._raos, sea_state), *sources]
            for source, (system, _) in zip(
                sources, self.sea_states[sea_state]._systems, strict=False
            ):
                shares = self._shares if isinstance(source, Raos) else source.shares
                terms.append(Term(source, WAVES, shares, system._lumped(source.omega)))
        for other in sources[len(terms) :]:
            terms.append(Term(other, other.part, other.shares, np.ones(len(other.omega))))
        return terms

    @property
    def _solutions(self) -> int:
        """How many of the sea states have RAOs of their own."""
        return len(set(map(id, self._raos)) if isinstance(self._raos, list) else self._raos)

    def _entry(self, entries: Sequence[Any], sea_state: int) -> Any:
        return entries[position(sea_state, self._count, "sea states") % len(entries)]

    def _raos_of(self, source: SourceResponse | Raos) -> Raos:
        if isinstance(source, Raos):
            return source
        key = source.part, source in self._raos
        if self._latest.get(key, (None,))[0] is not source:
            self._latest[key] = source, raos_of(source)
        return self._latest[key][1]

    def _gain(self, source: SourceResponse | Raos, quantity: Callable[[Raos], ArrayLike]) -> Array:
        """(f, ...) the mean square of a `quantity` of the RAOs."""
        shares = self._shares if isinstance(source, Raos) else source.shares
        values = np.asarray(quantity(self._raos_of(source)))
        if values.shape[:2] != (len(source.omega), len(shares)):
            raise ModelError(
                f"the quantity has shape {values.shape}; keep the first two axes, over "
                "frequencies and directions, by indexing with [..., i]"
            )
        return np.tensordot(np.abs(values) ** 2, shares, (1, 0))

    def _linear(self, question: Callable[[Raos], Array]) -> ResponseSpectrum:
        return self._spectrum(lambda source: self._gain(source, question))

    def _reviewed_motion(self, node: Nodes, order: int) -> ResponseSpectrum:
        nodes = reusable(node)
        spectrum = self._motion(nodes, order)
        review_reading(self, moved=self.mesh.nodes if nodes is None else listed(nodes))
        return spectrum

    def _motion(self, node: Nodes, order: int) -> ResponseSpectrum:
        nodes, name = reusable(node), ("displacement", "velocity", "acceleration")[order]

        def gain(source: Any) -> Array:
            if isinstance(source, Raos):
                return self._gain(source, lambda raos: getattr(raos, name)(nodes))
            numbers = Result(LinearSolution(source.about, []))._numbers(nodes)
            dofs = 6 * (numbers[0] if isinstance(node, Node) else numbers[:, None]) + np.arange(6)
            squares = source.omega[:, None] ** (2 * order) * source.mean_squares(dofs.ravel())
            return squares.reshape(len(squares), *dofs.shape)

        return self._spectrum(gain)

    def _in_cells(self, question: Callable[[Any], Array], axial: bool = False) -> ResponseSpectrum:
        """For a `question` each of whose answers comes from the forces of one cell. It is `axial`
        if none of them mixes a tension with other forces."""
        spectrum = self._spectrum(self._cell_gain(question))
        return self._ground.corrected(spectrum, question) if axial else spectrum

    def _cell_gain(self, question: Callable[[Any], Array]) -> Callable[[Any], Array]:
        def gain(source: Any) -> Array:
            if isinstance(source, Raos) or (gains := source.gains()) is None:
                return self._gain(source, question)
            size = self._solutions * sum(cells.nbytes for cells in gains.cells)
            cure = "use fewer sea states"
            limits.check_size("the spectra, in bytes,", size, limits.OUTPUT_BYTES, cure)
            return gains.of(source.about, question)

        return gain

    def _spectrum(self, gain: Callable[[Any], Array]) -> ResponseSpectrum:
        """From the mean square (f, ...) that `gain` gives of each source."""
        count = self._count
        shared = cache(gain) if self._solutions < count else gain
        found: dict[str, list[tuple[int, Array, Array]]] = {}
        for sea in range(count):
            for source, part, _, density in self._terms(sea):
                squares = shared(source)
                found.setdefault(part, []).append((sea, source.omega, (squares.T * density).T))
        parts = {}
        for part, terms in found.items():
            omega = joint_grid([own for _, own, _ in terms])
            density = np.zeros((len(omega), count, *terms[0][2].shape[1:]))
            for sea, own, values in terms:
                density[:, sea] += ResponseSpectrum(own, values)._at(omega)
            parts[part] = ResponseSpectrum(omega, density if self._many else density[:, 0])
        whole = ResponseSpectrum._sum_of(parts)
        if self.sea_states:
            warn_of_short_waves(parts[WAVES], whole.moment(0), self.sea_states, self._slender)
            if any(getattr(own, "has_peaks", False) for own in self._raos):
                rise = cache(lambda: [self._rise_at_peak(gain, sea) for sea in range(count)])
                for each in parts[WAVES], whole:
                    each._drag = partial(drag_share, each.moment(0), parts[WAVES].moment(0), rise)
            for each in parts[WAVES], whole:
                each._driven = partial(self._driven, gain, parts[WAVES].moment(0), each.moment(0))
        return whole

    def _driven(self, gain: Callable[[Any], Array], waves: Array, whole: Array) -> Array:
        """The `fatigue_share` of the variance `whole`, of which the `waves` give this much."""
        owed = np.zeros((3, self._count, *np.shape(whole)[self._many :]))
        for sea in range(self._count):
            for source, part, _, density in self._terms(sea):
                power = density * trapezoid_weights(source.omega)
                variance = cache(lambda own, power=power: np.tensordot(power, gain(own), 1))
                if part == WAVES and (found := owed_to_drag(source, variance)) is not None:
                    owed[:, sea] += [*found, variance(source)]
        owed = owed.reshape(3, *np.shape(whole))
        # A caller's function that has come to give something else tells nothing of this spectrum.
        return fatigue_share(owed, whole) * np.isclose(owed[2], waves, rtol=0.05, atol=0)

    def _rise_at_peak(self, gain: Callable[[Any], Array], sea: int) -> Array:
        """(...) what the drag of a high wave adds to the variance in one `sea` state."""
        rises = []
        for term, (system, _) in zip(self._terms(sea), self.sea_states[sea]._systems, strict=False):
            source: Any = term.source
            change = (gain(source.at_peak or source) - gain(source)).T * term.density
            rises.append(rise_in_high_wave(source.omega, change, system.tp).T)
        return np.sum(rises, axis=0)

    def _in_member(
        self, element: Element, question: Callable[[Any], Array], axial: bool
    ) -> ResponseSpectrum:
        warn_of_touchdown_in_seas(self, element)
        return self._in_cells(question, axial)._with_margins(review_reading(self, lines=[element]))
