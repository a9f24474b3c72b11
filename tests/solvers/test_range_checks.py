"""Every linear analysis warns when its answer leaves the range in which it holds."""

from contextlib import nullcontext

import numpy as np
import pytest

import solvers
from elements import Beam, Cable, NonlinearSpring, PointMass, Spring
from fem import FemWarning, Material, Model, NodalLoad, Sea, Section
from fem.sea import Morison, RegularWave
from tests.elements.test_pontoon_draught import caisson

STEEL = Material(2.1e11, 8e10, 7850)
PERIOD = 20.0


def static(model, node, force):
    solvers.static(model, [NodalLoad(node, force)], nonlinear=False)


def steady_state(model, node, force):
    solvers.steady_state(model, [NodalLoad(node, force)], [1 / PERIOD])


def run(model, node, force):
    slowly = NodalLoad(node, force, history=lambda t: np.sin(np.pi * t / PERIOD) ** 2)
    solvers.newmark(model, [slowly], dt=0.25, duration=PERIOD, nonlinear=False)


def warns(share, words):
    return pytest.warns(FemWarning, match=words) if share > 1 else nullcontext()


@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.parametrize("solve", [static, steady_state, run])
def test_a_cable_goes_slack_when_its_load_is_lifted(solve, share):
    model = Model()
    hook, load = model.node(0, 0, 10), model.node(0, 0, 0)
    model.add(Cable(hook, load, Section.rod(0.01), STEEL, divisions=1))
    model.add(PointMass(load, 1000))
    model.fix(hook)
    model.fix(load, "ux", "uy")
    with warns(share, "Cable .* goes slack in this"):
        solve(model, load, (0, 0, share * 9810))


@pytest.mark.parametrize("share", [0.9, 1.3])
@pytest.mark.parametrize("solve", [static, steady_state, run])
def test_a_fender_opens_when_its_load_is_lifted(solve, share):
    model = Model()
    node = model.node(0, 0, 0)
    curve = {"displacements": (-1, 0, 1), "forces": (-1e6, 0, 0)}
    model.add(NonlinearSpring(node, direction=(0, 0, 1), **curve))
    model.add(PointMass(node, 1000))
    model.fix(node, "ux", "uy")
    with warns(share, "NonlinearSpring .* curve"):
        solve(model, node, (0, 0, share * 9810))


@pytest.mark.parametrize("share", [0.9, 1.1])
@pytest.mark.parametrize("analysis", ["static", "steady_state", "newmark"])
def test_waves_pass_a_deck_at_twice_its_freeboard(analysis, share):
    model, node = caisson(0.2, damping=(0, 0, 1e5, 0, 0, 0))
    model.add(Spring(node, stiffness=(1e9, 1e9, 1e12, 1e12, 1e12, 1e12)))
    options = {
        "static": {"nonlinear": False},
        "steady_state": {"frequencies": [1 / PERIOD]},
        "newmark": {"dt": 0.5, "duration": 2 * PERIOD, "nonlinear": False},
    }
    with warns(share, "far past the deck or the keel of Pontoon 'caisson'"):
        getattr(solvers, analysis)(model, [RegularWave(0.8 * share, PERIOD)], **options[analysis])


def test_a_hull_that_rides_the_waves_keeps_its_deck_dry():
    model, node = caisson(0.2, damping=(0, 0, 1e5, 0, 0, 0))
    model.fix(node, "ux", "uy", "rz")
    wave = RegularWave(3, PERIOD, ramp=PERIOD)
    steady = solvers.steady_state(model, [wave], [1 / PERIOD])
    history = solvers.newmark(model, [wave], dt=0.25, duration=3 * PERIOD, nonlinear=False)
    assert abs(steady.displacement(node)[0, 2]) == pytest.approx(1.5, rel=0.1)
    assert history.displacement(node)[:, 2].max() == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize("share", [0.9, 1.1])
def test_waves_pass_the_radius_of_a_member_in_the_surface(share):
    model = Model(sea=Sea(50))
    ends = model.node(0, 0, 0), model.node(0, 5, 0)
    model.add(Beam(*ends, Section.tube(1, 0.02), STEEL, hydro=Morison()))
    model.fix(ends[0])
    with warns(share, "lies in the surface"):
        solvers.steady_state(model, [RegularWave(share, 8)], [1 / 8])
