"""All modes of a deflected beam with lumped masses, whose rotations have traces of inertia."""

import numpy as np
import pytest

import solvers
from elements import Beam
from fem import Material, ModalDamping, Model, NodalLoad, Section

SPAN, STEEL, SECTION = 60.0, Material(210e9, 81e9, 7850), Section(0.5, 0.4, 2.0, 0.8)
MASS = 7850 * 0.5
OMEGA = (np.pi / SPAN) ** 2 * np.sqrt(210e9 * 0.4 / MASS)


@pytest.mark.parametrize("heading", [0.0, 0.6])
@pytest.mark.parametrize("gravity", [9.81, 1e-2, 1e-5, 1e-12])
def test_modal_damping_gives_the_resonance_of_a_sagging_beam(heading, gravity):
    model = Model(gravity=gravity, lumped_mass=True)
    c, s = np.cos(heading), np.sin(heading)
    axes = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])
    a, b = model.node(0, 0, 0), model.node(*SPAN * axes[0])
    middle = model.nodes_of(model.add(Beam(a, b, SECTION, STEEL, divisions=12)))[6]
    for end, sliding in ((a, ["ux"]), (b, [])):
        ground = model.node(*end.position)
        model.fix(ground)
        model.joint(ground, end, *sliding, "uy", "uz", "rx", axes=axes)
    sag = solvers.static(model, nonlinear=True)

    modes = solvers.eigen(model, 72, about=sag)
    assert 2 * np.pi * modes.frequencies[0] == pytest.approx(OMEGA, rel=1e-3)

    push, damping = NodalLoad(middle, force=(0, 0, 1e3)), ModalDamping(0.01)
    response = solvers.steady_state(model, [push], [OMEGA / 2 / np.pi], damping=damping, about=sag)
    peak = 1e3 / (MASS * SPAN / 2 * OMEGA**2) / (2 * 0.01)
    assert abs(response.displacement(middle)[0, 2]) == pytest.approx(peak, rel=2e-3)
