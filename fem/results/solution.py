"""The motions and forces behind a result, at k instants, frequencies or modes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from fem.assembly.aeroelastic import unsteady_forces
from fem.assembly.batch import Batch
from fem.assembly.linearisation import Linearisation, turn
from fem.assembly.mesh import Mesh
from fem.assembly.relaxation import Relaxation
from fem.assembly.span_loads import SpanLoads
from fem.assembly.system import Blocks, System
from fem.linalg.blas import dgemm_address
from fem.loading import nodal_pattern
from fem.numerics.arrays import Array, Indices
from fem.results import seabed
from fem.results.cell_forces import add_products, by_parts, unload_and_turn
from fem.results.joints import Joints
from fem.structure.damping import TotalDamping


class Solution(ABC):
    """Gives any part of the k frames on demand, so that nothing is computed unasked.

    Attributes
    ----------
    about : what the motions are small about; None if they are large. For that and the attributes
        that follow it, see `LinearSolution`.
    span_loads : the loads on part of a cell, in its own axes.
    turned : whether `forces` already hold what `p_delta.turning_gains` adds.
    """

    system: System
    about: Linearisation | None
    total: bool
    damping: TotalDamping
    omega: Array | None
    span_loads: SpanLoads | None = None
    turned = False

    @property
    def second_order(self) -> bool:
        """Whether axial forces bend the members that they act in."""
        return self.about is None or self.about.prestress is not None

    def cell_motion(self, nodes: Indices, order: int) -> Array:
        """(k, m, 2, 6) `motion` of the `nodes` (m, 2) of cells whose `forces` are known."""
        motion = self.motion(nodes.ravel(), order)
        return motion.reshape(len(motion), *nodes.shape, 6)

    @abstractmethod
    def motion(self, nodes: Indices, order: int) -> Array:
        """(k, m, 6) displacement, velocity or acceleration (`order` 0, 1, 2) of `nodes` (m,)."""

    @abstractmethod
    def forces(self, batch: Batch, cells: Indices) -> Array:
        """(k, m, d) the forces of the nodes on `cells` (m,), in the cells' own axes."""

    @abstractmethod
    def reactions(self, coordinates: Indices) -> Array:
        """(k, m) the forces of the supports on the held `coordinates` (m,)."""

    @abstractmethod
    def global_forces(self, group: int, cells: Indices) -> Array:
        """(k, m, d) as `forces`, in global axes, for one of `System.groups`. For the ties it is
        only what their geometric stiffness adds to a small motion."""

    @abstractmethod
    def net_forces(self, dofs: Indices) -> Array:
        """(k, m) `global_forces` less the loads, on `dofs` (m,): what ties and supports carry."""

    @property
    @abstractmethod
    def geometry(self) -> Array:
        """(1 or k, nodes, 6) the displacement of the shape on which the forces balance."""

    @property
    def prestressed(self) -> "Solution | None":
        """The one frame of steady forces whose lever arms change with `small_motion`, if any."""
        return None

    @property
    def redrawn(self) -> "tuple[Solution, Solution] | None":
        """If the frames include steady forces that balance on another shape: those forces on that
        shape, and on this `geometry`."""
        return None

    def small_motion(self, nodes: Indices) -> Array:
        """(k, m, 6) the displacement of `nodes` (m,) from the `prestressed` frame, as the geometric
        stiffness feels it: with the damping that is proportional to stiffness."""
        assert self.about is not None
        u = self.motion(nodes, 0)
        if self.total:
            u = u - self.about.displacement[nodes]
        if self.omega is not None and self.damping.loss:
            u = u * (1 + 1j * self.damping.loss * np.sign(self.omega)[:, None, None])
        return u + self.damping.stiffness * self.motion(nodes, 1)

    def turning(self, steady: Array, nodes: Indices) -> Array:
        """(k, m, 6) ½ δθ × M of the `steady` forces (1, m, 6) that elements apply to `nodes` (m,):
        the part of a moment's turning that a symmetric tangent leaves out."""
        moments = np.cross(self.small_motion(nodes)[..., 3:], steady[..., 3:]) / 2
        return np.concatenate([0 * moments, moments], axis=-1)

    def transferred(
        self, forces: Array, steady: Array | None, nodes: Indices, to: Indices | None = None
    ) -> Array:
        """`forces` (k, m, 6) on `nodes` (m,), with moments about the nodes `to`, or the origin.

        `steady` (1, m, 6) are the same forces of the `prestressed` frame.
        """
        moments = forces[..., 3:].copy()
        for sign, ends in [(1, nodes)] if to is None else [(1, nodes), (-1, to)]:
            places = self.system.mesh.positions[ends] + self.geometry[:, ends, :3]
            moments += sign * np.cross(places, forces[..., :3])
            if steady is not None:
                moments += sign * np.cross(self.small_motion(ends)[..., :3], steady[..., :3])
        return np.concatenate([forces[..., :3], moments], axis=-1)

    def ground_forces(self, nodes: Indices) -> Array:
        """(k, m, 6) of supports and springs to the ground on distinct, ascending `nodes` (m,)."""
        dofs = self.system.dofs
        coordinates = dofs.coordinate[6 * nodes[:, None] + np.arange(6)]
        held = (coordinates >= dofs.held.start) & (coordinates < dofs.held.stop)
        values = self.reactions(coordinates[held])
        forces = np.zeros((len(values), *held.shape), values.dtype)
        forces[:, held] = values
        for group, batch in enumerate(self.system.mesh.batches):
            if batch.grounded and len(cells := np.flatnonzero(np.isin(batch.nodes, nodes))):
                places = nodes.searchsorted(batch.nodes[cells, 0])
                pulls = self.global_forces(group, cells).swapaxes(0, 1)
                np.subtract.at(forces.swapaxes(0, 1)[..., : pulls.shape[2]], places, pulls)
        if (steady := self.prestressed) is not None:
            forces += (held | (forces != 0)) * self.turning(steady.ground_forces(nodes), nodes)
        return forces

    def total_reaction(self) -> Array:
        """(k, 6) all `ground_forces` and the seabed's, with the moment about the origin."""
        nodes = grounded_nodes(self.system.mesh)
        steady = None if self.prestressed is None else self.prestressed.ground_forces(nodes)
        total = self.transferred(self.ground_forces(nodes), steady, nodes).sum(axis=1)
        return total + self.seabed_reaction()

    def seabed_reaction(self) -> Array | float:
        """(k, 6) the seabed's share of `total_reaction`."""
        return 0.0

    def joint_forces(self, pair: Indices) -> tuple[Array, float]:
        """`Joints.forces` of one `pair` (2,) of ascending nodes: (k, 2, 6), and a number."""
        forces, shared = Joints(self.system, pair).forces(self)
        return forces[:, 0], shared[0]


def grounded_nodes(mesh: Mesh) -> Indices:
    """The nodes, ascending, that have a support or a spring to the ground."""
    grounded = np.zeros(len(mesh.nodes), dtype=bool)
    grounded[np.fromiter(mesh.supports, int) // 6] = True
    for batch in mesh.batches:
        if batch.grounded:
            grounded[batch.nodes[:, 0]] = True
    return grounded.nonzero()[0]


def held_at(system: System, nodes: Indices) -> Indices:
    """The coordinates, ascending, that supports hold at these `nodes`."""
    dofs = system.dofs
    return dofs.held.start + np.flatnonzero(np.isin(dofs.dofs[dofs.held] // 6, nodes))


@dataclass(eq=False)
class LinearSolution(Solution):
    """Small motions about a linearisation.

    Attributes
    ----------
    motions : displacement, then optionally velocity and acceleration, each (k, coordinates);
        trailing coordinates that do not move may be left off.
    pattern, loads : the loads, as (slots, channels) and (k, channels).
    total : whether to add what acted already, or to give the oscillating part alone.
    omega : (k,) rad/s of harmonic frames, for radiation and hysteretic damping.
    on_seabed : (k, 6) the `seabed_reaction`, where it does not follow from the motions.
    """

    about: Linearisation
    motions: Sequence[Array]
    pattern: sparse.csc_array | None = None
    loads: Array | None = None
    total: bool = False
    damping: TotalDamping = field(default_factory=TotalDamping)
    omega: Array | None = None
    on_seabed: Array | None = None

    def __post_init__(self) -> None:
        self.system = self.about.system

    def motion(self, nodes: Indices, order: int) -> Array:
        values = self._expand(6 * nodes[:, None] + np.arange(6), order)
        return values + self.about.displacement[nodes] if self.total and order == 0 else values

    def forces(self, batch: Batch, cells: Indices) -> Array:
        mesh = self.system.mesh
        group = mesh.batches.index(batch)
        forces = self._resistance(group, cells)
        loads = np.zeros((forces.shape[2], 0)) if self.loads is None else self.loads
        slots = mesh.slots(batch, cells).ravel() if loads.size else np.zeros(0, int)
        axes = np.ascontiguousarray(self.about.axes[batch][cells], float)

        starts, channels, shares = self._pattern_rows

        def finish(forces: Array, channels: Indices, loads: Array) -> None:
            unload_and_turn(starts, channels, shares, slots.astype(int), loads, axes, forces)

        forces = forces.astype(np.result_type(forces, loads), copy=False)
        by_parts(finish, forces, channels, loads)
        if self.total:
            forces += self.about.forces[group][cells][..., None]
        return forces.transpose(2, 0, 1)

    def reactions(self, coordinates: Indices) -> Array:
        weights = self.about.shape.basis[:, coordinates]
        change = self._net_change(weights)
        return change + self.about.net[coordinates] if self.total else change

    def global_forces(self, group: int, cells: Indices) -> Array:
        if group == len(self.system.mesh.batches):
            return self._resistance(group, cells).transpose(2, 0, 1)
        batch = self.system.mesh.batches[group]
        return turn(self.about.axes[batch][cells].swapaxes(1, 2), self.forces(batch, cells))

    def net_forces(self, dofs: Indices) -> Array:
        mesh, about = self.system.mesh, self.about
        net = self._net_change(sparse.eye_array(mesh.rest.size, format="csc")[:, dofs].tocsr())
        if not self.total:
            return net
        return net + mesh.nodal(about.slot_forces)[dofs]

    @property
    def geometry(self) -> Array:
        return self.about.shape.u[None]

    @property
    def prestressed(self) -> Solution | None:
        if self.about.prestress is None or not self.motions[0].any():
            return None
        return self._steady()

    @property
    def redrawn(self) -> tuple[Solution, Solution] | None:
        source = self.about.source
        return (source, self._steady()) if self.total and source is not None else None

    def _steady(self) -> Solution:
        return LinearSolution(self.about, [np.zeros((1, len(self.system.dofs.dofs)))], total=True)

    def seabed_reaction(self) -> Array | float:
        return seabed.of_linear(self) if self.on_seabed is None else self.on_seabed

    def _net_change(self, weights: sparse.csr_array) -> Array:
        """(k, m) what the motion and the loads add to the net forces, times `weights` (DOFs, m)."""
        weighted = np.diff(weights.indptr) > 0
        count = len(self.motions[0])
        net = np.zeros((count, weights.shape[1]))
        for group, dofs in enumerate(self.system.groups):
            cells = np.flatnonzero(weighted[dofs].any(axis=1))
            forces = self._resistance(group, cells).reshape(-1, count).T
            net = net + forces @ weights[dofs[cells].ravel()]
        if self.pattern is not None and self.loads is not None:
            net = net - self.loads @ (nodal_pattern(self.system, self.pattern).T @ weights)
        return net

    @cached_property
    def _rows(self) -> list[Array]:
        return [np.ascontiguousarray(motion) for motion in self.motions]

    @cached_property
    def _load_blocks(self) -> Blocks:
        """Those of `about`, transposed as `add_products` reads them. In statics they are loads."""
        return [None if b is None else b.mT.copy() for b in self.about.load_blocks or ()]

    @cached_property
    def _pattern_rows(self) -> tuple[Indices, Indices, Array]:
        if self.pattern is None or not self.pattern.nnz:
            return np.zeros(len(self.system.mesh.slot_dofs) + 1, int), np.zeros(0, int), np.zeros(0)
        rows = self.pattern.tocsr()
        return rows.indptr.astype(int), rows.indices.astype(int), rows.data.astype(float)

    def _expand(self, dofs: Indices, order: int) -> Array:
        """(k, *dofs.shape) the motion of these DOFs."""
        values = self.motions[min(order, len(self.motions) - 1)]
        if order >= len(self.motions):
            return np.zeros((len(values), *dofs.shape))
        coordinates = self.system.dofs.coordinate[dofs]
        if coordinates.min(initial=0) >= 0 and values.shape[1]:  # no ties among them
            motion = np.take(values, coordinates, axis=1, mode="clip")
            motion[:, coordinates >= values.shape[1]] = 0.0
            return motion
        rows = self.about.shape.basis[dofs.ravel()][:, : values.shape[1]]
        used = np.unique(rows.indices)
        return (rows[:, used] @ values[:, used].T).T.reshape(len(values), *dofs.shape)

    def _relaxing(self, arms: Relaxation, cells: Indices, dofs: Indices) -> Array:
        """(m, d, k) the forces of the `arms` of `cells`, in frames that each go as exp(st)."""
        arms = Relaxation(*(values[cells] for values in arms))
        u, v = self.motions[:2]
        s = np.vecdot(u, v) / np.maximum(np.vecdot(u, u).real, 1e-300)
        extensions = np.einsum("kmd,md->km", self._expand(dofs, 0), arms.vectors)
        return np.einsum("km,md->mdk", arms.shares(s) * extensions, arms.vectors)

    def _resistance(self, group: int, cells: Indices) -> Array:
        """(m, d, k) stiffness, damping and inertia forces of `cells`, in global axes."""
        forces, mesh = self._block_forces(group, cells), self.system.mesh
        for number, coupling in enumerate(mesh.couplings, len(self.system.groups)):
            if group == mesh.batches.index(coupling.batch) and len(cells):
                mutual = self._block_forces(number, np.arange(len(coupling.pairs)))
                forces += coupling.on_cells(mutual)[cells]
        return forces

    def _block_forces(self, group: int, cells: Indices) -> Array:
        """`_resistance` by the matrices of one entry of `Blocks` alone."""
        dofs, about, damping = self.system.block_dofs[group][cells], self.about, self.damping
        place = cells.astype(int), dofs.astype(int)
        _, _, starts, columns = self.system.dofs.links
        forces = np.zeros((*dofs.shape, len(self.motions[0])), np.result_type(*self.motions, float))

        def add(target: Array, blocks: Blocks, motion: Array, factor: float, rate: Array) -> None:
            """Add to `target` the transposed matrices times `motion` + `factor` `rate`."""
            if group >= len(blocks) or (matrices := blocks[group]) is None or not len(cells):
                return
            matrices = np.require(matrices, float, ["C", "W"])

            def real(target: Array, columns: Indices, motion: Array, rate: Array) -> None:
                basis = starts, columns, about.shape.weights
                add_products(dgemm_address(), matrices, *place, basis, motion, factor, rate, target)

            by_parts(real, target, columns, motion, rate)

        u = self._rows[0]
        if len(self.motions) == 1:
            add(forces, about.stiffness_blocks, u, 0.0, u)
            return forces
        _, v, a = self._rows
        if self.omega is not None and damping.loss:
            add(forces, about.stiffness_blocks, u, 0.0, u)
            forces = forces * (1j * damping.loss * np.sign(self.omega))
        add(forces, about.stiffness_blocks, u, damping.stiffness, v)
        add(forces, self._load_blocks, u, 0.0, u)
        add(forces, about.mass_blocks, a, damping.mass, v)
        add(forces, about.damping_rows, v, 0.0, v)
        if self.omega is not None and about.unsteady:
            motions = self._expand(dofs, 0), self._expand(dofs, 1)
            forces = forces + unsteady_forces(about.aeroelastic, group, cells, self.omega, motions)
        if self.omega is not None and group in about.relaxations:  # in time they are loads
            forces = forces + self._relaxing(about.relaxations[group], cells, dofs)
        source = [*self.system.mesh.batches, None, *self.system.mesh.couplings][group]
        if self.omega is None or source is None or not (about.radiates and len(cells)):
            return forces
        starts_at = np.flatnonzero(np.diff(self.omega, prepend=-1.0)).tolist()
        for first, last in pairwise([*starts_at, len(self.omega)]):  # frames of one frequency
            if self.omega[first] > 0:
                if (pair := source.radiation(about.shape.u, self.omega[first])) is None:
                    break
                for matrices, rate in zip(pair, (a[first:last], v[first:last]), strict=True):
                    transposed = [matrices.swapaxes(1, 2)] * (group + 1)
                    add(forces[..., first:last], transposed, rate, 0.0, rate)
        return forces
