"""What must hold for every kind of element, under water, in the air and through the surface.

A seeded body of each kind hangs in springs and dashpots, so that it stays where it is put.
"""

import zlib

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import solvers
from elements import Beam, Cable, PointBody, Pontoon, Spring
from fem import (
    Box,
    Cylinder,
    Hull,
    Material,
    Model,
    MorisonCells,
    NodalLoad,
    Rayleigh,
    Sea,
    Section,
)
from fem.sea import Coefficients, Current, Morison, RegularWave, Wind

PERIOD, DEPTH = 6.0, 60.0
LEVELS = {"wet": -7.0, "piercing": 0.0, "dry": 9.0}
ELSEWHERE = {"wet": 16.0, "piercing": -8.0, "dry": -9.0}  # m up, into another wetness
KINDS = "beam", "cable", "hull", "table", "point"
SUDDEN_START = pytest.mark.filterwarnings("ignore:the force in .* between two steps")


def panel_table(level):
    """Made-up coefficients that obey the Kramers-Kronig relations, and vary with the heading."""
    omega, angles = np.arange(0.04, 8, 0.04), np.radians(np.arange(-180, 181, 5))
    radiation = 3e3j * omega / (1 - omega**2 + 1.2j * omega)
    c, s, shape = np.cos(angles), np.sin(angles), np.diag([1, 2, 3, 2, 3, 1])
    force = np.column_stack([1j * c, 2j * s, 1 + 0.3j * c, s, -c, s * c])
    return Coefficients(
        omega=omega,
        added_mass=np.multiply.outer(4e3 + radiation.imag / omega, shape),
        damping=np.multiply.outer(radiation.real, shape),
        headings_deg=np.degrees(angles),
        excitation=np.multiply.outer(1e4 * omega * np.exp(-omega / 2), force),
        origin_z=level,
    )


class Rig:
    """A body that belongs at one place, and is drawn a `shift` (m) and a `yaw` (rad) away from it.

    The loads in `home` bring a sprung body to its place; a `held` one is taken there by supports.
    """

    def __init__(self, kind, wetness, shift=(0, 0, 0), yaw=0.0, *, held=False):
        self._dice = dice = np.random.default_rng(zlib.crc32(f"{kind} {wetness}".encode()))
        self.model = model = Model(sea=Sea(depth=DEPTH, tide=0.2))
        centre = np.r_[dice.uniform(-20, 20, 2), LEVELS[wetness]]
        arm = np.r_[dice.uniform(1.5, 2.5, 2), dice.uniform(0.8, 1.5)]
        arms = np.array([-arm, arm] if kind in ("beam", "cable") else [0 * arm])
        drawn = centre + shift + Rotation.from_rotvec((0, 0, yaw)).apply(arms)
        self.nodes, self._moves = [model.node(*p) for p in drawn], centre + arms - drawn
        self._heading, self.home = dice.uniform(0, 360), []
        self.stiffness = stiffness = getattr(self, f"_{kind}")(
            dice.uniform(0, 360) + np.degrees(yaw)
        )
        for node, move in zip(self.nodes, self._moves, strict=True):
            if held:
                model.fix(node, displacement=(*move, 0, 0, -yaw * (kind != "cable")))
                continue
            springs = stiffness * np.repeat([1, 4 * (kind not in ("cable", "point"))], 3)
            model.add(Spring(node, stiffness=springs, damping=0.5 * springs))
            self.home.append(NodalLoad(node, stiffness * move))

    def _beam(self, _):
        hydro = Morison(drag=self._dice.uniform(0.6, 1.2), axial_drag=0.05, axial_added_mass=0.1)
        tube, plastic = Section.tube(0.6, 0.05), Material(2e9, 8e8, 2500)
        self.model.add(Beam(*self.nodes, tube, plastic, divisions=2, hydro=hydro))
        return 2e4

    def _cable(self, _):
        hydro = Morison(drag=self._dice.uniform(0.6, 1.2), axial_drag=0.05)
        rope = Section.rod(0.3), Material(3e6, 1e6, 1100)
        options = {"pretension": 2e4, "divisions": 2, "damping": 2e4}
        self.model.add(Cable(*self.nodes, *rope, hydro=hydro, **options))
        return 2e4

    def _hull(self, heading_deg):
        parts = [Box((3, 2, 1.6), mass=5e3), Cylinder(0.8, 3, (2.2, 0, 0), mass=800)]
        plate = MorisonCells((2, 2, 0.4), (0, 0, -1), added_mass=(0, 0, 3e3), drag_area=(1, 1, 5))
        options = {"hydro": Morison(), "drag": self._dice.uniform(0.6, 1.2), "cells": plate}
        self.model.add(Pontoon(self.nodes[0], Hull(parts), heading_deg=heading_deg, **options))
        return 2e5

    def _table(self, heading_deg):
        hull, table = Hull([Box((3, 2, 1.6), mass=6e3)]), panel_table(self.nodes[0].z)
        options = {"coefficients": table, "drag": self._dice.uniform(0.6, 1.2)}
        self.model.add(Pontoon(self.nodes[0], hull, heading_deg=heading_deg, **options))
        return 2e5

    def _point(self, _):
        options = {"drag_area": self._dice.uniform(1, 2), "added_mass_coefficient": 0.5}
        self.model.add(PointBody(self.nodes[0], 1200, volume=2, **options))
        return 3e4

    def steady(self, ramp=0.0):
        current = Current([1.5, 0.3], depths=[0, 20], heading_deg=self._heading + 50, ramp=ramp)
        return [current, Wind(25, heading_deg=self._heading - 70, ramp=ramp)]

    def wave(self, height, **options):
        return RegularWave(height, PERIOD, heading_deg=self._heading, **options)

    def motion(self, result):
        """(..., nodes, 6) of the body's nodes, from where they belong."""
        motion = np.stack([result.displacement(node) for node in self.nodes], axis=-2)
        return motion - np.hstack([self._moves, 0 * self._moves])

    def run(self, loads, duration, dt=0.1, **options):
        options = {"nonlinear": True, "hht_alpha": -0.05, "damping": Rayleigh(mass=1.0)} | options
        loads = [*self.home, *loads]
        return self.motion(solvers.newmark(self.model, loads, dt=dt, duration=duration, **options))

    def shaken(self, state, flows=()):
        """(nodes, 6) the steady state about `state`, in a low wave and under a harmonic force."""
        loads = [self.wave(0.2), NodalLoad(self.nodes[0], (50, 50, 50)), *flows]
        response = solvers.steady_state(self.model, loads, [1 / PERIOD], about=state)
        return np.array([response.displacement(node)[0] for node in self.nodes])

    def static(self, loads=()):
        return solvers.static(self.model, [*self.home, *loads], nonlinear=True)


CASES = [(k, w) for k in KINDS for w in LEVELS if (k, w) != ("table", "dry")]
everywhere = pytest.mark.parametrize(("kind", "wetness"), CASES)


def away(kind, wetness):
    """A table holds for the draught at which its body is drawn, so that one moves in plan only."""
    return 13.0, -21.0, 0.0 if kind == "table" else ELSEWHERE[wetness]


def close(found, expected, share):
    """Equal to a `share` of the largest value, which must not be nil."""
    assert abs(expected).max() > 1e-9
    assert found == approx(expected, abs=share * abs(expected).max())


@everywhere
def test_the_load_on_a_held_body_does_not_depend_on_where_it_was_drawn(kind, wetness):
    def loads(rig):
        wave = rig.wave(2, phase=1.0, stretching=True)
        states = rig.static(), rig.static([wave, *rig.steady()])
        return np.array([[state.reaction(node) for node in rig.nodes] for state in states])

    here = loads(Rig(kind, wetness, held=True))
    there = loads(Rig(kind, wetness, away(kind, wetness), 0.7, held=True))
    close(there[0], here[0], 1e-5)
    close(there[1] - there[0], here[1] - here[0], 1e-4)


@everywhere
def test_the_motion_does_not_depend_on_where_the_body_was_drawn(kind, wetness):
    def answers(rig):
        state = rig.static(rig.steady())
        return (
            rig.motion(state),
            solvers.eigen(rig.model, 3, about=state).omega,
            rig.shaken(state, rig.steady()),
            rig.run([rig.wave(1.5, ramp=3), *rig.steady()], 6, start=state),
        )

    rigs = Rig(kind, wetness), Rig(kind, wetness, away(kind, wetness))
    for here, there in zip(*map(answers, rigs), strict=True):
        close(there, here, 1e-4)


@everywhere
@SUDDEN_START
def test_the_motion_in_waves_forgets_where_the_run_began(kind, wetness):
    rig = Rig(kind, wetness)
    pulls = [NodalLoad(n, np.multiply(away(kind, wetness), rig.stiffness)) for n in rig.nodes]
    loads = [rig.wave(1.5, stretching=True), *rig.steady()]
    duration = 96 if kind == "table" else 24  # its wave force follows the slow motion
    here, there = (rig.run(loads, duration, start=rig.static(first))[-60:] for first in ([], pulls))
    close(there, here, 1e-4)


@everywhere
@SUDDEN_START
def test_a_slow_time_history_settles_on_the_static_answer(kind, wetness):
    """It is drawn elsewhere, so it also enters or leaves the water on its way."""
    rig = Rig(kind, wetness, away(kind, wetness))
    calm = rig.motion(rig.static())
    settled = rig.run(rig.steady(ramp=10), 40, dt=0.2)[-1]
    close(settled - calm, rig.motion(rig.static(rig.steady())) - calm, 1e-3)


@pytest.mark.parametrize("nonlinear", [True, False], ids=["nonlinear", "linear"])
@pytest.mark.parametrize(("kind", "wetness"), [case for case in CASES if case[1] != "dry"])
def test_a_small_wave_in_time_gives_the_rao(kind, wetness, nonlinear):
    rig, height = Rig(kind, wetness, away(kind, wetness)), 0.01
    calm, wave = rig.static(), rig.wave(height, ramp=PERIOD)
    rao = solvers.rao(
        rig.model, [1 / PERIOD], heading_deg=wave.heading_deg, wave_height=height, about=calm
    )
    if nonlinear:
        motion = rig.run([wave], 5 * PERIOD, start=calm, hht_alpha=0, damping=None)
    else:
        motion = rig.motion(solvers.newmark(rig.model, [wave], dt=0.1, duration=30, about=calm))
    turns = np.exp(-2j * np.pi * np.arange(1, 61) / 60)
    found = np.tensordot(turns, motion[-60:], 1) / 30 / (height / 2)
    close(found, np.array([rao.displacement(node)[0] for node in rig.nodes]), 0.01)


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "table"])
def test_waves_do_not_reach_a_body_in_the_air(kind):
    rig = Rig(kind, "dry", away(kind, "dry"))
    calm = rig.static()
    assert rig.run([rig.wave(3)], PERIOD, start=calm)[-1] == approx(rig.motion(calm), abs=1e-6)


def add_strangers(model):
    """A guyed pile and a buoy, far away and joined to nothing else."""
    foot, head, anchor = (model.node(x, 300, z) for x, z in ((0, -DEPTH), (0, 5), (40, -DEPTH)))
    steel = Material(210e9, 81e9, 7850)
    model.add(Beam(foot, head, Section.tube(2.5, 0.05), steel, divisions=2))
    model.add(Cable(anchor, head, Section.rod(0.05), steel, pretension=9e5, divisions=1))
    model.add(PointBody(buoy := model.node(90, 300, 0), 500, volume=1, drag_area=1))
    model.add(Spring(buoy, stiffness=(1e4,) * 3))
    model.fix(foot)
    model.fix(anchor)


@everywhere
def test_an_unrelated_member_changes_nothing(kind, wetness):
    def answers(rig):
        loads = [rig.wave(1.5, phase=0.5), *rig.steady()]
        calm = rig.static()
        linear = solvers.newmark(rig.model, loads, dt=0.1, duration=3, about=calm, tolerance=1e-9)
        return (
            rig.motion(rig.static(loads)),
            rig.motion(solvers.static(rig.model, loads, about=calm)),
            rig.shaken(calm),
            rig.motion(linear),
            # Waves are read at a step's predicted position, which depends on the whole model.
            rig.run(loads, 1.5, dt=0.01, tolerance=1e-9),
        )

    alone, among = Rig(kind, wetness), Rig(kind, wetness)
    add_strangers(among.model)
    for expected, found in zip(answers(alone), answers(among), strict=True):
        close(found, expected, 1e-4)


@pytest.mark.parametrize("stretching", [False, True])
@pytest.mark.filterwarnings("ignore:.*of the breaking height")
def test_a_standing_frame_takes_the_same_load_when_a_stranger_makes_the_model_nonlinear(stretching):
    def reactions(among):
        model, stiff = Model(sea=Sea(depth=DEPTH, tide=0.5)), Material(2e15, 8e14, 7850)
        foot, knee, head = model.node(0, 0, -DEPTH), model.node(2, 1, 3), model.node(9, 4, 3)
        model.add(Beam(foot, knee, Section.tube(2, 0.05), stiff, divisions=6))
        # A crest reaches this level brace. A linear analysis wets each of its strips all at once.
        model.add(Beam(knee, head, Section.tube(0.6, 0.02), stiff, divisions=8))
        model.fix(foot)
        if among:
            add_strangers(model)
        loads = [RegularWave(10, 10, ramp=5, stretching=stretching), Current(1.0), Wind(30)]
        run = solvers.newmark(model, loads, dt=0.25, duration=15, hht_alpha=-0.3)
        history = np.vstack([run.reaction(foot)[-40:], solvers.static(model, loads).reaction(foot)])
        return history[:, [0, 2, 4]] - solvers.static(model).reaction(foot)[[0, 2, 4]]

    for found, expected in zip(reactions(True).T, reactions(False).T, strict=True):
        close(found, expected, 0.01)


def test_a_floating_frame_finds_its_draught_beside_a_standing_one():
    """A half-dense log is drawn under water, and floats with its axis in the surface."""
    model, rod = Model(sea=Sea(depth=DEPTH)), Section.rod(0.5)
    ends = model.node(0, 0, -2), model.node(8, 0, -2)
    model.add(Beam(*ends, rod, Material(1e10, 4e9, 512.5)))
    model.fix(ends[0], "ux", "uy", "rx", "rz")
    foot, head = model.node(0, 300, -DEPTH), model.node(0, 300, -50)
    model.add(Beam(foot, head, rod, Material(210e9, 81e9, 7850)))
    model.fix(foot)
    assert solvers.static(model).displacement(ends[1])[2] == approx(2, abs=1e-6)
