"""A body's quadratic damping, f = −B₂ (|q̇| ∘ q̇), on its own velocity q̇ in its own axes.

This is HydroDyn's `AddBQuad`. In the frequency domain each column of B₂ is one more drag site,
which the waves do not reach, so it is linearised along with all other drag.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fem import checks
from fem.assembly.action import Analysis, CompiledAction, DragPoints
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, ForceModel, Trial
from fem.assembly.mesh import Mesh
from fem.assembly.rigid import add_turned_matrix
from fem.errors import warn
from fem.numerics.arrays import Array, inner, scratch
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record, Routine
from fem.numerics.rotations import (
    Quaternion,
    add,
    compose,
    inverse,
    put,
    quaternion,
    rotate,
    vector,
)
from fem.sea.environment.exposure import Body, element_of, pose_of
from fem.sea.strips.sinusoids import WIDEST, Sites
from fem.structure.node import DOF_NAMES


def checked_quadratic(name: str, value: Any) -> Array:
    """Return `value`, (6,) or (6, 6), as a matrix B₂. It need not be symmetric."""
    if np.ndim(np.array(value, dtype=object)) == 1:
        value = np.diag(checks.array(name, value, (6,)))
    matrix = checks.array(name, value, (6, 6))
    for dof, own in zip(DOF_NAMES, matrix.diagonal(), strict=True):
        checks.non_negative(f"{name} in {dof}", own)
    # The power that is taken out when DOF i moves r times as fast as DOF j.
    r = np.outer([1, -1], np.geomspace(1e-4, 1e4, 161)).reshape(-1, 1, 1)
    direct = matrix.diagonal()[:, None] * abs(r) ** 3 + matrix.diagonal()
    power = direct + matrix * r + matrix.T * r * abs(r)
    feeds = (power < -1e-6 * direct - 1e-9 * abs(matrix).max()).any(axis=0)
    if feeds.any():
        i, j = np.argwhere(feeds)[0]
        warn(
            f"{name} feeds energy into a motion in {DOF_NAMES[i]} and {DOF_NAMES[j]} together; "
            "check its couplings, which refer to the node"
        )
    return matrix


def damped_bodies(mesh: Mesh) -> Iterator[tuple[Batch, list[Body]]]:
    """Each batch that has bodies with quadratic damping, and those bodies."""
    for batch in (batch for batch in mesh.batches if batch.nodes_per_cell == 1):
        bodies = [body for body in batch.exposure(mesh.rest) if isinstance(body, Body)]
        if bodies := [body for body in bodies if body.quadratic_damping is not None]:
            yield batch, bodies


class _Dampers(Record):
    """b bodies in some `cells` of a batch, drawn with `headings` (b,) in rad.

    Attributes
    ----------
    matrices : (b, 6, 6) B₂.
    fixed : (b, 3) the rotation that a linear analysis keeps them in; no rows if they turn.
    slope : (6, 6) work array.
    """

    cells: Ints
    headings: Reals
    matrices: Reals3
    fixed: Reals2
    slope: Reals2


class QuadraticDamping(CompiledAction):
    """The quadratic damping of some `bodies` of a batch, in a time history."""

    def __init__(self, batch: Batch, bodies: Sequence[Body], mesh: Mesh) -> None:
        self._bodies, self._batch = bodies, batch
        self._cells = np.array([body.cell for body in bodies])
        super().__init__(mesh, mesh.slots(batch, self._cells).ravel())

    def force_models(self, analysis: Analysis) -> list[ForceModel]:
        rotations = analysis.u[self._batch.nodes[self._cells, 0], 3:]
        data = _Dampers(
            cells=self._cells,
            headings=np.array([body.heading for body in self._bodies]),
            matrices=np.array([body.quadratic_damping for body in self._bodies]),
            fixed=rotations[:0] if analysis.nonlinear else rotations,
            slope=np.zeros((6, 6)),
        )
        return [CompiledModel(self._batch, _add_damping, data, exact=False)]


@inner
def add_quadratic(
    matrix: Array, turn: Quaternion, sign: float, slope: Array, trial: Trial, cell: int
) -> None:
    """Add `sign` times the damping of a body-fixed B₂. `slope` (6, 6) is a work array."""
    own, force = scratch(6), scratch(6)
    for start in (0, 3):
        put(own, start, rotate(inverse(turn), vector(trial.v[trial.nodes[cell, 0]], start)))
    for i in range(6):
        for j in range(6):
            force[i] += sign * matrix[i, j] * abs(own[j]) * own[j]
            # The iteration's matrix is symmetric, so it takes that part of 2 B₂ |q̇|.
            slope[i, j] = matrix[i, j] * abs(own[j]) + matrix[j, i] * abs(own[i])
    for start in (0, 3):
        add(trial.force[cell], start, rotate(turn, vector(force, start)))
    add_turned_matrix(slope, turn, sign * trial.request.damping, trial, cell)


@Routine
def _add_damping(dampers: _Dampers, trial: Trial) -> None:
    for body, cell in enumerate(dampers.cells):
        node = trial.nodes[cell, 0]
        turned = vector(dampers.fixed[body], 0) if len(dampers.fixed) else vector(trial.u[node], 3)
        turn = compose(quaternion(turned), quaternion((0.0, 0.0, dampers.headings[body])))
        add_quadratic(dampers.matrices[body], turn, 1.0, dampers.slope, trial, cell)


def quadratic_sites(mesh: Mesh, u: Array) -> tuple[Sites, DragPoints] | None:
    """A site for each column of every B₂ in `mesh`, at the displacement `u`; None for none.

    A site's x is the velocity of its column, and a force along its y loads the body as that column
    does. Rotations count by the speed that they give the body's rim, so that all sites are alike.
    """
    rows = []
    for batch, bodies in damped_bodies(mesh):
        for body in bodies:
            slot, place, turn = pose_of(mesh, u, batch, body)
            lever = np.repeat([1.0, body.span / 2 or 1.0], 3)
            speeds = lever[:, None] * np.kron(np.eye(2), turn.T)
            matrix = np.asarray(body.quadratic_damping) / np.outer(lever, lever**2)
            owner = element_of(batch, body.cell)
            for speed, column in zip(speeds, matrix.T, strict=True):
                if size := abs(column).max():
                    shape = np.zeros((3, WIDEST))
                    shape[:2, :6] = speed, column / size @ speeds
                    rows.append((place, slot, shape, size, owner))
    if not rows:
        return None
    places, slots, shapes, sizes, owners = zip(*rows, strict=True)
    count = len(rows)
    sites = Sites(
        places=np.array(places),
        first_slots=np.array(slots),
        widths=np.full(count, 6),
        shapes=np.array(shapes),
        masses=np.zeros((count, 3, 3)),
        lifts=np.zeros(count),
        radii=np.zeros(count),
        wet=np.zeros(count, bool),
        relative=np.ones(count, bool),
        slot_count=len(mesh.slot_dofs),
    )
    return sites, DragPoints(
        pattern=sites.pattern,
        relative=sites.relative,
        sites=np.arange(count),
        axis=np.tile([1.0, 0, 0], (count, 1)),
        coefficients=np.outer(sizes, [0, 1]),
        mean=np.zeros((count, 3)),
        owner=np.fromiter(owners, object),
        push=np.tile([0.0, 1, 0], (count, 1)),
    )


def with_quadratic_damping(
    sites: Sites, points: DragPoints, mesh: Mesh, u: Array
) -> tuple[Sites, DragPoints]:
    """The `sites` and drag `points` of the fluids, followed by the `quadratic_sites`."""
    if (own := quadratic_sites(mesh, u)) is None:
        return sites, points
    return Sites.joined([sites, own[0]]), DragPoints.joined([points, own[1]])
