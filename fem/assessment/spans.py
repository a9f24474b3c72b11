"""The free lengths over which the members of a frame buckle, found from how they are joined."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.embedded import embedded_in
from fem.assembly.line_batch import LineBatch
from fem.assembly.mesh import Mesh
from fem.linalg.graph import components
from fem.numerics.arrays import Array, Indices

STRAIGHT = np.cos(np.radians(10))
"""Members whose directions agree better than this continue one another."""

_FIXITY_BY_HINGES = np.array([np.inf, 2.0457, 1.0])  # (4.4934/π)² for one hinge and one clamp
_FIXITY_OF_CANTILEVER = 0.25
_SLENDER = 2 / 3  # of a member's diameter, up to which a tube may be an appendage on it
_CLAMP = 3.0  # diameters from the member, up to which a rigid arm counts as a clamp on it


class Spans:
    """The straight runs of all line cells, in the order of the mesh's batches.

    A run ends where it is held in every direction across it. A support or a spring holds in its
    own directions, a bar or a cable along its axis, and a beam in all. What only hangs on the
    run, such as an arm or a damper, holds nothing, and nor does a tube inside it. Nor do slender
    tubes that are fastened to nothing but one straight member, such as a J-tube on a leg.

    Attributes
    ----------
    run : (cells,) a label that the cells of one run share.
    length : (cells,) m, of that run.
    most_fixity : (cells,) the largest n in n π² E I / L² that its hinges or free end allow.
    """

    def __init__(self, mesh: Mesh):
        lines = [batch for batch in mesh.batches if isinstance(batch, LineBatch)]
        nodes = np.concatenate([batch.nodes for batch in lines])
        length = np.concatenate([batch.length for batch in lines])
        axis = np.concatenate([batch.chord for batch in lines]) / length[:, None]
        bends = np.concatenate([np.full(len(b), b.dofs_per_node == 6) for b in lines])
        places = mesh.positions[nodes].reshape(-1, 3)
        outward = np.stack([axis, -axis], axis=1).reshape(-1, 3)
        reach = np.concatenate([batch.diameters() for batch in lines]).ravel()
        holds = _Holds(mesh, nodes, axis, bends)

        # End e of cell c is number 2c + e.
        found, continued = [], []
        for ends in holds.ends.values():
            own = np.array([end for end in ends if end < len(places)], dtype=int)
            for end in own.tolist():
                arms = places[own] - places[end]
                gaps = -arms @ outward[end]  # a rigid link may lie between two cells of a run
                off_line = np.linalg.norm(arms, axis=1) * STRAIGHT - gaps
                cosines = outward[own] @ outward[end]
                in_line = cosines < -STRAIGHT
                in_line &= off_line <= np.minimum(reach[own], reach[end])
                # A pile inside a leg neither continues it nor holds it.
                nested = (arms**2).sum(axis=1) - gaps**2 < reach[end] ** 2 / 4
                nested &= (reach[own] < reach[end]) & (np.abs(cosines) > STRAIGHT)
                pile = nested & (reach[own] <= reach[own][nested & (cosines > 0)].max(initial=-1))
                in_line &= ~pile
                partners = own[in_line].tolist() if in_line.sum() == 1 else []
                same_run = partners + own[pile].tolist() if partners else []
                found.append((end, same_run, gaps[in_line]))
                continued += [(end // 2, partner // 2) for partner in partners]

        widths = reach.reshape(-1, 2).mean(axis=1)
        appendages = _Appendages(holds, components(len(nodes), continued), widths)
        joined, free, closed = [], [], []
        for end, same_run, gaps in found:
            hanging = appendages.at(end)
            if holds.sideways(end, without=same_run + hanging):
                closed.append(end)
                continue
            if same_run:
                joined.append((end // 2, same_run[0] // 2))
                length[end // 2] += gaps[0] / 2
            if not same_run or not holds.sideways(end, without=hanging):
                free.append(end // 2)

        self.run = components(len(nodes), joined)
        self.length = np.bincount(self.run, length)[self.run]
        hinged = np.array(closed, dtype=int)[_hinged(mesh, nodes, axis, bends).ravel()[closed]]
        hinges = np.bincount(self.run[hinged // 2], minlength=len(nodes))[self.run]
        self.most_fixity = _FIXITY_BY_HINGES[np.minimum(hinges, 2)]
        self.most_fixity[np.isin(self.run, self.run[free])] = _FIXITY_OF_CANTILEVER


class _Holds:
    """The model as a graph of rigid bodies, whose edges are the line cells and then the springs.

    Attributes
    ----------
    ends : for each body, the ends of the edges on it.
    bodies, places : (edges, 2) those at both ends of each edge, and (edges, 2, 3) these ends.
    bends : (cells,) whether each line cell is a beam's.
    ground : (bodies, 3, 3) nonzero in the directions in which the ground holds each body.
    """

    def __init__(self, mesh: Mesh, nodes: Indices, axis: Array, bends: Array):
        body = components(len(mesh.nodes), [(tie.a, tie.b) for tie in mesh.ties])
        self._axis, self.bends = axis, bends
        self.ground = np.zeros((body.max() + 1, 3, 3))
        for node, dof in (divmod(support, 6) for support in mesh.supports):
            if dof < 3:
                self.ground[body[node], dof, dof] = 1
        for piles in embedded_in(mesh):
            self.ground[body[piles.fixity_nodes()]] = np.eye(3)
        edges, directions = [nodes], [axis[:, :, None] * axis[:, None]]
        for batch in mesh.batches:
            if isinstance(batch, LineBatch) or (stiffness := batch.stiffness()) is None:
                continue
            stiff = stiff_directions(stiffness[:, :3, :3])
            if batch.nodes_per_cell == 1:
                np.add.at(self.ground, body[batch.nodes[:, 0]], stiff)
            acts = stiff.any(axis=(1, 2))
            for other in batch.nodes.T[1:]:
                edges.append(np.column_stack([batch.nodes[:, 0], other])[acts])
                directions.append(stiff[acts])
        self.bodies, self._directions = body[np.concatenate(edges)], np.concatenate(directions)
        self.places = mesh.positions[np.concatenate(edges)]
        grounded = np.einsum("nii->in", self.ground) > 1 - STRAIGHT**2
        found = [_blocks(self.bodies, held) for held in grounded]
        self._block, self._grounds = (np.stack(part, axis=-1) for part in zip(*found, strict=True))
        self.ends: dict[int, list[int]] = defaultdict(list)
        for end, number in enumerate(self.bodies.ravel().tolist()):
            self.ends[number].append(end)

    def sideways(self, end: int, without: list[int]) -> bool:
        """Whether the `end` of a line cell is held across it, leaving out the ends `without`."""
        cell, body = end // 2, self.bodies.flat[end]
        others = [divmod(own, 2) for own in self.ends[body] if own not in without and own != end]
        if not (others or self.ground[body].any()):  # as at most nodes, those inside a member
            return False
        held = self.ground[body] + self._directions[cell]
        for edge, side in others:
            if edge == cell or self.bodies[edge, 1 - side] == body:
                continue
            acts = self._grounds[edge, side] | (self._block[edge] == self._block[cell])
            if edge < len(self.bends) and self.bends[edge]:
                if acts.all():
                    return True
                held = held + np.diag(acts)
            elif acts.any():
                held = held + self._directions[edge]
        # Two directions that are at the limit of straightness give exactly this eigenvalue.
        return bool(np.linalg.eigvalsh(held)[0] > 1 - STRAIGHT)


class _Appendages:
    """Finds the slender frames that one straight member carries alone, at any number of places.

    They close loops with the member, but deflect with it. `line` (cells,) labels the cells that
    continue one another, through joints too, and `widths` (cells,) are their diameters.
    """

    def __init__(self, holds: _Holds, line: Indices, widths: Array):
        self._holds, self._line, self._widths = holds, line.tolist(), widths.tolist()
        self._bodies = holds.bodies.tolist()
        self._grounded: Any = holds.ground.any(axis=(1, 2))
        self._places = holds.places.tolist()
        self._on_line: dict[tuple[int, int], list[list[float]]] = defaultdict(list)
        for label, bodies, places in zip(self._line, self._bodies, self._places, strict=False):
            for body, place in zip(bodies, places, strict=True):
                self._on_line[label, body].append(place)
        self._known: dict[tuple[int, float], dict[int, bool]] = defaultdict(dict)

    def at(self, end: int) -> list[int]:
        """The ends of other edges on the body at this `end` of a cell that only hang on it."""
        cell, side = divmod(end, 2)
        line, width = self._line[cell], self._widths[cell]
        others = self._holds.ends[self._bodies[cell][side]] if self._holds.bends[cell] else []
        return [other for other in others if width and self._hangs(other // 2, line, width)]

    def _hangs(self, start: int, line: int, width: float) -> bool:
        """Whether all that the edge `start` leads to, short of the `line`, is slender and free."""
        known, reached, waiting = self._known[line, width], {start}, [start]
        if start in known:
            return known[start]
        hangs = True
        while waiting and hangs:
            edge = waiting.pop()
            hangs = self._is_slender(edge, line, width)
            for body, place in zip(self._bodies[edge], self._places[edge], strict=True):
                if seats := self._on_line.get((line, body)):  # a strut on a long arm does hold
                    hangs &= min(math.dist(place, seat) for seat in seats) <= _CLAMP * width
                    continue
                hangs &= not self._grounded[body]
                further = {end // 2 for end in self._holds.ends[body]} - reached
                reached |= further
                waiting += further
        known.update(dict.fromkeys(reached, hangs))
        return hangs

    def _is_slender(self, edge: int, line: int, width: float) -> bool:
        if edge >= len(self._line):  # a spring, such as a flexible joint
            return True
        is_other_beam = self._holds.bends[edge] and self._line[edge] != line
        return bool(is_other_beam and 0 < self._widths[edge] <= _SLENDER * width)


def stiff_directions(stiffness: Array) -> Array:
    """(n, 3, 3) projections on the directions in which these matrices resist."""
    values, vectors = np.linalg.eigh(stiffness)
    stiff = values > 1e-9 * np.abs(values).max(axis=1, keepdims=True)
    return (vectors * stiff[:, None]) @ vectors.swapaxes(1, 2)


def _graph(count: int, pairs: Indices | list[tuple[int, int]]) -> sparse.csr_array:
    a, b = np.array(pairs, dtype=np.int32).reshape(-1, 2).T
    return sparse.csr_array((np.ones(2 * len(a)), (np.r_[a, b], np.r_[b, a])), (count, count))


def _blocks(edges: Indices, grounded: Array) -> tuple[Indices, Array]:
    """Hopcroft and Tarjan's blocks of a graph in which the vertices `grounded` are joined.

    Returns a label (edges,) shared by edges on a common loop, and (edges, 2) whether the edge
    leads from that end to the ground without coming back.
    """
    from scipy.sparse.csgraph import depth_first_order

    ground = len(grounded)

    def to_ground(vertices: Indices) -> Indices:
        return np.column_stack([vertices, np.full_like(vertices, ground)])

    pairs = np.vstack([edges, to_ground(np.flatnonzero(grounded))])
    part = components(ground + 1, pairs)
    adrift = np.delete(np.unique(part, return_index=True)[1], part[ground])
    pairs = np.vstack([pairs, to_ground(adrift)])
    order, parent = depth_first_order(_graph(ground + 1, pairs), ground)
    rank = np.argsort(order)
    highest, label = rank.copy(), np.arange(ground + 1)
    np.minimum.at(highest, pairs, rank[pairs[:, ::-1]])
    for vertex in order[:0:-1]:
        highest[parent[vertex]] = min(highest[parent[vertex]], highest[vertex])
    for vertex in order[1:]:
        if highest[vertex] < rank[parent[vertex]]:
            label[vertex] = label[parent[vertex]]
    block = label[order[rank[edges].max(axis=1)]]
    return block, (block[:, None] == label[edges]) & (part[edges] == part[ground])


def _hinged(mesh: Mesh, nodes: Indices, axis: Array, bends: Array) -> Array:
    """(cells, 2) the ends of bars, and those of beams that hang on a hinge or a ball joint."""
    ties = defaultdict(list)
    for tie in mesh.ties:
        loose = tie.axes[[dof - 3 for dof in (3, 4, 5) if dof not in tie.dofs]]
        ties[tie.a].append(loose)
        ties[tie.b].append(loose)
    alone = np.bincount(nodes[bends].ravel(), minlength=len(mesh.nodes)) == 1
    alone[[dof // 6 for dof in mesh.supports if dof % 6 > 2]] = False
    hinged = np.column_stack([~bends, ~bends])
    for cell, end in np.argwhere(alone[nodes] & np.isin(nodes, list(ties)) & ~hinged):
        turns = (np.abs(loose @ axis[cell]) < STRAIGHT for loose in ties[nodes[cell, end]])
        hinged[cell, end] = all(map(np.any, turns))
    return hinged
