"""Linear analyses keep ground chain down, and say when it would lift up to its anchor."""

import numpy as np
import pytest

import solvers
from elements import Cable, PointBody, Pontoon
from fem import Cylinder, FemWarning, Hull, Material, Model, NodalLoad, Sea, Seabed, Section
from fem.results.uplift import ground_lines
from fem.sea import Jonswap, Morison, RegularWave

ROD = Section.rod(0.137)
CHAIN = ROD, Material(E=4.9e8 / ROD.area, G=1e10, density=115 / ROD.area)
WEIGHT = (115 - 1025 * ROD.area) * 9.81  # N/m under water
LENGTH, DEPTH = 360.0, 60.0
ALONG = np.array([0.6, 0.8, 0.0])


def pulled_line(pull, *, seabed=None, clump=0.0):
    """Two cables, drawn towards their joint, whose top slides under a level `pull`."""
    model = Model(sea=Sea(DEPTH, seabed=seabed))
    anchor, joint = model.node(0, 0, -DEPTH), model.node(20, 0, -DEPTH)
    top = model.node(352, 0, 0)
    model.add(Cable(anchor, joint, *CHAIN, length=20, divisions=10))
    model.add(Cable(top, joint, *CHAIN, length=LENGTH - 20, divisions=60))
    if clump:
        model.add(PointBody(joint, clump / 9.81))
    model.fix(anchor)
    model.fix(top, "uy", "uz")
    return solvers.static(model, [NodalLoad(top, force=(pull, 0, 0))])


@pytest.mark.parametrize("seabed", [None, Seabed(friction=0.6)])
@pytest.mark.parametrize("pull", [3e5, 8e5])
def test_the_limit_is_that_of_a_catenary_that_just_touches_at_its_anchor(pull, seabed):
    (line,) = ground_lines(pulled_line(pull, seabed=seabed).linearised())
    assert line.limit == pytest.approx(WEIGHT * (LENGTH**2 - DEPTH**2) / (2 * DEPTH), rel=0.01)


def test_a_clump_weight_holds_the_line_down():
    (bare,), (held,) = (ground_lines(pulled_line(8e5, clump=w).linearised()) for w in (0, 5e4))
    assert held.limit - bare.limit == pytest.approx(5e4 * np.sqrt(340**2 - 60**2) / 60, rel=0.02)


def test_a_line_that_rises_from_its_anchor_has_its_uplift_already():
    assert ground_lines(pulled_line(1.5e6).linearised()) == []


@pytest.fixture(scope="module")
def moored():
    model = Model(sea=Sea(DEPTH))
    buoy, anchor = model.node(0, 0, 0), model.node(*(-352 * ALONG[:2]), -DEPTH, name="pile")
    model.add(Pontoon(buoy, Hull([Cylinder(6, 20, mass=260e3)]), hydro=Morison()))
    model.add(Cable(anchor, buoy, *CHAIN, length=LENGTH, divisions=12, damping=3e6))
    model.fix(anchor)
    model.fix(buoy, "rx", "ry", "rz")
    return model, anchor, [NodalLoad(buoy, force=8e5 * ALONG)]


def test_spectra_warn_when_the_reaction_of_that_anchor_is_read(moored):
    model, anchor, pull = moored
    options = {"heading_deg": 53.0, "mean_loads": pull}
    calm = solvers.spectral(model, Jonswap(0.3, 10), **options)
    assert calm.reaction(anchor).std[0] > 0
    storm = solvers.spectral(model, [Jonswap(3, 10)], **options)
    assert storm.displacement().std.any()
    for read in (
        lambda: storm.reaction(iter([anchor])),
        lambda: storm.of(lambda raos: raos.reaction(node=anchor)[..., 2]),
    ):
        with pytest.warns(FemWarning, match="up to its anchor .*pile.* in the sea of Hs = 3 m"):
            read()


def test_a_steady_state_warns_too(moored):
    model, _, pull = moored
    state = solvers.static(model, pull)
    solvers.steady_state(model, [RegularWave(0.5, 10, heading_deg=53)], [0.1], about=state)
    with pytest.warns(FemWarning) as caught:
        solvers.steady_state(model, [RegularWave(6, 10, heading_deg=53)], [0.1], about=state)
    assert any("up to its anchor" in str(own.message) for own in caught)


def test_a_linear_run_warns_where_a_nonlinear_one_has_uplift(moored):
    model, anchor, pull = moored
    state, steps = solvers.static(model, pull), {"dt": 0.25, "duration": 30}
    low, high = (RegularWave(height, 10, heading_deg=53, ramp=10) for height in (0.5, 6))
    assert (
        solvers.newmark(model, [*pull, low], start=state, **steps).reaction(anchor)[:, 2].min() > 0
    )
    solvers.newmark(model, [low], about=state, nonlinear=False, **steps)
    run = solvers.newmark(model, [*pull, high], start=state, **steps)
    assert run.reaction(anchor)[:, 2].min() < -1e4
    lifts = pytest.warns(FemWarning, match="up to its anchor .* in this linear run")
    with pytest.warns(FemWarning, match="goes slack"), lifts:
        solvers.newmark(model, [high], about=state, nonlinear=False, **steps)
