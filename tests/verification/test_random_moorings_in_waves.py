"""Random moorings run through a minute of irregular sea, at the step that suits the waves."""

import warnings

import numpy as np
import pytest

import solvers
from fem import Breakage, FemWarning
from fem.sea import IrregularWaves, Jonswap
from tests.verification.random_moorings import random_mooring

SEEDS = [pytest.param(seed, marks=[pytest.mark.slow] * (seed >= 6)) for seed in range(100)]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_mooring_runs_through_a_sea(seed):
    mooring, rng = random_mooring(seed), np.random.default_rng(1000 + seed)
    height = min(rng.uniform(1, 5), mooring.model.sea.depth / 10)
    sea = Jonswap(height, max(rng.uniform(6, 12), 4.5 * height**0.5))
    waves = IrregularWaves(sea, duration=120, heading_deg=rng.uniform(0, 360), seed=seed, ramp=10)
    loads = [mooring.current, waves]
    if seed % 4 == 1:
        loads.append(Breakage(mooring.lines[0][-1], 20.0, segment=rng.choice([0, -1])))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FemWarning)  # of doubtful random input
        start = solvers.static(mooring.model, [mooring.current])
        run = solvers.newmark(mooring.model, loads, dt=0.1, duration=60, start=start)
    # A scheme that gains energy flings the lines about far faster than any water moves.
    assert np.abs(run.velocity()[run.time > 30, :, :3]).max() < 30
    assert np.abs(run.displacement(mooring.top)[:, 2]).max() < mooring.model.sea.depth
