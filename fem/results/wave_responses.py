"""Responses to waves of unit amplitude, at f frequencies and from m headings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.action import unit_pattern
from fem.assembly.linearisation import Linearisation
from fem.numerics.arrays import Array
from fem.results.raos import Raos
from fem.results.response import Response
from fem.structure.damping import TotalDamping


def wave_response(
    about: Linearisation, damping: TotalDamping, omega: Array, motions: Array, loads: Array
) -> Response:
    """A row for each frequency and heading of `motions` (f, m, coordinates), which answer the
    `loads` (f, m, slots)."""
    rows = np.repeat(omega, motions.shape[1])
    loads = loads.reshape(len(rows), -1)
    slots = np.flatnonzero(loads.any(axis=0))
    pattern = unit_pattern(about.system.mesh, slots)
    return Response(about, rows, motions.reshape(len(rows), -1), damping, pattern, loads[:, slots])


@dataclass(frozen=True, eq=False)
class SeaStateRaos(Sequence[Raos]):
    """The RAOs of each sea state. Their loads take much room, and are worked out on demand.

    At each of p points the linearised drag is B (w − iω V x), for the motion x.

    Attributes
    ----------
    omega, headings_deg : (f,) rad/s, and (m,).
    wave_loads : (f, m, slots), without drag.
    water : w, (f, m, p, 3) the velocity of the waves at the points.
    point_motion : V, (3p, coordinates); zero where drag takes the structure as still.
    point_pattern : (3p, slots) spreads a force at a point over the slots.
    solutions : for each sea state B (p, 3, 3) and x (f, m, coordinates).
    """

    about: Linearisation
    damping: TotalDamping
    omega: Array
    headings_deg: Array
    wave_loads: Array
    water: Array
    point_motion: sparse.sparray
    point_pattern: sparse.sparray
    solutions: list[tuple[Array, Array]]

    def __len__(self) -> int:
        return len(self.solutions)

    def __getitem__(self, index: Any) -> Any:
        drag, motions = self.solutions[index]
        rates = (1j * self.omega[:, None, None] * motions).reshape(-1, motions.shape[2])
        relative = self.water - (self.point_motion @ rates.T).T.reshape(self.water.shape)
        forces = np.einsum("fmpi,pij->fmpj", relative, drag, optimize=True)
        spread = self.point_pattern.T @ forces.reshape(len(rates), 3 * len(drag)).T
        loads = self.wave_loads + spread.T.reshape(self.wave_loads.shape)
        response = wave_response(self.about, self.damping, self.omega, motions, loads)
        return Raos(response, self.headings_deg)
