"""The mean, the variance and the extremes of the tension in ground chains, in a sea.

Each follows from the backlash of `fem.results.ground_chain`, and from the spectrum of the tension
at the touchdown point, which has the standard deviation σ and the probable greatest rise A.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from fem.assembly.element import Element
from fem.errors import muted, warn
from fem.numerics.arrays import Array
from fem.results.ground_chain import (
    GroundChain,
    backlash_share,
    ground_chains,
    has_other_cause,
    with_tensions,
)
from fem.results.response import Response
from fem.results.spectrum import WAVES, ResponseSpectrum
from fem.results.state import State
from fem.results.uplift import tension_in
from fem.structure.damping import TotalDamping
from fem.structure.node import Node

# The standard deviation that passes a backlash, over σ: by F/σ, and by the spectrum's bandwidth
# √(1 − m₁²/m₀m₂). These are computed from 900 hours of a resonance, of a JONSWAP sea, and of that
# sea with a fifth and a half of slow variance. The last column is assumed: no wave gets that far.
_RATIOS, _BANDWIDTHS = (0, 0.25, 0.5, 1, 1.5, 2, 2.5, 3, 4.5), (0.08, 0.31, 0.5, 0.7)
_PASSED = np.array(
    [
        [1, 0.92, 0.79, 0.55, 0.34, 0.21, 0.13, 0.10, 0],
        [1, 0.92, 0.81, 0.58, 0.40, 0.29, 0.24, 0.22, 0],
        [1, 0.93, 0.83, 0.65, 0.51, 0.41, 0.33, 0.29, 0],
        [1, 0.94, 0.87, 0.74, 0.62, 0.47, 0.36, 0.30, 0],
    ]
)
_SELDOM = 2.5  # F/σ, which under one wave in twenty overcomes
_TELLING = 0.1  # of an anchor's load, for A
_MORE_DRAG, _DRAGGED = 1.3, 0.3  # a trial factor on drag; the share of the variance that is much
_ASKEW = 0.02  # of the greatest share of a tension in an answer; a lesser one is across the line


def passed_share(ratios: Array, bandwidth: float) -> Array:
    """The share of σ that passes a backlash of these `ratios` F/σ."""
    row = [np.interp(bandwidth, _BANDWIDTHS, column) for column in _PASSED.T]
    return np.interp(ratios, _RATIOS, row)


class GroundStatistics:
    """Corrects the answers of `spectra` for the stick and slip of their ground chains."""

    def __init__(self, spectra: Any) -> None:
        self._spectra = spectra
        self._tensions: dict[Element, ResponseSpectrum] = {}
        self._dragged: dict[tuple[int, Element], Array] = {}
        self._means: dict[int, State] = {}

    @cached_property
    def chains(self) -> list[list[GroundChain]]:
        """Those of each sea state."""
        abouts = [self._spectra._about(sea) for sea in range(self._spectra._count)]
        found = {about: ground_chains(about) for about in dict.fromkeys(abouts)}
        return [found[about] for about in abouts]

    def mean(self, state: State, sea: int) -> State:
        """The static `state` after the sea has shaken it down: friction holds only F − A."""
        if not (chains := self.chains[sea]):
            return state
        if sea not in self._means:
            about = self._spectra._about(sea)
            gains = [self._shakedown(chain, state, sea) for chain in chains]
            self._means[sea] = with_tensions(state, about, chains, np.concatenate(gains))
        return self._means[sea]

    def corrected(
        self, spectrum: ResponseSpectrum, question: Callable[[Any], Array]
    ) -> ResponseSpectrum:
        """The `spectrum` of a `question`, each of whose answers is a multiple of the tension in
        one place, or has nothing of it."""
        if not any(self.chains):
            return spectrum
        shape, count = spectrum.std.shape, len(self.chains)
        stds = spectrum.std.reshape(count, -1)
        # The variance without friction is `kept` of an answer's own, and the rest from `pulls`.
        kept, passed, friction = np.ones(stds.shape), np.ones(stds.shape), np.zeros(stds.shape)
        pulls: list[tuple[int, GroundChain, Array]] = []
        doubts: list[Callable[[], None]] = []
        for sea, chains in enumerate(self.chains):
            shares, behind = self._shares(question, sea, stds.shape[1])
            for chain, share, limit in zip(chains, shares, behind, strict=True):
                if not (own := share > 0).any():
                    continue
                std, rise, bandwidth = self._pull(chain, sea)
                gain = passed_share(limit / (std + 1e-30), bandwidth)
                gain = np.maximum(gain, chain.stuck_behind(limit))
                other = has_other_cause(stds[sea], share * gain * std, share * limit, share * std)
                other &= limit > 0.99 * chain.friction[0]  # nearer, the springs that stick yield
                if (own & ((np.count_nonzero(shares, axis=0) > 1) | other)).any():
                    doubts.append(chain.warn_of_other_cause)
                    continue
                if not doubts and (doubt := self._doubt(chain, sea, limit.max())):
                    doubts.append(partial(warn, doubt))
                taken = own * backlash_share(limit, std)
                kept[sea] -= taken
                passed[sea, own] = gain[own]
                friction[sea] += share * np.minimum(limit, rise)  # the mean has the rest
                pulls.append((sea, chain, taken * share**2))
        if doubts:
            doubts[0]()
        if not pulls:
            return spectrum
        free = self._without_friction(spectrum, kept, pulls)
        parts = {
            name: ResponseSpectrum(part.omega, part.density * passed.reshape(shape) ** 2)
            for name, part in free.items()
        }
        whole = ResponseSpectrum._sum_of(parts)
        whole._backlash = ResponseSpectrum._sum_of(free), friction.reshape(shape)
        return whole

    def warn_if_read(self, elements: Iterable[Element], anchors: Iterable[Node]) -> None:
        """Warn if a user's function of the RAOs, which keep their dashpots, reads the forces in
        these `elements` or at these `anchors`, and friction tells in them."""
        keys, numbers = {own.key for own in elements}, set(map(self._spectra.mesh.number, anchors))
        for sea, chains in enumerate(self.chains):
            for chain in chains:
                read = self._spectra.mesh.number(chain.anchor) in numbers or any(
                    own.key in keys for own, _ in chain.segments[:-1]
                )
                if read and backlash_share(chain.friction, self._pull(chain, sea)[0])[0] == 1:
                    warn(
                        f"this quantity reads the line that lies on the seabed at {chain.anchor}. "
                        "RAOs take its friction as dashpots, so their tension on the seabed can be "
                        "wrong by half; take that from the spectra's own tension or reaction"
                    )
                    return

    def warn_if_unanchored(self, cable: Element, spectrum: ResponseSpectrum) -> None:
        """Warn if friction tells in the tension of a `cable` that is no part of a ground chain."""
        points = self._spectra._about(0).friction if getattr(cable, "tension_only", False) else None
        anchored = (own.key for chain in self.chains[0] for own, _ in chain.segments)
        if points is None or cable.key in anchored or not (swing := spectrum.std.max()):
            return
        own = np.array([owner.key == cable.key for owner in points.owner])
        friction = np.linalg.norm(points.shapes[own, 0], axis=1) @ points.limits[own]
        if own.sum() > 1 and backlash_share(friction, swing) == 1:  # one point is a mere end
            warn(
                f"{cable} lies on the seabed, but does not rise from an anchor there, so its "
                "friction is that of dashpots, which can be wrong by half, and its mean is that of "
                "statics; use a nonlinear solvers.newmark"
            )

    def _tension(self, element: Element) -> ResponseSpectrum:
        """With dashpots."""
        if element not in self._tensions:
            with muted():
                self._tensions[element] = self._spectra._in_cells(lambda r: r.tension(element))
        return self._tensions[element]

    def _at_touchdown(self, chain: GroundChain, sea: int) -> ResponseSpectrum:
        element, index = chain.segments[-1]
        whole = self._tension(element)
        return whole._entry(sea * whole.density.shape[-1] + index)

    def _pull(self, chain: GroundChain, sea: int) -> tuple[float, float, float]:
        """σ and A in N, and the bandwidth, of the tension at the touchdown point."""
        pull = self._at_touchdown(chain, sea)
        m0, m1, m2 = (float(pull.moment(order)) for order in range(3))
        return m0**0.5, float(pull.maximum()), max(1 - m1**2 / (m0 * m2 + 1e-300), 0.0) ** 0.5

    def _shakedown(self, chain: GroundChain, state: State, sea: int) -> Array:
        """(m,) N that the segments gain from the friction that the sea relaxes."""
        about = self._spectra._about(sea)
        # A linear mean state leaves its further loads to the friction too.
        added = chain.along(state.tension) - chain.along(lambda own: tension_in(about, own))
        held = chain.held + added[-1] - added[:-1]
        left = np.maximum(chain.friction - self._pull(chain, sea)[1], 0.0)
        return held - np.clip(held, -left, left)

    def _shares(self, question: Callable[[Any], Array], sea: int, size: int) -> tuple[Array, Array]:
        """(chains, answers) the size of each answer for 1 N in a chain, and its F."""
        if not (chains := self.chains[sea]):
            return np.zeros((0, size)), np.zeros((0, size))
        about, frames = self._spectra._about(sea), 2 * len(chains)
        loads = sparse.block_diag([np.stack([1 + 0 * c.friction, c.friction]) for c in chains])
        pattern = sparse.hstack([chain.pairs for chain in chains], "csc")
        still = np.zeros((frames, len(about.system.dofs.dofs)), complex)
        unit = Response(about, np.zeros(frames), still, TotalDamping(), pattern, loads.toarray())
        unit.per_wave_amplitude = True
        with muted():
            answers = np.abs(question(unit)).reshape(len(chains), 2, -1)
        shares, weighted = answers.swapaxes(0, 1)
        own = shares > _ASKEW * shares.max(axis=1, keepdims=True) + 1e-9
        return own * shares, own * weighted / np.maximum(shares, 1e-300)

    def _without_friction(
        self, spectrum: ResponseSpectrum, kept: Array, pulls: list[tuple[int, GroundChain, Array]]
    ) -> dict[str, ResponseSpectrum]:
        parts = spectrum._parts or {WAVES: spectrum}
        flat = {name: own.density.reshape(-1, *kept.shape) * kept for name, own in parts.items()}
        for sea, chain, weights in pulls:
            pull = self._at_touchdown(chain, sea)
            for name, own in flat.items():
                own[:, sea] += np.outer(pull.part(name).density, weights)
        return {
            name: ResponseSpectrum(own.omega, flat[name].reshape(own.density.shape))
            for name, own in parts.items()
        }

    def _doubt(self, chain: GroundChain, sea: int, friction: float) -> str | None:
        """Why what passes this much `friction` towards the anchor is in doubt, if it is."""
        (element, index), (std, rise, _) = chain.segments[-1], self._pull(chain, sea)
        left = tension_in(self._spectra._about(sea), element)[index] - chain.friction[0]
        if left + 2 * rise < 0 or rise < _TELLING * (left + rise):
            return None  # the waves hardly tell in the anchor's load
        where = f"{chain.anchor} {self._spectra._where(sea)}"
        if friction > _SELDOM * std:
            cause = f"only the highest waves slide {element} as far as its anchor {where}"
        elif backlash_share(friction, std) == 1 and self._is_dragged(chain, sea):
            cause = f"drag makes peaks in the tension that slides {element} at its anchor {where}"
        else:
            return None
        return (
            f"{cause}. What passes the friction of {chain.friction[0]:.4g} N hangs on the greatest "
            "tensions, which spectra understate, so the load there is too low; use a nonlinear "
            "solvers.newmark"
        )

    def _is_dragged(self, chain: GroundChain, sea: int) -> bool:
        """Whether drag gives much of the tension at the touchdown point. That takes a solution."""
        (element, index), spectra = chain.segments[-1], self._spectra
        if not spectra.sea_states:
            return False
        if (sea, element) not in self._dragged:
            gain, rises = spectra._cell_gain(lambda result: result.tension(element)), []
            for source, part, _, density in spectra._terms(sea):
                if part == WAVES:
                    with muted():
                        change = gain(source.with_drag(_MORE_DRAG)) - gain(source)
                    rises.append(np.trapezoid(change.T * density, source.omega))
            self._dragged[sea, element] = np.sum(rises, axis=0)
        share = self._dragged[sea, element][index] / (_MORE_DRAG**2 - 1)
        return bool(share > _DRAGGED * self._pull(chain, sea)[0] ** 2)
