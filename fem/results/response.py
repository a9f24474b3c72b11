"""The steady response to harmonic loads."""

import numpy as np
from scipy import sparse

from fem.assembly.linearisation import Linearisation
from fem.numerics.arrays import Array
from fem.output.views import ResponseViews
from fem.results.base import Moving
from fem.results.solution import LinearSolution
from fem.structure.damping import TotalDamping


class Response(Moving, ResponseViews):
    """The result of `solvers.steady_state`: complex amplitudes X of Re(X exp(iωt)).

    They hold the oscillating part alone, one row a frequency, without the static state.

    Attributes
    ----------
    omega : (frequencies,) rad/s.
    about : the configuration that the structure oscillates about.
    """

    def __init__(
        self,
        about: Linearisation,
        omega: Array,
        amplitudes: Array,
        damping: TotalDamping,
        pattern: sparse.csc_array | None = None,
        loads: Array | None = None,
    ):
        """`amplitudes` (frequencies, coordinates) answer `pattern` times `loads`."""
        rate = 1j * omega[:, None]
        motions = amplitudes, rate * amplitudes, rate**2 * amplitudes
        super().__init__(LinearSolution(about, motions, pattern, loads, False, damping, omega))
        self.about, self.omega = about, omega

    @property
    def frequencies(self) -> Array:
        """(frequencies,) Hz."""
        return self.omega / (2 * np.pi)
