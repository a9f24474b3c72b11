"""The outcome of an assessment, by member, by cell and by weld."""

from collections import defaultdict
from pathlib import Path
from typing import Any, cast

import numpy as np

from fem import checks
from fem.assembly.element import Element
from fem.assembly.line_batch import LineBatch
from fem.assessment.scf import SPOTS
from fem.assessment.tubes import POINTS, Tubes
from fem.assessment.welds import SIDES, Welds
from fem.errors import ModelError, warn
from fem.io.text import PathLike
from fem.model import Model
from fem.numerics.arrays import Array
from fem.output.table import Table, Tabular

_CHECKS = {
    "yield": "yield utilisation",
    "buckling": "buckling utilisation",
    "fatigue": "fatigue damage",
}


class Assessment(Tabular):
    """Utilisations, which pass at 1 or less. That of fatigue is the damage over the design life.

    Attributes
    ----------
    model : the model that was assessed.
    members : the members that were checked.
    unchecked : the beams and bars that were not, since they are not round.
    checks : which of "yield", "buckling" and "fatigue" the load cases allowed.
    """

    def __init__(
        self,
        model: Model,
        tubes: Tubes,
        welds: Welds,
        cases: list[tuple[str, dict[str, Array]]],
        swaying: list[str],
    ):
        """Each case has a name, and yield and buckling by point or fatigue by hot spot.

        `swaying` names those in which the frame buckles as a whole.
        """
        self.model, self.members, self.unchecked = model, tubes.members, tubes.unchecked
        self._tubes, self._welds, self._swaying = tubes, welds, swaying
        self._cases = [(name, {c: v.max() for c, v in found.items()}) for name, found in cases]
        self._cells: dict[str, Array] = {}
        for check in _CHECKS:
            if not (each := [found[check] for _, found in cases if check in found]):
                continue
            if check == "fatigue":
                self._damage = np.sum(each, axis=0).reshape(-1, SPOTS)
                points = np.zeros(len(tubes.wall))
                np.maximum.at(points, welds.cracked, self._damage.max(axis=1))
            else:
                points = np.max(each, axis=0)
            if check == "yield":
                self._yielding = points
            self._cells[check] = points.reshape(-1, POINTS).max(axis=1)
        self.checks = tuple(self._cells)

    def __repr__(self) -> str:
        worst = ", ".join(f"{check} {self.worst(check):.3g}" for check in self.checks)
        return f"Assessment of {len(self.members)} members: {worst}{self._left_out}"

    def utilisation(self, member: Element | None = None, check: str | None = None) -> Array:
        """The utilisation of a `member`, or (members,) of all, in one `check` or in the worst."""
        values = np.maximum.reduceat(self._by_cell(check), self._tubes.first[:-1])
        if member is None:
            return values
        return values[self._tubes.owner[self._tubes.points(member)[0] // POINTS]]

    def worst(self, check: str | None = None) -> float:
        """The largest utilisation of any member, in one `check` or in any."""
        return float(self._by_cell(check).max())

    @property
    def cell_data(self) -> dict[str, dict[Element, Array]]:
        """The utilisations of each cell, as `cell_data=` for any result's `to_vtk`."""
        arrays = {_CHECKS[check]: values for check, values in self._cells.items()}
        return {
            name: dict(zip(self.members, np.split(values, self._tubes.first[1:-1]), strict=True))
            for name, values in (arrays | {"utilisation": self._by_cell(None)}).items()
        }

    def table(self, what: str = "members") -> Table:
        """The `"members"`, or the `"welds"`, worst first; or the worst values of the `"cases"`."""
        checks.one_of("the table", what, ("members", "welds", "cases"))
        if what == "cases":
            rows = [(name, *map(worst.get, self.checks)) for name, worst in self._cases]
            heads = ["Case", *map(str.capitalize, self.checks)]
            return Table.from_rows(heads, rows, title="Largest utilisation by case", digits=3)
        if what == "welds":
            return self._weld_table()
        order = np.argsort(-self.utilisation(), kind="stable")
        points = POINTS * self._tubes.first[order]
        columns = {
            "Member": self._tubes.names(points),
            "Diameter [m]": self._tubes.diameter[points],
            "Wall [m]": self._tubes.wall[points],
            **{check.capitalize(): self.utilisation(check=check)[order] for check in self.checks},
        }
        return Table(columns, title="Utilisation" + self._left_out, digits=3)

    def to_vtk(self, path: PathLike) -> Path:
        """Write the model with `cell_data`."""
        return self.model.to_vtk(path, cell_data=self.cell_data)

    def plot(self, check: str | None = None, **options: Any) -> Any:
        """Draw the model in the colours of one `check` or the worst. Options are `Model.plot`'s."""
        self._by_cell(check)
        name = "utilisation" if check is None else _CHECKS[check]
        return self.model.plot(colour=name, cell_data=self.cell_data, **options)

    @property
    def _left_out(self) -> str:
        count = len(self.unchecked)
        return f"; {count} members are not round and not checked" if count else ""

    def _by_cell(self, check: str | None) -> Array:
        if check is None:
            return np.max(list(self._cells.values()), axis=0)
        checks.one_of("the check", check, _CHECKS)
        if check not in self._cells:
            need = "(probability, result)" if check == "fatigue" else "a state or a time history"
            raise ModelError(f"{check} was not assessed; give assess {need}")
        return self._cells[check]

    def _weld_table(self) -> Table:
        self._by_cell("fatigue")
        welds, damage = self._welds, self._damage
        order = np.argsort(-damage.max(axis=1), kind="stable")
        members = self._tubes.owner[welds.cracked // POINTS]
        same = [welds.node_numbers(welds.cracked), members, welds.connection, welds.side]
        order = order[np.sort(np.unique(np.array(same).T[order], axis=0, return_index=True)[1])]
        kinds = [joint.kind for joint in welds.connections] + [None]
        columns: dict[str, Any] = {
            "Node": welds.node_names(welds.cracked[order]),
            "Member": self._tubes.names(welds.cracked[order]),
            "Stress of": self._tubes.names(welds.loaded[order]),
            "Joint": [kinds[number] for number in welds.connection[order]],
            "Weld": [SIDES[side] for side in welds.side[order]],
            "Hot spot": (damage.argmax(axis=1) + 1 + welds.between / 2)[order],
            "Damage": damage.max(axis=1)[order],
        }
        return Table(columns, title="Fatigue damage over the design life", digits=3)


def review(assessment: Assessment) -> None:
    """Warn where an assessment rests on short spans, rough forces or extrapolated SCFs."""
    tubes = assessment._tubes
    for name in assessment._swaying[:1]:
        warn(
            f"in {name} the frame buckles as a whole, at under two thirds of the load that the "
            "members' checks allow; find that load with solvers.buckling, and give buckling_lengths"
        )
    if "yield" in assessment.checks:
        mesh = assessment.model.mesh()
        doubtful = defaultdict(list)
        for member in tubes.members:
            cell, point = divmod(int(assessment._yielding[tubes.points(member)].argmax()), POINTS)
            if 0 < point < POINTS - 1:
                batch, cells = mesh.locate(member)
                doubtful[batch].append(cells[cell])
        for batch, inside in doubtful.items():
            cast(LineBatch, batch).review_inside(np.array(inside))
    if "fatigue" in assessment.checks:
        assessment._welds.warn_if_invalid()
