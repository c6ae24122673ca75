"""The classes under log loss, Brier loss and a loss of the user's own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Ridge
from test_reference import classes

import gmpp
from gmpp import reference, theory
from gmpp.experiments import locally_stationary, study
from gmpp.models.replay import replay

S = locally_stationary(150, features=3, segments=3, seed=1)
GRID = np.linspace(0.025, 0.975, 20)
FIXED = [gmpp.AA, gmpp.FixedShare, gmpp.MPP]
named = pytest.mark.parametrize("loss", ["log", "brier"])


class CRPS:
    """A forecast is a distribution function on an even grid over an interval of length 1.

    The loss is the mean of a square loss at each point, and is mixable with η = 2 (V'yugin and
    Trunov, "Online learning with continuous ranked probability score", 2019).
    """

    eta = 2.0

    def __call__(self, forecasts, y):
        return np.square(forecasts - (y <= GRID)).mean(axis=-1)

    def substitute(self, weights, forecasts):
        if_below = weights @ np.exp(-2 * (1 - forecasts) ** 2)
        if_above = weights @ np.exp(-2 * forecasts**2)
        return 0.5 + np.log(if_below / if_above) / 4


def distributions(n=80):
    rng = np.random.default_rng(0)
    y = np.clip(np.repeat([0.3, 0.7], n // 2) + 0.05 * rng.normal(size=n), 0, 1)
    return np.tile(stats.norm.cdf(GRID, [[0.3], [0.5], [0.7]], 0.05), (n, 1, 1)), y


def window_distribution(X, y):
    return lambda signals: np.tile((y[:, None] <= GRID).mean(axis=0), (len(signals), 1))


def window_frequencies(X, y):
    counts = np.bincount(y.astype(int), minlength=3) + 0.5
    return lambda signals: np.tile(counts / counts.sum(), (len(signals), 1))


def test_crps_in_the_functions_and_the_classes(tmp_path):
    X, y = distributions()
    model = gmpp.FixedShare(loss=CRPS())
    assert theory.certify(model, X, y).holds
    run = model.run(X, y)
    assert_allclose(run.predictions, list(reference.fixed_share(X, y, loss=CRPS())), atol=1e-12)
    assert (run.losses <= run.mixloss + 1e-12).all() and model.weights.argmax() == 2
    model.save(tmp_path / "model.gmpp")
    with pytest.raises(TypeError, match="loss="):
        gmpp.load(tmp_path / "model.gmpp")
    loaded = gmpp.load(tmp_path / "model.gmpp", loss=CRPS())
    assert_array_equal(loaded.predict_one(X[0]), model.predict_one(X[0]))


def test_a_certificate_rejects_a_loss_that_overstates_its_eta():
    boastful = CRPS()
    boastful.eta = 200.0
    assert not theory.certify(gmpp.AA(loss=boastful), *distributions()).holds


def test_crps_with_growing_experts():
    _, y = distributions()

    def fit(X, y):
        return lambda x: (y[-5:, None] <= GRID).mean(axis=0) if len(y) >= 5 else GRID * np.nan

    X, options = np.zeros((80, 1)), {"loss": CRPS(), "window": 5, "expert": window_distribution}
    run = gmpp.GMPP(**options).run(X, y)
    assert np.isnan(run.predictions[:5]).all() and not run.losses[:5].any()
    expected = list(reference.gmpp(X, y, fit=fit, loss=CRPS()))[5:]
    assert_allclose(run.predictions[5:], expected, atol=1e-12)
    capped = gmpp.GMPP(**options, max_experts=8, mixing="uniform")
    assert theory.certify(capped, X, y).holds
    assert capped.run(X, y, delay=2).predictions.shape == (80, 20)
    assert capped.predict_one([0]).shape == (20,)


def test_gmpp_under_brier_loss():
    y = np.repeat([0, 2], 40)
    model = gmpp.GMPP(loss="brier", window=5, expert=window_frequencies)
    assert theory.certify(model, np.zeros(80), y).holds
    assert model.run(np.zeros(80), y).predictions[[39, 79]].argmax(axis=1).tolist() == [0, 2]
    with pytest.raises(ValueError, match="3 is not a class"):
        model.learn_one([0], 3)


@named
@pytest.mark.parametrize("mixing", ["start", "uniform", "decaying"])
def test_classes_through_the_protocol(tmp_path, loss, mixing):
    X, y = classes()
    X[7] = np.nan
    whole = gmpp.MPP(loss=loss, mixing=mixing).run(X, y, delay=2)
    assert_allclose(whole.predictions[7], 1 / 3)
    assert list(whole.to_frame())[1:4] == ["prediction 0", "prediction 1", "prediction 2"]
    model = gmpp.MPP(loss=loss, mixing=mixing)
    assert model.run([], []).predictions.size == 0
    model.run(X[:30], y[:30], delay=2)
    model.save(tmp_path / "model.gmpp")
    rest = gmpp.load(tmp_path / "model.gmpp").run(X[30:], y[30:], delay=2)
    assert_array_equal(rest.predictions, whole.predictions[30:])
    assert_array_equal(rest.losses, whole.losses[30:])

    model, y = gmpp.MPP(loss=loss, mixing=mixing), np.where(np.arange(60) == 9, np.nan, y)
    run = gmpp.MPP(loss=loss, mixing=mixing).run(X, y, skip_missing=True)
    assert np.isnan(run.losses).nonzero()[0].tolist() == [9]
    for x, outcome, expected in zip(X, y, run.predictions, strict=True):
        assert_allclose(model.predict_one(dict(zip("abcd", x, strict=True))), expected)
        if not np.isnan(outcome):
            model.learn_one(dict(zip("abcd", x, strict=True)), outcome)


@named
@pytest.mark.parametrize(
    ("forecast", "outcome", "message"),
    [
        ([1.2, -0.2, 0], 0, "row 5, column 0.*negative"),
        ([0.5, 0.3, 0.21], 0, "row 5, column 0.*sum to 1"),
        ([0.5, 0.5, np.nan], 0, "row 5, column 0.*partly missing"),
        ([0.333, 0.333, 0.333], 3, "row 5: 3 is not a class from 0 to 2"),
        ([1, 0, 0], 0.5, "row 5: 0.5 is not a class"),
        ([1, 0, 0], -1, "row 5: -1 is not a class"),
    ],
)
def test_bad_probabilities_and_classes_are_named(loss, forecast, outcome, message):
    (X, y), model = classes(), gmpp.AA(loss=loss)
    X[5, 0], y = forecast, np.where(np.arange(60) == 5, outcome, y)
    with pytest.raises(ValueError, match=message):
        model.run(X, y)
    assert model.steps == 0


@pytest.mark.parametrize("make", FIXED)
def test_probability_zero_spoils_nothing(make):
    X = np.tile([[1.0, 0, 0], [0.5, 0.5, 0], [0.2, 0.8, 0]], (30, 1, 1))
    y = np.array([0, 1] + [1] * 28)
    assert np.isfinite(make(loss="log").run(X, y).losses).all()
    assert theory.certify(make(loss="log"), X, y).holds
    y[2] = 2  # Now all three held an outcome impossible.
    model = make(loss="log")
    assert theory.certify(model, X, y).holds
    run = model.run(X, y)
    assert np.isinf(run.losses).nonzero()[0].tolist() == [2] and model.weights.argmax() == 2
    if make is gmpp.AA:
        assert_allclose(run.predictions, list(reference.aa(X, y, loss=reference.Log())), atol=1e-12)


@pytest.mark.parametrize(
    ("message", "call"),
    [
        ("needs bounds", lambda: gmpp.GMPP()),
        ("'square', 'log', 'brier'", lambda: gmpp.AA(loss="absolute")),
        ("an instance", lambda: gmpp.AA(loss=reference.Log)),
        ("loss.substitute", lambda: gmpp.AA(loss=abs)),
        ("has its own", lambda: gmpp.AA(loss=CRPS(), eta=1)),
        ("give them once", lambda: gmpp.AA((0, 2), loss=reference.Square((0, 1)))),
        ("experts by classes", lambda: gmpp.AA(loss="log").run([[0.5, 0.5]], [0])),
        ("expert=", lambda: gmpp.GMPP(loss="brier")),
        ("window=4 or more", lambda: gmpp.GMPP(loss="log", window=3).run(S.X, S.y)),
        ("level", lambda: gmpp.GMPP(loss="log", level=90)),
    ],
)
def test_bad_arguments_name_the_cause(message, call):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("options", [{}, {"max_experts": 12}, {"mixing": "decaying"}])
@pytest.mark.parametrize("unit", [1e-90, 1e3, 1e90])
def test_units_do_not_change_densities(options, unit):
    a, b = (gmpp.GMPP(loss="log", window=9, **options).run(S.X, S.y * u) for u in (1, unit))
    for name in "predictions", "lower", "upper":
        assert_allclose(getattr(b, name) / unit, getattr(a, name), atol=1e-7)
    assert_allclose(b.losses[2:], a.losses[2:] + np.log(unit), atol=1e-7)


def test_what_is_forecast_while_all_sleep():
    model = gmpp.GMPP(loss="log")
    run = model.run(S.X[:5], [4, 6, 5, 9, 1])
    assert_allclose(run.predictions, [0, 4, 5, 5, 6])
    assert_allclose(run.upper[:4], [np.inf, np.inf, 5 + 2**0.5 * 6.313752, 5 + 2.919986], 1e-6)
    assert_allclose(run.losses[:3], [0, 0, np.log(np.pi * 2**0.5)])
    assert_allclose(model.weights, gmpp.paper_prior([1, 2, 3, 4, 5]))
    assert model.predict_interval(S.X[5]) == pytest.approx(stats.t.interval(0.9, 4, 5, 8.5**0.5))
    assert np.isnan(model.expert_forecasts(S.X[:1])).all()
    assert not hasattr(gmpp.GMPP((0, 1)), "predict_interval")


@pytest.mark.parametrize("options", [{}, {"max_experts": 12}, {"mixing": "decaying"}])
@pytest.mark.parametrize("kind", ["zero", "constant", "exact", "wild"])
def test_awkward_outcomes(kind, options):
    y = {
        "zero": 0 * S.y,
        "constant": 0 * S.y + 7,
        "exact": np.where(np.arange(150) < 70, S.X[:, 0], S.X[:, 1]),
        "wild": np.where(np.arange(150) == 70, 1e90, S.X[:, 0] + 0.1 * S.X[::-1, 1]),
    }[kind]
    run = gmpp.GMPP(loss="log", window=9, ridge=0, intercept=True, **options).run(S.X, y)
    assert np.isfinite([run.predictions, run.losses, run.mixloss]).all()
    assert (run.lower <= run.upper).all()
    assert kind == "zero" or np.isfinite([run.lower[2:], run.upper[2:]]).all()
    assert np.abs([run.lower - y, run.upper - y])[:, -20:].max() < 1 or kind == "zero"
    assert np.abs(run.predictions - y)[-20:].max() < 1


@pytest.mark.parametrize("cap", [None, 12])
def test_the_log_kernel_against_the_plain_steps(monkeypatch, cap):
    s, options = locally_stationary(600), {"mixing": "uniform", "max_experts": cap, "min_rows": 3}
    compiled = gmpp.GMPP(loss="log", **options).run(s.X, s.y)
    own = gmpp.GMPP(loss="log", expert=Ridge(0.1, fit_intercept=False), **options)
    assert_allclose(own.run(s.X[:90], s.y[:90]).upper, compiled.upper[:90], atol=1e-7)
    monkeypatch.setattr("gmpp.models.stretch.Method.is_compiled", lambda self: False)
    plain = gmpp.GMPP(loss="log", **options).run(s.X, s.y)
    assert_allclose(compiled.predictions, plain.predictions, atol=1e-9)
    assert_allclose(compiled.mixloss, plain.mixloss, atol=1e-9)
    assert_array_equal(compiled.heirs, plain.heirs)


@pytest.mark.parametrize("options", [{}, {"max_experts": 8}, {"mixing": "uniform"}, {"eta": 0.5}])
def test_the_certificate_under_log_loss(options):
    model = gmpp.GMPP(loss="log", window=9, **options)
    certificate = theory.certify(model, S.X, S.y)
    assert certificate.holds and certificate.premises
    late = theory.certify(model, S.X, S.y, path=np.repeat([1, 30, 90], [29, 60, 61]))
    assert late.holds and late.slack > certificate.slack and late.comparator.loss != late.loss
    assert certificate.loss == pytest.approx(model.run(S.X, S.y).losses.sum())
    assert not theory.certify(gmpp.GMPP(loss="log", eta=2), S.X, S.y).premises


def test_the_best_on_segments_under_log_loss():
    model = gmpp.GMPP(loss="log", window=9)
    run = model.run(S.X, S.y)
    E = theory.best_on_segments(model, S.X, run, S.starts)
    parts = replay(gmpp.GMPP(loss="log", window=9), S.X, S.y)
    table = np.vstack([losses for _, losses in parts])
    expected = np.add.reduceat(table, S.starts).min(axis=1)
    assert_allclose(np.add.reduceat(E.losses, S.starts), expected)


def test_the_studys_streams_under_log_loss():
    """The figure of a trial made apart from this package was 11,005."""
    scores = {None: [], 256: []}
    for s in map(study.stream, study.SEEDS):
        for cap, found in scores.items():
            run = gmpp.GMPP(loss="log", mixing="uniform", max_experts=cap).run(s.X, s.y)
            found.append(np.square(run.predictions - s.y)[-study.SCORED :].sum())
            assert 0.87 < ((run.lower <= s.y) & (s.y <= run.upper))[-study.SCORED :].mean() < 0.94
    assert np.mean(scores[None]) == pytest.approx(11_005, abs=1)
    assert np.mean(scores[256]) < 1.03 * np.mean(scores[None])


def test_a_fitted_forest_with_a_warm_start_is_fitted_afresh():
    forest = RandomForestRegressor(2, warm_start=True, random_state=0).fit(S.X, 0 * S.y + 99)
    model = gmpp.GMPP(S.bounds, window=10, expert=forest)
    model.run(S.X[:14], S.y[:14])
    assert np.abs(model.expert_forecasts(S.X[:5])).max() <= np.abs(S.y).max()


def test_pandas_labels_in_another_order_are_warned_of():
    X, y = pd.DataFrame(S.X, columns=list("abc")), pd.Series(S.y)
    model = gmpp.GMPP(S.bounds)
    with pytest.warns(UserWarning, match="different orders"):
        model.run(X, y[::-1])
    assert model.predict_one(X[["c", "a", "b"]].tail(1)) == model.predict_one(S.X[-1])
    with pytest.raises(ValueError, match="one row"):
        model.predict_one(X.tail(2))
