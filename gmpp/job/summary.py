"""What a job did and how well, in words."""

import numpy as np

from gmpp.arrays import Vector
from gmpp.job.forecasting import Result

_MODELS = {
    ("forecast", "auto"): "AutoGMPP",
    ("forecast", "paper"): "GMPP",
    ("combine", "auto"): "AutoMix",
    ("combine", "paper"): "Fixed Share",
}
BASELINES = {"forecast": "last value", "combine": "mean of the experts"}


def _listed(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")


def _rmse(errors: Vector) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def _choices(result: Result) -> list[str]:
    plan = result.plan
    order = f"by {plan.time!r}" if plan.time and result.clock.kind != "row" else "row by row"
    model = _MODELS[plan.command, plan.model or "auto"]
    lines = [f"Forecast {plan.target!r} {order}, {plan.ahead} step(s) ahead, with {model}."]
    if plan.command == "combine":
        lines.append(f"Experts: {_listed(plan.features or [])}.")
    elif plan.features:
        lines.append(
            f"Features, taken as known before their row's outcome: {_listed(plan.features)}."
        )
    if plan.lags:
        moved = " (moved back to suit the horizon)" * (plan.usable_lags() != plan.lags)
        lines.append(f"Lags: {', '.join(map(str, plan.usable_lags()))}{moved}.")
    return lines


def _counts(result: Result) -> list[str]:
    rows, known = len(result.y) - result.past_end, int(np.isfinite(result.y).sum())
    line = f"Rows: {rows:,} read, {result.learned:,} used for learning"
    if known > result.learned:
        line += f", {known - result.learned:,} from before the state's end"
    line += f", {rows - known:,} skipped for a blank target"
    lines = [line + (f"; {result.past_end} forecast past the end." if result.past_end else ".")]
    if result.plan.command == "forecast" and np.isfinite(result.y[-1]) and result.plan.features:
        lines.append("To forecast further, add rows with a blank target, or give --lags alone.")
    if blanks := int(np.isnan(result.features).sum()):
        combining = result.plan.command == "combine"
        rule = "that expert sleeps there" if combining else "each takes the last value above it"
        lines.append(f"Missing {'forecasts' if combining else 'features'}: {blanks:,}; {rule}.")
    return lines


def _scores(result: Result) -> list[str]:
    forecast, lower, upper = result.said.T[:3]
    scored = np.isfinite(result.y + forecast + result.baseline)
    if not scored.any():
        return ["No row has both an outcome and a forecast, so there is no score."]
    y, plan = result.y[scored], result.plan
    rivals = {BASELINES[plan.command]: result.baseline[scored] - y}
    if plan.command == "combine":  # Where an expert sleeps, the mean stands in for it.
        experts = np.where(np.isnan(result.features), result.baseline[:, None], result.features)
        errors = experts[scored] - y[:, None]
        awake = ~np.isnan(result.features[scored]).all(axis=0)
        best = int(np.where(awake, np.mean(errors**2, axis=0), np.inf).argmin())
        rivals[f"best expert ({(plan.features or [])[best]})"] = errors[:, best]
    own, title = forecast[scored] - y, f"On {len(y):,} rows"
    width = max(len(title), *(len(name) + 2 for name in rivals))
    lines = [f"{title:<{width}} {'RMSE':>12} {'MAE':>12}"]
    for name, e in {"forecast": own, **rivals}.items():
        lines.append(f"{'  ' + name:<{width}} {_rmse(e):>12.6g} {np.abs(e).mean():>12.6g}")
    if (bounded := np.isfinite(result.y + upper)).any():
        covered = ((lower <= result.y) & (result.y <= upper))[bounded].mean()
        lines.append(f"Coverage of the 90% intervals: {covered:.1%}.")
    elif plan.model == "paper":
        lines.append("The paper's models give no intervals.")
    unbeaten = [name for name, errors in rivals.items() if _rmse(errors) <= _rmse(own)]
    return lines + [f"The model did not beat the {name}." for name in unbeaten]


def summarise(result: Result) -> str:
    return "\n".join([*_choices(result), *result.notes, *_counts(result), *_scores(result)])
