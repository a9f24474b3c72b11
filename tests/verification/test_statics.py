"""Static cases with closed-form answers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import solvers
from elements import Bar, Beam, Cable, PointMass, Spring
from fem import (
    Combination,
    DistributedLoad,
    FemWarning,
    Material,
    MechanismError,
    Model,
    NodalLoad,
    Sea,
    Section,
    SupportMotion,
)

STEEL = Material(E=210e9, G=80.77e9, density=7850)
LIGHT = Material(E=200e9, G=80e9, density=0)
TUBE = Section.tube(1.0, 0.02)
PLANK = Section(0.02, 8e-4, 2e-4, 1e-4)


def cantilever(tip, section=PLANK, material=LIGHT, **options):
    model = Model()
    base, top = model.node(0, 0, 0), model.node(*tip)
    beam = model.add(Beam(base, top, section, material, **options))
    model.fix(base)
    return model, base, top, beam


@pytest.mark.parametrize("tilt", [(0, 0), (1e-9, 0), (0, 1e-9), (-1e-9, -1e-9)])
@pytest.mark.parametrize(("roll", "sway"), [(0, (2.083, 8.333)), (np.pi / 2, (8.333, 2.083))])
def test_axes_of_an_upright_member_survive_a_tiny_tilt(tilt, roll, sway):
    model, base, top, _ = cantilever((*tilt, 10), roll=roll)
    state = solvers.static(model, [NodalLoad(top, (1e3, 1e3, 0))])
    assert state.displacement(top)[:2] * 1e3 == approx(sway, abs=5e-4)
    assert state.reaction(base)[3:5] == approx([10e3, -10e3])


@pytest.mark.parametrize("divisions", [1, 3])
@pytest.mark.parametrize(
    ("release", "forces", "moments"),
    [(("ry",), (37.5e3, 22.5e3), (45e3, 0)), ((), (30e3, 30e3), (30e3, 30e3))],
)
def test_clamped_beam_with_and_without_a_release(release, forces, moments, divisions):
    model, a, b, beam = cantilever((6, 0, 0), release_b=release, divisions=divisions)
    model.fix(b)
    state = solvers.static(model, [DistributedLoad(beam, (0, 0, -10e3))])
    assert state.reaction([a, b])[:, 2] == approx(forces)
    assert np.abs(state.reaction([a, b])[:, 4]) == approx(moments, abs=1e-6)
    assert state.end_forces(beam)[:, 4] == approx(moments, abs=1e-6)
    x = np.linspace(0, 6, 11)
    assert_allclose(
        state.member_forces(beam)[:, 4], moments[0] - forces[0] * x + 5e3 * x**2, atol=1e-6
    )


def test_hinge_between_a_pin_and_a_roller_is_a_mechanism_even_unloaded():
    model = Model(gravity=0)
    a, hinge, b = model.node(0, 0, 0), model.node(3, 0, 0, "hinge"), model.node(6, 0, 0)
    model.add(Beam(a, hinge, PLANK, LIGHT, release_b=["ry"]))
    model.add(Beam(hinge, b, PLANK, LIGHT))
    model.fix(a, "ux", "uy", "uz", "rx")
    model.fix(b, "uy", "uz")
    with pytest.raises(MechanismError, match=r"uz of node 'hinge'.*add a support"):
        solvers.static(model)


def test_beam_free_to_spin_is_a_mechanism_that_only_a_nonlinear_analysis_holds():
    model = Model()
    a, b = model.node(0, 0, 0), model.node(6, 0, 0)
    model.add(Beam(a, b, TUBE, STEEL, divisions=4))
    for node in (a, b):
        model.fix(node, "ux", "uy", "uz")
    with pytest.raises(MechanismError, match="rx of node"):
        solvers.static(model)
    with pytest.warns(FemWarning, match="neutral.*rx of node"):
        state = solvers.static(model, nonlinear=True)
    assert state.displacement()[:, 3] == approx(0, abs=1e-9)
    assert state.reaction(a)[2] == approx(9.81 * model.mass / 2)


def test_self_weight_is_in_the_end_forces():
    model, _, _, beam = cantilever((30, 0, 0), TUBE, STEEL)
    state = solvers.static(model)
    root, tip = state.end_forces(beam)
    assert root[[2, 4]] == approx([-142.25e3, 2133.8e3], rel=5e-5)
    assert_allclose(tip, 0, atol=1e-6)
    assert state.stress(beam, [0])[0] == approx(np.array([-1, 1]) * 2133.8e3 / TUBE.Wy, rel=5e-5)


def test_offset_mass_gives_its_moment_and_inertia():
    model, base, top, _ = cantilever((0, 0, 5))
    model.add(PointMass(top, 2000, offset=(1.5, 0, 0)))
    assert solvers.static(model).reaction(base)[[2, 4]] == approx([19.62e3, -29.43e3])
    assert solvers.matrices(model).mass.diagonal() == approx([2000] * 3 + [0, 4500, 4500])
    assert (model.mass, *model.centre_of_mass) == approx((2000, 1.5, 0, 5))


def test_rigid_arm_on_a_beam_with_shear():
    section = Section(0.01, 5e-5, 5e-5, 1e-4, shear_area_y=1.25e-3, shear_area_z=1.25e-3)
    model, _, top, _ = cantilever((2, 0, 0), section, theory="timoshenko")
    end = model.attach(top, (1, 0, 0))
    state = solvers.static(model, [NodalLoad(end, (0, 10e3, 0))])
    assert state.displacement(end)[1] == approx(8.867e-3, abs=5e-7)


@pytest.mark.parametrize("upwards", [True, False])
def test_vertical_line_in_water(upwards):
    model = Model(sea=Sea())
    ends = [model.node(0, 0, -110), model.node(0, 0, -10)]
    section = Section.rod(0.1)
    material = Material(100e6 / section.area, 1e9, 1025 + 100 / 9.81 / section.area)
    line = model.add(
        Cable(*ends[:: 1 if upwards else -1], section, material, length=99.9, divisions=4)
    )
    model.fix(ends[0])
    model.fix(ends[1], "uy", "uz")
    state = solvers.static(model, [NodalLoad(ends[1], (1.0, 0, 0))])
    assert state.end_forces(line)[:: 1 if upwards else -1, 0] == approx(
        [95.105e3, 105.095e3], rel=1e-5
    )
    assert 1 / state.displacement(ends[1])[0] == approx(1.0e3, rel=2e-3)


def test_triangular_load_on_a_timoshenko_cantilever():
    section = Section(0.01, 5e-5, 5e-5, 1e-4, shear_area_y=1e-3, shear_area_z=1e-3)
    model, _, top, beam = cantilever((0, 2, 0), section, theory="timoshenko")
    load = DistributedLoad(beam, (0, 6e3, 0), end_force=(0, 0, 0), axes="member")
    state = solvers.static(model, [load])
    assert -state.displacement(top)[0] == approx(6e3 * 2**4 / (30 * 1e7) + 6e3 * 2**2 / (6 * 8e7))
    rest = np.linspace(2, 0, 11)
    assert_allclose(
        state.member_forces(beam)[:, [1, 5]].T, [1.5e3 * rest**2, 500 * rest**3], atol=1e-8
    )


@pytest.mark.parametrize("nonlinear", [False, True])
def test_settling_support_as_part_of_the_model_or_as_a_load(nonlinear):
    model, a, b, _ = cantilever((6, 0, 0), divisions=2)
    model.fix(b, "uz", displacement=(0, 0, -1e-3, 0, 0, 0))
    cases = {"once": [], "twice": [SupportMotion(b, (0, 0, -1e-3, 0, 0, 0))]}
    states = solvers.static(model, cases, nonlinear=nonlinear)
    force = 3 * 200e9 * 8e-4 * 1e-3 / 6**3
    assert [state.reaction(a)[2] for state in states.values()] == approx([force, 2 * force])
    assert states["twice"].displacement(b)[2] == approx(-2e-3)


def test_combination_factors_loads_and_weight():
    model, base, top, beam = cantilever((30, 0, 0), TUBE, STEEL)
    live = [NodalLoad(top, (0, 0, -1e3))]
    state = solvers.static(model, Combination((1.5, live), weight_factor=1.35))
    weight = 7850 * TUBE.area * 30 * 9.81
    assert state.reaction(base)[2] == approx(1.35 * weight + 1.5e3)
    assert state.end_forces(beam)[1, 2] == approx(-1.5e3)


def test_tapered_rod_converges_on_the_closed_form_at_second_order():
    def error(divisions):
        taper = {"end_section": Section.rod(0.1), "divisions": divisions}
        model, _, top, _ = cantilever((5, 0, 0), Section.rod(0.2), **taper)
        stretch = solvers.static(model, [NodalLoad(top, (1e6, 0, 0))]).displacement(top)[0]
        return abs(stretch / (4e6 * 5 / (np.pi * 200e9 * 0.2 * 0.1)) - 1)

    assert error(8) / error(16) == approx(4, rel=0.02)


def test_skew_roller_pushes_along_its_normal():
    model = Model(gravity=0)
    a, b, ground = model.node(0, 0, 0), model.node(4, 0, 0), model.node(4, 0, 0)
    beam = model.add(Beam(a, b, PLANK, LIGHT))
    model.fix(a, "ux", "uy", "uz", "rx", "rz")
    model.fix(ground)
    model.joint(ground, b, "uz", axes=[(1, 0, 1), (0, 1, 0), (-1, 0, 1)])
    state = solvers.static(model, [DistributedLoad(beam, (0, 0, -500))])
    assert_allclose(state.reaction(ground), [-1e3, 0, 1e3, 0, 0, 0], atol=1e-8)


def test_pin_jointed_beams_in_a_skew_plane_act_as_a_truss():
    model = Model(gravity=0)
    a, b, apex = model.node(-3, -4, 0), model.node(3, 4, 0), model.node(0, 0, 12)
    legs = [model.add(Beam(n, apex, TUBE, LIGHT, release_b=["ry", "rz"])) for n in (a, b)]
    for node in (a, b):
        model.fix(node)
    state = solvers.static(model, [NodalLoad(apex, (0, 0, -24e3))])
    assert state.tension(legs[0]) == approx([-13e3], rel=2e-3)
    assert_allclose(state.end_forces(legs)[:, 1, 3:], 0, atol=1e-6)


def test_shallow_two_bar_truss_follows_its_exact_geometry():
    model = Model(gravity=0)
    a, b, apex = model.node(-2, 0, 0), model.node(2, 0, 0), model.node(0, 0, 0.5)
    bars = [model.add(Bar(n, apex, Section(1e-4), LIGHT)) for n in (a, b)]
    for node in (a, b):
        model.fix(node)
    model.fix(apex, "uy")
    force = 2e7 * (np.hypot(2, 0.4) / np.hypot(2, 0.5) - 1)
    state = solvers.static(model, [NodalLoad(apex, (0, 0, 2 * force * 0.4 / np.hypot(2, 0.4)))])
    assert state.displacement(apex)[2] == approx(-0.1)
    assert state.tension(bars[0]) == approx([force])


def test_weight_on_a_rigid_arm_swings_through_a_large_angle():
    model = Model()
    pivot = model.node(0, 0, 0)
    end = model.attach(pivot, (0, 0, -2))
    model.add(PointMass(end, 100))
    model.add(Spring(pivot, stiffness=(0, 0, 0, 1e3, 1e3, 1e3)))
    model.fix(pivot, "ux", "uy", "uz")
    angle = 1.2
    push = (981 * 2 * np.sin(angle) + 1e3 * angle) / (2 * np.cos(angle))
    state = solvers.static(model, [NodalLoad(end, (push, 0, 0))], nonlinear=True)
    assert_allclose(
        state.displacement(end),
        [2 * np.sin(angle), 0, 2 - 2 * np.cos(angle), 0, -angle, 0],
        atol=1e-8,
    )


def test_tip_load_bends_a_cantilever_as_the_elastica():
    # Elliptic integrals give u/L = 0.55500 and w/L = 0.81061 at PL²/EI = 10.
    model, _, top, _ = cantilever((10, 0, 0), Section(1.0, 1e-6, 1e-6, 2e-6), divisions=16)
    state = solvers.static(model, [NodalLoad(top, (0, 0, -10 * 2e5 / 100))], nonlinear=True)
    assert state.displacement(top)[[0, 2]] == approx([-5.5500, -8.1061], rel=1e-4)
