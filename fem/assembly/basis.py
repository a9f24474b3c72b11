"""The basis T that turns a motion of the coordinates into that of all DOFs, and its kernels."""

from functools import cached_property

from scipy import sparse

from fem.numerics.arrays import Array, Indices, at, inner, kernel

Links = tuple[Indices, Indices, Indices, Indices]
"""The DOF of each coordinate, the dependent DOFs, and the CSR pattern of T."""


class Configuration:
    """Displacements `u` (nodes, 6) that honour all ties, and the basis T of small moves there.

    A change dq of the coordinates moves the DOFs by T dq. `weights` are the entries of T.
    """

    def __init__(self, u: Array, layout: sparse.csr_array, weights: Array):
        self.u, self._layout, self.weights = u, layout, weights

    @cached_property
    def basis(self) -> sparse.csr_array:
        """T, shape (6 * nodes, coordinates)."""
        layout = self._layout
        if self.weights is layout.data:
            return layout
        return sparse.csr_array((self.weights, layout.indices, layout.indptr), layout.shape)


@kernel
def spread(links: Links, weights: Array, values: Array, nodal: Array) -> None:
    """Write T `values` into `nodal`, but for the DOFs of trailing coordinates left off."""
    for i in range(len(values)):
        nodal[at(links[0][i])] = values[i]
    follow(links, weights, values, nodal)


@inner
def follow(links: Links, weights: Array, values: Array, nodal: Array) -> None:
    """`spread` for the dependent DOFs alone."""
    _, dependent, starts, columns = links
    for dof in dependent:
        total = 0.0
        for p in range(starts[dof], starts[dof + 1]):
            if columns[at(p)] < len(values):
                total += weights[at(p)] * values[at(columns[at(p)])]
        nodal[dof] = total


@kernel
def collect(links: Links, weights: Array, nodal: Array, reduced: Array) -> None:
    """Write Tᵀ `nodal` into `reduced`."""
    dofs, dependent, starts, columns = links
    for i in range(len(reduced)):
        reduced[i] = nodal[at(dofs[i])]
    for dof in dependent:
        for p in range(starts[dof], starts[dof + 1]):
            reduced[at(columns[at(p)])] += weights[at(p)] * nodal[dof]


@kernel
def multiply(links: Links, weights: Array, values: Array, product: Array, transposed: bool) -> None:
    """Add T `values`, or Tᵀ `values`, to `product`. Both have m columns."""
    _, _, starts, columns = links
    for dof in range(len(starts) - 1):
        for p in range(starts[dof], starts[dof + 1]):
            row, source = (columns[at(p)], dof) if transposed else (dof, columns[at(p)])
            for k in range(values.shape[1]):
                product[at(row), k] += weights[at(p)] * values[at(source), k]
