"""Buckling factors and shapes."""

import numpy as np

from fem.assembly.linearisation import Linearisation
from fem.numerics.arrays import Array
from fem.output.views import BucklingViews
from fem.results.base import Result
from fem.results.solution import LinearSolution


class Buckling(Result, BucklingViews):
    """The result of `solvers.buckling`, in ascending order.

    `displacement` and the like give one row a shape. The largest translation of a shape is 1 m,
    or its largest rotation 1 rad if it only twists.

    Attributes
    ----------
    factors : (shapes,) the multiples of the loads at which the structure buckles.
    """

    def __init__(self, about: Linearisation, factors: Array, vectors: Array):
        sizes = [_amplitude(about, vector) for vector in vectors]
        super().__init__(LinearSolution(about, [vectors / np.array(sizes)[:, None]]))
        self.about, self.factors = about, factors

    def __len__(self) -> int:
        return len(self.factors)

    @property
    def shapes(self) -> Array:
        """(shapes, nodes, 6), with nodes in the order of `Model.nodes`."""
        return self.displacement()


def _amplitude(about: Linearisation, vector: Array) -> float:
    motion = about.system.dofs.expand(about.shape, vector)
    shifts, turns = motion[:, :3], motion[:, 3:]
    twists = np.abs(shifts).max() < 1e-6 * about.system.mesh.extent * np.abs(turns).max()
    values = turns if twists else shifts
    largest = values[np.linalg.norm(values, axis=1).argmax()]
    return float(np.linalg.norm(largest) * np.sign(largest[np.abs(largest).argmax()]))
