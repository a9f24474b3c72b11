"""The part of a beam's shear force that is only its axial force, where its axis is inclined.

In second-order theory dMy/dx = Vz − N w′ and dMz/dx = −Vy + N v′. The *p_delta* of a cell are
N v′ and N w′ in its own axes: at its first end, at its second, and along its chord.
"""

from typing import TypeGuard

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.line_batch import LineBatch
from fem.assembly.linearisation import Linearisation, turn
from fem.numerics.arrays import Array, Indices
from fem.results.solution import Solution
from fem.results.taut_cells import taut_slopes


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
    if about is None:
        tensions, bow = ends[..., :1], batch.bow(cells, solution.cell_motion(nodes, 0))
        p_delta = _products(solution, tensions, bow)
        return taut_slopes(solution, batch, cells, ends, tensions, bow, p_delta)

    assert about.prestress is not None
    group = solution.system.mesh.batches.index(batch)
    if solution.total:
        ends = ends - _sections(about.forces[group][cells])
    motion = _small_motion(solution, nodes)
    local = turn(about.axes[batch][cells], motion.reshape(len(motion), len(cells), 12))
    chord = ((local[..., 7:9] - local[..., 1:3]) / batch.length[cells, None])[..., None, :]
    bow = batch.axis_slopes(cells, local[..., [[5, 4], [11, 10]]] * (1, -1) - chord)
    tensions = _sections(about.prestress[group][cells])[..., :1]
    p_delta = _products(solution, tensions, chord + bow)
    if about.shape.u.any():
        bent = batch.bow(cells, about.shape.u[nodes][None])
        p_delta = p_delta + _products(solution, ends[..., :1], bent)
    p_delta = taut_slopes(solution, batch, cells, ends, tensions, bow, p_delta)
    before = None if about.p_delta is None else about.p_delta[group]
    return p_delta + before[cells] if solution.total and before is not None else p_delta


def turning_gains(about: Linearisation | None, batch: Batch, cells: Indices) -> Array | None:
    """(m, 12, 12) what a unit motion of each DOF (rows) adds to the forces in the cells' axes.

    The tangent turns a state's moments M by half the rotation θ of their node, and the cell's axes
    turn by φ. That leaves (θ/2 − φ) × M to add, without which a rigid turn of a bent member would
    twist it. The shear forces stay across the state's chord, and follow only its twist.
    """
    if not bends(batch) or about is None or about.prestress is None or not about.sections_turn:
        return None
    steady = about.prestress[about.system.mesh.batches.index(batch)][cells].reshape(-1, 2, 6)
    if not steady[..., 1:].any():
        return None
    units = np.repeat(np.eye(12)[:, None], len(cells), axis=1)
    local = turn(about.axes[batch][cells], units).reshape(12, -1, 2, 6)
    slope = (local[..., 1, :3] - local[..., 0, :3]) / batch.length[cells, None]
    twist = local[..., 3].mean(axis=-1)
    spin = np.stack([twist, -slope[..., 2], slope[..., 1]], axis=-1)[:, :, None]
    shears = np.cross(steady[..., :3], spin * (1, 0, 0))
    moments = np.cross(local[..., 3:] / 2 - spin, steady[..., 3:])
    return np.concatenate([shears, moments], axis=-1).reshape(12, -1, 12).swapaxes(0, 1)


def turned_forces(solution: Solution, batch: Batch, cells: Indices) -> Array:
    """(k, m, d) `Solution.forces`, on sections that turn with a small motion about a state."""
    forces = solution.forces(batch, cells)
    if solution.turned or not solution.second_order:
        return forces
    if (gains := turning_gains(solution.about, batch, cells)) is None:
        return forces
    motion = _small_motion(solution, batch.nodes[cells]).reshape(len(forces), len(cells), 12)
    return forces + (motion.swapaxes(0, 1) @ gains).swapaxes(0, 1)


def _small_motion(solution: Solution, nodes: Indices) -> Array:
    """(k, m, 2, 6) as `Solution.small_motion`, for the `nodes` (m, 2) of cells."""
    assert solution.about is not None
    motion, damping = solution.cell_motion(nodes, 0), solution.damping
    if solution.total:
        motion = motion - solution.about.displacement[nodes]
    if solution.omega is not None and damping.loss:  # damping takes the geometric stiffness too
        motion = motion * (1 + 1j * damping.loss * np.sign(solution.omega))[:, None, None, None]
    if damping.stiffness:
        motion = motion + damping.stiffness * solution.cell_motion(nodes, 1)
    return motion


def _sections(forces: Array) -> Array:
    """(m, 2, 6) the section forces of cells on which the nodes exert `forces` (m, 12)."""
    return forces.reshape(-1, 2, 6) * [[-1], [1]]


def _products(solution: Solution, tensions: Array, slopes: Array) -> Array:
    """(..., 3, 2) `tensions` (..., 2, 1) times `slopes` (..., 3, 2): at both ends, and the mean.

    The tension changes along a cell that carries its weight. In a taut line that small change,
    times the slope, is as large as the whole slope of the moment.
    """
    if solution.system.mean_tensions:
        return tensions.mean(axis=-2, keepdims=True) * slopes
    first, last = tensions[..., :1, :], tensions[..., 1:, :]
    bend = slopes[..., 1:2, :] - slopes[..., :1, :]
    mean = (first + last) / 2 * slopes[..., 2:, :] + (last - first) * bend / 12
    return np.concatenate([tensions * slopes[..., :2, :], mean], axis=-2)
