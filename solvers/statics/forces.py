"""The static forces of a loaded mesh and their derivative, in arrays that are laid out once."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fem.assembly.batch import Batch
from fem.assembly.dofs import Configuration
from fem.assembly.force_model import Request, Trial, move
from fem.assembly.system import Blocks
from fem.loading import Loading
from fem.numerics.arrays import Array
from fem.numerics.rotations import skew

_NONE = np.zeros((0, 0))
_DIFFERENCE_STEP = 1e-7  # m and rad
_MOST_DIFFERENCES = 3000  # each is one call of a load in Python


class Forces:
    """Evaluates the elements and the loads of one `loading`.

    Attributes
    ----------
    following : the force models of the loads that follow the structure.
    """

    def __init__(self, loading: Loading):
        self.system, self.mesh, self._action = loading.system, loading.system.mesh, loading.forces
        mesh = self.mesh
        self.following = loading.force_models(self.system.dofs.drawn.u)
        self._request = Request(weight_factor=loading.weight_factor, stiffness=1.0)
        self._u, self._slots = mesh.rest.copy(), np.zeros(len(mesh.slot_dofs))
        self._trials = {
            batch: Trial(
                request=self._request,
                nodes=batch.nodes,
                u=self._u,
                v=self._u,
                a=self._u,
                force=mesh.part(self._slots, batch),
            )  # type: ignore[call-arg]
            for batch in mesh.batches
        }
        self._dead: Array | None = None
        self.use(mesh.batches)

    def use(self, batches: Sequence[Batch]) -> None:
        """Take the elements' forces from these `batches`: those of the mesh, or eased ones."""
        self._models = [batch.force_models() for batch in batches]

    def elements(self, u: Array) -> Array:
        """(slots,) what the nodes must apply to hold the elements at `u`."""
        self._u[:], self._slots[:] = u, 0.0
        for models, trial in zip(self._models, self._trials.values(), strict=True):
            for model in models:
                model.add(trial)
        return self._slots.copy()

    def loads(self, u: Array) -> Array:
        """(slots,) all loads at `u`."""
        if not self.following:
            return self.patterned(u)
        self._u[:], self._slots[:] = u, 0.0
        for model in self.following:
            model.add(self._trials[model.cells])  # type: ignore[index]
        return self.patterned(u) - self._slots

    def patterned(self, u: Array) -> Array:
        """(slots,) the loads that have no force models, and so no cheap derivative."""
        if self._dead is None or self._action.follows_motion:
            self._dead = self._action.on_slots(u)
        return self._dead

    def stiffness(self, u: Array, prestress: Blocks | None = None) -> list[Array]:
        """The elements' tangent by batch, with `prestress` as in `Batch.tangent`."""
        blocks, self._u[:], self._request.matrices = [], u, True
        for number, (batch, trial) in enumerate(self._trials.items()):
            stress = None if prestress is None else prestress[number]
            trial.matrix = np.zeros((*batch.dofs.shape, batch.dofs.shape[1]))
            trial.prestress = _NONE if stress is None else stress
            for model in self._models[number]:
                if model.exact:
                    model.add(trial)
                else:
                    trial.matrix[:] += model.tangent(u, self._request.replace(matrices=False))
            blocks.append(trial.matrix)
            trial.prestress = _NONE
        self._request.matrices = False
        return blocks

    def load_stiffness(
        self, shape: Configuration, loads: Array, *, whole: bool = False
    ) -> Blocks | None:
        """What the `loads` (slots,) add to the tangent of cells and ties; None if nothing.

        That is minus the derivative of those that follow the structure, and −M×/2 for each moment
        M: spins do not commute, so elements that balance a moment have a skew part which their
        symmetric tangent leaves out. The `whole` of it includes that of `patterned` loads, which is
        costly.
        """
        if not (self.following or self._action.channels):
            return None
        blocks: list[Array | None] = [None] * len(self.system.groups)
        if whole and self._action.follows_motion:
            blocks = list(self._differenced(shape.u))
        for model in self.following:
            number = self.mesh.batches.index(model.cells)  # type: ignore[arg-type]
            matrices, known = model.tangent(shape.u, self._request), blocks[number]
            blocks[number] = matrices if known is None else known + matrices
        moments = self.mesh.nodal(loads).reshape(-1, 6)[:, 3:]
        for number, (nodes, cells, spins) in enumerate(self._moment_cells if moments.any() else ()):
            if moments[nodes].any():
                dofs, known = self.system.groups[number], blocks[number]
                blocks[number] = own = (
                    np.zeros((*dofs.shape, dofs.shape[1])) if known is None else known
                )
                own[cells, spins[:, :, None], spins[:, None]] -= skew(moments[nodes]) / 2
        return blocks if any(block is not None and block.any() for block in blocks) else None

    def _differenced(self, u: Array) -> Blocks:
        """Minus the derivative of the `patterned` loads, between nodes that share a cell."""
        mesh, groups = self.mesh, self.system.groups
        acting = [action for action in self._action.actions if action.follows_motion]
        slots = np.concatenate([action.pattern.nonzero()[0] for action in acting])
        loaded = mesh.slot_dofs[slots] // 6
        near = np.unique(
            np.concatenate([g[np.isin(g // 6, loaded).any(1)].ravel() for g in groups])
        )
        if len(near) > _MOST_DIFFERENCES:
            return [None] * len(groups)
        blocks, before = [np.zeros((*g.shape, g.shape[1])) for g in groups], self.patterned(u)
        for dof in near.tolist():
            step, moved = np.zeros(u.shape), u.copy()
            step.flat[dof] = _DIFFERENCE_STEP
            move(moved, step)
            change = (before - self.patterned(moved)) / _DIFFERENCE_STEP
            for number, (dofs, block) in enumerate(zip(groups, blocks, strict=True)):
                for cell, column in np.argwhere(dofs == dof):
                    if number < len(mesh.batches):
                        block[cell, :, column] = mesh.part(change, mesh.batches[number])[cell]
                    block[cell, :, column] += change[dofs[cell]]
                    change[dofs[cell]] = 0.0  # a load on a node counts in one cell only
        return blocks

    @cached_property
    def _moment_cells(self) -> list[tuple[Array, Array, Array]]:
        """By group, the nodes whose spins it is the first to have, with a cell and its columns."""
        homes, taken = [], np.zeros(len(self.mesh.rest), dtype=bool)
        for dofs in self.system.groups:
            cells, columns = np.nonzero((dofs % 6 == 3) & ~taken[dofs // 6])
            nodes, first = np.unique(dofs[cells, columns] // 6, return_index=True)
            homes.append((nodes, cells[first, None, None], columns[first, None] + np.arange(3)))
            taken[nodes] = True
        return homes
