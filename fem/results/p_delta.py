"""The part of a beam's shear force that is only its axial force, where its axis is inclined.

In second-order theory dMy/dx = Vz − N w′ and dMz/dx = −Vy + N v′. The *p_delta* of a cell are
N v′ and N w′ in its own axes: at its first end, at its second, and along its chord.
"""

from typing import TypeGuard

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.line_batch import LineBatch
from fem.assembly.linearisation import turn
from fem.numerics.arrays import Array, Indices
from fem.results.solution import Solution


def bends(batch: Batch) -> TypeGuard[LineBatch]:
    """Whether the cells are members that carry moments."""
    return isinstance(batch, LineBatch) and batch.dofs_per_node == 6


def p_delta_shear(solution: Solution, batch: Batch, cells: Indices, ends: Array) -> Array | None:
    """(k, m, 3, 2) in N, for `cells` (m,) that have the section forces `ends` (k, m, 2, 6).

    It is None in first-order theory, and for cells that do not bend.
    """
    if not (bends(batch) and solution.second_order):
        return None
    nodes, about = batch.nodes[cells], solution.about
    tension = ends[..., :1].mean(axis=-2, keepdims=True)  # as in the geometric stiffness
    if about is None:
        return tension * batch.bow(cells, solution.cell_motion(nodes, 0))

    assert about.prestress is not None
    group = solution.system.mesh.batches.index(batch)
    motion, damping = solution.cell_motion(nodes, 0), solution.damping
    if solution.total:
        motion = motion - about.displacement[nodes]
        tension = tension - _tensions(about.forces[group][cells])
    if solution.omega is not None and damping.loss:  # damping takes the geometric stiffness too
        motion = motion * (1 + 1j * damping.loss * np.sign(solution.omega))[:, None, None, None]
    if damping.stiffness:
        motion = motion + damping.stiffness * solution.cell_motion(nodes, 1)
    local = turn(about.axes[batch][cells], motion.reshape(len(motion), len(cells), 12))
    chord = ((local[..., 7:9] - local[..., 1:3]) / batch.length[cells, None])[..., None, :]
    sections = local[..., [[5, 4], [11, 10]]] * (1, -1)
    p_delta = _tensions(about.prestress[group][cells]) * (
        chord + batch.axis_slopes(cells, sections - chord)
    )
    if about.shape.u.any():
        p_delta = p_delta + tension * batch.bow(cells, about.shape.u[nodes][None])
    before = None if about.p_delta is None else about.p_delta[group]
    return p_delta + before[cells] if solution.total and before is not None else p_delta


def _tensions(forces: Array) -> Array:
    """(m, 1, 1) the mean axial force in cells on which the nodes exert `forces` (m, 12)."""
    return ((forces[..., 6] - forces[..., 0]) / 2)[..., None, None]
