"""Rivals in the pool, and GMPP.recommended()."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from river import dummy, linear_model, stats

import gmpp
from benchmarks.paper import dirty
from benchmarks.paper.rivals import over_forgetting, over_learning
from gmpp import GMPP, theory
from gmpp.experiments import forgetting_regression, locally_stationary
from gmpp.reference.learning import Learning
from gmpp.reference.rivals import gmpp_with_rivals
from gmpp.reference.standard import NAMES, standard_advice

CLEAN = locally_stationary(110, features=2, segments=2, seed=3)


def soiled(early=False):
    """A blank, codes in a feature and in the outcome, a rare flag and a step."""
    X, y = np.column_stack([CLEAN.X, np.arange(110) % 45 == 44]), CLEAN.y.copy()
    X[25, 0], X[33:35, 1] = np.nan, -999
    y[60:63] = -999
    y[80:] += 500
    y[5] += 1e6 * early  # Before the screen has a range.
    return X, y


def promoted():
    """A huge promotion every 7 rows, and then a closure."""
    flag = np.arange(110) % 7 == 6
    y = CLEAN.y + 300 + 1000 * flag
    y[91:99] = 0
    return np.column_stack([CLEAN.X, flag]), y


STREAMS = {
    "clean": (CLEAN.X, CLEAN.y),
    "soiled": soiled(),
    "soiled early": soiled(early=True),
    "promoted": promoted(),
    "a series alone": (np.empty((110, 0)), soiled()[1]),
}


def forecast(X, y):
    return GMPP.recommended().run(X, y).predictions


def covered(run):
    return np.mean(((run.lower <= run.outcomes) & (run.outcomes <= run.upper))[100:])


class Oracle:
    """A user's rival that knows the law y = x₀²."""

    def __init__(self, error=0):
        self.error = error

    def predict_one(self, x):
        return x[0] ** 2 + self.error

    def learn_one(self, x, y):
        pass


class Vague(Oracle):
    def predict_one(self, x):
        return 0.0, 100.0


@pytest.mark.parametrize("name", STREAMS)
def test_the_standard_rivals_against_their_listing(name):
    X, y = STREAMS[name]
    run = GMPP.recommended().run(X, y)
    assert run.rivals == NAMES
    assert_allclose(run.members, standard_advice(X, y).forecasts, rtol=1e-6, atol=1e-6)


def test_the_standard_rivals_after_a_stuck_start_and_once_old_rows_are_dropped():
    s = locally_stationary(600, features=2, seed=3)
    s.y[:40] = 3
    listed = standard_advice(s.X, s.y).forecasts
    assert_allclose(GMPP.recommended().run(s.X, s.y).members, listed, atol=1e-7)


@pytest.mark.parametrize("name", STREAMS)
def test_the_pool_with_rivals_against_its_listing(name):
    X, y = STREAMS[name]
    run = GMPP.recommended(max_experts=None).run(X, y)
    listed = list(gmpp_with_rivals(standard_advice(X, y), y, Learning(30, intercept=True)))
    for t in range(10, len(y)):
        ends = [listed[t].quantile(0.05), listed[t].quantile(0.95)]
        ends = [min(ends[0], run.predictions[t]), max(ends[1], run.predictions[t])]
        assert_allclose([run.lower[t], run.upper[t]], ends, atol=0.01 * (ends[1] - ends[0]))
    calm = slice(10, 60)  # The floor under the densities adds nothing here.
    losses = [-gamma.log_density(v) for gamma, v in zip(listed[calm], y[calm], strict=True)]
    likely = np.array(losses) < 5
    assert likely.sum() > 10
    assert_allclose(run.losses[calm][likely], np.array(losses)[likely], atol=1e-3)


def test_the_long_memory_is_least_squares_and_the_last_outcome_is_that():
    s = locally_stationary(400, segments=1, seed=3)
    members = GMPP.recommended().run(s.X, s.y).members
    assert_array_equal(members[1:, 0], s.y[:-1])
    assert_allclose(members[200:, 1], forgetting_regression(s.X, s.y, 0.999)[200:], atol=0.2)


@pytest.mark.parametrize("name", dirty.CASES)
def test_a_dirty_stream_in_the_median_of_five(name):
    """The benchmark counts the seeds on which each goes wrong."""
    scores = [dirty.CASES[name](forecast, np.random.default_rng(seed)) for seed in range(5)]
    assert np.median(scores) <= 1


def test_two_fault_codes_in_a_row_are_no_new_level():
    X, y = dirty.linear(np.random.default_rng(0), 300)
    y[200:202] = -999
    assert abs(GMPP.recommended().run(X, y).members[202] - y[202]).max() < 10


def test_a_fault_code_after_a_surprise_is_no_new_level():
    X, y = dirty.linear(np.random.default_rng(0), 300)
    y[200:202] = y[200] + 15, -999
    assert abs(GMPP.recommended().run(X, y).members[202, 1:] - y[202]).max() < 10


def test_fits_that_have_just_started_afresh_learn_no_fault_code():
    X, y = dirty.linear(np.random.default_rng(0), 100)
    y[[7, 19]] = -999
    assert abs(GMPP.recommended().run(X, y).members[40:, 1] - y[40:]).max() < 5


def test_a_learner_is_taught_no_wild_outcome():
    class Pupil(Oracle):
        def learn_one(self, x, y):
            taught.add(y)

    taught, (X, y) = set(), dirty.linear(np.random.default_rng(0), 60)
    y[50] = -999
    GMPP(loss="log", expert=Pupil(), rivals="standard").run(X, y)
    assert taught == set(y) - {-999}


@pytest.mark.parametrize("law", ["a walk", "a curve"])
def test_it_wins_where_the_learning_experts_alone_lose(law):
    X, y = dirty.linear(np.random.default_rng(5), 1500)
    y += 4 * np.sin(3 * X[:, 0]) if law == "a curve" else 3 * X[:, 1].cumsum()
    alone = GMPP.recommended(rivals=None).run(X, y).predictions
    assert dirty.rms((forecast(X, y) - y)[150:]) < 0.9 * dirty.rms((alone - y)[150:])


def test_it_keeps_up_with_the_forgetting_regression_where_coefficients_walk():
    assert np.mean([over_forgetting(0.05, seed) for seed in range(4)]) < 1.02


def test_the_rivals_cost_little_where_the_papers_premise_holds():
    assert np.mean([over_learning(locally_stationary(1562, seed=k)) for k in range(10)]) < 1.02


@pytest.mark.parametrize("mean", [0, 0.005, 0.05])
def test_the_forecast_lies_within_its_interval(mean):
    rng = np.random.default_rng(0)
    run = GMPP.recommended().run(rng.normal(size=(800, 3)), rng.poisson(mean, 800))
    assert (run.lower <= run.predictions).all() and (run.predictions <= run.upper).all()


def test_an_interval_at_another_level():
    model = GMPP.recommended()
    model.run(CLEAN.X, CLEAN.y)
    other = GMPP.recommended(level=0.99)
    other.run(CLEAN.X, CLEAN.y)
    usual = model.predict_interval([1, 1])
    assert model.predict_interval([1, 1], level=0.99) == other.predict_interval([1, 1]) != usual
    assert model.predict_interval([1, 1]) == usual


def test_intervals_under_a_delay_are_honest_or_warned_of():
    walk = np.random.default_rng(0).normal(size=1520).cumsum()
    X, y = walk[:-20], walk[20:]
    assert 0.85 <= covered(GMPP.recommended().run(X, y, delay=19)) <= 0.95
    with pytest.warns(UserWarning, match="do not allow for the delay"):
        GMPP.recommended(rivals=None).run(X[:400], y[:400], delay=19)


def test_a_missing_feature_puts_the_born_to_sleep():
    X, y = dirty.linear(np.random.default_rng(0), 600)
    blank = np.arange(600) % 10 == 7
    X[blank, 1] = np.nan
    run = GMPP.recommended().run(X, y)
    assert (run.leaders[blank][1:, 0] < 0).all()
    assert dirty.rms((run.predictions - y)[~blank][100:]) < 1.15
    assert dirty.rms((run.predictions - y)[blank][10:]) < 2.2  # A stale value costs √(1 + 2).
    with pytest.raises(ValueError, match="row 7"):
        GMPP.recommended(rivals=None).run(X, y)


def test_a_series_alone_is_forecast_from_its_past():
    days = pd.date_range("2020", periods=700)
    noise = np.random.default_rng(0).normal(size=700)
    y = pd.Series(100 + 20 * (days.day_of_week > 4) + noise, days)
    run = GMPP.recommended().run(None, y)
    assert run.to_frame().index.equals(days) and dirty.rms((run.predictions - y)[200:]) < 1.5
    with pytest.raises(ValueError, match=r"X is None.*recommended"):
        GMPP(loss="log").run(None, y)


def test_dates_that_overlap_or_run_backwards_are_warned_of(tmp_path):
    X = pd.DataFrame(CLEAN.X, pd.date_range("2020", periods=110))
    with pytest.warns(UserWarning, match="backwards|order"):
        GMPP.recommended().run(X[::-1], CLEAN.y)
    model = GMPP.recommended()
    model.run(X[:40], CLEAN.y[:40])
    model.run(X[40:60], CLEAN.y[40:60])
    model.save(tmp_path / "model.gmpp")
    with pytest.warns(UserWarning, match="5 of these rows are no later"):
        gmpp.load(tmp_path / "model.gmpp").run(X[55:], CLEAN.y[55:])


@pytest.mark.parametrize(
    "make",
    [
        lambda rivals: GMPP.recommended(rivals=rivals),
        lambda rivals: GMPP(loss="log", expert="learning", rivals=rivals),
        lambda rivals: GMPP((-1, 16), max_experts=16, rivals=rivals),
        lambda rivals: GMPP(
            loss="log", expert=linear_model.LinearRegression(), every=25, rivals=rivals
        ),
    ],
)
def test_a_users_rival_takes_the_lead_if_it_is_right(make):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 2))
    y = X[:, 0] ** 2 + 0.05 * rng.normal(size=300)
    run = make({"oracle": Oracle()}).run(X, y)
    assert run.rivals[-1] == "oracle"
    assert_allclose(run.members[:, -1], X[:, 0] ** 2)
    for rivals, leads in ({"oracle": Oracle()}, 1.0), ({"wrong": Oracle(error=9)}, 0.0):
        leaders = make(rivals).run(X, y).leaders[200:, 0]
        assert np.mean(leaders == -len(run.rivals)) == pytest.approx(leads, abs=0.1)


def test_a_users_rival_keeps_what_it_knew_and_is_not_changed():
    mean = dummy.StatisticRegressor(stats.Mean())
    mean.learn_one({}, 50)
    model = GMPP.recommended(rivals={"mean": mean})
    first = model.run(CLEAN.X[:60], CLEAN.y[:60]).members
    rest = pickle.loads(pickle.dumps(model)).run(CLEAN.X[60:], CLEAN.y[60:]).members
    means = np.cumsum([50, *CLEAN.y[:-1]]) / np.arange(1, 111)
    assert_allclose(np.vstack([first, rest])[:, -1], means)
    assert mean.predict_one({}) == 50


@pytest.mark.parametrize(
    ("rivals", "error", "message"),
    [
        ("all", TypeError, 'must be "standard"'),
        ({"mine": Oracle}, TypeError, "learn_one and predict_one"),
        ({"last outcome": Oracle()}, ValueError, "no standard one's"),
        ({"mine": linear_model.LogisticRegression()}, ValueError, "both be classifiers"),
    ],
)
def test_bad_rivals_are_named(rivals, error, message):
    with pytest.raises(error, match=message):
        GMPP.recommended(rivals=rivals)


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("cap", [None, 8])
def test_the_certificate_covers_each_rival(name, cap):
    X, y = STREAMS[name]
    certificate = theory.certify(GMPP.recommended(max_experts=cap), X, y)
    assert certificate.holds and certificate.premises and tuple(certificate.rivals) == NAMES
    by_hand = np.log(7 / 0.3) + np.log(len(y))  # Its prior, and never leaving it.
    assert all(one.bound == pytest.approx(by_hand) for one in certificate.rivals.values())


def test_with_no_sharing_and_none_unborn_the_bound_against_a_rival_is_met():
    """The one expert is constant and the rival is right, so the regret tends to ln(1/0.3)."""
    X = np.random.default_rng(0).normal(size=(300, 1))
    y = X[:, 0] ** 2 + 0.05 * np.sin(np.arange(300))
    only_one = {"expert": Vague(), "every": 1000, "prior": lambda i: 1 - 1e-9}
    model = GMPP(loss="log", alpha=0, rivals={"oracle": Oracle()}, **only_one)
    certificate = theory.certify(model, X, y)
    oracle = certificate.rivals["oracle"]
    assert certificate.holds and oracle.bound == pytest.approx(-np.log(0.3))
    assert oracle.regret == pytest.approx(oracle.bound, abs=1e-4)
    false = replace(oracle, bound=0.99 * oracle.bound)
    assert not replace(certificate, rivals={"oracle": false}).holds


def test_the_plot_has_dates_and_shows_when_a_rival_leads():
    y = pd.Series(1000 + np.random.default_rng(0).normal(size=200).cumsum())
    y.index = pd.date_range("2020", periods=200)
    figure = GMPP.recommended().run(None, y).plot()
    figure.draw_without_rendering()
    panel = figure.axes[-1]
    assert "last outcome" in [label.get_text() for label in panel.get_yticklabels()]
    assert figure.axes[0].get_ylim()[0] > 900  # The first forecast, 0, does not set the scale.
    assert 18_000 < panel.get_xlim()[0] < 18_300  # Days since 1970.
