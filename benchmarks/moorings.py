"""The spread of three lines through floatfem's public API."""

from collections.abc import Callable

import numpy as np

import solvers
from benchmarks import spread
from benchmarks.frames import Array
from elements import Cable
from fem import Material, Model, NodalLoad, Node, Sea, Section, SupportMotion
from models.formats import read_moordyn


def driven(duration: float, segments: int, dt: float) -> Callable[[], Array]:
    """From their equilibrium, drive the chains in surge and heave; the first one's top tension."""
    with spread.moordyn_file(segments) as path:
        mooring = read_moordyn(path, divisions="file")
    model, vessel, line = mooring.model, mooring.vessel, mooring.lines[1]
    start = solvers.static(model)
    loads = [
        SupportMotion(vessel, (1, 0, 0, 0, 0, 0), history=spread.surge),
        SupportMotion(vessel, (0, 0, 1, 0, 0, 0), history=spread.heave),
    ]

    def simulate() -> Array:
        run = solvers.newmark(model, loads, dt=dt, duration=duration, start=start, record=[line])
        return spread.compared(run.time, run.end_forces(line)[:, 1, 0])

    return simulate


def offsets(line: str) -> Array:
    """(offsets, 7) the force that holds the vessel in surge, and the diagonal of its stiffness."""
    model, vessel = _moored(line, ())
    state, rows = None, []
    for offset in spread.OFFSETS:
        state = solvers.static(model, [SupportMotion(vessel, (offset, 0, 0, 0, 0, 0))], start=state)
        stiffness = solvers.mooring_stiffness(model, vessel, about=state)
        rows.append([state.reaction(vessel)[0], *stiffness.diagonal()])
    return np.array(rows)


def drift(line: str) -> Array:
    """Surge and sway of a vessel that is free in those and in yaw, under a steady thrust."""
    model, vessel = _moored(line, ("uz", "rx", "ry"))
    return solvers.static(model, [NodalLoad(vessel, spread.THRUST)]).displacement(vessel)[:2]


def _moored(line: str, held: tuple[str, ...]) -> tuple[Model, Node]:
    model = Model(spread.GRAVITY, Sea(depth=spread.DEPTH))
    vessel = model.node(0, 0, 0)
    model.fix(vessel, *held)
    for points in spread.junctions(line):
        nodes = [*(model.node(*point) for point in points[:-1]), model.attach(vessel, points[-1])]
        model.fix(nodes[0])
        for (kind, length), a, b in zip(spread.LINES[line], nodes, nodes[1:], strict=False):
            diameter, mass, stiffness = spread.LINE_TYPES[kind]
            section = Section.rod(diameter)
            material = Material(stiffness / section.area, 1e9, mass / section.area)
            model.add(Cable(a, b, section, material, length=length))
    return model, vessel
