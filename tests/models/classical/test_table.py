import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nerkit.models.classical.table import Table


@given(st.integers(1, 35), st.integers(1, 9), st.integers(0, 2**32))
def test_gather_and_scatter_are_products_with_the_dense_matrix(width, features, seed):
    random = np.random.default_rng(seed)
    exists = random.random((features, width)) < random.choice([0, 0.4, 1, 1], (features, 1))
    dense = (random.normal(size=exists.shape) * exists).astype(np.float32)
    ids = random.integers(-1, features, (6, 4), dtype=np.int32)
    fires = (ids[..., None] == np.arange(features)).sum(1)
    table = Table.of(exists)
    np.testing.assert_allclose(table.select(ids).gather(dense[exists]), fires @ dense, atol=1e-5)

    amounts, totals = random.normal(size=(6, width)), np.ones(len(table), np.float32)
    table.select(ids).scatter(amounts, totals)
    np.testing.assert_allclose(totals, 1 + (fires.T @ amounts)[exists], atol=1e-5)
