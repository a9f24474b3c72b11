"""Hydrodynamic coefficients of one or more rigid bodies, as a panel method gives them."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.sea.environment.airy import wavenumber
from fem.sea.panels import headings
from fem.sea.panels.qtf import Qtf
from fem.sea.panels.retardation import Retardation, bracket, dof_sizes

_ROUNDING = 1e-5  # files print their periods to six digits
_FEEDING = -0.005  # B/ω over a DOF's largest coefficient; the noise of good tables is about 0.001
_MATRICES = ("added_mass", "damping", "hydrostatic", "added_mass_zero", "added_mass_infinite")
_DISPLACED = ("volume", "centre_of_buoyancy")


@dataclass(frozen=True, eq=False, kw_only=True)
class Coefficients:
    """Added mass, damping and wave forces against frequency, in SI units.

    DOFs run from surge to yaw; row i, column j is load i from motion j. The time factor is
    exp(+iωt). Values are interpolated linearly between frequencies.

    A table of n bodies has `origins`, and 6n DOFs in place of the 6 below: body after body, each in
    its own axes and about its own origin. A pontoon takes one `body` of it.

    Parameters
    ----------
    omega : (f,) rad/s, ascending and above zero.
    added_mass, damping : (f, 6, 6).
    hydrostatic : (6, 6), the restoring of buoyancy alone, without the body's weight.
    headings_deg : (h,), ascending directions of travel, from the body's x axis towards its y.
    excitation : (f, h, 6) complex, per metre of amplitude, for an elevation cos ωt above the
        point that the moments are taken about.
    added_mass_zero, added_mass_infinite : (6, 6), the limits of low and high frequency.
    origin_z : m above still water of the point that rotations and moments refer to.
    density : kg/m³ of the water that the values hold for, if it is known.
    depth : m of water that they hold for, if it is known; infinite for deep water.
    mean_drift : a `Qtf`, which a pontoon uses unless it is given `second_order=`.
    origins : (n, 2) m, where the bodies lay in plan. Headings then count from the x axis of these
        coordinates, phases refer to the elevation above their (0, 0), and `origin_z` may be (n,).
    orientations_deg : (n,) from that x axis to each body's own; by default zero.
    volume, centre_of_buoyancy : m³ that the panels displace, and (3,) m from the origin to its
        centre; or (n,) and (n, 3). They go with `hydrostatic`. Where a pontoon displaces more or
        less than the panels, the difference then acts at that centre, and not at the origin.
    part_of : the table and the number that `body` took this one from.
    """

    omega: Any
    added_mass: Any
    damping: Any
    hydrostatic: Any = None
    headings_deg: Any = ()
    excitation: Any = None
    added_mass_zero: Any = None
    added_mass_infinite: Any = None
    origin_z: Any = 0.0
    density: float | None = None
    depth: float | None = None
    mean_drift: Qtf | None = None
    origins: Any = None
    orientations_deg: Any = None
    volume: Any = None
    centre_of_buoyancy: Any = None
    part_of: "tuple[Coefficients, int] | None" = None

    def __post_init__(self) -> None:
        def check(name: str, shape: tuple[int, ...], dtype: type = float) -> Array:
            values = checks.array(name, getattr(self, name), shape, dtype)
            values.flags.writeable = False
            checks.keep(self, **{name: values})
            return values

        omega, angles = check("omega", (-1,)), check("headings_deg", (-1,))
        if not len(omega) or omega[0] <= 0 or (np.diff(omega) <= 0).any():
            raise ModelError("omega must rise from above zero; sort the table by frequency")
        if (np.diff(angles) <= 0).any():
            raise ModelError("headings_deg must rise; sort the table by heading")
        if self.origins is not None and not len(check("origins", (-1, 2))):
            raise ModelError("origins is empty; give (x, y) for each body")
        count = self.body_count
        if self.orientations_deg is not None:
            if self.origins is None:
                raise ModelError("orientations_deg needs origins; give (x, y) for each body")
            check("orientations_deg", (count,))
        if np.ndim(self.origin_z):
            levels = check("origin_z", (count,))
            checks.keep(self, origin_z=levels if count > 1 else float(levels[0]))
        else:
            checks.finite("origin_z", self.origin_z)
        if self.mean_drift is not None and getattr(self.mean_drift, "kind", "sum") == "sum":
            raise ModelError(f"mean_drift is {self.mean_drift!r}; give a Qtf that holds one")
        if self.mean_drift is not None and count > 1 and len(self.mean_drift.origins) != count:
            raise ModelError(f"mean_drift is {self.mean_drift!r}; give that of all {count} bodies")
        if self.depth not in (None, np.inf):
            checks.positive("the depth of the coefficients", self.depth)
        width = 6 * count
        if self.origins is None and np.shape(self.added_mass)[1:] > (6, 6):
            raise ModelError(
                "added_mass has more than 6 DOFs; give the origins of several rigid bodies. "
                "Flexible modes are not supported"
            )
        check("added_mass", (len(omega), width, width))
        check("damping", (len(omega), width, width))
        if self.excitation is None:
            checks.keep(self, excitation=np.zeros((len(omega), 0, width)))
        check("excitation", (len(omega), len(angles), width), complex)
        for name in ("hydrostatic", "added_mass_zero", "added_mass_infinite"):
            if getattr(self, name) is not None:
                check(name, (width, width))
        if (self.volume is None) != (self.centre_of_buoyancy is None):
            raise ModelError("the coefficients need both volume and centre_of_buoyancy, or neither")
        if self.volume is not None:
            each = (count,) if count > 1 else ()
            check("centre_of_buoyancy", (*each, 3))
            for volume in np.ravel(check("volume", each) if each else self.volume):
                checks.positive("the volume of the coefficients", volume)
        self._check_part()

    def _check_part(self) -> None:
        """Coupled bodies radiate by the whole table, so a change to one of them would be lost."""
        if self.part_of is None:
            return
        given = self.part_of[0]._fields_of(self.part_of[1])
        for name in sorted(given.keys() - {"hydrostatic", "excitation", *_DISPLACED}):
            if not np.array_equal(given[name], getattr(self, name)):
                raise ModelError(
                    f"{name} differs from that of the table which this body is part of; change "
                    "the whole table, or take body(i, coupled=False)"
                )

    def _warn_if_negative(self) -> None:
        """Radiation only takes energy from a body, so negative damping marks a faulty table."""
        losses = np.diagonal(self.damping, axis1=1, axis2=2) / self.omega[:, None]
        shares = losses / dof_sizes(self.omega, self.added_mass, self.damping)
        if len(faulty := self.omega[shares.min(axis=1) < _FEEDING]):
            listed = ", ".join(f"{omega:.3g}" for omega in faulty[:6]) + ", …" * (len(faulty) > 6)
            warn(
                f"{self} have a negative radiation damping at {listed} rad/s, so responses near "
                "there are wrong; compute them without irregular frequencies (with a lid, or "
                "WAMIT's IRR=1) and on finer panels, or leave those frequencies out"
            )

    def __repr__(self) -> str:
        bodies = f"{self.body_count} bodies, " if self.body_count > 1 else ""
        if self.part_of is not None:
            bodies = f"body {self.part_of[1]} of {self.part_of[0].body_count}, "
        return (
            f"Coefficients({bodies}{len(self.omega)} frequencies from {self.omega[0]:.4g} to "
            f"{self.omega[-1]:.4g} rad/s, {len(self.headings_deg)} headings)"
        )

    @property
    def body_count(self) -> int:
        """How many bodies the table holds."""
        return 1 if self.origins is None else len(self.origins)

    def body(self, number: int, *, coupled: bool = True) -> "Coefficients":
        """Return the coefficients of one body, counted from 0, for a pontoon.

        Pontoons that take bodies of the same table feel each other's radiated waves. They must lie
        as the bodies did, but the set may be moved and turned as a whole, and used several times.
        A body that no pontoon takes stands still, and still shelters the others.

        With `coupled` False the body feels only its own radiation, and may be drawn anywhere.
        """
        if checks.whole("the number of the body", number, 0) >= self.body_count:
            raise ModelError(
                f"there is no body {number}; the table holds {self.body_count}, counted from 0"
            )
        if self.body_count == 1:
            return self if coupled else replace(self, part_of=None)
        part_of = (self, int(number)) if coupled else None
        drift = self.mean_drift and self.mean_drift.body(number)
        return replace(self, part_of=part_of, mean_drift=drift, **self._fields_of(number))

    def _fields_of(self, number: int) -> dict[str, Any]:
        dofs, one = slice(6 * number, 6 * number + 6), slice(number, number + 1)
        matrices = {name: getattr(self, name) for name in _MATRICES}
        fields = {name: m if m is None else m[..., dofs, dofs] for name, m in matrices.items()}
        if self.volume is not None:
            fields |= {name: getattr(self, name)[number] for name in _DISPLACED}
        return fields | {
            "omega": self.omega,
            "excitation": self.excitation[..., dofs],
            "origins": self.origins[one],
            "origin_z": float(np.broadcast_to(self.origin_z, self.body_count)[number]),
            "orientations_deg": None
            if self.orientations_deg is None
            else self.orientations_deg[one],
        }

    def _about_origin(self, depth: float, gravity: float) -> "Coefficients":
        """One body's table with headings in its own axes, and phases that refer to its origin.

        Those vary slowly, so they can be interpolated, and they hold wherever the body is drawn.
        The sea's `depth` in m counts if the table has none.
        """
        if self.origins is None:
            return self
        (place, _), angles = self._pose, np.radians(self.headings_deg)
        k = wavenumber(self.omega, self.depth or depth, gravity)
        phases = np.outer(k, place.real * np.cos(angles) + place.imag * np.sin(angles))
        return replace(
            self,
            excitation=self.excitation * np.exp(1j * phases)[..., None],
            headings_deg=self.headings_deg - self._orientations[0],
            origins=None,
            orientations_deg=None,
            part_of=None,
        )

    @property
    def _orientations(self) -> Array:
        given = self.orientations_deg
        return np.zeros(self.body_count) if given is None else given

    @property
    def _pose(self) -> tuple[complex, float]:
        """x + iy in m, and the orientation in rad, of a single body that has `origins`."""
        return complex(*self.origins[0]), math.radians(self._orientations[0])

    @cached_property
    def _radiation_digest(self) -> bytes:
        """The same for every copy of a table, and for one that was read twice."""
        arrays = self.omega, self.added_mass, self.damping, self.origins, self._orientations
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).digest()

    @property
    def omega_range(self) -> tuple[float, float]:
        """The rad/s between which `at` answers; from zero if `added_mass_zero` is known."""
        return float(self._table[0][0]), float(self.omega[-1])

    def at(self, omega: float) -> tuple[Array, Array]:
        """Return the added mass and the damping at `omega` (rad/s), each (6n, 6n)."""
        grid, values = self._table
        wanted = np.array([checks.finite("omega", omega)])
        _refuse_outside(grid, wanted, "stay within that range, or compute more frequencies")
        (below,), (above,), (share,) = bracket(grid, wanted)
        added_mass, damping = (1 - share) * values[below] + share * values[above]
        return added_mass, damping

    def wave_force(self, omega: ArrayLike, heading_deg: ArrayLike) -> Array:
        """Return the excitation of waves given by pairs of `omega` and `heading_deg`, (m, 6n)."""
        if not len(self.headings_deg):
            raise ModelError("the coefficients have no wave forces; add the diffraction results")
        omega, heading_deg = np.broadcast_arrays(np.ravel(omega), np.ravel(heading_deg))
        omega = checks.array("omega", omega, (-1,))
        _refuse_outside(self.omega, omega, "keep the waves within it, or compute more frequencies")
        below, above, share = bracket(self.omega, omega)
        before, after, turn = self._between_headings(checks.array("heading", heading_deg, (-1,)))
        corners = [
            (by_omega * by_heading)[:, None] * self.excitation[row, column]
            for row, by_omega in ((below, 1 - share), (above, share))
            for column, by_heading in ((before, 1 - turn), (after, turn))
        ]
        return np.sum(corners, axis=0)

    def mirrored(self, *planes: str) -> "Coefficients":
        """Return a table with more headings, for a hull symmetric about "xz", "yz" or both.

        With `origins`, the planes go through their (0, 0), and all bodies together must be
        symmetric about them: each is its own image, or that of another.
        """
        if self.part_of is not None:
            return self.part_of[0].mirrored(*planes).body(self.part_of[1])
        angles, original, signs = headings.mirror(self.headings_deg, planes)
        by_body = self.excitation.reshape(len(self.omega), -1, self.body_count, 6)
        images = np.reshape([self._images(flip[:2]) for flip in signs], (-1, self.body_count))
        forces = by_body[:, original[:, None], images.astype(int)] * signs[:, None]
        forces = forces.reshape(len(self.omega), len(angles), 6 * self.body_count)
        drift = self.mean_drift and self.mean_drift.mirrored(*planes)
        return replace(self, headings_deg=angles, excitation=forces, mean_drift=drift)

    def _images(self, flip: Array) -> Array:
        """(n,) the number of each body's image, when x and y take the signs in `flip` (2,)."""
        if self.origins is None or (flip > 0).all():
            return np.arange(self.body_count)
        points = np.column_stack([self.origins, np.broadcast_to(self.origin_z, self.body_count)])
        gaps = np.linalg.norm(points[:, None] * np.append(flip, 1) - points, axis=2)
        gaps -= 1e-9 * np.eye(len(gaps))  # bodies may share an origin
        if gaps.min(axis=1).max() > 1e-4 * abs(points).max() or self._orientations.any():
            raise ModelError(
                f"the bodies at {self.origins.tolist()} are turned, or do not lie symmetrically "
                "about those planes; compute the other headings too"
            )
        return gaps.argmin(axis=1)

    @property
    def _heading_grid(self) -> Array:
        return headings.closed(self.headings_deg)

    def _between_headings(self, heading: Array) -> tuple[Array, Array, Array]:
        first, last = self.headings_deg[[0, -1]]
        outside = abs(headings.beyond(self.headings_deg, heading)) > headings.SAME_HEADING
        if outside.any():
            raise ModelError(
                f"a wave heading of {heading[outside][0]:.4g}° to the body is outside the "
                f"{first:g}° to {last:g}° of its panel-method coefficients; compute more "
                'headings, or use coefficients.mirrored("xz", "yz") for a symmetric hull'
            )
        headings.warn_if_coarse("wave forces", self.headings_deg, heading)
        return headings.between(self.headings_deg, heading)

    @cached_property
    def _retardation(self) -> Retardation:
        return Retardation(self.omega, self.added_mass, self.damping)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        values = np.stack([self.added_mass, self.damping], axis=1)
        if self.added_mass_zero is None:
            return self.omega, values
        at_rest = np.array([[self.added_mass_zero, 0 * self.added_mass_zero]])
        return np.append(0.0, self.omega), np.concatenate([at_rest, values])


def outside(omega: ArrayLike, low: float, high: float) -> str | None:
    """Say which of `omega` lies outside a table's range, if one does."""
    values = np.ravel(omega)
    strays = values[(values < low * (1 - _ROUNDING)) | (values > high * (1 + _ROUNDING))]
    if not len(strays):
        return None
    return (
        f"{strays.max():.4g} rad/s ({strays.max() / (2 * np.pi):.4g} Hz) is outside the "
        f"{low:.4g} to {high:.4g} rad/s of the panel-method coefficients"
    )


def _refuse_outside(grid: Array, omega: Array, cure: str) -> None:
    if gap := outside(omega, grid[0], grid[-1]):
        raise ModelError(f"{gap}; {cure}")
