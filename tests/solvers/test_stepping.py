"""The two time loops are separate code for one equation, so they must give one answer."""

from dataclasses import dataclass

import numpy as np
import pytest

import solvers
from elements import Beam, Cable, PointMass, Spring
from fem import DistributedLoad, Material, ModalDamping, Model, NodalLoad, Node, Rayleigh, Section
from fem.assembly.action import Action, Load, unit_pattern
from fem.errors import MechanismError
from fem.loads.applied import SupportMotion

DASHPOT = 2e3


@dataclass(frozen=True)
class Brake(Load):
    """A dashpot to the ground in x, y and z, as a load that follows the motion."""

    node: Node

    @classmethod
    def bind(cls, loads, mesh):
        return Braking(mesh, loads[0].node.number)


class Braking(Action):
    follows_motion = True

    def __init__(self, mesh, number):
        super().__init__(unit_pattern(mesh, 6 * number + np.arange(3)))
        self.number = number

    def feedback(self, time, motion):
        return -DASHPOT * motion.v[self.number, :3]


def history(*, brake=False, **options):
    """A bent mast with a mass on a rigid arm, under small loads and a moving support."""
    model = Model(gravity=0)
    base, knee, top = model.node(0, 0, 0), model.node(1, 0, 8), model.node(3, 2, 12)
    tube, steel = Section.tube(0.4, 0.01), Material(E=210e9, G=80.77e9, density=7850)
    low = model.add(Beam(base, knee, tube, steel, divisions=2))
    high = model.add(Beam(knee, top, tube, steel))
    arm = model.attach(top, (0.5, -1, 0.3))
    model.add(PointMass(arm, 300))
    model.fix(base)
    loads = [
        NodalLoad(arm, (0.3, 0.1, 0), history=lambda t: np.sin(9 * t)),
        DistributedLoad(high, (0, 0.1, -0.2), history=lambda t: np.sin(5 * t)),
        SupportMotion(base, (1e-6, 0, 0, 0, 0, 1e-7), history=lambda t: np.sin(3 * t) ** 4),
    ]
    if brake:
        loads.append(Brake(arm))
    else:
        model.add(Spring(arm, damping=[DASHPOT] * 3 + [0] * 3))
    run = solvers.newmark(model, loads, dt=0.01, duration=1.5, tolerance=1e-8, **options)
    return run.displacement(arm), run.end_forces([low, high]), run.reaction(base)


@pytest.mark.parametrize("damping", [Rayleigh(0.2, 1e-3), ModalDamping(0.02)])
@pytest.mark.parametrize("hht_alpha", [0.0, -0.1])
@pytest.mark.parametrize("loop", [{"brake": True}, {"nonlinear": True}], ids=str)
def test_every_loop_agrees_with_the_compiled_one(loop, hht_alpha, damping):
    options = {"hht_alpha": hht_alpha, "damping": damping}
    for found, expected in zip(history(**loop, **options), history(**options), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=2e-5 * np.abs(expected).max())


def test_a_net_on_ever_older_tangents_stays_within_the_tolerance():
    """The loop guesses ahead and stops early, unless it is held tight."""
    model, steel, rod = Model(gravity=0), Material(210e9, 80e9, 7850), Section.rod(0.05)
    knots = {(i, j): model.node(4 * i, 4 * j, 0) for i, j in np.ndindex(6, 6)}
    for (i, j), knot in knots.items():
        if {i, j} & {0, 5}:
            model.fix(knot)
        for other in {(i + 1, j), (i, j + 1)} & knots.keys():
            model.add(Cable(knot, knots[other], rod, steel, pretension=2e5))
    load = NodalLoad(knots[2, 3], (0, 0, 1e5), history=lambda t: np.sin(6 * t))

    def motion(**options):
        return solvers.newmark(model, [load], dt=0.01, duration=1, **options).displacement()

    short = motion()
    exact = motion(tolerance=1e-11)
    np.testing.assert_allclose(short, exact, rtol=0, atol=1e-4 * np.abs(exact).max())


def test_a_massless_line_that_starts_slack_is_named():
    model, rope = Model(gravity=0), (Section.rod(0.02), Material(1e9, 4e8, 0))
    left, hub, right = (model.node(x, 0, 0) for x in (-10, 0, 10))
    for end, name in ((left, "port"), (right, "starboard")):
        model.add(Cable(hub, end, *rope, pretension=100, divisions=2, name=name))
        model.fix(end)
    model.add(PointMass(hub, 10))
    middle = model.nodes_of(model.elements[1])[1]
    slackened = {hub: (1, 0, 0, 0, 0, 0), middle: (0.5, 0, 0, 0, 0, 0)}
    with pytest.raises(MechanismError, match=r"starboard.*give it mass"):
        solvers.newmark(model, dt=0.01, duration=0.1, displacement=slackened)
