"""What to forecast from what: the user's `Request`, and the `Plan` that it is resolved into."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Integral, Real
from typing import Any

from gmpp.applied.options import option, several
from gmpp.applied.tables.header import folded
from gmpp.base import checks
from gmpp.base.checks import LONGEST

USUAL_LEVEL = 0.9
OUTPUTS = ("forecast", "lower", "upper", "leader")

_DEFAULTS = {"horizon": 1, "level": USUAL_LEVEL, "loss": "square", "point": "median"}


@dataclass(frozen=True)
class Options:
    """What a request and a plan share. None is a default, and a `time` of "" is no column."""

    command: str
    target: str
    time: str | None = None  # This and `id` may name several columns, with commas between.
    lags: list[int] | None = None
    horizon: int | None = None
    model: str | None = None
    bounds: list[float] | None = None
    id: str | None = None
    season: list[float] | None = None
    level: float | None = None
    loss: str | None = None
    quantile: list[float] | None = None
    debias: bool | None = None
    allow_negative: bool | None = None
    point: str | None = None

    def options(self) -> dict[str, Any]:
        return {shared.name: getattr(self, shared.name) for shared in fields(Options)}


@dataclass(frozen=True)
class Request(Options):
    """What the user asked for, before any table is seen."""

    features: list[str] | None = None  # None leaves the choice to the program.

    @classmethod
    def of(cls, command: str, target: object, **options: object) -> "Request":
        """From a user's options, which may be numbers or text, singly or in lists."""
        given = {name: value for name, value in options.items() if value is not None}
        checked = {name: _READERS[name](option(name), value) for name, value in given.items()}
        return cls(command, str(target), **checked)

    @property
    def names_inputs(self) -> bool:
        return self.features is not None or self.lags is not None

    def check(self) -> None:
        """Refuse options that do not go together."""
        paper, log = option("model", "paper"), option("loss", "log")
        bounds, level, quantile = map(option, ("bounds", "level", "quantile"))
        if self.model == "paper":
            for name in "quantile", "debias", "point":
                if getattr(self, name):
                    raise ValueError(f"{option(name)} is for the default model, not for {paper}")
            if self.loss == "log" and self.bounds:
                raise ValueError(f"{log} needs no {bounds}; leave them out")
            if self.loss != "log" and self.level:
                raise ValueError(f"{paper} has intervals for {level} only under {log}")
        elif self.bounds:
            raise ValueError(f"{bounds} is for {paper}; the default model needs none")
        elif self.loss == "log":
            raise ValueError(f"{log} is for {paper}")
        if self.level and self.quantile:
            raise ValueError(f"{quantile} gives no intervals for {level}; name both ends in it")


@dataclass(frozen=True)
class Plan(Options):
    """A request as a table has resolved it, with the table's spelling. A state keeps it."""

    features: list[str] = field(default_factory=list)  # Those in use.
    seasonal: bool = False  # Whether AutoSeries takes part.
    default_features: bool = False  # Whether each run chooses the features anew.
    horizon_given: bool = False  # If so, a future is wanted even without its features.

    @property
    def ahead(self) -> int:
        return self.horizon or 1

    @property
    def coverage(self) -> float:
        return self.level or USUAL_LEVEL

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of the output columns."""
        if not self.quantile:
            return OUTPUTS
        return OUTPUTS[:1] if len(self.quantile) == 1 else tuple(f"q{q:g}" for q in self.quantile)

    def usable_lags(self) -> list[int]:
        """The lags, with those shorter than the horizon moved back to outcomes that are known.

        Such a lag moves to its first multiple that is known, so that it stays on its season. One
        that directly follows another goes on following it.

        >>> Plan("forecast", "y", lags=[1, 2, 7, 8, 28], horizon=10).usable_lags()
        [10, 11, 14, 15, 28]
        """
        moved: dict[int, int] = {}
        for lag in sorted(self.lags or ()):
            follows = lag < self.ahead and lag - 1 in moved
            moved[lag] = moved[lag - 1] + 1 if follows else -(-self.ahead // lag) * lag
        return sorted(set(moved.values()))

    def resumed_by(self, request: Request) -> "Plan":
        """The plan for a later run, whose request must ask for nothing else."""
        for name, asked in vars(request).items():
            kept = getattr(self, name)
            if kept is None:
                kept = _DEFAULTS.get(name)
            if asked is None or _canonical(asked) == _canonical(kept):
                continue
            if name == "command":
                made = f"with gmpp {kept}, not {asked}; repeat that"
            elif kept is None and name in ("lags", "season"):
                made = f"with the default {option(name)}, not {_shown(asked)}; leave that out"
            elif kept in (None, False):
                made = f"without {option(name)}; leave that out"
            elif kept is True:
                made = f"with {option(name, True)}; repeat that"
            else:
                made = f"with {option(name, kept or 'none')}, not {_shown(asked)}; repeat that"
            raise ValueError(f"the state was made {made}, or start a new {option('state')} file")
        return replace(
            self,
            time=request.time if self.time is None else self.time,
            default_features=self.default_features and not request.names_inputs,
            horizon_given=self.horizon_given or request.horizon is not None,
        )

    def as_request(self) -> Request:
        """What would make this plan again, with its own choices left open."""
        request = Request(**self.options(), features=self.features)
        return replace(request, features=None, lags=None) if self.default_features else request


def likely_columns(wanted: Request | Plan) -> list[str]:
    """Names that the table is likely to have."""
    features = wanted.features or []
    listed = [wanted.time or "", wanted.id or "", *(features if len(features) == 1 else ())]
    names = [wanted.target, *(name for names in listed for name in split(names)), *features]
    return list(dict.fromkeys(names))


def split(names: str) -> list[str]:
    """Names with commas between. One that holds a comma is in double quotes."""
    line = re.sub(r"[\r\n]+", " ", names)  # As in a header that was wrapped in its cell.
    return [name for name in next(csv.reader([line], skipinitialspace=True)) if name.strip()]


def joined(names: Iterable[object]) -> str:
    """The inverse of `split`."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(names)
    return text.getvalue()


def _canonical(value: object) -> object:
    if isinstance(value, list):
        value = set(map(_canonical, value))
    return (folded(value) if isinstance(value, str) else value) or None


def _shown(value: object) -> str:
    return (",".join(map(str, value)) if isinstance(value, list) else str(value or "")) or "none"


def _steps(name: str, value: object) -> int:
    if not isinstance(value, Integral):
        raise TypeError(f"{name} takes whole numbers, not {value!r}")
    if not 1 <= int(value) <= LONGEST:
        raise ValueError(f"{name} must be a whole number from 1 to {LONGEST:,}, not {value}")
    return checks.count(name, value, 1)


def _level(name: str, value: object) -> float:
    """A share, or a percentage as other forecasting tools take."""
    percent = isinstance(value, Real) and 1 < float(value) < 100
    return checks.level(name, round(checks.positive(name, value) / 100, 12) if percent else value)


def _listed(value: object) -> str:
    return value if isinstance(value, str) else joined(several(value))


# How each option is checked, given its name for an error and its value.
_READERS: dict[str, Callable[[str, object], Any]] = {
    "time": lambda _, value: "" if (names := _listed(value)) == "none" else names,
    "id": lambda _, value: _listed(value),
    "features": lambda _, value: [str(column) for column in several(value)],
    "lags": lambda name, value: sorted({_steps(name, lag) for lag in several(value)}),
    "horizon": _steps,
    "model": partial(checks.one_of, choices=("auto", "paper")),
    "bounds": lambda name, value: list(checks.interval(name, value)),
    "season": lambda name, value: checks.seasons(name, [n for n in several(value) if n != "none"]),
    "level": _level,
    "loss": partial(checks.one_of, choices=("square", "log")),
    "quantile": lambda name, value: sorted({checks.level(name, q) for q in several(value)}),
    "debias": partial(checks.one_of, choices=(False, True)),
    "allow_negative": partial(checks.one_of, choices=(False, True)),
    "point": partial(checks.one_of, choices=("median", "mean")),
}
