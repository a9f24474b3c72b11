"""Elements and loads that a user wrote against the first release, from its public names alone."""

from dataclasses import dataclass

import numpy as np
from pytest import approx, mark
from scipy import sparse
from scipy.integrate import solve_ivp

import solvers
from fem import Action, Batch, Combination, Element, Load, Model, NodalLoad, Node

MASS, K, K3, BRANCH, RELAXATION, G = 2.0, 50.0, 400.0, 30.0, 0.2, 9.81
VERTICAL = np.diag([0.0, 0.0, 1.0])[None]


def upward(mesh, number):
    return sparse.csc_array(([1.0], ([6 * number + 2], [0])), shape=(len(mesh.slot_dofs), 1))


@dataclass(frozen=True, eq=False, repr=False)
class Mount(Element):
    """A weight on a spring that may harden, beside a Maxwell branch."""

    node: Node
    k3: float

    @property
    def nodes(self):
        return (self.node,)

    @property
    def batch_type(self):
        return MountBatch


class MountBatch(Batch):
    nodes_per_cell, dofs_per_node = 1, 3

    def stiffness(self):
        return K * VERTICAL

    def mass(self, u):
        return MASS * VERTICAL

    def weight(self):
        return -MASS * self.gravity * VERTICAL[:, 2]

    def force(self, u):
        w = u[self.nodes[0, 0], 2]
        return (K * w + self.elements[0].k3 * w**3) * VERTICAL[:, 2] - self.weight()

    def tangent(self, u, prestress=None):
        return (K + 3 * self.elements[0].k3 * u[self.nodes[0, 0], 2] ** 2) * VERTICAL

    def radiation(self, u, omega):
        damping = BRANCH * RELAXATION / (1 + (omega * RELAXATION) ** 2)
        return -RELAXATION * damping * VERTICAL, damping * VERTICAL

    def actions(self, mesh):
        return [Maxwell(mesh, self.nodes[0, 0])]

    def touched(self):
        return VERTICAL[:, 2] > 0


class Maxwell(Action):
    """ḟ + f/τ = k ẇ by the trapezoidal rule, which needs every step committed once."""

    follows_motion = True

    def __init__(self, mesh, number):
        super().__init__(upward(mesh, number))
        self.number = number

    def start(self, dt, steps, u):
        self.half, self.force, self.w = dt / (2 * RELAXATION), 0.0, u[self.number, 2]

    def feedback(self, time, motion):
        stretch = motion.u[self.number, 2:3] - self.w
        return -((1 - self.half) * self.force + BRANCH * stretch) / (1 + self.half)

    def commit(self, time, motion):
        self.force, self.w = -self.feedback(time, motion)[0], motion.u[self.number, 2]


@dataclass(frozen=True)
class Magnet(Load):
    """It pulls up by 10 (1 + w) N."""

    node: Node

    @classmethod
    def bind(cls, loads, mesh):
        number = mesh.number(loads[0].node)

        class Pull(Action):
            follows_motion = True

            def static(self, u):
                return 10 * (1 + u[number, 2:3])

        return Pull(upward(mesh, number))


def test_the_module_that_the_manual_named_for_loads_still_imports():
    from fem.action import Motion, unit_pattern

    mesh = mounted(K3)[0].mesh()
    assert unit_pattern(mesh, np.array([2])).toarray() == approx(upward(mesh, 0).toarray())
    assert Motion._fields == ("u", "v", "a")


def mounted(k3, gravity=G):
    model = Model(gravity=gravity)
    node = model.node(0, 0, 0)
    model.add(Mount(node, k3))
    return model, node


def test_statics_with_a_factored_load_that_follows_the_displacement():
    model, node = mounted(K3)
    loads = Combination((1.5, Magnet(node)), weight_factor=1.2)
    w = solvers.static(model, loads, nonlinear=True).displacement(node)[2]
    assert K * w + K3 * w**3 == approx(15 * (1 + w) - 1.2 * MASS * G)


def test_a_steady_state_with_terms_that_depend_on_frequency():
    (model, node), omega = mounted(0.0), np.array([2.0, 6.0])
    found = solvers.steady_state(model, [NodalLoad(node, (0, 0, 1))], omega / (2 * np.pi))
    branch = BRANCH * 1j * omega * RELAXATION / (1 + 1j * omega * RELAXATION)
    assert found.displacement(node)[:, 2] == approx(1 / (K + branch - MASS * omega**2))


@mark.parametrize("k3", [0.0, K3])
def test_a_time_history_with_a_memory(k3):
    model, node = mounted(k3, gravity=0)
    load = NodalLoad(node, (0, 0, 20))
    run = solvers.newmark(model, [load], dt=0.004, duration=1.2, nonlinear=bool(k3))

    def rates(_, y):
        w, v, f = y
        return v, (20 - K * w - k3 * w**3 - f) / MASS, BRANCH * v - f / RELAXATION

    exact = solve_ivp(rates, (0, 1.21), np.zeros(3), t_eval=run.time, rtol=1e-9, atol=1e-12)
    assert run.displacement(node)[:, 2] == approx(exact.y[0], abs=3e-4)
