"""Time histories at large displacements."""

import math

import numpy as np

from fem.assembly.embedded import overload_of
from fem.assembly.force_model import Past, Request
from fem.errors import ModelError
from fem.loading import Loading
from fem.loads.winch import on_moving_rope
from fem.numerics.arrays import Array, Indices
from fem.results.finite_solution import FiniteSolution
from fem.results.solution import Solution
from fem.structure.damping import TotalDamping
from solvers.time_domain.initial import Start
from solvers.time_domain.integrator import Integrator
from solvers.time_domain.kinematics import kinematics_of
from solvers.time_domain.modal_damping import ModalDamper
from solvers.time_domain.prestress_damping import prestress_damping
from solvers.time_domain.scheme import Scheme, Stepper, check_supported, columns


class NonlinearStepper(Stepper):
    """Hands the force models of all elements and loads to the compiled loop."""

    def __init__(self, scheme: Scheme, loading: Loading, damping: TotalDamping, start: Start):
        if damping.modal and loading.system.mesh.most_paid_out:
            raise ModelError(
                "a running Winch changes the modes that ModalDamping stands on; use Rayleigh, or "
                "give the Cable a damping"
            )
        shape, base = start.finite(loading)
        if start.state is None:
            check_supported(base)
        super().__init__(scheme, loading, damping, base)
        dofs, self._velocity = self.system.dofs, start.velocity
        self.imposed = dofs.imposed[dofs.held]
        self._rest = {"u": base.shape.u, "net": base.slot_forces, "balanced": start.balanced}
        models = [model for batch in self.system.mesh.batches for model in batch.force_models()]
        dampers = []
        if damping.stiffness:
            dampers = prestress_damping(base, models, damping.stiffness, start.balanced)
        models = [model.in_time(self._block) for model in [*models, *self.models]]
        self.remembering = models
        self._on_seabed = [model.reactions for model in models if len(model.reactions)]
        models = [*on_moving_rope(models), *dampers]
        request = Request(
            moving=True,
            mass_damping=damping.mass,
            strain_damping=damping.stiffness,
            weight_factor=loading.weight_factor,
        )
        shapes = loading.support_shapes
        motion = kinematics_of(
            dofs, shape.u, shape.weights, abs(shapes).sum(axis=1) > 0, finite=True
        )
        loads = columns(loading.forces.pattern)
        self._integrator = Integrator(self, motion, request, models, loads)
        if self.modal_terms is not None:
            equations = self._integrator.assembler.equations
            self._damper = ModalDamper(base.unrelaxed(), self.modal_terms, equations)
        self._breakages = sorted(self._find_breakages(), reverse=True)
        self._broken: list[tuple[int, int]] = []

    def run(self, steps: Indices) -> Solution:
        amplitudes = self.loads(steps)
        self._amplitudes = amplitudes[-1]
        while self._breakages and self._breakages[-1][0] <= steps[0]:
            self._remove(*self._breakages.pop()[1:])
        if steps[0] == 0:
            self._integrator.begin(amplitudes[0], self._velocity[self.system.dofs.free])
        motions, net, reduced = self._integrator.run(steps, amplitudes)
        frames = motions.reshape(3, len(steps), -1, 6)
        if overload := overload_of(self.system.mesh, frames[0]):
            time = self.scheme.dt * steps[overload.frame]
            overload.report(f" at t = {time:g} s" if overload.collapsed else "")
        on_seabed = sum((own[: len(steps)] for own in self._on_seabed), np.zeros((len(steps), 6)))
        return FiniteSolution(self.system, list(frames), net, reduced, on_seabed)

    def block_from(self, first: int) -> Indices:
        """A block ends before a breakage."""
        steps = super().block_from(first)
        return steps[steps < min((b[0] for b in self._breakages if b[0] > first), default=math.inf)]

    def past(self) -> Past:
        return {"rest": self._rest, "broken": self._broken, **self._integrator.past()}

    def resume(self, past: Past, step: int) -> None:
        self._amplitudes = self.loads(np.array([step]))[0]
        self._integrator.resume(past, step, self._amplitudes)
        for group, cell in past["broken"]:
            self._integrator.leave_out(group, cell)
        self._broken = list(past["broken"])
        self._breakages = [own for own in self._breakages if own[1:] not in self._broken]
        if overdue := [own for own in self._breakages if own[0] <= step]:
            first, group, cell = overdue[0]
            batch, dt = self.system.mesh.batches[group], self.scheme.dt
            raise ModelError(
                f"{batch.elements[batch.owner[cell]]} is to break at t = {first * dt:g} s, but is "
                f"whole at {step * dt:g} s, where the history in start= ends; the time runs on, so "
                "give the Breakage a later one"
            )

    def probe(self) -> tuple[Array, float]:
        return self._integrator.probe(self._amplitudes)

    def _remove(self, group: int, cell: int) -> None:
        self._integrator.remove(group, cell)
        self._broken.append((int(group), int(cell)))

    def _find_breakages(self) -> list[tuple[int, int, int]]:
        """The first step without each broken cell, its batch's number, and its own."""
        mesh, found = self.system.mesh, []
        for breakage in self.loading.breakages:
            batch, cells = mesh.locate(breakage.element)
            if breakage.segment not in range(-len(cells), len(cells)):
                raise ModelError(f"{breakage.element} has {len(cells)} segments; break one of them")
            step = math.ceil(breakage.time / self.scheme.dt - 1e-9)
            found.append((step, mesh.batches.index(batch), cells[breakage.segment]))
        return found
