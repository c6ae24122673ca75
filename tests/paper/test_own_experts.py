"""Any learner as an expert, the births' spacing, and the limits of a run."""

import copy
import pickle
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from river import drift, linear_model, naive_bayes, preprocessing
from scipy import stats
from sklearn import linear_model as sklearn_linear
from sklearn.svm import LinearSVC

from benchmarks.paper.own_experts import Kalman, concepts, pool_of
from gmpp import GMPP, reference, theory
from gmpp.applied.evaluation.rivals import row_by_row
from gmpp.experiments import locally_stationary
from gmpp.models.stretch import Stretch
from gmpp.reference import weights
from gmpp.reference.densities import students

S = locally_stationary(120, features=2, segments=3, generators=2, seed=1)
LABELS = (S.y > 0).astype(int)
POOLS = {
    "square": (partial(GMPP, S.bounds, expert=linear_model.LinearRegression()), S.y),
    "log": (partial(GMPP, loss="log", expert=linear_model.LinearRegression()), S.y),
    "own density": (partial(GMPP, loss="log", expert=Kalman(2, 0.01)), S.y),
    "classes, log": (partial(GMPP, loss="log", expert=linear_model.LogisticRegression()), LABELS),
    "classes, Brier": (partial(GMPP, loss="brier", expert=naive_bayes.GaussianNB()), LABELS),
}


@pytest.fixture(params=POOLS)
def pool(request):
    make, y = POOLS[request.param]
    return partial(make, every=10, max_experts=5, mixing="uniform"), y


class Listed(reference.Kind):
    """The rule for a user's learner, written out: a clone every so many steps, which learns its
    first rows, and then those on which it has half the greatest posterior."""

    def __init__(self, every, window):
        self.every, self.window = every, window

    def newborns(self, signals, outcomes):
        return [Clone()] if len(outcomes) % self.every == 0 else []

    def teach(self, experts, x, y, gamma, posterior):
        for expert, own in zip(experts, posterior, strict=True):
            expert.age += 1
            if expert.age <= self.window or own >= posterior.max() / 2:
                expert.filter.learn_one(dict(enumerate(x)), y)


class Clone(reference.Expert):
    def __init__(self):
        self.filter, self.age = Kalman(2, 0.01), 0

    def forecast(self, x):
        return students(*self.filter.predict_one(dict(enumerate(x))), 1e6)


class Constant:
    """It says the same whatever it learns, and fails on an outcome of 99."""

    def __init__(self, said):
        self.said = said

    def predict_one(self, x):
        return self.said

    def learn_one(self, x, y):
        if y == 99:
            raise RuntimeError("no")


class Timid:
    """It always knows the class, and is never sure."""

    def predict_proba_one(self, x):
        return {1: 0.55, 0: 0.45} if x[0] > 0 else {1: 0.45, 0: 0.55}

    def learn_one(self, x, y):
        pass


@pytest.mark.parametrize("mixing", ["start", "uniform", "decaying"])
@pytest.mark.parametrize("every", [1, 7])
def test_a_learner_against_the_listing(mixing, every):
    X, y = S.X[:60], S.y[:60]
    model = GMPP(loss="log", expert=Kalman(2, 0.01), every=every, window=10, mixing=mixing)
    listed = reference.gmpp(
        X, y, fit=Listed(every, 10), loss=reference.Log(), mixing=getattr(weights, mixing)
    )
    losses = [-gamma.log_density(outcome) for gamma, outcome in zip(listed, y, strict=True)]
    assert_allclose(model.run(X, y).losses, losses, atol=1e-8)


@pytest.mark.parametrize("mixing", ["start", "uniform", "decaying"])
def test_spaced_births_of_ridge_experts_against_the_listing(mixing):
    class Spaced(reference.kinds.Frozen):
        def newborns(self, signals, outcomes):
            return super().newborns(signals, outcomes) if len(outcomes) % 7 == 0 else []

    model = GMPP(S.bounds, window=10, every=7, mixing=mixing)
    kind, loss = Spaced(partial(reference.ridge, window=10)), reference.Square(S.bounds)
    listed = reference.gmpp(S.X, S.y, fit=kind, loss=loss, mixing=getattr(weights, mixing))
    assert_allclose(model.run(S.X, S.y).predictions, list(listed), atol=1e-9)
    assert_array_equal(model.births, np.arange(1, 121, 7))


def test_a_density_comes_from_errors_on_rows_not_yet_learned():
    model = GMPP(loss="log", expert=Constant(1.0), every=100)
    model.run(np.zeros(5), [2, 3, -1, 1, 2])
    reach = np.sqrt((1 + 4 + 4 + 0 + 1) / 5) * stats.t.ppf(0.95, 5)
    assert_allclose(model.predict_interval([0]), [1 - reach, 1 + reach], atol=1e-3)


@pytest.mark.parametrize(
    ("said", "law"), [((1, 2), stats.norm(1, 2)), ((1, 2, 3), stats.t(3, 1, 2))]
)
def test_a_learner_may_give_its_own_density(said, law):
    run = GMPP(loss="log", expert=Constant(said)).run(np.zeros(3), [0, 5, 1])
    assert_allclose(run.losses, -law.logpdf([0, 5, 1]), atol=1e-5)
    assert_allclose(run.upper, law.ppf(0.95), atol=1e-2)


@pytest.mark.parametrize("loss", ["log", "brier"])
def test_a_classifier_that_is_right_grows_sure(loss):
    X = S.X[:, :1]
    run = GMPP(loss=loss, expert=Timid(), every=1000).run(X, X[:, 0] > 0)
    sureness = run.predictions.max(axis=1)
    assert sureness[0] == pytest.approx(0.55, abs=0.003) and sureness[-1] > 0.95
    assert_allclose(run.predictions.sum(axis=1), 1)


def test_a_classifier_that_is_calibrated_stays_so():
    rng = np.random.default_rng(0)
    x = rng.normal(size=3000)
    y = rng.random(3000) < np.where(x > 0, 0.55, 0.45)
    run = GMPP(loss="log", expert=Timid(), every=5000).run(x, y)
    assert run.predictions.max(axis=1)[1000:].mean() == pytest.approx(0.55, abs=0.03)


def test_three_classes():
    y = np.digitize(S.X[:, 0], [-0.5, 0.5])
    run = GMPP(loss="log", expert=naive_bayes.GaussianNB(), classes=3, every=25).run(S.X, y)
    assert run.predictions.shape == (120, 3) and np.mean(run.predictions.argmax(1) == y) > 0.8
    with pytest.raises(ValueError, match="classes="):
        GMPP(loss="log", expert=naive_bayes.GaussianNB()).run(S.X, y)


def test_single_rows_pieces_and_pickles_agree_with_a_run(pool):
    make, y = pool
    whole, model = make().run(S.X, y).predictions, make()
    for x, outcome, expected in zip(S.X[:70], y, whole, strict=False):
        assert_allclose(model.predict_one(x), expected, atol=1e-10)
        model.learn_one(x, outcome)
    for twin in pickle.loads(pickle.dumps(model)), copy.copy(model), model:
        assert_allclose(twin.run(S.X[70:], y[70:]).predictions, whole[70:], atol=1e-10)
    assert len(model.births) == 5


@pytest.mark.parametrize("delay", [0, 4])
def test_no_learner_looks_ahead(pool, delay):
    make, y = pool
    changed = np.where(np.arange(120) < 80, y, y[::-1])
    ours, theirs = (make().run(S.X, one, delay=delay).predictions for one in (y, changed))
    assert_array_equal(ours[: 81 + delay], theirs[: 81 + delay])
    assert not np.allclose(ours, theirs)


def test_last_bits_move_no_forecast(pool):
    make, y = pool
    X = S.X.round(1)
    nudged = np.where(X == 0, 0, np.nextafter(X, S.X))
    assert_allclose(make().run(nudged, y).predictions, make().run(X, y).predictions, atol=1e-7)


def test_a_run_of_learners_is_certified_and_drawn(pool):
    make, y = pool
    certificate = theory.certify(make(), S.X, y)
    assert certificate.holds and certificate.premises
    assert len(make().run(S.X, y).plot().axes) >= 2


def test_a_call_that_raises_leaves_the_model_and_the_users_learner():
    class Failing(Kalman):
        def learn_one(self, x, y):
            super().learn_one(x, y)
            Constant(0).learn_one(x, y)

    learner = Failing(2, 0.01)
    model, twin = (GMPP(loss="log", expert=learner, every=10, max_experts=4) for _ in range(2))
    model.run(S.X[:60], S.y[:60])
    with pytest.raises(RuntimeError):
        model.run(S.X[:40], [*S.y[:39], 99])
    with pytest.raises(RuntimeError):
        model.learn_one(S.X[0], 99)
    assert_array_equal(model.run(S.X[60:], S.y[60:]).losses, twin.run(S.X, S.y).losses[60:])
    assert not learner.mean.any()


@pytest.mark.slow
def test_logistic_experts_beat_retraining_where_concepts_return():
    X, y = concepts(3, seed=8)
    ours = pool_of(linear_model.LogisticRegression()).run(X, y).predictions.argmax(axis=1)
    theirs = row_by_row(drift.DriftRetrainingClassifier(linear_model.LogisticRegression()), X, y)
    assert np.mean(ours == y) > np.mean(theirs == y) + 0.03


def test_a_pipeline_is_what_its_last_step_is():
    scaler = preprocessing.StandardScaler
    assert GMPP(loss="log", expert=scaler() | linear_model.LogisticRegression()).classes == 2
    assert GMPP(loss="log", expert=scaler() | linear_model.LinearRegression()).classes is None


def test_a_frozen_classifier_under_log_loss_is_one():
    model = GMPP(loss="log", expert=sklearn_linear.LogisticRegression(), every=10)
    y = S.X[:, 0] > 0
    run = model.run(S.X, y)
    assert np.mean(run.predictions.argmax(axis=1)[60:] == y[60:]) > 0.8


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"expert": linear_model.LinearRegression}, TypeError, "instance"),
        ({"expert": LinearSVC()}, ValueError, "needs predict_proba"),
        ({"expert": Constant(0), "classes": 3}, ValueError, "gives probabilities"),
        ({"expert": Constant((0, -1))}, ValueError, "finite scale above 0"),
        ({"expert": Constant("high")}, TypeError, "must return a number"),
        ({"every": 0}, ValueError, "every"),
    ],
)
def test_bad_experts_are_named(options, error, message):
    with pytest.raises(error, match=message):
        GMPP(loss="log", **options).run(S.X, S.y)


def test_the_certificate_says_something_of_the_awake():
    certificate = theory.certify(GMPP(loss="log", window=20), S.X, S.y)
    awake = certificate.awake
    assert certificate.regret == pytest.approx(0, abs=1e-6) and awake.regret > 1
    assert (awake.comparator.path[20:] > 20).all() and "best awake" in repr(certificate)
    assert certificate.holds
    assert not replace(certificate, awake=replace(awake, bound=awake.regret - 0.1)).holds


def test_drift_is_a_random_walk_and_one_feature_has_distinct_laws():
    s = locally_stationary(4000, features=1, segments=1, noise=0, drift=0.05)
    assert np.diff(s.y / s.X[:, 0]).std() == pytest.approx(0.05, rel=0.05)
    for seed in range(10):
        assert len(np.unique(locally_stationary(99, features=1, seed=seed).coefficients)) == 4


def headline(**options):
    return GMPP(loss="log", expert="learning", mixing="uniform", **options)


@pytest.mark.parametrize(("cap", "shape"), [(128, (100, 5000)), (None, (5000, 1000))])
def test_a_pool_over_4_gib_is_refused_at_once(cap, shape):
    with pytest.raises(ValueError, match="GiB"):
        headline(max_experts=cap).run(np.zeros(shape), np.zeros(shape[0]))


def test_a_long_run_with_a_cap_is_warned_of():
    with pytest.raises(RuntimeWarning, match="fewer features"):
        headline(max_experts=128).run(np.zeros((5000, 1000)), np.zeros(5000))


def stretches(monkeypatch, play=True):
    """The lengths of the stretches that are played, as they come."""
    lengths, whole = [], Stretch.play

    def counted(stretch, X, y):
        lengths.append(len(y))
        if not play:
            raise KeyboardInterrupt
        whole(stretch, X, y)

    monkeypatch.setattr(Stretch, "play", counted)
    return lengths


def test_a_stride_is_sized_by_the_pool_at_its_end(monkeypatch):
    """Ctrl-C is heard between strides."""
    lengths = stretches(monkeypatch, play=False)
    with pytest.raises(KeyboardInterrupt):
        headline().run(np.zeros((1400, 100)), np.zeros(1400))
    assert lengths[0] <= 512


def test_a_missing_outcome_splits_its_stride_in_two(monkeypatch):
    lengths, y = stretches(monkeypatch), np.where(np.arange(120) == 70, np.nan, S.y)
    headline(max_experts=16).run(S.X, y, skip_missing=True)
    assert lengths == [70, 1, 49]


@pytest.mark.parametrize("name", ["Eta", "maxexperts"])
def test_a_misspelt_setting_is_refused(name):
    with pytest.raises(AttributeError, match="did you mean"):
        setattr(headline(), name, 3)


def test_an_interrupt_within_a_single_row_loses_nothing(monkeypatch):
    model, whole = GMPP.recommended(), Stretch.play

    def interrupted(*arguments):
        whole(*arguments)
        raise KeyboardInterrupt

    for x, y in zip(S.X[:60], S.y[:60], strict=True):
        model.learn_one(x, y)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Stretch, "play", interrupted)
        model.learn_one(S.X[0], 5.0)
    expected = GMPP.recommended().run(S.X, S.y).predictions[60:]
    assert_allclose(model.run(S.X[60:], S.y[60:]).predictions, expected, atol=1e-10)


def test_threads_may_forecast_from_one_model():
    model, found = GMPP.recommended(), {}
    model.run(S.X, S.y)

    def ask(k):
        found[k] = [model.predict_one(x) for x in S.X]

    threads = [threading.Thread(target=ask, args=[k]) for k in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    ask("alone")
    assert all(found[k] == found["alone"] for k in range(4))


def test_a_pipeline_that_picks_columns_by_name_is_told_to_use_positions():
    from sklearn.compose import make_column_transformer
    from sklearn.linear_model import Ridge
    from sklearn.pipeline import make_pipeline

    def run(column):
        expert = make_pipeline(make_column_transformer(("passthrough", [column])), Ridge())
        return GMPP((0, 9), expert=expert, window=2).run([{"a": 1, "b": 2}] * 4, [3] * 4)

    with pytest.raises(ValueError, match="choose columns by position"):
        run("a")
    assert run(0).predictions[-1] > 0
