"""The tension along a line that sticks and slips on a rough seabed.

A place on the grounded part lies behind the friction F of all that is between it and the touchdown
point. Its tension stays as it is until that at the touchdown point differs from it by F, and then
follows at that distance. That is a backlash of half-width F, and it is exact for an elastic rod
without inertia under Coulomb friction. The dashpots of the frequency domain give the tension at
the touchdown point well, but not what passes them, so results take that from the backlash.
Points that stick yield a little, as in a time history, so at least what passes them arrives.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem.assembly.element import Element
from fem.assembly.linearisation import Linearisation
from fem.errors import warn
from fem.numerics.arrays import Array
from fem.numerics.rotations import unit_vectors
from fem.results.finite_solution import FiniteSolution
from fem.results.response import Response
from fem.results.solution import LinearSolution
from fem.results.state import State
from fem.results.touchdown import hangs
from fem.results.uplift import Route, Segment, routes, seabed_forces
from fem.structure.node import Node

_SLIGHT = 0.3  # of the swing; under less friction dashpots serve, and they know of inertia too
_OTHER_CAUSE = 0.5  # of the swing; dashpots alone pass about 0.3 of it more than a backlash


class GroundChain(NamedTuple):
    """The m segments of a line from its `anchor` to the touchdown point, and then the next one.

    Attributes
    ----------
    friction, held : (m,) N, F of each segment, and the friction that statics has it behind.
    stuck : (m,) the share of a change at the touchdown point that reaches each segment while all
        points stick, since they yield a little. It tells on a short ground chain.
    pairs : (slots, m) the loads that stand for 1 N more tension in a segment.
    slides : (2p, m) the forces along the slides of the points of friction that balance those.
    """

    anchor: Node
    segments: list[Segment]
    friction: Array
    held: Array
    stuck: Array
    pairs: sparse.csc_array
    slides: sparse.csr_array

    def along(self, tension: Callable[[Element], Array]) -> Array:
        """(..., m + 1) from what gives the `tension` (..., segments) of an element."""
        parts = groupby(self.segments, key=lambda segment: segment[0])
        return np.concatenate([tension(own)[..., [i for _, i in run]] for own, run in parts], -1)

    def stuck_behind(self, friction: Array) -> Array:
        """`stuck` at the places that lie behind this `friction`."""
        return np.interp(friction, self.friction[::-1], self.stuck[::-1])

    def warn_of_other_cause(self) -> None:
        warn(
            f"the tension on the seabed at {self.anchor} does not come from the touchdown point of "
            f"{self.segments[-1][0]} alone, so its friction is that of dashpots, which can be "
            "wrong by half; use a nonlinear solvers.newmark"
        )


def ground_chains(about: Linearisation) -> list[GroundChain]:
    """Those of the cables and hanging beams that friction holds."""
    if about.friction is None:
        return []
    found = routes(about, lambda own: getattr(own, "tension_only", False) or hangs(own))
    forces = seabed_forces(about)
    return [chain for route in found if (chain := _chain(about, route, forces)) is not None]


def _chain(about: Linearisation, route: Route, forces: Array) -> GroundChain | None:
    mesh, points, count = about.system.mesh, about.friction, route.touchdown
    assert points is not None
    if not count:
        return None
    nodes, segments = route.nodes[: count + 1], route.segments[: count + 1]
    axes = unit_vectors(np.diff((mesh.positions + about.shape.u[:, :3])[nodes], axis=0))

    slots, stiffness = np.empty((count, 2, 3), int), np.empty(count)
    for row, (element, index) in enumerate(segments[:-1]):
        batch, cells = mesh.locate(element)
        ends = mesh.slots(batch, cells[[index]]).reshape(2, -1)[:, :3]
        slots[row] = ends if batch.nodes[cells[index], 0] == nodes[row] else ends[::-1]
        blocks = about.stiffness_blocks[mesh.batches.index(batch)]
        assert blocks is not None
        block = blocks[cells[index]]
        stiffness[row] = -axes[row] @ block[:3, batch.dofs_per_node :][:, :3] @ axes[row]
    entries = np.stack([axes, -axes], axis=1).ravel(), (slots.ravel(), np.arange(count).repeat(6))
    pairs = sparse.csc_array(entries, (points.slot_count, count))

    # Each node takes the step in tension from the segment before it to that after it.
    onward, before = np.zeros(mesh.rest.shape), np.zeros(len(mesh.nodes), int)
    onward[nodes[1:], :3], before[nodes[1:]] = axes, np.arange(count)
    slides = (points.pattern @ onward.ravel()[mesh.slot_dofs]).reshape(-1, 2)
    point, slot = points.pattern.nonzero()
    place = np.zeros(len(points), int)
    place[point // 2] = before[mesh.slot_dofs[slot] // 6]
    limits = np.bincount(place, points.limits * np.linalg.norm(slides, axis=1), count)
    if not limits.any():
        return None
    shares = unit_vectors(slides) * (points.limits / np.maximum(limits[place], 1e-30))[:, None]
    on_points = sparse.csr_array(
        (shares.ravel(), (np.arange(shares.size), place.repeat(2))), (shares.size, count)
    )
    steps = sparse.eye_array(count) - sparse.eye_array(count, k=1)
    static = -np.vecdot(forces[nodes[1:]], axes)
    friction, held = (own[::-1].cumsum()[::-1] for own in (limits, static))
    springs = np.bincount(place, points.stick * np.vecdot(slides, slides), count)
    stuck, anchor = _stuck_shares(stiffness, springs), mesh.nodes[nodes[0]]
    return GroundChain(anchor, segments, friction, held, stuck, pairs, on_points @ steps)


def _stuck_shares(stiffness: Array, springs: Array) -> Array:
    """(m,) the tension in the segments of an anchored rod, for 1 N at its far end. They have this
    axial `stiffness`, and `springs` to the ground at their far ends, both in N/m."""
    passed, flexibility = np.empty(len(springs)), 0.0
    for i, own in enumerate(1 / np.maximum(stiffness, 1e-30)):
        passed[i] = 1 / (1 + springs[i] * (flexibility + own))
        flexibility = (flexibility + own) * passed[i]
    return passed[::-1].cumprod()[::-1]


def backlash_share(friction: Array | float, swing: Array | float) -> Array:
    """How far the backlash takes over from the dashpots, from 0 to 1. The `swing` is the amplitude
    or the standard deviation of the tension at the touchdown point."""
    return np.minimum(friction / (_SLIGHT * swing + 1e-30), 1.0)


def has_other_cause(dashpots: Array, backlash: Array, friction: Array, swing: Array) -> Array:
    """Where `dashpots` pass so much more than a `backlash` that other loads must be at work."""
    return (dashpots - backlash > _OTHER_CAUSE * swing) & (friction > _SLIGHT * swing)


def first_harmonic(ratio: Array) -> Array:
    """The complex share of a sinusoid that passes a backlash of this `ratio` to its amplitude."""
    ratio = np.minimum(ratio, 1.0)
    x = 1 - 2 * ratio
    in_phase = 0.5 + (np.arcsin(x) + x * np.sqrt(1 - x**2)) / np.pi
    return in_phase - 4j / np.pi * ratio * (1 - ratio)


def with_backlash(response: Response, scale: float = 1.0) -> Response:
    """The `response` with the tension of a backlash in its ground chains, at `scale` times its
    amplitudes. Its motions stay as they are."""
    about, solution = response.about, response.solution
    if not (chains := ground_chains(about)):
        return response
    assert isinstance(solution, LinearSolution)
    assert solution.loads is not None
    assert about.friction is not None
    assert solution.pattern is not None
    changes, doubtful = [], None
    for chain in chains:
        found, pull = np.split(chain.along(response.tension), [-1], axis=1)
        swing = scale * np.abs(pull) + 1e-30
        slipping = first_harmonic(chain.friction / swing)
        passed = np.where(abs(slipping) > chain.stuck, slipping, chain.stuck) * pull
        other = has_other_cause(scale * abs(found), scale * abs(passed), chain.friction, swing)
        other = other[:, :1]  # at the anchor
        doubtful = chain if other.any() else doubtful
        changes.append(~other * backlash_share(chain.friction, swing) * (passed - found))
    if doubtful is not None:
        doubtful.warn_of_other_cause()
    change, last = np.hstack(changes), -2 * len(about.friction)
    released = solution.loads[:, last:] + change @ sparse.hstack([c.slides for c in chains]).T
    columns = solution.pattern[:, :last], *(c.pairs for c in chains), solution.pattern[:, last:]
    loads = np.hstack([solution.loads[:, :last], change, released])
    pattern = sparse.hstack(columns, "csc")
    return Response(about, response.omega, solution.motions[0], solution.damping, pattern, loads)


def with_tensions(
    state: State, about: Linearisation, chains: list[GroundChain], gains: Array
) -> State:
    """The `state` in which friction has let the segments of all `chains` gain these tensions."""
    assert about.friction is not None
    solution, system = state.solution, state.solution.system
    friction = about.friction.pattern.T @ (sparse.hstack([c.slides for c in chains]) @ gains)
    loads = friction + sparse.hstack([chain.pairs for chain in chains]) @ gains
    on_nodes = system.mesh.nodal(friction).reshape(1, -1, 6)
    resultant = solution.transferred(on_nodes, None, np.arange(on_nodes.shape[1])).sum(axis=1)
    on_seabed = solution.seabed_reaction() + resultant
    if isinstance(solution, FiniteSolution):
        reduced = solution.reduced - system.dofs.reduce(state._shape, loads)
        changed = replace(solution, net=solution.net - loads, reduced=reduced, on_seabed=on_seabed)
        return state._with(solution=changed)
    assert isinstance(solution, LinearSolution)
    assert solution.loads is not None
    pattern = sparse.hstack([solution.pattern, sparse.csc_array(loads[:, None])], "csc")
    values = np.append(solution.loads, [[1.0]], axis=1)
    return state._with(
        solution=replace(solution, pattern=pattern, loads=values, on_seabed=on_seabed)
    )
