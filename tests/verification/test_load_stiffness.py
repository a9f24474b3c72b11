"""Linear dynamics about a state whose drag has an unsymmetric stiffness."""

import pickle

import numpy as np
import pytest

import solvers
from elements import Beam, PointMass, Pontoon, Spring
from fem import (
    Box,
    Cylinder,
    Hull,
    Hysteretic,
    Material,
    Model,
    NodalLoad,
    Rayleigh,
    Sea,
    Section,
    SupportMotion,
)
from fem.errors import FemWarning
from fem.sea import Coefficients, Current, Jonswap, Morison, RegularWave, Wind
from solvers.frequency_domain import wave_sweep

PLANE, PERIOD, PUSH = [0, 1, 5], 150.0, np.array([0.0, 100.0, 0.0])
OMEGA, MASS = 2 * np.pi / PERIOD, 1025 * 40 * 12 * 3
INERTIA = np.diag([MASS, MASS, MASS * (40**2 + 12**2) / 12])


class Barge:
    """It weathervanes on a spring `arm` m ahead of its middle. `k` and `c` are found by NumPy."""

    def __init__(self, spring=1e3, wind=20.0, arm=15.0, **options):
        self.model, self._given = Model(sea=Sea()), (spring, wind, arm)
        self.node = node = self.model.node(0, 0, 0)
        self.model.add(Pontoon(node, Hull([Box((40, 12, 6), mass=MASS)]), drag=1.0, **options))
        self.model.fix(node, "uz", "rx", "ry")
        self.model.add(Spring(self.model.attach(node, (arm, 0, 0)), stiffness=(spring, spring, 0)))
        self.flows = [Current(1, heading_deg=180), Wind(wind, heading_deg=90, roughness=0)]
        self.state = solvers.static(self.model, self.flows)
        q, still, steps = self.state.displacement(node)[PLANE], np.zeros(3), 1e-6 * np.eye(3)
        assert self.force(q, still) == pytest.approx(0, abs=0.1)
        self.k = np.transpose([self.force(q - e, still) - self.force(q + e, still) for e in steps])
        self.c = np.transpose([self.force(q, -e) - self.force(q, e) for e in steps])
        self.k, self.c = self.k / 2e-6, self.c / 2e-6

    def force(self, q, v):
        spring, wind, arm = self._given
        turn = np.array([[np.cos(q[2]), -np.sin(q[2])], [np.sin(q[2]), np.cos(q[2])]])
        lever = turn @ [arm, 0]
        pull = -spring * (q[:2] + lever - [arm, 0])
        total = np.append(pull, lever[0] * pull[1] - lever[1] * pull[0])
        places, shares = np.polynomial.legendre.leggauss(8)
        for density, stream in (1025, [-1, 0]), (1.226, [0, wind]):
            along, across = turn.T @ (stream - v[:2])
            along, across = along + v[2] * 6 * places, across - v[2] * 20 * places
            fx = density / 4 * 36 * shares * along * abs(along)
            fy = density / 4 * 120 * shares * across * abs(across)
            total += [*turn @ [fx.sum(), fy.sum()], (20 * fy - 6 * fx) @ places]
        return total

    def flexibility(self):
        return np.linalg.inv(self.k + 1j * OMEGA * self.c - OMEGA**2 * INERTIA)

    def roots(self, added=0.0):
        rates = -np.linalg.solve(INERTIA + added, np.hstack([self.k, self.c]))
        roots = np.linalg.eigvals(np.vstack([np.eye(3, 6, 3), rates]))
        return sorted(roots[roots.imag > 0], key=abs)


@pytest.fixture(scope="module")
def barge():
    return Barge()


@pytest.mark.parametrize("modes", [None, 3])
def test_steady_state_of_a_weathervaning_barge(barge, modes):
    loads = [*barge.flows, NodalLoad(barge.node, PUSH / 100)]
    found = solvers.steady_state(barge.model, loads, [1 / PERIOD], modes=modes)
    expected = barge.flexibility() @ PUSH / 100
    assert found.displacement(barge.node)[0, PLANE] == pytest.approx(expected, rel=1e-3)


def test_receptance_of_a_weathervaning_barge(barge):
    found = solvers.receptance(barge.model, barge.node, [0, 1 / PERIOD], about=barge.state)
    expected = [np.linalg.inv(barge.k), barge.flexibility()]
    assert found[:, PLANE][:, :, PLANE] == pytest.approx(np.array(expected), rel=1e-3, abs=0)


def test_linear_history_of_a_weathervaning_barge(barge):
    load = NodalLoad(barge.node, PUSH / 100, history=lambda t: np.cos(OMEGA * t))
    run = solvers.newmark(barge.model, load, dt=0.5, duration=20 * PERIOD, about=barge.state)
    motion = (run.displacement(barge.node) - barge.state.displacement(barge.node))[:, PLANE]
    expected = barge.flexibility() @ PUSH / 100
    assert motion[-1] + 1j * motion[-76] == pytest.approx(expected, rel=2e-3)


def test_damped_modes_of_a_weathervaning_barge(barge):
    found = solvers.damped_modes(barge.model, 3, about=barge.state)
    assert found.eigenvalues == pytest.approx(barge.roots(), rel=1e-4)


def test_damped_modes_with_panel_coefficients():
    added, omega = 0.5 * MASS * np.diag([1.0, 1, 0, 0, 0, 100]), np.linspace(0.001, 3, 20)
    table = Coefficients(
        omega=omega,
        added_mass=np.multiply.outer(1 + 0 * omega, added),
        damping=np.zeros((20, 6, 6)),
        added_mass_infinite=added,
    )
    barge = Barge(coefficients=table)
    found = solvers.damped_modes(barge.model, 3, about=barge.state)
    assert found.eigenvalues == pytest.approx(barge.roots(added[PLANE][:, PLANE]), rel=1e-4)


def test_real_modes_warn_only_where_they_are_far_off(barge):
    with pytest.warns(FemWarning, match="damped_modes"):
        solvers.eigen(barge.model, 1, about=barge.state)
    stiff = Barge(2e4, 15.0)
    expected = np.sort(np.linalg.eigvals(np.linalg.solve(INERTIA, stiff.k))) ** 0.5
    assert solvers.eigen(stiff.model, about=stiff.state).omega == pytest.approx(expected, rel=0.05)


def test_fishtailing_is_found_and_warned_of():
    barge = Barge(3000, 30.0, 8.0, added_mass=MASS * np.array([1, 1, 0, 0, 0, 145]), mass_only=True)
    expected = barge.roots(MASS * np.diag([1, 1, 145]))
    assert max(root.real / abs(root) for root in expected) > 0.01
    with pytest.warns(FemWarning, match="fishtails"):
        found = solvers.damped_modes(barge.model, 3, about=barge.state)
    assert found.eigenvalues == pytest.approx(expected, rel=1e-4)
    with pytest.warns(FemWarning, match="fishtails"):
        solvers.steady_state(barge.model, barge.flows, [0.01])
    with pytest.warns(FemWarning, match="fishtails"):
        solvers.rao(barge.model, [0.1], flows=barge.flows)
    solvers.rao(barge.model, [0.1], flows=barge.flows, damping=Hysteretic(0.5))


@pytest.fixture(scope="module")
def pipe():
    """It hangs from a clamp, and the current sweeps it far aside."""
    model = Model(sea=Sea(depth=200))
    top, end = model.node(0, 0, -5), model.node(0, 0, -65)
    steel, hydro = Material(210e9, 81e9, 7850), Morison(drag=1.2)
    beam = model.add(Beam(top, end, Section.tube(0.1, 0.015), steel, divisions=12, hydro=hydro))
    model.fix(top)
    flows = [Current(1.2, heading_deg=20)]
    return model, top, end, beam, flows, solvers.static(model, flows, nonlinear=True)


def test_hanging_pipe_follows_its_support_as_in_a_nonlinear_run(pipe):
    model, top, end, beam, flows, state = pipe
    omega, move, damping = 2 * np.pi / 40, (1e-3, -1e-3, 0, 0, 0, 0), Rayleigh(stiffness=0.02)

    def answers(result):
        forces = result.end_forces(beam)[..., [0, 4, 5]]  # the others turn with a nonlinear cell
        return result.displacement(end)[..., :3], result.reaction(top), forces

    def swing(values):
        return (values[-1] - values[-101] + 1j * (values[-51] - values[-151])) / 2

    def ramped(t):
        return np.cos(omega * t) * np.sin(np.pi / 2 * np.minimum(t / 40, 1)) ** 4

    shaken = [SupportMotion(top, move, history=ramped)]
    options = {"dt": 0.2, "duration": 200, "damping": damping, "hht_alpha": -0.05}
    run = solvers.newmark(model, flows + shaken, start=state, nonlinear=True, **options)
    linear = solvers.newmark(model, shaken, about=state, **options)
    found = [map(swing, answers(linear))]
    for modes in None, 6:
        loads = [*flows, SupportMotion(top, move)]
        steady = solvers.steady_state(
            model, loads, [1 / 40], about=state, damping=damping, modes=modes
        )
        found.append([values[0] for values in answers(pickle.loads(pickle.dumps(steady)))])
    for own in found:
        for values, expected in zip(own, map(swing, answers(run)), strict=True):
            assert values == pytest.approx(expected, abs=0.01 * abs(expected).max())


def test_spectra_of_a_hanging_pipe_leave_its_free_end_unloaded(pipe, monkeypatch):
    model, _, _, beam, flows, state = pipe
    sea, options = Jonswap(0.3, 12, spreading=4), {"flows": flows, "about": state, "directions": 9}
    kept = solvers.spectral(model, sea, **options).end_forces(beam).std
    monkeypatch.setattr(wave_sweep, "_KEPT", 0)
    summed = solvers.spectral(model, sea, **options).end_forces(beam).std
    assert summed == pytest.approx(kept, abs=1e-5 * kept.max())
    assert summed.reshape(2, 6)[1, :3] == pytest.approx(0, abs=1e-5 * kept.max())


def test_a_round_buoy_in_a_current_gains_no_mode_of_yaw():
    model, mass, spring = Model(sea=Sea()), 1025 * np.pi * 4 * 3, 2e3
    node = model.node(0, 0, 0)
    model.add(Pontoon(node, Hull([Cylinder(4, 6, mass=mass)]), hydro=Morison()))
    model.fix(node, "uz", "rx", "ry")
    model.add(Spring(node, stiffness=(spring, spring, 0)))
    found = solvers.damped_modes(model, 3, flows=[Current(0.5, heading_deg=25)])
    assert found.omega == pytest.approx([np.sqrt(spring / (2 * mass))] * 2, rel=1e-4)


def test_waves_in_a_linear_run_ride_on_the_current_of_its_state(pipe):
    model, _, end, _, flows, state = pipe
    wave = RegularWave(0.01, 12, heading_deg=60, ramp=24)
    run = solvers.newmark(model, wave, about=state, dt=0.05, duration=120)
    steady = solvers.steady_state(model, [wave, *flows], [1 / 12], about=state)
    motion, expected = run.displacement(end) - state.displacement(end), steady.displacement(end)[0]
    assert motion[-1] + 1j * motion[-61] == pytest.approx(expected, abs=0.01 * abs(expected).max())


def test_a_moment_about_a_fixed_axis_couples_the_other_two_turns():
    model, damping = Model(gravity=0), Rayleigh(stiffness=0.05)
    node = model.node(0, 0, 0)
    model.add(PointMass(node, 1.0, inertia=(1, 1, 1)))
    model.add(Spring(node, stiffness=(1, 1, 1, 100, 200, 1e6)))
    state = solvers.static(model, NodalLoad(node, moment=(0, 0, 40)), nonlinear=True)
    load = NodalLoad(node, moment=(1, 0, 0), history=lambda t: np.cos(2 * np.pi * t))
    run = solvers.newmark(model, load, about=state, dt=0.005, duration=8, damping=damping)
    x, y = np.array([100, 200]) * (1 + 0.1j * np.pi) - 4 * np.pi**2
    expected = np.linalg.solve([[x, 20], [-20, y]], [1, 0])  # the moment adds −M×/2
    turns = run.displacement(node)[:, 3:5]
    assert turns[-1] + 1j * turns[-51] == pytest.approx(expected, rel=2e-3)
