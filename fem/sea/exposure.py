"""What a batch of elements shows to waves, current and wind.

`Batch.exposure(u)` returns a list of `Lines` and `Body` records. They hold geometry and
coefficients only, in global axes and at the displacement `u`; the flows compute every load.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fem.numerics.arrays import Array, Indices
from fem.sea.morison import Morison


class Elevation(NamedTuple):
    """A wave's surface, as a straight line over each of m parts of cells.

    A cell that does not bend is one part, and the parts are then in the order of the cells.

    Parameters
    ----------
    cell, edges : (m,) the cell of each part, and (m, 2) its ends as fractions of that cell.
    heights : (m, 2) m above still water, of the line carried on to the ends of the cell.
    crest : m, the highest that the surface stands over any part.
    """

    cell: Indices
    edges: Array
    heights: Array
    crest: float


@dataclass(eq=False)
class Surface:
    """Where the water ends. Only a nonlinear time history moves it, on a mesh of its own."""

    waves: Elevation | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines:
    """All n cells of a batch of straight two-node cells. The flows clip them.

    Parameters
    ----------
    drawn : (n, 2, 3) m, the ends before any displacement.
    diameters : (n, 2) m, the section's outer diameter at each end.
    bores : (n, 2) m, its inner diameter; zero if it is solid.
    hydro, kind : the distinct coefficient sets, and (n,) the index of each cell's set.
    bending : True if an end has six DOFs and the cell bends as a cubic. False if an end has
        three translations; the loads then follow the cell as it moves and turns.
    lengths : (n,) m, unstretched, where that is not the drawn length.
    surface : the batch takes buoyancy and added mass up to it, so it must keep one `Lines`.
    """

    drawn: Array
    diameters: Array
    bores: Array
    hydro: Sequence[Morison]
    kind: Indices
    bending: bool
    lengths: Array | None = None
    surface: Surface = field(default_factory=Surface)


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells:
    """Small parts of a rigid body. Along each of `axes`, with the flow u and own velocity v,

        f = (displaced_mass + added_mass) u̇ + ½ ρ drag_area |u − v| (u − v).

    Parameters
    ----------
    points : (n, 3) m, the centres.
    displaced_mass, added_mass : (n, 3) kg.
    drag_area : (n, 3) m², the drag coefficient times the area that faces each axis.
    axes : (3, 3), one unit vector a column.
    load_only : the added mass takes wave load, but stays out of the body's mass matrix.
    """

    points: Array
    displaced_mass: Array
    added_mass: Array
    drag_area: Array
    axes: Array = field(default_factory=lambda: np.eye(3))
    load_only: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class Ball:
    """A small body that is alike from all sides. With the elevation η above it,

        f = inertia u̇ + ½ ρ drag_area |u − v| (u − v) + ρ g waterplane η upwards.

    Parameters
    ----------
    centre : (3,) m.
    inertia : kg, the displaced and the added mass of its wet part.
    drag_area, wind_area : m², the drag coefficient times the area in the water and in the air.
    waterplane : m².
    """

    centre: Array
    inertia: float
    drag_area: float
    wind_area: float
    waterplane: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Column:
    """A cylinder of a rigid body, usually upright. The flows cut it into strips, wet and dry.

    Parameters
    ----------
    ends : (2, 3) m, the centres of its end faces.
    hydro : its diameter and coefficients; `diffraction=True` gives MacCamy-Fuchs loads. Set
        `axial_inertia=0` if the pressure on its ends is left out or is given as a `Transfer`.
    """

    ends: Array
    hydro: Morison


@dataclass(frozen=True, eq=False)
class Transfer:
    """A linear wave load that the body works out itself: Froude-Krylov, or a panel method's.

    Parameters
    ----------
    function : of `omega`, `wavenumber` and `heading` (rad, from the global x axis), each (n,).
        It returns (n, 6) complex forces and moments about the node, in global axes, per metre
        of an elevation Re exp(iωt) above the node. It raises outside the range it knows.
    omega_range : that range, rad/s. The thin tails of a spectrum are cut off there.
    depth : m of water that it holds for, if that may differ from the sea's.
    """

    function: Callable[[Array, Array, Array], Array]
    omega_range: tuple[float, float] = (0.0, math.inf)
    depth: float | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class WindAreas:
    """Parts of a rigid body in the air. Along each of `axes`, f = ½ ρ drag_area |u − v| (u − v).

    Parameters
    ----------
    points : (n, 3) m, above the still surface.
    drag_area : (n, 3) m², the drag coefficient times the area that faces each axis.
    axes : (3, 3), one unit vector a column.
    """

    points: Array
    drag_area: Array
    axes: Array = field(default_factory=lambda: np.eye(3))


@dataclass(frozen=True, eq=False, kw_only=True)
class Float:
    """A part that waves lift, and whose buoyancy the batch takes from its volume in still water.

    Parameters
    ----------
    centre : (3,) m, a point that moves with the part, in the middle of its plan.
    half_sides : (2, 2) m, from there to two sides of the rectangle round its plan, one a row.
    excess : of its further rotation (3, 3), the height (m) of `centre` above still water, and
        the wave's surface there (3,) as an elevation and x and y slopes. It returns the buoyancy
        between the two surfaces less the linear lift of the waterplane: Fz, Mx and My at `centre`.
    """

    centre: Array
    half_sides: Array
    excess: Callable[[Array, float, Array], Array]


@dataclass(frozen=True, eq=False, kw_only=True)
class Body:
    """One rigid cell of a batch, whose six DOFs are those of a node.

    Parameters
    ----------
    cell : its row in the batch.
    name : what messages call it.
    position : (3,) m, where the node is.
    parts : what is exposed; the loads add up. Give `Cells` for the wet part only.
    floats : returns its `Float` parts, which only a nonlinear time history asks for.
    span : m across it in plan.
    omission : a wave force that it lacks and its cure, which waves warn of.
    """

    cell: int
    name: str
    position: Array
    parts: Sequence[Ball | Cells | Column | Transfer | WindAreas]
    floats: Callable[[], Sequence[Float]] = tuple
    span: float = 0.0
    omission: str | None = None
