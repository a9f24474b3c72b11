"""The terms of second order that give the added mass of bodies its drift force.

A small body with the added mass A and the velocity v, in a flow u that varies from place to place,
has the Lagrangian ½ w·A w, with w = u − v. It therefore takes the force and the moment

    f = d(A w)/dt + (A w · ∇) u,        m = A w × w,

where d/dt follows the body (Taylor 1928, Proceedings of the Royal Society A 120; Rainey 1989,
Journal of Fluid Mechanics 204). In a regular wave that Lagrangian depends on x − ct alone, so the
mean force is k/ω times the mean power. Morison's equation and Kirchhoff's hold only A ∂u/∂t and the
terms in v alone. The rest is added here, in surge, sway and yaw. It takes u without the current,
and so leaves the response of a moored body as it is to first order.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fem.assembly.action import Analysis
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Trial
from fem.assembly.rigid import body_pose
from fem.numerics.arrays import Array, Indices, inner
from fem.numerics.records import Ints, Reals, Reals2, Record, Routine, invoke
from fem.numerics.rotations import (
    UP,
    Vector,
    cross,
    dot,
    inverse,
    plus,
    rotate,
    scaled,
    unit,
    vector,
)
from fem.sea.environment.exposure import Body
from fem.sea.environment.gradient import GRADIENT, change_along, find_gradient
from fem.sea.environment.sampling import elevation, orbit
from fem.sea.hydrostatics import members
from fem.sea.strips import morison as column
from fem.sea.strips import on_bodies as block
from fem.sea.strips.morison import Points, fluid_share
from fem.sea.strips.on_bodies import THINNEST, Loaded, row_surface, wet_part

_NUDGE = 1e-3  # m, by which the surface is moved to find the slope of a wet share


class _Convection(Record):
    """b bodies on one batch, and load `points` that another model has placed.

    Attributes
    ----------
    cells, origins, headings : (b,), (b, 3) m and (b,) rad, as drawn.
    numbers : for each cell of the batch the number of its body, or −1 if it takes no such load.
    munk : (b,) the share of the moment.
    motions, loads : (b, 9) the node's place, velocity and spin; and (b, 3) the force in x and y and
        the yaw moment. Both are found once in a step.
    fastest : 1/s, the greatest rate at which a time step can wet anything.
    """

    points: Points
    cells: Ints
    origins: Reals2
    headings: Reals
    numbers: Ints
    munk: Reals
    motions: Reals2
    loads: Reals2
    factor: float
    fastest: float


class _OnBlocks(_Convection):
    """`loaded` notes the gradients. `uprights` are the upright rows that have added mass across
    them, each with the amounts of all its points, and `first` (b + 1,) is each body's first."""

    loaded: Loaded
    uprights: Reals2
    first: Ints


class _OnRounds(_Convection):
    """Cylinders or balls. `densities` (lines or b, 4) is their added mass in kg/m³, across and
    along the axis: first that which the waves load, and then that in the mass matrix."""

    densities: Reals2
    find_gradient: int


def convection(
    batch: Batch, strips: CompiledModel, bodies: Sequence[Body], analysis: Analysis
) -> list[CompiledModel]:
    """The models, if any are needed, that must follow the `strips` of a batch of `bodies`.

    A body with a second-order table has these loads in that. The `strips` of blocks note their
    gradients from now on.
    """
    data, free, models = strips.data, {b.cell: b for b in bodies if not b._tables}, []

    def add(kind: type[_Convection], routine: Routine, cells: Indices, **fields: Any) -> None:
        own, numbers = [free[cell] for cell in cells], np.full(len(batch), -1)
        numbers[cells] = np.arange(len(cells))
        shares = [None if body.munk is None else body.munk.share for body in own]
        terms = kind(
            points=data.points,
            cells=cells,
            origins=batch.positions[batch.nodes[cells, 0]],
            headings=np.array([body.heading for body in own]),
            numbers=numbers,
            munk=np.array([1.0 if share is None else share for share in shares]),
            motions=np.zeros((len(own), 9)),
            loads=np.zeros((len(own), 3)),
            factor=analysis.factor,
            fastest=1 / analysis.dt,
            **fields,
        )
        models.append(CompiledModel(batch, routine, terms, exact=False))

    def add_rounds(cells: Indices, coefficients: Array) -> None:
        fields = {"densities": density * coefficients, "find_gradient": find_gradient.address}
        add(_OnRounds, _add_on_rounds, cells, **fields)

    if not isinstance(data, Loaded):
        density, own = data.density, data.members.coefficients
        loaded = np.maximum(own[:, members.INERTIA : members.INERTIA + 2] - 1, 0.0)
        if len(cells := np.intersect1d(data.members.cells[loaded.any(axis=1)], list(free))):
            add_rounds(cells, np.hstack([loaded, own[:, members.ADDED : members.ADDED + 2]]))
        return models
    parts, density = data.parts, data.parts.density
    is_free = np.isin(parts.cells, list(free))
    if (balls := is_free & (parts.balls[:, 0] * parts.balls[:, 1] > 0)).any():
        add_rounds(parts.cells[balls], parts.balls[balls][:, [1] * 4])
    rows = np.split(parts.rows, parts.first[1:-1])
    if (blocks := is_free & [own[:, block.LOADED : block.LOADED + 3].any() for own in rows]).any():
        data.gradients = np.zeros((len(data.points.cells), GRADIENT + 1))
        data.find_gradient = find_gradient.address
        uprights = [_uprights(rows[body]) for body in np.flatnonzero(blocks)]
        layout = {"uprights": np.vstack(uprights), "first": np.cumsum([0, *map(len, uprights)])}
        add(_OnBlocks, _add_on_blocks, parts.cells[blocks], loaded=data, **layout)
    return models


def _uprights(rows: Array) -> Array:
    """One row for all `rows` that share an upright. A sheet has none, as nothing slams."""
    rows = rows[
        (rows[:, block.HEIGHT] > THINNEST) & rows[:, block.LOADED : block.LOADED + 2].any(1)
    ]
    place = [block.POINT, block.POINT + 1, block.MIDDLE, block.HEIGHT]
    _, firsts, owners = np.unique(rows[:, place], axis=0, return_index=True, return_inverse=True)
    joined, amounts = rows[firsts], np.r_[block.ADDED : block.LOADED + 3]
    joined[:, amounts] = 0.0
    np.add.at(joined, (owners.reshape(-1, 1), amounts), rows[:, amounts])
    return joined


@inner
def _velocity(motion: Array, arm: Vector) -> Vector:
    return plus(vector(motion, 3), 1.0, cross(vector(motion, 6), arm))


@inner
def _add_load(loads: Array, arm: Vector, force: Vector, moment: float) -> None:
    loads[0] += force[0]
    loads[1] += force[1]
    loads[2] += moment + cross(arm, force)[2]


@inner
def _limited(terms: _Convection, rate: float) -> float:
    return min(max(rate, -terms.fastest), terms.fastest)


@inner
def _add_point(
    terms: _Convection, body: int, row: Array, gradient: Array, across: float, along: float
) -> None:
    """Add the terms of a point with this wet added mass `across` and `along` its axis."""
    motion, axis, u = terms.motions[body], vector(row, column.AXIS), vector(row, column.VELOCITY)
    arm = plus(vector(row, column.POSITION), -1.0, vector(motion, 0))
    v, turning = _velocity(motion, arm), cross(vector(motion, 6), axis)
    w, field, more = plus(u, -1.0, v), terms.points.field, along - across
    # Above their ceiling, waves that are not stretched are the same at all levels.
    varies = field.stretched_depth > 0 or row[column.LEVEL] < field.level + field.ceiling
    met = change_along(gradient, (v[0], v[1], v[2] * varies))
    force = plus(scaled(across, met), more * (dot(axis, met) + dot(turning, u)), axis)
    force = plus(force, more * dot(axis, u), turning)
    momentum = plus(scaled(across, w), more * dot(axis, w), axis)
    force = plus(force, 1.0, change_along(gradient, momentum))
    moment = dot(axis, w) * cross(axis, w)[2] - dot(axis, v) * cross(axis, v)[2]
    _add_load(terms.loads[body], arm, force, terms.munk[body] * more * moment)


@inner
def _add_waterline(terms: _OnBlocks, body: int, trial: Trial) -> None:
    """Add the momentum of the added mass that the rows gain as the surface climbs them."""
    loaded, field = terms.loaded, terms.points.field
    u = trial.u[trial.nodes[terms.cells[body], 0]]
    node, turn = body_pose(terms.origins[body], terms.headings[body], u)
    up = rotate(inverse(turn), UP)
    for row in terms.uprights[terms.first[body] : terms.first[body + 1]]:
        surface, rise = row_surface(loaded, row, node, turn), row[block.HEIGHT] * up[2]
        wet = wet_part(row, up, field.level + surface - node[2], False)[0]
        if surface == 0 or wet == 0 or wet == 1 or abs(rise) < THINNEST:
            continue
        z = row[block.MIDDLE] + (wet - 0.5) * math.copysign(row[block.HEIGHT], rise)
        arm = rotate(turn, (row[block.POINT], row[block.POINT + 1], z))
        flow = orbit(field, field.level + surface, surface, 0.0)[0]
        own = _velocity(terms.motions[body], arm)
        rate = _limited(terms, (flow[2] - own[2]) / abs(rise))
        for i in range(2):
            axis = rotate(turn, unit(i))
            gained = row[block.LOADED + i] * dot(axis, flow) - row[block.ADDED + i] * dot(axis, own)
            _add_load(terms.loads[body], arm, scaled(rate * gained, axis), 0.0)


@inner
def _add_round(terms: _OnRounds, body: int, row: Array) -> None:
    """Add the terms of a ball or of a strip of a cylinder, and the momentum that it gains."""
    field, depth, radius = terms.points.field, -row[column.HEIGHT], row[column.OUTER]
    is_ball, place, axis = (
        row[column.LINE] < 0,
        vector(row, column.POSITION),
        vector(row, column.AXIS),
    )
    own = terms.densities[body if is_ball else int(row[column.LINE])]
    volume = math.pi * radius**2 * (4 / 3 * radius if is_ball else 2 * row[column.HALF_LENGTH])
    higher = fluid_share(row, depth + _NUDGE, radius, False)
    lower = fluid_share(row, depth - _NUDGE, radius, False)
    if higher == 0:
        return
    surface, wet = elevation(field, place), volume * (higher + lower) / 2
    orbit(field, row[column.LEVEL], surface, 0.0)
    invoke(terms.find_gradient, field, field)
    _add_point(terms, body, row, field.arguments, wet * own[0], wet * own[1])
    if higher > lower:
        level, motion = field.level + surface, terms.motions[body]
        arm = plus(plus(place, -1.0, vector(motion, 0)), (level - place[2]) * axis[2], axis)
        u = orbit(field, level, surface, 0.0)[0]
        v = _velocity(motion, arm)
        rate = _limited(terms, (u[2] - v[2]) * (higher - lower) / (2 * _NUDGE))
        more = (own[1] - own[0]) * dot(axis, u) - (own[3] - own[2]) * dot(axis, v)
        gained = plus(plus(scaled(own[0], u), -own[2], v), more, axis)
        _add_load(terms.loads[body], arm, scaled(rate * volume, gained), 0.0)


@inner
def _begin(terms: _Convection, trial: Trial) -> bool:
    """Whether the loads are to be found anew; if so, clear them and note the motions."""
    anew = trial.request.moving and trial.request.resample
    for body in range(len(terms.cells) if anew else 0):
        node, motion = trial.nodes[terms.cells[body], 0], terms.motions[body]
        for i in range(6):
            motion[3 + i] = trial.v[node, i]
        for i in range(3):
            motion[i], terms.loads[body, i] = terms.origins[body, i] + trial.u[node, i], 0.0
    return anew


@inner
def _apply(terms: _Convection, trial: Trial) -> None:
    for body in range(len(terms.loads) if trial.request.moving else 0):
        for i, dof in enumerate((0, 1, 5)):
            trial.force[terms.cells[body], dof] -= terms.factor * terms.loads[body, i]


@Routine
def _add_on_blocks(terms: _OnBlocks, trial: Trial) -> None:
    if _begin(terms, trial):
        points = terms.points
        for body in range(len(terms.loads)):
            _add_waterline(terms, body, trial)
        for p in range(points.count):
            body, row = terms.numbers[points.cells[p]], points.table[p]
            if body >= 0 and not math.isnan(row[column.SHARE]):
                gradient = terms.loaded.gradients[p]
                _add_point(terms, body, row, gradient, 0.0, row[column.SHARE] * gradient[GRADIENT])
    _apply(terms, trial)


@Routine
def _add_on_rounds(terms: _OnRounds, trial: Trial) -> None:
    points = terms.points
    for p in range(points.count if _begin(terms, trial) else 0):
        body, row = terms.numbers[points.cells[p]], points.table[p]
        if body >= 0 and math.isnan(row[column.SHARE]):
            _add_round(terms, body, row)
    _apply(terms, trial)
