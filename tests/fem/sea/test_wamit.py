import math
import random
import warnings

import numpy as np
import pytest

from fem.errors import FemError, FemWarning, FileFormatError, ModelError
from fem.sea.panels.retardation import Retardation
from fem.sea.panels.wamit import read_wamit

PAIRS = [(1, 1), (1, 5), (3, 3), (5, 1), (5, 5)]
FILES = {
    ".1": [f"{period:.6E} {i} {j} {i + j / 10:.6E}" for period in (-1, 0) for i, j in PAIRS]
    + [f"{t:.6E} {i} {j} {t * i + j:.6E} {j / t:.6E}" for t in (4, 8) for i, j in PAIRS],
    ".3": [
        f"{t:.6E} {heading:.6E} {i} {5 * i:.6E} -5.313010E+01 {3 * i:.6E} {-4 * i:.6E}"
        for t in (4, 8)
        for heading in (90, 0)
        for i in (1, 5)
    ],
    ".hst": ["3 3 2.0E+00", "3 5 3.0E+00", "4 4 5.0E+00", "5 5 7.0E+00"],
}


@pytest.fixture
def stem(tmp_path):
    for ending, rows in FILES.items():
        (tmp_path / f"body{ending}").write_text("\n".join(rows) + "\n")
    return tmp_path / "body"


def test_every_entry_has_its_own_power_of_the_length_scale(stem):
    read = read_wamit(stem, density=1000, gravity=10, length_scale=2)
    omega = math.pi / 4
    assert read.omega == pytest.approx([omega, 2 * omega])
    rows, columns = [0, 0, 4, 4], [0, 4, 0, 4]
    assert read.added_mass[0, rows, columns] == pytest.approx(
        [9 * 8e3, 13 * 16e3, 41 * 16e3, 45 * 32e3]
    )
    assert read.damping[0, 0, 4] == pytest.approx(5 / 8 * omega * 16e3)
    assert read.hydrostatic[[2, 2, 3], [2, 4, 3]] == pytest.approx([2 * 4e4, 3 * 8e4, 5 * 16e4])
    assert read.headings_deg == pytest.approx([0, 90])
    assert read.excitation[1, 1] == pytest.approx((3 - 4j) * np.array([4e4, 0, 0, 0, 5 * 8e4, 0]))
    assert read.added_mass_zero[2, 2] == read.added_mass_infinite[2, 2] == pytest.approx(3.3 * 8e3)


def test_first_column_may_hold_frequencies(stem):
    read = read_wamit(stem, density=1, first_column="omega")
    assert read.omega == pytest.approx([4, 8])
    assert read.damping[:, 0, 0] == pytest.approx([1, 1])


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n").replace(" ", "\t").encode("utf-8-sig"),
        lambda text: ("! été\n" + text.replace("E", "D")).encode("cp1252"),
        lambda text: (" WAMIT Numeric Output -- Filename  b.1  3-May-2017 14:44\n" + text).encode(),
    ],
)
def test_files_as_people_save_them_read_the_same(stem, save):
    clean = read_wamit(stem)
    for ending in FILES:
        path = stem.with_suffix(ending)
        path.write_bytes(save(path.read_text()))
    read = read_wamit(stem.with_suffix(".hst"))
    for name in ("omega", "added_mass", "damping", "hydrostatic", "excitation"):
        assert np.array_equal(getattr(read, name), getattr(clean, name))


@pytest.mark.parametrize(
    ("ending", "change", "message"),
    [
        (".1", lambda rows: rows[:-1], r"body.1, line 16.*cut short"),
        (".1", lambda rows: [*rows, rows[-1]], "line 21.*before"),
        (".1", lambda rows: [*rows, "8 7 7 1 1"], "line 21.*mode from 1 to 6"),
        (".1", lambda rows: [*rows, "8 2 2 1"], "line 21.*5 numbers"),
        (".1", lambda rows: [*rows, "8 2 2 NaN 1"], "line 21.*added mass"),
        (".1", lambda rows: ["oops 1 1 1", *rows], "line 1.*period"),
        (".3", lambda rows: rows[:-1], "body.3, line 5.*cut short"),
        (".3", lambda rows: rows[:4], "without the period 8"),
        (".3", lambda rows: [*rows, "5 0 1 1 0 1 0"], "line 9.*periods of body.1"),
        (".3", lambda rows: [*rows, "8 0 2 1 0 1 7"], "line 9.*modulus"),
        (".hst", lambda rows: rows[:-1], "body.hst, line 3.*i = j = 5"),
    ],
)
def test_faults_name_the_file_and_line(stem, ending, change, message):
    stem.with_suffix(ending).write_text("\n".join(change(FILES[ending])))
    with pytest.raises(FileFormatError, match=message):
        read_wamit(stem)


def test_missing_files_are_named(stem):
    stem.with_suffix(".3").unlink()
    with pytest.warns(FemWarning, match="no wave forces"):
        assert read_wamit(stem).excitation.shape == (2, 0, 6)
    with pytest.raises(FileFormatError, match=r"other\.1"):
        read_wamit(stem.with_name("other"))


def test_damaged_files_give_coefficients_or_a_clear_error(stem):
    dice, refused = random.Random(1), 0
    for _ in range(300):
        ending = dice.choice(list(FILES))
        clean = "\n".join(FILES[ending])
        at = dice.randrange(len(clean))
        junk = dice.choice(["", "\n", " ", "-", "x", "1e308 ", "9" * 30, "E-320 ", "\0"])
        damaged = clean[:at] + junk + clean[at + dice.choice([0, 1, 20, 9999]) :]
        stem.with_suffix(ending).write_text(damaged)
        try:
            with warnings.catch_warnings(action="ignore"):
                assert np.isfinite(read_wamit(stem).added_mass).all()
        except FemError:
            refused += 1
        stem.with_suffix(ending).write_text(clean)
    assert 100 < refused < 300


def test_table_is_interpolated_and_never_extrapolated(stem):
    read = read_wamit(stem, density=1)
    assert read.at(3 * math.pi / 8)[0][0, 0] == pytest.approx((9 + 5) / 2)
    assert read.at(math.pi / 8)[0][0, 0] == pytest.approx((1.1 + 9) / 2)
    with pytest.raises(ModelError, match=r"outside the 0 to 1\.571 rad/s"):
        read.at(1.6)


def test_oc3_spar(reference):
    spar = read_wamit(reference / "wamit" / "spar")
    pick = ([0, 2, 4, 0], [0, 2, 4, 4])
    close = {"rel": 2e-5}
    assert np.diag(spar.hydrostatic)[2:5] == pytest.approx(
        [3.33055e5, -5.00089e9, -5.00089e9], **close
    )
    for matrix, expected in [
        (spar.added_mass_zero, [7.98267e6, 2.50319e5, 3.80197e10, -4.86433e8]),
        (spar.added_mass[9], [8.04682e6, 2.55266e5, 3.79880e10, -4.86817e8]),
        (spar.added_mass[19], [7.93458e6, 2.38147e5, 3.79012e10, -4.82827e8]),
        (spar.added_mass_infinite, [7.75911e6, 2.41255e5, 3.79362e10, -4.83141e8]),
    ]:
        assert matrix[pick] == pytest.approx(expected, **close)
    moduli = [1.19668e6, 2.67831e5, 4.38543e7], [1.00838e6, 1.51158e5, 1.24572e7]
    for row, omega, damping, modulus, phase in [
        (9, 0.5, [4.62315e4, 4.63367e3], moduli[0], [89.47, -179.92, -90.53]),
        (19, 1.0, [2.62603e5, 1.18076e4], moduli[1], [83.82, -176.54, -96.18]),
    ]:
        force = spar.excitation[row, 0, ::2]
        assert spar.omega[row] == pytest.approx(omega, **close)
        assert spar.damping[row][pick][:2] == pytest.approx(damping, **close)
        assert abs(force) == pytest.approx(modulus, **close)
        assert np.angle(force, deg=True) == pytest.approx(phase, abs=0.01)
        haskind = omega**3 * abs(force[0]) ** 2 / (4 * 1025 * 9.81**3)
        assert spar.damping[row, 0, 0] == pytest.approx(haskind, rel=5e-4)


def test_memory_of_the_oc3_spar_recovers_its_infinite_frequency_added_mass(reference):
    spar = read_wamit(reference / "wamit" / "spar")
    fitted = Retardation(spar.omega, spar.added_mass, spar.damping).added_mass
    assert fitted.diagonal() == pytest.approx(spar.added_mass_infinite.diagonal(), rel=1e-3)
