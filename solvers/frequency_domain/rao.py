"""Response amplitude operators: the steady response per metre of wave amplitude."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.assembly.linearisation import Linearisation
from fem.errors import ModelError
from fem.loads.applied import Loads, flatten
from fem.model import Model
from fem.numerics.arrays import Array, Indices
from fem.results.raos import Raos
from fem.results.response import Response
from fem.results.wave_responses import SeaStateRaos, wave_response
from fem.sea.environment.airy import Components, wavenumber
from fem.sea.environment.field import FlowField
from fem.sea.flow import headings
from fem.sea.steady import Current, Wind
from fem.sea.strips.awash import awash, warn_if_swamped
from fem.sea.waves import warn_if_breaking
from fem.structure.damping import Damping, TotalDamping
from solvers.diagnostics import warn_if_stilled
from solvers.frequency_domain.drag_iteration import Drag, fluids_about
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness, circular
from solvers.statics.configuration import About, linearise, system_of


@overload
def rao(
    model: Model, frequencies: ArrayLike, *, heading_deg: float = 0.0, **options: Any
) -> Response: ...
@overload
def rao(
    model: Model, frequencies: ArrayLike, *, heading_deg: Sequence[float] | Array, **options: Any
) -> Raos: ...
def rao(  # type: ignore[misc]
    model: Model,
    frequencies: ArrayLike,
    *,
    heading_deg: ArrayLike = 0.0,
    wave_height: float | None = None,
    flows: Loads = (),
    damping: Damping = None,
    about: About = None,
    modes: int | None = None,
) -> Response | Raos:
    """Return every motion and force per metre of wave amplitude, for an elevation cos ωt at the
    origin: a `Response` for one heading, and `Raos` for a list of them.

    Parameters
    ----------
    frequencies : (n,) Hz.
    heading_deg : the direction of travel, from +x towards +y.
    wave_height : m, of the regular wave for which drag is linearised, at each frequency and
        heading. None takes the limit of low waves, in which only `flows` give drag.
    flows : currents and winds. They add to the drag, and a model with cables, bars or pontoons
        is linearised about its equilibrium under them, unless `about` says otherwise.
    damping, about, modes : as in `steady_state`.
    """
    omega, angles = wave_frequencies(frequencies), headings(heading_deg)
    steady = steady_flows(flows)
    harmonic = DynamicStiffness(mean_position(model, steady, about), damping, modes)
    harmonic.check_range(omega)
    waves = UnitWaves(harmonic.base, harmonic.damping, steady, omega, angles)
    waves.exposed.check_waves(waves.wavenumbers)
    drag = waves.drag
    if wave_height is None or not drag:
        steady_damping, motions = waves.solve(harmonic, drag.steady_damping())
        response = waves.response(steady_damping, motions)
    else:
        amplitude = checks.positive("wave_height", wave_height) / 2
        heights = np.full(len(omega), wave_height)
        warn_if_breaking("a wave", heights, 2 * np.pi / omega, waves.wavenumbers, waves.depth)
        scaled = amplitude * waves.forces, amplitude * waves.water, waves.held
        motions, loads = drag.sinusoids(harmonic, omega, *scaled)
        motions /= amplitude
        response = waves.pack(motions, loads / amplitude)
    if wave_height is not None:
        chosen, wetting = waves.wetting(motions)
        highest = wave_height / 2 * wetting.max(axis=(0, 1))
        warn_if_swamped(waves.exposed.points, chosen, highest, "a relative motion")
    response.per_wave_amplitude = True
    return Raos(response, np.degrees(angles)) if np.ndim(heading_deg) else response


def wave_frequencies(frequencies: ArrayLike) -> Array:
    """Users' wave `frequencies` in Hz as (n,) in rad/s."""
    omega = circular(frequencies)
    if omega.min() == 0:
        raise ModelError("a wave cannot have a frequency of 0 Hz; start above it")
    return omega


def steady_flows(flows: Loads) -> list[Current | Wind]:
    """The currents and winds in `flows`, which may hold nothing else."""
    terms = flatten(flows)
    for factor, flow in terms:
        if factor != 1 or not isinstance(flow, Current | Wind):
            raise ModelError(
                f"flows holds {flow!r}; give only Current and Wind, without load factors, and "
                "put other mean loads in about=solvers.static(model, loads)"
            )
    return [flow for _, flow in terms]


def mean_position(model: Model, steady: list[Current | Wind], about: About) -> Linearisation:
    """The matrices about the position that the `steady` flows hold the model in."""
    system = system_of(model, about)
    FlowField(system.mesh.sea, system.mesh.gravity)  # refuses a dry model
    warn_if_stilled(about, steady)
    return linearise(system, about, steady)


class UnitWaves:
    """Waves of unit amplitude on a linearisation, at f frequencies and from m headings.

    Attributes
    ----------
    forces : (f, m, coordinates), without drag.
    water : (f, m, p, 3) the velocity at the points of `drag`.
    held : (f, m, coordinates) zeros, the motion of the supports.
    """

    def __init__(
        self,
        base: Linearisation,
        damping: TotalDamping,
        steady: list[Current | Wind],
        omega: Array,
        angles: Array,
        resolved: tuple[float, float] | None = None,
    ) -> None:
        """`resolved` holds the least and greatest frequency that the strips must follow."""
        self._base, self._damping, self.omega = base, damping, omega
        mesh = base.system.mesh
        sea, gravity = FlowField(mesh.sea, mesh.gravity).water
        trains = [Components.airy(omega, angle, 1.0, sea, gravity) for angle in angles]
        if not trains:
            raise ModelError("heading_deg is empty; give at least one heading")
        self._trains = trains
        self.wavenumbers, self.depth = trains[0].wavenumber, trains[0].depth
        k = wavenumber(resolved or (omega.min(), omega.max()), self.depth, gravity)

        fluids = fluids_about(base, steady, k)
        self.exposed, self.drag = fluids[0], Drag(base, fluids)
        if not self.exposed.loaded:
            raise ModelError(
                "the waves load nothing in this model; check that it reaches under the surface, "
                "and that its pontoons have a hull, cells or coefficients"
            )

        shape = len(omega), len(angles)
        size = 16.0 * np.prod(shape) * (6 * len(self.drag) + 3 * len(mesh.slot_dofs))
        cure = "use fewer frequencies or directions"
        limits.check_size("the wave loads, in bytes,", size, limits.OUTPUT_BYTES, cure)
        self._loads = np.stack([self.exposed.wave_loads(train).T for train in trains], axis=1)
        self.forces = self.drag.reduce(self._loads)
        base.system.dofs.check_carried(self.forces)
        self.held = np.zeros_like(self.forces)
        self.water = np.zeros((*shape, len(self.drag), 3), complex)
        points = self.exposed.points.wave_points[self.drag.chosen[0]]
        for column, train in enumerate(trains):
            self.water[:, column, : len(points)] = train.velocity(points).transpose(2, 0, 1)

    def solve(self, harmonic: DynamicStiffness, damping: Array) -> tuple[Array, Array]:
        """Return the drag's `damping`, and the motions (f, m, coordinates) that go with it."""
        arrays = self.omega, self.forces, self.water, self.held
        return damping, self.drag.respond(harmonic, *arrays, damping)

    def settle(self, harmonic: DynamicStiffness, variances: Array) -> tuple[Array, Array]:
        """As `solve`, with the damping that fits a Gaussian sea of these (f, m) `variances`."""
        arrays = self.omega, self.water, self.held, variances
        return self.drag.settle(lambda damping: self.solve(harmonic, damping)[1], *arrays)

    def wetting(self, motions: Array) -> tuple[Indices, Array]:
        """The s points in the surface, and (f, m, s) how far the waves move past them, m/m."""
        points, base = self.exposed.points, self._base
        chosen = awash(points)
        rises = points.pattern[3 * chosen + 2] @ base.shape.basis[base.system.mesh.slot_dofs]
        surface = np.stack([train.phase(points.points[chosen]).T for train in self._trains], axis=1)
        own = (rises @ motions.reshape(-1, motions.shape[2]).T).T
        return chosen, np.abs(surface - own.reshape(surface.shape))

    def response(self, damping: Array, motions: Array) -> Response:
        """The result of `solve` or `settle`, with a row for each frequency and heading."""
        velocity = self.drag.relative(self.omega, self.water, motions)
        return self.pack(motions, self.drag.loads(damping, velocity))

    def pack(self, motions: Array, drag_loads: Array) -> Response:
        """As `response`, for known `drag_loads` (f, m, slots)."""
        loads = self._loads + drag_loads
        return wave_response(self._base, self._damping, self.omega, motions, loads)

    def raos(self, solutions: list[tuple[Array, Array]], headings_deg: Array) -> SeaStateRaos:
        """The results of `solve` or `settle` for each sea state, as plain arrays."""
        arrays = self.omega, headings_deg, self._loads, self.water
        points = self.drag._moving, self.drag._pattern
        return SeaStateRaos(self._base, self._damping, *arrays, *points, solutions)
