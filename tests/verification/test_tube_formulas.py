"""Worked examples of the tube checks. The values are from an independent check model."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from fem import assessment
from fem.assessment import Cycles, SNCurve
from fem.io.tables import read_table

EXAMPLES = read_table(Path(__file__).parent / "data" / "scf_examples.csv", "joint")
AIR, SEAWATER = SNCurve.tubular_joint("air"), SNCurve.tubular_joint("seawater")
TUBE = {"diameter": 0.8, "wall": 0.02}


def example_scf(row):
    value = {name: EXAMPLES.text(name)[row] for name in EXAMPLES.names}
    neighbour = {}
    if value["joint"] == "K":
        angle = np.radians(float(value["theta_other_deg"]))
        neighbour = {"other_angle": angle, "gap": float(value["gap_m"])}
    both = assessment.efthymiou(
        value["joint"],
        chord=(float(value["chord_D_m"]), float(value["chord_T_m"])),
        brace=(float(value["brace_d_m"]), float(value["brace_t_m"])),
        angle=np.radians(float(value["theta_deg"])),
        chord_length=float(value["chord_length_m"]),
        **neighbour,
    )
    return getattr(both, value["side"])


def test_yield_with_summed_and_resultant_moments():
    def utilisation(*forces, **rule):
        return assessment.yield_utilisation(*forces, **TUBE, yield_strength=250e6, **rule)

    assert utilisation(2e6, 0.3e6, 0.2e6, bending="sum") == approx(0.37774, rel=1e-4)
    assert utilisation(-2e6, 0.3e6, -0.4e6) == approx(0.37774, rel=1e-4)


def test_euler_load_acts_on_compression_only():
    both = assessment.buckling_utilisation([-2e6, 2e6], **TUBE, length=10, E=210e9, end_fixity=4)
    assert both == approx([2 / 309.20, 0], rel=1e-4)


@pytest.mark.parametrize("row", range(len(EXAMPLES)))
def test_efthymiou_examples(row):
    expected = [EXAMPLES[f"SCF_{name}"][row] for name in ("AC", "AS", "MIP", "MOP")]
    assert list(example_scf(row)) == approx(expected, rel=1e-3)


def test_eight_hot_spots_of_a_k_joint():
    area, modulus = np.pi * 0.02 * 0.78, np.pi * (0.8**4 - 0.76**4) / (32 * 0.8)
    stresses = assessment.hot_spot_stresses(
        example_scf(4), 0.5e6 / area, 50e3 / modulus, 20e3 / modulus
    )
    expected = [35.710, 27.095, 17.718, 13.072, 15.878, 24.492, 33.869, 38.516]
    assert stresses / 1e6 == approx(expected, rel=1e-3)


def test_damage_of_the_astm_history():
    cycles = assessment.rainflow(1e6 * np.array([-40, 20, -60, 100, -20, 60, -80, 80, -40]))
    counts = {size / 1e6: cycles.counts[cycles.ranges == size].sum() for size in cycles.ranges}
    assert counts == {60: 0.5, 80: 1.5, 120: 0.5, 160: 1, 180: 0.5}
    assert SEAWATER.damage(cycles, wall=0.04) == approx(1.7723e-5, rel=1e-3)
    assert AIR.damage(cycles, wall=0.02) == approx(5.9994e-6, rel=1e-3)


def test_damage_with_a_design_fatigue_factor():
    damage = SEAWATER.damage(Cycles(np.array([100e6]), np.zeros(1), np.array([500])), wall=0.04)
    total = assessment.lifetime_damage(
        [damage],
        durations=365.25 * 86400,
        probabilities=[1],
        design_life_years=1,
        design_fatigue_factor=2,
    )
    assert total == approx(2.03555e-3, rel=1e-3)


def test_knees_of_curve_t():
    assert (SEAWATER.knee, AIR.knee) == approx((83.4e6, 52.6e6), rel=1e-3)
    assert SEAWATER.endurance(SEAWATER.knee, wall=0.03) == approx(1e6, rel=5e-3)
    assert AIR.endurance(AIR.knee, wall=0.03) == approx(1e7, rel=5e-3)


def test_ends_and_plateaus_of_a_history():
    cycles = assessment.rainflow(1e6 * np.array([0, 80, 80, 20, 60, 0]))
    found = sorted(zip(cycles.ranges / 1e6, cycles.counts, strict=True))
    assert found == [(40, 1), (80, 0.5), (80, 0.5)]
    assert SNCurve(12, 3).damage(cycles) == approx(5.76e-7, rel=1e-12, abs=0)
    assert SNCurve(12, 3).damage(assessment.rainflow([5e6] * 4)) == 0
