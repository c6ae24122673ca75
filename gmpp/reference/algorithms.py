"""The paper's four algorithms, and the three steps that they share.

Each algorithm yields its forecast γ_t of each step before it reads the outcome y_t. Experts'
forecasts come as an array with the experts along its first axis. One that holds NaN is asleep.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .densities import STUDENT
from .guards import TINY
from .kinds import Fit, Frozen, Kind
from .losses import Array, Forecast, Loss, ln
from .weights import Mixing, Prior, Rate, beta, harmonic, initial, paper_prior, start, uniform


def aa(forecasts: Array, outcomes: Array, *, loss: Loss, prior: Prior = None) -> Iterator[Forecast]:
    """The Aggregating Algorithm: an expert's weight is π_i exp(-η L_i), for its total loss L_i.

    Args:
        forecasts: For each step, a row of the experts' forecasts.
        outcomes: The outcome of each step.
        loss: A mixable loss.
        prior: The experts' relative weights at first. By default they are equal.

    Yields:
        The forecast γ_t of each step, before its outcome is read.

    Example:
        >>> from gmpp.reference import Square, aa
        >>> [round(gamma, 3) for gamma in aa([[0, 1]] * 2, [1, 1], loss=Square((0, 1)))]
        [0.5, 0.831]
    """
    forecasts = np.asarray(forecasts, float)
    pi = initial(prior, len(forecasts[0]))
    w = pi
    totals = np.zeros(len(pi))
    for f, y in zip(forecasts, outcomes, strict=True):
        gamma = predict(loss, w, f)
        yield gamma

        losses, _ = suffer(loss, f, gamma, y)
        totals += losses
        w = loss_update(pi, totals, loss.eta)


def fixed_share(
    forecasts: Array, outcomes: Array, *, loss: Loss, prior: Prior = None, alpha: Rate = harmonic
) -> Iterator[Forecast]:
    """Fixed Share: after each step, the part α_t of the weight is dealt out again by the prior.

    Args:
        forecasts: For each step, a row of the experts' forecasts.
        outcomes: The outcome of each step.
        loss: A mixable loss.
        prior: The experts' relative weights at first. By default they are equal.
        alpha: The sharing rate α_t, as a function of the step t. The default is 1/(t+1).

    Yields:
        The forecast γ_t of each step, before its outcome is read.

    Example:
        >>> from gmpp.reference import Square, fixed_share
        >>> [round(gamma, 3) for gamma in fixed_share([[0, 1]] * 2, [1, 1], loss=Square((0, 1)))]
        [0.5, 0.649]
    """
    forecasts = np.asarray(forecasts, float)
    pi = initial(prior, len(forecasts[0]))
    w = pi
    for t, (f, y) in enumerate(zip(forecasts, outcomes, strict=True), start=1):
        gamma = predict(loss, w, f)
        yield gamma

        losses, _ = suffer(loss, f, gamma, y)
        posterior = loss_update(w, losses, loss.eta)
        w = alpha(t) * pi + (1 - alpha(t)) * posterior  # The mixing update.


def mpp(
    forecasts: Array,
    outcomes: Array,
    *,
    loss: Loss,
    prior: Prior = None,
    alpha: Rate = harmonic,
    mixing: Mixing = uniform,
) -> Iterator[Forecast]:
    """Mixing Past Posteriors: the part α_t is dealt out by all the posteriors so far.

    Args:
        forecasts: For each step, a row of the experts' forecasts.
        outcomes: The outcome of each step.
        loss: A mixable loss.
        prior: The experts' relative weights at first. By default they are equal.
        alpha: The sharing rate α_t, as a function of the step t. The default is 1/(t+1).
        mixing: A function of t that gives the relative shares of the t past posteriors, oldest
            first. By default they are equal.

    Yields:
        The forecast γ_t of each step, before its outcome is read.

    Example:
        >>> from gmpp.reference import Square, mpp
        >>> [round(gamma, 2) for gamma in mpp([[0, 1]] * 3, [1, 1, 1], loss=Square((0, 1)))]
        [0.5, 0.65, 0.81]
    """
    forecasts = np.asarray(forecasts, float)
    w = initial(prior, len(forecasts[0]))
    posteriors = [w]  # The prior counts as the posterior of step 0.
    for t, (f, y) in enumerate(zip(forecasts, outcomes, strict=True), start=1):
        gamma = predict(loss, w, f)
        yield gamma

        losses, _ = suffer(loss, f, gamma, y)
        posterior = loss_update(w, losses, loss.eta)
        posteriors.append(posterior)
        w = beta(mixing, t, alpha(t)) @ posteriors  # The mixing update.


def gmpp(
    signals: Array,
    outcomes: Array,
    *,
    fit: Fit | Kind,
    loss: Loss,
    prior: Callable[[int], float | Array] = paper_prior,
    alpha: Rate = harmonic,
    mixing: Mixing = start,
) -> Iterator[Forecast]:
    """GMPP: MPP with a new expert at every step.

    Args:
        signals: The signal x_t of each step.
        outcomes: The outcome y_t of each step.
        fit: How an expert is made. As in the paper, it may be a function of the past signals and
            outcomes that returns a function of x, such as `ridge`, `student` or a `partial` of
            either. Or it may be any `Kind` of expert.
        loss: A mixable loss.
        prior: The prior π_i, as a function of the expert's number i = 1, 2, ….
        alpha: The sharing rate α_t, as a function of the step t. The default is 1/(t+1).
        mixing: A function of t that gives the relative shares of the t past posteriors, oldest
            first. By default, as in the paper, all goes to the prior.

    Yields:
        The forecast γ_t of each step, before its outcome is read.

    Example:
        >>> from gmpp.reference import Square, gmpp
        >>> next(gmpp([[1]], [1], fit=lambda X, y: lambda x: 0.5, loss=Square((0, 1))))
        0.5
    """
    kind = fit if isinstance(fit, Kind) else Frozen(fit)
    experts = []  # Those born so far,
    pi = np.empty(0)  # their priors,
    w = np.empty(0)  # and their weights.
    u = 1.0  # An unborn expert i holds the weight u·π_i.
    posteriors = [(w, u)]
    for t, (x, y) in enumerate(zip(signals, outcomes, strict=True), start=1):
        # The birth. In the paper there is one at each step: that of expert t.
        for newborn in kind.newborns(signals[: t - 1], outcomes[: t - 1]):
            experts.append(newborn)
            pi = np.append(pi, prior(len(experts)))
            w = np.append(w, u * pi[-1])

        # The forecast.
        f = np.array([expert.forecast(x) for expert in experts])
        gamma = predict(loss, w, f)
        yield gamma

        # The loss update. The unborn are taken to have said γ, so they suffer its loss h.
        losses, h = suffer(loss, f, gamma, y)
        tail = max(1 - pi.sum(), TINY)  # Their prior mass.
        posterior = loss_update(np.append(w, u * tail), np.append(losses, h), loss.eta)
        posteriors.append((posterior[:-1], posterior[-1] / tail))

        # The mixing update. An expert born since step s held u_s·π_i in that posterior.
        w = np.zeros(len(experts))
        u = 0.0
        for beta_s, (w_s, u_s) in zip(beta(mixing, t, alpha(t)), posteriors, strict=True):
            if beta_s > 0:
                w += beta_s * np.append(w_s, u_s * pi[len(w_s) :])
                u += beta_s * u_s

        # Experts may learn the row. The paper's are frozen, and learn nothing.
        kind.teach(experts, x, y, gamma, posterior[:-1] * awake(f))


def awake(f: Array) -> Array:
    """Which experts' forecasts hold no NaN, be they numbers, vectors or densities."""
    if f.dtype == STUDENT:
        return ~np.isnan(f["centre"] + f["scale"] + f["dof"])
    return np.logical_not(np.isnan(f.reshape(len(f), -1)).any(axis=1))


def predict(loss: Loss, w: Array, f: Array) -> Forecast:
    """The forecast γ, or None if every expert sleeps.

    A sleeper is taken to say γ. Its term then cancels from the condition that γ must meet, so γ
    comes from the others alone.
    """
    up = awake(f) & (w > 0)
    if not up.any():
        return None
    shares = w[up] / w[up].sum()
    return loss.substitute(shares, f[up])


def suffer(loss: Loss, f: Array, gamma: Forecast, y: float) -> tuple[Array, float]:
    """The experts' losses l_i, and the algorithm's loss h, which is every sleeper's too.

    A step with no forecast, or one whose outcome all held impossible, tells no expert from another.
    """
    h = np.inf if gamma is None else float(loss(gamma, y))
    if h == np.inf:
        return np.zeros(len(f)), 0.0
    up = awake(f)
    losses = np.full(len(f), h)
    losses[up] = loss(f[up], y)
    return losses, h


def loss_update(w: Array, losses: Array, eta: float) -> Array:
    """The posterior, in proportion to w_i exp(-η l_i).

    It is worked in logarithms, and from the least loss, so that huge losses round no weight away.
    """
    least = losses[w > 0].min()
    log_posterior = ln(w) - eta * np.maximum(losses - least, 0)
    posterior = np.exp(log_posterior - log_posterior.max())
    return posterior / posterior.sum()
