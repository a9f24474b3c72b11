"""What spectra keep of the response to one source of load."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from fem.assembly.linearisation import Linearisation
from fem.errors import muted
from fem.numerics.arrays import Array, Indices
from fem.results.gains import Gains
from fem.results.response import Response
from fem.results.sources import SourceResponse
from fem.storage.results import register_about
from fem.structure.damping import TotalDamping
from solvers.frequency_domain.drag_loads import DragLoads
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness
from solvers.frequency_domain.wave_sweep import LoadSource, Sweep, mean_squares, times


@dataclass(eq=False)
class SolvedSource(SourceResponse):
    """The response to a `source`.

    Attributes
    ----------
    modes : how many are superposed, or None.
    drag : (s, 3, 3) the linear damping at the sites.
    motions : (size, f, m), where forces are read from the RAOs.
    summary : otherwise the `Gains`, which are found when they are first asked for.
    peaks : (s,) the factors on the `drag` in a high wave, or None.
    nonlinearity : as that of a `SourceResponse`.
    """

    about: Linearisation
    damping: TotalDamping
    modes: int | None
    part: str
    source: LoadSource
    shares: Array
    drag: Array
    motions: Array | None
    summary: Gains | None
    peaks: Array | None = None
    nonlinearity: float = 1.0

    @cached_property
    def sweep(self) -> Sweep:
        with muted():  # whoever solved it has had the warnings
            harmonic = DynamicStiffness(self.about, self.damping, self.modes)
            return Sweep(harmonic.beyond_tables(), self.source)

    @cached_property
    def at_peak(self) -> "SolvedSource | None":
        if self.peaks is None:
            return None
        drag = self.drag * self.peaks[:, None, None]
        motions = None if self.motions is None else self.sweep.motions(drag)
        raised = replace(self, drag=drag, motions=motions, summary=None, peaks=None)
        raised.sweep = self.sweep
        return raised

    def with_drag(self, factor: float) -> "SolvedSource | None":
        """This with a `factor` on the linearised drag, and the same friction."""
        twin = replace(self, peaks=np.where(self._is_drag, factor, 1.0))
        twin.sweep = self.sweep
        return twin.at_peak

    def of_drag(self) -> "SolvedSource | None":
        drag = self.drag * self._is_drag[:, None, None]
        if not (self.nonlinearity and drag.any()):
            return None
        loads = DragLoads(self.sweep, drag, self.motions)
        twin = replace(self, part="drag", source=loads, motions=None, summary=None, peaks=None)
        twin.sweep = Sweep(self.sweep.harmonic, loads)
        if self.motions is not None:
            twin.motions = twin.sweep.motions(self.drag)
        return twin

    @property
    def _is_drag(self) -> Array:
        """(s,) false at the sites of friction."""
        return np.arange(len(self.drag)) < len(self.drag) - len(self.about.friction or ())

    @property
    def has_peaks(self) -> bool:
        return self.peaks is not None

    @property
    def omega(self) -> Array:
        return self.source.omega

    @property
    def headings_deg(self) -> Array:
        return np.degrees(self.source.headings)

    @property
    def is_small(self) -> bool:
        return self.motions is not None or self.sweep.keeps_raos

    def response(self, columns: slice = np.s_[:]) -> Response:
        if len(self.shares[columns]) > 1:
            self.sweep.check_size()
        known = None if self.motions is None else self.motions[:, :, columns]
        return self.sweep.response(self.drag, np.s_[:], columns, known)

    def responses(self) -> Iterator[tuple[Indices, slice, Response]]:
        return self.sweep.responses(self.drag)

    def mean_squares(self, dofs: Indices) -> Array:
        if self.motions is None:
            return cast(Gains, self.gains()).nodal[:, dofs]
        rows = self.about.shape.basis[dofs][:, self.about.system.dofs.free]
        return mean_squares(times(rows, self.motions), self.shares)

    def gains(self, *, keep: bool = True) -> Gains | None:
        if self.motions is not None or self.summary is not None:
            return self.summary
        found = self.sweep.gains(self.drag, self.shares)[0]
        self.summary = found if keep else None
        return found


_FIELDS = ("damping", "modes", "part", "source", "shares", "drag", "motions", "summary", "peaks")
register_about("solvers:solved source", SolvedSource, (*_FIELDS, "nonlinearity"))
