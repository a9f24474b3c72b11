"""The added mass of bodies whose drift table holds all that is quadratic in their motion in waves.

A batch gives its added mass A by Kirchhoff's equations, in the body's true axes. For the velocity v
at wave frequency, they hold the quadratic force d/dt(δA v), where δA is the change of A as the body
turns with each wave, and the Munk and gyroscopic moments. Here that motion takes the linear load
−A v̇ instead, in the same axes as the wave force. The slow motion keeps Kirchhoff's equations.
"""

from collections.abc import Sequence

import numpy as np

from fem.assembly.force_model import Trial
from fem.assembly.rigid import add_transport, add_turned
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Ints, Reals2, Reals3, Record
from fem.numerics.rotations import (
    UP,
    Quaternion,
    add,
    compose,
    cross,
    dot,
    inverse,
    plus,
    put,
    quaternion,
    rotate,
    scaled,
    vector,
)
from fem.sea.drift.placed import PlacedQtf
from fem.sea.panels.munk import kirchhoff
from fem.sea.panels.slow_pose import (
    POSE,
    SlowPoses,
    correct_lag,
    fast_motion,
    is_round,
    slow_pose,
)


class AddedMasses(Record):
    """Those of b bodies, in global axes as drawn; zero for a table that holds no drift load.

    Attributes
    ----------
    masses, round : (b, 6, 6) about the nodes, and (b,) 1 for a body of revolution.
    slopes, centres : (b, 3) the first row of the S by which `munk=` changes Kirchhoff's terms, and
        (b, 3) m from the node to the point whose velocity counts there.
    """

    masses: Reals3
    round: Ints
    slopes: Reals2
    centres: Reals2


def added_masses(placed: Sequence[PlacedQtf]) -> AddedMasses:
    """Those of the bodies of `placed` tables."""
    masses, (slopes, centres) = np.zeros((len(placed), 6, 6)), np.zeros((2, len(placed), 3))
    for number, each in enumerate(placed):
        if (munk := each.munk) is None or each.table.kind == "sum":
            continue
        masses[number], centres[number] = munk.constant, munk.centre
        if munk.share is not None:
            more = munk.share * (munk.constant + munk.remembered) - munk.constant
            slopes[number, :2] = -2 * more[0, 1], more[0, 0] - more[1, 1]
    rounds = np.array([is_round(mass) for mass in masses], int)
    return AddedMasses(masses=masses, round=rounds, slopes=slopes, centres=centres)


@inner
def _remove_munk_share(
    bodies: AddedMasses, body: int, turn: Quaternion, v: Array, force: Array
) -> None:
    """Take back what `MunkLoads` gives the velocity `v` (6,) by itself."""
    arm, axis, spin = rotate(turn, vector(bodies.centres[body], 0)), rotate(turn, UP), vector(v, 3)
    own = rotate(inverse(turn), plus(vector(v, 0), 1.0, cross(spin, arm)))
    x, y, moment = kirchhoff(vector(bodies.slopes[body], 0), own, dot(spin, axis))
    pull = rotate(turn, (x, y, 0.0))
    add(force, 0, pull)
    add(force, 3, plus(cross(arm, pull), moment, axis))


@inner
def keep_linear(bodies: AddedMasses, poses: SlowPoses, body: int, trial: Trial) -> None:
    """Replace the added mass's load on a body's motion at wave frequency by its linear part."""
    cell, mass = poses.cells[body], bodies.masses[body]
    u, force = trial.u[trial.nodes[cell, 0]], trial.force[cell]
    v, a, linear, whole, momentum = scratch(6), scratch(6), scratch(6), scratch(6), scratch(6)
    turn, slow = quaternion(vector(u, 3)), slow_pose(poses, body, trial, scratch(POSE))
    slow = compose(slow, quaternion(scaled(-poses.headings[body], UP)))
    fast_motion(poses, body, trial, v, a)
    for i in range(6):
        a[i] += trial.request.mass_damping * v[i]
    add_turned(mass, slow, 1.0, a, linear)
    correct_lag(poses, body, bodies.round[body], slow, turn, linear)
    put(a, 0, plus(vector(a, 0), -1.0, cross(vector(v, 3), vector(v, 0))))
    add_turned(mass, turn, 1.0, a, whole)
    add_turned(mass, turn, 1.0, v, momentum)
    add_transport(v, momentum, whole)
    for i in range(6):
        force[i] += linear[i] - whole[i]
    if bodies.slopes[body, 0] or bodies.slopes[body, 1]:
        _remove_munk_share(bodies, body, turn, v, force)
