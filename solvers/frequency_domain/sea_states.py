"""The response to one sea state: its mean position, its sources of load, and the drag that fits
their sum."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fem.numerics.arrays import Array
from fem.results.drag_peaks import PEAK
from fem.results.spectrum import GUSTS, WAVES
from fem.sea.environment.sea_state import SeaState
from fem.sea.strips.drag import peak_factors
from solvers.frequency_domain.bands import STRIDE, Band
from solvers.frequency_domain.buffeting import gust_frequencies
from solvers.frequency_domain.drag_iteration import TOLERANCE, Fit
from solvers.frequency_domain.drag_loads import nonlinearity
from solvers.frequency_domain.mean_position import Mean, Position
from solvers.frequency_domain.resolution import Review, refined
from solvers.frequency_domain.second_order import SecondOrder
from solvers.frequency_domain.solved_source import SolvedSource
from solvers.frequency_domain.wave_grid import WaveGrid
from solvers.frequency_domain.wave_sweep import Sweep

_ROUGH = 0.03  # a misfit of the drag that is good enough to choose the frequencies by
_STALE = 0.02  # a change in the drag, or in what waves add to its mean, that is followed up
_DRIFTING = 8  # the lowest frequencies, over which a peak at zero spreads
_SLIGHT = 0.01  # of the variance of a load
_ROUNDS = 6  # of moving the mean position and renewing the slow drag


class SeaResponse:
    """The response to one sea state, or to several `states` if it is linear in the waves.

    Call `sample` until the frequencies and the directions suffice, then `fit_roughly`, and then
    `settle`. Only those two fit the drag again, so that further frequencies cost no more than their
    own solutions.

    Attributes
    ----------
    waves, others : a `Band` for each wave system, and those of all further sources.
    """

    waves: list[Band]
    _fresh: bool
    _loaded_at: Array | None  # the damping that `others` were found with

    def __init__(
        self, position: Position, mean: Mean, states: list[SeaState], grids: Sequence[WaveGrid]
    ) -> None:
        self.mean, self.states, self._grids = mean, states, grids
        pairs = zip(grids, states[0]._systems, strict=True)
        self._groups = [replace(grid.waves, system=system) for grid, (system, _) in pairs]
        self._fit: Fit[None] | None = None
        self._carried: Array | float = 0.0  # the added drag that the position is under
        self._take(position)

    @property
    def bands(self) -> list[Band]:
        return [*self.waves, *self.others]

    @property
    def damping(self) -> Array:
        """(s, 3, 3) the linearised drag."""
        return self._none if self._fit is None else self._fit.damping

    @property
    def _covariance(self) -> Array:
        return _total_covariance(self.bands)

    @property
    def _fit_waits(self) -> bool:
        """Whether the estimate of the drag serves until `fit_roughly`.

        A fit on frequencies that miss the peaks is wasted. It can wait if no other load and no
        position follows the drag, and if the samples keep their motions, to be its first pass.
        """
        fluids, kept = self._fluids, all(band.sweep.keeps_raos for band in self.waves)
        others = self._second.drags or fluids.exposed.second_order or fluids.gusts is not None
        return self._loaded_at is None and kept and not others

    def sample(self, grids: Sequence[WaveGrid], *, scouting: bool = False) -> None:
        """Solve for each wave system on its grid, which holds any earlier frequencies. `scouting`
        says that only the range of those, and the directions that it needs, are wanted yet."""
        self._grids, earlier = grids, [None] * len(grids) if self._fresh else self.waves
        self.waves = [self._waves(number, band) for number, band in enumerate(earlier)]
        if self._fit_waits:
            if any(band.is_new for band in self.waves):
                self._estimate_drag()
            self._fresh = False
        elif self._fresh or (self._loaded_at is None and not scouting):
            self._balance(scouting=scouting)
        whole = all(g.directions >= own.count for g, own in zip(grids, self._groups, strict=True))
        for band in self.bands:
            band.sample(self.damping, lasting=not (self._fluids.drag or scouting), keep=whole)

    def review(self, band: Band) -> Review:
        """How well the frequencies of one of the `bands` resolve it.

        A result reports each part of the response by itself, so only the wave systems, which add
        up to one part, are judged by their shares of a sum.
        """
        beside = self.waves if band in self.waves else ()
        return band.review([own for own in beside if own is not band])

    def refine_others(self, limit: float) -> bool:
        """Add frequencies where the `others` peak past this `limit`; whether there were any."""
        before = list(self.others)
        for number, band in enumerate(before):
            omega = refined(band.omega, self.review(band).excess * self._is_held(band), limit)
            if len(omega) > len(band.omega):
                self.others[number] = self._other(band.part, band.sweep.source.at(omega))
                self.others[number].continuing(band)
        return before != self.others

    def resolve(self, resolved: tuple[float, float]) -> None:
        """Start again if waves in this range, as for `Fluids`, need other load points."""
        self.position.resolve(resolved)
        if self.position.fluids is not self._fluids:
            self._take(self.position)

    def fit_roughly(self) -> bool:
        """Fit the drag well enough to judge the frequencies by; whether that was still to do."""
        if self._fit is None or not self._fit_waits:
            return False
        self._fit = self._fit._replace(better=self._fit.damping)
        self._loaded_at = self.damping
        self._fit_drag(_ROUGH)
        return True

    def settle(self) -> None:
        """Fit the drag in full."""
        if any(band.outdated(self.damping) == np.inf for band in self.bands):
            self._balance()
        if self._fit is not None and self._fit.error > TOLERANCE:
            self._fit_drag(TOLERANCE, resume=True)
        if self._second.drags:
            self.mean = replace(self.mean, drag=self._added_drag())

    def solved(self) -> list[SolvedSource]:
        """What a result keeps of the `bands`."""
        peaks = self._peak_factors()
        waves = [band.solved(self.damping, peaks) for band in self.waves]
        if self._fit is not None:
            share = nonlinearity(self._fluids.drag.points, self._covariance, self.damping)
            for own in waves:
                own.nonlinearity = share
        return waves + [band.solved(self.damping) for band in self.others]

    def wetting(self, entry: int) -> Array:
        """(p,) m, the standard deviation of the surface's motion past hulls and points awash,
        for one `entry` of the `states`."""
        total = np.zeros(len(self._fluids.awash) + len(self._fluids.hulls.slots))
        # This solves again, so spare hulls that can take three times the significant amplitude.
        at_risk = len(self._fluids.awash) or self._fluids.hulls.swamped(1.5 * self.states[entry].hs)
        for waves in self.waves if at_risk else ():
            for block in waves.sweep.blocks(self.damping):
                variances = waves.variances(entry=entry)[block.rows]
                weights = np.outer(variances, waves.shares[block.columns])
                total += np.tensordot(self._fluids.wetting(waves.sweep, block) ** 2, weights)
        return np.sqrt(total)

    def reach_on_bodies(self) -> float:
        """rad/s, above which waves add next to nothing to any body's load, or to the motions."""
        exposed, reach = self._fluids.exposed, 0.0
        slots = [exposed.mesh.slots(batch, np.array([own.cell])) for batch, own in exposed.bodies]
        for band in self.waves:
            source, middle = band.sweep.source, len(band.shares) // 2
            loads = source.loads(self.damping, np.s_[:], np.s_[middle : middle + 1])
            squares = np.abs(loads[np.isin(source.slots, slots), :, 0]) ** 2
            sizes = squares.reshape(-1, 3, len(band.omega)).sum(axis=1)  # forces, and moments
            for entry in range(len(band.densities)):
                above = np.cumsum((sizes * band.variances(entry=entry))[:, ::-1], axis=1)[:, ::-1]
                felt = (above > _SLIGHT * above[:, :1]).any(axis=0)
                reach = max(reach, band.omega[felt].max(initial=self.review(band).reach))
        return reach

    def _peak_factors(self) -> Array | None:
        """(s,) how much more drag a high wave gives standing frames; None if they take none."""
        fluids, mesh = self._fluids, self.position.harmonic.base.system.mesh
        if not (fluids.drag and fluids.exposed.points.standing.any()):
            return None
        sites, own = fluids.sites, (fluids.drag.points, self._covariance, self.damping)
        ends = mesh.slot_dofs[[sites.first_slots, sites.first_slots + sites.widths - 1]] // 6
        factors = np.where(sites.wet & mesh.standing[ends].all(axis=0), peak_factors(*own, PEAK), 1)
        return factors if factors.max() > 1 else None

    def _is_held(self, band: Band) -> Array:
        """(f,) false where a motion that nothing holds makes a peak at zero frequency."""
        first = _DRIFTING if band.drifts() else 0
        return np.arange(len(band.omega)) >= first

    def _take(self, position: Position) -> None:
        """Start again in this `position`. The last drag is a first guess if its sites are alike."""
        self.position, self._fluids, self._fresh = position, position.fluids, True
        self._second = SecondOrder(
            self._fluids, self._groups, max(grid.span for grid in self._grids)
        )
        self._none = self._fluids.drag.steady_damping()
        if self._fit is not None and self._fit.damping.shape != self._none.shape:
            self._fit = None
        self._frequencies = {band.part: band.omega for band in getattr(self, "others", ())}
        self.others: list[Band] = []
        self._loaded_at = None

    def _waves(self, number: int, earlier: Band | None = None) -> Band:
        """The band of one wave system, with what is known from the `earlier` one."""
        omega, waves = self._grids[number].omega, self._grids[number].waves
        if earlier is not None and len(earlier.shares) != len(waves.shares):
            earlier = None
        if earlier is not None and len(earlier.omega) == len(omega):
            return earlier
        densities = [state._systems[number][0]._lumped(omega) for state in self.states]
        sweep = self.position.sweep(omega, waves)
        band = Band(WAVES, sweep, self.position.gauges, waves.shares, densities)
        return band if earlier is None else band.continuing(earlier)

    def _other(self, part: str, source: Any) -> Band:
        sweep = Sweep(self.position.harmonic.beyond_tables(), source)
        sweep.check_carried()
        return Band(part, sweep, self.position.gauges)

    def _balance(self, *, scouting: bool = False) -> None:
        """Fit the drag roughly, and make the mean position and the other sources agree with it."""
        if self._fresh or self._loaded_at is None:  # the first steps need only a few frequencies
            for _ in range(_ROUNDS):
                self._estimate_drag()
                if scouting or not self._move():
                    break
        if not scouting:
            if self._loaded_at is None:
                self._renew_others()
            for remaining in range(_ROUNDS, 0, -1):
                self._fit_drag(_ROUGH)
                if remaining == 1:
                    break
                if self._move():
                    self._estimate_drag()
                    self._renew_others()
                elif not self._renew_others():
                    break
        self._fresh = False

    def _move(self) -> bool:
        """Go where the drag that the waves add takes the structure; whether that is elsewhere."""
        if not (self._second.drags and self.mean.follows):
            return False
        drag, known = self._added_drag(), self.mean.drag
        if known is not None and np.linalg.norm(drag - known) <= _STALE * np.linalg.norm(drag):
            return False
        self.mean = replace(self.mean, drag=drag)
        if (moved := self.position.moved(self.mean, drag - self._carried)) is self.position:
            return False
        self.mean, self._carried = replace(self.mean, about=moved.harmonic.base), drag
        self._take(moved)
        self.waves = [self._waves(number) for number in range(len(self._grids))]
        return True

    def _renew_others(self) -> bool:
        """Find gusts and loads of second order, unless they are up to date; whether any are new."""
        damping, last = self.damping, self._loaded_at
        if last is not None and not (
            self._second.drags and np.linalg.norm(damping - last) > _STALE * np.linalg.norm(last)
        ):
            return False
        covariances = [self._none] * 2
        if self._second.drags:
            covariances = [_total_covariance(self.waves), self._covariance]
        self._frequencies |= {band.part: band.omega for band in self.others}
        self._loaded_at, self.others = damping, [b for b in self.others if b.part == GUSTS]
        if (gusts := self._fluids.gusts) is not None and not self.others:
            known = self._frequencies.get(GUSTS)
            omega = gust_frequencies(self.position.harmonic, gusts) if known is None else known
            self.others.append(self._other(GUSTS, gusts.at(omega)))
        for part, loads in self._second.loads(damping, *covariances).items():
            known = self._frequencies.get(part, loads.omega).clip(*loads.omega[[0, -1]])
            self.others.append(self._other(part, loads.at(np.union1d(loads.omega, known))))
        return bool(self.others)

    def _added_drag(self) -> Array:
        return self._second.added_drag(self.damping, self._covariance)

    def _fit_drag(self, tolerance: float, *, resume: bool = False) -> None:
        if not (drag := self._fluids.drag):
            return

        def is_slight(change: Array, covariance: Array) -> bool:
            # The drag goes as the speed, and so changes by half as much as the variance.
            return drag.share_of(np.abs(change), covariance) <= tolerance

        def respond(damping: Array) -> tuple[Array, None]:
            total = np.sum([band.follow(damping, is_slight) for band in self.waves], axis=0)
            for band in self.others:
                # A source that adds little to the velocities need not follow every small step.
                change = band.outdated(damping)
                if (
                    change > 2 * _ROUGH
                    or change * drag.share_of(band.covariance, total) > tolerance / 3
                ):
                    band.respond(damping)
                total += band.covariance
            return total, None

        assert self._fit is not None
        self._fit = drag.settle(
            respond, self._fit, gaussian=True, tolerance=tolerance, resume=resume
        )

    def _estimate_drag(self) -> None:
        """Fit the drag to the waves alone, on some of their frequencies."""
        if not (drag := self._fluids.drag):
            return
        waves, start = self.waves, self._fit
        stride = STRIDE if min(len(band.omega) for band in waves) > 10 * STRIDE else 1

        def respond(damping: Array) -> tuple[Array, None]:
            return np.sum([band.estimate(stride, damping) for band in waves], axis=0), None

        def guess() -> Array:
            still = [band.sweep.still_covariance(band.variances(), band.shares) for band in waves]
            return drag.first_guess(np.sum(still, axis=0), gaussian=True)

        self._fit = drag.settle(respond, start or guess(), gaussian=True, tolerance=_ROUGH / 3)


def _total_covariance(bands: Sequence[Band]) -> Array:
    return np.sum([band.covariance for band in bands], axis=0)
