"""What one load case asks of a frame's tubes, reduced block by block as the analysis runs."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from fem import checks, limits
from fem.assembly.element import Element
from fem.assembly.mesh import Mesh
from fem.assembly.stability import positive_factor
from fem.assessment.code_checks import CodeChecks, JointChecks, MemberChecks
from fem.assessment.counting import DamageCounter
from fem.assessment.criteria import Criteria
from fem.assessment.kinks import level_kinks
from fem.assessment.members import euler_load
from fem.assessment.tubes import POINTS, Tubes, end_of, is_tube
from fem.assessment.welds import Welds
from fem.errors import ModelError
from fem.numerics.arrays import Array, Indices, kernel
from fem.results.base import Result
from fem.results.history import History
from fem.results.solution import LinearSolution
from fem.results.state import State
from fem.results.touchdown import hangs
from fem.structure.section import tube_properties

_SWAY_MARGIN = 1.5  # the checks may overrate the whole frame by this factor without a warning
_AMPLE_FACTOR = 10.0  # on the loads; buckling beyond it is of no concern
_SWAY_CASES = 6  # by each of two measures of compression
_INSTANTS = 256  # that a code checks at a time, which bounds the memory


class Demand:
    """The extreme forces and the fatigue damage of one load case.

    `TubularFrame.observer` makes one, to pass as `observer=` to `solvers.newmark` and afterwards
    to `TubularFrame.assess`. Its memory does not grow with the length of the run.

    Attributes
    ----------
    peaks : (points, 3, 2) |N| and the moment at the instants of the largest stress, the largest
        |N| and the largest moment. They stay a good envelope when the tube's size changes.
    compression : (points,) N.
    lengths : (points,) m, the effective lengths in the model of this case, which may lack a stay.
    sways : whether a linear static state buckles well below what those lengths allow.
    duration : s, of the part of the run that counts.
    actions : for each of the `code` checks, those of the critical instants.
    strength : whether those forces are noted; otherwise the case gives fatigue alone.
    """

    # For demands that were stored without them.
    strength = True
    actions: Sequence[Array] = ()
    _code: Sequence[CodeChecks] = ()
    _doubted = False  # whether it has warned of a travelling touchdown point

    def __init__(
        self,
        tubes: Tubes,
        welds: Welds | None,
        criteria: Criteria,
        *,
        lost: Sequence[Element] = (),
        discard: float = 0.0,
        keep_forces: bool = False,
        name: Any = None,
        code: Sequence[CodeChecks] = (),
        strength: bool = True,
    ):
        self._code, self.strength = code, strength
        self.tubes, self.name, self._criteria, self._lost = tubes, name, criteria, lost
        self._discard = checks.non_negative("the time to discard", discard)
        self.peaks = np.zeros((len(tubes.wall), 3, 2))
        self.compression, self.lengths = np.zeros((2, len(tubes.wall)))
        self.duration, self.instants = 0.0, 0
        self.sways = False
        self._kept: list[Array] | None = [] if keep_forces else None
        self._stations = None if welds is None else welds.stations
        self._counter = None
        if welds is not None:
            self._counter = DamageCounter(welds.station, welds.weights(tubes.sizes), welds.laws)
        self._latest = -np.inf
        self._read: Callable[[Result], Array] | None = None

    def __call__(self, result: History | State) -> None:
        """Take in a static state, a whole time history, or the next block of one."""
        self._take(result)
        if isinstance(result, State):
            self.sways |= self._buckles_early(result)

    @staticmethod
    def take_states(demands: Sequence["Demand"], states: Sequence[State]) -> None:
        """Give each of `demands` its state. Those of one mesh share the work that allows it.

        Sway takes a factorisation, so of many states only the most compressed are tried.
        """
        first: dict[Mesh, Demand] = {}
        for demand, state in zip(demands, states, strict=True):
            known = first.setdefault(state.mesh, demand)
            demand._read, demand.lengths = known._read, known.lengths
            demand._take(state)
        scores = [(d._euler_usage(), d.compression.sum()) for d in demands]
        for number in np.unique(np.argsort(scores, axis=0)[-_SWAY_CASES:]):
            demands[number].sways = demands[number]._buckles_early(states[number])

    def _take(self, result: History | State) -> None:
        if not isinstance(result, History | State):
            raise ModelError(
                f"a {type(result).__name__} holds no total forces; give a result of static or "
                "newmark, or pass a harmonic response through TubularFrame.spectral"
            )
        skip = self._advance(result.time) if isinstance(result, History) else 0
        if skip is None:
            return
        if self._read is None:
            self._read = self.tubes.reader(result.mesh, self._lost, slopes=self.strength)
            if self.strength:
                given = self._criteria
                rules = given.end_fixity, given.length_factors, given.buckling_lengths
                self.lengths = self.tubes.effective_lengths(result.mesh, *rules)
        forces = np.ascontiguousarray(np.moveaxis(self._read(result)[skip:], 0, -1))
        if not np.isfinite(forces.sum()):
            raise ModelError("the member forces are not finite; check the analysis")
        self.instants += forces.shape[-1]
        if isinstance(result, History) and not self._doubted:
            present = (own for own in filter(hangs, self.tubes.members) if own not in self._lost)
            self._doubted = any(map(result._review_touchdown, present))
        if self.strength:
            self._note_extremes(result, forces)
        if self._stations is not None and self._counter is not None:
            at_welds = station_forces(np.moveaxis(forces, -1, 0), self._stations)
            self._counter.feed(at_welds)
            if self._kept is not None:
                size = 4 * 3 * len(at_welds) * self.instants
                cure = "shorten the load case"
                limits.check_size("the frozen forces, in bytes,", size, limits.OUTPUT_BYTES, cure)
                self._kept.append(at_welds.astype(np.float32))  # ample to steer a sizing

    @property
    def thrust(self) -> Array:
        """(points,) N·m², compression times the square of the length: π² E I at buckling."""
        return self.compression * self.lengths**2

    @property
    def rate(self) -> Array:
        """(spots,) the damage a second."""
        if self._counter is None or self.duration == 0:
            raise ModelError(
                "a case with a probability must be a time history, observed with fatigue=True"
            )
        return self._counter.damage / self.duration

    def take_forces(self) -> Array:
        """Hand over (stations, 3, steps), the N, My and Mz at the welds that were to be kept."""
        blocks, self._kept = self._kept or [], None
        return np.concatenate(blocks, axis=2)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_read": None}

    def _note_extremes(self, result: History | State, forces: Array) -> None:
        area, _, modulus = tube_properties(self.tubes.diameter, self.tubes.wall)
        summed = self._criteria.bending == "sum" and not self._code
        inside, lengths = level_kinks(self.tubes, result, forces, summed)
        _envelope(inside, lengths, modulus / area, summed, self.peaks, self.compression)
        if self._code:
            self._note_actions(result, forces, inside, lengths)

    def _note_actions(
        self, result: History | State, forces: Array, inside: Array, lengths: Array
    ) -> None:
        """Joints take the `forces` at the ends, and members those of `level_kinks`."""
        members, *joints = cast(tuple[MemberChecks, JointChecks], self._code)
        pressure, sizes = self._pressure(members, result, forces.shape[-1]), self.tubes.sizes
        for start in range(0, forces.shape[-1], _INSTANTS):
            some = slice(start, start + _INSTANTS)
            found = [members.actions(inside[..., some], lengths, pressure, self.lengths)]
            found += [own.actions(forces[..., some]) for own in joints]
            kept = [own.critical(new, sizes) for own, new in zip(self._code, found, strict=True)]
            for number, before in enumerate(self.actions):
                both = np.concatenate([before, kept[number]], axis=-1)
                kept[number] = self._code[number].critical(both, sizes)
            self.actions = kept

    def _pressure(self, members: MemberChecks, result: History | State, frames: int) -> Array:
        """(points,) Pa on the tubes, and none on those that this case has lost."""
        pressure = members.pressure(result, frames)
        for lost in filter(is_tube, self._lost):
            if lost.group not in self._criteria.unchecked_groups:
                pressure[self.tubes.points(lost)] = 0
        return pressure

    def _euler_usage(self) -> float:
        """The largest compression of any tube over its Euler load."""
        tubes = self.tubes
        inertia = tube_properties(tubes.diameter, tubes.wall)[1]
        return (self.thrust / euler_load(np.repeat(tubes.E, POINTS), inertia, 1.0, 1)).max()

    def _buckles_early(self, state: State) -> bool:
        """Whether the whole frame buckles well before the worst member would on its own.

        Buckling lengths take every joint as held, which misses sway. One factorisation of the
        stiffness under the scaled loads shows whether that is still positive definite.
        """
        frames = state.solution
        if state.mesh.nonlinear or not isinstance(frames, LinearSolution) or frames.about.balanced:
            return False
        factor = 1 / max(_SWAY_MARGIN * self._euler_usage(), 1 / _AMPLE_FACTOR)
        elastic = frames.about.stiffness
        loaded = elastic + factor * (state.linearised().stiffness - elastic)
        return bool(frames.system.size) and positive_factor(frames.system, loaded) is None

    def _advance(self, time: Array) -> int | None:
        """Note a block's times, and return how many of them to discard; None for all."""
        if time[0] <= self._latest:
            raise ModelError("this observer has seen another run; make a new one for each run")
        skip = int(np.searchsorted(time, self._discard - 1e-9))
        if skip < len(time):
            self.duration += time[-1] - (self._latest if self.instants else time[skip])
        self._latest = time[-1]
        return skip if skip < len(time) else None


def station_forces(forces: Array, points: Indices) -> Array:
    """(points, 3, k) N, My and Mz at `points` on the ends of cells, from (k, cells, 2, 6)."""
    columns = 6 * end_of(points)[:, None] + np.array([0, 4, 5])
    return np.ascontiguousarray(forces.reshape(len(forces), -1).T[columns])


@kernel
def _envelope(
    forces: Array, lengths: Array, core: Array, summed: bool, peaks: Array, compression: Array
) -> None:
    """Update `Demand.peaks` and `.compression` by `forces` (cells, 2, 6, k).

    `core` is W/A; a bar has a length of zero.
    """
    steps = forces.shape[3]
    axials, moments = np.empty(steps), np.empty(steps)
    for point in range(len(peaks)):
        cell, s = point // POINTS, point % POINTS / (POINTS - 1)
        a, b, peak = forces[cell, 0], forces[cell, 1], peaks[point]
        # The cubic moments of `member_forces`, whose slopes are the shear forces.
        blend = s * s * (3 - 2 * s)
        early, late = lengths[cell] * s * (1 - s) ** 2, lengths[cell] * s * s * (1 - s)
        arm, thrust, records = core[point], compression[point], 0
        stress, force, bending = arm * peak[0, 0] + peak[0, 1], peak[1, 0], peak[2, 1]
        for t in range(steps):  # many steps at once; few blocks hold a record
            axial = (1 - s) * a[0, t] + s * b[0, t]
            my = a[4, t] + blend * (b[4, t] - a[4, t]) + (early * a[2, t] - late * b[2, t])
            mz = a[5, t] + blend * (b[5, t] - a[5, t]) - (early * a[1, t] - late * b[1, t])
            moment = abs(my) + abs(mz) if summed else np.sqrt(my * my + mz * mz)
            axials[t], moments[t] = axial, moment
            records += (-axial > thrust) | (abs(axial) > force) | (moment > bending)
            records += arm * abs(axial) + moment > stress
        for t in range(steps if records else 0):
            compression[point] = max(compression[point], -axials[t])
            axial, moment = abs(axials[t]), moments[t]
            if arm * (axial - peak[0, 0]) > peak[0, 1] - moment:
                peak[0, 0], peak[0, 1] = axial, moment
            if axial > peak[1, 0]:
                peak[1, 0], peak[1, 1] = axial, moment
            if moment > peak[2, 1]:
                peak[2, 0], peak[2, 1] = axial, moment
