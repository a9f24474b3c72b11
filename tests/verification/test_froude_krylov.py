"""The undisturbed wave presses on a hull where it is now.

The package integrates the water's acceleration over the wet volume. These tests integrate Airy's
pressure over the wet surface instead.
"""

import numpy as np
from pytest import approx, mark
from scipy.spatial.transform import Rotation

import solvers
from elements import Pontoon
from fem import Box, Hull, Model, Sea, SupportMotion
from fem.sea import RegularWave

RHO, G, SIZE = 1025.0, 9.81, np.array([12.0, 5.0, 4.0])


def pressed(centre, rotation, wave, time=0.0):
    """The force and moment (6,) of a deep-water wave on the box, by the midpoint rule."""
    omega, turn = 2 * np.pi / wave.period, Rotation.from_rotvec(rotation).as_matrix()
    k, load, marks = omega**2 / G, np.zeros(6), (np.arange(200) + 0.5) / 200 - 0.5
    for axis, side in np.ndindex(3, 2):
        face = np.stack(np.meshgrid(marks, marks, side - 0.5), axis=-1).reshape(-1, 3)
        arms = (np.roll(face, axis + 1, axis=1) * SIZE) @ turn.T
        points = centre + arms
        elevation = (
            wave.height / 2 * np.cos(omega * time + wave.phase - k * points @ wave.direction)
        )
        z = points[:, 2]
        head = np.maximum(elevation * np.exp(k * np.minimum(z, 0)) - z, 0) - np.maximum(-z, 0)
        area = (1 - 2 * side) * turn[:, axis] * SIZE.prod() / SIZE[axis] / len(arms)
        load += RHO * G * np.r_[head.sum() * area, np.cross(head @ arms, area)]
    return load


def box(z, displacement=None):
    model = Model(sea=Sea())
    node = model.node(0, 0, z)
    model.add(Pontoon(node, Hull([Box(SIZE, mass=1e5)])))
    model.fix(node, displacement=displacement)
    return model, node


@mark.parametrize(
    ("drawn", "centre", "rotation", "height", "tolerance"),
    [
        (9, (17, -6, -9), (0.5, -0.3, 0.9), 2.0, 1e-3),
        (-20, (-11, 4, 0.6), (0.25, 0.1, -0.7), 0.1, 1e-2),  # the integrals differ by order ka
    ],
    ids=["lowered under water", "raised through the surface"],
)
def test_a_box_that_is_moved_and_turned(drawn, centre, rotation, height, tolerance):
    model, node = box(drawn, (*np.subtract(centre, (0, 0, drawn)), *rotation))
    wave = RegularWave(height, 6, heading_deg=35, phase=0.8)
    load = solvers.static(model).reaction(node) - solvers.static(model, [wave]).reaction(node)
    for found, exact in zip(
        *np.reshape([load, pressed(centre, rotation, wave)], (2, 2, 3)), strict=True
    ):
        assert found == approx(exact, abs=tolerance * np.linalg.norm(exact))


def test_a_towed_box_meets_the_waves_at_its_own_place():
    model, node = box(-7)
    wave, path = RegularWave(1, 6, heading_deg=160), np.array([0.3, 0.1, -0.05, 0, 0, 0])
    tow = SupportMotion(node, path, history=lambda t: t**2)
    calm, rough = (
        solvers.newmark(model, [tow, *waves], dt=0.5, duration=8) for waves in ([], [wave])
    )
    exact = np.array(
        [pressed((0, 0, -7) + path[:3] * t**2, np.zeros(3), wave, t) for t in calm.time]
    )
    assert calm.reaction(node) - rough.reaction(node) == approx(exact, abs=1e-3 * abs(exact).max())
