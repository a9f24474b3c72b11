"""How water and wind act on a slender member: its Morison coefficients and marine growth."""

import math
from dataclasses import dataclass

from fem import checks
from fem.errors import ModelError


@dataclass(frozen=True)
class MarineGrowth:
    """A layer of growth between two levels. It adds mass and diameter, and no stiffness.

    A model without a `Sea` has none of its mass, so keep the sea to lift a fouled structure.

    Parameters
    ----------
    thickness : m, added to the radius.
    density : kg/m³.
    bottom, top : z (m) of the ends of the layer, on the structure as drawn. A beam with a
        `length` counts as lying on the catenary of its whole line in still water.
    """

    thickness: float
    density: float = 1100.0
    bottom: float = -math.inf
    top: float = 0.0

    def __post_init__(self) -> None:
        checks.non_negative("the thickness of marine growth", self.thickness)
        checks.positive("the density of marine growth", self.density)
        if self.bottom != -math.inf:
            checks.finite("the bottom of marine growth", self.bottom)
        if checks.finite("the top of marine growth", self.top) <= self.bottom:
            raise ModelError(
                f"marine growth has its top (z = {self.top:g} m) under its bottom "
                f"(z = {self.bottom:g} m); z points up, so levels under water are negative"
            )


@dataclass(frozen=True, kw_only=True)
class Morison:
    """The `hydro=` of a beam or cable, which the water sees as a cylinder of diameter D.

    With A = πD²/4, the water's velocity u and the member's velocity v, the force per metre is

        across:  ρ A (Cm u̇ − Ca v̇) + ½ ρ Cd D |u − v| (u − v)
        along:   ρ A (Cm u̇ − Ca v̇) + ½ ρ Cd πD |u − v| (u − v), with the axial coefficients.

    Parameters
    ----------
    diameter : D (m), before growth; None takes the section's outer diameter.
    added_mass, axial_added_mass : Ca.
    drag, axial_drag : Cd.
    inertia, axial_inertia : Cm; None takes 1 + Ca. `axial_inertia=0` loads the member only
        across its axis, as is usual for jackets, but cannot make a floating frame ride a wave.
    diffraction : scale and delay the inertia load across the member as MacCamy and Fuchs found
        for an upright cylinder. Use it where D exceeds a fifth of the wavelength.
    wind_drag : Cd on D above the water.
    flooded : the bore of a tube is full of sea water up to the surface outside it. That water
        moves with the tube in every direction, as between closed ends.
    open_ended : the flood water slides along the bore, as in a hung-off riser or a pile on a
        crane. Along the axis it then adds no mass, and the waves' pressure acts on the wall alone.
    growth : one `MarineGrowth` or several; layers that overlap add up.
    load_only : leave the added mass out of the mass matrix, and keep it in the wave load.
    """

    diameter: float | None = None
    added_mass: float = 1.0
    drag: float = 1.0
    inertia: float | None = None
    axial_added_mass: float = 0.0
    axial_drag: float = 0.0
    axial_inertia: float | None = None
    diffraction: bool = False
    wind_drag: float = 0.7
    flooded: bool = False
    growth: MarineGrowth | tuple[MarineGrowth, ...] | None = None
    load_only: bool = False
    open_ended: bool = False

    def __post_init__(self) -> None:
        for name in ("added_mass", "drag", "axial_added_mass", "axial_drag", "wind_drag"):
            checks.non_negative(f"Morison's {name}", getattr(self, name))
        for name in ("diameter", "inertia", "axial_inertia"):
            if getattr(self, name) is not None:
                checks.non_negative(f"Morison's {name}", getattr(self, name))
        if isinstance(self.growth, list):
            checks.keep(self, growth=tuple(self.growth))
        if not all(isinstance(layer, MarineGrowth) for layer in self.layers):
            raise ModelError(f"growth is {self.growth!r}; give a MarineGrowth or a list of them")
        if self.diameter == 0 and (self.flooded or self.layers):
            raise ModelError("a member of diameter 0 cannot be flooded or carry marine growth")
        if self.open_ended and not self.flooded:
            raise ModelError("an open-ended tube fills with water; give flooded=True too")

    @classmethod
    def none(cls) -> "Morison":
        """A member that water and wind ignore: no buoyancy, added mass or load."""
        return cls(diameter=0.0)

    @property
    def layers(self) -> tuple[MarineGrowth, ...]:
        """The marine growth, always as a tuple."""
        if self.growth is None:
            return ()
        return self.growth if isinstance(self.growth, tuple) else (self.growth,)
