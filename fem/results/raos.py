"""Responses per metre of wave amplitude, and their spectra in sea states."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fem.assembly.element import Element
from fem.assessment.extremes import ResponseSpectrum
from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.output.views import RaosViews, SpectraViews
from fem.results.base import Moving, Nodes
from fem.results.response import Response
from fem.results.solution import LinearSolution
from fem.sea.environment.spectra import Jonswap
from fem.structure.node import Node


class Raos(Moving, RaosViews):
    """The result of `solvers.rao` for several headings. It answers as a `Response` does, with
    two leading axes: (frequencies, headings, ...).

    Attributes
    ----------
    omega, frequencies : (frequencies,) rad/s and Hz.
    headings_deg : (headings,).
    """

    def __init__(self, response: Response, headings_deg: Array):
        """`response` has one row for each frequency and heading, the heading changing fastest."""
        super().__init__(response.solution)
        self.about, self.headings_deg = response.about, headings_deg
        self.omega = response.omega[:: len(headings_deg)]
        self.frequencies = self.omega / (2 * np.pi)

    def at(self, heading_deg: float) -> Response:
        """Return the RAOs of one of the headings, which can be plotted and written out."""
        matches = np.flatnonzero(np.abs(self.headings_deg - heading_deg) < 1e-6)
        if not len(matches):
            known = ", ".join(f"{heading:g}" for heading in self.headings_deg)
            raise ModelError(f"no RAO was computed for {heading_deg:g}°; choose from {known}")
        solution = cast(LinearSolution, self.solution)
        rows = slice(matches[0], None, len(self.headings_deg))
        motions, loads = solution.motions[0][rows], np.asarray(solution.loads)[rows]
        response = Response(
            self.about, self.omega, motions, solution.damping, solution.pattern, loads
        )
        response.per_wave_amplitude = True
        return response

    def _shaped(self, values: Array) -> Array:
        return values.reshape(len(self.omega), len(self.headings_deg), *values.shape[1:])


class Spectra(SpectraViews):
    """The result of `solvers.spectral`. Each question gives a `ResponseSpectrum`, whose `std`,
    `significant` and `maximum()` have the shape that a static state's answer has. A list of sea
    states puts an axis over them in front.

    They describe the motion about the mean: add the static value for a total.

    Attributes
    ----------
    omega : (frequencies,) rad/s.
    sea_states : those that were asked for, always as a list.
    """

    def __init__(
        self,
        raos: Sequence[Raos],
        omega: Array,
        sea_states: list[Jonswap],
        shares: Array,
        many: bool,
    ):
        """`raos` has one entry for each sea state, or a single one that holds for all."""
        self._raos, self._shares, self._many = raos, shares, many
        self.omega, self.sea_states = omega, sea_states

    def __repr__(self) -> str:
        counts = len(self.sea_states), len(self.omega), len(self._shares)
        return "Spectra({} sea states, {} frequencies, {} directions)".format(*counts)

    def raos(self, sea_state: int = 0) -> Raos:
        """Return the RAOs with the drag as it was linearised for that entry of `sea_states`."""
        return self._raos[range(len(self.sea_states))[sea_state] % len(self._raos)]

    def of(self, quantity: Callable[[Raos], ArrayLike]) -> ResponseSpectrum:
        """Return the spectrum of anything that is linear in the response, such as a gap:

        `result.of(lambda r: r.displacement(a)[..., 0] - r.displacement(b)[..., 0])`
        """
        gains = []
        for raos in self._raos:
            values = np.asarray(quantity(raos))
            if values.shape[:2] != (len(self.omega), len(self._shares)):
                raise ModelError(
                    f"the quantity has shape {values.shape}; keep the first two axes, over "
                    "frequencies and directions, by indexing with [..., i]"
                )
            gains.append(np.tensordot(np.abs(values) ** 2, self._shares, (1, 0)))
        waves = np.column_stack([state.density(self.omega) for state in self.sea_states])
        density = (np.stack(gains, axis=1).T * waves.T).T
        return ResponseSpectrum(self.omega, density if self._many else density[:, 0])

    def displacement(self, node: Nodes = None) -> ResponseSpectrum:
        """(6,) in m and rad."""
        return self._ask(Raos.displacement, node)

    def velocity(self, node: Nodes = None) -> ResponseSpectrum:
        """(6,) in m/s and rad/s."""
        return self._ask(Raos.velocity, node)

    def acceleration(self, node: Nodes = None) -> ResponseSpectrum:
        """(6,) in m/s² and rad/s²."""
        return self._ask(Raos.acceleration, node)

    def reaction(self, node: Node | Iterable[Node]) -> ResponseSpectrum:
        """(6,) in N and N·m."""
        return self._ask(Raos.reaction, node)

    def end_forces(self, element: Element | Iterable[Element]) -> ResponseSpectrum:
        """(2, 6) in N and N·m, in member axes."""
        return self._ask(Raos.end_forces, element)

    def tension(self, element: Element) -> ResponseSpectrum:
        """(segments,) in N."""
        return self._ask(Raos.tension, element)

    def member_forces(self, element: Element, stations: int | ArrayLike = 11) -> ResponseSpectrum:
        """(stations, 6) in N and N·m, in member axes."""
        return self.of(lambda raos: raos.member_forces(element, stations))

    def _ask(self, question: Callable[..., Array], subject: object) -> ResponseSpectrum:
        if isinstance(subject, Iterator):  # it is asked once for each sea state
            subject = list(subject)
        return self.of(lambda raos: question(raos, subject))
