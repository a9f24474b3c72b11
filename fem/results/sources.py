"""The response to one source of random load, such as the waves or their slow drift force."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from fem.assembly.linearisation import Linearisation
from fem.numerics.arrays import Array, Indices
from fem.results.gains import Gains
from fem.results.response import Response


class SourceResponse(ABC):
    """The response to m independent load cases at each of f frequencies, from a solver that can
    find any part of it again. For waves the cases are the headings, at unit amplitude.

    The spectrum of a response is the sum over the cases of |response|² times their `shares`, and
    for waves times the sea's spectrum. Sources are uncorrelated, so their spectra add.

    Attributes
    ----------
    part : the part of a `ResponseSpectrum` that it adds to.
    shares : (m,).
    nonlinearity : of its drag, from 0 in a fast current to 1 without any.
    """

    about: Linearisation
    part: str
    shares: Array
    nonlinearity: float

    @property
    @abstractmethod
    def omega(self) -> Array:
        """(f,) rad/s."""

    @property
    @abstractmethod
    def headings_deg(self) -> Array:
        """(m,) zeros for cases that are not waves."""

    @property
    @abstractmethod
    def is_small(self) -> bool:
        """Whether the whole `response` may be held at once."""

    @property
    @abstractmethod
    def has_peaks(self) -> bool:
        """Whether there is a response `at_peak`, without solving for it."""

    @property
    @abstractmethod
    def at_peak(self) -> "SourceResponse | None":
        """The same with the drag that a high wave gives standing frames, if they take any."""

    @abstractmethod
    def with_drag(self, factor: float) -> "SourceResponse | None":
        """The same with a `factor` on all linearised drag."""

    @abstractmethod
    def of_drag(self) -> "SourceResponse | None":
        """The response to nothing but its own drag on the relative velocity, if it has any."""

    @abstractmethod
    def response(self, columns: slice = np.s_[:]) -> Response:
        """A row for each frequency and each of the cases `columns`."""

    @abstractmethod
    def responses(self) -> Iterator[tuple[Indices, slice, Response]]:
        """The same in small pieces, each with the numbers of its frequencies and cases."""

    @abstractmethod
    def mean_squares(self, dofs: Indices) -> Array:
        """(f, n) the sum over the cases for the displacements of `dofs` (n,)."""

    @abstractmethod
    def gains(self, *, keep: bool = True) -> Gains | None:
        """What stands for the motions, if these are too many; `keep` saves finding it again."""
