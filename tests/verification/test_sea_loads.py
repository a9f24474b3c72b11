"""Loads of waves, current and wind on fixed structures, against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import jvp, yvp

import solvers
from elements import Bar, Beam, Cable, Pontoon
from fem import Box, Combination, Cylinder, Hull, Material, Model, Sea, Section
from fem.sea import (
    Current,
    IrregularWaves,
    Jonswap,
    MarineGrowth,
    Morison,
    RegularWave,
    Wind,
    wavenumber,
)

RHO, G = 1025.0, 9.81
STIFF = Material(E=1e18, G=4e17, density=100.0)
TUBE = Section.tube(1.0, 0.02)


def pile(top=7.3, divisions=1, sea=Sea(depth=20), bottom=-20.0, at=(0, 0), **hydro):  # noqa: B008
    """A rigid pile 1 m wide, with no node at the waterline, and its foot."""
    model = Model(sea=sea)
    foot, head = model.node(*at, bottom), model.node(*at, top)
    model.add(
        Beam(foot, head, TUBE, STIFF, divisions=divisions, weightless=True, hydro=Morison(**hydro))
    )
    model.fix(foot)
    return model, foot


@pytest.mark.parametrize(("top", "divisions"), [(0.4, 1), (7.3, 1), (7.3, 4), (61.0, 7)])
def test_pile_is_loaded_and_buoyed_up_to_the_waterline(top, divisions):
    model, foot = pile(top, divisions, drag=0)
    assert wavenumber(np.pi / 4, 20) == pytest.approx(0.07076, rel=1e-4)
    assert solvers.static(model).reaction(foot)[2] == pytest.approx(-157.95e3, rel=1e-4)
    response = solvers.steady_state(model, [RegularWave(2, 8)], [1 / 8])
    assert -response.reaction(foot)[0, 0] == pytest.approx(14.035e3j, rel=1e-4)


def test_tide_moves_the_waterline_and_the_soil_takes_no_load():
    model, foot = pile(sea=Sea(depth=18, tide=2), bottom=-25, drag=0)
    assert solvers.static(model).reaction(foot)[2] == pytest.approx(-157.95e3, rel=1e-4)
    force = solvers.rao(model, [1 / 8]).reaction(foot)[0, 0]
    assert abs(force) == pytest.approx(14.035e3, rel=1e-4)


def drag_amplitude(k, a=1.0, h=20.0):
    return RHO * G * a**2 / 4 * (1 + 2 * k * h / np.sinh(2 * k * h))


@pytest.mark.parametrize("relative", [True, False])
def test_drag_reverses_with_the_flow(relative):
    model, foot = pile()
    run = solvers.newmark(
        model, [RegularWave(2, 8, ramp=8, relative_drag=relative)], dt=0.25, duration=24
    )
    theta = np.pi / 4 * run.time[32:]
    drag = drag_amplitude(0.070762) * np.cos(theta) * np.abs(np.cos(theta))
    assert -run.reaction(foot)[32:, 0] == pytest.approx(drag - 14035 * np.sin(theta), abs=5)


def test_steady_state_takes_the_first_harmonic_of_drag():
    model, foot = pile()
    force = -solvers.steady_state(model, [RegularWave(2, 8)], [1 / 8]).reaction(foot)[0, 0]
    assert force.real == pytest.approx(8 / (3 * np.pi) * drag_amplitude(0.070762), rel=2e-3)


def test_wave_arrives_later_down_wave():
    wave, forces = RegularWave(2, 8, heading_deg=90), []
    for y in (0, 25):
        model, foot = pile(sea=Sea(), at=(3, y), drag=0)
        forces.append(solvers.steady_state(model, [wave], [1 / 8]).reaction(foot)[0, 1])
    assert np.degrees(np.angle(forces[0] / forces[1])) == pytest.approx(90.07, abs=0.01)
    run = solvers.newmark(model, [RegularWave(2, 8, heading_deg=90, ramp=8)], dt=0.25, duration=16)
    expected = (forces[1] * np.exp(1j * np.pi / 4 * run.time[32:])).real
    assert run.reaction(foot)[32:, 1] == pytest.approx(expected, abs=5)


def test_wave_and_current_add_before_drag_is_squared():
    model, foot = pile(inertia=0)
    k = wavenumber(np.pi / 4, 20)
    state = solvers.static(model, [RegularWave(2, 8), Current(1.0)])
    speed = lambda z: 1 + np.pi / 4 * np.cosh(k * (z + 20)) / np.sinh(20 * k)  # noqa: E731
    expected = RHO / 2 * quad(lambda z: speed(z) ** 2, -20, 0)[0]
    assert -state.reaction(foot)[0] == pytest.approx(expected, rel=2e-4)
    factored = solvers.static(model, Combination((1.5, [RegularWave(2, 8), Current(1.0)])))
    assert -factored.reaction(foot)[0] == pytest.approx(1.5 * expected, rel=2e-4)


def wheeler_force(waves, sea, times, current):
    """Base shear of the pile by direct summation, on a grid that follows the surface."""
    parts, h = waves.components(sea, G), sea.depth
    amplitudes = parts.elevation * np.exp(1j * np.outer(times, parts.omega))
    points, weights = np.polynomial.legendre.leggauss(60)
    k, w = parts.wavenumber[:, None], parts.omega[:, None]
    profile = w * np.cosh(k * h * (points + 1) / 2) / np.sinh(k * h)
    u, rate = (amplitudes @ profile).real + current, (amplitudes @ (1j * w * profile)).real
    line_load = RHO * (np.pi / 2 * rate + np.abs(u) * u / 2)
    return line_load @ weights * (h + amplitudes.sum(axis=1).real) / 2


@pytest.mark.parametrize(
    "waves",
    [
        RegularWave(6, 9, stretching=True, relative_drag=False),
        IrregularWaves(Jonswap(5, 9), duration=200, seed=3, relative_drag=False, stretching=True),
    ],
)
@pytest.mark.filterwarnings("ignore:.*of the breaking height")
def test_stretched_load_matches_direct_summation(waves):
    model, foot = pile(top=12, divisions=3)
    run = solvers.newmark(model, [waves, Current(0.5)], dt=0.25, duration=200, hht_alpha=-0.3)
    expected = wheeler_force(waves, model.sea, run.time, 0.5)
    error = (-run.reaction(foot)[:, 0] - expected)[40:]
    assert error.std() < 0.005 * expected.std()
    assert np.abs(error).max() < 0.01 * np.abs(expected).max()


def test_crossing_short_crested_seas_add_up():
    seas = [
        IrregularWaves(Jonswap(2, 6, spreading=2), duration=100, seed=1, stretching=False, ramp=9),
        IrregularWaves(Jonswap(1, 12), duration=150, heading_deg=70, stretching=False, ramp=20),
    ]
    model = Model(sea=Sea(depth=40))
    a, b = model.node(5, 7, -4.1), model.node(5, 7, -3.9)
    model.add(Beam(a, b, TUBE, STIFF, hydro=Morison(drag=0, axial_inertia=2), weightless=True))
    model.fix(a), model.fix(b)
    run = solvers.newmark(model, seas, dt=0.25, duration=100)
    force = -(run.reaction([a, b]).sum(axis=1))[:, :3]
    rate = sum(sea.acceleration(run.time, (5, 7, -4), sea=model.sea) for sea in seas)
    assert force - force[0] == pytest.approx(RHO * np.pi / 2 * 0.2 * rate, abs=0.3)


def test_a_long_sea_that_is_interpolated_keeps_its_phase_far_from_the_origin():
    seas = [
        IrregularWaves(Jonswap(3, 8), duration=2000, heading_deg=30, stretching=False, ramp=9),
        RegularWave(1, 11, heading_deg=100, ramp=9),
    ]
    model, places = Model(sea=Sea(depth=40)), [(805, -307, -1.5), (831, -290, -12)]
    ends = [[model.node(x, y, z + dz) for dz in (-0.01, 0.01)] for x, y, z in places]
    for a, b in ends:
        for _ in range(5):  # enough load points for the interpolation to pay
            model.add(Beam(a, b, TUBE, STIFF, hydro=Morison(drag=0), weightless=True))
        model.fix(a), model.fix(b)
    run = solvers.newmark(model, seas, dt=0.25, duration=100)
    for place, nodes in zip(places, ends, strict=True):
        force = -(run.reaction(nodes).sum(axis=1))[:, :2]
        rate = sum(sea.acceleration(run.time, place, sea=model.sea) for sea in seas)[:, :2]
        expected = 5 * RHO * np.pi / 2 * 0.02 * rate
        assert force == pytest.approx(expected, abs=1e-3 * np.abs(expected).max())


def test_leaning_member_takes_only_the_flow_across_it():
    model = Model(sea=Sea(depth=50))
    a, b = model.node(0, 0, -30), model.node(6, 0, -22)
    hydro = Morison(axial_drag=0.1, growth=MarineGrowth(0.25, density=RHO))
    beam = model.add(Beam(a, b, TUBE, STIFF, hydro=hydro, weightless=True))
    model.fix(a)
    still, swept = (solvers.static(model, flows).end_forces(beam) for flows in ([], [Current(2)]))
    across, along = RHO / 2 * 1.5 * 10 * 1.6**2, RHO / 2 * 0.1 * np.pi * 1.5 * 10 * 1.2**2
    assert (swept - still)[0] == pytest.approx([along, 0, -across, 0, 5 * across, 0], abs=1e-3)
    assert swept[1] == pytest.approx(np.zeros(6), abs=1e-3)


def test_stepped_current_is_integrated_exactly():
    model, foot = pile()
    state = solvers.static(model, [Current([2, -1], [0, 7.5], stepped=True, heading_deg=90)])
    assert -state.reaction(foot)[1] == pytest.approx(RHO / 2 * (4 * 7.5 - 12.5))
    assert state.reaction(foot)[3] == pytest.approx(RHO / 2 * (30 * 16.25 - 12.5 * 6.25))


def test_wind_loads_the_dry_part():
    model, foot = pile(top=70, diameter=26.0)
    pressure = lambda z: 0.5 * 1.226 * (35 * np.log(z / 0.01) / np.log(1000)) ** 2  # noqa: E731
    expected = 0.7 * 26 * quad(pressure, 0.01, 70)[0]
    assert -solvers.static(model, [Wind(35)]).reaction(foot)[0] == pytest.approx(expected, rel=1e-3)


def test_wide_pontoon_takes_the_maccamy_fuchs_load():
    model = Model(sea=Sea(density=1015))
    node = model.node(10, 0, 0)
    hull = Hull([Cylinder(30, 70, centre=(0, 0, -25), mass=1e6)])
    hydro = Morison(diffraction=True, drag=0, axial_inertia=0)
    model.add(Pontoon(node, hull, hydro=hydro, net_buoyancy=0))
    model.fix(node)
    omega = 2 * np.pi / 4.6
    k = omega**2 / G
    force = 2 * 1015 * G * 4.55 / k**2 / (jvp(1, 15 * k) - 1j * yvp(1, 15 * k)) * np.exp(-10j * k)
    reaction = solvers.steady_state(model, [RegularWave(4.55, 4.6)], [1 / 4.6]).reaction(node)[0]
    assert -reaction[[0, 4]] == pytest.approx([force, -force / k], rel=1e-3)
    # The theory is linear, so a run that follows the surface meets it in a low wave only.
    for nonlinear, share in ((False, 1.0), (True, 1e-3)):
        wave = RegularWave(4.55 * share, 4.6)
        run = solvers.newmark(model, [wave], dt=0.2, duration=5, nonlinear=nonlinear)
        expected = (force * np.exp(1j * omega * run.time)).real
        assert -run.reaction(node)[:, 0] / share == pytest.approx(expected, abs=1e-3 * abs(force))


def test_drag_turns_with_a_hanging_bar():
    """It trails at the angle where weight across it, w sin θ, meets the drag q cos²θ."""
    model = Model(sea=Sea())
    top, end = model.node(0, 0, -5), model.node(0, 0, -15)
    model.add(Bar(top, end, Section.rod(0.05), Material(E=2e11, G=8e10, density=7850)))
    model.fix(top)
    x, _, z = solvers.static(model, [Current(2.5)]).displacement(end)[:3]
    angle = np.arctan2(x, 10 - z)
    weight, drag = (7850 - RHO) * G * np.pi * 0.05**2 / 4, RHO / 2 * 0.05 * 2.5**2
    assert weight * np.sin(angle) == pytest.approx(drag * np.cos(angle) ** 2, rel=1e-4)


def test_taut_cable_in_waves_is_the_same_in_time_and_frequency():
    model = Model(sea=Sea(depth=40))
    a, b = model.node(0, 0, -40), model.node(30, 0, -2)
    rope = Material(E=1e10, G=4e9, density=1400)
    cable = model.add(Cable(a, b, Section.rod(0.1), rope, pretension=4e5, divisions=8))
    model.fix(a), model.fix(b)
    flows = [RegularWave(2, 7, heading_deg=90, ramp=7), Current(0.3, heading_deg=90, ramp=7)]
    middle = model.nodes_of(cable)[4]
    steady = solvers.steady_state(model, flows, [1 / 7]).displacement(middle)[0, 1]
    run = solvers.newmark(model, flows, dt=0.1, duration=28)
    turns = np.exp(-2j * np.pi / 7 * run.time[-70:])
    assert 2 * (run.displacement(middle)[-70:, 1] * turns).mean() == pytest.approx(steady, rel=0.01)


@pytest.mark.parametrize("relative", [True, False])
def test_current_ramps_up(relative):
    model, foot = pile()
    current = Current([2, 1], [0, 20], ramp=10, relative_drag=relative)
    run = solvers.newmark(model, [current], dt=0.25 if relative else 0.01, duration=25)
    strength = np.sin(np.pi / 2 * np.minimum(run.time / 10, 1)) ** 2
    assert -run.reaction(foot)[:, 0] == pytest.approx(RHO * 70 / 3 * strength**2, abs=0.1)


@pytest.mark.parametrize("depth", [2.0, 9.0])
def test_stretching_gives_a_held_body_a_share_of_the_mean_lift_of_second_order(depth):
    """Bernoulli's mean pressure −ρω²a² exp(2kz)/2 lifts it. Wheeler's is −ρω²a² exp(kz)/2."""
    model = Model(sea=Sea(2000))
    node = model.node(0, 0, -depth)
    model.add(Pontoon(node, Hull([Box((1, 1, 1), mass=RHO)])))
    model.fix(node)
    omega, k = 2 * np.pi / 6, (2 * np.pi / 6) ** 2 / G
    true = RHO * k * omega**2 * 0.2**2 * np.exp(-2 * k * depth)
    for stretching in (False, True):
        wave = RegularWave(0.4, 6, stretching=stretching)
        run = solvers.newmark(model, [wave], dt=0.25, duration=6)
        share = -run.reaction(node)[1:, 2].mean() / true
        assert share == pytest.approx(stretching * np.exp(k * depth) / 2, abs=0.01)
