"""A sampled motion, as a smooth function of time with exact derivatives."""

from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError, warn
from fem.loads import signals
from fem.numerics.arrays import Array


@dataclass(frozen=True, eq=False, repr=False)
class MotionRecord:
    """Samples of one displacement or of one acceleration, for the `history` of a `SupportMotion`.

    Displacements are joined by a quintic spline, or a cubic one if there are under six.
    Accelerations are linear between the samples and integrated exactly, from rest at the first.
    Either way the acceleration is continuous, and the derivatives are exact.

    A run may not outlast the record. A static analysis takes the displacement at t = 0.

    Parameters
    ----------
    time : (n,) s, ascending; the steps may vary.
    displacement, acceleration : (n,) in m or rad, or in m/s² or rad/s². Give one of the two.
    baseline : subtract from the acceleration the straight line that makes the record end at rest
        where it began. Without that, an offset ε of the instrument drifts by ε t²/2.
    """

    time: Array
    _: KW_ONLY
    displacement: ArrayLike | None = None
    acceleration: ArrayLike | None = None
    baseline: bool = False

    def __post_init__(self) -> None:
        if (self.displacement is None) == (self.acceleration is None):
            raise ModelError("a motion record takes either displacement= or acceleration=")
        name, least = ("displacement", 4) if self.acceleration is None else ("acceleration", 2)
        time = checks.array("the time of a motion record", self.time, (-1,))
        if len(time) < least or np.diff(time).min() <= 0:
            raise ModelError(
                f"the time of a {name} record must rise through {least} samples or more"
            )
        values = checks.array(f"the {name} of a motion record", getattr(self, name), time.shape)
        checks.keep(self, time=time, **{name: values})
        if self.acceleration is None:
            if self.baseline:
                raise ModelError("baseline= corrects accelerations; leave it out for displacements")
            self._warn_if_rough(values)

    def __call__(self, time: ArrayLike, order: int = 0) -> Array:
        """The displacement at `time` in s, or its derivative of this `order`."""
        values: Array = self._spline(time, order)
        return values

    def on_steps(self, dt: float, count: int) -> Array:
        """(3, count) displacement, velocity and acceleration at steps of `dt` from t = 0.

        Stiff parts ring from step to step unless a rough motion obeys Newmark's average
        acceleration, as they do. If every sample is on a step, that adds dt² (a − a₀)/12 to u.
        If not, a is its mean around each step, δ²u/dt², which adds a quarter of dt² (a − a₀).
        """
        u, v, a = (self(dt * np.arange(count), order) for order in range(3))
        if self.acceleration is None:
            return np.array([u, v, a])
        corners = self.time[(self.time > 0) & (self.time < dt * (count - 1))] / dt
        if np.abs(corners - corners.round()).max(initial=0.0) < 1e-4:
            return np.array([u + dt**2 * (a - a[0]) / 12, v, a])
        wider = np.r_[u[1] - 2 * dt * v[0], u, self(dt * count)]
        v, a = (wider[2:] - wider[:-2]) / (2 * dt), np.diff(wider, 2) / dt**2
        return np.array([u + dt**2 * (a - a[0]) / 4, v, a])

    def check(self, dt: float, steps: int, owner: object) -> None:
        """Refuse a run of `steps` that leaves the record; warn if it steps over its swings."""
        signals.check_covered(self.time, dt, steps, f"the record of {owner}")
        if dt > 1.01 * np.median(np.diff(self.time)):
            signals.check_resolved(partial(self, order=2), dt, steps, owner)

    def __repr__(self) -> str:
        return f"MotionRecord({len(self.time)} samples, {self.time[0]:g} to {self.time[-1]:g} s)"

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import make_interp_spline  # a tenth of a second to import

        time = self.time
        if self.acceleration is None:
            return make_interp_spline(time, self.displacement, k=5 if len(time) > 5 else 3)

        def integrated(values: ArrayLike) -> Any:
            return make_interp_spline(time, values, k=1).antiderivative(2)

        motion = integrated(self.acceleration)
        if not self.baseline:
            return motion
        span, shift, speed = np.ptp(time), motion(time[-1]), motion(time[-1], 1)
        offset, slope = np.linalg.solve(
            [[1 / 2, 1 / 6], [1, 1 / 2]], [shift / span**2, speed / span]
        )
        return integrated(self.acceleration - offset - slope * (time - time[0]) / span)

    def _warn_if_rough(self, values: Array) -> None:
        """A second difference scales a swing of n samples by (2 sin π/n)², and noise by 3.4."""
        bends = np.diff(np.diff(values) / np.diff(self.time))
        floor = 1e-9 * np.abs(values).max() / np.diff(self.time).min()
        if len(bends) > 10 and np.diff(bends, 2).std() > 2.5 * bends.std() > floor:
            warn(
                f"the acceleration of {self} changes from sample to sample, as it does for noise, "
                "rounded values or a sharp corner, and will shake the structure; filter the record"
            )
