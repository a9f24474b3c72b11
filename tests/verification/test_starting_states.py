"""A run stays at rest under the loads of its start, whichever theory that was solved in."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solvers
from elements import Beam, Cable, Pontoon
from fem import Box, FemWarning, Hull, Material, Model, NodalLoad, Sea, Section, Temperature

STEEL = Material(E=210e9, G=81e9, density=7850, expansion=1.2e-5)
TUBE = Section.tube(0.6, 0.02)
BOTH = pytest.mark.parametrize("nonlinear", [False, True])


def mast():
    model = Model(gravity=0)
    root, top = model.node(0, 0, 0), model.node(0, 0, 30)
    model.fix(root)
    return model, root, top, model.add(Beam(root, top, TUBE, STEEL, divisions=5))


def run_from(model, loads, start, **options):
    return solvers.newmark(model, loads, dt=0.02, duration=0.1, start=start, **options)


@BOTH
@pytest.mark.parametrize("rise", [0, 30])
def test_a_bent_mast_has_no_axial_force_and_stays_still(nonlinear, rise):
    model, root, top, beam = mast()
    loads = [NodalLoad(top, (2e4, 0, 0)), Temperature(beam, rise)]
    start = solvers.static(model, loads, nonlinear=not nonlinear)
    run = run_from(model, loads, start, nonlinear=nonlinear)
    assert_allclose(run.reaction(root)[:, 2], 0, atol=1)
    assert_allclose(run.acceleration(top), 0, atol=1e-3)
    assert_allclose(run.displacement(top)[:, 0], 2e4 * 30**3 / (3 * STEEL.E * TUBE.Iy), rtol=1e-3)


@pytest.mark.parametrize("solved", [{}, {"nonlinear": False}])
@pytest.mark.parametrize("theory", ["nonlinear", "linear", "about a state"])
def test_a_moored_girder_under_a_side_load_does_not_accelerate(solved, theory):
    model = Model(sea=Sea(depth=100))
    shore, afloat, anchor = model.node(0, 0, 0), model.node(80, 60, 0), model.node(260, -180, -100)
    model.add(Pontoon(afloat, Hull([Box((12, 30, 6), mass=8e5)])))
    model.add(Beam(shore, afloat, Section(0.5, 0.8, 6, 1.5, diameter=0.1), STEEL, divisions=3))
    model.add(Cable(anchor, afloat, Section.rod(0.05), STEEL, length=316, divisions=4))
    model.fix(shore)
    model.fix(anchor)
    push = NodalLoad(afloat, (-1.2e5, 1.6e5, 0))
    start, loads, options = solvers.static(model, push, **solved), [push], {}
    if theory == "about a state":
        first, rest = (NodalLoad(afloat, share * np.array(push.force)) for share in (0.51, 0.49))
        loads, options["about"] = [rest], solvers.static(model, first)
    else:
        options["nonlinear"] = theory == "nonlinear"
    assert np.abs(run_from(model, loads, start, **options).acceleration()).max() < 1e-3


def test_a_start_that_linear_theory_misplaces_gives_a_warning():
    model, _, top, _ = mast()
    loads = [NodalLoad(top, (2e4, 0, -3e5))]  # a third of Euler's load
    with pytest.warns(FemWarning, match="elsewhere in the theory of this run"):
        run_from(model, loads, solvers.static(model, loads, nonlinear=True))


def test_a_barge_adrift_starts_heeled_and_in_its_place():
    model = Model(sea=Sea())
    deck = model.node(0, 0, 0)
    model.add(Pontoon(deck, Hull([Box((30, 12, 6), mass=1107e3)])))
    heel = NodalLoad(deck, moment=(1e6, 0, 0))
    with pytest.warns(FemWarning, match="neutral"):
        start = solvers.static(model, heel)
    first = run_from(model, heel, start, nonlinear=False).displacement(deck)[0]
    stiffness = 1107e3 * 9.81 * (12**2 / (12 * 3) - 1.5)
    assert_allclose(first, (0, 0, 0, 1e6 / stiffness, 0, 0), atol=1e-4)


def test_a_start_that_cannot_be_carried_over_gives_a_warning():
    model, _, top, _ = mast()
    push = NodalLoad(top, (2e4, 0, 0))
    with pytest.warns(FemWarning, match="already"):
        twice = solvers.static(model, push, about=solvers.static(model, push))
    with pytest.warns(FemWarning, match="false axial forces"):
        run_from(model, [push, push], twice, nonlinear=True)
