"""Modes whose radiation and flutter derivatives are those of their own frequency |λ|.

A few dense solutions in a `Subspace`, with the matrices frozen at frequencies an eighth apart, give
first guesses. Newton's method on the whole sparse model takes each to a root. The number of frozen
roots under a frequency is that of the true roots under it (Wittrick and Williams), so one more
dense solution proves that none was missed, and bisection on that number finds any that was.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fem.errors import ConvergenceError, warn
from fem.linalg import ZeroPivot
from fem.linalg.complex_lu import Combinations, ComplexSolver
from fem.numerics.arrays import Array
from solvers.modal.eigenproblem import lowest_modes
from solvers.modal.subspace import Roots, Subspace, is_real, oscillates

_NEAR = 0.08  # of a frequency; frozen roots this close to it are good guesses
_STEPS = 20
_FEW, _SUSPECTS = 30, 2  # modes that need no survey; those in a band that it makes sure of
_TOLERANCE = 1e-10  # of a root
_SAME = 1e-7  # roots this close are one repeated root


class _Root(NamedTuple):
    """`sign` is −1 where the frozen root rises faster than the frequency, and so passes it
    upwards. `blur` is the share of λ that round-off leaves uncertain."""

    value: complex
    shape: Array
    sign: int
    blur: float


class _Frozen(NamedTuple):
    """All roots at one frequency, their `mixes` of the basis, and their `naturals` √(k/m), which
    are |λ| for roots that oscillate and stay continuous as those pass critical damping."""

    roots: Array
    mixes: Array
    naturals: Array

    def overdamped_under(self, omega: float) -> int:
        return int(np.count_nonzero(is_real(self.roots) & (self.naturals < omega)))


def lowest_roots(subspace: Subspace) -> Roots:
    """The modes that `subspace` was made for, of unit modal mass at their own frequency."""
    varies = subspace.base.radiates or subspace.base.unsteady
    return _Search(subspace).run() if varies else subspace.solve()


def surveyed_roots(subspace: Subspace, *, exact: bool = False) -> Roots:
    """The damped `lowest_roots`, without the proof that none is missed if there are many.

    That proof costs most of their time. Unless all are to be `exact`, only those that grow are,
    and the least damped few in each band of frequencies. The rest then have the matrices of the
    middle of their band.
    """
    if subspace.count <= _FEW or not (subspace.base.radiates or subspace.base.unsteady):
        return lowest_roots(subspace)
    return _Search(subspace).survey(subspace.count if exact else _SUSPECTS)


class _Search:
    def __init__(self, subspace: Subspace) -> None:
        self._space, self._base, system = subspace, subspace.base, subspace.base.system
        self._damped = subspace.damping is not None
        self._solver, self._tangent = ComplexSolver(system.factoriser), subspace.base.tangent
        # Modal damping is dense, and lies outside the pattern.
        self._viscous = system.pattern.values(subspace.damping) if self._damped else 0.0
        self._found: list[_Root] = []
        self._overdamped: list[tuple[float, int]] = []  # frequencies, and their jumps in the count
        self._lowest = 0.05 * subspace.slowest

    def run(self) -> Roots:
        space, at_rest = self._space, self._frozen(0.0)
        rigid = 0 if self._damped else min(space.rigid, space.count)
        shapes = list((space.basis @ at_rest.mixes[:, :rigid]).T)
        roots = self._lowest_roots(at_rest, space.count - rigid) if space.count > rigid else []
        values = np.array([0j] * rigid + [root.value for root in roots])
        shapes += [root.shape if self._damped else root.shape.real for root in roots]
        for mode, (omega, shape) in enumerate(zip(abs(values), shapes, strict=True)):
            mass = self._mass_at(omega)
            shapes[mode] = shape / np.sqrt(np.vdot(shape, mass @ shape).real)
        self._warn_of_gaps(abs(values))
        return values, np.reshape(shapes, (len(values), len(space.basis))).T

    def survey(self, polished: int) -> Roots:
        """In each band, so many of the least damped roots are `polished`, and all that grow."""
        space, base = self._space, self._base
        reach = 1.1 if base.unsteady else 1.25  # from the middle of a band to its ends
        low, omega = 0.0, max(self._frozen(space.slowest).naturals.min(), self._lowest)
        estimates: list[_Root] = []
        while len(self._found) + len(estimates) < space.count:
            roots, mixes = space.roots(omega)
            roots, mixes = roots[oscillates(roots)], mixes[:, oscillates(roots)]
            sizes, high = abs(roots), reach * omega
            # Bands overlap a little, so that no root slips between two as the matrices change.
            near = np.flatnonzero((low / 1.05 < sizes) & (sizes < 1.05 * high))
            near = near[np.argsort(-roots.real[near] / sizes[near])]
            for rank, (value, mix) in enumerate(zip(roots[near], mixes.T[near], strict=True)):
                shape, wanted = space.basis @ mix, rank < polished or value.real > 0
                if wanted and (root := self._newton(complex(value), shape)) is not None:
                    self._keep(root)
                elif low < abs(value) <= high:
                    estimates.append(_Root(value, shape, 1, 0.0))
            if not (sizes > high).any():
                break
            low, omega = high, max(reach * high, sizes[sizes > high].min())
        found = sorted([*self._found, *estimates], key=lambda root: abs(root.value))
        shapes = np.reshape([root.shape for root in found], (len(found), len(space.basis))).T
        for shape, root in zip(shapes.T, found, strict=True):
            mass = self._mass_at(abs(root.value))
            shape /= np.sqrt(np.vdot(shape, mass @ shape).real)
        return np.array([root.value for root in found], complex), shapes

    def _lowest_roots(self, frozen: _Frozen, count: int) -> list[_Root]:
        omega = self._lowest
        while len(self._modes()) < count:
            higher = frozen.naturals[frozen.naturals > omega * (1 + _NEAR)]
            if not np.isfinite(higher).any():
                break
            omega = max(higher.min(), omega * (1 + 1.5 * _NEAR))
            self._polish_near(frozen := self._frozen(omega), omega, _NEAR)
        floor = int(np.count_nonzero(self._frozen(self._lowest).naturals < self._lowest))
        added = 0
        for _ in range(4 * count + 20):
            self._space.include([root.shape for root in self._found[added:]])
            added, modes = len(self._found), self._modes()[:count]
            top = omega * (1 + _NEAR)
            if len(modes) == count:
                top = abs(modes[-1].value) * (1 + 10 * _SAME + 10 * modes[-1].blur)
            if self._missed(self._frozen(top), top, floor):
                if not self._bisect(top, floor):
                    break
            elif not self._widen(top):
                return modes
        raise ConvergenceError(
            f"the lowest {count} modes did not settle; ask for fewer, or check the coefficients "
            "for irregular frequencies"
        )

    def _modes(self) -> list[_Root]:
        """The roots found, ascending. A mode whose added mass changes so fast that it has its own
        frequency several times counts once, at the lowest."""
        modes: list[_Root] = []
        level = 0
        for root in sorted(self._found, key=lambda root: abs(root.value)):
            level += root.sign
            if level > len(modes):
                modes.append(root)
        return modes

    def _missed(self, frozen: _Frozen, omega: float, floor: int) -> int:
        """The frozen roots under `omega`, less those that are known; conjugates count too."""
        known = sum(root.sign for root in self._found if abs(root.value) < omega)
        known = known * (2 if self._damped else 1) + sum(
            n for w, n in self._overdamped if w <= omega
        )
        return int(np.count_nonzero(frozen.naturals < omega)) - floor - known

    def _bisect(self, high: float, floor: int) -> bool:
        """Close in on a root under `high` that is not known; say whether anything was learnt."""
        low = self._lowest
        first, after = self._frozen(low).overdamped_under(low), self._frozen(high)

        def unknown_overdamped() -> int:
            # Jumps are placed only roughly, so they are counted from the start, not from `low`.
            known = sum(n for omega, n in self._overdamped if omega <= high)
            return after.overdamped_under(high) - first - known

        while (width := high / low - 1) > _SAME:
            frozen = self._frozen(omega := math.sqrt(low * high))
            distances = np.abs(frozen.naturals[oscillates(frozen.roots)] / omega - 1)
            nearest = distances.min(initial=np.inf)
            explained = self._missed(after, high, floor) == unknown_overdamped()
            reach = min(_NEAR, max(width, 1.5 * nearest))
            if not explained and self._polish_near(frozen, omega, reach):
                return True
            if self._missed(frozen, omega, floor):
                high, after = omega, frozen
            else:
                low = omega
            if 10 * width < min(nearest, 1e-2):
                break
        middle, high = high, high * (1 + 3 * _SAME)  # past round-off
        after = self._frozen(high)
        if jump := unknown_overdamped():
            self._overdamped.append((middle, jump))
            return True
        # The subspace has a root here that the whole model lacks.
        near = np.abs(after.naturals / high - 1).argsort()[:2]
        return self._space.improve(after.roots[near], after.mixes[:, near], high)

    def _widen(self, omega: float) -> bool:
        """Take in the undamped modes at `omega` if the subspace lacks any that lie under it."""
        base, space, mass = self._base.symmetric, self._space, self._space.values(omega)[0]
        try:
            below = base.system.factorise(base.stiffness - omega**2 * mass).negative_pivots
        except ZeroPivot:
            return False
        if below <= np.count_nonzero(space.undamped(omega)[0].imag < omega):
            return False
        return space.include(
            list(lowest_modes(base.stability(), base.stiffness, mass, below + 4)[1].T)
        )

    def _mass_at(self, omega: float) -> sparse.csr_array:
        return self._base.system.pattern.matrix(self._space.values(omega)[0])

    def _frozen(self, omega: float) -> _Frozen:
        space = self._space
        roots, mixes = space.roots(omega)
        naturals, real = np.abs(roots), is_real(roots)
        if self._damped and real.any():
            own = mixes[:, real]
            k, m = ((own.conj() * (a @ own)).sum(axis=0).real for a in space.projected(omega)[:2])
            squares = np.divide(k, m, out=np.full(len(k), np.inf), where=m > 0)
            naturals[real] = np.sqrt(np.maximum(squares, 0.0))
        return _Frozen(roots, mixes, naturals)

    def _polish_near(self, frozen: _Frozen, omega: float, reach: float) -> bool:
        """Follow the frozen roots within a share `reach` of `omega`; say if any was a new one."""
        near = oscillates(frozen.roots) & (np.abs(frozen.naturals / omega - 1) <= reach)
        before, shapes = len(self._found), self._space.basis @ frozen.mixes[:, near]
        for value, shape in zip(frozen.roots[near], shapes.T, strict=True):
            if (root := self._newton(complex(value), shape + 0j)) is not None:
                self._keep(root)
        return len(self._found) > before

    def _keep(self, root: _Root) -> None:
        """Add `root` unless it is known. The shapes of a repeated root are made orthogonal."""
        shape, mass = root.shape, self._mass_at(abs(root.value))
        size = np.vdot(shape, mass @ shape).real
        for other in self._found:
            if abs(other.value - root.value) <= (_SAME + 4 * root.blur) * abs(root.value):
                momentum = mass @ other.shape
                share = np.vdot(momentum, shape) / np.vdot(momentum, other.shape)
                shape = shape - other.shape * share
        if np.vdot(shape, mass @ shape).real > 1e-3 * size:
            self._found.append(root._replace(shape=shape))

    def _newton(self, value: complex, shape: Array) -> _Root | None:
        """Solve T x = (K + λC(ω) + λ²M(ω)) x = 0 with ω = |λ|, or give up.

        A step is x ← −T⁻¹ (δλ ∂T/∂λ + δω ∂T/∂ω) x, with δλ such that x keeps its size.
        """
        base, space, matrix = self._base, self._space, self._base.system.pattern.matrix
        scale, blur = base.stability().scale, 0.0
        for _ in range(_STEPS):
            # A little off the root, T is regular and round-off cannot mix repeated modes.
            root = value * (1 + 1e-9 + 100 * blur)
            omega = abs(root)
            (mass, radiated, more), later = space.values(omega), space.values(omega * (1 + 1e-6))
            change = root * (root * (later[0] - mass) + later[1] - radiated) + later[2] - more
            momentum = matrix(mass) @ shape
            by_root = 2 * root * momentum + matrix(radiated) @ shape
            if space.damping is not None:
                by_root += space.damping @ shape
                by_root += space.arm_forces(np.array([root]), shape[:, None])[1][:, 0]
            loads = np.column_stack([by_root, matrix(change) @ shape / (1e-6 * omega)])
            motions = self._solve(root, mass, more + root * radiated, loads)
            inertia = np.vdot(momentum, shape).real
            p, q = momentum.conj() @ motions / inertia
            if not (np.isfinite(motions).all() and p and inertia > 0):
                return None
            along = root.conjugate() / omega
            slope = (-along * q / p).real
            rise = (-along / p).real / (1 - slope)
            step = -(1 + rise * q) / p
            blur = 1e-15 * np.vdot(shape, scale * shape).real / (inertia * omega**2)
            before, value, shape = value, root + step, -motions @ (step, rise)
            if not self._damped:
                value, shape = 1j * value.imag, shape.real + 0j
            if not (oscillates(np.array(value)) and 0.5 < abs(value) / omega < 2):
                return None
            if abs(value - before) <= (_TOLERANCE + blur) * omega:
                return _Root(value, shape, 1 if slope < 1 else -1, blur)
        return None

    def _solve(self, root: complex, mass: Array, further: Array, loads: Array) -> Array:
        base, pattern = self._base, self._base.system.pattern
        data = self._tangent + further + root * root * mass + self._space.arm_values(root)
        if self._viscous is None or len(loads) <= 64:
            dense = pattern.matrix(data).toarray()
            if self._space.damping is not None:
                dense += root * self._space.damping.toarray()
            try:
                return np.linalg.solve(dense, loads)
            except np.linalg.LinAlgError:
                return np.full(loads.shape, np.nan)
        sizes = base.stability().scale + abs(root) ** 2 * np.abs(mass[pattern.diagonal])
        data += root * self._viscous
        return self._solver.solve(Combinations.of(data[None]), sizes[:, None], loads[:, None])[:, 0]

    def _warn_of_gaps(self, frequencies: Array) -> None:
        for mode, omega in enumerate(frequencies, 1):
            if omega and (gap := self._base.radiation_gap(omega, mass_only=not self._damped)):
                warn(
                    f"mode {mode} rests on estimated coefficients: {gap}; compute more "
                    "frequencies, zero and infinity among them"
                )
                return
