"""The three-dimensional beam."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from elements.beams import hanging
from elements.beams.batch import BeamBatch
from elements.beams.hanging import beam_axes
from elements.piles.batch import PileBatch
from fem import checks
from fem.assembly.batch import Batch
from fem.assembly.element import Builder, Element
from fem.errors import ModelError, warn
from fem.model import check_member
from fem.sea.environment.morison import Morison
from fem.sea.wind.aerodynamics import Aerodynamics
from fem.structure.material import Material
from fem.structure.node import DOF_NAMES, Node, dof_numbers
from fem.structure.section import Section
from fem.structure.soil import Soil

_LONGEST_PILE_CELL = 2.5  # m; the soil changes with depth, however wide the pile


@dataclass(frozen=True, eq=False, repr=False)
class Beam(Element):
    """A beam from node `a` to node `b`, which is straight when it carries no stress.

    Its x axis runs from `a` to `b`, y is horizontal and z points upwards. An upright beam (within
    a milliradian) has the global y as its y. In a nonlinear analysis it is corotational.

    Parameters
    ----------
    divisions : the number of equal cells.
    theory : "euler-bernoulli", or "timoshenko" for shear deformation. "subdyn" pairs the
        Timoshenko stiffness with the Euler-Bernoulli mass matrix, to reproduce that program.
    rotary_inertia : of the section in bending; by default only Timoshenko beams have it.
    end_section : the section at `b` of a tapered beam. Each cell takes that at its middle.
    roll : rad, a right-handed turn of the section about x.
    up : (3,) a direction for the z axis to lean towards, in place of the global z.
    extra_mass : kg/m of cladding, deck or contents, on the axis.
    weightless : keep the mass but leave out its weight, where that is balanced by other means.
    release_a, release_b : DOFs, in member axes, that an end does not share with its node;
        ("ry", "rz") is a hinge.
    hydro : how water and wind act on it; by default as `Morison()` on the outer diameter.
    aero : the wind's drag, lift and moment on its section, in place of the drag of `hydro`.
    length : m, unstretched. A beam that is longer than the distance of its ends is drawn bent, on
        the catenary of its weight, as a riser or a power cable hangs; its axes follow that curve.
        Unless it is given two or more `divisions`, it takes as many as a `Cable` would, or more if
        its curvature at a touchdown point needs them.
    direction_a, direction_b : (3,) with a `length`, the way in which it runs at that end as drawn,
        which a clamp then keeps. By default it leads on from the one other beam that ends at the
        node, or else follows the catenary.
    damping : N·s, the further tension per rate of strain, as for a `Cable`.
    soil : makes it a pile, which that soil holds under its mudline. A pile may be several beams.
        Unless it is given two or more `divisions`, it takes cells of about one diameter.
    plugged : whether the pile's tip, if this beam has it, bears on its whole area. If not, it bears
        on its wall and on the friction inside, where that is less.
    """

    a: Node
    b: Node
    section: Section
    material: Material
    _: KW_ONLY
    divisions: int = 1
    theory: str = "euler-bernoulli"
    rotary_inertia: bool | None = None
    end_section: Section | None = None
    roll: float = 0.0
    up: ArrayLike | None = None
    extra_mass: float = 0.0
    weightless: bool = False
    release_a: Sequence[str] = ()
    release_b: Sequence[str] = ()
    hydro: Morison | None = None
    aero: Aerodynamics | None = None
    length: float | None = None
    direction_a: ArrayLike | None = None
    direction_b: ArrayLike | None = None
    damping: float = 0.0
    soil: Soil | None = None
    plugged: bool = True

    def __post_init__(self) -> None:
        check_member(self, self.a, self.b, self.section, self.material)
        try:
            self._check()
        except ModelError as error:
            raise ModelError(f"{self}: {error}") from None

    @property
    def nodes(self) -> tuple[Node, ...]:
        return self.a, self.b

    @property
    def batch_type(self) -> type[Batch]:
        return BeamBatch if self.soil is None else PileBatch

    @property
    def axes(self) -> Any:
        """(3, 3) the member's x, y and z as drawn, one a row."""
        return beam_axes([self], (self.b.position - self.a.position)[None])[0]

    @property
    def layout(self) -> tuple[Any, ...]:
        releases = dof_numbers(self.release_a), dof_numbers(self.release_b)
        layout = self.nodes, self._cell_count, releases, any(releases) and self.axes.tolist()
        if self.length is None:
            return layout
        weight = self.section, self.end_section, self.material, self.extra_mass, self.weightless
        directions = [None if d is None else np.asarray(d).tolist() for d in self._directions]
        return *layout, self.length, *weight, self.hydro, directions

    @property
    def unstretched_length(self) -> float:
        """m."""
        return self.length or math.dist(self.a[1:4], self.b[1:4])

    @property
    def _cell_count(self) -> int:
        if self.soil is None or self.divisions > 1:
            return self.divisions
        width = min(self.section.diameter or 0.0, _LONGEST_PILE_CELL)
        return math.ceil(self.unstretched_length / width - 1e-9)

    @property
    def _directions(self) -> tuple[Any, Any]:
        return self.direction_a, self.direction_b

    @property
    def _gyration(self) -> float:
        section = self.section
        return float(max(section.Iy or 0.0, section.Iz or 0.0) / section.area) ** 0.5

    def _on_moved(self, nodes: Mapping[str, Any]) -> Self:
        moved = super()._on_moved(nodes)
        if self.up is None and self.section.Iy != self.section.Iz:
            along, across, _ = np.sum(self.axes * moved.axes, axis=1)
            if along > 0.7 and abs(across) < 0.9 * along**2:  # more than the chord has turned
                warn(
                    f"the move turns the section of {self} about its axis, as the y axis of a "
                    "leaning beam is horizontal; give it up= to keep the section's direction"
                )
        return moved

    def section_at(self, fraction: float) -> Section:
        """The section at this `fraction` of the length from `a`."""
        if self.end_section is None:
            return self.section
        return self.section.towards(self.end_section, fraction)

    def connect(self, model: Builder) -> Sequence[Node]:
        if self.length is not None:
            return self._hang(model)
        a = self._released(model, self.a, self.release_a, self.axes) if self.release_a else self.a
        b = self._released(model, self.b, self.release_b, self.axes) if self.release_b else self.b
        return model.divide(a, b, self._cell_count)

    def _hang(self, model: Builder) -> Sequence[Node]:
        points = hanging.drawn_points(self, model)
        tangents, ends = hanging.end_tangents(np.diff(points, axis=0)), [self.a, self.b]
        for end, release in enumerate((self.release_a, self.release_b)):
            if release:
                given = self._directions[end]
                axes = hanging.turned_to(self.axes, tangents[-end, end] if given is None else given)
                ends[end] = self._released(model, ends[end], release, axes)
        return [ends[0], *(model.node(*point) for point in points[1:-1].tolist()), ends[1]]

    def _released(self, model: Builder, node: Node, release: Sequence[str], axes: Any) -> Node:
        """A node of the beam's own, tied to `node` in all but the released DOFs."""
        end = model.node(node.x, node.y, node.z)
        free = dof_numbers(release)
        tied = [name for number, name in enumerate(DOF_NAMES) if number not in free]
        if tied:
            model.joint(end, node, *tied, axes=axes)
        return end

    def _check(self) -> None:
        # Defaults skip their checks: a large frame has many thousands of beams.
        if type(self.divisions) is not int or self.divisions < 1:
            checks.whole("divisions", self.divisions)
        if self.theory != "euler-bernoulli":
            checks.one_of("theory", self.theory, ("euler-bernoulli", "timoshenko", "subdyn"))
        if type(self.extra_mass) is not float or self.extra_mass:
            checks.non_negative("extra_mass", self.extra_mass)
        if type(self.roll) is not float or self.roll:
            checks.finite("roll", self.roll)
        if abs(self.roll) > 7:
            warn(f"{self} has a roll of {self.roll:g}, which looks like degrees; give radians")
        for name, given in (("release_a", self.release_a), ("release_b", self.release_b)):
            if type(given) is not tuple or given:
                free = () if given is None else dof_numbers(given)
                checks.keep(self, **{name: tuple(DOF_NAMES[dof] for dof in free)})
        if self.hydro is not None and not isinstance(self.hydro, Morison):
            raise ModelError(f"hydro is {self.hydro!r}; give Morison(...) from fem.sea")
        if self.aero is not None and not isinstance(self.aero, Aerodynamics):
            raise ModelError(f"aero is {self.aero!r}; give Aerodynamics(...) from fem.sea")
        if self.length is not None or self.direction_a is not None or self.direction_b is not None:
            self._check_hanging()
        if type(self.damping) is not float or self.damping:
            checks.non_negative("the damping", self.damping)
        if self.up is not None:
            up, chord = checks.array("up", self.up, (3,)), self.b.position - self.a.position
            sizes = np.linalg.norm([np.cross(up, chord), up, chord], axis=1)
            if sizes[0] <= 1e-3 * sizes[1] * sizes[2]:
                raise ModelError("up lies along the beam; give a direction across it")
            checks.keep(self, up=up / sizes[1])
        for section in (self.section, self.end_section or self.section):
            if not (isinstance(section, Section) and section.Iy and section.Iz and section.J):
                raise ModelError("a beam bends and twists; give it a Section with Iy, Iz and J")
            if self.theory != "euler-bernoulli" and section.shear_areas(0.3) is None:
                raise ModelError("Timoshenko theory needs shear_area_y and _z in the section")
        if self.soil is not None:
            self._check_pile()
        if self.end_section is not None:
            self._check_taper(self.end_section)

    def _check_pile(self) -> None:
        if not isinstance(self.soil, Soil):
            raise ModelError(f"soil is {self.soil!r}; give Soil([...]) with its layers")
        if not (self.section.diameter and (self.end_section or self.section).diameter):
            raise ModelError("the soil's curves need a diameter; give a Section.tube or .rod")
        if self.length is not None or 2 * abs(self.b.z - self.a.z) < self.unstretched_length:
            raise ModelError(
                "a pile is straight, and leans by at most 60°; for a buried pipe give each node a "
                "NonlinearSpring"
            )

    def _check_hanging(self) -> None:
        if self.length is None:
            raise ModelError("a direction at an end bends a beam that hangs; give it a length too")
        checks.positive("the length", self.length)
        for name, given in zip(("direction_a", "direction_b"), self._directions, strict=True):
            if given is not None:
                if not (size := np.linalg.norm(direction := checks.array(name, given, (3,)))):
                    raise ModelError(f"{name} is zero; give the way in which the beam runs there")
                checks.keep(self, **{name: direction / size})

    def _check_taper(self, end: Section) -> None:
        ratios = np.divide(*np.array([(s.Iy, s.Iz) for s in (end, self.section)]))
        steps = float(np.abs(np.log2(ratios)).max())
        if steps > self._cell_count and (self.length is None or self.divisions > 1):
            warn(
                f"{self} tapers too fast for {self.divisions} uniform cell(s); "
                f"give it divisions={int(4 * steps) + 1} or more"
            )
