"""Total reactions and the forces in ties and springs, against free-body diagrams."""

import itertools
import pickle

import numpy as np
import pytest

import fem
import solvers
from elements import Beam, PointMass, Pontoon, Spring, TunedMassDamper, UserMatrix
from fem import (
    Hysteretic,
    Material,
    Model,
    ModelError,
    NodalLoad,
    Rayleigh,
    Sea,
    Section,
    SupportMotion,
)
from fem.sea import Coefficients, Jonswap, Morison

G, STEEL, TUBE = 9.81, Material(210e9, 81e9, 7850), Section.tube(0.5, 0.02)
FORCE = np.array([3e3, -2e3, 1e3])
PIN = ("ux", "uy", "uz", "rx", "rz")
both_theories = pytest.mark.parametrize("nonlinear", [False, True])


def wrench(force, arm):
    return np.concatenate([force, np.cross(arm, force)], axis=-1)


def close(found, exact, tolerance=1e-7):
    np.testing.assert_allclose(found, exact, rtol=0, atol=tolerance * np.abs(exact).max())


def place(result, node, nonlinear=True):
    return node.position + nonlinear * result.displacement(node)[..., :3]


def mast(gravity=0.0):
    """On skew springs and one support, with a chain of two links and a spring at its top."""
    model = Model(gravity=gravity)
    foot, top = model.node(1, 2, 0, name="foot"), model.node(1, 2, 10)
    model.add(Beam(foot, top, TUBE, Material(210e9, 81e9, 0), divisions=4))
    skew = [(0.6, 0.8, 0), (-0.8, 0.6, 0), (0, 0, 1)]
    model.add(Spring(foot, stiffness=(1e5, 2e5, 3e5, 2e7, 3e7, 1e7), damping=[1e3] * 6, axes=skew))
    model.fix(foot, "uz")
    elbow = model.attach(top, (2, 0, 0))
    hand, tip = model.attach(elbow, (0, 1, 1)), model.node(4, 3, 11)
    model.add(Spring(hand, tip, stiffness=[1e6] * 6, damping=[1e3] * 6))
    model.add(PointMass(tip, 200))
    return model, foot, [top, elbow, hand, tip]


@both_theories
def test_each_part_of_a_chain_carries_the_load_at_its_end(nonlinear):
    model, foot, chain = mast(G)
    state = solvers.static(model, [NodalLoad(chain[-1], FORCE)], nonlinear=nonlinear)
    state = pickle.loads(pickle.dumps(state))
    load, tip = FORCE - (0, 0, 200 * G), place(state, chain[-1], nonlinear)
    for a, b in itertools.pairwise(chain):
        close(state.joint_force(a, b), -wrench(load, tip - place(state, b, nonlinear)))
        close(state.joint_force(b, a), wrench(load, tip - place(state, a, nonlinear)))
    close(state.total_reaction((5, 6, 7)), -wrench(load, tip - (5, 6, 7)))
    close(state.reaction(foot), -wrench(load, tip - place(state, foot, nonlinear)))


def test_about_a_loaded_state_the_steady_forces_move_with_their_points():
    model, _, chain = mast(G)
    tip, weight, push = chain[-1], np.array([0, 0, -200 * G]), 1e-4 * FORCE
    rest = solvers.static(model, nonlinear=True, tolerance=1e-11)
    state = solvers.static(model, [NodalLoad(tip, push)], about=rest)

    def change(point):
        """Of the moment r × F, to first order."""
        arm, moved = (place(each, tip) - point(each) for each in (rest, state))
        return -wrench(push, arm) - np.r_[0, 0, 0, np.cross(moved - arm, weight)]

    close(state.total_reaction() - rest.total_reaction(), change(lambda _: 0), 1e-4)
    for a, b in itertools.pairwise(chain):
        found = state.joint_force(a, b) - rest.joint_force(a, b)
        close(found, change(lambda each, b=b: place(each, b)), 1e-4)


def test_in_a_steady_state_they_carry_inertia_and_damping():
    model, _, chain = mast()
    tip, damping = chain[-1], Rayleigh(0.3, 2e-3)
    response = solvers.steady_state(model, [NodalLoad(tip, FORCE)], [0.5, 3.0], damping=damping)
    needed = 200 * (response.acceleration(tip) + 0.3 * response.velocity(tip))[:, :3] - FORCE
    close(response.total_reaction(), wrench(needed, tip.position))
    for a, b in itertools.pairwise(chain):
        close(response.joint_force(a, b), wrench(needed, tip.position - b.position))


def test_damping_about_a_loaded_state_puts_no_moment_on_a_point_mass():
    model, _, chain = mast(G)
    lamp = model.attach(chain[0], (0, -2, 1))
    model.add(PointMass(lamp, 50))
    damping, rest = (
        [Rayleigh(stiffness=0.02), Hysteretic(0.05)],
        solvers.static(model, nonlinear=True),
    )
    response = solvers.steady_state(
        model, [NodalLoad(lamp, FORCE)], [1.0], damping=damping, about=rest
    )
    needed = 50 * response.acceleration(lamp)[:, :3] - FORCE
    close(response.joint_force(chain[0], lamp), wrench(needed, np.zeros(3)))


@both_theories
def test_in_a_stored_history_they_carry_inertia_and_weight(nonlinear):
    model, foot, chain = mast(G)
    tip = chain[-1]
    load = NodalLoad(tip, FORCE, history=lambda t: np.sin(9 * t))
    options = {"record": [foot, *chain], "record_every": 3, "nonlinear": nonlinear}
    run = solvers.newmark(model, [load], dt=0.01, duration=1, tolerance=1e-9, **options)
    run = pickle.loads(pickle.dumps(run))
    needed = 200 * (run.acceleration(tip)[:, :3] + (0, 0, G))
    needed -= np.outer(np.sin(9 * run.time), FORCE)
    end = place(run, tip, nonlinear)
    close(run.total_reaction((1, 0, 0)), wrench(needed, end - (1, 0, 0)), 1e-5)
    for a, b in itertools.pairwise(chain):
        close(run.joint_force(a, b), wrench(needed, end - place(run, b, nonlinear)), 1e-5)


@both_theories
def test_a_history_of_the_first_release_answers_from_its_cells(nonlinear):
    model, _, (top, elbow, hand, tip) = mast()
    run = solvers.newmark(
        model, [NodalLoad(tip, FORCE)], dt=0.01, duration=0.2, nonlinear=nonlinear
    )
    exact = run.total_reaction(), run.joint_force(hand, tip)
    del run.solution.transfers
    close(run.total_reaction(), exact[0])
    close(run.joint_force(hand, tip), exact[1])
    with pytest.raises(ModelError, match="run it again"):
        run.joint_force(top, elbow)


def test_the_pin_of_a_pendulum_released_from_the_horizontal_carries_three_times_its_weight():
    """The pull is 3 m g sin θ, at θ below the horizontal."""
    model = Model(gravity=G)
    ground, pin = model.node(0, 0, 0), model.node(0, 0, 0)
    model.fix(ground)
    model.joint(ground, pin, *PIN)
    bob = model.attach(pin, (2, 0, 0))
    model.add(PointMass(bob, 10))
    run = solvers.newmark(model, dt=0.002, duration=1.2, start="drawn", nonlinear=True)
    along = place(run, bob) / 2
    pull = wrench(3 * 10 * G * along[:, 2:] * along, np.zeros(3))
    assert pull[:, 2].max() == pytest.approx(3 * 10 * G, rel=1e-3)
    close(run.joint_force(ground, pin), pull, 1e-3)
    close(run.total_reaction(), pull, 1e-3)


def test_a_damper_pushes_its_mass_by_spring_and_track():
    model = Model(gravity=0)
    node = model.node(0, 0, 0)
    model.add(UserMatrix(node, stiffness=[1e5] * 6))
    damper = model.add(TunedMassDamper(node, 30, 1.0, 0.1, dofs=["ux"]))
    slider = model.nodes_of(damper)[1]
    response = solvers.steady_state(model, [NodalLoad(node, FORCE)], [0.9])
    close(response.joint_force(node, slider), 30 * response.acceleration(slider))


def arch(crown_dofs):
    """Two rigid halves on pins 8 m apart, joined 3 m up."""
    model = Model(gravity=0)
    left, right = model.node(-4, 0, 0), model.node(4, 0, 0)
    a, b = model.attach(left, (4, 0, 3)), model.attach(right, (-4, 0, 3))
    model.joint(a, b, *crown_dofs)
    model.add(PointMass(b, 1))
    for node in (left, right):
        model.fix(node, *PIN)
    return model, a, b


def test_a_three_hinged_arch_is_determinate_in_its_plane_only():
    model, a, b = arch(PIN)
    state = solvers.static(model, [NodalLoad(b, (0, 0, -600))])
    close(state.joint_force(a, b), [400, 0, 300, 0, 0, 0])
    across = solvers.static(model, [NodalLoad(b, (0, 600, 0))])
    with pytest.raises(ModelError, match="indeterminate"):
        across.joint_force(a, b)
    close(across.total_reaction(), -wrench(np.array([0, 600, 0]), b.position))


def test_a_ring_of_links_is_indeterminate_but_not_what_hangs_on_it():
    model, _, (top, elbow, hand, tip) = mast()
    model.link(top, hand)
    hook = model.attach(elbow, (0, 0, -1))
    model.link(hook, elbow)  # twice over, of which the sum is definite
    loads = [NodalLoad(hook, FORCE)]
    for result in solvers.static(model, loads), solvers.newmark(model, loads, dt=0.1, duration=0.1):
        close(np.atleast_2d(result.joint_force(elbow, hook))[-1], -wrench(FORCE, np.zeros(3)))
        for a, b in itertools.combinations((top, elbow, hand), 2):
            with pytest.raises(ModelError, match="indeterminate"):
                result.joint_force(a, b)
        with pytest.raises(ModelError, match=r"no link, joint or spring joins.*is joined to"):
            result.joint_force(top, tip)


def test_a_link_between_two_supports_is_indeterminate_once_either_is_loaded():
    model = Model(gravity=0)
    a = model.node(0, 0, 0)
    b = model.attach(a, (1, 0, 0))
    model.add(PointMass(b, 1))
    model.fix(a)
    model.fix(b)
    assert not solvers.static(model).joint_force(a, b).any()
    with pytest.raises(ModelError, match="indeterminate"):
        solvers.static(model, [NodalLoad(b, FORCE)]).joint_force(a, b)


def test_a_history_names_the_node_that_it_lacks():
    model, _, (top, elbow, *_) = mast()
    run = solvers.newmark(model, dt=0.1, duration=0.1, record=[top])
    with pytest.raises(ModelError, match=r"'foot'.*not recorded"):
        run.total_reaction()
    with pytest.raises(ModelError, match="not recorded"):
        run.joint_force(top, elbow)


def test_the_table_lists_a_node_that_only_springs_hold():
    model = Model(gravity=G)
    node = model.node(0, 0, 0, name="pad")
    model.add(PointMass(node, 100))
    for stiffness in (1e4, 3e4):
        model.add(Spring(node, stiffness=[stiffness] * 3))
    state = solvers.static(model)
    assert list(state.table("reactions")["Node"]) == ["pad"]
    assert state.table("reactions")["Fz"] == pytest.approx([100 * G])
    assert "Reactions" in str(state)


def test_base_shear_and_overturning_moment_of_a_pile_in_waves():
    """In deep water the inertia force is 2 ρ g A a metre of amplitude, and acts 1/k down."""
    model, area = Model(sea=Sea(depth=150), gravity=G), np.pi / 4
    ground, foot, top = (model.node(0, 0, z) for z in (-150, -150, 2))
    stiff, hydro = Material(1e19, 1e19, 0), Morison(drag=0, added_mass=1)
    model.add(Beam(foot, top, Section.rod(1.0), stiff, divisions=76, hydro=hydro, weightless=True))
    model.fix(ground)
    model.link(ground, foot)
    spectra = solvers.spectral(model, Jonswap(2, 5))
    raos, force = spectra.raos(), 2 * 1025 * G * area
    deep = (raos.omega > 0.8) & (raos.omega < 2)
    total = np.abs(raos.total_reaction()[deep, 0])
    np.testing.assert_allclose(total[:, 0], force, rtol=2e-3)
    np.testing.assert_allclose(total[:, 4], force * G / raos.omega[deep] ** 2, rtol=5e-3)
    for spectrum in spectra.total_reaction(foot.position), spectra.joint_force(ground, foot):
        assert spectrum.std[0] == pytest.approx(force * 2 / 4, rel=0.02)


def test_a_forced_body_bears_the_column_of_an_unsymmetric_table():
    omega, shape = np.linspace(0.2, 3, 15), np.eye(6)
    shape[2, 0], shape[0, 2] = 0.3, 0.1
    each = np.ones(len(omega))[:, None, None] * shape
    table = Coefficients(omega=omega, added_mass=2e4 * each, damping=1e4 * each)
    model = Model(gravity=0, sea=Sea())
    node = model.node(0, 0, 0)
    body = {"mass": 1e4, "inertia": (1e5,) * 3, "hydrostatic": (1e5,) * 3}
    model.add(Pontoon(node, coefficients=table, **body))
    model.fix(node)
    surge = solvers.steady_state(model, [SupportMotion(node, np.eye(6)[0])], [1 / (2 * np.pi)])
    assert surge.reaction(node)[0, 2] == pytest.approx(0.3 * (-2e4 + 1e4j))


def test_the_inertia_of_an_added_mass_is_no_reaction():
    model, k, mass, omega = Model(gravity=0), 1e5, 1e3, 6.0
    node = model.node(0, 0, 0)
    model.fix(node, "uy", "uz", "rx", "ry", "rz")
    model.add(Spring(node, stiffness=(k, 0, 0)))
    model.add(UserMatrix(node, mass=[mass, 0, 0, 0, 0, 0]))
    response = solvers.steady_state(model, [NodalLoad(node, (1, 0, 0))], [omega / (2 * np.pi)])
    transmitted = k / (k - mass * omega**2)
    assert response.total_reaction()[0, 0] == pytest.approx(-transmitted)
    assert response.reaction(node)[0, 0] == pytest.approx(-transmitted)


def test_a_bearing_keeps_its_force_under_a_prestress_on_the_drawn_shape(tmp_path):
    """A stiff ramp whose far end has sunk on a spring, as at low tide, presses straight down."""
    model = Model()
    shore, afloat, abutment = model.node(0, 0, 0), model.node(20, 0, 0), model.node(0, 0, 0)
    model.add(Beam(shore, afloat, TUBE, Material(210e11, 81e11, STEEL.density), divisions=4))
    half = 10 * TUBE.area * STEEL.density * G
    model.add(Spring(afloat, stiffness=(0, 0, half)))
    model.fix(abutment)
    model.joint(abutment, shore, *PIN)
    about = solvers.static(model, nonlinear=True).on_drawn_shape()
    push = [NodalLoad(afloat, force=(1e3, 0, 0))]

    still, pushed = solvers.static(model, about=about), solvers.static(model, push, about=about)
    close(still.joint_force(abutment, shore), [0, 0, half, 0, 0, 0], 1e-5)
    close(pushed.joint_force(abutment, shore)[:3], [-1e3, 0, half], 1e-3)
    pushed.save(tmp_path / "pushed.ffem")
    run = solvers.newmark(model, push, dt=0.1, duration=0.3, about=about)
    for result in (fem.load(tmp_path / "pushed.ffem"), solvers.static(model, about=pushed), run):
        a, b = (result.model.nodes[node.number] for node in (abutment, shore))
        close(result.joint_force(a, b)[..., :3], result.reaction(a)[..., :3])
