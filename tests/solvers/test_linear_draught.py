"""A float with a vertical support is solved linearly, which holds only near its waterline."""

import math

import pytest

import solvers
from elements import Beam, Pontoon
from fem import (
    Cylinder,
    FemWarning,
    Hull,
    Material,
    Model,
    NodalLoad,
    Sea,
    Section,
)
from fem.sea import RegularWave


def pipe(tide):
    """Clamped at the shore; it floats half submerged."""
    model = Model(sea=Sea(tide=tide))
    shore, end = model.node(0, 0, 0), model.node(60, 0, 0)
    model.add(Beam(shore, end, Section.rod(0.5), Material(1e9, 4e8, 512.5), divisions=12))
    model.fix(shore)
    return model, end


@pytest.mark.parametrize("tide", [-0.5, 1])
@pytest.mark.parametrize("analyse", [solvers.static, lambda model: solvers.eigen(model, 1)])
def test_a_pipe_drawn_off_its_waterline_warns(tide, analyse):
    with pytest.warns(FemWarning) as caught:
        analyse(pipe(tide)[0])
    assert "through the surface" in str(caught[0].message)


def test_the_cure_finds_the_waterline():
    model, end = pipe(1)
    state = solvers.static(model, nonlinear=True)
    assert state.displacement(end)[2] == pytest.approx(1, abs=1e-3)
    rao = solvers.rao(model, [0.01], about=state)
    assert rao.displacement(end)[0, 2] == pytest.approx(1, abs=0.03)


def test_a_load_that_sinks_it_warns():
    model, end = pipe(0)
    solvers.static(model, [NodalLoad(end, force=(0, 0, -2e3))])
    with pytest.warns(FemWarning, match="through the surface"):
        solvers.static(model, [NodalLoad(end, force=(0, 0, -8e3))])


@pytest.mark.parametrize("kind", ["beam", "hull"])
def test_a_float_follows_a_static_wave_higher_than_its_draught(kind):
    """An upright cylinder of 1 m draught and freeboard follows a long wave."""
    model = Model(sea=Sea())
    keel = model.node(0, 0, -1)
    if kind == "beam":
        model.add(Beam(keel, model.node(0, 0, 1), Section.rod(1), Material(1e9, 4e8, 512.5)))
    else:
        model.add(Pontoon(keel, Hull([Cylinder(1, 2, centre=(0, 0, 1), mass=512.5 * math.pi / 2)])))
    model.fix(keel, "ux", "uy", "rx", "ry", "rz")
    for height in (1, 2.4, 6):
        state = solvers.static(model, [RegularWave(height, 100)])
        assert state.displacement(keel)[2] == pytest.approx(height / 2, rel=0.01)


@pytest.mark.parametrize("tide", [-3.0, -0.5, 1.5])
def test_a_half_floating_pipe_follows_the_tide(tide):
    model, section = Model(sea=Sea(depth=20, tide=tide)), Section.tube(0.8, 0.01)
    first, last = model.node(0, 0, 0), model.node(24, 0, 0)
    mass = 1025 * math.pi * 0.4**2 / 2  # kg/m, which floats it on its axis
    model.add(Beam(first, last, section, Material(2e11, 8e10, mass / section.area), divisions=4))
    model.fix(first, "ux", "uy", "rx", "rz")
    assert solvers.static(model).displacement(last)[2] == pytest.approx(tide, abs=1e-6)
    heave = (
        2 * math.pi * math.sqrt(2 * mass / (1025 * 9.81 * 0.8))
    )  # with half a circle of added mass
    assert solvers.eigen(model, 1).periods[0] == pytest.approx(heave, rel=0.01)
