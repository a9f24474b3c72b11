"""Seeded moorings, from slack to taut, with buoyant stretches, clumps and a current."""

from typing import NamedTuple

import numpy as np

from elements import Cable, PointBody, Pontoon
from fem import Cylinder, Hull, Lump, Material, Model, Node, Sea, Section
from fem.sea import Current, Morison

WATER, GRAVITY = 1025.0, 9.81


class Mooring(NamedTuple):
    """`top` is the node of the moored body, and `lines` has the cables of each from its anchor."""

    model: Model
    current: Current
    top: Node
    anchors: list[Node]
    lines: list[list[Cable]]


def random_mooring(seed: int) -> Mooring:
    """One to four lines of one to three cables, on a fixed point, a buoy or a round float."""
    rng = np.random.default_rng(seed)
    depth, size = 10 ** rng.uniform(1.4, 2.7), rng.uniform(0.03, 0.12)
    model, count = Model(sea=Sea(depth=depth)), rng.integers(1, 5)
    chain_weight = 2e4 * size**2 * GRAVITY  # N/m
    volume = max(rng.uniform(4, 12) * count * chain_weight * depth / (WATER * GRAVITY), 2.0)
    kind, radius, keel = seed % 3, 0.0, 0.0
    top = model.node(0, 0, -rng.uniform(0, 0.2) * depth if kind == 0 else 0, "top")
    if kind == 0:
        model.fix(top)
    elif kind == 1:
        area = 0.6 * volume ** (2 / 3)
        buoy = {"volume": volume, "drag_area": area, "added_mass_coefficient": 0.5}
        model.add(PointBody(top, 0.25 * WATER * volume, **buoy))
    else:
        radius = np.cbrt(volume / np.pi)
        mass, keel = 0.45 * WATER * 1.2 * volume, -0.6 * radius
        ballast = Lump(mass, (0, 0, 0.6 * keel), inertia=np.full(3, 0.35 * mass * radius**2))
        hull = Hull([Cylinder(2 * radius, -2 * keel, (0, 0, 0)), ballast])
        model.add(Pontoon(top, hull, hydro=Morison(axial_drag=0.3, axial_added_mass=0.6)))

    anchors, lines = [], []
    for bearing in 2 * np.pi * (rng.uniform() + (np.arange(count) + rng.uniform(0, 0.3)) / count):
        ray = np.array([np.cos(bearing), np.sin(bearing), 0.0])
        offset = 0.5 * radius * ray * (count > 1) + (0, 0, keel)
        fairlead = model.attach(top, offset) if radius else top
        span, height = depth * rng.uniform(0.8, 5), depth + fairlead.z
        anchors.append(model.node(*(fairlead.position + span * ray - (0, 0, height))))
        model.fix(anchors[-1])
        taut, slack = np.hypot(span, height), span + height
        length = taut + (slack - taut) * rng.uniform(-0.01, 1.3)
        lines.append(_line(model, rng, anchors[-1], fairlead, length, size))

    speed, heading = rng.uniform(0.1, 2.0), rng.uniform(0, 360)
    if rng.uniform() < 0.5:
        return Mooring(model, Current(speed, heading_deg=heading), top, anchors, lines)
    sheared = Current(speed * np.array([1, 0.7, 0.2]), [0, depth / 3, depth], heading_deg=heading)
    return Mooring(model, sheared, top, anchors, lines)


def _line(model, rng, anchor, fairlead, length, size):
    """Cables whose joints are drawn on the chord, with a clump or a buoy on some."""
    shares = rng.uniform(1, 3, rng.integers(1, 4))
    shares /= shares.sum()
    chord = fairlead.position - anchor.position
    joints = [model.node(*(anchor.position + s * chord)) for s in np.cumsum(shares)[:-1]]
    mass, cables = 2e4 * size**2, []
    kinds = {  # diameter, kg/m, EA
        "chain": (1.8 * size, mass, 8.5e10 * size**2),
        "wire": (size, 0.25 * mass, 4.5e10 * size**2),
        "rope": (2 * size, 1380 * np.pi * size**2, 5e9 * size**2),
        "buoyant": (4 * size, 700 * np.pi * 4 * size**2, 2e10 * size**2),
    }
    for a, b, share in zip([anchor, *joints], [*joints, fairlead], shares, strict=True):
        diameter, density, rigidity = kinds[rng.choice(list(kinds), p=[0.5, 0.15, 0.2, 0.15])]
        section = Section.rod(diameter)
        material = Material(rigidity / section.area, 1e9, density / section.area)
        options = {
            "length": share * length,
            "divisions": int(rng.integers(10, 31)),
            "hydro": Morison(drag=rng.uniform(1, 2.4), axial_drag=rng.choice([0, 0.02, 0.3])),
            "damping": 2e-3 * rigidity,
        }
        cables.append(model.add(Cable(a, b, section, material, **options)))
    for joint in joints:
        weight, choice = rng.uniform(0.03, 0.2) * mass * length, rng.uniform()
        if choice < 0.3:
            model.add(PointBody(joint, weight, volume=weight / 7850))
        elif choice < 0.55:
            volume = weight / WATER
            model.add(PointBody(joint, 0.2 * weight, volume=volume, drag_area=volume ** (2 / 3)))
    return cables
