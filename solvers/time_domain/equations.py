"""The equation of motion of a trial step and its matrix, summed over all force models."""

from collections.abc import Callable, Sequence

import numpy as np

from fem.assembly.basis import collect
from fem.assembly.force_model import Cells, ForceModel, Request, Trial
from fem.assembly.pattern import scatter
from fem.assembly.system import System
from fem.linalg import Multiplier
from fem.linalg.compiled import Product, Vectors, subtract_product
from fem.numerics.arrays import Array, inner
from fem.numerics.packed import add, vector
from fem.numerics.records import (
    Callback,
    Ints,
    Ints2,
    Ints32,
    Reals,
    Reals2,
    Record,
    Routine,
    Unsigned32,
    invoke,
)
from solvers.time_domain.kinematics import Kinematics, accept, place
from solvers.time_domain.scheme import Columns, add_loads

PLACE, EVALUATE, COMMIT = range(3)


class LoadPattern(Record):
    """`Columns`: forces or displacements per unit of each amplitude."""

    starts: Ints
    rows: Unsigned32
    entries: Reals


class Equations(Record):
    """What `work_on` needs.

    Attributes
    ----------
    task : `PLACE` finds the nodes' motion, `EVALUATE` the forces too, and `COMMIT` accepts it.
    models : (m, 4) addresses of each model's two routines, of its data and of its trial.
    net, slot_dofs : the forces on the mesh's slots and then on those of the ties, and their DOFs.
    triples : the first DOF of every three slots after the nodes', as far as they come in threes.
    on_slots, amplitudes : the loads that ignore the motion. Amplitudes beyond the pattern's
        columns are forces on the free coordinates.
    products, constants : K, C and M on the free coordinates that no model holds: (m, 3) addresses
        of a routine and its two records; and (3, entries) their values on the matrix's pattern.
    strain_damping, mass_damping : Rayleigh's β and α for those. The products are K (u + β v) and
        M (a + α v), with the `operands` (2, free), so that C is often empty.
    reduced, residual : the net force on all coordinates, and minus that on the free ones.
    blocks, groups : the cells' matrices; (groups, 4) their first entry, first cell, count and size.
    broken : (m, 4) the slots and the entries of `blocks` of the cells that have parted.
    local, entry, first_term, first_place, places : those of the system's `Pattern`.
    values, matrix, positions : the sum of the blocks, the whole matrix, and the places of the one
        in the other. They are one array unless modal damping fills the matrix.
    """

    task: int = PLACE
    motion: Kinematics
    request: Request
    models: Ints2
    net: Reals
    slot_dofs: Ints
    triples: Unsigned32
    on_slots: LoadPattern
    amplitudes: Reals
    products: Ints2
    constants: Reals2
    strain_damping: float = 0.0
    mass_damping: float = 0.0
    operands: Reals2
    reduced: Reals
    residual: Reals
    blocks: Reals
    groups: Ints2
    broken: Ints2
    local: Ints32
    entry: Ints
    first_term: Ints
    first_place: Ints
    places: Ints32
    values: Reals
    matrix: Reals
    positions: Ints


class Assembler:
    """Binds force `models` to the arrays of one `Equations`, and keeps alive what it points to.

    `constants` are K, C and M, each as values on the matrix's pattern and as a multiplier, or None.
    """

    def __init__(
        self,
        system: System,
        motion: Kinematics,
        request: Request,
        models: Sequence[ForceModel],
        loads: Columns | None,
        constants: Sequence[tuple[Array, Multiplier] | None],
    ) -> None:
        self._system = system
        self._kept: list[object] = [list(models)]
        pattern, size = system.pattern, system.size
        counts, widths = np.array([dofs.shape for dofs in system.block_dofs]).T
        self._slots = system.mesh.rest.size + np.cumsum([0, *(d.size for d in system.groups)])
        # The ties' matrices end `blocks`, so those of the couplings come first.
        sizes, couplings = counts * widths**2, len(system.mesh.couplings)
        self._entries = np.roll(np.roll(sizes, couplings).cumsum(), -couplings) - sizes
        values = np.zeros(len(pattern.indices))
        entries = max((len(pair[0]) for pair in constants if pair), default=len(values))
        rows = np.repeat(np.arange(size), np.diff(pattern.indptr))
        residual, operands = np.zeros(size), np.zeros((2, size))
        rates = operands[0], motion.moves[1, :size], operands[1]
        products = [
            (Product.of(pair[1]), Vectors(x=rate, y=residual))
            for pair, rate in zip(constants, rates, strict=True)
            if pair is not None and pair[1].packed[-1].any()
        ]
        self._kept.append(products)
        starts, slots, shares = loads or (np.zeros(1), np.zeros(0), np.zeros(0))
        slot_dofs = np.append(system.mesh.slot_dofs, system.dofs.tie_dofs)
        on_cells = slot_dofs[self._slots[0] :]
        threes = on_cells[: len(on_cells) // 3 * 3].reshape(-1, 3)
        self.equations = equations = Equations(
            motion=motion,
            request=request,
            models=np.zeros((len(models), 4), int),
            net=np.zeros(self._slots[-1]),
            slot_dofs=slot_dofs,
            triples=threes[np.logical_and.accumulate((np.diff(threes) == 1).all(axis=1)), 0],
            on_slots=LoadPattern(starts=starts, rows=slots, entries=shares),
            amplitudes=np.zeros(len(starts) - 1 if loads else size),
            products=np.reshape(
                [(subtract_product.address, a.address, b.address) for a, b in products], (-1, 3)
            ),
            constants=np.array(
                [pair[0] if pair else np.zeros(entries * any(constants)) for pair in constants]
            ),
            operands=operands,
            reduced=np.zeros(len(system.dofs.dofs)),
            residual=residual,
            blocks=np.zeros(sizes.sum()),
            groups=np.column_stack([self._entries, pattern.first_cell[:-1], counts, widths]),
            broken=np.zeros((0, 4), int),
            local=pattern.local,
            entry=pattern.entry,
            first_term=pattern.first_term,
            first_place=pattern.first_place,
            places=pattern.places,
            values=values,
            matrix=values if entries == len(values) else np.zeros(entries),
            positions=rows[:0] if entries == len(values) else size * rows + pattern.indices,
        )
        for row, model in zip(equations.models, models, strict=True):
            trial = self._trial(model.cells)
            row[:] = *model.entries(trial, self._callback), trial.address

    def run(self, task: int) -> None:
        """Carry out one of the tasks of `Equations`."""
        self.equations.task = task
        work_on(self.equations, self.equations.request)

    def matrix(self, *weights: float) -> Array:
        """The models' K, C and M with these three `weights`, on the system's pattern."""
        equations = self.equations
        constants, equations.constants = equations.constants, equations.constants[:, :0]
        equations.request.weigh(*weights)
        self.run(EVALUATE)
        equations.request.matrices, equations.constants = False, constants
        return equations.values.copy()

    def remove(self, group: int, cell: int) -> None:
        """Leave a cell of the batch with this number out from now on, and the loads on it."""
        width = self._system.groups[group].shape[1]
        slot, entry = self._slots[group] + cell * width, self._entries[group] + cell * width**2
        parted = slot, slot + width, entry, entry + width**2
        self.equations.broken = np.vstack([self.equations.broken, parted])

    def add_constant(self, order: int, values: Array) -> None:
        """Add to C (`order` 1) or M (2) a matrix with these `values` on the system's pattern."""
        equations = self.equations
        if not equations.constants.shape[1]:
            equations.constants = np.zeros((3, len(equations.matrix)))
        places = equations.positions if len(equations.positions) else slice(None)
        equations.constants[order, places] += values
        rates = equations.motion.moves[order, : self._system.size]
        product = Product.of(self._system.multiplier(values))
        vectors = Vectors(x=rates, y=equations.residual)
        self._kept.append([product, vectors])
        addresses = subtract_product.address, product.address, vectors.address
        equations.products = np.vstack([equations.products, addresses])

    def _trial(self, cells: Cells | None) -> Trial:
        equations, (_, u, v, a) = self.equations, self.equations.motion.nodal
        fields = {"request": equations.request, "u": u, "v": v, "a": a, "net": equations.net}
        if cells is not None:
            group = [dofs is cells.dofs for dofs in self._system.block_dofs].index(True)
            (count, width), first = cells.dofs.shape, self._entries[group]
            fields["nodes"] = cells.nodes
            if group < len(self._system.groups):  # a coupling's forces are on its batch's cells
                net = equations.net[slice(*self._slots[group : group + 2])]
                fields["force"] = net.reshape(count, width)
            blocks = equations.blocks[first : first + count * width**2]
            fields["matrix"] = blocks.reshape(count, width, width)
        self._kept.append([trial := Trial(**fields)])
        return trial

    def _callback(self, function: Callable[[], None]) -> Callback:
        request = self.equations.request
        self._kept.append(
            [callback := Callback(function, lambda: setattr(request, "failed", True))]
        )
        return callback


@inner
def _sum_forces(equations: Equations) -> None:
    motion, net, residual = equations.motion, equations.net, equations.residual
    net[:] = 0.0
    for model in equations.models:
        invoke(model[0], model[2], model[3])
    loads, amplitudes = equations.on_slots, equations.amplitudes
    add_loads((loads.starts, loads.rows, loads.entries), amplitudes, -1.0, net)
    for cell in equations.broken:
        net[cell[0] : cell[1]] = 0.0
    forces, triples = motion.forces, equations.triples
    for dof in range(len(forces)):
        forces[dof] = net[dof]
    for i in range(len(triples)):
        add(forces, triples[i], vector(net, len(forces) + 3 * i))
    for slot in range(len(forces) + 3 * len(triples), len(net)):
        forces[equations.slot_dofs[slot]] += net[slot]
    links = motion.dofs, motion.dependent, motion.starts, motion.columns
    collect(links, motion.weights, forces, equations.reduced)
    for i in range(len(residual)):
        residual[i] = -equations.reduced[i]
    moves, beta, alpha = motion.moves, equations.strain_damping, equations.mass_damping
    for i in range(len(residual) if len(equations.products) else 0):
        equations.operands[0, i] = motion.total[i] + moves[0, i] + beta * moves[1, i]
        equations.operands[1, i] = moves[2, i] + alpha * moves[1, i]
    known = amplitudes[len(loads.starts) - 1 :]
    for i in range(len(known)):
        residual[i] += known[i]
    for product in equations.products:
        invoke(product[0], product[1], product[2])


@inner
def _sum_matrices(equations: Equations) -> None:
    motion, request, blocks = equations.motion, equations.request, equations.blocks
    if motion.ties.stiffen:
        invoke(motion.ties.stiffen, motion.ties, motion)
        own = motion.tie_blocks.reshape(-1)
        for i in range(len(own)):
            blocks[len(blocks) - len(own) + i] += request.stiffness * own[i]
    for cell in equations.broken:
        blocks[cell[2] : cell[3]] = 0.0
    equations.matrix[:], equations.values[:] = 0.0, 0.0
    for group in equations.groups:
        first, count, width = group[1], group[2], group[3]
        cells = blocks[group[0] : group[0] + count * width * width].reshape(count, width, width)
        terms, places = (
            equations.first_term[first:],
            equations.places[equations.first_place[first] :],
        )
        scatter(
            cells, terms, equations.local, equations.entry, motion.weights, places, equations.values
        )
    for i in range(len(equations.positions)):
        equations.matrix[equations.positions[i]] = equations.values[i]
    k, c, m = equations.constants[0], equations.constants[1], equations.constants[2]
    stiffness = request.stiffness + request.damping * equations.strain_damping
    mass = request.mass + request.damping * equations.mass_damping
    for i in range(len(k)):
        equations.matrix[i] += stiffness * k[i] + request.damping * c[i] + mass * m[i]


@Routine
def work_on(equations: Equations, request: Request) -> None:
    """Carry out the `task`."""
    if equations.task == COMMIT:
        accept(equations.motion)
        for model in equations.models:
            if model[1]:
                invoke(model[1], model[2], model[3])
        return
    place(equations.motion, request.resample != 0)
    if equations.task == EVALUATE:
        if request.matrices:
            equations.blocks[:] = 0.0
        _sum_forces(equations)
        if request.matrices:
            _sum_matrices(equations)
