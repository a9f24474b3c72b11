"""Beams that are drawn on their catenary, and are straight when they carry no stress."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from elements.beams import matrices as columns
from elements.cables import catenary
from elements.cables.wetting import settling
from fem import limits
from fem.assembly.element import Builder
from fem.assembly.line_batch import LineBatch, member_axes
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array, Indices
from fem.numerics.rotations import unit_vectors
from fem.water import Seabed

if TYPE_CHECKING:
    from elements.beams.batch import BeamBatch
    from elements.beams.beam import Beam
    from elements.beams.settled import Settled

_LEADS_ON = math.cos(math.radians(60))  # a straight beam that turns off further is a branch
_LONGEST_AT_CLAMP = 3.0  # times √(EI/T): a cell this long has 5 % too much moment at a clamp
# The same on the seabed. The false moment at the touchdown point grows as the square of this, and
# reaches that of the sag at 10, so the tension may double.
_LONGEST_AT_TOUCHDOWN = 7.0
_MOST_DIVISIONS = 2500  # by default, as for a cable
_KINK = 5e-3  # rad between an end and its cell, under which no clamp is taken to act
_STAYS = 0.05  # of a beam's length: an end that rises or sinks by less is where it was drawn
_WEIGHTLESS = 1e-9  # of EA: a beam that weighs less is drawn as if it weighed that


def drawn_points(beam: Beam, model: Builder) -> Array:
    """(divisions + 1, 3) the nodes of a beam with a `length`, on the catenary of its weight."""
    assert beam.length is not None
    ends, section = np.array([beam.a.position, beam.b.position]), beam.section_at(0.5)
    rigidity, mass = beam.material.E * section.area, beam.material.density * section.area
    mass = 0.0 if beam.weightless else mass + beam.extra_mass
    weight, floor = settling(beam, mass, beam.length, model)
    if weight >= 0 and model.sea is not None:
        underside = np.clip(model.sea.clearance(ends).min(), 0, (section.diameter or 0) / 2)
        floor = floor._replace(level=floor.level + floor.sinkage + underside)
    weight = math.copysign(max(abs(weight), _WEIGHTLESS * rigidity / beam.length), weight)
    line = ends, beam.length, rigidity, weight, floor
    divisions = beam.divisions if beam.divisions > 1 else _enough_divisions(beam, *line)
    limits.check_size(f"the divisions of {beam}", divisions, limits.CELLS, "use fewer")
    if beam.length <= math.dist(*ends) * (1 + 1e-9):
        return np.linspace(ends[0], ends[1], divisions + 1)
    points = catenary.hang(*line, divisions).points
    spare = beam.length - np.linalg.norm(np.diff(points, axis=0), axis=1).sum()
    if spare > 1e-3 * beam.length:
        raise ModelError(
            f"{beam} is {spare:.3g} m too long to hang between its ends, and would lie in a heap; "
            "shorten it, or draw its ends further apart"
        )
    return points


def _enough_divisions(
    beam: Beam, ends: Array, length: float, rigidity: float, weight: float, floor: catenary.Floor
) -> int:
    """As many as a cable needs, and enough for the curvature where the beam leaves the seabed."""
    line = ends, length, rigidity, weight, floor
    divisions = catenary.enough_divisions(*line)
    chain = catenary.hang(*line, divisions)
    if weight < 0 or chain.lying.all() or not chain.lying.any():
        return divisions
    section = beam.section_at(0.5)
    bending = beam.material.E * min(section.Iy or 0.0, section.Iz or 0.0)
    needed = length * math.sqrt(chain.horizontal / bending) / _LONGEST_AT_TOUCHDOWN
    return max(divisions, min(math.ceil(needed), _MOST_DIVISIONS))


def end_tangents(chords: Array) -> Array:
    """(n, 2, 3) unit tangents at the ends of a smooth line's cells, from their chords (n, 3)."""
    padded = np.pad(unit_vectors(chords), ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    tangents = unit_vectors(padded[:-1] + padded[1:])
    return np.stack([tangents[:-1], tangents[1:]], axis=1)


def turned_to(axes: Array, x: Array) -> Array:
    """`axes` (..., 3, 3) after the least rotation that takes their first row to `x` (..., 3)."""
    half = unit_vectors(axes[..., 0, :] + x)[..., None, :]
    mirrored = axes - 2 * np.sum(axes * half, axis=-1, keepdims=True) * half
    return mirrored * np.array([-1.0, 1.0, 1.0])[:, None]


def beam_axes(beams: Sequence[Beam], chords: Array) -> Array:
    """(beams, 3, 3) the member axes, one a row."""
    up = np.tile((0.0, 0.0, 1.0), (len(beams), 1))
    for number, beam in enumerate(beams):
        if beam.up is not None:
            up[number] = beam.up
    x, y, z = member_axes(chords, up).swapaxes(0, 1)
    roll = np.array([beam.roll for beam in beams], dtype=float)[:, None]
    cosine, sine = np.cos(roll), np.sin(roll)
    return np.stack([x, cosine * y + sine * z, cosine * z - sine * y], axis=1)


def drawn_sections(
    batch: LineBatch, axes: Array, mesh: Mesh, settled: Settled | None
) -> tuple[Array, Array]:
    """The axes of the cells (n, 3, 3) and of their end sections (2, n, 3, 3), as drawn.

    `axes` (n, 3, 3) are those of the members' chords. Cells that meet share their section there,
    so that the drawn curve is bent and has no kinks. An end that is held leaves in the direction
    of the `settled` line.
    """
    cells, tangents = axes.copy(), np.repeat(axes[:, None, 0], 2, axis=1)
    meeting = defaultdict(list)
    for beam, first, stop in zip(batch.elements, batch.first, batch.first[1:], strict=False):
        if beam.length is not None:
            cells[first:stop] = turned_to(axes[first:stop], unit_vectors(batch.chord[first:stop]))
            tangents[first:stop] = end_tangents(cells[first:stop, 0])
            if settled is not None:
                _turn_held_ends(beam, tangents[first:stop], batch.nodes[first:stop], settled, mesh)
        for cell, end, given in ((first, 0, beam.direction_a), (stop - 1, 1, beam.direction_b)):
            if given is not None:
                tangents[cell, end] = given
                _check_direction(beam, "ab"[end], tangents[cell, end] @ cells[cell, 0])
            yields = beam.length is not None and given is None
            meeting[batch.nodes[cell, end]].append((cell, end, yields))
    for node, ends in meeting.items():
        if len(ends) == 2 and not all(6 * node + dof in mesh.supports for dof in (3, 4, 5)):
            _join(tangents, *sorted(ends, key=lambda own: not own[2]))
    return cells, turned_to(cells[None], tangents.swapaxes(0, 1))


def check_clamps(batch: BeamBatch, u: Array) -> None:
    """Warn where a clamp bends a taut beam within √(EI/T), and its cells are far longer."""
    hanging = np.flatnonzero([beam.length is not None for beam in batch.elements])
    cells = np.concatenate([batch.first[hanging], batch.first[hanging + 1] - 1])
    slopes = np.linalg.norm(batch.bow(cells, u[batch.nodes[cells]][None])[0, :, :2], axis=2)
    at_end, inside = np.vstack([slopes[: len(hanging)], slopes[len(hanging) :, ::-1]]).T
    pull = np.linalg.norm(batch.force(u)[cells, :3], axis=1)
    bending = batch.properties[cells][:, [columns.EI_Y, columns.EI_Z]].min(axis=1)
    coarse = batch.length[cells] * np.sqrt(pull / bending) / _LONGEST_AT_CLAMP
    kinked = (at_end > 3 * inside + _KINK) & (coarse > 1)
    if kinked.any():
        k = kinked.argmax()
        owner = batch.owner[cells[k]]
        warn(
            f"{batch.elements[owner]} bends within {math.sqrt(bending[k] / pull[k]):.2g} m of its "
            f"end {'ab'[k // len(hanging)]}, where its divisions of {batch.length[cells[k]]:.3g} m "
            f"overstate the moment; give it {math.ceil(coarse[k] * np.diff(batch.first)[owner])} "
            "divisions, or make that end a short beam of its own"
        )


def moved_ends(batch: LineBatch, settled: Settled, u: Array) -> Array:
    """(beams,) true where `u` lifts or lowers an end that the `settled` line took as held."""
    ends = np.column_stack([batch.nodes[batch.first[:-1], 0], batch.nodes[batch.first[1:] - 1, 1]])
    rise = np.abs(u[ends, 2] * ~settled.free[ends]).max(axis=1)
    hangs = np.array([beam.length is not None for beam in batch.elements])
    return hangs & (rise > _STAYS * np.bincount(batch.owner, batch.length))


def _turn_held_ends(
    beam: Beam, tangents: Array, nodes: Indices, settled: Settled, mesh: Mesh
) -> None:
    """Turn the outer `tangents` (n, 2, 3) of a beam's cells to the `settled` line."""
    hung = end_tangents(np.diff(settled.positions[nodes], axis=1)[:, 0])
    for end, release in enumerate((beam.release_a, beam.release_b)):
        if release or settled.free[nodes[-end, end]]:
            continue
        tangent = hung[-end, end]
        if mesh.sea and settled.lying[nodes[-end]].all():  # it was laid along its drawn route
            tangent, normal = tangents[-end, end].copy(), (mesh.sea.seabed or Seabed()).normal
            tangent[2] = -tangent[:2] @ normal[:2] / normal[2]
        if tangent.any():
            tangents[-end, end] = unit_vectors(tangent)


def _join(tangents: Array, first: tuple[int, int, bool], second: tuple[int, int, bool]) -> None:
    """Give two ends, each a cell, its end and whether that yields, one tangent."""
    sense = 1.0 if first[1] != second[1] else -1.0
    own, other = tangents[first[:2]], sense * tangents[second[:2]]
    if first[2] and second[2] and (own + other).any():
        other = unit_vectors(own + other)
    elif not (first[2] and own @ other > _LEADS_ON):
        return
    tangents[first[:2]], tangents[second[:2]] = other, sense * other


def _check_direction(beam: Beam, end: str, cosine: float) -> None:
    if cosine < 0:
        raise ModelError(
            f"direction_{end} of {beam} is {math.degrees(math.acos(max(cosine, -1))):.0f}° from "
            "its catenary; give the direction in which the beam runs from a to b there"
        )


def drawn_swing(batch: BeamBatch, cells: Indices, fractions: Array) -> Array:
    """(m, 3, 12) how the mean twist of bent `cells` moves their points, which lie off the chord.

    It gives a load the torque about the chord that keeps its end moments from winding up the beam.
    """
    chord, s = batch.drawn_axes[cells, 0], fractions[:, None]
    first, second = batch.sections_axes[:, cells, 0]
    offset = batch.length[cells, None] * s * (1 - s) * ((1 - s) * first - s * second)
    swing = np.zeros((len(chord), 3, 12))
    swing[..., 3:6] = swing[..., 9:] = np.cross(chord, offset)[..., None] * chord[:, None] / 2
    return swing
