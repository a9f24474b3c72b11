"""What a batch of elements shows to waves, current and wind.

`Batch.exposure` returns `Lines` and `Body` records. They hold the geometry as drawn, and
coefficients; the flows move them with the structure and compute every load. A batch gives the
buoyancy and added mass of still water itself, and the flows add what they change in both.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.force_model import ForceModel
from fem.assembly.mesh import Mesh
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices
from fem.numerics.quadrature import gauss_box
from fem.numerics.rotations import rotation_matrices
from fem.sea.environment.morison import Morison

_AMPLE, _MOST = (1000, 250), (20_000, 1000)  # points in a block, and along one of its sides
_FELT = 7.0  # k times the depth at which a wave has a thousandth of its motion left


@dataclass(frozen=True, eq=False, kw_only=True)
class Lines:
    """n slender cylinders: the cells of a batch of members, or the columns of rigid bodies.

    Parameters
    ----------
    drawn : (n, 2, 3) m, the ends before any displacement.
    diameters : (n, 2) m, the section's outer diameter at each end.
    bores : (n, 2) m, its inner diameter; zero if it is solid.
    hydro, kind : the distinct coefficient sets, and (n,) the index of each line's set.
    bending : True if an end has six DOFs and the cell bends as a cubic, False if it stays straight.
    lengths : (n,) m, unstretched, where that is not the drawn length.
    longest : (n,) m, the most that a winch makes of `lengths`, which it changes in place.
    levels : (n, 2) m, the z by which the ends take marine growth, where that is not as drawn.
    bodies : (n,) for columns, the cell of one node that each is fixed to.
    tangents : (n, 2, 3) the unit axis at each end, of beams that are drawn bent.
    unburied : (n,) true for lines that rest on the seabed, and so stay wet where they sink in.
    aero, across : of beams, (n,) the `Aerodynamics` of each or None, and (n, 2, 3) the y axis of
        its section at each end. Their wind load comes on top of `Morison.wind_drag`.
    pressed : (n,) true for columns that are a `Volume` too. That has the Froude-Krylov force and
        the waves' lift, so their strips take only Cm − 1. With diffraction it acts on their ends
        alone, and the strips keep the whole load across the axis.
    """

    drawn: Array
    diameters: Array
    bores: Array
    hydro: Sequence[Morison]
    kind: Indices
    bending: bool
    lengths: Array | None = None
    longest: Array | None = None
    bodies: Indices | None = None
    unburied: Array | None = None
    tangents: Array | None = None
    aero: Sequence[Any] | None = None
    across: Array | None = None
    pressed: Array | None = None
    levels: Array | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Block:
    """m points in a box, which take Morison's load along each of the body's axes:

        f = (displaced_mass + added_mass) u̇ − added_mass v̇ + ½ ρ drag_area |u − v| (u − v).

    The surface cuts the upright row through each point, and the part above it takes the wind.

    Parameters
    ----------
    points, shares : (m, 3) m from the node, and (m,) each one's share of the amounts.
    middle, height : m, of the box along the body's z axis.
    displaced_mass, added_mass, drag_area : (3,) kg, kg and m², for the whole box.
    bottom_area : m² of further drag area along z, which acts in full once the bottom is wet.
    reach : m by which the box counts as lower than it is, when the surface cuts it.
    load_only : the added mass takes wave load, but stays out of the mass matrix.
    grid : the centre (3,) and size (3,) of the box in m, and its Gauss points along each side, if
        short waves may have more of them.
    """

    points: Array
    shares: Array
    middle: float
    height: float
    displaced_mass: Array
    added_mass: Array
    drag_area: Array
    bottom_area: float = 0.0
    reach: float = 0.0
    load_only: bool = False
    grid: tuple[Array, Array, Sequence[int]] | None = None

    def resolving(self, wavenumber: float, z: float) -> "Block":
        """The block with enough points for the inertia load of waves up to this rad/m.

        Too few points take a short wave for a long one, whose load does not cancel along the box.
        `z` is the height of the node in m, as drawn.
        """
        if (counts := self._counts(wavenumber, z)) is None:
            return self
        assert self.grid is not None
        (centre, size, _), (places, shares) = self.grid, gauss_box(counts.tolist())
        return replace(self, points=centre + (places - 0.5) * size, shares=shares)

    def aliases(self, wavenumber: float, z: float, present_z: float) -> bool:
        """Whether waves up to this rad/m need more points than `resolving` gives them, once the
        node is `present_z` m above the still surface."""
        if (counts := self._counts(wavenumber, z)) is None:
            return False
        return bool((self._needed(self._felt(wavenumber, present_z)) > counts + 1).any())

    def _felt(self, wavenumber: float, z: float) -> float:
        """The greatest wavenumber up to this that reaches the top of the box."""
        return min(wavenumber, _FELT / max(-z - self.middle - self.height / 2, 1e-9))

    def _needed(self, wavenumber: float, reserve: float = 0.0) -> Array:
        assert self.grid is not None
        phase = wavenumber * self.grid[1]
        needed = np.maximum(reserve * phase, phase / 4 + 1.2 * np.cbrt(phase))
        return np.maximum(np.ceil(needed).astype(int), self.grid[2])

    def _counts(self, wavenumber: float, z: float) -> Array | None:
        """The points along each side; None if they are not to be chosen."""
        if self.grid is None or not (self.displaced_mass + self.added_mass).any():
            return None
        fewest = self.grid[2]

        def within(most: tuple[int, int], k: float, reserve: float) -> Array:
            counts = self._needed(k, reserve)
            while (counts.prod() > most[0] or counts.max() > most[1]) and (counts > fewest).any():
                counts = self._needed(k := 0.95 * k, reserve)
            return counts

        # A long side keeps a reserve for the tail of a spectrum, up to twice the wavenumber.
        ample = within(_AMPLE, wavenumber, 0.6)
        return np.maximum(ample, within(_MOST, self._felt(wavenumber, z), 0.0))


@dataclass(frozen=True)
class Ball:
    """A sphere round the node, of this `volume` in m³. With its wet share s,

    f = s ρ volume ((1 + Ca) u̇ − Ca v̇) + ½ s ρ drag_area |u − v| (u − v).
    """

    volume: float
    added_mass_coefficient: float
    drag_area: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Volume:
    """A box or a circular cylinder in a hull, on which the undisturbed wave presses.

    Parameters
    ----------
    triangles : (n, 3, 3) m from the node, its closed surface.
    centre, axes, half_sizes : (3,) m, (3, 3) its own axes as rows, and (3,) m along them.
    is_round : whether it is a cylinder, whose axis is the last.
    buoyant : whether the batch takes buoyancy from its wet volume, and not from a stiffness.
    diffracted : whether a `Transfer` holds its linear wave load already.
    ends_only : whether a cylinder's strips take the whole load on its side.
    """

    triangles: Array
    centre: Array
    axes: Array
    half_sizes: Array
    is_round: bool
    buoyant: bool = True
    diffracted: bool = False
    ends_only: bool = False

    @property
    def faces(self) -> Array:
        """(m, 3, 3) those of the `triangles` that the wave presses on."""
        if not self.ends_only:
            return self.triangles
        return self.triangles[np.ptp(self.triangles @ self.axes[2], axis=1) < self.half_sizes[2]]


@dataclass(frozen=True, eq=False)
class Transfer:
    """A linear wave load that is tabulated for a body, as a panel method gives it.

    Parameters
    ----------
    function : of `omega` and `heading` (rad from the body's x axis), each (n,). It returns (n, 6)
        complex forces and moments about the node, in the body's axes, per metre of an elevation
        Re exp(iωt) above the node. It raises outside the range that it knows.
    omega_range, heading_range : that range, in rad/s and rad.
    depth : m of water that it holds for, if that may differ from the sea's.
    kinks : rad, ascending within a turn; headings between which `function` is linear, if it is.
    at_height, leeway : if the load changes with the draught, gives it for a node at this z in m.
        A nonlinear analysis asks again once the body has risen or sunk by `leeway` m.
    is_round : whether the body is one of revolution about its z axis.
    """

    function: Callable[[Array, Array], Array]
    omega_range: tuple[float, float] = (0.0, math.inf)
    heading_range: tuple[float, float] = (-math.pi, math.pi)
    depth: float | None = None
    kinks: Array | None = None
    at_height: "Callable[[float], Transfer] | None" = None
    leeway: float = math.inf
    is_round: bool = False


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """A `Qtf` of one body, whose origin is `height` m above the node."""

    table: Any
    height: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Munk:
    """What the Munk moment of a body follows from, in global axes as drawn and from its node.

    Parameters
    ----------
    share : of the moment in ideal flow; None if the user has not chosen one.
    centre : (3,) m, the point whose velocity counts.
    heights : (2,) m, of its bottom and its top.
    constant, remembered : (6, 6) its fixed added mass, and what radiation adds at zero frequency.
    wetted : gives the models of the batch's added mass that follows the surface.
    slow_period : s, the shortest of the motions that the radiation memory turns with.
    """

    share: float | None
    centre: Array
    heights: Array
    constant: Array
    remembered: Array
    wetted: Callable[[], Sequence[ForceModel]]
    slow_period: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Body:
    """One rigid cell of a batch, whose six DOFs are those of a node.

    Parameters
    ----------
    cell : its row in the batch.
    parts : what is exposed, in the body's axes; the loads add up. At most one is a `Ball`.
    heading : rad from the global x axis to the body's, as drawn.
    span : m across it in plan.
    omission : a wave force that it lacks and its cure, which waves warn of.
    quadratic_damping : (6, 6) B₂ of the load −B₂ (|q̇| ∘ q̇), for its own velocity q̇ in its axes.
    munk : for the yaw moment of its added mass in a current.
    damping : (6, 6) in its axes, the linear damping that its batch turns with it.
    scatterers : the (m, 3) corners, in m from the node, of each solid whose drift force is unknown.
    """

    cell: int
    parts: Sequence[Ball | Block | Volume | Transfer | SecondOrder]
    heading: float = 0.0
    span: float = 0.0
    omission: str | None = None
    quadratic_damping: Array | None = None
    munk: Munk | None = None
    damping: Array | None = None
    scatterers: Sequence[Array] = ()

    @property
    def _tables(self) -> list[Any]:
        return [part.table for part in self.parts if isinstance(part, SecondOrder)]

    @property
    def _has_sum_table(self) -> bool:
        """Whether a table holds the load of a Stokes wave's second harmonic already."""
        return any(table.kind == "sum" for table in self._tables)


def element_of(batch: Batch, cell: int) -> Any:
    """The element that a `cell` of a `batch` belongs to."""
    return batch.elements[batch.owner[cell]]


class BodyPose(NamedTuple):
    """Where a `Body` lies.

    Attributes
    ----------
    slot : the first of the six slots of its cell.
    position : (3,) m, of its node.
    axes : (3, 3) its own axes, as columns.
    """

    slot: int
    position: Array
    axes: Array


def pose_of(mesh: Mesh, u: Array, batch: Batch, body: Body) -> BodyPose:
    """The pose of a `body` of a `batch`, when `mesh` has the displacement `u` (nodes, 6)."""
    node = batch.nodes[body.cell, 0]
    return BodyPose(
        slot=int(mesh.slots(batch, np.array([body.cell]))[0, 0]),
        position=mesh.positions[node] + u[node, :3],
        axes=rotation_matrices(u[node, 3:]) @ rotation_matrices(np.r_[0, 0, body.heading]),
    )


def check_fit(batch: Batch, exposed: Sequence[object]) -> None:
    """Refuse records that do not suit the cells of `batch`: compiled code checks no index."""
    for record in exposed:
        if isinstance(record, Body):
            cells, shape = [record.cell], (1, 6)
            if sum(isinstance(part, Ball) for part in record.parts) > 1:
                raise ModelError(f"a Body of {batch.elements[0]} has several balls; give it one")
        elif isinstance(record, Lines):
            members = record.bodies is None
            cells = list(range(len(batch)) if record.bodies is None else record.bodies)
            shape = (2, 6 if record.bending else 3) if members else (1, 6)
            arrays = record.drawn, record.diameters, record.bores, record.kind
            sizes = [(len(cells), *rest) for rest in ((2, 3), (2,), (2,), ())]
            if (given := [getattr(array, "shape", None) for array in arrays]) != sizes:
                raise ModelError(
                    f"drawn, diameters, bores and kind in the Lines of {batch.elements[0]} have "
                    f"the shapes {given}; give arrays of {sizes}"
                )
        else:
            raise ModelError(f"{batch.elements[0]} exposes {record!r}; give Lines or a Body")
        if (batch.nodes_per_cell, batch.dofs_per_node) != shape:
            raise ModelError(
                f"the batch of {batch.elements[0]} cannot carry its {type(record).__name__}; "
                f"set nodes_per_cell, dofs_per_node = {shape}"
            )
        if cells and not 0 <= min(cells) <= max(cells) < len(batch):
            raise ModelError(
                f"the batch of {batch.elements[0]} exposes a cell that it lacks; "
                f"number them from 0 to {len(batch) - 1}"
            )
