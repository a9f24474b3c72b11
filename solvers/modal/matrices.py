"""The assembled matrices, for solvers and for users."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fem import limits
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.io.saving import Savable
from fem.linalg import ZeroPivot
from fem.model import Model
from fem.numerics.arrays import Array
from fem.output.labelled import dataset
from fem.results.base import OfModel
from fem.structure.damping import Damping, TotalDamping
from fem.structure.node import DOF_NAMES, Node
from solvers.modal.eigenproblem import lowest_modes
from solvers.statics.configuration import About, linearise, vibrating_system

_DENSE_DOFS = 4000
_HEAVY_RATIO = 0.3


@dataclass(frozen=True, eq=False)
class Matrices(OfModel, Savable):
    """K, M and C as SciPy sparse arrays over the n free DOFs, in SI units.

    Attributes
    ----------
    dofs : for each row, its node and the name of its DOF.
    basis : (6 * nodes, n); `(basis @ x).reshape(-1, 6)` is the motion of all nodes, tied ones
        too, and `basis.T` brings nodal forces onto the rows.
    """

    stiffness: sparse.csr_array
    mass: sparse.csr_array
    damping: sparse.csr_array
    dofs: list[tuple[Node, str]] = field(repr=False)
    basis: sparse.csr_array
    mesh: Mesh | None = field(default=None, repr=False)  # the first release stored none

    def to_xarray(self) -> Any:
        """The three matrices in full, whose rows and columns have a node's number and a DOF."""
        size, cure = 24.0 * len(self.dofs) ** 2, "use the sparse matrices"
        limits.check_size("the full matrices, in bytes,", size, limits.OUTPUT_BYTES, cure)
        axes, kinds = ("row", "column"), ("stiffness", "mass", "damping")
        labels = {"node": [node.number for node, _ in self.dofs], "dof": [d for _, d in self.dofs]}
        return dataset(
            {kind: (axes, getattr(self, kind).toarray()) for kind in kinds},
            {f"{axis}_{name}": (axis, own) for axis in axes for name, own in labels.items()},
        )


def matrices(model: Model, *, about: About = None, damping: Damping = None) -> Matrices:
    """Assemble the model; `about` is as in `eigen`, and `damping` adds to that of dashpots."""
    base = linearise(vibrating_system(model, about), about)
    system, dofs = base.system, base.system.dofs
    return Matrices(
        system.pattern.matrix(base.unrelaxed().stiffness).copy(),
        system.pattern.matrix(base.mass).copy(),
        damping_matrix(base, viscous(damping)).copy(),
        [(system.mesh.nodes[d // 6], DOF_NAMES[d % 6]) for d in dofs.dofs[dofs.free].tolist()],
        base.shape.basis[:, dofs.free],
        system.mesh,
    )


def viscous(damping: Damping) -> TotalDamping:
    """The sum of `damping`, which must have a real matrix."""
    total = TotalDamping.of(damping)
    if total.loss:
        raise ModelError("hysteretic damping exists in the steady state only; use Rayleigh here")
    return total


def damping_matrix(base: Linearisation, damping: TotalDamping) -> sparse.csr_array:
    """C of the elements, with Rayleigh and modal damping."""
    data = base.damping + damping.mass * base.mass + damping.stiffness * base.stiffness
    matrix = base.system.pattern.matrix(data)
    return matrix + sparse.csr_array(modal_terms(base, damping).matrix) if damping.modal else matrix


class ModalTerms(NamedTuple):
    """All m modes: (size, m) their `shapes` Φ and `momenta` M Φ; (m,) ω² and the `rates` 2 ζ ω."""

    shapes: Array
    momenta: Array
    values: Array
    rates: Array

    @property
    def matrix(self) -> Array:
        """The dense damping matrix M Φ diag(2 ζ ω) Φᵀ M."""
        return self.momenta * self.rates @ self.momenta.T


def modal_terms(base: Linearisation, damping: TotalDamping) -> ModalTerms:
    """What modal `damping` about `base` is made of."""
    base, size = base.still_air.symmetric.unrelaxed(), base.system.size
    limits.check_size(
        "the DOFs of a dense modal damping matrix",
        size,
        _DENSE_DOFS,
        "use Rayleigh or Hysteretic damping, or steady_state(..., modes=...)",
    )
    values, vectors = lowest_modes(base.stability(), base.stiffness, base.mass, size)
    momenta = base.system.pattern.matrix(base.mass) @ vectors
    rates = 2 * damping.modal_ratios(len(values)) * np.sqrt(values)
    return ModalTerms(vectors, momenta, values, rates)


def check_mass_damping(base: Linearisation, damping: TotalDamping) -> None:
    """Warn if Rayleigh's mass term brakes slow motion, such as the surge of a moored body."""
    if not damping.mass:
        return
    base, omega = base.symmetric, damping.mass / (2 * _HEAVY_RATIO)
    try:
        slow = base.system.factorise(base.stiffness - omega**2 * base.mass).negative_pivots
    except ZeroPivot:  # a singular model is reported by the solver itself
        return
    if slow:
        warn(
            f"Rayleigh's mass factor of {damping.mass:.3g} 1/s gives over {_HEAVY_RATIO:.0%} of "
            f"critical damping to {slow} mode(s) with periods above {2 * np.pi / omega:.3g} s; "
            "it brakes a floating body, or a ship on its way into a fender, so use "
            "Rayleigh(stiffness=...) alone, or ModalDamping"
        )
