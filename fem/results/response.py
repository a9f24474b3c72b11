"""The steady response to harmonic loads."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from fem.assembly.element import Element
from fem.assembly.linearisation import Linearisation
from fem.numerics.arrays import Array, Indices
from fem.output.curves import plot_rao
from fem.output.table import Table
from fem.output.vtk import Frame
from fem.results.base import Moving
from fem.results.items import Items, position
from fem.results.sections import sections_of
from fem.results.solution import LinearSolution
from fem.results.touchdown import warn_if_touchdown_travels
from fem.results.views import listings
from fem.results.views.base import OscillationViews, frequency_label
from fem.results.views.drawing import Drawing, Snapshot, as_real
from fem.results.views.series import CurveViews, strongest
from fem.structure.damping import TotalDamping


class Oscillating(Moving):
    """A result of complex amplitudes, in which a stress belongs to one point of a section."""

    def stress(self, element: Element, stations: ArrayLike | None = None, points: int = 8) -> Array:
        """(..., stations, points) the normal stress σ = N/A + My z/Iy − Mz y/Iz, in Pa.

        The `points` go round the section at even angles, from its +y axis towards +z. They lie on
        the outside of a round section, and otherwise on the box that its moduli stand for, whose
        corners are the odd ones of eight. `stations` is as in `member_forces`.
        """
        return self._stress_at_points(element, stations, points)

    def _axes(self) -> dict[str, Any]:
        omega = self.omega  # type: ignore[attr-defined]
        return {
            "frequency": ("frequency", omega / (2 * np.pi), "Hz"),
            "omega": ("frequency", omega, "rad/s"),
        }


class Response(Oscillating, CurveViews, OscillationViews):
    """The result of `solvers.steady_state`: complex amplitudes X of Re(X exp(iωt)).

    They hold the oscillating part alone, one row a frequency, without the static state.
    In pictures and files, `index` is by default the strongest frequency.

    Attributes
    ----------
    omega : (frequencies,) rad/s.
    about : the configuration that the structure oscillates about.
    """

    per_wave_amplitude = False
    """Whether these are RAOs, whose units are then labelled per metre of wave amplitude."""

    def __init__(
        self,
        about: Linearisation,
        omega: Array,
        amplitudes: Array,
        damping: TotalDamping,
        pattern: sparse.csc_array | None = None,
        loads: Array | None = None,
    ):
        """`amplitudes` (frequencies, coordinates) answer `pattern` times `loads`.

        If `about` has p points of friction, the last 2p loads are the forces along their slides
        that sliding takes off the springs which hold them.
        """
        rate = 1j * omega[:, None]
        motions = amplitudes, rate * amplitudes, rate**2 * amplitudes
        super().__init__(LinearSolution(about, motions, pattern, loads, False, damping, omega))
        self.about, self.omega = about, omega

    @property
    def frequencies(self) -> Array:
        """(frequencies,) Hz."""
        return self.omega / (2 * np.pi)

    def _review_touchdown(self, element: Element) -> bool:
        def amplitudes(cells: Indices) -> Array:
            return abs(self.section_forces(self.mesh.locate(element)[0], cells)[..., 4]).max(axis=0)

        return not self.per_wave_amplitude and warn_if_touchdown_travels(
            self.about, element, amplitudes
        )

    def _channels(self, items: Items, quantity: str) -> list[listings.Channel]:
        per = " per m" if self.per_wave_amplitude else ""
        return [c._replace(unit=c.unit + per) for c in super()._channels(items, quantity)]

    def _overview(self) -> Table:
        table = super()._overview()
        if self.per_wave_amplitude:
            table.title += " per metre of wave amplitude"
        return table

    def _axis(self) -> dict[str, Array]:
        return {"Frequency [Hz]": self.frequencies}

    def _curves(self, curves: dict[str, Array], quantity: str, unit: str, **options: Any) -> Any:
        options.setdefault("ylabel", f"{quantity.capitalize()} amplitude [{unit}]")
        options.setdefault("against", "frequency")
        return plot_rao(self.omega, curves, **options)

    def _snapshot(self, index: int | None) -> Snapshot:
        motions = self.displacement()
        row = strongest(motions) if index is None else position(index, len(motions), "frequencies")
        frequency = self.frequencies[row : row + 1]
        title = f"Response at {frequency_label(frequency[0])}, displacements × {{scale}}"
        whole = Snapshot(motions, sections_of(self), False, title, {"frequency [Hz]": frequency})
        return whole.in_frame(row)

    def _frame(self, drawing: Drawing, index: int | None) -> Frame:
        frame = super()._frame(drawing, index)
        if index is None and len(self.omega) > 1:
            for frequency, motion in zip(self.frequencies, self.displacement(), strict=True):
                moved = drawing.displacement(Snapshot(motion))
                frame.points |= as_real({f"displacement at {frequency:.8g} Hz": moved})
        return frame
