"""The flows' load on slender members, where they are now.

Each member is cut into strips that resolve the waves and the steady profile at its present depth,
and again where the surface crosses it. Cuts appear and vanish with no length, so the load is
continuous in the position. A strip has two Gauss points for Morison's equation. Near the surface it
also takes the buoyancy and added mass by which the waves differ from still water. A line that is
`still_wetted` takes the buoyancy alone, and its other loads end at still water.
"""

import math

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, Trial
from fem.numerics.arrays import Array, at, inlined, inner, scratch
from fem.numerics.records import Flags, Ints, Reals, Reals2, Record, Routine, invoke
from fem.numerics.rotations import put
from fem.sea.environment.exposure import Lines
from fem.sea.environment.sampling import Sampler, count_up_to, elevation, orbit, set_time, stream
from fem.sea.hydrostatics import members as m
from fem.sea.hydrostatics.immersion import INTEGRALS, add_wet_forces, immerse
from fem.sea.hydrostatics.members import Height, Line, Members, height_at, radius_at
from fem.sea.hydrostatics.sections import wet_disc
from fem.sea.strips import morison as column
from fem.sea.strips.morison import Points, add_point_loads, add_segment_loads, mark_sampled

_GAUSS = 0.5 - math.sqrt(3) / 6, 0.5 + math.sqrt(3) / 6
_DEEPEST = 11.9  # k times the depth under which no wave needs resolving


class Resolution(Record):
    """How finely members are cut.

    Attributes
    ----------
    levels : ascending heights (m) above the still surface, at which every member is cut.
    shortest : m, the length of a strip near the surface; deeper ones are longer.
    lowest, highest : the heights (m) between which that holds.
    margin : m; a dry strip that is closer to the water than this keeps its points.
    even : whether strips have equal lengths, which is more accurate but jumps with the position.
    """

    levels: Reals
    shortest: float
    lowest: float
    highest: float
    margin: float
    even: bool


def resolution_for(kinks: Array, wavenumbers: Array, reach: float, *, moving: bool) -> Resolution:
    """The strips for a profile's `kinks`, and for waves of these `wavenumbers` (rad/m) and `reach`.

    If the members are `moving`, the surface cuts them where it is. If not, they are cut at fixed
    levels throughout its reach (m).
    """
    if not wavenumbers.size:
        levels, shortest, lowest = np.unique(kinks), math.inf, 0.0
    else:
        least, greatest = wavenumbers.min(), wavenumbers.max()
        depths = 3 * 2.0 ** np.arange(math.ceil(math.log2(greatest / least)) + 3) / greatest
        splash = np.linspace(-reach, reach, 2 if moving else 7)
        levels = np.unique(np.concatenate([kinks, splash, -depths]))
        shortest, lowest = 1 / greatest, -_DEEPEST / least
    limits = {"lowest": lowest, "highest": reach, "margin": 0.5 if moving else reach}
    return Resolution(levels=levels, shortest=shortest, even=not moving, **limits)


class Strips(Record):
    """`members` in a `field` of this `density`, with their `points`.

    Attributes
    ----------
    loads, splashes : the routines for the points, if their loads are wanted, and for `splash`.
    still_wetted : (lines,) whether Morison's equation holds up to still water, and not the waves.
    splash, first : (m, 5) the strips that waves may reach, as their piece, their two fractions, and
        the elevation at s = 0 and its slope by s; and (lines + 1,) the first of each line.
    """

    members: Members
    field: Sampler
    resolution: Resolution
    density: float
    points: Points
    loads: Ints
    splashes: Ints
    still_wetted: Flags
    splash: Reals2
    first: Ints


def member_loads(
    batch: Batch,
    lines: Lines,
    resolution: Resolution,
    density: float,
    like: Points,
    still_wetted: Array,
) -> CompiledModel:
    """The force model of a flow on the `lines` of a batch, with points such as `like`."""
    members = m.members_of(batch, lines)
    longest = members.lengths if lines.longest is None else lines.longest
    lengths = np.repeat(longest, np.diff(members.first))
    lengths *= members.pieces[:, m.END] - members.pieces[:, m.START]
    # Memory that is never written to costs nothing, so this is a plain bound.
    most = int((2 * lengths / resolution.shortest + 2 * len(resolution.levels) + 3).sum())
    count, width = 6 * most + 16 * len(lengths), batch.dofs.shape[1]
    points = like.replace(
        cells=np.empty(count, int),
        table=np.empty((count, column.COLUMNS)),
        shapes=np.empty((count, 3, width)),
        sampled=np.zeros((max(len(batch.rest), batch.nodes.size), 6)),
    )
    data = Strips(
        members=members,
        field=like.field,
        resolution=resolution,
        density=density,
        points=points,
        loads=(add_segment_loads if members.kind == m.STRAIGHT else add_point_loads).deferred,
        splashes=_add_splashes.deferred,
        still_wetted=still_wetted,
        splash=np.empty((most, 5)),
        first=np.zeros(len(members.cells) + 1, int),
    )
    return CompiledModel(batch, add_member_loads, data, exact=False)


def on_some_lines(model: CompiledModel, chosen: Array, field: Sampler) -> CompiledModel:
    """A `model` of `member_loads` on the `chosen` (n,) of its lines alone, in this `field`."""
    members, points = model.data.members, model.data.points
    counts = np.diff(members.first)
    pieces, first = members.pieces[chosen.repeat(counts)], np.append(0, np.cumsum(counts * chosen))
    work = {name: np.empty_like(getattr(points, name)) for name in ("cells", "table", "shapes")}
    return model.changed(
        members=members.replace(pieces=pieces, first=first),
        field=field,
        points=points.replace(field=field, sampled=points.sampled.copy(), **work),
        splash=np.empty_like(model.data.splash),
        first=model.data.first.copy(),
    )


@inner
def _buoyed(line: Line, coefficients: Array) -> float:
    across, along = coefficients[m.INERTIA] > 0, coefficients[m.INERTIA + 1] > 0
    return coefficients[m.LIFTED] * min(across * line.tilt**2 + along * line.axis[2] ** 2, 1.0)


@inlined
def _add_points(
    strips: Strips, n: int, line: Line, piece: Array, height: Height, start: float, end: float
) -> None:
    """Give two points to a strip that lies at this `height` above the surface."""
    members, field, points = strips.members, strips.field, strips.points
    own, density = members.coefficients[n], strips.density
    half = members.lengths[n] * (end - start) / 4
    for side in range(2):
        s, middle = start + _GAUSS[side] * (end - start), start + (0.25 + side / 2) * (end - start)
        p, radius, position = at(points.count), radius_at(piece, m.RADIUS, s), m.point_on(line, s)
        if p == len(points.cells):
            return
        row, points.cells[p], points.count = points.table[p], members.cells[n], points.count + 1
        if line.kind != m.STRAIGHT or not len(strips.loads):  # `add_segment_loads` needs none
            m.write_shapes(line, s, points.shapes[p])
        if points.in_air:  # in water every column is written
            row[:] = 0.0
        put(row, column.POSITION, position)
        put(row, column.AXIS, line.axis)
        row[column.SHARE], row[column.HEIGHT] = math.nan, height_at(height, middle)
        row[column.RISE] = abs(height[1] + 2 * height[2] * middle) * (end - start) / 4
        row[column.HALF_LENGTH], row[column.OUTER] = half, radius
        row[column.LINE], row[column.FRACTION], row[column.MIDDLE] = n, s, middle
        area, volume = 2 * density * radius * half, 2 * density * math.pi * radius**2 * half
        # A slack segment shows less area, or its drag would jump as it folds to a point.
        area *= 1 - (line.kind == m.STRAIGHT) * max(1 - line.length / members.lengths[n], 0.0) ** 2
        if points.in_air:
            row[column.RESISTANCE], row[column.LEVEL] = area * own[m.WIND], height_at(height, s)
            put(row, column.STREAM, stream(field, row[column.LEVEL]))
            continue
        row[column.RESISTANCE] = area * own[m.DRAG]
        row[column.RESISTANCE + 1] = area * math.pi * own[m.DRAG + 1]
        bore, lengthwise = radius_at(piece, m.BORE, s), own[m.INERTIA + 1]
        lengthwise -= own[m.OPEN] * min(lengthwise, 1.0) * (bore / radius) ** 2  # no ends to push
        row[column.MASS], row[column.MASS + 1] = volume * own[m.INERTIA], volume * lengthwise
        row[column.INNER], row[column.BUOYED] = bore, _buoyed(line, own)
        level = position[2]
        if abs(height_at(height, s)) < radius * line.tilt:
            wet, moment, _ = wet_disc(radius, -height_at(height, s) / line.tilt)
            level -= moment * line.tilt / max(wet, 1e-9 * radius**2)
        row[column.LEVEL], row[column.SCATTERS] = level, own[m.DIFFRACTS]
        put(row, column.STREAM, stream(field, position[2] - field.level))
        surface = elevation(field, position)
        velocity, acceleration = orbit(field, level, surface, radius * own[m.DIFFRACTS])
        put(row, column.VELOCITY, velocity)
        put(row, column.ACCELERATION, acceleration)


@inlined
def _add_strip(strips: Strips, n: int, line: Line, row: int, start: float, end: float) -> None:
    """Find the surface over a strip, and give points to its parts that are in the fluid."""
    field, piece, cuts, count = strips.field, strips.members.pieces[row], scratch(10), 2
    band = line.tilt * max(radius_at(piece, m.RADIUS, start), radius_at(piece, m.RADIUS, end))
    height, cuts[0], cuts[1] = m.height_over(line, field.level, 0.0), start, end
    lowest, highest = m.height_range(height, start, end)
    reach = field.reach + (band if line.kind != m.STRAIGHT else piece[m.RADIUS])
    if lowest < reach and highest > -reach:
        if field.reach:
            a, b = start + _GAUSS[0] * (end - start), start + _GAUSS[1] * (end - start)
            first = elevation(field, m.point_on(line, a))
            slope = (elevation(field, m.point_on(line, b)) - first) / (b - a)
            if not strips.still_wetted[n]:
                height = m.height_over(line, field.level + first - slope * a, slope)
            kept, strips.first[n + 1] = strips.splash[strips.first[n + 1]], strips.first[n + 1] + 1
            kept[0], kept[1], kept[2], kept[3], kept[4] = row, start, end, first - slope * a, slope
        count = m.cut_at_waterline(piece, height, line.tilt, start, end, cuts)
    for part in range(count - 1):
        lowest, highest = m.height_range(height, cuts[part], cuts[part + 1])
        outside = -highest if strips.points.in_air else lowest
        if outside - band < strips.resolution.margin + 1e-9 and cuts[part + 1] - cuts[part] > 1e-12:
            _add_points(strips, n, line, piece, height, cuts[part], cuts[part + 1])


@inlined
def _divide(strips: Strips, n: int, line: Line, row: int, start: float, end: float) -> None:
    """Cut part of a line into strips that resolve the waves, outwards from its middle."""
    rule, piece = strips.resolution, strips.members.pieces[row]
    height, middle = m.height_over(line, strips.field.level, 0.0), (start + end) / 2
    lowest, highest = m.height_range(height, start, end)
    band, size = line.tilt * radius_at(piece, m.RADIUS, middle), end - start
    if highest + band > rule.lowest and lowest - band < rule.highest + 1e-9:
        # The surface is taken as straight over a strip, so there it must be shorter.
        shortest = rule.shortest / (2 if strips.field.reach else 1)
        longest = max(shortest, min(rule.shortest, -highest - rule.highest), -(highest + band) / 3)
        size = min(size, longest / strips.members.lengths[n])
    count = 1
    if size < end - start:
        count = 2 * math.ceil((end - start) / (2 * size) - 0.5 - 1e-9) + 1
    if rule.even:
        count = math.ceil((end - start) / size - 1e-9)
        size = (end - start) / count
    for strip in range(count):
        first = middle + (strip - count / 2) * size
        _add_strip(strips, n, line, row, max(first, start), min(first + size, end))


@inner
def _place_points(strips: Strips, trial: Trial) -> None:
    members, levels = strips.members, strips.resolution.levels
    set_time(strips.field, trial.request.time)
    strips.points.count = 0
    for n in range(len(members.cells)):
        line, strips.first[n + 1] = m.place(members, n, trial.nodes, trial.u), strips.first[n]
        base, rise = line.start[2] - strips.field.level, line.length * line.axis[2]
        if not math.isfinite(base + rise + line.bow):  # the solver rejects such a trial
            continue
        for row in range(members.first[n], members.first[n + 1]):
            start, end = members.pieces[row, m.START], members.pieces[row, m.END]
            first, last = (
                count_up_to(levels, base + rise * start),
                count_up_to(levels, base + rise * end),
            )
            for i in range(abs(last - first) + 1):
                stop = end
                if i < abs(last - first):
                    level = levels[first + i if last > first else first - 1 - i]
                    stop = min((level - base) / rise, end)  # a level line crosses by round-off
                if stop - start > 1e-12:
                    _divide(strips, n, line, row, start, stop)
                    start = stop


@Routine
def add_member_loads(strips: Strips, trial: Trial) -> None:
    if trial.request.resample:
        _place_points(strips, trial)
        mark_sampled(strips.points, trial)
    if len(strips.loads):
        invoke(strips.loads[0], strips.points, trial)
    if strips.first[-1] and not strips.points.in_air:
        invoke(strips.splashes[0], strips, trial)


@Routine
def _add_splashes(strips: Strips, trial: Trial) -> None:
    members, points, sums = strips.members, strips.points, scratch(INTEGRALS)
    for n in range(len(members.cells)):
        if strips.first[n] == strips.first[n + 1]:
            continue
        line = m.place(members, n, trial.nodes, trial.u)
        band = 1.0 if line.kind == m.STRAIGHT else line.tilt
        lift = points.factor * _buoyed(line, members.coefficients[n])
        sums[:], mass = 0.0, 0.0 if strips.still_wetted[n] else 1.0
        for strip in strips.splash[strips.first[n] : strips.first[n + 1]]:
            piece, stretch = members.pieces[int(strip[0])], (strip[1], strip[2])
            for waves, sign in ((1.0, 1.0), (0.0, -1.0)):  # the batch has those of still water
                height = m.height_over(line, members.level + waves * strip[3], waves * strip[4])
                shares = sign * lift, sign * mass, sign * mass
                immerse(members, n, piece, stretch, height, band, shares, sums)
        add_wet_forces(members, line, sums, trial, members.cells[n])
