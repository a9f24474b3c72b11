"""The whole rig as a model for the immersion, in beam seas.

Unlike the thesis's, its added mass takes wave force, and its bodies have drag. Its mooring and
contraction lines are single segments whose curves hold their sag, so it has 18 DOFs in all.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from elements import Cable, Pontoon
from fem import Box, Hull, Model, MorisonCells, Node, Sea, Seabed, TensionCurve
from fem.sea import Morison
from models.immersion_rig import model as plain
from models.immersion_rig.parameters import GRAVITY, Immersion, Parameters, WireRope

_PONTOON_DRAG = 2.0 * 0.6  # published: Cd, times a factor for the finite length
_ELEMENT_DRAG = 0.684, 1.242, 2.0  # Cd: published along x and y, assumed along z
_LEVEL_ADDED_MASS = 0.05, 0.35  # assumed: in surge and sway, over the element's mass
_ACROSS = 16  # points across the element; in beam seas two will do along each body


def build_for_immersion(rig: Parameters, immersion: Immersion) -> Model:
    """Return the rig before the winches start, on the nodes of `build` for a whole rig."""
    model = Model(GRAVITY, Sea(rig.depth, rig.density, seabed=Seabed(friction=immersion.friction)))
    element = model.node(0, 0, -rig.element.cover - rig.element.size[2] / 2, "element")
    model.add(_element(rig, immersion, element))
    for number, side in enumerate((-1, 1), 1):
        node = model.node(side * rig.element.pontoon_x, 0, 0, f"pontoon {number}")
        model.add(_pontoon(rig, node))
        plain.add_suspension(model, rig, node, element)
        for corner, anchor in plain.mooring_ends(model, rig, node):
            model.add(_sagging(rig, anchor, corner, rig.mooring_rope, plain.MOORING))
        for beam in (-1, 1):
            eye, anchor = plain.contraction_ends(model, rig, node, element, beam)
            model.add(_sagging(rig, anchor, eye, rig.contraction_rope, plain.CONTRACTION))
    return model


def _element(rig: Parameters, immersion: Immersion, node: Node) -> Pontoon:
    """It stays under water, so a block of its displaced mass takes the undisturbed pressure.

    Its added mass lies in a sheet, of the size that gives the thesis's in heave, roll and pitch.
    """
    element = rig.element
    length, width, height = element.size
    heave, roll, pitch = element.added_mass[2:5]
    inertias = np.array([pitch * element.inertia[1], roll * element.inertia[0]])
    sheet = MorisonCells(
        (*np.sqrt(12 * inertias / (heave * element.mass)), 0),
        added_mass=element.mass * np.array([*_LEVEL_ADDED_MASS, heave]),
        drag_area=np.multiply(_ELEMENT_DRAG, (width * height, length * height, length * width)),
        divisions=(2, _ACROSS, 1),
    )
    displaced = rig.density * length * width * height
    return Pontoon(
        node,
        Hull([Box(element.size)]),
        mass=element.mass,
        inertia=element.inertia,
        net_buoyancy=-2 * rig.pontoon.hook_load * GRAVITY,
        layers=[(immersion.step_depth, rig.density + immersion.density_step)],
        second_order=(),  # no panel run is published, so the slow heave is left in doubt
        cells=[
            sheet,
            MorisonCells(element.size, displaced_mass=displaced, divisions=(2, _ACROSS, 3)),
        ],
        froude_krylov=False,
        name="tunnel element",
        group="tunnel element",
    )


def _pontoon(rig: Parameters, node: Node) -> Pontoon:
    """Its added mass lies over the width of its floaters, and its deck is taken to stay dry."""
    parts = list(rig.pontoon.hull().shifted((0, 0, -rig.draught)).parts)
    sheet: dict[str, Any] = {"size": (*rig.pontoon.floater[:2], 0), "divisions": (2, 5, 1)}
    cells = [replace(strip, **sheet) for strip in plain.floater_strips(rig)]
    for number, box in enumerate(parts):
        if isinstance(box, Box) and box.centre[2] > box.size[2] / 2:
            parts[number] = replace(box, buoyant=False)
        elif isinstance(box, Box):
            areas = _PONTOON_DRAG * np.prod(box.size) / box.size
            cells.append(MorisonCells(box.size, box.centre, drag_area=areas, divisions=(2, 1, 2)))
    return Pontoon(
        node, Hull(parts), cells=cells, second_order=(), name=node.name, group="pontoons"
    )


def _sagging(rig: Parameters, a: Node, b: Node, rope: WireRope, group: str) -> Cable:
    """A line whose chord is shortened by the sag of a parabola: ε = T/EA − (W/T)²/24."""
    weight = rope.submerged_weight * math.hypot(b.x - a.x, b.y - a.y)
    tensions = np.geomspace(weight, rope.grade * rope.section.area, 40)
    shortening = (weight / tensions) ** 2 / 24
    strains = tensions / rope.rigidity - shortening
    start = 2 * strains[0]  # there the curve starts from no tension, and the cable takes it as L₀
    curve = TensionCurve((strains - start) / (1 + start), tensions)
    steel = plain.rope_material(rope)
    options: dict[str, Any] = {"divisions": 1, "hydro": Morison.none(), "group": group}
    return Cable(
        a, b, rope.section, steel, pretension=rig.line_pretension, stiffness=curve, **options
    )
