"""The checks of a tubular frame as functions of its sizes, with the section forces held fixed."""

from collections.abc import Sequence

import numpy as np

from fem.assessment.counting import damage_with_gradient
from fem.assessment.demand import Demand
from fem.assessment.frame import TubularFrame
from fem.assessment.scf import SPOTS
from fem.numerics.arrays import Array, Indices
from solvers.design.variables import Variables

_STEP = 1e-30  # an imaginary step gives derivatives with no error of subtraction


class FrozenFrame:
    """Yield and buckling at each point of the sized members, then damage at each of their spots.

    Only the forces are frozen: SCFs, thickness corrections and cycles follow the sizes.
    """

    def __init__(
        self,
        frame: TubularFrame,
        variables: Variables,
        demands: Sequence[Demand],
        probabilities: Sequence[float],
    ):
        self._frame, self._variables = frame, variables
        self._peaks = np.concatenate([demand.peaks for demand in demands], axis=1)
        self._thrust = np.max([demand.thrust for demand in demands], axis=0)
        self._records = [
            (demand.take_forces(), frame.exposure(probability) / demand.duration)
            for demand, probability in zip(demands, probabilities, strict=True)
            if probability
        ]
        welds, group, count = frame.welds, variables.group, len(variables.groups) + 1
        self._points = np.flatnonzero(group >= 0)
        loaded, cracked = (np.repeat(group[at] + 1, SPOTS) for at in (welds.loaded, welds.cracked))
        self._spots = np.flatnonzero((loaded + cracked > 0) & bool(self._records))
        weld_kinds = (2 + np.repeat(welds.side, SPOTS) * count + loaded) * count + cracked
        members = group[self._points]
        self.families = np.concatenate([members, members + count, weld_kinds[self._spots]])

    def utilisations(self, x: Array) -> Array:
        """Every check's utilisation."""
        sizes = self._variables.sizes(x)
        return np.concatenate(
            [
                self._frame.yielding(self._peaks, sizes, self._points),
                self._frame.buckling(self._thrust, sizes, self._points),
                self._damage(self._spots, self._frame.welds.weights(sizes, self._spots))[:, 0],
            ]
        )

    def linearised(self, x: Array, rows: Indices) -> tuple[Array, Array]:
        """The utilisations of the checks `rows`, and their exact gradient (rows, variables)."""
        sizes = self._variables.sizes(x + 1j * _STEP * np.eye(len(x)))
        kind = np.minimum(rows // len(self._points), 2)
        yields, buckles, cracks = (rows[kind == k] - k * len(self._points) for k in range(3))
        values = np.empty((len(x), len(rows)), dtype=complex)
        values[:, kind == 0] = self._frame.yielding(self._peaks, sizes, self._points[yields])
        values[:, kind == 1] = self._frame.buckling(self._thrust, sizes, self._points[buckles])
        weights = self._frame.welds.weights(sizes, self._spots[cracks])
        damage = self._damage(self._spots[cracks], weights[0].real)
        values[:, kind == 2] = damage[:, 0] + 1j * (weights.imag * damage[:, 1:]).sum(axis=-1)
        return values[0].real, values.imag.T / _STEP

    def _damage(self, spots: Indices, weights: Array) -> Array:
        """(spots, 4) the damage over the design life, and its derivatives to the weights."""
        welds = self._frame.welds
        chosen = welds.station[spots], np.ascontiguousarray(weights), welds.laws[spots]
        total = np.zeros((len(spots), 4))
        for forces, repeats in self._records:
            total += repeats * damage_with_gradient(forces, *chosen)
        return total
