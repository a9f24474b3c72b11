"""The constant matrices of small motions about one configuration."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from fem.assembly.aeroelastic import Aeroelastic, plus
from fem.assembly.batch import Batch
from fem.assembly.dofs import Configuration
from fem.assembly.friction import FrictionPoints
from fem.assembly.relaxation import Relaxation
from fem.assembly.stability import Stability, examine, load_scale
from fem.assembly.system import Blocks, System
from fem.errors import InstabilityError, ModelError
from fem.numerics.arrays import Array, Indices, at, kernel
from fem.numerics.rotations import dot, vector


@dataclass(eq=False)
class Linearisation:
    """Mass, damping and stiffness on the geometry `shape`, and what already acts there.

    Attributes
    ----------
    stiffness_blocks : the cells' stiffness, followed by the ties' if they are under load.
    displacement : (nodes, 6) that results add their own to.
    forces : for each batch (n, d), the cells' forces in their own axes.
    nodal_loads : (6 * nodes,) loads that act on the nodes directly.
    net : (coordinates,) reactions at supports; elsewhere minus the load not yet in balance.
    balanced : whether this is an equilibrium, in which supports have their imposed displacement.
    prestress : as `forces`, those that the geometric stiffness stems from; None if it has none.
    p_delta : for each batch, those of `fem.results.p_delta` that go with `forces`.
    load_blocks : as `stiffness_blocks`, the unsymmetric stiffness of loads that follow the
        structure. Only real modes, buckling and condensation ask for `symmetrised`.
    least_scale : the `load_scale` of those loads.
    aeroelastic : the wind's share of `load_blocks`, and its damping, which is unsymmetric too.
    gyroscopic : by batch, the skew damping that goes with the Munk moment in `load_blocks`.
    sections_turn : whether moments act on sections that turn with the motion. They do not in work
        that the first release stored, which keeps its answers.
    source : the `Solution` that the `forces` come from, if they balance on another shape than this.
    """

    system: System
    shape: Configuration
    stiffness_blocks: Blocks
    displacement: Array
    forces: list[Array]
    nodal_loads: Array
    net: Array
    balanced: bool
    prestress: list[Array] | None = None
    p_delta: Blocks | None = None
    load_blocks: Blocks | None = None
    least_scale: Array | float = 0.0
    aeroelastic: Sequence[Aeroelastic] = ()
    gyroscopic: Blocks | None = None
    sections_turn: bool = True
    source: Any = None
    _stability: Stability | None = field(default=None, init=False)
    _symmetric: "Linearisation | None" = field(default=None, init=False)

    @classmethod
    def drawn(cls, system: System) -> "Linearisation":
        """First-order theory on the drawn shape, whose weight is still to be carried."""
        mesh, shape = system.mesh, system.dofs.drawn
        forces = [batch.drawn_force() for batch in mesh.batches]
        return cls(
            system,
            shape,
            [batch.stiffness() for batch in mesh.batches],
            mesh.rest,
            [turn(batch.drawn_axes, f) for batch, f in zip(mesh.batches, forces, strict=True)],
            np.zeros(mesh.rest.size),
            system.dofs.reduce(shape, mesh.join(forces)),
            balanced=False,
        )

    @property
    def imposed(self) -> Array:
        """(coordinates,) the displacement that the supports have yet to make."""
        return self.system.dofs.imposed * (not self.balanced)

    @cached_property
    def mass_blocks(self) -> Blocks:
        mesh, u = self.system.mesh, self.shape.u
        return _joined([b.mass(u) for b in mesh.batches], [c.mass(u) for c in mesh.couplings])

    @cached_property
    def damping_blocks(self) -> Blocks:
        mesh, u = self.system.mesh, self.shape.u
        blocks = _joined([b.damping(u) for b in mesh.batches], [None] * len(mesh.couplings))
        return plus(blocks, self._unsymmetric_damping)

    @property
    def damping_rows(self) -> Blocks:
        """The transposes of the `damping_blocks`."""
        turned = {group for group, term in self._unsymmetric_damping if term is not None}
        pairs = enumerate(self.damping_blocks)
        return [b.mT if k in turned and b is not None else b for k, b in pairs]

    @property
    def _unsymmetric_damping(self) -> list[tuple[int, Array | None]]:
        winds = [(own.group, own.damping) for own in self.aeroelastic]
        return [*winds, *enumerate(self.gyroscopic or ())]

    @cached_property
    def stiffness(self) -> Array:
        """K as values on the system's pattern; `mass` and `damping` (of elements) likewise."""
        return self.system.assemble(self.shape, self.stiffness_blocks)

    @cached_property
    def mass(self) -> Array:
        return self.system.assemble(self.shape, self.mass_blocks)

    @cached_property
    def damping(self) -> Array:
        return self.system.assemble(self.shape, self.damping_blocks)

    @cached_property
    def axes(self) -> dict[Batch, Array]:
        """The cells' own axes (n, 3, 3), by batch."""
        u = self.shape.u
        return {b: b.axes(u) if u.any() else b.drawn_axes for b in self.system.mesh.batches}

    @cached_property
    def slot_forces(self) -> Array:
        """(slots,) the `forces` in global axes, and minus the `nodal_loads`."""
        mesh = self.system.mesh
        pairs = zip(mesh.batches, self.forces, strict=True)
        slots = mesh.join([turn(self.axes[batch].swapaxes(1, 2), force) for batch, force in pairs])
        slots[: mesh.rest.size] = -self.nodal_loads
        return slots

    @cached_property
    def radiates(self) -> bool:
        """Whether any mass or damping depends on the frequency."""
        return any(b.radiation(self.shape.u, 0.0) is not None for b in self.system.mesh.batches)

    @property
    def unsteady(self) -> bool:
        """Whether the forces of the wind depend on the frequency."""
        return any(own.unsteady for own in self.aeroelastic)

    def unsteady_blocks(self, omega: float) -> Blocks:
        """The complex dynamic stiffness that they add at `omega` in rad/s."""
        terms = [(own.group, own.at(omega)) for own in self.aeroelastic if own.unsteady]
        return plus([None] * len(self.system.mesh.batches), terms)

    @cached_property
    def _still_air(self) -> "Linearisation":
        terms = [(own.group, -own.stiffness) for own in self.aeroelastic]
        blocks = plus(self.load_blocks or (), terms)
        left = any(block is not None and block.any() for block in blocks)
        return replace(self, load_blocks=blocks if left else None, aeroelastic=())

    @property
    def still_air(self) -> "Linearisation":
        """This without the `aeroelastic` matrices. A structure's own damping is that of its modes
        there."""
        return self._still_air if self.aeroelastic else self

    def radiation_gap(self, omega: float, *, mass_only: bool = False) -> str | None:
        """Which cells have no coefficients for `omega` in rad/s, if there are any."""
        batches = self.system.mesh.batches if self.radiates else ()
        gaps = (batch.radiation_gap(omega, mass_only=mass_only) for batch in batches)
        return next(filter(None, gaps), None)

    def radiation_blocks(self, omega: float, *, strict: bool = True) -> tuple[Blocks, Blocks]:
        """The cells' further mass and damping at `omega` in rad/s; estimates unless `strict`."""
        if strict and (gap := self.radiation_gap(omega)):
            raise ModelError(f"{gap}; stay within that range, or compute more frequencies")
        pairs = [
            (self.radiates and batch.radiation(self.shape.u, omega)) or (None, None)
            for batch in self.system.mesh.batches
        ]
        mutual = [each.radiation(self.shape.u, omega) for each in self.system.mesh.couplings]
        mass, damping = (_joined([p[k] for p in pairs], [p[k] for p in mutual]) for k in (0, 1))
        return mass, damping

    def at(self, omega: float) -> "Linearisation":
        """A copy whose mass and damping hold the radiation at `omega`, estimated if need be."""
        if not self.radiates:
            return self
        twin = replace(self)
        masses, dampers = self.radiation_blocks(omega, strict=False)
        twin.mass_blocks, twin.radiates = _with_symmetric_part(self.mass_blocks, masses), False
        twin.damping_blocks = _with_symmetric_part(self.damping_blocks, dampers)
        return twin

    @cached_property
    def relaxations(self) -> dict[int, Relaxation]:
        """The stiffness that viscoelastic cells add to K in a motion, by the number of a batch."""
        pairs = zip(self.system.mesh.batches, self.forces, strict=True)
        found = (batch.relaxation(self.shape.u, forces) for batch, forces in pairs)
        return {group: arms for group, arms in enumerate(found) if arms is not None}

    @cached_property
    def friction(self) -> FrictionPoints | None:
        """The points that the matrices take as stuck to the seabed, if there are any."""
        mesh = self.system.mesh
        parts = [own for b in mesh.batches if (own := b.friction_points(self.shape.u, mesh))]
        return FrictionPoints.joined(parts) if parts else None

    def unrelaxed(self) -> "Linearisation":
        """This with all `relaxations` as part of K, for undamped vibration."""
        if not self.relaxations:
            return self
        blocks = list(self.stiffness_blocks)
        for group, arms in self.relaxations.items():
            blocks[group] = blocks[group] + arms.stiffness
        twin = replace(self, stiffness_blocks=blocks)
        twin.relaxations = {}
        return twin

    def stability(self) -> Stability:
        """Factorise K and find its softest motion. Raises `InstabilityError` if it is negative."""
        if self._stability is None:
            try:
                self._stability = self.examine(self.tangent)
            except InstabilityError as error:
                if not self.aeroelastic:
                    raise
                self.still_air.stability()  # the wind is to blame only if this passes
                error.args = (f"the wind is past the divergence speed: {error}",)
                raise
        return self._stability

    def examine(self, tangent: Array) -> Stability:
        """As `stability`, for the values of a `tangent` that is derived from this one."""
        return examine(
            self.system,
            tangent,
            self.shape,
            settled=self.balanced,
            least_scale=self.least_scale,
            symmetric=self.load_blocks is None,
            nodal_loads=self.nodal_loads,
        )

    @property
    def tangent(self) -> Array:
        """K with the stiffness of the loads."""
        if self.load_blocks is None:
            return self.stiffness
        return self.stiffness + self.system.assemble(self.shape, self.load_blocks)

    @property
    def tangent_blocks(self) -> Blocks:
        """The blocks of `tangent`."""
        if self.load_blocks is None:
            return self.stiffness_blocks
        return [
            own if more is None else more if own is None else own + more
            for own, more in zip(self.stiffness_blocks, self.load_blocks, strict=True)
        ]

    def load_change(self, motion: Array) -> Array:
        """(slots,) what the loads gain in a small `motion` of the coordinates."""
        mesh, nodal = self.system.mesh, self.shape.basis @ motion
        *cells, ties = (
            None if blocks is None else -np.einsum("nij,nj->ni", blocks, nodal[dofs])
            for dofs, blocks in zip(self.system.groups, self.load_blocks or (), strict=True)
        )
        change = mesh.join(cells)
        if ties is not None:
            np.add.at(change, self.system.groups[-1], ties)
        return change

    def under(self, load_blocks: Blocks | None) -> "Linearisation":
        """This with these `load_blocks`."""
        if load_blocks is None or not self.system.size:
            return self
        scale = load_scale(self.system, self.system.assemble(self.shape, load_blocks))
        return replace(self, load_blocks=load_blocks, least_scale=scale)

    @property
    def symmetric(self) -> "Linearisation":
        """This if its `tangent` is symmetric, and otherwise `symmetrised`, which is kept."""
        if self.load_blocks is not None and self._symmetric is None:
            self._symmetric = self.symmetrised()
        return self._symmetric or self

    def symmetrised(self) -> "Linearisation":
        """This with the symmetric part of the loads' stiffness as part of the cells'.

        That gives frequencies rightly to first order in the loads. It can be negative in a state
        that is stable, and is then left out. Raises `InstabilityError` if the state is not stable.
        """
        if self.load_blocks is None:
            return replace(self)  # a state keeps this one, and need not keep an analysis's matrices
        self.stability()
        mutual = plus(self.load_blocks, [(own.group, -own.one_way) for own in self.aeroelastic])
        whole = _with_symmetric_part(self.stiffness_blocks, mutual)
        for blocks in (whole, self.stiffness_blocks):
            twin = replace(
                self, stiffness_blocks=blocks, load_blocks=None, aeroelastic=(), gyroscopic=None
            )
            with suppress(InstabilityError):
                twin.stability()
                return twin
        raise ModelError(
            "this state is stable only through the way in which its loads turn with it, which "
            "modes and linear dynamics cannot represent; use newmark with nonlinear=True"
        )

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out the matrices and the factor, which are made again on demand."""
        return {field.name: getattr(self, field.name) for field in fields(self) if field.init}

    def times(self, blocks: Blocks, motions: Array) -> Array:
        """The matrix of `blocks` over all coordinates times real `motions` (coordinates, m)."""
        dofs = self.system.dofs
        nodal = dofs.expand_columns(self.shape, motions)
        return dofs.reduce_columns(self.shape, self.nodal_times(blocks, nodal))

    def nodal_times(self, blocks: Blocks, motions: Array) -> Array:
        """As `times`, over all DOFs and for `motions` (6 * nodes, m)."""
        forces = np.zeros(motions.shape)
        for group, cells in zip(self.system.block_dofs, blocks, strict=False):
            if cells is not None:
                add_product(_plain(cells), group, motions, forces, group)
        return forces


@kernel
def add_product(blocks: Array, dofs: Indices, motions: Array, forces: Array, rows: Indices) -> None:
    """Add `blocks` (n, d, d) times the `motions` (DOFs, m) of `dofs` (n, d) to these `rows` of
    `forces` (..., m)."""
    own = np.empty(dofs.shape[1])
    for cell in range(len(dofs)):
        for k in range(motions.shape[1]):
            moves = False
            for j in range(dofs.shape[1]):
                own[j] = value = motions[at(dofs[cell, j]), k]
                moves |= value != 0.0
            for i in range(dofs.shape[1] if moves else 0):
                total = 0.0
                for j in range(dofs.shape[1]):
                    total += blocks[cell, i, j] * own[j]
                forces[at(rows[cell, i]), k] += total


def _plain(values: Array) -> Array:
    """The one kind of array that kernels are compiled for: real, contiguous and writable."""
    values = np.ascontiguousarray(values, float)
    return values if values.flags.writeable else values.copy()


def _joined(cells: Blocks, couplings: Blocks) -> Blocks:
    """The blocks of the batches and of the couplings, between which the ties have none."""
    return [*cells, None, *couplings] if couplings else cells


def _with_symmetric_part(blocks: Blocks, further: Blocks) -> Blocks:
    return [
        own if more is None else (more + more.swapaxes(1, 2)) / 2 + (0.0 if own is None else own)
        for own, more in zip(blocks, further, strict=True)
    ]


def turn(axes: Array, vectors: Array) -> Array:
    """Cell `vectors` (..., n, d) from global axes into `axes` (..., n, 3, 3)."""
    if axes.shape[:-2] == vectors.shape[:-1] and vectors.dtype == float and vectors.size:
        turned = np.empty(vectors.shape).reshape(-1, vectors.shape[-1])
        _turn(_plain(axes).reshape(-1, 3, 3), _plain(vectors).reshape(turned.shape), turned)
        return turned.reshape(vectors.shape)
    triples = vectors.reshape(*vectors.shape[:-1], vectors.shape[-1] // 3, 3)
    return (triples @ np.swapaxes(axes, -1, -2)).reshape(vectors.shape)


@kernel
def _turn(axes: Array, vectors: Array, turned: Array) -> None:
    for cell in range(len(axes)):
        for first in range(0, vectors.shape[1], 3):
            triple = vector(vectors[cell], first)
            for i in range(3):
                turned[cell, first + i] = dot(vector(axes[cell, i], 0), triple)
