"""Supports that follow a sampled record."""

import pickle

import numpy as np
import pytest

import solvers
from elements import PointMass, Spring
from fem import FemWarning, Model, ModelError, MotionRecord, SupportMotion

MASS, ALONG_X = 50.0, (1, 0, 0, 0, 0, 0)


def table():
    model = Model(gravity=0)
    node = model.node(0, 0, 0)
    model.add(PointMass(node, MASS))
    model.fix(node)
    return model, node


@pytest.mark.parametrize("nonlinear", [False, True])
def test_coarse_uneven_displacements_give_the_inertia_force_of_the_smooth_motion(nonlinear):
    """Straight lines between the samples would give spikes of 25 times the force."""
    model, node = table()
    time = 0.25 * np.arange(41) + 0.05 * np.sin(np.arange(41))
    samples = np.outer(1 - np.cos(time), (2, 0, -1, 0, 0, 0))
    loads = SupportMotion.from_record(node, time, displacement=samples)
    run = solvers.newmark(model, loads, dt=0.01, duration=10, nonlinear=nonlinear)
    exact = MASS * np.outer(np.cos(run.time), (2, 0, -1))
    np.testing.assert_allclose(run.reaction(node)[:, :3], exact, atol=5e-3 * 2 * MASS)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_a_support_has_the_recorded_acceleration_at_its_corners_too(nonlinear):
    model, node = table()
    time = 0.1 * np.arange(30)
    samples = np.random.default_rng(0).normal(size=30)
    motion = SupportMotion(node, ALONG_X, history=MotionRecord(time, acceleration=samples))
    run = solvers.newmark(model, [motion], dt=0.05, duration=2.9, nonlinear=nonlinear)
    exact = MASS * np.interp(run.time, time, samples)
    np.testing.assert_allclose(run.reaction(node)[:, 0], exact, atol=1e-8)


@pytest.mark.parametrize("nonlinear", [False, True])
def test_an_oscillator_on_a_base_whose_acceleration_rises_steadily(nonlinear):
    """ẅ + ω²w = −r t gives the drift w = −r (t − sin(ωt)/ω)/ω², on a base at r t³/6."""
    model, omega, rate = Model(gravity=0), 3.0, 0.2
    base, top = model.node(0, 0, 0), model.node(1, 0, 0)
    model.add(Spring(base, top, stiffness=(MASS * omega**2, 0, 0)))
    model.add(PointMass(top, MASS))
    model.fix(base)
    model.fix(top, "uy", "uz")
    record = MotionRecord([0, 1, 4], acceleration=[0, rate, 4 * rate])
    motion = SupportMotion(base, ALONG_X, history=record)
    run = solvers.newmark(model, [motion], dt=0.005, duration=4, nonlinear=nonlinear)
    t = run.time
    drift = -rate * (t - np.sin(omega * t) / omega) / omega**2
    base_moves = rate * (t**3 / 6 + t * 0.005**2 / 12)  # as average acceleration integrates it
    np.testing.assert_allclose(run.displacement(base)[:, 0], base_moves, atol=1e-10)
    np.testing.assert_allclose(run.displacement(top)[:, 0], rate * t**3 / 6 + drift, atol=2e-5)


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("dt", [0.02, 0.01, 0.008])
def test_a_nearly_rigid_body_follows_a_rough_accelerogram_without_ringing(dt, nonlinear):
    model = Model(gravity=0)
    base, top = model.node(0, 0, 0), model.node(1, 0, 0)
    model.add(Spring(base, top, stiffness=(MASS * 2e4**2, 0, 0)))
    model.add(PointMass(top, MASS))
    model.fix(base)
    model.fix(top, "uy", "uz")
    time = 0.02 * np.arange(101)
    samples = np.random.default_rng(1).normal(size=101) * np.sin(np.pi * time / 2)
    motion = SupportMotion(base, ALONG_X, history=MotionRecord(time, acceleration=samples))
    run = solvers.newmark(model, [motion], dt=dt, duration=2, nonlinear=nonlinear)
    ground = run.acceleration(base)[:, 0]
    rounded = 0.0 if dt != 0.008 else np.abs(np.diff(samples, 2)).max() * dt / 0.02 / 6  # a corner
    np.testing.assert_allclose(ground, np.interp(run.time, time, samples), atol=1e-8 + rounded)
    exact = MASS * ground
    np.testing.assert_allclose(run.total_reaction()[:, 0], exact, atol=0.1 * np.abs(exact).max())


def test_the_baseline_takes_out_an_instruments_offset_and_creep():
    time = np.linspace(2, 12, 2001)
    phase = np.pi * (time - 2) / 2
    true, error = np.cos(2 * phase) * np.pi**2 / 2, 0.01 + 0.002 * (time - 2)
    drifting, mended = (
        MotionRecord(time, acceleration=true + error, baseline=flag) for flag in (False, True)
    )
    assert drifting(12.0) == pytest.approx(0.01 * 10**2 / 2 + 0.002 * 10**3 / 6, rel=1e-6)
    np.testing.assert_allclose(mended(time), np.sin(phase) ** 2, atol=1e-4)


def test_statics_take_the_start_of_a_record_and_a_steady_state_refuses_it():
    model, node = table()
    record = MotionRecord([-1, 0, 1, 2], displacement=[0.1, 0.3, 0.5, 0.7])
    motion = SupportMotion(node, ALONG_X, history=pickle.loads(pickle.dumps(record)))
    assert solvers.static(model, [motion]).displacement(node)[0] == pytest.approx(0.3)
    with pytest.raises(ModelError, match="is a record"):
        solvers.steady_state(model, [motion], [1.0])
    with pytest.raises(ModelError, match="covers -1 to 2 s"):
        solvers.newmark(model, [motion], dt=0.1, duration=3)


def test_rounded_displacements_and_steps_that_pass_over_swings_are_warned_about():
    time = np.arange(0, 10, 0.01)
    with pytest.warns(FemWarning, match="filter the record"):
        MotionRecord(time, displacement=np.sin(time).round(3))
    model, node = table()
    record = MotionRecord(time, acceleration=np.sin(40 * time))
    with pytest.warns(FemWarning, match="too coarse"):
        solvers.newmark(model, [SupportMotion(node, ALONG_X, history=record)], dt=0.1, duration=5)


@pytest.mark.parametrize(
    ("time", "options", "message"),
    [
        ([0, 1, 2, 3], {}, "either"),
        ([0, 1, 1, 3], {"displacement": [0, 1, 2, 3]}, "must rise"),
        ([0, 1, 2], {"displacement": [0, 1, 2]}, "4 samples"),
        ([0, 1], {"acceleration": [0, np.nan]}, "acceleration"),
        ([0, 1], {"acceleration": [0, 1, 2]}, "acceleration"),
        ([0, 1, 2, 3], {"displacement": [0, 1, 2, 3], "baseline": True}, "baseline"),
    ],
)
def test_a_bad_record_is_refused(time, options, message):
    with pytest.raises(ModelError, match=message):
        MotionRecord(time, **options)
