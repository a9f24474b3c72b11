import math

import numpy as np
import pytest
from scipy.special import j1

from fem.hull import Box, Cylinder
from fem.sea.hydrostatics.clipping import wet_triangles
from fem.sea.hydrostatics.pressure import pressure_load


def load(part, k, heading=0.0, depth=math.inf, about=(0, 0, 0)):
    wet = wet_triangles(part.triangles(), 0.0)
    return pressure_load(wet, np.array(about, float), np.array([k]), np.array([heading]), depth)[0]


@pytest.mark.parametrize("k", [1e-6, 1e-4, 1e-3, 0.01, 0.3, 5.0])
@pytest.mark.parametrize("depth", [math.inf, 12.0])
def test_box_matches_gauss_quadrature_of_its_faces(k, depth):
    heading, about = 0.6, np.array([1.0, -2.0, 0.5])
    low, high = np.array([-10.0, -5, -3]), np.array([10.0, 5, 0])
    nodes, weights = np.polynomial.legendre.leggauss(90)
    expected = np.zeros(6, complex)
    for axis, side in [(0, -1), (0, 1), (1, -1), (1, 1), (2, -1)]:
        grids = [(a + b) / 2 + (b - a) / 2 * nodes for a, b in zip(low, high, strict=True)]
        grids[axis] = [high[axis] if side > 0 else low[axis]]
        points = np.stack(np.meshgrid(*grids, indexing="ij"), -1).reshape(-1, 3)
        area = np.outer(weights, weights).ravel() * np.delete(high - low, axis).prod() / 4
        z, arm = points[:, 2], points - about
        decay = np.cosh(k * (z + depth)) / np.cosh(k * depth) if depth < 99 else np.exp(k * z)
        p = decay * np.exp(-1j * k * (arm[:, :2] @ [math.cos(heading), math.sin(heading)]))
        force = -np.outer(p * area, side * np.eye(3)[axis])
        expected += np.concatenate([force.sum(0), np.cross(arm, force).sum(0)])
    computed = load(Box((20, 10, 6)), k, heading, depth, about)
    assert computed == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_upright_cylinder_matches_the_bessel_solution():
    k, radius, draught = 0.2, 5.0, 10.0
    disc = 2 * math.pi * radius * j1(k * radius) / k
    surge, _, heave = load(Cylinder(2 * radius, 2 * draught), k)[:3]
    assert surge == pytest.approx(1j * disc * (1 - math.exp(-k * draught)), rel=1e-5)
    assert heave == pytest.approx(disc * math.exp(-k * draught), rel=1e-5)
