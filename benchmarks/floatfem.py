"""The workloads through floatfem's public API."""

import math

import numpy as np

import solvers
from benchmarks import frames
from benchmarks.frames import Array, Frame
from elements import Beam, Cable
from fem import Material, Model, NodalLoad, Node, Rayleigh, Sea, Section

STEEL = Material(E=frames.YOUNG, G=frames.SHEAR, density=frames.DENSITY)


def static(frame: Frame) -> Array:
    model, loaded = beam_model(frame)
    state = solvers.static(model, [NodalLoad(loaded, force=frames.FRAME_FORCE)])
    return state.displacement(loaded)[:3]


def modes(frame: Frame, count: int) -> Array:
    return solvers.eigen(beam_model(frame)[0], count).frequencies


def linear_history(frame: Frame, steps: int) -> Array:
    damping = Rayleigh(*frames.FRAME_DAMPING)
    return _integrate(*beam_model(frame), frames.FRAME_FORCE, damping, steps)[:, 0]


def net_history(frame: Frame, steps: int, wet: bool = False) -> Array:
    """A `wet` net lies 20 m down in still water, which adds mass and drag."""
    if wet:
        frame = frame._replace(points=frame.points - (0, 0, 20))
    model, nodes = _place_nodes(frame, Sea(depth=50) if wet else None)
    rope = Section.rod(math.sqrt(4 * frames.CABLE_AREA / math.pi))
    for a, b in frame.members.tolist():
        model.add(Cable(nodes[a], nodes[b], rope, STEEL, pretension=frames.CABLE_TENSION))
    damping = Rayleigh(mass=frames.NET_DAMPING)
    return _integrate(model, nodes[frame.loaded], frames.NET_FORCE, damping, steps)[:, 2]


def beam_model(frame: Frame) -> tuple[Model, Node]:
    """The model of a frame, one `Beam` a member, and its loaded node."""
    model, nodes = _place_nodes(frame)
    sections = [Section.tube(*tube) for tube in frame.tubes]
    for a, b, kind in zip(*frame.members.T.tolist(), frame.kinds.tolist(), strict=True):
        model.add(Beam(nodes[a], nodes[b], sections[kind], STEEL))
    return model, nodes[frame.loaded]


def _place_nodes(frame: Frame, sea: Sea | None = None) -> tuple[Model, list[Node]]:
    model = Model(gravity=0, sea=sea)
    nodes = [model.node(*point) for point in frame.points.tolist()]
    for number in frame.held.tolist():
        model.fix(nodes[number])
    return model, nodes


def _integrate(
    model: Model, node: Node, force: tuple[float, ...], damping: Rayleigh, steps: int
) -> Array:
    load = NodalLoad(node, force=force, history=lambda t: np.sin(math.tau * t))
    dt = frames.TIME_STEP
    run = solvers.newmark(model, [load], dt=dt, duration=steps * dt, damping=damping, record=[node])
    return run.displacement(node)
