"""Time histories at large displacements."""

import math

import numpy as np
from scipy import sparse

from fem.assembly.force_model import ForceModel, Request
from fem.assembly.linearisation import Linearisation
from fem.errors import ModelError
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices
from fem.results.solution import FiniteSolution, Solution
from fem.structure.damping import TotalDamping
from solvers.statics.configuration import with_followers
from solvers.time_domain.equations import TieCells, constant_damping
from solvers.time_domain.initial import Start
from solvers.time_domain.integrator import Integrator
from solvers.time_domain.kinematics import kinematics_of
from solvers.time_domain.scheme import Scheme, Stepper, check_supported, columns


class NonlinearStepper(Stepper):
    """Hands the force models of all elements and loads to the compiled loop."""

    def __init__(self, scheme: Scheme, loading: Loading, damping: TotalDamping, start: Start):
        shape, base = start.finite(loading)
        if start.state is None:
            check_supported(base)
        super().__init__(scheme, loading, damping, base)
        dofs, self._velocity = self.system.dofs, start.velocity
        models = [model for batch in self.system.mesh.batches for model in batch.force_models()]
        if damping.stiffness:
            models += _prestress_damping(base, models, damping.stiffness, start.state != "drawn")
        request = Request(
            moving=True,
            mass_damping=damping.mass,
            strain_damping=damping.stiffness,
            weight_factor=loading.weight_factor,
        )
        shapes = loading.support_shapes
        following = np.zeros((dofs.size, shapes.shape[1]))
        if self.modal is not None:  # it damps the motion relative to the supports
            following = self.modal @ with_followers(base, shapes)[dofs.free]
        on_free = sparse.hstack(
            [sparse.csc_array((dofs.size, loading.forces.channels)), sparse.csc_array(following)]
        )
        motion = kinematics_of(
            dofs, shape.u, shape.weights, abs(shapes).sum(axis=1) > 0, finite=True
        )
        loads = columns(loading.forces.pattern), columns(on_free)
        self._integrator = Integrator(self, motion, request, [*models, *self.models], loads)
        self._breakages = sorted(self._find_breakages(), reverse=True)

    def run(self, steps: Indices) -> Solution:
        dofs, moves = self.system.dofs, self.support_moves(steps)
        amplitudes = np.hstack([self.loads(steps), moves[1]])
        supports = moves.swapaxes(0, 1) @ self.loading.support_shapes[dofs.held].T
        supports[:, 0] += dofs.imposed[dofs.held]
        while self._breakages and self._breakages[-1][0] <= steps[0]:
            self._integrator.remove(*self._breakages.pop()[1:])
        if steps[0] == 0:
            self._integrator.begin(amplitudes[0], supports[0], self._velocity[dofs.free])
        motions, net, reduced = self._integrator.run(steps, amplitudes, supports)
        return FiniteSolution(
            self.system, list(motions.reshape(3, len(steps), -1, 6)), net, reduced
        )

    def block_from(self, first: int) -> Indices:
        """A block ends before a breakage."""
        steps = super().block_from(first)
        return steps[steps < min((b[0] for b in self._breakages if b[0] > first), default=math.inf)]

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


def _prestress_damping(
    base: Linearisation, models: list[ForceModel], factor: float, balanced: bool
) -> list[ForceModel]:
    """Rayleigh's stiffness term on the geometric stiffness of the state at rest.

    The models damp their strain, which leaves a rigid motion alone however fast it spins. This is
    the rest of what a linear analysis damps, such as the swing of a taut string. A start that is
    not `balanced` has no prestress but its pretension.
    """
    u, system = base.shape.u, base.system
    whole = Request(weight_factor=1.0 * balanced).weigh(stiffness=1.0, damping=1.0)
    strain = Request(weight_factor=1.0 * balanced, strain_damping=1.0).weigh(damping=1.0)
    dampers: list[ForceModel] = []
    for batch in system.mesh.batches:
        own = [model for model in models if model.cells is batch]
        total: Array = np.sum([model.evaluate(u, whole).matrix for model in own], axis=0)
        geometric = total - np.sum([model.evaluate(u, strain).matrix for model in own], axis=0)
        if np.abs(geometric).max() > 1e-13 * np.abs(total).max():
            dampers.append(constant_damping(batch, factor * geometric))
    if balanced and (ties := base.stiffness_blocks[-1]) is not None:
        dampers.append(constant_damping(TieCells(system.dofs.tie_dofs), factor * ties))
    return dampers
