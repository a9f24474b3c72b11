"""From a response and a wave climate to the time in which a structure can be used."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assessment.inputs import real_values
from fem.assessment.scatter import ScatterDiagram
from fem.errors import ModelError, muted
from fem.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class LimitCurve:
    """The greatest wave height at which a criterion holds, for each wave period.

    Parameters
    ----------
    periods : (n,) s, ascending.
    heights : (n,) m; infinite where no wave reaches the limit.
    """

    periods: Array
    heights: Array

    def __post_init__(self) -> None:
        periods = checks.array("the limit curve's periods", self.periods, (-1,))
        if periods.size < 2 or periods[0] <= 0 or (np.diff(periods) <= 0).any():
            raise ModelError("a limit curve needs two or more periods, above zero and ascending")
        unlimited = np.asarray(self.heights) == math.inf
        bounded = np.where(unlimited, 0.0, self.heights)
        heights = checks.array("the limit curve's heights", bounded, periods.shape)
        checks.non_negative("one of the limit curve's heights", heights.min())
        checks.keep(self, periods=periods, heights=np.where(unlimited, math.inf, heights))

    @classmethod
    def linear(cls, periods: ArrayLike, response: ArrayLike, limit: ArrayLike) -> "LimitCurve":
        """The curve of a response that is proportional to the wave.

        `response` is per metre of wave *height* (half an RAO, which is per metre of amplitude):
        (n,), or (n, criteria) with one `limit` a criterion. The strictest criterion governs.
        """
        unity = _unity(np.abs(np.asarray(response)), limit, rows=np.size(periods))
        with np.errstate(divide="ignore"):
            return cls(np.asarray(periods), 1 / unity)

    @classmethod
    def search(
        cls,
        periods: ArrayLike,
        response: Callable[[float, float], ArrayLike],
        limit: ArrayLike,
        *,
        max_height: float,
    ) -> "LimitCurve":
        """The curve of any `response(height, period)` that grows with the height.

        It returns one value, or one for each entry of `limit`. Where the limit still holds at
        `max_height` the curve stops there, as nothing is known of higher waves. Only the heights
        of the curve give warnings, and not those that are tried on the way.
        """
        from scipy.optimize import brentq

        highest = checks.positive("max_height", max_height)
        lowest = 1e-4 * highest

        def excess(height: float, period: float) -> float:
            return float(_unity([response(height, period)], limit, rows=1)[0]) - 1

        def limiting(period: float) -> float:
            with muted():
                height = root(period)
            excess(max(0.9999 * height, lowest / 2), period)  # a new height, past any cache
            return height

        def root(period: float) -> float:
            if excess(highest, period) <= 0:
                return highest
            if excess(lowest, period) > 0:
                return 0.0
            return float(brentq(excess, lowest, highest, args=(period,), rtol=1e-4))

        grid = cls(np.asarray(periods), np.zeros(np.size(periods))).periods
        return cls(grid, np.array([limiting(period) for period in grid]))

    def height(self, period: ArrayLike) -> Array:
        """Limiting height in m at each `period`; the response, 1/height, is interpolated."""
        asked = real_values("the period", period)
        first, last = self.periods[[0, -1]]
        outside = asked[(asked < first * (1 - 1e-12)) | (asked > last * (1 + 1e-12))]
        if outside.size:
            raise ModelError(
                f"the limit curve runs from {first:g} to {last:g} s and says nothing of "
                f"{outside[0]:g} s; compute it over a wider range of periods"
            )
        with np.errstate(divide="ignore"):
            return 1 / np.interp(asked, self.periods, 1 / np.maximum(self.heights, 1e-300))


@dataclass(frozen=True)
class Downtime:
    """Days a year past a limit, and the sea (m, s) that first reaches it: None if none does."""

    days: float
    height: float | None
    period: float | None


def workability(
    scatter: ScatterDiagram,
    criterion: LimitCurve | Callable[[float, float], bool],
    *,
    duration: float | None = None,
) -> float:
    """Share of the time, 0 to 1, in which the sea allows work.

    A diagram that was counted from a series is judged row by row, whatever its bins. Any other is
    judged entry by entry.

    Parameters
    ----------
    criterion : a limit curve of significant height against peak period, or a function of those two
        that says whether a sea state is workable. It is called once for each distinct pair.
    duration : s for which the work must go on without a break. The result is then the share of
        the starting times that have such a weather window. It needs a hindcast with times.
    """
    seas = scatter._finest
    if isinstance(criterion, LimitCurve):
        workable = _within(criterion, scatter)
    else:
        pairs, rows = np.unique(np.column_stack(seas[:2]), axis=0, return_inverse=True)
        answers = np.array([criterion(*pair) for pair in pairs])
        if answers.dtype != bool or answers.ndim != 1:
            raise ModelError(
                f"the criterion returned {answers[0]!r}; return True or False for a sea state"
            )
        workable = answers[rows.ravel()]
    if duration is not None:
        return seas.share_of_windows(workable, duration)
    return float(seas.weights[workable].sum() / seas.weights.sum())


def _within(curve: LimitCurve, scatter: ScatterDiagram) -> Array:
    """Whether each sea state is under the curve. A calm is, whatever period stands for none."""
    heights, periods, *_ = scatter._finest
    workable = heights == 0
    if workable.all():
        return workable
    waves = ~workable
    # A curve that reaches the centre of a bin holds for all of that bin.
    centres = np.unique(scatter.periods[scatter.weights > 0])
    bins = np.searchsorted((centres[1:] + centres[:-1]) / 2, periods[waves] * (1 + 1e-9))
    reach = np.append(centres[bins], curve.periods)
    limits = curve.height(np.clip(periods[waves], reach.min(), reach.max()))
    workable[waves] = heights[waves] <= limits * (1 + 1e-12)  # a rounded height may equal its limit
    return workable


def downtime(
    curve: LimitCurve, site_height: Callable[[float], float], exceedance: Callable[[float], float]
) -> Downtime:
    """Days a year in which the waves of a site are past a limit curve.

    `site_height(period)` is the height in m of the site's waves of that period, and
    `exceedance(height)` the share of the time with higher ones. Every sea above the first crossing
    of the two curves counts as lost (Vrijmoeth 2020, § 4.1.1). With no crossing within the curve's
    periods the downtime is zero, so let them reach the site's highest waves.
    """
    from scipy.optimize import brentq

    def excess(period: float) -> float:
        height = checks.non_negative(f"the site's height at {period:g} s", site_height(period))
        return float(height / curve.height(period)) - 1

    # The site curve may bend between the periods of a coarse limit curve.
    periods = np.union1d(curve.periods, np.linspace(curve.periods[0], curve.periods[-1], 50))
    past = next((index for index, period in enumerate(periods) if excess(period) > 0), None)
    if past is None:
        return Downtime(0.0, None, None)
    if past == 0:
        raise ModelError(
            f"the site's waves are past the limit already at {periods[0]:g} s, where the limit "
            "curve starts; start it at a shorter period"
        )
    period = float(brentq(excess, periods[past - 1], periods[past]))
    height = float(site_height(period))
    share = checks.finite(f"the exceedance of {height:g} m", exceedance(height))
    if not 0 <= share <= 1:
        raise ModelError(f"the exceedance of {height:g} m is {share:g}; give a share from 0 to 1")
    return Downtime(365 * share, height, period)


def combined_peak(amplitudes: ArrayLike) -> Array:
    """Greatest length in a cycle of a harmonic vector, such as the acceleration of a point.

    `amplitudes` is complex, with the components along its last axis, which the result lacks. The
    peak is the long half-axis of the orbit, √(½(Σ|a|² + |Σa²|)).
    """
    shape = (-1,) * max(1, np.ndim(amplitudes))
    vector = checks.array("the amplitudes", amplitudes, shape, complex)
    return np.sqrt((np.sum(np.abs(vector) ** 2, axis=-1) + np.abs(np.sum(vector**2, axis=-1))) / 2)


def _unity(response: Any, limit: Any, rows: int) -> Array:
    """Return the greatest response over its limit, for each of the `rows`."""
    limits = checks.array("the limit", np.atleast_1d(limit), (-1,))
    checks.positive("the limit", limits.min(initial=1))
    values = np.asarray(response)
    values = values[:, None] if values.ndim == 1 else values
    return (np.abs(checks.array("the response", values, (rows, limits.size))) / limits).max(axis=1)
