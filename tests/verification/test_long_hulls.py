"""A long hull that yaws while it pitches, and the slow loads that this must not give it.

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
from fem import Model, NodalLoad, Sea, SupportMotion
from fem.sea import Coefficients, Qtf, RegularWave

OMEGA = np.arange(0.05, 6, 0.05)
PITCH = np.diag([0, 0, 0, 0, 1.0, 0])
NO_DRIFT = Qtf(omega=[0.1, 3], headings_deg=[170, 190], values=np.zeros((2, 2, 6)))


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


@pytest.mark.parametrize("drift", [(), NO_DRIFT], ids=["no table", "table"])
def test_yaw_and_pitch_in_waves_give_no_steady_heel(drift):
    """With equal inertias in pitch and yaw, Euler's equation in roll has no term in them."""
    table = Coefficients(
        omega=OMEGA,
        added_mass=np.tile(np.diag([1e7, 1e7, 1e7, 1e9, 1e11, 1e11]), (len(OMEGA), 1, 1)),
        damping=np.zeros((len(OMEGA), 6, 6)),
        headings_deg=[170, 190],
        excitation=np.broadcast_to([0, 0, 0, 0, 2e9, 1e9], (len(OMEGA), 2, 6)),
    )
    model = Model(sea=Sea())
    node = model.node(0, 0, 0)
    figures = {"mass": 9e7, "inertia": (1.5e10, 2e11, 2e11), "hydrostatic": (7e7, 3.5e9, 2.4e11)}
    damping = 0, 0, 0, 5e9, 5e10, 5e10
    model.add(Pontoon(node, **figures, damping=damping, coefficients=table, second_order=drift))
    run = solvers.newmark(
        model, [RegularWave(2, 12, heading_deg=180, ramp=36)], dt=0.2, duration=120
    )

    yaw, pitch, roll = Rotation.from_rotvec(run.displacement(node)[-120:, 3:]).as_euler("ZYX").T
    # The heel if the pitch moment turned with the yaw, but the yaw moment not with the pitch:
    false = np.mean(yaw * pitch) * 3e11 * (2 * np.pi / 12) ** 2 / 3.5e9
    kinematic = np.mean(np.gradient(yaw, 0.2) * pitch) * 5e9 / 3.5e9  # B p = −B ψ̇ θ in the mean
    assert abs(false) > 1e-3
    assert roll.mean() == pytest.approx(kinematic, abs=0.05 * abs(false))


@pytest.mark.parametrize(
    ("turn", "shift", "load", "factor", "options"),
    [
        (4, 2, 0, 7e7 - 4e6, {}),  # pitch and heave give a surge force
        (3, 1, 2, 3e7 - 7e7, {"heading_deg": 180}),  # roll and sway give a heave force
        (5, 1, 0, 4e6 - 3e7, {}),  # yaw and sway give a surge force
        (5, 1, 0, 4e6 - 3e7, {"munk": 0.5}),
    ],
)
def test_the_slow_force_of_a_turning_added_mass_is_left_to_the_table(
    turn, shift, load, factor, options
):
    """By Kirchhoff's equations it is −d/dt (`factor` × angle × velocity)."""

    def slow_force(drift, **options):
        model = Model(sea=Sea())
        node, added = model.node(0, 0, 0), (4e6, 3e7, 7e7, 1e9, 1e11, 5e10)
        figures = {"mass": 1e6, "inertia": (1e8,) * 3, "hydrostatic": (2e6, 1e9, 1e9)}
        own = {"added_mass": added, "froude_krylov": False, "second_order": drift}
        model.add(Pontoon(node, **figures, **own, **options))
        model.fix(node)
        loads = [
            SupportMotion(node, 0.02 * np.eye(6)[turn], history=lambda t: np.sin(1.1 * t)),
            SupportMotion(node, np.eye(6)[shift], history=np.sin),
            # It only sets the filters, which then pass under 0.1 % of these motions as slow.
            RegularWave(0.1, 3 * np.pi, heading_deg=180 + options.get("heading_deg", 0)),
        ]
        run = solvers.newmark(model, loads, dt=np.pi / 80, duration=40 * np.pi)
        return -2 * np.mean((run.reaction(node)[:, load] * np.exp(-0.1j * run.time))[-1600:])

    kirchhoff = -factor * 0.02 * 0.1 / 2
    assert slow_force(()) == pytest.approx(kirchhoff, rel=0.02)
    assert abs(slow_force(NO_DRIFT, **options)) < 0.02 * abs(kirchhoff)
