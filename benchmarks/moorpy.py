"""The spread of three lines in MoorPy, with the answers of `moorings`."""

import math

import moorpy
import numpy as np

from benchmarks import spread
from benchmarks.frames import Array

_TOLERANCE = 1e-3  # m


def offsets(line: str) -> Array:
    system, rows = _moored(line, free=False), []
    (vessel,) = system.bodyList
    for offset in spread.OFFSETS:
        vessel.setPosition(np.array([offset, 0, 0, 0, 0, 0]))
        system.solveEquilibrium(tol=_TOLERANCE)
        stiffness = system.getCoupledStiffnessA(lines_only=True)
        rows.append([-vessel.getForces(lines_only=True)[0], *stiffness.diagonal()])
    return np.array(rows)


def drift(line: str) -> Array:
    system = _moored(line, free=True)
    (vessel,) = system.bodyList
    vessel.f6Ext = np.array([*spread.THRUST, 0, 0, 0])
    system.solveEquilibrium(tol=_TOLERANCE)
    return vessel.r6[:2]


def _moored(line: str, *, free: bool) -> moorpy.System:
    system = moorpy.System(depth=spread.DEPTH, rho=spread.WATER, g=spread.GRAVITY)
    for name, (diameter, mass, stiffness) in spread.LINE_TYPES.items():
        weight = (mass - spread.WATER * math.pi / 4 * diameter**2) * spread.GRAVITY
        properties = {"d_vol": diameter, "m": mass, "EA": stiffness, "w": weight}
        system.lineTypes[name] = {"name": name, **properties}
    if free:
        system.addBody(0, np.zeros(6), DOFs=[0, 1, 5])
    else:
        system.addBody(-1, np.zeros(6))
    parts = spread.LINES[line]
    for points in spread.junctions(line):
        anchor = len(system.pointList) + 1
        for number, point in enumerate(points):
            system.addPoint(int(number in (0, len(parts))), point)  # 1 is fixed, 0 is free
        system.bodyList[0].attachPoint(anchor + len(parts), points[-1])
        for start, (kind, length) in enumerate(parts, anchor):
            system.addLine(length, kind, pointA=start, pointB=start + 1)
    system.initialize()
    return system
