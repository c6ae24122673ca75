"""The checks that every model passes."""

import copy
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from cases import MODELS, rows
from matplotlib.collections import PathCollection
from numpy.testing import assert_allclose, assert_array_equal

X, y = rows()
NAMES = ["a", "b", "c"]


@pytest.fixture(params=MODELS)
def make(request):
    return MODELS[request.param]


def one_by_one(model, X, y, between=lambda: None):
    predictions = []
    for x, outcome in zip(X, y, strict=False):
        between()
        predictions.append(model.predict_one(x))
        model.learn_one(x, outcome)
    return predictions


def test_batches_and_single_rows_agree(make):
    whole, model = make().run(X, y).predictions, make()
    parts = [model.run(X[:37], y[:37]).predictions, model.run(X[37:], y[37:]).predictions]
    assert_allclose(np.concatenate(parts), whole, atol=1e-11)
    assert_allclose(one_by_one(make(), X, y), whole, atol=1e-11)
    assert model.steps == 100


def test_a_long_loop_over_rows_equals_a_run(make):
    """Past its first rows a model may take a short way, and keep what a forecast has prepared."""
    X, y = rows(150)
    model, whole = make(), make().run(X, y).predictions
    model.run(X[:120], y[:120])
    model.predict_one(X[0])
    twin = copy.copy(model)
    assert_allclose(one_by_one(model, X[120:], y[120:]), whole[120:], atol=1e-11)
    for x, outcome in zip(X[120:140], y[120:140], strict=True):
        twin.learn_one(x, outcome)
    assert_allclose(twin.run(X[140:], y[140:]).predictions, whole[140:], atol=1e-11)


def test_an_extra_wild_prediction_changes_nothing(make):
    model = make()
    noisy = one_by_one(model, X, y, lambda: model.predict_one([1e9, -1e9, 0]))
    assert noisy == one_by_one(make(), X, y)


def test_the_callers_arrays_are_neither_kept_nor_changed(make):
    def reused():
        buffer = np.empty(3)
        for x in X:
            buffer[:] = x
            yield buffer

    assert one_by_one(make(), reused(), y) == one_by_one(make(), X, y)
    given, outcomes, model, twin = X.copy(), y.copy(), make(), make()
    model.run(given, outcomes, delay=2), twin.run(X, y, delay=2)
    assert_array_equal(given, X), assert_array_equal(outcomes, y)
    given[:], outcomes[:] = 0, 0
    assert_array_equal(model.run(X, y, delay=2).predictions, twin.run(X, y, delay=2).predictions)


@pytest.mark.parametrize("delay", [0, 1, 5])
def test_an_outcome_is_unseen_until_its_delay_has_passed(make, delay):
    changed = y + 50 * (np.arange(100) == 60) / 10
    before, after = (make().run(X, v, delay=delay).predictions for v in (y, changed))
    assert_array_equal(before[: 61 + delay], after[: 61 + delay])
    assert before[61 + delay] != after[61 + delay]


def test_adding_50_to_an_outcome_leaves_earlier_forecasts(make):
    changed = y + 50 * (np.arange(100) == 60)
    assert_array_equal(make().run(X, y).predictions[:61], make().run(X, changed).predictions[:61])


def test_a_delayed_run_continues_and_ends_having_learned_all(make):
    whole, model = make().run(X, y, delay=4).predictions, make()
    parts = [
        model.run(X[a:b], y[a:b], delay=4).predictions for a, b in ((0, 2), (2, 37), (37, 100))
    ]
    assert_array_equal(np.concatenate(parts), whole)
    assert model.steps == 100


def test_missing_outcomes_teach_nothing(make):
    known = np.arange(100) % 7 != 3
    skipped = make().run(X, np.where(known, y, np.nan), skip_missing=True).predictions
    assert np.isfinite(skipped).all()
    assert_allclose(skipped[known], make().run(X[known], y[known]).predictions, atol=1e-11)


@pytest.mark.parametrize("n", [0, 1, 5])
def test_few_rows(make, n):
    model = make()
    run = model.run(X[:n], y[:n])
    assert len(run.to_frame()) == model.steps == n
    assert np.isfinite([*run.predictions, model.predict_one(X[n])]).all()


def test_duplicated_constant_and_too_many_features(make):
    awkward = np.column_stack([X[:, 0], X[:, 0], np.ones(100), np.tile(X, 10)])
    assert np.abs(make().run(awkward, y).predictions).max() < 100


def test_names_in_any_order(make):
    frame, expected = pd.DataFrame(X, np.arange(100) + 7, NAMES), make().run(X, y).predictions
    model = make()
    first = model.run(frame[:50], pd.Series(y[:50]))
    rest = one_by_one(model, frame[["c", "a", "b"]][50:].to_dict("records"), y[50:])
    assert_allclose([*first.predictions, *rest], expected, atol=1e-11)
    assert first.to_frame().index[0] == 7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.learn_one({"a": 1, "b": 1, "c": 1, "d": 1}, 0), "new name 'd'"),
        (lambda m: m.predict_one({"a": 1, "b": 1}), "no value for 'c'"),
        (lambda m: m.learn_one({"a": 1, "b": np.inf, "c": 1}, 0), "column 'b': inf"),
        (lambda m: m.learn_one({"a": 1, "b": "x", "c": 1}, 0), "column 'b': 'x'"),
        (lambda m: m.learn_one([1, 2], 0), "2 columns"),
        (lambda m: m.run(X, np.where(np.arange(100) == 90, np.nan, y)), "y, row 90"),
        (lambda m: m.run(X, y[:99]), "each of 100 rows"),
        (lambda m: m.run(X, y, delay=-1), "delay"),
    ],
)
def test_bad_input_is_named_and_leaves_the_model(make, call, message):
    model = make()
    model.run(pd.DataFrame(X, columns=NAMES), y)
    before = pickle.dumps(model._state)
    with pytest.raises((ValueError, TypeError), match=message):
        call(model)
    assert pickle.dumps(model._state) == before


def test_an_interrupt_leaves_the_model(make, monkeypatch):
    model = make()
    model.run(X[:40], y[:40])
    twin, play = copy.deepcopy(model), model._play

    def interrupted(state, rows, first, stop, delay):
        if first > 20:
            raise KeyboardInterrupt
        return play(state, rows, first, stop, delay)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(model, "_play", interrupted)
        model.run(X[40:], y[40:], history=6)
    assert_array_equal(model.run(X, y).predictions, twin.run(X, y).predictions)


def test_history_and_progress_only_on_request(make, capsys):
    assert make().run(X, y).history == () and capsys.readouterr().err == ""
    model = make()
    history = model.run(X, y, history=4, progress=True).history
    assert [snapshot.step for snapshot in history] == [25, 50, 75, 100]
    assert_array_equal(history[-1].weights, model.weights)
    assert "row" in capsys.readouterr().err


def test_every_form_of_a_row_gives_the_same_forecast(make):
    named, unnamed = make(), make()
    named.run(pd.DataFrame(X, columns=NAMES), y), unnamed.run(X, y)
    row = [1, 2.5, -1]
    expected = copy.deepcopy(unnamed).run([row], [0]).predictions[0]
    for x in row, tuple(row), np.array(row), np.float32(row), dict(enumerate(row)):
        assert unnamed.predict_one(x) == pytest.approx(expected, abs=1e-11)
    for x in row, {"a": 1, "b": 2.5, "c": -1}, {"c": -1, "a": 1, "b": 2.5}:
        assert named.predict_one(x) == pytest.approx(expected, abs=1e-11)
    with pytest.raises(ValueError, match="unnamed"):
        unnamed.predict_one({"a": 1, "b": 2.5, "c": -1})
    for x, outcome in ([1, 2, 1e101], 0), (row, 1e101), (row, np.nan):
        with pytest.raises(ValueError, match="not a finite number"):
            unnamed.learn_one(x, outcome)


@pytest.mark.parametrize("rows_run", [0, 1, 60])
def test_a_run_can_be_drawn(make, rows_run):
    model = make()
    model.run(X[:30], y[:30])
    run = model.run(X[30 : 30 + rows_run], y[30 : 30 + rows_run], history=10)
    figure = run.plot()
    outcomes, forecasts = figure.axes[0].lines
    assert_array_equal(outcomes.get_xydata().T, [31 + np.arange(rows_run), run.outcomes])
    assert_array_equal(forecasts.get_ydata(), run.predictions)
    if run.leaders is not None:
        dots = [c.get_offsets() for c in figure.axes[1].collections if type(c) is PathCollection]
        drawn = [y for _, y in np.vstack([np.empty((0, 2)), *dots])]
        assert drawn == [birth for birth in run.leaders[:, 0] if birth > 0]
    elif rows_run:
        assert len(figure.axes[1].collections) == 3
    plt.close(figure)


def test_an_arrow_table_is_taken_by_its_names(make):
    model, table = make(), pa.table(dict(zip(NAMES, X.T, strict=True)))
    first = model.run(table[:50], y[:50]).predictions
    rest = model.run(table[50:].select(NAMES[::-1]), y[50:]).predictions
    assert_allclose([*first, *rest], make().run(X, y).predictions, atol=1e-11)
    assert_array_equal(model.predict_one(table[:1]), model.predict_one(X[0]))
