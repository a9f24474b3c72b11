"""Natural frequencies with closed-form answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import solvers
from elements import Beam, Cable, PointMass, Spring, UserMatrix
from fem import FemWarning, InstabilityError, Material, Model, NodalLoad, Section

STEEL = Material(E=210e9, G=80.77e9, density=7850)
MASSLESS = Material(E=210e9, G=80.77e9, density=0)
TUBE = Section.tube(1.0, 0.02)


def tube(divisions, material=STEEL, *, clamped=True, copies=1, **options):
    model = Model(**options)
    for x in range(copies):
        base, top = model.node(x, 0, 0), model.node(x, 0, 30)
        model.add(Beam(base, top, TUBE, material, divisions=divisions))
        if clamped:
            model.fix(base)
    return model, top


@pytest.mark.parametrize("gravity", [0, 1, 9.81])
def test_mass_on_a_spring_ignores_gravity(gravity):
    model = Model(gravity)
    node = model.node(0, 0, 0)
    model.add(PointMass(node, 1000))
    model.add(Spring(node, stiffness=(0, 0, 40e3)))
    assert solvers.eigen(model, 10).frequencies == approx([0, 0, 1.0066], abs=5e-5)


@pytest.mark.parametrize("divisions", [20, 100])
def test_repeated_modes_are_orthonormal_in_the_mass(divisions):
    model, top = tube(divisions)
    modes = solvers.eigen(model, 4)
    assert modes.frequencies == approx([1.1145, 1.1145, 6.9844, 6.9844], rel=2e-5)
    mass = solvers.matrices(model).mass
    assert_allclose(modes.vectors @ mass @ modes.vectors.T, np.eye(4), atol=1e-9)
    # A cantilever's first two modes carry 61.31 % and 18.83 % of its mass.
    assert (
        approx(np.array([[0.6131, 0.1883]] * 2), abs=1e-4)
        == modes.effective_mass_fraction.reshape(2, 2, 6).sum(1)[:, :2].T
    )
    assert np.linalg.norm(modes.displacement(top)[:, :2], axis=1) == approx(
        2 / np.sqrt(model.mass), rel=1e-4
    )


def test_no_copy_of_a_many_times_repeated_mode_is_missed():
    model, _ = tube(10, copies=12)
    assert solvers.eigen(model, 26).frequencies == approx([1.1145] * 24 + [6.9844] * 2, rel=1e-4)


@pytest.mark.parametrize("divisions", [20, 100])
def test_free_tube_has_six_zero_frequencies(divisions):
    modes = solvers.eigen(tube(divisions, clamped=False)[0], 8)
    assert modes.frequencies[:6].tolist() == [0.0] * 6
    assert modes.frequencies[6:] == approx([7.0918] * 2, rel=2e-5)
    assert_allclose(modes.effective_mass_fraction[:6], np.eye(6), atol=1e-6)


@pytest.mark.parametrize("divisions", [1, 100])
def test_massless_beam_with_a_tip_mass_has_three_modes(divisions):
    model, top = tube(divisions, MASSLESS)
    model.add(PointMass(top, 500))
    bending, axial = 3 * 210e9 * TUBE.Iy / 30**3, 210e9 * TUBE.area / 30
    assert solvers.eigen(model, 10).omega == approx(
        np.sqrt(np.array([bending, bending, axial]) / 500)
    )


@pytest.mark.parametrize(("lumped", "order"), [(False, 4), (True, 2)])
def test_order_of_convergence_of_a_beam(lumped, order):
    exact = 1.8751040687119611**2 * np.sqrt(210e9 * TUBE.Iy / (7850 * TUBE.area * 30**4))
    errors = [
        solvers.eigen(tube(n, lumped_mass=lumped)[0], 1).omega[0] / exact - 1 for n in (8, 16)
    ]
    assert np.log2(errors[0] / errors[1]) == approx(order, abs=0.05)


def test_lumped_mass_leaves_massless_rotations_in_a_large_model():
    modes = solvers.eigen(tube(200, lumped_mass=True)[0], 4)
    assert modes.frequencies == approx([1.1145, 1.1145, 6.9844, 6.9844], rel=1e-4)


def test_pinned_timoshenko_beam():
    model = Model()
    section = Section(0.1, 0.01, 0.02, 0.03, shear_area_y=0.05, shear_area_z=0.05)
    a, b = model.node(0, 0, 0), model.node(5, 0, 0)
    model.add(Beam(a, b, section, STEEL, theory="timoshenko", divisions=200))
    for node in (a, b):
        model.fix(node, "ux", "uy", "uz", "rx")
    k, shear = np.pi / 5, 80.77e9 * 0.05
    stiffness = [[shear * k**2, shear * k], [shear * k, 210e9 * 0.01 * k**2 + shear]]
    exact = np.linalg.eigvals(np.linalg.solve(np.diag([785, 78.5]), stiffness)).min()
    assert solvers.eigen(model, 1).omega[0] == approx(np.sqrt(exact), rel=1e-4)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_compression_softens_a_pinned_column_until_it_buckles(nonlinear):
    model = Model(gravity=0)
    a, b = model.node(0, 0, 0), model.node(30, 0, 0)
    rod = Section.rod(0.05)
    model.add(Beam(a, b, rod, STEEL, divisions=12))
    model.fix(a, "ux", "uy", "uz", "rx")
    model.fix(b, "uy", "uz")
    euler = np.pi**2 * 210e9 * rod.Iy / 30**2
    state = solvers.static(model, [NodalLoad(b, (-0.75 * euler, 0, 0))], nonlinear=nonlinear)
    assert solvers.eigen(model, 1, about=state).omega == approx(
        solvers.eigen(model, 1).omega / 2, rel=1e-4
    )
    with pytest.raises(InstabilityError, match="buckles"):
        solvers.static(model, [NodalLoad(b, (-1.01 * euler, 0, 0))], nonlinear=True)


def test_strut_with_a_cable_between_its_ends_turns_freely():
    model = Model(gravity=0)
    a, b = model.node(0, 0, 0), model.node(6, 0, 8)
    model.add(Beam(a, b, TUBE, STEEL, divisions=4))
    cable = model.add(Cable(a, b, Section(1e-4), STEEL, pretension=100e3))
    frequencies = solvers.eigen(model, 7).frequencies
    assert frequencies[:6].tolist() == [0.0] * 6
    assert frequencies[6] > 10
    model.fix(a)
    assert solvers.static(model).tension(cable) == approx([100e3], rel=2e-3)


def test_mass_on_a_rigid_link_is_a_pendulum():
    model = Model()
    pivot = model.node(0, 0, 0)
    model.add(PointMass(model.attach(pivot, (0, 0, -2)), 50))
    model.fix(pivot, "ux", "uy", "uz")
    state = solvers.static(model, nonlinear=True)
    assert solvers.eigen(model, 6, about=state).omega == approx([np.sqrt(9.81 / 2)] * 2)


@pytest.mark.parametrize("lumped", [False, True])
def test_taut_string_converges_at_second_order(lumped):
    def error(divisions):
        model = Model(gravity=0, lumped_mass=lumped)
        ends = model.node(0, 0, 0), model.node(30, 40, 0)
        model.add(Cable(*ends, Section(1e-3), STEEL, pretension=21e3, divisions=divisions))
        for node in ends:
            model.fix(node)
        exact = np.sqrt(21e3 / (7.85 / 1.0001)) / 100
        return solvers.eigen(model, 1).frequencies[0] / exact - 1

    assert np.log2(error(10) / error(20)) == approx(2, abs=0.02)


@pytest.mark.parametrize("added", [False, True])
def test_effective_inertia_is_about_where_the_centre_of_mass_is_now(added):
    model = Model(gravity=0)
    node = model.node(30, 0, 0)
    body = UserMatrix(node, mass=[1e3, 1e3, 1e3, 1e4, 2e4, 3e4])
    model.add(body if added else PointMass(node, 1e3, inertia=(1e4, 2e4, 3e4)))
    model.add(Spring(node, stiffness=[1e3, 2e3, 3e3, 1e5, 3e5, 9e5]))
    drifted = solvers.static(model, [NodalLoad(node, (1e4, 0, 0))], nonlinear=True)
    shares = solvers.eigen(model, 6, about=drifted).effective_mass_fraction
    assert shares == pytest.approx(np.eye(6), abs=1e-9)


def test_effective_inertia_of_a_turned_body_with_an_offset_mass():
    model = Model(gravity=0)
    node = model.node(0, 0, 0)
    model.add(PointMass(node, 1e3, offset=(5, 0, 0), inertia=(1e4, 1e4, 1e4)))
    model.add(Spring(node, stiffness=[1e3, 2e3, 3e3, 1e5, 3e5, 9e5]))
    turned = solvers.static(model, [NodalLoad(node, moment=(0, 0, 4e5))], nonlinear=True)
    with pytest.warns(FemWarning, match="damped_modes"):  # a moment about a fixed axis holds it
        total = solvers.eigen(model, 6, about=turned).effective_mass.sum(axis=0)
    assert total == pytest.approx([1e3, 1e3, 1e3, 1e4, 1e4, 1e4])
