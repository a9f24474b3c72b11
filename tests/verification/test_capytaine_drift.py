"""The mean drift of a Capytaine dataset, for a box that is meshed in two places."""

import numpy as np
import pytest

import solvers
from elements import Pontoon
from fem import FemWarning, Model, Sea
from fem.sea import RegularWave, from_capytaine, read_qtf

capytaine = pytest.importorskip("capytaine")
xarray = pytest.importorskip("xarray")

OMEGA, HEADINGS, PLACE = [0.9, 1.2], [30.0, 60.0], (9.0, -6.0)
DEEP = [0.0, 0.0, -3.0]


def dataset_at(x, y):
    mesh = capytaine.mesh_parallelepiped((20, 10, 8), (x, y, 0), resolution=(8, 4, 4))
    dofs = capytaine.rigid_body_dofs(rotation_center=(x, y, 0))
    body = capytaine.FloatingBody(mesh.immersed_part(), dofs, center_of_mass=(x, y, -1.5))
    cases = {
        "omega": OMEGA,
        "wave_direction": np.radians(HEADINGS),
        "radiating_dof": list(body.dofs),
        "theta": np.radians(np.arange(-2, 363)),
        "rho": 1025,
    }
    solver = capytaine.BEMSolver(green_function=capytaine.LiangWuNoblesseGF())
    dataset = solver.fill_dataset(xarray.Dataset(coords=cases), body, progress_bar=False)
    motions = capytaine.post_pro.rao(dataset)
    return dataset.merge(capytaine.post_pro.far_field_mean_drift_force(motions, dataset))


@pytest.fixture(scope="module")
def datasets():
    return dataset_at(0, 0), dataset_at(*PLACE)


def mean_load(dataset, headings):
    """On the box at `PLACE`, held still, in waves of 1 m amplitude and 1.2 rad/s."""
    model = Model(sea=Sea())
    node = model.node(*PLACE, 0)
    model.add(Pontoon(node, mass=820e3, inertia=(1e7,) * 3, coefficients=from_capytaine(dataset)))
    model.fix(node)
    period = 2 * np.pi / 1.2
    waves = [RegularWave(2, period, heading_deg=b, phase=b / 40) for b in headings]
    with pytest.warns(FemWarning, match="radiation memory"):  # which a held body does not need
        run = solvers.newmark(model, waves, dt=period / 24, duration=period)
    return -run.reaction(node)[1:, [0, 1, 5]].mean(axis=0)


def test_a_pontoon_takes_the_drift_of_its_dataset_unasked(datasets):
    own = datasets[0].sel(omega=1.2).isel(wave_direction_k=1, wave_direction_l=1)
    exact = [own[f"drift_force_{name}"].item().real for name in ("surge", "sway", "yaw")]
    for dataset in datasets:
        assert mean_load(dataset, [60]) == pytest.approx(exact, rel=5e-3)


def test_crossing_waves_give_one_load_wherever_the_mesh_lay(datasets):
    here, there = (mean_load(dataset, HEADINGS) for dataset in datasets)
    assert there == pytest.approx(here, rel=5e-3)
    apart = sum(mean_load(datasets[0], [heading]) for heading in HEADINGS)
    assert abs(here / apart - 1).max() > 0.2  # so the pair has a load of its own


def test_its_own_export_reads_back(datasets, tmp_path):
    pytest.importorskip("capytaine.io.wamit").export_wamit_8(datasets[0], str(tmp_path / "box.8"))
    tables = read_qtf(tmp_path / "box.8"), from_capytaine(datasets[0]).mean_drift
    read, converted = (table.at(1.0, 1.1, 45) for table in tables)
    assert read == pytest.approx(converted, rel=1e-5)


def test_the_drift_acts_at_the_waterline_wherever_the_rotation_centre_is(datasets, tmp_path):
    pytest.importorskip("capytaine.io.wamit").export_wamit_8(datasets[0], str(tmp_path / "box.8"))
    table = from_capytaine(datasets[0].assign_coords(rotation_center=("space_coordinate", DEEP)))
    assert table.origin_z == DEEP[2]
    for drift in (None, read_qtf(tmp_path / "box.8")):
        model = Model(sea=Sea())
        node = model.node(0, 0, 0)
        figures = {"mass": 820e3, "inertia": (1e7,) * 3}
        model.add(Pontoon(node, **figures, coefficients=table, second_order=drift))
        model.fix(node)
        waves = [RegularWave(2, 6, heading_deg=30, phase=phase) for phase in (0, np.pi)]
        states = [solvers.static(model, [wave]) for wave in waves]  # their first orders cancel
        load = solvers.static(model).reaction(node) - sum(s.reaction(node) for s in states) / 2
        assert load[0] > 1e4
        assert load[3:5] == pytest.approx([0, 0], abs=1e-3 * load[0])


def test_the_drift_of_a_submerged_body_acts_at_its_centre_of_buoyancy(datasets):
    sunk = datasets[0].assign(hydrostatic_stiffness=0 * datasets[0].hydrostatic_stiffness)
    assert from_capytaine(sunk).mean_drift.origin_z == pytest.approx(-2)
