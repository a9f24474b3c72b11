"""The lowest solutions of K x = λ M x, where both K and M may be singular."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from fem import limits
from fem.assembly.stability import Stability, examine, positive_factor
from fem.errors import ConvergenceError, MechanismError, ModelError
from fem.linalg import Factor, ZeroPivot
from fem.linalg.blas import one_thread
from fem.numerics.arrays import Array
from fem.numerics.interruption import interruptible

_ALWAYS_DENSE = 150  # DOFs with mass
_WORTH_SHIFTING = 30_000  # DOFs, from which a look at the spectrum repays its cost
_SPAN = 1e9  # one shift resolves the eigenvalues within this factor of it, to about 1e-7


def lowest_modes(
    stability: Stability, stiffness: Array, mass: Array, count: int
) -> tuple[Array, Array]:
    """Eigenvalues ω² (m,), ascending, and M-orthonormal vectors (size, m).

    `stiffness` and `mass` are values on the system's pattern, and `stability` is that of the
    stiffness. m is `count`, or the rank of M if that is less. Eigenvalues lost in round-off are
    exactly zero. An inertia count shows that no lower mode was passed over.
    """
    problem = _Problem(stability, stiffness, mass)
    if len(problem.massive) <= max(_ALWAYS_DENSE, 4 * count):
        return problem.dense(count)
    with one_thread():  # Lanczos is bound by memory, and threads only wait for each other
        return problem.sparse(count)


def shifted_factor(stability: Stability, stiffness: Array, mass: Array) -> tuple[float, Factor]:
    """A small shift σ, zero if K is regular, and the factor of K + σM."""
    if not stability.singular:
        return 0.0, stability.factor
    problem = _Problem(stability, stiffness, mass)
    inertia = float(stability.motion @ (problem.m @ stability.motion))
    shift = 1e5 * stability.noise / max(inertia, 1e-300)
    return shift, problem.factor(shift)


class _Problem:
    def __init__(self, stability: Stability, stiffness: Array, mass: Array):
        self.stability, self.system = stability, stability.system
        self.stiffness, self.mass = stiffness, mass
        self.k, self.m = self.system.pattern.matrix(stiffness), self.system.multiplier(mass)
        self.masses = mass[self.system.pattern.diagonal]
        self.massive = np.flatnonzero(self.masses > 0)
        if not len(self.massive):
            raise ModelError(
                "nothing that can move has mass; give a density or a PointMass, or free a support"
            )
        # A lumped beam that sags or tilts by round-off has a trace of its polar inertia in bending.
        masses = self.masses[self.massive]
        ratios = stability.scale[self.massive] / masses
        trace = (masses < 1e-9 * np.median(masses)) & (ratios > 1e12 * np.median(ratios))
        self.massive = self.massive[~trace]
        if stability.singular:
            require_resisted(stability, stiffness, mass)

    def factor(self, shift: float) -> Factor:
        factor = positive_factor(self.system, self.stiffness + shift * self.mass)
        if factor is None:
            raise ModelError("the mass matrix is negative in some motion; check given matrices")
        return factor

    def dense(self, count: int) -> tuple[Array, Array]:
        """Diagonalise the flexibility of the DOFs that have mass."""
        massive, size = self.massive, self.system.size
        limits.check_size(
            "a dense eigenproblem, in bytes,",
            32.0 * size * len(massive),
            limits.OUTPUT_BYTES,
            "ask for fewer modes",
        )
        root = np.sqrt(self.masses[massive])
        mass = self.system.pattern.matrix(self.mass)[massive][:, massive].toarray()
        weights, axes = _diagonalise(mass / np.outer(root, root))
        kept = weights > 1e-12
        half = np.zeros((size, kept.sum()))  # M = half halfᵀ
        half[massive] = root[:, None] * axes[:, kept] * np.sqrt(weights[kept])
        count = min(count, half.shape[1])
        # A shift somewhat under the highest wanted mode resolves both ends of the range.
        shift = 1e-5 * np.sort(self.stability.scale[massive] / self.masses[massive])[count - 1]
        return self._finish(self._resolve(half, count, shift))

    def _resolve(self, half: Array, count: int, shift: float) -> Array:
        """The lowest `count` modes (size, count) of those whose momenta `half` spans.

        Round-off mixes the modes far under the shift with each other, and those far over it with
        all. The space of each group is still right, so it is solved again with a shift of its own.
        """
        flexible = self.factor(shift).solve(half)
        inverse, vectors = _diagonalise(half.T @ flexible)
        inverse, vectors = inverse[::-1], vectors[:, ::-1]
        low = int(np.count_nonzero(inverse * shift > 1 - 1 / _SPAN))
        high = min(int(np.count_nonzero(inverse > inverse[0] / _SPAN)), count)
        modes = np.empty((len(half), count))
        modes[:, :high] = flexible @ (vectors[:, :high] / inverse[:high])
        if low > 1:
            least = shifted_factor(self.stability, self.stiffness, self.mass)[0]
            if least < shift / _SPAN:
                lower = max(1e-5 * shift / _SPAN, least)
                modes[:, :low] = self._resolve(half @ vectors[:, :low], min(low, count), lower)
        if high < count:
            higher = _SPAN / inverse[0]
            modes[:, high:] = self._resolve(half @ vectors[:, high:], count - high, higher)
        return modes

    def sparse(self, count: int) -> tuple[Array, Array]:
        """Shift-invert Lanczos, run again beside the modes found until the inertia count agrees."""
        from scipy.sparse.linalg import ArpackError, ArpackNoConvergence

        shift, factor = shifted_factor(self.stability, self.stiffness, self.mass)
        random, size = np.random.default_rng(0), self.system.size
        limits.check_size(
            "the modes, in bytes,", 24.0 * size * count, limits.OUTPUT_BYTES, "ask for fewer"
        )
        if size > _WORTH_SHIFTING:
            shift, factor = self._approach_cluster(shift, factor, random)
        found = momenta = np.zeros((size, 0))
        wanted, spare = count, 0

        def invert(load: Array) -> Array:
            if not found.size:
                return factor.solve(load)
            motion = factor.solve(load - momenta @ (found.T @ load))
            return motion - found @ (momenta.T @ motion)

        for _ in range(20):
            width = min(max(2 * wanted + 1, 20) + spare, len(self.massive))
            try:
                vectors = self._lanczos(invert, shift, wanted, random, ncv=width, tol=1e-11)[1]
            except ArpackNoConvergence:
                spare += 20
                shift, factor = self._approach_cluster(shift, factor, random)
                continue
            except ArpackError:  # M has a lower rank than its diagonal suggests
                return self.dense(count)
            # One more solve clears the massless DOFs of what Lanczos leaves there.
            values, found = self._ritz(np.hstack([found, invert(self.m @ vectors)]))
            momenta = self.m @ found
            wanted = min(self._missed(values, found[:, count - 1], values[count - 1]), count)
            if wanted == 0:
                return values[:count], found[:, :count]
            if wanted < 0:
                break
        if not found.size:
            raise ConvergenceError(
                f"the lowest {count} modes lie too close to the next to be told apart; "
                "ask for more modes, or model fewer of the parts that repeat"
            )
        raise ConvergenceError(
            f"the inertia count does not confirm the lowest {count} modes, as round-off swamps "
            f"{self.stability.place}; use fewer divisions, and links for very stiff members"
        )

    def _lanczos(
        self,
        invert: Callable[[Array], Array],
        shift: float,
        count: int,
        random: np.random.Generator,
        **options: float,
    ) -> tuple[Array, Array]:
        from scipy.sparse.linalg import LinearOperator, eigsh

        inverse, mass = (
            LinearOperator(self.k.shape, apply, dtype=float)
            for apply in (invert, self.m.__matmul__)
        )
        start = invert(self.m @ random.standard_normal(self.system.size))
        return eigsh(self.k, count, mass, -shift, OPinv=inverse, v0=start, maxiter=15, **options)

    def _approach_cluster(
        self, shift: float, factor: Factor, random: np.random.Generator
    ) -> tuple[float, Factor]:
        """Shift on to just under the lowest modes if they crowd, as those of a long bridge do."""
        from scipy.sparse.linalg import ArpackError

        if self.stability.singular:  # the lowest modes are at zero, so the shift is there already
            return shift, factor
        try:
            values = self._lanczos(factor.solve, shift, 3, random, ncv=12, tol=0.2)[0]
        except ArpackError:
            return shift, factor
        gap = values.min() + shift
        if not np.ptp(values) < gap / 2:
            return shift, factor
        for share in (0.95, 0.8, 0.5):
            nearer = shift - share * gap
            closer = positive_factor(self.system, self.stiffness + nearer * self.mass)
            if closer is not None:
                return nearer, closer
        return shift, factor

    def _missed(self, values: Array, vector: Array, highest: float) -> int:
        """How many more eigenvalues lie under `highest` than were found (Sturm)."""
        blur = 1e-15 * vector @ (self.stability.scale * vector)
        for widening in (1, 7):
            level = highest - widening * max(1e-7 * highest, blur)
            if level <= 0:
                return 0
            try:
                below = self.system.factorise(self.stiffness - level * self.mass).negative_pivots
            except ZeroPivot:
                continue
            missed = below - int(np.count_nonzero(values < level))
            if missed >= 0:
                return missed
        return -1

    def _ritz(self, vectors: Array) -> tuple[Array, Array]:
        momenta = self.m @ vectors
        norms = np.sqrt(np.einsum("ij,ij->j", vectors, momenta))
        outer = np.outer(norms, norms)
        mix = linalg.eigh(vectors.T @ (self.k @ vectors) / outer, vectors.T @ momenta / outer)[1]
        return self._finish(vectors @ (mix / norms[:, None]))

    def _finish(self, vectors: Array) -> tuple[Array, Array]:
        """Normalise, and sort by Rayleigh's quotient."""
        vectors = vectors / np.sqrt(np.einsum("ij,ij->j", vectors, self.m @ vectors))
        values = np.einsum("ij,ij->j", vectors, self.k @ vectors)
        if self.stability.singular:
            lost = self.stability.noise * np.einsum(
                "i,ij,ij->j", self.stability.scale, vectors, vectors
            )
            values[values <= lost] = 0.0
        order = np.argsort(values, kind="stable")
        return values[order], vectors[:, order]


def _diagonalise(matrix: Array) -> tuple[Array, Array]:
    """NumPy's routine, unlike SciPy's, lets Ctrl-C be heard meanwhile."""
    return interruptible(lambda: np.linalg.eigh(matrix))


def require_resisted(stability: Stability, stiffness: Array, mass: Array) -> None:
    """Raise `MechanismError` for a motion that has neither stiffness nor mass."""
    system = stability.system
    masses = mass[system.pattern.diagonal]
    weight = np.median(stability.scale[masses > 0] / masses[masses > 0]) if masses.any() else 0.0
    both = examine(system, stiffness + weight * mass, system.dofs.drawn, settled=False)
    if both.singular:
        raise MechanismError(
            f"neither stiffness nor mass resists {both.place}; fix these DOFs, or give them inertia"
        )
