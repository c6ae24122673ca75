import pickle
import tracemalloc

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression, Ridge

import gmpp
from gmpp.experiments import locally_stationary, study
from gmpp.kernels.exp import exp2

S = locally_stationary(150, features=3, segments=3, seed=1)


@pytest.mark.parametrize("scheme", ["start", "uniform", "decaying", "increasing"])
def test_against_the_literal_algorithm(scheme):
    run = gmpp.GMPP(S.bounds, window=8, mixing=scheme).run(S.X, S.y)
    expected = literal.gmpp(S.X, S.y, S.bounds, 8, 0.1, scheme)
    assert_allclose([run.predictions, run.mixloss], expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("cap", [None, 40])
@pytest.mark.parametrize("eta", [None, 5.0])  # The second underflows without logarithms.
def test_the_kernel_against_numpy(monkeypatch, cap, eta):
    s = locally_stationary(700, features=7)
    options = {"mixing": "uniform", "max_experts": cap, "eta": eta, "min_rows": 1}
    compiled = gmpp.GMPP(s.bounds, **options).run(s.X, s.y)
    monkeypatch.setattr("gmpp.models.stretch.Method.is_compiled", lambda self: False)
    plain = gmpp.GMPP(s.bounds, **options).run(s.X, s.y)
    assert_allclose(compiled.predictions, plain.predictions, atol=1e-9)
    assert_allclose(compiled.mixloss, plain.mixloss, atol=1e-9)
    assert_array_equal(compiled.heirs, plain.heirs)


@pytest.mark.parametrize("loss", ["square", "log"])
def test_a_loop_over_rows_with_fits_that_are_ill_conditioned(loss):
    X = np.column_stack([S.X, np.where(np.arange(150) < 100, S.X[:, 0], S.X[::-1, 0])])
    model, twin = (gmpp.GMPP(S.bounds, loss=loss, ridge=0, max_experts=20) for _ in range(2))
    for x, y, expected in zip(X, S.y, twin.run(X, S.y).predictions, strict=True):
        assert model.predict_one(x) == pytest.approx(expected, abs=1e-9)
        model.learn_one(x, y)


def test_the_polynomial_exponential():
    x = -np.geomspace(1e-9, 699, 2000)
    assert_allclose([exp2(v) for v in x], 2**x, rtol=5e-14)
    assert exp2(-np.inf) == 0


def test_threads_change_nothing():
    s = locally_stationary(4500)
    one, two = (gmpp.GMPP(s.bounds, threads=n).run(s.X, s.y).predictions for n in (1, 2))
    assert_array_equal(one, two)


@pytest.mark.parametrize("cap", [None, 10])
@pytest.mark.parametrize("intercept", [False, True])
def test_scikit_learn_stands_in_for_ridge(cap, intercept):
    own = gmpp.GMPP(S.bounds, expert=Ridge(0.1, fit_intercept=intercept), max_experts=cap)
    built_in = gmpp.GMPP(S.bounds, intercept=intercept, max_experts=cap)
    assert_allclose(own.run(S.X, S.y).predictions, built_in.run(S.X, S.y).predictions, atol=1e-9)


def test_minimum_norm_with_fewer_rows_than_features():
    model = gmpp.GMPP(S.bounds, window=2, ridge=0, intercept=True)
    model.run(S.X[:20], S.y[:20])
    fit = LinearRegression().fit(S.X[17:19], S.y[17:19])
    assert_allclose(model.coefficients[-1], [*fit.coef_, fit.intercept_], atol=1e-9)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("window", [1, 4, 7, 8, 9])
def test_every_unpenalised_expert_is_the_shortest_fit_even_where_rows_repeat(window, intercept):
    s = locally_stationary(40, features=8)
    X = np.vstack([s.X[:20], s.X[19:39]])
    model = gmpp.GMPP(s.bounds, window=window, ridge=0, intercept=intercept, min_rows=1)
    model.run(X, s.y)
    for t, expert in enumerate(model.coefficients[1:], start=1):
        fit = LinearRegression(fit_intercept=intercept).fit(X[:t][-window:], s.y[:t][-window:])
        assert_allclose(expert, [*fit.coef_, fit.intercept_], atol=1e-8)


def test_a_wild_feature_leaves_no_trace_once_passed():
    X = S.X.copy()
    X[40, 1] = 1e9
    model = gmpp.GMPP(S.bounds, window=10)
    assert np.isfinite(model.run(X, S.y).predictions).all()
    direct = literal.ridge_forecasts(S.X, S.y, 10, 0.1)[-1]
    assert_allclose(model.expert_forecasts(X[-1:])[0, 51:], direct[51:], atol=1e-10)


def test_priming_fills_the_window_and_takes_no_step():
    model = gmpp.GMPP(S.bounds)
    model.prime(S.X[:40], S.y[:40])
    assert model.steps == 0
    expected = Ridge(0.1, fit_intercept=False).fit(S.X[10:40], S.y[10:40]).predict(S.X[40:41])
    assert model.predict_one(S.X[40]) == pytest.approx(expected[0])


def test_no_square_array_is_built():
    s = locally_stationary(4000)
    gmpp.GMPP(s.bounds).run(s.X[:9], s.y[:9])
    tracemalloc.start()
    gmpp.GMPP(s.bounds, mixing="uniform").run(s.X, s.y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2 / 4


def test_a_capped_pool_stays_small_and_near_the_exact_loss():
    s = locally_stationary(8000, seed=3)
    model = gmpp.GMPP(s.bounds, max_experts=128)
    loss = model.run(s.X[:1000], s.y[:1000]).losses.sum()
    size = len(pickle.dumps(model))
    loss += model.run(s.X[1000:], s.y[1000:]).losses.sum()
    assert len(pickle.dumps(model)) == size and len(model.weights) == 128
    assert loss == pytest.approx(gmpp.GMPP(s.bounds).run(s.X, s.y).losses.sum(), rel=0.02)
    assert model.births.min() < 800  # The first regime is remembered.


def test_merging_ignores_the_features_units():
    a, b = (
        gmpp.GMPP(S.bounds, ridge=0, max_experts=8).run(S.X * units, S.y)
        for units in (1, [1e3, 1, 1e-3])
    )
    assert_allclose(a.predictions, b.predictions, atol=1e-6)


def test_a_run_too_large_is_met_up_front():
    zeros = np.zeros(2_000_000)
    with pytest.raises(RuntimeWarning, match=r"min for 2,000,000 rows; max_experts"):
        gmpp.GMPP((0, 1)).run(zeros, zeros)
    with pytest.raises(ValueError, match=r"GiB.*uniform"):
        gmpp.GMPP((0, 1), mixing="decaying").run(zeros, zeros)


def test_the_generator_returns_the_truth():
    s = locally_stationary(1000, noise=0, seed=5)
    which = s.generators[np.searchsorted(s.starts, np.arange(1000), side="right") - 1]
    assert_allclose(s.y, (s.X * s.coefficients[which]).sum(axis=1))
    assert_allclose(np.linalg.norm(s.coefficients, axis=1), 5)
    assert np.diff(s.generators).all() and set(s.generators) == {0, 1, 2, 3}
    assert_array_equal(s.X, locally_stationary(1000, seed=5).X)


@pytest.mark.parametrize(
    ("prior", "mixing", "published"),
    [
        ("paper", "start", 175594.64),
        ("paper", "uniform", 117175.93),
        ("i^-0.5", "start", 108630.68),
    ],
)
def test_the_studys_published_figures(prior, mixing, published):
    scores = [study.score(seed, prior, mixing=mixing) for seed in study.SEEDS]
    assert np.mean([s["regret"] for s in scores]) == pytest.approx(published, rel=0.01)
    assert_allclose(
        [s["comparator"] for s in scores], [4999.15, 4177.26, 5270.39, 4532.47], atol=0.01
    )
