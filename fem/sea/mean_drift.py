"""The mean drift of a sea state, as a static load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fem.assembly.action import Action, Analysis, Load, unit_pattern
from fem.assembly.force_model import ForceModel
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.sea.drift.following import following_drift
from fem.sea.drift.forms import Sinusoids
from fem.sea.drift.placed import PlacedQtf, TurnWarning, check_tables
from fem.sea.environment.field import FlowField
from fem.sea.environment.sea_state import Directions, SeaState, checked_state
from fem.sea.exposed import Exposed
from fem.sea.flow import Flow

_FREQUENCIES, _DIRECTIONS = 400, 36  # steps of 1.1 % and 5°


@dataclass(frozen=True)
class MeanDrift(Flow):
    """The steady load of a sea state on all pontoons that have a second-order table:

        F = 2 ∫∫ S(ω, β) D(ω, β) dω dβ,    D = Re Q⁻(ω, ω, β, β).

    In a nonlinear analysis it follows each body's yaw. Waves in a time history bring their own.

    Parameters
    ----------
    sea_state : a `Jonswap`, `TabulatedSpectrum`, `MixedSea` or `VaryingSea`.
    heading_deg : the direction of travel, from +x towards +y.
    ramp : s over which a time history brings the sea up. The load grows as its square.
    """

    sea_state: SeaState
    relative_drag: bool = field(default=True, init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_state(self.sea_state)

    @classmethod
    def family(cls) -> type[Flow]:
        return MeanDrift

    @classmethod
    def bind(cls, loads: Sequence[Any], mesh: Mesh) -> Action:
        return _MeanLoads(loads, mesh)

    def _quadrature(self, kinks: Array, place: Array | None) -> Array:
        """(4, n) ω, heading, amplitude and ramp of waves that have the sea's mean load at `place`
        (2,), or else that of its `density`."""
        parts = []
        for system, turn in self.sea_state._systems:
            edges = system._frequencies(_FREQUENCIES)
            edges = np.union1d(edges, np.clip(kinks, edges[0], edges[-1]))
            omega = (edges[1:] + edges[:-1]) / 2
            own = Directions(system, math.radians(self.heading_deg + turn), _DIRECTIONS)
            density, headings, shares = system.density(omega), own.headings, own.shares
            if place is not None and (gains := own.gains(place[None], omega)) is not None:
                density, shares = density * gains[0][0] ** 2, shares * gains[1][0] ** 2
            headings, which = np.unique(headings, return_inverse=True)  # the zones add up
            shares = np.bincount(which, shares) / shares.sum()
            sizes = np.sqrt(np.outer(2 * density * np.diff(edges), shares))
            columns = omega[:, None], headings, sizes, self.ramp
            parts.append(np.reshape(np.broadcast_arrays(*columns), (4, -1)))
        return np.hstack(parts)


def repeated_drift(means: Sequence[Load], flows: Sequence[Load]) -> list[tuple[MeanDrift, Any]]:
    """Each `MeanDrift` among `means` whose own sea is among the `flows`, with those waves."""

    def is_of(drift: MeanDrift, waves: Any) -> bool:
        def among(state: Any, heading: float) -> bool:
            parts = [(waves._spectrum, 0.0), *waves._spectrum._systems]
            turns = (waves.heading_deg + turn - heading for own, turn in parts if own == state)
            return any(abs(math.remainder(turn, 360)) < 1e-6 for turn in turns)

        if getattr(waves, "_spectrum", None) is None:
            return False
        state, heading = drift.sea_state, drift.heading_deg
        return among(state, heading) or all(among(s, heading + to) for s, to in state._systems)

    drifts = [load for load in means if isinstance(load, MeanDrift)]
    pairs = [(drift, next((w for w in flows if is_of(drift, w)), None)) for drift in drifts]
    return [(drift, waves) for drift, waves in pairs if waves is not None]


class _MeanLoads(Action):
    """Its channels are the six slots of each body with a mean drift."""

    def __init__(self, loads: Sequence[MeanDrift], mesh: Mesh) -> None:
        self._loads, self._mesh, self._field = loads, mesh, FlowField(mesh.sea, mesh.gravity)
        self._means = np.zeros((len(loads), 0))
        placed = self._placed(mesh.rest)
        if not placed:
            warn("MeanDrift has nothing to act on; give a pontoon second_order=read_qtf(...)")
        slots = np.array([each.slot for each in placed], int)
        super().__init__(unit_pattern(mesh, slots[:, None] + np.arange(6)))
        self._kinks = np.concatenate([np.empty(0), *(each.table.omega for each in placed)])

    def uses_pattern(self, nonlinear: bool) -> bool:
        return not nonlinear

    def static(self, u: Array) -> Array:
        return self._of_each(u).sum(axis=0)

    def harmonic(self, omega: float, u: Array) -> Array:
        raise ModelError(
            "MeanDrift does not oscillate; to work about the offset that it gives, pass "
            "about=solvers.static(model, [MeanDrift(...)])"
        )

    def history(self, times: Array) -> Array:
        return np.transpose([load.strength(times) ** 2 for load in self._loads]) @ self._means

    def force_models(self, analysis: Analysis) -> list[ForceModel]:
        if not analysis.nonlinear:
            self._means = self._of_each(analysis.u)
            return []
        placed, waves = self._placed(analysis.u), self._waves(self._loads)
        waves = waves._replace(ramp=waves.ramp * (analysis.steps > 0))
        period = max(own.tp for load in self._loads for own, _ in load.sea_state._systems)
        turned = self._check(placed, waves)
        return [*following_drift(placed, waves, period, analysis.factor, turned)]

    def _placed(self, u: Array) -> list[PlacedQtf]:
        placed = Exposed(self._mesh, u, self._field).second_order
        tables = dict.fromkeys(each.table for each in placed if each.table.kind != "sum")
        means = {table: table.mean() for table in tables}
        kept = [each for each in placed if each.table in means]
        # No waves move the body, so its added mass keeps all its quadratic loads.
        return [replace(each, table=means[each.table], munk=None) for each in kept]

    def _waves(self, loads: Sequence[MeanDrift]) -> Sinusoids:
        def at(place: Array | None) -> Array:
            return np.hstack([load._quadrature(self._kinks, place) for load in loads])

        varies = any(own._varies for load in loads for own, _ in load.sea_state._systems)
        omega, heading, size, ramp = at(None)
        return Sinusoids(
            omega=omega,
            wavenumber=np.zeros(len(omega)),  # a mean load does not depend on the phases
            heading=heading,
            amplitude=size,
            ramp=ramp,
            regular=np.zeros(len(omega), bool),
            source=np.arange(len(omega)),
            local=(lambda place: at(place)[2]) if varies else None,
        )

    def _check(self, placed: list[PlacedQtf], waves: Sinusoids) -> TurnWarning:
        return check_tables(placed, waves.heading, [load.sea_state for load in self._loads])

    def _of_each(self, u: Array) -> Array:
        """(loads, channels) at `u`."""
        placed = self._placed(u)
        self._check(placed, self._waves(self._loads))
        seas = [self._waves([load]) for load in self._loads]
        means = [
            [s.at(own.position).amplitude ** 2 @ own.mean(s.omega, s.heading) for own in placed]
            for s in seas
        ]
        return np.reshape(means, (len(seas), self.channels))
