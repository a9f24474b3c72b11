"""Far under the troughs the linear field holds to second order, and is not stretched by default."""

import numpy as np
import pytest

import solvers
from elements import Beam
from fem import Material, Model, ModelError, Sea, Section
from fem.sea import IrregularWaves, Jonswap, Morison, RegularWave

RHO, RADIUS = 1025, 1.0


def held_tube(depth):
    model = Model(sea=Sea())
    ends = model.node(0, -5, -depth), model.node(0, 5, -depth)
    steel = Material(2e11, 8e10, 7850)
    model.add(Beam(*ends, Section.tube(2 * RADIUS, 0.04), steel, hydro=Morison(drag=0)))
    for end in ends:
        model.fix(end)
    return model


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize(
    ("depth", "options", "share"), [(25, {}, 0), (25, {"stretching": True}, 1), (7.8, {}, 0.5)]
)
def test_the_load_on_a_submerged_tube(depth, options, share, nonlinear):
    """With Hs = 4 m the stretching fades between 5.2 and 10.4 m."""
    model, waves = held_tube(depth), IrregularWaves(Jonswap(4, 11), duration=120, **options)
    run = solvers.newmark(model, [waves], dt=0.5, duration=60, nonlinear=nonlinear)
    parts = waves.components(model.sea, 9.81)
    turning = parts.elevation * np.exp(1j * np.outer(run.time, parts.omega))
    level = -depth - share * turning.real.sum(axis=1, keepdims=True)
    rate = (1j * parts.omega**2 * turning * np.exp(parts.wavenumber * level)).real.sum(axis=1)
    load = 2 * RHO * np.pi * RADIUS**2 * 10 * rate
    assert -run.total_reaction()[1:, 0] == pytest.approx(load[1:], abs=1e-3 * abs(load).max())


def test_another_kind_of_stretching_is_refused():
    with pytest.raises(ModelError, match=r"stretching is 'delta'.*'splash zone'"):
        RegularWave(1, 8, stretching="delta")
