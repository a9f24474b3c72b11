"""Batches of members that have a length."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.mesh import Mesh
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices, inner, kernel
from fem.numerics.packed import add
from fem.numerics.rotations import Vector, cross, dot, plus, put, vector

_UP = np.array([[0.0, 0.0, 1.0]])


class LineBatch(Batch):
    """Straight two-node cells of members that have a length.

    Attributes
    ----------
    chord : (n, 3) from the first node of each cell to the second, as drawn, m.
    length : (n,) m.
    span : (n, 2) where each cell starts and ends along its member, from 0 to 1.
    """

    def __init__(self, elements: Sequence[Any], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        self.chord = self.positions[self.nodes[:, 1]] - self.positions[self.nodes[:, 0]]
        self.length = np.linalg.norm(self.chord, axis=1)
        place = np.arange(len(self)) - self.first[self.owner]
        self.span = (place[:, None] + np.arange(2)) / np.diff(self.first)[self.owner, None]

    @classmethod
    def _founds(cls) -> bool:
        return cls.grounded

    @abstractmethod
    def interpolation(self, cells: Indices, fractions: Array) -> Array:
        """(m, 3, d): translations at `fractions` (m,) along `cells` (m,), from the cells' DOFs."""

    def loaded_length(self) -> Array:
        """(n,) the length in m on which a load per metre acts."""
        return self.length

    def thermal_strains(self, thermal: dict[Any, tuple[float, ...]]) -> Array:
        """(n, 2) the strains of a `Mesh.thermal`, cell by cell."""
        return self.per_cell([thermal.get(element.key, (0.0, 0.0)) for element in self.elements])

    def thermal_load(self, u: Array, strains: Array) -> Array:
        """(n, d) the load with which further `thermal_strains` push on nodes that stay at `u`.

        A batch that gives it must also take on the `thermal` strains of its mesh.
        """
        raise NotImplementedError

    def bow(self, cells: Indices, ends: Array) -> Array:
        """(k, m, 3, 2) `axis_slopes` of `cells` whose `ends` (k, m, 2, 6) are displaced far."""
        return np.zeros((*ends.shape[:2], 3, 2))

    def axis_slopes(self, cells: Indices, sections: Array) -> Array:
        """(..., m, 3, 2) v′ and w′ from the chord: at both ends of `cells`, and their mean of zero.

        `sections` (..., m, 2, 2) are the same slopes of the normals to the end sections.
        """
        return np.concatenate([sections, np.zeros_like(sections[..., :1, :])], axis=-2)

    def rigidities(self, cells: Indices) -> Array:
        """(m, 2) EI in N·m² against v″ and w″; infinite unless these are the moments over it."""
        return np.full((len(cells), 2), np.inf)

    def forces_along(
        self, cells: Indices, fractions: Array, ends: Array, p_delta: Array | None = None
    ) -> Array:
        """(..., m, 6) section forces at `fractions` of `cells`, from `ends` (..., m, 2, 6).

        `p_delta` (..., m, 3, 2) are those of `fem.results.p_delta`, in a second-order result.
        """
        s, first, last = fractions[:, None], ends[..., 0, :], ends[..., 1, :]
        forces = (1 - s) * first + s * last
        if self.dofs_per_node == 6:
            # Hermite interpolation of the moments, whose slopes are dMy/dx = Vz, dMz/dx = −Vy.
            length = self.length[cells, None] * np.array([1.0, -1.0])
            rise = last[..., 4:] - first[..., 4:]
            early, late = (length * side[..., [2, 1]] - rise for side in (first, last))
            uneven = early + late  # the mark of a load that varies
            if p_delta is not None:
                at_first, at_last, mean = np.moveaxis(p_delta[..., ::-1], -2, 0) * length
                early, late, uneven = early - at_first, late - at_last, uneven - 2 * mean
            forces[..., 4:] += s * (1 - s) * ((1 - s) * early - s * late)
            forces[..., [2, 1]] -= 3 * s * (1 - s) * uneven / length
        return forces

    def stress_along(self, cells: Indices, fractions: Array, forces: Array) -> Array:
        """`stress` in the sections at `fractions` (m,) of `cells`, where these may taper."""
        return self.stress(cells, forces)

    def curvature(self, cells: Indices, fractions: Array, forces: Array) -> Array:
        """(..., m, 2) in 1/m about y and z, from the `forces` at `fractions` (m,) of `cells`."""
        raise ModelError(
            f"{self.elements[self.owner[cells[0]]]} has no bending stiffness, so no curvature; "
            "make it a Beam with a length"
        )

    def review_inside(self, cells: Indices) -> None:
        """Warn if `forces_along` cannot be trusted between the ends of these `cells`."""

    def diameters(self) -> Array:
        """(n, 2) outer diameter in m at both ends of each cell; zero if it is not round."""
        return np.zeros((len(self), 2))


def mean_tension(forces: Array) -> Array:
    """(...) N in the middle of cells, from the `forces` (..., d) on their ends in their axes."""
    return (forces[..., forces.shape[-1] // 2] - forces[..., 0]) / 2


def member_axes(chords: Array, up: Array | None = None) -> Array:
    """(n, 3, 3) rows x, y, z: x along `chords` (n, 3), z towards `up` (n, 3) or global z.

    Within a milliradian of `up` a member counts as upright, and its y axis is the global y.
    """
    axes = np.empty((len(chords), 3, 3))
    ups = _UP if up is None else np.array(up, dtype=float, order="C", ndmin=2)
    _fill_axes(np.array(chords, dtype=float, order="C"), ups, axes)
    return axes


@kernel
def _fill_axes(chords: Array, ups: Array, axes: Array) -> None:
    for i in range(len(chords)):
        x = _unit(vector(chords[i], 0))
        y = cross(vector(ups[min(i, len(ups) - 1)], 0), x)
        y = _unit(plus((0.0, 1.0, 0.0), -x[1], x) if dot(y, y) < 1e-6 else y)
        for row, axis in enumerate((x, y, cross(x, y))):
            put(axes[i, row], 0, axis)


@inner
def _unit(a: Vector) -> Vector:
    size = math.sqrt(dot(a, a))
    return a[0] / size, a[1] / size, a[2] / size


@inner
def add_ends(matrix: Array, i: int, own: Vector, mutual: Vector) -> None:
    """Add to the rows i of a segment's `matrix` (6, 6): `own` at its ends, `mutual` between."""
    add(matrix[i], 0, own)
    add(matrix[i], 3, mutual)
    add(matrix[i + 3], 0, mutual)
    add(matrix[i + 3], 3, own)
