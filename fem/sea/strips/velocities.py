"""The covariance of the velocity at load points, from which their drag is linearised."""

from typing import Any

import numpy as np

from fem.numerics.arrays import Array, Indices
from fem.sea.strips.sinusoids import WIDEST, Sites

Part = Any
"""Some frequencies or headings, as a slice or as indices."""


class SiteVelocity:
    """Sums the covariance of the `sites`' own velocity v over independent load cases.

    It is taken cell by cell, from the velocities of the r `slots`.
    """

    def __init__(self, sites: Sites, slots: Indices) -> None:
        self._sites = sites
        firsts, known, self._cells = np.unique(sites.first_slots, True, True)
        self._starts, self._widths = slots.searchsorted(firsts), sites.widths[known]
        self._sums = np.zeros((len(firsts), WIDEST, WIDEST))

    def add(self, rows: Part, columns: Part, variances: Array, rates: Array | None = None) -> None:
        """Add cases of these `variances` (f, m). At their standard deviations they move the slots
        at the `rates` (r, f, m), which may be overwritten."""
        if rates is None:
            return
        parts = rates.reshape(len(rates), variances.size).view(float)
        for width in np.unique(self._widths):
            cells = np.flatnonzero(self._widths == width)
            slots = (self._starts[cells, None] + np.arange(width)).ravel()
            in_a_row = slots[-1] - slots[0] < len(slots)  # and so they need no copy
            own = parts[slots[0] : slots[-1] + 1] if in_a_row else parts[slots]
            own = own.reshape(len(cells), width, -1)
            self._sums[cells, :width, :width] += own @ own.swapaxes(1, 2)

    def covariance(self) -> Array:
        """(s, 3, 3) m²/s², of all that was added; zero where drag takes a site as still."""
        shapes = self._sites.shapes * self._sites.relative[:, None, None]
        return shapes @ self._sums[self._cells] @ shapes.swapaxes(1, 2)
