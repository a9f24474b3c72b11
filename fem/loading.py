"""All loads of one analysis, bound to its mesh."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.action import Action, Load, Motion
from fem.assembly.dofs import Configuration
from fem.assembly.system import System
from fem.errors import ModelError
from fem.loads.applied import Breakage, Loads, SupportMotion, flatten
from fem.numerics.arrays import Array
from fem.sea.flow import Flow
from fem.sea.steady import Current
from fem.structure.ties import broken_by


class Loading:
    """The loads of an analysis, sorted into forces, support motions and breakages.

    Attributes
    ----------
    forces : the action of all forces, with the load factors in its pattern.
    supports : the action of the support motions; its "forces" are displacements.
    """

    def __init__(self, system: System, loads: Loads, *, in_time: bool = False):
        self.system, mesh = system, system.mesh
        terms = flatten(loads)
        self.breakages = [load for _, load in terms if isinstance(load, Breakage)]
        if self.breakages and not in_time:
            raise ModelError("a Breakage needs a time history; use model.without(element) here")
        water = {f for f, load in terms if isinstance(load, Load) and load.family() is Flow}
        if len(water) > 1:
            raise ModelError(
                f"waves and currents have the load factors {sorted(water)}, but drag acts on the "
                "sum of their velocities; put them in one load case, under one factor"
            )
        if in_time and mesh.sea is not None and not water:
            terms = [*terms, (1.0, Current(0.0))]  # still water drags too

        families: dict[tuple[type[Load], float], list[Any]] = {}
        for factor, load in terms:
            if isinstance(load, Load):
                families.setdefault((load.family(), factor), []).append(load)
        forces: list[tuple[float, Action]] = []
        motions: list[tuple[float, Action]] = []
        for (family, factor), members in families.items():
            (motions if family is SupportMotion else forces).append(
                (factor, family.bind(members, mesh))
            )
        if in_time:
            forces += [(1.0, action) for batch in mesh.batches for action in batch.actions(mesh)]
        self.forces = Actions(forces, len(mesh.slot_dofs))
        self.supports = Actions(motions, len(mesh.slot_dofs))

    @cached_property
    def support_shapes(self) -> Array:
        """(coordinates, support channels): the displacement that each channel imposes."""
        if not self.supports.channels:
            return np.zeros((len(self.system.dofs.dofs), 0))
        mesh, dofs = self.system.mesh, self.system.dofs
        shapes = self.supports.pattern.tocsr()[dofs.dofs].toarray()
        broken = broken_by(mesh.ties, mesh.positions, dofs.drawn.basis @ sparse.csr_array(shapes))
        for shape in shapes.T[broken]:
            raise ModelError(
                f"the motion of {dofs.describe(np.abs(shape).argmax())} would break a rigid tie to "
                "another support; move them as one body with one history, or support only one"
            )
        return shapes

    def reduced(self, shape: Configuration) -> sparse.csr_array:
        """(coordinates, channels): the pattern of the forces on the coordinates in `shape`."""
        return sparse.csr_array(shape.basis.T @ nodal_pattern(self.system, self.forces.pattern))


class Actions(Action):
    """Several factored actions as one."""

    def __init__(self, terms: list[tuple[float, Action]], slots: int):
        self.factors = [factor for factor, _ in terms]
        self.actions = [action for _, action in terms]
        self.follows_motion = any(action.follows_motion for action in self.actions)
        patterns = [sparse.csc_array(factor * action.pattern) for factor, action in terms]
        if len(patterns) > 1:
            patterns = [sparse.hstack(patterns, format="csc")]
        super().__init__(patterns[0] if patterns else sparse.csc_array((slots, 0)))

    def static(self, u: Array) -> Array:
        return _side_by_side([action.static(u) for action in self.actions])

    def harmonic(self, omega: float, u: Array) -> Array:
        return _side_by_side([action.harmonic(omega, u) for action in self.actions])

    def start(self, dt: float, steps: int, u: Array) -> None:
        for action in self.actions:
            action.start(dt, steps, u)

    def history(self, times: Array) -> Array:
        return _side_by_side([action.history(times) for action in self.actions], len(times))

    def feedback(self, time: float, motion: Motion) -> Array:
        return np.concatenate([action.feedback(time, motion) for action in self.actions])

    def commit(self, time: float, motion: Motion) -> None:
        for action in self.actions:
            action.commit(time, motion)


def nodal_pattern(system: System, pattern: sparse.csc_array) -> sparse.csc_array:
    """A pattern over slots as one over DOFs, in which entries may repeat."""
    mesh = system.mesh
    entries = pattern.data.copy(), mesh.slot_dofs[pattern.indices], pattern.indptr.copy()
    return sparse.csc_array(entries, shape=(mesh.rest.size, pattern.shape[1]))


def _side_by_side(parts: list[Array], *rows: int) -> Array:
    values = parts[0] if len(parts) == 1 else np.concatenate([np.zeros((*rows, 0)), *parts], -1)
    if not np.isfinite(values).all():
        raise ModelError("a load came out as NaN or infinity; check its input")
    return values
