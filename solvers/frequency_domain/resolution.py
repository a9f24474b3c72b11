"""Whether the frequencies of a spectral analysis resolve its motions and its forces.

Accelerations and member forces can come from much shorter waves than displacements do, so all
three are judged, and the loads that go straight into supports.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem.assembly.linearisation import Linearisation, turn
from fem.numerics.arrays import Array, Indices
from fem.numerics.quadrature import tail_area, trapezoid_weights

SPACING = 0.0125  # between neighbouring frequencies, at first; it resolves 4 % of damping
SHARP, UNRESOLVED = 0.03, 0.15  # shares of a variance that stand out at one frequency
THIN = 0.015  # of a variance; more than that in the tail asks for higher frequencies
_BULK = 0.9  # of the variance, whose waves the directions must resolve
_CELLS = 64  # of a batch, whose forces are watched
_NOISE, _MINOR = 1e-6, 1e-3  # of the greatest variance of a kind, and of one component of it
_AT_ONCE = 200_000  # densities


class Review(NamedTuple):
    """What the spectra of the `Gauges` say of their f frequencies.

    Attributes
    ----------
    excess : (f,) the greatest share of any variance that stands out at each.
    tail : the greatest share that lies above them, if the spectra go on as they end.
    above : (f,) the greatest share of a whole component, such as all heave, from each one upwards.
    reach : rad/s, under which the displacements, on average, have nearly all of their variance.
    """

    excess: Array
    tail: float
    above: Array
    reach: float

    @property
    def bulk(self) -> int:
        """The number of the frequency under which every component has nearly all its variance."""
        return int(np.flatnonzero(self.above >= 1 - _BULK).max(initial=0))

    def worse(self, other: "Review") -> "Review":
        excess, above = np.maximum(self.excess, other.excess), np.maximum(self.above, other.above)
        return Review(excess, max(self.tail, other.tail), above, max(self.reach, other.reach))


class Gauges:
    """The n quantities that are watched: the free coordinates, elastic forces in a sample of the
    cells, and the loads on the held coordinates.

    Attributes
    ----------
    forces : (k, size) gives the second from the first.
    """

    def __init__(self, base: Linearisation) -> None:
        dofs, extent = base.system.dofs, base.system.mesh.extent
        rows, components, lengths = zip(*_sampled_forces(base), strict=True)
        self.forces = sparse.csr_array(sparse.vstack(rows) @ base.shape.basis[:, dofs.free])
        free, held = dofs.dofs[dofs.free] % 6, dofs.dofs[dofs.held] % 6
        self._size = len(free)
        self._component = np.concatenate([free, *components, held + 6 * (len(rows) + 1)])
        arms = np.concatenate([np.full(len(free), extent or 1.0), 1 / np.concatenate(lengths)])
        arms = np.append(arms, np.full(len(held), 1 / (extent or 1.0)))
        # Rotations and moments are compared as the motions and forces that they give.
        self._scale = np.where(self._component % 6 < 3, 1.0, arms) ** 2

    def __len__(self) -> int:
        return len(self._component)

    def variances(self, omega: Array, squares: Array, density: Array) -> Array:
        """(2, n) the moments m₀ and m₄ of the spectra `squares` (f, n) times `density` (f,)."""
        return trapezoid_weights(omega) * density * omega ** np.array([[0], [4]]) @ squares

    def review(self, omega: Array, squares: Array, density: Array, totals: Array) -> Review:
        """Judge those spectra at `omega` (f,), by their shares of the `variances` in `totals`."""
        widths, size = trapezoid_weights(omega), self._size
        excess, tail, above, bulk = 0 * omega, 0.0, 0 * omega, 0 * omega
        last = np.s_[max(omega.searchsorted(0.6 * omega[-1]) - 1, 0) :]  # all that the tail reads
        # Displacements, accelerations and forces: their columns, and the power of ω on them.
        kinds = (np.s_[:size], 0), (np.s_[:size], 4), (np.s_[size:], 0)
        for number, (columns, power) in enumerate(kinds):
            of_displacements = number == 0
            own, component = squares[:, columns], self._component[columns]
            factor, variance = density * omega**power, totals[power // 4, columns]
            chosen = _telling(variance * self._scale[columns], component, of_displacements)
            scale = np.zeros(len(variance))
            scale[chosen] = 1 / variance[chosen]
            excess = np.maximum(excess, widths * _spikes(own, factor, scale))
            tails = tail_area(omega[last], own[last] * factor[last, None] * scale)
            tail = max(tail, tails.max(initial=0.0))
            if of_displacements:
                bulk = widths * factor * (own @ scale)
            members = (component[:, None] == np.unique(component[chosen])).astype(float)
            totals_above = np.cumsum(((widths * factor)[:, None] * (own @ members))[::-1], axis=0)
            shares = totals_above[::-1] / (variance @ members)
            above = np.maximum(above, shares.max(axis=1, initial=0.0))
        # A structure that stands still has the frequencies of the waves.
        bulk = bulk if bulk.any() else widths * density
        reach = omega[np.cumsum(bulk).searchsorted(_BULK * bulk.sum())]
        return Review(excess, tail, above, float(reach))


def _sampled_forces(base: Linearisation) -> Iterator[tuple[sparse.csr_array, Indices, Array]]:
    """For each batch of members: the elastic forces (k, DOFs) at the first ends of some cells, in
    their own axes; the component (k,) of each; and the lengths (k,) of their cells."""
    mesh = base.system.mesh
    yield sparse.csr_array((0, mesh.rest.size)), np.empty(0, int), np.empty(0)
    pairs = zip(mesh.batches, base.stiffness_blocks, strict=False)
    members = [(batch, own) for batch, own in pairs if batch.nodes_per_cell > 1 and own is not None]
    for number, (batch, blocks) in enumerate(members, 1):
        # Steps of the golden ratio do not fall in with a repeating structure.
        places = np.arange(_CELLS) * (math.sqrt(5) - 1) / 2 % 1 * len(batch)
        cells = np.unique(places.astype(int)) if len(batch) > _CELLS else np.arange(len(batch))
        count, width = 6 if batch.dofs_per_node == 6 else 1, batch.dofs.shape[1]
        local = turn(base.axes[batch][cells], blocks[cells].transpose(2, 0, 1))
        values = local[..., :count].transpose(1, 2, 0).ravel()
        columns = np.repeat(batch.dofs[cells], count, axis=0).ravel()
        layout = values, columns, np.arange(0, len(values) + 1, width)
        chords = np.ptp(mesh.positions[batch.nodes[cells]], axis=1)
        yield (
            sparse.csr_array(layout, shape=(count * len(cells), mesh.rest.size)),
            np.tile(np.arange(count), len(cells)) + 6 * number,
            np.repeat(np.maximum(np.linalg.norm(chords, axis=1), 1.0), count),
        )


def _spikes(squares: Array, factor: Array, scale: Array) -> Array:
    """(f,) how far any spectrum stands out at each frequency. The n spectra are the `squares`
    (f, n) times a `factor` (f,) and a `scale` (n,).

    The trapezoidal rule errs by what varies from one step to the next, and is all but exact for a
    peak a few steps wide. A sixth difference, scaled to the height of a lone spike, tells the two
    apart.
    """
    spikes, step = np.empty(len(factor)), int(np.clip(_AT_ONCE // (len(scale) + 1), 16, 64))
    for start in range(0, len(factor), step):
        near = np.s_[max(start - 3, 0) : start + step + 3]
        differences = _sixth_differences(len(factor[near]))[min(start, 3) :][:step]
        found = differences * factor[near] @ squares[near]
        found *= scale
        spikes[start : start + step] = np.abs(found, out=found).max(axis=1, initial=0.0)
    return spikes / 20


@cache
def _sixth_differences(count: int) -> Array:
    """(count, count) the matrix that takes them of so many values, which go on past their ends."""
    padded = np.pad(np.eye(count), ((3, 3), (0, 0)), mode="reflect", reflect_type="odd")
    return np.diff(padded, 6, axis=0)


def _telling(variance: Array, component: Indices, displacements: bool) -> Indices:
    """Those of the gauges with these `variance` (n,) that are neither noise nor minor."""
    if displacements:
        return np.flatnonzero(variance > 1e-6 * variance.max(initial=0.0))
    greatest = np.zeros(component.max(initial=0) + 1)
    np.maximum.at(greatest, component, variance)
    least = np.maximum(_MINOR * greatest[component], _NOISE * greatest.max())
    return np.flatnonzero(variance > least)


def spanning(low: float, high: float, spacing: float = SPACING) -> Array:
    """Frequencies from `low` to `high` whose ratios are equal."""
    return np.geomspace(low, high, max(math.ceil(math.log(high / low) / spacing) + 1, 5))


def refined(omega: Array, excess: Array, limit: float = SHARP) -> Array:
    """`omega` with the steps halved around peaks whose `excess` passes the `limit`."""
    near = np.convolve(excess > limit, np.ones(8), "full")[4:-4] > 0
    return np.union1d(omega, ((omega[1:] + omega[:-1]) / 2)[near])


def extended(omega: Array, highest: float) -> Array:
    """`omega` carried on towards `highest`."""
    end = min(1.5 * omega[-1], highest)
    return np.append(omega, spanning(omega[-1], end)[1:]) if end > omega[-1] else omega
