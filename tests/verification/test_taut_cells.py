"""Moments between the nodes of beams whose divisions are longer than √(EI/T)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solvers
from elements import Beam
from fem import DistributedLoad, FemWarning, Material, Model, NodalLoad, Sea, Section, SupportMotion

WEIGHT = 900.0  # N/m


def hose(divisions, rigidity, end=(237, 0, 138), length=450):
    model = Model()
    a, b = model.node(0, 0, 0), model.node(*end)
    section = Section(0.05, Iy=rigidity / 1e10, Iz=rigidity / 1e10, J=2e-4)
    material = Material(1e10, 4e9, WEIGHT / 9.81 / 0.05)
    beam = model.add(Beam(a, b, section, material, length=length, divisions=divisions))
    model.fix(a, "ux", "uy", "uz", "rx")
    model.fix(b, "ux", "uy", "uz")
    return model, beam


def catenary(state, beam, stations):
    """The curvature wH/T² of a line without stiffness."""
    pull, _, lift = -state.reaction(beam.a)[:3]
    return WEIGHT * pull / (pull**2 + (lift + WEIGHT * beam.length * stations) ** 2)


@pytest.mark.parametrize(("divisions", "rigidity"), [(40, 1e5), (100, 5e3)])
def test_a_jumper_has_the_curvature_of_its_catenary(divisions, rigidity):
    model, beam = hose(divisions, rigidity)
    state, stations = solvers.static(model), np.linspace(0.05, 0.95, 721)
    exact = catenary(state, beam, stations)
    assert_allclose(-state.curvature(beam, stations)[:, 0], exact, atol=0.03 * exact.max())


def test_a_small_offset_changes_it_as_it_changes_the_catenary():
    model, beam = hose(90, 1e5)
    offset, stations = [SupportMotion(beam.b, (0.5, 0, 0.3, 0, 0, 0))], np.linspace(0.1, 0.9, 481)
    state = solvers.static(model)
    exact = catenary(solvers.static(model, offset), beam, stations)
    exact -= catenary(state, beam, stations)
    total = solvers.static(model, offset, about=state).curvature(beam, stations)
    slow = solvers.steady_state(model, offset, [1e-5], about=state).curvature(beam, stations)[0]
    for change in (total - state.curvature(beam, stations), slow.real):
        assert_allclose(-change[:, 0], exact, atol=0.03 * np.abs(exact).max())


def tie(x, *held, divisions=1):
    """A beam of 10 m with L √(T/EI) = x, and the pull that gives it that."""
    model = Model(gravity=0)
    a, b = model.node(0, 0, 0), model.node(10, 0, 0)
    section, steel = Section(1.0, Iy=1e-6, Iz=4e-6, J=1e-6), Material(2e11, 8e10, 7850)
    beam = model.add(Beam(a, b, section, steel, divisions=divisions))
    model.fix(a, "ux", "uy", "uz", "rx", *held)
    model.fix(b, "uy", "uz")
    return model, beam, NodalLoad(b, force=(2e3 * x**2, 0, 0))


@pytest.mark.parametrize("x", [4, 10, 300])
def test_one_division_of_a_tie_has_the_exact_moment_in_both_planes(x):
    """M = (q/k²)(1 − sech(kL/2)) in the middle, for k² = T/EI."""
    model, beam, pull = tie(x)
    loads = [pull, DistributedLoad(beam, (0, 1, -1))]
    found = solvers.static(model, loads, nonlinear=True).member_forces(beam, [0.5])[0, 4:]
    both = np.array([x, x / 2])
    assert_allclose(found, -100 / both**2 * (1 - 1 / np.cosh(both / 2)), rtol=1e-3)


def test_a_moment_at_a_node_that_long_divisions_overstate_gives_a_warning():
    model, beam = hose(20, 5e3)
    with pytest.warns(FemWarning, match="divisions of 22.5 m overstate the moment"):
        solvers.static(model).curvature(beam)
    model, beam, pull = tie(40, "ry", divisions=4)
    state = solvers.static(model, [pull, DistributedLoad(beam, (0, 0, -1))], nonlinear=True)
    with pytest.warns(FemWarning, match="bends within 0.25 m of a node"):
        state.member_forces(beam)


def test_the_default_divisions_give_an_umbilical_its_bending_radius_at_the_touchdown_point():
    """R = H/w, since √(EI/H) is 0.6 m of 230. The divisions of a cable gave as little as 60 m."""
    model = Model(sea=Sea(1100))
    anchor, top = model.node(0, 0, -1100), model.node(560, 420, -10)
    section = Section(np.pi * 0.15**2 / 4, Iy=7e-7, Iz=7e-7, J=5e-6, diameter=0.15)
    material = Material(2.8e10, 1e10, 45 / section.area)
    umbilical = model.add(Beam(anchor, top, section, material, length=1440))
    model.fix(anchor)
    model.fix(top, "ux", "uy", "uz")
    weight, state = (45 - 1025 * section.area) * 9.81, None
    for offset in (0, 2, 4, 30):
        moved = SupportMotion(top, (0.8 * offset, 0.6 * offset, 0, 0, 0, 0))
        state = solvers.static(model, [moved], start=state)
        radius = 1 / np.linalg.norm(state.curvature(umbilical), axis=1).max()
        assert_allclose(radius, np.hypot(*state.reaction(top)[:2]) / weight, rtol=0.01)
