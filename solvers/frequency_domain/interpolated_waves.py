"""Long-crested waves that are taken at the load points at a few frequencies only.

About its own centre, the load on a cell varies slowly with the frequency. So the work at the load
points need not grow with the frequencies that the resonances of the whole structure ask for.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import blas, qr

from fem.numerics.arrays import Array
from fem.sea.environment.airy import maccamy_fuchs
from fem.sea.strips.interpolation import by_wavenumber, lagrange_weights
from fem.sea.strips.velocities import Part
from fem.sea.wave_loads import RelativeVelocity, WaveLoads

_AT_ONCE = 16  # nodes
_NEGLIGIBLE = 1e-11  # of a weight
_LEAST_SITES = 500  # with fewer, the nodes cost more to find than they save


class WaveNodes:
    """Free `waves` of unit amplitude at n of Chebyshev's nodes, which stand for all between."""

    def __init__(self, waves: WaveLoads) -> None:
        self.waves, count = waves, len(waves.omega)
        self.parts = [np.s_[start : start + _AT_ONCE] for start in range(0, count, _AT_ONCE)]
        self._last: tuple[Array, Array] | None = None

    def __len__(self) -> int:
        return len(self.waves.omega)

    @classmethod
    def of(cls, waves: WaveLoads) -> "WaveNodes | None":
        """Those for the range of these `waves`; None if they would save nothing."""
        sites, k, depth = waves.sites, waves.wavenumber, waves.depth
        if len(waves.headings) > 1 or np.count_nonzero(sites.wet) < _LEAST_SITES:
            return None
        gravity = waves.omega[0] ** 2 / (k[0] * np.tanh(k[0] * depth))

        def free(k: Array) -> tuple[Array, Array]:
            omega = np.sqrt(gravity * k * np.tanh(k * depth))
            return omega, omega / np.tanh(k * depth)

        def amplitudes(k: Array) -> Array:
            omega, speed = free(k)
            speed /= 1 + np.exp(-2 * k * depth)
            return np.array([speed, omega * speed * maccamy_fuchs(k * sites.radii.max())])

        nodes, weights = by_wavenumber(k, *waves.reach, amplitudes)
        if weights is None:
            return None
        (omega, speed), ones = free(nodes), np.ones(len(nodes))
        return cls(replace(waves, omega=omega, wavenumber=nodes, speed=speed, elevation=ones))

    def weights(self, k: Array) -> tuple[Array, Array]:
        """Those of the nodes at the wavenumbers `k` (f,), as the product of (n, q) and (q, f).

        Frequencies that lie close together need only a few mixtures q of the nodes, however many
        they are, and these take less work than the nodes themselves.
        """
        weights = lagrange_weights(np.sqrt(self.waves.wavenumber), np.sqrt(k))
        basis, triangle, _ = qr(weights, mode="economic", pivoting=True, check_finite=False)
        basis = basis[:, np.abs(triangle.diagonal()) > _NEGLIGIBLE]
        return basis, basis.T @ weights

    def has_loads(self, damping: Array) -> bool:
        """Whether the `loads` under this `damping` are at hand."""
        return self._last is not None and self._last[0] is damping

    def loads(self, damping: Array) -> Array:
        """(n, 2r) the real and the imaginary part of each of the `WaveLoads.site_loads`."""
        if self._last is None or not self.has_loads(damping):
            self._last, loads = None, np.empty((len(self), len(self.waves.slots)), complex)
            for part in self.parts:
                loads[part] = self.waves.site_loads(damping, part, np.s_[:])[:, :, 0].T
            self._last = damping, loads.view(float)
        return self._last[1]


class InterpolatedWaves:
    """The `loads` and `velocities` of `waves`, from the same at the `nodes`."""

    def __init__(self, waves: WaveLoads, nodes: WaveNodes) -> None:
        self.waves, self.nodes = waves, nodes

    def loads(self, damping: Array, rows: Part, columns: Part) -> Array:
        """As `WaveLoads.loads`."""
        mixtures, weights = self.nodes.weights(self.waves.wavenumber[rows])
        parts = (self.nodes.loads(damping).T @ mixtures).reshape(len(self.waves.slots), -1)
        loads = (parts @ _on_both_parts(weights)).view(complex)
        return self.waves.with_bodies(loads[..., None], rows, columns)

    def velocities(self) -> RelativeVelocity:
        return _Velocity(self.waves, self.nodes)


class _Velocity(RelativeVelocity):
    """Shares what each frequency adds among the nodes, and visits the sites once those have all."""

    def __init__(self, waves: WaveLoads, nodes: WaveNodes) -> None:
        super().__init__(waves)
        self._nodes, self._moments, self._pending = nodes, np.zeros((len(nodes), 4)), False
        self._rates = np.zeros((len(nodes), len(waves.slots)), complex)

    def _correlate(
        self, rows: Part, columns: Part, moments: Array, rates: Array | None, deviations: Array
    ) -> None:
        mixtures, weights = self._nodes.weights(self._waves.wavenumber[rows])
        self._moments += mixtures @ (weights @ moments)
        self._pending = True
        if rates is not None:
            parts = rates[:, :, 0].view(float) @ _on_both_parts(weights * deviations.T).T
            parts, sums = parts.reshape(2 * len(rates), -1), self._rates.view(float)
            blas.dgemm(1.0, parts.T, mixtures.T, 1.0, sums.T, trans_a=True, overwrite_c=True)

    def covariance(self) -> Array:
        if self._pending:
            for part in self._nodes.parts:
                rates = self._rates[part].T[:, :, None]
                self._at_sites(self._nodes.waves, part, np.s_[:], self._moments[part], rates)
            self._moments[:], self._rates[:], self._pending = 0.0, 0.0, False
        return super().covariance()


def _on_both_parts(weights: Array) -> Array:
    """(2q, 2f) real `weights` (q, f) that turn q real and then q imaginary parts into f complex
    numbers, as they lie in memory."""
    return np.vstack([weights + 0j, 1j * weights]).view(float)
