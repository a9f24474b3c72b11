"""Cross-sections of beams, bars and cables."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

from fem import checks
from fem.errors import ModelError, warn


@dataclass(frozen=True)
class Section:
    """A cross-section in its principal axes. A cable or bar needs only the area.

    Parameters
    ----------
    area : m².
    Iy, Iz : second moments about the member's y and z axes, m⁴. With the default axes, `Iy`
        resists the vertical bending of a horizontal member.
    J : torsion constant, m⁴.
    shear_area_y, shear_area_z : m², for Timoshenko beams; round sections supply their own.
    Ip : the polar moment for the inertia in torsion, m⁴; by default Iy + Iz.
    Wy, Wz : elastic section moduli, m³, for stresses.
    diameter, wall : m; set by `tube` and `rod`, they mark a section as round.
    """

    area: float
    Iy: float | None = None
    Iz: float | None = None
    J: float | None = None
    _: KW_ONLY
    shear_area_y: float | None = None
    shear_area_z: float | None = None
    Ip: float | None = None
    Wy: float | None = None
    Wz: float | None = None
    diameter: float | None = None
    wall: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None or name == "area":
                checks.positive(f"the section's {name}", value)

    @staticmethod
    def tube(diameter: float, wall: float) -> "Section":
        """A circular tube of outer `diameter` and `wall` thickness, both in m."""
        diameter = checks.positive("the tube's diameter", diameter)
        wall = checks.positive("the tube's wall", wall)
        if 2 * wall > diameter:
            raise ModelError(
                f"a wall of {wall:g} m does not fit in a tube of {diameter:g} m diameter; "
                "give the outer diameter first, and both in m"
            )
        if diameter >= 100:
            warn(f"a diameter of {diameter:g} looks like mm; give it in m")
        return _round(diameter, wall)

    @staticmethod
    def rod(diameter: float) -> "Section":
        """A solid round bar; `diameter` in m."""
        return Section.tube(diameter, checks.positive("the rod's diameter", diameter) / 2)

    def towards(self, other: "Section", fraction: float) -> "Section":
        """The section `fraction` (0 to 1) of the way along a taper to `other`.

        Round sections vary linearly in diameter and wall, others in each property.
        """
        mine, theirs = vars(self), vars(other)
        blend = {
            name: value + fraction * (theirs[name] - value)
            for name, value in mine.items()
            if value is not None and theirs[name] is not None
        }
        if "diameter" in blend and "wall" in blend:
            return _round(blend["diameter"], blend["wall"])
        return Section(**blend)

    def shear_areas(self, poisson: float) -> tuple[float, float] | None:
        """Shear areas along y and z in m², or None if they are unknown.

        Round sections use Hutchinson's shear coefficient for a hollow circle, as SubDyn does.
        """
        if self.shear_area_y is not None and self.shear_area_z is not None:
            return self.shear_area_y, self.shear_area_z
        if self.diameter is None or self.wall is None:
            return None
        r, nu = (1 - 2 * self.wall / self.diameter) ** 2, poisson
        thick = (1 + r) ** 2 * (7 + 14 * nu + 8 * nu**2) + 4 * r * (5 + 10 * nu + 4 * nu**2)
        area = self.area * 6 * (1 + nu) ** 2 * (1 + r) ** 2 / thick
        return self.shear_area_y or area, self.shear_area_z or area


def tube_properties(diameter: Any, wall: Any) -> tuple[Any, Any, Any]:
    """Area, second moment and elastic modulus; sizes may be arrays, or complex for derivatives."""
    area = math.pi * wall * (diameter - wall)
    inertia = area * (diameter**2 + (diameter - 2 * wall) ** 2) / 16
    return area, inertia, 2 * inertia / diameter


@lru_cache(maxsize=1024)  # large frames repeat a few sizes many times
def _round(diameter: float, wall: float) -> Section:
    area, inertia, modulus = tube_properties(diameter, wall)
    return Section(
        area, inertia, inertia, 2 * inertia, Wy=modulus, Wz=modulus, diameter=diameter, wall=wall
    )
