"""A spar whose panels miss 2.5 % of its volume keeps the tilt and trim of its true hull."""

from dataclasses import replace

import numpy as np
import pytest

import solvers
from elements import Pontoon
from fem import Cylinder, FemWarning, Hull, Lump, Model, ModelError, NodalLoad, Sea
from fem.sea import Coefficients, from_capytaine

RADIUS, DRAUGHT, Z_G, SIDES, MOMENT = 8.0, 90.0, -50.0, 16, 1e7
VOLUME = np.pi * RADIUS**2 * DRAUGHT
GM = RADIUS**2 / (4 * DRAUGHT) - DRAUGHT / 2 - Z_G
TILT = MOMENT / (1025 * 9.81 * VOLUME * GM)


def panels(centre):
    capytaine, xarray = pytest.importorskip("capytaine"), pytest.importorskip("xarray")
    mesh = capytaine.mesh_vertical_cylinder(
        length=DRAUGHT + 10, radius=RADIUS, center=(0, 0, 5 - DRAUGHT / 2), resolution=(1, SIDES, 5)
    )
    dofs = capytaine.rigid_body_dofs(rotation_center=centre)
    body = capytaine.FloatingBody(mesh, dofs, center_of_mass=(0, 0, Z_G)).immersed_part()
    cases = xarray.Dataset(coords={"omega": [0.2], "radiating_dof": list(body.dofs), "rho": 1025})
    solver = capytaine.BEMSolver(green_function=capytaine.LiangWuNoblesseGF())
    return from_capytaine(solver.fill_dataset(cases, body, progress_bar=False))


def tilts(table, centre=(0, 0, 0), by_hull=True):
    """Roll and pitch under a pitching moment."""
    model = Model(sea=Sea())
    node = model.node(*centre)
    parts = [Lump(1025 * VOLUME, (0, 0, Z_G), inertia=(1e10, 1e10, 1e9))]
    parts += [Cylinder(2 * RADIUS, DRAUGHT + 10, (0, 0, 5 - DRAUGHT / 2))] * by_hull
    hull = Hull(parts).shifted(np.negative(centre))
    model.add(Pontoon(node, hull, volume=None if by_hull else VOLUME, coefficients=table))
    model.fix(node, "ux", "uy", "rz")
    return solvers.static(model, [NodalLoad(node, moment=(0, MOMENT, 0))]).displacement(node)[3:5]


@pytest.mark.parametrize("centre", [(0, 0, 0), (0, 0, -70), (3, -2, -10)])
def test_the_tilt_is_that_of_the_true_volume_about_any_origin(centre):
    table = panels(centre)
    assert table.volume == pytest.approx(VOLUME * np.sinc(2 / SIDES))
    for by_hull in (True, False):
        assert tilts(table, centre, by_hull) == pytest.approx([0, TILT], abs=0.01 * TILT)


def test_a_table_without_its_volume_is_noticed():
    with pytest.warns(FemWarning, match=r"1\.1\d m more GM"):
        tilts(replace(panels((0, 0, 0)), volume=None, centre_of_buoyancy=None))


def test_an_exact_stiffness_beside_the_volume_of_the_panels_is_noticed():
    table = panels((0, 0, 0))
    with pytest.warns(FemWarning, match=r"1\.1\d m less GM"):
        tilts(replace(table, hydrostatic=table.hydrostatic * VOLUME / table.volume))


def test_each_body_of_a_table_keeps_its_own_volume():
    both = {"omega": [1.0], "added_mass": [np.eye(12)], "damping": [np.eye(12)]}
    both["origins"] = [(0, 0), (0, 30)]
    second = Coefficients(**both, volume=[5, 7], centre_of_buoyancy=[(0, 0, -1), (1, 0, -2)]).body(
        1
    )
    assert (second.volume, *second.centre_of_buoyancy) == (7, 1, 0, -2)
    with pytest.raises(ModelError, match="both volume and centre_of_buoyancy"):
        Coefficients(**both, volume=[5, 7])
