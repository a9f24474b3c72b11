"""Drives the compiled loop block by block, for a nonlinear run or a linear one with feedback."""

from collections.abc import Sequence

import numpy as np

from fem.assembly.force_model import ForceModel, Past, Request, carried, carry
from fem.errors import ConvergenceError, FemError
from fem.linalg.blas import one_thread
from fem.linalg.compiled import Refactoriser, Vectors, substitute
from fem.numerics.arrays import Array, Indices
from solvers.time_domain import iteration
from solvers.time_domain import loop as compiled
from solvers.time_domain.equations import COMMIT, EVALUATE, Assembler, LoadPattern, work_on
from solvers.time_domain.initial import InitialAcceleration
from solvers.time_domain.kinematics import Kinematics
from solvers.time_domain.scheme import Columns, Stepper, columns
from solvers.time_domain.snaps import Snaps

_TRACE = 1e-6  # of a parted cell's rotary inertia


class Integrator:
    """Integrates the `models` and the `loads` of a `stepper`.

    Parameters
    ----------
    loads : the pattern of the known forces on the slots; None if they come on the free coordinates.
    constants : K, C and M on the system's pattern beside the models', or None. The stepper's
        modal damping adds to C, and so does Rayleigh's of this K and M.
    symmetric : whether those are. If not, the iteration's matrix holds their symmetric parts.
    """

    def __init__(
        self,
        stepper: Stepper,
        motion: Kinematics,
        request: Request,
        models: Sequence[ForceModel],
        loads: Columns | None,
        constants: Sequence[Array] | None = None,
        symmetric: bool = True,
    ) -> None:
        self._stepper, self.motion = stepper, motion
        system, none = stepper.system, np.zeros(len(stepper.system.pattern.indices))
        whole = even = constants or [none] * 3
        if not symmetric:
            even = [(data + data[system.factoriser.transposed]) / 2 for data in whole]
        self._constants = None if constants is None else even
        self._added = np.zeros((3, len(none)))  # to K, C and M, by `remove`
        parts = [
            (stepper.values(part, weight), stepper.multiplier(data, weight))
            if constants is not None or (weight and stepper.modal is not None)
            else None
            for part, data, weight in zip(even, whole, (0.0, 1.0, 0.0), strict=True)
        ]
        self.assembler = Assembler(system, motion, request, models, loads, parts)
        self._equations = equations = self.assembler.equations
        if constants is not None:
            equations.strain_damping = stepper.damping.stiffness
            equations.mass_damping = stepper.damping.mass
        work, size = np.zeros((iteration.ROWS, system.size)), system.size
        slides = system.dofs.dofs[system.dofs.free] % 6 < 3
        dense = stepper.modal is not None
        self._newton = iteration.Iteration(
            tolerance=stepper.scheme.tolerance,
            work_on=work_on.address,
            substitute=substitute.address,
            factor=Refactoriser.of(stepper.factoriser),
            matrix=Vectors(x=equations.matrix, y=equations.matrix),
            solution=Vectors(x=equations.residual, y=work[iteration.CORRECTION]),
            work=work,
            diagonal=np.arange(size) * (size + 1) if dense else system.pattern.diagonal,
            masses=np.zeros(size),
            round_off=1e-15 * np.where(slides, system.mesh.extent, 1.0),
            rates=np.zeros(2),
        )
        starts, rows, entries = columns(stepper.loading.support_shapes[system.dofs.held])
        self._loop = compiled.Loop(  # type: ignore[call-arg]
            dt=stepper.scheme.dt,
            last_step=stepper.scheme.dt,
            alpha_f=-stepper.scheme.alpha,
            newton=self._newton,
            imposed=stepper.imposed,
            on_held=LoadPattern(starts=starts, rows=rows, entries=entries),
            snaps=Snaps.of(system),
            past=np.zeros((compiled.ROWS, size)),
            most_halvings=compiled.MOST_HALVINGS if motion.finite else 0,
        )

    def begin(self, amplitudes: Array, velocity: Array) -> None:
        """Find the acceleration at t = 0 under these loads."""
        assembler, equations, size = self.assembler, self._equations, self.motion.size
        shift, v, a = self.motion.moves[:, :size]
        equations.amplitudes[:], v[:] = amplitudes, velocity
        self.motion.targets[:] = self._stepper.held_motion(0)
        matrices = np.array([assembler.matrix(*weights) for weights in np.eye(3)]) + self._added
        if self._constants is not None:
            k, c, m = self._constants
            matrices += k, c + equations.strain_damping * k + equations.mass_damping * m, m
        start = InitialAcceleration(self._stepper, *matrices)
        v[:] = start.follow(v)
        assembler.run(EVALUATE)
        shift[:], a[:] = start.accelerate(equations.residual)
        assembler.run(EVALUATE)
        assembler.run(COMMIT)
        self._newton.masses[:] = np.abs(matrices[2, self._stepper.system.pattern.diagonal])
        self._loop.past[compiled.VELOCITIES], self._loop.past[compiled.ACCELERATIONS] = v, a
        self._last = amplitudes

    def run(
        self, steps: Indices, amplitudes: Array, first_slot: int = 0
    ) -> tuple[Array, Array, Array]:
        """The motions (3, steps, …), and the net forces on slots and coordinates, of these `steps`.

        `amplitudes` is (steps, channels). The slots before `first_slot` are left out, and so are
        the coordinates of a linear run.
        """
        loop, motion, count = self._loop, self.motion, len(steps)
        loop.first_step, loop.first_row, loop.first_slot = steps[0], steps[0] == 0, first_slot
        loop.amplitudes, self._last = np.concatenate([self._last[None], amplitudes]), amplitudes[-1]
        since = np.append(max(steps[0] - 1, 0), steps)
        loop.supports = self._stepper.support_moves(since).swapaxes(0, 1)
        moving = 3 * (motion.start.size if motion.finite else len(motion.total))
        slots = len(self._stepper.system.mesh.slot_dofs) - first_slot
        widths = moving, slots, len(self._equations.reduced) * motion.finite
        # The allocator keeps one large piece for the next block, but returns three to the system.
        ends = count * np.cumsum(widths)
        motions, nets, reduced = np.split(np.empty(ends[-1]), ends[:-1])
        loop.motions = motions.reshape(3, count, moving // 3)
        loop.nets, loop.reduced = nets.reshape(count, widths[1]), reduced.reshape(count, widths[2])
        with one_thread(self._stepper.factoriser.operations > 1e7), np.errstate(all="ignore"):
            compiled.run_block(loop, self._equations)
        if loop.status != iteration.CONVERGED:
            raise self._failure()
        if steps[-1] == self._stepper.scheme.steps:
            loop.snaps.warn_if_hidden(self._stepper.system, loop.dt)
        block = loop.motions, loop.nets, loop.reduced
        loop.motions, loop.nets, loop.reduced = np.empty((3, 0, 0)), *np.empty((2, 0, 0))
        return block

    def past(self) -> Past:
        """The motion, the loop's state and the tangent that it keeps, after the last step."""
        own = {"motion": carried(self.motion), "loop": carried(self._loop)}
        dense = self._stepper.modal is not None  # that tangent would outweigh the history
        return own | {"tangent": np.zeros(0) if dense else self._equations.matrix.copy()}

    def resume(self, past: Past, step: int, amplitudes: Array) -> None:
        """In place of `begin`: take over a `past` that ends at this `step`, as do the loads."""
        equations, newton = self._equations, self._newton
        carry(past["motion"], self.motion)
        carry(past["loop"], self._loop)
        if newton.outdated or past["tangent"].shape != equations.matrix.shape:
            newton.outdated = True
        else:  # with the same tangent, the iterations are those of one whole run
            equations.matrix[:] = past["tangent"]
            newton.factor.refactorise(newton.matrix)
        equations.request.time, self._last = step * self._loop.dt, amplitudes

    def probe(self, amplitudes: Array) -> tuple[Array, float]:
        """The residual of the last step's motion under these loads, and the largest force in it."""
        equations = self._equations
        equations.amplitudes[:], self.motion.moves[0] = amplitudes, 0.0
        equations.request.resample = True
        with np.errstate(all="ignore"):
            self.assembler.run(EVALUATE)
        forces = np.concatenate([equations.net, equations.residual])
        return equations.residual.copy(), float(np.abs(forces).max(initial=0.0))

    def remove(self, group: int, cell: int) -> None:
        """Let a cell of the batch with this number part before the next step."""
        self.leave_out(group, cell)
        self._newton.outdated = True

    def leave_out(self, group: int, cell: int) -> None:
        """Leave out a cell that has parted, and bring to rest the rotations that only it resisted.

        The hinge or pin at its end would have neither stiffness nor inertia. The cell's rotations
        therefore keep a trace of its inertia, and a dashpot that stops so little in a few steps.
        """
        self.assembler.remove(group, cell)
        system, base, dt = self._stepper.system, self._stepper.base, self._stepper.scheme.dt
        dofs = system.groups[group][cell]
        turns = dofs % 6 > 2
        loose = np.isin(system.dofs.dofs[system.dofs.free], dofs[turns])
        if not loose.any():
            return
        mass, stiffness = (
            0.0 if blocks is None else np.abs(blocks[cell].diagonal()[turns]).max()
            for blocks in (base.mass_blocks[group], base.stiffness_blocks[group])
        )
        inertia = np.zeros(self._added.shape[1])
        inertia[system.pattern.diagonal[loose]] = _TRACE * (mass or dt**2 * stiffness)
        for order, values in ((1, inertia / (2 * dt)), (2, inertia)):
            self.assembler.add_constant(order, values)
            self._added[order] += values

    def _failure(self) -> FemError:
        loop, equations, stepper = self._loop, self._equations, self._stepper
        mesh, dofs, residual = stepper.system.mesh, stepper.system.dofs, equations.residual
        step = f"the step to t = {equations.request.time:g} s"
        if loop.halvings:
            step += f", though cut to {loop.dt / 2**loop.halvings:.2g} s,"
        if loop.status == iteration.SINGULAR and np.isfinite(equations.matrix).all():
            return stepper.unresisted(self._newton.factor.failed)
        if loop.status == iteration.LOCKED:
            return ConvergenceError(
                f"in {step} the links and joints at {mesh.describe(self.motion.stuck)} cannot "
                "follow the motion; check that the linkage does not lock"
            )
        if loop.status == iteration.SPINNING:
            turns = np.abs(self.motion.nodal[0]) * (np.arange(6) > 2)
            return ConvergenceError(
                f"{mesh.describe(int(turns.argmax()))} turns by {turns.max():.2g} rad in {step} "
                "so next to nothing resists it; give it inertia, or fix it"
            )
        if not np.isfinite(equations.net).all():
            dof = equations.slot_dofs[np.argmin(np.isfinite(equations.net))]
            return ConvergenceError(
                f"in {step} the force on {mesh.describe(dof)} is not finite; check the loads and "
                "the elements there"
            )
        worst = int(np.argmax(np.abs(self._newton.work[iteration.CORRECTION] * residual)))
        return ConvergenceError(
            f"{step} did not converge: {residual[worst]:.3g} is left on {dofs.describe(worst)}; "
            "look for a force there that jumps with the motion, or for a part without mass"
        )
