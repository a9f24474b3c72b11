"""How far a linear result strays from the state that it is linear about.

Each linear analysis gives its `Ranges`, and the checks of `fem.results.range_checks` read them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.line_batch import mean_tension
from fem.assembly.linearisation import Linearisation
from fem.errors import muted
from fem.numerics.arrays import Array, Indices
from fem.results.solution import LinearSolution
from fem.results.spectrum import ResponseSpectrum
from fem.sea.environment.field import FlowField

_SIGNIFICANT = 2.0  # standard deviations
_FREQUENT = 3.0  # standard deviations, which a sea passes many times an hour
_SLACKEST = 16  # cells, at whose slackest steps the forces of a time history are found


class Ranges(ABC):
    """The extremes of a result that is linear `about` a state. Messages say `where` they are.

    A *sum* is that of the motions of some `nodes` (n, p) times their `weights` (n, p, 6). Cells
    (m,) are those of the batch with the number `group`.
    """

    about: Linearisation
    where: str

    least_fall = 0.2
    """Of a line's greatest tension. Chain on the seabed varies by less, and may have none."""

    @abstractmethod
    def of_sums(self, nodes: Indices, weights: Array) -> Array:
        """(2, n) the least and the greatest change of the sums."""

    @abstractmethod
    def least_tension(self, group: int, cells: Indices) -> tuple[Array, Array]:
        """(m,) each in N: the mean, and the least."""

    @abstractmethod
    def greatest_tension(self, group: int, cells: Indices) -> Array:
        """(m,) N."""

    @abstractmethod
    def shapes(self, nodes: Indices) -> Array:
        """(k, m, 6) the motions of `nodes` (m,) when they go furthest along x, y and z."""

    def wetting(self, places: Array, nodes: Indices, weights: Array) -> Array:
        """(2, n) m, the least and the greatest rise of the surface over `places` (n, 3), less the
        sums by which those rise themselves."""
        raise NotImplementedError

    def _steady_tension(self, group: int, cells: Indices) -> Array:
        return mean_tension(self.about.forces[group][cells])

    def _rows(self, nodes: Indices, weights: Array) -> sparse.csr_array:
        """(n, coordinates) the sums' weights on the coordinates."""
        basis, dofs = self.about.shape.basis, 6 * nodes[..., None] + np.arange(6)
        entries = weights.ravel(), (np.arange(len(nodes)).repeat(dofs[0].size), dofs.ravel())
        return sparse.csr_array(entries, (len(nodes), basis.shape[0])) @ basis

    def _stretch(self, group: int, cells: Indices) -> tuple[Indices, Array]:
        """The nodes and the weights of the sums that give the cells' elastic tension."""
        batch, blocks = self.about.system.mesh.batches[group], self.about.stiffness_blocks[group]
        assert blocks is not None
        ends = blocks[cells].reshape(len(cells), 2, -1, 2, batch.dofs_per_node)[:, :, :3]
        axes, weights = self.about.axes[batch][cells, 0], np.zeros((len(cells), 2, 6))
        pulls = np.einsum("ni,niej->nej", axes / 2, np.diff(ends, 1, 1)[:, 0])
        weights[..., : ends.shape[-1]] = pulls
        return batch.nodes[cells], weights


class _SolutionRanges(Ranges):
    """Those of a `solution` under the waves of the `fields`."""

    def __init__(self, solution: Any, where: str, fields: Sequence[FlowField]) -> None:
        self.solution: LinearSolution = solution
        self.about, self.where, self._fields = solution.about, where, fields

    def _sums(self, nodes: Indices, weights: Array) -> Array:
        """(k, n)."""
        motions = self.solution.motions[0]
        rows = self._rows(nodes, weights)[:, : motions.shape[1]]
        used = np.unique(rows.indices)
        return (rows[:, used] @ motions.T[used]).T

    def _tensions(self, solution: LinearSolution, group: int, cells: Indices) -> Array:
        return mean_tension(solution.forces(solution.system.mesh.batches[group], cells))

    def _furthest(self, nodes: Indices) -> tuple[Array, Array]:
        """(3, m, 6) the motions of the `nodes`, and (3,) that of the one which goes furthest."""
        motions = replace(self.solution, total=False).motion(nodes, 0)
        flat = motions[..., :3].reshape(-1, 3)
        rows = np.abs(flat).argmax(axis=0)
        return motions[rows // len(nodes)], flat[rows, np.arange(3)]


class FrameRanges(_SolutionRanges):
    """Those of a static solution, or of steps of a time history at these `times` in s."""

    def __init__(
        self,
        solution: Any,
        where: str,
        fields: Sequence[FlowField] = (),
        times: Array | None = None,
    ) -> None:
        super().__init__(solution, where, fields)
        self._times = np.zeros(1) if times is None else times
        if len(solution.motions) == 1:  # a static load has no swing to be excused
            self.least_fall = 0.0

    def of_sums(self, nodes: Indices, weights: Array) -> Array:
        sums = self._sums(nodes, weights)
        return np.array([sums.min(axis=0), sums.max(axis=0)])

    def least_tension(self, group: int, cells: Indices) -> tuple[Array, Array]:
        own, mean = self.solution, self._steady_tension(group, cells)
        if len(own.motions[0]) > _SLACKEST:  # the elastic forces tell which steps to look at
            changes = self._sums(*self._stretch(group, cells))
            scale = np.maximum(mean, 0.1 * mean.max()) + 1e-30
            steps = changes[:, np.argsort(changes.min(axis=0) / scale)[:_SLACKEST]].argmin(axis=0)
            loads = None if own.loads is None else own.loads[steps]
            own = replace(own, motions=[motion[steps] for motion in own.motions], loads=loads)
        return mean, self._tensions(own, group, cells).min(axis=0)

    def greatest_tension(self, group: int, cells: Indices) -> Array:
        return self._tensions(self.solution, group, cells).max(axis=0)

    def shapes(self, nodes: Indices) -> Array:
        return self._furthest(nodes)[0]

    def wetting(self, places: Array, nodes: Indices, weights: Array) -> Array:
        """Rare peaks of a sea do not count, as they do not in spectra."""
        rises = -self._sums(nodes, weights)
        for field in self._fields:
            for waves, part in zip(field.waves, field.parts, strict=True):
                rows = part.elevation * part.phase(places[:, :2])
                if (variation := waves._variation()) is not None:
                    rows = rows * variation.gains(places[:, :2])
                rises += (np.exp(1j * np.outer(self._times, part.omega)) @ rows.T).real
        usual = rises.mean(axis=0) + np.outer([-_SIGNIFICANT, _SIGNIFICANT], rises.std(axis=0))
        return usual.clip(rises.min(axis=0), rises.max(axis=0))


class HarmonicRanges(_SolutionRanges):
    """Those of complex amplitudes times `scale`, over all their frequencies."""

    def __init__(
        self, solution: Any, where: str, fields: Sequence[FlowField] = (), scale: float = 1.0
    ) -> None:
        super().__init__(solution, where, fields)
        self._scale = scale

    def of_sums(self, nodes: Indices, weights: Array) -> Array:
        return np.outer([-1, 1], self._amplitude(self._sums(nodes, weights)))

    def least_tension(self, group: int, cells: Indices) -> tuple[Array, Array]:
        mean = self._steady_tension(group, cells)
        return mean, mean - self._amplitude(self._tensions(self.solution, group, cells))

    def greatest_tension(self, group: int, cells: Indices) -> Array:
        mean, least = self.least_tension(group, cells)
        return 2 * mean - least

    def shapes(self, nodes: Indices) -> Array:
        motions, furthest = self._furthest(nodes)
        return self._scale * (motions * np.exp(-1j * np.angle(furthest))[:, None, None]).real

    def wetting(self, places: Array, nodes: Indices, weights: Array) -> Array:
        rises = -self._sums(nodes, weights)
        for field in self._fields:
            for waves in field.waves:
                with muted():
                    train = waves._swept(np.asarray(self.solution.omega), *field.water)
                rises += (train.elevation * train.phase(places[:, :2])).T
        return np.outer([-1, 1], self._amplitude(rises))

    def _amplitude(self, values: Array) -> Array:
        return self._scale * np.abs(values).max(axis=0)


class SeaRanges(Ranges):
    """Those of one `sea` state of `spectra`. All of them share what is `known` of the spectra."""

    def __init__(self, spectra: Any, sea: int, known: dict[Any, Any]) -> None:
        self._spectra, self._sea, self._known = spectra, sea, known
        self.about, self.where = spectra._about(sea), spectra._where(sea)

    @classmethod
    def all_of(cls, spectra: Any) -> list["SeaRanges"]:
        """From the lowest sea state up."""
        known: dict[Any, Any] = {}
        seas = np.argsort([state.hs for state in spectra.sea_states] or [0.0], kind="stable")
        return [cls(spectra, sea, known) for sea in seas.tolist()]

    def of_sums(self, nodes: Indices, weights: Array) -> Array:
        def sums(result: Any) -> Array:
            motions = result.solution.motion(nodes.ravel(), 0).reshape(-1, *weights.shape)
            return result._shaped(np.einsum("knpi,npi->kn", motions, weights))

        key = nodes.tobytes(), weights.tobytes()
        return np.outer(
            [-_FREQUENT, _FREQUENT], self._own(key, lambda: self._spectra._linear(sums).std)
        )

    def least_tension(self, group: int, cells: Indices) -> tuple[Array, Array]:
        mean = self._mean_tension(group, cells)
        return mean, mean - _SIGNIFICANT * self.tension_std(group, cells)

    def tension_std(self, group: int, cells: Indices) -> Array:
        """(m,) N."""
        return self._own(("std", group, cells.tobytes()), lambda: self._tension(group, cells).std)

    def elastic_tension_std(self, group: int, cells: Indices) -> Array:
        """(m,) N, nearly `tension_std`, but from the motions alone where a source holds those.

        That spares the loads on every cell, which take several times their memory.
        """
        exact = self._spectra._cell_gain(partial(_tension, group=group, cells=cells))

        def gain(source: Any) -> Array:
            if (motions := getattr(source, "motions", None)) is None:
                return exact(source)
            rows = self._rows(*self._stretch(group, cells))[:, : len(motions)]
            used = np.unique(rows.indices)
            sums = rows[:, used] @ motions[used].reshape(len(used), motions[0].size)
            return (np.abs(sums.reshape(len(cells), *motions.shape[1:])) ** 2 @ source.shares).T

        key = "elastic", group, cells.tobytes()
        return self._own(key, lambda: self._spectra._spectrum(gain).std)

    def acceleration_std(self, nodes: Indices) -> Array:
        """(m,) m/s², the root mean square of the length of the vector."""
        own = [self.about.system.mesh.nodes[number] for number in nodes]
        key = "acceleration", nodes.tobytes()
        stds = self._own(key, lambda: self._spectra._motion(own, 2).std)
        return np.linalg.norm(stds.reshape(-1, 6)[:, :3], axis=1)

    def greatest_tension(self, group: int, cells: Indices) -> Array:
        key = "rise", group, cells.tobytes()
        rise = self._own(key, lambda: self._tension(group, cells).maximum())
        return self._mean_tension(group, cells) + rise

    def shapes(self, nodes: Indices) -> Array:
        own = [self.about.system.mesh.nodes[number] for number in nodes]
        stds = self._own(nodes.tobytes(), lambda: self._spectra._motion(own, 0).std)
        return _SIGNIFICANT * stds.reshape(1, -1, 6)

    def tension_spectrum(self, group: int, cells: Indices, index: int) -> ResponseSpectrum:
        """Of one of the `cells`."""
        return self._tension(group, cells)._entry(self._sea * len(cells) + index)

    def _own(self, key: Any, find: Callable[[], Array]) -> Array:
        if key not in self._known:
            with muted():
                self._known[key] = np.reshape(find(), (self._spectra._count, -1))
        return self._known[key][self._sea]

    def _tension(self, group: int, cells: Indices) -> ResponseSpectrum:
        if (key := (group, cells.tobytes())) not in self._known:
            question = partial(_tension, group=group, cells=cells)
            with muted():
                self._known[key] = self._spectra._in_cells(question, axial=True)
        return self._known[key]

    def _mean_tension(self, group: int, cells: Indices) -> Array:
        with muted():
            mean = self._spectra.mean(self._sea)  # sea states often share it
            if (key := (mean, group, cells.tobytes())) not in self._known:
                self._known[key] = _tension(mean, group, cells)
        return self._known[key]


def _tension(result: Any, group: int, cells: Indices) -> Array:
    forces = result.section_forces(result.mesh.batches[group], cells)
    return result._shaped(forces[..., 0].mean(axis=-1))
