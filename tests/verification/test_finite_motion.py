"""Time histories at large rotations, against conservation laws and rigid-body motion."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from scipy.special import ellipj, ellipk

import solvers
from elements import Bar, Beam, Cable, PointMass
from fem import Material, ModalDamping, Model, NodalLoad, Rayleigh, Section, SupportMotion
from fem.sea import RegularWave
from tests.verification.moored_float import moored_float

STEEL, G = Material(E=207e9, G=79e9, density=7850), 9.81
TUBE = Section.tube(1.0, 0.02)


def test_a_tumbling_beam_keeps_its_momentum_and_angular_momentum():
    model, length, count = Model(gravity=0), 20.0, 16
    nodes = [model.node(x, 0, 0) for x in np.linspace(0, length, count + 1)]
    soft = Material(E=2e9, G=8e8, density=7850)
    for a, b in pairwise(nodes):
        model.add(Beam(a, b, TUBE, soft))
    force = np.array([2e3, 6e3, 3e3])
    kick = NodalLoad(
        nodes[0], force, (4e4, 0, 0), history=lambda t: np.sin(np.pi * min(t, 2) / 2) ** 2
    )
    run = solvers.newmark(model, [kick], dt=0.01, duration=60, nonlinear=True, start="drawn")

    free = run.time >= 2
    u, v = run.displacement()[free], run.velocity()[free]
    x = u[..., :3] + [node.position for node in nodes]
    line = 7850 * TUBE.area * length / count
    middles = [(part[:, 1:] + part[:, :-1]) / 2 for part in (x, v)]
    chords, rates = np.diff(x, axis=1), np.diff(v[..., :3], axis=1)
    axes = chords / np.linalg.norm(chords, axis=2, keepdims=True)
    spin = (
        7850 * TUBE.J * length / count * axes * (axes * middles[1][..., 3:]).sum(2, keepdims=True)
    )
    orbit = line * (np.cross(middles[0], middles[1][..., :3]) + np.cross(chords, rates) / 12)
    momentum, angular = line * middles[1][..., :3].sum(axis=1), (orbit + spin).sum(axis=1)
    assert np.abs(momentum - force).max() < 0.005 * np.linalg.norm(force)
    assert np.abs(angular - angular[0]).max() < 0.005 * np.linalg.norm(angular[0])
    assert np.ptp(axes[:, 0, 0]) > 1  # it has turned by more than a right angle


def pendulum(dt, damping=None):
    """Released from level. Jacobi's functions give the angle."""
    model, length = Model(), 3.0
    pivot, bob = model.node(0, 0, 0), model.node(length, 0, 0)
    model.fix(pivot)
    model.fix(bob, "uy")
    model.add(Bar(pivot, bob, Section.rod(0.1), Material(2e11, 8e10, 1e-9)))
    model.add(PointMass(bob, 0.01))
    run = solvers.newmark(model, dt=dt, duration=1.6, start="drawn", damping=damping)
    angle = 2 * np.arcsin(0.5**0.5 * ellipj(ellipk(0.5) - np.sqrt(G / length) * 1.6, 0.5)[0])
    right = length * np.array([np.sin(angle) - 1, 0, -np.cos(angle)])
    return run.displacement(bob)[-1, :3] - right


def top(dt):
    """A body with three unequal moments of inertia on a pivot, against Euler's equations."""
    mass, inertia, arm = 40.0, np.array([3.0, 4.0, 1.5]), np.array([0.0, 0.3, 0.5])
    model, spin = Model(), np.array([0.5, 3.0, 6.0])
    pivot = model.node(0, 0, 0)
    model.fix(pivot, "ux", "uy", "uz")
    model.add(PointMass(model.attach(pivot, arm), mass, inertia=inertia))
    options = {"start": "drawn", "nonlinear": True, "velocity": {pivot: [0, 0, 0, *spin]}}
    run = solvers.newmark(model, dt=dt, duration=0.8, record=[pivot], **options)
    whole = np.diag(inertia) + mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))

    def euler(_, state):
        turn, own = state[:9].reshape(3, 3), state[9:]
        moment = np.cross(arm, -mass * G * turn[2]) - np.cross(own, whole @ own)
        return [*np.cross(turn, own).ravel(), *np.linalg.solve(whole, moment)]

    end = solve_ivp(euler, (0, 0.8), [*np.eye(3).ravel(), *spin], rtol=1e-12, atol=1e-13).y[:9, -1]
    return Rotation.from_rotvec(run.displacement(pivot)[-1, 3:]).as_matrix().ravel() - end


def slewed(dt, duration, rate, ramp, material=STEEL):
    model = Model(gravity=0)
    hub, tip = model.node(0, 0, 0), model.node(30, 0, 0)
    boom = model.add(Beam(hub, tip, TUBE, material, divisions=6))
    model.fix(hub)

    def angle(t):
        early = t**2 / 2 + (ramp / (2 * np.pi)) ** 2 * (np.cos(2 * np.pi * t / ramp) - 1)
        return rate * np.where(t < ramp, early / ramp, t - ramp / 2)

    turn, damping = SupportMotion(hub, (0, 0, 0, 0, 0, 1), history=angle), Rayleigh(stiffness=1e-3)
    run = solvers.newmark(model, [turn], dt=dt, duration=duration, nonlinear=True, damping=damping)
    return run.displacement(tip)[-1, :3], run.end_forces(boom)[:, 0, 0]


def boom(dt):
    return slewed(dt, 4.0, 0.5, 3.0, Material(2e10, 8e9, 7850))[0]


def moored_body(dt):
    model, body, _ = moored_float()
    wave = RegularWave(2.0, 9.0, heading_deg=20, ramp=9.0)
    return solvers.newmark(model, [wave], dt=dt, duration=16, record=[body]).displacement(body)[-1]


@pytest.mark.parametrize(("error", "dt", "count"), [(pendulum, 0.02, 6), (top, 0.01, 8)])
def test_halving_the_step_quarters_the_error(error, dt, count):
    """Until the error is a millionth, which is the tolerance of the iteration."""
    errors = np.array([np.linalg.norm(error(dt / 2**n)) for n in range(count)])
    assert errors[:-1] / errors[1:] == pytest.approx(4, rel=0.25)


@pytest.mark.parametrize(("answer", "dt"), [(boom, 0.04), (moored_body, 0.2)])
def test_halving_the_step_quarters_the_change(answer, dt):
    changes = np.linalg.norm(np.diff([answer(dt / 2**n) for n in range(7)], axis=0), axis=1)
    assert changes[:-1] / changes[1:] == pytest.approx(4, rel=0.25)


def test_a_rod_that_is_all_but_rigid_swings_right_at_a_long_step():
    assert np.abs(pendulum(0.04)).max() < 0.02  # of a swing of 6 m


def test_modal_damping_acts_along_a_wide_swing():
    model, length, angle = Model(), 12.0, 0.9
    hook, load = model.node(0, 0, 0), model.node(0, 0, -length)
    model.fix(hook)
    model.add(Cable(hook, load, Section.rod(0.02), Material(2e12, 8e10, 100)))
    model.add(PointMass(load, 2e3))
    raised = {load: length * np.array([np.sin(angle), 0, 1 - np.cos(angle), 0, 0, 0])}
    run = solvers.newmark(
        model, dt=0.02, duration=20, damping=ModalDamping(0.03), displacement=raised
    )
    omega = np.sqrt(G / length)

    def swing(_, state):
        return state[1], -(omega**2) * np.sin(state[0]) - 0.06 * omega * state[1]

    right = solve_ivp(swing, (0, 20), (angle, 0), t_eval=run.time, rtol=1e-9, atol=1e-9).y[0]
    assert run.displacement(load)[:, 0] == pytest.approx(length * np.sin(right), abs=0.02)


@pytest.mark.parametrize("damping", [ModalDamping(0.05), Rayleigh(stiffness=0.02)])
def test_damping_leaves_a_spinning_prestressed_frame_alone(damping):
    model, rate = Model(gravity=0), np.array([0, 0.3, 0.4])
    ends = model.node(-5, 0, 0), model.node(5, 0, 0)
    model.add(Beam(*ends, Section.tube(0.3, 0.01), STEEL))
    model.add(Cable(*ends, Section.rod(0.03), STEEL, pretension=2e5))
    velocity = {node: [*np.cross(rate, node.position), *rate] for node in ends}
    run = solvers.newmark(model, dt=0.02, duration=10, damping=damping, velocity=velocity)
    assert np.linalg.norm(run.velocity(ends[1])[:, :3], axis=1) == pytest.approx(2.5, rel=2e-3)


def test_stiffness_damping_leaves_a_rigid_swing_alone():
    assert np.abs(pendulum(0.005, Rayleigh(stiffness=0.05))).max() < 1e-3


@pytest.mark.parametrize(("dt", "rate"), [(0.5, 0.1), (0.2, 0.4), (1.0, 0.05)])
def test_a_slewing_boom_does_not_ring(dt, rate):
    tension = slewed(dt, 600, rate, 200)[1][-40:]
    assert tension == pytest.approx(7850 * TUBE.area * rate**2 * 30**2 / 2, rel=0.01)


def test_prescribed_rotations_are_functions_of_time():
    model = Model(gravity=0)
    vessel = model.node(0, 0, 0)
    model.fix(vessel)
    mast = model.attach(vessel, (2, 1, 10))
    model.add(PointMass(mast, 100.0))
    loads = [
        SupportMotion(vessel, (0, 0, 0, 0.5, 0, 0), history=np.sin),
        SupportMotion(vessel, (0, 0, 0, 0, 0.3, 0), history=lambda t: 1 - np.cos(t)),
    ]
    run = solvers.newmark(model, loads, dt=0.2, duration=200, nonlinear=True)
    turns = np.outer(np.sin(run.time), (0.5, 0, 0)) + np.outer(1 - np.cos(run.time), (0, 0.3, 0))
    right = Rotation.from_rotvec(turns).apply(mast.position) - mast.position
    assert run.displacement(mast)[:, :3] == pytest.approx(right, abs=1e-9)
