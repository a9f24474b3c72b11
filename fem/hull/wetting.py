"""What the parts of a hull show to waves, current and wind, in the body's axes, from its node."""

import math
from collections.abc import Sequence

import numpy as np

from fem.hull.cells import MorisonCells
from fem.hull.contact import bounds, shown_areas
from fem.hull.parts import Box, Cylinder, Solid, axes_along
from fem.numerics.arrays import Array
from fem.numerics.rotations import rigid_motions
from fem.sea.environment.exposure import Block, Transfer, Volume
from fem.sea.environment.morison import Morison
from fem.sea.panels.coefficients import Coefficients
from fem.sea.panels.slow_pose import is_round
from fem.sea.strips.on_bodies import THINNEST

Column = tuple[Cylinder, Morison]
"""A cylinder that the flows load strip by strip."""


def block_of(cells: MorisonCells, level: float, draught: float, bottom_area: float = 0.0) -> Block:
    """Expose `cells` of a body of this `draught` (m) that is drawn in water up to z = `level`.

    A sheet that is drawn in the surface stands for the body under it, and stays wet with that.
    """
    (points, shares), depth, reach = cells.points(), level - cells.centre[2], 0.0
    if cells.size[2] == 0:
        margin = 0.1 + 0.02 * cells.size.max()  # covers a slight rise or trim
        reach = THINNEST / 2 + (max(margin, draught) if -1e-9 <= depth < margin else 0.0)
    is_usual = cells.divisions == cells._usual_divisions
    return Block(
        points=points,
        shares=shares,
        middle=cells.centre[2],
        height=cells.size[2],
        displaced_mass=cells.displaced_mass,
        added_mass=cells.added_mass,
        drag_area=cells.drag_area,
        bottom_area=bottom_area,
        reach=reach,
        load_only=cells.load_only,
        grid=(cells.centre, cells.size, cells.divisions) if is_usual else None,
    )


def dragged(solids: Sequence[Solid], drag: float) -> tuple[list[Block], list[Column]]:
    """Expose solids to drag alone, on the area that they show along each axis.

    An upright cylinder takes it in strips, since drag by axes would vary with the heading.
    """
    sides = Morison(drag=drag, wind_drag=drag, added_mass=0.0, inertia=0.0, axial_inertia=0.0)
    blocks, columns = [], []
    for solid in solids:
        for piece, areas in shown_areas(solid, solids):
            (low, high), (x, y, z) = bounds(piece), drag * areas
            if isinstance(piece, Cylinder) and abs(piece.axis[2]) > 0.999:
                x, y = 0.0, 0.0
                columns.append((piece, sides))
            box = MorisonCells(high - low, (low + high) / 2, drag_area=(x, y, 0.0))
            blocks.append(block_of(box, 0.0, 0.0, z))
    return blocks, columns


def volume_of(solid: Solid, *, buoyant: bool, diffracted: bool, ends_only: bool = False) -> Volume:
    """Expose a solid to the pressure of the undisturbed wave."""
    if isinstance(solid, Cylinder):
        axes = axes_along(solid.axis)
        sizes = np.array([solid.diameter, solid.diameter, solid.length])
    else:
        assert isinstance(solid, Box)
        axes, sizes = np.eye(3), solid.size
    return Volume(
        triangles=solid.triangles(),
        centre=solid.centre,
        axes=axes,
        half_sizes=sizes / 2,
        is_round=isinstance(solid, Cylinder),
        buoyant=buoyant,
        diffracted=diffracted,
        ends_only=ends_only,
    )


def to_node(coefficients: Coefficients, level: float) -> Array:
    """Return the motion (6, 6) of the coefficients' origin from that of a node at z = −`level`."""
    return rigid_motions(np.array([0.0, 0.0, coefficients.origin_z + level]))


def panel_excitation(table: Coefficients, level: float) -> Transfer:
    """Expose a body, drawn with still water at its z = `level`, to tabulated wave forces."""

    def loads(omega: Array, heading: Array) -> Array:
        return table.wave_force(omega, np.degrees(heading)) @ to_node(table, level)

    grid = table._heading_grid if len(table.headings_deg) else (-180, 180)
    headings = math.radians(grid[0]), math.radians(grid[-1])
    omegas, rounded = (table.omega[0], table.omega[-1]), is_round(table.added_mass[0])
    return Transfer(loads, omegas, headings, table.depth, np.radians(grid), is_round=rounded)
