"""Wet and damped modes of rows of heaving pontoons, against dense root finding in NumPy."""

import numpy as np
import pytest
from scipy.optimize import brentq

import solvers
from elements import Dashpot, Pontoon, Spring
from fem import ModalDamping, Model, Sea
from fem.sea import Coefficients

OMEGA = np.linspace(0.01, 12, 240)
MASS = 1e5


def curves(swell, centre):
    """Added mass and damping in heave. The added mass falls by `swell` masses round `centre`."""
    x = OMEGA / centre
    return MASS * (0.3 + swell / (1 + x**4)), 0.5 * MASS * centre * x**2 / (1 + x**4)


def row(springs, link, added, radiated, dashpots):
    tables, model, nodes = {}, Model(sea=Sea()), []
    for n, (spring, a, b, c) in enumerate(zip(springs, added, radiated, dashpots, strict=True)):
        table = tables.setdefault(
            id(a),
            Coefficients(
                omega=OMEGA,
                added_mass=np.multiply.outer(a, np.eye(6)),
                damping=np.multiply.outer(b, np.eye(6)),
                added_mass_zero=a[0] * np.eye(6),
            ),
        )
        nodes.append(node := model.node(50 * n, 0, 0))
        body = {"mass": MASS, "inertia": (1e6,) * 3, "hydrostatic": (spring, 1e6, 1e6)}
        model.add(Pontoon(node, coefficients=table, **body))
        model.fix(node, "ux", "uy", "rx", "ry", "rz")
        if c:
            model.add(Dashpot(node, damping=(0, 0, c, 0, 0, 0)))
        if n and link:
            model.add(Spring(nodes[-2], node, stiffness=(0, 0, link, 0, 0, 0)))
    return model, nodes


def reference(springs, link, added, radiated, dashpots, damped):
    """Each place among the roots of the frozen matrices, followed to its own frequency."""
    count = len(springs)
    steps = np.diff(np.eye(count), axis=0)
    stiffness = np.diag(springs) + link * steps.T @ steps

    def frozen(omega):
        a, b = (np.array([np.interp(omega, OMEGA, y) for y in ys]) for ys in (added, radiated))
        top = -np.hstack([np.diag(b + dashpots) * damped, stiffness]) / (MASS + a)[:, None]
        roots = np.linalg.eigvals(np.vstack([top, np.eye(count, 2 * count)]))
        return roots[np.lexsort((roots.imag, np.abs(roots).round(10)))]

    found = []
    for place in range(2 * count):
        omega = brentq(lambda w, p=place: w - abs(frozen(w)[p]), 1e-4, 200, xtol=1e-13)
        root = frozen(omega)[place]
        found += [complex(root.real, abs(root.imag))] * bool(abs(root.imag) > 1e-6 * omega)
    return np.array(sorted(found, key=abs)[::2])


def random_row(seed):
    random = np.random.default_rng(seed)
    count, kinds = random.integers(3, 22), random.integers(1, 4)
    tables = [curves(random.uniform(0, 6), random.uniform(0.6, 2)) for _ in range(kinds)]
    added, radiated = zip(*(tables[n % kinds] for n in range(count)), strict=True)
    springs = 4e5 * (1 + random.choice([0, 1e-4, 0.5]) * random.random(count))
    dashpots = random.choice([0, 3e6]) * (random.random(count) < 0.2)  # past critical damping
    return springs, random.choice([0, 4e2, 4e4, 4e5]), added, radiated, dashpots


@pytest.mark.parametrize("seed", [*range(8), 20])
def test_no_mode_of_a_random_row_is_missed_or_doubled(seed):
    parts = random_row(seed)
    (model, nodes), count = row(*parts), len(parts[0]) // 2 + 1
    modes = solvers.damped_modes(model, count)
    assert modes.eigenvalues == pytest.approx(reference(*parts, True)[:count], rel=1e-7)
    wet = solvers.eigen(model, count)
    assert wet.omega == pytest.approx(reference(*parts, False)[:count].imag, rel=1e-7)
    for shapes in (modes.displacement(nodes)[..., 2], wet.displacement(nodes)[..., 2]):
        sizes = np.linalg.svd(shapes / np.linalg.norm(shapes, axis=1)[:, None], compute_uv=False)
        assert sizes.min() > 0.05


def test_a_mode_that_only_its_added_mass_makes_the_slowest_is_found():
    light, heavy = curves(0, 1.0), curves(30, 2.0)
    springs = np.append(np.linspace(2e5, 3e5, 14), 9e5)
    parts = springs, 0.0, *zip(*[light] * 14, heavy, strict=True), np.zeros(15)
    model, nodes = row(*parts)
    for modes, damped in ((solvers.damped_modes(model, 2), True), (solvers.eigen(model, 2), False)):
        assert modes.omega == pytest.approx(abs(reference(*parts, damped)[:2]), rel=1e-7)
        assert np.abs(modes.displacement(nodes)[0, :, 2]).argmax() == 14


def test_a_mode_with_several_own_frequencies_counts_once():
    """The added mass dips sharply, as by a moonpool, so k = ω²(m + A(ω)) has three roots."""
    added = MASS * np.interp(OMEGA, [1.1, 1.2], [3.0, 0.0])
    parts = np.array([4e5, 3e6]), 0.0, [added, 0 * added + MASS], [0 * added] * 2, np.zeros(2)
    omega = solvers.eigen(row(*parts)[0], 6).omega
    assert omega == pytest.approx([1.0, np.sqrt(15)], rel=1e-8)


def test_modal_damping_acts_on_modes_with_radiation():
    added, none = MASS + 0 * OMEGA, 0 * OMEGA
    parts = np.full(70, 4e5), 4e5, [added] * 70, [none] * 70, np.zeros(70)
    modes = solvers.damped_modes(row(*parts)[0], 3, damping=ModalDamping(0.03))
    assert modes.omega**2 == pytest.approx(2 + 8 * np.sin(np.pi * np.arange(3) / 140) ** 2)
    assert modes.damping_ratios == pytest.approx(0.03)
