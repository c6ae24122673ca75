"""`gmpp.forecast` and `gmpp.combine`."""

from __future__ import annotations  # So that `help` shows the short names of the types.

import warnings
from collections.abc import Iterable
from os import PathLike
from typing import TypeAlias

from gmpp.applied.plan import Request
from gmpp.applied.report.result import Result
from gmpp.applied.tables.table import Dialect, Marks
from .batch import Work
from .command import Files, run_job

Names: TypeAlias = str | Iterable[str] | None
File: TypeAlias = str | PathLike[str] | None


class SeriesFailed(RuntimeWarning):
    """Some of a table's series have no forecasts."""


def forecast(
    frame: object,
    target: str,
    *,
    horizon: int | None = None,
    time: Names = None,
    id: Names = None,
    features: Names = None,
    lags: int | Iterable[int] | None = None,
    season: float | Iterable[float] | None = None,
    level: float | None = None,
    point: str | None = None,
    allow_negative: bool | None = None,
    model: str | None = None,
    loss: str | None = None,
    bounds: Iterable[float] | None = None,
    state: File = None,
    out: File = None,
    report: File = None,
    template: File = None,
    allow_gaps: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    missing: Marks = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Forecast a column from its own past and from other columns, as `gmpp forecast` does.

    A row with an outcome is forecast from the outcomes at least a horizon before it, so the past
    rows are a backtest. The h-th row after the last outcome is forecast h steps ahead.

    Args:
        frame: A data frame or a series, whose index may hold the times, or the path of a file.
        target: The column of outcomes.
        horizon: The steps ahead. Default 1.
        time: The column of times, or its parts. Default the first with dates; "none" keeps the
            order of the rows. Here, in `id` and in `features`, several names are a list or "a,b".
        id: The column or columns that name each row's series, in a table of many.
        features: Columns that are known before their row's outcome, or "none". Default all with
            numbers. To use them for the future, add rows that hold them and a blank target.
        lags: Also use the outcomes so many steps earlier.
        season: The steps in a season, or in two; 1 for none. Default those of the calendar.
        level: The intervals' coverage, as 0.8 or 80. Default 0.9.
        point: "median", the default, or "mean". Only means can be added up over rows or series.
        allow_negative: Let a forecast or a bound go below 0 although no outcome has.
        model: "auto", the default, or "paper" for the paper's GMPP.
        loss: "square", the default, or "log", for the paper's model.
        bounds: The outcomes' range, for the paper's model under square loss.
        state: A file that keeps the rows, the options and the models from one run to the next.
            The result is that of one run on the state's rows, as `frame` extends and corrects them.
        out: A CSV file for the table; "-" is standard output.
        report: An HTML page of figures, or a notebook if the name ends in .ipynb.
        template: An edited notebook for the report.
        allow_gaps: Take a far-off time, or a gap after the state's last outcome, as meant.
        jobs: Processes for many series; -1 is one for each core. The default is that, if there is
            enough work, unless `joblib.parallel_config` says otherwise.
        scheduler: The address of a Dask scheduler to use instead. Its workers need gmpp.
        missing: Further marks for a missing value, such as -99. "dash=0" reads a dash as 0.
        encoding: The file's encoding. This and those below are worked out if they are not given.
        delimiter: The character between a file's cells.
        decimal: The decimal mark, "." or ",".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        sheet: The sheet of a workbook.

    Returns:
        A result with a `table`, a `summary`, a `plot()` and `failed`. The table has the id if
        there is one, the time, the target, `forecast`, `lower` and `upper`, in time order. The
        summary says what was assumed, and scores the forecasts beside simpler ones. `failed` maps
        each series that has no forecasts to the cause.

    Raises:
        ValueError: The table or an option is at fault, or no row can be forecast. The message
            names the cause, and the state is left as it was.
        TypeError: An argument has the wrong type.
        OSError: A file cannot be read or written, or the scheduler cannot be reached.

    Warns:
        RuntimeWarning: Some series failed, and the rest were forecast.

    References:
        V'yugin and Trunov (2023), "Prediction of Locally Stationary Data Using Expert Advice",
        arXiv:2310.19591, for `model="paper"`. For the default, see `AutoSeries` and `AutoGMPP`.

    Example:
        >>> import pandas as pd
        >>> from gmpp import forecast
        >>> days = pd.date_range("2024-01-01", periods=70, name="day")
        >>> visits = pd.DataFrame({"visits": [10, 10, 10, 10, 10, 30, 20] * 10}, days)
        >>> table = forecast(visits, "visits", horizon=7).table
        >>> table.forecast.tail(7).round().tolist(), str(table.day.iloc[-1].date())
        ([10.0, 10.0, 10.0, 10.0, 10.0, 30.0, 20.0], '2024-03-17')
    """
    columns = {"time": time, "id": id, "features": features, "lags": lags, "season": season}
    aims = {"horizon": horizon, "level": level, "point": point, "allow_negative": allow_negative}
    request = Request.of(
        "forecast", target, **columns, **aims, model=model, loss=loss, bounds=bounds
    )
    dialect = Dialect(encoding, delimiter, decimal, date_order, sheet, missing)
    files, work = Files.of(state, out, report, template), Work(allow_gaps, jobs, scheduler)
    return _warn_of_failures(run_job(frame, request, dialect, files, work))


def combine(
    frame: object,
    target: str,
    *,
    horizon: int | None = None,
    time: Names = None,
    id: Names = None,
    features: Names = None,
    level: float | None = None,
    quantile: float | Iterable[float] | None = None,
    debias: bool | None = None,
    model: str | None = None,
    bounds: Iterable[float] | None = None,
    state: File = None,
    out: File = None,
    report: File = None,
    template: File = None,
    allow_gaps: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    missing: Marks = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
) -> Result:
    """Combine the forecasts in a table's other columns into one, as `gmpp combine` does.

    Each column is an expert. A row's weights rest only on the outcomes before it, so the past rows
    are a backtest, and a row with a blank target gets a forecast to use.

    Args:
        frame: A data frame, whose index may hold the times, or the path of a file.
        target: The column of outcomes.
        horizon: Use only outcomes that are so many rows old, or older. Default 1.
        time: The column of times, or its parts. Default the first with dates; "none" keeps the
            order of the rows. Here, in `id` and in `features`, several names are a list or "a,b".
        id: The column or columns that name each row's series, in a table of many.
        features: The columns of forecasts. Default all with numbers. A blank is an expert asleep.
        level: The intervals' coverage, as 0.8 or 80. Default 0.9.
        quantile: Combine forecasts of this quantile, under pinball loss. With several levels, each
            takes the columns that are named for it, such as "gam_q0.9" or "P90".
        debias: Correct a lasting bias, even if that leaves the experts' range.
        model: "auto", the default, for `AutoMix`, or "paper" for `FixedShare`.
        bounds: The outcomes' range, for the paper's model.
        state: A file that keeps the rows, the options and the models from one run to the next.
            The result is that of one run on the state's rows, as `frame` extends and corrects them.
        out: A CSV file for the table; "-" is standard output.
        report: An HTML page of figures, or a notebook if the name ends in .ipynb.
        template: An edited notebook for the report.
        allow_gaps: Take a far-off time, or a gap after the state's last outcome, as meant.
        jobs: Processes for many series, as in `forecast`.
        scheduler: The address of a Dask scheduler to use instead. Its workers need gmpp.
        missing: Further marks for a missing value, such as -99. "dash=0" reads a dash as 0.
        encoding: The file's encoding. This and those below are worked out if they are not given.
        delimiter: The character between a file's cells.
        decimal: The decimal mark, "." or ",".
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/03.
        sheet: The sheet of a workbook.

    Returns:
        A result as from `forecast`. With one `quantile`, its table has no `lower` and `upper`.
        With several, it has a column for each, such as `q0.1`, in place of `forecast`.

    Raises:
        ValueError: The table or an option is at fault, or no row can be forecast. The message
            names the cause, and the state is left as it was.
        TypeError: An argument has the wrong type.
        OSError: A file cannot be read or written, or the scheduler cannot be reached.

    Warns:
        RuntimeWarning: Some series failed, and the rest were forecast.

    References:
        Herbster and Warmuth (1998), "Tracking the Best Expert", for `model="paper"`. For the
        default, see `AutoMix`.

    Example:
        >>> import pandas as pd
        >>> from gmpp import combine
        >>> frame = pd.DataFrame({"y": [10] * 100, "low": 8, "high": 11})
        >>> round(float(combine(frame, "y").table.forecast.iloc[-1]), 1)
        10.0
    """
    columns = {"time": time, "id": id, "features": features}
    aims = {"horizon": horizon, "level": level, "quantile": quantile, "debias": debias}
    request = Request.of("combine", target, **columns, **aims, model=model, bounds=bounds)
    dialect = Dialect(encoding, delimiter, decimal, date_order, sheet, missing)
    files, work = Files.of(state, out, report, template), Work(allow_gaps, jobs, scheduler)
    return _warn_of_failures(run_job(frame, request, dialect, files, work))


def _warn_of_failures(result: Result) -> Result:
    if result.failed:
        name, cause = next(iter(result.failed.items()))
        message = f"{len(result.failed):,} series failed (see .failed); in {name!r}, {cause}"
        warnings.warn(message, SeriesFailed, stacklevel=3)
    return result
