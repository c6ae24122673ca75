"""Bounds on the regret M_T - L_T of the mixloss against a comparator, in units of loss.

All but `newborn_bound` are algebra, and hold for any losses. They bound the algorithm's own regret
H_T - L_T as well when the loss is η-mixable: for square loss, when every outcome is in [a, b] and
η <= 2/(b-a)², and for log and Brier loss when η <= 1. The notebooks derive them.
"""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import rel_entr

from gmpp.base.arrays import Integers, Vector
from gmpp.models.mixing import Mixing, scheme_of
from gmpp.models.schedules import Alpha, alphas
from gmpp.reference.losses import ln
from gmpp.reference.weights import PRIOR_CONSTANT, paper_prior
from gmpp.theory.composite import Composite

AnyPrior: TypeAlias = ArrayLike | Callable[[int], float] | None


def surprise(probability: ArrayLike) -> Vector:
    """ln(1/p), which is infinite for p = 0."""
    return -ln(probability)


def _priors(prior: AnyPrior, experts: Integers) -> Vector:
    """The prior π_i of each of these experts."""
    if callable(prior):
        return np.array([prior(int(i)) for i in experts])
    if (experts < 1).any():
        raise ValueError("for a rival, whose number is negative, prior must be a function")
    if prior is None:
        return paper_prior(experts)
    weights = np.asarray(prior)
    if (experts > len(weights)).any():
        raise ValueError(f"prior has {len(weights)} weights, but the bound needs {experts.max()}")
    return weights[experts - 1]


def _prior_costs(prior: AnyPrior, experts: Integers) -> float:
    """What it costs to take up these experts: Σ ln(1/π_i)."""
    return float(surprise(_priors(prior, experts)).sum())


def _step_costs(switches: Integers, alpha: Alpha, steps: int) -> float:
    """Step t > 1 pays for α_{t-1}: ln(1/α) at a switch, and ln(1/(1-α)) at a stay."""
    rates = alphas(alpha, 0, steps - 1)
    switched = np.isin(np.arange(2, steps + 1), switches)
    return float(surprise(np.where(switched, rates, 1 - rates)).sum())


def relative_entropy(p: ArrayLike, q: ArrayLike) -> float:
    """The relative entropy, or Kullback-Leibler divergence, D(p‖q) = Σ pᵢ ln(pᵢ/qᵢ).

    Args:
        p: A distribution over the experts. Given one in each row, the divergences are added up.
        q: The distribution from which `p` is measured.

    Returns:
        The divergence in nats. It is infinite if `p` has weight where `q` has none.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Section 2.2.

    Example:
        >>> from gmpp.theory import relative_entropy
        >>> round(relative_entropy([1, 0], [0.5, 0.5]), 4)
        0.6931
    """
    return float(rel_entr(p, q).sum())


def aa_bound(weight: float, eta: float) -> float:
    """The bound on AA's regret to one expert, at any number of steps: ln(1/w)/η.

    Args:
        weight: That expert's prior weight w, which is 1/N if N experts start alike.
        eta: The learning rate η.

    Returns:
        The bound, in units of loss.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Proposition 1 and Theorem 3.

    Example:
        >>> from gmpp.theory import aa_bound
        >>> round(aa_bound(1 / 4, eta=2), 4)
        0.6931
    """
    return float(surprise(weight)) / eta


def mixture_bound(q: ArrayLike, prior: ArrayLike, eta: float) -> float:
    """The bound on AA's regret to the average Σ qᵢ Lᵢ of the experts' losses: D(q‖w_1)/η.

    Args:
        q: The weights of the average. They sum to 1.
        prior: AA's first weights w_1.
        eta: The learning rate η.

    Returns:
        The bound, in units of loss.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Corollary 2.

    Example:
        >>> from gmpp.theory import mixture_bound
        >>> mixture_bound([0.5, 0.5], [0.5, 0.5], eta=2)
        0.0
    """
    return relative_entropy(q, prior) / eta


def step_identity(q: ArrayLike, weights: ArrayLike, posterior: ArrayLike, eta: float) -> float:
    """One step's regret m - q·l, which is exactly (D(q‖w) - D(q‖w̃))/η.

    Here m is the mixloss, and l holds the experts' losses at that step.

    Args:
        q: The comparator's distribution over the experts.
        weights: The weights w before the outcome.
        posterior: The weights w̃ after the loss update, and before any mixing.
        eta: The learning rate η.

    Returns:
        The regret of the mixloss at that step, which may be negative.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Theorem 1.

    Example:
        >>> from gmpp.theory import step_identity
        >>> round(step_identity([1, 0], [0.5, 0.5], [0.8808, 0.1192], eta=2), 4)
        0.2831
    """
    return (relative_entropy(q, weights) - relative_entropy(q, posterior)) / eta


def fixed_share_bound(
    comparators: ArrayLike,
    prior: ArrayLike,
    alpha: Alpha,
    eta: float,
    posteriors: ArrayLike | None = None,
) -> float:
    """The bound on Fixed Share's regret to distributions q_t that change k times in T steps.

    With t_j the first step of segment j, and for a constant α, it is

        (Σ_j D(q_{t_j}‖w_1) + k ln(1/α) + (T-k-1) ln(1/(1-α))) / η

    Args:
        comparators: The distributions q_t over the experts, with a row for each step.
        prior: The first weights w_1.
        alpha: The sharing rate α_t: a number, a function of the step t, or None for 1/(t+1).
        eta: The learning rate η.
        posteriors: The posteriors w̃_t of a run, with a row for each step. They tighten the bound:
            each segment gets back D(q‖w̃)/η at its last step.

    Returns:
        The bound, in units of loss.

    Raises:
        ValueError: If `alpha` is a function that returns a value outside [0, 1].

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Theorem 2.

    Example:
        >>> from gmpp.theory import fixed_share_bound
        >>> switching = [[1, 0], [0, 1]]
        >>> round(fixed_share_bound(switching, [0.5, 0.5], alpha=0.5, eta=1), 4)  # 3 ln 2
        2.0794
    """
    q = np.asarray(comparators, dtype=float)
    switches = np.flatnonzero(np.diff(q, axis=0).any(axis=1)) + 2
    total = relative_entropy(q[np.append(0, switches - 1)], prior)
    if posteriors is not None:
        last = np.append(switches - 2, -1)
        total -= relative_entropy(q[last], np.asarray(posteriors)[last])
    return (total + _step_costs(switches, alpha, len(q))) / eta


def gmpp_bound(E: Composite, eta: float, *, alpha: Alpha = None, prior: AnyPrior = None) -> float:
    """The bound on the regret of GMPP or Fixed Share to a composite expert, for any α_t.

    Each segment pays for its expert's prior, and each step for switching or for staying:

        (Σ_j ln(1/π_{i_j}) + Σ_switches ln(1/α_{t-1}) + Σ_stays ln(1/(1-α_{t-1}))) / η

    Args:
        E: The composite expert. Its k switches are at the steps t_j, and its segments use the
            experts i_j.
        eta: The learning rate η.
        alpha: The sharing rate α_t: a number, a function of the step t, or None for 1/(t+1).
        prior: The prior π_i: a sequence of weights that sum to 1, a function of the expert's number
            i, or None for `gmpp.paper_prior`.

    Returns:
        The bound, in units of loss.

    Raises:
        ValueError: If `alpha` is a function that returns a value outside [0, 1].

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Theorem 4, as chapter 5 corrects it.

    Example:
        >>> import numpy as np
        >>> from gmpp.theory import Composite, gmpp_bound
        >>> round(gmpp_bound(Composite(np.array([1, 2])), eta=2), 3)
        1.717
    """
    return (_prior_costs(prior, E.experts) + _step_costs(E.switches, alpha, len(E.path))) / eta


def harmonic_bound(E: Composite, eta: float, *, prior: AnyPrior = None) -> float:
    """`gmpp_bound` in closed form, for the paper's α_t = 1/(t+1) and T steps.

    It is (Σ_j ln(1/π_{i_j}) + ln T + Σ_j ln(t_j - 1))/η.

    Args:
        E: The composite expert. Its k switches are at the steps t_j, and its segments use the
            experts i_j.
        eta: The learning rate η.
        prior: The prior π_i: a sequence of weights that sum to 1, a function of the expert's number
            i, or None for `gmpp.paper_prior`.

    Returns:
        The bound, in units of loss.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Theorem 4, as chapter 5 corrects it.

    Example:
        >>> import numpy as np
        >>> from gmpp.theory import Composite, harmonic_bound
        >>> round(harmonic_bound(Composite(np.array([1, 2])), eta=2), 3)
        1.717
    """
    times = math.log(len(E.path)) + float(np.log(E.switches - 1).sum())
    return (_prior_costs(prior, E.experts) + times) / eta


def newborn_bound(
    E: Composite, eta: float, *, alpha: Alpha = None, prior: AnyPrior = None
) -> float:
    """Mourtada and Maillard's bound, which tightens `gmpp_bound` for GMPP.

    A switch at step t to an expert i >= t, the newborn or one of the unborn, pays nothing for α.
    And with Π_n = π_1 + … + π_n, segment j gets back ln(1/Π_{n_j}), where n_j is the later of its
    last step and its expert's birth:

        (Σ_j ln(Π_{n_j}/π_{i_j}) + Σ_older ln(1/α_{t-1}) + Σ_stays ln(1/(1-α_{t-1}))) / η

    The second sum is over the switches to older experts. The bound is for GMPP with "start" mixing,
    a birth at every step and no rivals. It needs a mixable loss, even for the mixloss's regret.

    Args:
        E: The composite expert. Its k switches are at the steps t_j, and its segments use the
            experts i_j.
        eta: The learning rate η.
        alpha: The sharing rate α_t: a number, a function of the step t, or None for 1/(t+1).
        prior: The prior π_i: a sequence with a weight for every birth, a function of the expert's
            number i, or None for `gmpp.paper_prior`.

    Returns:
        The bound, in units of loss.

    Raises:
        ValueError: If `E` follows a rival, if `prior` is too short, or if `alpha` is a function
            that returns a value outside [0, 1].

    References:
        Mourtada and Maillard (2017), Efficient Tracking of a Growing Number of Experts, PMLR 76,
        Theorem 7. Chapter 3 derives it for GMPP.

    Example:
        >>> import numpy as np
        >>> from gmpp.theory import Composite, gmpp_bound, newborn_bound
        >>> E = Composite(np.repeat([1, 501], 500))  # At step 501 it switches to the newborn.
        >>> round(newborn_bound(E, eta=1), 1), round(gmpp_bound(E, eta=1), 1)
        (18.1, 24.4)
    """
    if (E.experts < 1).any():
        raise ValueError("newborn_bound is for GMPP without rivals, but E follows one")
    steps = len(E.path)
    last_steps = np.append(E.switches - 1, steps)
    n = np.maximum(last_steps, E.experts)
    born_mass = np.cumsum(_priors(prior, np.arange(1, n.max() + 1)))
    refund = surprise(born_mass[n - 1]).sum()

    rates = alphas(alpha, 0, steps - 1)
    to_older = E.switches[E.experts[1:] < E.switches]
    switches = surprise(rates[to_older - 2]).sum()
    stays = surprise(1 - np.delete(rates, E.switches - 2)).sum()
    return float(_prior_costs(prior, E.experts) + switches + stays - refund) / eta


def worst_case_bound(steps: int, k: int, eta: float) -> float:
    """The bound on GMPP's regret to every composite expert with k switches.

    It is for the paper's prior and α_t, and equals ((k+1) ln(1/π_T) + ln(T!/(T-k-1)!))/η.

    Args:
        steps: The number of steps T.
        k: The number of switches.
        eta: The learning rate η.

    Returns:
        The bound, in units of loss.

    Raises:
        ValueError: If `k` is not from 0 to `steps` - 1.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Theorem 4, as chapter 5 corrects it.

    Example:
        >>> from gmpp.theory import worst_case_bound
        >>> round(worst_case_bound(1000, 9, eta=1), 1)
        184.2
    """
    if not 0 <= k < steps:
        raise ValueError(f"k must be from 0 to steps - 1, not {k}")
    times = math.lgamma(steps + 1) - math.lgamma(steps - k)
    return ((k + 1) * _prior_costs(None, np.array([steps])) + times) / eta


def pool_bound(
    E: Composite,
    eta: float,
    *,
    mixing: Mixing = "uniform",
    alpha: Alpha = None,
    prior: AnyPrior = None,
) -> float:
    """The bound on the regret of MPP or GMPP to a composite expert whose experts recur.

    Each expert pays for its prior once. A switch at step t pays for the share of the posterior w̃_s
    at which its expert was last used, or of w̃_0. With uniform mixing that is Σ_switches ln(t-1)/η,
    on top of the terms in α that `gmpp_bound` has.

    Args:
        E: The composite expert. Its k switches are at the steps t_j, and its segments use the
            experts i_j.
        eta: The learning rate η.
        mixing: The mixing scheme, by name or as a function, as the model was given it.
        alpha: The sharing rate α_t: a number, a function of the step t, or None for 1/(t+1).
        prior: The prior π_i: a sequence of weights that sum to 1, a function of the expert's number
            i, or None for `gmpp.paper_prior`.

    Returns:
        The bound, in units of loss. It is infinite if the scheme gives no share to a posterior that
        `E` needs.

    Raises:
        ValueError: If there is no such `mixing`, or a function returns a value out of range.

    References:
        Bousquet and Warmuth (2002), Tracking a Small Set of Experts by Mixing Past Posteriors,
        Journal of Machine Learning Research 3.

    Example:
        >>> import numpy as np
        >>> from gmpp.theory import Composite, pool_bound
        >>> round(pool_bound(Composite(np.array([1, 2, 1])), 1, alpha=0.5, prior=[0.5, 0.5]), 4)
        3.4657
    """
    scheme, last_used = scheme_of(mixing), dict[int, int]()
    total = _prior_costs(prior, np.unique(E.path)) + _step_costs(E.switches, alpha, len(E.path))
    for t in E.switches.tolist():
        last_used[E.path[t - 2]] = t - 1
        total += float(surprise(scheme.shares(t - 1)[last_used.get(E.path[t - 1], 0)]))
    return total / eta


def printed_bound(E: Composite, eta: float) -> float:
    """Theorem 4 as the paper prints it, for comparison. Use `worst_case_bound` for a guarantee.

    It is the looser of the two, except when `E` switches at every step: then it contains ln 0, and
    is false.

    Args:
        E: The composite expert. Its k switches are at the steps t_j, and its segments use the
            experts i_j.
        eta: The learning rate η.

    Returns:
        The value of the printed formula.

    References:
        V'yugin and Trunov (2023), arXiv:2310.19591, Theorem 4.

    Example:
        >>> import numpy as np
        >>> from gmpp.theory import Composite, printed_bound
        >>> printed_bound(Composite(np.array([1, 2])), eta=2)
        -inf
    """
    steps, k = len(E.path), len(E.switches)
    segment = math.log(PRIOR_CONSTANT) + _prior_costs(None, np.array([steps])) + math.log(steps)
    stays = -float(surprise(steps - k - 1))
    return _prior_costs(None, E.experts[1:]) + ((k + 1) * segment + stays) / eta
