"""Condensed matrices against those of a single beam, which are exact."""

import numpy as np
import pytest

import solvers
from elements import Beam, Cable, PointMass
from fem import DistributedLoad, Material, MechanismError, Model, ModelError, Section

STEEL = Material(210e9, 81e9, 7850)
TUBE = Section.tube(1.0, 0.02)
EI, LINE_MASS = STEEL.E * TUBE.Iy, STEEL.density * TUBE.area
SWAY = np.ix_([0, 4], [0, 4])


def column(model, x=0.0, **options):
    base, top = model.node(x, 0, 0), model.node(x, 0, 10)
    model.fix(base)
    return top, model.add(Beam(base, top, TUBE, STEEL, divisions=7, **options))


def test_cantilever_stiffness_mass_and_load():
    model = Model()
    top, beam = column(model)
    seen = solvers.condense(model, top, loads=[DistributedLoad(beam, (1e3, 0, 0))])
    assert seen.stiffness[SWAY] == pytest.approx(EI / 1e3 * np.array([[12, -60], [-60, 400]]))
    assert seen.mass[SWAY] == pytest.approx(LINE_MASS / 42 * np.array([[156, -220], [-220, 400]]))
    assert seen.load == pytest.approx([5e3, 0, -5 * 9.81 * LINE_MASS, 0, -1e5 / 12, 0], abs=1e-5)
    assert seen.shapes[:, top.number] == pytest.approx(np.eye(6), abs=1e-10)
    assert seen.table()["ux"][0] == seen.stiffness[0, 0]
    assert seen.table("mass")["ux [m/s²]"][0] == pytest.approx(156 / 42 * LINE_MASS)
    assert seen.table("load")["Load"][0] == pytest.approx(5e3)


def test_two_hinged_columns_seen_from_a_point_above():
    model = Model()
    tops = [column(model, x, release_b=("ry", "rz"))[0] for x in (-3, 3)]
    stiffness = solvers.condense(model, tops, point=(0, 0, 12)).stiffness
    sway, axial = 2 * 3 * EI / 1e3, 2 * STEEL.E * TUBE.area / 10
    expected = [[sway, -2 * sway], [-2 * sway, 4 * sway + 9 * axial]]
    assert stiffness[SWAY] == pytest.approx(np.array(expected))


def test_interface_nodes_that_are_linked_already():
    model = Model()
    top, _ = column(model)
    arm = model.attach(top, (2, 1, 0))
    both = solvers.condense(model, [top, arm], point=top.position).stiffness
    assert both == pytest.approx(solvers.condense(model, top).stiffness, abs=1e-3)


def test_a_free_body_gives_its_rigid_mass():
    model = Model(gravity=0)
    a, b = model.node(0, 0, 0), model.node(0, 0, 10)
    model.add(Beam(a, b, TUBE, STEEL, divisions=3))
    seen = solvers.condense(model, a)
    assert np.abs(seen.stiffness).max() < 1e-10 * EI
    assert seen.mass[SWAY] == pytest.approx(LINE_MASS * np.array([[10, 50], [50, 1000 / 3]]))


def test_prestress_counts_in_a_hanging_mass():
    model = Model()
    hook, bob = model.node(0, 0, 0), model.node(0, 0, -5)
    model.fix(hook)
    model.add(Cable(hook, bob, Section.rod(0.05), Material(210e9, 81e9, 0), divisions=1))
    model.add(PointMass(bob, 100))
    assert solvers.condense(model, bob).stiffness[0, 0] == pytest.approx(981 / 5, rel=1e-5)


def test_what_cannot_be_condensed_is_named():
    model = Model()
    top, beam = column(model)
    with pytest.raises(ModelError, match="is supported"):
        solvers.condense(model, beam.a)
    with pytest.raises(ModelError, match="no element reaches"):
        solvers.condense(model, model.node(5, 5, 5))
    model.add(Beam(top, model.node(4, 0, 10, "flap"), TUBE, STEEL, release_a=("ry",)))
    with pytest.raises(MechanismError, match="flap"):
        solvers.condense(model, top)
