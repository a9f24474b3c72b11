"""A rigid floating body on one node."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from elements.bodies.pontoon_batch import PontoonBatch
from elements.bodies.pontoon_body import PontoonBody
from fem import checks
from fem.assembly.batch import Batch
from fem.assembly.element import Element
from fem.errors import ModelError
from fem.hull import Box, Hull, MorisonCells
from fem.hull.hydrostatics import Layers
from fem.hull.parts import Solid
from fem.numerics.arrays import Array
from fem.sea.environment.morison import Morison
from fem.sea.panels.coefficients import Coefficients
from fem.sea.panels.qtf import checked_tables
from fem.sea.strips.quadratic import checked_quadratic
from fem.structure.node import Node

_MOST_MUNK = 3.0  # beyond this it is a percentage or a moment, and no share


@dataclass(frozen=True, eq=False, repr=False)
class Pontoon(Element):
    """A rigid body with weight, buoyancy and added mass, exact at any rotation.

    Describe it by a `hull`, by figures, or by both: a figure replaces what the hull would give.
    Positions and matrices are in the pontoon's axes, from its node. Draw it where it floats, and
    make points for lines and beams with `model.attach`. The seabed carries its hull's corners.

    Parameters
    ----------
    node : the point whose motion is reported; anywhere in the body.
    hull : its parts. Their buoyancy is that of the volume under water at each instant.
    heading_deg : from the global x axis to the pontoon's.
    mass, centre_of_mass, inertia : kg; m (3,); kg·m² about that centre, (3,) or (3, 3).
    hydrostatic : the whole restoring, weight included: N/m and N·m/rad in heave, roll and
        pitch (3,), or a matrix (6, 6).
    volume : m³ displaced as drawn, to go with `hydrostatic` or `coefficients`. With neither a
        volume nor a hull, buoyancy balances weight.
    net_buoyancy : N by which buoyancy exceeds weight as drawn; 0 takes them as balanced. The
        weight is adjusted to suit, and the mass is not.
    layers : pairs of a depth (m) and the water's density from there down, for the hull's buoyancy.
    added_mass, damping : constant, (6,) or (6, 6); they add to all other sources. They take no wave
        force, which can double a motion; the added mass of `cells` or `hydro` does.
    quadratic_damping : B₂, (6,) or (6, 6), of the load −B₂ (|q̇| ∘ q̇), as HydroDyn's `AddBQuad`.
        q̇ is the pontoon's own velocity in m/s and rad/s, so waves and current give it no load.
    mass_only : `added_mass` is meant to take no wave force, so waves give no warning of it.
    coefficients : from a panel method, for an origin on the vertical through the node. They give
        added mass, damping, wave forces and the restoring of buoyancy; the weight's is added.
        Of a table with several bodies give one `body(i)`; pontoons that share it are coupled.
    second_order : a `Qtf` for the drift load, one for sum frequencies, or a list of both. By
        default it is the mean drift that the `coefficients` hold, if any. () leaves that out,
        and accepts a drift that is unknown without a warning.
    hydro : strip-theory added mass and loads on the hull's cylinders. Beside `coefficients`,
        only its drag counts. A cylinder wider than half its wet length takes the exact
        Froude-Krylov force, with its moment on the ends, and its strips add Cm − 1.
    drag : Cd of the hull's other parts, on the area they show along each axis, in water and wind.
    cells : further `MorisonCells`.
    froude_krylov : whether the undisturbed wave presses on the parts that neither `hydro` nor
        `coefficients` cover, and on the squat cylinders of `hydro`.
    munk : the share that it takes of the yaw moment −½ (A₂₂ − A₁₁) U² sin 2β of ideal flow, for its
        added mass at zero frequency and a flow U past it at the angle β. 1 adds the whole to the
        drag, and 0 leaves it out. With None a current gives none, and warns where that matters.
    """

    node: Node
    hull: Hull | None = None
    _: KW_ONLY
    heading_deg: float = 0.0
    mass: float | None = None
    centre_of_mass: Any = None
    inertia: Any = None
    hydrostatic: Any = None
    volume: float | None = None
    net_buoyancy: float | None = None
    layers: Layers = ()
    added_mass: Any = None
    damping: Any = None
    quadratic_damping: Any = None
    mass_only: bool = False
    coefficients: Coefficients | None = None
    second_order: Any = None
    hydro: Morison | None = None
    drag: float = 0.0
    cells: Sequence[MorisonCells] = ()
    froude_krylov: bool = True
    munk: float | None = None

    def __post_init__(self) -> None:
        single = isinstance(self.cells, MorisonCells)
        checks.keep(self, cells=(self.cells,) if single else tuple(self.cells or ()))
        given = [(self.hull, Hull), (self.coefficients, Coefficients), (self.hydro, Morison)]
        for value, kind in [*given, *((block, MorisonCells) for block in self.cells)]:
            if value is not None and not isinstance(value, kind):
                raise ModelError(f"{self} was given {value!r} where it needs a {kind.__name__}")
        if not isinstance(self.node, Node):
            raise ModelError(f"a pontoon was given {self.node!r}; give a node from model.node")
        if self.coefficients is not None and self.coefficients.body_count > 1:
            raise ModelError(
                f"{self} was given the coefficients of {self.coefficients.body_count} bodies; give "
                "it one of them, as coefficients.body(0)"
            )
        if self.coefficients is not None:
            self.coefficients._warn_if_negative()
        checks.finite(f"the heading of {self}", self.heading_deg)
        checks.non_negative(f"the drag of {self}", self.drag)
        if self.net_buoyancy is not None:
            checks.finite(f"the net buoyancy of {self}", self.net_buoyancy)
        for name in ("added_mass", "damping"):
            if (matrix := getattr(self, name)) is not None:
                checks.keep(self, **{name: checks.semidefinite(f"the {name} of {self}", matrix, 6)})
        if self.quadratic_damping is not None:
            name = f"the quadratic_damping of {self}"
            checks.keep(self, quadratic_damping=checked_quadratic(name, self.quadratic_damping))
        if self.second_order is not None:
            checks.keep(self, second_order=checked_tables(str(self), self.second_order))
        self._check_munk()
        self._check_mass()
        self._check_hydrostatic()
        self._check_buoyancy(body := PontoonBody(self))
        if self.hydro is not None and (self.hydro.flooded or self.hydro.layers):
            raise ModelError(f"{self} takes no flooding or growth in hydro; add them as parts")
        if self.hydro is not None and not body.columns:
            raise ModelError(f"{self} has no cylinders for hydro to act on; use drag or cells")
        if self.drag and not body.pressed:
            raise ModelError(f"{self} has no hull parts for drag to act on; use cells")

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.node,)

    @property
    def batch_type(self) -> type[Batch]:
        return PontoonBatch

    def surface(self) -> tuple[Array, Sequence[Sequence[int]]]:
        body = PontoonBody(self)
        solids = [part for part in body.parts if isinstance(part, Solid)]
        if not solids:  # a box with the same inertia stands in for the hull
            lump = body.lump
            squares = 6 * (np.trace(lump.inertia) - 2 * np.diag(lump.inertia)) / lump.mass
            solids = [Box(np.sqrt(np.maximum(squares, max(0.01 * squares.max(), 1))), lump.centre)]
        corners = np.concatenate([solid.triangles() for solid in solids]).reshape(-1, 3)
        points, faces = np.unique(corners, axis=0, return_inverse=True)
        return points @ body.axes, faces.reshape(-1, 3).tolist()

    def _check_munk(self) -> None:
        if self.munk is None:
            return
        checks.keep(self, munk=checks.non_negative(f"munk of {self}", self.munk))
        if self.munk > _MOST_MUNK:
            raise ModelError(
                f"munk of {self} is {self.munk:g}; give a share of the ideal moment, such as 0.8"
            )
        sources = self.added_mass, self.coefficients, self.hydro, self.cells or None
        if self.munk and all(source is None for source in sources):
            raise ModelError(
                f"{self} has no added mass for munk to take its moment from; give it "
                "coefficients, cells or added_mass"
            )

    def _check_mass(self) -> None:
        if self.mass is not None:
            checks.positive(f"the mass of {self}", self.mass)
            if self.inertia is None:
                raise ModelError(f"{self} has a mass but no inertia; give inertia=(Ixx, Iyy, Izz)")
            centre = (0, 0, 0) if self.centre_of_mass is None else self.centre_of_mass
            checks.keep(
                self,
                centre_of_mass=checks.array(f"the centre of mass of {self}", centre, (3,)),
                inertia=checks.semidefinite(f"the inertia of {self}", self.inertia, 3),
            )
        elif self.centre_of_mass is not None or self.inertia is not None:
            raise ModelError(f"{self} has an inertia or a centre of mass; give its mass too")
        elif self.hull is None or not self.hull.mass:
            raise ModelError(f"{self} has no mass; give mass and inertia, or a hull with mass")

    def _check_hydrostatic(self) -> None:
        name = f"the hydrostatic stiffness of {self}"
        if np.ndim(np.array(self.hydrostatic, dtype=object)) == 1:
            checks.keep(
                self, hydrostatic=np.diag([0, 0, *checks.array(name, self.hydrostatic, (3,)), 0])
            )
        if self.hydrostatic is not None:
            matrix = checks.array(name, self.hydrostatic, (6, 6))
            checks.non_negative(f"{name} in heave", matrix[2, 2])
            checks.symmetric(name, matrix[2:5, 2:5], 3)
            foreign = np.concatenate([matrix[[0, 1, 5]].ravel(), matrix[:, :2].ravel()])
            if abs(foreign).max() > 1e-9 * abs(matrix).max():
                raise ModelError(f"{name} resists surge, sway or yaw; give that as a Spring")
            checks.keep(self, hydrostatic=matrix)

    def _check_buoyancy(self, body: PontoonBody) -> None:
        if self.volume is not None:
            checks.positive(f"the volume of {self}", self.volume)
        if body.by_figures:
            if len(self.layers):
                raise ModelError(f"layers need the buoyancy of a hull, and {self} has figures")
        elif self.volume is not None or not (body.displaces or body.drags_alone):
            raise ModelError(
                f"{self} needs either a buoyant hull and no volume, or hydrostatic=(heave, roll, "
                "pitch), or coefficients that hold a hydrostatic stiffness"
            )
