"""How well one short-crested realisation loads a long structure, against quadrature."""

import numpy as np
import pytest

import solvers
from elements import Beam
from fem import FemWarning, Material, Model, Sea, Section
from fem.sea import IrregularWaves, Jonswap

G, HEADING, RUN = 9.81, 75, 1200
PLACES = 64.0 * np.arange(9)
WIND_SEA = Jonswap(1.2, 4.5, gamma=2, spreading=4)


def summed(omega, headings):
    """The sum of the elevations at `PLACES` in deep-water waves of unit amplitude."""
    return np.exp(-1j * np.outer(omega**2 / G * np.cos(headings), PLACES)).sum(axis=1)


def deviation(duration, seed):
    """σ of that sum in the first `RUN` seconds of a sea that repeats after `duration`."""
    waves = IrregularWaves(WIND_SEA, duration=duration, seed=seed, heading_deg=HEADING)
    parts = waves.components(Sea(), G)
    lines = np.zeros(2 * duration + 1, complex)
    harmonics = np.rint(parts.omega * duration / (2 * np.pi)).astype(int)
    lines[harmonics] = parts.elevation * summed(parts.omega, parts.heading)
    return (2 * duration * np.fft.irfft(lines))[: 4 * RUN].std()


def test_a_sea_that_outlasts_the_run_samples_the_directions_of_a_long_structure():
    omega, angles = np.linspace(0.7, 5.58, 300), np.radians(np.linspace(-90, 90, 500))
    weights = np.cos(angles) ** 4 / (np.cos(angles) ** 4).sum()
    gains = [abs(summed(own, angles + np.radians(HEADING))) ** 2 @ weights for own in omega]
    exact = np.sqrt(np.trapezoid(WIND_SEA.density(omega) * gains, omega))

    ratios = np.array([deviation(3 * RUN, seed) for seed in range(40)]) / exact
    assert abs(ratios.mean() - 1) < 0.01
    assert ratios.std() < 0.03  # as the manual states


def test_a_run_warns_of_a_sea_that_is_too_short_for_its_structure():
    model = Model(sea=Sea(depth=100))
    for x in PLACES:
        foot, top = model.node(x, 0, -2), model.node(x, 0, 2)
        model.add(Beam(foot, top, Section.tube(1, 0.02), Material(210e9, 81e9, 7850)))
        model.fix(top)

    def run(duration):
        waves = IrregularWaves(WIND_SEA, duration=duration, heading_deg=HEADING)
        return solvers.newmark(model, [waves], dt=0.2, duration=1.0)

    assert np.std([deviation(RUN, seed) for seed in range(8)]) > 0.05 * deviation(3 * RUN, 0)
    with pytest.warns(FemWarning, match="too few components"):
        run(RUN)
    run(3 * RUN)  # any warning is an error here
