"""The stress at fixed points round a section, in results that hold total forces."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solvers
from elements import Beam
from fem import Material, Model, ModelError, NodalLoad, Section


def test_the_stress_at_a_point_changes_sign_with_the_bending():
    """σ = N/A − F L/W on the side to which the tip of a cantilever is pushed."""
    model, section = Model(gravity=0), Section.tube(0.4, 0.02)
    root, tip = model.node(0, 0, 0), model.node(5, 0, 0)
    beam = model.add(Beam(root, tip, section, Material(2e11, 8e10, 1e-6)))
    model.fix(root)
    angles = np.arange(8) * np.pi / 4
    exact = 2e4 / section.area - 5 * (3e3 * np.cos(angles) + 1e3 * np.sin(angles)) / section.Wy

    state = solvers.static(model, [NodalLoad(tip, force=(2e4, 3e3, 1e3))])
    assert_allclose(state.stress(beam, [0], points=8), [exact])
    swing = NodalLoad(tip, force=(2e4, 3e3, 1e3), history=np.sin)
    run = solvers.newmark(model, [swing], dt=0.25, duration=6)
    found = run.stress(beam, [0], points=8)[:, 0]
    assert_allclose(found, np.outer(np.sin(run.time), exact), atol=1e-4 * exact.max())
    with pytest.raises(ModelError, match="number of points"):
        run.stress(beam, points=0)
