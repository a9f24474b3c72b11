"""The stiffness of a panel table, set beside the pontoon that it is given to."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fem.errors import warn
from fem.hull import sums
from fem.hull.parts import Lump
from fem.numerics.arrays import Array
from fem.sea.hydrostatics.clipping import Submerged
from fem.sea.panels.coefficients import Coefficients
from fem.water import Sea

if TYPE_CHECKING:
    from elements.bodies.pontoon import Pontoon

# The pontoon's own righting moment lacks a tower's weight, which may take over half of it away.
_OF_RIGHTING = 0.03
_OF_BUOYANCY = 0.005  # of the moment of buoyancy about the waterline: the error of a fine mesh


def moments_beyond_panels(table: Coefficients, buoyancy: float, sea: Sea, gravity: float) -> Array:
    """(3,) N·m, the `buoyancy` in N that the table's panels lack, times its arm from their origin.

    Panels cut the corners of a round hull. What they miss belongs at their centre of buoyancy: at
    an origin in the waterline, 2.5 % of a spar's volume would add over a metre to its GM.
    """
    if table.volume is None:
        return np.zeros(3)
    of_panels = (table.density or sea.density) * gravity * table.volume
    return (buoyancy - of_panels) * table.centre_of_buoyancy


def check_stiffness(pontoon: Pontoon, lump: Lump, sea: Sea, gravity: float) -> None:
    """Warn if the hull shows that the stiffness in roll of the pontoon's table is not its own."""
    table, level = pontoon.coefficients, -pontoon.node.z
    assert table is not None
    assert pontoon.hull is not None
    origin, wet = table.origin_z + level, Submerged.of(sums.skin(pontoon.hull.parts), level)
    buoyancy, of_volume, of_waterplane = sea.density * gravity * wet.moments[[0, 3, 9]]
    of_hull = of_waterplane + of_volume - origin * buoyancy
    excess = table.hydrostatic[3, 3] - of_hull
    of_weight = -gravity * lump.mass * (lump.centre[2] - origin)
    # Panels miss the hull by a few per cent, so a smaller weight term cannot be told.
    is_plain = abs(of_weight) > 0.05 * abs(table.hydrostatic[3, 3])
    if is_plain and abs(excess - of_weight) < 0.3 * abs(of_weight):
        warn(
            f"the hydrostatic stiffness in the coefficients of {pontoon} seems to hold its "
            "weight already, which is then counted twice; if so give "
            "hydrostatic=table.hydrostatic"
        )
        return
    # Only a deep hull's GM is a small difference of large terms.
    deep = level * buoyancy - of_volume
    is_whole = pontoon.volume is None or np.isclose(pontoon.volume, wet.moments[0], rtol=0.005)
    if deep <= of_waterplane or not is_whole:
        return
    excess += moments_beyond_panels(table, buoyancy, sea, gravity)[2]
    if abs(excess) > max(_OF_RIGHTING * abs(of_hull + of_weight), _OF_BUOYANCY * deep):
        warn(
            f"the coefficients of {pontoon} give it {abs(excess) / buoyancy:.3g} m "
            f"{'more' if excess > 0 else 'less'} GM than its hull does, as when coarse panels miss "
            "some of its volume; give the table the volume and centre_of_buoyancy that its "
            "stiffness holds for, or take the hull's stiffness by "
            "dataclasses.replace(coefficients, hydrostatic=None)"
        )
