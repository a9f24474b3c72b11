"""A long hull that yaws slowly while it pitches in head waves.

Its table has no roll moment and its inertias in pitch and yaw are equal, so Euler's equation for
its spin p about the keel is I ṗ + B p + C φ = −N θ, for the moment N about the vertical. The roll φ
follows from φ̇ = p + ψ̇ θ, with the yaw ψ and the pitch θ.
"""

import numpy as np
import pytest
from scipy.signal import lsim
from scipy.spatial.transform import Rotation

import solvers
from elements import Pontoon
from fem import Model, NodalLoad, Sea
from fem.sea import Coefficients, RegularWave

OMEGA = np.arange(0.05, 6, 0.05)
PITCH = np.diag([0, 0, 0, 0, 1.0, 0])


@pytest.mark.parametrize(("z", "heading_deg"), [(0, 0), (-10, 35)])
def test_a_slow_yaw_does_not_turn_pitch_into_roll(z, heading_deg):
    radiation = 5e10j * OMEGA / (1 - OMEGA**2 + 0.8j * OMEGA)
    table = Coefficients(
        omega=OMEGA,
        added_mass=np.diag([1e7, 1e7, 1e7, 1e9, 1e11, 1e9])
        + np.multiply.outer(radiation.imag / OMEGA, PITCH),
        damping=np.multiply.outer(radiation.real, PITCH),
        headings_deg=[170, 190],
        excitation=np.broadcast_to([0, 0, 0, 0, 2e9, 0], (len(OMEGA), 2, 6)),
    )
    model = Model(sea=Sea())
    node = model.node(300, -100, z)
    hull = Pontoon(
        node,
        heading_deg=heading_deg,
        mass=9e7,
        centre_of_mass=(0, 0, -z),
        inertia=(1.5e10, 2e11, 2.99e11),
        hydrostatic=(7e7, 3.5e9, 2.4e11),
        damping=(0, 0, 0, 1e9, 5e10, 0),
        coefficients=table,
        second_order=(),
    )
    model.add(hull)
    swing = NodalLoad(node, moment=(0, 0, 1.2e8), history=lambda t: np.cos(0.1 * t))
    waves = RegularWave(4, 12, heading_deg=180 + heading_deg, ramp=24)
    run = solvers.newmark(model, [swing, waves], dt=0.2, duration=120, start="drawn")

    turns = Rotation.from_rotvec(run.displacement(node)[:, 3:])
    drawn = Rotation.from_euler("z", heading_deg, degrees=True)
    yaw, pitch, roll = (drawn.inv() * turns * drawn).as_euler("ZYX").T
    inertia = 1.5e10 + 1e9
    euler = [[0, 1], [-3.5e9 / inertia, -1e9 / inertia]], np.eye(2), [[1, 0]], [[0, 0]]
    rates = np.c_[np.gradient(yaw, run.time), -1.2e8 * np.cos(0.1 * run.time) / inertia]
    expected = lsim(euler, rates * pitch[:, None], run.time)[1]
    assert np.ptp(yaw) > 0.05
    assert np.ptp(pitch) > 0.03
    assert abs(roll - expected).max() < 0.02 * np.ptp(pitch)
