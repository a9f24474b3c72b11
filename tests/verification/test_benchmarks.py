"""The benchmark workloads give the answers of OpenSeesPy 3.7.1."""

import itertools
import math

import numpy as np
import pytest

import solvers
from benchmarks import floatfem, frames, tables
from benchmarks.__main__ import main
from benchmarks.measure import Failure, Job, Measurement, measure
from elements import Beam
from fem import Material, Model, Section


def test_static_grid():
    assert floatfem.static(frames.grid(30, 30, 6))[0] == pytest.approx(2.364093e-3, rel=1e-6)


def test_modes_of_a_grid():
    frequencies = floatfem.modes(frames.grid(20, 20, 6), 20)
    assert frequencies[[0, -1]] == pytest.approx([2.525606, 8.122373], rel=1e-6)


def test_linear_history_of_a_tower():
    sway = floatfem.linear_history(frames.tower(4, 3), 1000)
    assert sway[-1] == pytest.approx(3.837256e-5, rel=1e-6)


def test_nonlinear_history_of_a_net():
    assert floatfem.net_history(frames.net(20), 200)[-1] == pytest.approx(-0.79200, rel=1e-2)


def test_the_net_differs_only_by_the_length_that_strain_and_mass_refer_to(monkeypatch):
    """OpenSees takes the drawn length and floatfem the unstretched one, 0.05 % shorter."""
    young = frames.YOUNG - frames.CABLE_TENSION / frames.CABLE_AREA
    same = Material(E=young, G=frames.SHEAR, density=frames.DENSITY * frames.YOUNG / young)
    monkeypatch.setattr(floatfem, "STEEL", same)
    assert floatfem.net_history(frames.net(20), 200)[-1] == pytest.approx(-0.79200, rel=3e-5)


def beam_on_supports(lengths, held):
    model = Model()
    nodes = [model.node(x, 0, 0) for x in np.cumsum([0, *lengths])]
    for a, b in itertools.pairwise(nodes):
        model.add(Beam(a, b, Section.tube(2.0, 0.03), floatfem.STEEL, divisions=8))
    for node in nodes:
        model.fix(node, *held)
    return model


def test_crowded_modes_of_a_long_beam_on_many_supports():
    """The lowest mode bends each span as if simply supported, and the next hardly differ."""
    length, diameter, wall = 40.0, 2.0, 0.03
    model = beam_on_supports([length] * 700, ("ux", "uy", "uz", "rx"))
    gyration = math.hypot(diameter, diameter - 2 * wall) / 4
    exact = math.pi / (2 * length**2) * gyration * math.sqrt(frames.YOUNG / frames.DENSITY)
    frequencies = solvers.eigen(model, 20).frequencies
    assert frequencies[:2] == pytest.approx(exact, rel=3e-5)
    assert frequencies[::2] == pytest.approx(frequencies[1::2], rel=1e-9)
    assert np.all(np.diff(frequencies[::2]) > 0)


def test_a_measurement_in_its_own_process_brings_back_the_answer():
    result = measure(Job("floatfem.static", frame=("tower", 1, 2)), once=True)
    assert result.answer == pytest.approx(floatfem.static(frames.tower(1, 2)), rel=1e-12)


def test_another_checkout_lends_its_packages(tmp_path):
    (tmp_path / "solvers.py").write_text("raise SystemExit('the other solvers')")
    with pytest.raises(Failure, match="the other solvers"):
        measure(Job("floatfem.static", frame=("tower", 1, 2)), checkout=tmp_path)


def test_a_workload_without_its_input_files_is_skipped_with_the_reason(tmp_path, capsys):
    main(["storm", "--reference", str(tmp_path)])
    assert "skipped: --reference" in capsys.readouterr().out


def test_the_command_gives_the_ratio_and_fails_if_the_answers_disagree(monkeypatch, capsys):
    def measured(job, *_, **__):
        ours = job.function.startswith("floatfem")
        return Measurement([2.0 if ours else 6.0], 100.0, [1.0 if ours else 1.25])

    monkeypatch.setattr(tables, "measure", measured)
    monkeypatch.setattr(tables, "version", lambda *_: "1")
    with pytest.raises(SystemExit, match=r"static: OpenSeesPy differs by 2\.0e-01"):
        main(["static"])
    assert "**3.00**" in capsys.readouterr().out


def test_nearly_equal_spans_are_told_apart():
    """Clamped spans that each grow by a millionth: the longest have the lowest modes."""
    lengths = 40 * (1 + 1e-6) ** np.arange(150)
    model = beam_on_supports(lengths, ())
    frequencies = solvers.eigen(model, 6).frequencies
    np.testing.assert_allclose(frequencies[::2], frequencies[1::2], rtol=1e-10)
    np.testing.assert_allclose(np.diff(np.log(frequencies[::2])), 2e-6, rtol=1e-3)
