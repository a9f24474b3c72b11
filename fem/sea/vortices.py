"""Vortex-induced vibration across a current, by wake oscillators."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fem import checks
from fem.assembly.action import Action, Load, Motion, unit_pattern
from fem.assembly.element import Element
from fem.assembly.mesh import Mesh
from fem.errors import ModelError
from fem.loads import signals
from fem.numerics.arrays import Array, Indices
from fem.sea.exposed import Exposed, sea_of
from fem.sea.steady import Current

_FIRST_WAKE = (0.25, 0.5)  # a wake at exactly zero would never start to swing


@dataclass(frozen=True, eq=False, repr=False)
class VortexShedding(Load):
    """The lift of the vortices that cylinders shed in a current, in a time history.

    Each wet strip of diameter D has a van der Pol oscillator q, which swings by ±2 behind a fixed
    cylinder and locks on to the acceleration ÿ of a moving one (Hendriksen 2018, § J.3.8):

        q̈ + ε ωₛ (q² − 1) q̇ + ωₛ² q = (A/D) ÿ,   ωₛ = 2π St U/D,   lift per metre = ¼ ρ D U² C_L q

    U is the part of the current normal to the strip, and y runs across both; they are taken on
    the shape at the start of the run. This load is the lift alone. **List the current among the
    loads too**: its drag on the relative velocity is the water's damping of the motion.

    Parameters
    ----------
    elements : one or several beams, cables, or pontoons with `hydro=` on their cylinders.
    current : its ramp holds for the lift too.
    strouhal : St.
    lift : C_L, the amplitude of the lift coefficient of a fixed cylinder.
    epsilon, coupling : ε and A.
    seed : of the random first values of q.
    """

    elements: Any
    current: Current
    _: KW_ONLY
    strouhal: float = 0.2
    lift: float = 0.3
    epsilon: float = 0.3
    coupling: float = 12.0
    seed: int = 0

    def __post_init__(self) -> None:
        given = self.elements
        members = tuple(given) if isinstance(given, Iterable) else (given,)
        if not members or not all(isinstance(member, Element) for member in members):
            raise ModelError("vortices are shed by elements; give a beam, cable or pontoon first")
        checks.keep(self, elements=members)
        if not isinstance(self.current, Current):
            raise ModelError(f"{self} was given {self.current!r}; give a Current")
        if checks.positive(f"the Strouhal number of {self}", self.strouhal) > 1:
            raise ModelError(f"the Strouhal number is {self.strouhal:g}; a cylinder has about 0.2")
        checks.positive(f"the lift of {self}", self.lift)
        checks.positive(f"epsilon of {self}", self.epsilon)
        checks.non_negative(f"the coupling of {self}", self.coupling)
        checks.whole(f"the seed of {self}", self.seed, 0)

    @classmethod
    def bind(cls, loads: Sequence["VortexShedding"], mesh: Mesh) -> Action:
        return _Shedding(loads, mesh)

    def __repr__(self) -> str:
        first, *others = self.elements
        return f"the vortex shedding from {first}" + f" and {len(others)} more" * bool(others)


class _Wakes:
    """The oscillators of one load, stepped by central differences with implicit damping.

    A step's q then needs only the step before, so the solver need not iterate on the lift.
    """

    def __init__(self, load: VortexShedding, mesh: Mesh, slots: Indices, u: Array, dt: float):
        self._load, self._dt, current = load, dt, load.current
        exposed = Exposed(mesh, u, [current])
        sites, wet = exposed.sites, _wet_strips(load, exposed)
        across = np.cross(sites.axis[wet], current.direction)
        normal = np.linalg.norm(across, axis=1)
        speed = np.abs(current.speed_at(sites.height[wet])) * normal
        if speed.max() < 1e-9:
            raise ModelError(f"{load} has no flow across it; check the current's speed and heading")
        across /= np.maximum(normal, 1e-12)[:, None]
        length, diameter = 2 * sites.size[wet].T
        rows = (3 * wet[:, None] + np.arange(3)).ravel()
        layout = across.ravel(), rows, 3 * np.arange(len(wet) + 1)
        lifts = sparse.csr_array(layout, shape=(len(wet), 3 * len(sites))) @ sites.pattern[:, slots]

        area = diameter * length * exposed.shares[wet]
        full_lift = sea_of(mesh)[0].density * area * speed**2 * load.lift / 4
        self._to_slots = sparse.csr_array(lifts.T @ sparse.diags_array(full_lift))
        self._forcing = sparse.csr_array(sparse.diags_array(load.coupling / diameter) @ lifts)
        self._omega = 2 * np.pi * load.strouhal * speed / diameter
        period = 2 * np.pi / self._omega.max()
        if dt > period / 4:
            raise ModelError(
                f"dt = {dt:g} s cannot follow {load}, whose period is {period:.2g} s; "
                f"use {period / 30:.2g} s or less"
            )
        signals.check_step(dt, period, load)
        self._q = np.random.default_rng(load.seed).uniform(*_FIRST_WAKE, len(wet))
        self._rate = np.zeros(len(wet))  # half a step behind q
        self.lift = self._lift(0.0)

    def advance(self, time: float, acceleration: Array) -> None:
        """Take the `acceleration` of the slots at `time`, and make `lift` that of the next step."""
        q, omega = self._q, self._omega * self._strength(time)
        push = self._forcing @ acceleration - omega**2 * q
        if time == 0:
            self._rate = self._dt / 2 * push
        else:
            braking = self._dt / 2 * self._load.epsilon * omega * (q**2 - 1)
            self._rate = ((1 - braking) * self._rate + self._dt * push) / (1 + braking)
        self._q = q + self._dt * self._rate
        self.lift = self._lift(time + self._dt)

    def _strength(self, time: float) -> float:
        current = self._load.current
        return 1.0 if time >= current.ramp else float(current.strength(np.array(time)))

    def _lift(self, time: float) -> Array:
        return self._strength(time) ** 2 * (self._to_slots @ self._q)


class _Shedding(Action):
    """One channel for each slot of the shedding elements. The mean lift is zero."""

    follows_motion = True

    def __init__(self, loads: Sequence[VortexShedding], mesh: Mesh):
        sea_of(mesh)
        members = [member for load in loads for member in load.elements]
        slots = [mesh.slots(*mesh.locate(member)).ravel() for member in members]
        keys = [member.key for member in members]
        if len(set(keys)) < len(keys):
            twice = next(member for member in members if keys.count(member.key) > 1)
            raise ModelError(f"{twice} sheds vortices twice over; list it once")
        self._loads, self._mesh, self._slots = loads, mesh, np.concatenate(slots)
        self._dofs = mesh.slot_dofs[self._slots]
        super().__init__(unit_pattern(mesh, self._slots))

    def harmonic(self, omega: float, u: Array) -> Array:
        raise ModelError(f"{self._loads[0]} finds its own frequency; use solvers.newmark")

    def start(self, dt: float, steps: int, u: Array) -> None:
        self._wakes = [_Wakes(load, self._mesh, self._slots, u, dt) for load in self._loads]
        self._lift = np.sum([wakes.lift for wakes in self._wakes], axis=0)

    def feedback(self, time: float, motion: Motion) -> Array:
        return self._lift

    def commit(self, time: float, motion: Motion) -> None:
        acceleration = motion.a.ravel()[self._dofs]
        for wakes in self._wakes:
            wakes.advance(time, acceleration)
        self._lift = sum((wakes.lift for wakes in self._wakes[1:]), self._wakes[0].lift)


def _wet_strips(load: VortexShedding, exposed: Exposed) -> Indices:
    """The sites that stand for strips of the load's cylinders in open water."""
    sites, keys = exposed.sites, {member.key for member in load.elements}
    radius, clearance = sites.size[:, 1], sites.points[:, 2] + sea_of(exposed.mesh)[0].depth
    grounded = sites.cable & (clearance < radius)
    own = np.array([owner.key in keys for owner in sites.owner], dtype=bool)
    wet = np.flatnonzero(own & (radius > 0) & (exposed.shares > 0) & ~grounded)
    if not len(wet):
        raise ModelError(
            f"{load} finds no cylinder under water; give a member a diameter, or a pontoon a "
            "Cylinder, and hydro= with some drag or inertia"
        )
    return wet
