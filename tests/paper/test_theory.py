from itertools import pairwise, product
from math import log

import literal
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import gmpp
from gmpp import theory
from gmpp.experiments import locally_stationary
from gmpp.models.replay import replay
from gmpp.theory import Composite

S = locally_stationary(120, features=2, segments=4, seed=2)


def all_paths(losses):
    steps, n = losses.shape
    return [Composite.on(path, losses) for path in product(range(1, n + 1), repeat=steps)]


@pytest.mark.parametrize("seed", range(5))
def test_dynamic_programmes_against_every_path(seed):
    rng = np.random.default_rng(seed)
    losses, entry, stay, switch = (
        rng.random((6, 3)) * 3,
        rng.random(3),
        rng.random(5),
        rng.random((5, 3)),
    )
    paths = all_paths(losses)
    for k in range(7):
        found = theory.best_with_switches(losses, k)
        assert len(found.switches) <= k
        assert found.loss == pytest.approx(min(E.loss for E in paths if len(E.switches) <= k))

    def total(E):
        steps = (
            stay[t] if i == j else switch[t, j - 1] for t, (i, j) in enumerate(pairwise(E.path))
        )
        return E.loss + entry[E.experts - 1].sum() + sum(steps)

    assert total(theory.least_slack(losses, entry, stay, switch)) == pytest.approx(
        min(map(total, paths))
    )


def test_bounds_by_hand():
    E = Composite(np.array([1, 1, 3, 3, 1]))
    first, third = (log(literal.C * (i + 1) * log(i + 1) ** 2) for i in (1, 3))
    steps = log(2 / 1) + log(3) + log(4 / 3) + log(5)  # Stay, switch, stay, switch.
    assert theory.gmpp_bound(E, 2) == pytest.approx((2 * first + third + steps) / 2)
    assert theory.harmonic_bound(E, 2) == pytest.approx((2 * first + third + steps) / 2)
    assert theory.pool_bound(E, 2) == pytest.approx((first + third + steps + log(2 * 4)) / 2)


def test_the_worst_case_covers_every_path_and_the_printed_bound_is_looser():
    for E in all_paths(np.zeros((5, 5))):
        k, worst = len(E.switches), theory.worst_case_bound(5, len(E.switches), 2)
        assert theory.harmonic_bound(E, 2) <= worst + 1e-12
        assert (worst < theory.printed_bound(E, 2)) == (k < 4)


@pytest.mark.parametrize("expert", [None, Ridge(0.1, fit_intercept=False)])
@pytest.mark.parametrize("born_before", [False, True])
def test_the_best_on_segments_against_the_full_table(expert, born_before):
    model = gmpp.GMPP(S.bounds, window=5, expert=expert)
    run = model.run(S.X, S.y)
    said = np.column_stack([literal.ridge_forecasts(S.X, S.y, 5, 0.1), np.full(120, np.nan)])
    losses = (np.where(np.isnan(said), run.predictions[:, None], said) - S.y[:, None]) ** 2
    expected = [
        losses[a:b, : a + 1 if born_before else None].sum(axis=0).min()
        for a, b in pairwise([*S.starts, 120])
    ]
    E = theory.best_on_segments(model, S.X, run, S.starts, born_before=born_before)
    assert_allclose(np.add.reduceat(E.losses, S.starts), expected, rtol=1e-9)
    assert Composite.on(E.path, losses).loss == pytest.approx(E.loss)


@pytest.mark.parametrize("mixing", ["start", "uniform"])
def test_a_capped_pool_is_the_exact_algorithm_on_heirs(mixing):
    parts = list(replay(gmpp.GMPP(S.bounds, window=5, mixing=mixing, max_experts=6), S.X, S.y))
    losses, eta = np.vstack([table for _, table in parts]), 2 / np.ptp(S.y) ** 2
    prior = gmpp.paper_prior(np.arange(1, 121))
    posteriors = [w := np.append(prior, 1 - prior.sum())]
    for t, ((run, _), row) in enumerate(zip(parts, losses, strict=True), 1):
        assert run.mixloss[0] == pytest.approx(-log(w @ np.exp(-eta * row)) / eta, abs=1e-9)
        posteriors.append(w * np.exp(-eta * (row - run.mixloss[0])))
        w = np.array(literal.beta(mixing, t, 1 / (t + 1))) @ posteriors


@pytest.mark.parametrize(
    "options", [{}, {"max_experts": 6}, {"mixing": "uniform"}, {"mixing": "decaying"}]
)
def test_the_certificate_of_gmpp(options):
    model = gmpp.GMPP(S.bounds, window=5, **options)
    certificate = theory.certify(model, S.X, S.y)
    assert certificate.holds and certificate.premises and model.steps == 0
    assert certificate.loss == pytest.approx(model.run(S.X, S.y).losses.sum())
    assert "the guarantee holds" in repr(certificate)
    assert "<td>the guarantee holds</td>" in certificate._repr_html_()


def test_the_certificate_reports_broken_premises():
    with pytest.warns(UserWarning):
        outside = theory.certify(gmpp.AA((0, 1)), [[0, 1]], [2])
    assert not outside.holds and outside.outside == 1 and "fails" in repr(outside)
    fast = theory.certify(gmpp.AA((0, 1), eta=2.5), [[0.4, 0.6]], [1])
    assert not (fast.holds or fast.eta_is_safe or fast.premises)
