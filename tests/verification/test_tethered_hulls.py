"""A hull of beams floats although its tendons or its riser are beams that reach the seabed."""

import math

import numpy as np
import pytest

import solvers
from elements import Beam, Cable, PointMass, Pontoon
from fem import Cylinder, Hull, Material, Model, Sea, Section
from fem.sea import Morison, TabulatedSpectrum

RHO, G, WIDTH, DRAUGHT, DEPTH = 1025.0, 9.81, 4.0, 20.0, 200.0
STEEL, COLUMN, TENDON = Material(210e9, 81e9, 7850), Section.tube(WIDTH, 0.02), Section.rod(0.1)


def tethered(model, keel, pieces=1, section=TENDON):
    nodes = [model.node(0, 0, z) for z in np.linspace(-DEPTH, -DRAUGHT, pieces + 1)[:-1]]
    for a, b in zip(nodes, [*nodes[1:], keel], strict=True):
        model.add(Beam(a, b, section, STEEL, hydro=Morison.none(), weightless=True))
    model.fix(nodes[0])
    return model


def column():
    model = Model(sea=Sea(DEPTH))
    keel, top = model.node(0, 0, -DRAUGHT), model.node(0, 0, 10)
    model.add(Beam(keel, top, COLUMN, STEEL, divisions=3))
    return model, keel, top


def on_a_cable(model, keel):
    anchor = model.node(0, 0, -DEPTH)
    model.add(Cable(anchor, keel, TENDON, STEEL, pretension=1.8e6, hydro=Morison.none()))
    model.fix(anchor)
    return model


def with_a_deck(model, top):
    shore = model.node(0, 100, 10)
    model.add(Beam(top, shore, Section.tube(2, 0.01), STEEL, hydro=Morison.none(), weightless=True))
    model.fix(shore, "uz")
    return model


@pytest.mark.parametrize(("pieces", "deck"), [(1, False), (60, False), (1, True), (None, True)])
def test_a_column_on_a_tendon_takes_the_viscous_drift(pieces, deck):
    """With u = ωη the drag of the splash zone is c ω² |η|³, whose mean is √(8/π) c ω² σ³."""
    omega, std, band = 0.5, 0.1, np.linspace(0.9, 1.1, 41)
    sea = TabulatedSpectrum(omega * band, std**2 / omega * 100 * (0.1 - abs(band - 1)).clip(0))
    model, keel, top = column()
    for node in keel, top:
        model.fix(node, "ux", "uy", "rz")
    model = tethered(model, keel, pieces) if pieces else on_a_cable(model, keel)
    mean = solvers.spectral(with_a_deck(model, top) if deck else model, sea).mean()
    drift = math.sqrt(8 / math.pi) * RHO / 2 * WIDTH * omega**2 * std**3
    assert -mean.total_reaction()[0] == pytest.approx(drift, rel=0.02)


def test_a_column_on_a_tendon_sways_on_its_pretension():
    """With a hull that cannot tilt, the stiffness is T/L, and the mass includes the added one."""
    model, keel, _ = column()
    model.fix(keel, "rx", "ry", "rz")
    tethered(model, keel, pieces=20, section=Section(0.01, Iy=1e-9, Iz=1e-9, J=1e-9))
    mass, water = 7850 * COLUMN.area * 30, RHO * math.pi * WIDTH**2 / 4 * DRAUGHT
    length = DEPTH - DRAUGHT
    omega = math.sqrt((water - mass) * G / length / (mass + water + 78.5 * length / 3))
    assert solvers.eigen(model, 1).periods[0] == pytest.approx(math.tau / omega, rel=0.02)


def test_a_hull_with_a_riser_floats_and_so_does_a_pontoon_on_a_tendon():
    model, keel, _ = column()
    foot = model.node(150, 0, -DEPTH)
    model.add(Beam(foot, keel, TENDON, STEEL, length=260, divisions=10))
    model.fix(foot)
    assert not model.mesh().standing.any()

    model = Model(sea=Sea(DEPTH))
    node = model.node(0, 0, 0)
    model.add(Pontoon(node, Hull([Cylinder(WIDTH, 2 * DRAUGHT, mass=1e5)])))
    assert not tethered(model, model.attach(node, (0, 0, -DRAUGHT))).mesh().standing.any()


def test_a_pile_stands_however_slender_it_is_and_so_does_a_column_on_a_stout_one():
    model = Model(sea=Sea(DEPTH))
    joint, top = model.node(0, 0, -DRAUGHT), model.node(0, 0, 10)
    model.add(Beam(joint, top, Section.rod(0.2), STEEL))
    model.add(PointMass(top, 100))
    assert tethered(model, joint).mesh().standing.all()

    model, keel, _ = column()
    assert tethered(model, keel, section=Section.tube(3, 0.05)).mesh().standing.all()


def test_a_caisson_stands_without_lines_and_so_does_one_with_a_cable_on_a_jacket():
    model, keel, top = column()
    assert with_a_deck(model, top).mesh().standing.all()

    model.add(Beam(model.node(30, 0, -DEPTH), head := model.node(30, 0, 10), COLUMN, STEEL))
    model.add(Beam(head, top, COLUMN, STEEL))
    assert on_a_cable(model, keel).mesh().standing[[keel.number, top.number]].all()
