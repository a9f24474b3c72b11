"""Every gradient against central differences of the solvers' own answers."""

from dataclasses import replace

import numpy as np
import pytest

import solvers
from elements import Bar, Beam, PointMass, Spring
from fem import (
    Combination,
    DistributedLoad,
    Hysteretic,
    Material,
    ModalDamping,
    Model,
    ModelError,
    NodalLoad,
    Rayleigh,
    Sea,
    Section,
    SupportMotion,
)
from fem.sea import Current, MarineGrowth, Morison, RegularWave
from solvers import SizeVariable

STEEL = Material(210e9, 81e9, 7850)


class Frame:
    """A tripod that has every feature that a size acts through."""

    def __init__(self, theory="timoshenko", wet=False, lumped=False):
        self.model = model = Model(sea=Sea(depth=20) if wet else None, lumped_mass=lumped)
        growth = MarineGrowth(0.05, bottom=-12, top=-2) if wet else None
        hydro = Morison(flooded=True, growth=growth)
        self.feet = [model.node(*xy, -20) for xy in ((9, 0), (-4, 7), (-5, -8))]
        hub, self.top = model.node(0, 0.5, 3), model.node(1, 0, 15)

        def beam(a, b, section, **options):
            return model.add(Beam(a, b, section, STEEL, theory=theory, divisions=3, **options))

        legs = [beam(foot, hub, Section.tube(1.1, 0.025), hydro=hydro) for foot in self.feet]
        self.leg = legs[0]
        self.mast = beam(
            hub, self.top, Section.tube(2.0, 0.03), end_section=Section.tube(1.6, 0.02)
        )
        stay = beam(self.feet[0], self.top, Section.rod(0.5), release_b=("ry", "rz"))
        model.add(PointMass(model.attach(self.top, (1, 0, 1)), 2e4, inertia=(1e4, 2e4, 3e4)))
        self.spring = model.add(Spring(hub, stiffness=(2e6, 1e6, 0), damping=(3e4, 3e4, 0)))
        for foot in self.feet:
            model.fix(foot)
        self.variables = [
            SizeVariable(legs, "diameter", [1.0, 0.6, 1.3]),
            SizeVariable([*legs[:2], self.mast], "wall"),
            SizeVariable(self.mast, "diameter", [(1.0, 0.0)]),
            SizeVariable(self.mast, "wall", [(0.3, 1.0)]),
            SizeVariable([stay, legs[0]], "diameter"),
        ]
        self.loads = [
            NodalLoad(self.top, (2e5, 1e5, 0), (0, 0, 3e5)),
            DistributedLoad(self.mast, (0, 2e4, 0), end_force=(3e4, 0, 0)),
            SupportMotion(self.feet[1], (0, 0, -0.002, 0, 0, 0)),
        ]

    def check(self, gradient, result):
        expected = differences(self.model, self.variables, result)
        assert gradient.shape == expected.shape
        scale = np.abs(expected).max(axis=tuple(range(expected.ndim - 1)))
        assert np.all(np.abs(gradient - expected) <= 1e-5 * np.abs(expected) + 1e-7 * scale)


def differences(model, variables, result):
    columns = []
    for unit, variable in zip(np.eye(len(variables)), variables, strict=True):
        step = 3e-5 if variable.size == "diameter" else 2e-6
        up, down = (result(solvers.resize(model, variables, s * unit)) for s in (step, -step))
        columns.append((up - down) / (2 * step))
    return np.stack(columns, axis=-1)


@pytest.fixture(
    scope="module",
    params=[("euler-bernoulli", False, True), ("subdyn", False), ("timoshenko", True)],
    ids=["lumped", "subdyn", "wet"],
)
def frame(request):
    return Frame(*request.param)


def test_matrices(frame):
    gradients = solvers.matrix_gradients(frame.model, frame.variables)
    for gradient, name in zip(gradients, ("stiffness", "mass"), strict=True):
        assert type(gradient).__module__.startswith("sparse")
        frame.check(
            np.moveaxis(gradient.todense(), 0, -1),
            lambda model, name=name: getattr(solvers.matrices(model), name).toarray(),
        )


def test_mass(frame):
    frame.check(solvers.mass_gradient(frame.model, frame.variables), lambda model: model.mass)


def test_frequencies(frame):
    gradient = solvers.frequency_gradient(solvers.eigen(frame.model, 6), frame.variables)
    frame.check(gradient, lambda model: solvers.eigen(model, 6).frequencies)


def read(result, of):
    return result.end_forces(of) if isinstance(of, Beam | Spring) else result.displacement(of)


@pytest.mark.parametrize("of", ["top", "leg", "spring"])
def test_static_response(frame, of):
    of, current = getattr(frame, of), [Current(1.5)] if frame.model.sea else []
    loads = Combination((1.2, frame.loads), (1.0, current), weight_factor=1.3)
    gradient = solvers.static_gradient(frame.model, loads, frame.variables, of)
    frame.check(gradient, lambda model: read(solvers.static(model, loads), of))


@pytest.mark.parametrize("of", ["top", "leg"])
def test_steady_state_response(frame, of):
    of, damping = getattr(frame, of), [Rayleigh(0.05, 2e-3), Hysteretic(0.01)]
    cases = [(frame.loads, [0.4, 2.5])]
    if frame.model.sea:
        cases.append(([RegularWave(height=2, period=8, relative_drag=False)], [0.125]))
    for loads, hertz in cases:
        frame.check(
            solvers.steady_state_gradient(
                frame.model, loads, hertz, frame.variables, of, damping=damping
            ),
            lambda model, given=(loads, hertz): read(
                solvers.steady_state(model, *given, damping=damping), of
            ),
        )


def test_a_cantilever_in_closed_form():
    model = Model(0)
    base, top = model.node(0, 0, 0), model.node(0, 0, 30)
    rod = model.add(Beam(base, top, Section.rod(0.5), STEEL, divisions=4))
    model.fix(base)
    variables, push = [SizeVariable(rod, "diameter")], [NodalLoad(top, (1e3, 0, 0))]
    modes, sway = solvers.eigen(model, 3), 1e3 * 30**3 / (3 * STEEL.E * rod.section.Iy)
    gradient = solvers.frequency_gradient(modes, variables)[:, 0]
    assert gradient == pytest.approx(modes.frequencies / 0.5, rel=1e-10)
    gradient = solvers.static_gradient(model, push, variables, top)[0, 0]
    assert gradient == pytest.approx(-4 * sway / 0.5, rel=1e-10)


@pytest.mark.parametrize("count", [1, 4])
@pytest.mark.parametrize(
    ("side", "steps"), [("central", (1, -1)), ("up", (1, 0)), ("down", (0, -1))]
)
def test_repeated_frequencies_that_a_variable_splits(count, side, steps):
    model = Model(0)
    head, legs = model.node(0, 0, 10), []
    model.add(PointMass(head, 5e4))
    for angle in 0.4 + np.arange(3) * 2 * np.pi / 3:
        foot = model.node(2 * np.cos(angle), 2 * np.sin(angle), 0)
        model.fix(foot)
        legs.append(model.add(Beam(foot, head, Section.tube(0.5, 0.02), STEEL)))
    variables = [SizeVariable(legs[0], "diameter")]
    gradient = solvers.frequency_gradient(solvers.eigen(model, count), variables, side=side)[:, 0]
    up, down = (solvers.eigen(solvers.resize(model, variables, [3e-7 * s]), count) for s in steps)
    expected = (up.frequencies - down.frequencies) / (3e-7 * np.ptp(steps))
    assert gradient == pytest.approx(expected, rel=1e-5, abs=1e-5 * np.abs(expected).max())


def test_what_has_no_exact_gradient_is_refused():
    frame = Frame()
    model, variables = frame.model, frame.variables
    with pytest.raises(ModelError, match="prestress"):
        solvers.frequency_gradient(solvers.eigen(model, about=solvers.static(model)), variables)
    with pytest.raises(ModelError, match="modal damping"):
        solvers.steady_state_gradient(
            model, [], [1.0], variables, frame.top, damping=ModalDamping(0.02)
        )
    with pytest.raises(ModelError, match="cannot be sized"):
        solvers.mass_gradient(model, [SizeVariable(frame.spring, "wall")])
    with pytest.raises(ModelError, match="choose from 'diameter', 'wall'"):
        solvers.mass_gradient(model, [SizeVariable(frame.leg, "area")])
    wet = Frame(wet=True)
    with pytest.raises(ModelError, match="relative_drag=False"):
        solvers.steady_state_gradient(wet.model, RegularWave(2, 8), [0.125], wet.variables, wet.top)
    boxed = model.replaced({frame.leg: replace(frame.leg, section=replace(frame.leg.section, J=1))})
    with pytest.raises(ModelError, match="cannot be sized"):
        solvers.mass_gradient(boxed, variables)
    model.add(Bar(frame.feet[1], frame.top, Section.rod(0.1), STEEL))
    with pytest.raises(ModelError, match="need a linear model"):
        solvers.static_gradient(model, [], variables, frame.top)
