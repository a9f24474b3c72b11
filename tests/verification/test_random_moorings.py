"""Random moorings in a current converge from the drawn shape, to a balance of every node."""

import numpy as np
import pytest

import solvers
from tests.verification.random_moorings import GRAVITY, WATER, random_mooring

SAMPLE = [*range(15), 34, 41, 187, 217, 233]  # the last ones fold a slack stretch
SHARES = (np.arange(400) + 0.5) / 400


def segment_loads(cable, places, current):
    """The force of each segment on its two ends (n, 2, 3), by tension, wet weight and drag."""
    chords = np.diff(places, axis=0)
    lengths, rest = np.linalg.norm(chords, axis=1)[:, None], cable.length / len(chords)
    axes, area, diameter = chords / lengths, cable.section.area, cable.section.diameter
    pull = cable.material.E * area * np.maximum(lengths / rest - 1, 0) * axes
    heading = np.radians(current.heading_deg)
    speeds = current.speed_at(places[:-1, 2:] + SHARES * chords[:, 2:])
    flow = np.array([np.cos(heading), np.sin(heading), 0])
    along = (axes @ flow)[:, None] * axes
    drag = sum(
        coefficient * np.linalg.norm(part, axis=1)[:, None] * part
        for coefficient, part in [
            (cable.hydro.drag, flow - along),
            (np.pi * cable.hydro.axial_drag, along),
        ]
    )
    drag *= WATER / 2 * diameter * rest * (1 - np.maximum(1 - lengths / rest, 0) ** 2)
    weight = np.array([0, 0, GRAVITY * (WATER - cable.material.density) * area * rest / 2])
    first, second = ((speeds**2 * s).mean(axis=1)[:, None] * drag for s in (1 - SHARES, SHARES))
    return np.stack([first + pull + weight, second - pull + weight], axis=1)


@pytest.mark.filterwarnings(
    "ignore:an unloaded motion is neutral", "ignore:.*presses on the seabed"
)
@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=[] if n in SAMPLE else pytest.mark.slow) for n in range(300)]
)
def test_every_wet_node_is_in_balance(seed):
    model, current, _, _, lines = random_mooring(seed)
    state, checked = solvers.static(model, [current]), 0
    for cable in (cable for line in lines for cable in line):
        nodes = model.nodes_of(cable)
        places = np.array([node.position for node in nodes]) + state.displacement(nodes)[:, :3]
        loads = segment_loads(cable, places, current)
        net, z = loads[:-1, 1] + loads[1:, 0], places[:, 2]
        grounded = z[1:-1] <= -model.sea.depth
        net[grounded, 2] = np.maximum(net[grounded, 2], 0)  # the seabed only pushes
        wet = np.maximum.reduce([z[:-2], z[1:-1], z[2:]]) < -cable.section.diameter
        assert np.abs(net[wet]).max(initial=0) < 1e-5 * np.abs(loads).max()
        checked += wet.sum()
    assert checked
