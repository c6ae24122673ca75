"""Each bound written out term by term, so that wrong variants of it can be tried as well.

A statement is a function from a trial to cases. Both sides of a case are multiplied by η.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import lgamma, log
from typing import NamedTuple

import numpy as np
import pandas as pd

from gmpp import theory
from gmpp.base.arrays import Integers, Matrix, Vector
from gmpp.experiments.trials import Trial, newborn_path, planted_trial, scripted_gmpp, trials
from gmpp.models.fixed import AA, MPP, FixedShare
from gmpp.models.schedules import alphas
from gmpp.theory import Composite
from gmpp.theory import relative_entropy as D

ROUNDING = 1e-7  # A slack is a difference of sums of thousands of terms.
SCALE = 0.7


class Case(NamedTuple):
    """The claim that `left` is at most the sum of the terms."""

    left: float
    terms: Mapping[str, float]
    long: bool = False
    """Whether it covers the whole of a long trial."""

    @property
    def right(self) -> float:
        return sum(self.terms.values())


def _case(trial: Trial, regret: float, terms: Mapping[str, float], library: float) -> Case:
    """A case on a whole trial. Its terms must add up to the library's bound, so that what is
    checked here is what users call."""
    case = Case(trial.model.eta * regret, terms, long=trial.planted is not None)
    np.testing.assert_allclose(case.right, trial.model.eta * library, rtol=ROUNDING, atol=ROUNDING)
    return case


def _against(trial: Trial, E: Composite, terms: Mapping[str, float], library: float) -> Case:
    return _case(trial, trial.mixloss.sum() - E.loss, terms, library)


def _naming(trial: Trial, experts: Integers) -> float:
    """Σ ln(1/π_i)."""
    return -float(np.log(trial.prior[experts - 1]).sum())


def _sharing(trial: Trial, E: Composite) -> dict[str, float]:
    """Step t pays ln(1/α) at a switch and ln(1/(1-α)) at a stay, with the α of step t - 1."""
    alpha, switched = alphas(trial.model.alpha, 0, len(E.path) - 1), np.diff(E.path) != 0
    return {"switches": -np.log(alpha[switched]).sum(), "stays": -np.log1p(-alpha[~switched]).sum()}


def _posteriors(trial: Trial) -> tuple[Matrix, Matrix]:
    """The weights w_t and the posteriors w̃_t of a fixed set of experts, a row a step."""
    weights = np.array([trial.prior, *(snapshot.weights for snapshot in trial.run.history[:-1])])
    return weights, weights * np.exp(-trial.model.eta * (trial.losses - trial.mixloss[:, None]))


def lemma_1(p: Vector, q: Vector, w: Vector) -> Iterator[Case]:
    """Its three parts, the last two with the largest β for which q >= β w."""
    beta = (q / w).min()
    yield Case(D(p, q), {"divergence": D(p, w), "logarithm": log(p @ (w / q))})
    yield Case(D(p, q), {"divergence": D(p, w), "logarithm": -log(beta)})
    yield Case(D(w, q), {"divergence": 0.0, "logarithm": -log(beta)})


def corollary_1(p: Vector, beta: Vector, parts: Matrix) -> Iterator[Case]:
    for share, part in zip(beta, parts, strict=True):
        yield Case(D(p, beta @ parts), {"divergence": D(p, part), "share": -log(share)})


def _single_experts(trial: Trial, total: float) -> Iterator[Case]:
    for loss, weight in zip(trial.losses.sum(axis=0), trial.prior, strict=True):
        library = theory.aa_bound(weight, trial.model.eta)
        yield _case(trial, total - loss, {"expert": -log(weight)}, library)


def proposition_1(trial: Trial) -> Iterator[Case]:
    return _single_experts(trial, trial.mixloss.sum())


def theorem_3(trial: Trial) -> Iterator[Case]:
    return _single_experts(trial, trial.run.losses.sum())


def corollary_2(trial: Trial) -> Iterator[Case]:
    """Against the mixture that leaves the least slack, which is the last posterior."""
    q = trial.model.weights
    regret = trial.mixloss.sum() - q @ trial.losses.sum(axis=0)
    library = theory.mixture_bound(q, trial.prior, trial.model.eta)
    yield _case(trial, regret, {"divergence": D(q, trial.prior)}, library)


def theorem_1(trial: Trial) -> Iterator[Case]:
    """The last step of MPP with uniform past, against every earlier posterior."""
    (weights, posteriors), t, eta = _posteriors(trial), len(trial.losses), trial.model.eta
    alpha = alphas(trial.model.alpha, 0, t - 1)[-1] if t > 1 else 0.0
    shares = np.full(t, alpha / max(t - 1, 1))
    shares[-1] = 1 - alpha
    for q in (np.eye(len(trial.prior))[trial.losses[-1].argmin()], trial.prior):
        regret = trial.mixloss[-1] - q @ trial.losses[-1]
        identity = theory.step_identity(q, weights[-1], posteriors[-1], eta)
        np.testing.assert_allclose(regret, identity, atol=ROUNDING)
        refund = -D(q, posteriors[-1])
        for share, past in zip(shares, [trial.prior, *posteriors[:-1]], strict=True):
            terms = {"divergence": D(q, past), "share": -log(share), "refund": refund}
            yield Case(eta * regret, terms)


def theorem_2(trial: Trial) -> Iterator[Case]:
    """Against composite experts, and against mixtures that lean to them."""
    model, posteriors = trial.model, _posteriors(trial)[1]
    for E in trial.comparators:
        firsts, lasts = np.append(0, E.switches - 1), np.append(E.switches - 2, -1)
        for lean in (1.0, 0.9):
            q = lean * np.eye(len(trial.prior))[E.path - 1] + (1 - lean) * trial.prior
            terms = {"divergences": D(q[firsts], trial.prior), **_sharing(trial, E)}
            terms["refund"] = -D(q[lasts], posteriors[lasts])
            library = theory.fixed_share_bound(q, trial.prior, model.alpha, model.eta, posteriors)
            yield _case(trial, trial.mixloss.sum() - (q * trial.losses).sum(), terms, library)


def any_alpha(trial: Trial) -> Iterator[Case]:
    """With a constant α this is Corollary 3."""
    for E in trial.comparators:
        library = theory.gmpp_bound(E, trial.model.eta, alpha=trial.model.alpha, prior=trial.prior)
        terms = {"experts": _naming(trial, E.experts), **_sharing(trial, E)}
        yield _against(trial, E, terms, library)


def theorem_4(trial: Trial) -> Iterator[Case]:
    T = len(trial.losses)
    for E in trial.comparators:
        k = len(E.switches)
        terms = {
            "experts": (k + 1) * log(1 / trial.prior[T - 1]),  # (k+1) ln(1/π_T)
            "times": lgamma(T + 1) - lgamma(T - k),  # ln(T!/(T-k-1)!)
        }
        yield _against(trial, E, terms, theory.worst_case_bound(T, k, trial.model.eta))


def harmonic(trial: Trial) -> Iterator[Case]:
    for E in trial.comparators:
        terms = {
            "experts": _naming(trial, E.experts),
            "length": log(len(E.path)),
            "times": np.log(E.switches - 1).sum(),
        }
        library = theory.harmonic_bound(E, trial.model.eta, prior=trial.prior)
        yield _against(trial, E, terms, library)


def hardest_for_newborn_bound(trial: Trial) -> Composite:
    """The composite expert that leaves `newborn_bound` the least slack.

    A segment's ln Π_n is a sum along it: the first step pays ln Π, and each stay pays its growth.
    """
    steps = np.arange(1, len(trial.losses) + 1)[:, None]
    experts = np.arange(1, len(trial.prior) + 1)
    alpha = alphas(trial.model.alpha, 0, len(steps) - 1)[:, None]
    log_mass = np.log(trial.prior.cumsum())[np.maximum(steps, experts) - 1]

    entry = log_mass[0] - np.log(trial.prior)
    stay = np.diff(log_mass, axis=0) - np.log1p(-alpha)
    switch = log_mass[1:] - log_mass[0] - np.where(experts < steps[1:], np.log(alpha), 0)
    costs = (nats / trial.model.eta for nats in (entry, stay, switch))
    return theory.least_slack(trial.losses, *costs)


def newborn(trial: Trial) -> Iterator[Case]:
    """Mourtada and Maillard's Theorem 7: only a switch to an older expert pays for α."""
    model, T = trial.model, len(trial.losses)
    alpha = alphas(model.alpha, 0, T - 1)
    for E in [hardest_for_newborn_bound(trial), *trial.comparators]:
        to_older = [t for t in E.switches if E.path[t - 1] < t]
        segments = zip(E.experts, [*(E.switches - 1), T], strict=True)
        terms = {
            "experts": _naming(trial, E.experts),
            "switches": sum(-log(alpha[t - 2]) for t in to_older),
            "stays": _sharing(trial, E)["stays"],
            "refund": sum(log(trial.prior[: max(i, last)].sum()) for i, last in segments),
        }
        library = theory.newborn_bound(E, model.eta, alpha=model.alpha, prior=trial.prior)
        yield _against(trial, E, terms, library)


def recurring_pool(trial: Trial) -> Iterator[Case]:
    """Under uniform past, each expert is named once, and a switch picks one of t - 1 posteriors."""
    for E in trial.comparators:
        terms = {"experts": _naming(trial, np.unique(E.path)), **_sharing(trial, E)}
        terms["times"] = np.log(E.switches - 1).sum()
        library = theory.pool_bound(E, trial.model.eta, alpha=trial.model.alpha, prior=trial.prior)
        yield _against(trial, E, terms, library)


def all_trials(count: int, seed: int, length: int) -> dict[str, list[Trial]]:
    """Trials of each algorithm that some statement speaks of."""
    fixed = partial(trials, count=count, seed=seed, length=length)
    growing = partial(fixed, scripted_gmpp, growing=True)
    return {
        "AA": fixed(AA),
        "Fixed Share": fixed(FixedShare, alpha="constant"),
        "MPP": fixed(MPP, alpha="random"),
        "GMPP": growing(),
        "GMPP, any α": growing(alpha="random"),
        "GMPP, uniform past": growing(mixing="uniform"),
        "GMPP, newborns": [
            planted_trial(partial(scripted_gmpp, length), newborn_path(length, k), length)
            for k in (1, 10)
        ],
    }


def all_cases(played: Mapping[str, list[Trial]], seed: int) -> dict[str, list[Case]]:
    """Every statement's cases, from the trials of `all_trials`."""

    def on(statement: Callable[[Trial], Iterator[Case]], *algorithms: str) -> list[Case]:
        return [case for name in algorithms for trial in played[name] for case in statement(trial)]

    # The two statements on relative entropy speak of no algorithm, only of distributions.
    draws = np.random.default_rng(seed).dirichlet(np.ones(3), size=(10 * len(played["AA"]), 5))
    return {
        "Proposition 1": on(proposition_1, "AA"),
        "Lemma 1": [case for p, q, w, *_ in draws for case in lemma_1(p, q, w)],
        "Corollary 1": [case for five in draws for case in corollary_1(five[0], five[1], five[2:])],
        "Theorem 1": on(theorem_1, "MPP"),
        "Corollary 2": on(corollary_2, "AA"),
        "Theorem 2": on(theorem_2, "Fixed Share"),
        "Corollary 3": on(any_alpha, "Fixed Share"),
        "Theorem 3": on(theorem_3, "AA"),
        "Theorem 4": on(theorem_4, "GMPP"),
        "GMPP, α = 1/(t+1)": on(harmonic, "GMPP"),
        "GMPP, any α": on(any_alpha, "GMPP, any α"),
        "Recurring pool": on(recurring_pool, "MPP", "GMPP, uniform past"),
        "Mourtada and Maillard": on(newborn, "GMPP", "GMPP, any α", "GMPP, newborns"),
    }


def summary(cases: list[Case]) -> dict[str, float]:
    """How near the cases came to breaking their bound. A negative slack is a counterexample."""
    ratios = [case.left / case.right for case in cases if case.long and case.right > ROUNDING]
    return {
        "cases": len(cases),
        "least slack": min(case.right - case.left for case in cases),
        "largest ratio": max(ratios, default=np.nan),
    }


def variants(cases: list[Case]) -> pd.DataFrame:
    """The wrong variants of a bound, each with its least slack and whether that rejects it.

    Each term is deleted in turn, and the whole is scaled. A refund is negative, so deleting it
    gives a weaker statement that is still true; it is also doubled, which gives a false one.
    """
    left = np.array([case.left for case in cases])
    terms = pd.DataFrame([case.terms for case in cases])
    right = terms.sum(axis=1)
    wrong = {f"without {name}": right - terms[name] for name in terms}
    if "refund" in terms:
        wrong["refund doubled"] = right + terms["refund"]
    wrong[f"times {SCALE}"] = SCALE * right
    slack = pd.Series({name: (bound - left).min() for name, bound in wrong.items()})
    table = pd.DataFrame({"least slack": slack, "rejected": slack < -ROUNDING})
    return table.rename_axis("variant")
