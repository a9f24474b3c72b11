"""The response to one source of load, on frequencies that are added to as they are needed."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from fem.assembly.stability import describe_motion
from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.results.gains import Gains, merged
from solvers.frequency_domain.drag_iteration import misfits
from solvers.frequency_domain.resolution import Gauges, Review
from solvers.frequency_domain.solved_source import SolvedSource
from solvers.frequency_domain.wave_sweep import Block, Statistics, Sweep

STRIDE = 5  # one frequency in so many gives an estimate
_ALIKE, _CLOSE = 0.05, 0.003  # relative changes in the damping


class Band:
    """The cases of a `sweep`, with their `shares` (m,), which add to one `part` of the spectra.

    Attributes
    ----------
    densities : each (f,), the spectra that multiply them. There are several where sea states share
        one response, and they are ones where the cases carry the spectrum themselves.
    covariance : (s, 3, 3) of the relative velocity, after `respond`.
    """

    covariance: Array
    _known: Array
    _squares: Array
    _review: Review | None

    def __init__(
        self,
        part: str,
        sweep: Sweep[Any],
        gauges: Gauges,
        shares: Array | None = None,
        densities: Sequence[Array] | None = None,
    ) -> None:
        self.part, self.sweep, self.omega, self._gauges = part, sweep, sweep.source.omega, gauges
        self.shares = np.ones(sweep.shape[1]) if shares is None else shares
        self.densities = densities or [np.ones(len(self.omega))]
        self._forget()
        self._motions: list[tuple[Array, Array]] = []  # some frequencies, and the RAOs at those
        self._solved_at: Array | None = None  # the damping of those motions
        self._gains: Gains | None = None
        self._damping: Array | None = None
        self._read_at: Array | None = None
        self._parts: tuple[Array, Array] | None = None  # the covariance of each stride, and of all

    def variances(self, stride: int = 1, entry: int = 0) -> Array:
        """(f,) of the cases, from every `stride`th frequency, for an `entry` of `densities`."""
        variances, some = np.zeros(len(self.omega)), np.s_[::stride]
        variances[some] = self.densities[entry][some] * trapezoid_weights(self.omega[some])
        return variances

    def continuing(self, earlier: "Band") -> "Band":
        """This, with what is known of the same cases at the `earlier` frequencies."""
        self._known, self._squares, self._gains = earlier._known, earlier._squares, earlier._gains
        self._motions, self._solved_at = list(earlier._motions), earlier._solved_at
        self._read_at = earlier._read_at
        self.sweep.take_over(earlier.sweep)
        return self

    @property
    def is_new(self) -> bool:
        """Whether nothing has been solved yet."""
        return not len(self._known)

    def sample(self, damping: Array, *, lasting: bool, keep: bool = True) -> None:
        """Solve at the frequencies that are new. A `lasting` solution is kept for the result. Any
        other keeps its motions for `respond`, if it is to `keep` them and they take little room."""
        sweep, gauges, summed = self.sweep, self._gauges, lasting and not self.sweep.reads_raos
        if lasting and (self._gains is None if summed else not self._holds(damping, self._known)):
            self._forget()
        if not len(new := np.flatnonzero(~np.isin(self.omega, self._known))):
            return
        if self.is_new:
            self._motions, self._solved_at, self._read_at = [], damping, damping
        keep = keep and sweep.keeps_raos and not summed and self._holds(damping, self._known)
        if not keep:
            self._motions = []
        order = np.argsort(np.append(self._known, self.omega[new]))
        if summed:
            gains, squares = sweep.gains(damping, self.shares, gauges, new)
            self._gains = gains if self._gains is None else self._gains.joined(gains, order)
        else:
            found = sweep.statistics(damping, self.shares, gauges=gauges, chosen=new, keep=keep)
            squares = found.squares
            if found.motions is not None:
                self._motions.append((self.omega[new], found.motions))
        self._known, self._squares = self.omega, merged(self._squares, squares, order)
        self._review = None

    def respond(self, damping: Array) -> Array:
        """Solve at all frequencies under a trial `damping`, unless the samples have done so, and
        return the `covariance`."""
        if self._holds(damping, self.omega):
            self.covariance = self.sweep.covariance(self._blocks(), self.variances(), self.shares)
        else:
            self.covariance = self._solve(damping)
        self._damping = damping
        return self.covariance

    def follow(self, damping: Array, is_slight: Callable[[Array, Array], bool]) -> Array:
        """As `respond`. But where no motions are kept and the `damping` has hardly changed, some
        frequencies tell the change in the covariance, provided that it `is_slight` beside that."""
        if self._parts is not None and self.outdated(damping) < _CLOSE:
            (before, whole), chosen = self._parts, np.arange(0, len(self.omega), STRIDE)
            variances = self.variances()
            now = self.sweep.statistics(damping, self.shares, variances=variances, chosen=chosen)
            if is_slight(change := STRIDE * (now.covariance - before), whole):
                self.covariance = whole + change
                return self.covariance
        return self.respond(damping)

    def outdated(self, damping: Array) -> float:
        """The relative change to `damping` from the one that it last responded under."""
        return self._change(self._damping, damping)

    def estimate(self, stride: int, damping: Array) -> Array:
        """Estimate the `covariance` from every `stride`th frequency alone, and return it."""
        variances, chosen = self.variances(stride), np.arange(0, len(self.omega), stride)
        found = self.sweep.statistics(damping, self.shares, variances=variances, chosen=chosen)
        self.covariance = found.covariance
        return self.covariance

    def review(self, beside: "Sequence[Band]" = ()) -> Review:
        """How well its frequencies resolve it, for the worst of its `densities`. Where it adds to
        the responses `beside` it, its shares are of their sum."""

        def of(entry: int) -> Review:
            total = np.sum([band._moments(entry) for band in (*beside, self)], axis=0)
            return self._gauges.review(self.omega, self._squares, self.densities[entry], total)

        if self._review is None:
            self._review = reduce(Review.worse, map(of, range(len(self.densities))))
        return self._review

    def drifts(self) -> bool:
        """Whether it drives a motion that nothing holds. The yaw of a round buoy stays still."""
        stability = self.sweep.base.stability()
        if not stability.singular:
            return False
        motion = np.copysign(np.sqrt(self._moments()[0, : len(stability.motion)]), stability.motion)
        neutral = stability.neutral_part(motion)
        return bool(stability.scale @ neutral**2 > 1e-3 * stability.scale @ motion**2)

    def describe_peak(self, row: int) -> str:
        """Words for the motion that stands out at the frequency in this `row`, if any does."""
        base, size = self.sweep.base, self.sweep.base.system.size
        entry = int(np.argmax([density[row] for density in self.densities]))
        shares = self._squares[:, :size] * self.variances(entry=entry)[:, None]
        near = shares[max(row - 4, 0) : row + 5]
        spikes = np.maximum(near.max(axis=0) - near[[0, -1]].max(axis=0), 0.0)
        if not spikes.any():
            return ""
        # A large motion that passes smoothly through the peak must not hide a small one.
        sharpness = spikes / (near.max(axis=0) + 1e-300)
        sizes = np.sqrt(base.stability().scale * spikes) * (sharpness >= sharpness.max() / 2)
        first = int(sizes.argmax())
        unit = "m" if base.system.dofs.dofs[first] % 6 < 3 else "rad"
        return (
            f", in {describe_motion(base.system, sizes)} (the first has a standard deviation of "
            f"about {np.sqrt(shares[:, first].sum()):.1g} {unit})"
        )

    def solved(self, damping: Array, peaks: Array | None = None) -> SolvedSource:
        """What a result keeps of it; `peaks` are those of a `SolvedSource`."""
        sweep = self.sweep
        solved = SolvedSource(
            about=sweep.base,
            damping=sweep.harmonic.damping,
            modes=sweep.harmonic.modes,
            part=self.part,
            source=sweep.source,
            shares=self.shares,
            drag=damping,
            motions=self._all_motions() if self._holds(damping, self.omega) else None,
            summary=self._gains,
            peaks=peaks,
        )
        solved.sweep = self.sweep
        return solved

    def _moments(self, entry: int = 0) -> Array:
        return self._gauges.variances(self.omega, self._squares, self.densities[entry])

    def _solve(self, damping: Array) -> Array:
        """The covariance from a new solution at all frequencies."""
        # What the gauges have shown under nearly this damping still tells the frequencies apart.
        read = len(self._known) == len(self.omega) and self._is_alike(self._read_at, damping)
        self._motions, self._solved_at, self._gains = [], damping, None
        if not read:
            self._forget()
        gauges, keep = None if read else self._gauges, self.sweep.keeps_raos
        solve = partial(
            self.sweep.statistics, damping, self.shares, variances=self.variances(), gauges=gauges
        )
        if keep or len(self.omega) <= 10 * STRIDE:
            found, self._parts = solve(keep=keep), None
        else:  # in two parts, for `follow`
            rows = np.argsort(np.arange(len(self.omega)) % STRIDE > 0, kind="stable")
            some, rest = (solve(chosen=own) for own in np.split(rows, [len(rows[::STRIDE])]))
            squares = merged(some.squares, rest.squares, np.argsort(rows))
            found = Statistics(some.covariance + rest.covariance, squares, None)
            self._parts = some.covariance, found.covariance
        if not read:
            self._known, self._squares, self._read_at = self.omega, found.squares, damping
        if found.motions is not None:
            self._motions = [(self.omega, found.motions)]
        return found.covariance

    def _forget(self) -> None:
        """Drop what the gauges have shown."""
        self._known, self._squares = np.empty(0), np.empty((0, len(self._gauges)))
        self._review = None

    def _holds(self, damping: Array, omega: Array) -> bool:
        """Whether it has the motions under this `damping` at all of its frequencies `omega`."""
        count = sum(len(own) for own, _ in self._motions)
        return self._solved_at is damping and count == len(omega)

    def _blocks(self) -> list[Block]:
        return [Block(self.omega.searchsorted(own), np.s_[:], x) for own, x in self._motions]

    def _all_motions(self) -> Array:
        if len(self._motions) > 1:
            whole = np.empty((self.sweep.base.system.size, *self.sweep.shape), complex)
            for rows, _, motions in self._blocks():
                whole[:, rows] = motions
            self._motions = [(self.omega, whole)]
        return self._motions[0][1]

    def _is_alike(self, before: Array | None, now: Array) -> bool:
        """Whether the damping is nearly as `before`, at the lightly damped sites too."""
        if before is None:
            return False
        return max(self._change(before, now), misfits(before, now).max(initial=0.0)) < _ALIKE

    def _change(self, before: Array | None, now: Array) -> float:
        """The relative change in the damping of drag, or in the sliding speeds if that is more."""
        if before is None:
            return np.inf
        pairs = [(before, now)]
        if (sliding := self.sweep.harmonic.sliding) is not None:
            pairs.append((sliding.speeds(before), sliding.speeds(now)))
        return max(float(np.linalg.norm(b - a) / (np.linalg.norm(b) + 1e-100)) for a, b in pairs)
