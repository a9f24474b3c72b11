"""Members that carry axial force alone: the cable and the bar."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from elements.cables import catenary
from elements.cables.batch import AxialBatch
from elements.cables.ropes import LAWS
from elements.cables.wetting import settling
from fem import checks, limits
from fem.assembly.batch import Batch
from fem.assembly.element import Builder, Element
from fem.errors import ModelError
from fem.model import check_member
from fem.sea.environment.morison import Morison
from fem.structure.material import Material
from fem.structure.node import Node
from fem.structure.rope_stiffness import TensionCurve, Viscoelastic
from fem.structure.section import Section


@dataclass(frozen=True, eq=False, repr=False)
class Bar(Element):
    """A two-force member with tension T = EA (l − L₀)/L₀ of either sign, at any displacement.

    Parameters
    ----------
    pretension : N, the tension T when the member is straight between its nodes as drawn. It
        shortens L₀, so that the stiffness is (EA + T)/l for the drawn length l, and not EA/l.
    length : m, the unstretched length L₀, in place of `pretension`.
    divisions : the number of straight segments; by default one.
    hydro : how the water acts on it; by default as `Morison()` on the outer diameter.
    damping : N·s, the further tension per rate of strain (MoorDyn's BA).
    stiffness : in place of the E·A of material and section: a number in N, a `TensionCurve` or a
        `Viscoelastic`.
    """

    a: Node
    b: Node
    section: Section
    material: Material
    _: KW_ONLY
    pretension: float | None = None
    length: float | None = None
    divisions: int | None = None
    hydro: Morison | None = None
    damping: float = 0.0
    stiffness: float | TensionCurve | Viscoelastic | None = None

    tension_only: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_member(self, self.a, self.b, self.section, self.material)
        try:
            self._check()
        except ModelError as error:  # naming the member only now keeps large nets quick to build
            raise ModelError(f"{self}: {error}") from None

    @property
    def nodes(self) -> tuple[Node, ...]:
        return self.a, self.b

    @property
    def batch_type(self) -> type[Batch]:
        return AxialBatch

    @property
    def layout(self) -> tuple[Any, ...]:
        return self.nodes, self.divisions

    @property
    def unstretched_length(self) -> float:
        """L₀ in m."""
        pretension, law = self.pretension or 0.0, self.stiffness
        strain = (
            law.strain(pretension) if isinstance(law, TensionCurve) else pretension / self._rigidity
        )
        return self.length or self._chord / (1 + float(strain))

    def connect(self, model: Builder) -> Sequence[Node]:
        return model.divide(self.a, self.b, self.divisions or 1)

    def _check(self) -> None:
        if self.stiffness is not None and not isinstance(self.stiffness, LAWS):
            if not isinstance(self.stiffness, Real):
                raise ModelError(
                    f"the stiffness is {self.stiffness!r}; give EA in N, a TensionCurve or a "
                    "Viscoelastic"
                )
            checks.positive("the stiffness", self.stiffness)
        if self.divisions is not None:
            checks.whole("divisions", self.divisions)
        if self.pretension is not None and self.length is not None:
            raise ModelError("it has both a pretension and a length; give one")
        if self.length is not None:
            checks.positive("the length", self.length)
        if self.pretension is not None:
            check = checks.non_negative if self.tension_only else checks.finite
            if check("the pretension", self.pretension) <= -self._rigidity:
                raise ModelError("the pretension compresses it to nothing; check that and EA")
        if self.hydro is not None and not isinstance(self.hydro, Morison):
            raise ModelError(f"hydro is {self.hydro!r}; give a Morison")
        checks.non_negative("the damping", self.damping)

    @property
    def _chord(self) -> float:
        return math.dist(self.a[1:4], self.b[1:4])

    @property
    def _rigidity(self) -> float:
        """N, the static EA at no strain."""
        match self.stiffness:
            case None:
                return self.material.E * self.section.area
            case TensionCurve() as curve:
                return float(curve.slope(0.0))
            case Viscoelastic(static=rigidity) | rigidity:
                return float(rigidity)

    @property
    def _dashpot(self) -> float:
        """N·s, the `damping` with the part of a viscoelastic rope's that does not relax."""
        if not isinstance(self.stiffness, Viscoelastic):
            return self.damping
        slow, fast = self.stiffness.damping
        return self.damping + slow * fast / (slow + fast)


@dataclass(frozen=True, eq=False, repr=False)
class Cable(Bar):
    """A rope, wire or chain: a `Bar` that goes slack, and that rests on the seabed.

    A cable with a `length` beyond the distance of its ends is drawn on its elastic catenary.
    Any other is drawn straight, and sags in the analysis.

    Parameters
    ----------
    pretension, length, hydro, damping, stiffness : as for a `Bar`.
    divisions : the number of straight segments. With a `length`, by default as many as hold the
        end tensions to about 0.3 % of the catenary's; without, one, which cannot sag.
    """

    tension_only: ClassVar[bool] = True

    @property
    def layout(self) -> tuple[Any, ...]:
        hanging = self.section, self.material, self.hydro, self.stiffness
        return *super().layout, self.length, *(() if self.length is None else hanging)

    def connect(self, model: Builder) -> Sequence[Node]:
        if self.length is None or self.divisions == 1:
            return super().connect(model)
        ends = np.array([self.a.position, self.b.position])
        weight, floor = settling(
            self, self.material.density * self.section.area, self.length, model
        )
        if abs(weight) * self.length < 1e-15 * self._rigidity:
            return super().connect(model)
        curve = self.stiffness if isinstance(self.stiffness, TensionCurve) else None
        line = self.length, curve or self._rigidity, weight, floor
        divisions = self.divisions or catenary.enough_divisions(ends, *line)
        if self.length <= self._chord * (1 + 1e-9):
            return model.divide(self.a, self.b, divisions)
        limits.check_size(f"the divisions of {self}", divisions, limits.CELLS, "use fewer")
        inside = catenary.hang(ends, *line, divisions).points[1:-1]
        return [self.a, *(model.node(*point) for point in inside.tolist()), self.b]
