"""The pressure of the undisturbed wave on the boxes and cylinders of a hull, where they are now.

The pressure vanishes at the surface, so by Gauss's theorem its force is ρ ∫ (g + u̇) dV over the wet
volume: buoyancy, and the Froude-Krylov force. The volume is clipped exactly under the plane that
fits the wave over each part. The acceleration, and what the plane misses of the wave, are summed
over fibres: lines through the part, along its most upright axis. For a low wave on a part at rest
this is the integral of `fem.sea.hydrostatics.pressure`.
"""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from fem.assembly.action import Analysis
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Trial
from fem.assembly.rigid import body_pose
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.quadrature import gauss
from fem.numerics.records import Ints, Ints2, Reals, Reals2, Reals3, Record, Routine
from fem.numerics.rotations import (
    UP,
    ZERO,
    Quaternion,
    Vector,
    add,
    cross,
    dot,
    plus,
    put,
    rotate,
    scaled,
    unit,
    vector,
)
from fem.sea.environment.exposure import Body, Transfer, Volume
from fem.sea.environment.field import FlowField
from fem.sea.environment.sampling import Sampler, elevation, orbit, sampler_of, set_time
from fem.sea.hydrostatics.clipping import (
    MOMENTS,
    Submerged,
    add_buoyancy,
    add_moments,
    wet_triangles,
)
from fem.sea.hydrostatics.pressure import pressure_load

_MOST = 24  # points along one side
_SHORTEST = 12.0  # times the dominant wavenumber; 99.4 % of a sea's variance is in longer waves

# What is found once a step: the plane's height over the node and its slopes, the water's mean
# acceleration, the load about the node, and the volume under the plane.
_PLANE, _MEAN, _LOAD, _VOLUME = 0, 3, 6, 12


class _Volumes(Record):
    """v `Volume` records, in their bodies' axes.

    Attributes
    ----------
    counts : (v, 6) the points across each axis, and then along each.
    shares : (v, 3) those to count of the clipped buoyancy, the linear lift, and the inertia load.
    waterplanes : (v, 6) the last of `MOMENTS`, as drawn.
    rules : (2, n + 1, n) Gauss's points and weights on −1…1, by their number.
    """

    field: Sampler
    cells: Ints
    origins: Reals2
    headings: Reals
    triangles: Reals3
    first: Ints
    centres: Reals2
    axes: Reals3
    half_sizes: Reals2
    is_round: Ints
    ends_only: Ints
    counts: Ints2
    shares: Reals2
    waterplanes: Reals2
    rules: Reals3
    found: Reals2
    fibres: Reals2
    density: float
    gravity: float
    factor: float


def volume_loads(
    batch: Batch, parts: Sequence[tuple[Body, Volume]], field: FlowField, analysis: Analysis
) -> list[CompiledModel]:
    """The force models of the waves of `field` on `parts` of the bodies of a batch.

    There is one for each band of wavenumbers that the parts' points resolve.
    """
    half_sizes = np.array([part.half_sizes for _, part in parts])
    greatest = field.components.wavenumber.max()
    k = min(greatest, _SHORTEST * field.wavenumbers[:, 1].max())
    # n Gauss points follow a phase of nearly 2n radians to each side, and a steeper decay.
    across = np.minimum(np.ceil(0.6 * k * half_sizes) + 2, _MOST)
    along = np.minimum(np.ceil(1.6 * np.sqrt(k * half_sizes)) + 1, _MOST)
    resolved = ((across - 1) / (0.6 * half_sizes))[:, :2].min(axis=1)
    bands = np.minimum(k * 2 ** (np.floor(4 * np.log2(resolved / k)) / 4), greatest)
    models = []
    for band in np.unique(bands):
        sampler = sampler_of(field, ramped=analysis.steps > 0, shortest=band)
        own, counts = list(compress(parts, bands == band)), np.hstack([across, along])
        models.append(_model(batch, own, counts[bands == band], field, sampler, analysis.factor))
    return models


def linear_pressure(volumes: Sequence[Volume], height: float, field: FlowField) -> Transfer:
    """The first order alone of the load on upright `volumes`, whose node is at z = `height`.

    It is for a body that has the second order from a table, which `volume_loads` would add to.
    Ask it for all the components of `field` at once.
    """
    sea, gravity = field.water
    depth, node = sea.depth + sea.tide, np.array([0.0, 0.0, height - sea.tide])
    skin = np.concatenate([part.faces for part in volumes])
    wet = wet_triangles(skin + node, 0.0)

    def loads(omega: Array, heading: Array) -> Array:
        k = field.components.wavenumber  # a bound harmonic has not that of its frequency
        return sea.density * gravity * pressure_load(wet, node, k, heading, depth)

    leeway = 0.005 * float(np.ptp(skin[..., 2]))
    return Transfer(loads, at_height=lambda z: linear_pressure(volumes, z, field), leeway=leeway)


def _model(
    batch: Batch,
    parts: Sequence[tuple[Body, Volume]],
    counts: Array,
    field: FlowField,
    sampler: Sampler,
    factor: float,
) -> CompiledModel:
    cells, volumes = np.array([body.cell for body, _ in parts]), [part for _, part in parts]
    origins = batch.positions[batch.nodes[cells, 0]]
    rules = np.zeros((2, _MOST + 1, _MOST))
    for count in np.unique(counts).astype(int):
        points, weights = gauss(count)
        rules[:, count, :count] = 2 * points - 1, 2 * weights
    drawn = (
        Submerged.of(part.triangles, -z) for part, z in zip(volumes, origins[:, 2], strict=True)
    )
    data = _Volumes(
        field=sampler,
        cells=cells,
        origins=origins,
        headings=np.array([body.heading for body, _ in parts]),
        triangles=np.concatenate([part.triangles for part in volumes]),
        first=np.cumsum([0, *(len(part.triangles) for part in volumes)]),
        centres=np.array([part.centre for part in volumes]),
        axes=np.array([part.axes for part in volumes]),
        half_sizes=np.array([part.half_sizes for part in volumes]),
        is_round=np.array([part.is_round for part in volumes]),
        ends_only=np.array([part.ends_only for part in volumes]),
        counts=counts,
        shares=np.array(
            [(p.buoyant, (not p.buoyant) - p.diffracted, not p.diffracted) for p in volumes]
        ),
        waterplanes=np.array([wet.moments[4:] for wet in drawn]),
        rules=rules,
        found=np.zeros((len(parts), _VOLUME + 1)),
        fibres=np.empty((_MOST**2, 6)),
        density=field.density,
        gravity=batch.gravity,
        factor=factor,
    )
    return CompiledModel(batch, _add_volumes, data, exact=False)


@inner
def _lay_fibres(volumes: _Volumes, v: int, turn: Quaternion) -> tuple[int, Vector, int]:
    """Write each fibre's middle from the node, its half length and its area.

    Returns their number, their upward direction, and the number of points along one.
    """
    axes, half, is_round = scratch(9).reshape(3, 3), volumes.half_sizes[v], volumes.is_round[v]
    for i in range(3):
        put(axes[i], 0, rotate(turn, vector(volumes.axes[v, i], 0)))
    if is_round and abs(axes[2, 2]) < 0.9:  # turn it about its axis, so that the first is level
        level = cross(vector(axes[2], 0), UP)
        put(axes[0], 0, scaled(1 / math.hypot(level[0], level[1]), level))
        put(axes[1], 0, cross(vector(axes[2], 0), vector(axes[0], 0)))
    f = 0
    for i in (1, 2):
        f = i if abs(axes[i, 2]) >= abs(axes[f, 2]) else f
    p, q = (1 if f == 0 else 0), (1 if f == 2 else 2)
    centre, rules, count = rotate(turn, vector(volumes.centres[v], 0)), volumes.rules, 0
    rows, columns = volumes.counts[v, p], volumes.counts[v, q]
    for i in range(rows):
        x, width, chord = rules[0, rows, i], rules[1, rows, i], 1.0
        if is_round:  # Chebyshev's rule of the second kind, which suits a circle's chords
            angle = math.pi * (i + 1) / (rows + 1)
            x, chord, width = (
                math.cos(angle),
                math.sin(angle),
                math.pi / (rows + 1) * math.sin(angle),
            )
        side, length = (half[q] * chord, half[f]) if f == 2 else (half[q], half[f] * chord)
        for j in range(columns):
            middle = plus(centre, x * half[p], vector(axes[p], 0))
            fibre, count = volumes.fibres[count], count + 1
            put(fibre, 0, plus(middle, rules[0, columns, j] * side, vector(axes[q], 0)))
            fibre[3], fibre[4] = length, width * half[p] * rules[1, columns, j] * side
    return (
        count,
        scaled(math.copysign(1.0, axes[f, 2]), vector(axes[f], 0)),
        volumes.counts[v, 3 + f],
    )


@inner
def _crossing(fibre: Array, up: Vector, level: float) -> float:
    """How far from its middle a fibre reaches the height `level` above the node."""
    return min(max((level - fibre[2]) / up[2], -fibre[3]), fibre[3])


@inner
def _fit_plane(volumes: _Volumes, v: int, count: int, node: Vector, up: Vector) -> None:
    """Note the elevation at each fibre, and the plane that fits them in the mean square."""
    sums, level = scratch(9), volumes.field.level - node[2]
    for fibre in volumes.fibres[:count]:
        x, y, z = plus(vector(fibre, 0), _crossing(fibre, up, level), up)
        fibre[5] = elevation(volumes.field, plus(node, 1.0, (x, y, z)))
        for i, value in enumerate(
            (1.0, x, y, x * x, x * y, y * y, fibre[5], x * fibre[5], y * fibre[5])
        ):
            sums[i] += fibre[4] * value
    x, y, mean = sums[1] / sums[0], sums[2] / sums[0], sums[6] / sums[0]
    xx, xy, yy = sums[3] - x * sums[1], sums[4] - x * sums[2], sums[5] - y * sums[2]
    by_x, by_y, size = sums[7] - x * sums[6], sums[8] - y * sums[6], xx * yy - xy * xy
    slope_x, slope_y = (by_x * yy - by_y * xy) / size, (by_y * xx - by_x * xy) / size
    put(volumes.found[v], _PLANE, (mean - slope_x * x - slope_y * y, slope_x, slope_y))


@inner
def _sum_fibres(volumes: _Volumes, v: int, node: Vector, turn: Quaternion) -> None:
    field, found, (count, up, points) = (
        volumes.field,
        volumes.found[v],
        _lay_fibres(volumes, v, turn),
    )
    level, total, wet = field.level - node[2], ZERO, 1e-300
    lowest, highest = math.inf, -math.inf
    axis = rotate(turn, vector(volumes.axes[v, 2], 0))
    for fibre in volumes.fibres[:count]:
        lowest, highest = min(lowest, fibre[2] - fibre[3]), max(highest, fibre[2] + fibre[3])
        fibre[5] = 0.0
    found[:] = 0.0
    span = field.reach + max(vector(volumes.half_sizes[v], 0))
    if (lowest - span < level < highest + span) or volumes.shares[v, 1]:
        _fit_plane(volumes, v, count, node, up)
    for fibre in volumes.fibres[: count if volumes.shares[v, 2] else 0]:
        middle, top = vector(fibre, 0), _crossing(fibre, up, level + fibre[5])
        x, y, _ = plus(middle, _crossing(fibre, up, level), up)
        plane = _crossing(fibre, up, level + found[0] + found[1] * x + found[2] * y)
        lift = 0.0, 0.0, volumes.gravity * fibre[4] * (top - plane)
        add(found, _LOAD, lift)
        add(found, _LOAD + 3, cross(plus(middle, (top + plane) / 2, up), lift))
        half = (top + fibre[3]) / 2
        for i in range(points if half > 0 else 0):
            arm = plus(middle, top + half * (volumes.rules[0, points, i] - 1), up)
            point, volume = plus(node, 1.0, arm), fibre[4] * half * volumes.rules[1, points, i]
            surface = elevation(field, point)
            force = scaled(volume, orbit(field, point[2], surface, 0.0)[1])
            if volumes.ends_only[v]:
                force = scaled(dot(force, axis), axis)
            total, wet = plus(total, 1.0, force), wet + volume
            add(found, _LOAD + 3, cross(arm, force))
    add(found, _LOAD, total)
    put(found, _MEAN, scaled(1 / wet, total))


@inner
def _add_linear_lift(volumes: _Volumes, v: int, axes: Array, weight: float, moments: Array) -> None:
    """Add the lift of the plane on the waterplane as drawn, which turns with the body's heading."""
    yaw, found = math.atan2(axes[1, 0] - axes[0, 1], axes[0, 0] + axes[1, 1]), volumes.found[v]
    c, s, w = math.cos(yaw), math.sin(yaw), volumes.waterplanes[v]
    height, along, across = found[0], c * found[1] + s * found[2], c * found[2] - s * found[1]
    x, y = (
        w[1] * height + w[3] * along + w[4] * across,
        w[2] * height + w[4] * along + w[5] * across,
    )
    lift = w[0] * height + w[1] * along + w[2] * across
    add(moments, 0, scaled(weight, (lift, c * x - s * y, s * x + c * y)))


@Routine
def _add_volumes(volumes: _Volumes, trial: Trial) -> None:
    axes, sheared, stiffness = scratch(9).reshape(3, 3), scratch(9).reshape(3, 3), scratch(36)
    moments, density = scratch(MOMENTS), volumes.factor * volumes.density
    set_time(volumes.field, trial.request.time)
    for v in range(len(volumes.cells)):
        cell, found, shares = volumes.cells[v], volumes.found[v], volumes.shares[v]
        u, triangles = (
            trial.u[trial.nodes[cell, 0]],
            volumes.triangles[volumes.first[v] : volumes.first[v + 1]],
        )
        node, turn = body_pose(volumes.origins[v], volumes.headings[v], u)
        if trial.request.resample:
            _sum_fibres(volumes, v, node, turn)
        for j in range(3):  # shearing levels the plane, and keeps every volume, x and y
            x, y, z = rotate(turn, unit(j))
            axes[0, j], axes[1, j], axes[2, j] = x, y, z
            sheared[0, j], sheared[1, j], sheared[2, j] = x, y, z - found[1] * x - found[2] * y
        level, weight = volumes.field.level - node[2], density * volumes.gravity
        moments[:], stiffness[:] = 0.0, 0.0
        add_moments(triangles, sheared, level + found[0], 1.0, moments)
        if trial.request.resample:
            found[_VOLUME] = moments[0]
        add(
            trial.force[cell],
            0,
            scaled(density * (found[_VOLUME] - moments[0]), vector(found, _MEAN)),
        )
        for i in range(6):
            trial.force[cell, i] -= density * found[_LOAD + i]
        if shares[0]:  # the batch has the buoyancy of still water
            add_moments(triangles, axes, level, -1.0, moments)
        for i in range(MOMENTS):
            moments[i] *= weight * shares[0]
        _add_linear_lift(volumes, v, axes, weight * shares[1], moments)
        add_buoyancy(moments, stiffness.reshape(6, 6), trial, cell)
