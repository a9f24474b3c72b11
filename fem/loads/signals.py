"""Sampling of the functions of time that users give to loads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from fem.errors import FemError, ModelError, warn
from fem.numerics.arrays import Array, inner

Signal = Callable[[Any], Any]
"""A factor as a function of the time in s. It is faster if it takes an array of times."""

LEAST_STEPS_PER_PERIOD = 8


def sample(signal: Signal | None, times: Array, owner: object) -> Array:
    """`signal` at `times`; one throughout if there is none."""
    if signal is None:
        return np.ones(len(times))
    try:
        values = np.asarray(signal(times.copy()))
    except FemError:
        raise
    except (TypeError, ValueError, IndexError):  # written for one time, not for an array
        values = np.zeros(())
    if values.shape != times.shape:
        values = np.array([signal(time) for time in times.tolist()])
    if values.shape != times.shape or values.dtype.kind not in "fiub":
        raise ModelError(f"the history of {owner} must give one real number for each time")
    if not np.isfinite(values).all():
        time = times[np.argmin(np.isfinite(values))]
        raise ModelError(f"the history of {owner} is not finite at t = {time:g} s; mend it there")
    return values.astype(float)


def with_rates(values: Array, dt: float) -> Array:
    """(3, steps, ...) `values` at three or more steps of `dt`, and two central differences."""
    curvature = np.diff(values, 2, axis=0) / dt**2
    curvature = np.concatenate([curvature[:1], curvature, curvature[-1:]])
    return np.array([values, np.gradient(values, dt, axis=0, edge_order=2), curvature])


@inner
def between(before: Array, after: Array, s: float, dt: float) -> tuple[float, float, float]:
    """A value and its two rates at the share `s` of a step, from those (3,) at its ends.

    The first two are Hermite's cubic.
    """
    mean = (after[0] - before[0]) / dt
    early, late = before[1] - mean, after[1] - mean
    bow = s * (1 - s) * dt * ((1 - s) * early - s * late)
    return (
        (1 - s) * before[0] + s * after[0] + bow,
        mean + (1 - s) * (1 - 3 * s) * early + s * (3 * s - 2) * late,
        (1 - s) * before[2] + s * after[2],
    )


def on_steps(time: Array, values: Array, dt: float, steps: int) -> Array:
    """(steps + 1, m) a record (n, m) that is linear between its `time`s, at steps of `dt` from 0.

    Steps that merely picked values would take a fast ripple for a slow load, and miss or magnify a
    short pulse. So where samples are closer than `dt`, the record is convolved with Keys's cubic.
    That keeps the impulse, and 99.5 % of a swing with eight steps a period.
    """
    apart = 1e-6 * np.arange(len(time))  # or round-off would swamp the two kinks of a jump
    places = np.maximum.accumulate(time / dt - apart) + apart
    result = np.column_stack([np.interp(np.arange(steps + 1), places, v) for v in values.T])
    at, end, spans = places[1:-1], places[-1], np.diff(places)
    close = (1.01 * np.minimum(spans[:-1], spans[1:]) < 1) & (at > 0) & (at < steps + 2)
    at, kinks = at[close], np.diff(np.diff(values, axis=0) / spans[:, None], axis=0)[close]
    # A point reflection in each end keeps the value there, under which a run may start.
    first, last = at < 2, at > end - 2
    at = np.concatenate([at, -at[first], 2 * end - at[last]])
    kinks = np.concatenate([kinks, -kinks[first], -kinks[last]])
    for shift in (-1, 0, 1, 2):
        step = np.floor(at).astype(int) + shift
        inside = (step >= 0) & (step <= steps)
        change = _rounding(np.abs(step - at))[:, None] * kinks
        np.add.at(result, step[inside], change[inside])
    return result


def _rounding(x: Array) -> Array:
    """What convolution with Keys's cubic adds to a unit kink, at `x` from 0 to 2 steps from it."""
    near = 7 / 60 - x / 2 + x**2 / 2 - 5 * x**4 / 24 + 3 * x**5 / 40
    return np.where(x < 1, near, (2 - x) ** 5 / 40 - (2 - x) ** 4 / 24)


def check_resolved(signal: Signal | None, dt: float, steps: int, owner: object) -> None:
    """Warn if `signal` swings faster than steps of `dt` can follow."""
    if signal is None:
        return
    fine = dt / 7.31  # no whole fraction, so that aliasing cannot hide a swing
    values = sample(signal, np.arange(0.0, min(steps, 100) * dt, fine), owner)
    swing = values - values.mean()
    if np.count_nonzero(swing[1:] * swing[:-1] < 0) >= 6:
        check_step(dt, 2 * np.pi * fine * swing.std() / np.diff(swing).std(), owner)


def check_covered(time: Array, dt: float, steps: int, owner: object) -> None:
    """Refuse a run of `steps` that needs more than a record with this `time` holds."""
    if time[0] > 1e-6 * dt or time[-1] < (steps - 1e-6) * dt:
        raise ModelError(
            f"{owner} covers {time[0]:g} to {time[-1]:g} s, but the run needs 0 to "
            f"{steps * dt:g} s; shorten the run, or shift or extend the record"
        )


def check_step(dt: float, period: float, owner: object) -> None:
    """Warn if the time step `dt` is too coarse for a load of this `period`, both in s."""
    if period < LEAST_STEPS_PER_PERIOD * dt:
        warn(
            f"dt = {dt:g} s is too coarse for {owner}, whose period is about {period:.2g} s; "
            f"use {period / 20:.2g} s or less"
        )
