"""A mesh with its DOFs numbered and its pattern built: what every solver works on."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from fem.assembly.basis import Configuration
from fem.assembly.dofs import DofMap
from fem.assembly.mesh import Mesh
from fem.assembly.pattern import Pattern
from fem.errors import ModelError
from fem.linalg import Factor, Factoriser, Multiplier
from fem.numerics.arrays import Array

Blocks = Sequence[Array | None]
"""One array of cell matrices, or None, a batch. The ties' matrices may follow as one more, and
after them those of each `Coupling`."""


class System:
    """Assembles and factorises matrices over the `size` free coordinates of a mesh.

    Attributes
    ----------
    groups : the DOFs (n, d) of the cells of each batch, and then of the ties.
    block_dofs : those, and then the couplings'; so one for each entry that `Blocks` can have.
    mean_tensions : whether the moments inside a cell follow from its mean tension alone. They do
        in work that the first release stored, which keeps its answers.
    """

    mean_tensions = False

    def __init__(self, mesh: Mesh):
        if not mesh.batches:
            raise ModelError("the model has no elements; add them with model.add")
        self.mesh = mesh
        self.dofs = DofMap(mesh)
        self.size = self.dofs.size
        self.groups = [*(batch.dofs for batch in mesh.batches), self.dofs.tie_dofs]
        self.block_dofs = [*self.groups, *(coupling.dofs for coupling in mesh.couplings)]
        self.pattern = Pattern(self.block_dofs, self.dofs.drawn.basis, self.size)

    def assemble(self, shape: Configuration, blocks: Blocks) -> Array:
        """The values, on `pattern`, of the sum of the cell matrices."""
        return self.pattern.fill(blocks, shape.weights)

    def force(self, shape: Configuration) -> Array:
        """(slots,) what the nodes must apply to hold the elements in `shape`."""
        return self.mesh.join([batch.force(shape.u) for batch in self.mesh.batches])

    def tangent(self, shape: Configuration, net: Array, prestress: Blocks | None = None) -> Blocks:
        """Tangent matrices of cells and ties. `net` (slots,) is `force` less the loads."""
        stresses = prestress or [None] * len(self.mesh.batches)
        pairs = zip(self.mesh.batches, stresses, strict=True)
        cells = [batch.tangent(shape.u, stress) for batch, stress in pairs]
        return [*cells, self.dofs.tie_stiffness(shape, net)]

    def factorise(self, data: Array, *, symmetric: bool = True) -> Factor:
        """Factorise values on `pattern`; the ordering is found once."""
        return self.factoriser.factorise(data, symmetric=symmetric)

    def multiplier(self, data: Array) -> Multiplier:
        """Values on `pattern`, laid out for many products with a vector."""
        return Multiplier(self.pattern.indptr, self.pattern.indices, data)

    @cached_property
    def factoriser(self) -> Factoriser:
        return Factoriser(self.pattern.indptr, self.pattern.indices)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "factoriser"}
