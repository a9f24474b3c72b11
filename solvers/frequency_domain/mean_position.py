"""The mean position of a structure in a sea state, about which its spectra are found."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.action import Action, Load, unit_pattern
from fem.assembly.linearisation import Linearisation
from fem.assembly.mesh import Mesh
from fem.errors import ConvergenceError, MechanismError, muted
from fem.loading import Loading
from fem.loads.applied import Combination, flatten
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices, unit_vectors
from fem.results.state import State
from fem.sea.environment.sea_state import Directions
from fem.sea.steady import Current, Wind
from fem.sea.wave_loads import WaveLoads
from fem.storage.records import named, register
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness
from solvers.frequency_domain.rao import Fluids
from solvers.frequency_domain.resolution import Gauges
from solvers.frequency_domain.wave_sweep import Sweep
from solvers.statics.configuration import flows_in, linearise_whole
from solvers.statics.equilibrium import find_equilibrium
from solvers.statics.static import solve_linear

_STRETCH = 1.2  # of the highest frequency that load points are placed for, which they still serve
_LINEAR = 0.01  # of a shift; a linear estimate that is closer leaves the matrices as they are


@dataclass(frozen=True, eq=False)
class _SlotForces(Load):
    """Constant `forces` (slots,), which were found in the position of `base`."""

    forces: Array
    base: Linearisation

    @classmethod
    def bind(cls, loads: Sequence[Any], mesh: Mesh) -> Action:
        forces, base = np.sum([load.forces for load in loads], axis=0), loads[0].base
        if base.system.size and base.stability().singular:
            return _WithoutTorque(forces, base)
        return _Constant(sparse.csc_array(forces[:, None]))


class _Constant(Action):
    def static(self, u: Array) -> Array:
        return np.ones(1)


class _WithoutTorque(Action):
    """Constant `forces` whose moments gain no torque on a part that is free to spin.

    The moments of drag stay square to a can on a chain as it tilts. About fixed axes they would
    spin it, and there would be no equilibrium.
    """

    def __init__(self, forces: Array, base: Linearisation) -> None:
        mesh = base.system.mesh
        neutral = base.system.dofs.expand(base.shape, base.stability().motion)
        spins = np.linalg.norm(neutral[:, 3:], axis=1)
        spinning = spins > 1e-3 * max(spins.max(), np.abs(neutral[:, :3]).max() / mesh.extent)
        first = np.flatnonzero((mesh.slot_dofs % 6 == 3) & spinning[mesh.slot_dofs // 6])
        slots = first[:, None] + np.arange(3)
        super().__init__(
            sparse.hstack([sparse.csc_array(forces[:, None]), unit_pattern(mesh, slots)], "csc")
        )
        self._nodes, self._moments = mesh.slot_dofs[first] // 6, forces[slots]
        self._axes = unit_vectors(neutral[self._nodes, 3:])
        turns = rotation_matrices(base.shape.u[self._nodes, 3:])
        self._own_axes = np.einsum("nji,nj->ni", turns, self._axes)
        self.follows_motion = bool(self._moments.any())

    def static(self, u: Array) -> Array:
        axes = np.einsum("nij,nj->ni", rotation_matrices(u[self._nodes, 3:]), self._own_axes)
        gained = ((axes - self._axes) * self._moments).sum(axis=1, keepdims=True)
        return np.append(1.0, -gained * axes)


@dataclass(frozen=True, eq=False)
class Mean:
    """The mean loads on a structure. Calling it gives their static state.

    Attributes
    ----------
    about : the linearisation, which is that state or close to it if it `follows` the loads.
    loads : if it does, all that are described; otherwise those that `about` lacks.
    flows : those that `about` is under besides.
    drag : (slots,) what the waves add to the mean drag, if anything.
    """

    about: Linearisation
    follows: bool
    loads: Sequence[Any]
    flows: Sequence[Load] = ()
    drag: Array | None = None

    def __call__(self) -> State:
        return self._state

    @cached_property
    def _state(self) -> State:
        base = self.about
        loads = [*self.loads, *(() if self.drag is None else [_SlotForces(self.drag, base)])]
        with muted():  # `spectral` gives the warnings, once for all sea states
            loading = Loading(base.system, loads, nonlinear=self.follows)
            if self.follows:
                state = _equilibrium(loading, base)
            else:
                state = solve_linear(base, base.stability(), loading)
        factors: dict[Load, float] = dict.fromkeys(self.flows, 1.0)
        for factor, load in flatten(self.loads):
            if flows_in([load]):
                factors[load] = factors.get(load, 0.0) + factor
        state.flows = tuple(flow for flow, factor in factors.items() if factor)
        return state

    def under(self, drift: Load) -> "Mean":
        """This under the mean `drift` of a sea, in place of any other that `about` is under."""
        if drift in self.flows:
            return self
        others = [(-1.0, flow) for flow in self.flows if type(flow) is type(drift)]
        taken = [Combination(*others)] if others else []
        return replace(self, loads=[*self.loads, drift, *taken])


def _equilibrium(loading: Loading, near: Linearisation) -> State:
    try:
        return find_equilibrium(loading, near.shape)
    except (ConvergenceError, MechanismError) as error:
        raise type(error)(
            f"under the mean loads of the waves, {error}; or give about=solvers.static(model), "
            "which leaves their offset out"
        ) from None


class Position:
    """A structure that is linearised in one place, which several sea states may share.

    `resolved` is as for `Fluids`.
    """

    def __init__(
        self,
        harmonic: DynamicStiffness,
        steady: list[Current | Wind],
        resolved: tuple[float, float],
    ) -> None:
        self.harmonic, self._steady, self._resolved = harmonic, steady, resolved
        self.fluids, self.gauges = Fluids(harmonic, steady, resolved), Gauges(harmonic.base)
        self._sweeps: dict[Hashable, tuple[int, Sweep[WaveLoads]]] = {}

    def resolve(self, resolved: tuple[float, float]) -> None:
        """Take new `fluids`, if these waves need other load points."""
        if resolved[1] > _STRETCH * self._resolved[1]:
            with muted():
                fluids, self._resolved = Fluids(self.harmonic, self._steady, resolved), resolved
            if not np.array_equal(fluids.sites.places, self.fluids.sites.places):
                self.fluids, self._sweeps = fluids, {}

    def sweep(self, omega: Array, waves: Directions) -> Sweep[WaveLoads]:
        """As `Fluids.sweep`; the last one is kept for each kind of wave system."""
        kind = waves.system._kind, waves.heading
        count, last = self._sweeps.get(kind, (0, None))
        if (
            last is None
            or count != len(waves.shares)
            or not np.array_equal(last.source.omega, omega)
        ):
            last = self.fluids.sweep(omega, waves)
            self._sweeps[kind] = len(waves.shares), last
        return last

    def moved(self, mean: Mean, gained: Array | None = None) -> "Position":
        """The position under `mean`. It is this one if that does not follow the loads, or if the
        structure has `gained` only these forces (slots,) and yields linearly to them."""
        base, harmonic = self.harmonic.base, self.harmonic
        dofs = base.system.dofs
        if not (mean.follows and base.system.size):
            return self
        if gained is not None and not base.stability().singular:
            shift = (mean().displacement() - base.displacement)[:, :3]
            linear = base.stability().factor.solve(dofs.reduce(base.shape, gained)[dofs.free])
            error = np.abs(shift - dofs.expand(base.shape, linear)[:, :3]).max()
            if error <= _LINEAR * np.abs(shift).max() + 1e-7 * base.system.mesh.extent:
                return self
        with muted():
            there = linearise_whole(base.system, mean(), self._steady)
            moved = DynamicStiffness(there, harmonic.damping, harmonic.modes)
            return Position(moved, self._steady, self._resolved)


_FIELDS = ("about", "follows", "loads", "flows", "drag")
register("solvers:mean", Mean, lambda own: named(own, _FIELDS), Mean)
