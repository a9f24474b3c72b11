"""Bodies in waves that are higher than their draught or freeboard."""

import numpy as np
from pytest import approx, mark
from scipy.integrate import solve_ivp

import solvers
from elements import PointBody, Pontoon
from fem import Box, Combination, Hull, Model, Sea
from fem.sea import IrregularWaves, Jonswap, RegularWave

RHO, G = 1025.0, 9.81


def barge(length, tide=0.0, heading_deg=0.0):
    """10 m wide, with 1.5 m of draught and of freeboard."""
    model = Model(sea=Sea(tide=tide))
    node = model.node(30, 20, 0)
    hull = Hull([Box((length, 10, 3), mass=RHO * 15 * length)])
    damping = [0, 0, 1e4 * length, 5e4 * length, 1e3 * length**3, 0]
    model.add(Pontoon(node, hull, heading_deg=heading_deg, damping=damping))
    model.fix(node, "ux", "uy", "rz")
    return model, node


@mark.parametrize(("length", "nonlinear", "factor"), [(20, None, 1), (80, None, 1), (20, False, 2)])
def test_a_barge_rides_a_long_wave(length, nonlinear, factor):
    """It stays wall-sided to the wave, so linear theory holds: Froude-Krylov force on a box."""
    model, node = barge(length, tide=1.0, heading_deg=25)
    wave = RegularWave(6 / factor, 12, heading_deg=25, ramp=24)
    loads = Combination((factor, wave))
    run = solvers.newmark(model, loads, dt=0.15, duration=60, nonlinear=nonlinear)
    omega = 2 * np.pi / 12
    k, stiffness = omega**2 / G, RHO * G * 10 * length
    force = stiffness * np.exp(-1.5 * k) * np.sinc(k * length / 2 / np.pi)
    heave = 3 * force / (stiffness - RHO * 15 * length * omega**2 + 1e4j * length * omega)
    exact = 1 + (heave * np.exp(1j * omega * run.time - 1j * k * wave.direction @ (30, 20, 0))).real
    assert run.displacement(node)[-80:, 2] == approx(exact[-80:], abs=0.02)


def test_a_barge_in_a_high_sea_moves_as_its_spectra_say():
    model, node = barge(20)
    state = Jonswap(4, 11)
    waves = IrregularWaves(state, duration=220, ramp=15)
    run = solvers.newmark(model, [waves], dt=0.125, duration=240)
    expected = solvers.spectral(model, state).displacement(node).std[[2, 4]]
    assert run.displacement(node)[160:, [2, 4]].std(axis=0) == approx(expected, rel=0.03)


def test_a_fixed_box_loses_no_more_than_its_buoyancy_in_a_trough():
    model, node = barge(20)
    model.fix(node)
    run = solvers.newmark(model, [RegularWave(8, 100)], dt=2.5, duration=100)
    lift = -run.reaction(node)[:, 2] / (RHO * G * 300)
    assert (lift.min(), lift.max()) == approx((-1, 1), abs=0.005)


def test_a_buoy_follows_the_sphere_that_the_wave_wets():
    model, mass, omega = Model(sea=Sea()), 2 * RHO, 2 * np.pi / 8
    node = model.node(0, 0, 0)
    model.add(PointBody(node, mass, volume=4))
    model.fix(node, "ux", "uy")
    run = solvers.newmark(model, [RegularWave(4, 8, ramp=8)], dt=0.02, duration=16)

    def rates(t, y):
        elevation = 2 * np.cos(omega * t) * np.sin(np.pi / 2 * min(t / 8, 1)) ** 2
        level = np.clip((elevation - y[0]) / np.cbrt(3 / np.pi), -1, 1)
        wet, water = (2 + 3 * level - level**3) / 4, -(omega**2) * elevation
        return y[1], 2 * wet * (G + water * np.exp(omega**2 / G * min(y[0], 0))) - G

    exact = solve_ivp(rates, (0, 16), (0, 0), t_eval=run.time, rtol=1e-8, atol=1e-10)
    assert run.displacement(node)[:, 2] == approx(exact.y[0], abs=2e-3)
