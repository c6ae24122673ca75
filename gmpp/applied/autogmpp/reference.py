"""AutoGMPP's members in plain NumPy, for no delay and under 32 features. Read `members` first.

`gmpp.applied.automix.reference` states how they are combined. The tests hold the kernels to both.
The kernels add guards against rounding, which act only on ties and on fits that are all but exact.
"""

import numpy as np

from gmpp.base.arrays import Matrix, Vector


def members(X: Matrix, y: Vector) -> Matrix:
    """The forecasts of `AutoGMPP.MEMBERS`. All sleep on the first row, and the pool for 32 rows."""
    rows, forecasts = np.column_stack([X, y]), np.full((len(y), 9), np.nan)
    past, pool = Past(rows), Pool(X.shape[1])
    for t in range(len(y) - 1):
        kept_before = len(past.inliers)
        past.judge(t)
        if t >= 31 and t in past.inliers:
            pool.learn(past, t)
        if t in (0, 31) or (t < 32 and sum(s < t for s in past.inliers) != kept_before):
            plain, dynamic, due = Fits(np.inf, 64, 16), Fits(np.inf, 64), past.inliers
        else:  # Only while the first rows are being judged anew do the fits start again.
            due = [t] if t in past.inliers else []
        for s in due:
            before = max((r for r in past.inliers if r < s), default=s)
            plain.learn(rows[s], past.variances, past)
            dynamic.learn(np.append(rows[before], rows[s]), np.tile(past.variances, 2), past)

        # Forecast the next row.
        x, last = np.append(past.clipped(rows[t + 1])[:-1], 1), rows[past.inliers[-1]]
        fitted = [*plain.fits @ x, *dynamic.fits @ np.append(last, x)]
        similar = fitted[0] + local_error(past, plain.fits[0], x[:-1])
        simple = [pool.forecasts(past, x)[-1], last[-1], plain.mean_outcome, similar]
        forecasts[t + 1] = past.clipped(np.array(simple + fitted), -1)
    return forecasts


class Past:
    """Which of the last 1,024 rows are inliers, and each column's variance and limits."""

    def __init__(self, rows: Matrix) -> None:
        self.rows, self.variances = rows, np.zeros(rows.shape[1])
        self.fences = self.limits = np.zeros((2, rows.shape[1]))
        self.inliers: list[int] = []

    def clipped(self, values: Vector, column: int | slice = slice(None)) -> Vector:
        low, high = self.limits[:, column]
        return np.where(low < high, np.clip(values, low, high), values)

    def judge(self, t: int) -> None:
        rows = self.rows
        n = self.count = min(t + 1, 1024)
        self.inliers = [s for s in self.inliers if s > t - n] + [t]
        if t >= 32 and t % 32 and (rows[t].clip(*self.fences) == rows[t]).all():
            return

        # The usual range leaves out the most extreme values, unless two come in a row.
        trim, pair = 1 + n // 256 if n >= 6 else 0, rows[max(t - 1, 0) : t + 1]
        low, high = np.sort(rows[t + 1 - n : t + 1], axis=0)[[trim, n - 1 - trim]]
        low, high = np.minimum(low, pair.max(axis=0)), np.maximum(high, pair.min(axis=0))
        room = 2 * np.sqrt(max(32 / n, 1)) * (high - low)
        self.fences = self.limits = np.array([low - room, high + room])
        judged = range(0 if n <= 32 else t, t + 1)
        inside = [s for s in judged if (self.clipped(rows[s]) == rows[s]).all()]
        self.inliers = [s for s in self.inliers if s not in judged] + inside

        kept = rows[self.inliers]
        self.variances = np.where(np.ptp(kept, axis=0), kept.var(axis=0), self.variances)
        if n < 32:  # The limits start at the range seen, and move out.
            room = 2 * np.ptp(kept, axis=0) * n / 32
            seen = [kept.min(axis=0) - room, kept.max(axis=0) + room]
            self.limits = np.where(room > 0, seen, self.fences)


def ridge(rows: Matrix, weights: Vector, variances: Vector, loss: float) -> Vector:
    """Slopes and an intercept. A slope's penalty is its variance times the unexplained share."""
    means = np.average(rows, axis=0, weights=weights)
    gram = (rows - means).T * weights @ (rows - means)
    unexplained = loss / variances[-1] if loss < variances[-1] else 1
    penalties = np.diag(unexplained * variances + 1e-10 * gram.diagonal())
    slopes = np.linalg.pinv((gram + penalties)[:-1, :-1]) @ gram[:-1, -1]
    return np.append(slopes, means[-1] - slopes @ means[:-1])


class Fits:
    """Regressions in which a row of age k has the weight (1 - 1/memory)^k."""

    def __init__(self, *memories: float) -> None:
        self.memories, self.rows, self.weights = memories, list[Vector](), list[float]()
        self.losses: list[float] = []

    def learn(self, z: Vector, variances: Vector, past: Past) -> None:
        weight = 1.0
        if self.rows:  # A loss of over 16 times the recent mean lowers the row's weight.
            loss = float(past.clipped(self.fits[0] @ np.append(z[:-1], 1), -1) - z[-1]) ** 2
            if len(self.losses) >= 8 and loss > (limit := 16 * float(np.mean(self.losses))):
                weight = limit / loss
            self.losses = [*self.losses[-31:], loss]
        self.rows, self.weights = [*self.rows, z], [*self.weights, weight]
        rows, ages = np.array(self.rows), np.arange(len(self.rows))[::-1]
        faded = [self.weights * (1 - 1 / memory) ** ages for memory in self.memories]
        usual = float(np.mean(self.losses or np.inf))
        self.fits: Matrix = np.array([ridge(rows, w, variances, usual) for w in faded])
        self.mean_outcome = np.average(rows[:, -1], weights=faded[-1])


def local_error(past: Past, fit: Vector, x: Vector) -> float:
    """The mean error of a fit on the 16 rows most like x. Features count as their slopes do."""
    X, y = past.rows[past.inliers, :-1], past.rows[past.inliers, -1]
    scales = np.sqrt(past.variances[:-1] * past.variances[-1])
    distances = (X - x) ** 2 @ (abs(fit[:-1]) / np.where(scales, scales, np.inf))
    radius = 1.001 * np.sort(distances)[min(16, past.count // 2)] + 1e-9
    return np.average(y - X @ fit[:-1] - fit[-1], weights=np.maximum(1 - distances / radius, 0))


class Pool:
    """At most 128 frozen experts under Student's t, with past posteriors mixed uniformly."""

    def __init__(self, features: int) -> None:
        self.fits = np.zeros((128, features + 1))
        self.births, self.w, self.posteriors = np.zeros((3, 128))  # The last is their sum so far.
        self.probes = np.zeros((129, 16))  # Each one's last forecasts, and then the pool's own.
        self.losses: list[float] = []

    def forecasts(self, past: Past, x: Vector) -> Vector:
        f = past.clipped(self.fits @ x, -1)
        return np.append(f, self.w @ f if self.w.any() else np.nan)

    def learn(self, past: Past, t: int) -> None:
        w, posteriors, probes, size = self.w, self.posteriors, self.probes, np.inf
        signals, y = np.c_[past.rows[t - 15 : t + 1, :-1], np.ones(16)], past.rows[t, -1]
        if w.any():
            probes[:, t % 16] = f = self.forecasts(past, signals[-1])
            self.losses = [*self.losses[-31:], (f[-1] - y) ** 2]
            size = sorted(self.losses)[len(self.losses) // 2]
            posterior = w / (1 + (f[:-1] - y) ** 2 / (5 * size)) ** 3  # The loss update.
            posteriors += (posterior := posterior / posterior.sum())
            w[:] = 0.99 * posterior + 0.01 * posteriors / posteriors.sum()  # The mixing update.

        slot = int(self.births.argmin())
        if self.births[slot]:  # The old expert that adds least is merged with its nearest.
            adds = w * np.sum((probes[:-1] - probes[-1]) ** 2, axis=1)
            least = int(np.where(t - self.births >= 32, adds, np.inf).argmin())
            distances = np.sum((probes[:-1] - probes[least]) ** 2, axis=1)
            distances[least] = np.inf
            slot, heir = sorted([least, int(distances.argmin())], key=lambda i: w[i])
            w[heir], posteriors[heir] = w[[slot, heir]].sum(), posteriors[[slot, heir]].sum()

        # The newborn's window doubles with each factor 2 in the step, up to five times.
        length = (signals.shape[1] + 1) * np.gcd(t + 1, 32)
        window = past.rows[[s for s in past.inliers if s > t - length]]
        self.fits[slot] = ridge(window, np.ones(len(window)), past.variances, size)
        probes[slot] = np.roll(past.clipped(signals @ self.fits[slot], -1), t + 1)
        self.births[slot], posteriors[slot], w[slot] = t + 1, 0, 0.005
        w /= w.sum()
