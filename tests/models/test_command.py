import json
import signal
import subprocess
import sys
import types
from pathlib import Path

import meshio
import pytest

import solvers
from fem import ModelError
from fem.errors import warn
from fem.output import Report
from models.command import main
from models.formats import read_moordyn, read_subdyn

SAMPLES = Path(__file__).parent / "formats" / "samples"
MAST, SPREAD = SAMPLES / "mast_v1.dat", SAMPLES / "spread_v1.dat"
STAYED = """---- SubDyn ----
A column with a stayed arm
1 FEMMod
2 NDiv
3 NJoints
1 0 0 0 1 0 0 0 0
2 0 0 20 1 0 0 0 0
3 15 0 0 1 0 0 0 0
{supports} NReact
{support}
0 NInterf
3 NMembers
1 1 2 1 1 1 -1
2 1 3 1 1 1 -1
3 3 2 1 1 2 -1
1 NPropSets
1 2.1e11 8.1e10 7850 2 0.03
1 NCablePropSets
1 8e8 30 1e6
0 NCmass
---- OUTPUT ----
END
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def structure(monkeypatch):
    """A module in the place of `models.tidal_bridge`, whose study the test supplies."""
    module = types.ModuleType("models.tidal_bridge")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    return module


def test_modes_are_dry_and_without_gravity(run):
    status, out, err = run("modes", MAST, "--count", 3, "--json", "--vtk", "new/mast.vtu")
    model = read_subdyn(MAST).model
    assert (status, err) == (0, "")
    assert json.loads(out)["mass_kg"] == pytest.approx(model.mass)
    assert json.loads(out)["frequencies_hz"] == pytest.approx(solvers.eigen(model, 3).frequencies)
    assert "JDampings" in json.loads(out)["left_out"][-1]
    assert meshio.read("new/mast.vtu").point_data


@pytest.mark.parametrize(("support", "free"), [("", 6), ("1 1 1 1 0 0 0", 3), ("1 1 1 1 1 1 1", 0)])
def test_unbalanced_pretension_in_a_structure_that_can_turn_is_warned_about(run, support, free):
    Path("stayed.dat").write_text(STAYED.format(supports=len(support[:1]), support=support))
    status, _, err = run("modes", "stayed.dat")
    assert status == 0
    assert (f"free in {free} rigid" in err and "pretension" in err) if free else err == ""


def test_rigid_modes_are_listed_as_zero(run, tmp_path):

    lines = MAST.read_text().splitlines()
    start = next(i for i, line in enumerate(lines) if "NReact" in line)
    lines[start : start + 6] = ["0 NReact"]
    (tmp_path / "free.dat").write_text("\n".join(lines))
    frequencies = json.loads(run("modes", "free.dat", "--json")[1])["frequencies_hz"]
    assert [value == 0 for value in frequencies] == [True] * 6 + [False] * 4
    assert "Frequency [Hz]" in run("modes", "free.dat")[1]


def test_static_gives_the_tensions_at_the_very_ends(run):
    status, out, err = run("static", SPREAD, "--json", "--vtk", "lines.vtu")
    assert (status, err) == (0, "")
    lines = json.loads(out)["lines"]
    assert [line["id"] for line in lines] == list(read_moordyn(SPREAD).lines)
    # Along a catenary the tension rises by the weight in water times the height.
    weight = 9.81 * (75.5 - 1025 * 3.14159 / 4 * 0.11**2)
    assert lines[0]["tension_b_n"] - lines[0]["tension_a_n"] == pytest.approx(74 * weight, rel=3e-3)
    assert meshio.read("lines.vtu").cells


def test_static_says_which_depth_it_took(run):
    assert "depth 80 m (assumed from the deepest fixed point)" in run("static", SPREAD)[1]
    assert json.loads(run("static", SPREAD, "--json")[1])["depth_source"].startswith("assumed")
    assert json.loads(run("static", SPREAD, "--depth", "inf", "--json")[1])["depth_m"] is None


def test_a_study_is_printed_and_written_and_warns_once(run, structure):
    def study(out, *, full):
        for _ in range(2):
            warn("two\nlines")
        report = Report("A bridge", "A test.")
        report.summary["call"] = [out.as_posix(), full]
        return report

    structure.study = study
    status, out, err = run("study", "tidal-bridge")
    assert (status, err) == (0, "floatfem: warning: two lines\n")
    assert out.startswith("A bridge")
    assert Path("results/tidal-bridge/report.html").exists()
    run("study", "Tidal_Bridge", "--out", "there", "--full")
    assert json.loads(Path("there/summary.json").read_text())["call"] == ["there", True]


@pytest.mark.parametrize(
    ("arguments", "status", "reason"),
    [
        ([], 2, "required"),
        (["study", "nile"], 2, "sognefjord"),
        (["study", "jacket", "--out", MAST / "below"], 1, "cannot write in"),
        (["modes", "absent.dat"], 1, "absent.dat: cannot be read"),
        (["modes", SPREAD], 1, "FEMMod"),
        (["modes", MAST, "--count", "0"], 1, "at least 1"),
        (["modes", MAST, "--count", "few"], 2, "--count"),
        (["modes", MAST, "--vtk", MAST / "a.vtu"], 1, "cannot write"),
        (["static", MAST], 1, "LINE TYPES"),
        (["static", SPREAD, "--depth", "-80"], 1, "above zero"),
        (["static", SPREAD, "--depth", "nan"], 1, "finite"),
    ],
)
def test_bad_input_gives_one_line(run, arguments, status, reason):
    result, out, err = run(*arguments)
    assert (result, out, err.count("\n")) == (status, "", 1)
    assert err.startswith("floatfem: error: ")
    assert reason in err


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (ModelError("bad"), "error: bad"),
        (KeyError("x"), "a fault in floatfem"),
        (MemoryError(), "memory"),
    ],
)
def test_a_failing_study_shows_no_traceback(run, structure, error, reason):
    def study(out, *, full):
        raise error

    structure.study = study
    status, _, err = run("study", "tidal-bridge")
    assert (status, err.count("\n")) == (1, 1)
    assert reason in err


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_the_process_quietly(tmp_path):
    script = """
import signal, sys, time, types
from models.command import main
signal.signal(signal.SIGINT, signal.default_int_handler)
def study(out, full):
    print("started", flush=True)
    time.sleep(60)
sys.modules["models.jacket"] = types.SimpleNamespace(study=study)
sys.exit(main(["study", "jacket", "--out", sys.argv[1]]))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", script, tmp_path], cwd=root, **pipes) as process:
        assert process.stdout.readline() == "started\n"
        process.send_signal(signal.SIGINT)
        assert process.communicate() == ("", "floatfem: interrupted\n")
    assert process.returncode == 130
