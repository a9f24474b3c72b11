"""The still water that a model stands or floats in."""

import math
from dataclasses import dataclass

from fem import checks
from fem.errors import ModelError, warn

GRAVITY = 9.81
"""m/s², the default everywhere."""


@dataclass(frozen=True)
class Sea:
    """Still water over a flat seabed.

    Parameters
    ----------
    depth : m from z = 0 down to the seabed; infinite for deep water with no seabed.
    density : kg/m³.
    tide : m by which the surface stands above z = 0. The seabed stays where it is.
    """

    depth: float = math.inf
    density: float = 1025.0
    tide: float = 0.0

    def __post_init__(self) -> None:
        if self.depth != math.inf:
            checks.positive("the sea's depth", self.depth)
        if 1 < checks.positive("the sea's density", self.density) < 1.1:
            warn(f"a sea's density of {self.density:g} looks like t/m³; give it in kg/m³ (1025)")
        if checks.finite("the tide", self.tide) <= -self.depth:
            raise ModelError(f"a tide of {self.tide:g} m leaves no water; check its sign and unit")
