"""Reader of WAMIT's second-order output: mean drift, and difference- and sum-frequency QTFs."""

import math
import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fem import checks, limits
from fem.errors import FileFormatError, warn
from fem.io.text import Line, PathLike
from fem.numerics.arrays import Array
from fem.sea.panels.first_column import FirstColumn
from fem.sea.panels.qtf import Qtf
from fem.sea.panels.wamit import check_columns, complex_value, number_rows
from fem.water import GRAVITY, Sea

_ENDING = re.compile(r"\.(?:[789]|1[012]([ds]))", re.IGNORECASE)
_COLUMNS = ("heading 1", "heading 2", "mode", "modulus", "phase", "real", "imaginary")

_Pair = tuple[float, float, float, float]
"""Two waves: ω₁ and ω₂ in rad/s, and β₁ and β₂ in degrees."""


def read_qtf(
    path: PathLike,
    density: float = Sea.density,
    gravity: float = GRAVITY,
    length_scale: float = 1.0,
    *,
    origin_z: ArrayLike | None = None,
    origins: ArrayLike | None = None,
    orientations_deg: ArrayLike = 0.0,
    first_column: str = "period",
    depth: float | None = None,
) -> Qtf:
    """Read second-order wave loads from a file in WAMIT's format, whose ending tells its kind.

    A .7, .8 or .9 file holds the mean drift, and gives Newman's approximation. Files .10d to .12d
    hold a full QTF of difference frequencies, and .10s to .12s one of sum frequencies. Forces are
    scaled by ρ g L, and moments by ρ g L². One triangle of a table is enough, its rows may come in
    any order, and modes that it leaves out are zero.

    Parameters
    ----------
    path : the file, with its ending.
    density, gravity : kg/m³ and m/s².
    length_scale : L in m, WAMIT's ULEN.
    origin_z : m above still water of the body's origin, WAMIT's XBODY(3). None takes that of the
        pontoon's `coefficients`, or else zero. A .8 file has no roll or pitch moment, so there it
        is the level at which the force acts: by default zero, which suits a floater.
    origins : (bodies, 2) m, each body's XBODY(1) and XBODY(2), for a file of several bodies or of
        one that lies off the origin. Pick a body with `table.body(i)`.
    orientations_deg : (bodies,) XBODY(4), from the global x axis to each body's.
    first_column, depth : what stands for the frequency, as in `read_wamit`.
    """
    weight = checks.positive("density", density) * checks.positive("gravity", gravity)
    length = checks.positive("length_scale", length_scale)
    column = FirstColumn(first_column, gravity, length, depth)
    places = checks.array("origins", [(0, 0)] if origins is None else origins, (-1, 2))
    path = Path(path)
    if not (ending := _ENDING.fullmatch(path.suffix)):
        raise FileFormatError(
            f"{path}: expected the ending .7, .8 or .9, or .10d to .12s, which tells what it holds"
        )
    kind = {"": "newman", "d": "difference", "s": "sum"}[(ending[1] or "").lower()]
    entries = _entries(path, 1 if kind == "newman" else 2, len(places), column)
    omega, angles, values = _tabulated(path, entries, kind, 6 * len(places))
    if path.suffix.startswith(".10"):
        warn(
            f"{path} holds the quadratic part of the load alone, without that of the second-order "
            "potential; read the .11 or .12 file for the whole"
        )
    if path.suffix == ".8" and origin_z is None:
        origin_z = 0.0
    return Qtf(
        omega=omega,
        values=values * weight * np.tile(np.repeat([length, length**2], 3), len(places)),
        headings_deg=angles,
        kind=kind,
        origin_z=origin_z,
        origins=places,
        orientations_deg=orientations_deg,
        density=float(density),
    )


def _entries(
    path: Path, periods: int, bodies: int, column: FirstColumn
) -> dict[_Pair, dict[int, complex]]:
    """The loads of each pair of waves, by mode. A row starts with so many `periods`."""
    entries: dict[_Pair, dict[int, complex]] = {}
    pairs: dict[tuple[str, ...], _Pair] = {}  # by their words, which recur for every mode
    for line, words in number_rows(path):
        check_columns(line, words, *[column.kind] * periods, *_COLUMNS)
        if (waves := tuple(words[:-5])) not in pairs:
            omega = [_frequency(line, word, column) for word in waves[:periods]]
            first, second = (line.real(word, "the heading") for word in waves[periods:])
            pairs[waves] = omega[0], omega[-1], first, second
        mode, loads = line.integer(words[-5], "the mode"), entries.setdefault(pairs[waves], {})
        if not 1 <= abs(mode) <= 6 * bodies:
            raise line.error(
                f"expected a mode from 1 to {6 * bodies}, found {mode}; give origins= with the "
                "(x, y) of each body if there are several. Flexible modes are not supported"
            )
        if mode in loads:
            raise line.error("this entry was given before; expected each entry once")
        loads[mode] = complex_value(line, words[-4:])
    *earlier, last = entries.values()
    if earlier and set.intersection(*map(set, earlier)) - set(last):
        raise line.error("the last waves lack a mode that all others have. Is the file cut short?")
    if (found := max(max(loads) for loads in entries.values())) <= 6 * (bodies - 1):
        raise line.error(f"the modes end at {found}; expected those of the {bodies} origins given")
    return entries


def _frequency(line: Line, word: str, column: FirstColumn) -> float:
    """A period of zero stands for infinite frequency, and a negative one for zero frequency."""
    number = line.real(word, f"the {column.kind}")
    if number > 0:
        return float(column.omega(np.array(number)))
    if not column.falls:  # programs differ in which limit they mark by 0, and which by −1
        raise line.error(f"expected the {column.kind} above zero; delete the rows of the limits")
    return 0.0 if number else math.inf


def _tabulated(
    path: Path, entries: dict[_Pair, dict[int, complex]], kind: str, modes: int
) -> tuple[Array, Array, Array]:
    """The frequencies, the headings, and the values as a `Qtf` holds them."""
    pairs = np.array(list(entries))
    omega, angles = np.unique(pairs[:, :2]), np.unique(pairs[:, 2:])
    (i, j), (p, q) = omega.searchsorted(pairs[:, :2]).T, angles.searchsorted(pairs[:, 2:]).T
    full, crossed = kind != "newman", bool((p != q).any())
    f, h = len(omega), len(angles)
    shape = f, f if full else 1, h, h if crossed else 1, modes
    size = 16 * math.prod(shape)
    limits.check_size(f"{path}: the table's bytes", size, limits.OUTPUT_BYTES, "check the columns")
    # Negative modes repeat the moments, about a point that moves with the body.
    given = np.array([[loads.get(m + 1, 0j) for m in range(modes)] for loads in entries.values()])
    values = np.full(shape, np.nan, complex)
    values[j, i * full, q, p * crossed] = given if kind == "sum" else given.conj()
    values[i, j * full, p, q * crossed] = given

    rows = np.arange(len(omega))
    if len(gaps := np.argwhere(np.isnan(values[rows, rows * full, :, :, 0]))):
        row, first, second = gaps[0]
        raise FileFormatError(
            f"{path}: expected rows for the headings {angles[first]:g}° and "
            f"{angles[second if crossed else first]:g}° with both waves at {omega[row]:.4g} rad/s. "
            "Is the file cut short?"
        )
    if np.isnan(values).any():
        _fill(path, omega, values)
    return omega, angles, values


def _fill(path: Path, omega: Array, values: Array) -> None:
    """Complete a sparse table: along its diagonals, and with zeros past the last that it has."""
    absent, finite = np.isnan(values[..., 0]), np.minimum(omega, 1e9)
    i, j = np.nonzero(~absent.all(axis=(2, 3)))
    widest, band = abs(finite[i] - finite[j]).max(), abs(i - j).max()
    outside = abs(np.subtract.outer(finite, finite)) > widest * (1 + 1e-3)
    values[outside] = 0.0
    for offset in range(1 - len(omega), len(omega)):
        rows = np.arange(max(0, -offset), len(omega) - max(0, offset))
        for p, q in np.argwhere(np.isnan(values[rows, rows + offset, :, :, 0]).any(axis=0)):
            known = rows[~absent[rows, rows + offset, p, q]]
            holes = rows[np.isnan(values[rows, rows + offset, p, q, 0])]
            if abs(offset) > band:
                values[holes, holes + offset, p, q] = 0.0
            elif len(known):
                lines = values[known, known + offset, p, q].T
                filled = [np.interp(finite[holes], finite[known], line) for line in lines]
                values[holes, holes + offset, p, q] = np.transpose(filled)
            else:
                raise FileFormatError(
                    f"{path}: expected rows for waves of {omega[holes[0]]:.4g} and "
                    f"{omega[holes[0] + offset]:.4g} rad/s, at every pair of its headings"
                )
    warn(
        f"{path} lacks {absent.mean():.2%} of its pairs of waves. The load is taken as zero for "
        f"frequencies over {widest:.3g} rad/s apart, and is interpolated elsewhere"
    )
