"""A design case does not count the onset of a lasting load as a response."""

from dataclasses import replace

import numpy as np
import pytest

import solvers
from elements import Beam, PointMass
from fem import Combination, LoadHistory, Material, Model, NodalLoad, Section, Temperature
from fem.assessment import Criteria
from fem.sea import Wind
from solvers import DesignCase

THRUST, HEAD, HEIGHT, DIAMETER, WALL = 1e5, 2e4, 20.0, 2.0, 0.03
RULES = Criteria(yield_strength=355e6)
AREA = np.pi * WALL * (DIAMETER - WALL)
MODULUS = np.pi / 32 * (DIAMETER**4 - (DIAMETER - 2 * WALL) ** 4) / DIAMETER
BENDING, WEIGHT = THRUST * HEIGHT / MODULUS / 355e6, 9.81 * HEAD / AREA / 355e6


def tower():
    model, steel = Model(), Material(210e9, 81e9, 0, expansion=1.2e-5)
    foot, top = model.node(0, 0, 0), model.node(0, 0, HEIGHT)
    model.fix(foot)
    beam = model.add(Beam(foot, top, Section.tube(DIAMETER, WALL), steel))
    model.add(PointMass(top, HEAD))
    return model, beam


THRUSTS = {
    "record": lambda top: LoadHistory(top, [-1, 5], np.outer([1, 1], [THRUST, 0, 0, 0, 0, 0])),
    "constant": lambda top: NodalLoad(top, (THRUST, 0, 0)),
    "function": lambda top: NodalLoad(top, (THRUST / 2, 0, 0), history=lambda t: 2 + 0 * t),
}


@pytest.mark.parametrize("thrust", THRUSTS.values(), ids=THRUSTS)
def test_a_steady_thrust_does_no_damage(thrust):
    model, beam = tower()
    loads = Combination((1.3, thrust(beam.b)), (1, Temperature(beam, 20)), weight_factor=1.1)
    case = DesignCase(loads, dt=0.01, duration=2, discard=0.5, probability=1)
    found = solvers.assess(model, [case], RULES)
    assert found.utilisation(beam, "yield") == pytest.approx(1.3 * BENDING + 1.1 * WEIGHT)
    assert found.utilisation(beam, "fatigue") < 1e-12


def test_only_a_load_that_is_no_record_may_be_a_step():
    model, beam = tower()
    step = DesignCase([THRUSTS["constant"](beam.b)], dt=0.005, duration=1)
    record = replace(step, loads=[THRUSTS["record"](beam.b)])
    for case, amplification in ((step, 2), (record, 1)):
        found = solvers.assess(model, [case], RULES).utilisation(beam, "yield")
        assert found == pytest.approx(amplification * BENDING + WEIGHT, rel=2e-3)


def test_a_steady_wind_does_no_damage():
    model, beam = tower()
    case = DesignCase([Wind(40)], dt=0.01, duration=2, discard=0.5, probability=1)
    assert solvers.assess(model, [case], RULES).utilisation(beam, "fatigue") < 1e-12
