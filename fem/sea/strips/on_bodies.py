"""The flows' load on the blocks and balls of rigid bodies, and the added mass of the blocks."""

import math
from collections.abc import Sequence

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Trial
from fem.assembly.rigid import add_inertia, body_pose
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record, Routine, invoke
from fem.numerics.rotations import (
    UP,
    ZERO,
    Quaternion,
    Vector,
    cross,
    dot,
    inverse,
    plus,
    put,
    rotate,
    unit,
    vector,
)
from fem.sea.environment.exposure import Ball, Block, Body
from fem.sea.environment.gradient import GRADIENT
from fem.sea.environment.sampling import Sampler, elevation, orbit, set_time, stream
from fem.sea.hydrostatics.sections import wet_sphere
from fem.sea.strips import morison as column
from fem.sea.strips.morison import Points, add_point_loads, mark_sampled

THINNEST = 0.05
"""m over which a flat block gets wet, so that its load has no jump."""

# The columns of a point in a block. The first five start vectors in the body's axes. `ADDED` is the
# added mass in the mass matrix, and `LOADED` that which the waves load.
POINT, _INERTIA, ADDED, LOADED, _AREA = 0, 3, 6, 9, 12
MIDDLE, HEIGHT, _REACH, _BOTTOM = 15, 16, 17, 18


class Parts(Record):
    """The blocks and balls of b bodies on one batch.

    Attributes
    ----------
    cells, origins, headings : (b,), (b, 3) m and (b,) rad, as drawn.
    rows, first : the points of all blocks, and (b + 1,) each body's first.
    balls : (b, 3) volume, added mass coefficient and drag area; zeros for none.
    masses, surfaces : as last found: (b, 6, 6) the added mass in the body's axes, and (b,) the
        elevation over its ball.
    level, density, gravity : z of the still surface in m, the fluid's kg/m³, and m/s².
    """

    cells: Ints
    origins: Reals2
    headings: Reals
    rows: Reals2
    first: Ints
    balls: Reals2
    masses: Reals3
    surfaces: Reals
    level: float
    density: float
    gravity: float


class Loaded(Record):
    """`parts` in a `field`, and their `points`.

    `loads` is the routine for those, if their loads are wanted, and `balls` that for the balls.
    If `gradients` has rows, each point of a block notes in its own what the routine `find_gradient`
    gives there, and then its added mass.
    """

    parts: Parts
    field: Sampler
    points: Points
    loads: Ints
    balls: Ints
    gradients: Reals2
    find_gradient: int = 0


def _parts_of(batch: Batch, bodies: Sequence[Body], density: float, k: float = 0.0) -> Parts:
    rows, balls = [], np.zeros((len(bodies), 3))
    cells = np.array([body.cell for body in bodies])
    origins = batch.positions[batch.nodes[cells, 0]]
    for number, (body, z) in enumerate(zip(bodies, origins[:, 2], strict=True)):
        blocks = [_rows(part.resolving(k, z)) for part in body.parts if isinstance(part, Block)]
        rows.append(np.vstack([np.empty((0, _BOTTOM + 1)), *blocks]))
        for part in body.parts:
            if isinstance(part, Ball):
                balls[number] = part.volume, part.added_mass_coefficient, part.drag_area
    return Parts(
        cells=cells,
        origins=origins,
        headings=np.array([body.heading for body in bodies]),
        rows=np.vstack(rows),
        first=np.cumsum([0, *map(len, rows)]),
        balls=balls,
        masses=np.zeros((len(bodies), 6, 6)),
        surfaces=np.zeros(len(bodies)),
        level=0.0 if batch.sea is None else batch.sea.tide,
        density=density,
        gravity=batch.gravity,
    )


def _rows(block: Block) -> Array:
    added = block.added_mass * (not block.load_only)
    amounts = np.r_[
        block.displaced_mass + block.added_mass, added, block.added_mass, block.drag_area
    ]
    sizes = np.tile((block.middle, block.height, block.reach), (len(block.points), 1))
    shares = block.shares[:, None]
    return np.hstack([block.points, shares * amounts, sizes, shares * block.bottom_area])


def block_mass(batch: Batch, bodies: Sequence[Body]) -> CompiledModel:
    """The force model of the added mass that the blocks of `bodies` have in still water."""
    return CompiledModel(batch, _add_block_mass, _parts_of(batch, bodies, 0.0))


def body_loads(
    batch: Batch, bodies: Sequence[Body], wavenumber: float, density: float, like: Points
) -> CompiledModel:
    """The force model of a flow on the blocks and balls of `bodies`.

    Its points are as `like`, and resolve waves up to this `wavenumber` (rad/m).
    """
    parts = _parts_of(batch, bodies, density, wavenumber)
    count = 3 * len(parts.rows) + len(bodies)
    points = like.replace(
        cells=np.empty(count, int),
        table=np.empty((count, column.COLUMNS)),
        shapes=np.empty((count, 3, 6)),
        sampled=np.zeros((max(len(batch.rest), batch.nodes.size), 6)),
    )
    data = Loaded(
        parts=parts,
        field=like.field,
        points=points,
        loads=add_point_loads.deferred,
        balls=_add_balls.deferred,
        gradients=np.empty((0, 0)),
    )
    return CompiledModel(batch, _add_body_loads, data, exact=False)


@inner
def wet_part(row: Array, up: Vector, level: float, in_air: bool) -> tuple[float, Vector]:
    """The wet share of a point's row, in water up to `level` above the node, and where the point
    lies once the row has shrunk to the part that is in its fluid.
    """
    depth = level + row[_REACH] - dot(up, (row[POINT], row[POINT + 1], row[MIDDLE]))
    rise = row[HEIGHT] * up[2]
    wet = min(max(0.5 + depth / max(abs(rise), THINNEST), 0.0), 1.0)
    end = row[MIDDLE] + math.copysign(row[HEIGHT] / 2, rise if in_air else -rise)
    z = row[POINT + 2] + (wet if in_air else 1 - wet) * (end - row[POINT + 2])
    return wet, (row[POINT], row[POINT + 1], z)


@inner
def _add_row_mass(row: Array, up: Vector, level: float, sign: float, mass: Array) -> None:
    (wet, point), motion = wet_part(row, up, level, False), scratch(6)
    for i in range(3):
        amount = sign * wet * row[ADDED + i]
        if amount:
            put(motion, 0, unit(i))
            put(motion, 3, cross(point, unit(i)))
            for p in range(6):
                for q in range(6):
                    mass[p, q] += amount * motion[p] * motion[q]


@Routine
def _add_block_mass(parts: Parts, trial: Trial) -> None:
    for body in range(len(parts.cells)):
        cell, mass = parts.cells[body], parts.masses[body]
        node, turn = body_pose(
            parts.origins[body], parts.headings[body], trial.u[trial.nodes[cell, 0]]
        )
        if trial.request.resample:
            mass[:] = 0.0
            for row in parts.rows[parts.first[body] : parts.first[body + 1]]:
                _add_row_mass(row, rotate(inverse(turn), UP), parts.level - node[2], 1.0, mass)
        add_inertia(mass, turn, trial, cell)


@inner
def _add_point(loaded: Loaded, cell: int, node: Vector, arm: Vector, surface: float) -> int:
    """Add a point with the flow there, and return its row.

    In water, it must be the last point that `elevation` was asked for.
    """
    points, field, position = loaded.points, loaded.field, plus(node, 1.0, arm)
    p, height = points.count, position[2] - field.level
    row, points.cells[p], points.count = points.table[p], cell, p + 1
    row[:] = 0.0
    for i in range(3):
        put(points.shapes[p, i], 0, unit(i))
        put(points.shapes[p, i], 3, cross(arm, unit(i)))
    put(row, column.POSITION, position)
    row[column.HEIGHT], row[column.LINE] = height - surface, -1
    row[column.LEVEL] = height - surface if points.in_air else position[2]
    put(row, column.STREAM, stream(field, height - surface * points.in_air))
    if not points.in_air:
        velocity, acceleration = orbit(field, position[2], surface, 0.0)
        put(row, column.VELOCITY, velocity)
        put(row, column.ACCELERATION, acceleration)
    return p


@inner
def row_surface(loaded: Loaded, row: Array, node: Vector, turn: Quaternion) -> float:
    """The elevation where a point's upright row is nearest to the still surface.

    It is zero for a row that no trough reaches.
    """
    field, up = loaded.field, rotate(inverse(turn), UP)
    level = field.level - node[2]
    if wet_part(row, up, level - field.reach, False)[0] == 1:
        return 0.0
    wet = wet_part(row, up, level, False)[0]
    z = row[MIDDLE] + (wet - 0.5) * math.copysign(row[HEIGHT], up[2])
    return elevation(field, plus(node, 1.0, rotate(turn, (row[POINT], row[POINT + 1], z))))


@inner
def _place_row(
    loaded: Loaded, body: int, row: Array, node: Vector, turn: Quaternion, surface: float
) -> None:
    """Add up to three points for a point of a block, each loaded along one of the body's axes.

    `surface` is the `row_surface`.
    """
    parts, field, points = loaded.parts, loaded.field, loaded.points
    in_air = points.in_air != 0
    up, level = rotate(inverse(turn), UP), field.level - node[2]
    wet, point = wet_part(row, up, level + surface, in_air)
    if field.reach and not in_air:  # the batch has the added mass of still water
        _add_row_mass(row, up, level + surface, 1.0, parts.masses[body])
        _add_row_mass(row, up, level, -1.0, parts.masses[body])
    share, first = 1 - wet if in_air else wet, -1
    if share == 0:
        return
    if not in_air:  # `orbit` needs the waves' phases at the point itself
        surface = elevation(field, plus(node, 1.0, rotate(turn, point)))
    for i in range(3):
        mass, area = 0.0 if in_air else row[_INERTIA + i], row[_AREA + i]
        if i == 2 and not in_air:
            area += row[_BOTTOM] * min(row[HEIGHT] / THINNEST, 1 / wet)
        if mass == 0 and area == 0:
            continue
        if first < 0:
            p = first = _add_point(loaded, parts.cells[body], node, rotate(turn, point), surface)
        else:
            p, points.count = points.count, points.count + 1
            points.cells[p] = points.cells[first]
            for j in range(column.COLUMNS):
                points.table[p, j] = points.table[first, j]
            for j in range(18):
                points.shapes[p, j // 6, j % 6] = points.shapes[first, j // 6, j % 6]
        own = points.table[p]
        put(own, column.AXIS, rotate(turn, unit(i)))
        own[column.MASS + 1], own[column.RESISTANCE + 1] = mass, parts.density * area / 2
        own[column.SHARE] = share
        if len(loaded.gradients):
            if p == first:
                invoke(loaded.find_gradient, field, field)
            for j in range(GRADIENT):
                loaded.gradients[p, j] = field.arguments[j]
            loaded.gradients[p, GRADIENT] = row[LOADED + i]


@inner
def _add_ball(loaded: Loaded, body: int, node: Vector, trial: Trial) -> None:
    """Add the lift and added mass by which the waves differ from still water."""
    parts, points, request = loaded.parts, loaded.points, trial.request
    cell = parts.cells[body]
    volume, coefficient, area = vector(parts.balls[body], 0)
    radius, displaced = (3 * volume / (4 * math.pi)) ** (1 / 3), parts.density * volume
    if request.resample:
        parts.surfaces[body] = elevation(loaded.field, node)
        row = points.table[_add_point(loaded, cell, node, ZERO, parts.surfaces[body])]
        row[column.SHARE], row[column.OUTER], row[column.BUOYED] = math.nan, radius, 1.0
        row[column.MASS] = 0.0 if points.in_air else (1 + coefficient) * displaced
        row[column.RESISTANCE] = parts.density * area / 2
    if points.in_air:
        return
    still = wet_sphere(parts.level - node[2], radius)
    waves = wet_sphere(parts.level + parts.surfaces[body] - node[2], radius)
    mass, weight = coefficient * displaced * (waves[0] - still[0]), points.factor * parts.gravity
    waterplane, number = weight * displaced * (waves[1] - still[1]), trial.nodes[cell, 0]
    trial.force[cell, 2] -= weight * displaced * (waves[0] - still[0])
    for i in range(3):
        viscous, spring = request.strain_damping * waterplane * (i == 2), waterplane * (i == 2)
        if request.moving:
            v = trial.v[number, i]
            trial.force[cell, i] += (
                mass * (trial.a[number, i] + request.mass_damping * v) + viscous * v
            )
        if request.matrices:
            trial.matrix[cell, i, i] += (
                request.stiffness * spring + request.damping * viscous + request.mass * mass
            )


@Routine
def _add_balls(loaded: Loaded, trial: Trial) -> None:
    parts = loaded.parts
    for body in range(len(parts.cells)):
        if parts.balls[body, 0] or parts.balls[body, 2]:
            shift = vector(trial.u[trial.nodes[parts.cells[body], 0]], 0)
            _add_ball(loaded, body, plus(vector(parts.origins[body], 0), 1.0, shift), trial)


@Routine
def _add_body_loads(loaded: Loaded, trial: Trial) -> None:
    parts, resample, has_balls = loaded.parts, trial.request.resample, False
    if resample:
        set_time(loaded.field, trial.request.time)
        loaded.points.count = 0
        mark_sampled(loaded.points, trial)
    for body in range(len(parts.cells)):
        cell, mass = parts.cells[body], parts.masses[body]
        node, turn = body_pose(
            parts.origins[body], parts.headings[body], trial.u[trial.nodes[cell, 0]]
        )
        if resample:
            mass[:] = 0.0
            last, surface = (math.nan, 0.0, 0.0, 0.0, 0.0), 0.0
            for row in parts.rows[parts.first[body] : parts.first[body + 1]]:
                upright = row[POINT], row[POINT + 1], row[MIDDLE], row[HEIGHT], row[_REACH]
                if upright != last:  # the points of one row follow each other, and share the sum
                    last, surface = upright, row_surface(loaded, row, node, turn)
                _place_row(loaded, body, row, node, turn, surface)
        if loaded.field.reach and parts.first[body] < parts.first[body + 1]:
            add_inertia(mass, turn, trial, cell)
        has_balls |= parts.balls[body, 0] != 0 or parts.balls[body, 2] != 0
    if has_balls:
        invoke(loaded.balls[0], loaded, trial)
    if len(loaded.loads):
        invoke(loaded.loads[0], loaded.points, trial)
