"""Tables with no bounds that strain the tuning-free models, and the checks of their guarantees."""

import numpy as np

from gmpp.applied.automix import AutoMix, reference
from gmpp.applied.automix.pinball import losses
from gmpp.applied.automix.run import TuningFreeRun as Run
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.rounding import first_least
from gmpp.theory import least_slack, regret_bound, tuning_free_bound
from .hard_tables import Game

KINDS = ("heavy tails", "jumps", "sleepers", "adversary", "planted", "rare events", "false alarms")
TRACKER_TERMS = ("ln 2N", "ln T", "ln(t - 1)", "ln(1 + ηl)")


def unbounded_game(kind: str, seed: int, steps: int = 200, q: float | None = None) -> Game:
    """Three experts' forecasts and the outcomes, of one of the KINDS, for AutoMix(quantile=q)."""
    rng = np.random.default_rng(seed)
    X, y = rng.standard_cauchy((steps, 3)), rng.standard_cauchy(steps)
    if kind == "jumps":
        scales = 10.0 ** np.repeat(rng.integers(-6, 7, steps), 20)[:steps]
        X, y = X * scales[:, None], y * scales
    elif kind == "sleepers":
        X[rng.random(X.shape) < 0.4] = np.nan
    elif kind == "planted":
        y = X[np.arange(steps), np.repeat(rng.integers(3, size=steps), 50)[:steps]]
    elif kind == "adversary":  # The expert that is furthest from the forecast is right.
        model = AutoMix(quantile=q)
        for t, x in enumerate(X):
            y[t] = x[first_least(-np.abs(x - model.predict_one(x)))]
            model.learn_one(x, y[t])
    elif kind in ("rare events", "false alarms"):  # All come true, or half.
        X, y = rng.normal(size=(steps, 3)), rng.normal(size=steps)
        signs = (rng.random(steps) < 0.1) * rng.choice([-1, 1], steps)
        alarms = signs * 10 ** rng.uniform(1, 4, steps)
        X[:, 0] += alarms
        y += alarms * (kind == "rare events" or rng.random(steps) < 0.5)
    elif kind != "heavy tails":
        raise ValueError(f"there is no kind of game {kind!r}")
    return X, y


class Adversary:
    """Writes a table row by row, and looks at AutoMix's forecast before it settles each row."""

    def __init__(self, q: float | None) -> None:
        self.model, self.q, self.last = AutoMix(quantile=q), q, 0.0
        self.rows: list[Vector] = []

    def play(self, x: Vector, y: float) -> None:
        self.model.learn_one(x, y)
        self.rows.append(np.append(x, y))
        self.last = y

    def distance(self, loss: float, forecast: float, y: float) -> float:
        """The factor on a forecast and an outcome that gives them this loss."""
        return float(loss / losses(forecast, y, self.q)) ** (1 / 2 if self.q is None else 1)

    def inflict(self, loss: float, movers: Vector) -> None:
        """Some experts leave the last outcome, rightly, and so far that AutoMix has this loss."""
        part = self.model.predict_one(self.last + movers) - self.last
        distance = self.distance(loss, part, 1)
        self.play(self.last + distance * movers, self.last + distance)

    def table(self) -> Game:
        rows = np.array(self.rows)
        return rows[:, :-1], rows[:, -1]


def squeeze(experts: int = 16, q: float | None = None) -> Game:
    """A table built to come near `regret_bound`, by taking each step of its proof at its worst."""
    adversary, first = Adversary(q), np.eye(experts)[0]
    for loss in 1, 0.98, 1:  # All but the last expert are right, and the regret to each nears 3.
        adversary.inflict(loss, 1 - first[::-1])
    for _ in range(40):  # Only the first is right, by margins too small to leave much of a gap.
        adversary.play(adversary.last + adversary.distance(0.1, 1, 0) * (1 - first), adversary.last)
    for _ in range(32):  # All agree, so that the first expert's next dissent is far off.
        adversary.play(np.full(experts, adversary.last), adversary.last)
    distance = adversary.distance(1, 0, 1)
    adversary.play(adversary.last + distance * first, adversary.last + distance)
    return adversary.table()


def coin_tosses(steps: int, seed: int = 0) -> Game:
    """Two experts say 0 and 1, and the outcome is the one further from AutoMix(quantile=0.5)'s
    forecast, but for one row in ten. No forecaster keeps its regret bounded on such rows."""
    adversary, x = Adversary(0.5), np.array([0.0, 1.0])
    for toss in np.random.default_rng(seed).random(steps):
        adversary.play(x, float(adversary.model.predict_one(x) < 0.5 or toss < 0.1))
    return adversary.table()


def bound_ratios(run: Run, forecasts: Matrix, q: float | None = None) -> dict[str, float]:
    """The most that a regret is of `regret_bound`, and then of wrong variants. Over 1 breaks it."""
    table, allowances = losses(forecasts, run.outcomes[:, None], q), np.c_[run.allowances]
    regret = np.nancumsum(run.losses[:, None] - table, axis=0)
    largest = np.c_[np.maximum.accumulate(np.where(np.isnan(table).all(axis=1), 0, run.losses))]
    bound, gaps = regret_bound(run, table), np.maximum(allowances - largest, 0)
    held_regrets = bound - 4 * allowances
    variants = {
        "the bound": bound,
        "without the largest loss": 4 * gaps + held_regrets,
        "without the gaps": 4 * largest + held_regrets,
        "without the held rows": 4 * allowances,
        "0.7 times the bound": 0.7 * bound,
    }
    with np.errstate(all="ignore"):
        return {
            name: np.max(regret / v, where=regret > 0, initial=0) for name, v in variants.items()
        }


def least_room(table: Matrix, rates: Vector, paid: float, without: str, scale: float) -> float:
    """The least room that `tuning_free_bound`, or a wrong variant, leaves a weighted loss."""
    scaled, (steps, n) = rates[:, None] * table, table.shape
    terms = (
        np.full(n, np.log(2 * n)),
        np.log(steps),
        np.log(np.arange(1, steps))[:, None],
        np.log1p(scaled[:-1]),
    )
    entry, length, times, damping = (
        term * scale * (name != without) for name, term in zip(TRACKER_TERMS, terms, strict=True)
    )
    E = least_slack(scaled, entry, np.zeros(steps), times + damping)
    bound = tuning_free_bound(E, rates, table)
    if without or scale != 1:
        switches = (times + damping)[E.switches - 2, E.experts[1:] - 1]
        bound = entry[E.experts - 1].sum() + length + switches.sum()
    return float(E.loss + bound - paid)


def tuning_free_slack(run: Run, forecasts: Matrix) -> float:
    """The least room that `tuning_free_bound` leaves a run's tracker, over all comparators."""
    tracked, rates, y = np.asarray(run.tracked), np.asarray(run.rates), run.outcomes
    unseen = np.isnan(forecasts) | (run.far is not None and run.far)
    table = losses(np.where(unseen, tracked[:, None], forecasts), y[:, None])
    return least_room(table, rates, float(rates @ losses(tracked, y)), "", 1)


def twins_slacks(miss: float, switches: int, steps: int = 200) -> dict[str, float]:
    """The room that `tuning_free_bound` and its wrong variants leave the tracker's mixloss.

    Sixteen experts and six blends come in pairs that miss in opposite directions, so the tracker's
    own loss stays small and its rate high. One pair at a time is nearly right.
    """
    F, y = np.tile([miss, -miss], (steps, 11)), np.zeros(steps)
    pair = np.arange(steps) * (switches + 1) // steps % 8
    F[np.arange(steps), 2 * pair] = F[np.arange(steps), 2 * pair + 1] = 1.0
    _, rates, paid = reference.track(F, y, np.repeat([1 / 32, 1 / 12], [16, 6]))
    variants = {"the bound": ("", 1.0), "0.7 times the bound": ("", 0.7)}
    variants |= {f"without {term}": (term, 1.0) for term in TRACKER_TERMS}
    return {
        name: least_room(F[:, :16] ** 2, rates, paid.sum(), *how) for name, how in variants.items()
    }
