"""The 6 x 6 stiffness that a mooring gives a rigid body."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.linearisation import Linearisation, turn
from fem.assembly.mesh import Mesh
from fem.assembly.system import Blocks
from fem.errors import ModelError
from fem.linalg.graph import components
from fem.model import Model
from fem.numerics.arrays import Array
from fem.numerics.rotations import rigid_motions, rotation_matrices, skew
from fem.results.state import State
from fem.structure.node import Node
from solvers.statics.configuration import linearise, system_of


def mooring_stiffness(
    model: Model,
    body: Node | Iterable[Node],
    *,
    point: ArrayLike | None = None,
    about: State | None = None,
) -> Array:
    """(6, 6) minus the change of the mooring's force and moment per unit motion of `body`.

    Rows are Fx to Mz and columns ux to rz, in global axes; N/m, N and N·m/rad. The lines find
    their new equilibrium, and their pull turns with the body. Elements on the body alone, such
    as its pontoon, do not count. The matrix is symmetric unless the mooring exerts a moment, or a
    current drags it.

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
    if point is None:
        point = mesh.positions[numbers[0]] if isinstance(body, Node) else np.zeros(3)
    on_body = _linked(mesh, numbers)
    blocks, pull = _mooring(base, on_body)

    places = mesh.positions + shape.u[:, :3]
    offset = checks.array("point", point, (3,)) - mesh.positions[numbers[0]]
    arms = places - places[numbers[0]] - rotation_matrices(shape.u[numbers[:1], 3:])[0] @ offset
    arms, rows = arms[on_body], np.flatnonzero(np.repeat(on_body, 6))
    rigid = rigid_motions(arms).reshape(-1, 6)
    driven = on_body[dofs.dofs // 6]
    own = np.searchsorted(rows, dofs.dofs[driven])
    motions = np.zeros((len(driven), 6))
    motions[driven] = rigid[own]
    motions[dofs.free] += _following(base, blocks, driven, base.times(blocks, motions))
    misfit = np.abs((shape.basis @ motions)[rows] - rigid).max(axis=1)
    if misfit.max() > 1e-9 * np.abs(rigid).max():
        raise ModelError(
            f"{mesh.describe(int(rows[misfit.argmax()]))} follows a joint instead of the body; "
            "name the body's node first in model.joint"
        )

    stiffness = motions.T @ base.times(blocks, motions)
    loads = np.zeros((len(arms), 6))
    loads.flat[own] = pull[driven]
    levers = (skew(loads[:, :3]) @ skew(arms)).sum(axis=0)
    stiffness[3:, 3:] -= (levers + levers.T) / 2
    if base.load_blocks is None:
        stiffness = (stiffness + stiffness.T) / 2
    stiffness[3:, 3:] += skew((rigid.T @ loads.ravel())[None, 3:])[0] / 2
    return stiffness


def _linked(mesh: Mesh, numbers: list[int]) -> Array:
    """(nodes,) true for these nodes and all that rigid links join to them."""
    labels = components(len(mesh.nodes), [tie[:2] for tie in mesh.ties if len(tie[2]) == 6])
    linked = np.zeros(len(labels), dtype=bool)
    linked[labels[numbers]] = True
    return linked[labels]


def _mooring(base: Linearisation, on_body: Array) -> tuple[Blocks, Array]:
    """The stiffness of all cells not wholly on the body, and their pull on the coordinates."""
    mesh, dofs = base.system.mesh, base.system.dofs
    blocks, forces, moored = [], [], False
    for batch, cells, force in zip(mesh.batches, base.tangent_blocks, base.forces, strict=False):
        outside = np.asarray(~on_body[batch.nodes].all(axis=1))
        moored |= bool(on_body[batch.nodes[outside]].any())
        blocks.append(cells if cells is None or outside.all() else cells * outside[:, None, None])
        forces.append(turn(base.axes[batch].swapaxes(1, 2), force) * outside[:, None])
    if not (moored or any(on_body[tie[0]] != on_body[tie[1]] for tie in mesh.ties)):
        raise ModelError(
            f"no line ends on {mesh.nodes[on_body.argmax()]} or on what is linked to it; give the "
            "moored body's node, or the fairleads"
        )
    net = mesh.join(forces)
    net[: mesh.rest.size] = -base.nodal_loads * np.repeat(~on_body, 6)
    return [*blocks, dofs.tie_stiffness(base.shape, net)], -dofs.reduce(base.shape, net)


def _following(base: Linearisation, blocks: Blocks, driven: Array, forces: Array) -> Array:
    """(size, 6) the motion that relieves the lines of these `forces` while the body is held."""
    system, pattern = base.system, base.system.pattern
    held = driven[system.dofs.free]
    if held.any():
        data = system.assemble(base.shape, blocks)
        data[np.repeat(held, np.diff(pattern.indptr)) | held[pattern.indices]] = 0.0
        data[pattern.diagonal[held]] = 1.0
    stability = base.examine(data) if held.any() else base.stability()
    stability.require_held()
    return stability.factor.solve(-forces[system.dofs.free] * ~held[:, None], once=True)
