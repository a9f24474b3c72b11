from itertools import pairwise

import matplotlib.pyplot as plt
import numpy as np
import pytest

import solvers
from elements import Beam, Cable, PointMass, Spring
from fem import FemWarning, Material, Model, ModelError, Section
from fem.assessment import dominant_directions, energy_shares, mac, track_modes
from fem.output import plot_mac

STEEL = Material(E=210e9, G=80.77e9, density=7850)


def oscillator(stiffness, turn=0.0, count=3):
    """Modes of 1 kg on three springs, turned about z."""
    model = Model(gravity=0)
    node = model.node(0, 0, 0)
    cosine, sine = np.cos(turn), np.sin(turn)
    model.add(PointMass(node, 1.0))
    model.add(
        Spring(node, stiffness=stiffness, axes=[[cosine, sine, 0], [-sine, cosine, 0], [0, 0, 1]])
    )
    return solvers.eigen(model, count)


def mast(divisions):
    model = Model(gravity=0)
    nodes = [model.node(0, 0, 10 * k, name=f"level {k}") for k in range(4)]
    for a, b in pairwise(nodes):
        model.add(Beam(a, b, Section(0.05, 4e-3, 1e-3, 1e-3), STEEL, divisions=divisions))
    model.fix(nodes[0])
    return solvers.eigen(model, 4), nodes


def test_energy_is_shared_as_masses_and_springs_in_parallel_are():
    model = Model(gravity=0)
    node = model.node(0, 0, 0)
    for group, mass, stiffness in (("light", 1.0, 90.0), ("heavy", 3.0, 10.0)):
        model.add(PointMass(node, mass, group=group))
        model.add(Spring(node, stiffness=(stiffness, 0, 0), group=group))
    modes = solvers.eigen(model, 3)
    assert energy_shares(modes)["heavy"] == pytest.approx([0.75] * 3)
    assert energy_shares(modes, "strain")["heavy"] == pytest.approx([0, 0, 0.1])
    assert modes.table(energy="strain")["light: strain energy [%]"][2] == pytest.approx(90)


def test_the_table_gives_a_cantilevers_effective_mass_and_directions():
    table = mast(8)[0].table()
    assert list(table["Direction"]) == ["uy", "ux", "uy", "ux"]
    assert table["Effective mass uy [%]"] == pytest.approx([61.3, 0, 18.8, 0], abs=0.1)


def test_an_antisymmetric_mode_has_a_direction_without_effective_mass():
    model = Model(gravity=0)
    a, b = model.node(0, 0, 0), model.node(30, 0, 0)
    model.add(Beam(a, b, Section(0.05, 1e-4, 1e-1, 1e-1), STEEL, divisions=8))
    model.fix(a)
    model.fix(b)
    modes = solvers.eigen(model, 2)
    assert modes.effective_mass_fraction[1, 2] < 1e-12
    assert dominant_directions(modes) == ["uz", "uz"]


def test_mac_is_the_squared_cosine_between_shapes():
    matrix = mac(oscillator((1, 2, 3)), oscillator((1, 2, 3), np.pi / 6, count=2))
    np.testing.assert_allclose(matrix, [[0.75, 0.25], [0.25, 0.75], [0, 0]], atol=1e-12)
    np.testing.assert_array_equal(plot_mac(matrix).images[0].get_array(), matrix)
    plt.close()
    np.testing.assert_allclose(
        mac([[1, 1j]], [[2j, -2], [1, -1j], [0, 0]]), [[1, 0, 0]], atol=1e-12
    )


def test_modes_are_orthogonal_and_other_meshes_can_be_compared():
    (coarse, nodes), (fine, _) = mast(2), mast(5)
    np.testing.assert_allclose(mac(fine, fine), np.eye(4), atol=1e-10)
    np.testing.assert_allclose(mac(coarse, fine), np.eye(4), atol=5e-3)
    with pytest.raises(ModelError, match="nodes="):
        mac(coarse, oscillator((1, 2, 3)))
    np.testing.assert_allclose(np.diag(mac(coarse, fine, nodes=nodes)), 1, atol=1e-5)


def test_modes_are_followed_through_an_exact_crossing():
    # At the crossing the solver's shapes lie along x and y, halfway between the true ones.
    stiffness = np.array([1.0, 3.0, 4.0, 6.0, 12.0])
    cases = [oscillator((k, 4, 9), np.pi / 4) for k in stiffness]
    tracks = track_modes(cases, stiffness, label="Stiffness [N/m]")
    expected = np.sqrt([[k, 4, 9] for k in stiffness]) / (2 * np.pi)
    np.testing.assert_allclose(tracks.frequencies, expected)
    np.testing.assert_allclose(tracks.mac, 1)
    assert list(tracks.index[-1]) == [2, 0, 1]
    np.testing.assert_allclose(tracks.table()["Mode 1 [s]"], 1 / expected[:, 0])
    np.testing.assert_allclose(tracks.plot("frequency").lines[0].get_ydata(), expected[:, 0])
    plt.close()


def test_a_mode_that_leaves_the_set_is_reported_and_found_again():
    cases = [oscillator((k, 4, 9), count=2) for k in (1, 20, 2)]
    with pytest.warns(FemWarning, match="mode 1 is lost at Case = 1"):
        tracks = track_modes(cases)
    assert tracks.index.tolist() == [[0, 1], [-1, 0], [0, 1]]
    assert np.isnan(tracks.periods[1, 0])


def strings(*divisions):
    """Modes of two separate taut strings, of 10 and 13 m."""
    model = Model(gravity=0)
    for length, count in zip((10, 13), divisions, strict=True):
        ends = model.node(0, length, 0), model.node(length, length, 0)
        model.add(Cable(*ends, Section.rod(0.02), STEEL, pretension=1e3, divisions=count))
        for end in ends:
            model.fix(end)
    return solvers.eigen(model, 8)


@pytest.mark.parametrize("divisions", [(30, 12), (25, 40)], ids=["as many nodes", "more nodes"])
def test_modes_are_followed_where_the_divisions_change(divisions):
    tracks = track_modes([strings(12, 30), strings(*divisions)], indices=[0, 2, 4])
    speed = np.sqrt(1e3 / (7850 * np.pi * 1e-4))
    np.testing.assert_allclose(tracks.periods[1], np.array([26, 20, 13]) / speed, rtol=0.015)
    np.testing.assert_allclose(tracks.mac, 1, atol=1e-3)


def test_chosen_modes_keep_their_numbers():
    cases = [oscillator((1, 4, k)) for k in (9, 2)]
    stiff = cases[0].omega > 2.5
    table = track_modes(cases, indices=stiff).table()
    assert list(table.columns) == ["Case", "Mode 3 [s]", "Least MAC"]
    assert table["Mode 3"] == pytest.approx(2 * np.pi / np.sqrt([9, 2]))
    assert list(cases[0].table(stiff)["Mode"]) == [3]
    assert list(cases[0].table([-1, 0])["Direction"]) == ["uz", "ux"]
    with pytest.raises(ModelError, match="either count or indices"):
        track_modes(cases, count=1, indices=[2])
    with pytest.raises(ModelError, match="mask has 2 entries"):
        cases[0].table([True, False])
    with pytest.raises(ModelError, match="picks none"):
        cases[0].table(cases[0].omega > 9)
