"""Where weight comes from: the prior π_i, the sharing rate α_t and the mixing schemes.

A scheme maps the step t to the relative shares of α_t for the t past posteriors, the prior first.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .losses import Array

Rate: TypeAlias = Callable[[int], float]
Prior: TypeAlias = ArrayLike | None
Mixing: TypeAlias = Callable[[int], ArrayLike]

# c = Σ 1/((i+1) ln²(i+1)) over i >= 1. The series is too slow to sum: a million terms give 2.037.
PRIOR_CONSTANT = 2.109742801236891974


def paper_prior(i: ArrayLike) -> Array:
    """The prior π_i = 1/(c (i+1) ln²(i+1)) of the experts i = 1, 2, …, which sums to 1.

    Args:
        i: An expert's number, or an array of them.

    Returns:
        π_i, in the shape of `i`.

    Example:
        >>> from gmpp import paper_prior
        >>> paper_prior([1, 2, 3]).round(4)
        array([0.4933, 0.1309, 0.0617])
    """
    following = np.add(i, 1.0)
    return 1 / (PRIOR_CONSTANT * following * np.log(following) ** 2)


def initial(prior: Prior, experts: int) -> Array:
    """The prior of a fixed set of experts, from relative weights. None gives all the same."""
    weights = np.ones(experts) if prior is None else np.asarray(prior, float)
    return weights / weights.sum()


def harmonic(t: Any) -> Any:
    """The paper's sharing rate α_t = 1/(t+1)."""
    return 1 / (t + 1)


def start(t: int) -> Array:
    """All to the prior. It makes MPP into Fixed Share, and is the scheme of the paper's GMPP."""
    shares = np.zeros(t)
    shares[0] = 1
    return shares


def uniform(t: int) -> Array:
    """The same to every past posterior."""
    return np.ones(t)


def increasing(t: int) -> Array:
    """In proportion to a posterior's age."""
    return np.arange(t, 0.0, -1)


def decaying(t: int) -> Array:
    """In proportion to one over its age."""
    return 1 / increasing(t)


def beta(mixing: Mixing, t: int, alpha: float) -> Array:
    """The weights β_0, …, β_t of the posteriors in the mixing update. The newest has 1 - α."""
    shares = np.asarray(mixing(t), float)
    return np.append(alpha * shares / shares.sum(), 1 - alpha)
