"""A gravity base with `hydro=`: the waves' pressure on its wide ends has a moment."""

import numpy as np
import pytest
from scipy.special import j1, jv, jvp, yvp

import solvers
from elements import Pontoon
from fem import Cylinder, Hull, Model, Sea
from fem.sea import Morison, RegularWave, wavenumber

DEPTH, RADIUS, HEIGHT, PERIOD, WEIGHT = 35.0, 18.0, 12.0, 13.0, 1025 * 9.81
K = float(wavenumber(2 * np.pi / PERIOD, DEPTH))


def pressure(z):
    return WEIGHT * np.cosh(K * (z + DEPTH)) / np.cosh(K * DEPTH)


def exact(draught, hydro):
    """Surge, heave and pitch about the keel, by Bessel's integrals over the side and the ends."""
    kr, area, wet = K * RADIUS, np.pi * RADIUS**2, min(draught, HEIGHT)
    z = (np.arange(400) + 0.5) / 400 * wet
    side = 1j * K * area * (2 * j1(kr) / kr + hydro.added_mass)
    if hydro.diffraction:
        side = 4 / K / (jvp(1, kr) - 1j * yvp(1, kr))
    side = side * pressure(z - draught) * wet / 400
    ends = pressure(-draught) - (draught > HEIGHT) * pressure(HEIGHT - draught)
    couple = 2j * area * jv(2, kr) / K * ends
    return np.array([side.sum(), 2 * area * j1(kr) / kr * ends, side @ z + couple])


@pytest.mark.parametrize("draught", [7.5, 25.0])
@pytest.mark.parametrize("diffraction", [False, True])
def test_wave_load_on_a_squat_cylinder(draught, diffraction):
    hydro = Morison(drag=0, added_mass=0.6, diffraction=diffraction)
    model = Model(sea=Sea(depth=DEPTH))
    keel = model.node(0, 0, -draught)
    hull = Hull([Cylinder(2 * RADIUS, HEIGHT, (0, 0, HEIGHT / 2), mass=8e6)])
    model.add(Pontoon(keel, hull, hydro=hydro, heading_deg=25, net_buoyancy=0))
    model.fix(keel)
    expected = exact(draught, hydro)
    found = -solvers.rao(model, [1 / PERIOD]).reaction(keel)[0, ::2]
    assert found == pytest.approx(expected, rel=1e-3)
    for nonlinear in (False, True):
        wave = RegularWave(2e-3, PERIOD)
        run = solvers.newmark(model, [wave], dt=1, duration=PERIOD, nonlinear=nonlinear)
        cycle = np.outer(np.exp(2j * np.pi * run.time / PERIOD), expected).real
        loads = (solvers.static(model).reaction(keel) - run.reaction(keel))[:, ::2] / 1e-3
        assert (abs(loads - cycle) < 2e-3 * abs(expected)).all()
