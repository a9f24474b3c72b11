"""What MoorDyn's files say of lines and the seabed, against closed forms and MoorDyn's answers."""

import numpy as np
import pytest
from pytest import approx

import solvers
from elements import Beam, Cable
from fem import FemWarning, FileFormatError, Model, Sea, Seabed, SupportMotion
from models.formats import attach_moordyn, read_moordyn

DECK = """A line
--- LINE TYPES ---
Name Diam Mass/m EA BA/-zeta EI Cd Ca CdAx CaAx
(-) (m) (kg/m) (N) (N-s/-) (N-m^2) (-) (-) (-) (-) {remark}
line {kind} 1.2 1 0.1 0
{more}
--- POINTS ---
ID Attachment X Y Z Mass Volume CdA Ca
(#) (-) (m) (m) (m) (kg) (m^3) (m^2) (-)
1 Fixed {a} 0 0 0 0
2 {b} 0 0 0 0
--- LINES ---
ID LineType AttachA AttachB UnstrLen NumSegs Outputs
(#) (-) (-) (-) (m) (-) (-)
1 line {ends} {length} 30 -
--- OPTIONS ---
{options}
--- need this line ---
"""
CURVE = "--- rope ---\nStrain Tension\n(-) (N)\n0 0\n0.02 1e6\n0.05 4e6\n0.1 12e6\n"
CHAIN = {
    "kind": "0.333 685 3.27e9 -1 0",
    "a": "0 0 -200",
    "b": "Coupled 779.6 0 -14",
    "length": 850,
}
STIFF = {"kind": "0.16 60 2e7 -0.5 2e4", "b": "Coupled 20 0 -50", "length": 30}
ROPE = {"kind": "0.15 25 curve.txt 2e6 0", "b": "Coupled 312 0 -50", "length": 300}
RODS = "--- ROD TYPES ---\nName\n(-)\nrod {} 1 1 0 0\n--- RODS ---\nID\n(-)\n1 rod {} -"
BODIES = "--- BODIES ---\nID\n(-)\n1 Free 0 0 {} 0 0 0 {} 0 0\n"


@pytest.fixture
def deck(tmp_path):
    def write(curve=CURVE, **given):
        usual = {"remark": "", "more": "", "a": "0 0 -50", "ends": "1 2", "options": "200 WtrDpth"}
        (tmp_path / "curve.txt").write_text(curve)
        (path := tmp_path / "line.dat").write_text(DECK.format(**usual | given))
        return path

    return write


def pull(path):
    mooring = read_moordyn(path)
    return solvers.static(mooring.model).reaction(mooring.vessel)[0]


def test_bending_stiffness_makes_a_beam_with_pinned_ends(deck):
    assert pull(deck(**STIFF)) == approx(2091, rel=2e-3)  # the elastica; 2381 without EI


def test_a_bending_stiffness_that_cannot_tell_leaves_a_cable(deck):
    line = read_moordyn(deck(**CHAIN | {"kind": "0.333 685 3.27e9 -1 0.8"})).lines[1]
    assert isinstance(line, Cable)


def test_a_line_that_would_lie_in_a_heap_says_that_it_is_no_beam(deck):
    with pytest.warns(FemWarning, match="EI of line 1 is left out: .* too long to hang"):
        read_moordyn(deck(**STIFF | {"a": "0 0 -60", "length": 40, "options": "60 WtrDpth"}))


@pytest.mark.parametrize(
    ("rod", "ends"), [("0 0 -50 1 0 -50 0", "R1B 2"), ("0 0 -50 -1 0 -50 2", "2 R1A")]
)
def test_a_rod_clamps_a_line_along_its_axis(deck, rod, ends):
    """A cantilever of 2 m with a free end has the moment wL²/2."""
    given = {"more": RODS.format("0.1 1", f"Fixed {rod}"), "b": "Free 2 0 -50", "length": 2}
    mooring = read_moordyn(deck(**STIFF | given | {"ends": ends}))
    line = mooring.lines[1]
    assert isinstance(line, Beam)
    weight = 9.81 * (60 - 1025 * np.pi * 0.08**2)
    curvature = np.linalg.norm(solvers.static(mooring.model).curvature(line), axis=1)
    assert curvature.max() == approx(weight * 2 / 2e4, rel=2e-3)


def test_a_file_gives_the_tension_curve(deck):
    assert pull(deck(**ROPE)) == approx(3000.2e3, rel=1e-3)  # by quadrature
    assert pull(deck(CURVE.replace("0 0\n", "-0.1 0\n0 0\n"), **ROPE)) == approx(3000.2e3, rel=1e-3)


@pytest.mark.parametrize(
    ("ea", "dynamic"), [("1.424e8|2.5e8", 2.5e8), ("1.424e8|2e8|20", 2.5696e8)]
)
def test_a_dynamic_stiffness_acts_in_waves(deck, ea, dynamic):
    given = {"kind": f"0.15 1e-3 {ea} 4e9|1.1e7 0", "b": "Coupled 10.2 0 -50", "length": 10}
    mooring = read_moordyn(deck(**given, options="0 g"), divisions=1, depth=200)
    motion = SupportMotion(mooring.vessel, (0.01, 0, 0, 0, 0, 0))  # 1 m would slacken it
    found = solvers.steady_state(mooring.model, [motion], [0.1]).reaction(mooring.vessel)[0, 0]
    rate, slow = 0.2j * np.pi, dynamic * 1.424e8 / (dynamic - 1.424e8)
    assert 1e3 * found == approx(1 / (1 / (slow + rate * 4e9) + 1 / (dynamic + rate * 1.1e7)), 1e-4)


@pytest.mark.parametrize("options", ["0.3 FrictionCoefficient", "0.3 mu_kA\n0.9 mu_kT"])
def test_friction_takes_tension_from_the_anchor(deck, options):
    mooring = read_moordyn(path := deck(**CHAIN, options=f"200 WaterDepth\n{options}"))
    tension = solvers.static(mooring.model).end_forces(mooring.lines[1])[0, 0]
    assert tension == approx(471.8e3, abs=1.4e3)  # the closed form
    model = Model(sea=Sea(200, seabed=Seabed(friction=0.5)))
    with pytest.warns(FemWarning, match=r"friction of \(0.3, .* the model's \(0.5, 0.5\)"):
        attach_moordyn(model, path, model.node(0, 0, 0))


def test_a_guessed_seabed_that_carries_the_only_line_is_named(deck):
    with pytest.warns(FemWarning, match="depth of 200 m is assumed .* 'line 1' lies on"):
        read_moordyn(deck(**CHAIN, options=""))
    read_moordyn(deck(**CHAIN | {"length": 800}, options=""))


def test_captions_may_hold_a_remark_with_numbers(deck):
    assert pull(deck(**CHAIN, remark="Cd is 1.2 for wire and 2.4 for chain")) == approx(
        1350e3, 1e-3
    )


def test_a_basin_rope_in_air_without_gravity_is_read_without_a_warning(deck):
    given = {"kind": "0.004 0.6 30 -0.8 0", "b": "Coupled 1.1 0 -50", "length": 1}
    assert pull(deck(**given, options="0 g\n0 rho\n60 WtrDpth")) == approx(3)


@pytest.mark.parametrize(
    ("body", "rod", "lift"),
    [
        ("2000 0 1000 6", "", 4150),
        ("0 0 0 6", "", 6150),
        ("2000 0 1000 0", "2 0", 1025 * 2 * np.pi - 2000),
        ("2000 0 1000 6", "0 100", 3950),
    ],
)
def test_a_tethered_buoy_pulls_with_its_net_buoyancy(deck, body, rod, lift):
    more = BODIES.format(-40, body) + (rod and RODS.format(rod, "Body1 0 0 0 0 0 2 4"))
    given = {"kind": "0.03 3.5 6e7 -0.8 0", "a": "0 0 -200", "b": "Body1 0 0 -1", "length": 159}
    mooring = read_moordyn(deck(**given, more=more))
    with pytest.warns(FemWarning, match="neutral.*rz"):  # it is free to spin about its tether
        state = solvers.static(mooring.model)
    assert state.end_forces(mooring.lines[1])[1, 0] == approx(9.81 * lift, rel=1e-6)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"kind": "0.15 25 SYROPE:c.txt|1|2 1|2 0"}, "line 5: .*Syrope"),
        ({"kind": "0.15 25 curve.txt|3e8 1|2 0"}, "line 5: expected a static stiffness"),
        ({"kind": "0.15 25 3e8|2e8 4e9 0"}, r"line 5: .*dynamic stiffness of 2e\+08 N"),
        ({"kind": "0.15 25 3e8 1|2 0"}, "line 5: expected 1 numbers"),
        ({"kind": "0.15 25 3e8 ba.txt 0"}, "line 5: .*curve cannot be used.* BA"),
        ({"kind": "0.15 25 3e8 0 ei.txt"}, "line 5: .*curve cannot be used.* EI"),
        ({"kind": "0.15 25 3e8 0 -5"}, "line 5: expected zero or a positive value for EI"),
        ({"kind": "0.15 25 other.txt 0 0"}, "line 5: .*other.txt: cannot be read"),
        ({"curve": CURVE.replace("12e6", "3e6")}, r"curve.txt, line 4: .*falls from 4e\+06"),
        ({"curve": CURVE.replace("4e6", "4MN")}, "curve.txt, line 6: expected a number"),
        ({"curve": "Strain Tension\n0 0\n0.02 1e6\n0.05 4e6"}, "line 3: expected 3 lines of"),
        ({"curve": "a\nb\nc"}, "expected rows of strain and tension"),
        ({"options": "0.3 FrictionCoefficient\n0.5 mu_kA"}, "found both"),
        ({"options": "-0.3 mu_kT"}, "expected zero or a positive value"),
    ],
)
def test_faults_name_their_line(deck, given, reason):
    with pytest.raises(FileFormatError, match=reason):
        read_moordyn(deck(**ROPE | given))
