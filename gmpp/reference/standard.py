"""Beyond the paper: the standard rivals, which are plain forecasters that are hard to beat.

They are the last outcome; least squares with three memories on the signal, and with two on the
signal and the rows before it; and the first of those, corrected by its errors on similar rows.
"""

import numpy as np

from .guards import LEAST_RELATIVE_SCALE, TIE, beyond_rounding
from .losses import Array
from .rivals import Advice
from .screen import SETTLE, STUCK, Column

NAMES = (
    "last outcome",
    "long memory",
    "medium memory",
    "short memory",
    "long memory, with the past",
    "medium memory, with the past",
    "similar rows",
)
MEMORIES = (1000.0, 64.0, 16.0)  # Of the fits on the signal, in rows.
MEMORIES_WITH_PAST = (1000.0, 64.0)
KEPT = 512  # The rows that are kept, among which similar ones are sought.
NEIGHBOURS = 16
LEAST_SLOPE = 0.01  # A feature with no slope may yet matter, so it counts this much in a distance.
PAST_OUTCOMES = 2  # The past is the signal of the row before, and so many outcomes.
OWN_LAGS = 4  # With no features, so many past outcomes are the signal,
OWN_PAST = 22  # and so many more are the past.

ERROR_RATE = 0.05  # How far a row moves a fit's usual error.
SURPRISE = 5 * (1 + TIE)  # An error of over so many usual ones is a surprise.
UNJUDGED = 8  # None of a fit's first rows is one.
STEP = 2  # So many surprises in a row are a step to a new level.
LEAST_PENALTY = 1e-8  # Of a feature's sum of squares. It keeps collinear features apart.
# Solving is the dear part. A fit waits one more row for each so many of its rows or its features.
PATIENCE = 48


def standard_advice(X: Array, Y: Array) -> Advice:
    """The standard rivals' forecasts of a stream. A missing feature is NaN, and X may have none."""
    rivals = Standard(X.shape[1])
    forecasts = []
    rows = []
    usual = []
    for x, y in zip(X, Y, strict=True):
        forecasts.append(rivals.forecasts(x))
        usual.append(not rivals.fills_in(x) and not rivals.is_rare(x))
        rows.append(rivals.learn(x, y))
    return Advice(np.array(forecasts), np.array(rows), np.array(usual))


class Standard:
    """The standard rivals, with the screen and the rows that they share."""

    def __init__(self, features: int) -> None:
        self.features = [Column() for _ in range(features)]
        self.outcome = Column()
        self.rows = np.empty((0, (features or OWN_LAGS) + 1))  # [signal y], as screened.
        self.start_afresh()

    def start_afresh(self) -> None:
        _, plain, with_past = self.inputs(np.zeros(len(self.features)))
        self.plain = forgetting(len(plain), MEMORIES)
        self.with_past = forgetting(len(with_past), MEMORIES_WITH_PAST)
        self.whole = np.zeros(len(self.rows), bool)  # The rows that the screen left as they were.

    def fills_in(self, x: Array) -> bool:
        return not all(map(Column.is_tame, self.features, x))

    def is_rare(self, x: Array) -> bool:
        """Whether a feature moves after a long quiet, or x foretells the last wild outcome again,
        as the flag of a huge promotion does."""
        _, z, _ = self.inputs(x)
        foretells_wild = self.outcome.is_like_last_wild(self.plain[0].forecast(z))
        pairs = zip(self.features, x, strict=True)
        return foretells_wild or any(column.is_rare(value, self.outcome) for column, value in pairs)

    def inputs(self, x: Array) -> tuple[Array, Array, Array]:
        """The signal; that with a flag for whether any of it was filled in; those with the past."""
        screened = list(map(Column.screened, self.features, x))
        signal, past = signal_and_past(screened, self.rows)
        plain = np.append(signal, self.fills_in(x))
        return signal, plain, np.append(plain, past)

    def forecasts(self, x: Array) -> list[float]:
        """Those of the rivals of NAMES. Only a long memory can have seen the like of a rare x."""
        signal, z, z_with_past = self.inputs(x)
        last = self.rows[-1, -1] if len(self.rows) else np.nan
        if self.outcome.wild_rows >= STUCK:  # Such as a closure's zeros, or a long fault.
            last = self.outcome.last_wild
        plain = np.array([fit.forecast(z) for fit in self.plain])
        with_past = np.array([fit.forecast(z_with_past) for fit in self.with_past])
        if self.is_rare(x):
            last = plain[1:] = with_past[1:] = np.nan
        candidates = self.rows[-KEPT:][self.whole[-KEPT:]]
        similar = plain[0] + local_error(self.plain[0], signal, candidates)
        return [last, *plain, *with_past, similar]

    def learn(self, x: Array, y: float) -> Array:
        """Learn a row, and return it as the screen left it."""
        signal, z, z_with_past = self.inputs(x)
        is_first = len(self.rows) == 0  # Such a row has no past.
        follows_wild = self.outcome.wild_rows > 0  # Such a row has one that is made up.
        is_wild = not self.outcome.is_tame(y)
        # A fault code is no new level, and a young fit cannot yet give it a low weight.
        is_code = is_wild and (follows_wild or self.plain[0].rows <= UNJUDGED)
        if not is_first and not is_code:
            for fit in self.plain:
                fit.learn(z, y, is_wild, follows_wild)
            for fit in self.with_past:
                fit.learn(z_with_past, y, is_wild, follows_wild)
        if not is_first and self.outcome.quiet_rows >= len(self.rows) - 1:  # It has never moved.
            for fit in *self.plain, *self.with_past:
                fit.allow_for(abs(y - self.outcome.last_tame))
        if is_first and not self.features:
            signal[:] = y

        row = np.append(signal, self.outcome.screened(y))
        is_whole = not is_first and not is_wild and not self.fills_in(x)
        self.rows = np.vstack([self.rows, row])
        self.whole = np.append(self.whole, is_whole)
        columns = [*self.features, self.outcome]
        for column, value in zip(columns, [*x, y], strict=True):
            column.learn(value, settled=len(self.rows) > SETTLE)

        if len(self.rows) == SETTLE:
            strays = list(map(Column.settle, columns, self.rows.T[-len(columns) :]))
            if any(strays):  # The fits have learned a wild value.
                self.start_afresh()
        return row


def signal_and_past(x: list[float], rows: Array) -> tuple[Array, Array]:
    """What the fits are shown of a row, and of those before. Before the start is the first row."""
    lags = PAST_OUTCOMES if x else OWN_LAGS + OWN_PAST
    if len(rows):
        outcomes = np.array([rows[max(len(rows) - lag, 0)][-1] for lag in range(1, lags + 1)])
    else:
        outcomes = np.zeros(lags)
    if not x:
        return outcomes[:OWN_LAGS], outcomes[OWN_LAGS:]
    signal_before = rows[-1, :-1] if len(rows) else x
    return np.array(x), np.append(signal_before, outcomes)


class Forgetting:
    """Ridge regression in which a row of age k has the weight (1 - 1/memory)^k.

    The penalty needs no units: it is that of a prior under which any one feature could explain the
    whole outcome. The variances that it needs come from the fit `longest`, on the same rows.
    """

    def __init__(self, width: int, memory: float, longest: "Forgetting | None") -> None:
        self.memory = memory
        self.kept = 1 - 1 / memory
        self.longest = longest or self
        self.rows = 0
        self.total = 0.0  # The sum of the rows' weights,
        self.level_total = 0.0  # and the part of it since the last step.
        self.mean = np.zeros(width + 1)  # Of [z y].
        self.gram = np.zeros((width + 1, width + 1))  # The sum of products about the mean.
        self.slopes = np.zeros(width)
        self.usual_error = 0.0
        self.surprises = 0  # In a row.

    @property
    def variances(self) -> Array:
        return np.diag(self.longest.gram) / self.longest.total

    def forecast(self, z: Array) -> float:
        if self.rows == 0:
            return np.nan
        return self.mean[-1] + self.slopes @ (z - self.mean[:-1])

    def learn(self, z: Array, y: float, is_wild: bool, is_made_up: bool) -> None:
        """Learn a row. One whose past is made up can only show that the level has stepped."""
        row = np.append(z, y)
        if is_wild:  # It may begin a step, but it confirms none.
            self.surprises = 0
        weight = self.judge(self.forecast(z), y) if self.rows else 1.0
        if self.rows == 0 or self.surprises == STEP:  # The level starts from this row.
            self.mean = row
            self.level_total = 1.0
            self.total = max(self.total, 1.0)
            self.surprises = 0
            self.rows += 1
            return
        if is_made_up:
            return
        self.rows += 1
        self.total = self.kept * self.total + weight
        self.level_total = self.kept * self.level_total + weight
        share = weight / self.level_total
        move = beyond_rounding(row - self.mean, row)
        self.mean = self.mean + share * move
        self.gram = self.kept * self.gram + weight * (1 - share) * np.outer(move, move)
        if is_due(self.rows, self.memory, len(z)):
            self.solve()

    def allow_for(self, move: float) -> None:
        """Take a usual error from the outcome's first move, which is then twice a surprise.

        With none, every row would long be a surprise, and rounding would set the slopes.
        """
        self.usual_error = max(self.usual_error, move / (2 * SURPRISE))

    def judge(self, forecast: float, y: float) -> float:
        """The weight of a row: 1, or for a surprise (limit/error)⁴. It moves the usual error."""
        error = abs(y - forecast)
        limit = SURPRISE * max(self.usual_error, LEAST_RELATIVE_SCALE * abs(forecast))
        is_surprise = self.rows > UNJUDGED and 0 < limit < error
        self.surprises = self.surprises + 1 if is_surprise else 0
        counted = min(error, 2 * limit) if is_surprise else error
        self.usual_error += max(ERROR_RATE, 1 / self.rows) * (counted - self.usual_error)
        return max(limit / error, 1e-20) ** 4 if is_surprise else 1.0

    def solve(self) -> None:
        squares = np.diag(self.gram)[:-1]
        variances = self.variances
        noise = np.pi / 2 * self.usual_error**2  # The variance of normal errors of that mean size.
        unexplained = noise / variances[-1] if noise < variances[-1] else 1.0
        penalties = unexplained * variances[:-1] + LEAST_PENALTY * squares
        moved = squares + penalties > 0
        equations = (self.gram[:-1, :-1] + np.diag(penalties))[moved][:, moved]
        self.slopes = np.zeros(len(squares))
        self.slopes[moved] = np.linalg.solve(equations, self.gram[-1, :-1][moved])


def is_due(rows: float, memory: float, features: int) -> bool:
    """Whether a fit is solved again after so many rows."""
    wait = min(rows, memory + features) // PATIENCE
    return rows % (1 + wait) == 0


def forgetting(width: int, memories: tuple[float, ...]) -> list[Forgetting]:
    longest = Forgetting(width, memories[0], None)
    return [longest, *(Forgetting(width, memory, longest) for memory in memories[1:])]


def local_error(fit: Forgetting, signal: Array, rows: Array) -> float:
    """The mean error of a fit on the rows whose signals are nearest: what it misses of a curve.

    A standardised feature counts in the distance as much as its standardised slope. The rows'
    weights fall to zero just past the last neighbour, so that rounding decides no tie.
    """
    if len(rows) == 0:
        return 0.0
    moves = rows[:, :-1] - signal
    slopes = fit.slopes[:-1]  # The last is that of the flag, which is 0 in these rows.
    distances = np.zeros(len(rows))
    *x_variances, _, y_variance = fit.variances
    for move, slope, variance in zip(moves.T, slopes, x_variances, strict=True):
        if variance > 0 and y_variance > 0:
            relevance = abs(slope) * np.sqrt(variance / y_variance) + LEAST_SLOPE
            distances += relevance * move**2 / variance
    furthest = np.sort(distances)[min(NEIGHBOURS, len(rows) // 2)]
    radius = (1 + 1e-5) * furthest + 1e-9
    nearness = np.maximum(1 - distances / radius, 0)
    errors = rows[:, -1] - fit.forecast(np.append(signal, 0)) - moves @ slopes
    return float(np.average(errors, weights=nearness))
