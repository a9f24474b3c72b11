"""Faces where the parts of a hull touch take no drag."""

import numpy as np
import pytest

import solvers
from elements import Pontoon
from fem import Box, Cylinder, Hull, Lump, Model, Sea
from fem.hull.contact import shown_areas
from fem.sea import Current, Wind

MOONPOOL = [Box((60, 7, 4), (0, y, 0)) for y in (-12.5, 12.5)]
MOONPOOL += [Box((16, 18, 4), (x, 0, 0)) for x in (-22, 22)]


def drag_on(solids, flow):
    model = Model(sea=Sea(26))
    node = model.node(40, -10, 0)
    hull = Hull([*solids, Lump(2e6, inertia=(1e8, 1e8, 1e8))])
    model.add(Pontoon(node, hull, drag=1.0, munk=0, heading_deg=30))
    model.fix(node)
    return solvers.static(model).reaction(node) - solvers.static(model, [flow]).reaction(node)


def total(solids):
    return sum(areas for solid in solids for _, areas in shown_areas(solid, solids))


@pytest.mark.parametrize("flow", [Current(1.0, heading_deg=85), Wind(20, roughness=0)])
def test_a_barge_takes_the_same_force_however_it_is_cut(flow):
    plug = Box((28, 18, 4))
    layers = [Box((60, 32, 1), (0, 0, -1.5)), Box((60, 32, 3), (0, 0, 0.5))]
    whole = drag_on([Box((60, 32, 4))], flow)
    for solids in [*MOONPOOL, plug], layers:
        assert drag_on(solids, flow) == pytest.approx(whole, rel=1e-6, abs=1e-2)


def test_a_moonpool_adds_its_own_walls_alone():
    force = drag_on(MOONPOOL, Current(1.0, heading_deg=120))
    assert np.hypot(*force[:2]) == pytest.approx(0.5 * 1025 * (60 + 28) * 2)


def test_a_keel_hides_only_the_depth_that_it_covers():
    hull, skeg = Box((20, 10, 4)), Box((20, 2, 1), (0, 6, -1.5))
    force = drag_on([hull, skeg], Current(1.0, heading_deg=120))
    assert np.hypot(*force[:2]) == pytest.approx(0.5 * 1025 * 20 * 2)


def test_stacked_parts_show_their_plan_once_and_from_below():
    base, column = Box((20, 10, 2)), Cylinder(4, 6, (10, 0, 4))  # half of it overhangs
    assert total([base, column])[2] == pytest.approx(200 + 2 * np.pi)
    assert total([column, Box((20, 10, 2), (5, 0, 8))])[2] == pytest.approx(200)
    assert shown_areas(base, [Box((5, 5, 3), (0, 0, 2.5))])[0][1][2] == pytest.approx(200)


def test_tubes_in_a_row_show_one_end_and_hulls_apart_all_their_sides():
    tubes = [Cylinder(2, 10, (x, 0, 0), axis=(1, 0, 0)) for x in (0, 10, 20)]
    assert total(tubes)[0] == pytest.approx(np.pi)
    assert total(MOONPOOL[:2]) == pytest.approx([56, 480, 840])
