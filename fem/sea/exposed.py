"""A structure in one position among steady flows, and its loads in any linear waves."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fem.assembly.action import DragPoints
from fem.assembly.batch import Batch
from fem.assembly.mesh import Mesh
from fem.errors import warn
from fem.numerics.arrays import Array
from fem.sea.drift.placed import PlacedQtf, place
from fem.sea.environment.airy import Components
from fem.sea.environment.exposure import (
    Ball,
    Block,
    Body,
    Lines,
    SecondOrder,
    Transfer,
    Volume,
    element_of,
    pose_of,
)
from fem.sea.environment.field import FlowField
from fem.sea.environment.sea_state import SeaState
from fem.sea.environment.varying import VaryingSystem
from fem.sea.hydrostatics.clipping import wet_triangles
from fem.sea.hydrostatics.pressure import pressure_load
from fem.sea.panels.excitation import slack_for, tabulated_loads, warn_if_turned, yaw_of
from fem.sea.strips.points import LoadPoints
from fem.sea.strips.sinusoids import Sites, sites_of

_WIDEST = 0.2  # diameter over wavelength, past which a cylinder scatters the wave
_OTHER_DEPTH = 0.05  # of tanh kh, the height of a wave's orbit over its length


def bodies_of(mesh: Mesh) -> Iterator[tuple[Batch, Body]]:
    """The rigid bodies that are exposed to the flows, each with its batch."""
    for batch in mesh.batches:
        yield from ((batch, body) for body in batch.exposure(mesh.rest) if isinstance(body, Body))


def _name(batch: Batch, body: Body) -> str:
    return repr(element_of(batch, body.cell))


class BodyLoad(NamedTuple):
    """The linear wave load of a hull or a table, on the six slots from `slot` on.

    Attributes
    ----------
    position : (3,) m, of the node.
    function : gives (n, 6) per metre of head above the node, for n waves and which are optional.
    radius : m in plan from the node, within which a hull lies; None for a table.
    kinks : rad, the global headings between which a table is linear, if that is known.
    """

    slot: int
    position: Array
    function: Callable[[Components, Array], Array]
    radius: float | None = None
    kinks: Array | None = None


class Exposed:
    """The load points and bodies of `mesh` at `u`, in the steady flows of `field`.

    `wavenumbers` and `reach` are as for `LoadPoints`.
    """

    def __init__(
        self,
        mesh: Mesh,
        u: Array,
        field: FlowField,
        wavenumbers: ArrayLike = (),
        reach: float = 0.0,
    ) -> None:
        self.mesh, self.u, self.field = mesh, u, field
        self._resolved, self._turned = (wavenumbers, reach), False
        self.bodies = list(bodies_of(mesh))
        self.transfers = [
            (_name(batch, body), part)
            for batch, body in self.bodies
            for part in body.parts
            if isinstance(part, Transfer)
        ]
        omissions = [body.omission for _, body in self.bodies if body.omission]
        if omissions and np.size(wavenumbers):
            warn(omissions[0])

    def bodies_in(self, batch: Batch) -> list[Body]:
        return [body for owner, body in self.bodies if owner is batch]

    @cached_property
    def points(self) -> LoadPoints:
        return LoadPoints(self.mesh, self.u, self.field, *self._resolved)

    @property
    def lift(self) -> Array:
        """(p,) N per metre of elevation."""
        return self.field.density * self.mesh.gravity * self.points.waterplane

    @property
    def loaded(self) -> bool:
        """Whether waves have anything to act on."""
        parts = (part for _, body in self.bodies for part in body.parts)
        kinds = Transfer | Volume | SecondOrder
        return bool(len(self.points)) or any(isinstance(part, kinds) for part in parts)

    @cached_property
    def second_order(self) -> list[PlacedQtf]:
        """The second-order tables of the bodies. `check_tables` says whether they suit a sea."""
        return [
            place(self.mesh, self.u, self.field, batch, body, part)
            for batch, body in self.bodies
            for part in body.parts
            if isinstance(part, SecondOrder)
        ]

    def body_loads(self) -> Iterator[tuple[int, Array]]:
        """The first slot and the (6, n) complex load of each hull and table, in the field's waves.

        A spectrum gives no load where a table ends. A table of sum frequencies holds the load of a
        regular wave's second harmonic, so that is left out here.
        """
        waves = self.field.components
        summed = [each for each in self.second_order if each.body._has_sum_table]
        for body in self.body_functions:
            skipped = self.field.bound & any(each.slot == body.slot for each in summed)
            place = body.position[None]
            heads = waves.head * waves.phase(place) * self.field.gains(place) * ~skipped
            yield body.slot, body.function(waves, self.field.tails | skipped).T * heads

    @cached_property
    def body_functions(self) -> list[BodyLoad]:
        """The loads of the hulls and the tables."""
        sea, gravity = self.field.water
        found = []
        for batch, body in self.bodies:
            slot, position, axes = pose_of(self.mesh, self.u, batch, body)
            pressed = [p for p in body.parts if isinstance(p, Volume) and not p.diffracted]
            if pressed:
                about = position - (0, 0, sea.tide)
                skin = np.concatenate([part.faces for part in pressed])
                wet = wet_triangles(skin @ axes.T + about, 0.0)
                function = partial(_pressure, wet, about, sea.density * gravity)
                radius = np.linalg.norm((wet - about)[..., :2], axis=-1).max(initial=0.0)
                found.append(BodyLoad(slot, position, function, radius=float(radius)))
            for part in body.parts:
                if isinstance(part, Transfer):
                    function = partial(self._tabulated, part, body, _name(batch, body), axes)
                    kinks = None if part.kinks is None else part.kinks + yaw_of(axes)
                    found.append(BodyLoad(slot, position, function, kinks=kinks))
        return found

    def _tabulated(
        self, table: Transfer, body: Body, name: str, axes: Array, waves: Components, tails: Array
    ) -> Array:
        yaw = yaw_of(axes)
        loads = tabulated_loads(table, waves, tails, yaw, slack_for(body, yaw))
        self._turned = self._turned or warn_if_turned(table, waves, tails, yaw, name)
        return loads @ np.kron(np.eye(2), axes.T)

    @property
    def table_range(self) -> tuple[float, float]:
        """The frequencies (rad/s) that all bodies have loads for."""
        ranges = np.array([(0.0, np.inf), *(table.omega_range for _, table in self.transfers)])
        return ranges[:, 0].max(), ranges[:, 1].min()

    def known_range(self, states: Sequence[SeaState]) -> tuple[float, float]:
        """Return the `table_range`, and warn if the sea `states` have much outside it."""
        low, high = self.table_range
        worst = min(states, key=lambda state: state.share(low, high), default=None)
        if worst is not None and (held := worst.share(low, high)) < 0.99:
            name, _ = min(self.transfers, key=lambda pair: worst.share(*pair[1].omega_range))
            warn(
                f"the coefficients of {name} end at {low:.3g} and {high:.3g} rad/s, which "
                f"leaves out {1 - held:.1%} of the variance of the sea with "
                f"Tp = {worst.tp:g} s; compute them over a wider range"
            )
        return low, high

    def check_zones(self, states: Sequence[SeaState]) -> None:
        """Warn if a sea that is not coherent gives several pontoons the same waves."""
        systems = [own for state in states for own, _ in state._systems]
        for system in (own for own in systems if isinstance(own, VaryingSystem)):
            places = np.reshape([body.position[:2] for body in self.body_functions], (-1, 2))
            counts = np.bincount(system.zones(np.unique(places, axis=0)), minlength=1)
            if system.zone_count > 1 and counts.max() > 1:
                warn(
                    f"{counts.max()} pontoons are nearest to point {counts.argmax()} of the "
                    "VaryingSea, so they share its waves although coherent=False; give a point for "
                    "each pontoon that is to have independent waves"
                )
                return

    def greatest_wavenumber(self) -> float:
        """Return the wavenumber (rad/m) up to which every member in the surface is slender."""
        points = self.points
        awash = (points.inertia[:, 0] > 0) & ~points.diffracts & (points.waterplane > 0)
        return np.pi * _WIDEST / points.radius[awash & points.on_cylinder].max(initial=1e-9)

    def check_waves(self, wavenumbers: ArrayLike, felt: Callable[[], float] | None = None) -> None:
        """Warn of members and panel coefficients that do not suit waves of these rad/m. `felt`
        gives the greatest wavenumber that matters to the bodies, and is asked only in doubt."""
        k = np.unique(np.asarray(wavenumbers))
        self._check_slender(k)
        self._check_depth(k)
        greatest = float(np.max(self._resolved[0], initial=0.0))
        if felt is not None and self._aliased(greatest):
            greatest = min(greatest, felt())
        if name := self._aliased(greatest):
            warn(
                f"the cells of {name} have too few points for waves of "
                f"{2 * np.pi / greatest:.3g} m, whose load on them can be far too large; split "
                "them into smaller MorisonCells, give them divisions=, or leave out such short "
                "waves"
            )

    def _aliased(self, k: float) -> str | None:
        """The name of a body whose cells have too few points for waves of `k` rad/m."""
        for batch, body in self.bodies:
            node = batch.nodes[body.cell, 0]
            drawn = batch.positions[node, 2]
            present = drawn + self.u[node, 2] - self.field.water[0].tide
            if any(isinstance(p, Block) and p.aliases(k, drawn, present) for p in body.parts):
                return _name(batch, body)
        return None

    def _check_depth(self, k: Array) -> None:
        depth = self.field.water[0].depth + self.field.water[0].tide
        for name, transfer in self.transfers:
            if transfer.depth is None:
                continue
            change = np.abs(np.tanh(k * transfer.depth) / np.tanh(k * depth) - 1).max(initial=0.0)
            if change > _OTHER_DEPTH:
                warn(
                    f"the coefficients of {name} are for a depth of {transfer.depth:g} m, and "
                    f"the sea has {depth:g} m, which changes the orbits of these waves by up to "
                    f"{change:.0%}; compute them for the sea's depth"
                )
                return

    def _check_slender(self, k: Array) -> None:
        points = self.points
        slender = (
            (points.inertia[:, 0] * points.shares > 0) & points.on_cylinder & ~points.diffracts
        )
        widths = np.outer(points.radius[slender], k) / np.pi
        widths *= np.outer(points.height[slender] + points.radius[slender], k) > -np.pi
        if widths.max(initial=0.0) > _WIDEST:
            worst = np.flatnonzero(slender)[widths.max(axis=1).argmax()]
            lengths = 2 * np.pi / k[widths.max(axis=0) > _WIDEST]
            span = " to ".join(dict.fromkeys(f"{x:.3g}" for x in (lengths.min(), lengths.max())))
            warn(
                f"{points.owner[worst]} is {2 * points.radius[worst]:.3g} m wide, over a fifth of "
                f"wavelengths of {span} m, where Morison's equation overstates the load; "
                "give it Morison(diffraction=True), or use panel coefficients"
            )


def sites_in(fluids: Sequence[Exposed]) -> tuple[Sites, DragPoints]:
    """The sites of one structure in water and in air, and those of its points that take drag."""
    return sites_of(
        [
            (f.points, f.lift, f.field.stream(f.points.points[:, 2]), f.field.relative_drag)
            for f in fluids
        ]
    )


def _pressure(wet: Array, about: Array, unit_weight: float, waves: Components, _: Array) -> Array:
    return unit_weight * pressure_load(wet, about, waves.wavenumber, waves.heading, waves.depth)


def check_covered(mesh: Mesh, field: FlowField) -> None:
    """Warn once if a current or wind passes a body or member without loading it."""
    if not any(np.any(flow.speed) for flow in field.steady):
        return
    fluid = "wind" if field.air_density else "current"
    cure = "drag=, hydro= or cells="
    missed, bare = [], []
    for batch in mesh.batches:
        exposed = batch.exposure(mesh.rest)
        lines = [part for part in exposed if isinstance(part, Lines)]
        columns = {
            cell for part in lines if part.bodies is not None for cell in part.bodies.tolist()
        }
        bodies = [body for body in exposed if isinstance(body, Body) and body.cell not in columns]
        missed += [_name(batch, body) for body in bodies if not any(map(_drags, body.parts))]
        for part in lines:
            unset = np.array([hydro.diameter is None for hydro in part.hydro])[part.kind]
            if part.aero is not None:
                unset &= [aero is None for aero in part.aero]
            if part.bodies is None and field.air_density:
                owners = np.unique(batch.owner[unset & ~part.diameters.any(axis=1)])
                bare += [repr(batch.elements[owner]) for owner in owners]
    if not missed:
        missed, cure = bare, "hydro=Morison(diameter=...) or Morison.none(), or aero="
    if missed:
        others = f" (nor do {len(missed) - 1} more)" if len(missed) > 1 else ""
        warn(f"{missed[0]} takes no {fluid} load{others}; give it {cure}")


def _drags(part: object) -> bool:
    return isinstance(part, Ball) or (isinstance(part, Block) and bool(part.drag_area.any()))
