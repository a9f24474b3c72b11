"""Beams in water: buoyancy, waterplane stiffness, flooding, marine growth, added mass.

Each slice of a member is a disc whose centre lies d under the surface, and whose axis leans
from upright by an angle of sine c. The water's potential energy is ρg ∫ G ds, where
G(d, c) = ∫ max(d − c y, 0) dA over the disc. Buoyancy and its tangent are the first and second
derivatives of that energy, so they hold for any tilt, and for a pipe that lies in the surface.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fem.numerics.arrays import Array, Indices
from fem.numerics.quadrature import crowded, gauss
from fem.numerics.rotations import rotation_matrices
from fem.sea.exposure import Lines
from fem.sea.hydrostatics import profile as strips
from fem.sea.strips.drag import projectors
from fem.water import Sea

if TYPE_CHECKING:
    from fem.model import Model

_PLAIN = gauss(4)
_CUT = crowded(12)  # where the surface cuts the section


class _Slices(NamedTuple):
    """m quadrature points. The wet area less the bore's has the first `moment`, and grows with
    depth at the rate `width`. `offset` has as much of the cell's `bow` as is `counted`.
    """

    cell: Indices
    fraction: Array
    length: Array
    offset: Array
    displaced: Array
    flooded: Array
    moment: Array
    width: Array
    growth: Array
    counted: Array

    @property
    def bow(self) -> Array:
        """The rise above the chord, per rise of the tangent at either end."""
        return self.fraction * (1 - self.fraction) / 2


class Immersion:
    """What the water adds to n bending cells. `ends` (n, 2, 3) are where they now are, m."""

    def __init__(self, lines: Lines, sea: Sea, gravity: float) -> None:
        self._profile, self._sea, self._gravity = strips.Profile(lines), sea, gravity
        self._steps = self._profile.steps(sea.depth)
        self._grown = any(hydro.layers for hydro in lines.hydro)
        self._radius = self._profile.radii.max(axis=1)

    @property
    def afloat(self) -> bool:
        """Whether the cells as drawn are in the water, and clear of the seabed."""
        drawn = self._profile.lines.drawn
        return self.touches(drawn) and bool(drawn[:, :, 2].min() > -self._sea.depth * (1 - 1e-3))

    def touches(self, ends: Array) -> bool:
        """Return whether the water may add anything, which is much quicker to tell than what."""
        waves = self._profile.lines.surface.waves
        highest = self._sea.tide + (0.0 if waves is None else waves.crest)
        wet = (ends[:, :, 2].min(axis=1) - self._radius < highest) & (self._radius > 0)
        return self._grown or bool(wet.any())

    def load(self, ends: Array, rotations: Array | None = None) -> Array:
        """Return (n, 12) buoyancy, less the weight of growth and flood water.

        `rotations` (n, 2, 3) are those of the ends, if they have turned.
        """
        tangents, density = self._tangents(rotations), self._sea.density
        slices = self._slices(ends, tangents)
        slope, rise = _tilt_derivatives(ends)[0][slices.cell], _rise(slices, tangents)
        # What the cell bows up from its chord comes out of the water.
        bow = (slices.bow - slices.counted) * tangents[slices.cell, :, 2].sum(axis=1)
        emerged = slices.width * bow
        load = (self._lift(slices) - density * emerged)[:, None] * rise
        load -= density * (slices.moment + emerged * slices.offset)[:, None] * slope
        return self._gravity * self._sum(slices, load)

    def stiffness(self, ends: Array, rotations: Array | None = None) -> Array:
        """Return the (n, 12, 12) stiffness of the waterplane, and of turning end moments.

        Without `rotations` it is that of first-order theory, which has the waterplane alone.
        """
        tangents = self._tangents(rotations)
        slices = self._slices(ends, tangents)
        awash = _Slices(*(values[slices.width != 0] for values in slices))
        slope, curvature = _tilt_derivatives(ends)
        rise = _rise(awash, tangents) + awash.offset[:, None] * slope[awash.cell]
        stiffness = self._sum(awash, awash.width[:, None, None] * rise[:, :, None] * rise[:, None])
        stiffness += self._sum(awash, awash.moment)[:, None, None] * curvature
        stiffness *= self._sea.density
        if rotations is not None:
            levers = self._sum(slices, self._lift(slices) * slices.bow)[:, None, None] * tangents
            for dofs, lever in zip((slice(3, 6), slice(9, 12)), levers.swapaxes(0, 1), strict=True):
                outer = lever[:, :, None] * (0, 0, 0.5)
                stiffness[:, dofs, dofs] += lever[:, 2, None, None] * np.eye(3) - outer - outer.mT
        return self._gravity * stiffness

    def mass(self, ends: Array, *, lumped: bool, added: bool = True) -> Array:
        """Return (n, 12, 12) mass of growth and flood water and, if wanted, the added mass."""
        slices, profile = self._slices(ends), self._profile
        cell, density = slices.cell, self._sea.density
        tensor = (slices.growth + density * slices.flooded)[:, None, None] * np.eye(3)
        if added:
            moved = density * slices.displaced * (1 - profile.coefficient("load_only")[cell])
            across, along = projectors(strips.chords(ends)[0][cell])
            for name, projector in (("added_mass", across), ("axial_added_mass", along)):
                tensor += (moved * profile.coefficient(name)[cell])[:, None, None] * projector
        if not lumped:
            shapes = strips.bending_shapes(*strips.chords(ends)[:2], cell, slices.fraction)
            return self._sum(slices, shapes.transpose(0, 2, 1) @ tensor @ shapes)
        mass = np.zeros((len(ends), 12, 12))
        far = self._sum(slices, slices.fraction[:, None, None] * tensor)
        mass[:, :3, :3], mass[:, 6:9, 6:9] = self._sum(slices, tensor) - far, far
        return mass

    def totals(self, ends: Array) -> Array:
        """Return the displaced volume (m³), and the masses of flood water and of growth (kg)."""
        slices = self._slices(ends)
        rows = [slices.displaced, self._sea.density * slices.flooded, slices.growth]
        return np.array(rows) @ slices.length

    def _lift(self, slices: _Slices) -> Array:
        """Return the (m,) net lift, kg/m."""
        return self._sea.density * (slices.displaced - slices.flooded) - slices.growth

    def _tangents(self, rotations: Array | None) -> Array:
        """Return (n, 2, 3): the drawn chord as seen from each end, turned with that end."""
        drawn = self._profile.lines.drawn
        inwards = drawn[:, ::-1] - drawn
        if rotations is None:
            return inwards
        return (rotation_matrices(rotations) @ inwards[..., None])[..., 0]

    def _slices(self, ends: Array, tangents: Array | None = None) -> _Slices:
        profile, tilt = self._profile, strips.chords(ends)[2]
        pieces, owner, z, bows = self._pieces(ends, tilt, tangents)
        in_cells = pieces._replace(cell=owner[pieces.cell])
        exposed = ~profile.buried(in_cells, self._sea.depth)
        band = profile.outside(in_cells.cell, pieces.middle)[0] * tilt[in_cells.cell]
        awash = np.abs(strips.along(z, pieces.cell, pieces.middle)) < band
        plain, cut = pieces.select(exposed & ~awash), pieces.select(exposed & awash)
        rules = plain.quadrature(*_PLAIN), cut.quadrature(*_CUT)
        part, fraction, share = map(np.concatenate, zip(*rules, strict=True))
        cell = owner[part]
        radius, growth = profile.outside(cell, fraction)
        offset = -strips.along(z, part, fraction) / tilt[cell]
        area, moment, chord = strips.segment(radius, offset)
        bore = strips.segment(profile.flooded_radius(cell, fraction), offset)
        length = share * profile.length[cell]
        net = moment - bore[1], (chord - bore[2]) / tilt[cell]
        counted = np.zeros(len(cell)) if bows is None else strips.along(bows, part, fraction)
        return _Slices(cell, fraction, length, offset, area, bore[0], *net, growth, counted)

    def _pieces(
        self, ends: Array, tilt: Array, tangents: Array | None
    ) -> tuple[strips.Strips, Indices, Array, Array | None]:
        """Cut the m parts of cells over which the surface is straight, where it meets them.

        Also return each part's cell, and two lines (m, 2) by their values at that cell's ends:
        the part's height above the surface, and the bow that this height includes.
        """
        profile, z = self._profile, ends[:, :, 2] - self._sea.tide
        if (waves := profile.lines.surface.waves) is None:
            return strips.cut(self._steps, profile.waterline(z, tilt)), np.arange(len(z)), z, None
        cell, (start, end) = waves.cell, waves.edges.T[:, :, None]
        z, bows = z[cell] - waves.heights, None
        if tangents is not None:  # a cell that follows a wave may bow by more than its radius
            bows = start * end / 2 + (end - start) ** 2 / 12 + (1 - start - end) / 2 * (0, 1)
            z += bows * tangents[cell, :, 2].sum(axis=1, keepdims=True)
        pieces = strips.cut(waves.edges, self._steps[cell], profile.waterline(z, tilt[cell], cell))
        inside = (start[pieces.cell, 0] < pieces.middle) & (pieces.middle < end[pieces.cell, 0])
        return pieces.select(inside), cell, z, bows

    def _sum(self, slices: _Slices, values: Array) -> Array:
        """Integrate (m, ...) `values` along each cell."""
        total = np.zeros((len(self._steps), *values.shape[1:]))
        np.add.at(total, slices.cell, (slices.length * values.T).T)
        return total


def _rise(slices: _Slices, tangents: Array) -> Array:
    """Return (m, 12): how far each slice rises with the DOFs of its cell.

    The cell bows as a parabola, not a cubic. Its end moments then cancel, and do no work as it
    turns, which keeps the righting of a floating frame exact on any mesh.
    """
    rise = np.zeros((len(slices.cell), 4, 3))
    rise[:, 0, 2], rise[:, 2, 2] = 1 - slices.fraction, slices.fraction
    rise[:, 1::2] = slices.bow[:, None, None] * np.cross(tangents, (0, 0, 1))[slices.cell]
    return rise.reshape(-1, 12)


def _tilt_derivatives(ends: Array) -> tuple[Array, Array]:
    """Return the (n, 12) slope and (n, 12, 12) curvature of the cells' tilts, by their DOFs."""
    axis, length, tilt = strips.chords(ends)
    up, length, tilt = axis[:, 2, None, None], length[:, None, None], tilt[:, None, None]
    across = projectors(axis)[0]
    rise = across[:, 2:] / length  # the slope of `up` by the chord, as a row
    mixed = axis[:, :, None] * rise / length
    bend = mixed + mixed.transpose(0, 2, 1) + up * across / length**2  # less its curvature
    square = rise.transpose(0, 2, 1) * rise
    curvature = up / tilt * bend - (1 + strips.LEAST_TILT**2) / tilt**3 * square
    chord = np.kron([-1, 0, 1, 0], np.eye(3))
    return (-up / tilt * rise)[:, 0] @ chord, chord.T @ curvature @ chord


@dataclass(frozen=True)
class Immersed:
    """What the sea adds to the beams of a model as drawn: m³, kg and kg."""

    displaced_volume: float
    flood_mass: float
    growth_mass: float


def immersed(model: "Model") -> Immersed:
    """Return the volume that the beams displace, growth included, and the masses they carry."""
    mesh, totals = model.mesh(), np.zeros(3)
    for batch in mesh.batches:
        for lines in batch.exposure(mesh.rest):
            if mesh.sea is not None and isinstance(lines, Lines) and lines.bending:
                totals += Immersion(lines, mesh.sea, mesh.gravity).totals(lines.drawn)
    return Immersed(*totals.tolist())
