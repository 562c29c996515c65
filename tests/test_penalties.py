"""Proximal steps against a brute-force minimum, and the spectral routines against the SVD."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import psnr_missing, sample

import inpaint
from inpaint.masks.generated import generate
from inpaint.masks.spec import MaskOptions
from inpaint.solvers.lowrank import lapack, penalties
from inpaint.solvers.lowrank.shrinker import Shrinker
from inpaint.solvers.lowrank.spectrum import Spectrum, SubspaceTracker

DEFINITIONS = [
    (penalties.Nuclear(), lambda x: x),
    (penalties.Nuclear(exempt=1), lambda x: 0 * x),
    (penalties.TruncatedQuadratic(0.05), lambda x: np.where(x >= 0.05**-0.5, 1, 0.05 * x**2)),
    (penalties.Schatten(0.5), np.sqrt),
    (penalties.Schatten(1.0), lambda x: x),
    (penalties.SchattenCapped(0.9, 3.0), lambda x: np.minimum(x, 3) ** 0.9),
    (penalties.SchattenCapped(0.2, 0.5), lambda x: np.minimum(x, 0.5) ** 0.2),
    (penalties.Logarithm(0.1), lambda x: np.log(0.1 * x + 1) / np.log(1.1)),
    (penalties.Logarithm(9.0), lambda x: np.log10(9 * x + 1)),
]


@pytest.mark.parametrize(("penalty", "definition"), DEFINITIONS, ids=[repr(each) for each, _ in DEFINITIONS])
@given(sigma=st.floats(0, 12), step=st.floats(0.01, 20))
def test_prox_is_the_global_minimum(penalty, definition, sigma, step):
    def cost(x):
        return 0.5 * (x - sigma) ** 2 + step * definition(x)

    found = penalty.prox(np.array([sigma]), step)
    assert found[0] >= 0
    assert cost(found)[0] <= cost(np.linspace(0, 13, 26001)).min() + 1e-6
    assert penalty.value(found) == pytest.approx(definition(found))


def test_only_the_largest_values_are_exempt():
    assert penalties.Nuclear(exempt=2).prox(np.array([5.0, 4, 3, 0.5]), 1).tolist() == [5, 4, 2, 0]


@pytest.mark.parametrize("shape", [(120, 200), (200, 120), (20, 30), (1, 9)])
def test_shrinking_matches_the_svd(shape):
    matrix = (sample("camera")[: shape[0], : shape[1]] / 255).astype(np.float32)
    u, s, vt = np.linalg.svd(matrix.astype(float), full_matrices=False)
    expected = (u * np.maximum(s - 0.2, 0)) @ vt
    assert np.abs(penalties.shrink(matrix, penalties.Nuclear(), 0.2) - expected).max() < 2e-4


def test_small_singular_values_survive_the_gram_matrix():
    matrix = (sample("camera")[:150] / 255).astype(np.float32)
    assert Spectrum(matrix, precise=True).values == pytest.approx(
        np.linalg.svd(matrix.astype(float)).S, rel=0.02, abs=4e-3
    )


def test_tracker_follows_a_drifting_matrix():
    rng, tracker = np.random.default_rng(0), SubspaceTracker()
    matrix = (sample("camera") / 255).astype(np.float32)
    for _ in range(5):
        matrix += 0.003 * rng.standard_normal(matrix.shape, np.float32)
        leading = tracker.leading(matrix, 6).nearest_of_rank(6)
    u, s, vt = np.linalg.svd(matrix)
    assert np.abs(leading - (u[:, :6] * s[:6]) @ vt[:6]).max() < 2e-3


def test_the_eigensolver_works_without_scipys_function_table(monkeypatch):
    gram = np.cov(sample("camera")[:60]).astype(np.float32)
    assert lapack._ssyevd() is not None
    direct = lapack.eigh_descending(gram)[0]
    monkeypatch.setattr(lapack, "_ssyevd", lambda: None)
    values, vectors = lapack.eigh_descending(gram)
    assert values == pytest.approx(direct, abs=0.1) and vectors.T * values @ vectors == pytest.approx(gram, abs=0.1)


@pytest.mark.parametrize("shape", [(100, 130), (130, 100)])
def test_reused_vectors_err_by_less_than_a_step_however_far_the_matrix_drifts(shape):
    rng, shrinker = np.random.default_rng(0), Shrinker()
    matrix, move = rng.standard_normal((2, *shape), np.float32)
    previous, shares = shrinker(matrix, 8.0), []
    for length in np.geomspace(0.05, 0.002, 60):
        matrix = matrix + np.float32(length) * move
        u, s, vt = np.linalg.svd(matrix.astype(float), full_matrices=False)
        exact = (u * np.maximum(s - 8, 0)) @ vt
        shares.append(np.linalg.norm(shrinker(matrix, 8.0) - exact) / np.linalg.norm(exact - previous))
        previous = exact
    assert max(shares) < 0.06 and np.median(shares) > 0.001  # so most steps did reuse


@pytest.mark.parametrize(
    ("method", "params"), [("tnnr-admm", {}), ("tnnr-admmap", {}), ("tnnr-apgl", {"lam": 0.02}), ("tnnr-apgl", {})]
)
def test_tnnr_ends_where_it_does_with_a_full_svd_at_every_step(monkeypatch, method, params):
    def full_svd(matrix, threshold):
        u, s, vt = np.linalg.svd(matrix.astype(float), full_matrices=False)
        return ((u * np.maximum(s - threshold, 0)) @ vt).astype(np.float32)

    image = sample("coffee")[60:180, 140:270, 1] / 255
    missing = generate("text", image.shape, 1, MaskOptions(font_size=22))[..., 0]
    quick = inpaint.restore(image, missing, method, rank=8, **params)
    monkeypatch.setattr("inpaint.solvers.papers.tnnr.Shrinker", lambda: full_svd)
    exact = inpaint.restore(image, missing, method, **quick.params)
    assert quick.converged and quick.iterations < 1.3 * exact.iterations
    assert psnr_missing(quick.image, image, missing) == pytest.approx(
        psnr_missing(exact.image, image, missing), abs=0.03
    )
