"""The seabed's friction in the frequency domain, against closed forms and time histories."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import brentq

import solvers
from elements import Beam, Cable, PointBody, Spring
from fem import (
    FemWarning,
    Material,
    Model,
    NodalLoad,
    Rayleigh,
    Sea,
    Seabed,
    Section,
    SupportMotion,
    load,
)
from fem.results.ground_statistics import passed_share
from fem.sea import IrregularWaves, Jonswap, Morison, RegularWave
from tests.verification.test_seabed_lines import CHAIN, HYDRO, ROUND, moored

MASS, MU = 1e4, 0.02
YIELD_LENGTH = np.sqrt(CHAIN.E / (CHAIN.density * 9.81 / 1e-3))  # m, √(EA/k) of chain that sticks


def block(friction, **options):
    model = Model(sea=Sea(12, seabed=Seabed(friction=friction)))
    node = model.node(0, 0, -12)
    model.add(PointBody(node, MASS, **options))
    return model, node


def sled(friction):
    """A body on the seabed, which the inertia load of the waves moves against a spring."""
    model, node = block(friction, volume=4, added_mass_coefficient=0.5)
    model.add(Spring(node, stiffness=(2e3, 2e3, 0, 0, 0, 0), damping=(2e3, 2e3, 0, 0, 0, 0)))
    return model, node


def buoy(friction, divisions=17):
    """A buoy on a chain, of which 70 m lie on the seabed."""
    model = Model(sea=Sea(50, seabed=Seabed(friction=friction)))
    anchor, top = model.node(0, 0, -50), model.node(159, 0, -10)
    line = model.add(Cable(anchor, top, ROUND, CHAIN, length=170, hydro=HYDRO, divisions=divisions))
    model.add(PointBody(top, 1e5, volume=135, drag_area=40, added_mass_coefficient=0.5))
    model.fix(anchor)
    model.fix(top, "uy", "uz")
    model.add(Spring(top, stiffness=(2e5, 0, 0, 0, 0, 0), damping=(2e5, 0, 0, 0, 0, 0)))
    return model, anchor, line


@pytest.mark.parametrize("ratio", [1.1, 2, 5])
def test_a_block_slides_as_den_hartog_has_it(ratio):
    """|X| = √(P² − (4F/π)²)/(mω²), and the seabed takes the amplitude 4F/π."""
    model, node = block(0.5)
    friction, course = 4 / np.pi * 0.5 * MASS * 9.81, np.array([0.6, 0.8, 0])
    push = NodalLoad(node, ratio * friction * course)
    result = solvers.steady_state(model, [push], [0.05, 0.2], damping=Rayleigh(0, 0.01))
    exact = friction * np.sqrt(ratio**2 - 1) / (MASS * result.omega**2)
    assert_allclose(abs(result.displacement(node)[:, :3] @ course), exact, rtol=2e-3)
    for own in (result, pickle.loads(pickle.dumps(result))):
        assert_allclose(abs(own.total_reaction()[:, :3] @ course), friction, rtol=1e-3)


def test_a_block_sticks_under_less_than_its_friction():
    """Its own weight would move it by 1 mm."""
    model, node = block(0.5)
    result = solvers.steady_state(model, [NodalLoad(node, (0.02 * MASS * 9.81, 0, 0))], [0, 0.1])
    assert_allclose(abs(result.displacement(node)[:, 0]), 2e-5, rtol=2e-3)


def test_a_sled_in_a_sea_has_the_dashpot_of_a_gaussian_velocity():
    """c = F √(2/π)/σ, added here to the impedance of the same sled on a smooth seabed."""
    (model, node), (smooth, twin), sea = sled(MU), sled(0.0), Jonswap(3, 8)
    omega = np.linspace(0.3, 3, 1000)
    free = solvers.rao(smooth, omega / (2 * np.pi)).displacement(twin)[:, 0]
    impedance = 2e3 + 2e3j * omega - (MASS + 0.5 * 4 * 1025) * omega**2

    def speed(dashpot):
        motion = free * impedance / (impedance + 1j * omega * dashpot)
        return np.sqrt(np.trapezoid(abs(omega * motion) ** 2 * sea.density(omega), omega))

    force = MU * (MASS - 4 * 1025) * 9.81 * np.sqrt(2 / np.pi)
    exact = speed(brentq(lambda c: c * speed(c) - force, 0, 1e7))
    assert exact < 0.9 * speed(0)
    result = solvers.spectral(model, sea, heading_deg=90)
    for own in (result, pickle.loads(pickle.dumps(result))):
        assert own.velocity(node).std[1] == approx(exact, rel=3e-3)


def test_a_wave_height_gives_the_steady_state_in_that_wave():
    model, anchor, line = buoy(0.02)
    raos = solvers.rao(model, [1 / 8], heading_deg=[0, 60], wave_height=6).at(0)
    steady = solvers.steady_state(model, [RegularWave(6, 8)], [1 / 8])
    assert_allclose(3 * raos.tension(line), steady.tension(line), rtol=5e-3)
    assert_allclose(3 * raos.total_reaction()[:, 0], steady.total_reaction()[:, 0], rtol=5e-3)
    stuck = solvers.rao(model, [1 / 8])
    assert abs(raos.reaction(anchor)[0, 0]) > 5 * abs(stuck.reaction(anchor)[0, 0])


def test_a_sliding_line_against_the_first_harmonic_of_a_time_history():
    """The friction F of the ground chain is half the amplitude T at the touchdown point. The chain
    then rests for much of each cycle, and passes on T − F, where dashpots would pass 40 % more."""
    model, anchor, top, line = moored(Seabed(friction=0.01), divisions=40)
    motion, omega = (1.5, 0, 0, 0, 0, 0), 0.1 * np.pi
    linear = solvers.steady_state(model, [SupportMotion(top, motion)], [0.05])
    swing = SupportMotion(top, motion, history=lambda t: np.sin(omega * t) * min(t / 20, 1) ** 2)
    run = solvers.newmark(model, [swing], dt=0.25, duration=80)
    harmonic = 2 * np.exp(-1j * omega * run.time[-80:]) @ run.tension(line)[-80:] / 80
    found, expected = abs(linear.tension(line)[0]), abs(harmonic)
    assert_allclose(found[24:], expected[24:], atol=0.1 * expected.max())  # the hanging part
    assert_allclose(found[:24], expected[:24], atol=0.07 * expected.max())
    assert abs(linear.reaction(anchor)[0, 0]) == approx(expected[0], rel=0.1)
    below = abs(linear.total_reaction()[0, 0] - linear.reaction(top)[0, 0])  # anchor and seabed
    assert below == approx(found[24], rel=0.07)


def anchor_load(spectra, anchor, duration=10_800):
    """Its mean, its standard deviation and its probable maximum."""
    mean, swing = -spectra.mean().reaction(anchor)[0], spectra.reaction(anchor)
    return mean, swing.std[0], mean + swing.maximum(duration)[0]


def test_the_anchor_of_a_sliding_line_has_the_load_of_a_time_history():
    """In the run, segments of 10 m would land with impacts that shake the friction loose."""
    (model, anchor, line), sea = buoy(0.02, divisions=51), Jonswap(3, 8)
    waves, still = IrregularWaves(sea, duration=600, ramp=20), solvers.static(model)
    run = solvers.newmark(model, [waves], dt=0.1, duration=650, start=still, record=[anchor, line])
    pull, spectra = -run.reaction(anchor)[run.time > 50, 0], solvers.spectral(model, sea)
    mean, std, largest = anchor_load(spectra, anchor, 600)
    at_rest = -still.reaction(anchor)[0]
    assert mean - at_rest == approx(pull.mean() - at_rest, rel=0.1)
    assert std == approx(pull.std(), rel=0.15)
    assert largest - at_rest == approx(pull.max() - at_rest, rel=0.15)
    assert spectra.tension(line).std[0] == approx(std, rel=1e-3)
    assert spectra.stress(line).std[0, 0] * ROUND.area == approx(std, rel=1e-3)
    with pytest.warns(FemWarning, match="RAOs take its friction as dashpots"):
        spectra.of(lambda raos: raos.reaction(anchor))


@pytest.mark.parametrize("ratio", [0.5, 1, 2])
def test_the_variance_that_passes_a_rod_which_sticks_and_slips(ratio):
    """Each of its five nodes slips until the tensions beside it differ by its friction."""
    omega = np.fft.rfftfreq(2**15, 0.5)[1:] * 2 * np.pi
    density = Jonswap(1, 10).density(omega) * (omega < 2.5)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random(len(omega)))
    pull = np.fft.irfft(np.append(0, np.sqrt(density) * phases))
    tensions, limit, at_anchor = [0.0] * 5, ratio / 5, []
    for value in (pull / pull.std()).tolist():
        before = value
        for node in range(5):
            before = tensions[node] = min(max(tensions[node], before - limit), before + limit)
        at_anchor.append(before)
    assert passed_share(ratio, 0.31) == approx(np.std(at_anchor), abs=0.03)


@pytest.mark.parametrize("linear", [False, True])
def test_a_sea_relaxes_friction_as_far_as_its_highest_wave_slides_a_line(linear, tmp_path):
    """Beyond that the anchor has the greatest tension at the touchdown point, less μwL."""
    model, anchor, line = buoy(0.6, divisions=34)
    still = solvers.static(model)
    spectra = solvers.spectral(model, Jonswap(3, 8), about=still if linear else None)
    spectra.save(tmp_path / "spectra.ffem")
    nodes = model.nodes_of(line)
    places = [node.position for node in nodes] + still.displacement(nodes)[:, :3]
    down = np.count_nonzero(model.sea.clearance(places) < 0)  # the first segment that rises
    with pytest.warns(FemWarning, match="only the highest waves slide Cable"):
        tension = spectra.tension(line)
    rise = tension.maximum()[down]
    with pytest.warns(FemWarning, match="only the highest waves slide Cable"):
        _, std, largest = anchor_load(load(tmp_path / "spectra.ffem"), anchor)
    mean = spectra.mean()
    assert largest + still.reaction(anchor)[0] == approx(rise, rel=0.01)
    yielding = tension.std[down] / np.cosh(5 * down / YIELD_LENGTH)
    assert std == approx(yielding, rel=0.25)  # the touchdown point is known to a segment of 5 m
    mean.save(tmp_path / "mean.ffem")
    assert load(tmp_path / "mean.ffem").total_reaction()[0] == approx(
        spectra._means[0]().total_reaction()[0], abs=1e-3 * rise
    )


def test_a_short_ground_chain_passes_what_its_sticking_points_yield():
    """A rod on springs passes 1/cosh(L/λ), though friction is several times the swing."""
    model = Model(sea=Sea(15, seabed=Seabed(friction=0.7)))
    anchor, top = model.node(0, 0, -15), model.node(56.5, 0, -1)
    line = model.add(Cable(anchor, top, ROUND, CHAIN, length=60, hydro=HYDRO, divisions=40))
    model.fix(anchor)
    model.fix(top)
    nodes = model.nodes_of(line)
    places = [node.position for node in nodes] + solvers.static(model).displacement(nodes)[:, :3]
    down = np.count_nonzero(model.sea.clearance(places) < 0)
    surge = SupportMotion(top, (0.01, 0, 0, 0, 0, 0), history=lambda t: np.cos(t / 4) - 1)
    steady = abs(solvers.steady_state(model, [surge], [1 / (8 * np.pi)]).tension(line)[0])
    assert steady[0] / steady[down] == approx(1 / np.cosh(1.5 * down / YIELD_LENGTH), rel=0.06)
    assert steady[0] > 0.5 * steady[down]
    ranges = np.ptp(solvers.newmark(model, [surge], dt=0.5, duration=50).tension(line), axis=0)
    assert steady[0] / steady[down] == approx(ranges[0] / ranges[down], rel=0.06)


def test_a_linear_run_warns_where_the_line_would_slide():
    """A change ΔT of the tension makes the length ΔT / μw slide, of about 500 m that lie."""
    model, _, top, _ = moored(Seabed(friction=0.3), heading_deg=40)
    pull = np.array([np.cos(np.radians(40)), np.sin(np.radians(40)), 0, 0, 0, 0])
    slope = pull @ solvers.mooring_stiffness(model, top) @ pull

    def slide(length):
        motion = pull * length * 0.3 * 5844.1 / slope
        slowly = SupportMotion(top, motion, history=lambda t: np.sin(t / 200) ** 2)
        solvers.newmark(model, [slowly], dt=10, duration=320, nonlinear=False)

    slide(25)
    with pytest.warns(FemWarning, match="Cable .* where it would slide"):
        slide(100)


def test_a_pipe_sweeps_over_the_seabed_as_in_a_time_history():
    model = Model(sea=Sea(15, seabed=Seabed(friction=(0.3, 0.1))))
    held, end = model.node(0, 0, -14.75), model.node(0, 100, -14.75)
    coated = Section.tube(0.5, 0.015), Material(2.1e11, 8e10, 12000)
    model.add(Beam(held, end, *coated, divisions=10, hydro=Morison()))
    model.fix(held)
    options = {"damping": Rayleigh(0, 0.002)}
    steady = solvers.steady_state(model, [RegularWave(4, 8)], [1 / 8], **options)
    run = solvers.newmark(model, [RegularWave(4, 8, ramp=8)], dt=0.1, duration=64, **options)
    expected = np.ptp(run.displacement(end)[-80:, 0]) / 2
    assert abs(steady.displacement(end)[0, 0]) == approx(expected, rel=0.05)


def test_spectra_warn_where_drag_decides_the_load_on_an_anchor():
    """In a run of this chain the anchor's load rose 2.7 times as far as spectra have it."""
    model = Model(sea=Sea(200, seabed=Seabed(friction=0.02)))
    anchor, top = model.node(0, 0, -200), model.node(779.6, 0, -14)
    line = model.add(Cable(anchor, top, ROUND, CHAIN, length=850, hydro=HYDRO, divisions=30))
    model.add(PointBody(top, 1e6, volume=900, added_mass_coefficient=0.5))
    model.add(Spring(top, stiffness=(2e5, 0, 0, 0, 0, 0), damping=(2e5, 0, 0, 0, 0, 0)))
    model.fix(anchor)
    model.fix(top, "uy", "uz")
    spectra = solvers.spectral(model, [Jonswap(1, 10), Jonswap(6, 14)])
    with pytest.warns(FemWarning, match="drag makes peaks .* in the sea of Hs = 6 m"):
        spectra.reaction(anchor)
    calm, rough = (-spectra.mean(sea).reaction(anchor)[0] for sea in (0, 1))
    assert (
        calm < rough == approx(spectra.mean(1).tension(line)[17], rel=0.01)
    )  # all friction is gone


def test_spectra_warn_of_a_cable_on_the_seabed_that_rises_from_no_anchor():
    model = Model(sea=Sea(50, seabed=Seabed(friction=0.1)))
    held, top = model.node(-159, 0, -10), model.node(159, 0, -10)
    line = model.add(Cable(held, top, ROUND, CHAIN, length=340, hydro=HYDRO, divisions=20))
    model.fix(held)
    model.add(PointBody(top, 1e5, volume=135, drag_area=40, added_mass_coefficient=0.5))
    model.add(Spring(top, stiffness=(2e5, 0, 0, 0, 0, 0), damping=(2e5, 0, 0, 0, 0, 0)))
    model.fix(top, "uy", "uz")
    with pytest.warns(FemWarning, match="does not rise from an anchor"):
        solvers.spectral(model, Jonswap(3, 8)).tension(line)
