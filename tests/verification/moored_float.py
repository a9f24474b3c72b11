"""A cylinder on three chains, for tests of time histories."""

import numpy as np

from elements import Cable, Pontoon
from fem import Cylinder, Hull, Lump, Material, Model, Sea, Section
from fem.sea import Morison

DEPTH, RADIUS, DRAUGHT = 80.0, 6.0, 9.0


def moored_float(reach=90.0, length=112.0):
    """The model, the body's node and the lines. By default they hang clear of the seabed."""
    model = Model(sea=Sea(depth=DEPTH))
    body, mass = model.node(0, 0, 0), 1025 * np.pi * RADIUS**2 * DRAUGHT - 5e4
    ballast = Lump(mass, (0, 0, -0.7 * DRAUGHT), inertia=np.full(3, 0.6 * mass * RADIUS**2))
    hull = Hull([Cylinder(2 * RADIUS, 2 * DRAUGHT, (0, 0, 0)), ballast])
    model.add(Pontoon(body, hull, hydro=Morison(axial_drag=0.3, axial_added_mass=0.6)))
    section, lines = Section.rod(0.12), []
    chain = Material(E=4e8 / section.area, G=1e10, density=90 / section.area)
    for angle in np.radians([180, 60, -60]):
        out = np.array([np.cos(angle), np.sin(angle), 0])
        anchor = model.node(*(reach * out + (0, 0, -DEPTH)))
        model.fix(anchor)
        fairlead = model.attach(body, RADIUS * out + (0, 0, -7))
        line = Cable(anchor, fairlead, section, chain, length=length, divisions=10, damping=1e6)
        lines.append(model.add(line))
    return model, body, lines
