"""A spar that pitches slowly in beam waves. Pressure gives a round body no moment about its axis,
so by Euler's equations it gains no spin about that axis."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import solvers
from elements import Pontoon
from fem import Model, NodalLoad, Sea
from fem.numerics.rotations import rigid_motions
from fem.sea import Coefficients, Qtf, RegularWave
from fem.sea.panels.slow_pose import is_round

OMEGA = np.arange(0.05, 6, 0.05)


def about_waterline(diagonal, z):
    motion = rigid_motions(np.array([0.0, 0.0, z]))
    return motion.T @ np.diag(diagonal) @ motion


def spar_table():
    radiation = 2e6j * OMEGA / (1 - OMEGA**2 + 0.8j * OMEGA)
    shape = about_waterline([1, 1, 0.1, 50, 50, 0], -15)
    return Coefficients(
        omega=OMEGA,
        added_mass=about_waterline([2e7, 2e7, 2e6, 1.5e10, 1.5e10, 0], -50)
        + np.multiply.outer(radiation.imag / OMEGA, shape),
        damping=np.multiply.outer(radiation.real, shape),
        headings_deg=[80, 100],
        excitation=np.broadcast_to([0, 3e6, 0, 6e7, 0, 0], (len(OMEGA), 2, 6)),
    )


@pytest.mark.parametrize(("z", "drifts"), [(0, False), (-60, True)])
def test_a_slow_pitch_in_beam_waves_does_not_spin_a_spar(z, drifts):
    drift = Qtf(omega=[0.1, 3], headings_deg=[80, 100], values=np.zeros((2, 2, 6)))
    model = Model(sea=Sea())
    node = model.node(0, 0, z)
    spar = Pontoon(
        node,
        mass=2.4e7,
        centre_of_mass=(0, 0, -60 - z),
        inertia=(4e10, 4e10, 1e9),
        hydrostatic=(1e6, 2.3e9, 2.3e9),
        coefficients=spar_table(),
        second_order=drift if drifts else (),
    )
    model.add(spar)
    gust = NodalLoad(node, moment=(0, 3e7, 0), history=lambda t: np.sin(0.18 * t) * (t < 35))
    waves = RegularWave(3, 8, heading_deg=90, ramp=16)
    run = solvers.newmark(model, [gust, waves], dt=0.1, duration=90, start="drawn")

    turns, spins = run.displacement(node)[:, 3:], run.velocity(node)[:, 3:]
    assert abs(turns[:, 1]).max() > 0.02
    own = Rotation.from_rotvec(turns).inv().apply(spins)[run.time > 36]  # once the gust has passed
    assert np.ptp(own[:, 2]) < 0.002 * np.ptp(own[:, 0])


@pytest.mark.parametrize("z", [0, -50])
@pytest.mark.parametrize(
    ("diagonal", "expected"),
    [
        ([2e7, 2e7, 2e6, 1.5e10, 1.5e10, 1e3], True),  # a spar
        ([9e6, 9e6, 2.5e7, 1.2e10, 1.2e10, 2e10], False),  # a semi-submersible
        ([2e5, 3e5, 7e7, 8e9, 1.2e10, 7e7], False),  # a shallow barge
        ([0] * 6, False),
    ],
)
def test_which_bodies_are_round(diagonal, expected, z):
    assert is_round(about_waterline(diagonal, z)) == expected
