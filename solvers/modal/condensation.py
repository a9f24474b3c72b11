"""Static (Guyan) condensation of a model to one point."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse

from fem import checks
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.assembly.stability import examine, stiffness_scale
from fem.errors import ModelError
from fem.loading import Loading
from fem.loads.applied import Loads
from fem.model import Model
from fem.numerics.arrays import Array
from fem.numerics.rotations import rigid_motions
from fem.output.labelled import dataset
from fem.output.table import Table, Tabular
from fem.results.base import OfModel
from fem.structure.node import DOF_NAMES, Node
from solvers.statics.configuration import About, linearise, system_of

_PER_TIME = {"stiffness": "", "damping": "/s", "mass": "/s²"}


@dataclass(frozen=True, eq=False)
class Condensed(OfModel, Tabular):
    """A model as seen from one point, in global axes and SI units.

    Attributes
    ----------
    point : (3,) m.
    stiffness : (6, 6), exact in statics.
    mass, damping : (6, 6) of the static shapes, so good well below the model's first frequency
        with the interface held.
    load : (6,) what the loads, and any weight not yet in balance, put on the held point.
    shapes : (6, nodes, 6) the motion of all nodes for each unit motion of the point.
    """

    point: Array
    stiffness: Array
    mass: Array
    damping: Array
    load: Array
    shapes: Array
    mesh: Mesh | None = field(default=None, repr=False)  # the first release stored none

    def to_xarray(self) -> Any:
        """The three matrices by `dof` and `per_dof`, and the load, as an `xarray.Dataset`."""
        axes = "dof", "per_dof"
        variables = {name: (axes, getattr(self, name)) for name in ("stiffness", "mass", "damping")}
        labels = {axis: (axis, list(DOF_NAMES)) for axis in axes}
        return dataset({**variables, "load": ("dof", self.load)}, labels)

    def table(self, what: str = "stiffness") -> Table:
        """The `"stiffness"`, `"damping"`, `"mass"` or `"load"`.

        The unit of a term in a matrix is its row's over its column's.
        """
        checks.one_of("the table", what, (*_PER_TIME, "load"))
        rows = [f"F{axis} [N]" for axis in "xyz"] + [f"M{axis} [N·m]" for axis in "xyz"]
        if what == "load":
            return Table({"Component": rows, "Load": self.load}, title="Condensed load")
        per = _PER_TIME[what]
        heads = [f"u{axis} [m{per}]" for axis in "xyz"] + [f"r{axis} [rad{per}]" for axis in "xyz"]
        columns = dict(zip(heads, getattr(self, what).T, strict=True))
        return Table({"Load per": rows, **columns}, title=f"Condensed {what}")


def condense(
    model: Model,
    interface: Node | Iterable[Node],
    *,
    point: ArrayLike | None = None,
    loads: Loads = (),
    about: About = None,
) -> Condensed:
    """Reduce a model to the six motions of a point, to which `interface` is tied rigidly.

    With the static shapes V of those motions, the matrices are VᵀKV, VᵀMV and VᵀCV.

    Parameters
    ----------
    interface : one or more nodes without supports. For supported ones, such as the fairleads of
        a fixed vessel, see `mooring_stiffness`.
    point : (3,) m; by default the mean position of the interface.
    about : the configuration, as in `eigen`.
    """
    base = linearise(system_of(model, about), about)
    system, dofs = base.system, base.system.dofs
    nodes = [interface] if isinstance(interface, Node) else list(interface)
    if not nodes:
        raise ModelError("the interface is empty; give at least one node")
    numbers = np.unique([system.mesh.number(node) for node in nodes])
    positions = system.mesh.positions[numbers] + base.shape.u[numbers, :3]
    centre = positions.mean(axis=0) if point is None else checks.array("point", point, (3,))
    tied = (6 * numbers[:, None] + np.arange(6)).ravel()
    vectors = np.zeros((len(dofs.dofs), 6))
    vectors[dofs.free] = _static_shapes(
        base, tied, rigid_motions(positions - centre).reshape(-1, 6)
    )

    loading = Loading(system, loads)
    forces = loading.reduced(base.shape) @ loading.forces.static(base.shape.u)
    dofs.check_carried(forces)
    imposed = base.imposed + loading.support_shapes @ loading.supports.static(base.displacement)
    forces = forces - base.net - base.times(base.stiffness_blocks, imposed[:, None])[:, 0]

    def project(values: Array) -> Array:
        matrix = vectors[dofs.free].T @ (system.pattern.matrix(values) @ vectors[dofs.free])
        return (matrix + matrix.T) / 2

    return Condensed(
        centre,
        project(base.stiffness),
        project(base.mass),
        project(base.damping),
        vectors.T @ forces,
        (base.shape.basis @ vectors).T.reshape(6, -1, 6),
        system.mesh,
    )


def _static_shapes(base: Linearisation, tied: Array, targets: Array) -> Array:
    """(size, 6) the shapes of least energy in which the DOFs `tied` (m,) equal `targets` (m, 6)."""
    system, dofs = base.system, base.system.dofs
    basis = base.shape.basis[tied]
    rows = basis[:, dofs.free]
    moves, held = (abs(part).sum(axis=1) > 1e-12 for part in (rows, basis[:, dofs.held]))
    if (held & ~moves).any():
        dof = tied[held & ~moves][0]
        raise ModelError(
            f"{system.mesh.describe(dof)} is supported; free it, or use mooring_stiffness"
        )
    if not moves.any():
        raise ModelError("no element reaches the interface; give nodes of the structure")
    # DOFs that nothing touches, such as the rotations of a cable's end, follow at no cost.
    tied, rows, targets = tied[moves], rows[moves], targets[moves]

    # Springs on the interface make K regular, and cannot change a shape that is imposed there.
    springs = 1 / (rows.power(2) @ (1 / stiffness_scale(system, base.stiffness)))
    rows, targets = sparse.diags_array(np.sqrt(springs)) @ rows, np.sqrt(springs)[:, None] * targets
    pattern = system.pattern
    places = np.repeat(np.arange(system.size), np.diff(pattern.indptr)), pattern.indices
    stiffened = base.stiffness + sparse.csr_array(rows.T @ rows)[places]
    stability = examine(system, stiffened, base.shape, settled=base.balanced)
    stability.require_held()

    unit = stability.factor.solve(rows.T.toarray())
    shapes = unit @ (linalg.pinvh(rows @ unit, rtol=1e-12) @ targets)
    misfit = np.abs(rows @ shapes - targets).max(axis=1)
    if misfit.max() > 1e-6 * np.abs(targets).max():
        raise ModelError(
            f"{system.mesh.describe(tied[misfit.argmax()])} cannot move with the rest of the "
            "interface; it is tied to a support"
        )
    return shapes
