import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial import cKDTree

from isopleth.core.barriers.dissection import Dissection, SparseFactor
from isopleth.core.support.feedback import SILENT


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(1, 500), st.floats(0.02, 0.15))
def test_the_factor_equals_the_dense_inverse_on_any_graph(seed, count, radius):
    rng = np.random.default_rng(seed)
    places = rng.random((count, 2)).round(2)
    pairs = cKDTree(places).query_pairs(radius, output_type="ndarray")
    links = sparse.csr_matrix((rng.random(len(pairs)) + 0.1, tuple(pairs.T)), (count, count))
    links += links.T
    matrix = (sparse.diags(np.asarray(links.sum(axis=1)).ravel() + 0.1) - links).tocsr()
    plan, inverse = Dissection(matrix, places), np.linalg.inv(matrix.toarray())
    factor, right, rows = (
        SparseFactor(plan, matrix, SILENT),
        rng.normal(size=(count, 2)),
        sparse.random(7, count, 0.02, random_state=seed),
    )
    assert np.allclose(factor.solve(right), inverse @ right)
    assert np.allclose(factor.quadratic(rows.tocsr()), rows @ inverse @ rows.T)
    row, column = matrix.nonzero()
    assert np.allclose(factor.inverse_entries(SILENT)[plan.entry(row, column)], inverse[row, column])
