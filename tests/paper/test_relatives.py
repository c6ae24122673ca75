"""How GMPP relates to its relatives, as chapter 3 and the report state it."""

from itertools import product

import mourtada_maillard as theirs
import numpy as np
import pytest
from scipy import stats

from gmpp import GMPP, paper_prior, reference, theory
from gmpp.experiments import statements
from gmpp.experiments.trials import adaptive_trial, planted_trial, scripted_gmpp
from gmpp.theory import Composite

STEPS = 40
rng = np.random.default_rng(0)
CHANCES = rng.uniform(0.05, 0.95, (STEPS, STEPS))  # Each expert's chance of a 1, at each step.
OUTCOMES = rng.integers(2, size=STEPS)
TWO_CLASSES = np.stack([1 - CHANCES, CHANCES], axis=-1)
LIKELIHOODS = np.where(np.tri(STEPS), TWO_CLASSES[np.arange(STEPS), :, OUTCOMES], 1)
RATES = rng.uniform(0, 0.9, STEPS + 1)
PI = paper_prior(np.arange(1, STEPS + 1))


def one_over_t(t):
    return 1 / t


def their_shares(mixing, likelihoods, pi=PI):
    if mixing == "start":
        return theirs.growing_markov_hedge(likelihoods, pi, one_over_t)
    return theirs.growing_sleeping_markov_hedge(likelihoods, pi, one_over_t, one_over_t)


def their_forecasts(shares):
    return np.einsum("ti,tic->tc", shares, TWO_CLASSES)


def gmpp(advice, loss, **settings):
    def fit(past_signals, past_outcomes):
        return lambda step: advice[step, len(past_outcomes)]

    return np.array([*reference.gmpp(np.arange(STEPS), OUTCOMES, fit=fit, loss=loss, **settings)])


@pytest.mark.parametrize("mixing", ["start", "uniform"])
@pytest.mark.parametrize("pi", [PI, 1 / np.arange(1, STEPS + 1)], ids=["the paper's", "1/i"])
def test_under_log_loss_gmpp_is_mourtada_and_maillards_algorithm(mixing, pi):
    """Their prior need not sum to 1, and its scale makes no difference."""
    scheme = getattr(reference.weights, mixing)
    ours = gmpp(TWO_CLASSES, reference.Log(), mixing=scheme, prior=lambda i: pi[i - 1] / 5)
    expected = their_forecasts(their_shares(mixing, LIKELIHOODS, pi))
    np.testing.assert_allclose(ours, expected, rtol=1e-12)


def test_the_first_equality_holds_for_any_rates():
    ours = gmpp(TWO_CLASSES, reference.Log(), alpha=lambda t: RATES[t])
    shares = theirs.growing_markov_hedge(LIKELIHOODS, PI, lambda t: RATES[t - 1])
    np.testing.assert_allclose(ours, their_forecasts(shares), rtol=1e-12)


@pytest.mark.parametrize("mixing", ["start", "uniform"])
def test_the_class_is_too_if_no_expert_sleeps(mixing):
    window = 6
    X, noise = np.random.default_rng(1).normal(size=(2, window + STEPS, 1))
    y = (np.sign(np.sin(np.arange(len(X)) / 4))[:, None] * X + noise / 3).ravel()
    experts = [reference.student(X[:i], y[:i], window) for i in range(window, len(y))]
    said = np.array([[expert(x) for expert in experts] for x in X[window:]])
    densities = stats.t.pdf(y[window:, None], said["dof"], said["centre"], said["scale"])
    shares = their_shares(mixing, np.where(np.tri(STEPS), densities, 1))

    model = GMPP(loss="log", window=window, mixing=mixing)
    model.prime(X[:window], y[:window])
    run = model.run(X[window:], y[window:])
    np.testing.assert_allclose(run.predictions, (shares * said["centre"]).sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(run.losses, -np.log((shares * densities).sum(axis=1)), atol=1e-9)


def test_the_comparison_tells_near_relatives_apart():
    ours = gmpp(TWO_CLASSES, reference.Log(), mixing=reference.weights.uniform)
    sleeping = theirs.growing_sleeping_markov_hedge
    for shares in (
        their_shares("start", LIKELIHOODS),
        sleeping(LIKELIHOODS, PI, one_over_t, lambda t: 1 / (t + 1)),
        sleeping(LIKELIHOODS, PI, one_over_t, one_over_t, rescale_the_born=True),
    ):
        assert np.abs(ours - their_forecasts(shares)).max() > 1e-3


def test_under_square_loss_their_weights_are_not_gmpps():
    loss = reference.Square((0, 1))
    shares = their_shares("start", np.exp(-loss.eta * (CHANCES - OUTCOMES[:, None]) ** 2))
    chain = [loss.substitute(shares[t, : t + 1], CHANCES[t, : t + 1]) for t in range(STEPS)]
    assert np.abs(gmpp(CHANCES, loss) - chain).max() > 1e-3


def test_with_equal_priors_and_no_sharing_it_weighs_as_follow_the_leading_history():
    shares, expected = np.ones(1), []
    for t, y in enumerate(OUTCOMES, start=1):
        expected.append(shares @ TWO_CLASSES[t - 1, :t])
        posterior = shares * TWO_CLASSES[t - 1, :t, y]
        shares = np.append(posterior / posterior.sum() * t / (t + 1), 1 / (t + 1))
    forecasts = gmpp(TWO_CLASSES, reference.Log(), prior=lambda i: 1 / 100, alpha=lambda t: 0)
    np.testing.assert_allclose(forecasts, expected, rtol=1e-12)


def test_the_newborn_bound_is_their_theorem_7():
    for path in product(*(range(1, t + 1) for t in range(1, 6))):
        E = Composite(np.array(path))
        ours = theory.newborn_bound(E, eta=2, alpha=lambda t: RATES[t])
        assert 2 * ours == pytest.approx(theirs.theorem_7(path, PI, lambda t: RATES[t - 1]))
        assert ours < theory.gmpp_bound(E, eta=2, alpha=lambda t: RATES[t])


@pytest.mark.parametrize("seed", range(4))
def test_it_holds_on_every_path_and_the_search_finds_the_hardest(seed):
    """The loss is square loss, and the paths include those that follow the unborn."""
    rates = np.random.default_rng(seed).uniform(0.01, 0.9, 5)
    trial = adaptive_trial(lambda: scripted_gmpp(4, alpha=lambda t: rates[t]), (4, 4), seed)

    def promise(E):
        return E.loss + theory.newborn_bound(E, 2, alpha=trial.model.alpha, prior=trial.prior)

    least = min(promise(Composite.on(p, trial.losses)) for p in product(range(1, 6), repeat=4))
    assert trial.mixloss.sum() <= least + 1e-9
    assert promise(statements.hardest_for_newborn_bound(trial)) == pytest.approx(least)


def test_without_sharing_it_is_finite_only_for_switches_to_newborns():
    on_time, late = (Composite(np.array([1, 1, i])) for i in (3, 2))
    by_hand = np.log(PI[:2].sum() / PI[0] * PI[:3].sum() / PI[2])
    assert theory.newborn_bound(on_time, 1, alpha=0) == pytest.approx(by_hand)
    assert theory.newborn_bound(late, 1, alpha=0) == np.inf


def test_an_expert_that_is_one_step_old_is_no_newborn():
    """Expert 2 is far off at its first step, so it has lost the weight that it was born with."""
    trial = planted_trial(lambda: scripted_gmpp(30, alpha=1e-9), [1, 1] + [2] * 28, 30, miss=3)
    regret, E = trial.mixloss.sum(), Composite(trial.planted)
    bound = theory.newborn_bound(E, 2, alpha=1e-9)
    assert bound - np.log(1e9) / 2 < regret <= bound


def test_it_needs_a_safe_rate_even_for_the_mixloss():
    """At step 2 the forecast loses more than the mixloss, so the unborn lose weight."""
    trial = planted_trial(lambda: scripted_gmpp(5, eta=50, alpha=1e-9), [1, 1, 3, 3, 3], 5)
    regret, E = trial.mixloss.sum(), Composite(trial.planted)
    assert theory.newborn_bound(E, 50, alpha=1e-9) < regret <= theory.gmpp_bound(E, 50, alpha=1e-9)


def test_it_refuses_a_rival_and_a_short_prior():
    with pytest.raises(ValueError, match="without rivals"):
        theory.newborn_bound(Composite(np.array([1, -1])), 1)
    with pytest.raises(ValueError, match="prior has 2 weights, but the bound needs 3"):
        theory.newborn_bound(Composite(np.array([1, 1, 1])), 1, prior=[0.5, 0.25])
