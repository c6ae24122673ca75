"""The checks of the bounds can fail: wrong bounds and wrong algorithms are caught."""

import numpy as np
import pytest

import gmpp
from gmpp import theory
from gmpp.experiments import statements
from gmpp.experiments.trials import (
    late_path,
    planted_trial,
    scripted_gmpp,
    trials,
)


def test_the_right_bound_passes():
    for z in trials(scripted_gmpp, 10, growing=True, alpha="random", seed=1):
        assert (
            z.slack(lambda E, z=z: theory.gmpp_bound(E, 2, alpha=z.model.alpha, prior=z.prior)) > 0
        )


@pytest.fixture(scope="module")
def cases():
    return statements.all_cases(statements.all_trials(count=10, seed=1, length=200), seed=1)


@pytest.mark.slow
def test_every_statement_holds(cases):
    for name, own in cases.items():
        assert statements.summary(own)["least slack"] > -statements.ROUNDING, name


def test_every_tighter_variant_is_rejected(cases):
    for name, own in cases.items():
        rejected = statements.variants(own).rejected
        assert set(rejected.index[~rejected]) <= {"without refund"}, name


def test_the_variants_of_a_case_by_hand():
    case = statements.Case(6.5, {"big": 9.0, "small": 1.0, "refund": -2.0})
    assert statements.variants([case])["least slack"].to_dict() == pytest.approx(
        {
            "without big": -7.5,
            "without small": 0.5,
            "without refund": 3.5,
            "refund doubled": -0.5,
            "times 0.7": -0.9,
        }
    )


def test_a_change_to_the_librarys_bound_is_noticed(monkeypatch):
    z, right = planted_trial(lambda: scripted_gmpp(30), late_path(30, 2), 30), theory.harmonic_bound
    monkeypatch.setattr(theory, "harmonic_bound", lambda *a, **k: 0.99 * right(*a, **k))
    with pytest.raises(AssertionError):
        list(statements.harmonic(z))


def test_alpha_one_step_late():
    def alpha(t):
        return 0.5 if t == 50 else 1e-9  # The switch at step 50 pays for α_49.

    z = planted_trial(lambda: gmpp.FixedShare((0, 1), alpha=alpha), [1] * 49 + [2] * 20, 2, miss=9)
    late, timely = (
        z.slack(lambda E, a=a: theory.gmpp_bound(E, 2, alpha=a, prior=[0.5, 0.5]))
        for a in (lambda t: alpha(t + 1), alpha)
    )
    assert late < -1 and timely > -1e-9


def test_the_pool_bound_without_its_log_term_needs_a_long_sequence():
    def wrong(E):
        return theory.pool_bound(E, 2) - np.log(E.switches - 1).sum() / 2

    def cycling(steps):
        path = np.arange(steps) * 21 // steps % 3 + 1
        return planted_trial(lambda: scripted_gmpp(steps, mixing="uniform"), path, steps)

    short, long = cycling(5), cycling(1000)
    assert short.slack(wrong) > 0 > long.slack(wrong)
    assert long.slack(lambda E: theory.pool_bound(E, 2)) > 0


def test_an_algorithm_that_forgets_to_mix():
    z = planted_trial(lambda: scripted_gmpp(200, alpha=0), np.repeat([1, 2], 100), 200)
    assert z.slack(lambda E: theory.harmonic_bound(E, 2)) < -1


def test_a_weighted_mean_in_place_of_the_substitution():
    class Mean(gmpp.AA):
        def _advance(self, state, X, y, notes):
            for r in range(len(y)):
                mean = np.exp(state.log_weights) @ X[r]
                state = super()._advance(state, X[r : r + 1], y[r : r + 1], notes[r : r + 1])
                notes[r, 0] = mean
            return state

    X, y = [[0, 1]] * 2, [0, 1]
    assert theory.certify(gmpp.AA((0, 1)), X, y).holds
    assert "VIOLATED" in repr(theory.certify(Mean((0, 1)), X, y))
