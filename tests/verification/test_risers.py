"""Catenary and top-tensioned risers, against closed forms."""

import numpy as np
import pytest

import solvers
from elements import Beam, Cable, NonlinearSpring
from fem import (
    DistributedLoad,
    FemWarning,
    InstabilityError,
    Material,
    Model,
    NodalLoad,
    Rayleigh,
    Sea,
    Section,
    SupportMotion,
    Temperature,
)
from fem.assessment import Criteria, TubularFrame
from fem.sea import Aerodynamics, Current, Jonswap, RegularWave, Wind

PIPE, STEEL = Section.tube(0.3, 0.02), Material(E=207e9, G=80e9, density=7850, expansion=1.2e-5)


@pytest.mark.parametrize("far", [-0.5e-13, -0.4e-13, -0.2e-13, 0.0])
def test_a_pipe_that_lies_at_a_corner_of_the_current_takes_its_drag_once(far):
    model = Model(sea=Sea(900))
    a, b = model.node(0, 0, -800), model.node(5, 0, -800)
    model.add(Beam(a, b, PIPE, STEEL))
    model.fix(a, displacement=(0, 0, -1.1e-13, 0, 0, 0))  # the round-off of that depth
    model.fix(b, displacement=(0, 0, far, 0, 0, 0))
    state = solvers.static(model, [Current([1, 0.5], [0, 800], heading_deg=90)], nonlinear=True)
    assert state.total_reaction()[1] == pytest.approx(-0.5 * 1025 * 0.3 * 0.5**2 * 5)


def tensioned_riser():
    """200 m between pins under 1 MN. It has no weight, so its tension is even."""
    model = Model(gravity=0, sea=Sea(200))
    foot, top = model.node(0, 0, -200), model.node(0, 0, 0)
    riser = model.add(Beam(foot, top, PIPE, STEEL, divisions=20))
    model.fix(foot, "ux", "uy", "uz", "rz")
    model.fix(top, "ux", "uy")
    return model, model.nodes_of(riser)[10], NodalLoad(top, force=(0, 0, 1e6))


def test_a_tension_among_the_mean_loads_stiffens_a_riser_in_its_spectra():
    model, middle, pull = tensioned_riser()
    sea, current = Jonswap(0.1, 8), Current(0.5)
    options = {"flows": [current], "damping": Rayleigh(stiffness=0.01)}
    result = solvers.spectral(model, sea, mean_loads=[pull], **options)

    drag, k = 0.5 * 1025 * 0.3 * 0.5**2, np.sqrt(1e6 / (STEEL.E * PIPE.Iy))
    sag = drag / 1e6 * (200**2 / 8 - (1 - 1 / np.cosh(100 * k)) / k**2)  # of a tie-beam
    assert result.mean().displacement(middle)[0] == pytest.approx(sag, rel=2e-3)
    state = solvers.static(model, [pull, current], nonlinear=True)
    taut = solvers.spectral(model, sea, about=state, **options).displacement(middle)
    assert result.displacement(middle).std[0] == pytest.approx(taut.std[0], rel=1e-3)


def test_a_temperature_among_the_mean_loads_lengthens_a_riser():
    model, middle, pull = tensioned_riser()
    loads, damping = [pull, Temperature(model.elements[0], 50)], Rayleigh(stiffness=0.01)
    mean = solvers.spectral(model, Jonswap(0.1, 8), mean_loads=loads, damping=damping).mean()
    strain = 1e6 / (STEEL.E * PIPE.area) + 50 * 1.2e-5
    assert mean.displacement(middle)[2] == pytest.approx(100 * strain, rel=1e-3)


def test_a_first_order_run_warns_of_the_tension_that_it_starts_with():
    model, _, pull = tensioned_riser()
    state = solvers.static(model, [pull])
    # 1 + TL²/(π²EI) is 107.
    with pytest.warns(FemWarning, match=r"about 1.1e\+02 times as stiff"):
        solvers.newmark(model, [pull], dt=0.1, duration=0.2, start=state)
    solvers.newmark(model, dt=0.1, duration=0.2, about=state)


@pytest.fixture(scope="module")
def catenary():
    model = Model(sea=Sea(150))
    anchor, top = model.node(0, 0, -150), model.node(270, 0, -5)
    riser = model.add(Beam(anchor, top, PIPE, STEEL, length=340, divisions=68))
    model.fix(anchor)
    model.fix(top, "ux", "uy", "uz")
    return model, riser, top, TubularFrame(model, Criteria(yield_strength=4e8))


def test_the_default_stations_find_the_greatest_curvature_of_a_riser(catenary):
    model, riser, *_ = catenary
    state = solvers.static(model)
    finest = np.abs(state.curvature(riser, 2001)).max()
    assert np.abs(state.curvature(riser)).max() == pytest.approx(finest, rel=1e-3)
    assert np.abs(state.curvature(riser, 11)).max() < 0.99 * finest


def test_small_motions_at_the_touchdown_point_are_linear_and_large_ones_warn(catenary):
    model, riser, top, frame = catenary
    damping = Rayleigh(stiffness=0.01)

    def run(heave, **options):
        def history(t):
            return np.sin(np.pi * t / 20) ** 2

        motion = SupportMotion(top, (0, 0, heave, 0, 0, 0), history=history)
        return solvers.newmark(model, [motion], dt=0.5, duration=20, damping=damping, **options)

    def greatest_range(history):
        return np.ptp(history.curvature(riser, 137)[:, :70, 0], axis=0).max()

    linear = greatest_range(run(0.2, nonlinear=False))
    assert linear == pytest.approx(greatest_range(run(0.2)), rel=0.05)
    large = run(5, nonlinear=False)
    with pytest.warns(FemWarning, match="touchdown point .* travels"):
        assert greatest_range(large) > 1.2 * greatest_range(run(5))
    with pytest.warns(FemWarning, match="touchdown point .* travels"):
        frame.assess((1.0, large))


def test_the_frequency_domain_warns_of_a_touchdown_point_that_travels(catenary):
    model, riser, top, frame = catenary
    options = {"damping": Rayleigh(stiffness=0.01)}
    heave = [SupportMotion(top, (0, 0, 1, 0, 0, 0)), RegularWave(0.01, 10)]
    response = solvers.steady_state(model, heave, [0.1, 0.11], **options)
    storms = solvers.spectral(model, [Jonswap(16, 15), Jonswap(0.5, 15)], **options)
    travels = "touchdown point .* travels"
    for question in (lambda: response.stress(riser), lambda: frame.spectral(response, [10, 10])):
        with pytest.warns(FemWarning, match=travels):
            question()
    with pytest.warns(FemWarning, match="drag gives"), pytest.warns(FemWarning, match=travels):
        frame.assess(([0.5, 0.5], storms))
    with pytest.warns(FemWarning, match="travels in the sea of Hs = 16 m"):
        storms.stress(riser)
    frame.spectral(response, [1e-3, 1e-3])
    storms.raos().stress(riser)  # per metre of wave, which is no size of a motion
    solvers.spectral(model, Jonswap(0.5, 15), **options).stress(riser)


@pytest.mark.parametrize("wire", [False, True])
def test_a_tensioner_made_as_in_the_manual_has_its_preload_and_its_stiffness(wire):
    pull, k, span, heave = 1e6, 8e4, 20, 1.5
    model = Model(gravity=0)
    foot, ring, rig = (model.node(0, 0, z) for z in (-350, 0, span))
    riser = model.add(Beam(foot, ring, PIPE, STEEL))
    if wire:
        model.add(Cable(ring, rig, PIPE, STEEL, pretension=pull, stiffness=k * span - pull))
    else:
        gas = {"displacements": (0, 1), "forces": (-pull, k - pull)}
        model.add(NonlinearSpring(ring, rig, direction=(0, 0, 1), **gas))
    model.fix(foot)
    model.fix(rig)
    model.fix(ring, "ux", "uy", "rx", "ry")
    state = solvers.static(model, [SupportMotion(rig, (0, 0, heave, 0, 0, 0))])
    in_series = (pull + k * heave) / (1 + k * 350 / (STEEL.E * PIPE.area))
    assert state.end_forces(riser)[1, 0] == pytest.approx(in_series, rel=1e-6)


def test_a_riser_that_buckles_for_lack_of_its_tension_asks_for_that_state():
    model = Model(sea=Sea(200))
    foot, top = model.node(0, 0, -200), model.node(0, 0, 0)
    model.add(Beam(foot, top, PIPE, STEEL, divisions=20, extra_mass=100))
    model.add(NonlinearSpring(top, direction=(0, 0, 1), displacements=(0, 1), forces=(0, 5e4)))
    model.fix(foot)
    model.fix(top, "ux", "uy")
    with pytest.raises(InstabilityError, match=r"keep it taut, .* about="):
        solvers.eigen(model, 2)


@pytest.mark.parametrize("cause", ["current", "wind", "given"])
def test_a_load_across_its_plane_does_not_twist_a_jumper(cause):
    """A round rod has one torque all along (Kirchhoff), so none if an end may spin."""
    model = Model(sea=Sea(1200) if cause == "current" else None)
    a, b = model.node(0, 0, -150), model.node(240, 180, -10)
    hose = Section(0.05, 1.25e-5, 1.25e-5, 2e-4, diameter=0.4), Material(12e9, 5e9, 5000)
    aero = Aerodynamics(width=0.4, depth=0.4, drag=1.0) if cause == "wind" else None
    jumper = model.add(Beam(a, b, *hose, length=450, divisions=40, aero=aero))
    model.fix(a, "ux", "uy", "uz")
    model.fix(b, "ux", "uy", "uz", "rz")
    load = {
        "current": Current(0.5, heading_deg=127),
        "wind": Wind(15, heading_deg=127, roughness=0),
        "given": DistributedLoad(jumper, (-30, 40, 0)),
    }[cause]
    torque = solvers.static(model, [load]).member_forces(jumper, 41)[:, 3]
    end_moment = 50 * (450 / 40) ** 2 / 12  # N·m; each load is about 50 N/m
    assert np.abs(torque).max() < 0.02 * end_moment
