"""The jacket, its transition piece, the tower and the rotor-nacelle assembly, as a model."""

import math
from itertools import pairwise

import numpy as np

from elements import Beam, PointMass, with_flexible_joints
from fem import Material, Model, Node, Sea, Section, read_table
from fem.sea import Morison
from models.jacket.layout import LEVELS, Member, joints, members, pieces
from models.jacket.parameters import DATA, Parameters

DEPTH = 50.0
ROTOR = "rotor and nacelle"

_E, _G, _STEEL = 210e9, 80.769e9, 7850.0
_TOWER_CELL = 3.0  # m


def build(parameters: Parameters | None = None) -> Model:
    """Return the model; by default the wet reference jacket with the rotor as a point mass.

    Its nodes are named "joint 1" to "joint 64", "transition piece", "tower foot", "tower top"
    and "hub", and its beams "member 1" to "member 112" and "tower 1" to "tower 8". With a
    `penetration` it also has the beams "pile 1" to "pile 4", which end at "pile tip 1" and so on.
    """
    parameters = parameters or Parameters()
    model = Model(sea=Sea(depth=DEPTH) if parameters.wet else None)
    for name, (position, role) in joints().items():
        node = model.node(position[0], position[1], position[2], name)
        if role == "clamped" and parameters.penetration is None:
            model.fix(node)
    sizes = None if parameters.design is None else parameters.sizes()
    for member in members():
        a, b = model[member.a], model[member.b]
        cut = [] if sizes is None else pieces(member, parameters)
        if sizes is None or not cut:
            _add_tube(model, parameters, member, a, b)
            continue
        along = np.cumsum([piece.length for piece in cut])
        between = [a.position + (b.position - a.position) * s / along[-1] for s in along[:-1]]
        nodes = [a, *(model.node(*position) for position in between), b]
        for piece, ends in zip(cut, pairwise(nodes), strict=True):
            diameter, wall = (piece.factor * size for size in sizes[piece.section])
            part = member._replace(name=piece.name, diameter=diameter, wall=wall)
            _add_tube(model, parameters, part, *ends)
    if parameters.penetration is not None:
        _add_piles(model, parameters, parameters.penetration)
    if parameters.tower:
        _add_rotor(model, parameters, _add_tower(model, parameters))
    if parameters.flexible_joints:
        return with_flexible_joints(model, joints=parameters.criteria.joints)
    return model


def interface(model: Model) -> list[Node]:
    """The eight joints that the transition piece holds."""
    return [model[name] for name, (_, role) in joints().items() if role == "tp"]


def _add_tube(model: Model, parameters: Parameters, member: Member, a: Node, b: Node) -> None:
    density = parameters.steel_density if member.density == _STEEL else member.density
    middle, length = (a.position + b.position) / 2, math.dist(a.position, b.position)
    # With z towards a face's normal, the checks get the moments in and out of that face.
    face = (1, 0, 0) if abs(middle[0]) >= abs(middle[1]) - 1e-6 else (0, 1, 0)
    growth = parameters.growth if parameters.wet else None
    beam = Beam(
        a,
        b,
        Section.tube(member.diameter, member.wall),
        Material(_E, _G, density),
        divisions=max(math.ceil(length / parameters.cell_length), 1 if length < 3.01 else 2),
        theory="timoshenko",
        up=face,
        hydro=Morison(flooded=member.flooded, axial_inertia=0, growth=growth),
        name=member.name,
        group=_group(member, middle[2]),
    )
    model.add(beam)


def _add_piles(model: Model, parameters: Parameters, penetration: float) -> None:
    """Carry the reference's four stubs of piles on into the soil."""
    steel = Material(_E, _G, parameters.steel_density)
    for number, stub in enumerate((m for m in members() if m.kind == "pile"), 1):
        head = model[stub.a]
        tip = model.node(head.x, head.y, -DEPTH - penetration, f"pile tip {number}")
        tube, soil, name = Section.tube(stub.diameter, stub.wall), parameters.soil, f"pile {number}"
        model.add(
            Beam(
                head,
                tip,
                tube,
                steel,
                theory="timoshenko",
                soil=soil,
                hydro=Morison(flooded=True, axial_inertia=0),
                name=name,
                group="driven pile",
            )
        )


def _group(member: Member, z: float) -> str:
    kind = next(kind for kind in ("leg", "brace", "pile") if kind in member.kind)
    return "leg end" if kind == "leg" and not LEVELS[0] < z < LEVELS[-1] else kind


def _add_tower(model: Model, parameters: Parameters) -> Node:
    block = model.node(0, 0, 18.15, "transition piece")
    inertia = (6.00288e6, 6.00288e6, 1.02298e7)
    model.add(PointMass(block, 666e3, inertia=inertia, name=block.name, group=block.name))

    table = read_table(DATA / "tower.csv", "z_m")
    names = ["tower foot", *[None] * (len(table) - 2), "tower top"]
    nodes = [model.node(0, 0, z, name) for z, name in zip(table["z_m"], names, strict=True)]
    for node in (*interface(model), nodes[0]):
        model.link(block, node)
    sections = list(map(Section.tube, table["D_m"], table["T_m"]))
    steel = Material(_E, _G, parameters.steel_density)
    for i, (a, b) in enumerate(pairwise(nodes)):
        beam = Beam(
            a,
            b,
            sections[i],
            steel,
            end_section=sections[i + 1],
            divisions=math.ceil((b.z - a.z) / _TOWER_CELL),
            theory="timoshenko",
            name=f"tower {i + 1}",
            group="tower",
        )
        model.add(beam)
    for node, mass in zip(nodes, table["point_mass_kg"], strict=True):
        if mass and parameters.tower_point_masses:
            model.add(PointMass(node, mass, group="tower"))
    return nodes[-1]


def _add_rotor(model: Model, parameters: Parameters, top: Node) -> None:
    hub = model.attach(top, (0, 0, parameters.hub_height - top.z), "hub")
    if parameters.rotor == "point":
        model.add(PointMass(hub, 350e3, name=ROTOR, group=ROTOR))
    elif parameters.rotor == "rigid":
        nacelle, rotor = (0, 0, 1.7415e6), (3.8677e7, 1.93385e7, 1.93385e7)
        model.add(PointMass(top, 240e3, offset=(1.9, 0, 1.75), inertia=nacelle, group=ROTOR))
        model.add(PointMass(hub, 110e3, offset=(-5.0, 0, 0), inertia=rotor, group=ROTOR))
