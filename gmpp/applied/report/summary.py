"""What a job did and how well, in words."""

from collections import defaultdict

import numpy as np

from gmpp.applied.automix.automix import debiased
from gmpp.applied.automix.pinball import losses
from gmpp.applied.forecasters.base import FORECAST
from gmpp.applied.forecasters.quantile_names import experts_by_level
from gmpp.applied.options import option
from gmpp.applied.plan import Plan
from gmpp.applied.tables.numbers import is_flag
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.rounding import first_least
from .forecasts import Forecasts
from .scores import MEAN, giveaways, mean_of_the_awake

_MOST_LISTED = 10
_WITH_FEATURES = "with the features"


def summarise(
    plan: Plan, series: list[Forecasts], time: str, messages: list[str], categories: list[str]
) -> list[str]:
    """The lines of the summary."""
    scores = _quantile_scores if plan.quantile else _scores
    lines = [*_choices(plan, series, time, categories), *messages]
    lines += _by_series(series, [one.messages for one in series])
    lines += [*_counts(plan, series, categories), *scores(plan, series)]
    return lines + (_giveaway if plan.command == "forecast" else _bias)(plan, series)


def _listed(names: list[str], most: int = _MOST_LISTED) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _model(plan: Plan) -> str:
    if plan.command == "combine":
        if plan.model == "paper":
            return "Fixed Share"
        return "AutoMix, debiased" if plan.debias else "AutoMix"
    if plan.model == "paper":
        return "GMPP under log loss" if plan.loss == "log" else "GMPP"
    if not plan.seasonal:
        return "AutoGMPP"
    return "AutoSeries and AutoGMPP" if plan.features or plan.lags else "AutoSeries"


def _choices(plan: Plan, series: list[Forecasts], time: str, categories: list[str]) -> list[str]:
    first, features = series[0], plan.features
    which = f" in {len(series):,} series" if plan.id else ""
    order = "row by row" if first.axis.kind == "row" else f"by {time!r}" if time else "by time"
    ahead = f"{plan.ahead} step(s) ahead"
    lines = [f"Forecast {plan.target!r}{which} {order}, {ahead}, with {_model(plan)}."]
    if plan.seasonal:
        lines += _by_series(series, [[_seasons(plan, one)] for one in series])
    if plan.command == "combine":
        lines.append(f"Experts: {_listed(features)}.")
    elif features:
        lines.append(f"Features, taken as known before their row's outcome: {_listed(features)}.")
    if categories:
        lines.append(f"Categories, each with an indicator: {_listed(categories)}.")
    moved = " (moved back to suit the horizon)" if plan.usable_lags() != (plan.lags or []) else ""
    listed = (", ".join(map(str, one.lags)) for one in series)
    lags = [[f"Lags: {own}{moved}."] if own else [] for own in listed]
    return lines + _by_series(series, lags)


def _seasons(plan: Plan, one: Forecasts) -> str:
    if one.seasons is None:
        return f"Seasons: no calendar gives them, so the common ones compete ({option('season')})."
    lengths = " and ".join(f"{round(length, 2):g}" for length in one.seasons)
    seasons = f"Seasons: {f'{lengths} steps' if lengths else 'none'}"
    if plan.season:
        return f"{seasons}."
    return f"Calendar: {one.calendar}. {seasons} ({option('season')})."


def _by_series(series: list[Forecasts], remarks: list[list[str]]) -> list[str]:
    """Each remark once, with the series that it is about, unless it is about them all."""
    about = defaultdict(list)
    for one, own in zip(series, remarks, strict=True):
        for remark in dict.fromkeys(own):
            about[remark].append(repr(one.name))
    lines = [
        remark if len(names) == len(series) else f"In {_listed(names, 3)}: {remark}"
        for remark, names in about.items()
    ]
    if len(series) > 1 and len(lines) > 2 * _MOST_LISTED:
        lines[_MOST_LISTED:] = [f"{len(lines) - _MOST_LISTED:,} more notes are on single series."]
    return lines


def _counts(plan: Plan, series: list[Forecasts], categories: list[str]) -> list[str]:
    rows, learned = sum(len(one.features) for one in series), sum(one.learned for one in series)
    known = sum(int(np.isfinite(one.y).sum()) for one in series)
    past_end = sum(len(one.y) for one in series) - rows
    used = learned - sum(one.passed_over for one in series)
    line = f"Rows: {rows:,} read, {used:,} used for learning"
    if known > learned:
        line += f", {known - learned:,} from before the state's end"
    line += f", {rows - known:,} skipped for a blank target"
    lines = [line + (f"; {past_end:,} forecast past the end." if past_end else ".")]
    if plan.command == "forecast" and plan.features and not any(one.future for one in series):
        horizon = option("horizon")
        lines.append(f"To forecast further, add rows with a blank target, or give {horizon}.")
    numbers = [name not in categories for name in plan.features]
    columns = (values for one in series for values in one.features.T[numbers])
    combining = plan.command == "combine"
    if blanks := sum(int(np.isnan(own).sum()) for own in columns if combining or not is_flag(own)):
        rule = "that expert sleeps there" if combining else "each takes the last value above it"
        lines.append(f"Missing {'forecasts' if combining else 'features'}: {blanks:,}; {rule}.")
    return lines


def _rmse(errors: Vector) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _table(title: str, heads: list[str], rows: dict[str, list[float]]) -> list[str]:
    width = max(len(title), *(len(name) + 2 for name in rows))
    lines = [" ".join([title.ljust(width), *(f"{head:>12}" for head in heads)])]
    for name, values in rows.items():
        lines.append(" ".join([f"  {name}".ljust(width), *(f"{value:>12.6g}" for value in values)]))
    return lines


def _best_expert(experts: Matrix, y: Vector, quantile: float | None) -> tuple[int, Vector]:
    """The column with the least loss, and its forecasts. The mean stands in where it sleeps."""
    asleep = np.isnan(experts)
    filled = np.where(asleep, mean_of_the_awake(experts)[:, None], experts)
    totals = losses(filled, y[:, None], quantile).sum(axis=0)
    best = int(first_least(np.where(asleep.all(axis=0), np.inf, totals)))
    return best, filled[:, best]


def _scores(plan: Plan, series: list[Forecasts]) -> list[str]:
    y = np.concatenate([one.y for one in series])
    forecasts, lower, upper, *_ = np.vstack([one.backtest for one in series]).T
    rivals = {}
    for name in dict.fromkeys(name for one in series for name in one.baselines):
        own = [one.baselines.get(name, next(iter(one.baselines.values()))) for one in series]
        rivals[name] = np.concatenate(own)
    scored = np.concatenate([one.scored for one in series])
    if not scored.any():
        return ["No row has both an outcome and a forecast, so there is no score."]

    every = {"forecast": forecasts, **rivals}
    errors = {name: (values - y)[scored] for name, values in every.items()}
    if any(one.own_past is not None for one in series):
        in_table = np.concatenate([one.outputs[:, FORECAST] for one in series])
        errors[_WITH_FEATURES] = (in_table - y)[scored]
    if plan.command == "combine":
        experts = np.vstack([one.features for one in series])[scored]
        best, its_own = _best_expert(experts, y[scored], None)
        errors[f"best expert ({plan.features[best]})"] = its_own - y[scored]
    late = np.concatenate([one.scored_late for one in series])[scored]
    sizes = {name: [_rmse(e), np.abs(e).mean(), _rmse(e[late])] for name, e in errors.items()}
    lines = _table(f"On {scored.sum():,} rows", ["RMSE", "MAE", "later RMSE"], sizes)
    lines += _coverage(plan, y, lower, upper)
    if plan.id:
        ratios = np.array([one.relative_error() for one in series])
        lines.append(
            f"In {(ratios < 1).sum():,} of {(~np.isnan(ratios)).sum():,} series, the later RMSE is "
            f"below that of the {' and the '.join(rivals)}."
        )
    rmse, _, later = sizes.pop("forecast")
    for name, (their_rmse, _, their_later) in sizes.items():
        if their_rmse <= rmse and name != _WITH_FEATURES:
            but = ", but it did on the later half of the rows" if later < their_later else ""
            lines.append(f"The model did not beat the {name}{but}.")
    return lines


def _coverage(plan: Plan, y: Vector, lower: Vector, upper: Vector) -> list[str]:
    if (bounded := np.isfinite(y + upper)).any():
        covered = ((lower <= y) & (y <= upper))[bounded].mean()
        return [f"Coverage of the {100 * plan.coverage:g}% intervals: {covered:.1%}."]
    if plan.model == "paper" and plan.loss != "log":
        hint = f"; with {option('loss', 'log')}, GMPP does" if plan.command == "forecast" else ""
        return [f"The paper's models give no intervals under square loss{hint}."]
    return []


def _quantile_scores(plan: Plan, series: list[Forecasts]) -> list[str]:
    y = np.concatenate([one.y for one in series])
    outputs = np.vstack([one.outputs for one in series])
    features = np.vstack([one.features for one in series])
    experts = experts_by_level(plan.features, plan.quantile)
    means = np.column_stack([mean_of_the_awake(features[:, own]) for own in experts.values()])
    scored = np.isfinite(y + outputs.sum(axis=1) + means.sum(axis=1))
    if not scored.any():
        return ["No row has both an outcome and a forecast, so there is no score."]

    y, outputs, means, features = y[scored], outputs[scored], means[scored], features[scored]
    rows: dict[str, list[float]] = defaultdict(list)
    for k, (quantile, own) in enumerate(experts.items()):
        best, its_own = _best_expert(features[:, own], y, quantile)
        which = f"({plan.features[best]})" if len(experts) == 1 else "of each level"
        rivals = {"forecast": outputs[:, k], MEAN: means[:, k], f"best expert {which}": its_own}
        for name, forecasts in rivals.items():
            rows[name].append(float(losses(forecasts, y, quantile).mean()))
    heads = [f"q{quantile:g}" for quantile in experts]
    if len(experts) > 1:
        heads, rows = [*heads, "mean"], {n: [*row, float(np.mean(row))] for n, row in rows.items()}
    lines = _table(f"Pinball loss on {len(y):,} rows", heads, rows)
    below = ", ".join(f"{share:.1%}" for share in (y[:, None] <= outputs).mean(axis=0))
    lines.append(f"Outcomes at or below the forecast: {below}.")
    unbeaten = [name for name, row in list(rows.items())[1:] if row[-1] <= rows["forecast"][-1]]
    return lines + [f"The model did not beat the {name}." for name in unbeaten]


def _giveaway(plan: Plan, series: list[Forecasts]) -> list[str]:
    found = {j for one in series[:_MOST_LISTED] for j in giveaways(one.features, one.y)}
    names = [repr(plan.features[j]) for j in sorted(found)]
    if not names:
        return []
    return [
        f"Warning: {_listed(names)} all but gives {plan.target!r} away, and may not be known "
        "before the outcome. If it is not, the score is false: "
        f"leave it out of {option('features')}."
    ]


def _bias(plan: Plan, series: list[Forecasts]) -> list[str]:
    """A hint where `--debias` would clearly have helped."""
    if plan.debias or plan.model == "paper":
        return []
    hints: list[list[str]] = [[] for _ in series]
    levels = list(experts_by_level(plan.features, plan.quantile))
    for one, own in zip(series, hints, strict=True):
        for forecasts, quantile in zip(one.outputs.T, levels, strict=False):
            better = debiased(forecasts, one.y, quantile=quantile, delay=plan.ahead - 1)
            if better is None:
                continue
            own.append(
                f"The experts share a lasting bias, which {option('debias', True)} would correct."
            )
            if not plan.id and quantile is None:
                errors = better - one.y
                own[-1] += f" The RMSE would be about {_rmse(errors[np.isfinite(errors)]):.3g}."
    return _by_series(series, hints)
