"""First-order panel coefficients give no mean force, however the body heaves and pitches."""

from pathlib import Path

import numpy as np
import pytest

import solvers
from elements import Pontoon, Spring
from fem import Model, Sea, read_wamit
from fem.sea import RegularWave


@pytest.mark.parametrize("period", [7.0, 8.0])
def test_a_buoy_at_resonance_does_not_drift(period):
    model, volume = Model(sea=Sea()), np.pi * 1000
    table, node = read_wamit(Path(__file__).parents[2] / "notebooks/data/buoy"), model.node(0, 0, 0)
    body = {"mass": 1025 * volume, "centre_of_mass": (0, 0, -6), "inertia": (1.2e8, 1.2e8, 1.6e8)}
    body["second_order"] = ()
    damping = [1e5, 1e5, 1e5, 3e7, 3e7, 1e7]
    model.add(Pontoon(node, volume=volume, coefficients=table, damping=damping, **body))
    model.add(Spring(node, stiffness=(2e4, 2e4, 0, 0, 0, 1e7)))
    wave = RegularWave(2.0, period, ramp=40)
    run = solvers.newmark(model, [wave], dt=period / 40, duration=80 * period, nonlinear=True)
    reflection = 1025 * 9.81 * 2.0**2 / 8 * 20  # the drift force if it stopped the whole wave
    assert abs(2e4 * run.displacement(node)[-800:, 0].mean()) < 0.02 * reflection
