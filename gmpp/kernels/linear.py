"""Linear experts: fitting and forecasting. An expert is a column of slopes, then an intercept."""

import numpy as np

from gmpp.base.arrays import Matrix, Slots, Vector
from gmpp.base.compiling import allocating, inner, kernel, summing_kernel
from gmpp.reference.guards import ROUNDING

# Normal equations lose as many digits as a pivot shrinks. Past this, the caller uses the SVD.
_LEAST_PIVOT = 1e-5
_NARROW = 16  # With no more unknowns, vector instructions cost more to set up than they save.


@summing_kernel
def dot(u: Vector, v: Vector) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inner
def _eliminate(factor: Matrix, j: int, done: int) -> None:
    """From rows j and j + 1, take the parts of the first `done` rows, a multiple of 4.

    Loads are the bottleneck, so each pass serves two rows and takes four away.
    """
    u, v = factor[j], factor[j + 1]
    for k in range(0, done, 4):
        r0, r1, r2, r3 = factor[k], factor[k + 1], factor[k + 2], factor[k + 3]
        u0, u1, u2, u3 = r0[j], r1[j], r2[j], r3[j]
        v0, v1, v2, v3 = r0[j + 1], r1[j + 1], r2[j + 1], r3[j + 1]
        for i in range(np.uint64(j), np.uint64(len(factor))):
            a0, a1, a2, a3 = r0[i], r1[i], r2[i], r3[i]
            u[i] = u[i] - u0 * a0 - u1 * a1 - u2 * a2 - u3 * a3
            v[i] = v[i] - v0 * a0 - v1 * a1 - v2 * a2 - v3 * a3


@kernel
def solve(gram: Matrix, slopes: Vector) -> float:
    """Solve normal equations by Cholesky, in place. Returns the least pivot over its diagonal.

    `gram` is the lower triangle of Z'Z for Z = [X y]: its last row is the right-hand side. The
    factor is built in the upper triangle, whose rows suit vector instructions.
    """
    d, least = len(gram) - 1, 1.0
    for j in range(d):
        slopes[j] = gram[j, j]  # Kept here until its pivot is known.
        for i in range(j + 1, d + 1):
            gram[j, i] = gram[i, j]
    for j in range(d):
        done = j - j % 4 if d > _NARROW else 0
        if done and j % 2 == 0:
            _eliminate(gram, j, done)
        for i in range(np.uint64(j), np.uint64(d + 1)):
            rest = gram[j, i]
            for k in range(np.uint64(done), np.uint64(j)):
                rest -= gram[k, i] * gram[k, j]
            if i > j:
                gram[j, i] = rest * gram[j, j]
            elif rest > 0:
                least = min(least, rest / slopes[j])
                gram[j, j] = 1 / np.sqrt(rest)  # The diagonal holds reciprocals.
            else:
                least = gram[j, j] = 0.0
    for j in range(d - 1, -1, -1):
        rest = gram[j, d]
        for k in range(j + 1, d):
            rest -= gram[j, k] * slopes[k]
        slopes[j] = rest * gram[j, j]
    return least


@allocating
def _solve_dual(columns: Matrix, n: int, slopes: Vector) -> float:
    """`solve` for n rows [x y], too few to settle the slopes. The shortest are a = X'(XX')⁻¹y."""
    d, gram, multipliers = len(columns) - 1, np.zeros((n + 1, n + 1)), np.empty(n)
    for s in range(n):
        gram[n, s] = columns[d, s]
        for j in range(d):
            for u in range(s + 1):
                gram[s, u] += columns[j, s] * columns[j, u]
    least_pivot = solve(gram, multipliers)
    for j in range(d):
        slopes[j] = dot(columns[j, :n], multipliers)
    return least_pivot


@kernel
def fit_windows(
    rows: Matrix, first: int, window: int, ridge: float, intercept: bool, experts: Matrix
) -> bool:
    """Fit experts[r] on the window of rows [x y] that ends before row first + r.

    Each window is summed afresh, so a wild row leaves no trace once it has passed.
    An ill-conditioned or empty window gets NaN. Returns whether every fit is finite.
    """
    d, all_finite = rows.shape[1] - 1, True
    gram, means = np.empty((d + 1, d + 1)), np.zeros(d + 1)
    columns = np.empty((d + 1, min(window, len(rows))))
    for r, expert in enumerate(experts):
        start = max(first + r - window, 0)
        n = first + r - start
        for i in range(d + 1):
            if intercept:
                total = 0.0
                for s in range(n):
                    total += rows[start + s, i] - rows[start, i]
                means[i] = rows[start, i] + total / n
            for s in range(n):
                columns[i, s] = rows[start + s, i] - means[i]
            if intercept and dot(columns[i, :n], columns[i, :n]) <= n * (ROUNDING * means[i]) ** 2:
                for s in range(n):
                    columns[i, s] = 0.0
            for j in range(i + 1):
                gram[i, j] = dot(columns[i, :n], columns[j, :n])
            gram[i, i] += ridge
        free = max(n - int(intercept), 0)  # Once they are centred, one row follows from the rest.
        dual = ridge == 0 and free < d
        least_pivot = _solve_dual(columns, free, expert) if dual else solve(gram, expert)
        conditioned = least_pivot > _LEAST_PIVOT and n > 0
        expert[d] = means[d] - dot(expert[:d], means) if conditioned else np.nan
        all_finite = all_finite and np.isfinite(expert[d])
    return all_finite


@kernel
def evaluate(experts: Matrix, slot: int, x: Vector) -> float:
    """The forecast of one expert."""
    forecast = experts[len(x), slot]
    for j in range(len(x)):
        forecast += experts[j, slot] * x[j]
    return forecast


@kernel
def evaluate_block(experts: Matrix, span: Slots, X: Matrix, forecasts: Matrix) -> None:
    """The forecasts of a span of experts on a few signals.

    Loads are the bottleneck, so each pass serves two signals and five features. Unlike BLAS, it
    gives the same bits however the rows are split into blocks.
    """
    lo, hi, d = np.uint64(span[0]), np.uint64(span[1]), X.shape[1]
    for r in range(0, len(X), 2):
        u, v, f, g = X[r], X[min(r + 1, len(X) - 1)], forecasts[r], forecasts[r + 1]
        for i in range(lo, hi):
            f[i] = g[i] = experts[d, i]
        for j in range(0, d - 4, 5):
            u0, u1, u2, u3, u4 = u[j], u[j + 1], u[j + 2], u[j + 3], u[j + 4]
            v0, v1, v2, v3, v4 = v[j], v[j + 1], v[j + 2], v[j + 3], v[j + 4]
            for i in range(lo, hi):
                a0, a1, a2 = experts[j, i], experts[j + 1, i], experts[j + 2, i]
                a3, a4 = experts[j + 3, i], experts[j + 4, i]
                f[i] = f[i] + a0 * u0 + a1 * u1 + a2 * u2 + a3 * u3 + a4 * u4
                g[i] = g[i] + a0 * v0 + a1 * v1 + a2 * v2 + a3 * v3 + a4 * v4
        for j in range(d - d % 5, d):
            u0, v0 = u[j], v[j]
            for i in range(lo, hi):
                f[i] = f[i] + experts[j, i] * u0
                g[i] = g[i] + experts[j, i] * v0
