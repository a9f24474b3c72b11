"""Warnings of loads that count twice or repeat."""

import pytest

import solvers
from elements import Beam
from fem import (
    DistributedLoad,
    FemWarning,
    Material,
    Model,
    NodalLoad,
    Rayleigh,
    Sea,
    Section,
    Temperature,
)
from fem.assessment import Criteria, TubularFrame
from fem.sea import IrregularWaves, Jonswap, Morison


def pile():
    model = Model(sea=Sea(20))
    foot, top = model.node(0, 0, -20), model.node(0, 0, 10)
    steel = Material(2.1e11, 8.1e10, 7850)
    model.add(Beam(foot, top, Section.tube(1.5, 0.04), steel, divisions=3, hydro=Morison()))
    model.fix(foot)
    return model, top


def test_a_mean_load_that_the_state_carries_already_is_warned_of():
    (model, top), sea = pile(), Jonswap(1, 8)
    options = {"about": solvers.static(model, [NodalLoad(top, (1e4, 0, 0))])}
    options["damping"] = Rayleigh(0, 0.01)
    solvers.spectral(model, sea, mean_loads=[NodalLoad(top, (3e3, 0, 0))], **options)
    with pytest.warns(FemWarning, match="is under the load on .* already"):
        solvers.spectral(model, sea, mean_loads=[NodalLoad(top, (1e4, 0, 0))], **options)


def test_a_sea_may_repeat_in_the_time_that_is_discarded():
    model, _ = pile()
    waves = IrregularWaves(Jonswap(1, 8), duration=200, omega_range=(0.3, 3))
    frame = TubularFrame(model, Criteria(yield_strength=355e6))
    solvers.newmark(model, [waves], dt=0.1, duration=250, observer=frame.observer(discard=50))
    with pytest.warns(FemWarning, match="sea repeats after 200 s, .* of which 240 s count"):
        solvers.newmark(model, [waves], dt=0.1, duration=250, observer=frame.observer(discard=10))


def test_a_temperature_that_the_state_has_already_is_warned_of():
    model = Model(gravity=0)
    a, b = model.node(0, 0, 0), model.node(2, 0, 0)
    steel = Material(2.1e11, 8.1e10, 7850, expansion=1.2e-5)
    strut = model.add(Beam(a, b, Section.tube(0.5, 0.02), steel))
    model.fix(a)
    warm = solvers.static(model, [Temperature(strut, 20)], nonlinear=True)
    warmer = solvers.static(model, [Temperature(strut, 5)], about=warm)
    assert warmer.displacement(b)[0] == pytest.approx(2 * 1.2e-5 * 25, rel=1e-3)
    with pytest.warns(FemWarning, match="is under the Temperature of .* already"):
        solvers.static(model, [Temperature(strut, 20)], about=warm)


@pytest.mark.parametrize("kind", ["nodal", "distributed"])
@pytest.mark.parametrize("nonlinear", [False, True])
def test_every_analysis_warns_of_a_load_that_its_state_is_under(kind, nonlinear):
    model, top = pile()

    def push(size):
        if kind == "nodal":
            return NodalLoad(top, (size, 0, 0))
        return DistributedLoad(model.elements[0], (size, 0, 0))

    state, damping = solvers.static(model, [push(1e3)], nonlinear=nonlinear), Rayleigh(0, 0.01)
    for solve in (
        lambda own: solvers.static(model, [own], about=state),
        lambda own: solvers.newmark(model, [own], dt=0.1, duration=0.2, about=state),
        lambda own: solvers.spectral(
            model, Jonswap(1, 8), mean_loads=[own], about=state, damping=damping
        ),
    ):
        solve(push(300))
        with pytest.warns(FemWarning, match="is under the load on .* already"):
            solve(push(1e3))
