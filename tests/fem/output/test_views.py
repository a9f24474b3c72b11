import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas
import pytest
import pyvista
from PIL import Image, ImageChops

import solvers
from elements import Beam
from fem import FemError, Model, ModelError, NodalLoad, Rayleigh, Section
from fem.assessment import ResponseSpectrum
from fem.output import scene, subplots
from fem.output.style import to_png
from fem.sea import Jonswap

RESULTS = ("model", "state", "modes", "damped", "response", "run")


def painted(ax):
    """The corners of everything solid in a picture, in the picture's plane."""
    solid = next(c for c in ax.collections if type(c).__name__ == "PolyCollection")
    return np.vstack([path.vertices for path in solid.get_paths()])


@pytest.mark.parametrize("name", RESULTS)
def test_everything_plots_on_the_axes_it_is_given(jetty, name):
    ax = subplots()
    assert getattr(jetty, name).plot(ax=ax) is ax
    assert ax.has_data()
    assert to_png(ax, dpi=30).startswith(b"\x89PNG")  # names with $ must not be typeset


def test_a_colour_bar_states_its_unit(span):
    bar = span.state.plot(colour="largest bending moment").figure.axes[1]
    assert bar.get_ylabel() == "largest bending moment [kN m]"
    assert np.mean(bar.get_ylim()) == pytest.approx(12.5)


def test_3d_axes_work_too(jetty):
    ax = plt.figure().add_subplot(projection="3d")
    assert jetty.state.plot(ax=ax, colour="axial force") is ax
    assert ax.get_zlabel() == "z [m]"
    to_png(ax, dpi=30)


@pytest.mark.parametrize("name", RESULTS)
def test_everything_has_a_table_in_which_names_stay_text(jetty, name, tmp_path):
    result = getattr(jetty, name)
    assert "<table" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    read = pandas.read_csv(result.to_csv(tmp_path / "t.csv"))
    assert read.shape == result.to_pandas().shape
    assert not any(str(cell).startswith("=") for cell in [*read.columns, *read.values.ravel()])
    assert all(header.endswith("]") for header in read.select_dtypes(float))


def test_tables_hold_the_results(jetty, span):
    assert span.state.table("reactions")["Fz [N]"] == pytest.approx([5e3, 5e3])
    assert span.state.table("forces")["Vz [N]"] == pytest.approx([-5e3, 5e3])
    assert jetty.model.table()["Mass"] == pytest.approx([49200, 7850 * 20 * np.pi * 0.58 * 0.02])

    name = jetty.raft.name
    table = jetty.response.table(jetty.raft)
    heave = table[f"{name} uz amplitude [m]"] * np.exp(1j * np.radians(table[f"{name} uz phase"]))
    np.testing.assert_allclose(heave, jetty.response.displacement(jetty.raft)[:, 2])

    table = jetty.run.table([jetty.raft, jetty.beam], quantity="acceleration")
    sway = jetty.run.acceleration(jetty.raft)[:, 1]
    np.testing.assert_array_equal(table[f"{name} uy acceleration [m/s²]"], sway)
    moment = jetty.run.end_forces(jetty.beam)[:, 1, 4]
    np.testing.assert_array_equal(table["element 1 at b My [N m]"], moment)


def test_a_history_lists_what_it_recorded(jetty):
    run = solvers.newmark(jetty.model, dt=0.1, duration=0.1, record=[jetty.shore, jetty.beam])
    assert len(run.table().columns) == 1 + 6 + 12


def test_curves_hold_the_results(jetty):
    ax = jetty.run.plot(jetty.shore, "Fz", quantity="reaction")
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), jetty.run.reaction(jetty.shore)[:, 2])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time [s]", "Reaction [N]")
    with pytest.raises(ModelError, match="choose from 'ux'"):
        jetty.run.plot(jetty.raft, "heave")


def test_raos_and_spectra_plot_each_heading_and_component(jetty):
    raos = solvers.rao(jetty.model, [0.1, 0.15], heading_deg=[0, 90])
    across = raos.plot(jetty.raft, "uy").lines[1]
    np.testing.assert_allclose(across.get_xdata(), [10, 1 / 0.15])
    np.testing.assert_allclose(across.get_ydata(), abs(raos.displacement(jetty.raft)[:, 1, 1]))
    assert len(raos.table(jetty.raft).columns) == 1 + 2 * 6 * 2

    spectrum = ResponseSpectrum([1, 2], [[1, 2], [3, 4]])
    assert list(spectrum.plot(1, unit="N").lines[0].get_ydata()) == [2, 4]
    assert list(spectrum.table(unit="m/s")["Density 0 [(m/s)² s/rad]"]) == [1, 3]
    assert "Significant" in spectrum._repr_html_()


def test_spectra_list_the_statistics_of_each_sea_state(jetty):
    seas = [Jonswap(0.5, 6, spreading=4), Jonswap(1, 8, spreading=4)]
    spectra = solvers.spectral(jetty.model, seas, damping=Rayleigh(0, 0.1))
    table, motion = spectra.table(jetty.raft), spectra.displacement(jetty.raft)
    assert list(table["Hs"]) == [0.5] * 6 + [1] * 6
    np.testing.assert_allclose(table["Standard deviation"], motion.std.ravel(), atol=1e-12)
    np.testing.assert_allclose(table["Maximum in 3 h"], motion.maximum().ravel(), atol=1e-12)
    assert "Maximum in 3 h" in spectra._repr_html_()


def test_a_deformed_beam_is_a_curve_at_the_stated_scale(steel):
    model, section = Model(gravity=0), Section(0.01, 1e-4, 1e-4, 1e-4)
    root, tip = model.node(0, 0, 0), model.node(10, 0, 0)
    model.add(Beam(root, tip, section, steel))
    model.fix(root)
    ax = solvers.static(model, [NodalLoad(tip, force=(0, 0, -10.0))]).plot(scale=5000)
    x, z = painted(ax).T
    np.testing.assert_allclose(z, -5000 * 10 * x**2 * (30 - x) / (6 * 210e5), atol=1e-3)
    assert len(np.unique(x)) > 8
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x [m]", "z [m]")
    assert "5000" in ax.get_title()


def test_a_moment_diagram_hangs_on_the_side_in_tension(span):
    ax = span.state.plot("My")
    x, z = painted(ax).T
    assert (x[z.argmin()], z.max()) == pytest.approx((5, 0), abs=0.01)
    assert "12.5 kN m" in ax.get_title()


def test_a_pure_twist_is_not_drawn_as_bending(span):
    modes = solvers.eigen(span.model, 6)
    twist = list(modes.table()["Direction"]).index("rx")
    assert np.abs(modes.to_pyvista(twist)["displacement"]).max() < 1e-6


def test_a_gallery_has_a_titled_panel_for_each_mode(jetty):
    titles = [ax.get_title() for ax in jetty.modes.gallery([3, 0, 1], columns=2)]
    assert [title[:6] for title in titles] == ["Mode 4", "Mode 1", "Mode 2"]
    assert len(jetty.modes.gallery(99)) == 4


@pytest.mark.parametrize("name", ["modes", "run"])
def test_a_gif_moves(jetty, name, tmp_path):
    options = {"frames": 4} if name == "modes" else {"steps": [0, 3, 5, 10]}
    with Image.open(getattr(jetty, name).to_gif(tmp_path / "a.gif", **options)) as gif:
        assert gif.n_frames == 4
        first = gif.convert("RGB")
        gif.seek(1)
        assert ImageChops.difference(first, gif.convert("RGB")).getbbox()
    assert not plt.get_fignums()


def test_a_3d_view_has_true_tubes_the_hull_the_water_and_the_seabed(jetty):
    grid = jetty.model.to_pyvista()
    tube, hull = (grid.extract_cells(grid["element"] == number) for number in (1, 0))
    assert tube.bounds == pytest.approx((0, 20, -0.3, 0.3, 2.7, 3.3))
    assert hull.bounds == pytest.approx((16, 24, -3, 3, -1, 2))

    plotter = jetty.state.show(colour="axial force", plotter=pyvista.Plotter(off_screen=True))
    assert plotter.actors["water"].bounds[4:] == (0, 0)
    assert plotter.actors["seabed"].bounds[4:] == (-12, -12)
    assert plotter.actors["structure"].mapper.array_name == "axial force [N]"


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have graphics")
def test_a_view_that_cannot_open_names_the_cure(jetty, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    monkeypatch.setattr(pyvista, "OFF_SCREEN", False)
    with pytest.raises(FemError, match="no display"):
        jetty.model.show()
    monkeypatch.setattr(pyvista, "OFF_SCREEN", True)
    monkeypatch.setattr(scene, "_TRIAL", "import os; os.kill(os.getpid(), 9)")
    with pytest.raises(FemError, match="libosmesa6"):
        jetty.model.show()


def test_importing_the_package_loads_no_graphics():
    code = "import sys, fem, elements, solvers; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "pyvista", "meshio", "pandas", "tqdm"} & set(loaded.stdout.split())


def test_masks_pick_modes_and_steps(jetty, tmp_path):
    (only,) = jetty.modes.gallery(np.arange(4) == 2)
    assert only.get_title().startswith("Mode 3")
    ratios = jetty.damped.table([False, True, False])["Damping ratio"]
    assert ratios == pytest.approx([100 * jetty.damped.damping_ratios[1]])
    series = jetty.run.to_vtk(tmp_path / "late.pvd", jetty.run.time > 0.42)
    assert pyvista.get_reader(series).time_values == pytest.approx([0.45, 0.5])


@pytest.mark.parametrize("name", ["modes", "run"])
def test_a_gif_is_not_written_under_the_name_of_another_format(jetty, name, tmp_path):
    with pytest.raises(ModelError, match=r"end the name in \.gif"):
        getattr(jetty, name).to_gif(tmp_path / "film.mp4")


def test_tables_tell_what_has_no_name(jetty, span):
    assert "node 0 at (0, 0, 0)" in str(span.state)
    assert list(span.state.table("forces")["Group"]) == ["Beam", "Beam"]


def test_the_title_of_a_diagram_leaves_out_what_is_too_small_to_see(span):
    state = solvers.static(
        span.model, [NodalLoad(span.a, moment=(0, 1e6, 0)), NodalLoad(span.b, moment=(0, 0.3, 0))]
    )
    assert "from \N{MINUS SIGN}1 MN m to 0 N m" in state.plot("My").get_title()


def test_the_raos_of_one_heading_are_labelled_per_metre_of_wave(jetty):
    several = solvers.rao(jetty.model, [0.1], heading_deg=[0, 90])
    for raos in (solvers.rao(jetty.model, [0.1], wave_height=0.5), several.at(90)):
        assert raos.plot(jetty.raft, "uz").get_ylabel() == "Displacement amplitude [m per m]"
        assert "per metre of wave amplitude" in str(raos)
