"""`gmpp.find_regimes`, on streams whose truth is known."""

import io
from itertools import groupby, product

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.datasets import nile

from gmpp import find_regimes
from gmpp.experiments import locally_stationary
from gmpp.regimes import drift, search

STREAM = locally_stationary(600, features=3, generators=3, segments=5, seed=1)
X, Y = STREAM.X, STREAM.y
LAWS = np.repeat(STREAM.generators, 120)
TIME = np.linspace(0, 1, 600)


def noise(rows=600, rho=0.0, seed=0):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=rows))


def assert_recovers(found, laws=LAWS):
    starts = np.flatnonzero(np.diff(laws, prepend=-1))
    assert list(found.segments["law"]) == list(laws[starts]) and found.sharp
    assert np.abs(np.flatnonzero(np.diff(found.labels, prepend=-1)) - starts).max() <= 5


def test_the_tables_tell_the_truth_in_the_users_terms():
    days = pd.date_range("2024-01-01", periods=600)
    found = find_regimes(pd.DataFrame(X + 10, days, ["a", "b", "c"]), pd.Series(Y, days))
    assert_recovers(found)
    segments, laws = found.segments, found.laws
    assert list(segments) == ["start", "end", "rows", "law", "returned"]
    assert list(segments["returned"]) == [False, False, False, True, True]
    for start, end, rows, law, _ in segments.itertuples(index=False):
        assert list(found.labels[start:end]) == [law] * rows
    assert segments["rows"].sum() == 600 and list(laws["rows"]) == list(np.bincount(found.labels))

    terms = ["intercept", "a", "b", "c"]
    truth = np.column_stack([-10 * STREAM.coefficients.sum(axis=1), STREAM.coefficients])
    errors = laws[[f"{term}_se" for term in terms]].to_numpy()
    assert np.all(np.abs(laws[terms] - truth) < 4 * errors)
    assert list(laws["a_se"]) == pytest.approx(list(laws["rows"] ** -0.5), rel=0.25)
    assert list(laws["noise"]) == pytest.approx([1, 1, 1], rel=0.2)


def test_standard_errors_allow_for_errors_that_carry_over():
    """The mean of T such errors has the deviation 1 / ((1 - ρ) √T)."""
    [law] = find_regimes(noise(2000, rho=0.8)).laws.itertuples()
    assert law.intercept_se == pytest.approx(1 / (0.2 * 2000**0.5), rel=0.2)
    assert (law.noise, law.autocorrelation) == pytest.approx((1 / 0.6, 0.8), rel=0.1)


def test_the_nile_fell_in_1899():
    flow = nile.load_pandas().data.set_index("year")["volume"]
    for found in find_regimes(None, flow), find_regimes(flow), find_regimes(flow.to_frame()):
        assert list(found.segments["start"]) == [1871, 1899] and found.sharp


ERRORS = {
    "normal": lambda rng: rng.normal(size=600),
    "heavy": lambda rng: rng.standard_t(3, 600),
    "carried": lambda rng: noise(rho=0.9, seed=rng),
    "carried and wild": lambda rng: noise(rho=0.9, seed=rng) + 20 * (rng.random(600) < 0.01),
    "counts": lambda rng: rng.poisson(0.3, 600),
    "mostly zero": lambda rng: rng.exponential(size=600) * (rng.random(600) < 0.3),
}


@pytest.mark.parametrize("kind", ERRORS)
def test_no_change_gives_no_switch(kind):
    for seed in range(3):
        found = find_regimes(ERRORS[kind](np.random.default_rng(seed)))
        assert len(found.segments) == 1 and found.sharp


def test_switches_are_found_under_errors_that_carry_over():
    exact = np.sum(X * STREAM.coefficients[LAWS], axis=1)
    assert_recovers(find_regimes(X, exact + noise(rho=0.9)))


@pytest.mark.parametrize("seed", [7, 9])
def test_a_slight_switch_that_the_leaders_miss_is_found(seed):
    rng = np.random.default_rng(seed)
    signals, late = rng.normal(size=(2000, 3)), np.arange(2000) >= 1200
    outcomes = signals.sum(axis=1) + 0.35 * late * signals[:, 0] + rng.normal(size=2000)
    assert np.mean(find_regimes(signals, outcomes).labels == late) > 0.9


def test_a_change_of_noise_alone_is_a_switch():
    laws = np.repeat([0, 1, 0], 200)
    found = find_regimes(X, X.sum(axis=1) + (1 + 4 * laws) * noise())
    assert_recovers(found, laws)
    assert list(found.laws["noise"]) == pytest.approx([1, 5], rel=0.15)


def test_a_modest_leap_of_the_noise_is_not_taken_for_drift():
    found = [find_regimes(np.repeat([1, 2], 200) * noise(400, seed=seed)) for seed in range(8)]
    assert sum(len(one.laws) == 2 and one.sharp for one in found) >= 6


def test_streams_with_no_noise():
    assert list(find_regimes([0] * 30 + [1] * 20).segments["rows"]) == [30, 20]
    assert find_regimes(np.full(40, 7.0)).laws.loc[0, ["intercept", "noise"]].tolist() == [7, 0]


@pytest.mark.parametrize("code", [-999, 1e50])
def test_wild_rows_start_no_regime_and_spoil_no_law(code):
    signals, outcomes = X.copy(), Y.copy()
    outcomes[::37] = outcomes[50:55] = outcomes[170:175] = signals[5::41, 0] = code
    found = find_regimes(signals, outcomes)
    assert_recovers(found)
    assert found.laws[["x0", "x1", "x2"]].to_numpy() == pytest.approx(STREAM.coefficients, abs=0.3)
    assert found.laws["noise"].max() < 1.3 and "far from" in found.notes[0]


def test_blank_cells_start_no_regime_and_keep_their_rows():
    signals, outcomes = X.copy(), Y.copy()
    outcomes[:3] = outcomes[150:200] = signals[300:310, 1] = np.nan
    found = find_regimes(signals, outcomes)
    assert_recovers(found)
    assert len(found.labels) == found.laws["rows"].sum() == 600 and "63" in found.notes[0]


def test_a_rare_flag_is_fitted_though_its_rows_are_far():
    flag = np.arange(600) % 100 == 50
    [effect] = find_regimes(flag, 60 * flag + noise()).laws["x0"]
    assert effect == pytest.approx(60, abs=2)


def test_what_the_rows_cannot_tell_is_nan():
    table = pd.DataFrame({"one": 1.0, "a": X[:, 0], "twin": X[:, 0], "noise": X[:, 1]})
    law = find_regimes(table, 5 + X[:, 0] + 2 * X[:, 1] + noise()).laws.loc[0]
    assert law[["one", "a", "twin", "a_se"]].isna().all()
    assert list(law[["intercept", "noise_", "noise"]]) == pytest.approx([5, 2, 1], abs=0.15)


@pytest.mark.parametrize(("unit", "offset"), [(1e-150, 0), (-3.7, 1e8), (1e90, 1e91)])
def test_units_and_offsets_change_nothing(unit, offset):
    plain, other = find_regimes(X, Y), find_regimes(X * unit + offset, Y * unit - offset)
    assert other.labels.equals(plain.labels)
    assert list(other.laws["x1"]) == pytest.approx(list(plain.laws["x1"]), rel=1e-3)


DRIFTS = {
    "trend": (None, 8 * TIME + noise()),
    "trend and a leap": (None, 12 * TIME + 50 * (TIME > 0.5) + noise()),
    "random walk": (None, noise(rho=1)),
    "turning law": (X, 4 * (X[:, 0] * np.cos(3 * TIME) + X[:, 1] * np.sin(3 * TIME)) + noise()),
    "growing noise": (None, 10**TIME * noise()),
}


@pytest.mark.parametrize("kind", DRIFTS)
def test_drift_is_called_drift_wherever_the_result_is_shown(kind):
    found = find_regimes(*DRIFTS[kind])
    assert not found.sharp and found.notes
    for shown in repr(found), found._repr_html_(), found.plot().axes[0].get_title():
        assert "No sharp laws" in shown
    plt.close("all")


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-01-01", periods=600, tz="Asia/Tokyo"),
        pd.period_range("1900-01", periods=600, freq="M"),
        pd.Index([f"row {n}" for n in range(600)]),
    ],
)
def test_the_picture_has_a_band_for_each_segment_in_its_laws_colour(index):
    found = find_regimes(pd.DataFrame(X, index, ["<b>", 1, "c"]), pd.Series(Y, index, name="$_$"))
    figure = found.plot()
    figure.savefig(io.BytesIO())
    colours = [str(band.get_facecolor()) for band in figure.axes[0].patches]
    assert list(pd.factorize(pd.Series(colours))[0]) == list(STREAM.generators)
    assert "<b>" not in found._repr_html_() and "No sharp" not in repr(found)
    plt.close(figure)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((X,), TypeError, "y is missing"),
        ((X, Y[1:]), ValueError, "each of 600 rows"),
        ((X[:13], Y[:13]), ValueError, "at least 14 complete rows, and there are 13"),
        (([],), ValueError, "there are 0"),
        ((pd.DataFrame({"a": Y, "b": np.nan}), Y), ValueError, "'b' of X is blank in 600"),
        ((X, np.append(Y[1:], np.inf)), ValueError, "row 599: inf"),
        ((pd.DataFrame({"shop": ["A"] * 600}), Y), TypeError, "'shop': 'A' is not a number"),
        ((pd.Series(Y, pd.date_range("2024", periods=600)[::-1]),), ValueError, "oldest"),
    ],
)
def test_bad_input_is_refused_by_its_cause(arguments, error, words):
    with pytest.raises(error, match=words):
        find_regimes(*arguments)


def test_viterbi_finds_the_best_of_all_labellings():
    def cost(losses, labels):
        return losses[range(16), labels].sum() + np.log(16) * np.count_nonzero(np.diff(labels))

    every = product([0, 2], repeat=16)
    allowed = [one for one in every if min(len(list(run)) for _, run in groupby(one)) >= 5]
    for losses in np.random.default_rng(0).exponential(6, (20, 16, 3)):
        least, labels = search.viterbi(losses, np.array([0, 2]))
        assert tuple(labels) == min(allowed, key=lambda one: cost(losses, one))
        assert least == pytest.approx(cost(losses, labels))


def test_a_walk_that_stands_still_has_the_loss_of_students_t():
    first = np.array([1.0, 2, 3])
    loss = drift.walking_loss(X, Y, first, np.zeros(3))
    assert loss == pytest.approx(-stats.t(5).logpdf(Y - X @ first).sum())
