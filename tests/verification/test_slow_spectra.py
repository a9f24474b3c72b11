"""The mean offset and the slow response of `spectral`, against quadrature and time histories."""

import math
import pickle
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import dblquad

import solvers
from elements import Beam, Cable, PointBody, Pontoon, Spring
from fem import (
    Cylinder,
    FemWarning,
    Hull,
    Lump,
    Material,
    MechanismError,
    Model,
    ModelError,
    MorisonCells,
    NodalLoad,
    Sea,
    Seabed,
    Section,
    Winch,
)
from fem.assessment import Criteria, TubularFrame, probable_maximum
from fem.sea import Coefficients, Current, IrregularWaves, Jonswap, MeanDrift, Morison, Qtf
from fem.sea.strips.slow_drag import gaussian_curvature, gaussian_gain
from solvers.frequency_domain import wave_sweep

RHO, G, MASS, DRIFT = 1025.0, 9.81, 1e6, 2e4
STEEL = Material(210e9, 81e9, 7850)
SEA, OMEGA = Jonswap(4, 9), np.linspace(0.3, 4, 1500)
HULL = Hull([Lump(MASS / 2, volume=MASS / 2 / RHO, inertia=(1e7, 1e7, 1e7))])
STORM = Jonswap(10.7, 14.2, gamma=2.75)
EXAMPLE = Path(__file__).parents[2] / "examples" / "volturnus_storm.py"
SURGE = np.eye(6)[0]
NEWMAN = Qtf(omega=[0.1, 5], values=DRIFT * np.tile(SURGE, (2, 1, 1)))


def panels(force=0.0, headings=(0,)):
    """Half of the mass as added mass, and a constant `force` of first order in surge."""
    mass = MASS / 2 * np.tile(np.eye(6), (2, 1, 1))
    forces = force * np.tile(SURGE, (2, len(headings), 1))
    return Coefficients(
        omega=[0.2, 4], added_mass=mass, damping=0 * mass, headings_deg=headings, excitation=forces
    )


def surging(stiffness, force=0.0, **options):
    """A body that moves in surge alone, on a spring of this `stiffness`."""
    model = Model(sea=Sea())
    node = model.node(0, 0, -5)
    model.add(Pontoon(node, HULL, coefficients=panels(force), **options))
    if stiffness:
        model.add(Spring(node, stiffness=stiffness * SURGE))
    model.fix(node, "uy", "uz", "rx", "ry", "rz")
    return model, node


def group_spectrum(mu, gain=lambda omega: 1.0):
    """8 ∫ S(ω) S(ω + μ) |Q|² dω, for Q = gain(ω) gain(ω + μ)."""
    first, second = (SEA.density(w) * gain(w) ** 2 for w in (OMEGA, OMEGA + mu[:, None]))
    return 8 * np.trapezoid(first * second, OMEGA)


@pytest.mark.parametrize("ratio", [0.003, 0.2])
def test_slow_surge_is_the_spectrum_of_the_groups_through_the_oscillator(ratio):
    natural = 0.05
    stiffness, damping = MASS * natural**2, 2 * ratio * MASS * natural
    model, node = surging(stiffness, 2e5, second_order=NEWMAN, damping=damping * SURGE)
    result = pickle.loads(pickle.dumps(solvers.spectral(model, SEA)))

    def receptance(w):
        return 1 / abs(stiffness - MASS * w**2 + 1j * w * damping)

    mu = np.union1d(np.linspace(0, 1, 400), np.linspace(0.03, 0.07, 1500))
    slow = np.trapezoid(group_spectrum(mu) * (DRIFT * receptance(mu)) ** 2, mu)
    fast = np.trapezoid(SEA.density(OMEGA) * (2e5 * receptance(OMEGA)) ** 2, OMEGA)
    surge = result.displacement(node)
    assert surge.part("slow").std[0] == pytest.approx(np.sqrt(slow), rel=5e-3)
    assert surge.part("waves").std[0] == pytest.approx(np.sqrt(fast), rel=1e-3)
    assert surge.std[0] == pytest.approx(np.sqrt(slow + fast), rel=5e-3)
    assert np.trapezoid(surge.density[:, 0], surge.omega) == pytest.approx(slow + fast, rel=0.01)
    assert result.reaction(node).std[0] == pytest.approx(stiffness * surge.std[0])
    mean = 2 * DRIFT * np.trapezoid(SEA.density(OMEGA), OMEGA) / stiffness
    assert result.mean().displacement(node)[0] == pytest.approx(mean, rel=2e-3)

    # The rule of mooring codes, and an air gap, whose elevation has no slow part.
    peak = probable_maximum(np.sqrt(slow), surge.part("slow").zero_crossing_period[0])
    assert surge.maximum()[0] == pytest.approx(peak + 2 * np.sqrt(fast), rel=5e-3)
    assert surge.maximum(100)[0] > surge.significant[0]
    gap = result.of(lambda raos: raos.displacement(node)[..., 2] - 1)
    assert gap.std == pytest.approx(SEA.hs / 4, rel=2e-3)


def full_table(kind):
    """A smooth QTF that varies with both frequencies and both headings."""
    omega, headings = np.linspace(0.2, 2.4, 12), np.arange(-180.0, 180, 30)
    w1, w2, b1, b2 = np.meshgrid(omega, omega, *[np.radians(headings)] * 2, indexing="ij")
    lead = (w1 - w2) if kind == "difference" else 0.3 * (w1 + w2)
    size = DRIFT * (w1 * w2 + 3j * lead) * (1 + np.cos(b1 - b2)) / 2
    loads = [size * (f(b1) + f(b2)) / 2 for f in (np.cos, np.sin)] + [size * (w1 + w2 - 1.6)]
    values = np.stack([*loads, *[0 * size] * 3], axis=-1)
    return Qtf(omega=omega, values=values, headings_deg=headings, kind=kind)


@pytest.mark.parametrize(
    ("kind", "spreading"),
    [("newman", 4), ("difference", None), ("difference", 4), ("sum", None), ("sum", 4)],
)
def test_the_load_on_a_row_of_bodies_is_the_sum_over_all_pairs_of_waves(kind, spreading):
    table = full_table("difference").newman() if kind == "newman" else full_table(kind)
    model, places = Model(sea=Sea()), np.array([(0, 0), (50, 20), (110, -30)])
    for x, y in places:
        node = model.node(x, y, 0)
        first = panels(headings=range(-180, 180, 30))
        model.add(Pontoon(node, HULL, coefficients=first, second_order=table))
        model.fix(node)
    state = Jonswap(4, 12, spreading=spreading)
    found = solvers.spectral(model, state, heading_deg=20).total_reaction()

    omega, (offsets, shares) = np.arange(0.315, 2.4, 0.03), state.directions(11 if spreading else 1)
    w, b = (x.ravel() for x in np.meshgrid(omega, np.radians(20) + offsets, indexing="ij"))
    variances = np.outer(state.density(omega) * 0.03, shares).ravel()
    phases = np.exp(-1j * w**2 / G * (places @ [np.cos(b), np.sin(b)]))
    together = phases.T @ (phases if kind == "sum" else phases.conj())
    loads = table.at(w[:, None], w, np.degrees(b)[:, None], np.degrees(b))[..., :3]
    pairs = 4 * np.outer(variances, variances)[..., None] * abs(loads * together[..., None]) ** 2
    # A weight that falls with the frequency puts the shape of the spectrum to the test.
    at = w[:, None] + w if kind == "sum" else abs(w[:, None] - w)
    part, cut = found.part("sum" if kind == "sum" else "slow"), 1.0 if kind == "sum" else 0.15
    weighted = part.density[:, :3].T * np.exp(-((part.omega / cut) ** 2))
    expected = np.tensordot(np.exp(-((at / cut) ** 2)), pairs)
    assert np.sqrt(np.trapezoid(weighted, part.omega)) == pytest.approx(np.sqrt(expected), rel=0.02)


def test_the_moments_of_drag_are_those_of_the_normal_distribution():
    mean, std = np.array([0.4, -0.3, 0]), np.array([0.9, 0.2, 0])

    def expected(function):
        def density(y, x):
            v = mean[:2] + std[:2] * (x, y)
            return function(v, x, y) * math.exp(-(x * x + y * y) / 2) / math.tau

        return dblquad(density, -7, 7, -7, 7, epsabs=1e-5)[0]

    added, second = (f(mean[None], std[None] ** 2)[0] for f in (gaussian_gain, gaussian_curvature))
    assert added[0] + 0.5 * 0.4 == pytest.approx(
        expected(lambda v, *_: math.hypot(*v) * v[0]), 1e-3
    )
    cross = expected(lambda v, x, y: math.hypot(*v) * v[1] * x * y) / (std[0] * std[1])
    assert second[1, 0, 1] == pytest.approx(cross, rel=1e-3)
    along = expected(lambda v, x, y: math.hypot(*v) * v[1] * (x * x - 1)) / std[0] ** 2
    assert second[1, 0, 0] == pytest.approx(along, rel=1e-3)


def test_waves_add_a_mean_and_a_slow_drag_to_a_current():
    """Along one line, E[F] = c [(U² + σ²) erf(U/σ√2) + √(2/π) U σ exp(−U²/2σ²)], and
    E[F″] = 2c erf(U/σ√2)."""
    stiffness, speed = 1e12, 0.5
    model, node = surging(stiffness, cells=MorisonCells((0, 0, 0), drag_area=(1, 0, 0)))

    def velocity(omega):
        return omega * np.exp(-5 * omega**2 / G)

    std = np.sqrt(np.trapezoid(velocity(OMEGA) ** 2 * SEA.density(OMEGA), OMEGA))
    bias = math.erf(ratio := speed / std / np.sqrt(2))
    mean = (speed**2 + std**2) * bias + np.sqrt(2 / np.pi) * speed * std * np.exp(-(ratio**2))
    result = solvers.spectral(model, SEA, flows=[Current(speed)])
    assert result.mean().reaction(node)[0] == pytest.approx(-RHO / 2 * mean, rel=1e-3)
    slow = result.reaction(node).part("slow")
    expected = (RHO * bias / 4) ** 2 * group_spectrum(slow.omega, velocity)
    assert slow.density[:, 0] == pytest.approx(expected, abs=0.01 * expected.max())
    assert not solvers.spectral(model, SEA).reaction(node).part("slow").std.any()


def test_a_tethered_buoy_in_a_current_shifts_and_swings_as_in_time():
    model = Model(sea=Sea(depth=40))
    node = model.node(0, 0, -6)
    model.add(PointBody(node, 4000, volume=4000 / RHO, added_mass_coefficient=0.5, drag_area=8))
    model.add(Spring(node, stiffness=(100, 1e5, 1e5, 0, 0, 0)))
    state, current = Jonswap(3, 8), Current(0.5, ramp=30)
    result = solvers.spectral(model, state, flows=[current])
    waves = IrregularWaves(state, duration=10_000, ramp=30, seed=1)
    run = solvers.newmark(model, [waves, current], dt=0.4, duration=10_400, nonlinear=False)
    surge = run.displacement(node)[1000:, 0]
    assert result.mean().displacement(node)[0] == pytest.approx(surge.mean(), rel=0.03)
    assert result.displacement(node).std[0] == pytest.approx(surge.std(), rel=0.05)
    assert surge.mean() > 1.2 * solvers.static(model, [current]).displacement(node)[0]
    assert surge.std() > 1.5 * result.displacement(node).part("waves").std[0]


def moored(**options):
    """A floater between two lines whose stiffness grows with its offset."""
    model = Model(sea=Sea(depth=100))
    node = model.node(0, 0, -5)
    cell = MorisonCells((0, 0, 0), drag_area=(40, 0, 0))
    options = {"second_order": NEWMAN, "cells": cell} | options
    model.add(Pontoon(node, HULL, coefficients=panels(2e5), **options))
    model.fix(node, "uy", "uz", "rx", "ry", "rz")
    lines = []
    for side in (-1, 1):
        anchor = model.node(300 * side, 0, -100)
        line = Cable(anchor, node, Section.rod(0.08), STEEL, length=330, divisions=6, damping=1e7)
        lines.append(model.add(line))
        model.fix(anchor)
    return model, node, lines[0]


@pytest.mark.filterwarnings("ignore:.* goes slack in the sea of Hs = 6 m")
def test_each_sea_state_is_solved_about_its_own_offset():
    model, node, line = moored()
    states, thrust = [Jonswap(2, 8), Jonswap(6, 10)], NodalLoad(node, force=(2e4, 0, 0))
    result = solvers.spectral(model, states, mean_loads=[thrust])
    for number, state in enumerate(states):
        offset = solvers.static(model, [MeanDrift(state), thrust])
        assert result.mean(number).tension(line) == pytest.approx(offset.tension(line), rel=1e-6)
        alone = solvers.spectral(model, state, about=offset)
        assert alone.mean().tension(line) == pytest.approx(offset.tension(line), rel=1e-6)
        assert result.tension(line).std[number] == pytest.approx(alone.tension(line).std, rel=5e-3)
    # A state that is under one sea's drift gives another's mean offset by its tangent.
    lower = Jonswap(5, 10)
    near = solvers.spectral(model, lower, about=offset).mean()
    change = 2 * DRIFT * np.trapezoid(lower.density(OMEGA) - state.density(OMEGA), OMEGA)
    linear = solvers.static(model, [NodalLoad(node, force=(change, 0, 0))], about=offset)
    assert near.displacement(node)[0] == pytest.approx(linear.displacement(node)[0], rel=1e-3)
    assert "Standard deviation, slow" in str(result.table([node, line]))
    with pytest.raises(ModelError, match="each sea state has its own mean"):
        result.mean()
    with pytest.warns(FemWarning, match="lacks the mean drift"):
        at_rest = solvers.spectral(model, states[1], about=solvers.static(model))
    assert at_rest.displacement(node).std[0] > 1.2 * result.displacement(node).std[1, 0]
    with pytest.raises(ModelError, match="put currents and winds in flows="):
        solvers.spectral(model, states, mean_loads=[Current(1)])
    with pytest.raises(ModelError, match="Winch"):
        solvers.spectral(model, states, mean_loads=[Winch(line, 1.0)])


def test_the_slow_part_is_the_same_from_cross_spectra(monkeypatch):
    model, node, line = moored(second_order=[NEWMAN, full_table("sum")])
    kept = solvers.spectral(model, Jonswap(4, 12), flows=[Current(0.5)])
    monkeypatch.setattr(wave_sweep, "_KEPT", 0)
    monkeypatch.setattr(wave_sweep, "_FEW", 0)
    summed = pickle.loads(
        pickle.dumps(solvers.spectral(model, Jonswap(4, 12), flows=[Current(0.5)]))
    )
    for name, subject in (("tension", line), ("acceleration", node), ("reaction", node)):
        for part in ("slow", "sum"):
            found, expected = (getattr(x, name)(subject).part(part).std for x in (summed, kept))
            assert found == pytest.approx(expected, rel=1e-4, abs=1e-9 * expected.max())


def test_slow_drift_tires_the_member_that_holds_a_body():
    """There is no load of first order, and small ranges damage as their fifth power."""
    damages = []
    for size in (0.01, 0.02):
        table = Qtf(omega=[0.1, 5], values=size * DRIFT * np.tile(SURGE, (2, 1, 1)))
        model, node = surging(0, second_order=table, damping=1e5 * SURGE)
        foot = model.node(0, 0, -25)
        leg = model.add(Beam(foot, node, Section.tube(1, 0.03), STEEL, hydro=Morison.none()))
        model.fix(foot)
        frame = TubularFrame(model, Criteria(yield_strength=355e6))
        damages.append(frame.assess((1, solvers.spectral(model, SEA))).utilisation(leg, "fatigue"))
    assert damages[1] == pytest.approx(32 * damages[0], rel=1e-3)
    assert damages[0] > 0


def test_a_free_floater_has_no_mean_position_and_no_bound():
    model, _ = surging(0, second_order=NEWMAN, damping=1e4 * SURGE)
    with pytest.raises(MechanismError, match="under the mean loads of the waves"):
        solvers.spectral(model, SEA)
    with pytest.warns(FemWarning, match="nothing holds"):
        solvers.spectral(model, SEA, about="drawn")


def test_the_free_yaw_of_a_round_buoy_leaves_its_slow_motion_bounded():
    def surge(*held):
        model = Model(sea=Sea(15, seabed=Seabed(friction=0.7)))
        node, anchor = model.node(0, 0, 0), model.node(-22, -5.5, -15)
        hull = Hull([Cylinder(1.8, 1.6, (0, 0, 0.1)), Lump(1500, (0, 0, -0.6), inertia=(700,) * 3)])
        damping = (0, 0, 800, 400, 400, 50)
        model.add(Pontoon(node, hull, hydro=Morison(), damping=damping, second_order=()))
        chain = Section.rod(0.036), Material(3.3e10, 1e10, 7850)
        model.add(Cable(anchor, model.attach(node, (0, 0, -0.7)), *chain, length=30, divisions=20))
        model.fix(anchor)
        if held:
            model.fix(node, *held)
        spectra = solvers.spectral(model, Jonswap(0.5, 4), heading_deg=14, flows=[current])
        return spectra.displacement(node).part("slow").std[0]

    current = Current(0.5, heading_deg=14)
    assert surge() == pytest.approx(surge("rz"), rel=0.01)


@pytest.fixture
def volturnus(reference, monkeypatch):
    """The names of the example, up to its time history."""
    monkeypatch.setattr(sys, "argv", [EXAMPLE.name, str(reference / "floaters" / "volturnus")])
    script, names = EXAMPLE.read_text("utf-8"), {}
    exec(script[: script.index("waves = ")], names)
    return names


def below(spectrum, limit=0.2):
    return np.sqrt(np.trapezoid(spectrum.density.T * (spectrum.omega <= limit), spectrum.omega))


def test_the_slow_load_on_volturnus_against_raft(volturnus):
    """RAFT 2.0.4, in kN and kN·m."""
    model = Model(sea=Sea(depth=200), gravity=9.80665)
    node = model.node(0, 0, 0)
    model.add(replace(volturnus["floater"], node=node))
    model.fix(node)
    load = solvers.spectral(model, STORM).reaction(node).part("slow")
    assert load.std[::2] / 1e3 == pytest.approx([560.9, 657.0, 14839], rel=0.02)
    omega = np.linspace(load.omega[0], 0.2, 200)
    slow = [np.trapezoid(np.interp(omega, load.omega, own), omega) for own in load.density.T[::2]]
    assert np.sqrt(slow) / 1e3 == pytest.approx([112.1, 274.8, 4827], rel=0.03)


def slow_std(surge, duration):
    """The standard deviation below 0.2 rad/s of one whole repeat."""
    amplitudes = np.fft.rfft(surge)[1 : int(0.2 * duration / math.tau)] / len(surge)
    return math.sqrt(2) * np.linalg.norm(amplitudes)


@pytest.mark.slow
def test_volturnus_in_a_storm_drifts_and_swings_as_in_a_long_time_history(volturnus):
    model, node, line = volturnus["model"], volturnus["node"], volturnus["lines"][1]
    result = solvers.spectral(model, STORM)
    waves = IrregularWaves(STORM, duration=10_800, seed=2, ramp=100)
    run = solvers.newmark(model, [waves], dt=0.25, duration=11_300, record=[node, line])
    surge, tension = run.displacement(node)[-43_200:, 0], run.end_forces(line)[-43_200:, 1, 0]
    assert result.mean().displacement(node)[0] == pytest.approx(surge.mean(), rel=0.1)
    assert below(result.displacement(node))[0] == pytest.approx(slow_std(surge, 10_800), rel=0.1)
    assert result.end_forces(line).std[1, 0] == pytest.approx(tension.std(), rel=0.1)


@pytest.mark.slow
def test_slow_drift_and_slow_drag_add_up_on_volturnus_as_in_a_time_history(volturnus):
    floater, node, current = volturnus["floater"], volturnus["node"], Current(1, ramp=100)
    cell = MorisonCells((0, 0, 0), (0, 0, -9.66), drag_area=(1801, 1801, 0))
    rest = np.diag([0, 0, 2.3e6, 1.68e10, 1.68e10, 4.8e10])
    dragged = replace(floater, cells=cell, quadratic_damping=rest)
    model = volturnus["model"].replaced({floater: dragged})
    result = solvers.spectral(model, STORM, flows=[current])
    loads = [IrregularWaves(STORM, duration=10_800, seed=2, ramp=100), current]
    run = solvers.newmark(model, loads, dt=0.25, duration=11_300, record=[node])
    surge = run.displacement(node)[-43_200:, 0]
    assert result.mean().displacement(node)[0] == pytest.approx(surge.mean(), rel=0.1)
    slow = slow_std(surge, 10_800)
    assert below(result.displacement(node))[0] == pytest.approx(slow, rel=0.1)


def test_a_hawser_that_the_sea_slackens_is_named_and_chain_on_the_seabed_is_not():
    model, node = surging(1e4, 2e5, damping=1e5 * SURGE)
    model.sea = Sea(depth=100)
    post, anchor = model.node(-50, 0, -5), model.node(150, 0, -100)
    rope = Material(1e8, 4e7, RHO)
    hawser = model.add(Cable(post, node, Section.rod(0.1), rope, pretension=2e4, divisions=1))
    chain = Cable(anchor, node, Section.rod(0.02), STEEL, length=260, divisions=10, damping=1e5)
    model.add(chain)
    model.fix(post)
    model.fix(anchor)
    calm = solvers.spectral(model, Jonswap(0.2, 9))
    assert calm.mean().tension(hawser) > 2 * calm.tension(hawser).std
    both = solvers.spectral(model, [Jonswap(0.2, 9), Jonswap(3, 9), Jonswap(4, 9)])
    assert both.tension(chain).std[2].max() > 0
    assert both.mean(2).tension(chain)[0] == pytest.approx(0, abs=1)
    for read, lines in [
        (both.tension, hawser),
        (both.stress, hawser),
        (both.member_forces, hawser),
        (lambda line: both.of(lambda raos: raos.tension(line) / 0.01), hawser),
        (lambda lines: both.of(lambda raos: raos.end_forces(iter(lines))), [chain, hawser]),
        (both.end_forces, [chain, hawser]),
    ]:
        with pytest.warns(FemWarning, match="goes slack in the sea of Hs = 4 m") as caught:
            read(lines)
        assert [str(own.message).startswith(str(hawser)) for own in caught] == [True]
