"""The response to sea states on ever finer frequencies, each with the drag that fits it."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.progress import track
from fem.results.gains import Gains
from fem.sea.environment.spectra import Jonswap
from fem.sea.steady import Current, Wind
from solvers.frequency_domain.drag_iteration import TOLERANCE, Fit
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness
from solvers.frequency_domain.rao import Fluids
from solvers.frequency_domain.wave_sweep import Block, SolvedSeas, Sweep, mean_squares

_ROUGH = 0.03  # a misfit of the drag that is good enough to choose the frequencies by
_STRIDE = 5  # one frequency in so many gives the first fit of the drag

Statistics = tuple[Array, Array, Array | None]
"""As `Sweep.statistics` gives them: the covariance, the mean squares, and any motions."""


class Seas:
    """Call `solve` until the frequencies and the directions suffice, and then `finish`.

    Attributes
    ----------
    squares : (f, size) E|RAO|² of the coordinates, for each of the `states`, or once for all if
        there is no drag.
    covariances : (s, 3, 3) of the relative velocity in each, if there is drag.
    """

    fluids: Fluids
    squares: list[Array]
    covariances: list[Array]
    _sweep: Sweep
    _shares: Array

    def __init__(
        self,
        harmonic: DynamicStiffness,
        steady: list[Current | Wind],
        states: list[Jonswap],
        heading: Array,
    ) -> None:
        self._harmonic, self._steady, self.states, self._heading = harmonic, steady, states, heading
        self._omega, self._resolved = np.empty(0), (0.0, 0.0)
        self._fits: list[Fit[Statistics]] = []
        self._motions: list[Array] | None = None
        self._gains: Gains | None = None

    def variances(self, sea: int) -> Array:
        """(f,) m², of the waves at each frequency."""
        return self.states[sea].density(self._omega) * trapezoid_weights(self._omega)

    def solve(self, omega: Array, directions: int, resolved: tuple[float, float]) -> None:
        """Solve at `omega` (f,), which holds any earlier ones. `resolved` is as for `Fluids`."""
        if resolved != self._resolved:
            before = self.fluids.sites.places if self._omega.size else None
            self.fluids, self._resolved = Fluids(self._harmonic, self._steady, resolved), resolved
            if before is None or not np.array_equal(before, self.fluids.sites.places):
                self._fits, self._gains = [], None
        offsets, shares = self.states[0].directions(directions)
        if self._gains is not None and len(shares) != len(self._shares):
            self._gains = None
        known, self._omega, self._shares = self._omega, omega, shares
        self._sweep = sweep = self.fluids.sweep(omega, self._heading + offsets)
        if sweep.keeps_raos:
            sweep.check_size(len(self.states) if self.fluids.drag else 1)
        if self.fluids.drag:
            starts: list[Any] = self._fits or [None] * len(self.states)
            self._keep([self._fit(sea, starts[sea], _ROUGH) for sea in self._numbers()])
            return
        none = self.fluids.drag.steady_damping()
        if sweep.reads_raos:
            self._motions = [sweep.motions(none)]
            self.squares = [mean_squares(self._motions[0], shares)]
            return
        if self._gains is None:
            self._motions, self._gains = None, sweep.gains(none, shares)
        else:
            new = np.flatnonzero(~np.isin(omega, known))
            order = np.argsort(np.append(known, omega[new]))
            self._gains = self._gains.joined(sweep.gains(none, shares, new), order)
        dofs = self._harmonic.base.system.dofs
        self.squares = [self._gains.nodal[:, dofs.dofs[dofs.free]]]

    def finish(self) -> SolvedSeas:
        """Fit the drag in full on the last frequencies, and return all that a result keeps."""
        harmonic, fits = self._harmonic, self._fits
        if fits:
            for sea in self._numbers():
                if fits[sea].error > TOLERANCE:
                    fits[sea] = self._fit(sea, fits[sea], TOLERANCE)
            self._keep(fits)
        dampings = [fit.damping for fit in fits] or [self.fluids.drag.steady_damping()]
        own = harmonic.base, harmonic.damping, harmonic.modes, self._sweep.waves, self._shares
        self._solved = SolvedSeas(*own, dampings, self._motions, [self._gains] * len(dampings))
        self._solved.sweep = self._sweep
        return self._solved

    def wetting(self, sea: int) -> Array:
        """(p,) m, the standard deviation of the surface's motion past the points that are awash."""
        total, index = np.zeros(len(self.fluids.awash)), sea % len(self._solved)
        if not len(total):
            return total
        blocks = self._sweep.blocks(self._solved.dampings[index])
        if self._motions is not None:
            blocks = iter([Block(np.arange(len(self._omega)), np.s_[:], self._motions[index])])
        for block in blocks:
            weights = np.outer(self.variances(sea)[block.rows], self._shares[block.columns])
            total += np.tensordot(self.fluids.wetting(self._sweep, block) ** 2, weights)
        return np.sqrt(total)

    def _numbers(self) -> Iterator[int]:
        return track(range(len(self.states)), "sea states")

    def _fit(self, sea: int, start: Any, tolerance: float) -> Fit[Statistics]:
        sweep, drag, variances = self._sweep, self.fluids.drag, self.variances(sea)

        def respond(variances: Array, whole: bool, damping: Array) -> tuple[Array, Statistics]:
            statistics = sweep.statistics(damping, variances, self._shares, whole=whole)
            return statistics[0], statistics

        if start is None:
            still = sweep.still_covariance(variances, self._shares)
            start = drag.first_guess(still, gaussian=True)
            if drag.follows_motion and len(variances) > 10 * _STRIDE:
                few, some = np.zeros_like(variances), self._omega[::_STRIDE]
                few[::_STRIDE] = self.states[sea].density(some) * trapezoid_weights(some)
                rough = partial(respond, few, False)
                start = drag.settle(rough, start, gaussian=True, tolerance=_ROUGH / 3)
        whole = partial(respond, variances, True)
        return drag.settle(whole, start, gaussian=True, tolerance=tolerance)

    def _keep(self, fits: list[Fit[Statistics]]) -> None:
        self._fits = fits
        self.covariances, self.squares, motions = map(
            list, zip(*(f.answer for f in fits), strict=True)
        )
        self._motions = motions if self._sweep.keeps_raos else None
