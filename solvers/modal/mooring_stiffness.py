"""The 6 x 6 stiffness that a mooring gives a rigid body."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.force_model import Request
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.assembly.system import Blocks
from fem.errors import ModelError, warn
from fem.linalg.graph import components
from fem.model import Model
from fem.numerics.arrays import Array
from fem.numerics.rotations import rigid_motions, rotation_matrices, skew
from fem.results.state import State
from fem.structure.node import Node
from solvers.statics.configuration import linearise, system_of

_IDENTITY = np.eye(3)


def mooring_stiffness(
    model: Model,
    body: Node | Iterable[Node],
    *,
    point: ArrayLike | None = None,
    about: State | None = None,
) -> Array:
    """(6, 6) minus the change of the mooring's force and moment per unit motion of `body`.

    Rows are Fx to Mz and columns ux to rz, in global axes; N/m, N and N·m/rad. The lines find
    their new equilibrium, and their pull turns with the body. The mooring is all that leads from
    the body to a support, a spring to the ground or the seabed. The body's own pontoon does not
    count, nor does what it only carries, such as a tower. The matrix is symmetric unless the
    mooring exerts a moment, or a current drags it.

    Parameters
    ----------
    body : a node, or several such as fairleads, that move as one with all that is linked to
        them. They may be fixed or free.
    point : (3,) m, the point of the body, as drawn, that turns and moments refer to; by default
        the one node given, or else the origin.
    about : the state to linearise; by default the equilibrium without loads.
    """
    base = linearise(system_of(model, about), about, symmetric=False)
    system, shape, mesh = base.system, base.shape, base.system.mesh
    dofs = system.dofs
    given = [body] if isinstance(body, Node) or not isinstance(body, Iterable) else list(body)
    numbers = [mesh.number(node) for node in given]
    if not numbers:
        raise ModelError("the body has no nodes; give its node, or the fairleads")
    first = numbers[0]
    if point is None and not isinstance(body, Node):
        point = np.zeros(3)
    on_body = _linked(mesh, numbers)
    aboard = _aboard(base, on_body)
    if (mooring := _mooring(base, aboard)) is None:
        node, cure = mesh.nodes[first], "give the moored body's node, or the fairleads"
        if _mooring(base, on_body) is None:
            raise ModelError(f"no line ends on {node} or on what is linked to it; {cure}")
        warn(f"nothing leads from {node} to the ground, so the stiffness is zero; {cure}")
        return np.zeros((6, 6))
    blocks, pull = mooring

    nodes = on_body.nonzero()[0]
    arms = mesh.positions[nodes] + shape.u[nodes, :3] - (mesh.positions[first] + shape.u[first, :3])
    if point is not None:
        offset = checks.array("point", point, (3,)) - mesh.positions[first]
        arms -= rotation_matrices(shape.u[first, 3:]) @ offset
    rows, rigid = (6 * nodes[:, None] + np.arange(6)).ravel(), rigid_motions(arms).reshape(-1, 6)
    driven = aboard[dofs.dofs // 6]
    coordinates = on_body[dofs.dofs // 6].nonzero()[0]
    own = rows.searchsorted(dofs.dofs[coordinates])
    motions = np.zeros((len(driven), 6))
    motions[coordinates] = rigid[own]
    motions[dofs.free] += _following(base, blocks, driven, base.times(blocks, motions))
    nodal = dofs.expand_columns(shape, motions)
    misfit = np.abs(nodal[rows] - rigid)
    if misfit.max() > 1e-9 * np.abs(rigid).max():
        raise ModelError(
            f"{mesh.describe(int(rows[misfit.argmax() // 6]))} follows a joint instead of the "
            "body; name the body's node first in model.joint"
        )

    stiffness = nodal.T @ base.nodal_times(blocks, nodal)
    loads = np.zeros((len(arms), 6))
    loads.flat[own] = pull[coordinates]
    levers = arms.T @ loads[:, :3]  # the sum of F× r× is this, less its trace on the diagonal
    stiffness[3:, 3:] -= (levers + levers.T) / 2 - np.vdot(arms, loads[:, :3]) * _IDENTITY
    if base.load_blocks is None:
        stiffness = (stiffness + stiffness.T) / 2
    stiffness[3:, 3:] += skew(loads.ravel() @ rigid[:, 3:] / 2)
    return stiffness


def _linked(mesh: Mesh, numbers: list[int]) -> Array:
    """(nodes,) true for these nodes and all that rigid links join to them."""
    labels = components(len(mesh.nodes), [tie[:2] for tie in mesh.ties if len(tie[2]) == 6])
    linked = np.zeros(len(labels), dtype=bool)
    linked[labels[numbers]] = True
    return linked[labels]


def _aboard(base: Linearisation, on_body: Array) -> Array:
    """(nodes,) true on the body, and on all that reaches the ground only through it."""
    mesh = base.system.mesh
    pairs = np.concatenate(
        [
            np.array([tie[:2] for tie in mesh.ties], dtype=int).reshape(-1, 2),
            *(own.nodes[:, [0, i]] for own in mesh.batches for i in range(1, own.nodes_per_cell)),
        ]
    )
    labels = components(len(on_body), pairs[~on_body[pairs].any(axis=1)])
    held = np.zeros(len(labels), dtype=bool)
    held[labels[[dof // 6 for dof in mesh.supports]]] = True
    if not (held[labels] | on_body).all():  # most lines end on supports, which is quicker to see
        held[labels[_on_ground(base)]] = True
    return on_body | ~held[labels]


def _on_ground(base: Linearisation) -> Array:
    """(nodes,) true where a spring, soil or the seabed holds the model."""
    mesh = base.system.mesh
    held = np.zeros(len(mesh.nodes), dtype=bool)
    for batch, cells in zip(mesh.batches, base.stiffness_blocks, strict=False):
        if cells is not None:
            size = np.abs(cells).max(axis=(1, 2))
            # Buoyancy resists a rise too, but only the ground resists a level shift.
            shifts = np.tile(np.eye(batch.dofs_per_node, 2), (batch.nodes_per_cell, 1))
            resistance = size if batch.grounded else np.abs(cells @ shifts).max(axis=(1, 2))
            held[batch.nodes[resistance > 1e-12 * size]] = True
        if (contact := batch.contact()) is not None:
            trial = contact.evaluate(base.shape.u, Request().weigh(stiffness=1.0))
            held[batch.nodes[trial.matrix.any(axis=(1, 2))]] = True
    return held


def _mooring(base: Linearisation, aboard: Array) -> tuple[Blocks, Array] | None:
    """The stiffness of all cells not wholly `aboard`, and their pull on the coordinates; None if
    nothing leads away."""
    mesh, dofs = base.system.mesh, base.system.dofs
    blocks, net, moored = [], base.slot_forces.copy(), False
    for batch, cells in zip(mesh.batches, base.tangent_blocks, strict=False):
        ends = aboard.take(batch.nodes.T)
        inside = np.asarray(ends.all(axis=0))
        count = int(np.count_nonzero(inside))
        moored |= int(np.count_nonzero(ends)) > count * batch.nodes_per_cell
        if count:
            cells = None if cells is None else cells * ~inside[:, None, None]
            mesh.part(net, batch)[inside] = 0.0
        blocks.append(cells)
    if not (moored or any(aboard[tie[0]] != aboard[tie[1]] for tie in mesh.ties)):
        return None
    net[: mesh.rest.size].reshape(-1, 6)[aboard] = 0.0
    return [*blocks, dofs.tie_stiffness(base.shape, net)], -dofs.reduce(base.shape, net)


def _following(base: Linearisation, blocks: Blocks, driven: Array, forces: Array) -> Array:
    """(size, 6) the motion that relieves the lines of these `forces` while the body is held."""
    system, pattern = base.system, base.system.pattern
    held = driven[system.dofs.free]
    if not held.any():
        stability, data = base.stability(), base.tangent
    else:
        data = system.assemble(base.shape, blocks)
        data[np.repeat(held, np.diff(pattern.indptr)) | held[pattern.indices]] = 0.0
        # Any value holds the body; a small one would pass for the round-off of the loads on it.
        data[pattern.diagonal[held]] = max(np.abs(base.tangent).max(), 1.0)
        stability, forces = base.examine(data), forces * ~driven[:, None]
    stability.warn_if_ill_conditioned()
    return stability.settle(data, -forces[system.dofs.free])
