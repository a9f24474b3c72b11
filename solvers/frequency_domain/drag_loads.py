"""The linearised drag of a solved sea as a load by itself, to find what a response owes to it."""

from dataclasses import dataclass

import numpy as np

from fem.assembly.action import DragPoints
from fem.numerics.arrays import Array, Indices
from fem.sea.strips.sinusoids import Sites
from fem.sea.strips.velocities import Part, SiteVelocity
from solvers.frequency_domain.wave_sweep import Sweep


@dataclass(frozen=True, eq=False)
class DragLoads:
    """A `LoadSource` of the `drag` (s, 3, 3) on the relative velocity in a `sweep`, whose `motions`
    (size, f, m) may be known. Its response is the sweep's derivative by a factor on that drag."""

    sweep: Sweep
    drag: Array
    motions: Array | None

    @property
    def omega(self) -> Array:
        return self.sweep.source.omega

    @property
    def headings(self) -> Array:
        return self.sweep.source.headings

    @property
    def slots(self) -> Indices:
        return self.sweep.source.slots

    @property
    def sites(self) -> Sites:
        return self.sweep.source.sites

    def loads(self, damping: Array, rows: Part = np.s_[:], columns: Part = np.s_[:]) -> Array:
        known = None if self.motions is None else self.motions[:, rows][:, :, columns]
        return self.sweep.drag_loads(damping, self.drag, rows, columns, known)

    def velocities(self) -> SiteVelocity:
        return SiteVelocity(self.sites, self.slots)


def nonlinearity(points: DragPoints, covariance: Array, damping: Array) -> float:
    """Return how far the drag at `points` is from linear: 1 without a current, and 0 in a fast one.

    What linearisation leaves out of |v| v has 18 % of the variance that it keeps, or σ²/2U² of it
    in a current U. The points count by the power that the `damping` (s, 3, 3) takes from the
    velocities of this `covariance` (s, 3, 3).
    """
    own, squares = covariance[points.sites], (points.mean**2).sum(axis=1)
    power = np.einsum("pij,pij->p", damping[points.sites], own)
    shares = np.minimum(np.einsum("pii->p", own) / (2 * 0.18 * squares + 1e-100), 1.0)
    return float(power @ shares / (power.sum() + 1e-100))
