"""Mourtada and Maillard's algorithms (PMLR 76, 2017), in their symbols. It uses nothing from gmpp.

The loss is log loss with η = 1, and one expert enters at each step, so M_t = t. `likelihoods[t - 1,
i - 1]` is exp(-ℓ_{i,t}), and is 1 before expert i enters. Each algorithm returns a row for each
step, with the experts' shares of the forecast. Their α_t is the rate *into* step t.
"""

import numpy as np


def transitions(pi, t, alpha):
    """The matrix θ_{t+1}(i | j) of their equations 24 and 28."""
    theta = np.zeros((len(pi), len(pi)))
    old_mass, new_mass = sum(pi[:t]), sum(pi[: t + 1])
    for i in range(t + 1):
        for j in range(t):
            fresh = (old_mass * (i == j) + pi[i] * (i == t)) / new_mass
            theta[i, j] = alpha(t + 1) * pi[i] / new_mass + (1 - alpha(t + 1)) * fresh
    return theta


def growing_markov_hedge(likelihoods, pi, alpha):
    """Their Algorithm 2, MarkovHedge, on those transitions."""
    v = [np.eye(len(pi))[0]]
    for t, likelihood in enumerate(likelihoods[:-1], start=1):
        posterior = v[-1] * likelihood / (v[-1] @ likelihood)
        v.append(transitions(pi, t, alpha) @ posterior)
    return np.array(v)


def growing_sleeping_markov_hedge(likelihoods, pi, alpha, beta, rescale_the_born=False):
    """Their Algorithm 3, on the transitions of their section 6.2. Column 1 of v is awake.

    With `rescale_the_born` it is the shorter recursion that the section goes on to print.
    """
    v = np.column_stack([pi, np.zeros(len(pi))]) / sum(pi)
    shares = []
    for t, likelihood in enumerate(likelihoods, start=1):
        v[t - 1] = pi[t - 1] / 2 if rescale_the_born else v[t - 1].sum() / 2
        shares.append(v[:, 1] / v[:, 1].sum())
        v *= np.column_stack([np.full(len(pi), shares[-1] @ likelihood), likelihood])
        v /= v[:t].sum() if rescale_the_born else v.sum()
        theta = [[1 - beta(t + 1), beta(t + 1)], [alpha(t + 1), 1 - alpha(t + 1)]]
        v[:t] = v[:t] @ theta
    return np.array(shares)


def theorem_7(path, pi, alpha):
    """The right side of their equation 30, for a path that follows only experts that exist."""
    T = len(path)
    shifts = [t for t in range(2, T + 1) if path[t - 1] != path[t - 2]]
    sigma = [1, *shifts, T + 1]
    names = [sum(pi[: sigma[j + 1] - 1]) / pi[path[s - 1] - 1] for j, s in enumerate(sigma[:-1])]
    incumbents = [1 / alpha(t) for t in shifts if path[t - 1] < t]
    stays = [1 / (1 - alpha(t)) for t in range(2, T + 1) if t not in shifts]
    return np.log(names + incumbents + stays).sum()
