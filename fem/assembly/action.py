"""The contract between loads and solvers.

A `Load` describes. Bound to a mesh it becomes an `Action`: a constant sparse pattern that turns
a few numbers, its channels, into forces on the mesh's slots.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from fem.numerics.arrays import Array, Indices

if TYPE_CHECKING:
    from fem.assembly.mesh import Mesh


class Motion(NamedTuple):
    """Total displacement, velocity and acceleration of all nodes, each (nodes, 6)."""

    u: Array
    v: Array
    a: Array


class Action:
    """A bound load: the force on the slots is `pattern` (slots, channels) times its channels.

    `u` (nodes, 6) is the displacement at which the load is wanted. Every method gives zero
    unless it is overridden. An action serves one analysis, so it may keep state.
    """

    follows_motion = False
    """If true, solvers call `static` or `feedback` again in every iteration."""

    def __init__(self, pattern: sparse.sparray):
        self.pattern = pattern
        self.channels: int = pattern.shape[1]

    def static(self, u: Array) -> Array:
        """(channels,) in a static analysis."""
        return np.zeros(self.channels)

    def harmonic(self, omega: float, u: Array) -> Array:
        """(channels,) complex amplitudes of exp(iωt), with `omega` in rad/s."""
        return np.zeros(self.channels, dtype=complex)

    def start(self, dt: float, steps: int, u: Array) -> None:
        """Prepare for a time history from t = 0 to steps·dt."""

    def history(self, times: Array) -> Array:
        """(times, channels): the part that ignores the motion. Blocks of steps come in order."""
        return np.zeros((len(times), self.channels))

    def feedback(self, time: float, motion: Motion) -> Array:
        """(channels,): the part that depends on a trial `motion`; added to `history`."""
        return np.zeros(self.channels)

    def commit(self, time: float, motion: Motion) -> None:
        """Learn the converged motion of a step, that at t = 0 included."""


class Load(ABC):
    """Base of all loads."""

    @classmethod
    def family(cls) -> type[Load]:
        """The class whose `bind` takes this load, along with all others of its family."""
        return cls

    @classmethod
    @abstractmethod
    def bind(cls, loads: Sequence[Any], mesh: Mesh) -> Action:
        """One action for all `loads` of this family in an analysis."""


def unit_pattern(mesh: Mesh, slots: Indices) -> sparse.csc_array:
    """The pattern with one channel for each of `slots`. DOF k of node n is slot 6n + k."""
    count = np.size(slots)
    entries = np.ones(count), np.ravel(slots), np.arange(count + 1)
    return sparse.csc_array(entries, shape=(len(mesh.slot_dofs), count))
