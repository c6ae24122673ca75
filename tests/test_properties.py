import numpy as np
import pytest
from cases import MODELS, rows
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

import gmpp
from gmpp.applied.evaluation.games import tuning_free_slack

mixings = st.sampled_from(["start", "uniform", "decaying", "increasing"])
alphas = st.none() | st.floats(0, 1)


@st.composite
def games(draw, signals=(-3, 3), outcomes=(0, 1), most=30):
    steps, n = draw(st.integers(1, most)), draw(st.integers(1, 4))
    X = draw(arrays(float, (steps, n), elements=st.floats(*signals)))
    return X, draw(arrays(float, steps, elements=st.floats(*outcomes)))


@given(games(), mixings, alphas)
def test_weights_sum_to_one_and_loss_is_at_most_mixloss(game, mixing, alpha):
    model = gmpp.MPP((0, 1), mixing=mixing, alpha=alpha)
    run = model.run(*game)
    assert model.weights.sum() == pytest.approx(1) and (run.losses <= run.mixloss + 1e-11).all()


@given(games(), mixings, alphas)
def test_the_unborn_factor_stays_at_least_one(game, mixing, alpha):
    model = gmpp.GMPP((0, 1), window=2, mixing=mixing, alpha=alpha)
    run = model.run(*game, history=len(game[1]))
    assert (run.losses <= run.mixloss + 1e-11).all()
    assert model._state.pool.weights.sum() == pytest.approx(1)
    for step, births, weights in run.history:
        assert 1 - weights.sum() >= (1 - gmpp.paper_prior(births).sum()) * (1 - 1e-9), step


@given(games(most=50), st.data())
def test_no_look_ahead_on_any_numbers(game, data):
    X, y = game
    t = data.draw(st.integers(0, len(y) - 1))
    later_X, later_y = np.vstack([X[: t + 1], -X[t + 1 :]]), np.append(y[:t], 1 - y[t:])
    for make in (lambda: gmpp.GMPP((0, 1), window=2, max_experts=4), gmpp.AutoGMPP, gmpp.AutoMix):
        a, b = make().run(X, y), make().run(later_X, later_y)
        assert (a.predictions[: t + 1] == b.predictions[: t + 1]).all()


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize("name", MODELS)
def test_no_look_ahead(name, delay):
    """Row t is forecast without the later signals, and the outcomes from row t − delay on."""
    X, y = rows(100)
    whole = MODELS[name]().run(X, y, delay=delay)
    for t in 3, 8, 31, 32, 45, 80:
        other_X, other_y = X.copy(), y.copy()
        other_X[t + 1 :] *= -2
        other_y[t - delay :] += 7
        other = MODELS[name]().run(other_X, other_y, delay=delay)
        for part in "predictions", "lower", "upper":
            if getattr(whole, part) is not None:
                assert_array_equal(getattr(other, part)[: t + 1], getattr(whole, part)[: t + 1])
        assert (other.predictions[t + 1 :] != whole.predictions[t + 1 :]).any()


@given(games((-1e100, 1e100), (-1e100, 1e100), most=80))
def test_the_tuning_free_models_take_any_numbers(game):
    X, y = game
    assert np.isfinite(gmpp.AutoGMPP().run(X, y).predictions).all()
    predictions = gmpp.AutoMix().run(X, y).predictions
    room = 1e-9 * np.abs(X).max(axis=1)
    assert ((X.min(axis=1) - room <= predictions) & (predictions <= X.max(axis=1) + room)).all()


@given(games((-100, 100), (-100, 100), most=80))
def test_the_tuning_free_guarantee(game):
    assert tuning_free_slack(gmpp.AutoMix().run(*game), game[0]) > 0
