"""Bodies that land, stick and slide on the seabed, against closed forms."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import solvers
from elements import Cable, PointBody, PointMass, Pontoon, Spring
from fem import (
    Box,
    FemWarning,
    Hull,
    Lump,
    Material,
    MechanismError,
    Model,
    ModelError,
    NodalLoad,
    Sea,
    Seabed,
    Section,
    Winch,
)

G, DEPTH, MASS = 9.81, 30.0, 2000.0
VOLUME, HEAVY = 20 * 10 * 4, 1.0e6
NET = (HEAVY - 1025 * VOLUME) * G


def block(kind=PointMass, **seabed):
    model = Model(sea=Sea(DEPTH, seabed=Seabed(**seabed)))
    node = model.node(0, 0, -DEPTH)
    model.add(kind(node, MASS))
    return model, node


def caisson(gap=0.0, mass=HEAVY, **seabed):
    model = Model(sea=Sea(DEPTH, seabed=Seabed(**seabed) if seabed else None))
    node = model.node(0, 0, 2 + gap - DEPTH)
    hull = Hull([Box((20, 10, 4), (0, 0, 0)), Lump(mass, (0, 0, 0), inertia=(1e7, 3e7, 4e7))])
    model.add(Pontoon(node, hull))
    return model, node


@pytest.mark.parametrize("kind", [PointMass, PointBody])
def test_friction_holds_a_block_on_a_slope_without_creep(kind):
    model, node = block(kind, friction=0.4, slope_deg=20, heading_deg=50)
    state = solvers.static(model)
    assert np.abs(state.displacement(node)).max() < 1e-3
    assert_allclose(state.total_reaction((0, 0, -DEPTH))[:3], (0, 0, MASS * G), atol=1e-4)
    run = solvers.newmark(model, dt=0.5, duration=200)
    assert np.ptp(run.displacement(node), axis=0).max() < 1e-10
    assert_allclose(run.total_reaction()[:, 2], MASS * G)


def test_a_block_slides_down_a_steeper_slope():
    slope, mu = np.radians(30), 0.4
    model, node = block(friction=mu, slope_deg=30)
    with pytest.raises(MechanismError, match=r"nothing resists.*friction of 0\.4 .* of 30°"):
        solvers.static(model)
    run = solvers.newmark(model, dt=0.01, duration=3, start="drawn")
    speed = G * (np.sin(slope) - mu * np.cos(slope)) * 3
    assert_allclose(
        run.velocity(node)[-1, :3],
        -speed * np.array([np.cos(slope), 0, np.sin(slope)]),
        rtol=0.01,
        atol=1e-9,
    )


def test_a_thrown_block_stops_where_its_energy_is_spent():
    model, node = block(friction=0.5)
    run = solvers.newmark(model, dt=0.01, duration=2, velocity={node: (3, 4, 0, 0, 0, 0)})
    assert_allclose(run.displacement(node)[-1, :2], np.array([3, 4]) * 5 / G, rtol=2e-3)
    assert_allclose(run.total_reaction()[50, :3], np.array([-0.3, -0.4, 1]) * MASS * G, rtol=1e-3)
    assert np.abs(run.velocity(node)[-1]).max() < 1e-6


def test_coulomb_damping_takes_the_same_from_every_swing():
    """Each half cycle loses 2 μ m g/k, until the spring can no longer move the block."""
    model, node = block(friction=0.1)
    k = MASS * np.pi**2  # a half cycle takes 1 s
    model.add(Spring(node, stiffness=(k, k, 0)))
    model = model.replaced({model.elements[0]: PointBody(node, MASS)})
    loss = 2 * 0.1 * MASS * G / k
    state = solvers.static(model, [NodalLoad(node, force=(k * (0.85 + loss / 2), 0, 0))])
    run = solvers.newmark(model, dt=0.01, duration=6, start=state)
    swings = [(0.85 - n * loss) * (-1) ** n for n in (0, 1, 2, 3, 4, 4, 4)]
    assert_allclose(run.displacement(node)[::100, 0], swings, atol=2e-3)


def test_a_caisson_settles_from_above_the_seabed():
    model, node = caisson(gap=3.0, friction=0.6)
    state = pickle.loads(pickle.dumps(solvers.static(model)))
    assert state.displacement(node)[2] == approx(-3, abs=0.01)
    assert_allclose(state.total_reaction(), (0, 0, NET, 0, 0, 0), atol=1e-6 * NET)


def test_a_caisson_lands_on_the_plain_seabed_without_bouncing():
    model, node = caisson(gap=1.0)
    run = solvers.newmark(model, dt=0.02, duration=4, start="drawn")
    heave, fall = run.displacement(node)[:, 2], NET / HEAVY
    assert heave[40] == approx(-fall * 0.8**2 / 2, rel=1e-3)
    assert np.abs(heave[70:] + 1).max() < 0.01
    impulse = np.trapezoid(run.total_reaction()[:, 2], run.time)
    assert impulse == approx(NET * 4, rel=0.01)


def test_a_caisson_takes_the_slope_of_the_seabed():
    model, node = caisson(gap=1.5, friction=0.6, slope_deg=5)
    state = solvers.static(model)
    assert state.displacement(node)[4] == approx(-np.radians(5), abs=1e-4)
    centre = node.position + state.displacement(node)[:3]
    assert model.sea.clearance(centre) == approx(2, abs=0.01)
    lower_edge = centre[0] - 10 * np.cos(np.radians(5)) + 2 * np.sin(np.radians(5))
    assert lower_edge == approx(-10, abs=0.01)  # it carries most, and stays where it came down
    assert_allclose(state.total_reaction(centre), (0, 0, NET, 0, 0, 0), atol=1e-6 * NET)


@pytest.mark.parametrize("heading_deg", [0, 50])
def test_a_load_that_is_lowered_onto_a_rough_slope_lands_under_its_crane(heading_deg):
    seabed = Seabed(friction=0.6, slope_deg=5, heading_deg=heading_deg)
    model = Model(sea=Sea(300, seabed=seabed))
    hook, crane = model.node(0, 0, -6), model.node(0, 0, -1)
    model.fix(crane)
    neutral = Section.rod(0.03), Material(85e9, 33e9, 1025)
    wire = model.add(Cable(hook, crane, *neutral, stiffness=6e6))
    model.add(PointBody(hook, MASS))
    state = solvers.static(model, [Winch(wire, 293.5)])
    assert_allclose(state.displacement(hook)[:3], (0, 0, -294), atol=1e-3)
    assert state.reaction(crane)[2] == approx(6e6 * 0.5 / 298.5, rel=1e-3)


def test_a_caisson_slides_at_its_friction():
    model, node = caisson(friction=0.5)
    held = solvers.static(model, [NodalLoad(node, force=(0.49 * NET, 0, 0))])
    assert held.displacement(node)[0] < 0.01
    run = solvers.newmark(model, [NodalLoad(node, force=(0.8 * NET, 0, 0))], dt=0.02, duration=3)
    assert run.acceleration(node)[-1, 0] == approx(0.3 * NET / HEAVY, rel=1e-3)


def test_linear_analyses_take_a_resting_body_as_stuck():
    model, node = caisson(friction=0.5)
    push = [NodalLoad(node, force=(1e3, 2e3, -3e3), moment=(0, 0, 1e4))]
    response = solvers.steady_state(model, push, [1.0])
    inertia = HEAVY * response.acceleration(node)[0, :3]
    assert_allclose(response.total_reaction()[0, :3], inertia - (1e3, 2e3, -3e3), rtol=1e-6)
    linear, exact = (solvers.static(model, push, nonlinear=n) for n in (False, True))
    assert_allclose(linear.displacement(node), exact.displacement(node), atol=1e-9)
    assert_allclose(linear.total_reaction(), exact.total_reaction(), atol=0.1)
    for force, fault in (((NET, 0, 0), "would slip"), ((0, 0, 2 * NET), "held down")):
        with pytest.warns(FemWarning, match=fault):
            solvers.static(model, [NodalLoad(node, force=force)], nonlinear=False)


def test_a_hull_that_was_meant_to_float_says_that_it_sank():
    model, _ = caisson(gap=DEPTH - 3, friction=0.5)
    with pytest.warns(FemWarning, match="drawn afloat, but has sunk"):
        solvers.static(model)


def test_a_hull_that_a_winch_sets_down_has_not_sunk():
    model, node = caisson(gap=DEPTH - 3, friction=0.5)
    crane = model.node(0, 0, 10)
    model.fix(crane)
    rope = Section.rod(0.01), Material(E=2e12, G=1e12, density=1025)
    wire = model.add(Cable(model.attach(node, (0, 0, 2)), crane, *rope))
    landed = solvers.static(model, [Winch(wire, DEPTH - 3.2)])
    length = 9 + DEPTH - 3.2
    assert landed.displacement(node)[2] == approx(3 - DEPTH, abs=1e-3)
    assert landed.tension(wire)[0] == approx(2e12 * rope[0].area * 0.2 / length, rel=0.01)


def test_a_winch_on_its_own_mooring_does_not_excuse_a_sunken_hull():
    model, node = caisson(gap=DEPTH - 3, friction=0.5)
    anchor = model.node(-100, 0, -DEPTH)
    model.fix(anchor)
    rope = Section.rod(0.01), Material(E=2e9, G=1e9, density=1025)
    line = model.add(Cable(anchor, model.attach(node, (0, 0, DEPTH)), *rope))  # to a dry masthead
    with pytest.warns(FemWarning, match="drawn afloat, but has sunk"):
        solvers.static(model, [Winch(line, 1)])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Seabed(friction=-0.1), "friction"),
        (lambda: Seabed(friction=(1, 2, 3)), "friction"),
        (lambda: Seabed(slope_deg=80), "80°"),
        (lambda: Sea(seabed=Seabed()), "needs a depth"),
        (lambda: Sea(50, seabed=0.5), "give a Seabed"),
        (lambda: caisson(slope_deg=5)[0].mesh(), "drawn through the seabed"),
    ],
)
def test_bad_seabeds_are_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()
