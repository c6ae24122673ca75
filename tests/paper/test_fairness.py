"""Tuning and margins of error."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gmpp.experiments import bocpd, locally_stationary
from gmpp.experiments.fairness import margins, tuned


def test_tuning_goes_round_again_until_no_single_change_helps():
    """A first round ends at a = 1 and b = 1, and only then is a = 2 the better."""
    errors = {(0, 0): 5, (1, 0): 4, (2, 0): 6, (0, 1): 7, (1, 1): 3, (2, 1): 2}
    tried = []

    def error(a, b):
        tried.append((a, b))
        return errors[a, b]

    assert tuned(error, {"a": [0, 1, 2], "b": [0, 1]}) == {"a": 2, "b": 1}
    assert len(tried) == len(set(tried))


def test_rounding_and_failures_do_not_win_the_tuning():
    errors = [0.1 + 0.2, 0.3, np.nan]
    assert tuned(lambda k: errors[k], {"k": [0, 1, 2]}) == {"k": 0}


def test_a_margin_is_half_of_students_interval():
    scores = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 2)))
    low, high = stats.ttest_1samp(scores, 0).confidence_interval(0.95)
    assert margins(scores).to_numpy() == pytest.approx((high - low) / 2)
    assert margins(scores[:1]).isna().all()


def test_tuning_finds_the_scale_of_bocpds_prior():
    """The true variance of a coefficient is 5, over a noise of 1."""
    s = locally_stationary(1500, generators=15, segments=15)

    def error(variance):
        return np.mean((bocpd(s.X, s.y, variance, kept=30) - s.y) ** 2)

    assert tuned(error, {"variance": [500, 0.05, 5]}) == {"variance": 5}


@pytest.mark.parametrize("prior", [{"noise": 0}, {"hazard": 0}, {"hazard": 1}])
def test_bocpd_names_a_bad_prior(prior):
    with pytest.raises(ValueError, match=f"{next(iter(prior))} must be"):
        bocpd([1, 1], [1, 1], **prior)
