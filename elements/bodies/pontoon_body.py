"""What one pontoon's description comes to: mass, restoring, added mass and wet parts."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from elements.bodies.panel_stiffness import check_stiffness, moments_beyond_panels
from fem.errors import ModelError, warn
from fem.hull import Box, Cylinder, Lump, sums, wetting
from fem.hull.hydrostatics import density_steps
from fem.hull.parts import Solid
from fem.hull.restoring import Restoring
from fem.numerics.arrays import Array
from fem.numerics.rotations import rotation_matrices
from fem.sea.environment.exposure import Body, Munk, SecondOrder
from fem.sea.hydrostatics.clipping import Submerged
from fem.sea.hydrostatics.freeboard import misses_buoyancy
from fem.sea.panels.qtf import Qtf
from fem.structure.node import DOF_NAMES
from fem.water import GRAVITY, Sea

if TYPE_CHECKING:
    from elements.bodies.pontoon import Pontoon
    from fem.assembly.mesh import Mesh

_OTHER_DRAUGHT = 0.25  # of the drawn one, beyond which panel coefficients are those of another body
_SLIGHT = 0.5  # m, over which the pressure of a wave of 6 s changes by about 5 %
_SQUAT = 0.5  # diameter over wet length, at which BM is a 64th of the draught
_LONG_WAVE = 1.0  # k times the span, up to which added mass is near that of zero frequency
_OF_CHANGE, _OF_VOLUME = 0.2, 0.002  # by which a given stiffness may miss the hull's buoyancy


class PontoonBody:
    """A `pontoon` worked out in its own axes, from its node.

    Attributes
    ----------
    solids : the hull's buoyant `parts`. Those that `hydro` acts on are the `columns`; the others
        are `pressed` by the wave.
    by_figures : whether a matrix gives the restoring, in place of the hull.
    axes : (3, 3) its x, y and z as drawn, one a row.
    """

    def __init__(self, pontoon: Pontoon):
        self.pontoon = pontoon
        self.parts: sums.Parts = () if pontoon.hull is None else pontoon.hull.parts
        self.solids = sums.buoyant_solids(self.parts)
        self.columns = [
            part for part in self.solids if pontoon.hydro and isinstance(part, Cylinder)
        ]
        self.pressed = [part for part in self.solids if part not in self.columns]
        table = None if pontoon.coefficients is None else pontoon.coefficients.hydrostatic
        self.by_figures = pontoon.hydrostatic is not None or table is not None

    @property
    def axes(self) -> Array:
        return rotation_matrices(np.radians([0, 0, self.pontoon.heading_deg])).T

    @cached_property
    def discs(self) -> list[Cylinder]:
        """The columns that are pressed as solids too. Their ends are so wide that the waves'
        pressure on them has a moment, which strips on the axis miss."""
        pontoon, hydro = self.pontoon, self.pontoon.hydro
        if hydro is None or pontoon.coefficients is not None or not pontoon.froude_krylov:
            return []
        if any(cm is not None and cm < 1 for cm in (hydro.inertia, hydro.axial_inertia)):
            return []  # the pressure is left out on purpose
        displaced = self.lump.mass / Sea().density
        discs = []
        for part in self.columns:
            assert isinstance(part, Cylinder)
            wet_length = min(part.length, displaced / (math.pi * part.diameter**2 / 4))
            is_upright = abs(part.axis[2]) > 0.999
            if part.diameter > _SQUAT * wet_length and (is_upright or not hydro.diffraction):
                discs.append(part)
        return discs

    @property
    def displaces(self) -> bool:
        """Whether any part of the hull has a volume."""
        return bool(self.solids or sums.lump_volume(self.parts)[0])

    @property
    def drags_alone(self) -> bool:
        """Whether it is meant to have no buoyancy, as a rotor: its only load is its cells' drag."""
        pontoon = self.pontoon
        of_water = pontoon.added_mass, pontoon.coefficients, pontoon.net_buoyancy
        masses = [(cells.displaced_mass, cells.added_mass) for cells in pontoon.cells]
        return bool(masses) and not np.any(masses) and all(given is None for given in of_water)

    @cached_property
    def lump(self) -> Lump:
        """The mass, with its centre and inertia."""
        pontoon = self.pontoon
        if pontoon.mass is not None:
            return Lump(pontoon.mass, pontoon.centre_of_mass, inertia=pontoon.inertia)
        assert pontoon.hull is not None
        return Lump(pontoon.hull.mass, pontoon.hull.centre_of_mass, inertia=pontoon.hull.inertia)

    def corners(self) -> Array:
        """(m, 3) m from the node to the corners of the hull's solids, as drawn in global axes."""
        solids = [part.triangles() for part in self.parts if isinstance(part, Solid)]
        corners = np.concatenate([np.empty((0, 3, 3)), *solids]).reshape(-1, 3)
        corners = corners[np.lexsort(corners.T)]
        return corners[np.diff(corners, axis=0, prepend=np.inf).any(axis=1)] @ self.axes

    def restoring(self, sea: Sea, gravity: float) -> Restoring:
        """Weight and buoyancy, from the hull or from figures."""
        pontoon = self.pontoon
        level, parts = -pontoon.node.z, self.parts
        skin, water = sums.skin(parts), density_steps(sea.density, pontoon.layers) * (1, gravity)
        lift, lumps = water[0, 1] * sums.lump_volume(parts), sums.lump_skin(parts)
        weight = gravity * self.lump.mass
        if pontoon.volume is not None:
            buoyancy = water[0, 1] * pontoon.volume
        elif len(skin) or lift[0]:
            wet = (gain * Submerged.of(skin, level - depth).volume for depth, gain in water)
            deep = (gain * Submerged.of(lumps, level - depth).volume for depth, gain in water[1:])
            buoyancy = lift[0] + sum(wet) + sum(deep)
        else:
            buoyancy = weight + (pontoon.net_buoyancy or 0.0)
        if pontoon.net_buoyancy is not None:
            weight = buoyancy - pontoon.net_buoyancy
        load = weight * np.append(1.0, self.lump.centre)
        sloshing = gravity * np.diag([0.0, *sums.free_surface(parts)])
        if not self.by_figures:
            return Restoring(weight, lift - load, -sloshing, skin, water, lumps)

        if pontoon.hydrostatic is not None:
            matrix, load[1:], origin, sloshing = pontoon.hydrostatic, 0.0, 0.0, 0.0 * sloshing
            pivot = 0.0
        else:
            assert pontoon.coefficients is not None
            matrix, origin = pontoon.coefficients.hydrostatic, pontoon.coefficients.origin_z + level
            pivot = level  # buoyancy that is gained by sinking acts at the waterline
        # What roll and pitch share acts as a pendulum, so the righting moment follows sin φ.
        pendulum = min(matrix[3, 3], matrix[4, 4])
        stiffness = (matrix + matrix.T)[2:5, 2:5] / 2 - np.diag([0, pendulum, pendulum]) - sloshing
        lift = np.array([buoyancy, -matrix[3, 5], -matrix[4, 5], pendulum + buoyancy * origin])
        is_stated = pontoon.volume is not None or self.displaces or pontoon.net_buoyancy
        if pontoon.hydrostatic is None and pontoon.coefficients is not None and is_stated:
            lift[1:] += moments_beyond_panels(pontoon.coefficients, buoyancy, sea, gravity)
        return Restoring(weight, lift - load, stiffness, skin[:0], water[:0], lumps[:0], pivot)

    def exposed(
        self, cell: int, sea: Sea, gravity: float, munk: Munk
    ) -> tuple[Body, list[wetting.Column]]:
        """What waves, current and wind act on, when the pontoon is this `cell` of its batch."""
        pontoon, hydro = self.pontoon, self.pontoon.hydro
        level, table = -pontoon.node.z, pontoon.coefficients
        draught = math.inf  # a stiffness never lets go of the water
        if pontoon.hull is not None and self.solids and not self.by_figures:
            draught = level - pontoon.hull.keel
        parts: list[Any] = [wetting.block_of(cells, level, draught) for cells in pontoon.cells]
        if table is not None:
            table = table._about_origin(sea.depth + sea.tide, gravity or GRAVITY)
            parts.append(wetting.panel_excitation(table, level))
            if hydro is not None:
                hydro = replace(hydro, added_mass=0.0, axial_added_mass=0.0, diffraction=False)
                hydro = replace(hydro, inertia=0.0, axial_inertia=0.0)
        columns = [] if hydro is None else [(cylinder, hydro) for cylinder in self.columns]
        if pontoon.drag:
            blocks, sides = wetting.dragged(self.pressed, pontoon.drag)
            parts += blocks
            columns += sides
        if table is None:
            solids = self.pressed if pontoon.froude_krylov else []
        else:
            solids = [] if self.by_figures else self.solids
        options = {"buoyant": not self.by_figures, "diffracted": table is not None}
        parts += [wetting.volume_of(solid, **options) for solid in solids]
        ends_only = hydro is not None and hydro.diffraction
        parts += [wetting.volume_of(disc, ends_only=ends_only, **options) for disc in self.discs]
        parts += [SecondOrder(*each) for each in self.second_order]
        body = Body(
            cell=cell,
            parts=parts,
            heading=math.radians(pontoon.heading_deg),
            span=self.span,
            omission=self.omission,
            quadratic_damping=pontoon.quadratic_damping,
            munk=munk,
            damping=pontoon.damping,
            scatterers=self._scatterers(sea),
        )
        return body, columns

    def _scatterers(self, sea: Sea) -> list[Array]:
        """The corners of its solids, unless it has a drift table or is meant to have none.

        Panel coefficients without a hull are taken for a square slab of the same mass.
        """
        pontoon = self.pontoon
        if pontoon.second_order == () or any(table.kind != "sum" for table, _ in self.second_order):
            return []
        if self.solids or pontoon.coefficients is None or not self.span:
            return [solid.triangles().reshape(-1, 3) for solid in self.solids]
        side = self.span / math.sqrt(2)
        size = side, side, 2 * self.lump.mass / (sea.density * side**2)
        return [Box(size, (0, 0, -pontoon.node.z)).triangles().reshape(-1, 3)]

    @property
    def second_order(self) -> list[tuple[Qtf, float]]:
        """Its own tables, and the mean drift of its coefficients unless they replace that.

        Each comes with the m of its origin above the node.
        """
        given, first = self.pontoon.second_order, self.pontoon.coefficients
        tables, origin_z = list(given or ()), 0.0 if first is None else first.origin_z
        lacks_drift = given != () and all(table.kind == "sum" for table in tables)
        if lacks_drift and first is not None and first.mean_drift is not None:
            tables.append(first.mean_drift)
        heights = [origin_z if table.origin_z is None else table.origin_z for table in tables]
        z = self.pontoon.node.z
        return [(t, height - z) for t, height in zip(tables, heights, strict=True)]

    @cached_property
    def span(self) -> float:
        """m across it in plan: of the hull, or of a slab with its inertia in yaw."""
        if self.solids:
            return float(np.linalg.norm(np.ptp(sums.skin(self.parts)[..., :2], axis=(0, 1))))
        return float(np.sqrt(12 * self.lump.inertia[2, 2] / self.lump.mass))

    @property
    def heights(self) -> Array:
        """(2,) m from the node up to its bottom and top: of hull and cells, or else of its mass."""
        cells = [c.centre[2] + c.size[2] * np.array([-0.5, 0.5]) for c in self.pontoon.cells]
        z = np.concatenate([self._skin[..., 2].ravel(), *cells])
        return np.array([z.min(), z.max()]) if len(z) else np.full(2, self.lump.centre[2])

    @cached_property
    def omission(self) -> str | None:
        """Describe a wave force that the pontoon lacks, unless that is meant."""
        pontoon = self.pontoon
        bare = not self.solids and pontoon.coefficients is None and pontoon.froude_krylov
        if bare and pontoon.hydrostatic is not None and pontoon.hydrostatic[2, 2] > 0:
            return (
                f"{pontoon} has a waterplane but no hull for the waves to press on, so it does not "
                "ride them; give it a hull or coefficients, or accept it with froude_krylov=False"
            )
        if self._lacks_wave_inertia:
            return (
                f"the constant added_mass of {pontoon} takes no wave force, which can double "
                "its motion; give it as cells=[MorisonCells(size, centre, added_mass=...)], use "
                "panel coefficients, or accept it with mass_only=True"
            )
        return None

    @property
    def _lacks_wave_inertia(self) -> bool:
        """Whether waves push the body, but pass by a constant added mass that matters."""
        pontoon = self.pontoon
        if pontoon.added_mass is None or pontoon.mass_only or pontoon.coefficients is not None:
            return False
        models: list[Any] = [*pontoon.cells, *filter(None, [pontoon.hydro])]
        if any(model.load_only for model in models):
            return False
        is_pushed = bool(models or (pontoon.froude_krylov and self.pressed))
        return is_pushed and pontoon.added_mass.diagonal()[:3].max() > 0.1 * self.lump.mass

    def off_draught(self, sea: Sea, z: float) -> str | None:
        """Say so if what was given for the drawn draught fails with the node at this `z`, m."""
        pontoon, level = self.pontoon, -self.pontoon.node.z
        sinkage = sea.tide - z - level
        if abs(sinkage) < 0.01:
            return None
        lies = f"{pontoon} lies {abs(sinkage):.3g} m {'deeper' if sinkage > 0 else 'higher'} in "
        lies += "still water than it is drawn"
        hull = [self._skin] if self.by_figures and self.solids else []
        if hull and misses_buoyancy(hull, level, sinkage, _OF_CHANGE, _OF_VOLUME):
            cure = "dataclasses.replace(coefficients, hydrostatic=None)"
            return (
                f"{lies}, where its hull has another waterplane, but it keeps the given stiffness; "
                "draw it where it floats, or take the hull's buoyancy by "
                + ("leaving hydrostatic out" if pontoon.hydrostatic is not None else cure)
            )
        if pontoon.coefficients is None:
            return None
        # Without a hull, the side of a cube of water of its mass stands for the draught.
        cube = (self.lump.mass / sea.density) ** (1 / 3)
        draught = level - self._skin[..., 2].min() if self.solids else cube
        if abs(sinkage) > max(_OTHER_DRAUGHT * draught, _SLIGHT):
            return (
                f"{lies}, but keeps its panel coefficients; draw it at that depth with a table "
                "computed there, or give it cells, which follow the depth"
            )
        return None

    @cached_property
    def _skin(self) -> Array:
        return sums.skin(self.parts)

    def check_against(self, mesh: Mesh) -> None:
        """Refuse, or warn of, what does not suit the sea and the supports of `mesh`."""
        pontoon = self.pontoon
        sea, table = mesh.sea, pontoon.coefficients
        if sea is None:
            if (
                self.solids
                or pontoon.hydrostatic is None
                or pontoon.volume
                or pontoon.cells
                or table
            ):
                raise ModelError(f"{pontoon} has no water to float in; make it Model(sea=Sea(...))")
            return
        keel = sums.skin(self.parts).reshape(-1, 3) @ self.axes + pontoon.node.position
        if sea.clearance(keel).min(initial=0.0) < -1e-6:
            raise ModelError(f"{pontoon} is drawn through the seabed; check the depth and the hull")
        if table is None:
            return
        if table.density is not None and abs(table.density / sea.density - 1) > 1e-3:
            warn(
                f"the coefficients of {pontoon} are for water of {table.density:g} kg/m³, and the "
                f"sea has {sea.density:g}; compute or read them with the sea's density"
            )
        if table.part_of is not None:
            self._check_one_batch(mesh)
        if self.solids and table.hydrostatic is not None and pontoon.hydrostatic is None:
            check_stiffness(pontoon, self.lump, sea, mesh.gravity)
        if pontoon.munk and table.omega_range[0] ** 2 * self.span > _LONG_WAVE * GRAVITY:
            warn(
                f"the Munk moment of {pontoon} takes the added mass at {table.omega[0]:.3g} rad/s "
                "for that at zero frequency; compute its coefficients from a lower frequency"
            )
        lacking = [
            name
            for dof, name in enumerate(DOF_NAMES[:5])
            if not table.added_mass[:, dof, dof].any()
            and 6 * pontoon.node.number + dof not in mesh.supports
        ]
        if lacking:
            warn(
                f"the coefficients of {pontoon} have no added mass in {', '.join(lacking)}; "
                "compute those motions too, or fix them"
            )

    def _check_one_batch(self, mesh: Mesh) -> None:
        """Bodies are coupled within a batch, and a user's subclass may have one of its own."""
        for other in mesh.elements:
            is_part = getattr(getattr(other, "coefficients", None), "part_of", None) is not None
            if is_part and other.batch_type is not self.pontoon.batch_type:
                raise ModelError(
                    f"{self.pontoon} and {other} have different batch types, and so cannot be "
                    "coupled; make them of one class, or take body(i, coupled=False)"
                )
