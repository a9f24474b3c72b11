"""The questions that every result answers."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fem import checks
from fem.assembly.batch import Batch
from fem.assembly.element import Element
from fem.assembly.embedded import EmbeddedBatch
from fem.assembly.line_batch import LineBatch
from fem.assembly.mesh import Mesh
from fem.errors import ModelError, warn
from fem.io.saving import storage
from fem.numerics.arrays import Array, Indices
from fem.output.labelled import dataset
from fem.results.items import listed
from fem.results.joints import connectors
from fem.results.labelled import Labels, squeezed
from fem.results.p_delta import bends, p_delta_shear, turned_forces
from fem.results.solution import Solution, grounded_nodes, held_at
from fem.results.span_loads import span_loads_on
from fem.results.taut_cells import review_spikes
from fem.results.touchdown import hangs
from fem.structure.node import Node
from fem.structure.ties import broken_by

Nodes = Node | Iterable[Node] | None


class OfModel:
    """Gives a result its `model`, from its `mesh`."""

    @property
    def model(self) -> Any:
        """A new `Model` like that which was analysed; its nodes and elements find their results."""
        if (mesh := getattr(self, "mesh", None)) is None:
            raise ModelError(
                f"this {type(self).__name__} was stored without its model; solve it again"
            )
        return storage().model_of(mesh)


class Result(OfModel):
    """Motions and forces. In the shapes below, "..." is the result's own axis: time steps,
    frequencies or modes, and nothing for a static state.

    A list of m nodes or elements in place of one adds an axis of length m after "...".
    """

    def __init__(self, solution: Solution):
        self.solution = solution

    @property
    def mesh(self) -> Mesh:
        """The model as it was analysed."""
        return self.solution.system.mesh

    def to_xarray(self, items: Any = None) -> Any:
        """The motions, reactions and end forces as an `xarray.Dataset`, in SI units.

        It has the result's own axes, such as `time`, and `node`, `dof`, `element` and so on. Nodes
        and elements go by their names, or else by "#" and their place in the model's list. `items`
        are the nodes and elements to take; by default all that the result holds.

        Examples
        --------
        >>> history.to_xarray().displacement.sel(node="tip", dof="uz").max("time")
        """
        labels, axes = Labels(self.mesh, self._held() if items is None else items), self._axes()
        leading = tuple(dict.fromkeys(axis for axis, *_ in axes.values()))
        variables = {
            name: (leading + own, squeezed(values, leading + own), unit)
            for name, own, values, unit in labels.answers(self)
        }
        return dataset(variables, axes | labels.used(variables))

    def displacement(self, node: Nodes = None) -> Array:
        """(..., 6) ux uy uz in m and rx ry rz in rad, global; of all nodes if none is given.

        Large rotations are the components of a rotation vector.
        """
        return self._motion(node, 0)

    def reaction(self, node: Node | Iterable[Node]) -> Array:
        """(..., 6) force (N) and moment (N·m) of the ground on the structure at a node, global.

        It is that of the node's support together with that of its springs to the ground.
        """
        given = self._numbers(node)
        numbers = np.unique(given)
        if len(loose := np.setdiff1d(numbers, grounded_nodes(self.mesh), assume_unique=True)):
            raise ModelError(
                f"{self.mesh.nodes[loose[0]]} has no support and no spring to the ground, so no "
                "reaction; joint_force and end_forces give the forces inside the structure"
            )
        reactions = self.solution.ground_forces(numbers)[:, numbers.searchsorted(given)]
        self._warn_if_indeterminate(held_at(self.solution.system, numbers))
        return self._shaped(reactions[:, 0] if isinstance(node, Node) else reactions)

    def total_reaction(self, point: ArrayLike = (0, 0, 0)) -> Array:
        """(..., 6) the sum of every `reaction` and of the seabed's pressure and friction: N, and
        N·m about the fixed `point` (3,) in m.

        Lever arms follow the supports in a nonlinear result, and to first order in one about a
        state.
        """
        point = checks.array("the point of total_reaction", point, (3,))
        force, moment = np.split(self.solution.total_reaction(), 2, axis=1)
        return self._shaped(np.hstack([force, moment - np.cross(point, force)]))

    def joint_force(self, a: Node, b: Node) -> Array:
        """(..., 6) force (N), and moment (N·m) about `b`, that `a` applies to `b`, global.

        It is the sum over the links, joints, springs and dashpots between these two nodes.
        In dynamics it includes the inertia and damping of all that they carry.
        """
        pair = np.array([self.mesh.number(a), self.mesh.number(b)])
        ends = np.concatenate(list(connectors(self.mesh).values()))
        joined = np.unique(ends[:, ::-1][ends == pair[1]])
        if pair[0] not in joined:
            others = ", ".join(str(self.mesh.nodes[number]) for number in joined[:4])
            cure = f"{b} is joined to {others}" if others else "end_forces gives a member's forces"
            raise ModelError(f"no link, joint or spring joins {a} to {b}; {cure}")
        forces, shared = self.solution.joint_forces(np.sort(pair))
        if shared > 1e-6 * np.abs(forces).max():
            raise ModelError(
                f"the force between {a} and {b} is indeterminate, as rigid ties and supports form "
                "a closed loop through them; free a DOF of the loop, or put a Spring in it"
            )
        return self._shaped(forces[:, int(pair[1] > pair[0])])

    def end_forces(self, element: Element | Iterable[Element]) -> Array:
        """(..., 2, 6) N Vy Vz Mx My Mz, in N and N·m and in member axes, at both ends.

        These are section forces: they act on the cut whose normal is the member's +x, so tension
        is positive at both ends. Loads on the member, its inertia and its damping are in them.
        An element on a single node gives (..., 1, 6): the force of that node on it.
        """
        located = [self.mesh.locate(each) for each in listed(element)]
        if len({batch.nodes_per_cell for batch, _ in located}) != 1:
            raise ModelError("give at least one element, and all with the same number of ends")
        parts, order = [], []
        for batch in dict.fromkeys(batch for batch, _ in located):
            mine = [i for i, (owner, _) in enumerate(located) if owner is batch]
            ends = np.array([located[i][1][[0, -1]] for i in mine])
            cells, places = np.unique(ends, return_inverse=True)
            forces = self.section_forces(batch, cells)
            sides = np.arange(forces.shape[2])
            parts.append(forces[:, places.reshape(-1, 2)[:, np.minimum(sides, 1)], sides])
            order += mine
        forces = np.concatenate(parts, axis=1)[:, np.argsort(order)]
        return self._shaped(forces[:, 0] if isinstance(element, Element) else forces)

    def tension(self, element: Element) -> Array:
        """(..., segments) the total axial force in N at the middle of each segment.

        Of a spring or a damper it is the force along its own x axis.
        """
        batch, cells = self.mesh.locate(element)
        forces = self.section_forces(batch, cells)
        if isinstance(batch, LineBatch):
            return self._shaped(forces[..., 0].mean(axis=-1))
        first = forces[:, :, 0]  # the other end may hold a mass, whose inertia cancels the force
        if np.abs(first[..., 1:3]).max() > np.abs(first[..., 0]).max():
            warn(f"{element} acts mostly across its x axis, which tension gives; use end_forces")
        return self._shaped(first[..., 0])

    def member_forces(self, element: Element, stations: ArrayLike | None = None) -> Array:
        """(..., stations, 6) section forces as in `end_forces`, along a member.

        `stations` is a number of evenly spaced points, or fractions of the length from 0 to 1.
        By default there are 11. A pile and a beam with a `length` bend most over a short stretch,
        so they get 4 and 2 a division. To find the peak in any other finely divided member, give
        a few for each division.

        Within a division, moments are cubic and the axial force is linear: exact for a uniform
        load and, across the member, for one that varies linearly. Partial and moving loads add
        their kinks and jumps. In a nonlinear result, or one about a state, the moments include
        the axial force times the division's own deflection.
        """
        return self._shaped(self._along(element, stations)[-1])

    def curvature(self, element: Element, stations: ArrayLike | None = None) -> Array:
        """(..., stations, 2) the curvature My/EIy and Mz/EIz of a beam in 1/m, in member axes.

        `stations` is as in `member_forces`. The norm of the two is one over the bending radius.
        """
        batch, cells, fractions, forces = self._along(element, stations)
        return self._shaped(batch.curvature(cells, fractions, forces))

    def section_forces(self, batch: Batch, cells: Indices) -> Array:
        """(k, m, ends, 6) as `end_forces`, for `cells` (m,) of a batch; k is 1 for a state."""
        return as_sections(batch, turned_forces(self.solution, batch, cells))

    def _review_touchdown(self, element: Element) -> bool:
        """Warn, and say so, if a linear motion of known size is too large for the seabed."""
        return False

    def _along(
        self, element: Element, stations: ArrayLike | None
    ) -> tuple[LineBatch, Indices, Array, Array]:
        """The batch, and for each station its cell, its fraction of that cell, and its forces."""
        batch, cells = self.mesh.locate(element)
        if not isinstance(batch, LineBatch):
            raise ModelError(f"{element} has no length; use end_forces")
        self._review_touchdown(element)
        if stations is None:
            stations = _default_stations(element, batch, len(cells))
        if np.ndim(stations) == 0:
            fractions = np.linspace(0, 1, checks.whole("the number of stations", stations, 2))
        else:
            fractions = checks.array("stations", stations, (-1,))
        if np.any(np.abs(fractions - 0.5) > 0.5):
            raise ModelError("stations are fractions of the member's length; keep them in 0 to 1")
        place = np.searchsorted(batch.span[cells[1:], 0], fractions, side="right")
        start, end = batch.span[cells[place]].T
        ends = self.section_forces(batch, cells)
        p_delta = p_delta_shear(self.solution, batch, cells, ends)
        within = (fractions - start) / (end - start)
        batch.review_inside(cells[place][np.abs(within - 0.5) < 0.499])
        if p_delta is not None:
            review_spikes(self.solution, batch, cells, ends, p_delta)
            p_delta = p_delta[:, place]
        forces = batch.forces_along(cells[place], within, ends[:, place], p_delta)
        if (loads := span_loads_on(self.solution, batch)) is not None:
            loads.add_kinks(batch, cells[place], within, forces)
        return batch, cells[place], within, forces

    def _stress_at_points(self, element: Element, stations: ArrayLike | None, points: int) -> Array:
        """(..., stations, points) the normal stress at even angles round the section."""
        angles = 2 * np.pi * np.arange(checks.whole("the number of points", points)) / points
        batch, cells, fractions, forces = self._along(element, stations)

        def greatest(forces: Array) -> Array:
            return batch.stress_along(cells, fractions, forces)[..., 1]

        units = np.repeat(np.eye(6)[[0, 4, 5], None], len(cells), axis=1)
        axial, about_y, about_z = greatest(units)
        # Equal stresses about both axes add up to √2 on a circle, and to 2 at a corner.
        both = greatest(units[1] * about_z[:, None] + units[2] * about_y[:, None])
        y, z = np.cos(angles), np.sin(angles)
        reach = np.where(
            both[:, None] > 1.7 * (about_y * about_z)[:, None], np.maximum(abs(y), abs(z)), 1.0
        )
        normal, my, mz = (forces[..., i, None] for i in (0, 4, 5))
        bending = my * about_y[:, None] * z - mz * about_z[:, None] * y
        return self._shaped(normal * axial[:, None] + bending / reach)

    def _warn_if_indeterminate(self, coordinates: Indices) -> None:
        """Supports that hold one rigid part more than once share its load in no definite way."""
        mesh, dofs = self.mesh, self.solution.system.dofs
        if not dofs.redundant or not len(coordinates):
            return
        if not broken_by(mesh.ties, mesh.positions, dofs.drawn.basis[:, coordinates]).any():
            return
        # Its partners may carry all of the load, so look at every support that was recorded.
        recorded = getattr(self.solution, "nodes", self._numbers(None))
        held = held_at(self.solution.system, recorded)
        sizes = np.abs(self.solution.reactions(held)).max(axis=0)
        shared = sizes * broken_by(mesh.ties, mesh.positions, dofs.drawn.basis[:, held])
        if shared.max() > 1e-9 * sizes.max():  # out of the plane of a plane frame, nothing acts
            warn(
                f"the reaction in {dofs.describe(held[shared.argmax()])} is indeterminate, as "
                "rigid ties join it to other supports: only their resultant is right; put the "
                "rigid part on springs, or fix it in no more DOFs than it has"
            )

    def _axes(self) -> dict[str, Any]:
        """The coordinates along the result's own axes: each one's axis, values and unit."""
        return {}

    def _held(self) -> list[Node | Element]:
        """The nodes and the elements that the result can answer for."""
        return [*self.mesh.nodes, *self.mesh.elements]

    def _numbers(self, node: Nodes) -> Indices:
        if node is None:
            return np.arange(len(self.mesh.nodes))
        return np.array([self.mesh.number(each) for each in listed(node)], dtype=int)

    def _motion(self, node: Nodes, order: int) -> Array:
        values = self.solution.motion(self._numbers(node), order)
        return self._shaped(values[:, 0] if isinstance(node, Node) else values)

    def _shaped(self, values: Array) -> Array:
        """`values` (k, ...) of the solution's k frames, with the result's own axes in front."""
        return values


class Moving(Result):
    """A result in which the structure moves."""

    def velocity(self, node: Nodes = None) -> Array:
        """(..., 6) in m/s and rad/s, global."""
        return self._motion(node, 1)

    def acceleration(self, node: Nodes = None) -> Array:
        """(..., 6) in m/s² and rad/s², global."""
        return self._motion(node, 2)


class Stressed(Result):
    """A result that holds total forces, so that stresses have a greatest and a least value."""

    def stress(
        self, element: Element, stations: ArrayLike | None = None, points: int | None = None
    ) -> Array:
        """(..., stations, 2) least and greatest normal stress over the section, Pa.

        `stations` is as in `member_forces`. Tension is positive.

        Those two change sides as the bending reverses, so they are no histories for fatigue. With
        `points`, the result is (..., stations, points) instead: the stress at that many fixed
        points round the section, from its +y axis towards +z, as in a `Response`.
        """
        if points is not None:
            return self._stress_at_points(element, stations, points)
        batch, cells, fractions, forces = self._along(element, stations)
        return self._shaped(batch.stress_along(cells, fractions, forces))


def _default_stations(element: Element, batch: Batch, divisions: int) -> int:
    if isinstance(batch, EmbeddedBatch):
        return max(11, 4 * divisions + 1)
    if bends(batch) and hangs(element):
        return max(11, 2 * divisions + 1)
    return 11


def as_sections(batch: Batch, forces: Array) -> Array:
    """(k, m, ends, 6) section forces from those of the nodes (k, m, d), which it overwrites."""
    sections = forces.reshape(*forces.shape[:2], batch.nodes_per_cell, batch.dofs_per_node)
    if batch.dofs_per_node < 6:
        sections = np.pad(sections, [(0, 0)] * 3 + [(0, 6 - batch.dofs_per_node)])
    if batch.nodes_per_cell > 1:
        np.subtract(0.0, sections[:, :, 0], out=sections[:, :, 0])
    return sections
