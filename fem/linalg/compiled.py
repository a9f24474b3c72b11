"""Factorisation, solution and products as routines, for a solver that is compiled throughout."""

import numpy as np

from fem.linalg.blas import dgemm_address
from fem.linalg.elimination import eliminate
from fem.linalg.factor import Factoriser
from fem.linalg.product import Multiplier, multiply_packed
from fem.linalg.substitution import fill_blocks, solve_packed
from fem.numerics.records import AllocatingRoutine, Ints, Ints32, Reals, Record, Unsigned32


class Vectors(Record):
    """The argument `x` and the result `y` of a solution or a product."""

    x: Reals
    y: Reals


class Refactoriser(Record):
    """The arrays of a `Factoriser`, with room for one factor.

    `failed` is the row of a pivot that was zero or not finite, or −1. `effort` is as in `Factor`.
    """

    indptr: Ints32
    indices: Ints32
    widths: Ints
    row_starts: Ints
    rows: Unsigned32
    value_starts: Ints
    owner: Ints32
    slots: Unsigned32
    starts: Ints
    targets: Unsigned32
    values: Reals
    blocks: Reals
    largest: int
    dgemm: int
    effort: float
    failed: int = -1

    @classmethod
    def of(cls, factoriser: Factoriser) -> "Refactoriser":
        return cls(
            indptr=factoriser.pattern[0],
            indices=factoriser.pattern[1],
            **factoriser.panels._asdict(),
            owner=factoriser.owner,
            **factoriser.layout._asdict(),
            values=np.empty(factoriser.entries),
            blocks=np.zeros(9 * len(factoriser.layout.targets) + 1),
            largest=factoriser.largest,
            dgemm=dgemm_address(),
            effort=factoriser.operations / max(4 * factoriser.entries, 1),
        )


@AllocatingRoutine
def refactorise(factor: Refactoriser, matrix: Vectors) -> None:
    """Factorise the matrix whose values are `matrix.x`."""
    panels = factor.widths, factor.row_starts, factor.rows, factor.value_starts
    lists = np.empty((3, len(factor.widths)), np.int64)
    lists[:], factor.values[:] = -1, 0.0
    work = np.empty(factor.largest), np.empty(factor.largest), lists
    entries, pivots = (factor.indptr, factor.indices, matrix.x), np.empty(len(factor.owner))
    factor.failed = eliminate(
        factor.dgemm, entries, panels, factor.owner, work, factor.values, pivots
    )
    if factor.failed < 0:
        fill_blocks(*panels, factor.values, factor.slots, factor.blocks)


@AllocatingRoutine
def substitute(factor: Refactoriser, vectors: Vectors) -> None:
    """Write A⁻¹ x into y."""
    solve_packed((factor.slots, factor.starts, factor.targets, factor.blocks), vectors.x, vectors.y)


class Product(Record):
    """The arrays of a `Multiplier`."""

    firsts: Ints
    starts: Ints
    sources: Unsigned32
    blocks: Reals

    @classmethod
    def of(cls, multiplier: Multiplier) -> "Product":
        firsts, starts, sources, blocks = multiplier.packed
        return cls(firsts=firsts, starts=starts, sources=sources, blocks=blocks)


@AllocatingRoutine
def subtract_product(matrix: Product, vectors: Vectors) -> None:
    """Take A x off y."""
    multiply_packed(
        (matrix.firsts, matrix.starts, matrix.sources, matrix.blocks), -1.0, vectors.x, vectors.y
    )
