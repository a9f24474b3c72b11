"""All the waves and currents of an analysis, or all its winds, as one action."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from fem.assembly.action import Analysis, CompiledAction, DragPoints, Oscillation
from fem.assembly.batch import Batch
from fem.assembly.force_model import CompiledModel, ForceModel, Motion, Request, Trial
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.loads.signals import check_step
from fem.numerics.arrays import Array, Indices
from fem.sea.drift.convection import convection
from fem.sea.drift.damping import slow_damping
from fem.sea.drift.fixed import FixedDrift
from fem.sea.drift.following import following_drift
from fem.sea.drift.forms import Sinusoids
from fem.sea.drift.orbits import SlowOrbits, joined_to_tables, unstretched_on
from fem.sea.drift.placed import TurnWarning, check_tables
from fem.sea.environment.exposure import Body, Transfer, Volume
from fem.sea.environment.field import FlowField
from fem.sea.environment.sampling import Histories, sampler_of, stretch_currents
from fem.sea.environment.synthesis import ReducedSeries
from fem.sea.exposed import Exposed, bodies_of, check_covered, sites_in
from fem.sea.hydrostatics.volumes import linear_pressure, volume_loads
from fem.sea.panels.excitation import SLOW_PERIODS, Excitation
from fem.sea.panels.munk import HeldHull, MunkLoads, hulls_of
from fem.sea.strips.awash import awash, warn_if_swamped
from fem.sea.strips.drag import still_drag
from fem.sea.strips.fixed import FixedPoints, add_relative_drag, add_still_loads, fixed_points
from fem.sea.strips.kinematics import Kinematics
from fem.sea.strips.morison import STREAM
from fem.sea.strips.on_members import resolution_for
from fem.sea.strips.points import strip_models
from fem.sea.theory import check_theory
from fem.sea.wave_loads import WaveLoads


class FlowAction(CompiledAction):
    """A `field` on a mesh. Its channels are the slots of every batch that can be exposed.

    A nonlinear analysis takes the whole load where the structure is now. A linear one takes it on
    the position that it is linear about, and only drag follows the motion, by its velocity.
    """

    def __init__(self, field: FlowField, mesh: Mesh) -> None:
        exposed = [batch for batch in mesh.batches if type(batch).exposure is not Batch.exposure]
        slots = [mesh.slots(batch, np.arange(len(batch))).ravel() for batch in exposed]
        super().__init__(mesh, np.concatenate([np.empty(0, int), *slots]))
        check_covered(mesh, field)
        self.field, self._checked, self._turned = field, False, TurnWarning()
        self._run: _LinearLoads

    @property
    def follows_motion(self) -> bool:  # type: ignore[override]
        """Whether drag sees the motion of the structure as drawn."""
        points = Exposed(self.mesh, self.mesh.rest, self.field).points
        return self.field.relative_drag and bool((points.shares * points.drag.any(axis=1)).any())

    def over(self, water: FlowField) -> None:
        """Let a wind blow over the waves of `water`, in a nonlinear analysis."""
        self.field = replace(self.field, waves=water.waves)

    def uses_pattern(self, nonlinear: bool) -> bool:
        return not nonlinear

    def static(self, u: Array) -> Array:
        """Regular waves are taken as they stand at t = 0, without their ramp."""
        self._check_timing(0.0, 0)
        return _LinearLoads(self, u, ramped=False).at(np.zeros(1))[0]

    def harmonic(self, omega: float, u: Array) -> Array:
        """The load on the still structure. The steady-state solver adds what motion does to it."""
        loads, drag, flow = self._sinusoids(np.array([omega]), u)
        return loads[0] + still_drag(drag, flow(0))[self.slots]

    def oscillation(self, omega: Array, u: Array, factor: float) -> Oscillation:
        loads, drag, flow = self._sinusoids(omega, u)
        if factor not in (0, 1):  # it scales the drag at rest, and not the damping
            for row, own in enumerate(loads):
                own += (1 - 1 / factor) * still_drag(drag, flow(row))[self.slots]
        return Oscillation(loads, drag, lambda row: flow(row) * (factor != 0))

    def _sinusoids(
        self, omega: Array, u: Array
    ) -> tuple[Array, DragPoints, Callable[[int], Array]]:
        """The loads, the drag points and the flow of an `Oscillation`, without a load factor."""
        trains = [waves._swept(omega, *self.field.water) for waves in self.field.waves]
        if len(periods := sorted({waves.periods[1] for waves in self.field.waves})) > 1:
            raise ModelError(
                f"waves with periods of {periods[0]:g} and {periods[-1]:g} s have no common steady "
                "state; make each a load case of its own, or use newmark"
            )
        k = np.concatenate([np.empty(0), *(train.wavenumber for train in trains)])
        exposed = Exposed(self.mesh, u, self.field, k)
        exposed.check_waves(k)
        check_theory(exposed, steady_state=True)
        sites, drag = sites_in([exposed])
        waves = [WaveLoads.on(exposed, sites, train, train.heading[:1]) for train in trains]
        loads = np.zeros((len(omega), self.channels), complex)
        for each in waves:
            channels = self.slots.searchsorted(each.slots)
            loads[:, channels] += each.loads(np.zeros((len(sites), 3, 3)))[:, :, 0].T
        still = np.zeros((len(sites), 3), complex)
        return loads, drag, lambda row: sum((each.velocity(row, 0) for each in waves), still)

    def force_models(self, analysis: Analysis) -> list[ForceModel]:
        self._check_timing(analysis.dt, analysis.steps)
        if analysis.nonlinear:
            hulls = () if self.field.air_density else hulls_of(self.mesh, chosen=True)
            munk = [MunkLoads(*own, self.field, analysis) for own in hulls]
            return [*self._following(analysis), *munk]
        self._run = _LinearLoads(self, analysis.u, ramped=True)
        return self._run.force_models(analysis.factor)

    def history(self, times: Array) -> Array:
        return self._run.at(times)

    def _trial(self, model: ForceModel, time: float, motion: Motion) -> Trial:
        request = Request(time=time, moving=True, row=self._run.row_of(time))
        return model.evaluate(motion.u, request, v=motion.v, a=motion.a)

    def check_waves(self, exposed: Exposed) -> None:
        """Warn, the first time only, of waves that break or that do not suit the structure."""
        if not self._checked:
            self._checked, field = True, self.field
            exposed.check_waves(field.wavenumbers[:, 1])
            states = [w._spectrum for w in field.waves if w._spectrum is not None]
            exposed.known_range(states)
            exposed.check_zones(states)
            regular = field.components.omega[~field.tails & ~field.bound]
            headings = field.components.heading
            self._turned = check_tables(exposed.second_order, headings, states, regular)
            for waves in field.waves:
                waves.check(*field.water)
            check_theory(exposed)

    def _check_timing(self, dt: float, steps: int) -> None:
        if self.field.air_density:
            return
        for waves in self.field.waves:
            if any(body._has_sum_table for _, body in bodies_of(self.mesh)):
                check_step(dt, waves.periods[1] / 2, "the sum-frequency load of the waves")
            else:
                check_step(dt, waves.periods[1], "the waves")
            if waves._spectrum is not None and not steps:
                raise ModelError("irregular waves have no static load; use newmark or spectral")

    def _following(self, analysis: Analysis) -> list[ForceModel]:
        mesh, field, factor = self.mesh, self.field, analysis.factor
        sampler = sampler_of(field, ramped=analysis.steps > 0)
        resolution = resolution_for(field.kinks, field.wavenumbers, field.reach, moving=True)
        strips = list(strip_models(mesh, field, sampler, resolution, factor))
        if field.air_density or not field.waves:
            return [model for _, model in strips]
        exposed = Exposed(mesh, analysis.u, field, field.wavenumbers)
        self.check_waves(exposed)
        models: list[ForceModel] = []
        period = max(each.periods[1] for each in field.waves)
        for batch, model in strips:
            bodies = exposed.bodies_in(batch)
            later = convection(batch, model, bodies, analysis) if analysis.steps else []
            cells = [body.cell for body in bodies if body._tables]
            joined = joined_to_tables(mesh, batch, exposed.bodies)
            if cells:
                models.append(SlowOrbits(batch, model, cells, field, analysis))
            elif field.stretching and joined.any():
                models += unstretched_on(model, joined, field, analysis)
            else:
                models.append(model)
            models += later
        for batch in mesh.batches:
            if analysis.steps:
                models += slow_damping(batch, exposed.bodies_in(batch), SLOW_PERIODS * period)
            own = [
                (body, part)
                for body in exposed.bodies_in(batch)
                for part in _wave_parts(exposed, batch, body)
            ]
            if volumes := [(body, part) for body, part in own if isinstance(part, Volume)]:
                models += volume_loads(batch, volumes, field, analysis)
            if tables := [(body, part) for body, part in own if isinstance(part, Transfer)]:
                models.append(Excitation(batch, tables, field, analysis))
        if placed := exposed.second_order:
            _warn_if_counted_twice(exposed)
            waves = Sinusoids.of(field, ramped=analysis.steps > 0)
            models += following_drift(placed, waves, period, factor, self._turned)
        return models


def _wave_parts(exposed: Exposed, batch: Batch, body: Body) -> Sequence[object]:
    """The parts of a body in a nonlinear analysis. With a second-order table its hull is linear."""
    if not body._tables:
        return body.parts
    parts = [part for part in body.parts if not isinstance(part, Volume)]
    if pressed := [p for p in body.parts if isinstance(p, Volume) and not p.diffracted]:
        node = batch.nodes[body.cell, 0]
        height = batch.positions[node, 2] + exposed.u[node, 2]
        parts.append(linear_pressure(pressed, height, exposed.field))
    return parts


def _warn_if_counted_twice(exposed: Exposed) -> None:
    """Without panel coefficients, Morison's inertia stands for the hull that a table is of."""
    for each in exposed.second_order:
        if any(isinstance(part, Transfer) for part in each.body.parts):
            continue
        if exposed.points.inertia[exposed.points.first_slots == each.slot].any():
            warn(
                f"the inertia load of the hydro or cells of {each.name} follows its motion, and so "
                "adds a second-order force to that of its table; give it the coefficients that "
                "the table was computed with, or solve with nonlinear=False"
            )
            return


class _LinearLoads:
    """The loads of an `action` through time, on a structure that stays at `u`.

    The waves lift a standing frame by the weight of the water that they displace. They lift one
    that floats, and so may follow them, by its waterplane, as its stiffness does.
    """

    def __init__(self, action: FlowAction, u: Array, *, ramped: bool) -> None:
        mesh, field = action.mesh, action.field
        self._action, self._ramped = action, ramped
        reach = field.reach if field.to_surface or mesh.standing.any() else 0.0
        self._exposed = exposed = Exposed(mesh, u, field, field.wavenumbers, reach)
        self._points = points = exposed.points
        self._unit_weights = points.standing * bool(field.waves) * field.density * field.gravity
        self._stretched = points.on_member & field.to_surface
        self._channels = np.searchsorted(action.slots, points.first_slots)
        self._ramp = ramped * max((flow.ramp for flow in field.steady), default=0.0)
        self.kinematics: Callable[[Array], Iterable[tuple[Indices, Array]]] | None = None
        self._bodies: list[tuple[int, Array | float, Callable[[Array], Array]]] = []
        self._fixed: list[FixedPoints] = []
        self._times = np.empty(0)
        self._stretcher = sampler_of(field, ramped=ramped) if field.stretches_current else None
        self._hulls = HeldHull.all_in(mesh, u, field, chosen=True)
        if field.waves:
            self._prepare_waves()

    def force_models(self, factor: float) -> list[ForceModel]:
        """The models that take over the points' drag, if that follows the motion."""
        points, field = self._points, self._action.field
        reached = (points.shares > 0) | self._stretched
        if not (field.relative_drag and (reached & points.drag.any(axis=1)).any()):
            return []
        groups = [
            (batch, fixed_points(batch, own, members, points.shapes[rows], rows.start, factor))
            for batch, own, rows, members in points.groups
        ]
        self._fixed = [data for _, data in groups]
        return [CompiledModel(b, add_relative_drag, data, exact=False) for b, data in groups]

    def at(self, times: Array) -> Array:
        """Return the (t, channels) loads that ignore the motion; the models get their water."""
        self._times, ramping = times, times[0] < self._ramp
        steps = len(times) if ramping or self.kinematics is not None else 1  # if steady, once
        loads = np.zeros((self._action.channels, steps))
        for channel, scale, signals in self._bodies:
            loads[channel : channel + 6] += scale * signals(times)
        for hull in self._hulls:
            slots = self._action.mesh.slots(hull.batch, np.array([hull.cell]))[0]
            when = times[:steps] if ramping else np.array([np.inf])
            loads[self._action.slots.searchsorted(slots)] += hull.loads(when)
        if len(self._points):
            self._add_points(times[:steps], ramping, loads)
        return (loads if steps == len(times) else loads.repeat(len(times), axis=1)).T

    def row_of(self, time: float) -> int:
        """The place of `time` among those whose water the models hold."""
        if not np.isclose(self._times, time, rtol=0, atol=1e-9).any():
            self.at(np.array([time]))
        return int(np.abs(self._times - time).argmin())

    def _add_points(self, times: Array, ramping: bool, loads: Array) -> None:
        points, field, count = self._points, self._action.field, len(self._points)
        table, streams = points.table, None
        if ramping:
            table = table.copy()
            table[:, STREAM : STREAM + 3] = 0.0
            streams = np.stack([field.stream(points.points[:, 2], t) for t in times.tolist()], 2)
        chunks: Iterable[tuple[Indices, Array]]
        if self.kinematics is None:
            chunks = [(np.arange(count), np.zeros((count, 7, len(times))))]
        else:
            chunks = self.kinematics(times)
        layout = table, points.shapes, self._channels
        surface = self._stretched, self._exposed.lift, self._unit_weights
        flows = np.empty((len(times) * bool(self._fixed), count, 4))
        for chosen, water in chunks:
            if streams is not None:
                water[:, :3] += streams[chosen]
            if self._stretcher is not None:
                heights = points.points[chosen, 2] - self._stretcher.level
                stretch_currents(
                    self._stretcher, Histories(heights=heights, times=times, water=water)
                )
            add_still_loads(*layout, chosen, water, points.in_air, *surface, flows, loads)
        for data in self._fixed:
            data.flows = flows

    def _prepare_waves(self) -> None:
        action, points, field = self._action, self._points, self._action.field
        action.check_waves(self._exposed)
        warn_if_swamped(points, awash(points), field.reach, "a crest")
        trains = [waves.train(part) for waves, part in zip(field.waves, field.parts, strict=True)]
        if not self._ramped:
            trains = [train.unramped() for train in trains]
        splashed = points.standing & (np.abs(points.height) < 2 * field.reach + points.radius)
        lifted = splashed | (points.waterplane != 0) | (field.steep or field.stretches_current)
        # Beams on a body with a second-order table are wet up to the surface, but unstretched.
        joined = np.zeros(len(points), bool)
        for batch, own, rows, _ in points.groups:
            joined[rows] = joined_to_tables(action.mesh, batch, self._exposed.bodies)[own.cells]
        lifted |= self._stretched & (joined | (points.height + points.radius > -field.reach))
        shares = field.stretched_share(points.wave_points[:, 2] - field.water[0].tide)
        wavelength = 2 * np.pi / field.wavenumbers[:, 1].max()
        self.kinematics = Kinematics(
            points,
            field.parts,
            trains,
            shares * (self._stretched & ~joined),
            lifted,
            field.reach,
            wavelength,
            field.variation,
        )
        for slot, loads in self._exposed.body_loads():
            scale = np.maximum(np.linalg.norm(loads, axis=1, keepdims=True), 1e-30)
            channel = int(np.searchsorted(action.slots, slot))
            self._bodies.append((channel, scale, ReducedSeries(trains, [loads / scale])))
        for each in self._exposed.second_order:
            drift = FixedDrift(each, Sinusoids.of(field, ramped=self._ramped), trains)
            self._bodies.append((int(np.searchsorted(action.slots, each.slot)), 1.0, drift))
