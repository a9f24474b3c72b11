"""The cables that matter to the motion of a rigid body in a sea, and the bodies at some nodes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.element import Element
from fem.numerics.arrays import Indices
from fem.results.ranges import SeaRanges

_HOLDS = 0.2  # a cable's varying tension over a body's inertia force; a floater's chain has less


class HeldBodies:
    """The bodies of `spectra`, which are their masses on one node.

    A cable *holds* a body if it ends on it, and its varying tension there is a fair share of the
    force that accelerates the body. Slack in such a cable changes all that the body does.
    """

    def __init__(self, spectra: Any) -> None:
        about = spectra._about(0)
        self._mesh = mesh = about.system.mesh
        self._masses = np.zeros(len(mesh.nodes))
        if any(np.any(getattr(batch, "tension_only", False)) for batch in mesh.batches):
            for batch, blocks in zip(mesh.batches, about.mass_blocks, strict=False):
                if blocks is not None and batch.nodes.shape[1] == 1:
                    least = np.diagonal(blocks, axis1=1, axis2=2)[:, :3].min(axis=1)
                    np.add.at(self._masses, batch.nodes[:, 0], least)
        self.nodes = np.flatnonzero(self._masses > 0)
        rows, columns = about.shape.basis.nonzero()
        shape = len(mesh.nodes), about.shape.basis.shape[1]
        moves = sparse.csr_array((np.ones(len(rows)), (rows // 6, columns)), shape)
        self._tied = (moves @ moves[self.nodes].T).sign().tocsr()  # (nodes, bodies)

    def at(self, nodes: Indices) -> set[int]:
        """The bodies that any of the `nodes` is tied to, by their places in `self.nodes`."""
        return set(self._tied[nodes].indices.tolist())

    def ends(self, line: Element) -> Indices:
        batch, cells = self._mesh.locate(line)
        return batch.nodes[cells[[0, -1]], [0, -1]]

    def holding(self, seas: Sequence[SeaRanges]) -> list[tuple[SeaRanges, int, Element]]:
        """Each of the `seas` in which a body is held by a cable, with those two."""
        found = []
        for group, batch in enumerate(self._mesh.batches):
            if not np.any(lines := getattr(batch, "tension_only", False)):
                continue
            rows, bodies = self._tied[batch.nodes.ravel()].nonzero()
            cells = rows // batch.nodes.shape[1]
            kept = np.broadcast_to(lines, len(batch.nodes))[cells]
            if not kept.any():
                continue
            bodies, (cells, places) = bodies[kept], np.unique(cells[kept], return_inverse=True)
            for sea in seas:
                forces = self._masses[self.nodes] * sea.acceleration_std(self.nodes)
                inertia = (self._tied[self.nodes] @ forces)[bodies]
                pulls = sea.elastic_tension_std(group, cells)[places]
                holds = (pulls > _HOLDS * inertia) & (inertia > 0)
                pairs = zip(bodies[holds].tolist(), batch.owner[cells[places[holds]]], strict=True)
                found += [(sea, body, batch.elements[owner]) for body, owner in pairs]
        return found
