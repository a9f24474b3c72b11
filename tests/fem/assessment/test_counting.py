from itertools import pairwise

import numpy as np
import pytest

from fem.assessment import RainflowCounter, SNCurve, rainflow
from fem.assessment.counting import DamageCounter, damage_with_gradient
from fem.errors import ModelError

CURVE = SNCurve.tubular_joint("air")


def histories():
    rng = np.random.default_rng(1)
    for size in (3, 4, 9, 50, 2000):
        yield rng.normal(size=size)
        yield rng.normal(size=size).cumsum()
        yield np.append(rng.integers(-3, 4, size), [4, -4]).astype(float)  # ties and plateaus
    swing = np.arange(300.0) * (-1) ** np.arange(300)
    yield from (swing, swing[::-1])


def rows(cycles):
    return np.column_stack([cycles.ranges, cycles.means, cycles.counts])


@pytest.mark.parametrize("history", list(histories()))
def test_cycles_are_those_of_the_rainflow_package(history):
    peer = pytest.importorskip("rainflow")
    expected = [cycle[:3] for cycle in peer.extract_cycles(history)]
    np.testing.assert_allclose(rows(rainflow(history)), expected, atol=1e-12)


@pytest.mark.parametrize("history", list(histories()))
def test_blocks_of_any_size_count_as_the_whole(history):
    counter = RainflowCounter()
    cuts = np.sort(np.random.default_rng(2).integers(0, len(history), len(history) // 3))
    for block in np.split(history, cuts):
        counter.feed(block)
    np.testing.assert_array_equal(rows(counter.cycles), rows(rainflow(history)))


def test_short_histories():
    assert len(rainflow([])) == len(rainflow([1])) == 0
    assert rows(rainflow([1, 3])).tolist() == [[2, 2, 0.5]]


@pytest.mark.parametrize("history", [[0, np.nan, 1], [[0, 1], [2, 3]], [1j, 2], "abc"])
def test_a_bad_history_is_refused(history):
    with pytest.raises(ModelError, match="history"):
        rainflow(history)


def test_streamed_damage_and_its_gradient():
    rng = np.random.default_rng(3)
    forces, stations = rng.normal(size=(2, 3, 900)), np.array([1, 0, 1])
    weights, laws = 2e7 * rng.normal(size=(3, 3)), np.tile(CURVE.law, (3, 1))

    def damage(weights):
        stresses = np.einsum("sk,skt->st", weights, forces[stations])
        return np.array([CURVE.damage(rainflow(stress), wall=0.02) for stress in stresses])

    counter = DamageCounter(stations, weights, laws)
    for block in np.array_split(forces, 7, axis=2):
        counter.feed(block)
    np.testing.assert_allclose(counter.damage, damage(weights), rtol=1e-12)

    differences = [(damage(weights + step) - damage(weights - step)) / 2 for step in np.eye(3)]
    expected = np.column_stack([damage(weights), *differences])
    np.testing.assert_allclose(
        damage_with_gradient(forces, stations, weights, laws), expected, 1e-5
    )


def test_damage_may_be_read_between_blocks_that_end_on_plateaus():
    rng = np.random.default_rng(5)
    stress = 2e7 * rng.integers(-2, 3, 400).cumsum()
    counter = DamageCounter(np.zeros(1, int), np.eye(3)[:1], np.array([CURVE.law]))
    stops = [0, 1, 2, *np.sort(rng.integers(3, 400, 60)), 400]
    for start, stop in pairwise(stops):
        counter.feed(np.tile(stress[start:stop], (1, 3, 1)))
        whole = CURVE.damage(rainflow(stress[:stop]), wall=0.02)
        assert counter.damage[0] == pytest.approx(whole, rel=1e-12, abs=0)
