"""A search for the heading of a frame that hangs from one hook in a wind or a current.

Only the flow resists its turn about the vertical. That is so little beside the stiffness of its
members, which a straight step along the turn stretches, that Newton's method loses its way. So the
heading is held, and changed by exact turns until it takes no moment to hold it.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from fem.assembly.dofs import Configuration
from fem.assembly.stability import hook_of
from fem.errors import ConvergenceError, MechanismError
from fem.numerics.rotations import rotation_matrices
from solvers.statics.holding import Held
from solvers.statics.newton import StaticNewton
from solvers.statics.tangent import Iterate

_TURN = math.pi / 16  # rad; a square frame has a stable and an unstable heading in each 90°
_LAST_STEPS = 6


def by_slewing(
    newton: StaticNewton,
    start: Configuration,
    solve: Callable[[StaticNewton, Configuration], Iterate],
) -> Iterate | None:
    """The first stable heading to which the flow turns a hanging frame; None for other models."""
    mesh, dofs, supports = newton.mesh, newton.dofs, newton.held
    if not newton.forces.following or (hook := hook_of(mesh)) is None:
        return None
    unknowns = dofs.dofs[dofs.free]
    yaws = np.flatnonzero(unknowns % 6 == 5)
    if len(yaws) < 2 or any(batch.capsizes for batch in mesh.batches):
        return None
    from scipy.optimize import brentq

    pin = yaws[mesh.positions[unknowns[yaws] // 6, 2].argmin()]  # under any spreader or block

    def held_at(shape: Configuration) -> Configuration:
        yaw = shape.u.flat[unknowns[pin]]
        held = Held(np.r_[supports.coordinates, pin], np.r_[supports.values, yaw])
        holding = StaticNewton(newton.loading, held, newton.tolerance, newton.budget)
        return solve(holding, shape).shape

    def turned(shape: Configuration, angle: float) -> Configuration:
        places, spin = mesh.positions + shape.u[:, :3], np.array([[0.0, 0.0, angle]])
        arms = places - places[hook]
        motion = np.c_[arms @ rotation_matrices(spin)[0].T - arms, spin.repeat(len(arms), axis=0)]
        return dofs.advance(shape, motion.ravel()[unknowns])

    with suppress(ConvergenceError, MechanismError):
        first = held_at(start)
        found = newton.full_steps(first, _LAST_STEPS)
        near = found and abs((found.shape.u - first.u).flat[unknowns[pin]]) < _TURN
        if near and not (newton.iterations and newton.tangent.factor.negative_pivots):
            return found

        @cache
        def shape_at(angle: float) -> Configuration:
            return held_at(turned(first, angle))

        def moment(angle: float) -> float:
            return float(newton.at(shape_at(angle)).residual[pin])

        step = math.copysign(_TURN, moment(0.0))
        for angle in step * np.arange(1, 2 * math.pi / _TURN + 1):
            if moment(angle) * step < 0:
                heading = brentq(moment, angle - step, angle, xtol=1e-9)
                return newton.full_steps(shape_at(heading), _LAST_STEPS)
    return None
