"""The stiffness of a long cell whose own weight acts along it, as in a hanging pipe.

A cell of the net weight W carries it by its ends, and by levers of L/12 on their unit tangents t.
That is exact for the weight across the cell. The weight along it makes the tension vary, which is
worth ±WL/30 in the stiffness of the ends' turns against the chord, where the levers give ±WL/12.
In a long, slender cell the excess buckles the lower end. This model takes it back, by the energy

    V = −(WL/20) x_z x·(t₁ − t₂),  for the unit chord x.
"""

import math
from typing import Any

import numpy as np

from elements.beams import matrices as columns
from fem.assembly.force_model import CompiledModel, Trial
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record, Routine
from fem.numerics.rotations import (
    Vector,
    add,
    cross,
    dot,
    plus,
    quaternion,
    rotate,
    scaled,
    vector,
)

_SLENDER = 20.0  # W x_z L²/EI; under it the excess is less than a quarter of the bending stiffness
_UP = (0.0, 0.0, 1.0)


class AxialWeights(Record):
    """m `cells`, with their `chords` (m, 3) and end `tangents` (m, 2, 3) as drawn, and WL/20."""

    cells: Ints
    chords: Reals2
    tangents: Reals3
    energies: Reals


def axial_weights(batch: Any, weights: Array) -> CompiledModel | None:
    """The model of those cells of a beams' `batch` that need it, with their net `weights` in N."""
    bending = batch.properties[:, [columns.EI_Y, columns.EI_Z]].min(axis=1)
    energies = weights * batch.length
    if not len(cells := np.flatnonzero(np.abs(energies * batch.chord[:, 2]) > _SLENDER * bending)):
        return None
    data = AxialWeights(
        cells=cells,
        chords=batch.chord[cells],
        tangents=np.stack([axes[cells, 0] for axes in batch.sections_axes], axis=1),
        energies=energies[cells] / 20,
    )
    return CompiledModel(batch, add_axial_weights, data)


@inner
def _across(x: Vector, a: Vector) -> Vector:
    return plus(a, -dot(a, x), x)


@inner
def _add_forces(out: Array, pull: Vector, first: Vector, second: Vector) -> None:
    add(out, 0, scaled(-1.0, pull))
    add(out, 3, first)
    add(out, 6, pull)
    add(out, 9, second)


@Routine
def add_axial_weights(own: AxialWeights, trial: Trial) -> None:
    request, rows = trial.request, scratch(144).reshape(12, 12)
    unit, wanted = scratch(12), 12 if request.matrices and request.stiffness else 0
    for m in range(len(own.cells)):
        n, c = own.cells[m], -request.weight_factor * own.energies[m]
        first, second = trial.u[trial.nodes[n, 0]], trial.u[trial.nodes[n, 1]]
        chord = plus(plus(vector(own.chords[m], 0), 1.0, vector(second, 0)), -1.0, vector(first, 0))
        length = math.sqrt(dot(chord, chord))
        x = scaled(1 / length, chord)
        a = rotate(quaternion(vector(first, 3)), vector(own.tangents[m, 0], 0))
        b = rotate(quaternion(vector(second, 3)), vector(own.tangents[m, 1], 0))
        bow, lever = plus(a, -1.0, b), scaled(c * x[2], x)
        slope = scaled(c, plus(scaled(dot(x, bow), _UP), x[2], bow))  # ∂V/∂x
        pull = scaled(1 / length, _across(x, slope))
        _add_forces(trial.force[n], pull, cross(a, lever), cross(lever, b))
        for dof in range(wanted):  # differentiate those steps along it
            unit[:] = 0.0
            unit[dof] = 1.0
            shift = plus(vector(unit, 6), -1.0, vector(unit, 0))
            d_x = scaled(1 / length, _across(x, shift))
            d_a, d_b = cross(vector(unit, 3), a), cross(vector(unit, 9), b)
            d_bow, d_lever = plus(d_a, -1.0, d_b), scaled(c, plus(scaled(d_x[2], x), x[2], d_x))
            d_slope = plus(scaled(dot(d_x, bow) + dot(x, d_bow), _UP), d_x[2], bow)
            d_pull = _across(x, scaled(c, plus(d_slope, x[2], d_bow)))
            d_pull = plus(plus(d_pull, -dot(slope, d_x), x), -dot(slope, x), d_x)
            rows[dof, :] = 0.0
            _add_forces(
                rows[dof],
                scaled(1 / length, plus(d_pull, -dot(x, shift), pull)),
                plus(cross(d_a, lever), 1.0, cross(a, d_lever)),
                plus(cross(d_lever, b), 1.0, cross(lever, d_b)),
            )
        for i in range(wanted):
            for j in range(12):
                trial.matrix[n, i, j] += request.stiffness * (rows[i, j] + rows[j, i]) / 2
