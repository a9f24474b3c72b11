"""Moorings from the input files of MoorDyn, versions 1 and 2."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from elements import Cable, PointBody, PointMass, Pontoon
from fem import Hull, Lump, Model, ModelError, Node, Sea, checks, limits
from fem.assembly.line_batch import member_axes
from fem.errors import warn
from fem.hull import MorisonCells
from fem.io.text import PathLike
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices
from fem.sea import Morison
from models.formats import moordyn_fields as fields
from models.formats.moordyn_rods import rod_pontoon
from models.formats.moordyn_tables import MoorDynTables, read_tables
from models.formats.ropes import equivalent_rope
from models.formats.rows import Row

Divisions = int | Literal["file"] | None

_TRANSLATIONS = ("ux", "uy", "uz")
_ROUNDING = 1e-3  # of the depth: by this much an anchor may miss the seabed


@dataclass(frozen=True, eq=False)
class Mooring:
    """The mooring in a MoorDyn file, with the file's ids.

    Attributes
    ----------
    lines : the cables, each from end A (v1: the anchor) to end B.
    points, bodies : their nodes.
    vessel : the node that carries all that is coupled, or None if nothing is.
    depth_source : where the depth of the sea came from, in words.
    rods : the nodes at their ends A and B.
    """

    model: Model
    lines: dict[int, Cable] = field(repr=False)
    points: dict[int, Node] = field(repr=False)
    bodies: dict[int, Node] = field(repr=False)
    vessel: Node | None
    depth_source: str
    rods: dict[int, tuple[Node, Node]] = field(repr=False)


def read_moordyn(
    path: PathLike, *, depth: float | None = None, divisions: Divisions = None
) -> Mooring:
    """Read a MoorDyn file into a new model, with the vessel fixed at the origin.

    Gravity and the water's density are the file's, or else 9.81 m/s² and 1025 kg/m³.

    Parameters
    ----------
    depth : m; by default the file's WtrDpth, or else that of its deepest fixed point.
    divisions : segments in each line: a number, or "file" for NumSegs. By default each line has
        as many as its end tensions need.

    Raises
    ------
    FileFormatError : names the file, the line and what was expected there.
    """
    file = read_tables(path)
    source = "given"
    if depth is None:
        depth, source = fields.depth(file)
    else:
        fields.name_bathymetry(file, overridden=True)
    gravity, density = (fields.option(file, *pair) for pair in (("g", 9.81), ("rho", 1025.0)))
    model = Model(gravity, Sea(depth, density))
    vessel = None
    kinds = [
        *map(fields.attachment, file.points.values()),
        *map(fields.body_attachment, file.bodies.values()),
    ]
    holds = (fields.rod_attachment(row, file) for row in file.rods.values())
    kinds += [kind for kind, body in holds if body is None]
    if {"coupled", "pinned"} & set(kinds):
        vessel = model.node(0, 0, 0, name="vessel")
        model.fix(vessel)
    return _Builder(file, model, vessel, _Frame(np.zeros(3), np.eye(3)), divisions).build(source)


def attach_moordyn(
    model: Model,
    path: PathLike,
    vessel: Pontoon | Node,
    *,
    origin: ArrayLike | None = None,
    heading_deg: float | None = None,
    divisions: Divisions = None,
) -> Mooring:
    """Add the mooring in a MoorDyn file to `model`, with its coupled points linked to `vessel`.

    The model's gravity and sea apply; a warning names where the file differs. `divisions` is as
    for `read_moordyn`.

    Parameters
    ----------
    origin : (2,) m, the x and y of the file's origin; by default those of the vessel's node.
    heading_deg : from the global x axis to the file's; by default the pontoon's heading, or zero.
    """
    node = vessel.node if isinstance(vessel, Pontoon) else vessel
    if not isinstance(node, Node) or node not in model.nodes:
        raise ModelError(f"the vessel is {vessel!r}; give a pontoon or a node of this model")
    if model.sea is None:
        raise ModelError("a mooring needs water; make the model with Model(sea=Sea(depth=...))")
    if heading_deg is None:
        heading_deg = vessel.heading_deg if isinstance(vessel, Pontoon) else 0.0
    place = node.position[:2] if origin is None else checks.array("origin", origin, (2,))
    frame = _Frame(np.append(place, 0.0), _turn(0, 0, checks.finite("heading_deg", heading_deg)))

    file = read_tables(path)
    fields.name_bathymetry(file, overridden=True)
    ours = {"g": model.gravity, "rho": model.sea.density, "depth": model.sea.depth}
    for name, value in ours.items():
        theirs = (
            fields.depth(file, flat=True)[0]
            if name == "depth"
            else fields.option(file, name, value)
        )
        if math.isfinite(theirs) and not math.isclose(theirs, value, rel_tol=_ROUNDING):
            warn(f"{path} is made for a {name} of {theirs:g}, but the model's {value:g} is used")
    for number, row in file.bodies.items():
        if fields.body_attachment(row) == "coupled" and row.reals("Mass", "Volume").any():
            row.warn(
                f"the mass and volume of body {number} are added to the vessel's; "
                "set them to 0 if that body is the vessel itself"
            )
    # A trial on a copy keeps the model whole if the file turns out to be faulty.
    _Builder(file, model.without(), node, frame, divisions).build("the model's")
    return _Builder(file, model, node, frame, divisions).build("the model's")


class _Frame(NamedTuple):
    """Axes of the file or of a body: their origin, and their directions as columns."""

    origin: Array
    turn: Array

    def place(self, position: Array) -> Array:
        return self.origin + self.turn @ position


class _Builder:
    def __init__(
        self,
        file: MoorDynTables,
        model: Model,
        vessel: Node | None,
        frame: _Frame,
        divisions: Divisions,
    ):
        self.file, self.model, self.vessel, self.frame = file, model, vessel, frame
        self.sea = model.sea or Sea()
        if divisions not in (None, "file"):
            checks.whole('divisions, unless it is "file",', divisions)
        self.divisions = divisions
        self.names = {node.name for node in model.nodes}
        self.frames: dict[int, _Frame] = {}
        self.bodies: dict[int, Node] = {}
        self.neighbours: dict[fields.End, list[tuple[fields.End, float]]] = defaultdict(list)
        for row in file.lines.values():
            a, b = (fields.line_end(row, column, file) for column in ("AttachA", "AttachB"))
            self.neighbours[a].append((b, row.positive("UnstrLen")))
            self.neighbours[b].append((a, row.positive("UnstrLen")))
        self.forces = fields.external_forces(file)

    def build(self, depth_source: str) -> Mooring:
        for number, row in self.file.bodies.items():
            with row.blamed():
                self._body(number, row)
        rods = {}
        ends: dict[fields.End, Node] = {}
        for number, row in self.file.rods.items():
            with row.blamed():
                rods[number] = ends[number, "a"], ends[number, "b"] = self._rod(number, row)
        places = {end: node.position for end, node in ends.items()}
        places.update((number, self._place(row)) for number, row in self.file.points.items())
        points, lines = {}, {}
        for number, row in self.file.points.items():
            with row.blamed():
                if fields.attachment(row) == "free":
                    places[number] = self._guess(number, places)
                points[number] = ends[number] = self._point(number, row, places[number])
        for row in self.file.types.values():
            fields.name_line_physics(row)
        for number, row in self.file.lines.items():
            with row.blamed():
                lines[number] = self.model.add(self._line(number, row, ends))
        return Mooring(self.model, lines, points, self.bodies, self.vessel, depth_source, rods)

    def _node(self, name: str, position: Array) -> Node:
        """A named node. A second mooring in one model has "point 1 (2)"."""
        unique, copy = name, 1
        while unique in self.names:
            unique = f"{name} ({(copy := copy + 1)})"
        x, y, z = position
        return self.model.node(x, y, z, unique)

    def _hold(self, node: Node, attachment: str, body: int | None = None) -> None:
        if attachment == "fixed":
            self.model.fix(node)
        elif attachment == "pinned to ground":
            self.model.fix(node, *_TRANSLATIONS)
        elif attachment != "free":
            tie = self.model.link if attachment == "coupled" else self.model.joint
            tie(self._carrier(body), node)

    def _carrier(self, body: int | None) -> Node:
        carrier = self.vessel if body is None else self.bodies[body]
        assert carrier is not None
        return carrier

    def _rod(self, number: int, row: Row) -> tuple[Node, Node]:
        """A rod without segments is a mere connector, whose second point is only a direction."""
        kind = self.file.rod_types.get(row.words["RodType"].lower())
        if kind is None:
            raise row.expected("a name from the table of rod types", "RodType")
        attachment, body = fields.rod_attachment(row, self.file)
        frame = self.frame if body is None else self.frames[body]
        a = self._node(f"rod {number} A", frame.place(row.reals("Xa", "Ya", "Za")))
        if not row.integer("NumSegs", least=0):
            self._hold(a, attachment, body)
            return a, a
        b = self._node(f"rod {number} B", frame.place(row.reals("Xb", "Yb", "Zb")))
        if np.array_equal(a.position, b.position):
            raise row.expected("0 on a rod of no length", "NumSegs")
        self.model.link(a, b)
        if attachment in ("fixed", "coupled"):
            self._hold(a, attachment, body)
        else:  # nothing would resist a spin about its own axis, which MoorDyn's rod does not have
            if attachment == "pinned":
                base = self._carrier(body)
            else:
                self.model.fix(base := self._node(f"rod {number} ground", a.position))
            tied = ("rx",) if attachment == "free" else (*_TRANSLATIONS, "rx")
            self.model.joint(base, a, *tied, axes=member_axes((b.position - a.position)[None])[0])
        if attachment != "fixed" and kind.reals("Diam", "MassDen").any():
            self.model.add(rod_pontoon(row, kind, a, b))
        return a, b

    def _body(self, number: int, row: Row) -> None:
        """MoorDyn's body is always submerged, with its buoyancy on its centre of gravity."""
        turn = self.frame.turn @ _turn(*row.reals("r0", "p0", "y0"))
        frame = self.frames[number] = _Frame(self.frame.place(row.reals("X0", "Y0", "Z0")), turn)
        node = self.bodies[number] = self._node(f"body {number}", frame.origin)
        attachment = fields.body_attachment(row)
        self._hold(node, attachment)
        mass, volume = row.non_negative("Mass"), row.non_negative("Volume")
        centre = fields.numbers(row, "CG", (1, 3), signed=True)
        centre = centre if len(centre) == 3 else np.array([0, 0, *centre])
        inertia, added = (np.resize(fields.numbers(row, name, (1, 3)), 3) for name in ("I", "Ca"))
        drag = fields.numbers(row, "CdA", (1, 2, 3, 6))
        drag = np.repeat(drag, 3) if len(drag) == 2 else np.resize(drag, 6)
        if attachment == "fixed":
            return
        if (force := self.forces["body", number]).any():
            self.model.add(PointBody(node, force=self.frame.turn @ force))
        if drag[3:].any():
            row.warn(f"the drag of body {number} in rotation is left out")
        if not volume:
            if mass or inertia.any():
                tensor = turn * inertia @ turn.T
                self.model.add(PointMass(node, mass, offset=turn @ centre, inertia=tensor))
            if np.ptp(drag[:3]):
                row.warn(f"body {number} has no volume, and takes its mean CdA along every axis")
            if drag[:3].any():
                self.model.add(PointBody(node, drag_area=float(drag[:3].mean())))
            return
        if not mass:
            raise row.expected("a value above zero on a body with volume", "Mass")
        heading = math.degrees(math.atan2(turn[1, 0], turn[0, 0]))
        tilt = _turn(0, 0, -heading) @ turn
        if not np.allclose(tilt, np.eye(3)) and (np.ptp(added) or np.ptp(drag[:3])):
            row.warn(f"the Ca and CdA of body {number} are taken along its axes before they tilt")
        displaced = self.sea.density * volume
        lump = Lump(mass, tilt @ centre, inertia=tilt * inertia @ tilt.T, volume=volume)
        cell = MorisonCells(
            (0, 0, 0), displaced_mass=displaced, added_mass=displaced * added, drag_area=drag[:3]
        )
        self.model.add(
            Pontoon(node, Hull([lump]), heading_deg=heading, cells=[cell], name=f"body {number}")
        )

    def _place(self, row: Row) -> Array:
        height = -self.sea.depth if fields.on_seabed(row) else row.real("Z")
        if math.isinf(height):
            raise row.line.error("expected a water depth for this point on the seabed; give one")
        body = fields.body_of(row, self.file)
        with row.blamed():
            frame = self.frame if body is None else self.frames[body]
            return frame.place(np.array([row.real("X"), row.real("Y"), height]))

    def _guess(self, number: int, places: dict[fields.End, Array]) -> Array:
        """A free point's place is only a guess, which may be under the seabed or on a neighbour."""
        if not self.neighbours[number]:
            raise ModelError(f"expected a line at the free point {number}, found none")
        others = np.array([places[other] for other, _ in self.neighbours[number]])
        lengths = np.array([length for _, length in self.neighbours[number]])
        middle = np.average(others, axis=0, weights=1 / lengths)
        aside = np.array([0.1, 0.0, -0.5]) * lengths.min()
        for guess in (places[number], middle, middle + aside):
            guess = np.maximum(guess, (-np.inf, -np.inf, -self.sea.depth))
            if np.all(np.linalg.norm(others - guess, axis=1) > 1e-3 * lengths):
                break
        return guess

    def _point(self, number: int, row: Row, position: Array) -> Node:
        node, attachment = self._node(f"point {number}", position), fields.attachment(row)
        if node.z < -self.sea.depth * (1 + _ROUNDING):
            raise ModelError(
                f"point {number} is at z = {node.z:g} m, under the seabed at "
                f"{-self.sea.depth:g} m; give the right depth"
            )
        if (body := fields.body_of(row, self.file)) is not None:
            self.model.link(self.bodies[body], node)
        else:
            self._hold(node, attachment)
        mass, volume, drag, added = map(row.non_negative, ("Mass", "Volume", "CdA", "Ca"))
        force = self.frame.turn @ (row.reals("FX", "FY", "FZ") + self.forces["point", number])
        if attachment != "fixed" and (mass or volume or drag or force.any()):
            self.model.add(
                PointBody(
                    node,
                    mass,
                    volume=volume,
                    drag_area=drag,
                    added_mass_coefficient=added,
                    force=force,
                    name=f"point {number}",
                )
            )
        return node

    def _line(self, number: int, row: Row, ends: dict[fields.End, Node]) -> Cable:
        kind = self.file.types.get(row.words["LineType"].lower())
        if kind is None:
            raise row.expected("a name from the table of line types", "LineType")
        length, segments = row.positive("UnstrLen"), row.integer("NumSegs", least=1)
        limits.check_size(f"{row.line}: NumSegs", segments, limits.CELLS, "use fewer")
        stiffness, mass = fields.static_stiffness(kind), kind.non_negative("MassDen")
        damping = fields.numbers(kind, "BA", (1, 2), signed=True)[0]
        if damping < 0:  # a ratio of critical for the axial vibration of one of MoorDyn's segments
            damping *= -length / segments * math.sqrt(stiffness * mass)
        with kind.blamed():
            rope = equivalent_rope(stiffness, mass)
            hydro = Morison(
                diameter=kind.non_negative("Diam"),
                added_mass=kind.non_negative("Ca"),
                drag=kind.non_negative("Cd"),
                axial_added_mass=kind.non_negative("CaAx"),
                axial_drag=kind.non_negative("CdAx"),
            )
        a, b = (ends[fields.line_end(row, column, self.file)] for column in ("AttachA", "AttachB"))
        return Cable(
            *(a, b, *rope),
            length=length,
            divisions=segments if self.divisions == "file" else self.divisions,
            hydro=hydro,
            damping=float(damping),
            name=f"line {number}",
            group=kind.words["Name"],
        )


def _turn(*angles_deg: float) -> Array:
    """Roll, then pitch about the new y axis, then yaw about the new z axis."""
    roll, pitch, yaw = rotation_matrices(np.diag(np.radians(np.mod(angles_deg, 360.0))))
    return roll @ pitch @ yaw
