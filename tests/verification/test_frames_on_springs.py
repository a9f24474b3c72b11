"""A frame on firm springs stands although they are above the seabed, and a moored one floats."""

import numpy as np
import pytest

import solvers
from elements import Beam, NonlinearSpring, PointMass, Spring, UserMatrix
from fem import Material, Model, Sea, Section
from fem.sea import Morison, RegularWave, wavenumber

RHO, G, DEPTH, DRAUGHT, WIDTH = 1025.0, 9.81, 30.0, 28.0, 2.0
STEEL, TUBE = Material(210e9, 81e9, 7850), Section.tube(WIDTH, 0.04)
BUCKET = np.diag([2e9, 2e9, 3e9, 2e11, 2e11, 1e11])
BUCKET[[0, 4], [4, 0]], BUCKET[[1, 3], [3, 1]] = -1e10, 1e10


def column():
    model = Model(sea=Sea(DEPTH))
    foot, top = model.node(0, 0, -DRAUGHT), model.node(0, 0, 10)
    hydro = Morison(axial_inertia=0)
    beam = model.add(Beam(foot, top, TUBE, STEEL, divisions=8, hydro=hydro))
    return model, foot, top, beam


def spring(model, foot):
    model.add(Spring(foot, stiffness=BUCKET, axes=[(0, 1, 0), (-1, 0, 0), (0, 0, 1)]))


def matrix(model, foot):
    model.add(UserMatrix(foot, stiffness=BUCKET))


def guided(model, foot):
    model.add(Spring(foot, stiffness=(0, 0, 3e9)))
    model.fix(foot, "ux", "uy", "rx", "ry", "rz")


def bearing(model, foot):
    model.add(PointMass(foot, 1e5))
    curve = {"displacements": (-1, 0, 1), "forces": (0, 0, 3e9)}
    model.add(NonlinearSpring(foot, direction=(0, 0, -1), **curve))
    model.add(Spring(foot, stiffness=(2e9, 2e9, 0, 2e11, 2e11, 1e11)))


@pytest.mark.parametrize("found", [spring, matrix, guided, bearing])
def test_the_drag_under_a_crest_ends_at_the_still_surface(found):
    model, foot, *_ = column()
    found(model, foot)
    height, omega = 4.0, 2 * np.pi / 9
    k = wavenumber(omega, DEPTH)
    above = np.array([DEPTH - DRAUGHT, DEPTH])
    integral = np.diff(above / 2 + np.sinh(2 * k * above) / (4 * k))[0]
    drag = RHO / 2 * WIDTH * (omega * height / 2 / np.sinh(k * DEPTH)) ** 2 * integral
    state = solvers.static(model, [RegularWave(height, 9)])
    assert -state.reaction(foot)[0] == pytest.approx(drag, rel=2e-3)


@pytest.mark.parametrize("found", [spring, matrix])
def test_the_condensed_load_is_the_weight_and_gradients_are_given(found):
    model, foot, top, beam = column()
    found(model, foot)
    length, stretch = DRAUGHT + 10, 1 / (STEEL.E * TUBE.area)

    def carried(weight, reach):
        """By a bar that is held at its top and on a spring, of a load on its lowest `reach`."""
        return weight * reach * (1 / 3e9 + stretch * reach / 2) / (1 / 3e9 + stretch * length)

    lift = carried(RHO * G * np.pi * WIDTH**2 / 4, DRAUGHT) - carried(7850 * G * TUBE.area, length)
    # The closed form leaves out the waterplane, which is 1e-5 of the stiffness of the spring.
    assert solvers.condense(model, top).load[2] == pytest.approx(lift, rel=1e-4)

    wall = [solvers.SizeVariable(beam, "wall")]
    up, down = (solvers.eigen(solvers.resize(model, wall, [h]), 1) for h in (1e-5, -1e-5))
    slope = solvers.frequency_gradient(solvers.eigen(model, 1), wall)[:, 0]
    assert slope == pytest.approx((up.frequencies - down.frequencies) / 2e-5, rel=1e-4)


@pytest.mark.parametrize("stiffness", [(4e4, 4e4, 1e4), (5e4, 5e4, 1e9)], ids=["lines", "tendons"])
def test_a_hull_on_springs_for_its_mooring_floats(stiffness):
    model, foot, *_ = column()
    model.add(Spring(foot, stiffness=stiffness))
    assert not model.mesh().standing.any()
