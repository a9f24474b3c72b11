"""Statistics of a Gaussian response, from its spectrum."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError, muted, warn
from fem.numerics.arrays import Array
from fem.output.curves import density_unit, plot_spectrum
from fem.output.table import Table, Tabular
from fem.results.drag_peaks import peak_factor, warn_of_drag
from fem.results.items import entries

THREE_HOURS = 10_800.0

PARTS = WAVES, SLOW, SUM, GUSTS = "waves", "slow", "sum", "gusts"
"""The parts of a response: at the waves' frequencies, their differences and their sums; and to
the wind."""

Margin = tuple[str, float, "ResponseSpectrum"]
"""A line near to slack: the words for that, its mean tension in N, and its tension's spectrum."""


class ResponseSpectrum(Tabular):
    """The one-sided spectrum of one or more responses, and the statistics that follow from it.

    Every statistic has the shape of one row of `density`, and is measured from the mean.
    In `table` and `plot`, `index` picks from that shape, such as 2 for the heave of a displacement;
    `unit` is that of the response, which the spectrum does not know.

    Parameters
    ----------
    omega : (f,) rad/s, ascending.
    density : (f, ...) in the response's unit squared, per rad/s.
    """

    _parts: "dict[str, ResponseSpectrum] | None" = None
    _drag: Array | Callable[[], Array] | float = 0.0  # see `_drag_share`
    _driven: Array | Callable[[], Array] | float = 0.0  # see `_fatigue_share`
    _is_stress = False
    _margins: Sequence[Margin] = ()  # of the lines whose forces it holds
    _backlash: "tuple[ResponseSpectrum, Array] | None" = None  # without friction, and what it holds

    def __init__(self, omega: ArrayLike, density: ArrayLike) -> None:
        self.omega = checks.array("omega", omega, (-1,))
        if len(self.omega) < 2 or self.omega[0] < 0 or (np.diff(self.omega) <= 0).any():
            raise ModelError("omega must hold two or more frequencies, ascending from 0 or above")
        shape = (len(self.omega), *np.shape(density)[1:])
        self.density = checks.array("the spectral density", density, shape)
        if (self.density < 0).any():
            raise ModelError("the spectral density is negative; give |RAO|² times the wave's")

    @classmethod
    def _sum_of(cls, parts: "dict[str, ResponseSpectrum]") -> "ResponseSpectrum":
        """The spectrum of uncorrelated `parts` together, each on its own frequencies."""
        if list(parts) == [WAVES]:
            return parts[WAVES]
        omega = np.unique(np.concatenate([part.omega for part in parts.values()]))
        whole = cls(omega, sum(part._at(omega) for part in parts.values()))
        whole._parts = parts
        return whole

    def __getstate__(self) -> dict[str, Any]:
        self._drag_share()
        # Only a stress is worth the solutions that its share costs.
        spared = callable(self._driven) and not self._is_stress
        return vars(self) | {"_driven": 0.0 if spared else self._fatigue_share()}

    def __repr__(self) -> str:
        return f"ResponseSpectrum(std={np.array2string(np.asarray(self.std), precision=4)})"

    def part(self, name: str) -> "ResponseSpectrum":
        """Return the spectrum of one part of a response from `solvers.spectral`.

        It is that of the ``"waves"`` themselves, the ``"slow"`` one of drift forces and of drag,
        the ``"sum"``-frequency one, or that of ``"gusts"``. One that it lacks is zero.
        """
        checks.one_of("the part of a spectrum", name, PARTS)
        parts = self._parts or {WAVES: self}
        return parts.get(name) or ResponseSpectrum(self.omega, 0 * self.density)

    def moment(self, order: float) -> Array:
        """Return mₙ = ∫ ωⁿ S dω, by the trapezoidal rule."""
        if self._parts:
            return np.sum([part.moment(order) for part in self._parts.values()], axis=0)
        weighted = np.moveaxis(self.density, 0, -1) * self.omega**order
        moments: Any = np.trapezoid(weighted, self.omega)
        return moments

    @property
    def std(self) -> Array:
        """The standard deviation, √m₀."""
        return np.sqrt(self.moment(0))

    @property
    def significant(self) -> Array:
        """The significant amplitude, 2√m₀: half of a significant height."""
        return 2 * self.std

    @property
    def mean_period(self) -> Array:
        """T₁ = 2π m₀/m₁, s; infinite for a response that is zero."""
        return 2 * np.pi * self._ratio(1)

    @property
    def zero_crossing_period(self) -> Array:
        """Tz = 2π √(m₀/m₂), s; infinite for a response that is zero."""
        return 2 * np.pi * np.sqrt(self._ratio(2))

    def maximum(self, duration: float = THREE_HOURS, *, risk: float | None = None) -> Array:
        """Return the most probable largest amplitude in `duration` (s), counting cycles by Tz.

        With `risk`, return the amplitude that is exceeded with that probability instead.

        Slow motions and wave-frequency ones rarely peak together, so a response with both takes
        the rule of mooring codes: the maximum of one `part` plus the significant amplitude of the
        rest, whichever part makes that largest. Gusts and waves together are Gaussian, and
        count as one part.

        A warning says if drag on a standing frame makes the true extremes over 15 % larger, or if
        these are the forces of a cable that would go slack in that time.

        The tension of a line on a rough seabed is not Gaussian: its maximum is that at the
        touchdown point, less the friction in between.
        """
        self._check_margins(duration, risk)
        if self._backlash is not None:
            free, friction = self._backlash
            return np.maximum(free.maximum(duration, risk=risk) - friction, 0.0)
        largest = self._gaussian_maximum(duration, risk)
        if np.any(share := self._drag_share()):
            # The rule for a slow part has allowed for some of the drag in a current already.
            plain = self.part(WAVES)._gaussian_maximum(duration, risk)
            level = plain / np.maximum(self.part(WAVES).std, 1e-300)
            factors = peak_factor(share, level) * level * self.std / np.maximum(largest, 1e-300)
            warn_of_drag(factors * (share > 0), "take them from solvers.newmark or solvers.storm")
        return largest

    def _check_margins(self, duration: float, risk: float | None) -> None:
        for subject, mean, tension in self._margins:
            # The 1 % spares a sea that was searched for as the limit of slack.
            if (swing := tension._gaussian_maximum(duration, risk)) > 1.01 * mean:
                warn(
                    f"{subject}: within {duration:g} s its tension swings by {swing:.4g} N about a "
                    f"mean of {mean:.4g} N. This maximum lacks the snap that follows, which can be "
                    "several times as large; take it from solvers.newmark"
                )
                return

    def _with_margins(self, margins: Sequence[Margin]) -> "ResponseSpectrum":
        """Note the `margins` for its maxima, and for those of its parts."""
        for own in [self, *(self._parts or {}).values()] if margins else ():
            own._margins = margins
        return self

    def _entry(self, number: int) -> "ResponseSpectrum":
        """The spectrum of one response, counted through all of them, with its parts."""
        parts = {
            name: ResponseSpectrum(own.omega, own.density.reshape(len(own.omega), -1)[:, number])
            for name, own in (self._parts or {WAVES: self}).items()
        }
        return self._sum_of(parts)

    def _drag_share(self) -> Array | float:
        """That of drag in the variance. It costs a solution, so it is found when it is needed."""
        if callable(self._drag):
            with muted():
                self._drag = self._drag()
        return self._drag

    def _fatigue_share(self) -> Array | float:
        """That of the variance which drag drives, on any structure; likewise found when needed."""
        if callable(self._driven):
            with muted():
                self._driven = self._driven()
        return self._driven

    def _gaussian_maximum(self, duration: float, risk: float | None) -> Array:
        parts = dict(self._parts or {})
        if parts.keys() <= {WAVES, GUSTS}:
            period = np.where(self.std > 0, self.zero_crossing_period, 1e-9)
            return probable_maximum(self.std, period, duration, risk=risk)
        if GUSTS in parts:
            parts[WAVES] = self._sum_of({WAVES: parts[WAVES], GUSTS: parts.pop(GUSTS)})
        variance, sums = self.moment(0), []
        for name, part in parts.items():
            std = part.std
            period = np.where(std > 0, part.zero_crossing_period, 1e-9)
            if name == SLOW:  # a short stay may hold no whole cycle; e² give the significant one
                period = np.minimum(period, checks.positive("the duration", duration) / np.exp(2))
            rest = 2 * np.sqrt(np.maximum(variance - part.moment(0), 0.0))
            sums.append(probable_maximum(std, period, duration, risk=risk) + rest)
        return np.max(sums, axis=0)

    def table(self, index: Any = ..., *, unit: str = "unit") -> Table:
        """The spectral densities, a row a frequency."""
        curves = self._densities(index).items()
        columns = {f"Density {name}".strip() + f" [{density_unit(unit)}]": v for name, v in curves}
        return Table({"Angular frequency [rad/s]": self.omega} | columns)

    def plot(self, index: Any = ..., *, unit: str = "unit", ax: Any = None, **options: Any) -> Any:
        """Plot the spectral densities. `options` are those of `plot_spectrum`."""
        return plot_spectrum(self.omega, self._densities(index), unit=unit, ax=ax, **options)

    def _repr_html_(self) -> str:
        columns: dict[str, Any] = {
            "Component": list(self._densities(...)),
            "Standard deviation": np.ravel(self.std),
            "Significant amplitude": np.ravel(self.significant),
            "Zero-crossing period [s]": np.ravel(self.zero_crossing_period),
        }
        return Table(columns)._repr_html_()

    def _densities(self, index: Any) -> dict[str, Array]:
        flat = self.density.reshape(len(self.omega), -1)
        return {label: flat[:, k] for label, k in entries(self.density.shape[1:], index).items()}

    def _at(self, omega: Array) -> Array:
        """The density at `omega` (n,): linear between its own frequencies, and zero outside."""
        if np.array_equal(omega, self.omega):
            return self.density
        own = self.omega
        place = np.interp(omega, own, np.arange(len(own)))
        below = np.minimum(place.astype(int), len(own) - 2)
        inside = (own[0] <= omega) & (omega <= own[-1])
        low, high = self.density[below].T, self.density[below + 1].T
        return (inside * ((below + 1 - place) * low + (place - below) * high)).T

    def _ratio(self, order: int) -> Array:
        above, below = self.moment(0), self.moment(order)
        return np.divide(above, below, out=np.full(above.shape, np.inf), where=below > 0)[()]


def probable_maximum(
    std: ArrayLike, period: ArrayLike, duration: float = THREE_HOURS, *, risk: float | None = None
) -> Array:
    """Return σ √(2 ln N), the most probable largest of N = duration/period Rayleigh amplitudes.

    That value is exceeded in 63 % of such sea states. With `risk`, return the amplitude that is
    exceeded with that probability, σ √(2 ln(N / −ln(1 − risk))).

    Parameters
    ----------
    std : σ, the standard deviation.
    period, duration : s, of one cycle and of the sea state.
    """
    deviation = checks.array("the standard deviation", std, np.shape(std))
    periods = checks.array("the period", period, np.shape(period))
    if (deviation < 0).any() or (periods <= 0).any():
        raise ModelError("give a standard deviation of zero or more, and a period above zero")
    cycles = checks.positive("the duration", duration) / periods
    if risk is not None:
        if not 0 < checks.finite("the risk", risk) < 1:
            raise ModelError(f"the risk is {risk:g}; give a probability between 0 and 1")
        cycles = cycles / -np.log1p(-risk)
    if (cycles <= 1).any():
        raise ModelError(
            f"a duration of {duration:g} s holds too few cycles of {periods.max():.3g} s "
            "to have a probable maximum; give the duration in seconds"
        )
    return deviation * np.sqrt(2 * np.log(cycles))


def joint_grid(grids: list[Array]) -> Array:
    """The frequencies of `grids`, and one just past each end, where a spectrum drops to zero."""
    omega = np.concatenate(grids)
    past = np.ravel([own[[0, -1]] * (1 - 1e-9, 1 + 1e-9) for own in grids])
    return np.union1d(omega, past.clip(omega.min(), omega.max()))
