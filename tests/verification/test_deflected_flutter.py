"""Flutter of a deck that the mean wind twists, turns and shifts.

The reference is a rigid piece of deck on four springs in a skew wind. Its six nonlinear equations
of motion are written out here, and linearised by differences about their own equilibrium.
"""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import brentq, root
from scipy.spatial.transform import Rotation

import solvers
from elements import Bar, Beam, NonlinearSpring, Spring
from fem import FemWarning, Material, Model, ModelError, Rayleigh, Section
from fem.sea import Aerodynamics, Morison, Wind
from tests.verification.wind_problems import plate, plate_wind

LENGTH, WIDTH, DEPTH, MASS, POLAR = 40.0, 20.0, 3.0, 1e4, 4e5
DRAG, LIFT, MOMENT = (0.8, -0.5), (-0.2, 4.0), (0.12, 0.9)
CORNERS = np.array([(x, y, 0.0) for x in (-15, 15) for y in (-6, 6)])
SPRINGS = np.repeat([(2e4, 1e4, 1.3e5), (2e4, 3e4, 1.7e5)], 2, axis=0)
WIND, DAMPING = Wind(35, heading_deg=50, roughness=0, density=1.25), Rayleigh(mass=0.01)


def piece():
    model = Model(gravity=0)
    a, middle, b = (model.node(x, 0, 50) for x in (-LENGTH / 2, 0, LENGTH / 2))
    aero = Aerodynamics(WIDTH, DEPTH, drag=DRAG, lift=LIFT, moment=MOMENT)
    rigid = Section(1, 20, 20, 40, Ip=POLAR / MASS), Material(2e13, 1e13, MASS)
    for ends in (a, middle), (middle, b):
        model.add(Beam(*ends, *rigid, aero=aero))
    for corner, stiffness in zip(CORNERS, SPRINGS, strict=True):
        model.add(Spring(model.attach(middle, corner), stiffness=stiffness))
    return model, middle


def loads(shift, turn, rates, speed):
    """The force and the moment of the springs and the wind."""
    arms = CORNERS @ turn.T
    pulls = -SPRINGS * (shift + arms - CORNERS)
    places = np.outer([-1, 1], turn[:, 0]) * LENGTH / np.sqrt(12)
    heading = np.radians(WIND.heading_deg)
    air = speed * np.array([np.cos(heading), np.sin(heading), 0])
    _, level, rise = ((air - rates[:3] - np.cross(rates[3:], places)) @ turn).T
    attack, size = np.arctan2(rise, level), WIND.density * (level**2 + rise**2) * LENGTH / 4
    drag, lift, moment = (size * (value + slope * attack) for value, slope in (DRAG, LIFT, MOMENT))
    normal = (DEPTH * drag + 1j * WIDTH * lift) * np.exp(1j * attack)
    pushes = np.column_stack([normal.real, normal.imag]) @ turn[:, 1:].T
    forces, points = np.vstack([pulls, pushes]), np.vstack([arms, places])
    twist = WIDTH**2 * moment.sum() * turn[:, 0]
    return np.append(forces.sum(axis=0), np.cross(points, forces).sum(axis=0) - twist)


def exact(speed):
    """The equilibrium (6,) and the six roots, by frequency."""

    def turned(vector):
        return Rotation.from_rotvec(vector).as_matrix()

    def slopes(function):
        return np.transpose([function(-step) - function(step) for step in 1e-5 * np.eye(6)]) / 2e-5

    rest = np.zeros(6)
    u = root(lambda u: loads(u[:3], turned(u[3:]), rest, speed), rest - 0.01, tol=1e-12).x
    turn = turned(u[3:])
    stiffness = slopes(lambda step: loads(u[:3] + step[:3], turned(step[3:]) @ turn, rest, speed))
    damping = slopes(lambda step: loads(u[:3], turn, step, speed))
    inertia = np.diag([POLAR, *[MASS * LENGTH**2 / 12] * 2])
    mass = LENGTH * block_diag(MASS * np.eye(3), turn @ inertia @ turn.T)
    rates = -np.linalg.solve(mass, np.hstack([stiffness, damping + DAMPING.mass * mass]))
    roots = np.linalg.eigvals(np.vstack([np.eye(6, 12, 6), rates]))
    return u, np.array(sorted(roots[roots.imag > 0], key=abs))


def test_modes_about_a_twisted_state():
    (model, middle), (u, roots) = piece(), exact(45)
    assert np.degrees(u[3]) < -8
    state = solvers.static(model, [replace(WIND, speed=45)], nonlinear=True)
    assert state.displacement(middle) == pytest.approx(u, rel=1e-3)
    found = solvers.damped_modes(model, 6, damping=DAMPING, about=state)
    assert found.eigenvalues == pytest.approx(roots, rel=1e-4)


def test_flutter_follows_the_equilibrium(compare):
    expected = brentq(lambda speed: exact(speed)[1].real.max(), 45, 48, xtol=1e-3)
    options = {"damping": DAMPING, "steps": 1, "modes": 6, "nonlinear": True}
    found = solvers.flutter(piece()[0], WIND, (45, 48), **options).flutter_speed
    compare.closed_form(
        "Rigid deck twisted by 11° in a skew wind, flutter speed",
        found,
        expected,
        "m/s",
        "its six nonlinear equations, linearised by differences",
        rel=2e-4,
    )


def strut():
    """A column whose drag goes into its own axis, through an arm at its head; and the speed at
    which that is Euler's load."""
    model, steel = Model(gravity=0), Material(210e9, 81e9, 7850)
    foot, head = model.node(0, 0, 50), model.node(0, 20, 50)
    model.add(Beam(foot, head, Section(0.1, 1e-4, 1e-2, 1e-2), steel, divisions=4, aero=BLUFF))
    ends = [model.attach(head, (x, 0, 0)) for x in (-10, 10)]
    model.add(Beam(*ends, Section(0.1, 1, 1, 1), steel, aero=BLUFF))
    model.fix(foot)
    model.fix(head, "ux", "rx", "ry", "rz")
    return model, np.sqrt(np.pi**2 * 210e9 * 1e-4 / 20**2 / (0.5 * 1.25 * 10 * 20))


BLUFF = Aerodynamics(10, 10, drag=1)
ALONG = replace(WIND, heading_deg=-90)


def test_drag_buckles_a_frame_of_beams():
    model, speed = strut()
    options = {"damping": DAMPING, "steps": 1, "modes": 2}
    found = solvers.flutter(model, ALONG, (30, 90), nonlinear=True, **options)
    assert found.divergence_speed == pytest.approx(speed, rel=2e-3)
    with pytest.warns(FemWarning, match="unstable at 81 m/s already .* give nonlinear=True"):
        assert solvers.flutter(model, ALONG, (30, 90), **options).speed == np.inf
    assert solvers.flutter(model, ALONG, (30, 90), nonlinear=False, **options).speed == np.inf


def test_a_nonlinear_model_can_keep_its_shape_in_still_air():
    model = strut()[0]
    model.fix(far := model.node(100, 20, 50))
    weak = Section.rod(0.01), Material(1e6, 1e6, 0)
    model.add(Bar(model.nodes[1], far, *weak, hydro=Morison.none()))
    options = {"damping": DAMPING, "steps": 1, "modes": 2, "nonlinear": False}
    assert solvers.flutter(model, ALONG, (30, 90), **options).speed == np.inf


def test_a_state_cannot_follow_the_wind():
    with pytest.raises(ModelError, match="one state at every speed"):
        solvers.flutter(plate()[0], plate_wind(), (0, 90), about="drawn", nonlinear=True)


@pytest.mark.parametrize("speeds", [(10, 90), (0, 140)])
def test_divergence_is_found_although_a_twisted_state_beyond_it_is_stable(speeds):
    """Bearings that stiffen after 0.1 m catch the deck, as a suspension bridge's cables do."""
    model = Model(gravity=0)
    a, middle, b = (model.node(x, 0, 50) for x in (-LENGTH / 2, 0, LENGTH / 2))
    aero = Aerodynamics(WIDTH, DEPTH, drag=0, lift=0, moment=(1e-7, 0.9))
    rigid = Section(1, 20, 20, 40, Ip=POLAR / MASS), Material(2e13, 1e13, MASS)
    for ends in (a, middle), (middle, b):
        model.add(Beam(*ends, *rigid, aero=aero))
    model.fix(middle, "ux", "uy", "uz", "ry", "rz")
    curve = {"displacements": (-1, -0.1, 0.1, 1), "forces": (-1e7, -3e4, 3e4, 1e7)}
    for y in (-6, 6):
        model.add(NonlinearSpring(model.attach(middle, (0, y, 0)), direction=(0, 0, 1), **curve))
    wind = replace(WIND, heading_deg=90)
    exact = np.sqrt(2 * 3e5 * 6**2 / (wind.density / 2 * WIDTH**2 * 0.9 * LENGTH))
    found = solvers.flutter(model, wind, speeds, damping=DAMPING, steps=2, modes=1)
    assert found.divergence_speed == pytest.approx(exact, rel=2e-3)
