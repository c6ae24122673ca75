"""The reference against the literal paper, and each kernel against the reference."""

import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gmpp
from gmpp import reference
from gmpp.experiments import locally_stationary
from gmpp.kernels import quantiles
from gmpp.kernels.exp import log2
from gmpp.reference import Brier, Log, Square, weights
from gmpp.reference.densities import Mixture, students

S = locally_stationary(120, features=3, segments=3, seed=1)
schemes = pytest.mark.parametrize("scheme", ["start", "uniform", "decaying", "increasing"])


def numbers(n=60):
    rng = np.random.default_rng(1)
    X = rng.uniform(-0.5, 1.5, (n, 4))
    X[:, 1:][rng.random((n, 3)) < 0.3] = np.nan
    return X, rng.random(n)


def classes(n=60):
    rng = np.random.default_rng(2)
    X = rng.dirichlet(np.ones(3), (n, 4))
    X[:, 1:][rng.random((n, 3)) < 0.3] = np.nan
    return X, rng.integers(3, size=n)


@schemes
def test_the_listings_against_the_literal_paper(scheme):
    (X, y), prior, mixing = numbers(), [0.1, 0.2, 0.3, 0.4], getattr(weights, scheme)
    expected, _ = literal.aggregate(X, y, (0, 1), prior, scheme, lambda t: 1 / (t + 1))
    found = reference.mpp(X, y, loss=Square((0, 1)), prior=prior, mixing=mixing)
    assert_allclose(list(found), expected, atol=1e-12)

    fit = partial(reference.ridge, window=8)
    found = reference.gmpp(S.X, S.y, fit=fit, loss=Square(S.bounds), mixing=mixing)
    assert_allclose(list(found), literal.gmpp(S.X, S.y, S.bounds, 8, 0.1, scheme)[0], atol=1e-11)


@pytest.mark.parametrize(
    ("listing", "model"),
    [(reference.aa, gmpp.AA), (reference.fixed_share, gmpp.FixedShare), (reference.mpp, gmpp.MPP)],
)
@pytest.mark.parametrize(
    ("loss", "data"), [(Square((0, 1)), numbers), (Log(), classes), (Brier(0.5), classes)]
)
def test_the_classes_against_the_listings(listing, model, loss, data):
    expected = list(listing(*data(), loss=loss, prior=[1, 2, 3, 4]))
    run = model(loss=loss, prior=[1, 2, 3, 4]).run(*data())
    assert_allclose(run.predictions, expected, atol=1e-11)
    assert_allclose(run.losses, list(map(loss, expected, run.outcomes)), atol=1e-11)
    assert (run.losses <= run.mixloss + 1e-12).all()


@schemes
def test_the_square_kernel_against_the_listing(scheme):
    fit, mixing = partial(reference.ridge, window=8, intercept=True), getattr(weights, scheme)
    expected = list(reference.gmpp(S.X, S.y, fit=fit, loss=Square(S.bounds), mixing=mixing))
    run = gmpp.GMPP(S.bounds, window=8, intercept=True, mixing=scheme).run(S.X, S.y)
    assert_allclose(run.predictions, expected, atol=1e-10)


@schemes
@pytest.mark.parametrize(("eta", "window"), [(1, 8), (0.5, 9)])
def test_the_log_kernel_against_the_listing(scheme, eta, window):
    fit, mixing = partial(reference.student, window=window), getattr(weights, scheme)
    said = list(reference.gmpp(S.X, S.y, fit=fit, loss=Log(eta), mixing=mixing))
    run = gmpp.GMPP(loss="log", eta=eta, window=window, mixing=scheme).run(S.X, S.y)
    assert said[:window] == [None] * window
    for t in range(window, 120, 7):
        found = run.predictions[t], run.losses[t], run.lower[t], run.upper[t]
        density = said[t]
        expected = density.centre, Log()(density, S.y[t]), *map(density.quantile, (0.05, 0.95))
        assert_allclose(found, expected, atol=1e-8)


def test_log_loss_against_bayes_rule_written_out():
    """SciPy's densities, explicit weights for all T experts, and one for the never born."""
    window, T = 8, len(S.y)
    centres = literal.ridge_forecasts(S.X, S.y, window, 0.1)
    likelihoods = np.full((T, T + 1), np.nan)
    for i in range(window, T):
        X, y = S.X[i - window : i], S.y[i - window : i]
        errors = y - X @ np.linalg.solve(0.1 * np.eye(3) + X.T @ X, X.T @ y)
        scale = np.sqrt(errors @ errors / (window - 3))
        likelihoods[:, i] = stats.t.pdf(S.y, window - 3, centres[:, i], scale)
    prior = gmpp.paper_prior(np.arange(1, T + 1))
    w = prior = np.append(prior, 1 - prior.sum())
    expected = []
    for t, p in enumerate(likelihoods[window:], window + 1):
        up = ~np.isnan(p)
        mixture = w[up] @ p[up] / w[up].sum()
        expected.append(-np.log(mixture))
        w = prior / (t + 1) + t / (t + 1) * w * np.where(up, p / mixture, 1)
    run = gmpp.GMPP(loss="log", window=window).run(S.X, S.y)
    assert_allclose([run.losses[window:], run.mixloss[window:]], [expected] * 2, atol=1e-10)


@pytest.mark.parametrize(("parts", "error"), [(1, 1e-9), (7, 1e-9), (500, 1e-9), (20_000, 2e-3)])
@pytest.mark.parametrize("level", [0.5, 0.9, 0.999])
def test_the_compiled_interval_against_scipy(parts, error, level):
    rng = np.random.default_rng(parts)
    w = rng.dirichlet(np.full(parts, 0.2))
    centres, scales = 10 * rng.standard_cauchy(parts), np.exp(3 * rng.normal(size=parts))
    dofs = rng.integers(1, 40, parts).astype(float)
    ends = quantiles.interval(w, centres, scales, dofs, 1.0, level, np.empty((7, parts)), True)
    below = [w @ stats.t.cdf(end, dofs, centres, scales) for end in ends]
    assert_allclose(below, [(1 - level) / 2, (1 + level) / 2], atol=error)
    point = Mixture(w, students(centres, scales, dofs)).quantile(0.3)
    assert w @ stats.t.cdf(point, dofs, centres, scales) == pytest.approx(0.3)


def test_the_polynomial_logarithm():
    x = np.append(np.geomspace(1e-300, 1e300, 2001), 1 + np.geomspace(1e-12, 1, 500))
    assert_allclose([log2(v) for v in x], np.log2(x), rtol=1e-14, atol=1e-16)


def test_the_substitutions_by_hand():
    w, f = [0.5, 0.5], [[1, 0, 0], [0, 1, 0]]
    assert_allclose(Log().substitute(w, f), [0.5, 0.5, 0])
    # g = (0.566, 0.566, 2). With two classes s would be 1.566, under 2: the third gets nothing.
    assert_allclose(Brier().substitute(w, f), [0.5, 0.5, 0], atol=1e-15)
    # For two classes, Brier loss is twice the square loss of the second's probability.
    p = np.array([0.1, 0.7, 0.95])
    two = Brier().substitute([0.2, 0.3, 0.5], np.column_stack([1 - p, p]))
    assert two[1] == pytest.approx(literal.subst(p, [0.2, 0.3, 0.5], 0, 1, 2))


def test_the_folder_works_alone(tmp_path):
    shutil.copytree(Path(reference.__file__).parent, tmp_path / "paper")
    code = """
import sys
sys.modules.update(gmpp=None, numba=None, pandas=None)  # Importing one of them now fails.
import numpy as np
from paper import Log, gmpp, student
x = np.linspace(0, 1, 40)[:, None]
print(round(list(gmpp(x, 2 * x[:, 0], fit=student, loss=Log()))[-1].centre, 1))
"""
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path) == b"2.0\n"
