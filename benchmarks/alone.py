"""The workloads that floatfem runs alone. Each prepares, and returns the part to be timed."""

import os
import subprocess
import sys
from collections.abc import Callable

import solvers
from benchmarks import floatfem, frames
from fem import Rayleigh
from fem.assembly.system import System
from fem.assessment import TubularFrame
from fem.sea import IrregularWaves, Jonswap
from models import jacket

_CANTILEVER = """
import solvers
from elements import Beam
from fem import Material, Model, NodalLoad, Section

model = Model()
base, top = model.node(0, 0, 0), model.node(0, 0, 30)
steel = Material(E=210e9, G=80.77e9, density=7850)
model.add(Beam(base, top, Section.tube(1.0, 0.02), steel, divisions=10))
model.fix(base)
solvers.static(model, [NodalLoad(top, force=(1e3, 0, 0))]).displacement(top)
"""


def refill(spans: int) -> Callable[[], object]:
    """Compute every beam's K and M, and add them into a pattern that is already built."""
    system = System(floatfem.beam_model(frames.viaduct(spans, 50))[0].mesh())
    (beams,), shape = system.mesh.batches, system.dofs.drawn

    def fill() -> None:
        system.assemble(shape, [beams.stiffness()])
        system.assemble(shape, [beams.mass(shape.u)])

    fill()  # the first filling, which also pays for memory that the process has never touched
    return fill


def slender_modes(spans: int) -> Callable[[], object]:
    """Build a viaduct of 600 DOFs a span, and find 20 modes."""
    frame = frames.viaduct(spans, 50)
    return lambda: floatfem.modes(frame, 20)


def jacket_in_a_storm(duration: float, relative_drag: bool) -> Callable[[], object]:
    """Build the wet jacket, run it through an irregular sea, and count every hot spot's cycles."""

    def simulate() -> object:
        parameters = jacket.Parameters()
        model = jacket.build(parameters)
        frame = TubularFrame(model, parameters.criteria)
        spectrum = Jonswap(4.0, 8.0)
        sea = IrregularWaves(spectrum, duration=duration, ramp=30, relative_drag=relative_drag)
        damping, run = Rayleigh.from_ratio(0.01, 0.3, 5.0), frame.observer()
        solvers.newmark(
            model, [sea], dt=0.05, duration=duration, damping=damping, record=[], observer=run
        )
        return frame.assess((1.0, run))

    return simulate


def start_up() -> Callable[[], object]:
    """Run a script that imports the packages and solves a cantilever. Bytecode is kept."""
    settings = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    return lambda: subprocess.run([sys.executable, "-c", _CANTILEVER], env=settings, check=True)
