"""The loads of second order in a sea state: those of tables, and the mean and slow drag in a
current and in the splash zone."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fem.numerics.arrays import Array
from fem.numerics.quadrature import trapezoid_weights
from fem.results.spectrum import SLOW, SUM
from fem.sea.drift.load_spectra import QuadraticLoads, Squares
from fem.sea.drift.placed import PlacedQtf
from fem.sea.drift.squares import table_squares
from fem.sea.environment.airy import wavenumber
from fem.sea.environment.sea_state import Directions
from fem.sea.strips.sinusoids import Sites
from fem.sea.strips.slow_drag import added_drag, drag_curvature, in_current, slow_drag
from fem.sea.strips.splash import Waterlines
from fem.sea.wave_loads import WaveLoads
from solvers.frequency_domain.rao import Fluids
from solvers.frequency_domain.resolution import spanning
from solvers.frequency_domain.wave_sweep import Sweep, times

_DIRECTIONS = 121  # at most; what too few do to the waves' coherence enters these loads squared
_GROUPS = 300, 100  # sets of load points with wave groups of their own: long crests, and short
_FEWER = 3  # times as many as for the waterlines, since the work grows with their square
_STRIDES = 1, 3, 8  # frequencies to one, for the splash zone: long crests, short, and a first guess
_STEP = 1 / 48  # of the peak frequency, between the waves
_LEAST_STEPS = 0.004, 0.015  # rad/s, for long crests and for short ones
_ALIKE = 0.01  # a relative change in the damping that leaves the motion at the waterlines as it is
_SLOWEST, _EVEN, _RATIO = 1e-4, 0.03, 0.06  # rad/s: the first frequency, and where steps grow


class SecondOrder:
    """The second-order loads on a structure among `fluids`, which is `span` m across.

    The wave `systems` of the sea act together, as the waves of any two of them form groups too.
    """

    def __init__(self, fluids: Fluids, systems: Sequence[Directions], span: float) -> None:
        sea, gravity = fluids.exposed.field.water
        self._fluids, states = fluids, [own.system for own in systems]
        self._systems = [replace(own, count=min(own.count, _DIRECTIONS)) for own in systems]
        self._headings = np.concatenate([own.headings for own in self._systems])
        peaks = [2 * math.pi / state.tp for state in states]
        self._peak = peak = max(peaks)
        self._wavenumber = float(wavenumber([1.2 * peak], sea.depth + sea.tide, gravity)[0])
        # From one frequency to the next, a wave group's phase across the structure moves a radian.
        step = max(gravity / (2 * peak) / max(span, 1.0), _LEAST_STEPS[len(self._headings) > 1])
        step, bounds = min(step, _STEP * min(peaks)), np.array([s.omega_range for s in states])
        self._omega = omega = np.arange(bounds.min(), bounds.max() + step, step)
        widths = trapezoid_weights(omega)
        self._variances = np.hstack(
            [np.outer(own.system._lumped(omega) * widths, own.shares) for own in self._systems]
        )
        self._in_current = bool(len(in_current(fluids.sites, fluids.drag.points)))
        self.drags = self._in_current or fluids.waterlines is not None
        self._sweeps: dict[tuple[float, int], list[Sweep[WaveLoads]]] = {}
        self._splashed: tuple[Array, Array] | None = None

    def added_drag(self, damping: Array, covariance: Array) -> Array:
        """(slots,) what the waves add to the mean drag. The response is that under a linear
        `damping`, and its relative velocity has this `covariance`."""
        sites, lines = self._fluids.sites, self._fluids.waterlines
        added = added_drag(sites, self._fluids.drag.points, covariance).ravel() @ sites.pattern
        return added if lines is None else added + lines.mean(self._splash(lines, damping))

    def loads(self, damping: Array, waves: Array, whole: Array) -> dict[str, QuadraticLoads]:
        """The loads by the part of a spectrum that they give.

        The slow drag follows the response under a linear `damping`. The relative velocity has the
        covariance `waves` at the waves' own frequencies, and `whole` in all; each is (s, 3, 3).
        """
        found, sites = {}, self._fluids.sites
        for part, tables in self._tables.items():
            drag = self._slow_drag(damping, waves, whole) if self.drags and part == SLOW else []
            own = sites, self._omega, self._variances, part == SUM
            if (tables or drag) and (loads := QuadraticLoads.of([*tables, *drag], *own)):
                found[part] = loads.at(_first_frequencies(*loads.nodes[[0, -1]]))
        return found

    @cached_property
    def _tables(self) -> dict[str, list[Squares]]:
        tables: dict[str, list[Squares]] = {SLOW: [], SUM: []}
        for placed in self._fluids.exposed.second_order:
            if placed.table.kind != "mean":
                part = SUM if placed.table.kind == "sum" else SLOW
                tables[part].append(self._squares(placed))
        return tables

    def _squares(self, placed: PlacedQtf) -> Squares:
        """Those of a table, in the sea at its own place."""
        omega, slots = self._omega, self._fluids.sites.slot_count
        if not any(own.system._varies for own in self._systems):
            return table_squares(placed, omega, self._headings, self._variances, slots)
        gains = np.hstack([own.amplitudes(placed.position, omega) for own in self._systems])
        squares = table_squares(placed, omega, self._headings, self._variances * gains**2, slots)
        return squares._replace(signals=squares.signals * gains[:, None].astype(np.float32))

    def _slow_drag(self, damping: Array, waves: Array, whole: Array) -> list[Squares]:
        """Those of the drag in a current and in the splash zone, from the signals of `_past`."""
        fluids, terms, most = self._fluids, [], _GROUPS[len(self._headings) > 1]
        if self._in_current:
            curvature = drag_curvature(fluids.sites, fluids.drag.points, whole)
            terms.append((fluids.sites, curvature, waves, most))
        if (lines := fluids.waterlines) is not None:
            covariance = self._splash(lines, damping)
            sites, curvature = lines.lowered(covariance), lines.curvature(covariance)
            terms.append((sites, curvature, covariance, most // _FEWER))
        squares, leaders, mixtures = [], [], []
        for sites, curvature, covariance, most in terms:
            groups = max(most, len(fluids.exposed.bodies))
            pattern, places, rows = slow_drag(
                sites, curvature, covariance, self._wavenumber, groups
            )
            if len(places):
                signals = np.zeros((len(self._omega), len(rows), len(self._headings)), np.complex64)
                squares.append(Squares(pattern, sparse.eye_array(len(rows)), signals, sites.slots))
                leaders.append(sites[places])
                mixtures.append(rows)
        if not squares:
            return []
        ends = np.cumsum([len(sites) for sites in leaders])[:-1]
        # The spectrum of a velocity's square falls as ω⁻⁶ or faster, so the tail can be left out.
        for row, headings, past in self._past(Sites.joined(leaders), damping, 3 * self._peak):
            for each, rows, own in zip(squares, mixtures, np.split(past, ends, 1), strict=True):
                mixed = rows[:, None] @ own[: rows.shape[1]].swapaxes(0, 1).view(float)
                each.signals[row, :, headings] = mixed[:, 0].view(complex)
        return squares

    def _splash(self, lines: Waterlines, damping: Array) -> Array:
        """(s, 4, 4) the covariance of the signals of `_past` in the splash zone."""
        if self._splashed is None:
            covariance = self._covariance(lines.sites, damping, _STRIDES[2])
        else:
            last, covariance = self._splashed
            if np.linalg.norm(damping - last) <= _ALIKE * np.linalg.norm(last):
                return covariance
        stride = _STRIDES[len(self._headings) > 1]
        self._splashed = damping, self._covariance(lines.lowered(covariance), damping, stride)
        return self._splashed[1]

    def _covariance(self, sites: Sites, damping: Array, stride: int) -> Array:
        covariance = np.zeros((len(sites), 4, 4))
        for row, headings, past in self._past(sites, damping, np.inf, stride):
            variances = self._variances[row - stride // 2 :][:stride, headings].sum(axis=0)
            parts = past.view(float).swapaxes(0, 1)
            parts *= np.sqrt(variances).repeat(2)
            covariance += parts @ parts.mT
        return covariance

    def _past(
        self, sites: Sites, damping: Array, highest: float, stride: int = 1
    ) -> Iterator[tuple[int, slice, Array]]:
        """The number of every `stride`th frequency up to the `highest`, m of the headings, and
        (4, s, m) the flow past the `sites` per metre of those waves.

        That is its velocity as the drag sees it, and then how far the surface rises past the site.
        """
        omega, (low, high) = self._omega, self._fluids.exposed.table_range
        known = np.flatnonzero((low <= omega) & (omega <= min(high, highest)))
        if not len(known := known[stride // 2 :: stride]):
            return
        if (key := (highest, stride)) not in self._sweeps:
            self._sweeps[key] = [self._fluids.sweep(omega[known], s) for s in self._systems]
        axes = [sites.pattern[axis::3] for axis in range(3)]
        seen = sparse.vstack([own * sites.relative[:, None] for own in axes], format="csr")
        first = 0
        for sweep in self._sweeps[key]:
            waves = replace(sweep.source, sites=sites)
            # What the sites' own velocities and displacements take away from the flow.
            own = -sparse.block_diag([*map(sweep.on_coordinates, (seen, axes[2]))], format="csr")
            for rows, columns, motions in sweep.blocks(damping):
                headings = slice(start := first + columns.start, start + motions.shape[2])
                for row, motion in zip(rows, motions.swapaxes(0, 1), strict=True):
                    state = np.vstack([1j * waves.omega[row] * motion, motion])
                    past = times(own, state[:, None]).reshape(4, len(sites), -1)
                    waves.add_flow(row, columns, past)
                    yield known[row], headings, past
            first += sweep.shape[1]


def _first_frequencies(low: float, high: float) -> Array:
    """Slow frequencies are evenly spaced at first, and then by ratio. Steps are halved later."""
    if low > 0:
        return spanning(low, high, _RATIO / 3)
    omega = _EVEN * np.sinh(np.arange(_RATIO, math.asinh(high / _EVEN), _RATIO))
    return np.concatenate([[_SLOWEST], omega, [high]])
