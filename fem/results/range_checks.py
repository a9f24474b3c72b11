"""Warnings that a linear result has left the range in which it holds.

A check reads `Ranges`, warns, and says whether it did. The end of this module lists the checks of
each analysis. Those of a touchdown point that travels are made when a beam's forces are read.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fem.assembly.element import Element
from fem.assembly.embedded import embedded_in
from fem.assembly.linearisation import Linearisation
from fem.errors import ConvergenceError, MechanismError, warn
from fem.numerics.arrays import Array, Indices
from fem.results.held_bodies import HeldBodies
from fem.results.ranges import FrameRanges, Ranges, SeaRanges
from fem.results.solution import LinearSolution
from fem.results.spectrum import Margin
from fem.results.uplift import GroundLine, ground_lines
from fem.sea.environment.field import FlowField
from fem.sea.strips.awash import nodes_awash, warn_if_past_radius
from fem.sea.swamping import Hulls
from fem.structure.node import Node

Check = Callable[[Ranges], bool]
Result = TypeVar("Result")

_FAR_OFF_THE_CURVES = 0.2  # looser than in statics, as a sea's rare peaks do leave them
_SLIDING = 0.1  # of an element's whole friction, and so of the length of a line that would slip
_SAMPLES = 256  # steps of a time history, which tell how the surface moves past its hulls
_GOLDEN = 0.6180339887498949  # its multiples pick steps that no period aliases


class _Fall(NamedTuple):
    """A `line` whose tension falls from its `mean` to its `least`, by the inverse of this `ratio`
    to the mean. `place` is its group, the cells that were read, and the index among those."""

    ratio: float
    mean: float
    least: float
    line: Element
    place: tuple[int, Indices, int]


def _deepest_fall(ranges: Ranges, among: Iterable[Element] | None) -> _Fall | None:
    """Of all cables, or only `among` these."""
    mesh, found = ranges.about.system.mesh, []
    chosen = None if among is None else {element.key for element in among}
    for group, batch in enumerate(mesh.batches):
        if not np.any(lines := getattr(batch, "tension_only", False)):
            continue
        if chosen is not None:
            lines = lines & np.array([own.key in chosen for own in batch.elements])[batch.owner]
        if not len(cells := np.flatnonzero(lines)):
            continue
        (mean, least), owners = ranges.least_tension(group, cells), batch.owner[cells]
        greatest = np.zeros(len(batch.elements))
        np.maximum.at(greatest, owners, mean)
        noise = 1e-9 * max(np.abs(ranges.about.forces[group]).max(), np.abs(least).max(), 1e3)
        falls = mean - least - noise
        if len(lively := np.flatnonzero(falls > ranges.least_fall * greatest[owners])):
            i = lively[np.argmin(mean[lively] / falls[lively])]
            line = batch.elements[owners[i]]
            found.append(_Fall(mean[i] / falls[i], mean[i], least[i], line, (group, cells, i)))
    return min(found, key=lambda fall: fall.ratio, default=None)


def slack(ranges: Ranges, among: Iterable[Element] | None = None) -> bool:
    """Of a cable whose tension falls below zero."""
    if (fall := _deepest_fall(ranges, among)) is None or fall.ratio >= 1:
        return False
    _warn_of_slack(fall, ranges.where)
    return True


def _warn_of_slack(fall: _Fall, where: str) -> None:
    warn(
        f"{fall.line} goes slack {where}: its tension falls from {fall.mean:.4g} N to "
        f"{fall.least:.4g} N. A linear analysis takes it as taut, so its forces and the motions "
        "that it holds cannot be trusted; solve it nonlinearly, or give it more pretension"
    )


def gaps(ranges: Ranges) -> bool:
    """Of a spring that leaves its slope, as when a gap closes or a fender opens."""
    u, batches = ranges.about.shape.u, ranges.about.system.mesh.batches
    return any(batch.review_swing(u, ranges.of_sums) for batch in batches)


def uplift(ranges: Ranges, lines: Sequence[GroundLine] | None = None) -> bool:
    """Of a line that lifts off the seabed up to its anchor; of all, or only of these `lines`."""
    mesh = ranges.about.system.mesh
    groups: dict[int, dict[int, GroundLine]] = {}
    for line in ground_lines(ranges.about) if lines is None else lines:
        batch, cells = mesh.locate(line.element)
        groups.setdefault(mesh.batches.index(batch), {})[cells[line.segment]] = line
    for group, own in groups.items():
        cells = np.array(sorted(own))
        for cell, peak in zip(cells, ranges.greatest_tension(group, cells), strict=True):
            if peak > own[cell].limit:
                own[cell].warn(peak, ranges.where)
                return True
    return False


def soil(ranges: Ranges) -> bool:
    """Of soil that is far off its curves where piles move most."""
    before = ranges.about.displacement
    for piles in embedded_in(ranges.about.system.mesh):
        nodes, after = np.unique(piles.nodes), before.copy()
        for shape in ranges.shapes(nodes):
            after[nodes] = before[nodes] + shape
            if piles.review_linear(before, after, _FAR_OFF_THE_CURVES):
                return True
    return False


def swamping(ranges: Ranges) -> bool:
    """Of a hull whose deck or keel the surface passes."""
    hulls = Hulls(ranges.about.system.mesh, ranges.about.shape.u)
    if not len(hulls.slots):
        return False
    rises = ranges.wetting(hulls.centres, hulls.nodes[:, None], hulls.levers[:, None])
    return np.abs(rises).max() > hulls.clearance and hulls.warn_if_swamped(
        rises, "a relative motion"
    )


def awash(ranges: Ranges) -> bool:
    """Of a member along the surface, which that passes by more than its radius."""
    mesh, u = ranges.about.system.mesh, ranges.about.shape.u
    owners, nodes, radii = nodes_awash(mesh, u)
    if not len(nodes):
        return False
    upward = np.tile(np.eye(6)[2], (len(nodes), 1, 1))
    rises = ranges.wetting((mesh.positions + u[:, :3])[nodes], nodes[:, None], upward)
    return warn_if_past_radius(owners, radii, np.abs(rises).max(axis=0), "a relative motion")


def sticking(ranges: Any) -> bool:
    """Of points that stick to the seabed in the steps of a time history, but would slide."""
    base, motions = ranges.about, ranges.solution.motions[0]
    if (points := base.friction) is None:
        return False
    rows = points.pattern @ base.shape.basis[base.system.mesh.slot_dofs]
    slides = (rows[:, : motions.shape[1]] @ motions.T).reshape(len(points), 2, -1)
    holding = points.stick * np.linalg.norm(slides, axis=1).max(axis=1)
    excess: dict[object, float] = {}
    for owner, force, limit in zip(points.owner, holding, points.limits, strict=True):
        excess[owner] = (
            excess.get(owner, 0.0) + (force if force > limit else 0.0) - _SLIDING * limit
        )
    element = max(excess, key=excess.__getitem__)
    if excess[element] > 0:
        warn(
            f"{element} sticks to the seabed in this linear run, where it would slide, so the "
            "forces that reach its grounded part and its anchor are far too low; give "
            "nonlinear=True, or use solvers.spectral"
        )
    return excess[element] > 0


def review(cases: Sequence[Ranges], checks: Iterable[Check]) -> list[Check]:
    """Make each check until one of the `cases` fails it, and return those that all have passed."""
    return [check for check in checks if not any(map(check, cases))]


# Elements check a static solution against their exact forces, in `Batch.review_motion`: for gaps,
# soil, uplift and slip. The waves of RAOs and spectra are checked by the solver that holds them.
STATIC = slack, swamping
STEADY_STATE = slack, gaps, uplift, soil, swamping, awash
WAVE_OF_A_HEIGHT = (gaps,)  # of RAOs, whose height only linearises them


def review_spectra(spectra: Result) -> Result:
    """Make the checks of spectra that need no mean state, and return them."""
    review(SeaRanges.all_of(spectra), (gaps, soil))
    return spectra


class SlackHolds:
    """The cables that the seas of `spectra` slacken although they hold a body."""

    def __init__(self, spectra: Any) -> None:
        self._bodies = HeldBodies(spectra)
        self._falls: list[tuple[_Fall, str, int]] = []
        with suppress(ConvergenceError, MechanismError):  # a structure that is adrift has no mean
            for sea, body, line in self._bodies.holding(SeaRanges.all_of(spectra)):
                if (fall := _deepest_fall(sea, [line])) and fall.ratio < 1:
                    self._falls.append((fall, sea.where, body))
        self._falls.sort(key=lambda entry: entry[0].ratio)

    def review(self, nodes: Sequence[int], lines: Sequence[Element]) -> None:
        """Warn of one that holds a body at these `nodes`, or at an end of these `lines`."""
        if not self._falls:
            return
        ends = [node for line in lines for node in self._bodies.ends(line)]
        bodies = self._bodies.at(np.array([*nodes, *ends], dtype=int))
        for fall, where, body in self._falls:
            if body in bodies:
                return _warn_of_slack(fall, where)


def review_reading(
    spectra: Any,
    lines: Sequence[Element] = (),
    anchors: Sequence[Node] = (),
    moved: Sequence[Node] = (),
) -> list[Margin]:
    """The checks of spectra that wait until the forces of `lines`, the reactions at `anchors` or
    the motions of `moved` nodes are read, since they need the mean states. Returns the margin of
    the line that is nearest to slack."""
    lines = [own for own in lines if getattr(own, "tension_only", False)]
    numbers = [spectra.mesh.number(node) for node in anchors]
    seas = SeaRanges.all_of(spectra) if spectra._means and (lines or anchors) else []
    margins: list[Margin] = []
    with suppress(ConvergenceError, MechanismError):  # a structure that is adrift has no mean
        if numbers:
            review(seas, [lambda sea: uplift(sea, ground_lines(sea.about, numbers))])
        falls = [(fall, sea) for sea in seas if lines and (fall := _deepest_fall(sea, lines))]
        if falls:
            fall, sea = min(falls, key=lambda pair: pair[0].ratio)
            if slack(sea, lines):
                return []
            subject = f"{fall.line} goes slack {sea.where}"
            margins = [(subject, float(fall.mean), sea.tension_spectrum(*fall.place))]
    if spectra._means and (lines or moved):
        spectra._slack_holds.review([spectra.mesh.number(node) for node in moved], lines)
    return margins


class RunReview:
    """Checks a linear time history of so many `steps` of `dt`, block by block, and warns once."""

    def __init__(
        self, about: Linearisation, fields: Sequence[FlowField], dt: float, steps: int
    ) -> None:
        self._fields, self._dt, self._steps = fields, dt, steps
        lifted = partial(uplift, lines=ground_lines(about))
        self._checks: list[Check] = [slack, gaps, soil, sticking, lifted]
        self._floats = about.system.mesh.sea is not None and about.system.mesh.nonlinear
        self._ramp = max((waves.ramp for field in fields for waves in field.waves), default=0.0)
        self._samples: list[tuple[Array, Array]] = []

    def add(self, steps: Indices, solution: LinearSolution) -> None:
        where, times = "in this linear run", steps * self._dt
        self._checks = review([FrameRanges(solution, where)], self._checks)
        if not self._floats:
            return
        some = (steps * _GOLDEN % 1 * self._steps < _SAMPLES) & (times >= self._ramp)
        self._samples.append((times[some], solution.motions[0][some]))
        if steps[-1] == self._steps:
            times, motions = map(np.concatenate, zip(*self._samples, strict=True))
            if len(times):
                sampled = replace(solution, motions=[motions], loads=None)
                swamping(FrameRanges(sampled, where, self._fields, times))
