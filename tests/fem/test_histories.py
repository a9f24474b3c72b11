import re

import numpy as np
import pytest

import solvers
from elements import PointMass, Spring
from fem import FemWarning, FileFormatError, LoadHistory, Model, ModelError, NodalLoad


@pytest.fixture
def oscillator():
    model = Model(gravity=0)
    node = model.node(0, 0, 0)
    model.add(PointMass(node, 1.0, inertia=(1, 1, 1)))
    model.add(Spring(node, stiffness=[100.0] * 6))
    return model, node


@pytest.fixture
def read(tmp_path, oscillator):
    def read(text, **options):
        (tmp_path / "loads.csv").write_text(text, encoding="utf-8")
        return LoadHistory.from_csv(tmp_path / "loads.csv", oscillator[1], **options)

    return read


def test_a_record_drives_a_run_like_the_function_it_samples(oscillator, read):
    model, node = oscillator
    record = read("Run 4\nMy [kN·m];wind;Time (s);fx\n0;9;10;0\n0,004;9;12;-6\n", start=10)
    ramp = NodalLoad(node, (-3, 0, 0), (0, 2, 0), history=lambda t: t)
    got, expected = (solvers.newmark(model, [load], dt=0.01, duration=2) for load in (record, ramp))
    assert got.displacement(node) == pytest.approx(expected.displacement(node), abs=1e-12)


def test_a_row_of_units_counts(read):
    assert read("Time,Fx\n(s),(kN)\n0,1\n1,2\n").values[:, 0].tolist() == [1e3, 2e3]


def test_statics_takes_the_mean_over_time(oscillator, read):
    model, node = oscillator
    state = solvers.static(model, [read("time_s,Fz_N\n0,0\n1,100\n4,100\n")])
    assert state.displacement(node)[2] == pytest.approx(0.875)


def test_a_record_is_neither_extrapolated_nor_harmonic(oscillator, read):
    record = read("time_s,Fz_N\n0,0\n1,100\n")
    with pytest.raises(ModelError, match="covers 0 to 1 s, but the run needs 0 to 2 s"):
        solvers.newmark(oscillator[0], [record], dt=0.01, duration=2)
    with pytest.raises(ModelError, match="no single frequency"):
        solvers.steady_state(oscillator[0], [record], [1.0])


def test_steps_that_pass_over_the_swings_warn(oscillator):
    time = np.linspace(0, 5, 2001)
    record = LoadHistory(oscillator[1], time, np.outer(np.sin(20 * np.pi * time), np.eye(6)[0]))
    with pytest.warns(FemWarning, match="too coarse"):
        solvers.newmark(oscillator[0], [record], dt=0.05, duration=5)


def along_x(node, time, force):
    return LoadHistory(node, time, np.outer(force, np.eye(6)[0]))


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_fast_ripple_does_not_pass_for_a_resonant_load(oscillator, nonlinear):
    model, node = oscillator
    time = np.linspace(0, 10, 20001)
    slow = 1 - np.cos(time)
    ripple = 0.005 * np.sin((2 * np.pi / 0.02 + 10) * time)  # the steps see 10 rad/s in it
    record = along_x(node, time, slow + ripple)
    options = {"dt": 0.02, "nonlinear": nonlinear}
    first = solvers.newmark(model, [record], duration=4, **options)
    run = solvers.newmark(model, [record], duration=6, start=first, **options)
    free = np.cos(10 * run.time)
    exact = (1 - free) / 100 - (np.cos(run.time) - free) / 99
    assert run.displacement(node)[:, 0] == pytest.approx(exact, abs=5e-5)  # aliased: 2e-3


@pytest.mark.parametrize("when", [0.1, 0.104, 0.113])
def test_a_pulse_shorter_than_a_step_keeps_its_impulse(oscillator, when):
    model, node = oscillator
    pulse = along_x(node, [0, when - 1e-3, when, when + 1e-3, 5], [0, 0, 1e3, 0, 0])
    run = solvers.newmark(model, [pulse], dt=0.02, duration=5)
    assert run.velocity(node)[20:, 0].max() == pytest.approx(1.0, rel=0.015)


def test_a_jump_between_two_all_but_equal_times_acts_when_it_comes(oscillator):
    model, node = oscillator
    jump = along_x(node, [0, 0.303, np.nextafter(0.303, 1), 1], [0, 0, 100, 100])
    run = solvers.newmark(model, [jump], dt=0.01, duration=1)
    exact = 1 - np.cos(10 * np.maximum(run.time - 0.303, 0))
    assert run.displacement(node)[:, 0] == pytest.approx(exact, abs=0.007)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("t,Fx (lbf),Fy\n0,1,1\n1,1,1\n", "line 1: expected Fx in N, kN or MN"),
        ("t,Fx_mN\n0,1\n1,1\n", "line 1: expected Fx in N, kN or MN"),
        ("t,Fx_N,Fx_kN\n0,1,1\n1,1,1\n", "line 1: 2 columns"),
        ("t,thrust\n0,1\n1,1\n", "line 1: expected a column such as Fx_N"),
        ("t,Fx\n0,1\n0,1\n", "line 3: expected t above 0"),
        ("t,Fx\n0,1\n", "line 2: expected at least two rows"),
    ],
)
def test_faults_are_named(read, text, reason):
    with pytest.raises(FileFormatError, match=reason):
        read(text)


@pytest.mark.parametrize("heading", ["F_z (t)", "Fz1", "Fzlbf", "Force Z [kgf]", "M y (Nmm)"])
def test_a_load_column_that_is_not_understood_is_not_dropped(tmp_path, heading):
    (tmp_path / "a.csv").write_text(f"Time (s),F_x (kN),{heading}\n0,0,0\n1,12,-40\n")
    with pytest.raises(FileFormatError, match=re.escape(heading)):
        LoadHistory.from_csv(tmp_path / "a.csv", Model().node(0, 0, 0))


def test_the_spellings_of_a_load_column(tmp_path):
    text = "t,F_x,Force Z,Moment-y,Mystery\ns,kN,N,MN-m,-\n0,0,0,0,1\n1,12,-40,2,1\n"
    (tmp_path / "a.csv").write_text(text)
    record = LoadHistory.from_csv(tmp_path / "a.csv", Model().node(0, 0, 0))
    assert record.values[1].tolist() == [12e3, 0, -40, 0, 2e6, 0]
