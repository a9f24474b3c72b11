"""A pipe that hangs in few divisions, against the modes of a hanging chain."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import solvers
from elements import Beam
from fem import Material, Model, Sea, Section
from fem.assembly.force_model import Request
from fem.sea import Morison

PIPE, STEEL = Section.tube(0.5, 0.03), Material(2.1e11, 8e10, 7850)


def hanging(divisions, sea=None):
    model, hydro = Model(sea=sea), Morison(added_mass=0)
    top, foot = model.node(0, 0, -10), model.node(0, 0, -1510)
    model.add(Beam(top, foot, PIPE, STEEL, divisions=divisions, hydro=hydro))
    model.fix(top, "ux", "uy", "uz", "rz")
    return model


@pytest.mark.parametrize("divisions", [1, 2, 4])
@pytest.mark.parametrize("sea", [None, Sea(2000)])
def test_it_swings_as_a_hanging_chain(divisions, sea):
    """ω = (j/2) √(g′/L), for the first zero j of J₀ and the net weight g′ of a unit mass."""
    model = hanging(divisions, sea)
    gravity = 9.81 * (1 - (sea is not None) * 1025 * np.pi * 0.25**2 / (7850 * PIPE.area))
    modes = solvers.eigen(model, 1, about=solvers.static(model, nonlinear=True))
    assert modes.omega[0] == pytest.approx(2.4048 / 2 * np.sqrt(gravity / 1500), rel=2e-3)


def test_the_tangent_of_its_weight_is_the_derivative_of_its_force():
    weight = solvers.static(hanging(1), nonlinear=True).mesh.batches[0].models()[-1]
    sizes = np.tile(np.repeat([100.0, 0.3], 3), 2)
    u = (np.random.default_rng(0).normal(size=12) * sizes).reshape(2, 6)
    u[:, 3:] = 0  # where a rotation vector changes as a spin does
    steps = 1e-5 * np.diag(sizes).reshape(12, 2, 6)
    forces = [[weight.evaluate(u + s * d, Request()).force[0] for d in steps] for s in (1, -1)]
    slopes = np.subtract(*forces) / 2e-5 * sizes
    found = weight.evaluate(u, Request().weigh(stiffness=1.0)).matrix[0] * np.outer(sizes, sizes)
    assert_allclose(found, (slopes + slopes.T) / 2, atol=1e-7 * np.abs(found).max())


def test_its_weight_leaves_the_matrix_alone_unless_that_is_wanted():
    """A solver keeps the weights of its last matrix, and may then give no room for one."""
    weight = solvers.static(hanging(1), nonlinear=True).mesh.batches[0].models()[-1]
    trial = weight.evaluate(np.zeros((2, 6)), Request().weigh(mass=1.0))
    trial.request.matrices, trial.request.stiffness = False, 1.0
    weight.add(trial)
    assert not trial.matrix.any()
