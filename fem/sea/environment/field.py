"""One description of waves, current and wind, for every analysis."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fem.errors import ModelError
from fem.numerics.arrays import Array
from fem.sea.environment.airy import Components, wavenumber
from fem.sea.environment.local_gains import Variation
from fem.sea.environment.sea_state import SeaState
from fem.sea.environment.synthesis import FrequencySet
from fem.water import GRAVITY, Sea

SPLASH_ZONE = "splash zone"
"""The `stretching` of waves that is Wheeler's near the surface, and leaves deep water linear."""


class SpeedProfile(NamedTuple):
    """A speed that is linear between `speeds` (m/s) at ascending `depths` (m) under the surface.

    With a `roughness` z₀ (m) it is instead the first speed times ln(z/z₀), z being the height.
    """

    depths: Array
    speeds: Array
    roughness: float = 0.0


class SteadyFlow(ABC):
    """A current or a wind: a horizontal flow whose speed varies with height."""

    speed: Any
    ramp: float
    relative_drag: bool

    @property
    @abstractmethod
    def direction(self) -> Array:
        """The unit vector of travel, (3,)."""

    @property
    @abstractmethod
    def kinks(self) -> Array:
        """Heights (m) above the still surface, between which the profile is close to a parabola."""

    @abstractmethod
    def speed_at(self, height: Array) -> Array:
        """Return the speed (m/s) at a `height` (m) above the still surface."""

    @abstractmethod
    def strength(self, times: Array) -> Array:
        """Return the share of the flow, 0 to 1, that the ramp lets act at `times` (s)."""

    def _profile(self) -> SpeedProfile:
        """`speed_at` as compiled code takes it: by default a fine table, for a user's own law."""
        sizes = np.geomspace(1e-3, 12_000, 3000)
        depths = np.unique(np.concatenate([-sizes, sizes, -self.kinks]))
        depths = depths[depths < 0] if self._air_density else np.append(0.0, depths[depths > 0])
        return SpeedProfile(depths, self.speed_at(-depths))

    @property
    def _blockage(self) -> float:
        """The share of the speed that reaches the structure."""
        return 1.0

    @property
    def _stretching(self) -> str | None:
        """How the profile follows the surface of waves, if it does."""
        return None

    @property
    def _air_density(self) -> float:
        """kg/m³ of a wind, and zero for a current."""
        return 0.0


class WaveFlow(ABC):
    """Waves, as a sum of sinusoids."""

    ramp: float
    relative_drag: bool
    stretching: bool | str
    doppler: bool
    kinematics_factor: float
    _currents: Sequence[SteadyFlow] = ()

    def _on(self, currents: Sequence[SteadyFlow]) -> Self:
        """These waves as they run on `currents`, which matters if they have a Doppler shift."""
        if not self.doppler:
            return self
        carried = copy.copy(self)
        object.__setattr__(carried, "_currents", tuple(currents))
        return carried

    def _split(self) -> Sequence[Self]:
        """These waves as one flow for each of their wave systems."""
        return [self]

    def _variation(self) -> Variation | None:
        """How the `components` differ from place to place, if they do."""
        return None

    @abstractmethod
    def components(self, sea: Sea, gravity: float) -> Components:
        """Return the sinusoids that make up the waves in this `sea`."""

    @abstractmethod
    def check(self, sea: Sea, gravity: float) -> None:
        """Warn if the waves cannot exist in this `sea`."""

    @property
    @abstractmethod
    def periods(self) -> tuple[float, float, float]:
        """The shortest period that matters, the dominant one and the longest, s."""

    @property
    @abstractmethod
    def reach(self) -> float:
        """A bound on the elevation, m."""

    @abstractmethod
    def train(self, components: Components) -> FrequencySet:
        """Return the timing of these waves' `components`."""

    @abstractmethod
    def _swept(self, omega: Array, sea: Sea, gravity: float) -> Components:
        """Return these waves once at each `omega` (rad/s), for a steady state."""

    @property
    def _steep(self) -> bool:
        """Whether their kinematics hold up to the true surface."""
        return False

    def _reach(self, sea: Sea, gravity: float) -> float:
        """`reach` in this `sea`."""
        return self.reach

    def _wavenumbers(self, sea: Sea, gravity: float) -> Array:
        """(3,) rad/m, those of the `periods`."""
        return wavenumber(2 * np.pi / np.array(self.periods), sea.depth + sea.tide, gravity)

    def _check_design_use(self, sea: Sea, gravity: float) -> None:  # noqa: B027
        """Warn if their theory understates the load on a frame that stands through the surface."""

    @property
    def _spectrum(self) -> SeaState | None:
        """The sea state that irregular waves are drawn from."""
        return None


@dataclass(frozen=True, eq=False)
class FlowField:
    """The motion of the water or, with an `air_density` in kg/m³, of the air.

    Attributes
    ----------
    sea, gravity : the still water, if there is any, and the model's gravity.
    steady : the currents, or the winds.
    waves : they move the water, and set the level at which the air begins.
    """

    sea: Sea | None
    gravity: float
    steady: Sequence[SteadyFlow] = ()
    waves: Sequence[WaveFlow] = ()
    air_density: float = 0.0

    def __post_init__(self) -> None:
        if self.sea is None and (self.waves or not self.air_density):
            raise ModelError(
                "waves and current need water; make the model with Model(sea=Sea(...))"
            )
        if len(self.waves) > 1 and self.steep:
            raise ModelError(
                "a wave of order 5 or 'stream' cannot be added to other waves, since its theory "
                "is not linear; make it a load case of its own"
            )

    @classmethod
    def of(cls, flows: Sequence[Any], sea: Sea | None, gravity: float) -> "FlowField":
        """The field of currents and waves, or that of winds and of any waves under them."""
        steady = [flow for flow in flows if isinstance(flow, SteadyFlow)]
        if len(densities := {flow._air_density for flow in steady} or {0.0}) > 1:
            raise ModelError("winds that act together differ in the air's density; give them one")
        currents = [flow for flow in steady if not flow._air_density]
        waves = [own._on(currents) for w in flows if isinstance(w, WaveFlow) for own in w._split()]
        return cls(sea, gravity, steady, waves, densities.pop())

    @property
    def water(self) -> tuple[Sea, float]:
        """The sea, and the gravity of its waves: a model without weight still has them."""
        return self.sea or Sea(), self.gravity or GRAVITY

    @property
    def density(self) -> float:
        """Of the fluid, kg/m³."""
        return self.air_density or self.water[0].density

    @property
    def relative_drag(self) -> bool:
        """Whether drag acts on the velocity relative to the structure."""
        moving = [*self.steady, *(() if self.air_density else self.waves)]
        return all(flow.relative_drag for flow in moving)  # type: ignore[attr-defined]

    @cached_property
    def reach(self) -> float:
        """A bound on the elevation, m."""
        return sum(waves._reach(*self.water) for waves in self.waves)

    @property
    def steep(self) -> bool:
        """Whether the kinematics hold up to the true surface."""
        return any(waves._steep for waves in self.waves)

    @property
    def stretching(self) -> bool:
        """Whether they are stretched to it instead, by Wheeler's method."""
        return any(waves.stretching for waves in self.waves) and not self.steep

    @property
    def stretched_depth(self) -> float:
        """m under the still surface, from where down they are not stretched."""
        if not self.stretching:
            return 0.0
        confined = all(waves.stretching == SPLASH_ZONE for waves in self.waves if waves.stretching)
        return 2 * self.reach if confined else np.inf

    def stretched_share(self, heights: Array) -> Array:
        """The share of η by which points at these `heights` (m) above still water are stretched.

        It is whole wherever a trough may come, and falls evenly to none at the `stretched_depth`.
        Further down Wheeler's method would add terms of second order that the true flow lacks.
        """
        if not self.stretched_depth:
            return np.zeros(len(heights))
        return np.clip(2 + 2 * heights / self.stretched_depth, 0.0, 1.0)

    @property
    def to_surface(self) -> bool:
        """Whether the loads on all members reach the moving surface."""
        return self.steep or self.stretching

    @property
    def stretches_current(self) -> bool:
        """Whether the profile of a current follows the surface."""
        return bool(self.waves) and any(flow._stretching for flow in self.steady)

    @property
    def kinks(self) -> Array:
        return np.concatenate([np.empty(0), *(flow.kinks for flow in self.steady)])

    @cached_property
    def wavenumbers(self) -> Array:
        """(waves, 3) rad/m, of each one's `periods`."""
        return np.reshape([waves._wavenumbers(*self.water) for waves in self.waves], (-1, 3))

    @cached_property
    def parts(self) -> list[Components]:
        """The components of each of the `waves`."""
        return [waves.components(*self.water) for waves in self.waves]

    @cached_property
    def components(self) -> Components:
        """All `parts`, side by side."""
        return Components.join(self.parts or [Components.airy([], 0.0, 0.0, *self.water)])

    @cached_property
    def variation(self) -> Variation | None:
        """How the `components` differ from place to place, if they do."""
        counts = [len(part.omega) for part in self.parts]
        return Variation.joined([waves._variation() for waves in self.waves], counts)

    def gains(self, places: Array) -> Array | float:
        """(p, n) the factors on the `components` at `places` (p, 2 or 3)."""
        return 1.0 if self.variation is None else self.variation.gains(places[:, :2])

    @property
    def tails(self) -> Array:
        """(n,) true for the `components` of a spectrum, which may be cut off where a table ends."""
        irregular = np.array([waves._spectrum is not None for waves in self.waves], bool)
        return np.repeat(irregular, [len(part.omega) for part in self.parts])

    @property
    def bound(self) -> Array:
        """Which `components` are higher harmonics of a regular wave, and so no free waves."""
        later = np.concatenate([np.empty(0, int), *(np.arange(len(p.omega)) for p in self.parts)])
        return (later > 0) & ~self.tails

    def stream(self, z: Array, time: float = np.inf) -> Array:
        """Return the (p, 3) steady velocity at the (p,) levels `z`, ramped as at `time` (s)."""
        velocity, height = np.zeros((len(z), 3)), z - self.water[0].tide
        for flow in self.steady:
            strength = flow.strength(np.array(time)) if time < flow.ramp else 1.0
            velocity += flow.speed_at(height)[:, None] * (
                strength * flow._blockage * flow.direction
            )
        return velocity
