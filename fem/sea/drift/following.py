"""Second-order loads on bodies that drift and turn, for nonlinear analyses.

Like the first-order loads of a panel method, they take their phase and heading from the body's slow
motion. A `Form` holds for one yaw, so the load is interpolated between forms a degree apart.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fem.assembly.force_model import CompiledModel, Past, Trial
from fem.numerics.arrays import scratch, sum_products, vectorised
from fem.numerics.records import (
    Callback,
    Ints,
    Ints2,
    Reals,
    Reals2,
    Record,
    Routine,
    invoke,
)
from fem.sea.drift.added_mass import AddedMasses, added_masses, keep_linear
from fem.sea.drift.forms import Form, Sinusoids, form_of
from fem.sea.drift.placed import PlacedQtf, TurnWarning
from fem.sea.environment.patches import banded
from fem.sea.environment.sampling import ramp_share
from fem.sea.environment.series import phasor
from fem.sea.panels.excitation import SLOW_PERIODS
from fem.sea.panels.slow_pose import POSE, SlowPoses, follow, slow_pose, slow_poses

_YAW_STEP = math.radians(1)
_KEPT = 40  # forms that are remembered, for a body that swings to and fro

# The rows of `_Drifting.waves`. The first four are in turns, per s or m where that applies.
_TIME, _X, _Y, _PHASE, _RAMP, _STRENGTH, _COSINE, _SINE = range(8)


class _Form(Record):
    """A `Form` of r signals and p pairs of them.

    Attributes
    ----------
    starts, offsets, weights : the rows of its weights, as `banded` gives them.
    values : (6, 2p) the load per real and per imaginary part of each pair's product.
    sign : of the imaginary part of a pair's second signal.
    signals, products : (2, r) and (2p,) work arrays.
    """

    starts: Ints
    offsets: Ints
    weights: Reals
    left: Ints
    right: Ints
    values: Reals2
    sign: float
    signals: Reals2
    products: Reals


class _Drifting(Record):
    """b tables on bodies.

    Attributes
    ----------
    yaws, forms : (b,) rad; and (b, 3) the addresses of the forms there and a step to either side.
    counts : (b,) how many of the `waves` those forms take.
    added : the added masses, whose quadratic loads the tables hold.
    add_form, share : the routine that adds a form to the `loads` of `body`, and its factor.
    renew : the callback that finds the `forms` of `body` for a new yaw.
    """

    poses: SlowPoses
    waves: Reals2
    yaws: Reals
    forms: Ints2
    counts: Ints
    loads: Reals2
    added: AddedMasses
    factor: float
    add_form: int
    renew: int
    share: float = 0.0
    body: int = 0

    carried = ("poses", "yaws")


def following_drift(
    placed: Sequence[PlacedQtf], waves: Sinusoids, period: float, factor: float, turned: TurnWarning
) -> list[CompiledModel]:
    """The force models of `placed` tables in `waves`, whose dominant `period` is in s."""
    if waves.local:  # each body keeps the sea state of the place where it starts
        return [_Drift([own], waves.at(own.position), period, factor, turned) for own in placed]
    batches = dict.fromkeys(each.batch for each in placed)
    groups = [[each for each in placed if each.batch is batch] for batch in batches]
    return [_Drift(group, waves, period, factor, turned) for group in groups]


class _Drift(CompiledModel):
    def __init__(
        self,
        placed: Sequence[PlacedQtf],
        waves: Sinusoids,
        period: float,
        factor: float,
        turned: TurnWarning,
    ) -> None:
        batch, count = placed[0].batch, len(placed)
        cells, drawn = zip(*((each.body.cell, each.body.heading) for each in placed), strict=True)
        self._placed, self._turned, self._headings = placed, turned, np.unique(waves.heading)
        self._held: list[list[_Form]] = [[] for _ in placed]  # keeps their addresses valid
        self._renewal = Callback(lambda: self._tabulate(self.data.body))

        @lru_cache(_KEPT)
        def form(like: PlacedQtf, yaw: float) -> _Form:
            return _compiled(form_of(replace(like, yaw=yaw), waves))

        self._form = form
        firsts: dict[object, PlacedQtf] = {}
        self._alike = [firsts.setdefault((each.table, each.height), each) for each in placed]
        k, rows = waves.wavenumber, np.zeros((_SINE + 1, len(waves.omega)))
        rows[:_PHASE] = waves.omega, k * np.cos(waves.heading), k * np.sin(waves.heading)
        rows[_PHASE], rows[_RAMP] = np.angle(waves.amplitude), waves.ramp
        rows[:_RAMP] /= math.tau
        data = _Drifting(
            poses=slow_poses(batch, np.array(cells), np.array(drawn), SLOW_PERIODS * period),
            waves=rows,
            yaws=np.array([each.yaw for each in placed]),
            forms=np.zeros((count, 3), int),
            counts=np.zeros(count, int),
            loads=np.zeros((count, 6)),
            added=added_masses(placed),
            factor=factor,
            add_form=_add_form.address,
            renew=self._renewal.address,
        )
        super().__init__(batch, _add_drift, data, commit=_follow, exact=False)
        data.poses.state[:, -1, 2] = data.yaws
        for number in range(count):
            self._tabulate(number)

    def resume(self, past: Past) -> None:
        super().resume(past)
        for number in range(len(self._placed)):
            self._tabulate(number)

    def _tabulate(self, number: int) -> None:
        """Steps count from the drawn heading, so the load does not depend on the way there."""
        placed, data = self._placed[number], self.data
        middle = round((data.yaws[number] - placed.body.heading) / _YAW_STEP)
        yaws = [placed.body.heading + (middle + side) * _YAW_STEP for side in (-1, 0, 1)]
        self._held[number] = forms = [self._form(self._alike[number], yaw) for yaw in yaws]
        data.yaws[number], data.forms[number] = yaws[1], [form.address for form in forms]
        data.counts[number] = max((f.starts + np.diff(f.offsets)).max(initial=0) for f in forms)
        self._turned.check([replace(placed, yaw=yaws[1])], self._headings)


def _compiled(form: Form) -> _Form:
    pairs = [(np.zeros(0, int), np.zeros(0, int), np.zeros((0, 6), complex))]
    for left, right, values in form.terms:
        if np.array_equal(left, right):  # Q is symmetric, so one triangle does
            doubled = np.triu(2 - np.eye(len(left)))
            values = values * doubled[..., None]
        i, j = np.nonzero(values.any(axis=2))
        pairs.append((left[i], right[j], values[i, j]))
    left, right, values = map(np.concatenate, zip(*pairs, strict=True))
    starts, lengths, weights = banded(form.weights)
    return _Form(
        starts=starts,
        offsets=np.cumsum([0, *lengths]),
        weights=weights,
        left=left,
        right=right,
        values=np.vstack([values.real, -values.imag]).T,
        sign=1.0 if form.is_sum else -1.0,
        signals=np.zeros((2, len(starts))),
        products=np.zeros(2 * len(left)),
    )


@vectorised
def _set_phasors(waves: Reals2, count: int, time: float, x: float, y: float) -> None:
    cosine, sine, strength = waves[_COSINE], waves[_SINE], waves[_STRENGTH]
    for n in range(count):
        turns = waves[_PHASE, n] + waves[_TIME, n] * time - waves[_X, n] * x - waves[_Y, n] * y
        cosine[n], sine[n] = phasor(turns)
    for n in range(count):
        cosine[n], sine[n] = cosine[n] * strength[n], sine[n] * strength[n]


@Routine
def _add_form(form: _Form, bodies: _Drifting) -> None:
    real, imaginary, pairs = form.signals[0], form.signals[1], len(form.left)
    for row in range(len(form.starts)):
        weights, start = form.weights[form.offsets[row] : form.offsets[row + 1]], form.starts[row]
        real[row] = sum_products(weights, bodies.waves[_COSINE, start:])
        imaginary[row] = sum_products(weights, bodies.waves[_SINE, start:])
    for pair in range(pairs):
        a, b = real[form.left[pair]], imaginary[form.left[pair]]
        c, d = real[form.right[pair]], form.sign * imaginary[form.right[pair]]
        form.products[pair], form.products[pairs + pair] = a * c - b * d, a * d + b * c
    for i in range(6):
        bodies.loads[bodies.body, i] += bodies.share * sum_products(form.values[i], form.products)


@Routine
def _add_drift(bodies: _Drifting, trial: Trial) -> None:
    pose, waves, request = scratch(POSE), bodies.waves, trial.request
    for n in range(waves.shape[1] if request.resample else 0):
        waves[_STRENGTH, n] = ramp_share(request.time, waves[_RAMP, n])
    for body in range(len(bodies.yaws)):
        if request.resample:
            slow_pose(bodies.poses, body, trial, pose)
            bodies.body = body
            if abs(pose[2] - bodies.yaws[body]) > _YAW_STEP:
                bodies.yaws[body] = pose[2]
                invoke(bodies.renew, bodies, trial)
            _set_phasors(waves, bodies.counts[body], request.time, pose[0], pose[1])
            bodies.loads[body, :] = 0.0
            beside = (pose[2] - bodies.yaws[body]) / _YAW_STEP
            for side in range(3):
                bodies.share = 1 - abs(beside - (side - 1))
                if bodies.share > 1e-12:
                    invoke(bodies.add_form, bodies.forms[body, side], bodies)
        for i in range(6):
            trial.force[bodies.poses.cells[body], i] -= bodies.factor * bodies.loads[body, i]
        if request.moving:
            keep_linear(bodies.added, bodies.poses, body, trial)


@Routine
def _follow(bodies: _Drifting, trial: Trial) -> None:
    follow(bodies.poses, trial)
