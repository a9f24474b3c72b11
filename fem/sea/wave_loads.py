"""The loads of linear waves at f frequencies and from m headings, any part of them on demand.

About its own centre, the load on a cell varies slowly with the heading, however long the whole
structure is. So it is found at a few headings and interpolated: linearly for a table, which is
exact, and at Chebyshev's nodes for load points and hulls. No array spans both the load points and
the headings.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fem.numerics.arrays import Array, Indices
from fem.sea.environment.airy import Components, maccamy_fuchs
from fem.sea.exposed import Exposed
from fem.sea.hull_loads import HullLoads, sampled
from fem.sea.strips.interpolation import by_heading, chebyshev_nodes, lagrange_weights
from fem.sea.strips.sinusoids import Sites, add_site_covariances, add_site_loads, to_origin
from fem.sea.strips.velocities import Part, SiteVelocity


@dataclass(frozen=True, eq=False)
class WaveLoads:
    """Waves on the r slots of c cells that they may load. It holds plain arrays alone.

    Attributes
    ----------
    omega, wavenumber, speed, elevation : (f,) as in `Components`.
    headings : (m,) rad.
    depth, level : m, of the water and of its surface.
    slots, starts, centres : (r,) ascending; (c + 1,) each cell's first row; and (c, 2) m.
    table_rows, table_loads, table_places : as the `tables` of `to_origin`.
    hull_rows, hull_loads : the same for hulls, (h,) and (h, 6, f, n), at n `chebyshev_nodes`.
    gains : in a sea that varies, the `Directions.gains` at the `centres`.
    """

    omega: Array
    wavenumber: Array
    speed: Array
    elevation: Array
    headings: Array
    depth: float
    level: float
    sites: Sites
    slots: Indices
    starts: Indices
    centres: Array
    table_rows: Indices
    table_loads: Array
    table_places: Array
    hull_rows: Indices
    hull_loads: Array
    gains: tuple[Array, Array] | None = None

    @classmethod
    def on(
        cls,
        exposed: Exposed,
        sites: Sites,
        waves: Components,
        headings: Array,
        hulls: HullLoads | None = None,
    ) -> "WaveLoads":
        """The f `waves`, from each of the `headings`, on the bodies of `exposed` and on `sites`.

        `hulls` may know the loads of earlier waves on those of `exposed`.
        """
        bodies = exposed.body_functions
        firsts = np.append(sites.first_slots, [body.slot for body in bodies]).astype(int)
        cells, known = np.unique(firsts, return_index=True)
        widths = np.append(sites.widths, np.full(len(bodies), 6))[known]
        starts = np.append(0, np.cumsum(widths))
        owner = cells.searchsorted(firsts)
        centres = np.zeros((len(cells), 2))
        np.add.at(centres, owner[: len(sites)], sites.places[:, :2])
        centres /= np.maximum(np.bincount(owner[: len(sites)], minlength=len(cells)), 1)[:, None]
        centres[owner[len(sites) :]] = np.reshape([body.position[:2] for body in bodies], (-1, 2))

        rows = starts[owner[len(sites) :]]
        is_hull = np.array([body.radius is not None for body in bodies], bool)
        tables = [body for body in bodies if body.radius is None]
        nodes = [_table_nodes(headings, body.kinks) for body in tables]
        table_loads = np.zeros(
            (len(tables), 6, len(waves.omega), max(map(len, nodes), default=0) + 1), complex
        )
        for loads, body, own in zip(table_loads, tables, nodes, strict=True):
            loads[..., : len(own)] = sampled(body, waves, own)
        places = [np.interp(headings, own, np.arange(len(own))) for own in nodes]
        return cls(
            omega=waves.intrinsic,
            wavenumber=waves.wavenumber,
            speed=waves.speed,
            elevation=waves.elevation,
            headings=headings,
            depth=waves.depth,
            level=waves.sea.tide,
            sites=sites,
            slots=np.repeat(cells - starts[:-1], widths) + np.arange(starts[-1]),
            starts=starts,
            centres=centres,
            table_rows=rows[~is_hull],
            table_loads=table_loads,
            table_places=np.reshape(places, (len(tables), len(headings))),
            hull_rows=rows[is_hull],
            hull_loads=(hulls or HullLoads(bodies)).at(waves, headings),
        )

    def loads(self, damping: Array, rows: Part = np.s_[:], columns: Part = np.s_[:]) -> Array:
        """(r, f, m) on the still structure, with the linear drag `damping` (s, 3, 3) at the sites.

        `rows` and `columns` choose the frequencies and the headings.
        """
        return self.with_bodies(self.site_loads(damping, rows, columns), rows, columns)

    def site_loads(self, damping: Array, rows: Part, columns: Part) -> Array:
        """Those of the `loads` that act at the sites, with phases from each cell's own centre."""
        k, headings, wet = self.wavenumber[rows], self.headings[columns], self.sites.wet
        shape = len(self.slots), len(k), len(headings)
        if not wet.any():
            return np.zeros(shape, complex)
        nodes, weights = by_heading(headings, k.max() * self.reach[0])
        angles = _angles(nodes)
        parts = np.zeros((len(k), len(self.slots), 2, len(angles) // 2))
        kinds, factors = self._diffraction
        own = damping if wet.all() else damping[wet]
        forces = own, *self._inertia, np.ascontiguousarray(factors[:, rows]), kinds
        # Adding zero gives fresh arrays of the one type that the kernel is compiled for.
        waves = self.omega[rows] + 0.0, k + 0.0, self._speed[rows] + 0j, self.elevation[rows] + 0j
        add_site_loads(self._wet, forces, (*waves, float(self.depth)), angles, 0 * angles, parts)
        parts, loads = parts[..., : len(nodes)], np.empty(shape, complex)
        if weights is not None:
            parts = (parts.reshape(-1, len(nodes)) @ weights).reshape(*parts.shape[:3], -1)
        loads.real, loads.imag = parts.transpose(2, 1, 0, 3)
        return loads

    def with_bodies(self, loads: Array, rows: Part, columns: Part) -> Array:
        """Turn the `site_loads` into the `loads`, in place."""
        k, headings = self.wavenumber[rows], self.headings[columns]
        if len(self.hull_rows):
            known, count = self.hull_loads[:, :, rows], self.hull_loads.shape[3]
            if count < len(self.headings):
                known = known @ lagrange_weights(chebyshev_nodes(self.headings, count), headings)
            else:
                known = known[..., columns]
            loads[self.hull_rows[:, None] + np.arange(6)] += known
        tables = self.table_rows, self.table_loads[:, :, rows], self.table_places[:, columns]
        _shift(self.starts, self.centres, k, headings, loads, tables)
        self._scale(loads, rows, columns)
        return loads

    def gain(self, slots: Indices, rows: Part, columns: Part) -> Array | float:
        """(p, f, m) the amplitude of the waves at the cells that have these `slots` (p,)."""
        if self.gains is None:
            return 1.0
        cells = self.slots[self.starts[:-1]].searchsorted(slots, side="right") - 1
        of_frequency, of_heading = (own[cells] for own in self.gains)
        return of_frequency[:, rows, None] * of_heading[:, None, columns]

    def velocity(self, row: Part, column: Part) -> Array:
        """(..., s, 3) m/s at the sites, of the waves at a `row` and `column`."""
        k, angle = self.wavenumber[row, None], self.headings[column, None]
        (x, y, _), cos, sin = self.sites.places.T, np.cos(angle), np.sin(angle)
        phases, (level, upward) = np.exp(-1j * k * (x * cos + y * sin)), self._orbits(row)
        if self.gains is not None:
            of_frequency, of_heading = (own[self._cells].T for own in self.gains)
            phases = phases * of_frequency[row] * of_heading[column]
        return np.stack([level * cos * phases, level * sin * phases, upward * phases], axis=-1)

    def add_flow(self, row: int, columns: slice, flow: Array) -> None:
        """Add to `flow` (4, s, m) the `velocity` of the waves, and then their elevation."""
        rows, headings, sites = np.s_[row : row + 1], self.headings[columns], self.sites
        phases = np.empty((len(sites), 1, len(headings)), complex)
        phases[:] = sites.wet[:, None, None] * self.gain(sites.first_slots, rows, columns)
        places = np.arange(len(sites) + 1), sites.places[:, :2].copy()
        _shift(*places, self.wavenumber[rows], headings, phases)
        phases, (level, upward) = phases[:, 0], self._orbits(row)
        flow[2] += upward[:, None] * phases
        flow[3] += self.elevation[row] * phases
        phases *= level[:, None]
        flow[0] += np.cos(headings) * phases
        flow[1] += np.sin(headings) * phases

    def _orbits(self, row: Part) -> tuple[Array, Array]:
        """(..., s) the level and the upward velocity under a wave whose crest is at each site."""
        k, speed = self.wavenumber[row, None], self._speed[row, None] * self.sites.wet
        down, up = np.exp(k * self._under), np.exp(-k * (self._under + 2 * self.depth))
        return speed * (down + up), 1j * speed * (down - up)

    def velocities(self) -> "RelativeVelocity":
        return RelativeVelocity(self)

    def _scale(self, values: Array, rows: Part, columns: Part) -> None:
        if self.gains is not None:
            values *= self.gain(self.slots, rows, columns)

    @cached_property
    def _speed(self) -> Array:
        return self.speed / (1 + np.exp(-2 * self.wavenumber * self.depth))

    @cached_property
    def _under(self) -> Array:
        return np.clip(self.sites.places[:, 2] - self.level, -self.depth, 0.0)

    @cached_property
    def _cells(self) -> Indices:
        """(s,) the cell of each site."""
        return self.slots[self.starts[:-1]].searchsorted(self.sites.first_slots)

    @cached_property
    def _wet(self) -> tuple[Array, Indices, Array, Indices]:
        sites, cells = self.sites, self._cells
        offsets = np.column_stack([sites.places[:, :2] - self.centres[cells], self._under])
        wet = sites.wet
        return offsets[wet], self.starts[cells[wet]], sites.shapes[wet], sites.widths[wet]

    @cached_property
    def reach(self) -> tuple[float, float]:
        """m, how far wet sites lie from their cells' centres in plan, and their highest level."""
        x, y, z = self._wet[0].T
        return float(np.hypot(x, y).max(initial=0.0)), float(z.max(initial=-self.depth))

    @cached_property
    def _inertia(self) -> tuple[Array, Array]:
        return self.sites.masses[self.sites.wet], self.sites.lifts[self.sites.wet]

    @cached_property
    def _diffraction(self) -> tuple[Indices, Array]:
        """The kind of each wet site, and (kinds, f) the factors on its horizontal inertia load."""
        radii, kinds = np.unique(self.sites.radii[self.sites.wet], return_inverse=True)
        factors = np.ones((len(radii), len(self.omega)), complex)
        if radii.any():
            factors[radii > 0] = maccamy_fuchs(np.outer(radii[radii > 0], self.wavenumber)) / 2
        return kinds, factors


class RelativeVelocity(SiteVelocity):
    """Sums the covariance of w − v, with the velocity w of `waves` of unit amplitude.

    That is E[w wᵀ] − E[w vᵀ] − E[v wᵀ] + E[v vᵀ].
    """

    def __init__(self, waves: WaveLoads) -> None:
        super().__init__(waves.sites, waves.slots)
        self._waves = waves
        self._own, self._cross = np.zeros((2, np.count_nonzero(waves.sites.wet), 3, 3))

    def add(self, rows: Part, columns: Part, variances: Array, rates: Array | None = None) -> None:
        super().add(rows, columns, variances, rates)
        waves = self._waves
        k, headings = waves.wavenumber[rows], waves.headings[columns]
        cos, sin = np.cos(headings), np.sin(headings)
        products = np.column_stack([cos * cos, cos * sin, sin * sin, 1 + 0 * cos])
        moments = variances @ products
        if waves.gains is not None:
            gains = np.asarray(waves.gain(waves.slots[waves.starts[:-1]], rows, columns))
            self._add_own(rows, gains**2 * variances @ products)
            moments[:] = 0.0
        if rates is not None:
            _shift(waves.starts, waves.centres, -k, headings, rates)
            waves._scale(rates, rows, columns)
        self._correlate(rows, columns, moments, rates, np.sqrt(variances))

    def _correlate(
        self, rows: Part, columns: Part, moments: Array, rates: Array | None, deviations: Array
    ) -> None:
        """Add the `moments` (f, 4) of `add_site_covariances`, and its rates, which are these
        `rates` (r, f, m) times the `deviations` (f, m)."""
        if rates is not None:
            rates *= deviations
        self._at_sites(self._waves, rows, columns, moments, rates)

    def _at_sites(
        self, waves: WaveLoads, rows: Part, columns: Part, moments: Array, rates: Array | None
    ) -> None:
        k, headings = waves.wavenumber[rows], waves.headings[columns]
        angles, parts = np.empty(0), np.empty((0, 0, 2, 0))
        if rates is not None:
            nodes, weights = by_heading(headings, k.max() * waves.reach[0])
            angles = _angles(nodes)
            values = np.stack([rates.real.swapaxes(0, 1), rates.imag.swapaxes(0, 1)], axis=2)
            if weights is not None:
                values = values.reshape(-1, len(headings)) @ weights.T
            parts = np.zeros((len(k), len(rates), 2, len(angles) // 2))
            parts[..., : len(nodes)] = values.reshape(*parts.shape[:3], len(nodes))
        sea = k + 0.0, waves._speed[rows].real + 0.0, moments, float(waves.depth)
        add_site_covariances(waves._wet, sea, angles, 0 * angles, parts, self._own, self._cross)

    def _add_own(self, rows: Part, moments: Array) -> None:
        """E[w wᵀ] as in `add_site_covariances`, for `moments` (c, f, 4) that differ by cell."""
        waves, wet = self._waves, self._sites.wet
        k, under = waves.wavenumber[rows], waves._under[wet, None]
        down, up = np.exp(k * under), np.exp(-k * (under + 2 * waves.depth))
        own = (moments * waves._speed[rows, None].real ** 2)[waves._cells[wet]]
        self._own[:, :2, :2] += np.einsum("sf,sfa->sa", (down + up) ** 2, own)[:, [[0, 1], [1, 2]]]
        self._own[:, 2, 2] += np.einsum("sf,sf->s", (down - up) ** 2, own[..., 3])

    def covariance(self) -> Array:
        sites, total = self._sites, super().covariance()
        cross = self._cross * sites.relative[sites.wet, None, None]
        total[sites.wet] += self._own - cross - cross.swapaxes(1, 2)
        return total


def _shift(
    starts: Indices, centres: Array, k: Array, headings: Array, values: Array, tables: Any = None
) -> None:
    """`to_origin`, for waves from these `headings`."""
    tables = tables or (np.empty(0, int), np.empty((0, 6, 0, 0), complex), np.empty((0, 0)))
    tables, waves = tuple(map(np.ascontiguousarray, tables)), _angles(headings, k[:, None])
    assert values.flags.c_contiguous  # so that this is a view
    flat = values.reshape(len(values), len(k) * len(headings))
    to_origin(starts, centres, waves, 0 * waves, tables, flat)


def _table_nodes(headings: Array, kinks: Array | None) -> Array:
    """Those of `headings`, ascending, between which a table is linear.

    It is so from one of its `kinks` to the next, and they are known for one turn.
    """
    nodes = np.unique(headings)
    if kinks is None or len(nodes) < 3:
        return nodes
    turns, within = np.divmod(nodes - kinks[0], 2 * np.pi)
    piece = np.searchsorted(kinks - kinks[0], within, side="right")
    edge = (np.diff(piece) != 0) | (np.diff(turns) != 0)
    kept = np.append(True, edge) | np.append(edge, True) | (piece == len(kinks))
    # A wide piece keeps its middle too, so that the table can warn of its coarse headings.
    ends = np.flatnonzero(kept)
    wide = np.diff(nodes[ends]) > np.radians(40)
    kept[(ends[1:] + ends[:-1])[wide] // 2] = True
    return nodes[kept]


def _angles(headings: Array, k: Array | float = 1.0) -> Array:
    """`k` times the cosines and then the sines of `headings`, each padded to a multiple of four."""
    cos, sin = (k * np.cos(headings)).ravel(), (k * np.sin(headings)).ravel()
    angles = np.zeros((2, -(-len(cos) // 4) * 4))
    angles[:, : len(cos)] = cos, sin
    return angles.ravel()
