"""The load of short waves on a large sheet of cells, which nearly cancels along it."""

import numpy as np
import pytest

import solvers
from elements import Pontoon
from fem import Model, MorisonCells, Sea
from fem.errors import FemWarning

MASS, SIZE, DEPTH = 1e6, np.array([120.0, 60.0]), 0.5


def heave_load(omega):
    model = Model(sea=Sea())
    node = model.node(0, 0, 0)
    cells = MorisonCells((*SIZE, 0), (0, 0, -DEPTH), added_mass=(0, 0, MASS))
    figures = {"mass": 1e6, "inertia": (1e8, 1e8, 1e8), "hydrostatic": (1e6, 1e8, 1e8)}
    model.add(Pontoon(node, cells=cells, froude_krylov=False, **figures))
    model.fix(node, "ux", "uz", "rx", "ry", "rz")
    response = solvers.rao(model, [omega / (2 * np.pi)], heading_deg=20)
    return abs(response.reaction(node)[0, 2])


@pytest.mark.parametrize("omega", [4.0, 5.0])
def test_a_sheet_that_needs_thousands_of_points_takes_the_exact_load(omega):
    k, along = omega**2 / 9.81, np.array([np.cos(np.radians(20)), np.sin(np.radians(20))])
    whole, phases = MASS * omega**2 * np.exp(-k * DEPTH), k * along * SIZE / 2
    exact = whole * abs(np.sin(phases) / phases).prod()
    assert heave_load(omega) == pytest.approx(exact, abs=0.01 * whole / phases.prod())


def test_waves_that_no_number_of_points_resolves_give_a_warning():
    with pytest.warns(FemWarning, match="cells of Pontoon.*too few points for waves of 0.616 m"):
        heave_load(10.0)
