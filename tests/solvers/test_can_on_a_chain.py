"""A buoyancy can is free to spin on its chain, which must stop no analysis that leaves it still."""

import numpy as np
import pytest

import solvers
from elements import Beam, Cable, Spring
from fem import FemWarning, Material, MechanismError, Model, NodalLoad, Sea, Section
from fem.sea import Current, Jonswap, Morison

STEEL, SHELL = Material(E=210e9, G=81e9, density=7850), Section.tube(5, 0.03)
UPTHRUST = 9.81 * 30 * (1025 * np.pi * 2.5**2 - 7850 * SHELL.area)
WIRE = Section.rod(0.1)
LENGTH = 200 * (1 + UPTHRUST / (STEEL.E * WIRE.area))
SWAY = UPTHRUST / LENGTH  # N/m, of an inverted pendulum


def tethered_can():
    model = Model(sea=Sea(300))
    anchor, keel, head = (model.node(40, -20, z) for z in (-250, -50, -20))
    model.fix(anchor)
    model.add(Cable(anchor, keel, WIRE, Material(STEEL.E, STEEL.G, 1025), hydro=Morison(drag=0)))
    model.add(Beam(keel, head, SHELL, STEEL, divisions=2))
    return model, keel


def at_rest(model):
    with pytest.warns(FemWarning, match="neutral"):
        return solvers.static(model)


def test_the_mean_about_a_state_takes_loads_that_do_not_spin_it():
    model, keel = tethered_can()
    about, calm = at_rest(model), Jonswap(0.01, 8)
    push = NodalLoad(keel, force=(3e4, 4e4, 0))
    mean = solvers.spectral(model, calm, about=about, mean_loads=[push]).mean()
    expected = [3e4 / SWAY, 4e4 / SWAY, 0]
    assert mean.displacement(keel)[[0, 1, 5]] == pytest.approx(expected, rel=1e-4, abs=1e-6)

    twist = NodalLoad(keel, force=(3e4, 4e4, 0), moment=(0, 0, 10))
    with pytest.raises(MechanismError, match="rz"):
        solvers.spectral(model, calm, about=about, mean_loads=[twist]).mean()


def test_the_stiffness_that_it_gives_a_vessel():
    model, keel = tethered_can()
    vessel = model.node(*keel.position)
    model.fix(vessel)
    model.add(Spring(vessel, keel, stiffness=(1e4, 1e4, 0)))
    stiffness = solvers.mooring_stiffness(model, vessel, about=at_rest(model))
    assert np.diag(stiffness)[:2] == pytest.approx(1 / (1 / 1e4 + 1 / SWAY), rel=1e-6)


def test_the_mean_drag_of_waves_across_a_current_does_not_spin_it():
    def mean_offset(held):
        model, keel = tethered_can()
        if held:
            model.fix(keel, "rz")
        current = Current([1.2, 0.2], depths=[0, 100], heading_deg=120)
        storm = solvers.spectral(model, Jonswap(8, 12), heading_deg=50, flows=[current])
        return storm.mean().displacement(keel)[:2]

    assert mean_offset(held=False) == pytest.approx(mean_offset(held=True), rel=5e-3)
