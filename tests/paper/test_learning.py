"""GMPP with experts that go on learning, and what can be read from its weights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import adjusted_rand_score

import gmpp
from gmpp import theory
from gmpp.experiments import locally_stationary
from gmpp.experiments.baselines import bocpd
from gmpp.kernels.regressions import log2_peak
from gmpp.models.replay import replay
from gmpp.reference import weights
from gmpp.reference.learning import Regression, learning_gmpp

SHORT = locally_stationary(90, features=3, segments=3, seed=1)
LONG = locally_stationary(2000, seed=40)


def learning(**options):
    options = {"mixing": "uniform", "max_experts": 128} | options
    return gmpp.GMPP(loss="log", expert="learning", **options)


def squared_errors(model, X, y):
    return np.square(model.run(X, y).predictions - y)


def test_the_regression_against_the_posterior_in_closed_form():
    rng = np.random.default_rng(0)
    X, w = rng.normal(5, 2, (40, 3)), rng.random(40)
    y = X @ [1, -2, 0.5] + rng.normal(size=40)
    origin, unit = np.array([5.0, 4, 6, -2]), np.array([2.0, 1, 3, 4])
    expert = Regression(origin, unit.copy(), noise=0.25, intercept=True)
    for row in zip(X, y, w, strict=True):
        expert.learn(*row)

    Z, v = np.column_stack([(X - origin[:3]) / unit[:3], np.ones(40)]), (y + 2) / 4
    precision = np.diag(0.25 / np.array([1 / 6, 1 / 6, 1 / 6, 1 / 2])) + Z.T * w @ Z
    mean = np.linalg.solve(precision, Z.T * w @ v)
    noise = (4 * 0.25 + w @ v**2 - mean @ precision @ mean) / (4 + w.sum())
    scale = 4 * np.sqrt(noise * (1 + Z[0] @ np.linalg.solve(precision, Z[0])))
    assert_allclose(expert.forecast(X[0]).item(), [-2 + 4 * Z[0] @ mean, scale, 4 + w.sum()])


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("mixing", ["start", "uniform", "increasing", "decaying"])
def test_the_kernel_against_the_listing(mixing, intercept):
    X = np.column_stack([SHORT.X, np.arange(90) % 40 == 20])  # The last column starts constant.
    y = np.where(np.arange(90) == 50, 900, SHORT.y)
    run = learning(mixing=mixing, intercept=intercept, window=8, max_experts=None).run(X, y)
    listed = list(learning_gmpp(X, y, 8, intercept, getattr(weights, mixing)))
    assert listed[:4] == [None] * 4
    losses = [-gamma.log_density(v) for gamma, v in zip(listed[4:], y[4:], strict=True)]
    assert_allclose(run.losses[4:], losses, atol=1e-9)
    for t in range(4, 90, 5):
        parts, shares = listed[t].parts, listed[t].weights
        ends = np.array([[run.lower[t]], [run.upper[t]]])
        below = stats.t.cdf(ends, parts["dof"], parts["centre"], parts["scale"]) @ shares
        assert_allclose(below, [0.05, 0.95], atol=1e-3)
        assert run.leaders[t].tolist() == [*(5 + np.argsort(-shares)), 0, 0][:3]
    assert run.predictions[25] == pytest.approx(listed[25].centre, abs=0.01)


def test_the_peak_of_students_t():
    dofs = np.array([2, 2.5, 7.3, 100, 1e6])
    assert_allclose([2 ** log2_peak(dof) for dof in dofs], stats.t.pdf(0, dofs), rtol=1e-9)


@pytest.mark.parametrize("prior", [{}, {"variance": 5, "noise": 3, "hazard": 0.2}])
def test_change_point_detection_is_bayes_rule_over_the_row_where_the_law_began(prior):
    """A stretch of one law is a multivariate Student's t, so no recursive fit is needed here."""
    X, y = SHORT.X[24:36], SHORT.y[24:36]
    variance, noise = prior.get("variance", 100), prior.get("noise", 1)
    hazards = np.full(len(y), prior.get("hazard", 1 / np.arange(2, len(y) + 2)))

    def evidence(rows):
        shape = noise**2 * (np.eye(len(y[rows])) + variance * X[rows] @ X[rows].T)
        return stats.multivariate_t(shape=shape, df=2).pdf(y[rows]) if len(y[rows]) else 1

    begins, expected = [1], []  # The chance of the rows before each, and of a new law there.
    for t, x in enumerate(X):
        lasts = [begins[s] * np.prod(1 - hazards[s:t]) for s in range(t + 1)]
        chances = [lasts[s] * evidence(slice(s, t)) for s in range(t + 1)]
        grams = (X[s:t].T @ X[s:t] + np.eye(3) / variance for s in range(t + 1))
        fits = [np.linalg.solve(gram, X[s:t].T @ y[s:t]) for s, gram in enumerate(grams)]
        expected.append(np.average(fits @ x, weights=chances))
        begins.append(hazards[t] * sum(lasts[s] * evidence(slice(s, t + 1)) for s in range(t + 1)))
    assert_allclose(bocpd(X, y, **prior), expected, atol=1e-8)


def test_change_point_detection_drops_the_least_likely_beginning():
    """The rule is written out with a list of beginnings, each weighed on its own stretch."""
    X, y, hazard = SHORT.X[15:75], SHORT.y[15:75], 0.1
    chances, expected = {0: 1.0}, []
    for t, x in enumerate(X):
        centres = {}
        for s in chances:
            V = np.linalg.inv(X[s:t].T @ X[s:t] + np.eye(3) / 100)
            mean, dof = V @ X[s:t].T @ y[s:t], 2 + t - s
            noise = (2 + y[s:t] @ (y[s:t] - X[s:t] @ mean)) / dof
            centres[s] = stats.t(dof, mean @ x, np.sqrt(noise * (1 + x @ V @ x)))
        expected.append(sum(chances[s] * law.median() for s, law in centres.items()))
        after = {s: chances[s] * law.pdf(y[t]) for s, law in centres.items()}
        kept = sorted(after, key=after.get)[-3:]
        total = sum(after[s] for s in kept)
        chances = {s: (1 - hazard) * after[s] / total for s in kept} | {t + 1: hazard}
    assert_allclose(bocpd(X, y, kept=4, hazard=hazard), expected, atol=1e-8)
    assert abs(bocpd(X, y, hazard=hazard) - expected).max() > 0.01


@pytest.mark.parametrize(("laws", "we_win"), [(3, True), (15, False)])
def test_it_beats_change_point_detection_with_the_true_prior_only_where_laws_return(laws, we_win):
    ours = theirs = 0
    for seed in range(40, 44):
        s = locally_stationary(1500, generators=laws, segments=15, seed=seed)
        ours += squared_errors(learning(), s.X, s.y).mean()
        theirs += np.square(bocpd(s.X, s.y, variance=5, hazard=0.01) - s.y).mean()
    assert ours < 0.95 * theirs if we_win else theirs < ours < 1.25 * theirs


def test_the_leader_names_the_law_and_where_it_began():
    run = learning().run(LONG.X, LONG.y)
    laws = np.repeat(LONG.generators, 200)
    assert adjusted_rand_score(laws, run.leaders[:, 0]) > 0.85
    first_began = np.array([laws.tolist().index(law) for law in LONG.generators])
    assert abs(run.leaders[199::200, 0] - first_began).max() < 30
    assert 0.87 < np.mean((run.lower <= LONG.y) & (LONG.y <= run.upper)) < 0.93


def test_the_cap_is_near_exact():
    capped, exact = (squared_errors(learning(max_experts=k), LONG.X, LONG.y) for k in (128, None))
    assert capped.mean() == pytest.approx(exact.mean(), rel=0.02)


def test_units_and_offsets_do_not_matter():
    X, y = LONG.X * [1e-60, 1, 1e60, -3, 7] + [0, 1e5, 0, 40, 0], 1e30 * (LONG.y + 1e4)
    plain = learning(intercept=True).run(LONG.X, LONG.y)
    moved = learning(intercept=True).run(X, y)
    assert_allclose(moved.predictions[1:] / 1e30 - 1e4, plain.predictions[1:], atol=1e-5)


@pytest.mark.parametrize("size", [1e3, -1e9, 1e99])
@pytest.mark.parametrize(("row", "column"), [(0, 5), (2, 1), (310, 5), (310, 1), (403, 5)])
@pytest.mark.parametrize("expert", ["learning", None])
def test_a_wild_value_costs_only_the_rows_near_it(expert, row, column, size):
    clean = np.column_stack([LONG.X, LONG.y])
    wild, errors = clean.copy(), []
    wild[row, column] = size
    for rows in clean, wild:
        model = learning(intercept=True)
        model.expert = expert
        errors.append(squared_errors(model, rows[:, :5], rows[:, 5]))
    assert np.isfinite(errors).all()
    assert errors[1][row + 60 :].mean() < 1.08 * errors[0][row + 60 :].mean()


def test_a_wild_feature_gives_no_wild_forecast():
    model = learning()
    model.run(LONG.X, LONG.y)
    assert abs(model.predict_one([1e50, 0, 0, 0, 0])) < np.ptp(LONG.y)


def test_a_burst_of_wild_outcomes_passes():
    y = LONG.y.copy()
    y[300:305] = 1e30
    assert squared_errors(learning(max_experts=None), LONG.X, y)[1000:].mean() < 2


@pytest.mark.parametrize("intercept", [False, True])
def test_an_exact_fit_among_constant_collinear_and_zero_columns(intercept):
    a, b = LONG.X[:, 0], np.exp(LONG.X[:, 1])
    X, y = np.column_stack([a, b, a, a - 2 * b, 0 * a, 0 * a + 3]), 4 + a - b
    model = learning(intercept=intercept)
    run = model.run(X, y)
    assert np.isfinite([run.losses[4:], run.lower[4:], run.upper[4:]]).all()
    newborn = gmpp.paper_prior(500) / (1 - gmpp.paper_prior([1, 2, 3, 4]).sum())
    assert abs(run.predictions - y)[500:].max() < newborn * np.ptp(y)  # It has yet to learn.
    leader = model.coefficients[model.shares.argmax()]
    assert_allclose(X @ leader[:-1] + leader[-1], y, atol=1e-3)
    assert_allclose(model.expert_forecasts(X[:9])[:, model.shares.argmax()], y[:9], atol=1e-3)


@pytest.mark.parametrize("level", [0, 7])
def test_outcomes_that_are_constant_for_a_while(level):
    y = np.r_[np.full(300, level), LONG.X[300:600, 0], np.full(300, level)]
    errors = squared_errors(learning(intercept=True, max_experts=32), LONG.X[:900], y)
    assert errors[np.r_[1:300, 500:600, 800:900]].max() < 1e-3


@pytest.mark.parametrize("options", [{}, {"max_experts": 12}, {"mixing": "decaying"}, {"eta": 0.5}])
def test_the_certificate(options):
    model = learning(**{"max_experts": None, "window": 8} | options)
    certificate = theory.certify(model, SHORT.X, SHORT.y, path=np.repeat([5, 31, 61], 30))
    assert certificate.holds and certificate.premises
    assert theory.certify(model, SHORT.X, SHORT.y).slack <= certificate.slack


def test_the_comparator_has_the_forecasts_that_the_experts_really_made():
    model = learning(max_experts=None)
    table = np.vstack([losses for _, losses in replay(model, SHORT.X, SHORT.y)])
    parts = list(learning_gmpp(SHORT.X, SHORT.y, mixing=weights.uniform))[70].parts
    made = -stats.t.logpdf(SHORT.y[70], parts["dof"], parts["centre"], parts["scale"])
    assert_allclose(table[70, 4:71], made)

    model = learning(max_experts=None)
    best = theory.best_on_segments(model, SHORT.X, model.run(SHORT.X, SHORT.y), SHORT.starts)
    assert best.loss == pytest.approx(np.add.reduceat(table, SHORT.starts).min(axis=1).sum())


def test_priming_teaches_the_first_expert():
    model = learning()
    model.prime(LONG.X[:150], LONG.y[:150])
    assert model.steps == 0 and squared_errors(model, LONG.X[150:160], LONG.y[150:160]).mean() < 2


@pytest.mark.parametrize("expert", [None, "learning", lambda X, y: lambda Z: 0 * Z[:, 0] + y[-1]])
def test_shares_leave_out_the_sleepers(expert):
    model = gmpp.GMPP(loss="log", expert=expert, min_rows=10)
    assert model.shares.size == 0
    last = model.run(SHORT.X, SHORT.y, history=9).history[-1]
    assert model.weights[:10].sum() > 0.8 and not model.shares[:10].any()
    assert_allclose(model.shares[10:], model.weights[10:] / model.weights[10:].sum())
    assert_array_equal(last.shares, model.shares)
    assert len(last) == 3


@pytest.mark.parametrize("options", [{}, {"loss": "log"}, {"mixing": "decaying"}])
def test_leaders_are_the_heaviest_awake_before_the_outcome(options):
    s = locally_stationary(700, seed=2)
    model = gmpp.GMPP(s.bounds, **options)
    model.run(s.X[:-1], s.y[:-1])
    expected = model.births[np.argsort(-model.shares)[:3]]
    assert_array_equal(model.run(s.X[-1:], s.y[-1:]).leaders[0], expected)


def test_learning_needs_log_loss():
    with pytest.raises(ValueError, match='needs loss="log"'):
        gmpp.GMPP(expert="learning")
    with pytest.raises(TypeError, match='must be "learning"'):
        gmpp.GMPP(loss="log", expert="bayes")
