"""AutoMix's rules in plain NumPy, for no delay. Chapter 7 shows them, and the tests hold the
compiled form to them. Each keyword that is True by default is an ingredient to leave out.

The compiled form adds guards against rounding, which act only on ties and on forecasts that are
all but exact: `gmpp.base.rounding` and `pinball.least_loss`.
"""

import numpy as np
from scipy.optimize import nnls
from scipy.special import logsumexp, softmax

from gmpp.base.arrays import Flags, Matrix, Vector
from . import mixer
from .packing import pack
from .pinball import SQUARE, losses

INGREDIENTS = ("blends", "share", "damp", "back_off", "screen", "trust", "hedge")


def _trimmed_mean(values: list[float]) -> float:
    """The mean of the last 32, without the largest if there are two or more."""
    last = sorted(values[-32:])
    return sum(last[:-1]) / (len(last) - 1) if len(last) > 1 else sum(last)


def far_off(scores: Vector) -> Flags:
    """The first score that is over 8 times both 1 and the one below it, and all above that."""
    limit = 8.0
    for score in np.sort(scores):
        if score <= limit:
            limit = max(limit, 8 * score)
    return scores > limit


def screen(X: Matrix, y: Vector) -> Flags:
    """Whether each forecast is far off."""
    far, last = np.zeros(X.shape, bool), 0.0
    errors: list[float] = []  # Of the centre.
    distances: list[list[float]] = [[] for _ in X.T]  # Of each expert from the centre.
    for t, x in enumerate(X):
        if awake := sorted(x[~np.isnan(x)]):
            middle = awake[(len(awake) - 1) // 2], awake[len(awake) // 2]
            centre = min(middle, key=lambda forecast: abs(forecast - last))
            if recent := sorted(errors[-32:]):
                error = recent[len(recent) // 2] or _trimmed_mean(recent)
                units = error + np.array([_trimmed_mean(own) for own in distances])
                units *= np.sqrt(32 / len(recent))  # Few rows understate a size.
                with np.errstate(divide="ignore", invalid="ignore"):
                    far[t] = far_off(np.minimum(abs(x - centre), abs(x - last)) / units)
            errors.append(abs(y[t] - centre))
            for i in np.flatnonzero(~far[t] & ~np.isnan(x)):
                distances[i].append(abs(x[i] - centre))
        last = y[t]
    return far


def track(
    F: Matrix, y: Vector, prior: Vector, q: float | None = None, *,
    share: bool = True, damp: bool = True, back_off: bool = True,
) -> tuple[Vector, Vector, Vector]:  # fmt: skip
    """The tracker's forecasts, rates and η × mixloss. F has the experts and then their blends."""
    w, own = prior, []
    forecasts, rates, paid = np.empty((3, len(y)))
    for t, f in enumerate(F):
        awake = ~np.isnan(f)
        forecasts[t] = w[awake] @ f[awake] / w[awake].sum()

        loss = losses(np.where(awake, f, forecasts[t]), y[t], q)
        own.append(float(losses(forecasts[t], y[t], q)))
        size = sum(own[-32:]) / len(own[-32:])
        eta = 1 / (4 * size) if size else 0.0
        while back_off and q is None and w @ np.expm1(eta * (own[-1] - loss)) > 1e-10:
            eta *= 3 / 4  # Until our loss is at most the mixloss.

        w = w * np.exp(-eta * (loss - loss.min()))  # The loss update.
        rates[t], paid[t] = eta, eta * loss.min() - np.log(w.sum())
        alpha = 1 / (t + 2) if share else 1e-100
        shares = prior / (1 + eta * loss) if damp else prior
        w = (1 - alpha) * w / w.sum() + alpha * shares / shares.sum()  # The mixing update.
    return forecasts, rates, paid


class PlainGuard:
    """f holds the experts' forecasts and, last, the proposal. One that is NaN is left out."""

    def __init__(self, experts: int, q: float | None = None) -> None:
        self.q, self.regrets = q, np.zeros(experts + 1)
        self.largest_loss = self.gaps = 0.0

    @property
    def allowance(self) -> float:
        return self.largest_loss + self.gaps

    def forecast(self, f: Vector) -> float:
        awake, self.hedged = ~np.isnan(f), 0.0
        if self.regrets.max() <= self.allowance:
            return f[-1]
        self.hedged = min(self.regrets.max() / self.allowance - 1, 1)
        self.rate = np.log(len(f)) / self.allowance
        self.weights = softmax(self.rate * self.regrets[awake])
        return (1 - self.hedged) * f[-1] + self.hedged * self.weights @ f[awake]

    def learn(self, f: Vector, forecast: float, y: float) -> None:
        awake = ~np.isnan(f)
        own, theirs = float(losses(forecast, y, self.q)), losses(f[awake], y, self.q)
        if self.hedged == 1:
            mixloss = -logsumexp(-self.rate * theirs, b=self.weights) / self.rate
            self.gaps += max(own - mixloss, 0)
        self.regrets[awake] += own - theirs
        self.largest_loss = max(self.largest_loss, own)


def follow(
    X: Matrix, y: Vector, tracked: Vector, far: Flags, q: float | None = None, *,
    trust: bool = True, hedge: bool = True,
) -> tuple[Vector, Vector, Flags]:  # fmt: skip
    """The forecasts, the allowance after each row, and whether each expert was held."""
    forecasts, allowances, held = np.empty(len(y)), np.empty(len(y)), far.copy()
    held_regrets, counts, came_true = np.zeros((3, X.shape[1]))
    guard = PlainGuard(X.shape[1], q)
    for t, x in enumerate(X):
        d, proposal = x - tracked[t], tracked[t]
        followed = far[t] & trust & (counts > 0) & (losses(0, d / 4, q) <= held_regrets)
        held[t] &= ~followed
        if followed.any():
            proposal += np.mean((came_true * d)[followed] / counts[followed])
        f = np.append(np.where(held[t], np.nan, x), proposal)
        guarded = guard.forecast(f)
        forecasts[t] = guarded if hedge else proposal

        guard.learn(f, forecasts[t], y[t])
        allowances[t] = guard.allowance
        regrets = losses(forecasts[t], y[t], q) - losses(x, y[t], q)
        for i in np.flatnonzero(followed | (held[t] & (regrets > 0))):
            held_regrets[i] += regrets[i] if held[t, i] else 0
            came_true[i] += np.clip((y[t] - tracked[t]) / d[i], 0, 1)
            counts[i] += 1
    return forecasts, allowances, held


def corrections(forecasts: Vector, y: Vector) -> Matrix:
    """What `debias` offers under square loss: no change, two mean errors, and a line."""
    offered = np.tile(forecasts[:, None], 4)
    for t in range(4, len(y)):
        past, errors = forecasts[:t][-256:], (y - forecasts)[:t][-256:]
        slope = np.polyfit(past, errors, 1)[0] * len(past) / (len(past) + 4)
        on_line = errors.mean() + slope * (forecasts[t] - past.mean())
        on_line = np.clip(on_line, errors.min(), errors.max())
        offered[t, 1:] += errors[-32:].mean(), errors.mean(), on_line
    return offered


def blend(X: Matrix, y: Vector, memory: int) -> Vector:
    """The forecasts of one blend under square loss, solved exactly. No expert may sleep."""
    errors, n = X - y[:, None], X.shape[1]
    forecasts, v, products = np.empty(len(y)), np.full(n, 1 / n), np.zeros((n, n))
    for t, error in enumerate(errors):
        forecasts[t] = v @ X[t]
        rows, size = min(t + 1, memory), np.mean(errors[max(t - 31, 0) : t + 1] ** 2)
        products += (np.outer(error, error) / size - products) / rows
        # The least v'Av with v ≥ 0 and Σ v = 1 is a multiple of the least v'Av - 2 Σ v with v ≥ 0.
        root = np.linalg.cholesky(products + 4 / rows * np.diag(np.diag(products)))
        v = nnls(root.T, np.linalg.solve(root, np.ones(n)))[0]
        v /= v.sum()
    return forecasts


def blends(X: Matrix, y: Vector, q: float | None = None) -> Matrix:
    """The forecasts of the six blends. These come from the compiled solver, which makes ten moves
    a row towards the exact solution of `blend`, and also takes sleepers and pinball loss.
    """
    state = pack(mixer.new_mixer(X.shape[1], 0.9, screened=False, debias=False), mixer.EXAMPLE)
    rows = X.copy(), y.copy(), np.zeros((len(y), mixer.output_width(X.shape[1], debias=False)))
    mixer.play_mixer(state.memory, state.layout, q or SQUARE, 0.9, *rows, (0, len(y), 0))
    return rows[-1][:, mixer.BLENDS : mixer.CENTRE]


def auto_mix(X: Matrix, y: Vector, q: float | None = None, without: str = "") -> Vector:
    """AutoMix's forecasts, perhaps `without` one of the INGREDIENTS. No row may be all NaN."""
    if without not in ("", *INGREDIENTS):
        raise ValueError(f"without must be one of {', '.join(INGREDIENTS)}, not {without!r}")
    far = np.zeros(X.shape, bool) if without == "screen" else screen(X, y)
    F, prior = np.where(far, np.nan, X), np.full(X.shape[1], 1 / X.shape[1])
    if without != "blends":
        F, prior = np.hstack([F, blends(F, y, q)]), np.append(prior, np.full(6, 1 / 6)) / 2
    share, damp, back_off = (without != name for name in ("share", "damp", "back_off"))
    tracked = track(F, y, prior, q, share=share, damp=damp, back_off=back_off)[0]
    return follow(X, y, tracked, far, q, trust=without != "trust", hedge=without != "hedge")[0]
