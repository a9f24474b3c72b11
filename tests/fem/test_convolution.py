import numpy as np
import pytest

from fem.numerics.convolution import BLOCK, Tail


@pytest.mark.parametrize("lags", [BLOCK + 1, 100, 128, 129, 700])
def test_the_tail_is_that_of_the_direct_sum(lags):
    rng, steps = np.random.default_rng(lags), 80 * BLOCK
    weights, x = rng.normal(size=(2, lags, 3, 3)), rng.normal(size=(2, steps, 3))
    right = np.zeros((2, steps + lags, 3))
    for lag in range(BLOCK, lags):
        right[:, lag : lag + steps] += x @ weights[:, lag].swapaxes(1, 2)
    tail = Tail(weights)
    found = np.hstack([tail.advance(block) for block in np.split(x, 80, axis=1)])
    assert found[:, :-BLOCK] == pytest.approx(right[:, BLOCK:steps], abs=1e-10)
