"""Spiral ropes: build-up, axial modulus, stick-slip bending and the energy that friction takes.

The equations are those of Hendriksen (2018), appendix C, after Papailiou's model of conductors.
Under a small curvature the helical members of a rope stick and it bends as one bar; each slips
once its bending force passes the friction that the tension presses on it. A member is thus an
elastic, perfectly plastic spring, and the rope is a set of them side by side. That gives
Masing's unloading rule, and with it a real hysteresis loop, with no further assumption.
"""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError
from fem.numerics.arrays import Array, kernel


@dataclass(frozen=True)
class _Helices:
    """Equal members laid round a straight core, six more in each layer than in the last."""

    member_diameter: float
    member_area: float
    member_modulus: float
    layers: int
    lay: float

    @property
    def count(self) -> int:
        return 1 + 3 * self.layers * (self.layers + 1)

    @property
    def diameter(self) -> float:
        return (2 * self.layers + 1) * self.member_diameter

    def modulus(self, poisson: float) -> float:
        """Eq. C.1."""
        helix = math.cos(self.lay) ** 3 / (1 + poisson * math.sin(self.lay) ** 2)
        return self.member_modulus * (1 + (self.count - 1) * helix) / self.count

    @property
    def core_share(self) -> float:
        """The core's part of the tension; a helix takes cos² of its lay times this (Eq. C.3)."""
        return 1 / (1 + (self.count - 1) * math.cos(self.lay) ** 3)

    @property
    def own_stiffness(self) -> float:
        """Eq. C.8, summed."""
        one = self.member_modulus * math.pi * self.member_diameter**4 / 64
        return one * (1 + (self.count - 1) * math.cos(self.lay))

    def springs(self, friction: float) -> tuple[Array, Array]:
        """Each helix's stuck EI (Eq. C.9), and its slip moment per unit tension (C.4, 10, 11)."""
        layer = np.repeat(np.arange(1, self.layers + 1), 6 * np.arange(1, self.layers + 1))
        place = np.arange(layer.size) - 3 * layer * (layer - 1)
        sine = np.abs(np.sin(np.pi * place / (3 * layer)))
        off_axis = sine > 1e-9
        layer, sine = layer[off_axis], sine[off_axis]
        lever, cosine = layer * self.member_diameter * sine, math.cos(self.lay)
        clamping = self.core_share * cosine**2 * (1 + 2 * (self.layers - layer))
        grip = clamping * np.expm1(friction * np.arcsin(sine) * math.sin(self.lay))
        return self.member_modulus * self.member_area * lever**2 * cosine**3, grip * lever * cosine


@dataclass(frozen=True)
class SpiralRope:
    """A spiral strand of equal wires, or a spiral rope of such strands.

    In a rope the strands slip on one another and each bends as a solid bar of its own diameter;
    in a single strand the wires slip. Curvatures are in 1/m and tensions in N; both may be
    arrays, which broadcast.

    Parameters
    ----------
    wire_diameter : m.
    wire_layers, strand_layers : layers round the core of a strand and of the rope. With no
        strand layers this is a single strand.
    wire_lay_deg, strand_lay_deg : angle of the helices to the axis.
    E, poisson : of the wire, Pa and a ratio.
    friction : coefficient between the members.
    """

    wire_diameter: float
    wire_layers: int
    wire_lay_deg: float
    _: KW_ONLY
    strand_layers: int = 0
    strand_lay_deg: float = 0.0
    E: float = 195e9
    poisson: float = 0.3
    friction: float = 0.5

    def __post_init__(self) -> None:
        checks.positive("the rope's wire_diameter", self.wire_diameter)
        checks.positive("the rope's E", self.E)
        checks.non_negative("the rope's poisson", self.poisson)
        checks.positive("the rope's friction", self.friction)
        for part, layers, lay, least in (
            ("wire", self.wire_layers, self.wire_lay_deg, 1),
            ("strand", self.strand_layers, self.strand_lay_deg, 0),
        ):
            if checks.whole(f"the rope's {part}_layers", layers, least) > 100:
                raise ModelError(f"the rope has {layers} {part}_layers; count layers, not {part}s")
            if not 0 < checks.finite(f"the rope's {part}_lay_deg", lay) < 45 and layers:
                raise ModelError(
                    f"the rope's {part}_lay_deg is {lay:g}; give the angle between helix and "
                    "axis, above 0 and below 45 degrees"
                )

    @cached_property
    def _strand(self) -> _Helices:
        area, lay = math.pi * self.wire_diameter**2 / 4, math.radians(self.wire_lay_deg)
        return _Helices(self.wire_diameter, area, self.E, self.wire_layers, lay)

    @cached_property
    def _rope(self) -> _Helices:
        strand = self._strand
        return _Helices(
            strand.diameter,
            strand.count * strand.member_area,
            strand.modulus(self.poisson),
            self.strand_layers,
            math.radians(self.strand_lay_deg),
        )

    @property
    def _slipping(self) -> _Helices:
        return self._rope if self.strand_layers else self._strand

    @property
    def wires_per_strand(self) -> int:
        return self._strand.count

    @property
    def strands(self) -> int:
        return self._rope.count

    @property
    def strand_diameter(self) -> float:
        """m."""
        return self._strand.diameter

    @property
    def diameter(self) -> float:
        """Outer diameter, m."""
        return self._rope.diameter

    @property
    def area(self) -> float:
        """Steel area, m²."""
        return self.strands * self._rope.member_area

    @property
    def modulus(self) -> float:
        """Axial modulus on the steel area, Pa."""
        return self._rope.modulus(self.poisson)

    @property
    def slipped_stiffness(self) -> float:
        """EI with no friction at all, N·m²: the limit at a large curvature."""
        return self._slipping.own_stiffness

    @property
    def stuck_stiffness(self) -> float:
        """EI while nothing slips, N·m²."""
        return self.slipped_stiffness + float(self._springs[0].sum())

    def strand_force(self, tension: ArrayLike, *, helical: bool = False) -> Array:
        """Force in N in the core strand, which takes most, or in a `helical` one (Eq. C.3)."""
        lay = self._rope.lay if helical and self.strand_layers else 0.0
        return self._rope.core_share * math.cos(lay) ** 2 * _numbers("the rope's tension", tension)

    def slip_curvature(self, tension: ArrayLike) -> Array:
        """Curvature at which the first member slips, 1/m (Eq. C.2)."""
        stiffness, grip = self._springs
        return np.min(grip / stiffness) * _tension(tension)

    def bending_stiffness(self, curvature: ArrayLike, tension: ArrayLike) -> Array:
        """Secant EI of a rope bent from straight, N·m² (Eq. C.6)."""
        bend, stiffness, slip = self._bent(curvature, tension)
        slipped = np.divide(slip, bend, out=np.full(slip.shape, np.inf), where=bend > 0)
        return self.slipped_stiffness + np.minimum(stiffness, slipped).sum(axis=-1)

    def moment_history(self, curvatures: ArrayLike, tension: float) -> Array:
        """Bending moments (n,) in N·m along a history of signed curvatures (n,), from straight."""
        path = checks.array("the rope's curvatures", curvatures, (-1,))
        stiffness, grip = self._springs
        slip = grip * checks.non_negative("the rope's tension", tension)
        return self.slipped_stiffness * path + _friction_moments(path, stiffness, slip)

    def dissipation(self, amplitude: ArrayLike, tension: ArrayLike) -> Array:
        """Area of the loop of a curvature `amplitude`: J lost in a metre of rope in a cycle."""
        bend, stiffness, slip = self._bent(amplitude, tension)
        return 4 * (slip * np.maximum(bend - slip / stiffness, 0)).sum(axis=-1)

    def clamp_dissipation(self, angle: float, tension: float) -> float:
        """J lost in a cycle beside a clamp, when the rope swings `angle` rad either way from it.

        The rope turns within a short length √(EI/T), where M″ = Tκ. Its first integral ties the
        angle to the complementary energy at the clamp, Tθ²/2 = ∫κ dM. The loop on that backbone
        M(θ) has the area 8∫M dθ − 4Mθ, and each straight piece of M(κ) integrates exactly.
        """
        angle = abs(checks.finite("the angle at the clamp", angle))
        if checks.non_negative("the rope's tension", tension) == 0:
            return 0.0
        stiffness, grip = self._springs
        slips = grip * tension / stiffness
        order = np.argsort(slips)
        start = np.append(0, slips[order])
        slope = self.stuck_stiffness - np.append(0, np.cumsum(stiffness[order]))
        moment = np.append(0, np.cumsum(slope[:-1] * np.diff(start)))
        turn = np.sqrt(np.append(0, np.cumsum(slope[:-1] * np.diff(start**2))) / tension)
        reached = turn < angle
        if reached.sum() < 2:
            return 0.0
        start, slope, moment, turn = (part[reached] for part in (start, slope, moment, turn))
        turned = np.append(turn[1:], angle)
        end = np.sqrt(start**2 + tension * (turned**2 - turn**2) / slope)
        # On each piece κ² = c + (kθ)², so 2∫κ dθ = [κθ] + (c/k)[ln(κ + kθ)]; c is 0 on the first.
        rate = np.sqrt(tension / slope)
        growth = np.log((end + rate * turned)[1:] / (start + rate * turn)[1:])
        bend = end * turned - start * turn
        bend[1:] += (start**2 - (rate * turn) ** 2)[1:] / rate[1:] * growth
        work = np.sum((moment - slope * start) * (turned - turn) + slope * bend / 2)
        peak = moment[-1] + slope[-1] * (end[-1] - start[-1])
        return max(0.0, float(8 * work - 4 * peak * angle))

    @cached_property
    def _springs(self) -> tuple[Array, Array]:
        return self._slipping.springs(self.friction)

    def _bent(self, curvature: ArrayLike, tension: ArrayLike) -> tuple[Array, Array, Array]:
        """Curvature, stuck EI and slip moment, with the members along a last axis."""
        bend, pull = np.abs(_numbers("the rope's curvature", curvature)), _tension(tension)
        try:
            bend, pull = np.broadcast_arrays(bend, pull)
        except ValueError:
            raise ModelError(
                f"curvatures of shape {bend.shape} do not match tensions of shape {pull.shape}; "
                "give one tension, or one for each curvature"
            ) from None
        stiffness, grip = self._springs
        return bend[..., None], stiffness, pull[..., None] * grip


def _numbers(name: str, values: ArrayLike) -> Array:
    return checks.array(name, values, (-1,) * np.ndim(values))


def _tension(values: ArrayLike) -> Array:
    tension = _numbers("the rope's tension", values)
    checks.non_negative("the rope's tension", tension.min(initial=0))
    return tension


@kernel
def _friction_moments(curvatures: Array, stiffness: Array, slip: Array) -> Array:
    total = np.zeros(curvatures.size)
    for member in range(stiffness.size):
        moment, previous = 0.0, 0.0
        for step in range(curvatures.size):
            moment += stiffness[member] * (curvatures[step] - previous)
            moment = min(max(moment, -slip[member]), slip[member])
            previous = curvatures[step]
            total[step] += moment
    return total
