"""A spread of three mooring lines as plain data, from which each program builds its model.

The dimensions are those of the VolturnUS-S reference platform.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from benchmarks.frames import Array

DEPTH, GRAVITY, WATER = 200.0, 9.81, 1025.0
LINE_TYPES = {"chain": (0.333, 685.0, 3.27e9), "rope": (0.2, 43.0, 3e8)}  # m, kg/m and E·A in N
LINES = {"chain": [("chain", 850)], "hybrid": [("chain", 450), ("rope", 330), ("chain", 35)]}
OFFSETS = np.linspace(-20, 25, 12)  # m of surge
THRUST = (2e6, 1e6, 0.0)
RAMP = 20.0  # s

_ANGLES = np.radians([180, 60, 300])
_OUTWARD = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
ANCHORS, FAIRLEADS = 837.6 * _OUTWARD - (0, 0, DEPTH), 58 * _OUTWARD - (0, 0, 14)


def junctions(line: str) -> Array:
    """(3, parts + 1, 3) the ends of the parts of each line, spaced along its chord."""
    along = np.cumsum([0, *(length for _, length in LINES[line])])
    return ANCHORS[:, None] + (along / along[-1])[:, None] * (FAIRLEADS - ANCHORS)[:, None]


def surge(t: Array) -> Array:
    return _ramp(t) * (12 + 4 * np.sin(0.45 * t) + np.sin(0.8 * t + 1))


def heave(t: Array) -> Array:
    return _ramp(t) * 3 * np.cos(0.45 * t)


def compared(time: Array, tension: Array) -> Array:
    """The `tension` at the times at which programs are compared: every 0.4 s after the ramp."""
    return np.interp(np.arange(RAMP, time[-1] + 1e-6, 0.4), time, tension)


@contextmanager
def moordyn_file(segments: int, step: float = 1e-3) -> Iterator[Path]:
    """The three chains as a MoorDyn input file, with MoorDyn's time `step` in s."""
    diameter, mass, stiffness = LINE_TYPES["chain"]
    points = [("Coupled", *point) for point in FAIRLEADS] + [("Fixed", *p) for p in ANCHORS]
    options = {"dtM": step, "WtrDpth": DEPTH, "g": GRAVITY, "rho": WATER, "kbot": 3e6, "cbot": 3e5}
    lines = [
        "--- MoorDyn ---",
        "Three chains",
        "--- LINE TYPES ---",
        "Name Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx",
        "(-) (m) (kg/m) (N) (N-s/-) (-) (-) (-) (-) (-)",
        f"chain {diameter} {mass} {stiffness} -1.0 0 2.0 0.82 0.4 0.27",
        "--- POINTS ---",
        "ID Type X Y Z M V CdA Ca",
        "(-) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)",
        *(f"{n} {kind} {x} {y} {z} 0 0 0 0" for n, (kind, x, y, z) in enumerate(points, 1)),
        "--- LINES ---",
        "ID LineType AttachA AttachB UnstrLen NumSegs Outputs",
        "(-) (-) (-) (-) (m) (-) (-)",
        *(f"{n} chain {n + 3} {n} {LINES['chain'][0][1]} {segments} -" for n in (1, 2, 3)),
        "--- OPTIONS ---",
        *(f"{value} {name}" for name, value in options.items()),
        "1 disableOutput",
        "1 disableOutTime",
        "--- END ---",
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chains.txt")
        path.write_text("\n".join(lines) + "\n")
        yield path


def _ramp(t: Array) -> Array:
    return np.sin(np.pi / 2 * np.minimum(t / RAMP, 1)) ** 2
