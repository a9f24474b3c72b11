"""All loads of one analysis, bound to its mesh."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.action import Action, Analysis, Load, When
from fem.assembly.dofs import Configuration
from fem.assembly.force_model import ForceModel
from fem.assembly.span_loads import SpanLoads
from fem.assembly.system import System
from fem.errors import ModelError
from fem.loads.applied import Breakage, Loads, SupportMotion, flatten, weight_factor
from fem.loads.ground import warn_if_ground_stays
from fem.loads.motion_record import MotionRecord
from fem.loads.temperature import temperatures_in
from fem.loads.winch import Winching
from fem.numerics.arrays import Array
from fem.sea.action import FlowAction
from fem.sea.environment.field import FlowField
from fem.sea.flow import Flow
from fem.sea.steady import Current
from fem.sea.strips.quadratic import QuadraticDamping, damped_bodies
from fem.sea.waves import independent
from fem.structure.ties import broken_by


class Loading:
    """The loads of an analysis, sorted into forces, support motions and breakages.

    Attributes
    ----------
    forces : the action of the forces that are a pattern times amplitudes, with their load factors.
    supports : the action of the support motions; its "forces" are displacements.
    temperatures : those among the loads, under which a time history starts.
    replays : whether a support follows a record.
    weight_factor : on weight and buoyancy. It is among the `forces` unless they are `nonlinear`.
    """

    def __init__(
        self, system: System, loads: Loads, *, in_time: bool = False, nonlinear: bool = False
    ):
        self.system, self.nonlinear, mesh = system, nonlinear, system.mesh
        terms = flatten(loads)
        self.weight_factor = weight_factor(loads)
        self.temperatures = temperatures_in(loads)
        self.breakages = [load for _, load in terms if isinstance(load, Breakage)]
        histories = (load.history for _, load in terms if isinstance(load, SupportMotion))
        self.replays = any(isinstance(history, MotionRecord) for history in histories)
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
        self._terms: list[tuple[float, Action]] = []
        motions: list[tuple[float, Action]] = []
        for (family, factor), members in families.items():
            action = family.bind(independent(members) if in_time else members, mesh)
            (motions if family is SupportMotion else self._terms).append((factor, action))
            if family is SupportMotion:
                warn_if_ground_stays(members, mesh)
        if in_time:
            self._terms += [
                (1.0, action) for batch in mesh.batches for action in batch.actions(mesh)
            ]
            self._terms += [(1.0, QuadraticDamping(*own, mesh)) for own in damped_bodies(mesh)]
        if nonlinear:
            _end_winds_at_surface([action for _, action in self._terms])
        patterned = [term for term in self._terms if term[1].uses_pattern(nonlinear)]
        self.forces = Actions(patterned, len(mesh.slot_dofs))
        self.supports = Actions(motions, len(mesh.slot_dofs))

    def force_models(self, u: Array, dt: float = 0.0, steps: int = 0) -> list[ForceModel]:
        """Prepare all forces for an analysis from `u`, and return those that follow the motion."""
        return [
            model
            for factor, action in self._terms
            for model in action.force_models(Analysis(u, factor, self.nonlinear, dt, steps))
        ]

    def span_loads(self, when: When) -> SpanLoads | None:
        """Those of all actions, with their load factors."""
        parts = ((factor, action.span_loads(when)) for factor, action in self._terms)
        return SpanLoads.joined(own and own.times(factor) for factor, own in parts)

    def paid_out(self, dt: float, steps: int, step: int) -> dict[Any, float]:
        """m that winches have added to each cable, by its key, at one `step` of a run."""
        actions: list[Any] = [action for _, action in self._terms if isinstance(action, Winching)]
        return actions[0].paid_out(dt, steps, step) if actions else {}

    @property
    def water(self) -> list[FlowField]:
        """The waves and currents among the loads."""
        fields = [action.field for _, action in self._terms if isinstance(action, FlowAction)]
        return [field for field in fields if not field.air_density]

    def current(self, z: Array) -> Array:
        """(p, 3) m/s, the steady velocity of the water at the levels `z` (p,)."""
        return sum((field.stream(z) for field in self.water), np.zeros((len(z), 3)))

    @cached_property
    def support_shapes(self) -> Array:
        """(coordinates, support channels): the displacement that each channel imposes."""
        if not self.supports.channels:
            return np.zeros((len(self.system.dofs.dofs), 0))
        mesh, dofs = self.system.mesh, self.system.dofs
        units = np.eye(self.supports.channels)
        shapes = np.array([self.supports.pattern_times(unit)[dofs.dofs] for unit in units]).T.copy()
        if not dofs.redundant:
            return shapes
        broken = broken_by(mesh.ties, mesh.positions, dofs.drawn.basis @ sparse.csr_array(shapes))
        if broken.any():
            shape = shapes[:, broken.argmax()]
            raise ModelError(
                f"the motion of {dofs.describe(np.abs(shape).argmax())} would break a rigid tie to "
                "another support; move them as one body with one history, or support only one"
            )
        return shapes

    def support_motion(self, dt: float, count: int) -> Array:
        """(3, count, support channels) their displacement, velocity and acceleration at `count`
        steps of `dt` from t = 0. Differences need three steps or more."""
        actions: list[Any] = self.supports.actions
        moves = [action.motion(dt, count) for action in actions]
        return _side_by_side(moves, 3, count)

    def reduced(self, shape: Configuration) -> sparse.csr_array:
        """(coordinates, channels): the pattern of the forces on the coordinates in `shape`."""
        return sparse.csr_array(shape.basis.T @ nodal_pattern(self.system, self.forces.pattern))


def _end_winds_at_surface(actions: list[Action]) -> None:
    """Tell each wind among the `actions` of the waves, whose surface bounds what is in the air."""
    flows = [action for action in actions if isinstance(action, FlowAction)]
    for water in (flow for flow in flows if not flow.field.air_density):
        for wind in (flow for flow in flows if flow.field.air_density):
            wind.over(water.field)


class Actions(Action):
    """Several factored actions as one."""

    def __init__(self, terms: list[tuple[float, Action]], slots: int):
        self.factors = [factor for factor, _ in terms]
        self.actions = [action for _, action in terms]
        self._slots, self.channels = slots, sum(action.channels for action in self.actions)

    @cached_property
    def pattern(self) -> sparse.csc_array:
        terms = zip(self.factors, self.actions, strict=True)
        patterns = [(a.pattern if f == 1 else f * a.pattern).tocsc() for f, a in terms]
        if len(patterns) > 1:
            return sparse.hstack(patterns, format="csc")
        return patterns[0] if patterns else sparse.csc_array((self._slots, 0))

    def pattern_times(self, amplitudes: Array) -> Array:
        if len(amplitudes) != self.channels:
            raise ModelError(
                f"the loads gave {len(amplitudes)} amplitudes for {self.channels} channels; an "
                "Action must give one for each column of its pattern"
            )
        forces, first = np.zeros(self._slots), 0
        for factor, action in zip(self.factors, self.actions, strict=True):
            forces += action.pattern_times(factor * amplitudes[first : first + action.channels])
            first += action.channels
        return forces

    @cached_property
    def follows_motion(self) -> bool:  # type: ignore[override]
        return any(action.follows_motion for action in self.actions)

    def static(self, u: Array) -> Array:
        return _side_by_side([action.static(u) for action in self.actions])

    def on_slots(self, u: Array) -> Array:
        """(slots,) the static forces at `u`."""
        return self.pattern_times(self.static(u))

    def harmonic(self, omega: float, u: Array) -> Array:
        return _side_by_side([action.harmonic(omega, u) for action in self.actions])

    def start(self, dt: float, steps: int, u: Array) -> None:
        for action in self.actions:
            action.start(dt, steps, u)

    def history(self, times: Array) -> Array:
        return _side_by_side([action.history(times) for action in self.actions], len(times))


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
