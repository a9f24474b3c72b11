"""Coordinates that are held at given values: supports, and whatever a caller adds to them."""

from typing import NamedTuple

import numpy as np

from fem.assembly.dofs import Configuration, DofMap
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices, kernel
from fem.numerics.rotations import compose, inverse, put, quaternion, rotation_vector, vector


class Held(NamedTuple):
    """Some `coordinates` (m,) of a `DofMap`, and the `values` (m,) at which they are held.

    The values are whole displacements from the drawn shape, as in `Configuration.u`: m, and
    components of the rotation vector in rad.
    """

    coordinates: Indices
    values: Array

    def gap(self, dofs: DofMap, shape: Configuration) -> Array:
        """(coordinates,) the translations and spins that take `shape` to these values."""
        step, rows = np.zeros(len(dofs.dofs)), dofs.dofs[self.coordinates]
        gap = self.values - shape.u.ravel()[rows]
        if not np.count_nonzero(gap):
            return step
        gap[np.abs(gap) <= 1e-14 * max(np.abs(self.values).max(initial=0.0), 1e-2)] = 0.0
        if gap[rows % 6 > 2].any():
            target = shape.u.copy()
            target.flat[rows] += gap
            whole = np.bincount(rows // 3, minlength=2 * len(target))[rows // 3] == 3
            gap = np.where(whole, _steps_between(shape.u, target).ravel()[rows], gap)
        step[self.coordinates] = gap
        return step


def holding(dofs: DofMap, shape: Configuration, nodes: Indices, targets: Array) -> Held:
    """What to hold so that the `nodes` (n,) have the whole displacements `targets` (n, 6).

    A node may hang on ties. Then the free coordinates that move it are held, at the values nearest
    to those in `shape` that put it there. Raises `ModelError` if no values do.
    """
    rows = (6 * np.asarray(nodes)[:, None] + np.arange(6)).ravel()
    used, targets = np.zeros(dofs.size, dtype=bool), np.array(targets, dtype=float)
    tolerance = 1e-12 * (1 + np.abs(targets).max(initial=0.0))
    for _ in range(100):
        basis = shape.basis[rows][:, dofs.free]
        used[basis.indices[np.abs(basis.data) > 1e-9]] = True
        gap = _steps_between(shape.u[nodes], targets).ravel()
        if np.abs(gap).max(initial=0.0) <= tolerance:
            break
        step = np.zeros(dofs.size)
        if np.all(dofs.coordinate[rows] >= 0):
            step += basis.T @ gap
        else:
            step[used] = np.linalg.lstsq(basis[:, used].toarray(), gap)[0]
        if np.abs(step).max(initial=0.0) <= tolerance:
            break
        turn = np.abs(dofs.expand(shape, step)[:, 3:]).max()
        shape = dofs.advance(shape, step / max(1.0, 2 * turn))
    if np.abs(gap).max(initial=0.0) > 1e3 * tolerance:
        raise ModelError(
            f"{dofs.mesh.describe(rows[np.abs(gap).argmax()])} cannot take that displacement, as "
            "it is fixed, tied or without stiffness and mass; give values that the model allows"
        )
    coordinates = np.flatnonzero(used)
    return Held(coordinates, shape.u.ravel()[dofs.dofs[coordinates]])


@kernel
def _steps_between(u: Array, target: Array) -> Array:
    """(n, 6) translations and spins from `u` to `target`. Whole turns are not cut short."""
    steps = target - u
    for node in range(len(u)):
        if 0 < (steps[node, 3:] ** 2).sum() < 4.0:
            there, here = quaternion(vector(target[node], 3)), quaternion(vector(u[node], 3))
            put(steps[node], 3, rotation_vector(compose(there, inverse(here))))
    return steps
