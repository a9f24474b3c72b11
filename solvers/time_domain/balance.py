"""The forces on a moving model at large displacements: stress, inertia, damping and loads."""

import numpy as np

from fem.assembly.action import Motion
from fem.assembly.basis import Configuration, Links, collect, spread
from fem.assembly.linearisation import Linearisation
from fem.assembly.system import Blocks
from fem.linalg.lanes import add_product, load_three, repeat, store_three
from fem.loading import Loading
from fem.numerics.arrays import Array, Indices, at, kernel
from fem.structure.damping import TotalDamping
from solvers.statics.configuration import with_followers
from solvers.time_domain.scheme import Columns, columns

_ABSENT = np.zeros((0, 0, 0))


# The rows of the work array over all DOFs. What drives the mass includes Rayleigh's mass term.
_VELOCITY, _ACCELERATION, _DRIVEN, _FORCE = range(4)


class Balance:
    """The equation of motion. This is the inner loop, so it works in place and in few kernels.

    Attributes
    ----------
    shape : as last given to `place`, which also sets `velocity` and `acceleration` (nodes, 6).
    net : (slots,) all forces, inertia included, less the loads, as `evaluate` last found them.
    reduced : (coordinates,) the same.
    """

    def __init__(
        self, loading: Loading, damping: TotalDamping, base: Linearisation, modal: Array | None
    ):
        self.system, self._forces = loading.system, loading.forces
        self._mesh, self._dofs = mesh, dofs = loading.system.mesh, loading.system.dofs
        self._damping, self._modal = damping, modal
        if modal is not None:  # it damps the motion relative to the supports
            self._moved = np.flatnonzero(loading.support_shapes.any(axis=1))
            unit = 1.0 * (np.arange(len(dofs.dofs))[:, None] == self._moved)
            self._following = with_followers(base, unit)[dofs.free]
        self._masses = [_plain(mass) for mass in base.mass_blocks]
        self._dampers = [*map(_plain, base.damping_blocks), _ABSENT]  # the last is the ties'
        self._pattern = columns(loading.forces.pattern)
        self._intact = [np.ones(len(batch), bool) for batch in mesh.batches]
        self._work = np.zeros((4, mesh.rest.size))
        self.shape = base.shape
        self.velocity, self.acceleration = self._work[:_DRIVEN].reshape(2, -1, 6)
        self.net, self.reduced = np.zeros(len(mesh.slot_dofs)), np.zeros(len(dofs.dofs))
        self._cells = [mesh.part(self.net, batch).reshape(-1) for batch in mesh.batches]
        self._on_nodes = self.net[: mesh.rest.size]

    def remove(self, batch: int, cell: int) -> None:
        """Leave a cell of the batch with this number out from now on, and the loads on it."""
        self._intact[batch][cell] = False
        _, slots, entries = self._pattern
        entries[np.isin(slots, self._mesh.slots(self._mesh.batches[batch], np.array([cell])))] = 0.0

    def update(self, shape: Configuration) -> None:
        """Take the cells' mass and damping in `shape`, Rayleigh's stiffness term included."""
        factor = self._damping.stiffness
        for number, batch in enumerate(self._mesh.batches):
            if not batch.constant_mass:
                self._masses[number] = _plain(batch.mass(shape.u))
            if factor or not batch.constant_mass:
                self._dampers[number] = _plain(batch.damping(shape.u))
        if factor:
            self._dampers[-1] = _ABSENT
            for number, tangent in enumerate(self.system.tangent(shape, self.net)):
                if tangent is not None:
                    own, added = self._dampers[number], _plain(factor * tangent)
                    self._dampers[number] = added if own is _ABSENT else own + added

    def place(self, shape: Configuration, moves: Array) -> None:
        """Set the motion. Rows 1 and 2 of `moves` are the coordinates' v and a."""
        self.shape, self._moves, dofs = shape, moves, self._dofs
        _spread_rates(dofs.links, shape.weights, moves, self._damping.mass, self._work)
        if self._mesh.ties:
            inwards = np.ravel(dofs.centripetal(shape, self.velocity))
            self._work[_ACCELERATION : _DRIVEN + 1] += inwards

    def evaluate(self, time: float, loads: Array) -> Array:
        """(size,) the force out of balance. `loads` are the channels that ignore the motion."""
        mesh, dofs, u, work = self._mesh, self._dofs, self.shape.u, self._work
        for number, batch in enumerate(mesh.batches):
            force = batch.force(u)
            if (spinning := batch.velocity_force(u, self.velocity)) is not None:
                force = force + spinning
                self._masses[number] = _plain(batch.mass(u))  # the two must match, or spin drifts
            _add_cells(
                np.ascontiguousarray(force, float),
                self._masses[number],
                self._dampers[number],
                batch.dofs,
                self._intact[number],
                work,
                self._cells[number],
            )
        self._on_nodes.fill(0.0)
        if (ties := self._dampers[-1]) is not _ABSENT:
            pulls = np.einsum("nij,nj->ni", ties, work[_VELOCITY][dofs.tie_dofs])
            self._on_nodes += np.bincount(dofs.tie_dofs.ravel(), pulls.ravel(), u.size)
            work[_FORCE] += self._on_nodes

        if self._forces.follows_motion:
            motion = Motion(u, self.velocity.copy(), self.acceleration.copy())
            loads = loads + self._forces.feedback(time, motion)
        links, weights, reduced = dofs.links, self.shape.weights, self.reduced
        _load(self._pattern, loads, mesh.slot_dofs, links, weights, work, self.net, reduced)
        if self._modal is not None:
            v = self._moves[1]
            reduced[dofs.free] += self._modal @ (v[dofs.free] - self._following @ v[self._moved])
        return -reduced[dofs.free]

    def inertia(self) -> Array:
        """(size,) the part of the forces that HHT takes at the end of the step."""
        work, reduced = np.zeros_like(self._work), np.empty_like(self.reduced)
        work[_DRIVEN] = self._work[_ACCELERATION]
        for batch, mass, intact in zip(self._mesh.batches, self._masses, self._intact, strict=True):
            cells = np.zeros(batch.dofs.shape)
            _add_cells(cells, mass, _ABSENT, batch.dofs, intact, work, cells.reshape(-1))
        collect(self._dofs.links, self.shape.weights, work[_FORCE], reduced)
        return reduced[self._dofs.free]

    def matrices(self, *weights: float) -> Array:
        """The sum of K, C and M with these three `weights`, as values on the system's pattern."""
        k, c, m = weights
        data = np.zeros(len(self.system.pattern.indices))
        if k:
            data += k * self._assemble(self.system.tangent(self.shape, self.net))
        if c and any(map(len, self._dampers)):
            data += c * self._assemble(self._dampers)
        if m := m + c * self._damping.mass:
            data += m * self._assemble(self._masses)
        return data

    def _assemble(self, blocks: Blocks) -> Array:
        kept = [None if cells is _ABSENT else cells for cells in blocks]
        for number, intact in enumerate(self._intact):
            if (cells := kept[number]) is not None and not intact.all():
                kept[number] = np.where(intact[:, None, None], cells, 0.0)
        return self.system.assemble(self.shape, kept)


def _plain(matrices: Array | None) -> Array:
    """Cell matrices in the one form that the kernels are compiled for."""
    return _ABSENT if matrices is None else np.ascontiguousarray(matrices, float)


@kernel
def _spread_rates(links: Links, weights: Array, moves: Array, rayleigh: float, work: Array) -> None:
    v, a, driven = work[_VELOCITY], work[_ACCELERATION], work[_DRIVEN]
    spread(links, weights, moves[1], v)
    spread(links, weights, moves[2], a)
    for i in range(len(v)):
        driven[i] = a[i] + rayleigh * v[i]
    for i in range(len(v)):
        work[_FORCE, i] = 0.0


@kernel
def _add_cells(
    forces: Array,
    masses: Array,
    dampers: Array,
    dofs: Indices,
    intact: Array,
    work: Array,
    net: Array,
) -> None:
    """Write each cell's total force into `net`, and add it to its nodes'."""
    size, f, m, c = dofs.shape[1], forces.ravel(), masses.ravel(), dampers.ravel()
    velocity, driven, nodal = work[_VELOCITY], work[_DRIVEN], work[_FORCE]
    for cell in range(len(dofs)):
        for i in range(size // 3):
            total, row = repeat(0.0), cell * size + 3 * i
            if intact[cell]:
                total = load_three(f, row)
                for j in range(size // 3 if len(m) else 0):  # the matrices are symmetric
                    dof, p = dofs[cell, at(3 * j)], (cell * size + 3 * j) * size + 3 * i
                    for k in range(3):
                        rate = repeat(driven[at(dof + k)])
                        total = add_product(total, load_three(m, p + k * size), rate)
                for j in range(size // 3 if len(c) else 0):
                    dof, p = dofs[cell, at(3 * j)], (cell * size + 3 * j) * size + 3 * i
                    for k in range(3):
                        rate = repeat(velocity[at(dof + k)])
                        total = add_product(total, load_three(c, p + k * size), rate)
            store_three(net, row, total)
            dof = dofs[cell, at(3 * i)]
            store_three(nodal, dof, add_product(load_three(nodal, dof), total, repeat(1.0)))


@kernel
def _load(
    pattern: Columns,
    loads: Array,
    slot_dofs: Indices,
    links: Links,
    weights: Array,
    work: Array,
    net: Array,
    reduced: Array,
) -> None:
    """Take the loads off `net`, and bring the nodes' forces onto the coordinates."""
    starts, slots, entries = pattern
    nodal = work[_FORCE]
    for channel in range(len(starts) - 1):
        for p in range(starts[channel], starts[channel + 1]):
            slot, load = slots[at(p)], entries[at(p)] * loads[channel]
            net[slot] -= load
            nodal[at(slot_dofs[slot])] -= load
    collect(links, weights, nodal, reduced)
