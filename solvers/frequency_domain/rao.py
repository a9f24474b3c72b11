"""Response amplitude operators: the steady response per metre of wave amplitude."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.system import System
from fem.errors import ModelError
from fem.loads.applied import Loads, flatten
from fem.model import Model
from fem.numerics.arrays import Array
from fem.progress import track
from fem.results.ground_chain import with_backlash
from fem.results.range_checks import WAVE_OF_A_HEIGHT, review
from fem.results.ranges import HarmonicRanges
from fem.results.raos import Raos
from fem.results.response import Response
from fem.sea.environment.airy import Components, wavenumber
from fem.sea.environment.field import FlowField
from fem.sea.environment.sea_state import Directions, headings
from fem.sea.exposed import sites_in
from fem.sea.hull_loads import HullLoads
from fem.sea.steady import Current, Wind
from fem.sea.strips.awash import awash, warn_if_swamped
from fem.sea.strips.quadratic import with_quadratic_damping
from fem.sea.strips.splash import Waterlines
from fem.sea.swamping import Hulls
from fem.sea.wave_loads import WaveLoads
from fem.sea.waves import warn_if_breaking
from fem.sea.wind.load_spectra import GustLoads
from fem.structure.damping import Damping
from solvers.diagnostics import warn_if_stilled
from solvers.frequency_domain.drag_iteration import Drag, fluids_about
from solvers.frequency_domain.dynamic_stiffness import DynamicStiffness, circular
from solvers.frequency_domain.flutter import check_flutter
from solvers.frequency_domain.sliding import with_friction
from solvers.frequency_domain.wave_sweep import Block, Sweep, times
from solvers.statics.configuration import About, linearise_whole, steady_flows_of, system_of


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
    wave_height : m, of the regular wave for which drag and the seabed's friction are linearised, at
        each frequency and heading. None takes the limit of low waves, in which only `flows` give
        drag and nothing slides.
    flows : currents and mean winds. They add to the drag, and a model with cables, bars or pontoons
        is linearised about its equilibrium under them, unless `about` says otherwise.
    damping, about, modes : as in `steady_state`.
    """
    omega, angles = wave_frequencies(frequencies), headings(heading_deg)
    steady = steady_flows(flows)
    system = wet_system(model, steady, about)
    harmonic = DynamicStiffness(linearise_whole(system, about, steady), damping, modes)
    check_flutter(harmonic, steady or steady_flows_of(about))
    harmonic.check_range(omega)
    fluids = Fluids(harmonic, steady, (omega.min(), omega.max()))
    sweep, drag = fluids.sweep(omega, angles), fluids.drag
    sweep.check_size()
    fluids.exposed.check_waves(sweep.source.wavenumber)
    if wave_height is None or not drag:
        steady_damping = drag.steady_damping()
        motions = sweep.motions(steady_damping)
        response = sweep.response(steady_damping, np.s_[:], np.s_[:], motions)
    else:
        heights = np.full(len(omega), checks.positive("wave_height", wave_height))
        waves = sweep.source
        warn_if_breaking("a wave", heights, 2 * np.pi / omega, waves.wavenumber, waves.depth)
        motions, loads = _with_own_drag(sweep, drag, wave_height / 2)
        response = with_backlash(sweep.packed(omega, motions, loads), wave_height / 2)
    if wave_height is not None:
        wetting = fluids.wetting(sweep, Block(np.arange(len(omega)), np.s_[:], motions))
        fluids.warn_if_swamped(wave_height / 2 * wetting.max(axis=(1, 2)), "a relative motion")
        where = f"in a wave of {wave_height:g} m"
        review([HarmonicRanges(response.solution, where, scale=wave_height / 2)], WAVE_OF_A_HEIGHT)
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


def wet_system(model: Model, steady: list[Current | Wind], about: About) -> System:
    """The system of a model that is to be solved in waves and these `steady` flows."""
    system = system_of(model, about)
    FlowField(system.mesh.sea, system.mesh.gravity)  # refuses a dry model
    warn_if_stilled(about, steady)
    return system


class Fluids:
    """The water and the air round a structure, with the strips of its members resolving waves
    between the two frequencies in `resolved`, rad/s, or None for no waves.

    Attributes
    ----------
    exposed : the structure in the water, or in the air if there is no sea.
    awash, hulls : those of its points that lie along the surface, and its hulls' parts; p in all.
    gusts : the loads of a turbulent wind, or None.
    """

    def __init__(
        self,
        harmonic: DynamicStiffness,
        steady: list[Current | Wind],
        resolved: tuple[float, float] | None,
    ) -> None:
        self._harmonic, mesh = harmonic, harmonic.base.system.mesh
        k = np.empty(0)
        if resolved is not None:
            sea, gravity = FlowField(mesh.sea, mesh.gravity).water
            k = wavenumber(resolved, sea.depth + sea.tide, gravity)
        fluids = fluids_about(harmonic.base, steady, k)
        self.exposed = fluids[0]
        if resolved is not None and not self.exposed.loaded:
            raise ModelError(
                "the waves load nothing in this model; check that it reaches under the surface, "
                "and that its pontoons have a hull, cells or coefficients"
            )
        sites, points = with_quadratic_damping(*sites_in(fluids), mesh, harmonic.base.shape.u)
        self.sites, points = with_friction(sites, points, harmonic.base.friction)
        self.drag = Drag(harmonic.base, [points], harmonic.sliding)
        self.awash = awash(self.exposed.points)
        self.hulls = Hulls(mesh, harmonic.base.shape.u)
        self.gusts = GustLoads.on(fluids[-1], self.sites, points)

    @cached_property
    def _hull_loads(self) -> HullLoads:
        return HullLoads(self.exposed.body_functions)

    @cached_property
    def waterlines(self) -> Waterlines | None:
        """Where waves give a viscous drift. A structure that it would carry away is left without
        it, as that has no position to swing about."""
        water = self.exposed
        lines = Waterlines.of(water.points, water.bodies, water.field) if self.drag else None
        if lines is None:
            return None
        base = self._harmonic.base
        if (stability := base.stability()).singular:
            free = base.system.dofs.expand(base.shape, stability.motion).ravel()
            moves = lines.sites.pattern @ free[base.system.mesh.slot_dofs]
            # A round buoy may be free in yaw: its waterline stays where it is.
            if np.abs(moves).max() > 1e-3 * np.abs(free).max():
                return None
        return lines

    def sweep(self, omega: Array, waves: Array | Directions) -> Sweep[WaveLoads]:
        """The structure in waves of unit amplitude, at `omega` (f,) and from the headings (m,) in
        rad or the directions of the `waves`."""
        angles = waves.headings if isinstance(waves, Directions) else waves
        if not len(angles):
            raise ModelError("heading_deg is empty; give at least one heading")
        unit = Components.airy(omega, 0.0, 1.0, *self.exposed.field.water)
        loads = WaveLoads.on(self.exposed, self.sites, unit, angles, self._hull_loads)
        if isinstance(waves, Directions):
            loads = replace(loads, gains=waves.gains(loads.centres, omega))
        sweep = Sweep(self._harmonic, loads)
        sweep.check_carried()
        return sweep

    def wetting(self, sweep: Sweep[WaveLoads], block: Block) -> Array:
        """(p, g, m) how far the waves of a `block` move past `awash` and `hulls`, m/m."""
        points, base, waves = self.exposed.points, sweep.base, sweep.source
        spread = base.shape.basis[base.system.mesh.slot_dofs][:, base.system.dofs.free]
        rises = times(points.pattern[3 * self.awash + 2] @ spread, block.motions)
        hulls, angles = self.hulls, waves.headings[block.columns]
        nodes = times(spread[(hulls.slots[:, None] + np.arange(6)).ravel()], block.motions)
        nodes = nodes.reshape(len(hulls.slots), 6, *nodes.shape[1:])
        rises = np.concatenate([rises, hulls.rises(nodes)])
        x, y, _ = np.concatenate([points.points[self.awash], hulls.centres]).T
        slots = np.concatenate([points.first_slots[self.awash], hulls.slots])
        along = np.outer(x, np.cos(angles)) + np.outer(y, np.sin(angles))
        surface = np.exp(-1j * waves.wavenumber[block.rows, None] * along[:, None])
        return np.abs(surface * waves.gain(slots, *block[:2]) - rises)

    def warn_if_swamped(self, amplitudes: Array, cause: str) -> None:
        """Warn if the surface passes `awash` and `hulls` too far, by `amplitudes` (p,) in m."""
        warn_if_swamped(self.exposed.points, self.awash, amplitudes[: len(self.awash)], cause)
        self.hulls.warn_if_swamped(amplitudes[len(self.awash) :], cause)


def _with_own_drag(sweep: Sweep[WaveLoads], drag: Drag, amplitude: float) -> tuple[Array, Array]:
    """The motions (size, f, m) and the loads of `Sweep.packed` per metre, with the drag and the
    friction fitted to each wave of this `amplitude` on its own."""
    waves, system = sweep.source, sweep.base.system
    loads = waves.loads(np.zeros((len(waves.sites), 3, 3)))
    gather = sweep.base.shape.basis[system.mesh.slot_dofs[waves.slots]].T
    motions = np.empty((system.size, *sweep.shape), complex)
    released = np.empty((2 * len(sweep.base.friction or ()), *sweep.shape), complex)
    held = np.zeros(len(system.dofs.dofs), complex)
    for row, column in track(list(np.ndindex(sweep.shape)), "frequencies"):
        forces, water = gather @ loads[:, row, column], waves.velocity(row, column)
        own = amplitude * forces, amplitude * water, held
        motion, pull, release = drag.sinusoid(sweep.harmonic, float(waves.omega[row]), *own)
        motions[:, row, column] = motion[: system.size] / amplitude
        loads[:, row, column] += pull[waves.slots] / amplitude
        released[:, row, column] = release / amplitude
    return motions, np.concatenate([loads, released])
