"""Water in layers, and the hydrostatic particulars of an upright hull."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem import checks
from fem.errors import ModelError
from fem.numerics.arrays import Array

Layers = Sequence[tuple[float, float]]
"""Pairs of a depth under the surface (m) and the water's density from there down (kg/m³)."""


def density_steps(density: float, layers: Layers) -> Array:
    """Return rows of a depth and the density gained below it, starting at the surface."""
    table = np.array([[0.0, checks.positive("the water's density", density)]])
    if len(layers):
        table = np.vstack([table, checks.array("layers", layers, (-1, 2))])
    if (np.diff(table[:, 0]) <= 0).any() or (np.diff(table[:, 1]) < 0).any():
        raise ModelError(
            "layers must be (depth, density) pairs with depths above zero that rise, "
            f"and densities that do not fall from the surface's {density:g} kg/m³"
        )
    table[1:, 1] = np.diff(table[:, 1])
    return table


@dataclass(frozen=True)
class Hydrostatics:
    """The particulars of an upright hull at one draught. Heights are in m above the keel.

    Pairs are for heel about x (transverse), then trim about y (longitudinal).

    Attributes
    ----------
    draught : m.
    volume, displacement : m³ and kg of the water displaced.
    waterplane_area : m².
    kb, kg : heights of the centres of buoyancy and gravity.
    bm : metacentric radii, I / ∇ with I about the centre of the waterplane.
    free_surface : loss of metacentric height to slack tanks, Σ ρ′ i / (ρ ∇).
    offset : x and y of the centre of gravity from the centre of buoyancy. Unless both are zero
        the hull does not stay upright by itself.
    """

    draught: float
    volume: float
    displacement: float
    waterplane_area: float
    kb: float
    kg: float
    bm: tuple[float, float]
    free_surface: tuple[float, float]
    offset: tuple[float, float]

    @property
    def gm_transverse(self) -> float:
        """Metacentric height in heel, m: KB + BM − KG, less the free-surface correction."""
        return self.kb + self.bm[0] - self.kg - self.free_surface[0]

    @property
    def gm_longitudinal(self) -> float:
        """Metacentric height in trim, m."""
        return self.kb + self.bm[1] - self.kg - self.free_surface[1]
