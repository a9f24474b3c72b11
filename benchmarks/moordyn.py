"""The spread of three chains in MoorDyn."""

from collections.abc import Callable

import moordyn
import numpy as np

from benchmarks import spread
from benchmarks.frames import Array

_COUPLING = 0.01  # s between the fairleads' positions that MoorDyn is given


def driven(duration: float, segments: int, dt: float) -> Callable[[], Array]:
    """As `moorings.driven`. MoorDyn moves a point on from its position at the given velocity."""
    with spread.moordyn_file(segments, dt) as path:
        system = moordyn.Create(str(path))
        moordyn.Init(system, spread.FAIRLEADS.ravel().tolist(), [0.0] * 9)
    time = np.arange(0, duration + 1e-9, _COUPLING)
    shift = np.tile(np.column_stack([spread.surge(time), 0 * time, spread.heave(time)]), 3)
    places, speeds = spread.FAIRLEADS.ravel() + shift, np.diff(shift, axis=0) / _COUPLING
    steps = list(zip(places.tolist(), speeds.tolist(), time.tolist(), strict=False))

    def simulate() -> Array:
        forces = [moordyn.Step(system, x, v, t, _COUPLING)[:3] for x, v, t in steps]
        moordyn.Close(system)
        return spread.compared(time[1:], np.linalg.norm(forces, axis=1))

    return simulate
