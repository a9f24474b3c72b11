"""Loads that follow a record in time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fem import checks
from fem.assembly.action import Action, Load, unit_pattern
from fem.assembly.mesh import Mesh
from fem.errors import ModelError
from fem.io.tables import CsvTable, column_key, read_table
from fem.io.text import PathLike
from fem.loads import signals
from fem.numerics.arrays import Array
from fem.structure.node import Node

_TIME = ("time_s", "time", "t_s", "t")
_COMPONENTS = ("Fx", "Fy", "Fz", "Mx", "My", "Mz")
_FORCE_UNIT = re.compile(r"([kmg]?n|t[ef]?|tonnes?|kgf?|lbf?s?|kips?)(c?m|mm|ft|in)?")
_PREFIXES = {"": 1.0, "k": 1e3, "M": 1e6}


@dataclass(frozen=True, eq=False, repr=False)
class LoadHistory(Load):
    """Recorded forces and moments on a node, in global axes, linear between the samples.

    A run may not outlast the record. A static analysis takes the mean, so that
    `start=solvers.static(model, [record])` sets out with only the jolt of the difference from
    that at t = 0. A `DesignCase` starts under the whole load at t = 0. Where the samples are
    closer than the time step, what is too fast for that step is filtered out, and the impulse kept.

    Parameters
    ----------
    time : (n,) s, ascending.
    values : (n, 6) Fx Fy Fz in N and Mx My Mz in N·m.
    """

    node: Node
    time: Array
    values: Array

    def __post_init__(self) -> None:
        time = checks.array(f"the time of {self}", self.time, (-1,))
        if len(time) < 2 or np.diff(time).min() <= 0:
            raise ModelError(f"the time of {self} must rise through two samples or more")
        values = checks.array(f"the values of {self}", self.values, (len(time), 6))
        checks.keep(self, time=time, values=values)

    @classmethod
    def from_csv(
        cls,
        path: PathLike,
        node: Node,
        *,
        start: float = 0.0,
        decimal: str | None = None,
        sheet: str | None = None,
    ) -> "LoadHistory":
        """Read a column `time_s` and any of `Fx_N`, `Fy_N`, `Fz_N`, `Mx_Nm`, `My_Nm`, `Mz_Nm`.

        Headings may say kN or MN instead. Other columns are ignored. `start` is the time in the
        file that becomes t = 0, and `decimal` and `sheet` are as for `read_table`.
        """
        table = read_table(path, _TIME, decimal=decimal, sheet=sheet)
        time = table.ascending(_TIME) - checks.finite("start", start)
        if len(time) < 2:
            raise table.lines[0].error("expected at least two rows")
        columns = [_component(table, name) for name in _COMPONENTS]
        if all(column is None for column in columns):
            raise table.header.expected("a column such as Fx_N or My_Nm", ", ".join(table.names))
        return cls(node, time, np.column_stack([0 * time if c is None else c for c in columns]))

    @classmethod
    def bind(cls, loads: Sequence["LoadHistory"], mesh: Mesh) -> Action:
        return _Replay(loads, mesh)

    def __repr__(self) -> str:
        return f"the load history on {self.node}"


class _Replay(Action):
    """Six channels a record."""

    def __init__(self, records: Sequence[LoadHistory], mesh: Mesh):
        self._records = records
        numbers = np.array([mesh.number(record.node) for record in records])
        super().__init__(unit_pattern(mesh, 6 * numbers[:, None] + np.arange(6)))

    def static(self, u: Array) -> Array:
        means = [np.trapezoid(r.values, r.time, axis=0) / np.ptp(r.time) for r in self._records]
        return np.concatenate(means)

    def harmonic(self, omega: float, u: Array) -> Array:
        raise ModelError(f"{self._records[0]} has no single frequency; use solvers.newmark")

    def start(self, dt: float, steps: int, u: Array) -> None:
        for record in self._records:
            signals.check_covered(record.time, dt, steps, record)
            if dt > 1.01 * np.median(np.diff(record.time)):  # steps would pass over samples
                for column in record.values.T:
                    signal = partial(np.interp, xp=record.time, fp=column)
                    signals.check_resolved(signal, dt, steps, record)
        self._times = dt * np.arange(steps + 1)
        self._channels = [
            np.ascontiguousarray(column)
            for record in self._records
            for column in signals.on_steps(record.time, record.values, dt, steps).T
        ]

    def history(self, times: Array) -> Array:
        return np.column_stack([np.interp(times, self._times, column) for column in self._channels])


def _component(table: CsvTable, name: str) -> Array | None:
    """A component in N or N·m, or None if the table lacks it."""
    base, word = ("N", "force") if name.startswith("F") else ("Nm", "moment")
    scales = {"": 1.0} | {column_key(prefix + base): size for prefix, size in _PREFIXES.items()}
    found = {}
    for heading in table.names:
        match = re.fullmatch(rf"(?:{name[0]}|{word})[\W_]*{name[1]}(.*)", heading, re.IGNORECASE)
        if match is None:
            continue
        unit = column_key(match[1])
        if unit in scales and "mN" not in match[1]:
            found[heading] = scales[unit]
        elif not match[1][0].isalpha() or _FORCE_UNIT.fullmatch(unit):  # else it is another word
            raise table.header.expected(f"{name} in {base}, k{base} or M{base}", heading)
    if len(found) > 1:
        raise table.header.error(f"{len(found)} columns give {name!r}; keep one")
    return next((size * table[heading] for heading, size in found.items()), None)
