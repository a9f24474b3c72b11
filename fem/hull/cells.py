"""Added mass and drag spread over parts of a rigid body."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from fem import checks, limits
from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.numerics.quadrature import gauss_box
from fem.numerics.rotations import rigid_motions

_SPACING, _MOST_POINTS = 2.5, 20  # of the default points along one side; m and a count


@dataclass(frozen=True, eq=False)
class MorisonCells:
    """A block, sheet, line or point of a pontoon that takes Morison's load along its axes.

    With the water's velocity u and the body's v, the force along each axis is

        (displaced_mass + added_mass) u̇ − added_mass v̇ + ½ ρ drag_area |u − v| (u − v).

    The three amounts are totals, spread evenly; give one number, or one for each of x, y and z.
    The surface cuts a block, and the part above it takes only drag, from the wind. A sheet that
    is drawn in the surface is wet.

    Parameters
    ----------
    size : m along the pontoon's x, y and z; any of them may be zero.
    centre : m from the pontoon's node.
    displaced_mass : kg. Leave it out for a part whose pressure the hull takes already.
    added_mass : kg.
    drag_area : m², the drag coefficient times the area that faces the axis.
    divisions : Gauss points along each side. By default one for 2.5 m, up to 20, and as many
        more as the inertia load of an analysis's waves needs; past 20 000 in all a warning says
        that they are too few. Any other counts are used as they are.
    load_only : keep the added mass in the wave load, but out of the mass matrix.
    """

    size: Any
    centre: Any = (0.0, 0.0, 0.0)
    _: KW_ONLY
    displaced_mass: Any = 0.0
    added_mass: Any = 0.0
    drag_area: Any = 0.0
    divisions: Any = None
    load_only: bool = False

    def __post_init__(self) -> None:
        checks.keep(self, centre=checks.array("the cells' centre", self.centre, (3,)))
        for name in ("size", "displaced_mass", "added_mass", "drag_area"):
            value = getattr(self, name)
            values = checks.array(
                f"the cells' {name}", [value] * 3 if np.isscalar(value) else value, (3,)
            )
            checks.non_negative(f"the cells' {name}", values.min())
            checks.keep(self, **{name: values})
        counts = self._usual_divisions if self.divisions is None else self.divisions
        if np.shape(counts) != (3,):
            raise ModelError(f"the cells' divisions are {counts!r}; give three whole numbers")
        counts = [checks.whole("a count of divisions", count) for count in counts]
        counts = [count if side else 1 for count, side in zip(counts, self.size, strict=True)]
        limits.check_size("the divisions of a side", max(counts), 1000, "use fewer")
        limits.check_size("the number of cells", math.prod(counts), limits.CELLS, "use fewer")
        checks.keep(self, divisions=tuple(counts))

    @property
    def _usual_divisions(self) -> tuple[int, ...]:
        """The default points along each side, before any are added for short waves."""
        usual = np.clip(np.ceil(self.size / _SPACING), 2, _MOST_POINTS).astype(int)
        return tuple(np.where(self.size > 0, usual, 1).tolist())

    def points(self) -> tuple[Array, Array]:
        """Return the cells' positions (n, 3), and each one's share of the totals (n,)."""
        places, shares = gauss_box(self.divisions)
        return self.centre + (places - 0.5) * self.size, shares

    def added_mass_matrix(self, level: float = math.inf) -> Array:
        """Return the added mass (6, 6) about the node, of the cells up to z = `level`."""
        (points, shares), height = self.points(), self.size[2]
        bottom = self.centre[2] - height / 2
        wet = min(max((level - bottom) / height, 0.0), 1.0) if height else level >= bottom - 1e-9
        points[:, 2] = bottom + wet * (points[:, 2] - bottom)
        motions = rigid_motions(points)[:, :3]
        return np.einsum("nia,n,i,nib->ab", motions, wet * shares, self.added_mass, motions)
