"""Inertia, damping and weight of rigid bodies, exact at any rotation."""

import numpy as np

from fem.assembly.force_model import Cells, CompiledModel, Trial
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Reals, Reals2, Reals3, Record, Routine
from fem.numerics.rotations import (
    Quaternion,
    Vector,
    add,
    add_lever_stiffness,
    compose,
    cross,
    dot,
    inverse,
    plus,
    put,
    quaternion,
    rigid_motions,
    rotate,
    vector,
)


def rigid_mass(mass: Array, offsets: Array, inertia: Array) -> Array:
    """(n, 6, 6) about the nodes, of bodies with `inertia` (n, 3, 3) about their own centres."""
    central = np.zeros((len(mass), 6, 6))
    central[:, :3, :3], central[:, 3:, 3:] = mass[:, None, None] * np.eye(3), inertia
    transfer = rigid_motions(offsets)
    return transfer.swapaxes(1, 2) @ central @ transfer


class RigidBodies(Record):
    """One body on the last node of each cell. A field without rows is absent.

    Attributes
    ----------
    mass, damping : (n, 6, 6) about the node, in global axes as drawn. They turn with the node.
    weights, offsets : (n,) N, and (n, 3) m from the node to where they act.
    """

    mass: Reals3
    damping: Reals3
    weights: Reals
    offsets: Reals2


def rigid_bodies(cells: Cells, mass: Array, **fields: Array | None) -> CompiledModel:
    """The force model of `RigidBodies` with these fields."""
    return CompiledModel(cells, _add_bodies, RigidBodies(mass=mass, **fields))  # type: ignore[arg-type]


@inner
def body_pose(origin: Array, heading: float, u: Array) -> tuple[Vector, Quaternion]:
    """Where a body's node is, and the rotation from its own axes to the global ones."""
    turn = compose(quaternion(vector(u, 3)), quaternion((0.0, 0.0, heading)))
    return plus(vector(origin, 0), 1.0, vector(u, 0)), turn


@inner
def add_turned(matrix: Array, turn: Quaternion, factor: float, x: Array, y: Array) -> None:
    """Add to `y` (6,) `factor` times a body-fixed `matrix` times `x` (6,), both in global axes."""
    shift, spin = rotate(inverse(turn), vector(x, 0)), rotate(inverse(turn), vector(x, 3))
    own = scratch(6)
    for i in range(6):
        own[i] = factor * (dot(vector(matrix[i], 0), shift) + dot(vector(matrix[i], 3), spin))
    add(y, 0, rotate(turn, vector(own, 0)))
    add(y, 3, rotate(turn, vector(own, 3)))


@inner
def add_turned_matrix(
    matrix: Array, turn: Quaternion, factor: float, trial: Trial, cell: int
) -> None:
    """Add `factor` times a body-fixed `matrix` on the last node of a cell, if one is wanted."""
    first, unit = trial.force.shape[1] - 6, scratch(6)
    for j in range(6 if trial.request.matrices and factor else 0):
        unit[j] = 1.0
        add_turned(matrix, turn, factor, unit, trial.matrix[cell, first + j, first:])
        unit[j] = 0.0


@inner
def add_transport(velocity: Array, momentum: Array, force: Array) -> None:
    """Add the terms (ω × p, ω × L + v × p) of Kirchhoff's equations to `force`; all are (6,).

    For a body's own mass they are the centrifugal and gyroscopic forces. Added mass that differs
    by direction also gives the Munk moment (Lamb 1932, Hydrodynamics, art. 124).
    """
    speed, spin, linear = vector(velocity, 0), vector(velocity, 3), vector(momentum, 0)
    add(force, 0, cross(spin, linear))
    add(force, 3, plus(cross(spin, vector(momentum, 3)), 1.0, cross(speed, linear)))


@inner
def body_acceleration(trial: Trial, node: int, driven: Array) -> None:
    """Write (6,) the rate of a node's velocity as seen from its own axes, plus Rayleigh's α v."""
    v = trial.v[node]
    for i in range(6):
        driven[i] = trial.a[node, i] + trial.request.mass_damping * v[i]
    put(driven, 0, plus(vector(driven, 0), -1.0, cross(vector(v, 3), vector(v, 0))))


@inner
def add_inertia(mass: Array, turn: Quaternion, trial: Trial, cell: int) -> None:
    """Add the inertia of a body-fixed `mass` (6, 6) on the last node of a cell."""
    if trial.request.moving:
        node, force = trial.nodes[cell, -1], trial.force[cell, -6:]
        driven, momentum = scratch(6), scratch(6)
        body_acceleration(trial, node, driven)
        add_turned(mass, turn, 1.0, driven, force)
        add_turned(mass, turn, 1.0, trial.v[node], momentum)
        add_transport(trial.v[node], momentum, force)
    add_turned_matrix(mass, turn, trial.request.mass, trial, cell)


@Routine
def _add_bodies(bodies: RigidBodies, trial: Trial) -> None:
    request, first = trial.request, trial.force.shape[1] - 6
    for cell in range(len(bodies.mass)):
        node, force = trial.nodes[cell, -1], trial.force[cell, first:]
        turn = quaternion(vector(trial.u[node], 3))
        add_inertia(bodies.mass[cell], turn, trial, cell)
        if len(bodies.damping):
            if request.moving:
                add_turned(bodies.damping[cell], turn, 1.0, trial.v[node], force)
            add_turned_matrix(bodies.damping[cell], turn, request.damping, trial, cell)
        if len(bodies.weights):
            arm = rotate(turn, vector(bodies.offsets[cell], 0))
            weight = request.weight_factor * bodies.weights[cell]
            force[2] += weight
            add(force, 3, cross(arm, (0.0, 0.0, weight)))
            if request.matrices:
                weight = trial.prestress[cell, first + 2] if len(trial.prestress) else weight
                lever = (0.0, 0.0, request.stiffness * weight)
                add_lever_stiffness(trial.matrix[cell], first + 3, arm, lever)
