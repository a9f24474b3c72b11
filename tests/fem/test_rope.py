import math
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq

from fem.errors import ModelError
from fem.structure.rope import SpiralRope

SEVEN_WIRES = SpiralRope(5e-3, 1, 10.0)
ROPE = SpiralRope(4.7e-3, 4, 2.0, strand_layers=5, strand_lay_deg=6.0)


def loop(rope, amplitude, tension):
    """The second cycle from straight, which is closed."""
    curvature = amplitude * np.sin(np.linspace(0, 4 * np.pi, 8001))
    return curvature[4000:], rope.moment_history(curvature, tension)[4000:]


def test_a_seven_wire_strand_has_a_parallelogram_for_its_loop():
    """Four of its six helices lie 60° from the neutral axis, and slip together."""
    tension, amplitude, lay = 5e4, 0.2, math.radians(10)
    lever, cos = 5e-3 * math.sin(math.pi / 3), math.cos(lay)
    wire_force = tension * cos**2 / (1 + 6 * cos**3)
    slip = 4 * wire_force * math.expm1(0.5 * math.pi / 3 * math.sin(lay)) * lever * cos
    stuck = 4 * 195e9 * math.pi * 5e-3**2 / 4 * lever**2 * cos**3
    area = 4 * slip * (amplitude - slip / stuck)

    curvature, moment = loop(SEVEN_WIRES, amplitude, tension)
    assert np.trapezoid(moment, curvature) == pytest.approx(area, rel=1e-4)
    assert SEVEN_WIRES.dissipation(amplitude, tension) == pytest.approx(area)
    assert SEVEN_WIRES.slip_curvature(tension) == pytest.approx(slip / stuck)


def test_unloading_follows_the_backbone_at_twice_its_size():
    peak, tension = 3e-3, 2e7
    down = np.linspace(peak, -peak, 41)
    half = (peak - down) / 2
    top = peak * ROPE.bending_stiffness(peak, tension)
    expected = top - 2 * half * ROPE.bending_stiffness(half, tension)
    assert ROPE.moment_history(down, tension) == pytest.approx(expected, abs=1e-9 * top)


def test_dissipation_is_the_area_of_the_loop_and_zero_before_slip():
    curvature, moment = loop(ROPE, 2e-3, 2e7)
    assert ROPE.dissipation(2e-3, 2e7) == pytest.approx(np.trapezoid(moment, curvature), rel=1e-4)
    first = ROPE.slip_curvature(2e7)
    assert ROPE.dissipation(0.999 * first, 2e7) == 0 < ROPE.dissipation(1.001 * first, 2e7)


def test_stiffness_falls_from_stuck_to_slipped():
    stiffness = pickle.loads(pickle.dumps(ROPE)).bending_stiffness([0, -1e-3, 1e4], 2e7)
    assert stiffness[[0, 2]] == pytest.approx([ROPE.stuck_stiffness, ROPE.slipped_stiffness], 1e-4)
    assert stiffness[0] > stiffness[1] > stiffness[2]
    assert ROPE.bending_stiffness(1e-3, 0) == pytest.approx(ROPE.slipped_stiffness)


def test_clamp_loss_is_the_loss_along_the_bent_length():
    """March M″ = Tκ inwards from where the rope is straight, and add up the loops on the way."""
    from scipy.integrate import solve_ivp

    tension, angle = 2e7, 6e-3

    def rates(_, state):
        moment, shear, _ = state
        bend = brentq(lambda k: k * ROPE.bending_stiffness(k, tension) - moment, 0, 10, xtol=1e-14)
        return shear, tension * bend, ROPE.dissipation(bend, tension)

    def clamp(_, state):
        return state[1] - tension * angle

    clamp.terminal = True
    start = [1e3, 1e3 * math.sqrt(tension / ROPE.stuck_stiffness), 0]
    marched = solve_ivp(rates, (0, 100), start, events=clamp, rtol=1e-5).y[2, -1]
    assert ROPE.clamp_dissipation(angle, tension) == pytest.approx(marched, rel=5e-3)
    assert ROPE.clamp_dissipation(1e-5, tension) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SpiralRope(0, 3, 10), "wire_diameter"),
        (lambda: SpiralRope(5e-3, 1261, 10), "count layers"),
        (lambda: SpiralRope(5e-3, 3, 80), "wire_lay_deg"),
        (lambda: SpiralRope(5e-3, 3, 10, strand_layers=2), "strand_lay_deg"),
        (lambda: ROPE.bending_stiffness(1e-3, -1), "tension"),
        (lambda: ROPE.dissipation([1, 2], [1, 2, 3]), "one for each"),
        (lambda: ROPE.moment_history([0, math.nan], 1), "NaN"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ModelError, match=message):
        call()
