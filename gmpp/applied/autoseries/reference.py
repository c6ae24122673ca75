"""AutoSeries's one-step weights in plain NumPy, and a game that tests their regret bound."""

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from gmpp.base.arrays import Matrix, Vector
from .leads import MEMORY
from .weighting import WARM_UP


def discounted_hedge(advice: Matrix, outcomes: Vector, power: int = 1) -> pd.DataFrame:
    """AdaHedge on discounted losses |y − f|^power. `advice` has a column for each expert."""
    log_experts = np.log(advice.shape[1])
    D, own, gaps, rounds = np.zeros(advice.shape[1]), 0.0, 0.0, []
    for t, (f, y) in enumerate(zip(advice, outcomes, strict=True), start=1):
        rho = 1 - 1 / min(t, MEMORY)
        D, own, gaps = rho * D, rho * own, rho * gaps

        eta = log_experts / max(gaps, 1e-200)  # Before any gap, follow the leader.
        log_w = -eta * (D - D.min())
        log_w -= logsumexp(log_w)
        w = np.exp(log_w)
        forecast = w @ f

        losses = np.abs(y - f) ** power
        mixloss = -logsumexp(log_w - eta * losses) / eta
        D, own = D + losses, own + abs(y - forecast) ** power
        gaps += w @ losses - (mixloss if t > WARM_UP else 0)
        rounds.append((forecast, own - D.min(), gaps))
    return pd.DataFrame(rounds, columns=["forecast", "regret", "gaps"])


def hardest_game(experts: int, rounds: int) -> tuple[Matrix, Vector]:
    """Advice and outcomes that take the regret close to its bound.

    The outcome is always 0, and all experts are right during the warm-up. Then for `rounds` rounds
    the even and the odd experts take turns to say 1, so whichever half leads is wrong next. After
    that the first expert alone is right, and must be found among the rest.
    """
    turns = (np.arange(rounds)[:, None] + np.arange(experts)) % 2
    ending = np.tile(np.arange(experts) > 0, (10 + rounds // 4, 1))
    advice = np.vstack([np.zeros((WARM_UP, experts)), turns, ending])
    return advice, np.zeros(len(advice))


def variants(gaps: Vector) -> dict[str, Vector]:
    """The bound Δ + ln K / η, and false ones. Each term is Δ, so deleting either leaves Δ."""
    return {"the bound": 2 * gaps, "0.7 of it": 1.4 * gaps, "half of it": gaps}
