"""The static iteration on models that defeat plain Newton steps."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import brentq
from scipy.special import ellipk

import solvers
from elements import Beam, Cable, Dashpot, PointMass, Pontoon, Spring
from fem import (
    Action,
    ConvergenceError,
    Cylinder,
    FemWarning,
    Hull,
    InstabilityError,
    Load,
    Lump,
    Material,
    MechanismError,
    Model,
    ModelError,
    NodalLoad,
    Sea,
    Section,
)
from fem.assembly.action import unit_pattern

WIRE, LIGHT = Section(1e-4), Material(200e9, 80e9, 0)


@pytest.mark.parametrize("spare", [1.0, 1.1])
@pytest.mark.parametrize("density", [0, 7850])
def test_flat_net_without_tension_finds_the_balance_of_every_knot(spare, density):
    model, rng = Model(), np.random.default_rng(1)
    knots = np.empty((7, 7), dtype=object)
    for i, j in np.ndindex(7, 7):
        knots[i, j] = model.node(4 * i, 4 * j, 0)
        if {i, j} & {0, 6}:
            model.fix(knots[i, j])
    material = Material(200e9, 80e9, density)
    ropes = [
        model.add(Cable(a, b, WIRE, material, length=4 * spare, divisions=1))
        for row in (*knots[1:-1], *knots.T[1:-1])
        for a, b in pairwise(row)
    ]
    inside = list(knots[1:-1, 1:-1].ravel())
    loads = [NodalLoad(knot, rng.normal((0, 0, -300), 200)) for knot in inside]
    state = solvers.static(model, loads)

    places = np.array([node.position for node in model.nodes]) + state.displacement()[:, :3]
    unbalanced = np.zeros_like(places)
    for rope in ropes:
        chord = places[rope.b.number] - places[rope.a.number]
        length = np.linalg.norm(chord)
        pull = 2e7 * max(length / rope.length - 1, 0) * chord / length
        unbalanced[[rope.a.number, rope.b.number]] += pull, -pull
        unbalanced[[rope.a.number, rope.b.number], 2] -= 9.81 * density * 1e-4 * rope.length / 2
    forces = [load.force for load in loads]
    assert_allclose(-unbalanced[[knot.number for knot in inside]], forces, atol=1e-3)


def test_weight_on_a_slack_rope_falls_from_above_its_hook():
    model = Model()
    hook, end = model.node(0, 0, 0), model.node(0.3, 0.1, 4)
    rope = model.add(Cable(hook, end, WIRE, LIGHT, length=10, divisions=8))
    model.add(PointMass(end, 50))
    model.fix(hook)
    state = solvers.static(model)
    assert state.displacement(end)[:3] == approx([-0.3, -0.1, -14 - 10 * 490.5 / 2e7])
    assert state.tension(rope) == approx(490.5)


def test_of_two_opposed_ropes_one_goes_slack_and_is_no_mechanism():
    model = Model(gravity=0)
    left, middle, right = (model.node(x, 0, 0) for x in (-5, 0, 5))
    ropes = [
        model.add(Cable(end, middle, WIRE, LIGHT, pretension=1e3, divisions=4))
        for end in (left, right)
    ]
    model.fix(left)
    model.fix(right)
    state = solvers.static(model, [NodalLoad(middle, (5e3, 0, 0))])
    assert state.tension(ropes[0]) == approx(5e3)
    assert state.tension(ropes[1]) == approx(0, abs=1e-6)


def column(divisions=16):
    model = Model(gravity=0)
    root, tip = model.node(0, 0, 0), model.node(10, 0, 0)
    model.add(Beam(root, tip, Section(1e-2, 1e-6, 4e-6, 2e-6), LIGHT, divisions=divisions))
    model.fix(root)
    return model, tip, np.pi**2 * 2e5 / 400


def test_nudged_column_past_buckling_bends_into_the_elastica():
    model, tip, euler = column()
    state = solvers.static(model, [NodalLoad(tip, (-1.5 * euler, 0, 1e-3 * euler))], nonlinear=True)
    m = brentq(lambda m: (2 * ellipk(m) / np.pi) ** 2 - 1.5, 0, 0.99)
    assert state.displacement(tip)[2] == approx(20 * np.sqrt(m) / ellipk(m), rel=5e-3)


def test_a_small_moment_does_not_excuse_buckling():
    model, tip, euler = column()
    with pytest.raises(InstabilityError):
        solvers.static(model, [NodalLoad(tip, (-1.5 * euler, 0, 0), (1, 0, 0))], nonlinear=True)


def test_end_moments_do_not_excuse_the_lateral_buckling_that_they_cause():
    model = Model(gravity=0)
    a, b = model.node(0, 0, 0), model.node(10, 0, 0)
    model.add(Beam(a, b, Section(1e-2, 1e-3, 1e-6, 1e-6), LIGHT, divisions=16))
    model.fix(a, "ux", "uy", "uz", "rx")
    model.fix(b, "uy", "uz", "rx")
    critical = np.pi / 10 * np.sqrt(2e5 * 8e4)

    def bend(moment):
        loads = [NodalLoad(a, moment=(0, moment, 0)), NodalLoad(b, moment=(0, -moment, 0))]
        return solvers.static(model, loads, nonlinear=True)

    assert bend(0.95 * critical).displacement(a)[4] == approx(0.95 * critical * 5 / 2e8, rel=1e-3)
    with pytest.raises(InstabilityError):
        bend(1.1 * critical)


def test_a_load_that_nothing_resists_is_named():
    model = Model()
    a, b = model.node(0, 0, 0, name="loose"), model.node(5, 0, 0)
    model.add(Cable(a, b, WIRE, LIGHT))
    model.add(PointMass(a, 10))
    with pytest.raises(MechanismError, match="uz of node 'loose'"):
        solvers.static(model)


def test_running_out_of_iterations_names_the_place():
    model, tip, euler = column(2)
    with pytest.raises(ConvergenceError, match=r"after 2 iterations: .* is left on .* of node"):
        solvers.static(model, [NodalLoad(tip, (0, 0, euler))], nonlinear=True, max_iterations=2)


def test_mooring_stiffness_of_a_tension_leg_leaves_out_the_body_and_takes_fairleads_too():
    def platform(free):
        model = Model(gravity=0)
        deck = model.node(0, 0, 0)
        tops = [model.attach(deck, (x, 0, -2)) if free else model.node(x, 0, -2) for x in (-3, 3)]
        for top in tops:
            model.fix(foot := model.node(top.x, 0, -22))
            model.add(Cable(foot, top, WIRE, LIGHT, pretension=1e4))
            if not free:
                model.fix(top)
        model.add(Spring(deck, stiffness=[1e3] * 6))
        state = solvers.static(model, [NodalLoad(deck, (0, 0, 2e4))])
        return solvers.mooring_stiffness(model, deck if free else tops, about=state)

    axial = 2 * (2e7 + 1e4) / 20
    expected = np.diag([1e3, 1e3, axial, 4e3 + 4e4, 4e3 + 4e4 + 9 * axial, 9e3])
    expected[[0, 4, 1, 3], [4, 0, 3, 1]] = -2e3, -2e3, 2e3, 2e3
    for free in (True, False):
        assert_allclose(platform(free), expected, rtol=1e-8, atol=1e-3)


def test_a_line_that_hangs_free_is_no_mooring():
    model = Model()
    deck, end = model.node(0, 0, 0), model.node(0, 0, -20)
    model.fix(deck)
    model.add(Cable(deck, end, WIRE, LIGHT))
    model.add(PointMass(end, 1e3))
    with pytest.warns(FemWarning, match="nothing leads from node 0"):
        assert not solvers.mooring_stiffness(model, deck).any()


@pytest.mark.parametrize("anchor", ["support", "spring"])
@pytest.mark.parametrize("release", [(), ("rx",)])
def test_mooring_stiffness_leaves_out_a_tower_that_the_body_carries(anchor, release):
    model = Model()
    deck, foot, top = (model.node(0, 0, z) for z in (0, -20, 30))
    model.fix(deck)
    model.add(Cable(foot, deck, WIRE, LIGHT, pretension=1e4))
    if anchor == "support":
        model.fix(foot)
    else:
        model.add(Spring(foot, stiffness=[1e13] * 3))
    root = model.attach(deck, (1, 0, 2))
    model.add(Beam(root, top, Section.tube(1, 0.02), LIGHT, divisions=3, release_b=release))
    model.add(Cable(top, model.attach(deck, (-4, 0, 0)), WIRE, LIGHT, pretension=1e3))  # a stay
    model.add(PointMass(top, 5e3))
    model.add(Dashpot(top, damping=(1e3, 0, 0)))
    if release:
        model.add(Spring(top, root, stiffness=(0, 0, 0, 1e5, 1e5, 1e5)))
    state = solvers.static(model, [NodalLoad(top, (2e3, 1e3, 0))])
    expected = np.diag([1e4 / 20, 1e4 / 20, (2e7 + 1e4) / 20, 0, 0, 0])
    assert_allclose(solvers.mooring_stiffness(model, deck, about=state), expected, 1e-5, 1e-3)


def test_mooring_stiffness_needs_a_moored_body():
    model, tip, _ = column(1)
    with pytest.raises(ModelError, match="no line ends on"):
        solvers.mooring_stiffness(model, model.node(1, 2, 3))
    with pytest.raises(ModelError, match="no nodes"):
        solvers.mooring_stiffness(model, [])
    assert solvers.mooring_stiffness(model, tip)[2, 2] == approx(12 * 2e5 / 1e3)


def test_a_platform_too_heavy_for_its_tendons_is_told_that_they_are_slack():
    # A full step folds a segment of a tendon to a point.
    model, corners = Model(sea=Sea(depth=200)), [(x, y) for x in (-20, 20) for y in (-20, 20)]
    platform = model.node(0, 0, 0)
    columns = [Cylinder(10, 40, (x, y, -5)) for x, y in corners]
    model.add(Pontoon(platform, Hull([*columns, Lump(9e6, (0, 0, 0), inertia=(2e9, 2e9, 3e9))])))
    tendon = Section.tube(0.8, 0.03), Material(E=210e9, G=81e9, density=7850)
    for x, y in corners:
        anchor = model.node(x, y, -200)
        model.add(Cable(anchor, model.attach(platform, (x, y, -25)), *tendon, divisions=10))
        model.fix(anchor)
    with pytest.warns(FemWarning, match="slack line"):
        solvers.static(model)


def test_action_with_too_many_amplitudes_is_refused():
    model = Model()
    top, end = model.node(0, 0, 0), model.node(0, 0, -1)
    model.fix(top)
    model.add(Cable(top, end, WIRE, LIGHT, pretension=1))

    class Pull(Action):
        def static(self, u):
            return np.ones(2)

    class Pulling(Load):
        @classmethod
        def bind(cls, loads, mesh):
            return Pull(unit_pattern(mesh, np.array([8])))

    with pytest.raises(ModelError, match="2 amplitudes for 1 channels"):
        solvers.static(model, [Pulling()])


@pytest.mark.parametrize(("diameter", "height"), [(8, 12), (13.7, 31.3), (0.9, 2.1)])
def test_a_hull_that_is_drawn_exactly_afloat_stays_there(diameter, height):
    model = Model(sea=Sea())
    node = model.node(0, 0, 0)
    mass = 1025 * np.pi * diameter**2 / 4 * height / 2
    model.add(Pontoon(node, Hull([Cylinder(diameter, height, mass=mass)])))
    model.fix(node, "ux", "uy", "rx", "ry", "rz")
    assert solvers.static(model).displacement(node) == approx(np.zeros(6), abs=1e-9)
