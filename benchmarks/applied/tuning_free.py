"""AutoGMPP against river and simple rivals, and AutoMix against Fixed Share."""

import numpy as np
from river import forest

import gmpp
from benchmarks.paper import dirty
from benchmarks.paper.rivals import KINDS, SEEDS, best_forgetting, geometric_mean, real_streams
from benchmarks.paper.tracking import learning
from benchmarks.timing import Rows, race, tenfold
from gmpp.applied.evaluation import hard_tables, rivals
from gmpp.applied.evaluation.datasets import SEEN, real_series
from gmpp.base.arrays import Matrix, Vector
from gmpp.experiments import locally_stationary, study


def speed() -> Rows:
    s = locally_stationary(3000, features=10)
    batch, single, river = race(
        lambda: gmpp.AutoGMPP().run(s.X, s.y),
        lambda: rivals.row_by_row(gmpp.AutoGMPP(), s.X, s.y),
        lambda: rivals.row_by_row(forest.ARFRegressor(seed=0), s.X, s.y),
    )
    what = "AutoGMPP, 10 features: speed of `run` over river's `ARFRegressor`"
    yield what, f"{river / batch:.0f} ({batch / 3000 * 1e6:.0f} µs a row)", "≥ 30"
    yield "… row by row", f"{river / single:.0f} ({single / 3000 * 1e6:.0f} µs a row)", "≥ 10"
    streams = [locally_stationary(3000, features=d) for d in (10, 30, 100)]
    runs = (lambda s=s: gmpp.AutoGMPP().run(s.X, s.y, progress=False) for s in streams)
    ten, thirty, hundred = race(*runs)
    yield "… time with 30 features over 10", f"{thirty / ten:.1f}", ""
    yield "… time with 100 features over 10", f"{hundred / ten:.1f}", "≤ 50"
    yield from tenfold("AutoGMPP", lambda bounds: gmpp.AutoGMPP(), 30_000)


def mixing(rows: int = 20_000) -> Rows:
    rng = np.random.default_rng(0)
    for experts in 10, 100, 500:
        y = rng.normal(size=rows).cumsum()
        errors = rng.normal(size=(rows, experts)) * rng.uniform(1, 3, experts)
        X, bounds = y[:, None] + rng.normal(size=(rows, 1)) + errors, (y.min(), y.max())
        ours, plain = race(
            lambda X=X, y=y: gmpp.AutoMix().run(X, y, progress=False),
            lambda X=X, y=y, bounds=bounds: gmpp.FixedShare(bounds).run(X, y, progress=False),
        )
        what = f"AutoMix, {rows:,} rows × {experts} experts: time over Fixed Share's"
        yield what, f"{ours / plain:.0f} ({ours:.2f} s)", "≤ 40" if experts == 100 else ""
    X, y = hard_tables.promotions(32_000)
    best = np.square(X - y[:, None]).sum(axis=0).min()
    what = "AutoMix, 32,000 rows with rare promotions: loss over the better expert's"
    yield what, f"{gmpp.AutoMix().run(X, y).losses.sum() / best:.2f}", "≤ 1.15"


def accuracy() -> Rows:
    runs = (gmpp.AutoGMPP().run(s.X, s.y) for s in map(study.stream, study.SEEDS))
    loss = np.mean([run.losses[-study.SCORED :].sum() for run in runs])
    yield "AutoGMPP on the study's streams: mean loss", f"{loss:,.0f}", "≤ 13,000"
    scores = rivals.compare(real_series())
    seen = scores.index.isin(SEEN)
    for what, others, rows in (
        (
            "RMSE over the best of river's three, 12 real series",
            scores.filter(like="river"),
            seen | True,
        ),
        ("… over the best of all rivals, 5 series used in design", scores.iloc[:, 1:], seen),
        ("… the same on the other 7", scores.iloc[:, 1:], ~seen),
    ):
        ratios = (scores.AutoGMPP / others.min(axis=1))[rows]
        mean, losses = np.exp(np.log(ratios).mean()), (ratios > 1).sum()
        yield what, f"{mean:.3f}; worst {ratios.max():.3f}; lost on {losses}", ""


def ours(X: Matrix, y: Vector) -> Vector:
    return gmpp.AutoGMPP().run(X, y, progress=False).predictions


def streams() -> Rows:
    """AutoGMPP on the real, made-up and dirty streams on which `GMPP.recommended()` is measured."""
    for group, real in real_streams().items():
        ratios = [rivals.rmse(ours(X, y), y) / best_forgetting(X, y) for X, y in real.values()]
        what = f"AutoGMPP, {len(real)} {group}: RMSE over the forgetting regression's"
        measured = f"{geometric_mean(ratios):.3f}; at worst {max(ratios):.3f}"
        yield what, measured, "≤ 0.866" if "GMPP_DATA" in group else ""
    for name, draw in KINDS.items():
        ratios = []
        for s in (draw(seed=seed) for seed in SEEDS):
            alone = learning(intercept=True).run(s.X, s.y).predictions
            ratios.append(rivals.rmse(ours(s.X, s.y), s.y) / rivals.rmse(alone, s.y))
        what = f"{name}: AutoGMPP's RMSE over that of learning experts alone"
        yield what, f"{geometric_mean(ratios):.3f}", "≤ 1.03"
    for name, scores in dirty.scores(ours, SEEDS).items():
        right = sum(score <= 1 for score in scores)
        measured = f"right on {right} of {len(scores)} seeds; at worst {max(scores):.2f}"
        yield f"AutoGMPP on a dirty stream, {name}: RMSE over its limit", measured, "≤ 1"
