"""Spectra warn where they are likely to be wrong, say of what, and are silent elsewhere."""

import pickle
import re

import numpy as np
import pytest

import solvers
from elements import Beam, PointBody, Pontoon, Spring
from fem import (
    Cylinder,
    FemWarning,
    Hull,
    Lump,
    Material,
    ModalDamping,
    Model,
    MorisonCells,
    NodalLoad,
    Rayleigh,
    Sea,
    Section,
)
from fem.assessment import Criteria, SNCurve, TubularFrame, spectral_damage
from fem.sea import Current, Jonswap, Morison

STEEL, CURVE = Material(207e9, 80e9, 7850), SNCurve(11.546, 3)
SWELL, DAMPING = Jonswap(5, 11), Rayleigh(stiffness=0.004)


def riser():
    """A riser in 350 m of water, under a rig that follows the waves."""
    model = Model(sea=Sea(350))
    foot, top, rig = model.node(0, 0, -340, "foot"), model.node(0, 0, 20), model.node(0, 0, 0)
    tube, hydro = Section.tube(0.22, 0.02), Morison(axial_inertia=0)
    pipe = model.add(Beam(foot, top, tube, STEEL, extra_mass=40, hydro=hydro, divisions=40))
    columns = [Cylinder(12, 35, (x, y, -2.5)) for x in (-25, 25) for y in (-25, 25)]
    mass = 1025 * 4 * np.pi * 36 * 20
    hull = Hull([*columns, Lump(mass, (0, 0, -9), inertia=(625 * mass, 625 * mass, 900 * mass))])
    added, damping = [8e6, 8e6, 3e7, 6e9, 6e9, 8e9], [5e5, 5e5, 2e6, 5e8, 5e8, 5e8]
    model.add(
        Pontoon(rig, hull, added_mass=added, damping=damping, mass_only=True, second_order=())
    )
    model.add(Spring(rig, stiffness=(1e5, 1e5, 0, 0, 0, 2e8)))
    model.add(Spring(model.attach(rig, (0, 0, 20)), top, stiffness=(1e8, 1e8, 0)))
    model.fix(foot)
    return model, pipe, solvers.static(model, NodalLoad(top, force=(0, 0, 1e6)))


def test_the_fatigue_of_a_riser_under_a_moving_rig_warns_of_drag():
    model, pipe, state = riser()
    hertz = np.linspace(0.05, 0.3, 100)
    spectra = solvers.spectral(model, SWELL, about=state, damping=DAMPING, frequencies=hertz)
    stress = spectra.stress(pipe, [0.0])
    for own in pickle.loads(pickle.dumps(stress)), stress, spectra.of(lambda r: r.stress(pipe, 2)):
        with pytest.warns(FemWarning, match="drag gives .* with the most damage"):
            spectral_damage(own, CURVE, duration=3600)
    with pytest.warns(FemWarning, match="drag gives .* worst weld, at foot"):
        TubularFrame(model, Criteria(yield_strength=550e6)).assess((1.0, spectra))


def test_drag_that_only_damps_a_resonance_gives_no_warning_of_fatigue():
    """For one DOF, |D|² = −Re(X* D) at every frequency, if the water is still where it drags."""
    model = Model(sea=Sea(300))
    node = model.node(0, 0, -2)
    plate = MorisonCells((0, 0, 0), (0, 0, -250), drag_area=(0, 0, 30))
    model.add(Pontoon(node, Hull([Cylinder(4, 16, mass=1.29e5)]), cells=plate, second_order=()))
    model.fix(node, "ux", "uy", "rx", "ry", "rz")
    stress = solvers.spectral(model, Jonswap(1, 6.4)).of(lambda r: 1e8 * r.displacement(node))
    assert spectral_damage(stress, CURVE, duration=3600).max() > 0
    assert stress._fatigue_share()[2] < 0.01


def test_drag_that_a_fast_current_makes_linear_gives_no_warning_of_fatigue():
    model = Model(sea=Sea(30))
    foot, head = model.node(0, 0, -30), model.node(0, 0, -2)
    stiff, hydro = Material(1e14, 4e13, 7850), Morison(axial_inertia=0)
    pile = model.add(Beam(foot, head, Section.tube(0.1, 0.01), stiff, divisions=3, hydro=hydro))
    model.fix(foot)

    def damage(flows):
        spectra = solvers.spectral(model, Jonswap(1, 8), flows=flows, damping=DAMPING)
        return spectral_damage(spectra.stress(pile), CURVE, duration=3600).max()

    with pytest.warns(FemWarning, match="drag gives"):
        still = damage([])
    assert damage([Current(2.0)]) > still


def gravity_base(draught, shaft=8.0, **options):
    model = Model(sea=Sea(depth=35))
    keel = model.node(0, 0, -draught)
    mass = 1025 * np.pi * (18**2 * 12 + shaft**2 / 4 * (draught - 12))
    parts = [Cylinder(36, 12, (0, 0, 6)), Cylinder(shaft, 33, (0, 0, 28.5))]
    hull = Hull([*parts, Lump(mass, (0, 0, 3), inertia=(100 * mass,) * 3)])
    sheets = [MorisonCells((30, 30, 0), (0, 0, z), added_mass=(0, 0, 8e6)) for z in (0, 12)]
    sheets.append(MorisonCells((30, 30, 12), (0, 0, 6), added_mass=(5e6, 5e6, 0)))
    damping = [1e6, 1e6, 1e5, 1e8, 1e8, 1e7]
    model.add(Pontoon(keel, hull, cells=sheets, damping=damping, **options))
    model.add(Spring(keel, stiffness=(1.5e6, 1.5e6, 0, 0, 0, 3e7)))
    return model


def test_the_slow_heave_of_a_submerged_base_gives_a_warning():
    with pytest.warns(FemWarning, match="slow heave cannot be trusted") as caught:
        solvers.spectral(gravity_base(33), Jonswap(1, 11))
    mass, stiffness = 1025 * np.pi * (324 * 12 + 16 * 21) + 16e6, 1025 * 9.81 * np.pi * 16
    period = float(re.search(r"at (\d+) s", str(caught[0].message))[1])
    assert period == pytest.approx(2 * np.pi * np.sqrt(mass / stiffness), abs=1)
    solvers.spectral(gravity_base(33), Jonswap(0.2, 11))
    solvers.spectral(gravity_base(33, shaft=20), Jonswap(1, 11))


def test_cells_warn_only_of_short_waves_that_load_them():
    model, ripples = gravity_base(12.5, second_order=()), np.geomspace(0.04, 2.4, 150)
    with pytest.warns(FemWarning, match="too few points"):
        solvers.rao(model, [ripples[-1] / 2.3])
    solvers.spectral(model, Jonswap(0.1, 11), frequencies=ripples)
    with pytest.warns(FemWarning) as caught:
        solvers.spectral(model, Jonswap(0.02, 1.0), frequencies=np.geomspace(0.5, 4, 30))
    assert any("too few points" in str(own.message) for own in caught)


def test_an_unresolved_peak_is_named_beside_a_larger_motion():
    model = Model(sea=Sea(30))
    large, small = model.node(0, 0, -5, "large"), model.node(50, 0, -5, "small")
    for node, mass, damping in (large, 1e3, 2e3), (small, 1e6, 0):
        model.add(PointBody(node, mass, volume=1.0))
        model.add(Spring(node, stiffness=(mass, 0, 0), damping=(damping, 0, 0)))
        model.fix(node, "uy", "uz", "rx", "ry", "rz")
    with pytest.warns(FemWarning, match="more sharply.*small.*deviation of about") as caught:
        solvers.spectral(model, Jonswap(1, 7), frequencies=np.linspace(0.05, 0.6, 200))
    assert "large" not in str(caught[0].message)


def test_modal_damping_of_a_large_model_matches_a_dense_solution():
    model = Model()
    foot, head = model.node(0, 0, 0), model.node(0, 0, 60)
    model.add(Beam(foot, head, Section.tube(1, 0.02), STEEL, divisions=36))
    model.fix(foot)
    natural = 1 / solvers.eigen(model, 3).periods
    load, hertz = NodalLoad(head, force=(1e3, 0, 1e3)), [0.05, *natural, 3.0, 40.0]
    # Ratios that differ at all are solved with dense matrices.
    iterated, dense = (
        solvers.steady_state(model, load, hertz, damping=ModalDamping(ratios)).displacement(head)
        for ratios in (0.02, (0.02, 0.02 + 1e-14))
    )
    assert (abs(iterated - dense).max(axis=1) < 1e-5 * abs(dense).max(axis=1)).all()
