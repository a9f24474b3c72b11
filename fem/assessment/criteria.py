"""What tubes and their welds must satisfy."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fem import checks
from fem.assembly.element import Element
from fem.assessment.fatigue import SNCurve
from fem.assessment.members import BENDING_RULES, checked_strength
from fem.errors import ModelError


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """The rules for yield, Euler buckling and fatigue. No safety factor is hidden in them.

    Parameters
    ----------
    yield_strength : Pa; divide it by a material factor if one applies.
    bending : "resultant" or "sum", as in `yield_utilisation`, in member axes.
    end_fixity : n in the Euler load n π² E I / L², with L from joint to joint. A member gets at
        most 2.05 with one hinged end, 1 with two (a bar), and 0.25 with a free end.
    buckling_lengths : effective lengths L/√n in m, by member, in place of those found.
    design_life_years, design_fatigue_factor : as in `lifetime_damage`.
    curve_in_air, curve_in_water : for welds above and below the still surface.
    least_scf : no SCF of a tubular joint is taken below this.
    girth_scf : on the nominal stress at every node, as for a butt weld.
    chord_length : m, in Efthymiou's α; by default the chord's spans on both sides together.
    gap : m between the toes of a K joint; by default that of axes which meet in one point.
    amplified_groups : chords in these element groups also get the chord-side SCFs on their own
        nominal stresses, which is how Xyloudis (2016) is read here to size the cans of legs.
    """

    yield_strength: float
    bending: str = "resultant"
    end_fixity: float = 1.0
    buckling_lengths: Mapping[Element, float] = field(default_factory=dict)
    design_life_years: float = 20.0
    design_fatigue_factor: float = 1.0
    curve_in_air: SNCurve = field(default=SNCurve.tubular_joint("air"))
    curve_in_water: SNCurve = field(default=SNCurve.tubular_joint("seawater"))
    least_scf: float = 1.5
    girth_scf: float = 1.0
    chord_length: float | None = None
    gap: float | None = None
    amplified_groups: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        checked_strength(self.yield_strength)
        checks.one_of("bending", self.bending, BENDING_RULES)
        for name in ("end_fixity", "design_life_years", "design_fatigue_factor", "girth_scf"):
            checks.positive(name, getattr(self, name))
        checks.non_negative("least_scf", self.least_scf)
        if self.design_life_years > 1000:
            raise ModelError(f"the design life is {self.design_life_years:g}; give it in years")
        if self.chord_length is not None:
            checks.positive("chord_length", self.chord_length)
        if self.gap is not None:
            checks.finite("gap", self.gap)
        for curve in (self.curve_in_air, self.curve_in_water):
            if not isinstance(curve, SNCurve):
                raise ModelError(f"an S-N curve is {curve!r}; give an SNCurve")
        if not isinstance(self.buckling_lengths, Mapping):
            raise ModelError("give buckling_lengths as a dict of lengths in m by member")
        for member, length in self.buckling_lengths.items():
            checks.positive(f"the buckling length of {member}", length)
