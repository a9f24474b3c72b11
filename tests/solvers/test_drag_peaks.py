"""Gaussian extremes say when drag makes them too low, and by how much."""

import pickle
import re

import numpy as np
import pytest

import fem
import solvers
from elements import Beam
from fem import FemWarning, Material, Model, Rayleigh, Sea, Section
from fem.assessment import Criteria, LongTermResponse, ScatterDiagram, TubularFrame
from fem.sea import Current, Jonswap, Morison, wavenumber

DEPTH, STORM = 30.0, Jonswap(6, 10)


def pile(diameter, seas, flows=(), modulus=1e14):
    model = Model(sea=Sea(depth=DEPTH))
    foot, head = model.node(0, 0, -DEPTH, "foot"), model.node(0, 0, 5)
    material, hydro = Material(modulus, modulus / 2.6, 7850), Morison(axial_inertia=0)
    model.add(Beam(foot, head, Section.tube(diameter, 0.02), material, divisions=3, hydro=hydro))
    model.fix(foot)
    return solvers.spectral(model, seas, flows=flows, damping=Rayleigh(stiffness=0.01)), foot


def simulated_maximum(diameter, current):
    """The probable greatest shear about its mean in 20 minutes, of 160 by Morison's equation."""
    steps, dt = 160 * 2400, 0.5
    omega = 2 * np.pi * np.fft.rfftfreq(steps, dt)[1:]
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random(len(omega)))
    amplitudes = np.sqrt(2 * STORM.density(omega) * omega[0]) * phases
    k, (places, weights) = wavenumber(omega, DEPTH), np.polynomial.legendre.leggauss(8)
    waves = omega * amplitudes * np.cosh(np.outer(places + 1, k) * DEPTH / 2) / np.sinh(k * DEPTH)
    u, a = (
        np.fft.irfft(np.pad(x, [(0, 0), (1, 0)])) * steps / 2 for x in (waves, 1j * omega * waves)
    )
    u += current
    shear = weights * DEPTH / 2 @ (1025 * diameter / 2 * (abs(u) * u + np.pi * diameter * a))
    return np.quantile((shear - shear.mean()).reshape(160, -1).max(axis=1), np.exp(-1))


def stated_factor(ask):
    with pytest.warns(FemWarning, match="drag dominates") as caught:
        answer = ask()
    return answer, float(re.search(r"about ([\d.]+) times", str(caught[0].message))[1])


@pytest.mark.parametrize(("diameter", "current"), [(0.3, 0.0), (0.6, 0.0), (0.6, 0.8)])
def test_the_warning_gives_the_true_extreme_of_a_slender_pile(diameter, current):
    spectra, foot = pile(diameter, STORM, [Current(current)] if current else [])
    shear = spectra.of(lambda raos: raos.reaction(foot)[..., 0])
    gaussian, factor = stated_factor(lambda: shear.maximum(1200))
    assert factor * gaussian == pytest.approx(simulated_maximum(diameter, current), rel=0.15)


def test_inertia_is_gaussian_and_gives_no_warning():
    spectra, foot = pile(2.5, STORM)
    largest = spectra.reaction(foot).maximum(1200)[0]
    assert largest == pytest.approx(simulated_maximum(2.5, 0.0), rel=0.05)


@pytest.mark.parametrize(("modulus", "sea"), [(5e10, Jonswap(4, 6)), (2.1e11, Jonswap(3, 8))])
def test_a_resonance_gives_no_warning(modulus, sea):
    spectra, foot = pile(0.6, sea, modulus=modulus)
    shear = spectra.reaction(foot)
    cycles = 10_800 / shear.zero_crossing_period[0]
    assert shear.maximum()[0] == pytest.approx(shear.std[0] * np.sqrt(2 * np.log(cycles)))


def test_the_warning_survives_saving_and_pickling(tmp_path):
    spectra, foot = pile(0.6, STORM)
    fem.save([spectra, spectra.reaction(foot)], tmp_path / "pile.ffem")
    loaded, shear = fem.load(tmp_path / "pile.ffem")
    copies = loaded.total_reaction((0, 0, -DEPTH)), shear, pickle.loads(pickle.dumps(shear))
    expected = stated_factor(spectra.reaction(foot).maximum)[1]
    assert [stated_factor(own.maximum)[1] for own in copies] == [expected] * 3


def test_long_term_extremes_warn_of_the_seas_that_govern():
    site = ScatterDiagram([1, 6, 7], [6, 10, 10], [0.99, 0.01, 1e-7])
    spectra, foot = pile(0.6, site.sea_states())
    shear = LongTermResponse(site, spectra.of(lambda raos: raos.reaction(foot)[..., 0]))
    level, factor = stated_factor(lambda: shear.maximum(10))
    assert stated_factor(lambda: shear.minimum(10))[1] == factor > 1.5
    assert stated_factor(lambda: shear.return_period(level))[0] == pytest.approx(10)
    assert shear.contributions(10).argmax() == 1
    spectra, foot = pile(4, site.sea_states())
    assert LongTermResponse(site, spectra.reaction(foot)).maximum(10)[0] > level


def test_spectral_fatigue_warns_with_the_share_of_drag_in_the_stress(tmp_path):
    spectra, foot = pile(0.6, STORM)
    omega = np.linspace(0.2, 4, 2000)
    k, (places, weights) = wavenumber(omega, DEPTH), np.polynomial.legendre.leggauss(40)
    height, power = (places + 1) * DEPTH / 2, STORM.density(omega) * (omega[1] - omega[0])
    u = omega * np.cosh(np.outer(height, k)) / np.sinh(k * DEPTH)
    drag = (weights * height * np.sqrt(8 / np.pi * u**2 @ power) @ u) ** 2 @ power
    inertia = (np.pi * 0.6 * omega * (weights * height @ u)) ** 2 @ power
    frame = TubularFrame(spectra.model, Criteria(yield_strength=355e6))
    fem.save([frame, *frame.spectral_demands(spectra)], tmp_path / "pile.ffem")
    loaded, demand = fem.load(tmp_path / "pile.ffem")
    for own, case in (frame, spectra), (loaded, demand):
        with pytest.warns(FemWarning, match=f"worst weld, at {foot.name}") as caught:
            own.assess((0.01, case))
        stated = float(re.search(r"(\d+)%", str(caught[0].message))[1]) / 100
        assert stated == pytest.approx(drag / (drag + inertia), abs=0.04)


def test_spectral_fatigue_does_not_warn_of_a_storm_that_does_little_damage():
    spectra, _ = pile(1.0, [Jonswap(1, 5), STORM])
    frame = TubularFrame(spectra.model, Criteria(yield_strength=355e6))
    assert frame.assess(([0.9, 1e-9], spectra)).worst("fatigue") > 0
    with pytest.warns(FemWarning, match="drag gives"):
        frame.assess(([0.9, 0.01], spectra))
