"""The spring whose force is a table: fenders, gaps and one-way bearings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.batch import Batch, Swing
from fem.assembly.compiled_batch import CompiledBatch
from fem.assembly.element import Element
from fem.assembly.force_model import CompiledModel, ForceModel, Request, Trial
from fem.assembly.line_batch import member_axes
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array, scratch
from fem.numerics.piecewise import Curves, curves_of, value_and_slope
from fem.numerics.records import Reals2, Record, Routine
from fem.numerics.rotations import rotation_matrices, scaled, vector
from fem.structure.node import Node
from fem.structure.ties import add_curvature, gap, pose

_OFF_THE_CURVE = 0.1  # of the force, in a linear solution
_OFF_THE_SLOPE = 0.5  # of the change of force, in a vibration
_WARNING_STEPS = 2  # by which a time history is told that a gap is about to close


@dataclass(frozen=True, eq=False, repr=False)
class NonlinearSpring(Element):
    """An elastic spring that resists the motion d of `a` along `direction` with a force F(d).

    The motion is relative to node `b`, or to the ground. The spring sits at `a`, on a rigid arm
    from `b`, and its direction turns with `b`. Linear analyses take the slope of F at the state
    that they are about, so an open gap has no stiffness in them.

    Parameters
    ----------
    direction : (3,) of any length. It is the spring's x axis in results.
    displacements : (n,) m, rising; zero is the drawn position.
    forces : (n,) N, positive against `direction`. F is linear between the points and beyond the
        ends. It may fall between inner points, as that of a buckling fender does.

    Examples
    --------
    A fender of 2 MN/m that `ship` meets after 0.5 m along y::

        NonlinearSpring(ship, direction=(0, 1, 0), displacements=(0, 0.5, 1), forces=(0, 0, 1e6))
    """

    a: Node
    b: Node | None = None
    _: KW_ONLY
    direction: ArrayLike
    displacements: ArrayLike
    forces: ArrayLike

    def __post_init__(self) -> None:
        if self.a == self.b or not all(isinstance(node, Node) for node in self.nodes):
            raise ModelError(f"{self} needs one node or two different ones, then direction=...")
        direction = checks.array(f"the direction of {self}", self.direction, (3,))
        if not direction.any():
            raise ModelError(f"the direction of {self} is zero; give the way that a moves")
        x = checks.array(f"the displacements of {self}", self.displacements, (-1,))
        y = checks.array(f"the forces of {self}", self.forces, (-1,))
        self._check_curve(x, y)
        checks.keep(self, direction=direction, displacements=x, forces=y)

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.a,) if self.b is None else (self.a, self.b)

    @property
    def batch_type(self) -> type[Batch]:
        return GroundCurveBatch if self.b is None else CurveBatch

    @property
    def _founds(self) -> bool:
        direction = np.asarray(self.direction)
        return bool(abs(direction[2]) > 1e-6 * np.linalg.norm(direction))

    @property
    def _to_ground(self) -> Array | None:
        if self.b is not None:
            return None
        x, along = np.asarray(self.displacements), np.asarray(self.direction)
        slopes = np.diff(self.forces) / np.diff(x)
        beside = [np.searchsorted(x[1:-1], 0.0, side) for side in ("left", "right")]
        return slopes[beside].max() * np.outer(along, along) / (along @ along)

    def _check_curve(self, x: Array, y: Array) -> None:
        if len(x) != len(y) or len(x) < 2:
            raise ModelError(
                f"{self} has {len(x)} displacements and {len(y)} forces; give as many of each, "
                "and at least two"
            )
        falling = np.diff(x) <= 0
        if falling.any():
            i = int(falling.argmax())
            raise ModelError(
                f"the displacements of {self} go from {x[i]:g} to {x[i + 1]:g} m; they must rise"
            )
        for i in (0, len(x) - 2):
            if y[i + 1] < y[i]:
                raise ModelError(
                    f"the force of {self} falls from {y[i]:g} to {y[i + 1]:g} N at an end of its "
                    "curve, and would go on falling; a force that resists has the sign of the "
                    "displacement, and a curve must end level or rising"
                )
        if not y.any():
            raise ModelError(f"{self} does nothing, as all its forces are zero")


class _CurveSprings(Record):
    """n springs with unit `directions` (n, 3).

    `shifts` (2, n) are their displacements in the last trial and in the last step, in m.
    """

    positions: Reals2
    directions: Reals2
    curves: Curves
    shifts: Reals2

    carried = ("shifts",)


class CurveBatch(CompiledBatch):
    """Nonlinear springs between two nodes."""

    nonlinear = True

    def __init__(self, elements: Sequence[Any], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        self._axes = member_axes(np.array([element.direction for element in elements]))
        self._curves = curves_of([(e.displacements, e.forces) for e in elements])

    def models(self) -> list[ForceModel]:
        return [self._springs(self._curves)]

    def stiffness(self) -> Array:
        return self.tangent(self.rest)

    def touched(self) -> Array:
        unit = curves_of([(np.arange(2.0), np.arange(2.0))] * len(self))
        return np.einsum("nii->ni", self._springs(unit).tangent(self.rest, Request())) > 1e-24

    def axes(self, u: Array) -> Array:
        if self.nodes_per_cell == 1:
            return np.broadcast_to(self._axes, (*u.shape[:-2], *self._axes.shape))
        return self._axes @ rotation_matrices(-u[..., self.nodes[:, 1], 3:])

    def review_motion(self, before: Array, after: Array) -> None:
        """Warn of a spring that a linear solution takes round a corner of its curve."""
        step = (after - before).ravel()[self.dofs]
        linear = (self.force(before) + np.einsum("nij,nj->ni", self.tangent(before), step))[:, :3]
        sizes = np.linalg.norm([linear, self.force(after)[:, :3]], axis=2)
        off = np.abs(sizes[0] - sizes[1]) > _OFF_THE_CURVE * sizes.max(axis=0) + 1e-6
        if off.any():
            cell = off.argmax()
            warn(
                f"{self.elements[cell]} has {sizes[0, cell]:.4g} N in this linear solution, where "
                f"its curve gives {sizes[1, cell]:.4g} N; solve with nonlinear=True"
            )

    def review_swing(self, u: Array, swing: Swing) -> bool:
        """Warn of a spring that a vibration takes far from its slope, as when its gap closes.

        One that opens altogether is allowed less error, since linear theory then lets it pull.
        """
        ones = self._springs(curves_of([(np.arange(2.0), np.ones(2))] * len(self)))
        gradients = ones.evaluate(u, Request()).force
        swings = swing(self.nodes, gradients.reshape(len(self), -1, 6)).T
        for element, shift, steps in zip(self.elements, ones.data.shifts[0], swings, strict=True):
            (force, slope), *ends = (_on_curve(element, shift + d) for d in (0.0, *steps))
            linear, true = slope * steps, np.array([end for end, _ in ends]) - force
            allowed = np.where([end == 0 for end, _ in ends], _OFF_THE_CURVE, _OFF_THE_SLOPE)
            off = np.abs(true - linear) - allowed * np.maximum(abs(true), abs(linear))
            if off.max() > 1e-6 * np.abs(element.forces).max():
                side = off.argmax()
                warn(
                    f"{element} swings by {abs(steps[side]):.3g} m, which changes its force by "
                    f"{abs(true[side]):.4g} N on its curve, but by {abs(linear[side]):.4g} N "
                    "in this linear solution; use a nonlinear solvers.newmark"
                )
                return True
        return False

    def _springs(self, curves: Curves) -> CompiledModel:
        shifts = np.full((2, len(self)), np.nan)
        data = _CurveSprings(
            positions=self.positions, directions=self._axes[:, 0], curves=curves, shifts=shifts
        )
        return CompiledModel(self, _add_curve_springs, data, commit=_keep_shifts)


def _on_curve(spring: Any, shift: float) -> tuple[float, float]:
    """The force at this `shift`, and the slope there, which at a corner is the greater one."""
    x, y = spring.displacements, spring.forces
    slopes = np.diff(y) / np.diff(x)
    left, right = (np.searchsorted(x[1:-1], shift, side) for side in ("left", "right"))
    return y[left] + slopes[left] * (shift - x[left]), max(slopes[left], slopes[right])


class GroundCurveBatch(CurveBatch):
    """Nonlinear springs whose other end is the ground."""

    nodes_per_cell, grounded = 1, True


@Routine
def _add_curve_springs(springs: _CurveSprings, trial: Trial) -> None:
    request, width = trial.request, trial.force.shape[1]
    gradient, curvature = scratch(12), scratch(144).reshape(12, 12)  # by the DOFs of b, then of a
    for cell in range(len(trial.nodes)):
        b = trial.nodes[cell, 1] if width == 12 else -1
        now = pose(springs.positions, trial.u, b, trial.nodes[cell, 0])
        direction = vector(springs.directions[cell], 0)
        shift = gap(now, direction, False, gradient)
        # Rayleigh's term looks ahead on the curve, so that the force has no jump at a corner.
        for i in range(width if request.moving else 0):
            rate = gradient[(i + 6) % 12] * trial.v[trial.nodes[cell, i // 6], i % 6]
            shift += request.strain_damping * rate
        force, slope = value_and_slope(springs.curves, cell, shift)
        springs.shifts[0, cell], last = shift, springs.shifts[1, cell]
        if not math.isnan(last) and value_and_slope(springs.curves, cell, last)[1] == 0:
            ahead = value_and_slope(springs.curves, cell, shift + _WARNING_STEPS * (shift - last))
            if slope > 0 or ahead[1] > 0:
                request.slack = True  # an impact, in which backward differences gain no energy
        for i in range(width):
            trial.force[cell, i] += force * gradient[(i + 6) % 12]
        if not request.matrices:
            continue
        curvature[:] = 0.0
        force = trial.prestress[cell, 0] if len(trial.prestress) else force
        add_curvature(now, scaled(request.stiffness * force, direction), False, curvature)
        law = slope * (request.stiffness + request.strain_damping * request.damping)
        for i in range(width):
            for j in range(width):
                p, q = (i + 6) % 12, (j + 6) % 12
                trial.matrix[cell, i, j] += curvature[p, q] + gradient[p] * law * gradient[q]


@Routine
def _keep_shifts(springs: _CurveSprings, trial: Trial) -> None:
    for cell in range(len(trial.nodes)):
        springs.shifts[1, cell] = springs.shifts[0, cell]
