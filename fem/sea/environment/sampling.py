"""Elevation, velocity and acceleration of a `FlowField` at any point and time, for compiled code.

The components of `patches` are summed from the longest, and as far as they reach down to the
point. Above still water they keep their values there, unless they are stretched: a point then reads
the level (z − η)/(1 + η/h) (Wheeler 1970, Journal of Petroleum Technology 22), with the
`stretched_share` of η. The harmonics of a steep wave hold up to its crest.

A stretched current is read at the height z′ for which z = z′ + η (1 + z′/h), or, if nonlinearly,
z = z′ + η sinh k(z′ + h) / sinh kh (API RP 2A-WSD, 22nd edition, B.5.3.1.2).
"""

import functools
import math

import numpy as np

from fem.numerics.arrays import Array, inner, vectorised
from fem.numerics.records import Ints, Reals, Reals2, Reals3, Record, Routine, invoke
from fem.numerics.rotations import ZERO, Vector, add, put, vector
from fem.sea.environment.airy import maccamy_fuchs
from fem.sea.environment.field import FlowField
from fem.sea.environment.local_gains import LocalGains, local_gains, row_at
from fem.sea.environment.patches import Patches, enter_window, find_patch, patches_of
from fem.sea.environment.series import decay, phasor

_FADED = 14.0  # k times the depth at which a wave has a millionth of its motion left
_KR_STEP, _WIDEST_KR = 0.01, 40.0  # of the table of diffraction; beyond it the load is under 0.4 %


class Sampler(Record):
    """A field of n wave components, in the order of their wavenumbers, and of s steady flows.

    Attributes
    ----------
    level, depth, reach : m; z of the still surface, the water under it, and a bound on η.
    ceiling : m above the still surface, as in `Components`. Depths are counted from there.
    stretched_depth : m, as in `FlowField`.
    waves : (rows, n), with the rows that this module names.
    ramps, flow_ramps : (n,) and (s,) s; zero for none.
    profiles, first : (2, m) depths and speeds of all `SpeedProfile`s, and where each starts.
    directions, roughness : (s, 2), times the blockage, and (s,).
    stretched : (s,) the k in rad/m by which a profile is stretched; zero for linearly, NaN for not.
    scattering : (m, 2) half of `maccamy_fuchs` at even steps of kr, as real and imaginary parts.
    routines, arguments : the addresses that `elevation` and `orbit` call, and what they pass.
    time, count : the time, and the number of components, that the rows were last worked out for.
    """

    level: float
    depth: float
    reach: float
    ceiling: float
    stretched_depth: float
    waves: Reals2
    patches: Patches
    ramps: Reals
    profiles: Reals2
    first: Ints
    directions: Reals2
    roughness: Reals
    stretched: Reals
    flow_ramps: Reals
    scattering: Reals2
    routines: Ints
    arguments: Reals
    time: float = math.nan
    count: int = 0


class _VaryingSampler(Sampler):
    """A sampler whose waves vary in plan.

    Its elevation routine calls that of a uniform sea, whose address is `uniform`, and then applies
    the `local` gains.
    """

    local: LocalGains
    uniform: int


_ROWS = 14
(
    K,
    _OMEGA,
    X,  # the direction of travel
    Y,
    _ELEVATION,
    SPEED,  # at the ceiling, of the part that decays downwards
    IMAGE,  # the part that the seabed reflects, as a share of that one
    _INTRINSIC,
    HORIZONTAL,
    _PHASE,  # in turns; this and the next at the present time
    _STRENGTH,
    COSINE,  # this and the next at the present point, times the strength
    SINE,
    DECAY,
) = range(_ROWS)


def ascending(field: FlowField) -> Array:
    """The order of the components of `field` in a sampler that does not merge them."""
    return np.argsort(field.components.wavenumber, kind="stable")


def sampler_of(field: FlowField, *, ramped: bool, shortest: float | None = math.inf) -> Sampler:
    """`field` for compiled code. Unless it is `ramped`, all flows act in full from t = 0.

    `shortest` is as in `patches_of`.
    """
    c, train, patches = patches_of(field, shortest)
    waves, image = np.zeros((_ROWS, len(train))), np.exp(-2 * c.wavenumber * c.depth)
    waves[: Y + 1] = c.wavenumber, c.omega, np.cos(c.heading), np.sin(c.heading)
    speed = (c.speed * np.exp(-1j * np.angle(c.elevation))).real  # a harmonic's may be negative
    gain = np.exp(c.wavenumber * c.ceiling)
    waves[_ELEVATION : IMAGE + 1] = abs(c.elevation), speed * gain / (1 + image), image / gain**2
    waves[_INTRINSIC], waves[HORIZONTAL] = c.intrinsic, c.horizontal
    steady = [flow for flow in field.steady if np.any(flow._profile()[1])]
    profiles = [flow._profile() for flow in steady]
    routines = []
    if len(train):
        routines = [_elevation, _orbit] + ([_stretch] if field.stretches_current else [])
    sampler = Sampler(
        level=c.sea.tide,
        depth=c.depth,
        reach=field.reach,
        ceiling=c.ceiling.max(initial=0.0),
        stretched_depth=field.stretched_depth,
        waves=waves,
        patches=patches,
        ramps=ramped * np.array([w.ramp for w in field.waves])[train],
        profiles=np.hstack([np.empty((2, 0)), *(np.array(p[:2]) for p in profiles)]),
        first=np.cumsum([0, *(len(profile.depths) for profile in profiles)]),
        directions=np.reshape([f._blockage * f.direction[:2] for f in steady], (-1, 2)),
        roughness=np.array([profile.roughness for profile in profiles]),
        stretched=np.array([_stretching_wavenumber(field, flow._stretching) for flow in steady]),
        flow_ramps=np.array([ramped * flow.ramp for flow in steady]),
        routines=np.array([routine.address for routine in routines]),
        arguments=np.zeros(8),
        scattering=_scattering() if len(train) else np.empty((0, 2)),
    )
    if field.variation is None or not len(train):
        return sampler
    sampler.routines[0] = _varying_elevation.address
    local = local_gains(field.variation, ascending(field)[: len(train)])
    fields = {name: getattr(sampler, name) for name in Sampler._hints}
    return _VaryingSampler(**fields, local=local, uniform=_elevation.address)


def _stretching_wavenumber(field: FlowField, kind: str | None) -> float:
    """Nonlinear stretching takes the dominant wavenumber of the highest waves."""
    reaches = [waves.reach for waves in field.waves]
    k = field.wavenumbers[np.argmax(reaches), 1] if reaches else math.nan
    return {None: math.nan, "linear": 0.0, "nonlinear": k}[kind]


@functools.cache
def _scattering() -> Array:
    return (maccamy_fuchs(np.arange(0, _WIDEST_KR, _KR_STEP)) / 2).view(float).reshape(-1, 2)


@inner
def ramp_share(time: float, ramp: float) -> float:
    """The share of a flow that acts at `time`."""
    return 1.0 if time >= ramp else 0.5 - 0.5 * math.cos(math.pi * max(time, 0.0) / ramp)


@inner
def set_time(field: Sampler, time: float) -> None:
    """Make `time` (s) the time of all that follows."""
    if time != field.time:
        field.time, waves, since = time, field.waves, enter_window(field.patches, time)
        for n in range(waves.shape[1]):
            waves[_PHASE, n] = waves[_OMEGA, n] * (since / math.tau)
            waves[_STRENGTH, n] = ramp_share(time, field.ramps[n])


@inner
def count_up_to(values: Array, limit: float) -> int:
    """How many of the ascending `values` are at most `limit`."""
    low, high = 0, len(values)
    while low < high:
        middle = (low + high) // 2
        if values[middle] <= limit:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _speed(field: Sampler, flow: int, height: float) -> float:
    first, last = field.first[flow], field.first[flow + 1]
    depths, speeds = field.profiles[0, first:last], field.profiles[1, first:last]
    above = count_up_to(depths, -height)
    speed = speeds[max(above - 1, 0)]
    if field.roughness[flow]:
        speed *= math.log(max(height / field.roughness[flow], 1.0))
    elif 0 < above < len(depths):
        share = (-height - depths[above - 1]) / (depths[above] - depths[above - 1])
        speed += share * (speeds[above] - speed)
    return speed * ramp_share(field.time, field.flow_ramps[flow])


@inner
def stream(field: Sampler, height: float) -> Vector:
    """The steady velocity at this `height` (m) above the surface."""
    x = y = 0.0
    for flow in range(len(field.roughness)):
        speed = _speed(field, flow, height)
        x, y = x + speed * field.directions[flow, 0], y + speed * field.directions[flow, 1]
    return x, y, 0.0


@inner
def _unstretched(height: float, surface: float, depth: float, k: float) -> float:
    """z′ (m) for a point at this `height`, under the elevation `surface`."""
    own = min(max((height - surface) / max(1 + surface / depth, 0.1), -depth), 0.0)
    for _ in range(5 if k > 0 else 0):  # Newton's method
        down, up = math.exp(k * own), math.exp(-k * (own + 2 * depth))
        gain = surface / (1 - math.exp(-2 * k * depth))
        step = (own + gain * (down - up) - height) / max(1 + gain * k * (down + up), 0.1)
        own = min(max(own - step, -depth), 0.0)
    return own


@inner
def _stretching_change(field: Sampler, height: float, surface: float) -> Vector:
    """What the stretching of currents adds to `stream`."""
    x = y = 0.0
    for flow, k in enumerate(field.stretched):
        if not math.isnan(k):
            own = _unstretched(height, surface, field.depth, k)
            gain = _speed(field, flow, own) - _speed(field, flow, height)
            x, y = x + gain * field.directions[flow, 0], y + gain * field.directions[flow, 1]
    return x, y, 0.0


@inner
def _reaching(field: Sampler, depth: float) -> int:
    """How many components reach down to a `depth` in m, or up to three more to fill a register."""
    count = count_up_to(field.waves[K], _FADED / max(depth, 1e-9))
    return min((count + 3) & ~3, field.waves.shape[1])


@vectorised
def _sum_elevation(field: Sampler, point: Vector) -> float:
    waves, under = field.waves, field.level - point[2]
    field.count = count = _reaching(field, under - field.reach)
    stretches_current = len(field.routines) > 2
    if not (count or stretches_current):
        return 0.0
    stretched = field.stretched_depth > max(under, 0.0)
    if (stretched or stretches_current) and under < 0.999 * field.depth:
        field.count = count = waves.shape[1]
    slot, x, y = find_patch(field.patches, point[0], point[1], count)
    x, y, total = x / math.tau, y / math.tau, 0.0
    cosine, sine, own = waves[COSINE], waves[SINE], field.patches.amplitudes[slot]
    for n in range(count):
        turns = waves[_PHASE, n] - waves[K, n] * (waves[X, n] * x + waves[Y, n] * y)
        cosine[n], sine[n] = phasor(turns)
    for n in range(count):
        c, s = cosine[n] * waves[_STRENGTH, n], sine[n] * waves[_STRENGTH, n]
        cosine[n], sine[n] = c * own[0, n] - s * own[1, n], s * own[0, n] + c * own[1, n]
        total += waves[_ELEVATION, n] * (c * own[0, n] - s * own[1, n])
    return total


@inner
def reading(field: Sampler, z: float, surface: float) -> tuple[float, int]:
    """The m above the ceiling at which the level `z` reads the waves, and how many reach there."""
    height = z - field.level
    if field.stretched_depth:
        surface *= min(max(2 + 2 * height / field.stretched_depth, 0.0), 1.0)  # `stretched_share`
        height = (height - surface) / max(1 + surface / field.depth, 0.1)
    height = min(max(height, -field.depth), field.ceiling) - field.ceiling
    return height, min(field.count, _reaching(field, -height))


@vectorised
def _sum_orbit(field: Sampler, z: float, surface: float, radius: float) -> tuple[Vector, Vector]:
    waves, (height, count) = field.waves, reading(field, z, surface)
    u = v = w = du = dv = dw = 0.0
    left = waves[DECAY]
    for n in range(count):
        left[n] = decay(waves[K, n] * height)
    for n in range(count):
        down, up = waves[SPEED, n] * left[n], waves[SPEED, n] * waves[IMAGE, n] / left[n]
        c, s, omega = waves[COSINE, n], waves[SINE, n], waves[_INTRINSIC, n]
        level = (down + up) * waves[HORIZONTAL, n]
        along, rate = level * c, -omega * level * s
        u, v, w = u + along * waves[X, n], v + along * waves[Y, n], w - (down - up) * s
        du, dv = du + rate * waves[X, n], dv + rate * waves[Y, n]
        dw -= omega * (down - up) * c
    if radius > 0:
        du = dv = 0.0
        table = field.scattering
        for n in range(min(count, count_up_to(waves[K], (len(table) - 2) * _KR_STEP / radius))):
            place = waves[K, n] * radius / _KR_STEP
            row, share = int(place), place - int(place)
            real = table[row, 0] + share * (table[row + 1, 0] - table[row, 0])
            imaginary = table[row, 1] + share * (table[row + 1, 1] - table[row, 1])
            size = waves[_INTRINSIC, n] * waves[HORIZONTAL, n] * waves[SPEED, n]
            size *= left[n] + waves[IMAGE, n] / left[n]
            rate = -size * (real * waves[SINE, n] + imaginary * waves[COSINE, n])
            du, dv = du + rate * waves[X, n], dv + rate * waves[Y, n]
    return (u, v, w), (du, dv, dw)


# The sums are routines of their own: so they are compiled once, and only for a job with waves.


@Routine
def _elevation(field: Sampler, _: Sampler) -> None:
    field.arguments[0] = _sum_elevation(field, vector(field.arguments, 0))


@vectorised
def _apply_gains(waves: Array, gains: Array, count: int) -> float:
    cosine, sine, total = waves[COSINE], waves[SINE], 0.0
    for n in range(count):
        c, s = cosine[n], sine[n]
        cosine[n], sine[n] = c * gains[0, n] - s * gains[1, n], s * gains[0, n] + c * gains[1, n]
        total += waves[_ELEVATION, n] * (c * gains[0, n] - s * gains[1, n])
    return total


@Routine
def _varying_elevation(field: _VaryingSampler, _: Sampler) -> None:
    row = row_at(field.local, field.arguments[0], field.arguments[1])
    invoke(field.uniform, field, field)
    field.arguments[0] = _apply_gains(field.waves, field.local.gains[row], field.count)


@Routine
def _orbit(field: Sampler, _: Sampler) -> None:
    given = field.arguments
    velocity, acceleration = _sum_orbit(field, given[6], given[7], given[0])
    put(given, 0, velocity)
    put(given, 3, acceleration)
    if len(field.routines) > 2:
        invoke(field.routines[2], field, field)


@Routine
def _stretch(field: Sampler, _: Sampler) -> None:
    given = field.arguments
    add(given, 0, _stretching_change(field, given[6] - field.level, given[7]))


@inner
def elevation(field: Sampler, point: Vector) -> float:
    """η (m) over `point`. If that cannot matter to it, only of the waves that reach down there."""
    if not len(field.routines):
        return 0.0
    put(field.arguments, 0, point)
    invoke(field.routines[0], field, field)
    return field.arguments[0]


@inner
def orbit(field: Sampler, z: float, surface: float, radius: float) -> tuple[Vector, Vector]:
    """Velocity and local acceleration at the level `z`, under the last point of `elevation`.

    `surface` is η there. A cylinder of this `radius` scatters the horizontal acceleration. The
    velocity includes what the waves add to the current by stretching it.
    """
    if not field.count:
        return ZERO, ZERO
    field.arguments[0], field.arguments[6], field.arguments[7] = radius, z, surface
    invoke(field.routines[1], field, field)
    return vector(field.arguments, 0), vector(field.arguments, 3)


class Histories(Record):
    """`water` (m, 7, t) as `Kinematics` gives it, at (m,) `heights` in m and (t,) `times` in s."""

    heights: Reals
    times: Reals
    water: Reals3


@Routine
def stretch_currents(field: Sampler, points: Histories) -> None:
    """Add the stretching of the currents to the velocities of `points`."""
    for t, time in enumerate(points.times):
        set_time(field, time)
        for p, height in enumerate(points.heights):
            x, y, _ = _stretching_change(field, height, points.water[p, 6, t])
            points.water[p, 0, t] += x
            points.water[p, 1, t] += y
