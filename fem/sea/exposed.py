"""A structure in one position among steady flows, and its loads in any linear waves."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.sea.environment.airy import Components
from fem.sea.environment.spectra import Jonswap
from fem.sea.exposure import Body, Cells, Lines, Transfer
from fem.sea.steady import Current, Wind
from fem.sea.strips.drag import exposed_shares, projectors
from fem.sea.strips.gathering import Resolution, gather
from fem.water import GRAVITY, Sea

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh

_WIDEST = 0.2  # diameter over wavelength, past which a cylinder scatters the wave
_OTHER_DEPTH = 0.05  # of tanh kh, the height of a wave's orbit over its length
_AT_ONCE = 1_000_000  # sites × components


def sea_of(mesh: Mesh) -> tuple[Sea, float]:
    """Return the sea, and the gravity of its waves: a model without weight still has them."""
    if mesh.sea is None:
        raise ModelError("waves and current need water; make the model with Model(sea=Sea(...))")
    return mesh.sea, mesh.gravity or GRAVITY


class Exposed:
    """The load points and bodies of `mesh` at `u`, in water or, if the flows are wind, in air.

    Parameters
    ----------
    wavenumbers, reach, riding : as in `Resolution`.
    """

    def __init__(
        self,
        mesh: Mesh,
        u: Array,
        steady: Sequence[Current | Wind],
        wavenumbers: tuple[float, float] | None = None,
        reach: float = 0.0,
        *,
        riding: bool = False,
    ) -> None:
        self.mesh, self.steady = mesh, steady
        densities = {flow.density for flow in steady if isinstance(flow, Wind)} or {0.0}
        if len(densities) > 1:
            raise ModelError("winds that act together differ in the air's density; give them one")
        resolution = Resolution(
            air_density=densities.pop(),
            kinks=np.concatenate([np.empty(0), *(flow.kinks for flow in steady)]),
            wavenumbers=wavenumbers,
            reach=reach,
            riding=riding,
        )
        self.sites, self.bodies = gather(mesh, u, resolution)
        self._surface = 0.0 if mesh.sea is None else mesh.sea.tide
        density = 0.0 if mesh.sea is None else mesh.sea.density
        self.lift = density * mesh.gravity * self.sites.waterplane
        self.transfers = [
            (slot, body, part)
            for slot, body in self.bodies
            for part in body.parts
            if isinstance(part, Transfer)
        ]
        omissions = [body.omission for _, body in self.bodies if body.omission]
        if omissions and wavenumbers is not None:
            warn(omissions[0])

    @cached_property
    def shares(self) -> Array:
        """(p,) the share of each site that stands in the fluid."""
        sites = self.sites
        return exposed_shares(sites.axis, sites.height, sites.size, sites.in_air)

    def stream(self, z: Array, time: float = np.inf) -> Array:
        """Return the (p, 3) steady velocity at (p,) levels, ramped as at `time` (s)."""
        velocity = np.zeros((len(z), 3))
        for flow in self.steady:
            strength = flow.strength(np.array(time)) if time < flow.ramp else 1.0
            velocity += flow.speed_at(z - self._surface)[:, None] * (strength * flow.direction)
        return velocity

    def wave_loads(self, waves: Components) -> Array:
        """Return the (slots, n) complex loads of n waves on the still structure, without drag."""
        sites = self.sites
        loads = np.zeros((len(self.mesh.slot_dofs), len(waves.omega)), complex)
        across, along = projectors(sites.axis)
        mass = self.shares[:, None] * sites.inertia
        masses = mass[:, 0, None, None] * across + mass[:, 1, None, None] * along
        step = max(_AT_ONCE // len(waves.omega), 1)
        for start in range(0, len(sites), step):
            chunk = np.arange(start, min(start + step, len(sites)))
            points = sites.wave_points[chunk]
            acceleration = 1j * waves.omega * waves.velocity(points)
            acceleration[:, :2] *= sites.diffraction(chunk, waves.wavenumber)[:, None]
            forces = masses[chunk] @ acceleration
            forces[:, 2] += self.lift[chunk, None] * waves.elevation * waves.phase(points)
            rows = sites.pattern[3 * start : 3 * (start + len(chunk))]
            loads += rows.T @ forces.reshape(-1, len(waves.omega))
        for slot, load in self.body_loads(waves):
            loads[slot : slot + 6] += load
        return loads

    def body_loads(self, waves: Components, optional: ArrayLike = False) -> list[tuple[int, Array]]:
        """Return the first slot and the (6, n) complex load of each transfer function.

        Components that are `optional` (n,) give no load where the function does not know them.
        """
        loads = []
        for slot, body, transfer in self.transfers:
            low, high = transfer.omega_range
            asked = ((low <= waves.omega) & (waves.omega <= high)) | ~np.asarray(optional)
            unit = np.zeros((len(asked), 6), complex)
            if asked.any():
                arguments = waves.omega, waves.wavenumber, waves.heading
                unit[asked] = transfer.function(*(values[asked] for values in arguments))
            loads.append((slot, unit.T * waves.head * waves.phase(body.position[None])))
        return loads

    def known_range(self, states: Sequence[Jonswap]) -> tuple[float, float]:
        """Return the frequencies (rad/s) that all bodies have loads for.

        Warn if the sea `states` have more than a thin tail outside them.
        """
        ranges = np.array([(0.0, np.inf), *(t.omega_range for _, _, t in self.transfers)])
        low, high = ranges[:, 0].max(), ranges[:, 1].min()
        for state in sorted(states, key=lambda state: state.share(low, high))[:1]:
            if state.share(low, high) < 0.99:
                _, body, _ = min(self.transfers, key=lambda t: state.share(*t[2].omega_range))
                warn(
                    f"the coefficients of {body.name} end at {low:.3g} and {high:.3g} rad/s, which "
                    f"leaves out {1 - state.share(low, high):.1%} of the variance of the sea with "
                    f"Tp = {state.tp:g} s; compute them over a wider range"
                )
        return low, high

    def greatest_wavenumber(self) -> float:
        """Return the wavenumber (rad/m) up to which every member in the surface is slender."""
        sites = self.sites
        awash = (sites.inertia[:, 0] > 0) & ~sites.diffracts & (sites.waterplane > 0)
        awash &= sites.size[:, 1] > 0
        return np.pi * _WIDEST / sites.size[awash, 1].max(initial=1e-9)

    def check_waves(self, wavenumbers: ArrayLike) -> None:
        """Warn of members and panel coefficients that do not suit waves of these rad/m."""
        k = np.unique(np.asarray(wavenumbers))
        self._check_slender(k)
        self._check_depth(k)

    def _check_depth(self, k: Array) -> None:
        for _, body, transfer in self.transfers:
            if transfer.depth is None:
                continue
            depth = sea_of(self.mesh)[0].depth + self._surface
            change = np.abs(np.tanh(k * transfer.depth) / np.tanh(k * depth) - 1).max(initial=0.0)
            if change > _OTHER_DEPTH:
                warn(
                    f"the coefficients of {body.name} are for a depth of {transfer.depth:g} m, and "
                    f"the sea has {depth:g} m, which changes the orbits of these waves by up to "
                    f"{change:.0%}; compute them for the sea's depth"
                )
                return

    def _check_slender(self, k: Array) -> None:
        sites = self.sites
        slender = (sites.inertia[:, 0] * self.shares * sites.size[:, 1] > 0) & ~sites.diffracts
        widths = np.outer(sites.size[slender, 1], k) / np.pi
        reached = np.outer(sites.height[slender] + sites.size[slender, 1], k) > -np.pi
        widths *= reached
        if widths.max(initial=0.0) > _WIDEST:
            worst = np.flatnonzero(slender)[widths.max(axis=1).argmax()]
            lengths = 2 * np.pi / k[widths.max(axis=0) > _WIDEST]
            span = " to ".join(dict.fromkeys(f"{x:.3g}" for x in (lengths.min(), lengths.max())))
            warn(
                f"{sites.owner[worst]} is {2 * sites.size[worst, 1]:.3g} m wide, over a fifth of "
                f"wavelengths of {span} m, where Morison's equation overstates the load; "
                "give it Morison(diffraction=True), or use panel coefficients"
            )

    def check_covered(self) -> None:
        """Warn once if a current or wind passes a body or member without loading it."""
        if not any(np.any(flow.speed) for flow in self.steady):
            return
        fluid, cure = "wind" if self.sites.in_air else "current", "drag=, hydro= or cells="
        missed = [body.name for _, body in self.bodies if _lacks_drag(body)]
        if self.sites.in_air and not missed:
            missed, cure = self._without_diameter(), "hydro=Morison(diameter=...) or Morison.none()"
        if missed:
            others = f" (nor do {len(missed) - 1} more)" if len(missed) > 1 else ""
            warn(f"{missed[0]} takes no {fluid} load{others}; give it {cure}")

    def _without_diameter(self) -> list[str]:
        names = []
        for batch in self.mesh.batches:
            for lines in batch.exposure(self.sites.u):
                if isinstance(lines, Lines):
                    unset = np.array([hydro.diameter is None for hydro in lines.hydro])[lines.kind]
                    owners = np.unique(batch.owner[unset & ~lines.diameters.any(axis=1)])
                    names += [repr(batch.elements[owner]) for owner in owners]
        return names


def _lacks_drag(body: Body) -> bool:
    """Whether a body has a hull, or nothing exposed at all, and no part that could take drag."""
    hulls = [part for part in body.parts if isinstance(part, Transfer)]
    others = [part for part in body.parts if not isinstance(part, Transfer)]
    dragged = any(not isinstance(part, Cells) or part.drag_area.any() for part in others)
    return not dragged and bool(hulls or not others)
