"""What regular and irregular waves share: their options, and their kinematics at a point."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.sea.environment.airy import Components
from fem.sea.environment.doppler import shifted_wavenumber
from fem.sea.environment.field import SPLASH_ZONE, SteadyFlow, WaveFlow
from fem.sea.environment.steep import bernoulli_pressure
from fem.sea.environment.synthesis import Series
from fem.sea.flow import Flow
from fem.water import GRAVITY, Sea


@dataclass(frozen=True, kw_only=True)
class Waves(Flow, WaveFlow):
    """What regular and irregular waves share. `RegularWave` describes the options.

    The methods that give the kinematics take the `current`, or a list of them, of waves with
    `doppler`. It sets their length, and is not added to their velocity.
    """

    stretching: bool | str = False
    doppler: bool = False
    kinematics_factor: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.stretching, str):
            checks.one_of("the waves' stretching", self.stretching, (False, True, SPLASH_ZONE))
        if checks.positive("the kinematics factor", self.kinematics_factor) > 1:
            raise ModelError(
                f"the kinematics factor is {self.kinematics_factor:g}; give at most 1, such as "
                "0.88, and a load factor in a Combination"
            )

    @property
    def _design_crest(self) -> float:
        """m, the amplitude under which a code check takes the pressure on a tube."""
        return self.reach

    def elevation(
        self,
        times: ArrayLike,
        point: ArrayLike = (0, 0),
        *,
        sea: Sea,
        gravity: float = GRAVITY,
        current: Any = None,
    ) -> Array:
        """Return the surface's height (m) above still water at `point` (x, y), (t,)."""
        place = checks.array("the point (x, y)", point, (2,))[None]
        waves = self._checked(sea, gravity, current)
        return self._history(waves, waves.elevation * waves.phase(place), place, times)[:, 0]

    def velocity(
        self,
        times: ArrayLike,
        point: ArrayLike,
        *,
        sea: Sea,
        gravity: float = GRAVITY,
        current: Any = None,
    ) -> Array:
        """Return the water's velocity (m/s) at `point` (x, y, z), unstretched, (t, 3).

        A steep wave gives its kinematics up to its crest, and zero while the point is dry.
        """
        waves = self._checked(sea, gravity, current)
        place, wet = self._submerged(waves, point, times)
        return self._history(waves, waves.velocity(place)[0], place, times) * wet

    def acceleration(
        self,
        times: ArrayLike,
        point: ArrayLike,
        *,
        sea: Sea,
        gravity: float = GRAVITY,
        current: Any = None,
    ) -> Array:
        """Return the water's local acceleration (m/s²) at `point`, unstretched, (t, 3).

        With `doppler` it is that at a point which drifts with the current.
        """
        waves = self._checked(sea, gravity, current)
        place, wet = self._submerged(waves, point, times)
        rates = 1j * waves.intrinsic * waves.velocity(place)[0]
        return self._history(waves, rates, place, times) * wet

    def pressure(
        self,
        times: ArrayLike,
        point: ArrayLike,
        *,
        sea: Sea,
        gravity: float = GRAVITY,
        current: Any = None,
    ) -> Array:
        """Return the oscillating part of the pressure (Pa) at `point`, unstretched, (t,).

        For a steep wave it is all that differs from ρg times the depth under still water.
        """
        waves = self._checked(sea, gravity, current)
        place, wet = self._submerged(waves, point, times)
        pressure = self._history(waves, waves.pressure(place), place, times)[:, 0]
        if self._steep:
            whole = replace(waves, horizontal=np.ones(len(waves.omega))).velocity(place)[0]
            velocity = Series(self.train(waves).unramped(), whole)(_instants(times))
            rest = bernoulli_pressure(waves, velocity)
            pressure += rest * self.strength(_instants(times)) ** 2
        return pressure * wet[:, 0]

    def _checked(self, sea: Sea, gravity: float, current: Any) -> Components:
        if self.doppler and current is None:
            raise ModelError(
                "the length of waves with doppler=True needs the current; give current="
            )
        currents = []
        if current is not None:
            currents = list(current) if np.iterable(current) else [current]
        if not all(isinstance(flow, SteadyFlow) and not flow._air_density for flow in currents):
            raise ModelError(f"current is {current!r}; give a Current, or a list of them")
        carried = self._on(currents)
        carried.check(sea, gravity)
        return carried.components(sea, gravity)

    def _history(self, waves: Components, rows: Array, place: Array, times: ArrayLike) -> Array:
        if (variation := self._variation()) is not None:
            rows = rows * variation.gains(place[:, :2])
        return Series(self.train(waves), rows)(_instants(times))

    def _submerged(
        self, waves: Components, point: ArrayLike, times: ArrayLike
    ) -> tuple[Array, Array]:
        """The `point` as (1, 3), and (t, 1) whether it has the kinematics of the water."""
        place, sea = checks.array("the point (x, y, z)", point, (3,))[None], waves.sea
        z, top = place[0, 2], sea.tide + waves.ceiling.max()
        if not -sea.depth <= z <= top + 1e-3 * self.reach * self._steep:
            name = "crest" if self._steep else "still surface"
            raise ModelError(
                f"z = {z:g} m is out of the water; give a level between the seabed "
                f"({-sea.depth:g} m) and the {name} ({top:g} m)"
            )
        if not self._steep:
            return place, np.ones((1, 1))
        surface = self._history(waves, waves.elevation * waves.phase(place), place, times)
        return place, z - sea.tide < surface + 1e-3 * self.reach

    def _free(
        self,
        omega: ArrayLike,
        heading: ArrayLike,
        amplitude: ArrayLike,
        sea: Sea,
        gravity: float,
        k: float | None = None,
    ) -> Components:
        """`Components.airy` with the factor and the Doppler shift of these waves."""
        waves = Components.airy(omega, heading, amplitude, sea, gravity, k)
        waves = replace(waves, horizontal=waves.horizontal * self.kinematics_factor)
        if not self._currents:
            return waves
        return waves.with_wavenumber(self._shifted(waves.omega, waves.heading, sea, gravity))

    def _shifted(self, omega: Array, heading: ArrayLike, sea: Sea, gravity: float) -> Array:
        angles = np.broadcast_to(heading, omega.shape)
        return shifted_wavenumber(omega, angles, self._currents, sea.depth + sea.tide, gravity)

    def _wavenumbers(self, sea: Sea, gravity: float) -> Array:
        still = super()._wavenumbers(sea, gravity)
        if not self._currents:
            return still
        k = self._shifted(
            2 * np.pi / np.array(self.periods), math.radians(self.heading_deg), sea, gravity
        )
        return np.where(np.isnan(k), 4 * still, k)  # a deep wave is stopped at a quarter its length

    def _require_passage(self, omega: ArrayLike, sea: Sea, gravity: float) -> None:
        """Refuse waves of these rad/s that cannot run against the current."""
        if self._currents:
            rates = np.atleast_1d(omega)
            k = self._shifted(rates, math.radians(self.heading_deg), sea, gravity)
            if np.isnan(k).any():
                stopped = rates[np.isnan(k)].min()
                raise ModelError(
                    f"the current stops waves with a period of {2 * math.pi / stopped:.3g} s that "
                    f"head for {self.heading_deg:g}°, since their energy travels more slowly than "
                    "it; check the speed and both headings, or leave out doppler=True"
                )


def _instants(times: ArrayLike) -> Array:
    return checks.array("times", np.atleast_1d(times), (-1,))


def design_crests(flows: Iterable[object]) -> list[tuple[float, float]]:
    """The amplitude in m and the period in s of each of the `Waves` among `flows`."""
    waves = (flow for flow in flows if isinstance(flow, Waves))
    return [(float(wave._design_crest), float(wave.periods[1])) for wave in waves]
