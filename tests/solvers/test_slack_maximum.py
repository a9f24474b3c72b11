"""The maximum of a wire's force warns if its highest wave would slacken it."""

import math
import pickle

import pytest

import fem
import solvers
from elements import Cable, Dashpot, PointBody
from fem import FemWarning, Material, Model, Sea, Section
from fem.assessment import LimitCurve
from fem.sea import Jonswap

WEIGHT = 9.81 * 2e3  # N in water


@pytest.fixture(scope="module")
def hanging():
    """A load without drag, so that its tension is proportional to the waves."""
    model = Model(sea=Sea(depth=60))
    load, crane = model.node(0, 0, -12), model.node(0, 0, 5)
    model.fix(crane)
    model.fix(load, "ux", "uy")
    rope = Section.rod(0.01), Material(2e12, 1e12, 1025)
    wire = model.add(Cable(load, crane, *rope, name="wire", hydro=fem.sea.Morison.none()))
    model.add(PointBody(load, 1025 * 40 + 2e3, volume=40))

    def spectra(hs, tp=8):
        return solvers.spectral(model, hs if isinstance(hs, list) else Jonswap(hs, tp))

    return spectra, wire, WEIGHT / 3 / spectra(1).tension(wire).std[0]  # the Hs of a mean of 3σ


@pytest.mark.parametrize("name", ["tension", "end_forces", "member_forces", "stress", "of"])
def test_it_warns_once_the_amplitude_passes_the_mean(hanging, name):
    spectra, wire, hs = hanging
    result = spectra([Jonswap(hs / 2, 8), Jonswap(hs, 8)])
    read = getattr(result, name)((lambda r: 2 * r.tension(wire)) if name == "of" else wire)
    period = result.tension(wire).zero_crossing_period[1, 0]
    slack = period * math.exp(3**2 / 2)  # s between crossings of 3σ, by Rice's formula
    read.maximum(0.8 * slack)
    for options in {"duration": 1.2 * slack}, {"duration": 0.8 * slack, "risk": 0.1}:
        sea = f"Hs = {hs:.3g} m and Tp = 8 s"
        with pytest.warns(FemWarning, match=f"'wire' goes slack in the sea of {sea}"):
            read.maximum(**options)
    result.displacement(wire.a).maximum()


def test_a_stored_spectrum_still_warns(hanging, tmp_path):
    spectra, wire, hs = hanging
    tension = spectra(hs).tension(wire)
    fem.save(tension, tmp_path / "wire.ffem")
    for twin in fem.load(tmp_path / "wire.ffem"), pickle.loads(pickle.dumps(tension)):
        with pytest.warns(FemWarning, match="lacks the snap"):
            twin.maximum()


def test_a_search_warns_only_of_the_heights_that_it_finds(hanging):
    spectra, wire, hs = hanging

    def swing(height, period):
        return spectra(height, period).tension(wire).maximum()[0]

    curve = LimitCurve.search([8, 9], swing, WEIGHT, max_height=2 * hs)
    assert swing(curve.heights[0], 8) == pytest.approx(WEIGHT, rel=1e-3)
    with pytest.warns(FemWarning, match="lacks the snap") as caught:
        LimitCurve.search([8, 9], swing, 1.2 * WEIGHT, max_height=2 * hs)
    assert len(caught) == 2


def tugged(pretension, stiffness=5e7):
    """A load on a taut wire, with a level tugger to each side."""
    model = Model(sea=Sea(depth=30))
    load, crane = model.node(0, 0, -12), model.node(0, 0, 5)
    model.fix(crane)
    model.fix(load, "uy", "rx", "ry", "rz")
    rope = Section.rod(0.03), Material(8e10, 3e10, 1025)
    model.add(PointBody(load, 1025 * 400 + 1e5, volume=400))
    wire = model.add(Cable(load, crane, *rope, name="wire"))
    for side in -1, 1:
        lug, pile = model.attach(load, (4 * side, 0, 0)), model.node(50 * side, 0, -12)
        model.fix(pile)
        model.add(
            Cable(
                lug, pile, *rope, name=f"tugger {side}", pretension=pretension, stiffness=stiffness
            )
        )
    model.add(Dashpot(load, damping=(1e5, 0, 1e5)))
    return solvers.spectral(model, Jonswap(0.5, 9)), load, wire


READINGS = {
    "displacement": lambda result, load, wire: result.displacement(load),
    "all": lambda result, load, wire: result.acceleration(),
    "of": lambda result, load, wire: result.of(lambda raos: raos.velocity(load)[..., 0]),
    "wire": lambda result, load, wire: result.tension(wire),
}


@pytest.mark.parametrize("name", READINGS)
def test_a_slack_tugger_warns_when_its_load_or_the_hoist_wire_is_read(name):
    with pytest.warns(FemWarning, match="'tugger -?1' goes slack in the sea") as caught:
        READINGS[name](*tugged(5e3))
    assert len(caught) == 1
    READINGS[name](*tugged(3e5))


def test_a_slack_line_too_soft_to_matter_warns_only_when_it_is_read():
    result, load, wire = tugged(10, stiffness=1e4)
    result.displacement(load), result.tension(wire)
    with pytest.warns(FemWarning, match="'tugger -?1' goes slack"):
        result.tension(result.mesh.elements[-2])
