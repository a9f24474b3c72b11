"""Lines that lift off the seabed up to their anchor, although a linear analysis keeps them down.

The seabed bears on a line with forces P, at the distances x along it from the line's top, which is
at the height h. Moments about the top show that a tension at the touchdown point takes over from
all of them once it has risen by Σ P x / h. Only then does the line pull its anchor upwards. That
is exact for a uniform catenary on a level seabed.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from fem.assembly.element import Element
from fem.assembly.force_model import Request
from fem.assembly.line_batch import mean_tension
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.errors import warn
from fem.numerics.arrays import Array
from fem.results.solution import grounded_nodes
from fem.structure.node import Node
from fem.water import Seabed

Segment = tuple[Element, int]
"""A cable, and the index of one of its segments."""


class GroundLine(NamedTuple):
    """A line that lies on the seabed at its `anchor`, and leaves it in a `segment` of `element`.

    It lifts off altogether when the tension in that segment reaches `limit`, in N.
    """

    anchor: Node
    element: Element
    segment: int
    limit: float

    def warn(self, tension: float, where: str) -> None:
        warn(
            f"{self.element} can lift off the seabed up to its anchor {self.anchor} {where}: its "
            f"tension at the touchdown point reaches {tension:.4g} N, and {self.limit:.4g} N lifts "
            "it. A linear analysis keeps it down, so the reaction lacks that uplift; use a "
            "nonlinear solvers.newmark"
        )


class Route(NamedTuple):
    """The `nodes` and `segments` of a line from its anchor up to its top. The node with the index
    `touchdown` is the last on the seabed."""

    nodes: list[int]
    segments: list[Segment]
    touchdown: int


def routes(
    about: Linearisation, is_line: Callable[[Element], bool], anchors: Iterable[int] | None = None
) -> list[Route]:
    """Of the lines that rise from the seabed, and start from the nodes with these numbers; by
    default from any support."""
    mesh = about.system.mesh
    if mesh.sea is None or np.isinf(mesh.sea.depth) or not (about.balanced and mesh.has_lines):
        return []
    ends: dict[int, list[int]] = {}
    for number, (element, chain) in enumerate(zip(mesh.elements, mesh.chains, strict=True)):
        if is_line(element):
            for end in chain[0], chain[-1]:
                ends.setdefault(end, []).append(number)
    anchors = [n for n in (grounded_nodes(mesh) if anchors is None else anchors) if n in ends]
    if not anchors:
        return []
    heights, pressures = _heights(about), _pressures(about)
    found = []
    for anchor in anchors:
        for first in ends[anchor]:
            nodes, segments = _route(mesh, ends, anchor, first)
            top = int(heights[nodes].argmax())
            if len(down := np.flatnonzero(pressures[nodes[:top]] > 0)) and heights[nodes[top]] > 0:
                found.append(Route(nodes[: top + 1], segments[:top], int(down[-1])))
    return found


def ground_lines(about: Linearisation, anchors: Iterable[int] | None = None) -> list[GroundLine]:
    """Those of cables, with `anchors` as in `routes`."""
    if not (found := routes(about, lambda own: getattr(own, "tension_only", False), anchors)):
        return []
    mesh, heights, pressures = about.system.mesh, _heights(about), _pressures(about)
    places, lines = mesh.positions + about.shape.u[:, :3], []
    for nodes, segments, touchdown in found:
        arms = np.linalg.norm(np.diff(places[nodes], axis=0), axis=1)[::-1].cumsum()[::-1]
        element, segment = segments[touchdown]
        limit = tension_in(about, element)[segment]
        limit += pressures[nodes[:-1]] @ arms / heights[nodes[-1]]
        lines.append(GroundLine(mesh.nodes[nodes[0]], element, segment, float(limit)))
    return lines


def tension_in(about: Linearisation, element: Element) -> Array:
    """(segments,) N."""
    batch, cells = about.system.mesh.locate(element)
    return mean_tension(about.forces[about.system.mesh.batches.index(batch)][cells])


def _heights(about: Linearisation) -> Array:
    mesh: Any = about.system.mesh
    return mesh.sea.clearance(mesh.positions + about.shape.u[:, :3])


def _pressures(about: Linearisation) -> Array:
    sea: Any = about.system.mesh.sea
    return seabed_forces(about) @ (sea.seabed or Seabed()).normal


def _route(
    mesh: Mesh, ends: dict[int, list[int]], anchor: int, number: int
) -> tuple[list[int], list[Segment]]:
    """The nodes and segments from `anchor` along the cable `number`, and those that continue it."""
    nodes, segments = [anchor], []
    while True:
        chain = list(mesh.chains[number])
        way = 1 if chain[0] == nodes[-1] else -1
        nodes += chain[::way][1:]
        segments += [(mesh.elements[number], i) for i in range(len(chain) - 1)[::way]]
        onward = [other for other in ends[nodes[-1]] if other != number]
        if len(onward) != 1 or nodes[-1] == anchor:
            return nodes, segments
        (number,) = onward


def seabed_forces(about: Linearisation) -> Array:
    """(nodes, 3) N on lines, and on their clump weights."""
    mesh, u = about.system.mesh, about.shape.u
    contacts = [batch.contact() for batch in mesh.batches]
    forces = [None if own is None else -own.evaluate(u, Request()).force for own in contacts]
    return mesh.nodal(mesh.join(forces)).reshape(-1, 6)[:, :3]
