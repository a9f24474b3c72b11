"""Second-order tables on the bodies of a structure in one position, and whether they suit a sea."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fem.assembly.batch import Batch
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices
from fem.sea.environment.airy import wavenumber
from fem.sea.environment.exposure import Body, Munk, SecondOrder, element_of, pose_of
from fem.sea.environment.field import FlowField
from fem.sea.environment.sea_state import SeaState
from fem.sea.panels import headings
from fem.sea.panels.excitation import SLIGHT_MISS, slack_for, yaw_of
from fem.sea.panels.qtf import Qtf


@dataclass(frozen=True, eq=False)
class PlacedQtf:
    """One `table` of a `body` of a `batch`. Headings are in rad from the global x axis.

    Attributes
    ----------
    table : its phases refer to the waves above the node. Its `kind` says which load it gives.
    height : m of the table's origin above the node.
    munk : the body's added mass, whose quadratic loads the table holds; None to leave them be.
    slot : the first of the six slots that the load acts on.
    position, yaw : (2,) m of the node, and rad from the global x axis to the body's.
    depth, gravity : of the waves.
    """

    batch: Batch
    body: Body
    table: Qtf
    height: float
    munk: Munk | None
    slot: int
    position: Array
    yaw: float
    depth: float
    gravity: float

    @property
    def name(self) -> str:
        return repr(element_of(self.batch, self.body.cell))

    def mean(self, omega: ArrayLike, heading: ArrayLike) -> Array:
        """(..., 6) D, the mean load of one wave of unit amplitude, in global axes."""
        angle = np.asarray(heading, float)
        own = self.table._drift(np.asarray(omega, float), self.relative(angle))
        return self.on_node(own, self.yaw + self.missed(angle)) * (self.table.kind != "sum")

    def relative(self, heading: Array) -> Array:
        """The degrees from the body's x axis to a `heading`."""
        return np.degrees(heading - self.yaw)

    def missed(self, heading: Array) -> Array:
        """The rad by which a `heading` misses the table.

        It takes the load of the nearest, turned as that of a round body would be.
        """
        return np.radians(headings.beyond(self.table.headings_deg, self.relative(heading)))

    def phase(self, omega: Array, heading: Array) -> Array:
        """exp(−iks) of waves at the node."""
        along = self.position[0] * np.cos(heading) + self.position[1] * np.sin(heading)
        return np.exp(-1j * wavenumber(omega, self.depth, self.gravity) * along)

    def on_node(self, loads: Array, angle: ArrayLike) -> Array:
        """The table's `loads` (..., 6) about the node, and turned by `angle` (rad) about z."""
        cos, sin, moved = np.cos(angle), np.sin(angle), loads.copy()
        for i in (0, 3):
            x, y = loads[..., i], loads[..., i + 1]
            moved[..., i], moved[..., i + 1] = cos * x - sin * y, sin * x + cos * y
        moved[..., 3] -= self.height * moved[..., 1]
        moved[..., 4] += self.height * moved[..., 0]
        return moved


def place(
    mesh: Mesh, u: Array, field: FlowField, batch: Batch, body: Body, part: SecondOrder
) -> PlacedQtf:
    """The table of a `part` of a `body`, when `mesh` is at `u` in the water of `field`."""
    sea, gravity = field.water
    node, pose = batch.nodes[body.cell, 0], pose_of(mesh, u, batch, body)
    munk = body.munk
    if munk and munk.share and not field.relative_drag:  # its share ignores the body's velocity
        munk = replace(munk, share=0.0)
    return PlacedQtf(
        batch=batch,
        body=body,
        table=part.table._about_body(sea.depth + sea.tide, gravity),
        height=part.height,
        munk=munk,
        slot=pose.slot,
        position=pose.position[:2],
        yaw=yaw_of(rotation_matrices(u[node, 3:])) + body.heading,
        depth=sea.depth + sea.tide,
        gravity=gravity,
    )


class TurnWarning:
    """Warns, once in an analysis, of a body that has turned out of its table's headings."""

    def __init__(self) -> None:
        self._given = False

    def check(self, placed: Sequence[PlacedQtf], heading: Array) -> None:
        """Look at the tables where they are `placed`, in waves of these headings (rad)."""
        if self._given:
            return
        for each in placed:
            if (missed := abs(each.missed(heading)).max()) > SLIGHT_MISS + 1e-9:
                self._given = True
                warn(
                    f"{each.name} has turned, and meets the waves {math.degrees(missed):.0f}° "
                    "outside the headings of its second-order table, so it takes the load of the "
                    'nearest; compute more headings, or use table.mirrored("xz", "yz") for a '
                    "symmetric hull"
                )
                return


def check_tables(
    placed: Sequence[PlacedQtf],
    heading: ArrayLike,
    states: Sequence[SeaState] = (),
    omega: ArrayLike = (),
) -> TurnWarning:
    """Refuse waves that a table lacks, or warn once for all bodies of what it lacks of them.

    `heading` (rad) holds all directions of the sea `states` and of regular waves of `omega`.
    Returns the warning of later turns, which stays silent if it was given here.
    """
    turned, angles = TurnWarning(), np.unique(np.asarray(heading))
    if placed:
        _check_headings(placed, angles)
        _check_frequencies(placed, states, np.ravel(omega))
        _check_crossing(placed, angles)
        _check_density(placed)
        turned.check(placed, angles)
    return turned


def _check_density(placed: Sequence[PlacedQtf]) -> None:
    sea = placed[0].batch.sea
    for each in placed:
        if sea and each.table.density and abs(each.table.density / sea.density - 1) > 1e-3:
            warn(
                f"the second-order table of {each.name} is for water of {each.table.density:g} "
                f"kg/m³, and the sea has {sea.density:g}; read it with the sea's density"
            )
            return


def _check_frequencies(
    placed: Sequence[PlacedQtf], states: Sequence[SeaState], omega: Array
) -> None:
    by_range = {tuple(each.table.omega[[0, -1]]): each for each in reversed(placed)}
    for (low, high), each in by_range.items():
        if len(strays := omega[~each.table._knows(omega)]):
            raise ModelError(
                f"a wave of {strays[0]:.4g} rad/s is outside the {low:.4g} to {high:.4g} rad/s of "
                f"the second-order table of {each.name}; compute more frequencies, or leave it "
                "out"
            )
    held = [(state.share(*span), span, state.tp) for span in by_range for state in states]
    if held and min(held)[0] < 0.99:
        share, (low, high), tp = min(held)
        warn(
            f"the second-order table of {by_range[low, high].name} ends at {low:.3g} and "
            f"{high:.3g} rad/s, which leaves out {1 - share:.1%} of the variance of the sea with "
            f"Tp = {tp:g} s, and its load; compute the table over a wider range"
        )


def _check_headings(placed: Sequence[PlacedQtf], heading: Array) -> None:
    for each in placed:
        missed = abs(each.missed(heading))
        if missed.max() > max(SLIGHT_MISS, slack_for(each.body, each.yaw)) + 1e-9:
            angle = (each.relative(heading)[missed.argmax()] + 180) % 360 - 180
            raise ModelError(
                f"a wave heading of {angle:.4g}° to {each.name} {each.table._lacks_heading}"
            )
    widest = max((each.table.headings_deg for each in placed), key=_widest_step)
    alike = [each for each in placed if np.array_equal(each.table.headings_deg, widest)]
    angles = np.concatenate([each.relative(heading) for each in alike])
    headings.warn_if_coarse("second-order loads", widest, angles)


def _widest_step(headings_deg: Array) -> float:
    return np.diff(headings_deg).max(initial=0)


def _check_crossing(placed: Sequence[PlacedQtf], heading: Array) -> None:
    """Warn if waves of these headings (rad) cross, and a full table has no such pairs."""
    lacking = [p for p in placed if p.table.kind in ("difference", "sum") and not p.table._crossed]
    if lacking and np.cos(heading - heading[0]).min() < math.cos(2 * SLIGHT_MISS):
        warn(
            f"the second-order table of {lacking[0].name} has no pairs of different headings, so "
            "crossing waves take the mean of their two headings' loads, which tends to overstate "
            "the varying load; compute all pairs of headings"
        )
