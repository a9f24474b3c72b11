"""All beams of a model, as arrays."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from elements.beams import matrices as columns
from elements.beams import thermal
from elements.beams.axial_weight import axial_weights
from elements.beams.corotational import Beams, add_beams, corotated_axes
from elements.beams.hanging import beam_axes, check_clamps, drawn_sections, drawn_swing, moved_ends
from elements.beams.matrices import beam_interpolation, beam_mass, beam_stiffness
from elements.beams.resting import Resting
from elements.beams.settled import settled
from elements.beams.sizes import TubeSizes
from elements.cables.wetting import check_growth
from elements.seabed.bodies import has_seabed
from elements.seabed.contact import Contact
from fem.assembly.compiled_batch import CompiledBatch
from fem.assembly.force_model import CompiledModel, ForceModel, Request
from fem.assembly.linearisation import turn
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array, Indices
from fem.numerics.rotations import rotation_matrices
from fem.sea.environment.exposure import Lines
from fem.sea.environment.morison import Morison
from fem.sea.hydrostatics.immersion import Immersion
from fem.sea.hydrostatics.profile import crossings
from fem.structure.section import Section

if TYPE_CHECKING:
    from elements.beams.beam import Beam

_LONGEST_AWASH = 0.1  # of a member: the lesser of a cell's wet and dry parts


class BeamBatch(CompiledBatch, TubeSizes):
    """Uniform two-node cells.

    Attributes
    ----------
    sections : the `Section` of each cell.
    properties : (n, 14), with the columns that `elements.beams.matrices` names.
    length : (n,) m, unstretched.
    sections_axes : (2, n, 3, 3) those of the sections at both ends of the cells, as drawn.
    """

    def __init__(self, elements: Sequence[Beam], chains: Sequence[Sequence[int]], mesh: Mesh):
        super().__init__(elements, chains, mesh)
        ends = self.positions[[(chain[0], chain[-1]) for chain in chains]]
        self.drawn_axes = beam_axes(elements, ends[:, 1] - ends[:, 0])[self.owner]
        self.sections_axes = np.broadcast_to(self.drawn_axes, (2, *self.drawn_axes.shape))
        counts, self._chords = np.diff(self.first), self.length
        given = self.per_cell([beam.length or 0.0 for beam in elements]) / counts[self.owner]
        self._hangs = bool(given.any())
        self._settled = hung = settled(mesh) if self._hangs else None
        if self._hangs:
            self.drawn_axes, self.sections_axes = drawn_sections(self, self.drawn_axes, mesh, hung)
            self.length = np.where(given > 0, given, self.length)
        self._dashpots = self.per_cell([beam.damping for beam in elements]) / self.length
        self.sections, self.properties = self._tabulate(counts.tolist())
        if mesh.thermal:
            self.properties = thermal.warmed(self, self.thermal_strains(mesh.thermal))
        gravity = self.per_cell([0.0 if beam.weightless else self.gravity for beam in elements])
        self._weights = gravity * self.properties[:, columns.LINE_MASS] * self.length
        self._immersion: Immersion | None = None
        self._resting = Resting(self, mesh, given > 0) if has_seabed(mesh) else None
        # Whether the drawn shape is under stress, or has the stiffness of the seabed.
        self._stressed = self._hangs or bool(self._resting and self._resting.touches)
        self.nonlinear = self._stressed
        if self.sea is not None:
            self._immersion = Immersion(self, self._lines)
            self._check_wet_members()
            # What rights a floating frame is geometric stiffness, which needs its equilibrium.
            wet = self._immersion.under(max(self.sea.tide, 0.0))  # it follows a falling tide
            self.nonlinear |= bool((wet & ~mesh.standing[self.nodes[:, 0]]).any())

    def _tabulate(self, counts: list[int]) -> tuple[list[Section], Array]:
        """`sections` and `properties`. Members that are alike share the work for their row."""
        sections: list[Section] = []
        rows: dict[tuple[object, ...], int] = {}
        table: list[list[float]] = []
        picks: list[int] = []
        for beam, divisions in zip(self.elements, counts, strict=True):
            count = 1 if beam.end_section is None else divisions
            options = id(beam.material), beam.theory, beam.rotary_inertia, beam.extra_mass
            for cell in range(count):
                section = beam.section_at((cell + 0.5) / count)
                key = id(section), options
                if key not in rows:
                    rows[key] = len(table)
                    table.append(self.cell_properties(beam, section))
                picks += [rows[key]] * (divisions // count)
                sections += [section] * (divisions // count)
        return sections, np.array(table)[picks]

    @staticmethod
    def cell_properties(beam: Beam, section: Section) -> list[float]:
        """One row of `BeamBatch.properties`."""
        young, shear, density = beam.material.E, beam.material.G, beam.material.density
        area, iy, iz, torsion = section.area, section.Iy or 0.0, section.Iz or 0.0, section.J or 0.0
        timoshenko = beam.theory != "euler-bernoulli"
        shear_areas = section.shear_areas(young / (2 * shear) - 1) if timoshenko else None
        has_rotary_inertia = timoshenko if beam.rotary_inertia is None else beam.rotary_inertia
        rotary = density if has_rotary_inertia else 0.0
        polar = section.Ip or iy + iz
        return [
            *(young * area, shear * torsion, young * iy, young * iz),
            *(1 / (shear * value) for value in shear_areas or (np.inf, np.inf)),
            *(density * area + beam.extra_mass, density * polar, rotary * iy, rotary * iz),
            polar / area,
            float(beam.theory == "timoshenko"),
            *(0.0, 0.0),
        ]

    def models(self) -> list[ForceModel]:
        data = Beams(
            axes=self.drawn_axes,
            first=self.sections_axes[0],
            second=self.sections_axes[1],
            chords=self._chords,
            lengths=self.length,
            dashpots=self._dashpots,
            properties=self.properties,
            weights=self._weights,
            lumped=self.lumped_mass,
        )
        return [
            CompiledModel(self, add_beams, data),
            *filter(None, [self._immersion, self._contact, self._axial_weights]),
        ]

    @cached_property
    def _net_weights(self) -> Array:
        """(n,) N, less the buoyancy as drawn."""
        if self._immersion is None:
            return self._weights
        lift = np.broadcast_to(self._immersion.drawn_load(), self.dofs.shape)[:, 2::6].sum(axis=1)
        return self._weights - lift

    @cached_property
    def _axial_weights(self) -> ForceModel | None:
        return axial_weights(self, self._net_weights)

    @cached_property
    def _contact(self) -> Contact | None:  # type: ignore[override]
        if self._resting is None or not self._resting.borne.any():
            return None
        return self._resting.contact(self._net_weights)

    # The drawn shape has shorter kernels, which a linear frame is spared compiling the others for.

    def stiffness(self) -> Array:
        if self._stressed:
            return self.tangent(self.rest)
        stiffness = beam_stiffness(self.drawn_axes, self.length, self.properties)
        if self._immersion is not None:
            stiffness += self._immersion.drawn_stiffness()
        return stiffness

    def mass(self, u: Array) -> Array:
        return super().mass(u) if u.any() else self._drawn_mass(added=True)

    def own_mass(self) -> Array:
        return self._drawn_mass(added=False)

    def damping(self, u: Array) -> Array | None:
        return super().damping(u) if self._dashpots.any() or self._lands(u) else None

    def eased(self, amount: float, force: float) -> BeamBatch:
        if not (self._stressed and self._contact):
            return self
        twin = copy.copy(self)
        twin._contact = self._contact.eased(amount * force * self.length / 2, amount)
        return twin

    def weight(self) -> Array:
        if self._hangs:
            return super().weight_at(self.rest)
        weight = self.weight_of(self._weights)
        if self._immersion is not None:
            weight += self._immersion.drawn_load()
        return weight

    def weight_at(self, u: Array) -> Array:
        return super().weight_at(u) if u.any() else self.weight()

    def weight_of(self, weights: Array) -> Array:
        weight = np.zeros((len(self), 12))
        weight[:, 2] = weight[:, 8] = -weights / 2
        weight[:, 9:] = np.cross(self.chord, (0.0, 0.0, 1 / 12)) * weights[:, None]
        weight[:, 3:6] = -weight[:, 9:]
        return weight

    def thermal_load(self, u: Array, strains: Array) -> Array:
        return thermal.thermal_load(self, u, strains)

    def drawn_force(self) -> Array:
        if self._hangs:
            bent = np.ptp(self.sections_axes, axis=0).max(axis=(1, 2)) > 1e-9
            if bent.any():
                raise ModelError(
                    f"{self.elements[self.owner[bent.argmax()]]} is drawn bent, which is only a "
                    "first guess of its shape and stress; leave about='drawn' out"
                )
        return self.force(self.rest) if self._stressed else -self.weight()

    def tangent(self, u: Array, prestress: Array | None = None) -> Array:
        if prestress is not None:  # the beams' routine knows of their own weight alone
            for model in self.models()[1:]:
                prestress = prestress - turn(self.axes(u), model.evaluate(u, Request()).force)
        return super().tangent(u, prestress)

    def linearised(self, u: Array, prestress: Array | None = None) -> Array:
        if self._resting is not None:
            self._resting.check_left_out(u)
        if self._hangs:
            check_clamps(self, u)
        if self.sea and self._settled and (moved := moved_ends(self, self._settled, u)).any():
            masses = self.properties[:, columns.LINE_MASS] * self.length
            check_growth(self, self._lines, masses, self.sea, u, among=moved)
        return self.tangent(u, prestress)

    def review_motion(self, before: Array, after: Array) -> None:
        if self._resting is not None:
            self._resting.check_left_out(after)
            if self._resting.reached(before) or self._resting.reached(after):
                super().review_motion(before, after)

    def exposure(self, u: Array) -> list[Lines]:
        return [self._lines]

    def axes(self, u: Array) -> Array:
        if u is self.rest or (u.ndim == 2 and not u.any()):
            return self.drawn_axes
        return self._axes_in(u.reshape(-1, *u.shape[-2:])).reshape(*u.shape[:-2], -1, 3, 3)

    def _axes_in(self, frames: Array, cells: Indices | slice = slice(None)) -> Array:
        ends = frames.take(self.nodes[cells], axis=1)
        return corotated_axes(self.drawn_axes[cells], self._chords[cells], ends)

    def interpolation(self, cells: Indices, fractions: Array) -> Array:
        shapes = beam_interpolation(
            self.drawn_axes[cells], self.length[cells], self.properties[cells], fractions
        )
        return shapes + drawn_swing(self, cells, fractions) if self._hangs else shapes

    def bow(self, cells: Indices, ends: Array) -> Array:
        drawn = self.drawn_axes[cells]
        axes = corotated_axes(drawn, self._chords[cells], np.array(ends, float, order="C"))
        drawn_normals = self.sections_axes[:, cells, 0, :, None].swapaxes(0, 1)
        normals = rotation_matrices(ends[..., 3:]) @ drawn_normals
        return self.axis_slopes(cells, (axes[:, :, None, 1:] @ normals)[..., 0])

    def axis_slopes(self, cells: Indices, sections: Array) -> Array:
        own = self.properties[cells]
        soft = own[:, [columns.EI_Z, columns.EI_Y]] * own[:, [columns.SHEAR_Y, columns.SHEAR_Z]]
        phi = (12 * soft / self.length[cells, None] ** 2)[:, None]
        shear = phi / (1 + phi) * sections.mean(axis=-2, keepdims=True)
        return super().axis_slopes(cells, sections - shear)

    def rigidities(self, cells: Indices) -> Array:
        own = self.properties[cells]
        return np.where(own[:, [columns.CURVATURE]], np.inf, own[:, [columns.EI_Z, columns.EI_Y]])

    def diameters(self) -> Array:
        ends = [
            (beam.section.diameter or 0.0, (beam.end_section or beam.section).diameter or 0.0)
            for beam in self.elements
        ]
        first, last = self.per_cell(ends).T[:, :, None]
        return first + self.span * (last - first)

    def stress(self, cells: Indices, forces: Array) -> Array:
        return self._stress(cells, [self.sections[cell] for cell in cells], forces)

    def stress_along(self, cells: Indices, fractions: Array, forces: Array) -> Array:
        return self._stress(cells, self._sections_at(cells, fractions), forces)

    def curvature(self, cells: Indices, fractions: Array, forces: Array) -> Array:
        moduli = np.array([self.elements[beam].material.E for beam in self.owner[cells]])
        inertias = np.array([(s.Iy, s.Iz) for s in self._sections_at(cells, fractions)])
        return forces[..., 4:] / (moduli[:, None] * inertias)

    def review_inside(self, cells: Indices) -> None:
        if self.sea is None:
            return
        lines = self._lines
        surface = crossings(lines.drawn[cells, :, 2], np.array([self.sea.tide]))[:, 0]
        lesser = np.minimum(surface, 1 - surface) * np.diff(self.span[cells])[:, 0]
        for cell in cells[lesser > _LONGEST_AWASH]:
            if lines.hydro[lines.kind[cell]].diameter != 0:
                warn(
                    f"the surface cuts a long division of {self.elements[self.owner[cell]]}, so "
                    "its forces are right at the division's ends but rough between them; give it "
                    "divisions=10, or a node at the waterline"
                )
                return

    def _lands(self, u: Array) -> bool:
        """Whether the seabed carries any cell at the displacement `u`."""
        return bool((self._stressed or u.any()) and self._contact and self._contact.cells_down(u))

    def _sections_at(self, cells: Indices, fractions: Array) -> list[Section]:
        start, end = self.span[cells].T
        places = zip(self.owner[cells], (start + fractions * (end - start)).tolist(), strict=True)
        return [self.elements[beam].section_at(s) for beam, s in places]

    def _stress(self, cells: Indices, sections: Sequence[Section], forces: Array) -> Array:
        for cell, section in zip(cells, sections, strict=True):
            if section.Wy is None or section.Wz is None:
                beam = self.elements[self.owner[cell]]
                raise ModelError(f"{beam} has no section moduli; give its Section Wy and Wz")
        rows = [(s.area, s.Wy, s.Wz, bool(s.diameter and s.wall)) for s in sections]
        area, wy, wz, is_round = np.array(rows).T
        about_y, about_z = np.abs(forces[..., 4]) / wy, np.abs(forces[..., 5]) / wz
        bending = np.where(is_round, np.hypot(about_y, about_z), about_y + about_z)
        return (forces[..., 0] / area)[..., None] + bending[..., None] * np.array([-1.0, 1.0])

    def review(self, forces: Array) -> None:
        def along_members(values: Array) -> Array:
            return np.add.reduceat(values, self.first[:-1]) / np.diff(self.first)

        bending = along_members(self.properties[:, [columns.EI_Y, columns.EI_Z]].min(axis=1))
        euler = np.pi**2 * bending / np.add.reduceat(self.length, self.first[:-1]) ** 2
        compression = along_members(forces[:, 0] - forces[:, 6]) / 2
        worst = np.argmax(compression / euler)
        if compression[worst] > euler[worst]:
            warn(
                f"{self.elements[worst]} carries {compression[worst]:.4g} N of compression, past "
                f"its pin-ended buckling load of {euler[worst]:.4g} N; see solvers.buckling"
            )

    def _drawn_mass(self, *, added: bool) -> Array:
        mass = beam_mass(self.drawn_axes, self.length, self.properties, self.lumped_mass)
        if self._immersion is not None:
            mass += self._immersion.drawn_mass(added=added)
        return mass

    @cached_property
    def _lines(self) -> Lines:
        kinds: dict[Morison, int] = {}
        usual = Morison()
        hydro, aero = [beam.hydro or usual for beam in self.elements], None
        if any(beam.aero for beam in self.elements):
            aero = [self.elements[owner].aero for owner in self.owner.tolist()]
            pairs = zip(self.elements, hydro, strict=True)
            hydro = [replace(own, wind_drag=0.0) if beam.aero else own for beam, own in pairs]
        kind = [kinds.setdefault(own, len(kinds)) for own in hydro]
        walls = np.array([section.wall or np.inf for section in self.sections])
        diameters = self.diameters()
        return Lines(
            drawn=self.positions[self.nodes],
            diameters=diameters,
            bores=np.maximum(diameters - 2 * walls[:, None], 0.0),
            hydro=list(kinds),
            kind=self.per_cell(kind, int),
            bending=True,
            lengths=self.length,
            levels=None if self._settled is None else self._settled.positions[self.nodes, 2],
            tangents=self.sections_axes[:, :, 0].swapaxes(0, 1) if self._hangs else None,
            unburied=None if self._resting is None else self._resting.unburied,
            aero=aero,
            across=self.sections_axes[:, :, 1].swapaxes(0, 1),
        )

    def _check_wet_members(self) -> None:
        assert self.sea is not None
        lines, z = self._lines, self._lines.drawn[:, :, 2]
        wet = (z.min(axis=1) < self.sea.tide) & (z.max(axis=1) > -self.sea.depth)
        unset, flooded = np.array([(h.diameter is None, h.flooded) for h in lines.hydro]).T
        sizeless = wet & unset[lines.kind] & ~lines.diameters.all(axis=1)
        if sizeless.any():
            cell = sizeless.argmax()
            raise ModelError(
                f"{self.elements[self.owner[cell]]} is under water, and its section has no "
                "diameter; give it hydro=Morison(diameter=...), or Morison.none() to keep it dry"
            )
        solid = flooded[lines.kind] & ~lines.bores.any(axis=1)
        if solid.any():
            cell = solid.argmax()
            raise ModelError(
                f"{self.elements[self.owner[cell]]} is flooded but has no bore; use Section.tube"
            )
