"""A hull that takes the power P out of a wave takes its momentum too: a mean force of k P / ω.

That is exact for any load whose Lagrangian depends on x − ct alone (Longuet-Higgins 1977).
"""

import numpy as np
import pytest

import solvers
from elements import PointBody, Pontoon, Spring
from fem import Box, Cylinder, Hull, Lump, Model, MorisonCells, Sea
from fem.errors import FemWarning
from fem.sea import IrregularWaves, Jonswap, Morison, Qtf, RegularWave, wavenumber

STIFFNESS, DAMPING = 6e4, np.array([1e5, 2e5, 9e5, 1.2e7, 6e7, 2e7])
SHEET = MorisonCells((30, 16, 0), (0, 0, -2), added_mass=(0, 0, 2.6e6))
SIDES = MorisonCells((30, 16, 4), added_mass=(1.5e6, 3e6, 0), divisions=(6, 4, 2))
AWASH = MorisonCells((30, 16, 0), added_mass=(2e5, 5e5, 2e6))
CONSTANT = [2e5, 5e5, 2e6, 0, 0, 0]


def barge(stiffness=STIFFNESS, dashpot=0 * DAMPING, depth=np.inf, size=(30, 16, 4), **options):
    model = Model(sea=Sea(depth=depth))
    node = model.node(0, 0, 0)
    ballast = Lump(1025 * np.prod(size) / 2, (0, 0, -1.5), inertia=(2e7, 7e7, 9e7))
    model.add(Pontoon(node, Hull([Box(size), ballast]), **options))
    model.add(Spring(node, stiffness=(stiffness, stiffness, 0, 0, 0, 7e6), damping=dashpot))
    return model, node


def means(model, node, period, heading_deg=0.0, height=0.2, stiffness=STIFFNESS):
    """The mean force of the spring, and the mean of the velocities' squares and of their cubes."""
    wave = RegularWave(height, period, heading_deg=heading_deg, ramp=50)
    run = solvers.newmark(model, [wave], dt=period / 50, duration=220)
    settled = run.time > 80
    window = np.hanning(settled.sum())  # leaves out what remains of the free surge
    speed = abs(run.velocity(node)[settled])
    values = stiffness * run.displacement(node)[settled, :2], speed**2, speed**3
    return [np.average(own, axis=0, weights=window) for own in values]


@pytest.mark.parametrize("period", [5.5, 8.0])
def test_a_hull_on_a_dashpot_drifts_by_the_momentum_that_it_absorbs(period):
    force, squares, _ = means(*barge(dashpot=DAMPING), period)
    assert force[0] == pytest.approx(squares @ DAMPING * 2 * np.pi / period / 9.81, rel=0.01)


@pytest.mark.parametrize(("period", "heading_deg", "depth"), [(5.5, 0, np.inf), (6.5, 35, 15)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"quadratic_damping": 10 * DAMPING},
        {"added_mass": CONSTANT, "mass_only": True},
        {"cells": SHEET},
        {"cells": SIDES},
        {"cells": AWASH},
    ],
    ids=["damping", "quadratic", "constant", "sheet", "sides", "awash"],
)
def test_so_does_one_with_its_own_damping_and_added_mass(options, period, heading_deg, depth):
    model, node = barge(depth=depth, damping=DAMPING, second_order=(), **options)
    force, squares, cubes = means(model, node, period, heading_deg)
    power = squares @ DAMPING + cubes @ options.get("quadratic_damping", 0 * DAMPING)
    omega, angle = 2 * np.pi / period, np.radians(heading_deg)
    size = power * wavenumber(omega, depth) / omega
    assert force == pytest.approx(size * np.array([np.cos(angle), np.sin(angle)]), abs=0.01 * size)


@pytest.mark.parametrize("axis", [(0, 0, 1), (0, 1, 0), None], ids=["upright", "level", "ball"])
def test_so_does_a_slender_float_with_morisons_equation(axis):
    """That equation holds to the order of k times the radius, which is 0.04 here."""
    model, damping = Model(sea=Sea()), np.array([1e3, 1e3, 6e3, 1e4, 1e4, 1e3])
    node = model.node(0, 0, 0)
    if axis is None:
        model.add(PointBody(node, 1025 * 0.25, volume=0.5, added_mass_coefficient=0.5))
        damping[3:] = 0
    else:
        ballast = Lump(1025 * np.pi * 0.75, (0, 0, -2.5), inertia=(1e3, 1e3, 1e3))
        hydro = Morison(drag=0, axial_added_mass=0.5)
        model.add(Pontoon(node, Hull([Cylinder(1, 6, axis=axis), ballast]), hydro=hydro))
    model.add(Spring(node, stiffness=(200, 200, 0, 0, 0, 1e3 * bool(axis)), damping=damping))
    force, squares, _ = means(model, node, 7, height=0.02, stiffness=200)
    assert force[0] == pytest.approx(squares @ damping * 2 * np.pi / 7 / 9.81, rel=0.04)


def test_a_held_hull_absorbs_nothing_and_takes_no_mean_force():
    model, node = barge(cells=[SHEET, SIDES])
    model.fix(node)
    run = solvers.newmark(model, [RegularWave(0.2, 6, heading_deg=35)], dt=0.2, duration=12)
    reflection = 1025 * 9.81 * 0.1**2 / 2 * 16
    assert abs(run.reaction(node)[-30:, :2].mean(axis=0)).max() < 1e-3 * reflection


def test_a_held_hull_takes_the_mean_munk_moment_of_the_orbits():
    """It is −½ (A₂₂ − A₁₁) U² sin 2β, with the mean square of the water's speed for U²."""
    cells = MorisonCells((0, 0, 0), (0, 0, -1), added_mass=(1e5, 4e5, 0))
    model, node = barge(cells=cells, froude_krylov=False)
    model.fix(node)
    run = solvers.newmark(model, [RegularWave(0.2, 6, heading_deg=30)], dt=0.2, duration=12)
    omega = 2 * np.pi / 6
    square = (0.1 * omega * np.exp(-(omega**2) / 9.81)) ** 2 / 2
    moment = -3e5 / 2 * square * np.sin(np.pi / 3)
    assert -run.reaction(node)[-30:, 5].mean() == pytest.approx(moment, rel=1e-3)


def in_time(model, sea):
    solvers.newmark(model, [IrregularWaves(sea, duration=60, ramp=10)], dt=0.25, duration=1)


@pytest.mark.parametrize("solve", [in_time, solvers.spectral])
def test_a_drift_that_is_unknown_and_matters_gives_a_warning(solve):
    sea, table = Jonswap(2, 5), Qtf(omega=[0.1, 9], values=np.full((2, 1, 6), 1e3))
    with pytest.warns(FemWarning, match="no drift table.*second_order="):
        solve(barge(1e4, dashpot=DAMPING)[0], sea)
    for stiffness, options in [
        (1e6, {}),
        (1e4, {"second_order": ()}),
        (1e4, {"second_order": table}),
    ]:
        solve(barge(stiffness, dashpot=DAMPING, **options)[0], sea)
