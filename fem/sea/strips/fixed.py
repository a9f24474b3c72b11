"""Morison's equation on points that stay where a linear time history placed them."""

import math
from typing import Any

import numpy as np

from fem.assembly.force_model import Trial
from fem.linalg.lanes import add_product, load, load_three, repeat, store, sums
from fem.numerics.arrays import Array, Indices, at, inlined, inner, kernel, scratch, vectorised
from fem.numerics.records import Ints, Ints2, Reals2, Reals3, Record, Routine
from fem.numerics.rotations import plus, put, scaled, vector
from fem.sea.strips.morison import (
    BUOYED,
    HALF_LENGTH,
    HEIGHT,
    INNER,
    OUTER,
    RISE,
    STREAM,
    Section,
    add_damping,
    drag_force,
    factored_drag,
    fluid_share,
    inertia_force,
    section_of,
)


class FixedPoints(Record):
    """m points on c cells of one batch, which take nothing but drag.

    Every trial reads all of this, so it holds only what the drag needs.

    Attributes
    ----------
    cells, starts : (c,) and (c + 1,); the points on a cell lie between two starts.
    triples : (c, 4) the first of every three DOFs of a cell, repeated if it has fewer than 12.
    sections, shapes : (5, m) as in `Section`; and (m, 3, 12) as in `Points`, filled up with zeros.
    flows, first : (t, p, 4) the fluid's velocity and the share in it, for a block of times or, if
        t is 1, for all; and the place of the first of these points among the p.
    work : (m, 4) each point's own velocity, and then its force.
    """

    cells: Ints
    starts: Ints
    triples: Ints2
    sections: Reals2
    shapes: Reals3
    flows: Reals3
    first: int
    factor: float
    work: Reals2


@inlined
def _twelve_products(shapes: Array, first: int, motion: Any) -> Any:
    """Three lanes that add up to four triples of `motion` times `shapes` from `first` on."""
    total = add_product(repeat(0.0), load(shapes, first), motion[0])
    total = add_product(total, load(shapes, first + 3), motion[1])
    total = add_product(total, load(shapes, first + 6), motion[2])
    return add_product(total, load_three(shapes, first + 9), motion[3])


@inlined
def _find_velocities(fixed: FixedPoints, trial: Trial, flows: Array) -> None:
    shapes, work, v = fixed.shapes.reshape(-1), fixed.work.reshape(-1), trial.v.reshape(-1)
    for place in range(len(fixed.cells)):
        dofs = fixed.triples[place]
        a, b, c, d = dofs[0], dofs[1], dofs[2], dofs[3]
        velocity = load_three(v, a), load_three(v, b), load_three(v, c), load_three(v, d)
        for p in range(fixed.starts[place], fixed.starts[place + 1]):
            if flows[at(p), 3]:
                x = _twelve_products(shapes, 36 * p, velocity)
                y = _twelve_products(shapes, 36 * p + 12, velocity)
                z = _twelve_products(shapes, 36 * p + 24, velocity)
                store(work, 4 * p, sums(x, y, z))


@inlined
def _section(fixed: FixedPoints, p: int) -> Section:
    rows = fixed.sections
    return (rows[0, p], rows[1, p], rows[2, p]), rows[3, p], rows[4, p]


@vectorised
def _find_forces(fixed: FixedPoints, flows: Array) -> None:
    """Dry points are not skipped, so that the processor takes several points at once."""
    flat, work = flows.reshape(-1), fixed.work.reshape(-1)
    factor = fixed.factor
    for p in range(len(fixed.work)):
        flow = flat[4 * p], flat[4 * p + 1], flat[4 * p + 2]
        relative = plus(flow, -1.0, (work[4 * p], work[4 * p + 1], work[4 * p + 2]))
        force = scaled(flat[4 * p + 3], factored_drag(_section(fixed, p), flow, relative, factor))
        work[4 * p], work[4 * p + 1], work[4 * p + 2] = force
        work[4 * p + 3] = 0.0  # a gap would keep the stores from being vectors


@inlined
def _load_cells(fixed: FixedPoints, trial: Trial, flows: Array) -> None:
    shapes, loads = fixed.shapes.reshape(-1), scratch(12)
    for place, cell in enumerate(fixed.cells):
        a = b = c = repeat(0.0)
        for p in range(fixed.starts[place], fixed.starts[place + 1]):
            if flows[at(p), 3]:
                for i in range(3):
                    force, first = repeat(fixed.work[at(p), i]), 36 * p + 12 * i
                    a = add_product(a, load(shapes, first), force)
                    b = add_product(b, load(shapes, first + 4), force)
                    c = add_product(c, load(shapes, first + 8), force)
        store(loads, 0, a)
        store(loads, 4, b)
        store(loads, 8, c)
        for j in range(trial.force.shape[1]):
            trial.force[at(cell), j] -= loads[j]


@Routine
def add_relative_drag(fixed: FixedPoints, trial: Trial) -> None:
    """The drag that sees the structure's velocity.

    It takes three short loops, since in one long loop each point would wait for its square root.
    """
    request, work = trial.request, fixed.work
    flows = fixed.flows[min(request.row, len(fixed.flows) - 1), fixed.first :]
    _find_velocities(fixed, trial, flows)
    for place in range(len(fixed.cells) if request.matrices else 0):
        matrix = trial.matrix[fixed.cells[place]]
        for p in range(fixed.starts[place], fixed.starts[place + 1]):
            if flows[p, 3]:
                relative = plus(vector(flows[p], 0), -1.0, vector(work[p], 0))
                section, share = _section(fixed, p), flows[p, 3] * request.damping
                add_damping(section, relative, share, fixed.shapes[p], matrix)
    _find_forces(fixed, flows)
    _load_cells(fixed, trial, flows)


@inner
def _follow_surface(
    row: Array, in_air: bool, stretched: bool, unit_weight: float, rises: Array, wet: Array
) -> None:
    """Fill `wet` (2, t) with a point's share in its fluid, and the buoyancy in N that it gains, as
    the water `rises` (t,) m."""
    still = fluid_share(row, -row[HEIGHT], row[OUTER], in_air)
    bore = fluid_share(row, -row[HEIGHT], row[INNER], False) if row[INNER] else 0.0
    weight = unit_weight * row[BUOYED] * 2 * math.pi * row[HALF_LENGTH]
    shares, lifts, clearance, reached = wet[0], wet[1], abs(row[HEIGHT]) - row[RISE] - row[OUTER], 0
    for t in range(len(rises)):
        shares[t], lifts[t] = still, 0.0
        reached += abs(rises[t]) >= clearance
    for t in range(len(rises) if reached and (stretched or weight) else 0):
        depth = rises[t] - row[HEIGHT]
        share = fluid_share(row, depth, row[OUTER], in_air)
        shares[t], gain = share if stretched else still, row[OUTER] ** 2 * (share - still)
        if weight and row[INNER]:
            gain -= row[INNER] ** 2 * (fluid_share(row, depth, row[INNER], False) - bore)
        lifts[t] = weight * gain


@kernel
def still_loads(
    table: Array,
    points: Indices,
    water: Array,
    in_air: bool,
    stretched: Array,
    waterplanes: Array,
    unit_weights: Array,
    flows: Array,
) -> Array:
    """Return the (m, 3, t) loads on `points` (m,) at rest in `water`, as `Kinematics` gives both.

    Parameters
    ----------
    stretched : (p,) whether the wet share follows the elevation.
    waterplanes : (p,) N/m, the lift by the elevation.
    unit_weights : (p,) N/m³ where that lift is instead the weight of the water displaced.
    flows : if it has rows, it is filled as in `FixedPoints`, and the loads are without drag.
    """
    steps = water.shape[2]
    forces, wet = np.empty((len(points), 3, steps)), np.empty((2, steps))
    shares, lifts = wet[0], wet[1]
    for place, p in enumerate(points):
        row, w = table[p].copy(), water[place]
        fx, fy, fz = forces[place, 0], forces[place, 1], forces[place, 2]
        unit_weight, steady = unit_weights[p] * (row[BUOYED] != 0), vector(row, STREAM)
        section, waterplane = section_of(row), waterplanes[p] * (unit_weight == 0)
        _follow_surface(row, in_air, stretched[p], unit_weight, w[6], wet)
        for t in range(steps):  # plain loops, so that the processor takes many steps at once
            x, y, z = scaled(shares[t], inertia_force(row, (w[3, t], w[4, t], w[5, t])))
            fx[t], fy[t], fz[t] = x, y, z + lifts[t] + waterplane * w[6, t]
        if len(flows):
            for t in range(steps):
                put(flows[t, at(p)], 0, plus(steady, 1.0, (w[0, t], w[1, t], w[2, t])))
                flows[t, at(p), 3] = shares[t] * (section[1] + section[2] != 0)
        else:
            for t in range(steps):
                drag = drag_force(section, plus(steady, 1.0, (w[0, t], w[1, t], w[2, t])))
                fx[t], fy[t], fz[t] = plus((fx[t], fy[t], fz[t]), shares[t], drag)
    return forces


@kernel
def spread(shapes: Array, first: Indices, points: Indices, forces: Array, loads: Array) -> None:
    """Add the `forces` (m, 3, t) on `points` (m,) to the rows of `loads` from their `first` on."""
    for place, p in enumerate(points):
        fx, fy, fz = forces[place, 0], forces[place, 1], forces[place, 2]
        for j in range(shapes.shape[2]):
            x, y, z = shapes[p, 0, j], shapes[p, 1, j], shapes[p, 2, j]
            if x or y or z:
                row = loads[first[p] + j]
                for t in range(len(row)):
                    row[t] += x * fx[t] + y * fy[t] + z * fz[t]
