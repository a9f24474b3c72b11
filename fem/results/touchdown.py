"""Beams whose touchdown point travels, although a linear analysis holds it where it is.

The bending moment of a hanging beam rises from zero to that of its sag within a few flexural
lengths λ = √(EI/T) of the touchdown point. A true motion shifts that rise along the beam. Linear
theory adds its slope times the shift instead, which grows without bound in one place.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fem.assembly.element import Element
from fem.assembly.linearisation import Linearisation
from fem.errors import muted, warn
from fem.numerics.arrays import Array, Indices
from fem.results.p_delta import bends

Amplitudes = Callable[[Indices], Array]
"""Gives (m, 2) the amplitude of My in N·m at both ends of some cells (m,) of a batch."""

_GREATEST_AMPLITUDE = 0.15  # of the static moment; a larger amplitude is over about 5 % too high
_SAG_LENGTHS = 5.0  # flexural lengths, within which the static moment reaches its peak
_FATIGUE_AMPLITUDE = 3.0  # standard deviations, above which few cycles add to the fatigue


def hangs(element: Element) -> bool:
    """Whether it was given a length, and so hangs between its ends."""
    return getattr(element, "length", None) is not None


def warn_if_touchdown_travels(
    about: Linearisation | None, element: Element, amplitudes: Amplitudes, where: str = ""
) -> bool:
    """Warn, and say so, if the moment where `element` leaves the seabed swings too far."""
    if about is None or not (about.balanced and hangs(element)):
        return False
    mesh = about.system.mesh
    batch, own = mesh.locate(element)
    contact: Any = batch.contact()
    if contact is None or not bends(batch):
        return False
    down = np.isin(np.arange(len(batch)), contact.cells_down(about.shape.u))
    edges = np.intersect1d(batch.nodes[down], batch.nodes[~down])
    cells = own[np.isin(batch.nodes[own], edges).any(axis=1)]
    if not len(cells):
        return False
    forces, largest = about.forces[mesh.batches.index(batch)], amplitudes(cells).max(axis=1)
    moments, tensions = np.hypot(forces[:, 4], forces[:, 5]), np.abs(forces[cells, 0])
    flexibility = batch.curvature(cells, np.zeros(len(cells)), np.ones((len(cells), 6)))[:, 0]
    reach = _SAG_LENGTHS / np.sqrt(flexibility * tensions + 1e-300) + batch.length[cells]
    places = (mesh.positions + about.shape.u[:, :3])[batch.nodes[:, 0]]
    near = np.linalg.norm(places - places[cells, None], axis=2) <= reach[:, None]
    static = (moments * near).max(axis=1)
    worst = np.argmax(largest - _GREATEST_AMPLITUDE * static)
    if travels := bool(largest[worst] > _GREATEST_AMPLITUDE * static[worst] > 0):
        warn(
            f"the touchdown point of {element} travels{where}: the moment there swings by "
            f"{largest[worst] / static[worst]:.0%} of that in the sag beside it. A linear "
            "analysis holds that point, so it overstates the bending and the fatigue there; use a "
            "nonlinear solvers.newmark"
        )
    return travels


def warn_of_touchdown_in_seas(spectra: Any, element: Element) -> bool:
    """As `warn_if_touchdown_travels` for `Spectra`. It names the lowest sea that is too high."""

    def amplitudes(sea: int, cells: Indices) -> Array:
        def moments(result: Any) -> Array:
            batch = result.mesh.locate(element)[0]
            return result._shaped(result.section_forces(batch, cells)[..., 4])

        if (key := cells.tobytes()) not in stds:
            with muted():
                stds[key] = spectra._in_cells(moments).std.reshape(-1, len(cells), 2)
        return _FATIGUE_AMPLITUDE * stds[key][sea]

    if not hangs(element):
        return False
    stds: dict[bytes, Array] = {}
    heights = [state.hs for state in spectra.sea_states]
    for sea in np.argsort(heights or [0.0]).tolist():
        about = spectra._terms(sea)[0].source.about
        where = f" {spectra._where(sea)}" if heights else ""
        if warn_if_touchdown_travels(about, element, partial(amplitudes, sea), where):
            return True
    return False


def warn_of_touchdown_under(response: Any, power: Array, element: Element) -> bool:
    """Likewise for a `Response` to a unit load, whose variance by frequency is `power` (f,)."""

    def amplitudes(cells: Indices) -> Array:
        moments = response.section_forces(response.mesh.locate(element)[0], cells)[..., 4]
        return _FATIGUE_AMPLITUDE * np.sqrt(np.tensordot(power, np.abs(moments) ** 2, 1))

    return warn_if_touchdown_travels(response.about, element, amplitudes)
