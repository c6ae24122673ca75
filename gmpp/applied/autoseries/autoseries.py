"""AutoSeries: the protocol, the checks and the saved file. The arithmetic starts in `engine`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmpp.base import checks, inputs
from gmpp.base.arrays import Matrix, Vector
from gmpp.base.model_header import Saved
from gmpp.base.progress import progress_bar
from gmpp.base.run import Run
from gmpp.base.saved_format import Arrays, Header, flatten, mapped, unflatten
from . import design, engine
from .intervals import FORECAST, OUTPUTS, QUANTILE, bounds
from .leads import LEADS
from .memory import STEPS, State, new_state
from .migration import from_version_2, from_version_3
from .odd_values import EXPECTED, VALUE

if TYPE_CHECKING:
    import pandas as pd

Lengths: TypeAlias = float | Sequence[float] | None
Point: TypeAlias = Literal["median", "mean"]

_STRIDE = 4096  # Rows between chances to show progress or to be interrupted.


class Issued(NamedTuple):
    """What the last run forecast for the rows after its end, and the level of its intervals."""

    outputs: Matrix
    level: float


_NONE_ISSUED = Issued(np.empty((0, OUTPUTS)), 0.9)


class AutoSeries(Saved):
    """Forecast a series any number of steps ahead, with intervals and with nothing to tune.

    Hundreds of experts, most of them a seasonal Kalman filter followed by an exponential smoother,
    run side by side. A forecast is their mean, under weights that fall with their recent losses.
    Nothing is fitted, so time per row and memory are constant. A value that is far from its
    forecast moves no forecast until the next value shows whether it was a spike or a step. One step
    ahead, `regret` never exceeds `regret_bound`.

    Args:
        season: The rows in a season, or in each of two: 12 for months, (24, 168) for hours,
            (7, 365.25) for days, 365.25 / 7 for weeks. 1 means that there is no season. None means
            that it is unknown: experts for 4, 5, 7, 12, (24, 168) and 52.18 rows then compete.
        nonnegative: Keep forecasts and intervals at or above 0 for as long as all values have been.
        point: "median" aims at the least absolute error, and "mean" at the least square error.
            Only means can be added up: where most values are 0, the medians are all nearly 0.

    Raises:
        TypeError: If `season` is not made of numbers, or `nonnegative` is not True or False.
        ValueError: If a season is out of range, or `point` is neither of the two.

    References:
        The weights one step ahead are those of AdaHedge: de Rooij, van Erven, Grünwald and Koolen,
        "Follow the Leader If You Can, Hedge If You Must", JMLR 15, 2014. Chapter 9 has the proof.

    Example:
        >>> from gmpp import AutoSeries
        >>> model = AutoSeries(season=4)
        >>> for quarter in range(40):
        ...     model.learn_one(100 + quarter + [0, 20, 0, -20][quarter % 4])
        >>> [round(value) for value in model.forecast(4)]
        [140, 161, 142, 123]
        >>> model
        <AutoSeries(season=4) after 40 steps>
    """

    def __init__(
        self, *, season: Lengths = None, nonnegative: bool = True, point: Point = "median"
    ) -> None:
        if not isinstance(nonnegative, bool | np.bool_):
            raise TypeError(f"nonnegative must be True or False, not {nonnegative!r}")
        checks.one_of("point", point, ("median", "mean"))
        self.season, self.nonnegative, self.point = _season(season), bool(nonnegative), point
        # The state is replaced and never modified, so an error or Ctrl-C leaves the model as it
        # was, and `copy.copy` gives an independent model at no cost.
        self._state = new_state(design.lay_out(self.season))
        self._issued = _NONE_ISSUED

    def learn_one(self, y: float | None, x: object = None) -> None:
        """Learn the next value.

        Args:
            y: The value. NaN or None is a missing one: only time and the seasons move on.
            x: Not used. It is there for the protocol of river's forecasters.
        """
        values = inputs.outcomes([y], 1, allow_nan=True)
        state = mapped(np.ndarray.copy, self._state)
        self._play(state, values, [1], np.empty((1, OUTPUTS)))
        self.__dict__.update(_state=state, _issued=_NONE_ISSUED)

    def forecast(self, horizon: int, xs: object = None) -> list[float]:
        """Forecast the next values. Changes nothing.

        Args:
            horizon: How many.
            xs: Not used. It is there for the protocol of river's forecasters.

        Returns:
            A forecast for each. They are 0 before any value is known.
        """
        return self._ahead(_rows("horizon", horizon))[:, FORECAST].tolist()

    def forecast_interval(self, horizon: int, level: float = 0.9) -> tuple[Vector, Vector]:
        """Give an interval for each of the next values. Changes nothing.

        Args:
            horizon: How many.
            level: The probability with which each interval is meant to hold its value.

        Returns:
            The lower ends and the upper ends. They are unbounded until two errors are known.
        """
        level = checks.level("level", level)
        return bounds(self._ahead(_rows("horizon", horizon), level))

    def run(
        self, y: Any, *, horizon: int = 1, level: float = 0.9, progress: bool | None = None
    ) -> Run:
        """Learn each value in turn, and report what was forecast for it `horizon` rows before.

        A run that directly follows one with the same horizon continues as if it were the same run.
        Otherwise the first `horizon` rows are forecast from all that was learned before the call.

        Args:
            y: The values, one a step, with NaN where one is missing.
            horizon: The lead of the forecasts. The time per row does not depend on it.
            level: The coverage that the intervals aim at.
            progress: Show a progress bar. The default is to show one on a terminal, once a run
                has taken two seconds.

        Returns:
            The forecasts and their intervals. Its `losses` are absolute errors for the median, and
            square errors for the mean.
        """
        horizon, level = _rows("horizon", horizon), checks.level("level", level)
        if not hasattr(y, "__len__"):
            raise TypeError(f"y must be a sequence of values, not {y!r}; learn_one takes one")
        values = inputs.outcomes(y, len(y), allow_nan=True)
        outputs = np.empty((horizon + len(values), OUTPUTS))
        outputs[:horizon] = self._first_outputs(horizon, level)
        state = mapped(np.ndarray.copy, self._state)
        with progress_bar(len(values), progress) as bar:
            for first in range(0, len(values), _STRIDE):
                part = values[first : first + _STRIDE]
                leads = np.full(len(part), horizon)
                self._play(state, part, leads, outputs[horizon + first :], level)
                bar.update(len(part))
        past, coming = outputs[: len(values)], outputs[len(values) :]
        lower, upper = bounds(past)
        run = Run(
            outcomes=values,
            predictions=past[:, FORECAST].copy(),
            own_losses=None if self.point == "mean" else np.abs(values - past[:, FORECAST]),
            lower=lower,
            upper=upper,
            index=y.index if hasattr(y, "iloc") else None,
        )
        if len(values):
            self.__dict__.update(_state=state, _issued=Issued(coming.copy(), level))
        return run

    def experts(self, lead: int = 1) -> "pd.DataFrame":
        """Describe the experts behind a forecast.

        Args:
            lead: The forecast is of the value so many rows ahead.

        Returns:
            A row for each expert: what it is, its `forecast` and its `weight`.
        """
        import pandas as pd

        leads, outputs = [_rows("lead", lead)], np.empty((1, OUTPUTS))
        *_, forecasts, weights = self._play(self._state, np.empty(0), leads, outputs)
        frame = pd.DataFrame(design.describe(self.season))
        return frame.assign(forecast=forecasts, weight=weights / weights.sum())

    @property
    def steps(self) -> int:
        """The number of rows that have passed, missing values included."""
        return int(self._state.counters[STEPS] + self._state.held.rows[0])

    @property
    def errors(self) -> dict[int, float]:
        """The mean absolute error of the model's past forecasts, at each lead that it has scored.

        Leads above 5 are scored on a sample of the rows. Past lead 1, a forecast that was made
        while an odd value was held is scored as it would have been after the verdict.
        """
        scored = zip(LEADS, self._state.errors.totals, self._state.errors.counts, strict=True)
        return {int(lead): float(total / count) for lead, total, count in scored if count}

    @property
    def regret(self) -> float:
        """The discounted sum of the one-step losses, less that of the best expert."""
        return float(self._state.scores.regret[0])

    @property
    def regret_bound(self) -> float:
        """What `regret` cannot exceed, on any series: twice the discounted mixability gaps."""
        return 2 * float(self._state.scores.gap[0])

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        if "_season" not in attributes:
            self.__dict__.update(attributes)
            return
        # A pickle from the release that wrote version 2 of the saved format.
        fresh = AutoSeries(season=attributes["_season"], nonnegative=attributes["_nonnegative"])
        parts = [*flatten(attributes["_state"], "state"), *flatten(attributes["_issued"], "issued")]
        fresh._restore({"version": 2}, {name: np.asarray(part) for name, part in parts})
        self.__dict__.update(vars(fresh))

    def _held_error(self) -> float:
        """How far the last value is above its forecast, if it alone is held as odd; otherwise 0."""
        held = self._state.held
        return float(held.values[0, VALUE] - held.values[0, EXPECTED]) if held.size[0] == 1 else 0.0

    def _other_level(self) -> float:
        """While values are held, how far above the forecasts is the level that they do not take."""
        held = self._state.held
        if held.size[0] < 2:
            return self._held_error()
        last = held.values[held.size[0] - 1]
        return float(last[EXPECTED] - last[VALUE])

    def _play(
        self, state: State, values: Vector, leads: ArrayLike, outputs: Matrix, level: float = 0.9
    ) -> design.SeriesWorkspace:
        """Call `engine.play`, and return the arrays that it worked in."""
        layout = design.lay_out(self.season)
        work = design.new_workspace(layout)
        aim = engine.Aim(self.nonnegative, self.point == "mean", level)
        engine.play(layout, state, aim, values, np.asarray(leads, np.int64), outputs, work)
        return work

    def _ahead(self, horizon: int, level: float = 0.9) -> Matrix:
        outputs = np.empty((horizon, OUTPUTS))
        self._play(self._state, np.empty(0), np.arange(1, horizon + 1), outputs, level)
        return outputs

    def _first_outputs(self, horizon: int, level: float) -> Matrix:
        """The forecasts of a run's first rows: those that the last run issued, if it fits."""
        if len(self._issued.outputs) != horizon:
            return self._ahead(horizon, level)
        outputs = self._issued.outputs.copy()
        if level != self._issued.level:
            outputs[:, QUANTILE] = self._ahead(horizon, level)[-1, QUANTILE]
        return outputs

    def _pack(self) -> tuple[Header, Arrays]:
        arrays = dict([*flatten(self._state, "state"), *flatten(self._issued, "issued")])
        return {"model": "AutoSeries", "settings": self._settings()}, arrays

    def _restore(self, header: Header, arrays: Arrays) -> None:
        """Take up what `_pack` wrote. The kernels check no index, so every shape is checked."""
        if header["version"] < 3:
            arrays = from_version_2(arrays, self._state)
        elif header["version"] == 3:
            arrays = from_version_3(arrays, self._state, design.lay_out(self.season))
        issued = Issued(np.empty((len(arrays["issued.outputs"]), OUTPUTS)), 0.9)
        state = unflatten(self._state, "state", arrays)
        self.__dict__.update(_state=state, _issued=unflatten(issued, "issued", arrays))


def _season(season: object) -> design.Season:
    """None, one length, or two with the shorter first. Whole lengths are integers."""
    if season is None:
        return None
    season = season.tolist() if isinstance(season, np.ndarray) else season
    given = list(season) if isinstance(season, tuple | list) else [season]
    if not 1 <= len(given) <= 2:
        raise ValueError(f"season must be one number of rows or two, not {len(given)}")
    lengths = checks.seasons("season", given)
    return tuple(lengths) if len(lengths) == 2 else lengths[0]


def _rows(name: str, value: object) -> int:
    if (rows := checks.count(name, value, 1)) > checks.LONGEST:
        raise ValueError(f"{name} must be at most {checks.LONGEST:,}, not {value}")
    return rows
