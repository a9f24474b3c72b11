"""Reader of WAMIT's numeric output: the .1, .3 and .hst files."""

import cmath
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fem import checks, limits
from fem.errors import FileFormatError, warn
from fem.io.text import Line, PathLike, parse_number, read_lines
from fem.numerics.arrays import Array
from fem.sea.panels.coefficients import Coefficients
from fem.water import GRAVITY, Sea

_ENDINGS = (".1", ".3", ".hst")
_IS_ROTATION = np.array([0, 0, 0, 1, 1, 1])
_ZERO_FREQUENCY, _INFINITE_FREQUENCY = -1.0, 0.0  # the periods that stand for the two limits

_Block = tuple[Line, dict[tuple[Any, ...], Any]]
"""The first line of one period's rows, and their values by index."""


def read_wamit(
    stem: PathLike,
    density: float = Sea.density,
    gravity: float = GRAVITY,
    length_scale: float = 1.0,
    *,
    origin_z: float = 0.0,
    first_column: str = "period",
) -> Coefficients:
    """Read the coefficients of one rigid body from `stem`.1, `stem`.3 and `stem`.hst.

    With L the length scale and n the number of rotations among an entry's DOFs, added mass is
    scaled by ρ L^(3+n), damping by ρ ω L^(3+n), wave force and restoring by ρ g L^(2+n).
    Entries that the files leave out are zero. A missing .3 or .hst file gives a warning.

    The .hst file is taken as buoyancy alone, as OpenFAST wants it. One from WAMIT with VCG ≠ 0,
    or exported by Capytaine, holds the weight too: give the pontoon `hydrostatic=` from it.

    Parameters
    ----------
    stem : the files' path without the ending.
    density, gravity : kg/m³ and m/s².
    length_scale : m, WAMIT's ULEN.
    origin_z : m above still water of the body's origin, WAMIT's XBODY(3).
    first_column : "period" (s), or "omega" (rad/s) for files written with IPEROUT = 2.
    """
    density = checks.positive("density", density)
    weight = density * checks.positive("gravity", gravity)
    length = checks.positive("length_scale", length_scale)
    checks.one_of("first_column", first_column, ("period", "omega"))
    radiation_file, force_file, restoring_file = _paths(stem)
    lever = length**_IS_ROTATION
    mass_scale = density * length**3 * np.outer(lever, lever)

    blocks = _radiation_blocks(radiation_file)
    zero, infinite = (blocks.pop(key, None) for key in (_ZERO_FREQUENCY, _INFINITE_FREQUENCY))
    if not blocks:
        raise FileFormatError(f"{radiation_file}: expected rows with a period above zero")
    keys = sorted(blocks, reverse=first_column == "period")
    omega = 2 * np.pi / np.array(keys) if first_column == "period" else np.array(keys)
    table = np.array([_matrices(blocks[key]) for key in keys]) * mass_scale

    given: dict[str, Any] = {}
    for name, block in (("added_mass_zero", zero), ("added_mass_infinite", infinite)):
        if block is not None:
            given[name] = _matrices(block)[0] * mass_scale
    if force_file.exists():
        given["headings_deg"], forces = _read_forces(force_file, keys, radiation_file)
        given["excitation"] = forces * weight * length**2 * lever
    if restoring_file.exists():
        restoring = _read_restoring(restoring_file)
        given["hydrostatic"] = restoring * weight * length**2 * np.outer(lever, lever)
    for path, content in ((force_file, "wave forces"), (restoring_file, "hydrostatic stiffness")):
        if not path.exists():
            warn(f"{path} does not exist, so the coefficients have no {content}")
    return Coefficients(
        omega=omega,
        added_mass=table[:, 0],
        damping=table[:, 1] * omega[:, None, None],
        origin_z=origin_z,
        density=density,
        **given,
    )


def _paths(stem: PathLike) -> list[Path]:
    """Return the three files' paths, given their stem or any one of them."""
    name = os.fspath(stem)
    if Path(name).suffix.lower() in _ENDINGS and not Path(name + ".1").exists():
        name = name.removesuffix(Path(name).suffix)
    paths = [Path(name + ending) for ending in _ENDINGS]
    if not paths[-1].exists() and Path(name + ".HST").exists():
        paths[-1] = Path(name + ".HST")
    return paths


def _rows(path: Path) -> Iterator[tuple[Line, list[str]]]:
    """Yield the rows of numbers, past comments and the title that NUMHDR = 1 writes."""
    started = False
    for line in read_lines(path):
        words = line.words()
        started = started or sum(parse_number(w) is not None for w in words) > len(words) / 2
        if words and started:
            yield line, words
    if not started:
        raise FileFormatError(f"{path}: expected rows of numbers, found none")


def _dof(line: Line, word: str) -> int:
    mode = line.integer(word, "the mode")
    if not 1 <= mode <= 6:
        raise line.error(
            f"expected a mode from 1 to 6, found {mode}; "
            "several bodies and generalised modes are not supported"
        )
    return mode - 1


def _count(line: Line, words: list[str], *columns: str) -> None:
    if len(words) != len(columns):
        raise line.expected(f"{len(columns)} numbers ({', '.join(columns)})", line.text.strip())


def _store(block: _Block, line: Line, index: tuple[Any, ...], value: Any) -> None:
    if index in block[1]:
        raise line.error("this entry was given before; expected each entry once")
    block[1][index] = value


def _check_alike(blocks: dict[float, _Block]) -> None:
    """Refuse a file that breaks off: its last period then lacks the last entries of the others."""
    *earlier, (start, entries) = blocks.values()
    if earlier:
        common = set.intersection(*(set(others) for _, others in earlier))
        # WAMIT leaves out entries that vanish, so only those of one DOF with itself must recur.
        missing = [i for i in common - set(entries) if len(i) > 2 or i[0] == i[1]]
        if missing:
            raise start.error(
                f"the period that starts here has {len(entries)} rows; expected at least "
                f"{len(entries) + len(missing)} as for the others. Is the file cut short?"
            )


def _radiation_blocks(path: Path) -> dict[float, _Block]:
    blocks: dict[float, _Block] = {}
    for line, words in _rows(path):
        period = line.real(words[0], "the period")
        if period > 0:
            _count(line, words, "period", "i", "j", "added mass", "damping")
        elif len(words) != 5:  # some programs write a damping of zero for the limits too
            _count(line, words, "period", "i", "j", "added mass")
        damping = line.real(words[4], "the damping") if len(words) == 5 else 0.0
        block = blocks.setdefault(period if period >= 0 else _ZERO_FREQUENCY, (line, {}))
        index = _dof(line, words[1]), _dof(line, words[2])
        _store(block, line, index, (line.real(words[3], "the added mass"), damping))
    _check_alike(blocks)
    return blocks


def _matrices(block: _Block) -> Array:
    pair = np.zeros((2, 6, 6))
    for (row, column), values in block[1].items():
        pair[:, row, column] = values
    return pair


def _read_forces(path: Path, periods: list[float], radiation_file: Path) -> tuple[Array, Array]:
    """Return the headings, and the forces (periods, headings, 6) at the periods of the .1 file."""
    blocks: dict[float, _Block] = {}
    places: dict[float, int] = {}
    for line, words in _rows(path):
        _count(line, words, "period", "heading", "i", "modulus", "phase", "real", "imaginary")
        period, heading = line.real(words[0], "the period"), line.real(words[1], "the heading")
        modulus, phase = line.real(words[3], "the modulus"), line.real(words[4], "the phase")
        force = complex(line.real(words[5], "the real part"), line.real(words[6], "the imaginary"))
        if abs(force - cmath.rect(modulus, math.radians(phase))) > 0.02 * abs(modulus) + 1e-5:
            raise line.error("expected the modulus and phase (deg) to match the last two columns")
        if period <= 0:
            continue
        if period not in places:
            places[period] = int(np.argmin(abs(np.array(periods) - period)))
            if not math.isclose(periods[places[period]], period, rel_tol=1e-4):
                raise line.expected(f"one of the periods of {radiation_file.name}", words[0])
        block = blocks.setdefault(periods[places[period]], (line, {}))
        _store(block, line, (heading, _dof(line, words[2]), "force"), force)
    for period in periods:
        if period not in blocks:
            raise line.error(
                f"the file ends without the period {period:g} of {radiation_file.name}; "
                "expected the same periods in both"
            )
    _check_alike(blocks)

    headings = sorted({index[0] for _, entries in blocks.values() for index in entries})
    size = 96 * len(periods) * len(headings)
    limits.check_size(f"{path}: the table's bytes", size, limits.OUTPUT_BYTES, "check the columns")
    forces = np.zeros((len(periods), len(headings), 6), complex)
    column = {heading: place for place, heading in enumerate(headings)}
    for row, period in enumerate(periods):
        start, entries = blocks[period]
        if absent := set(headings) - {index[0] for index in entries}:
            raise start.error(f"the period that starts here lacks the heading {min(absent):g}°")
        for (heading, dof, _), force in entries.items():
            forces[row, column[heading], dof] = force
    return np.array(headings), forces


def _read_restoring(path: Path) -> Array:
    matrix = np.full((6, 6), np.nan)
    for line, words in _rows(path):
        _count(line, words, "i", "j", "restoring")
        index = _dof(line, words[0]), _dof(line, words[1])
        if not np.isnan(matrix[index]):
            raise line.error("this entry was given before; expected each entry once")
        matrix[index] = line.real(words[2], "the restoring")
    for dof in (2, 3, 4):
        if np.isnan(matrix[dof, dof]):
            raise line.error(f"the file ends here; expected a row for i = j = {dof + 1}")
    return np.nan_to_num(matrix)
