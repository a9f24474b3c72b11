"""Frames that hang on slings from one hook, against rigid-body statics."""

import numpy as np
import pytest

import solvers
from elements import Beam, Cable, Spring
from fem import FemWarning, Material, Model, Sea, Section, SupportMotion
from fem.sea import MarineGrowth, Morison, Wind

STEEL, TUBE = Material(210e9, 81e9, 7850), Section.tube(1.6, 0.05)
CORNERS = [(12, 9), (-12, 9), (-12, -9), (12, -9)]


def hanging_frame(model, level, hydro, post=None):
    """A level ring on four slings, with posts of 2 m of which the first has the hydro `post`."""
    hook = model.node(0, 0, level + 30, name="hook")
    model.fix(hook)
    corners, unseen = [model.node(x, y, level) for x, y in CORNERS], Morison.none()
    for number, (corner, (x, y)) in enumerate(zip(corners, CORNERS, strict=True)):
        model.add(Beam(corner, corners[number - 1], TUBE, STEEL, divisions=4, hydro=hydro))
        foot = model.node(x, y, level - 2)
        model.add(Beam(corner, foot, TUBE, STEEL, hydro=(number == 0 and post) or unseen))
        model.add(Cable(corner, hook, Section.rod(0.1), STEEL, hydro=unseen))
    return hook, corners


@pytest.mark.filterwarnings("ignore:an unloaded motion is neutral, or nearly so")
@pytest.mark.parametrize("heading", [100, 200, 290])
def test_a_breeze_turns_the_only_post_that_it_loads_downwind(heading):
    model = Model()
    hook, corners = hanging_frame(model, 10, Morison.none(), post=Morison(wind_drag=0.7))
    state = solvers.static(model, [Wind(5, roughness=0, heading_deg=heading)])
    x, y = CORNERS[0] + state.displacement(corners[0])[:2]
    assert np.degrees(np.arctan2(y, x)) % 360 == pytest.approx(heading, abs=0.1)
    drag = 0.5 * 1.226 * 0.7 * 1.6 * 2 * 5**2
    assert np.hypot(*state.reaction(hook)[:2]) == pytest.approx(drag, rel=1e-3)


def test_the_free_heading_of_a_lift_is_named():
    model = Model()
    hanging_frame(model, 10, Morison.none())
    with pytest.warns(FemWarning, match="turn about the vertical through node 'hook'"):
        solvers.static(model)


def test_a_frame_that_is_hoisted_from_the_sea_keeps_its_growth_and_drains():
    model = Model(sea=Sea(depth=40))
    hook, corners = hanging_frame(model, -20, Morison(flooded=True, growth=MarineGrowth(0.1, 1300)))
    model.add(Spring(corners[0], stiffness=(0, 0, 0, 0, 0, 1e6)))
    state = solvers.static(model, [SupportMotion(hook, (0, 0, 30, 0, 0, 0))])
    steel = 7850 * (TUBE.area * (84 + 8) + np.pi * 0.05**2 * 4 * np.hypot(15, 30))
    growth = 1300 * np.pi * (0.9**2 - 0.8**2) * 84
    assert state.reaction(hook)[2] == pytest.approx(9.81 * (steel + growth), rel=1e-6)


def test_growth_that_a_model_without_a_sea_leaves_out_gives_a_warning():
    model = Model()
    hanging_frame(model, 0, Morison(growth=MarineGrowth(0.1, 1300)))
    with pytest.warns(FemWarning, match="marine growth, whose mass is left out"):
        assert model.mass > 0
