"""Equilibria in which further coordinates are held at given values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import solvers
from elements import Beam, PointMass
from fem import Material, Model, ModelError, Sea, Section
from fem.loading import Loading
from solvers.statics.equilibrium import find_equilibrium
from solvers.statics.holding import holding
from tests.verification.catenary import Line


def held_at(model, node, target):
    rest = solvers.static(model, nonlinear=True)
    system = rest.solution.system
    shape = system.dofs.shape(rest.displacement())
    held = holding(system.dofs, shape, np.array([node.number]), [target])
    return find_equilibrium(Loading(system, (), nonlinear=True), shape, held=held)


def test_a_line_follows_a_fairlead_that_hangs_on_a_turned_body():
    model, line = Model(sea=Sea(depth=100)), Line(440, 6e8, 1000)
    body, anchor = model.node(0, 0, 0), model.node(-420, 0, -100)
    fairlead = model.attach(body, (-10, 0, -8))
    cable = model.add(line.cable(anchor, fairlead))
    model.add(PointMass(body, 1, inertia=(1, 1, 1)))
    model.add(Beam(body, top := model.node(0, 0, 5), Section.rod(1), Material(2e11, 8e10, 0)))
    model.fix(anchor)
    model.fix(top)
    target = np.array([1.0, 0.5, -0.3, 0.1, -0.2, 0.3])
    state = held_at(model, fairlead, target)

    assert_allclose(state.displacement(fairlead), target, atol=1e-10)
    arm = Rotation.from_rotvec(target[3:]).apply((-10, 0, -8))
    assert_allclose(state.displacement(body)[:3] + arm, fairlead.position + target[:3], atol=1e-10)
    reach = fairlead.position + target[:3] - anchor.position
    right = np.hypot(*line.from_seabed(np.hypot(*reach[:2]), reach[2]))
    assert state.end_forces(cable)[1, 0] == pytest.approx(right, rel=4e-3)


def cantilever():
    model, section = Model(gravity=0), Section.rod(0.05)
    root, tip = model.node(0, 0, 0), model.node(10, 0, 0)
    beam = model.add(Beam(root, tip, section, Material(2e11, 8e10, 7850), divisions=40))
    model.fix(root)
    for node in model.nodes_of(beam):
        model.fix(node, "uz", "rx", "ry")
    return model, beam, tip, 2e11 * section.Iz


def test_a_cantilever_whose_tip_is_turned_far_round_is_a_circular_arc():
    model, beam, tip, bending = cantilever()
    system = solvers.static(model).solution.system
    held = system.dofs.coordinate[[6 * tip.number + 5]], np.array([4.0])
    state = find_equilibrium(Loading(system, (), nonlinear=True), held=held)
    assert_allclose(np.abs(state.end_forces(beam)[:, 5]), bending * 4 / 10, rtol=1e-3)


def test_a_supported_direction_cannot_be_moved():
    model, _, tip, _ = cantilever()
    with pytest.raises(ModelError, match=r"uz of .* cannot take that displacement"):
        held_at(model, tip, (0, 0, 1, 0, 0, 0))
