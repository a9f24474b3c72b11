import numpy as np
import pytest
from scipy import sparse

from fem.linalg import Factoriser, complex_lu
from fem.linalg.complex_lu import Combinations, ComplexSolver


def solver(pattern):
    return ComplexSolver(Factoriser(pattern.indptr, pattern.indices))


def solve(pattern, dense, b):
    entries = pattern.tocoo()
    matrices = Combinations.of(dense[:, entries.row, entries.col])
    return solver(pattern).solve(matrices, np.ones(b.shape[:2]), b)


@pytest.fixture(autouse=True, params=["one by one", "in fours"])
def kernel(request, monkeypatch):
    if request.param == "in fours":
        monkeypatch.setattr(complex_lu, "_LARGE", 0)
        monkeypatch.setattr(complex_lu, "_MANY", 0)


@pytest.mark.parametrize("columns", [1, 3, 8, 45])
def test_unsymmetric_systems_are_solved_as_by_lapack(columns):
    random, size = np.random.default_rng(columns), 60
    mask = random.random((size, size)) < 0.04
    mask |= mask.T | np.eye(size, dtype=bool)
    dense = random.normal(size=(7, size, 2 * size)).view(complex) * mask + 4 * np.eye(size)
    dense[1, ::2, 1::2] = 0.0  # zeros within the pattern
    b = random.normal(size=(size, 7, 2 * columns)).view(complex)
    expected = np.linalg.solve(dense, b.swapaxes(0, 1)).swapaxes(0, 1)
    assert solve(sparse.csr_array(mask), dense, b) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("with_rest", [False, True])
def test_matrices_may_be_given_as_combinations_of_real_terms(with_rest):
    random, size = np.random.default_rng(2), 30
    mask = np.abs(np.subtract.outer(range(size), range(size))) < 3
    terms = random.normal(size=(3, size, size)) * mask + 5 * np.eye(size)
    factors = random.normal(size=(6, 6)).view(complex)
    rest = with_rest * random.normal(size=(6, size, 2 * size)).view(complex) * mask
    b = random.normal(size=(size, 6, 2)).view(complex)
    expected = np.linalg.solve(np.tensordot(factors, terms, 1) + rest, b.swapaxes(0, 1))
    matrices = Combinations(factors, terms[:, mask], rest[:, mask] if with_rest else None)
    found = solver(sparse.csr_array(mask)).solve(matrices, np.full((size, 6), 10.0), b)
    assert found == pytest.approx(expected.swapaxes(0, 1), abs=1e-11)


def test_a_sound_matrix_needs_no_pivoting(monkeypatch):
    monkeypatch.delattr(complex_lu, "solve_complex")
    dense = np.array([[[2, 1j], [1, 3]]] * 5)
    x = solve(sparse.csr_array(np.ones((2, 2))), dense, np.tile([[[2 + 1j]], [[4]]], (1, 5, 1)))
    assert x == pytest.approx(np.ones((2, 5, 1)))


def test_a_small_pivot_is_avoided_and_a_singular_matrix_spoils_no_other():
    dense = np.array([[[1e-17, 1], [1, 1e-17]], [[0, 1], [1, 0]], [[1, 1], [1, 1]], np.eye(2)])
    b = np.tile(np.array([2.0, 3.0])[:, None, None], (1, 4, 1))
    x = solve(sparse.csr_array(np.ones((2, 2))), dense + 0j, b)[..., 0].T
    assert x[[0, 1, 3]] == pytest.approx(np.array([[3, 2], [3, 2], [2, 3]]))
    assert np.isnan(x[2]).all()
