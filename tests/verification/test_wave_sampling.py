"""The compiled waves of a nonlinear run, against plain sums over every component."""

from dataclasses import replace

import numpy as np
import pytest

from fem import Sea
from fem.numerics.records import Reals2, Record, Routine
from fem.numerics.rotations import put, vector
from fem.sea import IrregularWaves, Jonswap, RegularWave
from fem.sea.environment.field import FlowField
from fem.sea.environment.sampling import Sampler, elevation, orbit, sampler_of, set_time

STORM = IrregularWaves(Jonswap(10, 14), duration=3600, heading_deg=35, seed=3, ramp=0)
CHOP = IrregularWaves(Jonswap(1, 4), duration=900, heading_deg=120, seed=4, ramp=0)
SPREAD = IrregularWaves(Jonswap(2, 7, spreading=4), duration=300, ramp=0)
SWELL = RegularWave(1.0, 18.0, heading_deg=200, ramp=0)


class Places(Record):
    places: Reals2
    found: Reals2


@Routine
def sample(field: Sampler, at: Places):
    for row in range(len(at.places)):
        place, found = at.places[row], at.found[row]
        set_time(field, place[3])
        found[6] = elevation(field, vector(place, 0))
        velocity, acceleration = orbit(field, place[2], found[6], 0.0)
        put(found, 0, velocity)
        put(found, 3, acceleration)


def summed(waves, depth, place):
    x, y, z, time = place
    k, omega = waves.wavenumber, waves.omega
    along = np.array([np.cos(waves.heading), np.sin(waves.heading)])
    turning = waves.elevation * np.exp(1j * (omega * time - k * ((x, y) @ along)))
    eta = turning.real.sum()
    level = min((z - eta) / (1 + eta / depth), 0.0)
    down, up = np.exp(k * level), np.exp(-k * (level + 2 * depth))
    shape = np.vstack([along * (down + up), 1j * (down - up)]) / (1 - np.exp(-2 * k * depth))
    velocity = shape * omega * turning
    return [*velocity.real.sum(axis=1), *(1j * omega * velocity).real.sum(axis=1), eta]


@pytest.mark.parametrize(
    ("waves", "depth"),
    [([STORM], 200), ([STORM], 40), ([CHOP], np.inf), ([STORM, CHOP, SWELL], 90), ([SPREAD], 50)],
)
def test_patches_hold_the_whole_sea_at_any_place_and_time(waves, depth):
    waves = [replace(own, stretching=True) for own in waves]
    rng, field = np.random.default_rng(0), FlowField(Sea(depth=depth), 9.81, (), waves)
    places = rng.uniform((-3e3, -3e3, 0, 0), (3e3, 3e3, 1, 3600), (300, 4))
    places[:, 2] = -min(depth, 30) * places[:, 2] ** 3
    right = np.array([summed(field.components, depth, place) for place in places])
    found = np.zeros_like(right)
    sample(sampler_of(field, ramped=True), Places(places=places, found=found))
    assert (np.abs(found - right).max(axis=0) < 2e-4 * right.std(axis=0)).all()


def test_a_longer_sea_has_no_more_components_to_sum():
    fields = (
        FlowField(Sea(), 9.81, (), [IrregularWaves(Jonswap(10, 14), duration=duration)])
        for duration in (600, 10800)
    )
    short, long = (sampler_of(field, ramped=True).waves.shape[1] for field in fields)
    assert long <= short + 2 < 90
