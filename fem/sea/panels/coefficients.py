"""Hydrodynamic coefficients of one rigid body, as a panel method gives them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.errors import ModelError, warn
from fem.numerics.arrays import Array
from fem.sea.panels.retardation import Retardation, bracket

_ROUNDING = 1e-5  # files print their periods to six digits
_SAME_HEADING = 1e-3  # degrees
_WIDEST_HEADING_STEP = 45.0  # degrees; a chord across it is already 8 % short
# For each plane of symmetry: the sum of a heading and its image, and what the image does to a load.
_MIRRORS = {"xz": (0.0, (1, -1, 1, -1, 1, -1)), "yz": (180.0, (-1, 1, 1, 1, -1, -1))}


@dataclass(frozen=True, eq=False, kw_only=True)
class Coefficients:
    """Added mass, damping and wave forces against frequency, in SI units.

    DOFs run from surge to yaw; row i, column j is load i from motion j. The time factor is
    exp(+iωt). Values are interpolated linearly between frequencies.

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
    """

    omega: Any
    added_mass: Any
    damping: Any
    hydrostatic: Any = None
    headings_deg: Any = ()
    excitation: Any = None
    added_mass_zero: Any = None
    added_mass_infinite: Any = None
    origin_z: float = 0.0
    density: float | None = None
    depth: float | None = None

    def __post_init__(self) -> None:
        def check(name: str, shape: tuple[int, ...], dtype: type = float) -> Array:
            values = checks.array(name, getattr(self, name), shape, dtype)
            values.flags.writeable = False
            checks.keep(self, **{name: values})
            return values

        omega, headings = check("omega", (-1,)), check("headings_deg", (-1,))
        if not len(omega) or omega[0] <= 0 or (np.diff(omega) <= 0).any():
            raise ModelError("omega must rise from above zero; sort the table by frequency")
        if (np.diff(headings) <= 0).any():
            raise ModelError("headings_deg must rise; sort the table by heading")
        checks.finite("origin_z", self.origin_z)
        if self.depth not in (None, np.inf):
            checks.positive("the depth of the coefficients", self.depth)
        check("added_mass", (len(omega), 6, 6))
        check("damping", (len(omega), 6, 6))
        if self.excitation is None:
            checks.keep(self, excitation=np.zeros((len(omega), 0, 6)))
        check("excitation", (len(omega), len(headings), 6), complex)
        for name in ("hydrostatic", "added_mass_zero", "added_mass_infinite"):
            if getattr(self, name) is not None:
                check(name, (6, 6))

    def __repr__(self) -> str:
        return (
            f"Coefficients({len(self.omega)} frequencies from {self.omega[0]:.4g} to "
            f"{self.omega[-1]:.4g} rad/s, {len(self.headings_deg)} headings)"
        )

    @property
    def omega_range(self) -> tuple[float, float]:
        """The rad/s between which `at` answers; from zero if `added_mass_zero` is known."""
        return float(self._table[0][0]), float(self.omega[-1])

    def at(self, omega: float) -> tuple[Array, Array]:
        """Return the added mass and the damping at `omega` (rad/s), each (6, 6)."""
        grid, values = self._table
        wanted = np.array([checks.finite("omega", omega)])
        _refuse_outside(grid, wanted, "stay within that range, or compute more frequencies")
        (below,), (above,), (share,) = bracket(grid, wanted)
        added_mass, damping = (1 - share) * values[below] + share * values[above]
        return added_mass, damping

    def wave_force(self, omega: ArrayLike, heading_deg: ArrayLike) -> Array:
        """Return the excitation of waves given by pairs of `omega` and `heading_deg`, (n, 6)."""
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
        """Return a table with more headings, for a hull symmetric about "xz", "yz" or both."""
        headings, forces = self.headings_deg, self.excitation
        for plane in planes:
            checks.one_of("the plane of symmetry", plane, _MIRRORS)
            total, signs = _MIRRORS[plane]
            headings = np.append(headings, total - headings)
            forces = np.concatenate([forces, forces * signs], axis=1)
        centre = 90.0 if set(planes) == {"yz"} and self.headings_deg.min(initial=0) >= 0 else 0.0
        within_a_turn = (np.round(headings, 6) - centre + 180) % 360 - 180 + centre
        headings, first = np.unique(within_a_turn, return_index=True)
        return replace(self, headings_deg=headings, excitation=forces[:, first])

    @property
    def _heading_grid(self) -> Array:
        """`headings_deg`, with the first again at the end if the table goes all the way round."""
        grid = self.headings_deg
        closed = 0 < grid[0] + 360 - grid[-1] <= np.diff(grid).max(initial=0) + _SAME_HEADING
        return np.append(grid, grid[0] + 360) if closed else grid

    def _between_headings(self, heading: Array) -> tuple[Array, Array, Array]:
        grid, first, last = self._heading_grid, self.headings_deg[0], self.headings_deg[-1]
        turned = (heading - first + _SAME_HEADING) % 360 - _SAME_HEADING + first
        if (outside := turned > grid[-1] + _SAME_HEADING).any():
            raise ModelError(
                f"a wave heading of {heading[outside][0]:.4g}° to the body is outside the "
                f"{first:g}° to {last:g}° of its panel-method coefficients; compute more "
                'headings, or use coefficients.mirrored("xz", "yz") for a symmetric hull'
            )
        before, after, turn = bracket(grid, turned)
        step = grid[after] - grid[before]
        step[step * np.minimum(turn, 1 - turn) < _SAME_HEADING] = 0
        if step.max(initial=0) > _WIDEST_HEADING_STEP + _SAME_HEADING:
            warn(
                f"wave forces are interpolated between headings {step.max():g}° apart, which "
                "understates them; compute the coefficients at more headings"
            )
        return before % len(self.headings_deg), after % len(self.headings_deg), turn

    @cached_property
    def _retardation(self) -> Retardation:
        return Retardation(self.omega, self.added_mass, self.damping)

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        values = np.stack([self.added_mass, self.damping], axis=1)
        if self.added_mass_zero is None:
            return self.omega, values
        at_rest = np.array([[self.added_mass_zero, np.zeros((6, 6))]])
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
