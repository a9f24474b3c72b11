"""What large models do to save work gives the same answers as the direct way."""

import numpy as np
import pytest

import solvers
from elements import Beam, Pontoon
from fem import Box, Hull, Material, Model, MorisonCells, Rayleigh, Sea, Section
from fem.sea import Current, Jonswap, Morison
from fem.sea.environment.airy import Components
from fem.sea.exposed import BodyLoad
from fem.sea.hull_loads import HullLoads
from fem.sea.strips import interpolation
from solvers.frequency_domain import bands, interpolated_waves, resolution, wave_sweep
from solvers.frequency_domain.sea_states import SeaResponse


def moored_float():
    """A box on a leaning pile, which diffracts."""
    model = Model(sea=Sea(depth=30))
    foot, top = model.node(-4, 2, -30), model.node(0, 0, 0)
    tube = Section(0.3, 0.2, 0.2, 0.4, diameter=2), Material(210e9, 81e9, 7850)
    model.add(Beam(foot, top, *tube, divisions=4, hydro=Morison(diffraction=True)))
    cells = MorisonCells((6, 4, 2), (0, 0, -1), added_mass=(2e4, 3e4, 5e4), drag_area=(8, 12, 24))
    model.add(Pontoon(top, Hull([Box((6, 4, 4), mass=49200)]), cells=cells))
    model.fix(foot)
    return model, top


def solved(sea, **options):
    model, top = moored_float()
    spectra = solvers.spectral(
        model, sea, heading_deg=25, damping=Rayleigh(stiffness=0.01), **options
    )
    return spectra.displacement(top).std


@pytest.mark.parametrize("radius", [0.0, 3.0, 20.0])
def test_few_wavenumbers_give_the_waves_anywhere_round_a_cell(radius):
    random = np.random.default_rng(1)
    k = np.geomspace(0.02, 3.0, 400)
    nodes, weights = interpolation.by_wavenumber(k, radius, 0.0, lambda k: np.sqrt(k)[None])
    places = -random.exponential(20, (200, 1)) + 1j * radius * random.uniform(-1, 1, (200, 1))
    assert len(nodes) < 120
    found = np.sqrt(nodes) * np.exp(places * nodes) @ weights
    assert np.abs(found / np.sqrt(k) - np.exp(places * k)).max() < 2e-9


def test_waves_that_die_away_above_a_structure_are_not_interpolated():
    k = np.geomspace(0.02, 3.0, 400)
    assert interpolation.by_wavenumber(k, 3.0, -30.0, lambda k: np.ones((1, len(k))))[1] is None


def test_interpolated_long_crested_loads_give_the_direct_answer(monkeypatch):
    made = []

    def counted(*arguments):
        made.append(interpolated_waves.InterpolatedWaves(*arguments))
        return made[-1]

    monkeypatch.setattr(interpolated_waves, "_LEAST_SITES", 0)
    monkeypatch.setattr(wave_sweep, "InterpolatedWaves", counted)
    found = solved(Jonswap(3, 8), flows=[Current(0.5)])
    count = len(made)
    monkeypatch.setattr(interpolation, "_SAVING", np.inf)
    assert found == pytest.approx(solved(Jonswap(3, 8), flows=[Current(0.5)]), rel=1e-7)
    assert len(made) == count > 0


def test_a_last_small_step_of_the_drag_is_followed_on_some_frequencies(monkeypatch):
    passes, respond = [], bands.Band.respond

    def counted(band, damping):
        passes.append(band.part)
        return respond(band, damping)

    monkeypatch.setattr(wave_sweep, "_KEPT", 0)
    monkeypatch.setattr(bands.Band, "respond", counted)
    sea = Jonswap(3, 8, spreading=4)
    found, count = solved(sea), len(passes)
    monkeypatch.setattr(bands, "_CLOSE", 0.0)
    assert found == pytest.approx(solved(sea), rel=1e-5)
    assert count < len(passes) - count


@pytest.mark.parametrize("headings", [[0.4], np.linspace(-1, 1, 90)])
def test_further_frequencies_on_a_hull_are_interpolated_between_the_first_nodes(headings):
    asked, headings = [], np.array(headings)

    def at_a_point(waves, _):  # the pressure 2 m down and 5 m along x
        asked.append(len(waves.omega))
        return np.outer(np.exp(waves.wavenumber * (-2 - 5j * np.cos(waves.heading))), np.ones(6))

    hulls = HullLoads([BodyLoad(0, np.zeros(3), at_a_point, radius=5.0)])
    for count in (700, 900):
        omega, before = np.geomspace(0.4, 2.0, count)[count // 900 : -1 - count // 900], sum(asked)
        waves = Components.airy(omega, 0.0, 1.0, Sea(), 9.81)
        found = hulls.at(waves, headings)[0, 0]
    nodes = interpolation.chebyshev_nodes(headings, len(found.T)) if len(headings) > 1 else headings
    expected = np.exp(np.outer(omega**2 / 9.81, -2 - 5j * np.cos(nodes))) * waves.head[:, None]
    assert found == pytest.approx(expected, abs=1e-8 * np.abs(expected).max())
    assert sum(asked) - before < 0.1 * before


def test_the_samples_that_choose_the_frequencies_are_the_first_pass_of_the_drag(monkeypatch):
    solutions, solve = [], wave_sweep.Sweep._solutions

    def counted(sweep, damping, chosen):
        solutions.extend((damping, omega) for omega in sweep.source.omega[chosen])
        return solve(sweep, damping, chosen)

    model = Model(sea=Sea(depth=20))
    foot, top = model.node(0, 0, -20), model.node(0, 0, 5)
    model.add(Beam(foot, top, Section.tube(0.5, 0.02), Material(210e9, 81e9, 7850), divisions=4))
    model.fix(foot)
    sea, options = Jonswap(0.3, 3), {"heading_deg": 25, "damping": Rayleigh(stiffness=0.001)}
    monkeypatch.setattr(wave_sweep.Sweep, "_solutions", counted)
    found = solvers.spectral(model, sea, **options)
    steps = np.diff(np.log(found.omega))
    assert steps.min() < 0.3 * steps.max()  # it was refined twice
    # The last estimate of the drag, on every fifth frequency, is all that is solved again.
    repeated = len(solutions) - len({(id(damping), omega) for damping, omega in solutions})
    assert repeated <= np.log(found.omega[-1] / found.omega[0]) / resolution.SPACING / 5 + 2

    monkeypatch.setattr(SeaResponse, "_fit_waits", False)
    direct = solvers.spectral(model, sea, frequencies=found.omega / 2 / np.pi, **options)
    assert found.displacement(top).std == pytest.approx(direct.displacement(top).std, rel=1e-4)


@pytest.mark.parametrize("count", [5, 129, 300])
def test_spikes_are_sixth_differences_across_the_blocks_too(count):
    random = np.random.default_rng(count)
    squares, factor, scale = random.random((count, 3)), random.random(count), random.random(3)
    spectra = squares * factor[:, None] * scale
    padded = np.pad(spectra, ((3, 3), (0, 0)), mode="reflect", reflect_type="odd")
    expected = np.abs(np.diff(padded, 6, axis=0)).max(axis=1) / 20
    assert resolution._spikes(squares, factor, scale) == pytest.approx(expected)
