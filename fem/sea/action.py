"""All the waves and currents of an analysis, or all its winds, as one action."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fem.assembly.action import Action, Motion, unit_pattern
from fem.assembly.element import Batch
from fem.errors import ModelError, warn
from fem.loads.signals import check_step
from fem.numerics.arrays import Array
from fem.sea.awash import awash, warn_if_swamped
from fem.sea.environment.airy import Components, wavenumber
from fem.sea.environment.synthesis import FrequencySet, ReducedSeries
from fem.sea.exposed import Exposed, sea_of
from fem.sea.flow import Flow
from fem.sea.splash import MovingSurface, Shelter, Splash
from fem.sea.steady import Current, Wind
from fem.sea.strips.drag import equivalent_damping, morison_forces
from fem.sea.strips.kinematics import Kinematics
from fem.sea.strips.points import Placement, spread
from fem.sea.waves import IrregularWaves, RegularWave, Waves, warn_if_breaking

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh

_LARGEST_YAW = np.radians(20)
_LEAD_IN = 1.1  # a run may outlast its sea by this factor, to let the start die away


class FlowAction(Action):
    """Its channels are the slots of every batch that can be exposed.

    In a time history, drag follows the structure, and so does the whole load on a cable and on a
    beam that rides the waves. The other wave loads are those of linear theory, on the position
    that the run starts from.

    Attributes
    ----------
    slots : (channels,) the slot of each channel.
    relative : whether drag acts on the velocity relative to the structure.
    riding : the request that members ride the waves, if there is one.
    """

    def __init__(self, flows: Sequence[Flow], mesh: Mesh) -> None:
        self.mesh = mesh
        self.waves = [flow for flow in flows if isinstance(flow, Waves)]
        self.steady = [flow for flow in flows if isinstance(flow, Current | Wind)]
        self.relative = all(flow.relative_drag for flow in flows)
        self.riding = next((flow for flow in flows if isinstance(flow, MovingSurface)), None)
        if not isinstance(flows[0], Wind):
            sea_of(mesh)
        exposed = [batch for batch in mesh.batches if type(batch).exposure is not Batch.exposure]
        slots = [mesh.slots(batch, np.arange(len(batch))).ravel() for batch in exposed]
        self.slots = np.concatenate([np.empty(0, int), *slots])
        super().__init__(unit_pattern(mesh, self.slots))

        drawn = Exposed(mesh, mesh.rest, self.steady)
        drawn.check_covered()
        sites = drawn.sites
        may_drag = sites.drag.any(axis=1) & ((drawn.shares > 0) | mesh.nonlinear)
        self.follows_motion = self.relative and bool(self.riding or (may_drag | sites.cable).any())
        self._checked = False
        self._run: _Run

    def static(self, u: Array) -> Array:
        """Regular waves are taken as they stand at t = 0, without their ramp."""
        if any(isinstance(waves, IrregularWaves) for waves in self.waves):
            raise ModelError("irregular waves have no static load; use newmark or spectral")
        return _Run(self, u, ramped=False).loads(np.zeros(1))[0]

    def harmonic(self, omega: float, u: Array) -> Array:
        """The load on the still structure. The steady-state solver adds what motion does to it."""
        exposed, loads, water = self.oscillation(np.array([omega]), u)
        sites, velocity = exposed.sites, water[0]
        covariance = (velocity[:, :, None] * velocity[:, None].conj()).real / 2
        mean, drag = exposed.stream(sites.points[:, 2]), sites.drag * exposed.shares[:, None]
        damping = equivalent_damping(sites.axis, drag, mean, covariance, gaussian=False)
        return (loads[0] + (damping @ velocity[..., None]).ravel() @ sites.pattern)[self.slots]

    def oscillation(self, omega: Array, u: Array) -> tuple[Exposed, Array, Array]:
        """Return the structure at `u`, and the waves' effect on it at each of (f,) `omega`.

        That is the (f, slots) loads without drag, and the (f, p, 3) velocities at its sites.
        """
        trains = [self._swept(waves, omega) for waves in self.waves]
        if len(periods := sorted({waves.periods[1] for waves in self.waves})) > 1:
            raise ModelError(
                f"waves with periods of {periods[0]:g} and {periods[-1]:g} s have no common steady "
                "state; make each a load case of its own, or use newmark"
            )
        k = np.concatenate([np.empty(0), *(train.wavenumber for train in trains)])
        exposed = Exposed(self.mesh, u, self.steady, (k.min(), k.max()) if trains else None)
        exposed.check_waves(k)
        loads = np.zeros((len(omega), len(self.mesh.slot_dofs)), complex)
        water = np.zeros((len(omega), len(exposed.sites), 3), complex)
        for train in trains:
            loads += exposed.wave_loads(train).T
            water += train.velocity(exposed.sites.wave_points).transpose(2, 0, 1)
        return exposed, loads, water

    def start(self, dt: float, steps: int, u: Array) -> None:
        for waves in self.waves:
            check_step(dt, waves.periods[1], "the waves")
            if isinstance(waves, IrregularWaves) and steps * dt > _LEAD_IN * waves.duration:
                warn(
                    f"the sea repeats after {waves.duration:g} s, and the run lasts "
                    f"{steps * dt:g} s; give IrregularWaves that duration"
                )
        self._run = _Run(self, u, ramped=True)

    def history(self, times: Array) -> Array:
        return self._run.loads(times)

    def feedback(self, time: float, motion: Motion) -> Array:
        return self._run.feedback(time, motion) if self.follows_motion else np.zeros(self.channels)

    def commit(self, time: float, motion: Motion) -> None:
        self._run.check_heading(time, motion.u)
        self._run.move_surface(time)

    def check_waves(self, exposed: Exposed, k: Sequence[float]) -> None:
        """Warn, the first time only, of waves that break or that do not suit the members."""
        if not self._checked:
            self._checked = True
            exposed.check_waves(k)
            reach = sum(waves.reach for waves in self.waves)
            warn_if_swamped(exposed.sites, awash(exposed.sites), reach, "a crest")
            for waves in self.waves:
                waves.check(*sea_of(self.mesh))

    def _swept(self, waves: Waves, omega: Array) -> Components:
        if not isinstance(waves, RegularWave):
            raise ModelError("irregular waves have no steady state; use solvers.spectral")
        if omega.min() == 0:
            raise ModelError("a wave cannot have a frequency of 0 Hz; start above it")
        train = waves.harmonic(omega, *sea_of(self.mesh))
        heights, periods = np.full(len(omega), waves.height), 2 * np.pi / omega
        warn_if_breaking("a wave", heights, periods, train.wavenumber, train.depth)
        return train


class _Run:
    """The loads of an `action` through time, on a structure that starts at `u`."""

    def __init__(self, action: FlowAction, u: Array, *, ramped: bool) -> None:
        self._action, self._ramped = action, ramped
        self._kinematics: Kinematics | None = None
        self._bodies: list[tuple[int, Array, ReducedSeries]] = []
        self._splash: Splash | None = None
        self._reach = 0.0
        if action.waves:
            self._prepare_waves(u)
        else:
            self._exposed = Exposed(action.mesh, u, action.steady)
        sites = self._sites = self._exposed.sites
        self._shelter = Shelter(sites) if ramped and sites.in_air else None
        self._channel = np.searchsorted(action.slots, sites.slot)
        self._stretched = sites.stretched & (self._reach > 0)
        self._turning = [action.mesh.slot_dofs[slot] // 6 for slot, *_ in self._exposed.transfers]

        # Coefficients of what ignores the motion, and of what follows it.
        moves = ramped and action.follows_motion
        carried = ((sites.cable | sites.rides) & moves)[:, None]
        lift = self._exposed.lift * ~sites.rides
        self._fixed = sites.inertia * ~carried, sites.drag * (not moves), lift
        self._moving = sites.inertia * carried, sites.drag, 0 * self._exposed.lift
        # A steady flow is looked up only while it ramps up, or if sites may move through it.
        self._stream = self._exposed.stream(sites.points[:, 2])
        self._sheared = sites.adrift.any() and any(len(flow.kinks) for flow in action.steady)
        self._ramp = max((flow.ramp for flow in action.steady), default=0.0)
        self._times, self._water = np.empty(0), np.zeros((len(sites), 7, 1))
        self._instant, self._first_shares = (np.nan, self._water), np.ones((len(sites), 1))

    def loads(self, times: Array) -> Array:
        """Return the (t, channels) loads that ignore the motion."""
        loads, sites = np.zeros((self._action.channels, len(times))), self._sites
        if self._kinematics is not None:
            self._times, self._water = times, self._kinematics(times)
        if self._splash is not None:
            self._splash.raise_to(self._water[:, 6, 0])
        if self._ramped and times[0] < self._ramp and self._fixed[1].any():
            water = self._water + np.zeros(len(times))
            for step, time in enumerate(times.tolist()):
                water[:, :3, step] += self._exposed.stream(sites.points[:, 2], time)
            self._add(loads, sites.still, water, 0 * self._stream, self._fixed)
        elif self._kinematics is not None:
            self._add(loads, sites.still, self._water, self._stream, self._fixed)
        elif self._fixed[1].any():
            self._add(loads, sites.still, self._water, self._stream, self._fixed)
            loads[:, 1:] = loads[:, :1]
        for channel, scale, signals in self._bodies:
            loads[channel : channel + 6] += scale * signals(times)
        return loads.T

    def feedback(self, time: float, motion: Motion) -> Array:
        """Return the (channels,) loads that follow the motion."""
        placement, stream = self._sites.at(motion.u), self._stream
        if self._kinematics is not None and time != self._instant[0]:
            self._instant = time, self._water_at(self._kinematics, time, placement)
            if self._splash is not None:
                self._first_shares = self._splash.shares(placement)
        if self._shelter is not None:
            self._shelter.lower(placement)
        if self._sheared or time < self._ramp:
            stream = self._exposed.stream(placement.z, time)
        stream = stream - self._sites.velocities(placement, motion.v)
        loads = np.zeros((self._action.channels, 1))
        if self._splash is None:
            self._add(loads, placement, self._instant[1], stream, self._moving)
        else:
            self._add_riding(loads, placement, self._splash.shares(placement), stream, motion.a)
        return loads[:, 0]

    def move_surface(self, time: float) -> None:
        """Set the surface for the step after `time`. Between blocks of steps it is still."""
        if self._splash is not None:
            step = int(self._times.searchsorted(time + 1e-9))
            if step < len(self._times):
                self._splash.raise_to(self._water[:, 6, step])
            else:
                self._splash.calm()

    def check_heading(self, time: float, u: Array) -> None:
        """Warn once if a body has turned away from the heading that its wave load holds for."""
        if self._bodies and self._turning:
            turns = np.abs(u[self._turning, 5] - self._sites.u[self._turning, 5])
            if turns.max() > _LARGEST_YAW:
                node = self._action.mesh.nodes[self._turning[turns.argmax()]]
                self._turning = []
                warn(
                    f"the body on {node} has turned by {np.degrees(turns.max()):.0f}° at t = "
                    f"{time:g} s, but its wave load is that of its first heading; start the run "
                    "from its mean position"
                )

    def _water_at(self, kinematics: Kinematics, time: float, placement: Placement) -> Array:
        """Return (p, 7, 1). Stretching reads a site that rides at its level in `placement`."""
        step = int(self._times.searchsorted(time - 1e-9))
        if step == len(self._times) or self._times[step] > time + 1e-9:
            return kinematics(np.array([time]))
        if self._splash is None or not self._reach:
            return self._water[:, :, step : step + 1].copy()
        sea = sea_of(self._action.mesh)[0]
        lag = self._splash.lag(self._water[:, 6, step], placement, sea.depth + sea.tide)
        return kinematics.again(step, lag)

    def _add_riding(
        self, loads: Array, placement: Placement, shares: Array, stream: Array, acceleration: Array
    ) -> None:
        """Add the loads of these (p, 1) wet `shares`, at the nodes' `acceleration` (nodes, 6)."""
        sites, (inertia, drag, none) = self._sites, self._moving
        placement.height[sites.rides] = -np.inf  # wholly wet: the coefficients hold the shares
        self._add(
            loads, placement, self._instant[1], stream, (inertia * shares, drag * shares, none)
        )
        # Mass is taken at a step's first trial, which may miss by much of a thin float's draught.
        missing, own = sites.added * (self._first_shares - shares), np.zeros((len(sites), 7, 1))
        own[:, 3:6, 0] = sites.velocities(placement, acceleration)
        self._add(loads, placement, own, stream, (missing, 0 * drag, none))

    def _add(
        self,
        loads: Array,
        placement: Placement,
        water: Array,
        stream: Array,
        coefficients: tuple[Array, Array, Array],
    ) -> None:
        sites = self._sites
        if not len(sites):  # bodies with transfer functions alone need not compile the kernels
            return
        strips = placement.axis, placement.height, sites.size, sites.in_air, self._stretched
        forces = morison_forces(water, stream, *strips, *coefficients)
        spread(placement.shapes, self._channel, sites.width, forces, loads)

    def _prepare_waves(self, u: Array) -> None:
        action = self._action
        sea, gravity = sea_of(action.mesh)
        parts = [waves.components(sea, gravity) for waves in action.waves]
        trains = [waves.train(part) for waves, part in zip(action.waves, parts, strict=True)]
        if not self._ramped:
            trains = [FrequencySet(train.omega, train.repeat, np.ones_like) for train in trains]
        reach = sum(waves.reach for waves in action.waves)
        if any(waves.stretching for waves in action.waves):
            self._reach = reach
        periods = np.array([waves.periods for waves in action.waves])
        k = wavenumber(2 * np.pi / periods, parts[0].depth, gravity)
        riding = action.riding if action.relative else None
        zone = (k.min(), k.max()), reach * abs(riding.factor) if riding else self._reach
        self._exposed = Exposed(action.mesh, u, action.steady, *zone, riding=riding is not None)
        if riding and self._exposed.sites.rides.any():
            self._splash = Splash(self._exposed.sites, zone[1], riding.factor)
        action.check_waves(self._exposed, k[:, 1].tolist())

        waves, wavelength = Components.join(parts), 2 * np.pi / k[:, 1].max()
        self._kinematics = Kinematics(self._exposed.sites, waves, trains, self._reach, wavelength)
        irregular = [isinstance(load, IrregularWaves) for load in action.waves]
        self._exposed.known_range(
            [w.sea_state for w in action.waves if isinstance(w, IrregularWaves)]
        )
        tails = np.repeat(irregular, [len(part.omega) for part in parts])
        for slot, rows in self._exposed.body_loads(waves, optional=tails):
            scale = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
            channel = int(np.searchsorted(action.slots, slot))
            self._bodies.append((channel, scale, ReducedSeries(trains, [rows / scale])))
