"""A static equilibrium."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from fem.assembly.action import Load
from fem.assembly.batch import Batch
from fem.assembly.dofs import Configuration
from fem.assembly.element import Element
from fem.assembly.linearisation import Linearisation, turn
from fem.assembly.system import Blocks, System
from fem.numerics.arrays import Array
from fem.output.table import Table
from fem.results.base import Stressed, as_sections
from fem.results.finite_solution import FiniteSolution
from fem.results.p_delta import bends, p_delta_shear
from fem.results.sections import sections_of
from fem.results.solution import Solution, grounded_nodes
from fem.results.views import listings
from fem.results.views.base import ResultViews
from fem.results.views.drawing import Drawing, Snapshot
from fem.results.views.still import StillViews


class State(Stressed, ResultViews, StillViews):
    """The result of `solvers.static`. Other solvers take it as `about=` or `start=`."""

    flows: tuple[Load, ...] = ()
    """The currents, winds and waves that it was solved under."""

    _load_blocks: Blocks | None = None
    _known: Linearisation | None = None

    def __init__(
        self,
        solution: Solution,
        shape: Configuration,
        nodal_loads: Array,
        *,
        exact: bool = False,
        load_blocks: Blocks | None = None,
    ):
        """`shape` is the geometry that carries the forces; `exact` if they follow from it alone.

        `load_blocks` are the stiffness of the loads, as in `Linearisation`.
        """
        super().__init__(solution)
        self._shape, self._nodal_loads, self._exact = shape, nodal_loads, exact
        self._load_blocks = load_blocks
        self._relaxed: tuple[Element, ...] = ()

    @classmethod
    def finite(
        cls, system: System, shape: Configuration, net: Array, load_blocks: Blocks | None = None
    ) -> "State":
        """The equilibrium in `shape`, where the elements' forces less the loads are `net`."""
        reduced = system.dofs.reduce(shape, net)
        solution = FiniteSolution(system, [shape.u[None]], net[None], reduced[None])
        return cls(solution, shape, -net[: shape.u.size], exact=True, load_blocks=load_blocks)

    def on_drawn_shape(self) -> "State":
        """This state for `about=`, with its forces as a prestress of the undeformed geometry."""
        return self._with(_shape=self.solution.system.dofs.drawn, _exact=False, _load_blocks=None)

    def without_prestress(self, elements: Iterable[Element]) -> "State":
        """This state for `about=`, with no geometric stiffness from the forces in `elements`.

        It reproduces programs that prestress only the cables. The stiffness is then no longer
        that of an equilibrium, and a free body can seem to resist turning.
        """
        return self._with(_relaxed=(*self._relaxed, *elements))

    def linearised(self, *, symmetric: bool = True) -> Linearisation:
        """The matrices of small motions about this state, with its geometric stiffness.

        Loads that follow the structure add a stiffness, which may be made `symmetric`.
        """
        if self._known is None:
            self._known = self._linearise().under(self._load_blocks)
        return self._known.symmetrised() if symmetric else self._known

    def _linearise(self) -> Linearisation:
        system, shape, mesh = self.solution.system, self._shape, self.mesh
        solution, dofs = self.solution, system.dofs
        reactions = np.zeros(len(dofs.dofs))
        reactions[dofs.held] = solution.reactions(np.arange(dofs.held.start, dofs.held.stop))[0]
        about = Linearisation(
            system, shape, [], self.displacement(), [], self._nodal_loads, reactions, True
        )
        if solution.redrawn or not np.array_equal(solution.geometry[0], shape.u):
            about.source = solution
        if self._exact and isinstance(solution, FiniteSolution):
            about.slot_forces = net = solution.net[0]
            about.forces = [turn(about.axes[b], mesh.part(net, b)) for b in mesh.batches]
        else:
            about.forces = [solution.forces(b, np.arange(len(b)))[0] for b in mesh.batches]
        pairs = list(zip(mesh.batches, about.forces, strict=True))
        prestress = {batch: force.copy() for batch, force in pairs}
        changed = set()
        for batch, rows in map(mesh.locate, self._relaxed):
            weight = batch.weight()  # a cell without stress still carries it
            prestress[batch][rows] = 0 if weight is None else turn(about.axes[batch], -weight)[rows]
            changed.add(batch)
        cells = [
            batch.linearised(shape.u, None)
            if self._exact and batch not in changed
            else batch.under(force).linearised(shape.u, prestress[batch])
            for batch, force in pairs
        ]
        about.stiffness_blocks = [*cells, dofs.tie_stiffness(shape, about.slot_forces)]
        about.prestress = list(prestress.values())
        about.p_delta = [self._p_delta(batch, force) for batch, force in pairs]
        return about

    def _p_delta(self, batch: Batch, forces: Array) -> Array | None:
        if not bends(batch):
            return None
        sections = as_sections(batch, forces[None].copy())
        shear = p_delta_shear(self.solution, batch, np.arange(len(batch)), sections)
        return None if shear is None else shear[0]

    def table(self, what: str = "displacements") -> Table:
        """The ``"displacements"``, the ``"reactions"`` or the elements' end ``"forces"``."""
        return listings.state_table(self, what)

    def plot(self, force: str | None = None, *, ax: Any = None, **options: Any) -> Any:
        """Draw the deformed shape, or the diagram of a `force`: N, Vy, Vz, Mx, My or Mz.

        `options` are `view` and `title`, and for the shape `scale`, `colour` and `cell_data`.
        """
        if force is None:
            return self._picture(None, ax=ax, **options)
        u = self.displacement() if self.mesh.nonlinear else self.mesh.rest
        return Drawing(self.mesh, u).diagram(self._snapshot(None), force, u, ax=ax, **options)

    def __str__(self) -> str:
        return "\n\n".join(map(repr, self._overview()))

    def _repr_html_(self) -> str:
        return "".join(table._repr_html_() for table in self._overview())

    def _overview(self) -> list[Table]:
        nodes, motions = np.arange(len(self.mesh.nodes)), self.displacement()[None]
        largest = listings.extremes_table(self.mesh, nodes, motions, {}, "Displacements")
        return [largest, self.table("reactions")] if len(grounded_nodes(self.mesh)) else [largest]

    def _snapshot(self, index: int | None) -> Snapshot:
        title = "Deformed shape, displacements × {scale}"
        whole = Snapshot(self.displacement()[None], sections_of(self), True, title)
        return whole.in_frame(0)

    def _with(self, **changes: object) -> "State":
        twin = copy.copy(self)
        vars(twin).update(changes, _known=None)
        return twin

    def _shaped(self, values: Array) -> Array:
        return values[0]
